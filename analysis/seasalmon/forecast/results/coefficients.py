"""Forecasts from surveyed juveniles and return coefficients."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.errors import InputError
from seasalmon.core.result import Result, traced
from seasalmon.core.text import coverage, listing, span
from seasalmon.forecast import model, skill
from seasalmon.forecast.contest import through
from seasalmon.forecast.inputs import Inputs
from seasalmon.forecast.inputs.juveniles import Juveniles
from seasalmon.forecast.model import Age
from seasalmon.forecast.regression import Prediction
from seasalmon.forecast.results import coefficient_checks as judge
from seasalmon.forecast.results import shared
from seasalmon.forecast.settings import ForecastSettings
from seasalmon.inference.retrospective import retrospective

QUANTITY = "Run from juveniles"
PREDICTION = ["forecast_millions", "lower_millions", "upper_millions"]
STEP = 0.2  # of each input, in the sensitivity analysis
LARGEST_COEFFICIENT = 100  # an estimate past this, or below its inverse squared, is a slip of units


@dataclass(frozen=True)
class Method:
    """What a forecast is made from; `before` withholds the returns of that year and later."""

    data: Juveniles
    settings: ForecastSettings
    before: float = np.inf

    @property
    def factors(self) -> pd.Series:
        if self.data.pink is None or not self.settings.pink_correction:
            return pd.Series(dtype=float)
        return judge.pink(self.data.pink).set_index("survey_year")["repetition_factor"].dropna()

    @property
    def juveniles(self) -> pd.Series:
        return model.corrected_juveniles(
            self.data.surveyed, self.settings.stock_share, self.factors
        )

    @property
    def returns(self) -> pd.DataFrame:
        returns = pd.DataFrame() if self.data.returns is None else self.data.returns
        return returns[returns.index < self.before]

    @property
    def whole_runs(self) -> pd.DataFrame:
        """Returns at age in the years when every main age was counted."""
        means = self.returns.mean()
        main = means.index[means >= self.settings.main_age_share * means.sum()]
        return self.returns.dropna(subset=main)

    @property
    def shares(self) -> list[model.AgeShare]:
        if self.data.shares is not None:
            return self.data.shares
        usual = model.mean_age_shares(self.whole_runs)
        return [s for s in usual if s.share >= self.settings.main_age_share and s.share > 0]

    @property
    def parents(self) -> pd.DataFrame:
        ages = self.data.coefficients or {age for share in self.shares for age in share.ages}
        return model.juveniles_by_return_year(self.juveniles, sorted(ages))

    @property
    def ratios(self) -> pd.DataFrame:
        return model.return_ratios(self.parents, self.returns)

    @property
    def coefficients(self) -> dict[str, float]:
        return self.data.coefficients or self.ratios.mean().dropna().to_dict()

    def forecasts(self) -> pd.DataFrame:
        return model.run_forecasts(self.parents, self.coefficients, self.shares)


def fit(data: Juveniles, inputs: Inputs, sensitivity: bool) -> Result:
    method = Method(data, inputs.settings)
    runs = data.runs if len(data.runs) else method.whole_runs.sum(axis=1).astype(float)
    _check_usable(method)
    forecasts = returns(method, runs)
    by_year = forecasts.set_index("return_year")
    offered = by_year.dropna(subset="forecast_millions")
    last_known = _last_known_year(method, runs, offered.index.max())
    coming = offered[offered.index > last_known]
    estimated = data.coefficients is None
    facts: dict[str, Any] = {"quantity": QUANTITY, "unit": "million fish", "estimated": estimated}
    facts["inputs"] = list(data.rests_on)
    limits = "prediction interval" if estimated else "interval from past errors"
    interval = f"{coverage(method.settings.interval)} {limits}"
    shown = (coming if len(coming) else offered.tail(1))[PREDICTION]
    outlooks = {year: Prediction(*row) for year, row in shown.iterrows()}
    name = "Run forecast from juveniles"
    headlines = shared.headlines(name, outlooks, last_known, facts, interval)
    year, breaks = headlines[0].year or 0, skill.quintile_breaks(runs)
    tables = {
        "returns": forecasts,
        "juveniles": juveniles(method),
        "age_forecasts": age_forecasts(method),
        "coefficients": coefficients(method),
        "return_skill": judge.return_skill(by_year, runs),
        "issued": shared.issued(QUANTITY, headlines if year > last_known else [], breaks),
        "observed": shared.observed(QUANTITY, runs),
    }
    if data.pink is not None:
        tables["pink"] = judge.pink(data.pink)
    if sensitivity:
        tables["return_sensitivity"] = one_at_a_time(method, year)
        if estimated:
            past = by_year.dropna(subset=["hindcast_millions", "run_millions"]).tail(shared.PEELS)
            peels = {t - 1: past.loc[[t], "hindcast_millions"] for t in past.index}
            tables["retrospective"] = retrospective(by_year["forecast_millions"], peels)
    scores, parents = tables["return_skill"], method.parents
    errors = by_year[["hindcast_millions" if estimated else "forecast_millions", "run_millions"]]
    degrees = min(len(errors.dropna()), skill.MOST_ERRORS)
    facts["distributions"] = [
        {"degrees": degrees, "logged": True, "correction": 1} for _ in headlines
    ]
    facts |= {"year": year, "against_mean": judge.against_mean(scores)[1]}
    facts |= shared.standing(headlines[0].value, runs, breaks)
    caveat = f"The run of {year} is already past: no survey bears on a run still to come."
    if len(coming):
        caveat = judge.caveat(scores, by_year.loc[year, "share"], parents, year)
    checks = judge.checks(by_year, scores, parents, year, method.settings.interval)
    checks += shared.rho_checks(judge.LABEL, tables)
    notices = _notices(method, by_year)
    if runs.empty:
        notices.append(f"With no table of runs, {year} was taken as the year to forecast.")
    return Result(
        inputs.record, tables, headlines, caveat, checks, notices, {"coefficients": facts}
    )


def _last_known_year(method: Method, runs: pd.Series, last_forecast: int) -> int:
    """With no runs to tell which years are past, the age shares end in the year to forecast."""
    last_share = max(share.last_year for share in method.shares)
    last_run = runs.index.max() if len(runs) else min(last_share, last_forecast) - 1
    surveys = method.data.surveyed.index.get_level_values(0)
    return int(max(last_run, *surveys, *method.whole_runs.index))


def _check_usable(method: Method) -> None:
    if method.forecasts()["forecast_millions"].isna().all():
        raise InputError(
            "No run can be forecast from the juveniles. Check that their freshwater ages have "
            "return coefficients (or returns to estimate them from), and that age_shares lists "
            "those ages in the years of return."
        )
    largest = max(method.coefficients.values())
    if method.data.coefficients is None and not 1e-4 < largest < LARGEST_COEFFICIENT:
        raise InputError(
            f"The largest return coefficient comes out as {largest:.3g}. Check that the "
            "juveniles are in millions, and that age_table_unit fits the returns."
        )


@traced()
def returns(method: Method, runs: pd.Series) -> pd.DataFrame:
    """By return year. Limits come from the errors of earlier years: hindcast, where possible."""
    table = method.forecasts()
    forecast = judged = table["forecast_millions"]
    table["run_millions"] = runs
    table["deviation_percent"] = 100 * (forecast / table["run_millions"] - 1)
    if method.data.coefficients is None:
        before = {t: replace(method, before=t).forecasts() for t in table.index}
        judged = pd.Series({t: before[t]["forecast_millions"].get(t) for t in before}, dtype=float)
        table["hindcast_millions"] = judged
    judged = through(judged, judged.index.max())
    track = skill.with_past_error_limits(judged, runs, 1, method.settings.interval)
    table["juveniles_millions"] = method.parents.sum(axis=1)
    table["lower_millions"], table["upper_millions"] = track["lower"], track["upper"]
    table = table[PREDICTION].join(table.drop(columns=PREDICTION))
    return table.rename_axis("return_year").reset_index()


@traced()
def juveniles(method: Method) -> pd.DataFrame:
    """By survey year and freshwater age: as surveyed, and corrected for stock share and pinks."""
    table = {"surveyed_millions": method.data.surveyed, "juveniles_millions": method.juveniles}
    return pd.DataFrame(table).rename_axis(["survey_year", "freshwater_age"]).reset_index()


@traced()
def age_forecasts(method: Method) -> pd.DataFrame:
    """Each age's return from each survey."""
    rows, coefficients = [], method.coefficients
    for (year, age), juveniles in method.parents[list(coefficients)].stack().dropna().items():
        survey_year = year - Age.of(age).ocean
        surveyed = method.data.surveyed[survey_year, Age.of(age).freshwater]
        rows.append((survey_year, age, year, surveyed, juveniles, coefficients[age] * juveniles))
    columns = ["survey_year", "age", "return_year", "surveyed_millions", "juveniles_millions"]
    return pd.DataFrame(rows, columns=[*columns, "forecast_millions"]).sort_values(columns[:2])


@traced()
def coefficients(method: Method) -> pd.DataFrame:
    table = pd.Series(method.coefficients, name="return_coefficient").to_frame()
    if method.data.coefficients is None:
        ratios = method.ratios
        table = table.assign(standard_error=ratios.sem(), years=ratios.count())
    return table.rename_axis("age").reset_index()


@traced()
def one_at_a_time(method: Method, year: int) -> pd.DataFrame:
    """The headline forecast with each input a fifth lower and a fifth higher."""
    data, base = method.data, method.forecasts().loc[year]
    forecast, share, parents = base["forecast_millions"], base["share"], method.parents.loc[year]

    def with_juveniles_times(factor: float) -> float:
        other = replace(method, data=replace(data, surveyed=data.surveyed * factor))
        return other.forecasts().loc[year, "forecast_millions"]

    # A share stops at 1; but the default of 1 may only mean that the juveniles came corrected.
    stock_share = method.settings.stock_share
    most_stock_factor = 1 / stock_share if stock_share < 1 else np.inf
    columns = {}
    for column, factor in {"lowered_millions": 1 - STEP, "raised_millions": 1 + STEP}.items():
        columns[column] = {
            "Catchability": with_juveniles_times(1 / factor),
            "Stock share": with_juveniles_times(min(factor, most_stock_factor)),
            "Share of the ages covered": base["age_groups_millions"] / min(1, factor * share),
        }
        for age in base["ages"].split("+"):
            added = (factor - 1) * method.coefficients[age] * parents[age] / share
            columns[column][f"Coefficient of age {age}"] = forecast + added
    return pd.DataFrame(columns).assign(base_millions=forecast).rename_axis("input").reset_index()


def _notices(method: Method, by_year: pd.DataFrame) -> list[str]:
    data, notices = method.data, []
    surveys = data.surveyed.index
    if len(years := by_year.index[by_year["share"].isna()]):
        notices.append(
            f"No age share fits the ages covered in {span(years)}, so no run is forecast."
        )
    if len(years := by_year.index[by_year.index > max(s.last_year for s in method.shares)]):
        notices.append(f"The last period of age_shares was carried forward to {span(years)}.")
    used = {Age.of(age).freshwater for age in method.coefficients}
    if idle := sorted(set(surveys.get_level_values(1)) - used):
        notices.append(f"Juveniles of freshwater age {listing(idle)} have no coefficient.")
    if method.settings.pink_correction:
        if uncorrected := set(surveys.get_level_values(0)) - set(method.factors.index):
            notices.append(
                f"The surveys of {span(uncorrected)} have no pink return, and are uncorrected."
            )
    elif data.pink is not None:
        notices.append(
            "No further correction by the pink salmon returns was made (pink_correction)."
        )
    if data.runs.empty and data.returns is not None:
        notices.append("With no table of runs, each run is taken as the sum of its ages.")
    return notices
