"""The forecast from returns at age by the dynamic ensemble."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import pandas as pd

from seasalmon.core.errors import InputError
from seasalmon.core.result import Result
from seasalmon.core.text import listing, span
from seasalmon.forecast import candidates, siblings, skill
from seasalmon.forecast.candidates import Stock
from seasalmon.forecast.contest import Contest, Rules, contest, through
from seasalmon.forecast.inputs import Inputs
from seasalmon.forecast.inputs.ages import AgeTable
from seasalmon.forecast.results import contests, shared
from seasalmon.forecast.results import siblings as static
from seasalmon.forecast.settings import ForecastSettings
from seasalmon.forecast.siblings import SUM
from seasalmon.tables.faults import CAUTION

MOST_ERRORS = 12  # behind the limits: three turns of a four-year cycle
WEIGHT_YEARS = (10, 20, 40)


def fit(table: AgeTable, inputs: Inputs, sensitivity: bool) -> Result:
    settings = inputs.settings
    returns, notices = _observed(table, settings)
    years = returns.index
    step = 2 if len(years) > 2 and (years % 2).nunique() == 1 else 1  # one line of pink salmon
    stock, *later = (
        Stock(through(returns, years[-1] + lead), table.spawners, table.covariates, lead, settings)
        for lead in range(step, max(step, settings.years_ahead) + 1, step)
    )
    offered = list(stock.forecasts.iloc[-1].dropna().index)
    if (name := settings.run_model) not in (None, *offered):
        raise InputError(f'run_model = "{name}" gives no forecast. Use one of {listing(offered)}.')
    stocks = [stock, *(later if inputs.regions else takewhile(Stock.is_informed, later))]
    rules = Rules(settings.hindcast_years, settings.interval, "log_error", most_errors=MOST_ERRORS)
    runs = [_run_contest(static.all_ages(table), its, rules) for its in stocks]
    ages = [age for pair in zip(stocks, runs, strict=True) for age in _age_contests(*pair)]
    tables, headlines, facts = static.report(table, runs, ages, stock.main_ages)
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
    notices += static.without_total(returns.dropna(how="all"))
    if first.observed.count() < 10:
        notices.append("There are too few years to fit and test every model.")
    if settings.bias_correction:
        notices.append("The dynamic ensemble gives a median; bias_correction does not apply to it.")
    checks, caveat = contests.checks("Siblings", first, []), contests.caveat(first)
    if not (stock.is_informed() or settings.run_model):
        caveat = f"No sibling, spawner or covariate informs this naive forecast. {caveat}"
    return Result(inputs.record, tables, headlines, caveat, checks, notices, {"siblings": facts})


def _observed(table: AgeTable, settings: ForecastSettings) -> tuple[pd.DataFrame, list[str]]:
    """A zero is a count of no fish, unless the settings say in so many words that it is not."""
    returns, notices = table.returns, []
    usual = returns.div(returns.sum(axis=1), axis=0).iloc[-siblings.RECENT_YEARS : -1].mean()
    if len(returns) > 5 and not returns.iloc[-1][usual >= 0.1].any():
        notices.append(f"Only rare ages were counted in {returns.index[-1]}, so it is forecast.")
        returns = returns.iloc[:-1]
    zeros = siblings.implausible_zeros(returns)
    if settings.zero_is_missing and "zero_is_missing" in settings.model_fields_set:
        returns, how = returns.mask(zeros), "were taken as not counted, as the settings ask."
    else:
        how = "were taken as true. If the fish were not counted, set zero_is_missing = true."
    if zeros.any(axis=None):
        years = zeros.index[zeros.any(axis=1)]
        start = CAUTION if years[-1] == returns.index[-1] else ""  # it is a sibling of the forecast
        notices.append(f"{start}Zeros at a common age, in {span(years)}, {how}")
    returns = candidates.completed(returns, settings.main_age_share)
    if returns.dropna().empty:
        raise shared.TooFewData(f"No year of {table.name} has all of its main ages. Fill them in.")
    return returns, notices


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
