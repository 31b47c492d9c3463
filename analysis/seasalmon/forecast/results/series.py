"""Regressions on a series with a row a year."""

import numpy as np
import pandas as pd

from seasalmon.core.errors import InputError
from seasalmon.core.result import Check, Result, caution
from seasalmon.core.text import count, listing, number, span
from seasalmon.forecast import skill
from seasalmon.forecast.contest import Contest, Rules, contest, through
from seasalmon.forecast.inputs import Inputs
from seasalmon.forecast.inputs.series import Series
from seasalmon.forecast.results import contests, shared
from seasalmon.forecast.results.shared import TooFewData
from seasalmon.forecast.settings import MOST_YEARS_AHEAD

LABEL = "Regressions"
MOST_COOKS_DISTANCE = 1.0


def fit(series: Series, inputs: Inputs, sensitivity: bool) -> Result:
    settings, names = inputs.settings, {model.name for model in series.models}
    if not (series.response > 0).any():
        raise TooFewData("No year of the series has a response. Fill it in.")
    rules = Rules(
        settings.hindcast_years,
        settings.interval,
        settings.rank_by,
        settings.bias_correction,
        settings.adopt,
        cycle_lines=not series.models or settings.adopt in set(skill.MORE_NAIVE) - names,
    )
    by_lead = _contests(series, rules)
    first = by_lead[0]
    if rules.adopt is not None and not first.offers(rules.adopt):
        why = _failures(series, first).get(rules.adopt, "the data are too few")
        raise InputError(
            f'The adopted model "{rules.adopt}" gives no forecast for {first.year}: {why}. '
            "Complete the series, or change the setting adopt."
        )
    by_lead = [c for c in by_lead if rules.adopt is None or c.offers(rules.adopt)]
    plotted = first.adopted if first.adopted.fit else first.best("regression")
    tables, headlines, facts = contests.report(
        f"Forecast of {series.name}",
        by_lead,
        [],
        settings.category_breaks,
        {"inputs": list(series.rests_on), "unit": series.unit, "name": series.name}
        | {"plotted": plotted.name if plotted else None}
        | {"measure": rules.measure, "is_named": bool(rules.adopt)},
    )
    if sensitivity:
        tables |= {"windows": contests.windows(first, first.with_window)} | contests.peels(first)
    checks = [
        _fitted_check(series, first),
        *contests.checks(LABEL, first, by_lead),
        *_influence_check(first, tables["influence"]),
        *shared.rho_checks(LABEL, tables),
    ]
    caveat, notices = contests.caveat(first), _notices(series, first)
    return Result(inputs.record, tables, headlines, caveat, checks, notices, {"series": facts})


def _contests(series: Series, rules: Rules) -> list[Contest]:
    """For each coming year whose terms some model has; failing any, for the first blank year."""
    last = int(series.response.last_valid_index())
    blank = [year for year in series.response.index if 0 < year - last <= MOST_YEARS_AHEAD]
    ready = {year for model in series.models for year in model.terms.dropna().index}
    quantity = series.name.removeprefix("the ")
    quantity = quantity[:1].upper() + quantity[1:]
    return [
        contest(quantity, through(series.response, year), series.models, year - last, rules)
        for year in sorted(ready.intersection(blank)) or blank[:1] or [last + 1]
    ]


def _failures(series: Series, first: Contest) -> dict[str, str]:
    """Why a model has no forecast."""
    failures = dict(first.unfitted)
    for model in series.models:
        if model.name not in failures and not first.offers(model.name):
            terms = model.terms.reindex([first.year]).iloc[0]
            failures[model.name] = f"{first.year} has no {listing(terms.index[terms.isna()])}"
    return failures


def _fitted_check(series: Series, first: Contest) -> Check:
    name = f"{LABEL}: every model ran"
    if not series.models:
        advice = 'Add [[models]] to settings.toml, each with a name and terms = ["column", ...].'
        return caution(name, False, "No model is declared.", advice)
    failures = [f'"{model}": {why}.' for model, why in _failures(series, first).items()]
    finding = (
        f"No forecast from {' '.join(failures)}" if failures else "Every model gave a forecast."
    )
    advice = f"Use fewer terms, or complete the series, with a row for {first.year}."
    return caution(name, not failures, finding, advice)


def _influence_check(first: Contest, influence: pd.DataFrame) -> list[Check]:
    if first.adopted.fit is None:
        return []
    distances = influence[influence["model"] == first.adopted.name].set_index("year")
    distances = distances["cooks_distance"].fillna(np.inf)
    largest = f"{number(distances.max(), 2)}, in {distances.idxmax()}"
    finding = f"The largest Cook's distance is {largest} (criterion: at most 1)."
    passed, advice = bool(distances.max() <= MOST_COOKS_DISTANCE), "Check that year's data."
    return [caution(f"{LABEL}: no year dominates the fit", passed, finding, advice)]


def _notices(series: Series, first: Contest) -> list[str]:
    response, notices = series.response, []
    past = response.loc[response.first_valid_index() : first.year - 1]
    if past.isna().any():
        notices.append(
            f"The series is blank in {span(past.index[past.isna()])}, before the year forecast. "
            "Those years are not fitted."
        )
    left_out: dict[str, list[str]] = {}
    for model in series.models:
        if len(years := response.index[response.notna() & ~model.usable(response)]):
            left_out.setdefault(span(years), []).append(f'"{model.name}"')
    for years, names in left_out.items():
        notices.append(
            f"{years} could not be fitted by {listing(names)}, because a predictor is blank or a "
            "value that is logged is not above zero."
        )
    if len(first.shared) < first.rules.window and first.best("regression"):
        notices.append(
            f"The models are ranked on {count(len(first.shared), 'year')}, not "
            f"{first.rules.window}: those that they could all hindcast."
        )
    if not series.unit:
        notices.append('The series has no unit. Set one, as unit = "million fish".')
    return notices
