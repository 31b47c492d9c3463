"""From checked inputs to draws of abundance and biomass."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from seasalmon.biomass import broods, model, posterior
from seasalmon.biomass.inputs import Inputs
from seasalmon.biomass.posterior import Posterior, Problem
from seasalmon.biomass.priors import Priors
from seasalmon.inference.parallel import generator


@dataclass(frozen=True)
class Estimate:
    inputs: Inputs
    problem: Problem
    posterior: Posterior
    abundance_millions: np.ndarray  # of all stocks (year, age, draw)
    biomass_kt: np.ndarray

    def dataset(self) -> xr.Dataset:
        parameters, by_chain = self.posterior.parameters, self.posterior.by_chain
        each = ("chain", "draw")
        variables = {
            "mortality": ((*each, "ocean_age"), by_chain(parameters.mortality)),
            "selection_length": (each, by_chain(parameters.selection_length_mm)),
            "selection_range": (each, by_chain(parameters.selection_range_mm)),
            "catchability": (each, by_chain(parameters.catchability)),
            "abundance": ((*each, "year"), by_chain(self.abundance_millions.sum(axis=1))),
            "biomass": ((*each, "year"), by_chain(self.biomass_kt.sum(axis=1))),
        }
        labels = {"year": self.inputs.years, "ocean_age": self.inputs.mortality_ages}
        return xr.Dataset(variables, labels)


def estimate(inputs: Inputs) -> Estimate:
    problem, settings = _problem(inputs, survey(inputs)), inputs.settings
    drawn = posterior.sample(problem, _genetic_shares(inputs), settings.chains, settings.seed)
    return _with_totals(inputs, problem, drawn)


def _problem(inputs: Inputs, data: model.Survey) -> Problem:
    """With draws of the mean lengths if they are estimated, and the survey at their means."""
    settings, sizes, means = inputs.settings, inputs.sizes, None
    if settings.mean_length == "estimated":
        columns = ["mean_mm", sizes.prior_sd_column, "sd_mm"]
        at_age = np.array([sizes.at_age(inputs.years, inputs.ages, name) for name in columns])
        draws, rng = settings.chains * settings.draws, generator(settings.seed, "biomass lengths")
        means = posterior.sample_mean_lengths(data, priors(inputs), at_age, draws, rng)
        middle = means.drawn.mean(axis=2, keepdims=True).round()
        data = replace(data, length_shares=means.shares(middle)[..., 0])
    shares = inputs.composition.priors(inputs.years, inputs.ages)
    return Problem(data, priors(inputs), shares, settings.composition, means)


def without_survey(fitted: Estimate) -> Estimate:
    """What returns, composition and the priors give with no tow and no measured fish."""
    inputs, data = fitted.inputs, fitted.problem.survey
    problem = _problem(inputs, replace(data, counts=np.zeros_like(data.counts)))
    shares = _genetic_shares(inputs)
    points = problem.priors.draw(shares.shape[2], generator(inputs.settings.seed, "biomass prior"))
    drawn = Posterior(problem.priors.parameters(points), shares, inputs.settings.chains)
    return _with_totals(inputs, problem, drawn)


def priors(inputs: Inputs) -> Priors:
    settings = inputs.settings
    mortality = map(settings.mortality_prior_at, inputs.mortality_ages)
    normals = [*mortality, settings.selection_length_prior, settings.selection_range_prior]
    mean, sd = np.array(normals).T
    return Priors(mean, sd, settings.catchability_range)


def survey(inputs: Inputs) -> model.Survey:
    settings, years, ages = inputs.settings, inputs.years, inputs.ages
    table = broods.brood_table(inputs.returns)
    if settings.complete_broods:
        table = table.fillna(0) + broods.projected(table)
    logs, is_counted = log_catches(inputs), settings.catch_model == "negative_binomial"
    return model.Survey(
        later_returns_millions=broods.later_returns(table, years, inputs.mortality_ages),
        length_mm=settings.length_mm,
        length_shares=inputs.sizes.length_shares(years, ages, settings),
        counts=measured(inputs) * settings.length_sample_weight,
        tows=np.array([len(year) for year in logs]),
        log_catch_mean=np.array([year.mean() for year in logs]),
        log_catch_squares=np.array([len(year) * year.var() for year in logs]),
        swept_share=settings.tow_area_km2 / settings.region_area_km2,
        variance_prior=settings.tow_variance_prior,
        surveyed=inputs.surveyed,
        count_curves=np.array([year.curve() for year in tows(inputs)]) if is_counted else None,
    )


def tows(inputs: Inputs) -> list[model.Counts]:
    """For each year, the catches, and the areas swept as multiples of the mean tow's."""
    mean_km2, prior = inputs.settings.tow_area_km2, inputs.settings.tow_variance_prior
    table = inputs.tows.assign(effort=inputs.tows.get("area_swept_km2", mean_km2) / mean_km2)
    years = (table[table["year"] == year] for year in inputs.years)
    return [model.Counts(t["catch"].to_numpy(), t["effort"].to_numpy(), prior) for t in years]


def log_catches(inputs: Inputs) -> list[np.ndarray]:
    """Per mean tow, for each year in rising order. Negative binomial catches have 1 added."""
    years, empty = tows(inputs), inputs.settings.zero_catch or 0
    if inputs.settings.catch_model == "negative_binomial":
        return [np.sort(np.log1p(year.catch / year.effort)) for year in years]
    return [np.sort(np.log(np.where(t.catch > 0, t.catch, empty) / t.effort)) for t in years]


def measured(inputs: Inputs) -> np.ndarray:
    """Fish by year, age and length class."""
    first, _, width = inputs.settings.length_classes
    classes = ((inputs.lengths["length_mm"] - first) / width).round()
    counts = inputs.lengths.groupby(["year", "ocean_age", classes])["count"].sum()
    axes = [inputs.years, inputs.ages, range(len(inputs.settings.length_mm))]
    cells = pd.MultiIndex.from_product(axes)
    return counts.reindex(cells, fill_value=0).to_numpy(float).reshape(cells.levshape)


def mean_weight_g(inputs: Inputs) -> np.ndarray:
    """By year and age: the sum over length in Eq. 4."""
    shares = inputs.sizes.length_shares(inputs.years, inputs.ages, inputs.settings)
    weight_g = inputs.sizes.weight_g(inputs.years, inputs.settings.length_mm)
    return model.mean_weight_g(shares, weight_g[:, None])


def counted_back(
    inputs: Inputs, years: list[int], mortality: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 1 (year, age, draw) from the returns on record, and from those projected to come."""
    table, ages = broods.brood_table(inputs.returns), inputs.mortality_ages
    recorded, projected = (
        model.reference_abundance(broods.later_returns(returns, years, ages), mortality)
        for returns in (table, broods.projected(table))
    )
    return recorded[:, inputs.surveyed], projected[:, inputs.surveyed]


def reference_millions(inputs: Inputs, years: list[int], mortality: np.ndarray) -> np.ndarray:
    """The reference stock (year, age, draw). Completed broods carry the projection's error."""
    recorded, projected = counted_back(inputs, years, mortality)
    if not inputs.settings.complete_broods:
        return recorded
    rng = generator(inputs.settings.seed, "biomass projection")
    factors = broods.projection_factors(broods.brood_table(inputs.returns), mortality.shape[1], rng)
    entry_years = np.subtract.outer(years, inputs.ages).astype(int).ravel()
    by_cohort = factors.reindex(entry_years, fill_value=1.0).to_numpy().reshape(projected.shape)
    return recorded + by_cohort * projected


def _genetic_shares(inputs: Inputs) -> np.ndarray:
    settings, years, ages = inputs.settings, inputs.years, inputs.ages
    draws = settings.chains * settings.draws
    if settings.composition == "fixed":
        return np.repeat(inputs.composition.priors(years, ages).mean[..., None], draws, axis=2)
    rng = generator(settings.seed, "biomass composition")
    return inputs.composition.reference_draws(years, ages, draws, rng)


def _with_totals(inputs: Inputs, problem: Problem, drawn: Posterior) -> Estimate:
    reference = reference_millions(inputs, inputs.years, drawn.parameters.mortality)
    abundance = model.all_stocks(reference, drawn.reference_share)
    biomass_kt = model.biomass_kt(abundance, drawn_weight_g(inputs, problem))
    return Estimate(inputs, problem, drawn, abundance, biomass_kt)


def drawn_weight_g(inputs: Inputs, problem: Problem) -> np.ndarray:
    """Mean weight (year, age, draw). It has one draw unless the mean lengths are estimated."""
    if problem.lengths is None:
        return mean_weight_g(inputs)[..., None]
    weight_g = inputs.sizes.weight_g(inputs.years, inputs.settings.length_mm)
    shares = problem.lengths.grid_shares.swapaxes(2, 3)
    return problem.lengths.pick(model.mean_weight_g(shares, weight_g[:, None, None]))
