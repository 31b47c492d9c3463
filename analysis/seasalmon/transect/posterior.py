"""The model under its priors, handed to a sampler a year at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from seasalmon.inference import smc
from seasalmon.inference.parallel import generator
from seasalmon.inference.progress import each_with_progress
from seasalmon.transect import ages, model
from seasalmon.transect.model import Season
from seasalmon.transect.settings import TransectSettings

PARAMETERS = ("location", "spread")
DERIVED_DRAWS = 4000  # enough for shares given to the nearest percent
FIRST_SAMPLE_SIZE = 100  # of the fit from which the effective sample size is estimated
PROPOSAL_COMPONENTS = 8  # a year's posterior can have several peaks
LEAST_STOCKS_TO_SWEEP = 7  # fewer move faster all at once


@dataclass(frozen=True)
class Job:
    """One year, with all that its fit assumes."""

    season: Season
    sample_size: float
    settings: TransectSettings

    @property
    def location_bounds(self) -> tuple[float, float]:
        stations, margin = self.season.stations, self.settings.location_margin
        return stations[0] - margin, stations[-1] + margin

    def parameters(self, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Location and spread, uniform within their bounds where `normal` is standard normal.

        The sampler moves on that unbounded scale: an array (2 x stock, ...), locations first.
        """
        return self._stretched(*ndtr(normal).reshape(2, -1, *normal.shape[1:]))

    def _stretched(self, location: np.ndarray, spread: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        (first, last), (least, most) = self.location_bounds, self.settings.spread_bounds
        return first + (last - first) * location, least + (most - least) * spread

    def predict(self, location: np.ndarray, spread: np.ndarray) -> np.ndarray:
        shares = model.station_shares(self.season.stations, location, spread)
        return model.proportions(self.season, shares, self.settings.proportions)

    def fitted(self, location: np.ndarray, spread: np.ndarray) -> np.ndarray:
        """The predicted shares, scaled to stand beside the observed ones."""
        observed, form = self.season.catch_shares[:, :, None], self.settings.proportions
        return model.fitted_shares(self.predict(location, spread), observed, form)

    def target(self) -> smc.Target:
        def log_likelihood(points: np.ndarray) -> np.ndarray:
            predicted = self.predict(*self.parameters(np.ascontiguousarray(points.T)))
            return model.log_likelihood(self.season, predicted, self.sample_size)

        return smc.Target(
            lambda count, rng: rng.standard_normal((count, 2 * len(self.season.stocks))),
            lambda points: -0.5 * np.einsum("ni,ni->n", points, points),
            log_likelihood,
            self._sweep if len(self.season.stocks) >= LEAST_STOCKS_TO_SWEEP else None,
        )

    def _sweep(
        self, points: np.ndarray, power: float, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        from seasalmon.transect.sweeps import sweep  # numba is slow to import

        def curves_at(unit: np.ndarray) -> np.ndarray:
            return model.station_shares(self.season.stations, *self._stretched(*unit))

        unit = ndtr(points.T).reshape(2, -1, len(points))
        size, form = power * self.sample_size, self.settings.proportions
        unit = sweep(self.season, size, form, curves_at, unit, count, rng)
        return ndtri(unit.clip(1e-16, 1 - 1e-16)).reshape(-1, len(points)).T


@dataclass(frozen=True)
class Posterior:
    job: Job
    location: np.ndarray  # (stock, chain, draw)
    spread: np.ndarray
    weight_ess: float  # of the importance weights, in the worst run

    @property
    def season(self) -> Season:
        return self.job.season

    def pooled(self, most: int = DERIVED_DRAWS) -> tuple[np.ndarray, np.ndarray]:
        """Location and spread (stock, draw), evenly thinned to no more than `most` draws."""
        step = math.ceil(self.location[0].size / most)
        location, spread = (x.reshape(len(x), -1)[:, ::step] for x in (self.location, self.spread))
        return location, spread

    @cached_property
    def fitted(self) -> np.ndarray:
        """The posterior mean of the fitted shares of the catch (station, age)."""
        return self.job.fitted(*self.pooled()).mean(axis=2)

    @cached_property
    def evidence(self) -> ages.Evidence:
        return ages.evidence(self.season, self.fitted, self.job.sample_size)


def fit_jobs(jobs: Sequence[Job], label: str) -> list[Posterior]:
    """Each job's independent runs, as chains."""
    tasks = [(job, chain) for job in jobs for chain in range(job.settings.runs)]
    runs = iter(each_with_progress(label, _run, tasks, threads=True))
    posteriors = []
    for job in jobs:
        chains = [next(runs) for _ in range(job.settings.runs)]
        location, spread = job.parameters(np.stack([run.draws.T for run in chains], axis=1))
        posteriors.append(Posterior(job, location, spread, min(run.weight_ess for run in chains)))
    return posteriors


def _run(task: tuple[Job, int]) -> smc.Run:
    job, chain = task
    settings = job.settings
    rng = generator(settings.seed, "transect", job.season.year, chain)
    if settings.sampler == "sir":
        return smc.resample_prior(job.target(), settings.prior_draws, settings.particles, rng)
    return smc.sample(job.target(), settings.particles, rng, components=PROPOSAL_COMPONENTS)


@dataclass(frozen=True)
class FirstPass:
    """The terms of Eq. 6 at the posterior means of a first fit, kept by year to be pooled."""

    years: np.ndarray
    terms: np.ndarray  # (year, 1 + chain, 2): from all the draws, then from each chain's alone
    mean_fit: "FirstPass | None" = None  # the same at the mean of the fitted shares

    def sample_size(self, last_year: float = np.inf) -> float:
        return float(self._ratios(self.years <= last_year)[0])

    def sample_size_of(self, year: int) -> float:
        return float(self._ratios(self.years == year)[0])

    @property
    def monte_carlo_error(self) -> float:
        by_chain = self._ratios(slice(None))[1:]
        return float(by_chain.std(ddof=1) / np.sqrt(len(by_chain)))

    def _ratios(self, chosen: np.ndarray | slice) -> np.ndarray:
        variance, squared_error = self.terms[chosen].sum(axis=0).T
        return variance / np.maximum(squared_error, 1e-12)  # a perfect fit has no error


def first_pass(seasons: Sequence[Season], settings: TransectSettings) -> FirstPass:
    """One pass, as in the paper: repeating it lets the sample size drift upward."""
    settings = settings.model_copy(update={"particles": settings.particles // 2})
    jobs = [estimated_job(season, FIRST_SAMPLE_SIZE, settings) for season in seasons]
    years, terms, mean_terms = np.array([season.year for season in seasons]), [], []
    for fit in fit_jobs(jobs, "Estimating the sample size"):
        by_chain = np.mean([fit.location, fit.spread], axis=3)
        fitted = fit.job.fitted(*np.dstack([by_chain.mean(axis=2), by_chain]))
        observed = fit.season.catch_shares
        terms.append([model.sample_size_terms(observed, one) for one in np.moveaxis(fitted, 2, 0)])
        mean_terms.append([model.sample_size_terms(observed, fit.fitted)])
    return FirstPass(years, np.array(terms), FirstPass(years, np.array(mean_terms)))


def estimated_job(season: Season, sample_size: float, settings: TransectSettings) -> Job:
    """A year cannot weigh more than the fish that were caught in it, however close the fit."""
    return Job(season, min(sample_size, float(season.catch.sum())), settings)


def fit_seasons(
    seasons: Sequence[Season], settings: TransectSettings
) -> tuple[list[Posterior], FirstPass | None]:
    """The whole analysis: the sample size, unless it is given, and then each year."""
    first = None
    if settings.sample_size == "estimate":
        first = first_pass(seasons, settings)
        jobs = [estimated_job(season, first.sample_size(), settings) for season in seasons]
    else:
        jobs = [Job(season, settings.sample_size, settings) for season in seasons]
    return fit_jobs(jobs, "Locating stocks"), first


def with_settings(job: Job, **changes: object) -> Job:
    return replace(job, settings=job.settings.model_copy(update=changes))


def as_dataset(posteriors: Sequence[Posterior]) -> xr.Dataset:
    """Draws (chain, draw, year, stock); NaN where a stock had no run."""
    years = [
        xr.Dataset(
            {name: (("stock", "chain", "draw"), getattr(fit, name)) for name in PARAMETERS},
            {"stock": list(fit.season.stocks), "year": fit.season.year},
        )
        for fit in posteriors
    ]
    draws = xr.concat(years, "year", join="outer").sortby("stock").transpose("chain", "draw", ...)
    return draws.assign_coords({name: np.arange(draws.sizes[name]) for name in ("chain", "draw")})
