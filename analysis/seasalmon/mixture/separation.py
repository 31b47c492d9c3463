"""How well the baseline tells the groups apart, and how well the mixtures fit it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from seasalmon.inference.parallel import generator
from seasalmon.mixture import model, posterior, sampler
from seasalmon.mixture.inputs import Inputs
from seasalmon.mixture.model import MISSING, Baseline
from seasalmon.mixture.sampler import Length, Model

FISH_AT_ONCE = 2000
PURE_SAMPLE_FISH = 500
DEALT_FISH = 500
SAMPLES_IN_ALL = 12  # pure samples, shared among the groups
ENOUGH_SAMPLES = 4  # but each group gets so many, or else PURE_SAMPLE_FISH
WARM_UP, DRAWS = 30, 50  # of a pure sample's chain, in draws as far apart as the reported fit's


@dataclass(frozen=True)
class Separation:
    assigned: np.ndarray  # (true group, likeliest group): fish
    recovered: np.ndarray  # (true group, group): shares estimated for a pure sample


def leave_one_out(
    genes: np.ndarray, origin: np.ndarray, baseline: Baseline, prior: np.ndarray
) -> Separation:
    """Treat each baseline fish as of unknown origin (Anderson, Waples and Kalinowski 2008).

    A fish is assigned with every group equally likely beforehand. A group's pure sample is its
    own fish, evenly thinned to PURE_SAMPLE_FISH, fitted by maximum likelihood.
    """
    groups = baseline.group.max() + 1
    even = model.share_prior(baseline, "groups")
    assigned, recovered = np.zeros((groups, groups), int), np.full((groups, groups), np.nan)
    typed = (genes[..., 0] != MISSING).any(axis=1)
    for group in np.unique(baseline.group[origin[typed]]):
        members = np.flatnonzero(typed & (baseline.group[origin] == group))
        pure = members[np.unique(np.linspace(0, len(members) - 1, PURE_SAMPLE_FISH).astype(int))]
        kept = []
        for block in np.array_split(members, math.ceil(len(members) / FISH_AT_ONCE)):
            logs = model.left_out_log_likelihood(genes[block], origin[block], baseline, prior)
            likelihood = model.scaled(logs)
            best = baseline.by_group(likelihood * even).argmax(axis=1)
            assigned[group] += np.bincount(best, minlength=groups)
            kept.append(likelihood[np.isin(block, pure)])
        shares = model.maximum_likelihood(np.concatenate(kept), tolerance=1e-5)
        recovered[group] = baseline.by_group(shares)
    return Separation(assigned, recovered)


def pure_samples(
    inputs: Inputs, chosen: Model, runs: list[posterior.Run], genes: np.ndarray, origin: np.ndarray
) -> dict[int, np.ndarray]:
    """By sample size, the reported model's posterior means (true group, sample, group).

    A pure sample takes the place of the smallest mixture, and of a much larger largest one.
    Its fish are drawn from the baseline's. Genotypes would be recognised by the baseline's own
    sampling noise, so each of them keeps its leave-one-out likelihood throughout the chain.
    """
    baseline, mixture_of_fish = chosen.baseline, inputs.mixture_of_fish
    tested = replace(chosen, fixed=not posterior.is_haplotypes(inputs))
    sizes = np.bincount(mixture_of_fish)
    if chosen.kind != "many-to-many":  # whose prior still weighs on large samples
        sizes = np.minimum(sizes, PURE_SAMPLE_FISH)
    places = {sizes.argmin(), sizes.argmax()} if sizes.max() > 2 * sizes.min() else {sizes.argmin()}
    groups = np.where((genes[..., 0] != MISSING).any(axis=1), baseline.group[origin], -1)
    recovered = {}
    for place in places:
        run = next(run for run in runs if place in run.mixtures)
        length = Length(WARM_UP * run.length.thin, DRAWS, run.length.thin)
        others = np.isin(mixture_of_fish, run.mixtures) & (mixture_of_fish != place)
        other_logs = posterior.log_likelihoods(inputs, chosen, others)
        mixture = np.r_[mixture_of_fish[others], np.full(sizes[place], place)] - run.mixtures[0]
        enough = min(math.ceil(PURE_SAMPLE_FISH / sizes[place]), ENOUGH_SAMPLES)
        samples = max(enough, SAMPLES_IN_ALL // len(inputs.groups))
        shares = np.empty((len(inputs.groups), samples, len(inputs.groups)))
        for group, sample in np.ndindex(shares.shape[:2]):
            rng = generator(inputs.settings.seed, "pure sample", inputs.groups[group], sample)
            drawn = rng.choice(np.flatnonzero(groups == group), sizes[place])
            logs = model.left_out_log_likelihood(
                genes[drawn], origin[drawn], baseline, chosen.allele_prior
            )
            all_genes = np.concatenate([inputs.genes[others], genes[drawn]])
            fish = sampler.prepare(tested, all_genes, mixture, np.concatenate([other_logs, logs]))
            chain = sampler.sample(tested, fish, length, rng)
            shares[group, sample] = chain.shares[:, mixture[-1]].mean(axis=0)
        recovered[int(sizes[place])] = shares
    return recovered


def fixation_index(baseline: Baseline) -> float:
    """Nei's F_ST over all loci: the share of the gene diversity that lies between populations."""
    scored = (baseline.by_locus(baseline.counts) > 0)[:, baseline.locus]
    frequencies = np.ma.array(baseline.frequencies(), mask=~scored)
    mean = frequencies.mean(axis=0)
    return float(frequencies.var(axis=0).sum() / max(np.sum(mean * (1 - mean)), 1e-12))


def deal(
    baseline: Baseline, ploidy: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Genotypes and origins for a baseline of counts: its gene copies, shuffled into fish."""
    fish = np.minimum(baseline.fish(ploidy), DEALT_FISH)
    genes = np.full((fish.sum(), len(ploidy), 2), MISSING, np.int32)
    alleles = np.split(np.arange(len(baseline.locus)), np.flatnonzero(np.diff(baseline.locus)) + 1)
    for counts, dealt in zip(baseline.counts, np.split(genes, np.cumsum(fish)[:-1]), strict=True):
        for locus, (own, copies) in enumerate(zip(alleles, ploidy, strict=True)):
            deck = rng.permutation(np.repeat(own, counts[own]))[: len(dealt) * copies]
            place = np.arange(len(deck))
            dealt[place // copies, locus, place % copies] = deck
    return genes, np.repeat(np.arange(len(fish)), fish)


def fish_scores(
    genes: np.ndarray, origin: np.ndarray, baseline: Baseline, prior: np.ndarray
) -> np.ndarray:
    """Each fish's log likelihood in `origin`, in standard deviations from that of true members."""
    frequencies = baseline.frequencies(prior)
    logs = np.log(frequencies)
    mean = baseline.by_locus(frequencies * logs)
    variance = baseline.by_locus(frequencies * logs**2) - mean**2
    # A heterozygote can arise in two ways, which adds log 2 to its two copies' terms.
    two, homozygosity = np.log(2), baseline.by_locus(frequencies**2)
    covariance = 2 * (mean * homozygosity - baseline.by_locus(frequencies**2 * logs))
    pair_mean = two * (1 - homozygosity)
    pair_variance = two**2 * homozygosity * (1 - homozygosity) + 2 * two * covariance
    scored = genes != MISSING
    copies, pairs = scored.sum(axis=2), scored[..., 1]
    observed = logs[origin[:, None, None], genes].sum(axis=(1, 2), where=scored)
    observed += two * (pairs & (genes[..., 0] != genes[..., 1])).sum(axis=1)
    expected = (copies * mean[origin] + pairs * pair_mean[origin]).sum(axis=1)
    spread = (copies * variance[origin] + pairs * pair_variance[origin]).sum(axis=1)
    return (observed - expected) / np.sqrt(np.maximum(spread, 1e-12))


def allele_misfit(
    genes: np.ndarray, origins: np.ndarray, baseline: Baseline, prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each allele's frequency among the fish, that expected from their `origins`, and the z-score.

    The variance counts the sampling of both the mixture and the baseline.
    """
    frequencies = baseline.frequencies(prior)
    copies = (origins.T @ (genes != MISSING).sum(axis=2))[:, baseline.locus]
    known = baseline.by_locus(baseline.counts + prior)[:, baseline.locus]
    total = np.maximum(copies.sum(axis=0), 1e-12)
    observed = np.bincount(genes[genes != MISSING], minlength=len(baseline.locus))
    expected = (copies * frequencies).sum(axis=0)
    variance = (copies * frequencies * (1 - frequencies) * (known + copies) / (known + 1)).sum(0)
    # One gene copy of variance more, so that a single rare allele is no outlier.
    return observed / total, expected / total, (observed - expected) / np.sqrt(variance + 1)
