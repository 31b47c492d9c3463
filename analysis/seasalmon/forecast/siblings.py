"""Sibling forecasts: each age from the younger fish of its brood, and their sum.

Returns are a table of return years by ages, in fish. An age is European ("1.3") or total ("5").
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from seasalmon.forecast.contest import Contest, Rules, contest, through
from seasalmon.forecast.model import Age
from seasalmon.forecast.regression import Regression
from seasalmon.forecast.skill import ENSEMBLE
from seasalmon.forecast.terms import Term

OTHER_AGES = "other ages"
ALL_AGES = "all ages"
SUM = "sum of ages"
RECENT_YEARS = 20
NUMEROUS_FISH = 100


def younger_sibling(age: str, years: int) -> str:
    """The age at which the same brood, with the same time in fresh water, came `years` earlier."""
    freshwater, point, last = age.rpartition(".")
    return f"{freshwater}{point}{int(last) - years}" if last.isdigit() else ""


def total_age(age: str) -> str:
    """The years from brood to return."""
    return str(Age.of(age).total) if "." in age else age


def main_ages(returns: pd.DataFrame, window: int, least_share: float) -> list[str]:
    """Ages worth a model of their own, judged on the years before those that are scored."""
    years = returns.dropna(how="all")
    earlier = years.iloc[: max(len(years) - window, (len(years) + 1) // 2)]
    means = earlier.iloc[-RECENT_YEARS:].mean().fillna(years.mean())
    return list(means.index[(means >= least_share * means.sum()) & (means > 0)])


def implausible_zeros(returns: pd.DataFrame) -> pd.DataFrame:
    """Zeros at an age that has so far been a tenth of the run and too numerous to vanish."""
    usual = returns.expanding().median().shift(1)
    numerous = usual.ge(0.1 * usual.sum(axis=1), axis=0) & (usual >= NUMEROUS_FISH)
    return (returns == 0) & numerous


def by_age_group(returns: pd.DataFrame, main: Sequence[str]) -> pd.DataFrame:
    """The main ages, and the rest pooled in the years when every main age was counted."""
    groups, rest = returns[list(main)], returns.drop(columns=list(main)).sum(axis=1)
    rest = rest.where(groups.notna().all(axis=1))
    return groups.assign(**{OTHER_AGES: rest}) if rest.any() else groups


def candidates(
    age: str, returns: pd.DataFrame, covariates: pd.DataFrame, lead: int
) -> list[Regression]:
    """Sibling regressions, with each covariate in turn; and one on each Pred_ column alone."""
    models = []
    sibling = younger_sibling(age, lead)
    if sibling in returns and returns[sibling].any():
        counts = returns[[sibling]].set_axis(returns.index + lead)
        logged = Term(sibling, log=True).values(counts).to_frame(f"log(age {sibling})")
        models.append(Regression("log sibling", logged, log=True))
        models.append(Regression("linear sibling", counts.add_prefix("age "), log=False))
        for name in covariates.filter(regex="(?i)^(?!pred_)"):
            terms = logged.join(covariates[name])
            models.append(Regression(f"log sibling + {name}", terms, log=True))
    for name in covariates if age == ALL_AGES else covariates.filter(regex="(?i)^pred_"):
        term = Term(name, log=name.lower().startswith("pred_"))
        models.append(Regression(str(term), term.values(covariates).to_frame(str(term)), log=True))
    return models


def age_contests(
    returns: pd.DataFrame,
    groups: pd.DataFrame,
    covariates: Mapping[str, pd.DataFrame],
    lead: int,
    rules: Rules,
    adopted: Mapping[str, str],
) -> list[Contest]:
    """A contest for each age group. Errors add up in fish, so they are ranked by RMSE."""
    year = returns.dropna(how="all").index.max() + lead
    contests = []
    for age, observed in groups.items():
        models = candidates(age, returns, covariates.get(age, pd.DataFrame()), lead)
        its_rules = replace(
            rules, measure="rmse", naive_in_ensemble=True, adopt=adopted.get(age, ENSEMBLE)
        )
        contests.append(contest(age, through(observed, year), models, lead, its_rules))
    return contests


def total_contest(quantity: str, ages: Sequence[Contest], rules: Rules) -> Contest:
    """The sum over ages, beside naive forecasts of the total.

    Its limits come from the past errors of the sum itself, which carry whatever correlation the
    ages' errors have.
    """

    def total(columns: Sequence[pd.Series]) -> pd.Series:
        return pd.concat(columns, axis=1).sum(axis=1, skipna=False)

    whole = contest(quantity, total([age.observed for age in ages]), [], ages[0].lead, rules)
    forecast = total([_adopted_or_ensemble(age) for age in ages])
    fitted = total([age.adopted.fitted for age in ages])
    bias = sum(age.adopted.outlook.forecast for age in ages) / forecast.iloc[-1]
    entry = whole.entry(SUM, "sum", forecast)
    return whole.adopting(replace(entry, fitted=fitted, correction=bias))


def _adopted_or_ensemble(age: Contest) -> pd.Series:
    """A year that the adopted model could not forecast takes the ensemble's value."""
    forecast = age.adopted.track["forecast"]
    for name in (ENSEMBLE, "running mean"):  # there is no ensemble until a fish has been seen
        forecast = forecast.fillna(age.entries[name].track["forecast"])
    return forecast
