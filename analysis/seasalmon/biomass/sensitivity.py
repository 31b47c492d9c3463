"""The assessment refitted under other assumptions, and on fewer years."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.biomass.estimate import Estimate, estimate, measured, without_survey
from seasalmon.biomass.inputs import LEAST_FISH_FOR_A_MEAN, Inputs, countable_years
from seasalmon.biomass.model import log_selectivity, mean_length_mm
from seasalmon.biomass.wording import LENGTHS_ESTIMATED, MODES, NO_SURVEY, REFERENCE
from seasalmon.core.errors import FitError
from seasalmon.core.result import traced
from seasalmon.inference import cut
from seasalmon.inference.diagnostics import diagnose
from seasalmon.inference.parallel import each
from seasalmon.inference.retrospective import retrospective
from seasalmon.inference.summaries import long_table

LOWER_SELECTION = "Selection length at lower limit"
UPPER_SELECTION = "Selection length at upper limit"
CHAINS, DRAWS = 2, 2_000
MOST_MEAN_LENGTHS = 15  # estimating more, unasked, would slow a long series of surveys
LEAST_ESS, MOST_RHAT = 100, 1.05  # only means and SDs are shown


def changed(inputs: Inputs, **settings: Any) -> Inputs:
    """A shorter run, with composition fixed unless said otherwise: chance then hides no effect."""
    short = {"composition": "fixed", "chains": CHAINS, "draws": DRAWS}
    return replace(inputs, settings=inputs.settings.model_copy(update=short | settings))


def cases(fitted: Estimate) -> dict[str, Inputs]:
    inputs = fitted.inputs
    settings, found = inputs.settings, {REFERENCE: changed(inputs)}
    if inputs.composition.too_vague(inputs.years, inputs.ages).empty:
        found |= {MODES[mode]: changed(inputs, composition=mode) for mode in ("cut", "joint")}
    length, length_sd = settings.selection_length_prior
    if length_sd:
        held = changed(inputs, selection_range_prior=(settings.selection_range_prior[0], 0))
        for name, limit in (LOWER_SELECTION, -1.96), (UPPER_SELECTION, 1.96):
            found[name] = changed(held, selection_length_prior=(length + limit * length_sd, 0))
    multiples = {"a third lower": (2 / 3, 1), "a third higher": (4 / 3, 1), "twice as wide": (1, 2)}
    for how, mean_and_sd in multiples.items():
        name, factors = f"Mortality prior {how}", np.array(mean_and_sd)
        by_age = {age: tuple(factors * p) for age, p in settings.mortality_prior_by_age.items()}
        common = tuple(factors * settings.mortality_prior)
        found[name] = changed(inputs, mortality_prior=common, mortality_prior_by_age=by_age)
    tenth = settings.length_sample_weight / 10
    found["Length samples weighted a tenth"] = changed(inputs, length_sample_weight=tenth)
    if settings.mean_length == "estimated":
        found["Mean lengths as given"] = changed(inputs, mean_length="given")
    else:
        found["Mean lengths moved to fit the samples"] = changed(_with_measured_lengths(fitted))
        if len(inputs.years) * len(inputs.ages) <= MOST_MEAN_LENGTHS:
            found[LENGTHS_ESTIMATED] = changed(inputs, mean_length="estimated", draws=DRAWS // 2)
    name = "Broods left incomplete" if settings.complete_broods else "Broods completed"
    found[name] = changed(inputs, complete_broods=not settings.complete_broods)
    for name, returns in _extreme_age_shares(inputs.returns).items():
        found[name] = changed(replace(inputs, returns=returns))
    return found


def _with_measured_lengths(fitted: Estimate) -> Inputs:
    """Each mean length moved by the gap between the measured mean and the one predicted.

    The measured means themselves would be too high wherever the trawl misses small fish.
    """
    inputs, survey, drawn = fitted.inputs, fitted.problem.survey, fitted.posterior.parameters
    years, ages, length_mm, counts = inputs.years, inputs.ages, survey.length_mm, measured(inputs)
    selection = drawn.selection_length_mm.mean(), drawn.selection_range_mm.mean()
    caught = survey.length_shares * np.exp(log_selectivity(length_mm, *selection))[:, 0]
    gap_mm = mean_length_mm(counts, length_mm) - mean_length_mm(caught, length_mm)
    gap_mm[counts.sum(axis=2) < LEAST_FISH_FOR_A_MEAN] = 0
    mean_mm, sd_mm = (inputs.sizes.at_age(years, ages, name) for name in ("mean_mm", "sd_mm"))
    table = long_table({"year": years, "ocean_age": ages}, mean_mm=mean_mm + gap_mm, sd_mm=sd_mm)
    return replace(inputs, sizes=replace(inputs.sizes, length_at_age=table))


def _extreme_age_shares(returns: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each year's total, divided among the ages as in the youngest or the oldest year."""
    wide = returns.pivot(index="year", columns="ocean_age", values="returns_millions")
    shares = wide.div(wide.sum(axis=1), axis=0).dropna()
    mean_age = shares @ shares.columns.to_numpy()
    if shares.empty or np.ptp(mean_age) < 1e-9:
        return {}
    # The first and last years of a brood table lack some ages, and are left as they are.
    totals = returns["year"].map(wide.sum(axis=1, skipna=False))
    found = {}
    for word, year in ("youngest", mean_age.idxmin()), ("oldest", mean_age.idxmax()):
        aged = (totals * returns["ocean_age"].map(shares.loc[year])).to_numpy()
        millions = np.where(np.isnan(aged), returns["returns_millions"], aged)
        name = f"Returns all aged as in {year}, the {word} year"
        found[name] = returns.assign(returns_millions=millions)
    return found


def _refits(named: dict[Any, Inputs]) -> dict[Any, pd.DataFrame]:
    """The moments of those fits that can be trusted."""
    tables = each(_refit, named.values(), threads=True)
    return {name: table for name, table in zip(named, tables, strict=True) if table is not None}


def _refit(inputs: Inputs) -> pd.DataFrame | None:
    try:
        fitted = estimate(inputs)
    except FitError:
        return None
    last = diagnose(fitted.dataset()[["mortality", "catchability", "biomass"]].isel(year=[-1]))
    mixed = last["ess"].min() >= LEAST_ESS and last["rhat"].max() <= MOST_RHAT
    settled = fitted.posterior.settled_share >= cut.SETTLED_SHARE
    return moments(fitted) if mixed and settled else None


def moments(fitted: Estimate) -> pd.DataFrame:
    """Rows of quantity, `at` (its year or age), mean and sd."""
    rows = []
    for name, variable in fitted.dataset().items():
        labels = variable[variable.dims[2]].to_numpy() if variable.ndim == 3 else [np.nan]
        for at, draws in zip(labels, variable.to_numpy().reshape(-1, len(labels)).T, strict=True):
            rows.append((name, at, draws.mean(), draws.std(ddof=1)))
    return pd.DataFrame(rows, columns=["quantity", "at", "mean", "sd"])


@traced()
def sensitivity_details(fitted: Estimate) -> pd.DataFrame:
    """Every quantity in every case. A case that could not be fitted is blank."""
    found, base = cases(fitted), moments(fitted)
    order = [*(mode for mode in MODES.values() if mode in found), NO_SURVEY, *found]
    found.pop(own := MODES[fitted.inputs.settings.composition])
    from_priors = without_survey(replace(fitted, inputs=changed(fitted.inputs, draws=10_000)))
    tables = {own: base, NO_SURVEY: moments(from_priors)} | _refits(found)
    blank = base.assign(mean=np.nan, sd=np.nan)
    ordered = {name: tables.get(name, blank) for name in order}
    return pd.concat(ordered, names=["case"]).reset_index("case").astype({"at": "Int64"})


@traced()
def sensitivity(details: pd.DataFrame, year: int, youngest: int) -> pd.DataFrame:
    """One year's totals, a row for each case; `change` is in biomass, from the first row."""
    rows = details[details["at"].isin([year, youngest]) | details["at"].isna()]
    mean, sd = (rows.set_index(["quantity", "case"])[column] for column in ("mean", "sd"))
    columns = {
        "year": year,
        "biomass_kt": mean["biomass"],
        "biomass_sd": sd["biomass"],
        "change": mean["biomass"] / mean["biomass", REFERENCE] - 1,
        "abundance_millions": mean["abundance"],
        "youngest_mortality": mean["mortality"],
        "catchability": mean["catchability"],
    }
    return pd.DataFrame(columns).reset_index()


def retrospectives(inputs: Inputs) -> tuple[dict[str, pd.DataFrame], list[int]]:
    """Biomass on fewer years, with broods as set and also completed; and the peels that failed."""
    last = int(inputs.returns["year"].max())
    last_years = range(last, last - inputs.settings.peels - 1, -1)
    usable = {year: peel for year in last_years if (peel := _up_to(inputs, year))}
    if len(usable) < 2:
        return {}, []
    ways = {"retrospective": inputs.settings.complete_broods}
    if not inputs.settings.complete_broods:
        ways["retrospective_completed"] = True
    tables, failed = {}, set()
    for name, complete in ways.items():
        peels = {year: changed(peel, complete_broods=complete) for year, peel in usable.items()}
        biomass = {
            year: table[table["quantity"] == "biomass"].astype({"at": int}).set_index("at")["mean"]
            for year, table in _refits(peels).items()
        }
        failed |= usable.keys() - biomass.keys()
        if last in biomass:
            tables[name] = retrospective(biomass.pop(last), biomass)
    return tables, sorted(failed)


def _up_to(inputs: Inputs, year: int) -> Inputs | None:
    """The assessment as it could have been made at the end of that year."""
    returns = inputs.returns[inputs.returns["year"] <= year]
    years = countable_years(returns, inputs.years, inputs.ages) if len(returns) else []
    return replace(inputs, returns=returns, years=years) if years else None
