"""The tables, headlines and checks that every kind of forecast has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core.errors import InputError
from seasalmon.core.record import CAUTION
from seasalmon.core.result import Check, Headline, Result, caution, traced
from seasalmon.core.text import count, number, percent, significant, with_unit
from seasalmon.forecast import skill, wording
from seasalmon.forecast.inputs import Inputs
from seasalmon.forecast.regression import Prediction, least_squares
from seasalmon.forecast.wording import LABELS, Facts
from seasalmon.inference.retrospective import retrospective_checks
from seasalmon.tables.units import UNITS

PEELS = 5
PERCENTILES = {"p10": 0.1, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p90": 0.9}
WIDEST_RATIO = 10  # of the 90th percentile to the 10th
CALIBRATION_YEARS = (6, 20)  # the fewest and the most
LEAST_CHANCE = 0.05
MOST_TIMES_APART = 100  # a goal or an official forecast further from the runs is in another unit


class TooFewData(InputError):
    """This stock cannot be forecast, though others of its region may."""


def headlines(
    name: str, outlooks: Mapping[int, Prediction], last_known: int, facts: Facts, interval: str
) -> list[Headline]:
    """One for each year forecast. The first keeps the plain name, however far ahead it lies."""
    return [
        Headline(
            f"{name}, {year - last_known} years ahead" if place else name,
            float(forecast),
            facts["unit"],
            int(year),
            float(lower) if np.isfinite(lower) else None,
            float(upper) if np.isfinite(lower) else None,
            interval if np.isfinite(lower) else "",
            inputs=facts["inputs"],
        )
        for place, (year, (forecast, lower, upper)) in enumerate(outlooks.items())
    ]


@traced()
def issued(quantity: str, headlines: Sequence[Headline], breaks: Sequence[float]) -> pd.DataFrame:
    """The forecasts of years not yet observed, for a later assessment to score."""
    rows = [
        (quantity, h.year, h.value, h.lower, h.upper, h.unit, skill.category(h.value, breaks))
        for h in headlines
    ]
    columns = ["quantity", "year", "forecast", "lower", "upper", "unit", "category"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:5], float))


@traced()
def observed(quantity: str, runs: pd.Series) -> pd.DataFrame:
    runs = runs.dropna()
    return pd.DataFrame({"quantity": quantity, "year": runs.index, "observed": runs.to_numpy()})


def standing(run: float, past: pd.Series, breaks: Sequence[float]) -> dict[str, object]:
    """Where a forecast falls among past runs."""
    below, years = int((past < run).sum()), int(past.count())
    comparison = f"above {below} of the {years} on record"
    if below in (0, years):
        comparison = f"{'above' if below else 'no larger than'} any of the {years} on record"
    return {"category": skill.category(run, breaks), "breaks": list(breaks), "among": comparison}


def rho_checks(label: str, tables: Mapping[str, pd.DataFrame]) -> list[Check]:
    checks = retrospective_checks(tables.get("retrospective"))
    return [replace(c, name=f"{label}: {c.name[0].lower()}{c.name[1:]}") for c in checks]


def extended(part: Result, inputs: Inputs, stock: str, leads: bool) -> Result:
    """With quantiles and calibration; with the goal and the official forecasts, if it leads."""
    ((kind, facts),) = part.facts.items()
    past = wording.past(part, facts)
    level, goal = inputs.settings.interval, inputs.settings.goal if leads else None
    median = part.headlines[0].value / facts["distributions"][0]["correction"]  # as hindcasts are
    tables = {
        "quantiles": quantiles(part.issued, facts, level, goal),
        "calibration": calibration(past, facts["quantity"], median, level),
    }
    runs, notices = part.observed["observed"], list(part.notices)
    stated = {"The goal": goal} if goal else {}
    if leads and stock in inputs.official:
        given = inputs.official[stock]
        tables["official"] = official(given, past, part.issued, facts)
        tables["official_skill"] = official_skill(tables["official"])
        for name in ("official", "official_skill"):
            tables[name].attrs["inputs"] = [*facts["inputs"], given.attrs["name"]]
        stated["The usual official forecast"] = tables["official"]["official"].median()
    for name, value in stated.items():
        if not 1 / MOST_TIMES_APART < value / runs.median() < MOST_TIMES_APART and len(runs):
            notices.append(
                f"{CAUTION}{name} is {significant(value)}, but the usual run is "
                f"{with_unit(significant(runs.median()), facts['unit'])}. Give it in that unit."
            )
    checks = [*part.checks, *_width_check(LABELS[kind], tables["quantiles"])]
    checks += _calibration_check(LABELS[kind], tables["calibration"], facts["unit"])
    return replace(part, tables=part.tables | tables, checks=checks, notices=notices)


@traced()
def quantiles(issued: pd.DataFrame, facts: Facts, level: float, goal: float | None) -> pd.DataFrame:
    """Percentiles of each coming run, and the probability that it is below the goal."""
    table = issued.reindex(columns=["quantity", "year", "unit", *PERCENTILES])
    if goal is not None:
        table = table.assign(goal=goal, probability_below_goal=np.nan)
    for row in issued.query("upper > forecast").itertuples():
        own = facts["distributions"][row.Index]  # each year may have adopted another model
        there, back = (np.log, np.exp) if own["logged"] else (np.array, np.array)
        # Bias correction gives the run's mean. It does not move the run's distribution.
        median, upper = there(np.array([row.forecast, row.upper]) / own["correction"])
        run = skill.distribution(median, upper, level, own["degrees"])
        table.loc[row.Index, list(PERCENTILES)] = back(run.ppf(list(PERCENTILES.values())))
        if goal is not None:
            table.loc[row.Index, "probability_below_goal"] = run.cdf(there(goal))
    return table


@traced()
def calibration(past: pd.DataFrame, quantity: str, forecast: float, level: float) -> pd.DataFrame:
    """The line of log run on log forecast, and the coming forecast as that line would have it."""
    fewest, most = CALIBRATION_YEARS
    pairs = past[(past["forecast"] > 0) & (past["observed"] > 0)].tail(most)
    if len(pairs) < fewest or pairs[["forecast", "observed"]].nunique().min() == 1 or forecast <= 0:
        return pd.DataFrame(columns=["quantity"])
    fit = least_squares(np.log(pairs[["forecast"]].to_numpy()), pairs["observed"].to_numpy(), True)
    mended, lower, upper = fit.predict(np.log([forecast]), level)
    row = {"quantity": quantity, "years": len(pairs)}
    row |= skill.calibration(pairs["forecast"], pairs["observed"]) | {"forecast": forecast}
    return pd.DataFrame([row | {"recalibrated": mended, "lower": lower, "upper": upper}])


@traced()
def official(
    given: pd.DataFrame, past: pd.DataFrame, issued: pd.DataFrame, facts: Facts
) -> pd.DataFrame:
    """Each official forecast beside the hindcast and the run."""
    ours = pd.concat([past, issued])[["year", "forecast", "observed"]].drop_duplicates("year")
    stated = given["forecast"]
    if given.attrs.get("in_fish") and (unit := UNITS.get(facts["unit"].replace(" ", "_"))):
        stated = stated / unit.size
    table = given[["forecaster", "year"]].assign(official=stated)
    table = table.merge(ours.rename(columns={"forecast": "hindcast"}), how="left")
    table.insert(0, "quantity", facts["quantity"])
    return table.sort_values(["forecaster", "year"])


@traced()
def official_skill(table: pd.DataFrame) -> pd.DataFrame:
    """Mean absolute log errors over the years that have an official forecast and a hindcast."""
    both = table[(table[["official", "hindcast", "observed"]] > 0).all(axis=1)]
    errors = np.log(both[["official", "hindcast"]].div(both["observed"], axis=0)).abs()
    groups = both.join(errors.add_suffix("_error")).groupby(["quantity", "forecaster"])
    return groups.agg(
        first_year=("year", "min"),
        last_year=("year", "max"),
        years=("year", "size"),
        official_log_error=("official_error", "mean"),
        hindcast_log_error=("hindcast_error", "mean"),
    ).reset_index()


def _width_check(label: str, table: pd.DataFrame) -> list[Check]:
    if table.empty or np.isnan((first := table.iloc[0]).p10):
        return []
    ratio = first.p90 / first.p10 if first.p10 > 0 else np.inf
    finding = "The 10th percentile of the forecast is not above zero."
    if np.isfinite(ratio):
        finding = (
            f"The 90th percentile of the forecast is {number(ratio, 1)} times the 10th "
            f"(criterion: at most {WIDEST_RATIO})."
        )
    advice = "The forecast gives only the order of magnitude of the run."
    return [caution(f"{label}: interval narrow enough", ratio <= WIDEST_RATIO, finding, advice)]


def _calibration_check(label: str, table: pd.DataFrame, unit: str) -> list[Check]:
    if table.empty:
        return []
    line = table.iloc[0]
    chance = percent(line.p_value, 1) if line.p_value >= 0.001 else "under 0.1%"
    finding = (
        f"Over {count(line.years, 'year')}, log run on log forecast has a slope of "
        f"{number(line.slope, 2)} (standard error {number(line.slope_error, 2)}). The chance of a "
        f"line so far from one to one is {chance} (criterion: at least 5%)."
    )
    advice = (
        f"Recalibrated by that line, the median forecast of {significant(line.forecast)} becomes "
        f"{with_unit(significant(line.recalibrated), unit)}."
    )
    return [caution(f"{label}: calibrated", line.p_value >= LEAST_CHANCE, finding, advice)]
