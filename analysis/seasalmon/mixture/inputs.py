"""What the mixture method reads: a baseline, the mixtures, and optionally groups and sizes."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from seasalmon import tables
from seasalmon.core.record import Record
from seasalmon.core.text import count, listing
from seasalmon.mixture import formats, labels, matching
from seasalmon.mixture.loci import Layout
from seasalmon.mixture.model import MISSING, Baseline
from seasalmon.mixture.samples import HAPLOTYPE, Counts, Genotypes, Samples
from seasalmon.tables import Column, Folder, FolderLike, Table, fold

MOST_FISH_BY_POPULATIONS = 50_000_000
MOST_STORED_DRAWS = 200_000_000
LEAST_SHARE_PRIOR_WEIGHT = 0.1
POPULATIONS = Table(
    "populations",
    (formats.POPULATION, formats.GROUP, Column("size", "positive", optional=True)),
    key=("population",),
)


class Settings(tables.Settings):
    model: Literal["auto", "conditional", "full", "many-to-many"] = "auto"
    mixtures: list[str] = []  # noqa: RUF012 (pydantic copies defaults)
    drop_loci: list[str] = []  # noqa: RUF012
    missing_codes: list[str] = []  # noqa: RUF012
    first_locus: str | None = None
    columns_per_locus: Literal[1, 2] | None = None
    zero_is_missing: bool | None = None
    allele_prior: Literal["auto", "uniform", "pseudo-bayes"] = "auto"
    allele_prior_weight: float = Field(1.0, ge=0.01, le=1000)
    share_prior: Literal["populations", "groups"] = "populations"
    share_prior_weight: float = Field(1.0, ge=LEAST_SHARE_PRIOR_WEIGHT, le=10_000)
    chains: int = Field(4, ge=2, le=64)
    draws: int = Field(1000, ge=100, le=100_000)
    thin: int | None = Field(None, ge=1, le=10_000)


@dataclass(frozen=True)
class Inputs:
    record: Record
    settings: Settings
    baseline: Baseline
    populations: pd.DataFrame  # population, group, and size if given
    loci: pd.DataFrame  # locus, ploidy
    unused_loci: dict[str, str]  # each with the reason
    alleles: pd.DataFrame  # locus, allele
    unknown_alleles: pd.DataFrame  # locus, allele, copies
    fish: pd.DataFrame  # mixture, fish, used
    genes: np.ndarray  # of the fish used
    baseline_fish: tuple[np.ndarray, np.ndarray] | None  # genes and origin, unless only counts
    known: np.ndarray | None = None  # the population of each fish used, or -1 if it is not known

    @property
    def groups(self) -> list[str]:
        return list(self.populations["group"].unique())

    @property
    def mixtures(self) -> list[str]:
        return list(self.fish["mixture"].unique())

    @property
    def mixture_of_fish(self) -> np.ndarray:
        return pd.factorize(self.fish["mixture"])[0][self.fish["used"]]


def load(folder: FolderLike, **settings: Any) -> Inputs:
    """Read and check a data folder. Keywords override its settings.toml."""
    folder = Folder.of(folder, settings)
    chosen = folder.settings(Settings)
    listed = folder.optional(POPULATIONS)
    baseline, mixture = _read_samples(folder, chosen)
    # One sample of a file may be set against the only other, to see whether its fish fit there.
    one_file = bool(chosen.mixtures) and baseline.file == mixture.file
    populations = _populations(folder, baseline, listed, may_be_one=one_file)
    loci, unused = matching.shared_loci(folder, baseline, mixture, chosen.drop_loci)
    for locus, alias in list(loci.items()):
        if not (matching.is_scored(baseline, locus) and matching.is_scored(mixture, alias)):
            unused[locus] = "never scored in one of the files"
            folder.notice(f"The locus {locus} is {unused[locus]}, and was not used.")
            del loci[locus]
    if not loci:
        folder.stop(mixture.file, "no locus is scored in both files", "Add the genotypes")
    names = pd.Index(populations["population"])
    matched = matching.match(folder, baseline, mixture, loci, names)
    arrays = Baseline(
        counts=matched.counts,
        locus=pd.factorize(matched.alleles["locus"])[0],
        group=pd.factorize(populations["group"])[0],
        size=np.asarray(populations.get("size", np.ones(len(names))), float),
    )
    known = _known(folder, mixture, names)
    used = (matched.genes != MISSING).any(axis=(1, 2)) | (known >= 0)
    fish = mixture.table[["sample", "fish"]].rename(columns={"sample": "mixture"})
    fish = fish.reset_index(drop=True).assign(used=used)
    _check_coverage(folder, baseline.file, arrays, names, list(loci))
    _check_fish(folder, mixture.file, fish, arrays, chosen)
    origin = names.get_indexer(baseline.table["sample"])
    return Inputs(
        record=folder.done(),
        settings=chosen,
        baseline=arrays,
        populations=populations,
        loci=pd.DataFrame({"locus": list(loci), "ploidy": matched.ploidy}),
        unused_loci=unused,
        alleles=matched.alleles,
        unknown_alleles=matched.unknown,
        fish=fish,
        genes=matched.genes[used],
        baseline_fish=None if matched.baseline_genes is None else (matched.baseline_genes, origin),
        known=known[used] if known.max() >= 0 else None,
    )


def _read_samples(folder: Folder, settings: Settings) -> tuple[Samples, Genotypes]:
    """The baseline and the mixture fish, from two files or one. Raises if either is unusable."""
    layout = Layout(settings.first_locus, settings.columns_per_locus, settings.missing_codes)
    names = ["baseline", "mixture"] if folder.has("mixture", formats.ENDINGS) else ["baseline"]
    files = (formats.read(folder, name, settings.decimal, layout) for name in names)
    read = [samples for samples in files if samples is not None]
    if ways := labels.respellings(read):
        folder.notice(f"Labels read as the same allele: {listing(ways, most=6)}.")
    codes, zero_is_missing = settings.missing_codes, settings.zero_is_missing
    lettered = any(labels.names_haplotypes(samples, codes) for samples in read)
    read = [labels.clean(folder, samples, codes, zero_is_missing, lettered) for samples in read]
    if len(read) < len(names):
        folder.stop_at_faults()
    baseline, mixture = _split(folder, read[0], read[-1], settings.mixtures)
    if isinstance(mixture, Counts) and mixture.loci not in ([], [HAPLOTYPE]):
        fault = "allele counts can describe a baseline but not a mixture"
        folder.stop(mixture.file, fault, "Give each fish's genotype, or a table of haplotypes")
    baseline, mixture = _kept(folder, "baseline", baseline), _kept(folder, "mixture", mixture)
    if isinstance(mixture, Genotypes):
        return baseline, mixture
    totals = mixture.table.groupby("sample", sort=False)["count"].sum()
    for name in totals.index[totals == 0]:
        folder.problem(mixture.file, "the mixture has no fish", "Delete it", column=name)
    if totals.sum() > formats.MOST_GENE_COPIES:
        fault = f"the mixtures hold more than {formats.MOST_GENE_COPIES:,} fish"
        folder.stop(mixture.file, fault, "Give the numbers sampled, not expanded to the catch")
    return baseline, matching.as_fish(mixture)


def _split(folder: Folder, first: Samples, last: Samples, named: list[str]) -> list[Samples]:
    """Sources from the `first` file and mixtures from the `last`, which may be the same file."""
    parts = []
    for samples, role in (first, "sources"), (last, "mixtures"):
        roles = _roles(samples, named)
        keep = roles == role
        left = roles == "" if first is last else ~keep
        if others := listing(samples.table["sample"][left].unique(), ""):
            folder.notice(f"Not used from the {samples.file} file: {others}.")
        table = samples.table[keep].drop(columns="sample_type", errors="ignore")
        parts.append(replace(samples, table=table))
    sources, mixtures = (list(s.table["sample"].unique()) for s in parts)
    choices = list(last.table["sample"].unique())
    folder.named("mixtures", named, choices)
    both = [name for name in mixtures if fold(name) in set(map(fold, sources))]
    if both and "sample_type" not in last.table:
        fault = f"{listing(both)} would be both a source and a mixture"
        remedy = (
            'Remove each from one file, or name the mixtures in settings.toml: mixtures = ["…"]'
        )
        folder.problem(last.file, fault, remedy)
    if not mixtures and not named:
        remedy = 'Add a mixture file, or set mixtures = ["…"] in settings.toml, among '
        folder.problem(last.file, "no sample is marked as a mixture", remedy + listing(choices))
    if not sources:
        folder.problem(first.file, "no sample is a source", "Add the reference samples")
    if not (sources and mixtures):
        folder.stop_at_faults()
    return parts


def _roles(samples: Samples, named: list[str]) -> np.ndarray:
    """Mixtures are those `named`, or else marked by sample_type or by the name of the file.

    A marked fish is never a source, and a source that shares its name with marked fish stays one.
    """
    names = samples.table["sample"].map(fold)
    marked = samples.table.get("sample_type", pd.Series(samples.file, names.index)) == "mixture"
    wanted = names.isin(list(map(fold, named))) if named else marked
    is_source = ~marked & (~wanted | names.isin(names[marked]))
    return np.select([is_source, wanted], ["sources", "mixtures"], "")


def _kept(folder: Folder, name: str, samples: Samples) -> Samples:
    if isinstance(samples, Counts) and samples.loci != [HAPLOTYPE]:
        return samples  # the shared reader has kept it
    key = ["sample", "fish"] if isinstance(samples, Genotypes) else ["sample", "locus", "allele"]
    blank = ["group"] if (samples.table["group"] == "").all() else []  # noise in a list of changes
    kept = folder.keep(name, samples.table.drop(columns=blank), key)
    return replace(samples, table=kept.assign(**dict.fromkeys(blank, "")))


def _populations(
    folder: Folder, baseline: Samples, listed: pd.DataFrame | None, may_be_one: bool
) -> pd.DataFrame:
    """Each population's group (its own name, if nothing gives one), and its size if given."""
    pairs = baseline.table[["sample", "group"]].drop_duplicates()
    table = pairs.drop_duplicates("sample").rename(columns={"sample": "population"})
    if listed is None or "group" not in listed:
        fault = '{sample} is in the group "{group}" here and in another above'
        again = pairs[pairs.duplicated("sample")]
        folder.refuse_rows(baseline.file, again, fault, "Give a population one group")
        if (table["group"] == "").all():
            table["group"] = table["population"]
        blank = table[table["group"] == ""]
        folder.refuse_rows(baseline.file, blank, "{population} has no group", "Fill it in")
    if listed is not None:
        known = listed.set_index(listed["population"].map(fold)).drop(columns="population")
        keys = table["population"].map(fold)
        if absent := list(table["population"][~keys.isin(known.index)]):
            folder.stop("populations", f"there is no row for {listing(absent)}", "Add each")
        if extra := list(listed["population"][~known.index.isin(keys)]):
            folder.notice(f"In the populations file but not in the baseline: {listing(extra)}.")
        if "group" in listed and (table["group"] != "").any():
            folder.notice("The groups of the populations file replace those of the baseline.")
        if known.index.has_duplicates:
            folder.stop_at_faults()
        table = table.assign(**{c: known.loc[keys, c].to_numpy() for c in known})
    if table["group"].nunique() < 2 and not may_be_one:
        fault = f"the sources form only one group ({listing(table['group'].unique())})"
        folder.problem(baseline.file, fault, "Give at least two reporting groups to tell apart")
    return table.reset_index(drop=True)


def _known(folder: Folder, mixture: Genotypes, populations: pd.Index) -> np.ndarray:
    """The population of each fish whose origin is known, as from a tag; else -1."""
    given = mixture.table.get("known_collection", pd.Series("", mixture.table.index))
    known = populations.map(fold).get_indexer(given.map(fold))
    for row, name in given[(given != "") & (known < 0)].drop_duplicates().items():
        fault, remedy = f"{name} is not a population of the baseline", "Correct it, or write NA"
        folder.problem(mixture.file, fault, remedy, row, "known_collection")
    if known.max() >= 0:
        folder.notice(f"The origin of {(known >= 0).sum():,} mixture fish is taken as known.")
    return known


def _check_coverage(
    folder: Folder, file: str, baseline: Baseline, names: pd.Index, loci: list[str]
) -> None:
    unscored = baseline.by_locus(baseline.counts) == 0
    for name in names[unscored.all(axis=1)]:
        folder.problem(file, f"{name} has no gene copy at the loci used", "Remove the population")
    if gaps := [f"{loci[j]} in {names[k]}" for k, j in np.argwhere(unscored)]:
        folder.notice(
            "Never scored in a population, whose frequencies there are the prior's alone: "
            f"{listing(gaps, most=6)}. Consider drop_loci."
        )


def _check_fish(
    folder: Folder, file: str, fish: pd.DataFrame, baseline: Baseline, settings: Settings
) -> None:
    used = fish.groupby("mixture", sort=False)["used"].sum()
    for name in used.index[used == 0]:
        fault = f"no fish of the mixture {name} has an allele that the baseline has"
        folder.problem(file, fault, "Check its allele labels, or remove it")
    if lost := list(fish.loc[~fish["used"], "fish"]):
        folder.notice(
            f"Left out, having no allele that the baseline has: {count(len(lost), 'fish', 'fish')} "
            f"({listing(dict.fromkeys(lost), most=6)})."
        )
    if len(fish) * len(baseline.group) > MOST_FISH_BY_POPULATIONS:
        fault = f"fish times populations is more than {MOST_FISH_BY_POPULATIONS:,}"
        folder.problem(file, fault, "Assess the mixtures in several folders")
    stored = settings.chains * settings.draws * len(used) * (baseline.group.max() + 1)
    if stored > MOST_STORED_DRAWS:
        fault = f"chains x draws x mixtures x groups is more than {MOST_STORED_DRAWS:,}"
        folder.problem("settings", fault, "Lower draws, and raise thin instead")
