"""Draws from the posterior: of mean length at age, and then of the other parameters."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from seasalmon.biomass import model
from seasalmon.biomass.model import Parameters, Survey, log_likelihood
from seasalmon.biomass.priors import Priors, SharePriors
from seasalmon.inference import cut, independence, smc
from seasalmon.inference.parallel import generator
from seasalmon.inference.progress import each_with_progress

STEPS = np.linspace(-1, 1, 401)
PARTICLES = 150  # draws of selectivity, over which the mean lengths are averaged


@dataclass(frozen=True)
class MeanLengths:
    """Draws on a grid, so that their length shares are looked up and not computed."""

    grid_mm: np.ndarray  # (year, age, step)
    grid_shares: np.ndarray  # (year, age, length class, step)
    drawn: np.ndarray  # (year, age, draw): the step of each draw

    def pick(self, on_grid: np.ndarray) -> np.ndarray:
        """From (year, age, step) to (year, age, draw)."""
        return np.take_along_axis(on_grid, self.drawn, axis=2)

    def shares(self, steps: np.ndarray) -> np.ndarray:
        """From (year, age, draw) to (year, age, length class, draw)."""
        return np.take_along_axis(self.grid_shares, steps.astype(int)[:, :, None], axis=3)


@dataclass(frozen=True)
class Problem:
    survey: Survey
    priors: Priors
    shares: SharePriors
    composition: str  # "fixed", "cut" or "joint"
    lengths: MeanLengths | None = None  # if they are estimated


@dataclass(frozen=True)
class Posterior:
    """Chains stand end to end on the last axis."""

    parameters: Parameters
    reference_share: np.ndarray  # (year, age, draw)
    chains: int
    settled_share: float = 1.0  # see `inference.cut`

    def by_chain(self, values: np.ndarray) -> np.ndarray:
        """From (..., draw) to (chain, draw, ...)."""
        return np.moveaxis(values, -1, 0).reshape(self.chains, -1, *values.shape[:-1])


def sample(problem: Problem, genetic_shares: np.ndarray, chains: int, seed: int) -> Posterior:
    """One draw for each of `genetic_shares` (year, age, draw), which `joint` then updates."""
    tasks = enumerate(np.split(genetic_shares, chains, axis=2))
    runs = each_with_progress("Sampling", partial(_chain, problem, seed), tasks, threads=True)
    points, shares, settled = zip(*runs, strict=True)
    parameters = problem.priors.parameters(np.vstack(points))
    return Posterior(parameters, np.concatenate(shares, axis=2), chains, min(settled))


def _chain(
    problem: Problem, seed: int, task: tuple[int, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, float]:
    chain, shares = task
    uncertain, draws = problem.shares.sd > 0, shares.shape[2]
    rng = generator(seed, "biomass chain", chain)
    points = independence.sample(_fixed_target(problem), draws, rng)
    varies = problem.composition != "fixed" and uncertain.any()
    if not varies and problem.lengths is None:
        return points, shares, 1.0
    inputs, settled = special.logit(np.minimum(shares[uncertain].T, 1 - 1e-9)), 1.0
    if varies and problem.composition == "joint":
        # Only the shares are kept. The other parameters are drawn again given them, as in a cut,
        # whose proposal can follow the curve in selectivity.
        by_year = partial(_joint_density, problem)
        joint = cut.update_inputs(by_year, problem.shares.years, inputs, points, rng)
        inputs, settled = joint.draws, joint.settled_share
        shares = problem.shares.shares(inputs)
    if problem.lengths is not None:
        steps = problem.lengths.drawn[..., chain * draws : (chain + 1) * draws]
        inputs = np.hstack([inputs, steps.reshape(-1, draws).T])
    run = cut.sample(partial(_conditional_density, problem), inputs, points, rng)
    return run.draws, shares, min(settled, run.settled_share)


def _fixed_target(problem: Problem) -> smc.Target:
    survey, priors, shares = problem.survey, problem.priors, problem.shares.mean[..., None]
    return smc.Target(
        priors.draw,
        priors.log_density,
        lambda points: log_likelihood(survey, priors.parameters(points), shares).sum(axis=0),
    )


def _conditional_density(problem: Problem, points: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """`inputs` are the shares' logits, and then the steps of any estimated mean lengths."""
    survey, (logits, steps) = problem.survey, np.hsplit(inputs, [len(problem.shares.years)])
    if problem.lengths is not None:
        shares = problem.lengths.shares(steps.T.reshape(*problem.shares.mean.shape, -1))
        survey = replace(survey, length_shares=shares)
    parameters = problem.priors.parameters(points)
    by_year = log_likelihood(survey, parameters, problem.shares.shares(logits))
    return problem.priors.log_density(points) + by_year.sum(axis=0)


def _joint_density(problem: Problem, points: np.ndarray, logits: np.ndarray) -> np.ndarray:
    """A row for each year, then one for the parameters' prior."""
    parameters, shares = problem.priors.parameters(points), problem.shares.shares(logits)
    by_year = log_likelihood(problem.survey, parameters, shares)
    by_year += problem.shares.log_density(logits)
    return np.vstack([by_year, problem.priors.log_density(points)])


def sample_mean_lengths(
    survey: Survey, priors: Priors, at_age: np.ndarray, draws: int, rng: np.random.Generator
) -> MeanLengths:
    """`at_age` stacks the prior mean, its SD and the SD of individual lengths, by year and age."""
    mean_mm, prior_sd_mm, sd_mm = at_age[..., None]
    offset_mm = STEPS * np.where(prior_sd_mm > 0, 5 * prior_sd_mm + sd_mm, 0)
    grid_mm, scores = mean_mm + offset_mm, offset_mm / np.maximum(prior_sd_mm, 1e-9)
    length_mm, gear = survey.length_mm, Priors(priors.mean[-2:], priors.sd[-2:], (0.1, 1))
    shares = model.length_shares(length_mm, length_mm[1] - length_mm[0], grid_mm, sd_mm)

    def log_joint(points: np.ndarray) -> np.ndarray:
        drawn = gear.parameters(points)
        logs = model.log_selectivity(length_mm, drawn.selection_length_mm, drawn.selection_range_mm)
        return model.mean_length_log_posterior(scores, shares, logs, survey.counts)

    def log_likelihood(points: np.ndarray) -> np.ndarray:
        return special.logsumexp(log_joint(points), axis=2).sum(axis=(0, 1))

    run = smc.sample(smc.Target(gear.draw, gear.log_density, log_likelihood), PARTICLES, rng)
    below = special.softmax(log_joint(run.draws), axis=2).cumsum(axis=2)[:, :, :-1]
    uniform = rng.random((*grid_mm.shape[:2], 1, draws))
    steps = [(below[..., k % PARTICLES] < uniform[..., k]).sum(axis=2) for k in range(draws)]
    return MeanLengths(grid_mm, shares.swapaxes(2, 3), np.stack(steps, axis=2))
