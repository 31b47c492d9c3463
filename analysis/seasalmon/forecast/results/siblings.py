"""The forecast from returns at age by the static ensemble: fixed regressions for each age."""

from dataclasses import replace
from typing import Any

import pandas as pd

from seasalmon.core.errors import InputError
from seasalmon.core.result import Headline, Result, traced
from seasalmon.core.text import listing, span
from seasalmon.forecast import siblings
from seasalmon.forecast.contest import Contest, Rules
from seasalmon.forecast.inputs import Inputs
from seasalmon.forecast.inputs.ages import AgeTable
from seasalmon.forecast.results import contests, shared
from seasalmon.forecast.results.shared import TooFewData


def fit(table: AgeTable, inputs: Inputs, sensitivity: bool) -> Result:
    settings, adopted = inputs.settings, inputs.settings.adopt_by_age
    rules = Rules(settings.hindcast_years, settings.interval, "rmse", settings.bias_correction)
    main = siblings.main_ages(table.returns, rules.window, settings.main_age_share)
    returns, notices = _observed(table, main, settings.zero_is_missing)
    groups = siblings.by_age_group(returns, main)
    ages, *later = (
        siblings.age_contests(returns, groups, table.covariates, lead, rules, adopted)
        for lead in range(1, settings.years_ahead + 1)
    )
    _check_adopted(adopted, ages)
    if not inputs.regions:  # a later year is forecast only if a sibling has returned to tell of it
        later = [its for its in later if any(age.best("regression") for age in its)]
    runs = [siblings.total_contest(all_ages(table), its, rules) for its in (ages, *later)]
    parts = [age for its in (ages, *later) for age in its]
    tables, headlines, facts = report(table, runs, parts, main)
    first = runs[0]

    def judged_over(window: int) -> Contest:
        others = [age.with_window(window) for age in ages]
        return siblings.total_contest(first.quantity, others, replace(rules, window=window))

    if sensitivity:
        tables |= {"windows": contests.windows(first, judged_over)} | contests.peels(first)
    checks = contests.checks("Siblings", first, [_named(age) for age in ages])
    checks += shared.rho_checks("Siblings", tables)
    notices += _notices(groups[main], ages)
    caveat = _caveat(first, ages)
    return Result(inputs.record, tables, headlines, caveat, checks, notices, {"siblings": facts})


def all_ages(table: AgeTable) -> str:
    return f"{table.quantity.capitalize()}, all ages"


def report(
    table: AgeTable, runs: list[Contest], ages: list[Contest], main: list[str]
) -> tuple[dict[str, pd.DataFrame], list[Headline], dict[str, Any]]:
    """The tables, headlines and facts of either ensemble."""
    facts = {"inputs": [table.name, *table.beside, "settings"], "unit": "fish", "main_ages": main}
    facts |= {"subject": table.subject, "name": f"the {table.quantity}"}
    name, parts = f"Sibling forecast of the {table.quantity}", [_named(age) for age in ages]
    tables, headlines, facts = contests.report(name, runs, parts, (), facts)
    return tables | {"ages": by_age(tables["models"], runs[0].quantity)}, headlines, facts


def _observed(
    table: AgeTable, main: list[str], zero_is_missing: bool
) -> tuple[pd.DataFrame, list[str]]:
    """The returns less the values that can only stand for "not observed", and notices of them."""
    notices, counted = [], table.returns[main].any(axis=1)
    if not counted.all():
        years = span(counted.index[~counted])
        notices.append(f"Only rare ages were counted in {years}; taken as not observed.")
    returns = table.returns[counted]
    doubtful = siblings.implausible_zeros(returns) & zero_is_missing
    if doubtful.any(axis=None):
        notices.append(
            f"A common age has no fish, and was taken as not observed: {_places(doubtful)}. "
            "If those are true zeros, set zero_is_missing = false."
        )
    returns = returns.mask(doubtful)
    if returns[main].dropna().empty:
        raise TooFewData(f"No year of {table.name} has all of ages {listing(main)}. Fill them in.")
    return returns, notices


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


def without_total(main: pd.DataFrame) -> list[str]:
    """A notice of the years in which a main age is blank."""
    if not len(years := main.index[main.isna().any(axis=1)]):
        return []
    return [f"No total run is known for {span(years)}, since a main age was not counted."]


def _notices(main: pd.DataFrame, ages: list[Contest]) -> list[str]:
    notices = without_total(main)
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
