"""Metropolis moves of one or two stocks, at a cost that does not depend on how many there are.

The predicted catch is a sum over stocks, so a move changes only its own terms. Every move exchanges
two curves: a stock's with a trial curve that carries no fish, or with that of a stock of like run
and ages. The second kind crosses between peaks. Both proposals are symmetric and the prior is
uniform, so the likelihood alone decides.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numba import njit
from scipy.spatial.distance import pdist, squareform

from seasalmon.transect import model

BLOCK = 200  # particles moved together: few enough to stay in the processor's cache
PARTNERS = 8  # the stocks most like it, with which a stock exchanges curves
EXCHANGES_A_STOCK = 2  # in a sweep, on average
STEPS = (0.35, 1.5)  # of location and spread, as shares of their ranges, at unit information


def sweep(
    season: model.Season,
    sample_size: float,
    form: model.Form,
    curves_at: Callable[[np.ndarray], np.ndarray],
    unit: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """`unit` (2, stock, particle) after `count` sweeps through the stocks.

    It holds location and spread from 0 to 1 within their bounds; `curves_at` gives their
    `station_shares`.
    """
    stocks = len(season.stocks)
    weights = season.run_shares * model.vulnerability(season)
    counts = sample_size * season.catch_shares
    steps, chances, partners = _tuning(weights, sample_size)
    if form == "printed":  # its divisor is one more age, with a negative catch
        weights = np.column_stack([weights, season.run_shares.sum(axis=1)])
        counts = np.column_stack([counts, -counts.sum(axis=1)])
    elif season.effort is not None:  # and this divisor is one more station
        counts = np.vstack([counts, -counts.sum(axis=0)])
        curves_at = partial(_with_total, curves_at, season.effort)
    weights = np.vstack([weights, np.zeros_like(weights)])  # the trial curves follow the stocks'
    trials = np.arange(2 * stocks).reshape(2, stocks).T

    moved = []
    for block in np.array_split(unit, math.ceil(unit.shape[2] / BLOCK), axis=2):
        held = np.ascontiguousarray(np.tile(block, (1, 2, 1)))
        curves = np.ascontiguousarray(np.tile(curves_at(block), (2, 1, 1)))
        for _ in range(count):
            tried = np.abs(held[:, :stocks] + steps * rng.uniform(-1, 1, block.shape))
            held[:, stocks:] = np.minimum(tried, 2 - tried)  # reflected at both bounds
            curves[stocks:] = curves_at(held[:, stocks:])
            first = rng.choice(stocks, EXCHANGES_A_STOCK * stocks, p=chances)
            rank = (partners.shape[1] * rng.random(len(first)) ** 2).astype(int)
            pairs = np.vstack([trials, np.column_stack([first, partners[first, rank]])])
            hurdles = -rng.standard_exponential((len(pairs), block.shape[2]))
            predicted = weights[:stocks].T @ curves[:stocks].transpose(1, 0, 2)
            _exchange(held, curves, predicted, weights, counts, pairs, hurdles)
        moved.append(held[:, :stocks])
    return np.concatenate(moved, axis=2)


def _with_total(curves_at: Callable, effort: np.ndarray, unit: np.ndarray) -> np.ndarray:
    curves = curves_at(unit)
    return np.concatenate([curves, (effort @ curves)[:, None]], axis=1)


def _tuning(weights: np.ndarray, sample_size: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each stock's steps, its chance to begin an exchange, and its partners, the nearest first.

    They come from the data alone, never from the particles, so they cannot bias the posterior.
    """
    # A row's squared length is about the information in the catch on that stock's curve.
    signals = weights * np.sqrt(sample_size / (weights.sum(axis=0) + 1e-300))
    strengths = np.sqrt(1 + (signals**2).sum(axis=1))
    steps = np.minimum(1, np.outer(STEPS, 1 / np.linalg.norm(signals, axis=1).clip(1e-9)))
    distances = squareform(pdist(signals)) - np.eye(len(signals))
    partners = distances.argsort(axis=1, kind="stable")[:, 1 : 1 + PARTNERS]
    return steps[:, :, None], strengths / strengths.sum(), partners


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _exchange(
    held: np.ndarray,  # (2, stock, particle)
    curves: np.ndarray,  # (stock, station, particle)
    predicted: np.ndarray,  # (station, age, particle)
    weights: np.ndarray,  # (stock, age)
    counts: np.ndarray,  # (station, age)
    pairs: np.ndarray,  # (move, 2)
    hurdles: np.ndarray,  # (move, particle)
) -> None:
    """Exchange each pair's curves, in place, where the log likelihood gains more than the hurdle.

    Logarithms are slow, so they are taken only where bounds on the gain leave a doubt:
    log(new / old) = 2 atanh z, which lies beyond 2z + 2z³/3 by less than 2z⁵ / (5 - 5z²).
    """
    stations, ages = np.nonzero(counts)
    particles = held.shape[2]
    tried, least, most = predicted.copy(), np.empty(particles), np.empty(particles)
    for move in range(len(pairs)):
        one, other = pairs[move, 0], pairs[move, 1]
        for n in range(particles):
            least[n] = most[n] = -hurdles[move, n]
        for i, a in zip(stations, ages):  # noqa: B905 (numba has no strict)
            weight, count = weights[one, a] - weights[other, a], counts[i, a]
            for n in range(particles):
                old = predicted[i, a, n]
                change = weight * (curves[other, i, n] - curves[one, i, n])
                tried[i, a, n] = old + change
                z = change / (2 * old + change)
                square = z * z
                gain = count * z * (2 + square * (2 / 3))
                doubt = 0.4 * count * z * square * square / max(0.999 - square, 1e-100)
                # A fall that cancels digits is never accepted on the bounds, even in a divisor.
                least[n] += gain + min(doubt, 0.0) if z > -0.999 else -np.inf
                most[n] += gain + max(doubt, 0.0)
        for n in range(particles):
            if least[n] > 0 or most[n] <= 0:
                continue
            least[n] = -hurdles[move, n]
            for i, a in zip(stations, ages):  # noqa: B905
                if tried[i, a, n] < 0.001 * predicted[i, a, n]:  # so add the terms afresh
                    tried[i, a, n] = 0.0
                    for s in range(len(curves)):
                        source = other if s == one else one if s == other else s
                        tried[i, a, n] += weights[s, a] * curves[source, i, n]
                least[n] += counts[i, a] * np.log(tried[i, a, n] / predicted[i, a, n])
        for i, a in zip(stations, ages):  # noqa: B905
            for n in range(particles):
                new, old = tried[i, a, n], predicted[i, a, n]
                predicted[i, a, n] = new if least[n] > 0 else old
        _swap(curves[one], curves[other], least)
        for k in range(2):
            _swap(held[k, one : one + 1], held[k, other : other + 1], least)


@njit(cache=True, nogil=True)
def _swap(first: np.ndarray, second: np.ndarray, gain: np.ndarray) -> None:
    for i in range(len(first)):
        for n in range(len(gain)):
            one, other, taken = first[i, n], second[i, n], gain[n] > 0
            first[i, n], second[i, n] = other if taken else one, one if taken else other
