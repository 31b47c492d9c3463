"""The posterior of every mixture: which model, which chains, and how long to run them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from seasalmon.inference import diagnostics
from seasalmon.inference.parallel import generator
from seasalmon.inference.progress import each_with_progress
from seasalmon.mixture import model, sampler, sweeps
from seasalmon.mixture.inputs import Inputs, Settings
from seasalmon.mixture.sampler import Chain, Length, Model
from seasalmon.mixture.stationarity import heidelberger_welch

MOST_THIN, MOST_FISH_SWEEPS_A_DRAW = 2048, 130_000  # where chains stop lengthening unasked
JUMP_WORTH = 4  # in sweeps: the conditional model needs so many times fewer
LEAST_TESTED_SHARE = 0.01  # rarer groups have spikes, not the autoregression that the test assumes
TEST_LEVEL, MOST_DISCARDS = 0.05, 3


@dataclass(frozen=True)
class Run:
    """The chains of mixtures that are fitted together: all if many-to-many, else one."""

    mixtures: list[int]
    length: Length
    shares: np.ndarray  # (chain, draw, mixture, group)
    population_shares: np.ndarray  # (mixture, population)
    origins: np.ndarray  # (fish of these mixtures, population)


@dataclass(frozen=True)
class Posterior:
    runs: list[Run]
    convergence: pd.DataFrame  # a row for each mixture and group
    stationarity: pd.DataFrame  # a row for each chain of each share tested

    @property
    def shares(self) -> np.ndarray:
        return np.concatenate([run.shares for run in self.runs], axis=2)


def is_haplotypes(inputs: Inputs) -> bool:
    return list(inputs.loci["ploidy"]) == [1]


def resolved(inputs: Inputs) -> Settings:
    """The settings, with each "auto" replaced by what suits these data."""
    settings, one_locus = inputs.settings, len(inputs.loci) == 1
    unlinked = "full" if one_locus else "conditional"
    automatic = {
        "model": "many-to-many" if "size" in inputs.populations else unlinked,
        "allele_prior": "pseudo-bayes" if one_locus else "uniform",
    }
    changes = {name: v for name, v in automatic.items() if getattr(settings, name) == "auto"}
    return settings.model_copy(update=changes)


def build(inputs: Inputs, settings: Settings) -> Model:
    """The model that `resolved` settings describe."""
    assert settings.model != "auto" and settings.allele_prior != "auto"
    baseline = inputs.baseline
    alleles = settings.allele_prior_weight * model.allele_prior(baseline, settings.allele_prior)
    shares = model.share_prior(baseline, settings.share_prior)
    if settings.model == "many-to-many":
        if "size" not in inputs.populations:
            baseline = replace(baseline, size=shares)
        shares = np.ones_like(shares)
    return Model(settings.model, baseline, alleles, settings.share_prior_weight * shares)


def together(inputs: Inputs, chosen: Model) -> list[list[int]]:
    mixtures = list(range(len(inputs.mixtures)))
    return [mixtures] if chosen.kind == "many-to-many" else [[m] for m in mixtures]


def log_likelihoods(inputs: Inputs, chosen: Model, fish: np.ndarray) -> np.ndarray:
    """Of some of the mixtures' fish in each population, given their genes and any known origin."""
    logs = model.log_likelihood(inputs.genes[fish], chosen.baseline, chosen.allele_prior)
    return logs if inputs.known is None else model.with_known(logs, inputs.known[fish])


def start(
    inputs: Inputs, chosen: Model, mixtures: list[int], chains: int
) -> tuple[sweeps.Fish, Sequence[np.random.Generator | Chain]]:
    """Seeds follow the mixtures' names, so that adding a mixture leaves the others' draws alone."""
    here = np.isin(inputs.mixture_of_fish, mixtures)
    mixture = inputs.mixture_of_fish[here] - mixtures[0]
    logs = log_likelihoods(inputs, chosen, here)
    fish = sampler.prepare(chosen, inputs.genes[here], mixture, logs)
    names = [inputs.mixtures[m] for m in mixtures]
    return fish, [generator(inputs.settings.seed, *names, chain) for chain in range(chains)]


def run(
    chosen: Model, fish: sweeps.Fish, sources: Sequence[np.random.Generator | Chain], length: Length
) -> list[Chain]:
    one_chain = partial(sampler.sample, chosen, fish, length)
    return each_with_progress("Mixture chains", one_chain, sources, threads=True)


def worth(kind: str) -> int:
    """Of one sweep of that model, in sweeps of the others."""
    return JUMP_WORTH if kind == "conditional" else 1


def estimate(inputs: Inputs, chosen: Model) -> Posterior:
    fits = (_converged(inputs, chosen, mixtures) for mixtures in together(inputs, chosen))
    runs, convergence, stationarity = zip(*fits, strict=True)
    return Posterior(list(runs), pd.concat(convergence), pd.concat(stationarity))


def _converged(
    inputs: Inputs, chosen: Model, mixtures: list[int]
) -> tuple[Run, pd.DataFrame, pd.DataFrame]:
    """Run on, with all before as warm-up, until a stretch mixes and does not drift."""
    settings, names = inputs.settings, [inputs.mixtures[m] for m in mixtures]
    fish, sources = start(inputs, chosen, mixtures, settings.chains)
    thin = settings.thin or int(np.clip(1000 // len(fish.genes), 4, 16)) // worth(chosen.kind)
    most_thin = settings.thin or min(MOST_THIN, MOST_FISH_SWEEPS_A_DRAW // len(fish.genes))
    can_pass = settings.chains * settings.draws > diagnostics.LEAST_ESS and len(inputs.groups) > 1
    warm_up, discards = settings.draws // 2 * thin, 0
    chains = run(chosen, fish, sources, Length(warm_up, settings.draws, thin))
    while True:
        shares = np.stack([chain.shares for chain in chains])
        convergence = _convergence(shares, names, inputs.groups)
        stationarity = _stationarity(shares, names, inputs.groups)
        mixed = all(check.passed for check in diagnostics.convergence_checks(convergence, ""))
        length = Length(warm_up, settings.draws, thin)
        if not mixed and can_pass and 4 * thin <= most_thin:
            thin *= 4
        elif stationarity["discard"].any() and discards < (MOST_DISCARDS if mixed else 1):
            discards += 1
        else:
            populations = np.mean([chain.population_shares for chain in chains], axis=0)
            origins = sum((chain.origins for chain in chains[1:]), chains[0].origins) / len(chains)
            return Run(mixtures, length, shares, populations, origins), convergence, stationarity
        warm_up += length.draws * length.thin
        chains = run(chosen, fish, chains, Length(0, settings.draws, thin))


def dataset(shares: np.ndarray, mixtures: list[str], groups: list[str]) -> xr.Dataset:
    return xr.Dataset(
        {"composition": (("chain", "draw", "mixture", "group"), shares)},
        coords={"mixture": mixtures, "group": groups},
    )


def _convergence(shares: np.ndarray, mixtures: list[str], groups: list[str]) -> pd.DataFrame:
    rows = []
    for m, g in np.argwhere(np.ptp(shares, axis=(0, 1)) != 0):
        mixing = diagnostics.ess_and_rhat(shares[:, :, m, g])
        rows.append((mixtures[m], groups[g], f"{groups[g]} in {mixtures[m]}", *mixing))
    return pd.DataFrame(rows, columns=["mixture", "group", "parameter", "ess", "rhat"])


def _stationarity(shares: np.ndarray, mixtures: list[str], groups: list[str]) -> pd.DataFrame:
    """The level is shared among the tests, or some sound chain would always fail by chance."""
    means = shares.mean(axis=(0, 1))
    tested = np.argwhere(means >= min(LEAST_TESTED_SHARE, means.max()))
    level, rows = TEST_LEVEL / (len(tested) * len(shares)), []
    for m, g in tested:
        for chain, draws in enumerate(shares[:, :, m, g], 1):
            test = heidelberger_welch(draws, level)
            rows.append((mixtures[m], groups[g], chain, *test))
    return pd.DataFrame(
        rows, columns=["mixture", "group", "chain", "passed", "discard", "p_value", "halfwidth"]
    )
