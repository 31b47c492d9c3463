"""Fit the model, and gather its tables, checks and headlines."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seasalmon.biomass import broods, checks, predictive, tables
from seasalmon.biomass import sensitivity as refits
from seasalmon.biomass.estimate import Estimate, estimate
from seasalmon.biomass.inputs import Inputs
from seasalmon.core.result import Headline, Result
from seasalmon.core.text import percent, significant, span
from seasalmon.inference.diagnostics import diagnose, monte_carlo_error


def fit(inputs: Inputs, sensitivity: bool = True) -> Result:
    """The posterior. With `sensitivity`, also the alternative assumptions and the retrospective."""
    fitted = estimate(inputs)
    draws, surveys = fitted.dataset(), predictive.simulate(fitted)
    made = _tables(fitted) | {"diagnostics": diagnose(draws)}
    for make in predictive.predictive, predictive.lengths_by_age:
        made[make.__name__] = make(surveys, inputs.ages, inputs.settings.length_mm)
    found = checks.all_checks(fitted, made, predictive.p_values(surveys))
    if sensitivity:
        details = refits.sensitivity_details(fitted)
        cases = refits.sensitivity(details, inputs.years[-1], inputs.ages[0])
        peels, failed_peels = refits.retrospectives(inputs)
        made |= {"sensitivity": cases, "sensitivity_details": details} | peels
        found.append(checks.refits(cases, failed_peels))
        found += checks.retrospective(inputs, peels.get("retrospective"))
    arrays = {"prior_mean": fitted.problem.priors.mean, "prior_sd": fitted.problem.priors.sd}
    if inputs.sizes.fish is not None:
        arrays["fish"] = inputs.sizes.fish[["year", "length_mm", "weight_g"]].to_numpy(float)
    last = made["totals"].iloc[-1]
    headlines = [
        _headline(last, draws, "biomass", "kt", "thousand t"),
        _headline(last, draws, "abundance", "millions", "million fish"),
    ]
    caveat, notices, facts = _caveat(inputs, last), list(_notices(inputs, made)), _facts(inputs)
    return Result(inputs.record, made, headlines, caveat, found, notices, facts, arrays, draws)


def _tables(fitted: Estimate) -> dict[str, pd.DataFrame]:
    inputs = fitted.inputs
    of_fit = [tables.totals, tables.by_age, tables.by_stock, tables.by_age_and_stock]
    of_fit += [tables.parameters, tables.selectivity]
    of_inputs = [tables.surveys, tables.returns, tables.incomplete_broods, tables.composition]
    of_inputs += [tables.length_weight, tables.constants]
    made = {make.__name__: make(fitted) for make in of_fit}
    made |= {make.__name__: make(inputs) for make in of_inputs}
    made["swept_area"] = tables.swept_area(inputs, made["totals"])
    if inputs.releases is not None:
        made["early_mortality"] = tables.early_mortality(fitted)
    if inputs.sizes.tests is not None and len(inputs.sizes.tests):
        made["length_weight_tests"] = inputs.sizes.tests
    if inputs.nekton is not None:
        made["nekton"] = tables.nekton(inputs.nekton, made["totals"])
    return made


def _headline(last: pd.Series, draws: xr.Dataset, name: str, mean: str, unit: str) -> Headline:
    value, lower, upper = (float(last[f"{name}_{part}"]) for part in (mean, "lower", "upper"))
    title, year = f"{name.capitalize()} of immature fish at sea", int(last["year"])
    error = monte_carlo_error(draws[name].isel(year=-1).to_numpy())
    return Headline(title, value, unit, year, lower, upper, "95% credible interval", error)


def _caveat(inputs: Inputs, last: pd.Series) -> str:
    text = (
        "The total is back-calculated from one stock's returns with largely assumed mortality, "
        "and takes all of that stock to be in the surveyed region"
    )
    if last["to_come_share"] > checks.UNCOUNTED_LIMITS[0]:
        fate = "is projected" if inputs.settings.complete_broods else "is left out"
        text += f"; the {percent(last['to_come_share'])} whose return is still to come {fate}"
    if len(inputs.ages) == 1:
        text += "; with one age surveyed, the priors of mortality and catchability set its scale"
    if inputs.settings.composition == "fixed":
        text += "; the interval omits the error of stock composition"
    if inputs.record.sources_of(["defaults"]):
        text += "; priors or constants that were not given are the source study's, and assumed"
    return text + "."


def _notices(inputs: Inputs, made: dict[str, pd.DataFrame]) -> Iterator[str]:
    incomplete, completed = made["incomplete_broods"], inputs.settings.complete_broods
    released = [] if inputs.releases is None else inputs.releases["brood_year"]
    used = incomplete[incomplete["surveyed"] | incomplete["brood_year"].isin(released)]
    if len(used):
        effect = "Their abundance is underestimated, and their early mortality overestimated."
        if completed:
            effect = "Their remaining returns were projected from the average age composition."
        yield f"Incomplete broods among those assessed: {span(used['brood_year'])}. {effect}"
    unmeasured = used.loc[used["projection_log_sd"].isna(), "brood_year"]
    if completed and len(unmeasured):
        yield (
            f"There are too few older broods to estimate the projection error for brood year "
            f"{span(unmeasured)}, so a log-scale SD of {broods.ASSUMED_LOG_SD} is assumed."
        )
    early = made.get("early_mortality")
    if early is not None and len(unknown := early.loc[early["mean"].isna(), "brood_year"]):
        yield f"The returns give no early mortality for brood year {span(unknown)}."
    if inputs.settings.survey_ages or len(inputs.ages) == 1:
        year, modelled, swept, _ = made["swept_area"].iloc[-1]
        yield (
            f"The swept area alone gives {significant(swept, 2)} million fish in {year:.0f}, if "
            f"the trawl misses none. The model's {significant(modelled, 2)} million allows for "
            "fish that escape, and follows the later returns and not the catches."
        )
    for age, rows in made["by_age"].query("genetic_share.isna()").groupby("ocean_age"):
        yield (
            f"Ocean age {age} has no genetic sample in {span(rows['year'])}. A share of "
            f"{percent(inputs.settings.unsampled_share)} is assumed for "
            f"{inputs.composition.stocks[0]}, and the other stocks divide the rest equally."
        )


def _facts(inputs: Inputs) -> dict[str, Any]:
    survey_data = inputs.record.sources_of(["lengths", "tows"])
    return {
        "stock": inputs.composition.stocks[0],
        "stocks": inputs.composition.stocks,
        "years": inputs.years,
        "ages": inputs.ages,
        "catch_model": inputs.settings.catch_model,
        "tow_areas": "area_swept_km2" in inputs.tows,
        "return_years": np.unique(inputs.returns["year"]).tolist(),
        "survey_statuses": sorted({source.status for source in survey_data}),
    }
