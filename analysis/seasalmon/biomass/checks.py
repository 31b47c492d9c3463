"""Named checks of a biomass fit, each with advice."""

import numpy as np
import pandas as pd

from seasalmon.biomass.estimate import Estimate
from seasalmon.biomass.inputs import Inputs
from seasalmon.core.result import Check, caution
from seasalmon.core.text import listing, number, percent, significant, span
from seasalmon.inference import cut
from seasalmon.inference.diagnostics import bound_check, convergence_checks, edge_mass
from seasalmon.inference.retrospective import retrospective_checks

LEAST_TAIL = 0.01  # of a prior, or of simulated surveys
IMPOSSIBLE_TAIL = 1e-6  # of a prior of mortality, which multiplies every total
SHARE_CONFLICT_SDS = 3
# Shares of a year's abundance, above which a result is doubted, and above which it is refused.
UNCOUNTED_LIMITS, PROJECTED_LIMITS, UNSAMPLED_LIMITS = (0.01, 0.10), (0.25, 1.0), (0.05, 0.20)
SWEPT_AREA_LIMITS = (3, 20)  # times the highest catchability; a mean catch exceeds the median
SLOPE_TEST_LEVEL = 0.05
PINNED_MASS = 0.5  # so hard against a bound, catchability bends mortality and the totals


def all_checks(
    fitted: Estimate, tables: dict[str, pd.DataFrame], p_values: dict[str, float]
) -> list[Check]:
    checks = convergence_checks(tables["diagnostics"], "Raise draws in settings.toml.")
    if fitted.inputs.settings.composition != "fixed" or fitted.problem.lengths is not None:
        checks.append(_settled(fitted.posterior.settled_share))
    checks += [
        _priors(tables["parameters"], tables["by_age"]),
        _catchability(fitted),
        _swept_area(tables["swept_area"], fitted.problem.priors.catchability_range[1]),
        _broods(tables["totals"], fitted.inputs.settings.complete_broods),
        _unsampled(tables["by_age"]),
        *(_fit(data, p_value) for data, p_value in p_values.items()),
    ]
    if "early_mortality" in tables:
        checks.append(_releases(tables["early_mortality"]))
    if "length_weight_tests" in tables:
        checks.append(_slopes(tables["length_weight_tests"]))
    return checks


def refits(cases: pd.DataFrame, failed_peels: list[int]) -> Check:
    failed = cases.loc[cases["biomass_kt"].isna(), "case"].tolist()
    failed += [f"Data through {year}" for year in failed_peels]
    finding = "Every sensitivity case and retrospective peel converged."
    if failed:
        finding = f"These refits did not converge, and are blank or omitted: {listing(failed)}."
    return caution("Refits", not failed, finding, "The main result does not rest on them.")


def retrospective(inputs: Inputs, peels: pd.DataFrame | None) -> list[Check]:
    """Mohn's rho, unless the peels are too shallow for it to differ from zero."""
    last_needed = inputs.years[-1] + len(inputs.mortality_ages)
    if peels is None or peels.empty or peels["last_data_year"].min() < last_needed:
        return retrospective_checks(peels)
    finding = (
        f"The peels drop no return of a surveyed brood, the last of which is in {last_needed}."
    )
    advice = "Mohn's rho therefore tests nothing. Raise peels, or leave out the later returns."
    return [caution("Depth of the retrospective", False, finding, advice)]


def _settled(share: float) -> Check:
    finding = (
        "The model is fitted anew for each draw of the genetic shares or mean lengths, and "
        f"{percent(share, 1)} of those fits converged (criterion: {percent(cut.SETTLED_SHARE)})."
    )
    advice = "Raise draws, or lower length_sample_weight if the samples overstate their precision."
    return Check("Sampling of the uncertain inputs", share >= cut.SETTLED_SHARE, finding, advice)


def _priors(parameters: pd.DataFrame, by_age: pd.DataFrame) -> Check:
    informed = parameters.iloc[:-1]  # catchability's prior is flat, so only its bounds matter
    conflicts = [
        f"{row.parameter.lower()} ({significant(row.mean)} against a prior mean of "
        f"{significant(row.prior_mean)} {row.unit})"
        for row in informed[informed["prior_tail"] < LEAST_TAIL].itertuples()
    ]
    shift = (by_age["share_used"] - by_age["genetic_share"]).abs()
    moved = by_age[shift > SHARE_CONFLICT_SDS * by_age["genetic_share_sd"] + 1e-6]
    conflicts += [f"composition at age {row.ocean_age} in {row.year}" for row in moved.itertuples()]
    if "prior_length_mm" in by_age:
        shift = (by_age["mean_length_mm"] - by_age["prior_length_mm"]).abs()
        moved = by_age[shift > SHARE_CONFLICT_SDS * by_age["prior_length_sd_mm"] + 1e-6]
        conflicts += [f"mean length at age {r.ocean_age} in {r.year}" for r in moved.itertuples()]
    finding = f"No posterior mean lies in the outer {percent(LEAST_TAIL)} of its prior."
    if conflicts:
        finding = f"The data contradict the prior for {listing(conflicts, most=5)}."
    advice = "Check that prior, and length at age: an error in it biases selectivity."
    mortality = parameters[parameters["parameter"].str.startswith("Mortality")]
    if fatal := bool(mortality["prior_tail"].min() < IMPOSSIBLE_TAIL):
        advice = "Check that prior, the ages, and any brood known only from its first few returns."
    return Check("Priors and data", not conflicts, finding, advice, fatal)


def _catchability(fitted: Estimate) -> Check:
    draws = fitted.posterior.parameters.catchability
    limits = fitted.problem.priors.catchability_range
    # A catchability of a few percent is ordinary, so the lower bound is judged in logs.
    upper = edge_mass(draws, *limits, ["upper"])
    lower = edge_mass(np.log(draws), np.log(limits[0]), np.log(limits[1]), ["lower"])
    advice = "Check the units of the returns and the two areas, then widen catchability_range."
    mass = max(upper, lower)
    return bound_check({"catchability": mass}, advice, "Catchability's bounds", mass > PINNED_MASS)


def _swept_area(table: pd.DataFrame, most_catchability: float) -> Check:
    """Far too few returns leave catchability loose, since the tows' variance absorbs the miss."""
    ratio = table["swept_area_millions"].sum() / table["abundance_millions"].sum()
    doubted, refused = most_catchability * np.array(SWEPT_AREA_LIMITS)
    finding = (
        f"The abundance by swept area is {significant(ratio, 2)} times the model's, over all years "
        f"(criterion: at most {doubted:g})."
    )
    advice = "The tows caught more fish than the returns allow. Check the units of both, and areas."
    return Check("Swept area", bool(ratio <= doubted), finding, advice, bool(ratio > refused))


def _graded(
    name: str, shares: pd.Series, limits: tuple[float, float], what: str, advice: str
) -> Check:
    """`shares` by year. Past the first limit it is a caution, and past the second a failure."""
    worst = shares.max()
    size = percent(worst, 1) if worst >= 0.001 else "under 0.1%"
    finding = f"{what} make up {size} of abundance in {shares.idxmax()}"
    finding += ", the most in any year." if len(shares) > 1 else "."
    if worst == 0:
        finding = f"{what} make up none of any year's abundance."
    return Check(name, bool(worst <= limits[0]), finding, advice, bool(worst > limits[1]))


def _broods(totals: pd.DataFrame, completed: bool) -> Check:
    shares, what = totals.set_index("year")["to_come_share"], "Fish that have yet to return"
    if completed:
        advice = "They are projected, so expect that year to be revised."
        return _graded("Complete broods", shares, PROJECTED_LIMITS, what, advice)
    advice = "They are left out of the totals. They can be projected (setting complete_broods)."
    return _graded("Complete broods", shares, UNCOUNTED_LIMITS, what, advice)


def _unsampled(by_age: pd.DataFrame) -> Check:
    abundance, years = by_age["abundance_millions"], by_age["year"]
    unsampled, what = abundance.where(by_age["genetic_share"].isna()), "Ages with no genetic sample"
    shares = unsampled.groupby(years).sum() / abundance.groupby(years).sum()
    advice = "Their share is assumed and has no error. Give it, with an SD, in the composition."
    return _graded("Genetic coverage", shares, UNSAMPLED_LIMITS, what, advice)


def _fit(data: str, p_value: float) -> Check:
    advice = {
        "ages": "Check the ageing of returns, or lower length_sample_weight.",
        "lengths": "Check length at age, which sets the weights, or estimate it (mean_length).",
        "catches": "Catchability, or the share of the fish within the region, may vary by year.",
    }
    shown = number(p_value, 2) if p_value >= LEAST_TAIL else f"below {LEAST_TAIL}"
    finding = (
        f"The posterior predictive p-value of the survey's {data} is {shown} "
        f"(criterion: at least {LEAST_TAIL})."
    )
    return caution(f"Fit to {data}", p_value >= LEAST_TAIL, finding, advice[data])


def _releases(early: pd.DataFrame) -> Check:
    impossible = early.loc[early["mean"] < 0, "brood_year"]
    finding = "No brood has more survivors than were released."
    if len(impossible):
        finding = f"More fish survived than were released in brood year {span(impossible)}."
    advice = "Check the releases' unit, and whether the returns include wild fish."
    return caution("Releases", impossible.empty, finding, advice)


def _slopes(tests: pd.DataFrame) -> Check:
    p_value = tests.set_index("hypothesis").at["Equal slopes", "p_value"]
    shown = "p < 0.001" if p_value < 0.001 else f"p = {number(p_value, 3)}"
    finding = f"The test of one length–weight slope for all years gives {shown}."
    advice = "Give each year's own line in length_weight.csv, in place of the table fish."
    return caution("Common slope", p_value >= SLOPE_TEST_LEVEL, finding, advice)
