"""Allele labels: which spellings are one allele, and which mean that a copy is missing."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core.text import count, listing
from seasalmon.mixture.samples import HAPLOTYPE, Counts, Genotypes, Samples, copy_columns
from seasalmon.tables import Folder
from seasalmon.tables.cells import is_missing, spreadsheet_error

MISSING_CODES = ("?", "-9")  # beside a blank, NA and the like; "-" is often a deletion allele
ZERO_IN_DOUBT = "0 could be an allele or mean missing"
SAY_ZERO = "Set zero_is_missing = true or false in settings.toml"
Meanings = Callable[[Iterable[str]], dict[str, str]]  # of the labels of one locus


def canonical(label: str) -> str:
    """1, 01 and 1.0 are one allele. Other labels, such as 1.10 or a and A, stay as typed."""
    label = unicodedata.normalize("NFKC", label)
    if label.upper() in ("TRUE", "FALSE"):  # as R saves a column that holds only T
        return label[0].upper()
    if re.fullmatch(r"[0-9](\.[0-9]+)?[eE]\+0?[0-9]", label):  # a spreadsheet's scientific format
        label = f"{float(label):.15g}"
    whole = re.fullmatch(r"(-?)0*([0-9]+)(?:[.,]0+)?", label)
    return whole[1] + whole[2] if whole else label


def respellings(samples: Collection[Samples]) -> list[str]:
    """Each allele that is spelt in several ways, as "01 = 1"."""
    typed = {label for one in samples for locus in one.loci for label in one.totals(locus)}
    spellings: dict[str, list[str]] = {}
    for label in sorted(typed):
        spellings.setdefault(canonical(label), []).append(label)
    return [" = ".join(ways) for ways in spellings.values() if len(ways) > 1]


def clean(
    folder: Folder,
    samples: Samples,
    missing_codes: Collection[str],
    zero_is_missing: bool | None,
    lettered: bool = False,
) -> Samples:
    """The samples with canonical labels, and "" for every missing gene copy.

    N among bases is a base not called, unless the alleles are `lettered` haplotypes.
    """
    missing = [*missing_codes, "0"] if zero_is_missing else missing_codes
    doubt_zero = zero_is_missing is None and bool(meaning("0", missing))

    def meanings(labels: Iterable[str]) -> dict[str, str]:
        alleles = {label: meaning(label, missing) for label in labels}
        uncalled = ("N", "n") if _are_bases(alleles.values()) and not lettered else ()
        return {label: "" if allele in uncalled else allele for label, allele in alleles.items()}

    if isinstance(samples, Counts):
        return _clean_counts(folder, samples, meanings, doubt_zero)
    return _clean_genotypes(folder, samples, meanings, doubt_zero)


def meaning(label: str, missing_codes: Collection[str]) -> str:
    """The allele that a label stands for, or "" if it means missing."""
    is_code = canonical(label) in (*MISSING_CODES, *map(canonical, missing_codes))
    return "" if is_code or is_missing(label) else canonical(label)


def names_haplotypes(samples: Samples, missing_codes: Collection[str]) -> bool:
    """Whether a file has one marker, whose alleles are not bases."""
    if len(samples.loci) != 1:
        return False
    alleles = (meaning(label, missing_codes) for label in samples.totals(samples.loci[0]))
    return samples.loci == [HAPLOTYPE] or not _are_bases(alleles)


def _are_bases(alleles: Iterable[str]) -> bool:
    return set(map(str.upper, alleles)) <= {"", *"0ACGTN-"}


def _clean_counts(folder: Folder, counts: Counts, meanings: Meanings, doubt_zero: bool) -> Counts:
    typed = counts.table["allele"]
    alleles = typed.groupby(counts.table["locus"]).transform(lambda a: a.map(meanings(set(a))))
    if codes := listing(typed[alleles == ""].unique(), ""):
        folder.notice(f"Counts of {codes} in the {counts.file} file were left out as missing.")
    table = counts.table.assign(allele=alleles).query("allele != ''")
    if doubt_zero:
        zeros = table.query("allele == '0' and count > 0")
        folder.refuse_rows(counts.file, zeros[:1], ZERO_IN_DOUBT, SAY_ZERO)
    repeats = table[table.duplicated(["sample", "locus", "allele"])]
    folder.refuse_rows(counts.file, repeats, "allele {allele} has two rows", "Combine them")
    return replace(counts, table=table)


def _clean_genotypes(
    folder: Folder, genotypes: Genotypes, meanings: Meanings, doubt_zero: bool
) -> Genotypes:
    name, rows = genotypes.file, genotypes.table.index
    columns, zeros, halves, doubtful = {}, 0, 0, []
    for locus in genotypes.loci:
        labels, codes = _coded(genotypes.copies(locus), meanings)
        if doubt_zero:
            zero = codes == labels.searchsorted("0")
            codes[zero] = 0
            zeros += zero.sum()
            # A missing genotype is 0 twice, and a haploid marker has more than one allele.
            if codes[1].any():
                odd = (zero[::-1] & (codes > 0)).any(axis=0)
            else:
                odd = zero[0] & (len(np.unique(codes[codes > 0])) == 1)
            doubtful += [(row, locus) for row in rows[odd][:1]]
        if codes[1].any():
            halves += ((codes > 0).sum(axis=0) == 1).sum()
        codes = np.where(codes[0] == 0, codes[::-1], codes)  # a lone copy stands first
        for column, own in zip(copy_columns(locus), codes, strict=True):
            columns[column] = pd.Categorical.from_codes(own, labels)
    for row, locus in doubtful[:1]:
        folder.problem(name, ZERO_IN_DOUBT, SAY_ZERO, row, locus)
    if zeros:
        folder.notice(f"0 was read as missing in the {name} file ({count(zeros, 'cell')}).")
    if halves:
        folder.notice(
            f"The {name} file has {count(halves, 'half-scored genotype')}; the one copy is used."
        )
    about = genotypes.table.drop(columns=list(columns))
    cleaned = replace(genotypes, table=about.join(pd.DataFrame(columns, index=rows)))
    _check_labels(folder, cleaned)
    _check_heterozygotes(folder, cleaned)
    return cleaned


def _coded(copies: Collection[pd.Series], meanings: Meanings) -> tuple[np.ndarray, ...]:
    """A locus's labels, "" first, and the place among them of each gene copy (2, fish)."""
    alleles = meanings(label for c in copies for label in c.cat.categories)
    labels = np.unique(["", "0", *alleles.values()])
    codes = [labels.searchsorted(c.cat.categories.map(alleles))[c.cat.codes] for c in copies]
    return labels, np.array(codes)


def _check_labels(folder: Folder, genotypes: Genotypes) -> None:
    """Stray text must not pass for a rare allele."""
    for locus in genotypes.loci:
        copies, (first, second) = genotypes.totals(locus), genotypes.copies(locus)
        texts = [label for label in copies if not re.fullmatch(r"[0-9]+([.,][0-9]+)?", label)]
        is_numeric = 2 * sum(copies[label] for label in texts) < copies.total()
        for label in texts:
            if error := spreadsheet_error(label):
                fault, remedy = error.fault, error.remedy
            elif re.fullmatch(r"[\w-]+[/:|][\w-]+", label):
                fault = f'"{label}" is a genotype, not one allele'
                remedy = "Split it over the locus's two columns"
            elif label.startswith("#") or is_numeric:
                fault = f'"{label}" is unlike the other alleles'
                remedy = "Correct it, or list it in missing_codes"
            else:
                continue
            row = ((first == label) | (second == label)).idxmax()
            folder.problem(genotypes.file, fault, remedy, row, locus)


def _check_heterozygotes(folder: Folder, genotypes: Genotypes) -> None:
    """An unknown code for missing, or a haploid locus typed twice, shows as no heterozygotes."""
    paired: set[str] = set()
    alone: Counter[str] = Counter()
    doubled = []
    for locus in genotypes.loci:
        first, second = genotypes.copies(locus)
        differ = (first != second) & (second != "")
        paired.update(first[differ].unique(), second[differ].unique())
        twins = second[~differ & (second != "")]
        alone.update(list(twins.unique()))
        if not differ.any() and len(twins) - twins.value_counts().max() >= 10:
            doubled.append(locus)
    for label, loci in alone.items():
        # Bases and small numbers are real alleles, which a few fish may well carry only twice.
        is_odd = loci >= 3 or (paired <= set("ACGT-") and re.fullmatch("[^ID-]", label))
        if label not in paired and paired and not re.fullmatch("[ACGT0-8]", label) and is_odd:
            fault = (
                f'"{label}" stands at {count(loci, "locus", "loci")} but never in a heterozygote'
            )
            remedy = f'If it means missing, set missing_codes = ["{label}"]; if not, rename it'
            folder.problem(genotypes.file, fault, remedy)
    if doubled:
        folder.notice(
            f"No fish of the {genotypes.file} file is a heterozygote at {listing(doubled)}. "
            "A haploid marker must be given once, or its evidence counts twice."
        )
