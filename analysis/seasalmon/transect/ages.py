"""What the ages alone say of where stocks cross, whatever the shape of their profiles.

The normal curves are also fitted to the station totals, and can explain a second peak there by
giving it to a stock of the right size. Nothing here can. None of this is in the paper.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr

from seasalmon.transect.model import Season

LEAST_FREEDOM = 4  # degrees of it, for the ages' scatter to give their sample size
TINY = 1e-12


@dataclass(frozen=True)
class Evidence:
    sample_size: float  # the independent fish that the ages count for
    p_value: float  # of all stocks having one profile
    mean: np.ndarray  # (stock,): each one's mean station, among those fished
    covariance: np.ndarray
    prior_sd: float

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def offshore_probability(self) -> np.ndarray:
        variance = np.add.outer(self.sd**2, self.sd**2) - 2 * self.covariance
        return ndtr(np.subtract.outer(self.mean, self.mean) / np.sqrt(variance.clip(TINY)))


def age_regression(season: Season) -> tuple[np.ndarray, np.ndarray, float, float]:
    """@eq-transect-ages: each age's mean station is a weighted mean of the stocks' mean stations.

    Gives the weights (age, stock) and the ages' departures from the catch's mean station, both
    scaled to errors of variance 1 / n; then that mean and the catch's SD, in station units.
    """
    shares = season.catch_shares
    passing = shares if season.effort is None else shares / season.effort[:, None]
    profile = passing.sum(axis=1) / passing.sum()
    centre = season.stations @ profile
    offsets = season.stations - centre
    departures = offsets @ passing / passing.sum(axis=0).clip(TINY * passing.sum())
    # The catch's variance, and more where a few fish stand for a lightly fished station.
    variance = np.sum((offsets * profile) ** 2 / shares.sum(axis=1).clip(TINY))
    scale = np.sqrt(shares.sum(axis=0) / max(variance, TINY))
    weights = (season.run / season.run.sum(axis=0).clip(TINY)).T
    sd = np.sqrt(max(offsets**2 @ profile, TINY))
    return scale[:, None] * weights, scale * departures, centre, sd


def evidence(season: Season, fitted: np.ndarray, sample_size: float) -> Evidence:
    """`fitted` (station, age) and `sample_size` are the model's. That size also reflects the misfit
    to the station totals, so the ages take their own from their scatter where they can."""
    # If the stocks share a profile, so do the ages whatever the effort. The test needs none.
    weights, departures, *_ = age_regression(replace(season, effort=None))
    solution, _, rank, _ = np.linalg.lstsq(weights, departures, rcond=1e-9)
    explained, contrasts = np.sum((weights @ solution) ** 2), max(rank - 1, 1)
    scatter, freedom = _scatter(season, fitted, departures @ departures)
    if freedom >= LEAST_FREEDOM:
        fish = max(season.catch.sum(), sample_size)  # the catch may be an index
        sample_size = min(freedom / scatter, fish)
        f_test = fdtrc(contrasts, freedom, explained / contrasts * freedom / scatter)
        p_value = max(f_test, chdtrc(contrasts, fish * explained))
    else:
        p_value = chdtrc(contrasts, sample_size * explained)
    weights, departures, centre, sd = age_regression(season)
    # The prior: no stock is likely to lie further from the centre than single fish do.
    precision = sample_size * weights.T @ weights + np.eye(len(solution)) / sd**2
    covariance = np.linalg.inv(precision)
    mean = centre + sample_size * covariance @ weights.T @ departures
    return Evidence(float(sample_size), float(p_value), mean, covariance, sd)


def _scatter(season: Season, fitted: np.ndarray, trend: float) -> tuple[float, int]:
    """Pearson's chi-square for one fish, and its degrees of freedom: of the ages at each station
    about straight lines, which explain `trend` of it, or about the model if that is closer."""
    caught = np.ix_(season.catch.any(axis=1), season.catch.any(axis=0))
    observed, fitted = season.catch_shares[caught], fitted[caught]
    totals = observed.sum(axis=1, keepdims=True)
    uniform = totals * observed.sum(axis=0)
    modelled = totals * fitted / fitted.sum(axis=1, keepdims=True)
    total, about_model = (((observed - x) ** 2 / uniform).sum() for x in (uniform, modelled))
    stations, ages = observed.shape
    return max(min(total - trend, about_model), TINY), (stations - 2) * (ages - 1)
