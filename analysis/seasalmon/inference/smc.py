"""Samplers for any model with a prior that can be drawn from and a vectorised likelihood.

`sample` is adaptive tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006): particles
from the prior meet the likelihood raised to a power that climbs from 0 to 1, and are resampled
and moved at each stage. `resample_prior` is plain importance resampling, its one-stage ancestor.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from seasalmon.core.errors import FitError
from seasalmon.inference.proposal import Mixture, fit_mixture

KEPT_SHARE = 0.5  # of the effective size, at each rise in the power
STAGE_CORRELATION, FINAL_CORRELATION = 0.4, 0.1  # with where the moves began, at which they stop
MOVES_PER_PROPOSAL, MOST_PROPOSALS, MOST_STAGES = 10, 20, 500
MOST_SWEEPS = 50  # before each proposal is fitted
BATCH = 20_000  # prior draws that importance resampling evaluates at once


@dataclass(frozen=True)
class Target:
    """A posterior. Points are arrays (point, parameter); each log density is (point,).

    Mixing is best on a scale without bounds (logs, logits). `log_prior` may omit its constant and
    is -inf outside the support, where `log_likelihood` is never called.

    A model of many parameters can bring moves of its own: `sweep(points, power, count, rng)` gives
    the points after `count` passes that keep the prior times the likelihood to that power.
    """

    draw_prior: Callable[[int, np.random.Generator], np.ndarray]
    log_prior: Callable[[np.ndarray], np.ndarray]
    log_likelihood: Callable[[np.ndarray], np.ndarray]
    sweep: Callable[[np.ndarray, float, int, np.random.Generator], np.ndarray] | None = None


@dataclass(frozen=True)
class Run:
    """Equally weighted draws. Those with a common ancestor are neighbours, so that diagnostics
    made for Markov chains see their dependence. Treat independent runs as chains."""

    draws: np.ndarray  # (draw, parameter)
    log_evidence: float
    weight_ess: float  # effective size of the importance weights, at the worst stage


def sample(target: Target, particles: int, rng: np.random.Generator, *, components: int = 4) -> Run:
    """One run. Raise `components` of the proposal for curved or many-peaked posteriors."""
    cloud = _Cloud(target, target.draw_prior(particles, rng), components, rng)
    log_evidence, weight_ess = 0.0, float(particles)
    for _ in range(MOST_STAGES):
        weights, log_mean_weight = cloud.raise_power()
        log_evidence += log_mean_weight
        weight_ess = min(weight_ess, 1 / (weights @ weights))
        cloud.resample(weights)
        cloud.mix()
        if cloud.power == 1:
            return Run(cloud.points.T, log_evidence, weight_ess)
    raise FitError(
        f"The sequential Monte Carlo sampler did not converge in {MOST_STAGES} stages. "
        "Check that the priors allow values that could have given the data."
    )


def resample_prior(target: Target, prior_draws: int, draws: int, rng: np.random.Generator) -> Run:
    """Sampling-importance-resampling from the prior. Trust it only if `weight_ess` is large."""
    kept = target.draw_prior(draws, rng)
    log_total = log_squares = -np.inf
    origin = np.zeros(draws, dtype=int)
    for start in range(0, prior_draws, BATCH):
        batch = target.draw_prior(min(BATCH, prior_draws - start), rng)
        log_likelihood = _log_densities(target, batch.T)[1]
        if not np.isfinite(log_likelihood).any():
            continue
        weights, log_mean_weight = _normalise(log_likelihood)
        log_batch = log_mean_weight + np.log(len(batch))
        log_total = np.logaddexp(log_total, log_batch)
        log_squares = np.logaddexp(log_squares, 2 * log_batch + np.log(weights @ weights))
        # Each slot holds a weighted draw from all batches so far, so memory stays small.
        replaced = np.flatnonzero(rng.random(draws) < np.exp(log_batch - log_total))
        chosen = rng.choice(len(batch), len(replaced), p=weights)
        kept[replaced], origin[replaced] = batch[chosen], start + chosen
    _require_support(np.array([log_total]))
    weight_ess = float(np.exp(2 * log_total - log_squares))
    return Run(kept[np.argsort(origin)], float(log_total - np.log(prior_draws)), weight_ess)


class _Cloud:
    """The particles of one run, as columns, on their way from the prior to the posterior."""

    def __init__(
        self, target: Target, prior_draws: np.ndarray, components: int, rng: np.random.Generator
    ) -> None:
        self.target, self.components, self.rng = target, components, rng
        self.points = np.array(prior_draws.T, dtype=float, order="C")
        self.densities = _log_densities(target, self.points)
        _require_support(self.densities[1])
        self.power, self.step_size, self.first_sweeps = 0.0, 0.7, 1

    def raise_power(self) -> tuple[np.ndarray, float]:
        """Take the next stage's power, and return the particles' weights under it."""
        rise = _next_rise(self.densities[1], 1 - self.power)
        self.power = 1.0 if rise == 1 - self.power else self.power + rise
        return _normalise(rise * self.densities[1])

    def resample(self, weights: np.ndarray) -> None:
        """Systematic resampling, which keeps the ancestors in order."""
        cumulative = weights.cumsum()
        teeth = (1 - self.rng.random() + np.arange(len(weights))) / len(weights)
        ancestors = np.searchsorted(cumulative / cumulative[-1], teeth)
        self.points = self.points.take(ancestors, axis=1)
        self.densities = self.densities.take(ancestors, axis=1)

    def mix(self) -> None:
        """Move the particles until they have forgotten where they began.

        A proposal fitted to the very particles that it moves would narrow the posterior, so each
        half is moved by the other's. The first split keeps copies of a particle together. Later
        ones part them, so that the proposal learns of any corner where a family is stuck.
        """
        origin = np.vstack([self.points, self.densities[1]])
        middle = origin.shape[1] // 2
        halves = slice(None, middle), slice(middle, None)
        for _ in range(MOST_PROPOSALS):
            if self._sweep(origin):
                return
            mixed = []
            for moved, other in (halves, halves[::-1]):
                proposal = fit_mixture(self.points[:, other], self.components, self.rng)
                mixed.append(self._move(moved, proposal, origin))
            if all(mixed):
                return
            halves = slice(0, None, 2), slice(1, None, 2)

    def _sweep(self, origin: np.ndarray) -> bool:
        """The target's own moves; true once the particles are uncorrelated with their `origin`."""
        if self.target.sweep is None:
            return False
        # The more parameters, the more a fitted proposal costs and the less it moves them.
        most = min(MOST_SWEEPS, 1 + len(self.points) ** 2 // 80)
        start, done, count = _standardised(origin), 0, min(self.first_sweeps, most)
        while done < most:
            self.points = self.target.sweep(self.points.T, self.power, count, self.rng).T
            self.densities = _log_densities(self.target, self.points)
            done += count
            # Looking costs as much as a sweep, so the next stage first makes most of these.
            self.first_sweeps, count = max(1, 3 * done // 4), 1 + done // 3
            if self._has_forgotten(start, self.points, self.densities):
                return True
        return False

    def _move(self, half: slice, proposal: Mixture, origin: np.ndarray) -> bool:
        """A few Metropolis-Hastings moves; true once the half is uncorrelated with its `origin`.

        Independent draws jump between peaks. Local steps, tuned as they go, take over as far as
        the jumps are refused.
        """
        points, densities = self.points[:, half].copy(), self.densities[:, half].copy()
        start, count, rng = _standardised(origin[:, half]), points.shape[1], self.rng
        log_proposal, shares = proposal.evaluate(points)
        log_weight = densities[0] + self.power * densities[1] - log_proposal
        jump_every, mixed = 1, False
        for move in range(MOVES_PER_PROPOSAL):
            jump = move % jump_every == 0
            if jump:
                tried = proposal.draw(count, rng)
            else:
                tried = proposal.step(points, shares, self.step_size, rng)
            tried_densities = _log_densities(self.target, tried)
            log_proposal, tried_shares = proposal.evaluate(tried)
            tried_weight = tried_densities[0] + self.power * tried_densities[1] - log_proposal
            taken = np.flatnonzero(tried_weight - log_weight > -rng.standard_exponential(count))
            points[:, taken], densities[:, taken] = tried[:, taken], tried_densities[:, taken]
            shares[:, taken], log_weight[taken] = tried_shares[:, taken], tried_weight[taken]

            rate = len(taken) / count
            if jump:
                jump_every = 1 if rate > 0.3 else 2 if rate > 0.05 else MOVES_PER_PROPOSAL
            else:
                self.step_size = min(1.0, self.step_size * float(np.exp(rate - 0.35)))
            if mixed := self._has_forgotten(start, points, densities):
                break
        self.points[:, half], self.densities[:, half] = points, densities
        return mixed

    def _has_forgotten(self, start: np.ndarray, points: np.ndarray, densities: np.ndarray) -> bool:
        enough = FINAL_CORRELATION if self.power == 1 else STAGE_CORRELATION
        now = _standardised(np.vstack([points, densities[1]]))
        return bool(np.einsum("in,in->i", start, now).max() < enough + points.shape[1] ** -0.5)


def _log_densities(target: Target, points: np.ndarray) -> np.ndarray:
    """Rows of log prior and log likelihood, for points as columns. Undefined is impossible."""
    densities = np.full((2, points.shape[1]), -np.inf)
    with np.errstate(all="ignore"):
        densities[0] = target.log_prior(points.T)
        inside = np.isfinite(densities[0])
        if inside.all():
            densities[1] = target.log_likelihood(points.T)
        elif inside.any():
            densities[1, inside] = target.log_likelihood(points.T[inside])
    densities[~np.isfinite(densities)] = -np.inf
    return densities


def _require_support(log_likelihood: np.ndarray) -> None:
    if not np.isfinite(log_likelihood).any():
        raise FitError("The data have zero likelihood at every prior draw. Widen the priors.")


def _normalise(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Weights that sum to 1, and the log of their mean before scaling."""
    peak = log_weights.max()
    weights = np.exp(log_weights - peak)
    return weights / weights.sum(), float(peak + np.log(weights.mean()))


def _next_rise(log_likelihood: np.ndarray, most: float) -> float:
    """The rise in power that keeps `KEPT_SHARE` of the effective size, by bisecting its log."""
    possible = log_likelihood[np.isfinite(log_likelihood)]
    possible = possible - possible.max()

    def keeps_enough(rise: float) -> bool:
        weights = np.exp(np.maximum(rise * possible, -300))
        return weights.sum() ** 2 >= KEPT_SHARE * len(weights) * (weights @ weights)

    if keeps_enough(most):
        return most
    low, high = min(most, 0.1 / -possible.min()), most
    while high > 1.02 * low:
        middle = float(np.sqrt(low) * np.sqrt(high))
        low, high = (middle, high) if keeps_enough(middle) else (low, middle)
    return low


def _standardised(rows: np.ndarray) -> np.ndarray:
    """Centred rows of unit length, whose dot products are correlations."""
    centred = rows - rows[:, :1]  # so that a constant row is exactly zero
    centred -= centred.mean(axis=1, keepdims=True)
    return centred / (np.sqrt(np.einsum("in,in->i", centred, centred))[:, None] + 1e-300)
