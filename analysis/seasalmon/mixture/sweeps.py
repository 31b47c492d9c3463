"""The compiled sampler. Its state is the population of origin of each mixture fish.

Shares and allele frequencies are integrated out wherever they are conjugate, which makes a sweep
cheaper and the chain mix faster than drawing them would. Unsigned indices let loops be vectorised.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

NEGLIGIBLE = 1e-20  # fish
TOP_RANKS = 16  # nearly every proposal is among so many of a fish's populations
Copies = tuple[np.ndarray, np.ndarray]  # gene copies carried: (fish, allele) and (fish, locus)

_compiled = njit(cache=True, nogil=True, error_model="numpy")
_vectorised = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc"})


class Near(NamedTuple):
    """The fish that each population could well have sent, as a sparse matrix, for `_jump`."""

    starts: np.ndarray  # where each population begins in `fish` and `likelihood`
    fish: np.ndarray
    likelihood: np.ndarray
    floor: np.ndarray  # of each fish: the least likelihood that is near
    populations: np.ndarray  # those that might be absent from the mixture
    scales: np.ndarray  # of their proposals, in fish
    period: int  # sweeps to a jump


class Fish(NamedTuple):
    genes: np.ndarray  # (fish, locus, 2)
    mixture: np.ndarray
    likelihood: np.ndarray  # (population, fish), from the baseline alone
    guess: np.ndarray  # (mixture, population): rough shares, fixed, which shape the proposals
    ranking: np.ndarray  # (rank, fish): populations, by likelihood x guess
    cumulative: np.ndarray  # (rank, fish): their chances
    near: Near | None = None  # None for no jumps
    copies: Copies | None = None


class State(NamedTuple):
    origin: np.ndarray  # population of each fish
    members: np.ndarray  # (mixture, population): fish assigned
    weight: np.ndarray  # (mixture, population): proportional to the next fish's prior chances
    counts: np.ndarray  # (population, allele): prior + baseline + assigned fish, if `learn`
    totals: np.ndarray  # (population, locus): their sums
    unsampled: np.ndarray  # many-to-many: the part of each population in no sampled mixture
    visits: np.ndarray  # (fish, population): times found there


def carried(genes: np.ndarray, alleles: int) -> Copies | None:
    """None for haplotypes, which have a step of their own."""
    if genes.shape[1] == 1 and genes[:, 0, 1].max() < 0:
        return None
    held = np.zeros((len(genes), alleles + 1), np.uint8)  # missing copies fall in the last column
    for copy in range(2):
        held[np.arange(len(genes))[:, None], genes[..., copy]] += 1
    return held[:, :-1].copy(), (genes >= 0).sum(axis=2, dtype=np.uint8)


def run(
    fish: Fish,
    state: State,
    prior: np.ndarray,
    learn: bool,
    linked: bool,
    sweeps: int,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Fill `weights` (draw, mixture, population) with `state.weight` after every `sweeps` sweeps.

    With `learn`, mixture fish update the allele counts. With `linked` (many-to-many), weights are
    size x d; otherwise they are `prior` + members, the parameters of the shares' Dirichlet.
    """
    copies = (fish.copies or carried(fish.genes, state.counts.shape[1])) if learn else None
    # numba leaves uncompiled whatever only an argument that is None would reach.
    ranked = None if learn and copies is None else fish.cumulative
    _sweep(fish, ranked, fish.near, copies, state, prior, linked, sweeps, weights, rng)


@_compiled
def _sweep(
    fish: Fish,
    cumulative: np.ndarray | None,
    near: Near | None,
    copies: Copies | None,
    state: State,
    prior: np.ndarray,
    linked: bool,
    sweeps: int,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> None:
    genes, mixture, likelihood, guess, ranking = fish[:5]
    origin, members, weight, counts, totals, unsampled, visits = state
    mixtures, populations = weight.shape
    chances, favour = np.empty(populations), np.empty(len(origin))
    for sweep in range(len(weights) * sweeps):
        if near is not None and sweep % near.period == 0:
            _jump(fish, near, copies, state, prior, rng)
        if cumulative is not None:
            proposals = _propose(ranking, cumulative, rng)
        if copies is not None:
            for i in range(len(origin)):
                favour[i] = likelihood[proposals[i], i] / likelihood[origin[i], i]
        for i in range(len(origin)):
            m, old = mixture[i], origin[i]
            staying = weight[m, old] if linked else prior[old] + (members[m, old] - 1)
            if cumulative is None:  # Gibbs: the baseline alone seldom proposes a rare haplotype
                if likelihood[old - 1, i] == 0:  # its origin is known
                    continue
                haplotype, total = genes[i, 0, 0], 0.0
                for k in range(populations):
                    share, own = (staying, 1.0) if k == old else (weight[m, k], 0.0)
                    total += share * (counts[k, haplotype] - own) / (totals[k, 0] - own)
                    chances[k] = total
                target, new = rng.random() * total, 0
                for k in range(populations):  # a search would be mispredicted
                    new += chances[k] < target
                if new == old:
                    continue
                for k, step in ((old, -1), (new, 1)):
                    counts[k, haplotype] += step
                    totals[k, 0] += step
            if cumulative is not None:  # Metropolis-Hastings, with the costly stage last
                new = proposals[i]
                if new == old:
                    continue
                if rng.random() * staying * guess[m, new] > weight[m, new] * guess[m, old]:
                    continue
            if copies is not None:
                odds = _log_odds(copies, i, old, new, counts, totals)
                if rng.random() * favour[i] > np.exp(odds):
                    continue
                _move(copies, i, old, new, counts, totals)
            origin[i] = new
            members[m, old] -= 1
            members[m, new] += 1
            if not linked:
                weight[m, old], weight[m, new] = staying, prior[new] + members[m, new]
        if linked:
            _redistribute(weight, unsampled, members, prior[0], rng)
        if (sweep + 1) % sweeps == 0:
            for m in range(mixtures):
                for k in range(populations):
                    weights[sweep // sweeps, m, k] = weight[m, k]
            for i in range(len(origin)):
                visits[i, origin[i]] += 1


@_compiled
def _propose(ranking: np.ndarray, cumulative: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A population for each fish. In short loops over all fish, waits for memory overlap."""
    count, top = ranking.shape[1], min(TOP_RANKS, len(ranking) - 1)
    target, drawn = np.empty(count), np.zeros(count, np.int64)
    for i in range(count):
        target[i] = rng.random()
    for rank in range(top):
        for i in range(count):
            drawn[i] += cumulative[rank, i] <= target[i]
    for i in range(count):
        if drawn[i] == top:
            drawn[i] += np.searchsorted(cumulative[top:, i], target[i], "right")
    for i in range(count):
        drawn[i] = ranking[drawn[i], i]
    return drawn


@_vectorised
def _jump(
    fish: Fish,
    near: Near,
    copies: Copies | None,
    state: State,
    prior: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Switch whole populations in or out of the one mixture of a conditional or full model.

    Under a sparse prior, sweeps do that only once in thousands. Here the shares are independent
    gamma amounts, each proposed from its prior or, as often, from a Gamma(2) of its rough size.
    Near origins are summed out. The few fish whose origin is not near are held there, and count
    as prior, so that nothing is truncated; sweeps move them.
    """
    origin, members, weight = state.origin, state.members[0], state.weight[0]
    amount, alpha, blend = np.empty(len(prior)), prior.copy(), np.zeros(len(origin))
    for k in range(len(prior)):
        amount[k] = rng.standard_gamma(weight[k])
        if amount[k] > NEGLIGIBLE:
            _add(near, k, amount[k], blend)
    for i in range(len(origin)):
        if fish.likelihood[origin[i], i] < near.floor[i]:
            blend[i] = np.inf  # which no amount changes
            alpha[origin[i]] += 1
    for place, k in enumerate(near.populations):
        scale, from_prior = near.scales[place], rng.random() < 0.5
        proposal = rng.standard_gamma(alpha[k]) if from_prior else rng.standard_gamma(2.0) * scale
        change = proposal - amount[k]
        if abs(change) < NEGLIGIBLE:
            continue
        odds = _log_favour(amount[k], alpha[k], scale) - _log_favour(proposal, alpha[k], scale)
        end = near.starts[k + 1]
        for first in range(near.starts[k], end, 32):  # a logarithm for each fish would be slow
            product = 1.0
            for j in range(np.uint64(first), np.uint64(min(first + 32, end))):
                product *= max(0.0, 1 + change * near.likelihood[j] / blend[near.fish[j]])
            odds += np.log(product)
        accepted = np.log(rng.random()) < odds
        if copies is not None:
            accepted = accepted and _shift(
                fish, near, copies, state, k, proposal, amount, blend, rng
            )
        if accepted:
            amount[k] = proposal
            _add(near, k, change, blend)
    if copies is None:
        _redraw(near, origin, amount, blend, rng)
    members[:] = 0
    for k in origin:
        members[k] += 1
    for k in range(len(prior)):
        weight[k] = prior[k] + members[k]


@_compiled
def _add(near: Near, k: int, amount: float, blend: np.ndarray) -> None:
    starts, fish, likelihood = near[:3]
    for j in range(starts[k], starts[k + 1]):
        blend[fish[j]] += amount * likelihood[j]


@_compiled
def _redraw(
    near: Near, origin: np.ndarray, amount: np.ndarray, blend: np.ndarray, rng: np.random.Generator
) -> None:
    """Near origins afresh: a fish ends at the population that uses up a random part of `blend`."""
    starts, fish, likelihood = near[:3]
    for i in range(len(origin)):
        blend[i] *= rng.random()
    for k, size in enumerate(amount):
        if size > NEGLIGIBLE:
            for j in range(starts[k], starts[k + 1]):
                before = blend[fish[j]]
                blend[fish[j]] = after = before - size * likelihood[j]
                if min(before, -after) >= 0:
                    origin[fish[j]] = k


@_compiled
def _shift(
    fish: Fish,
    near: Near,
    copies: Copies,
    state: State,
    k: int,
    proposal: float,
    amount: np.ndarray,
    blend: np.ndarray,
    rng: np.random.Generator,
) -> bool:
    """The full model's second stage of a jump: is the new amount of population `k` accepted?

    The fewest fish enter or leave `k` that keep the origins' distribution under the conditional
    model. That is reversible there, so the odds are the ratio of the two models' likelihoods.
    """
    origin, likelihood, change = state.origin, fish.likelihood, proposal - amount[k]
    moves, odds = [], 0.0
    unmoved, luck = 1.0, rng.random()  # one random number serves until a fish moves
    for j in range(near.starts[k], near.starts[k + 1]):
        i, own = near.fish[j], near.likelihood[j]
        old, new = origin[i], k
        if blend[i] == np.inf or (old == k) == (change > 0):
            continue
        unmoved *= blend[i] / (blend[i] + change * own) * min(1.0, proposal / amount[k])
        if unmoved > luck:
            continue
        unmoved, luck = 1.0, rng.random()
        if old == k:
            target = rng.random() * (blend[i] - amount[k] * own)
            for other in fish.ranking[:, i]:
                if other != k and likelihood[other, i] >= near.floor[i]:
                    new, target = other, target - amount[other] * likelihood[other, i]
                    if target < 0:
                        break
        odds += _log_odds(copies, i, old, new, state.counts, state.totals)
        odds += np.log(likelihood[old, i] / likelihood[new, i])
        _move(copies, i, old, new, state.counts, state.totals)
        moves.append((i, new))
    accepted = np.log(rng.random()) < odds
    for i, new in moves:
        if accepted:
            origin[i] = new
        else:
            _move(copies, i, new, origin[i], state.counts, state.totals)
    return accepted


@_compiled
def _log_favour(amount: float, alpha: float, scale: float) -> float:
    """Log of the density of `_jump`'s proposal over that of the prior, less a constant."""
    ratio = (2 - alpha) * np.log(max(amount, 1e-300)) + amount * (1 - 1 / scale)
    ratio += math.lgamma(alpha) - 2 * np.log(scale)
    return max(ratio, 0.0) + np.log1p(np.exp(-abs(ratio)))


@_vectorised
def _log_odds(
    copies: Copies, i: int, old: int, new: int, counts: np.ndarray, totals: np.ndarray
) -> float:
    """Log likelihood of fish `i` in `new` less that in `old`, whose counts still include it."""
    result = 0.0
    for held, table, sign in ((copies[0], counts, 1), (copies[1], totals, -1)):
        first, width, end = 0, 256, held.shape[1]
        while first < end:
            product = 1.0
            for a in range(np.uint64(first), np.uint64(min(first + width, end))):
                n, there, here = held[i, a], table[new, a], table[old, a]
                above = there * (there + 1 if n == 2 else 1.0)
                below = (here - 1) * (here - 2 if n == 2 else 1.0)
                product *= above / below if n else 1.0
            if 1e-200 < product < 1e200 or width == 1:
                result, first = result + sign * np.log(product), first + width
            else:  # too near overflow
                width //= 2
    return result


@_compiled
def _move(
    copies: Copies, i: int, old: int, new: int, counts: np.ndarray, totals: np.ndarray
) -> None:
    for held, table in ((copies[0], counts), (copies[1], totals)):
        for k, sign in ((old, -1.0), (new, 1.0)):
            for a in range(held.shape[1]):
                table[k, a] += sign * held[i, a]


@_compiled
def _redistribute(
    weight: np.ndarray,
    unsampled: np.ndarray,
    members: np.ndarray,
    alpha: float,
    rng: np.random.Generator,
) -> None:
    """Metropolis steps on size x d, each trading one mixture's part against the unsampled part.

    d is Dirichlet, with `alpha` for each mixture and 1 for the unsampled part.
    """
    mixtures, populations = weight.shape
    for m in range(mixtures):
        total, sampled = 0.0, 0
        for k in range(populations):
            total += weight[m, k]
            sampled += members[m, k]
        for step in range(3 * populations):
            k = step % populations
            shape = members[m, k] + alpha
            jump = (rng.random() - 0.5) * 7 / np.sqrt(shape)
            proposal = weight[m, k] * np.exp(jump)
            change = proposal - weight[m, k]
            if change < unsampled[k]:
                odds = shape * jump - sampled * np.log(1 + change / total)
                if rng.random() < np.exp(odds):
                    weight[m, k] = proposal
                    unsampled[k] -= change
                    total += change
        # The likelihood ignores a mixture's overall size, so that can be drawn exactly.
        room = np.inf
        for k in range(populations):
            room = min(room, 1 + unsampled[k] / weight[m, k])
        factor = room * np.exp(np.log(1 - rng.random()) / (alpha * populations))
        for k in range(populations):
            unsampled[k] -= weight[m, k] * (factor - 1)
            weight[m, k] *= factor
