"""From labelled samples to the model's arrays, naming whatever the two files do not share."""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seasalmon.core.text import count, listing, percent
from seasalmon.mixture.model import MISSING
from seasalmon.mixture.samples import HAPLOTYPE, Counts, Genotypes, Samples, copy_columns
from seasalmon.tables import Folder

# Past these shares of a locus's gene copies, unknown alleles mean another coding.
MOST_UNKNOWN, MOST_UNKNOWN_HAPLOTYPES = 0.2, 0.5


@dataclass(frozen=True)
class Matched:
    """Both files on the loci that they share and the alleles that the baseline has."""

    alleles: pd.DataFrame  # locus, allele: the columns of `counts`
    ploidy: np.ndarray  # of each locus
    counts: np.ndarray  # (population, allele)
    genes: np.ndarray  # of the mixture fish
    baseline_genes: np.ndarray | None  # None for a baseline of counts
    unknown: pd.DataFrame  # locus, allele, copies: seen only in the mixtures


def as_fish(counts: Counts) -> Genotypes:
    """Haplotype counts as that many fish, each named after its haplotype."""
    order = np.argsort(pd.factorize(counts.table["sample"])[0], kind="stable")
    rows = counts.table.iloc[np.repeat(order, counts.table["count"].iloc[order])]
    copies = dict(zip(copy_columns(HAPLOTYPE), (rows["allele"], ""), strict=True))
    table = rows[["sample", "group"]].assign(fish=rows["allele"], **copies)
    return Genotypes(counts.file, table.astype(dict.fromkeys(copies, "category")), [HAPLOTYPE])


def shared_loci(
    folder: Folder, baseline: Samples, mixture: Genotypes, dropped: Collection[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """The mixture's name for each baseline locus to be used, and why each other one is not."""
    for locus in set(dropped).difference(baseline.loci, mixture.loci):
        folder.problem("settings", f'drop_loci names "{locus}", which no file has', "Correct it")
    unused, gone = dict.fromkeys(dropped, "dropped in the settings"), set(dropped)
    for names in _paired(baseline.loci, mixture.loci).items():
        if not gone.isdisjoint(names):
            gone.update(names)
    ours, theirs = ([x for x in one.loci if x not in gone] for one in (baseline, mixture))
    if len(ours) == len(theirs) == 1 and HAPLOTYPE in ours + theirs:
        return {ours[0]: theirs[0]}, unused
    shared = _paired(ours, theirs)
    if respelt := [f"{locus} = {alias}" for locus, alias in shared.items() if locus != alias]:
        folder.notice(f"Names read as the same locus: {listing(respelt, most=6)}.")
    matched = {*shared, *shared.values()}
    for where, own, other in [("baseline", ours, theirs), ("mixture", theirs, ours)]:
        alone = [locus for locus in own if locus not in matched]
        unused |= dict.fromkeys(alone, f"only in the {where}")
        if alone:
            near = difflib.get_close_matches(alone[0], set(other) - matched, 1, 0.8)
            hint = f' Is "{alone[0]}" the same as "{near[0]}"?' if near else ""
            listed = listing(alone, most=len(alone))
            folder.notice(f"Loci only in the {where}, and so not used: {listed}.{hint}")
    if not shared:
        fault = f"no locus is in both the mixture ({listing(theirs, most=4)}) and the baseline"
        folder.problem(mixture.file, f"{fault} ({listing(ours, most=4)})", "Name the loci alike")
    return shared, unused


def _paired(ours: list[str], theirs: list[str]) -> dict[str, str]:
    """Equal names; then names that differ only in case and punctuation, which R alters."""
    alike: dict[str, tuple[list[str], list[str]]] = {}
    for side, (own, other) in enumerate([(ours, theirs), (theirs, ours)]):
        for locus in set(own).difference(other):
            alike.setdefault(re.sub(r"[\W_]+", ".", locus.casefold()), ([], []))[side].append(locus)
    pairs = {a[0]: b[0] for a, b in alike.values() if len(a) == len(b) == 1}
    pairs |= {locus: locus for locus in theirs}
    return {locus: pairs[locus] for locus in ours if locus in pairs}


def match(
    folder: Folder,
    baseline: Samples,
    mixture: Genotypes,
    loci: dict[str, str],
    populations: pd.Index,
) -> Matched:
    known = {locus: sorted(baseline.totals(locus)) for locus in loci}
    alleles = pd.MultiIndex.from_tuples(
        [(locus, allele) for locus in loci for allele in known[locus]], names=["locus", "allele"]
    )
    if isinstance(baseline, Genotypes):
        own = _genes(baseline, known)
        origin = populations.get_indexer(baseline.table["sample"])
        each = (own[origin == population] for population in range(len(populations)))
        counts = np.array([np.bincount(g[g != MISSING], minlength=len(alleles)) for g in each])
    else:
        own, wide = None, baseline.table.pivot_table("count", "sample", alleles.names, "sum")
        counts = wide.reindex(populations, columns=alleles).fillna(0).to_numpy(np.int64).copy()
    ploidy = np.array([_ploidy(folder, baseline, mixture, *names) for names in loci.items()])
    genes = _genes(mixture, {alias: known[locus] for locus, alias in loci.items()})
    unknown = _unknown(folder, mixture, loci, known)
    return Matched(alleles.to_frame(index=False), ploidy, counts, genes, own, unknown)


def is_scored(samples: Samples, locus: str) -> bool:
    return bool(samples.totals(locus))


def _genes(fish: Genotypes, known: dict[str, list[str]]) -> np.ndarray:
    """(fish, locus, 2): each gene copy's place among the `known` alleles, a lone copy first."""
    genes, start = np.empty((len(fish.table), len(known), 2), np.int32), 0
    for j, (locus, alleles) in enumerate(known.items()):
        places = np.array(
            [c.cat.set_categories(alleles).cat.codes for c in fish.copies(locus)], int
        )
        places = np.where(places[0] < 0, places[::-1], places)
        genes[:, j] = np.where(places < 0, MISSING, places + start).T
        start += len(alleles)
    return genes


def _unknown(
    folder: Folder, mixture: Genotypes, loci: dict[str, str], known: dict[str, list[str]]
) -> pd.DataFrame:
    """The alleles that only the mixtures have. Many at one locus are a fault."""
    limit, unknown = MOST_UNKNOWN_HAPLOTYPES if len(loci) == 1 else MOST_UNKNOWN, []
    for locus, alias in loci.items():
        seen = mixture.totals(alias)
        new = sorted(seen.keys() - known[locus])
        unknown += [(locus, allele, seen[allele]) for allele in new]
        lost = sum(seen[allele] for allele in new)
        if lost > limit * seen.total() and (lost >= 10 or lost == seen.total() > 2):
            fault = (
                f"{percent(lost / seen.total())} of the gene copies are alleles "
                f"({listing(new, most=5)}) that the baseline lacks; it has "
                f"{listing(known[locus], most=5)}"
            )
            remedy = "Code the alleles alike in both files, or name the locus in drop_loci"
            folder.problem(mixture.file, fault, remedy, column=alias)
    if unknown:
        names = listing(a if locus == HAPLOTYPE else f"{a} at {locus}" for locus, a, _ in unknown)
        copies_lost = count(sum(n for *_, n in unknown), "gene copy", "gene copies")
        folder.notice(f"Alleles seen only in the mixtures were left out ({copies_lost}): {names}.")
    return pd.DataFrame(unknown, columns=["locus", "allele", "copies"])


def _ploidy(folder: Folder, baseline: Samples, mixture: Genotypes, locus: str, alias: str) -> int:
    """As in the mixture, which the baseline must not contradict."""
    diploid = (mixture.copies(alias)[1] != "").any()
    if isinstance(baseline, Genotypes):
        differs = diploid != (baseline.copies(locus)[1] != "").any()
    else:
        differs = diploid and locus == HAPLOTYPE
    if differs:
        here, there = ("diploid", "haploid") if diploid else ("haploid", "diploid")
        fault = f"the locus is {here} in the mixture but {there} in the baseline"
        folder.problem(mixture.file, fault, "Give a haploid marker once in both", column=alias)
    return 2 if diploid else 1
