"""Samples of a single reporting group, fitted with the reported model at the sizes in hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core.result import traced
from seasalmon.inference.parallel import generator
from seasalmon.mixture import model, posterior, sampler
from seasalmon.mixture.inputs import Inputs
from seasalmon.mixture.model import MISSING
from seasalmon.mixture.sampler import Length, Model

Recovered = dict[int, np.ndarray]  # by sample size: posterior means (true group, sample, group)

SAMPLES_IN_ALL = 12  # shared among the groups
ENOUGH_FISH, ENOUGH_SAMPLES = 500, 4  # but each group gets one or the other
WARM_UP, DRAWS = 30, 50  # in draws, as far apart as those of the reported fit


def pure_samples(
    inputs: Inputs,
    chosen: Model,
    fitted: posterior.Posterior,
    baseline_fish: tuple[np.ndarray, np.ndarray],
) -> Recovered:
    """A pure sample takes the place of the smallest mixture, and of a much larger largest one.

    Its fish are drawn from the baseline's. Genotypes would be recognised by the baseline's own
    sampling noise, so each of them keeps its leave-one-out likelihood throughout the chain.
    """
    genes, origin = baseline_fish
    baseline, mixture_of_fish = chosen.baseline, inputs.mixture_of_fish
    tested = replace(chosen, fixed=not posterior.is_haplotypes(inputs))
    sizes = np.bincount(mixture_of_fish)
    if chosen.kind != "many-to-many":  # whose prior still weighs on large samples
        sizes = np.minimum(sizes, ENOUGH_FISH)
    places = {sizes.argmin(), sizes.argmax()} if sizes.max() > 2 * sizes.min() else {sizes.argmin()}
    groups = np.where((genes[..., 0] != MISSING).any(axis=1), baseline.group[origin], -1)
    recovered = {}
    for place in places:
        run = next(run for run in fitted.runs if place in run.mixtures)
        length = Length(WARM_UP * run.length.thin, DRAWS, run.length.thin)
        others = np.isin(mixture_of_fish, run.mixtures) & (mixture_of_fish != place)
        other_logs = posterior.log_likelihoods(inputs, chosen, others)
        mixture = np.r_[mixture_of_fish[others], np.full(sizes[place], place)] - run.mixtures[0]
        enough = min(math.ceil(ENOUGH_FISH / sizes[place]), ENOUGH_SAMPLES)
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


@traced()
def by_size(inputs: Inputs, recovered: Recovered) -> pd.DataFrame:
    """The mean share recovered, and the least and greatest among the samples."""
    return pd.DataFrame(
        (group, size, len(own), own.mean(), own.min(), own.max())
        for size in sorted(recovered)
        for group, own in zip(inputs.groups, recovered[size].diagonal(0, 0, 2).T, strict=True)
    ).set_axis(["group", "fish", "samples", "recovered", "least", "greatest"], axis=1)
