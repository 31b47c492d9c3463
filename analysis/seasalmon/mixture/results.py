"""The tables of a genetic stock composition."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from seasalmon.core.result import Headline, Result, traced
from seasalmon.core.text import listing
from seasalmon.inference.diagnostics import monte_carlo_error, summarise
from seasalmon.inference.parallel import generator
from seasalmon.inference.summaries import long_table
from seasalmon.mixture import checks, model, posterior, sampler, separation
from seasalmon.mixture import sensitivity as cases
from seasalmon.mixture.inputs import Inputs
from seasalmon.mixture.model import MISSING
from seasalmon.mixture.posterior import Posterior
from seasalmon.mixture.sampler import Model

HEADLINE_MIXTURES, HEADLINE_GROUPS = 12, 3
UNUSED_SIZES = "The populations' sizes were not used: only the many-to-many model uses them."
YEAR = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?![0-9])")


def fit(inputs: Inputs, sensitivity: bool = True) -> Result:
    """The composition of each mixture by reporting group, with its draws and diagnostics."""
    settings = posterior.resolved(inputs)
    chosen = posterior.build(inputs, settings)
    fitted = posterior.estimate(inputs, chosen)
    origins = np.empty((len(inputs.genes), len(inputs.populations)))
    for run in fitted.runs:
        origins[np.isin(inputs.mixture_of_fish, run.mixtures)] = run.origins
    likeliest = _maximum_likelihood(inputs, chosen)
    genes, origin = inputs.baseline_fish or separation.deal(
        inputs.baseline, inputs.loci["ploidy"].to_numpy(), generator(settings.seed, "deal")
    )
    left_out = separation.leave_one_out(genes, origin, inputs.baseline, chosen.allele_prior)
    recovered = separation.pure_samples(inputs, chosen, fitted.runs, genes, origin)
    # The reported model is judged, at the size of the smallest mixture.
    tested = replace(left_out, recovered=recovered[min(recovered)].mean(axis=1))
    tables = {
        "composition": composition(inputs, fitted, likeliest),
        "populations": population_shares(inputs, fitted, likeliest),
        "groups": baseline_groups(inputs, chosen),
        "mixtures": mixture_samples(inputs, fitted),
        "loci": locus_fit(inputs, chosen, origins),
        "unknown_alleles": unknown_alleles(inputs),
        "assignments": assignments(inputs, chosen, origins),
        "probabilities": probabilities(inputs, origins),
        "separation": group_separation(inputs, tested).assign(
            sample_fish=min(recovered),
            recovered_by_maximum_likelihood=left_out.recovered.diagonal(),
        ),
        "confusion": confusion(inputs, tested),
        "recovery": recovery(inputs, recovered),
        "convergence": convergence(fitted),
        "stationarity": stationarity(fitted),
    }
    if sensitivity:
        tables["sensitivity"] = cases.sensitivity(inputs, fitted)
        tables["largest_changes"] = cases.largest_changes(tables["sensitivity"])
    latest = _latest(inputs.mixtures)
    unused_sizes = "size" in inputs.populations and settings.model != "many-to-many"
    return Result(
        inputs.record,
        tables,
        _headlines(tables["composition"], latest),
        _caveat(tables["separation"]),
        checks=checks.checks(tables, chosen.kind),
        notices=[UNUSED_SIZES] if unused_sizes else [],
        facts={
            "model": settings.model,
            "headline_mixture": latest[0],
            "allele_prior": settings.allele_prior,
            "allele_prior_copies": float(inputs.baseline.by_locus(chosen.allele_prior).mean()),
            "haplotypes": posterior.is_haplotypes(inputs),
            "differentiation": separation.fixation_index(inputs.baseline),
            "has_sizes": "size" in inputs.populations,
            "equal_sizes": bool(np.ptp(inputs.baseline.size) == 0),
            "has_baseline_fish": inputs.baseline_fish is not None,
        },
        draws=posterior.dataset(fitted.shares, inputs.mixtures, inputs.groups),
    )


def _maximum_likelihood(inputs: Inputs, chosen: Model) -> np.ndarray:
    """Shares (mixture, population). Haplotypes take the sample frequencies, as is customary;
    over many loci their zeros would rule out a fish's own population."""
    shares = []
    for mixture in range(len(inputs.mixtures)):
        here = inputs.mixture_of_fish == mixture
        likelihood = model.scaled(posterior.log_likelihoods(inputs, chosen, here))
        if posterior.is_haplotypes(inputs):
            unknown = likelihood.all(axis=1)
            likelihood[unknown] = inputs.baseline.frequencies().T[inputs.genes[here][unknown, 0, 0]]
        shares.append(model.maximum_likelihood(likelihood))
    return np.array(shares)


@traced()
def composition(inputs: Inputs, fitted: Posterior, likeliest: np.ndarray) -> pd.DataFrame:
    """`lower` and `upper` are the limits of the 95% credible interval."""
    return long_table(
        {"mixture": inputs.mixtures, "group": inputs.groups},
        **summarise(fitted.shares)[["mean", "sd", "lower", "upper", "median"]],
        monte_carlo_error=monte_carlo_error(fitted.shares),
        maximum_likelihood=inputs.baseline.by_group(likeliest),
    )


@traced()
def population_shares(inputs: Inputs, fitted: Posterior, likeliest: np.ndarray) -> pd.DataFrame:
    """For reference only: convergence and separation are checked for groups, not populations."""
    return long_table(
        {"mixture": inputs.mixtures, "population": inputs.populations["population"]},
        group=np.tile(inputs.populations["group"], len(inputs.mixtures)),
        mean=np.concatenate([run.population_shares for run in fitted.runs]),
        maximum_likelihood=likeliest,
    )


@traced("baseline", "populations", "settings")
def baseline_groups(inputs: Inputs, chosen: Model) -> pd.DataFrame:
    baseline, rng = inputs.baseline, generator(inputs.settings.seed, "prior")
    mean, sd = sampler.prior_moments(chosen, len(inputs.mixtures), rng)
    if inputs.baseline_fish:
        fish = np.bincount(inputs.baseline_fish[1])
    else:
        fish = baseline.fish(inputs.loci["ploidy"].to_numpy())
    return pd.DataFrame({"group": inputs.groups}).assign(
        populations=np.bincount(baseline.group),
        fish=baseline.by_group(fish).astype(int),
        prior_mean=mean,
        prior_sd=sd,
    )


@traced()
def mixture_samples(inputs: Inputs, fitted: Posterior) -> pd.DataFrame:
    used = inputs.fish.groupby("mixture", sort=False)["used"]
    lengths = [run.length for run in fitted.runs for _ in run.mixtures]
    table = pd.DataFrame({"fish": used.sum(), "fish_left_out": used.size() - used.sum()})
    table["warm_up_sweeps"] = [length.warm_up for length in lengths]
    table["kept_sweeps"] = [length.draws * length.thin for length in lengths]
    groups = fitted.convergence.groupby("mixture")
    worst = groups.agg(least_ess=("ess", "min"), largest_rhat=("rhat", "max"))
    return table.join(worst).reset_index()


@traced()
def locus_fit(inputs: Inputs, chosen: Model, origins: np.ndarray) -> pd.DataFrame:
    """Every locus of either file; for those used, the allele that fits worst over all mixtures."""
    misfit = separation.allele_misfit(inputs.genes, origins, inputs.baseline, chosen.allele_prior)
    alleles = inputs.alleles.rename(columns={"allele": "worst_allele"})
    alleles = alleles.assign(observed=misfit[0], expected=misfit[1], z_score=misfit[2])
    # Two alleles misfit equally, so rounding must not choose between them.
    worst = alleles.loc[alleles["z_score"].abs().round(6).groupby(inputs.baseline.locus).idxmax()]
    unknown = inputs.unknown_alleles.groupby("locus")["copies"].sum()
    unknown_copies = unknown.reindex(inputs.loci["locus"], fill_value=0).to_numpy(int)
    used = inputs.loci.assign(
        use="used",
        alleles=np.bincount(inputs.baseline.locus),
        mixture_copies=(inputs.genes != MISSING).sum(axis=(0, 2)) + unknown_copies,
        unknown_copies=unknown_copies,
    ).merge(worst, on="locus")
    unused = pd.DataFrame(inputs.unused_loci.items(), columns=["locus", "use"])
    return pd.concat([used, unused]) if len(unused) else used


@traced("baseline", "mixture")
def unknown_alleles(inputs: Inputs) -> pd.DataFrame:
    return inputs.unknown_alleles


def _by_fish(inputs: Inputs, values: np.ndarray) -> DataFrameGroupBy:
    """Fish counted under one haplotype are alike, so they share a row."""
    fish = inputs.fish[inputs.fish["used"]].reset_index(drop=True)
    return pd.DataFrame(values).groupby([fish["mixture"], fish["fish"]], sort=False)


@traced()
def assignments(inputs: Inputs, chosen: Model, origins: np.ndarray) -> pd.DataFrame:
    """Each fish's likeliest group, and the likeliest population within that group."""
    baseline, alike = inputs.baseline, _by_fish(inputs, origins)
    origins, genes = alike.mean().to_numpy(), inputs.genes[alike.head(1).index]
    by_group = baseline.by_group(origins)
    best = by_group.argmax(axis=1)
    population = np.where(baseline.group == best[:, None], origins, -1).argmax(axis=1)
    scores = separation.fish_scores(genes, population, baseline, chosen.allele_prior)
    table = alike.size().reset_index(name="count")
    return table.assign(
        group=np.array(inputs.groups)[best],
        probability=by_group.max(axis=1),
        population=inputs.populations["population"].to_numpy()[population],
        loci_scored=(genes[..., 0] != MISSING).sum(axis=1),
        z_score=scores if len(inputs.loci) > 1 else np.nan,
    )


@traced()
def probabilities(inputs: Inputs, origins: np.ndarray) -> pd.DataFrame:
    """Each fish's probability of each group; a group never drawn for it has no row."""
    by_group = _by_fish(inputs, inputs.baseline.by_group(origins)).mean()
    long = by_group.set_axis(pd.Index(inputs.groups, name="group"), axis=1).stack()
    return long[long > 0].rename("probability").reset_index()


@traced()
def group_separation(inputs: Inputs, left_out: separation.Separation) -> pd.DataFrame:
    fish, groups = left_out.assigned.sum(axis=1), np.array(inputs.groups)
    astray = np.where(np.eye(len(fish), dtype=bool), -1, left_out.recovered)
    return pd.DataFrame({"group": inputs.groups, "fish": fish}).assign(
        assigned_correctly=left_out.assigned.diagonal() / fish,
        recovered=left_out.recovered.diagonal(),
        confused_with=np.where(astray.max(axis=1) >= 5e-4, groups[astray.argmax(axis=1)], ""),
        confused_share=astray.max(axis=1),
    )


@traced()
def confusion(inputs: Inputs, left_out: separation.Separation) -> pd.DataFrame:
    pairs = {"true_group": inputs.groups, "group": inputs.groups}
    return long_table(pairs, fish_assigned=left_out.assigned, pure_sample_share=left_out.recovered)


@traced()
def recovery(inputs: Inputs, recovered: dict[int, np.ndarray]) -> pd.DataFrame:
    """The mean share recovered from pure samples, and the least and greatest among the samples."""
    return pd.DataFrame(
        (group, size, len(own), own.mean(), own.min(), own.max())
        for size in sorted(recovered)
        for group, own in zip(inputs.groups, recovered[size].diagonal(0, 0, 2).T, strict=True)
    ).set_axis(["group", "fish", "samples", "recovered", "least", "greatest"], axis=1)


@traced()
def convergence(fitted: Posterior) -> pd.DataFrame:
    return fitted.convergence


@traced()
def stationarity(fitted: Posterior) -> pd.DataFrame:
    """Heidelberger and Welch's test of the kept draws; `discard` is how many more it would drop."""
    return fitted.stationarity


def _series_and_year(mixture: str) -> tuple[str, int | None]:
    """A name less its year, if it holds just one: "2003 age 4" is "age 4" of 2003."""
    years = YEAR.findall(mixture)
    if len(years) != 1:
        return mixture, None
    sides = (side.strip(" _-/.,()") for side in YEAR.split(mixture))
    return " ".join(filter(None, sides)), int(years[0])


def _latest(mixtures: list[str]) -> list[str]:
    """The latest mixture of each series, by year and then by name, whatever the file's order."""

    def rank(mixture: str) -> tuple[int, str, str]:
        padded = re.sub("[0-9]+", lambda digits: digits[0].zfill(12), mixture.casefold())
        return _series_and_year(mixture)[1] or 0, padded, mixture

    latest: dict[str, str] = {}
    for mixture in sorted(mixtures, key=rank, reverse=True):
        latest.setdefault(_series_and_year(mixture)[0], mixture)
    return list(latest.values())


def _headlines(table: pd.DataFrame, latest: list[str]) -> list[Headline]:
    """The leading groups of the first of the `latest` mixtures, and the largest of each other."""
    headlines = []
    for mixture in latest[:HEADLINE_MIXTURES]:
        series, year = _series_and_year(mixture)
        groups = HEADLINE_GROUPS if mixture == latest[0] else 1
        for row in table[table["mixture"] == mixture].nlargest(groups, "mean").itertuples():
            headline = Headline(
                f"Share of {row.group}" + (f" in {series}" if series else ""),
                100 * row.mean,
                "%",
                year,
                lower=round(100 * row.lower, 2),  # or an absent group's would read 2e-09
                upper=100 * row.upper,
                interval="95% credible interval",
                monte_carlo_error=100 * row.monte_carlo_error,
                digits=2,
            )
            headlines.append(headline)
    return headlines


def _caveat(table: pd.DataFrame) -> str:
    weak = table["group"][table["recovered"] < checks.LEAST_RECOVERED]
    if len(table) == 1:
        return "The baseline has only one reporting group, so its share is 100% by construction."
    caveat = "Fish of a population that the baseline lacks are credited to those most like it"
    if len(weak):
        caveat += f", and large shares of {listing(weak, most=4)} are poorly recovered"
    return caveat + "."
