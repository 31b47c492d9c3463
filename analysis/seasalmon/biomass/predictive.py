"""Posterior predictive checks: the survey as it was, beside surveys simulated from the fit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seasalmon.biomass import model
from seasalmon.biomass.estimate import Estimate, log_catches, measured, tows
from seasalmon.core.result import traced
from seasalmon.inference.parallel import generator
from seasalmon.inference.summaries import limits, long_table

REPLICATES = 500


@dataclass(frozen=True)
class Surveys:
    """Lists by year. Simulated arrays have the replicates on their first axis."""

    years: list[int]
    counts: np.ndarray  # (year, age, length class)
    simulated_counts: list[np.ndarray]
    log_catches: list[np.ndarray]  # in rising order
    simulated_log_catches: list[np.ndarray]
    added_fish: int = 0  # to each catch, before its log was taken


def simulate(fitted: Estimate) -> Surveys:
    inputs, survey, drawn = fitted.inputs, fitted.problem.survey, fitted.posterior
    rng = generator(inputs.settings.seed, "biomass predictive")
    kept = np.linspace(0, drawn.reference_share.shape[2] - 1, REPLICATES).astype(int)
    parameters = (values[..., kept] for values in vars(drawn.parameters).values())
    mortality, length, spread, catchability = parameters
    if (means := fitted.problem.lengths) is not None:
        survey = replace(survey, length_shares=means.shares(means.drawn[..., kept]))
    abundance = model.surveyed_abundance(survey, mortality, drawn.reference_share[..., kept])
    selectivity = np.exp(model.log_selectivity(survey.length_mm, length, spread))

    counts, weight = measured(inputs), inputs.settings.length_sample_weight
    simulated_counts, caught = [], model.catch_shares(survey, selectivity, abundance)
    for year, shares in zip(counts, caught, strict=True):
        independent_fish = max(1, round(year.sum() * weight))
        sample = rng.multinomial(independent_fish, shares.reshape(-1, REPLICATES).T)
        simulated_counts.append(sample.reshape(-1, *year.shape) * year.sum() / independent_fish)

    selected = model.selected_abundance(survey, selectivity, abundance).sum(axis=1)
    catch = model.median_catch(survey, catchability, selected)
    if inputs.settings.catch_model == "negative_binomial":
        years, added_fish = zip(tows(inputs), catch, strict=True), 1
        logs = [np.log1p(year.simulate(mean, rng)) for year, mean in years]
    else:
        shape, scale = model.variance_posterior(survey, catch)
        log_sd = np.sqrt(scale / rng.standard_gamma(shape, scale.shape))
        by_year, added_fish = zip(np.log(catch), log_sd, survey.tows, strict=True), 0
        logs = [rng.normal(mean, sd, (count, REPLICATES)).T for mean, sd, count in by_year]
    ranked = [np.sort(year, axis=1) for year in logs]
    return Surveys(inputs.years, counts, simulated_counts, log_catches(inputs), ranked, added_fish)


@traced()
def lengths_by_age(surveys: Surveys, ages: list[int], length_mm: np.ndarray) -> pd.DataFrame:
    """The fish measured in each length class, beside the mean of the simulated surveys."""
    axes = {"year": surveys.years, "ocean_age": ages, "length_mm": length_mm}
    fitted = np.mean(surveys.simulated_counts, axis=1)
    return long_table(axes, observed=surveys.counts, fitted=fitted)


@traced()
def predictive(surveys: Surveys, ages: list[int], length_mm: np.ndarray) -> pd.DataFrame:
    """Fish at each age, fish in each length class, and the catch at each rank among the tows."""
    parts = []
    for y, year in enumerate(surveys.years):
        counts, simulated = surveys.counts[y], surveys.simulated_counts[y]
        # With a tow or two, the variance's vague prior can simulate a catch that overflows.
        logs = surveys.log_catches[y], np.minimum(surveys.simulated_log_catches[y], 100)
        catches, simulated_catches = (np.exp(log) - surveys.added_fish for log in logs)
        for data, at, observed, replicates in [
            ("ages", ages, counts.sum(axis=1), simulated.sum(axis=2)),
            ("lengths", length_mm, counts.sum(axis=0), simulated.sum(axis=1)),
            ("catches", range(1, len(catches) + 1), catches, simulated_catches),
        ]:
            part = long_table({"year": year, "data": data, "at": at}, observed=observed)
            parts.append(part.assign(median=np.median(replicates, axis=0), **limits(replicates.T)))
    return pd.concat(parts)


def p_values(surveys: Surveys) -> dict[str, float]:
    """The share of simulated surveys that lie as far from the prediction as the real one does."""
    counts = np.concatenate([surveys.counts[:, None], surveys.simulated_counts], axis=1)
    pairs = zip(surveys.log_catches, surveys.simulated_log_catches, strict=True)
    means = [np.append(observed.mean(), simulated.mean(axis=1)) for observed, simulated in pairs]
    # Square roots even out the variance of counts (the Freeman-Tukey statistic).
    found = {
        "ages": _p_value([np.sqrt(year.sum(axis=2)) for year in counts]),
        "lengths": _p_value([np.sqrt(year.reshape(len(year), -1)) for year in counts]),
        "catches": _p_value([year[:, None] / (year[1:].std() or 1) for year in means]),
    }
    if surveys.counts.shape[1] == 1:
        del found["ages"]  # one age cannot fail to fit
    return found


def _p_value(years: list[np.ndarray]) -> float:
    """Each array is (survey, statistic), with the real survey first."""
    surveys = np.hstack(years)
    distance = ((surveys - surveys[1:].mean(axis=0)) ** 2).sum(axis=1)
    return float(np.mean(distance >= distance[0]))
