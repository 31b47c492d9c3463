"""The forecast from returns at age, by the static ensemble or by the dynamic."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any

import pandas as pd

from seasalmon.core.errors import InputError
from seasalmon.core.record import CAUTION
from seasalmon.core.result import Headline, Result, traced
from seasalmon.core.text import listing, span
from seasalmon.forecast import siblings, skill
from seasalmon.forecast.candidates import Stock, completed
from seasalmon.forecast.contest import Contest, Rules, contest, through
from seasalmon.forecast.inputs import Inputs
from seasalmon.forecast.inputs.ages import AgeTable
from seasalmon.forecast.results import contests
from seasalmon.forecast.results.shared import TooFewData, rho_checks
from seasalmon.forecast.settings import ForecastSettings
from seasalmon.forecast.siblings import SUM

MOST_ERRORS = 12  # behind the dynamic ensemble's limits: three turns of a four-year cycle
WEIGHT_YEARS = (10, 20, 40)


def fit(table: AgeTable, inputs: Inputs, sensitivity: bool) -> Result:
    """By the static ensemble: fixed regressions for each age."""
    settings, adopted = inputs.settings, inputs.settings.adopt_by_age
    rules = Rules(settings.hindcast_years, settings.interval, "rmse", settings.bias_correction)
    main = siblings.main_ages(table.returns, rules.window, settings.main_age_share)
    counted = table.returns[main].any(axis=1)
    returns, notices = _doubtful_zeros(table.returns[counted], settings.zero_is_missing)
    if len(rare := counted.index[~counted]):
        notices.append(f"Only rare ages were counted in {span(rare)}; taken as not observed.")
    notices += _without_total(table.name, returns[main])
    groups = siblings.by_age_group(returns, main)
    ages, *later = (
        siblings.age_contests(returns, groups, table.covariates, lead, rules, adopted)
        for lead in _leads(returns, settings)
    )
    _check_adopted(adopted, ages)
    if not inputs.regions:  # a later year is forecast only if a sibling has returned to tell of it
        later = [its for its in later if any(age.best("regression") for age in its)]
    runs = [siblings.total_contest(table.title, its, rules) for its in (ages, *later)]
    parts = [age for its in (ages, *later) for age in its]
    tables, headlines, facts = _report(table, runs, parts, main)
    first = runs[0]

    def judged_over(window: int) -> Contest:
        others = [age.with_window(window) for age in ages]
        return siblings.total_contest(first.quantity, others, replace(rules, window=window))

    if sensitivity:
        tables |= {"windows": contests.windows(first, judged_over)} | contests.peels(first)
    checks = contests.checks("Siblings", first, [_named(age) for age in ages])
    checks += rho_checks("Siblings", tables)
    notices += _notices(groups[main], ages)
    caveat = _caveat(first, ages)
    return Result(inputs.record, tables, headlines, caveat, checks, notices, {"siblings": facts})


def fit_dynamic(table: AgeTable, inputs: Inputs, sensitivity: bool) -> Result:
    """By the dynamic ensemble: drifting models of the whole run, which is then divided by age."""
    settings = inputs.settings
    returns, notices = _doubtful_zeros(table.returns, settings.zero_at_age_is_missing)
    returns = completed(returns, settings.main_age_share)
    notices += _without_total(table.name, returns)
    last = returns.index[-1]
    stock, *later = (
        Stock(through(returns, last + lead), table.spawners, table.covariates, lead, settings)
        for lead in _leads(returns, settings)
    )
    offered = list(stock.forecasts.iloc[-1].dropna().index)
    if (name := settings.run_model) not in (None, *offered):
        raise InputError(f'run_model = "{name}" gives no forecast. Use one of {listing(offered)}.')
    stocks = [stock, *(later if inputs.regions else takewhile(Stock.is_informed, later))]
    rules = Rules(settings.hindcast_years, settings.interval, "log_error", most_errors=MOST_ERRORS)
    runs = [_run_contest(table.title, its, rules) for its in stocks]
    ages = [age for pair in zip(stocks, runs, strict=True) for age in _age_contests(*pair)]
    tables, headlines, facts = _report(table, runs, ages, stock.main_ages)
    facts |= {"dynamic": True, "cycle_years": int(stock.cycle.iloc[-1])}
    first, models = runs[0], tables["models"]
    for its, run in zip(stocks, runs, strict=True):
        rows = (models["quantity"] == run.quantity) & (models["year"] == run.year)
        models.loc[rows, "weight"] = models["model"].map(its.adopted.weights.iloc[-1])

    def weighted_over(years: int) -> Contest:
        return first.adopting(first.entry(SUM, "sum", stock.ensemble(years).forecast))

    if sensitivity:
        spans = {*WEIGHT_YEARS, settings.weight_years}
        tables["windows"] = contests.windows(first, weighted_over, spans)
    if first.observed.count() < 10:
        notices.append("There are too few years to fit and test every model.")
    if settings.bias_correction:
        notices.append("The dynamic ensemble gives a median; bias_correction does not apply to it.")
    checks, caveat = contests.checks("Siblings", first, []), contests.caveat(first)
    if not (stock.is_informed() or settings.run_model):
        caveat = f"No sibling, spawner or covariate informs this naive forecast. {caveat}"
    return Result(inputs.record, tables, headlines, caveat, checks, notices, {"siblings": facts})


def _leads(returns: pd.DataFrame, settings: ForecastSettings) -> range:
    step = skill.years_between_runs(returns.index)
    return range(step, max(step, settings.years_ahead) + 1, step)


def _report(
    table: AgeTable, runs: list[Contest], ages: list[Contest], main: list[str]
) -> tuple[dict[str, pd.DataFrame], list[Headline], dict[str, Any]]:
    """The tables, headlines and facts of either ensemble."""
    facts = {"inputs": [table.name, *table.beside, "settings"], "unit": "fish", "main_ages": main}
    facts |= {"subject": table.subject, "name": f"the {table.quantity}"}
    name, parts = f"Sibling forecast of the {table.quantity}", [_named(age) for age in ages]
    tables, headlines, facts = contests.report(name, runs, parts, (), facts)
    return tables | {"ages": by_age(tables["models"], runs[0].quantity)}, headlines, facts


def _doubtful_zeros(returns: pd.DataFrame, are_missing: bool) -> tuple[pd.DataFrame, list[str]]:
    """The returns with their zeros at common ages kept or made blank, and a notice of them."""
    zeros = siblings.implausible_zeros(returns)
    if not zeros.any(axis=None):
        return returns, []
    start = CAUTION if zeros.iloc[-1].any() else ""  # it is a sibling of the forecast
    how = "true. If the fish were not counted, set zero_is_missing = true"
    if are_missing:
        how = "not counted. If they are true zeros, set zero_is_missing = false"
    notice = f"{start}Zeros at a common age, {_places(zeros)}, were taken as {how}."
    return returns.mask(zeros & are_missing), [notice]


def _without_total(name: str, main: pd.DataFrame) -> list[str]:
    """A notice of the years in which a main age is blank. Raises if that is every year."""
    years = main.index[main.isna().any(axis=1)]
    if len(years) == len(main):
        raise TooFewData(f"No year of {name} has all of its main ages. Fill them in.")
    notice = f"No total run is known for {span(years)}, since a main age was not counted."
    return [notice] if len(years) else []


def _run_contest(quantity: str, stock: Stock, rules: Rules) -> Contest:
    base = Contest(quantity, stock.returns.sum(axis=1, skipna=False), stock.lead, rules, [])
    entries = [
        base.entry(name, "naive" if name in skill.ALL_NAIVE else "dynamic", past)
        for name, past in stock.forecasts.items()
        if past.notna().any() or name in skill.ALL_NAIVE
    ]
    return replace(base, singles=entries).adopting(base.entry(SUM, "sum", stock.adopted.forecast))


def _age_contests(stock: Stock, run: Contest) -> Iterator[Contest]:
    """Each main age's part of the run forecast, beside naive forecasts of that age."""
    parts = siblings.by_age_group(stock.by_age(), stock.main_ages)
    for age, observed in siblings.by_age_group(stock.returns, stock.main_ages).items():
        naive = contest(age, observed, [], stock.lead, replace(run.rules, measure="rmse"))
        own = naive.entry("share of the run", "share", parts.get(age, 0 * parts.sum(axis=1)))
        # An age is part of the run, so its upper limit is no higher.
        own.track["upper"] = own.track["upper"].clip(upper=run.adopted.track["upper"])
        yield naive.adopting(own)


def _places(marked: pd.DataFrame) -> str:
    return listing(f"{age} ({span(marked.index[at])})" for age, at in marked.items() if at.any())


def _named(age: Contest) -> Contest:
    """Spreadsheets would read a bare 1.3 as a number."""
    return replace(age, quantity=f"age {age.quantity}") if age.quantity[0].isdigit() else age


@traced()
def by_age(models: pd.DataFrame, total: str) -> pd.DataFrame:
    """The adopted forecast of each age and of their sum, and the regressions' part in it."""
    weights = models["weight"].where(models["kind"] == "regression")
    summed = weights.groupby([models["year"], models["quantity"]]).transform("sum")
    table = models.assign(regression_weight=summed.where(models["kind"] == "ensemble"))
    table = table[table["adopted"]].assign(is_total=lambda t: t["quantity"] == total)
    columns = ["model", "forecast", "lower", "upper", "mape", "rmse", "skill", "regression_weight"]
    return table.sort_values(["year", "is_total"], kind="stable")[["year", "quantity", *columns]]


def _check_adopted(adopted: dict[str, str], ages: list[Contest]) -> None:
    by_name = {age.quantity: age for age in ages}
    for age, model in adopted.items():
        if age not in by_name:
            raise InputError(f'adopt_by_age names "{age}". Use one of {listing(by_name)}.')
        if not by_name[age].offers(model):
            offered = filter(by_name[age].offers, by_name[age].entries)
            raise InputError(
                f'adopt_by_age names "{model}" for age {age}, which gives no forecast. '
                f"Use one of {listing(offered)}."
            )


def _notices(main: pd.DataFrame, ages: list[Contest]) -> list[str]:
    notices = []
    if (zeros := main == 0).any(axis=None):
        notices.append(f"Log models leave out the years with no fish of age {_places(zeros)}.")
    for age in ages:
        for model, why in age.unfitted.items():
            notices.append(f'"{model}" cannot be fitted to age {age.quantity}: {why}.')
    if naive := [_named(age).quantity for age in ages if not age.best("regression")]:
        notices.append(f"With no sibling or predictor, the forecast is naive for {listing(naive)}.")
    return notices


def _caveat(total: Contest, ages: list[Contest]) -> str:
    if negative := [age.quantity for age in ages if age.adopted.outlook.forecast < 0]:
        return f"The forecast of age {listing(negative)} is negative, so the sum cannot be used."
    if any(age.best("regression") for age in ages):
        return contests.caveat(total)
    return f"No model could be fitted, so this is a naive forecast. {contests.caveat(total)}"
