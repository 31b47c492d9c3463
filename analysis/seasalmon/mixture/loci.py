"""Which columns of a table of fish are loci, and whether a locus has one column or two."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from seasalmon.core.text import listing
from seasalmon.mixture.labels import meaning
from seasalmon.tables import fold
from seasalmon.tables.cells import BadCell, as_text
from seasalmon.tables.faults import toml

_IUPAC = {"R": "AG", "Y": "CT", "S": "CG", "W": "AT", "K": "GT", "M": "AC"}
_BASES = set("ACGT")
_LETTERS = re.compile(r"([ACGTNID0?-])[ /:|]?([ACGTNID0?-])", re.IGNORECASE)
_PARTED = re.compile(r"([\w?.-]+) ?[/:|] ?([\w?.-]+)")
_CODED = re.compile(r"[1-4]{2}|\d0\d|\d{4}|\d{6}")  # genotypes in digits, as 12 or 0102
_REPAIRED = re.compile(r"\.\.\.\d+$|^Unnamed: \d+$")  # by R or pandas, if repeated or blank
_NOT_GENETIC = re.compile(
    r"(?i)(?<![a-z])(age|sex|length|weight|year|month|day|date|time|lat|lon|latitude|longitude|"
    r"state|site|notes?|comments?|plate|well|batch|reads|ifi|target|%gt)(?![a-z])"
)


@dataclass(frozen=True)
class Layout:
    """What the settings say of the genetic columns."""

    first_locus: str | None = None
    columns_per_locus: int | None = None
    missing_codes: Collection[str] = ()


@dataclass(frozen=True, order=True)
class Candidate:
    """A column that may be genetic. Columns compare by their place in the file."""

    place: int
    heading: str = field(compare=False)
    cells: pd.Categorical = field(compare=False)
    scored: Counter[str] = field(compare=False)  # its labels, codes for missing aside

    @staticmethod
    def of(place: int, heading: str, cells: np.ndarray, layout: Layout) -> "Candidate":
        codes, distinct = pd.factorize(cells)
        texts = pd.Categorical(list(map(as_text, distinct)))[codes]
        counts, missing = texts.value_counts().to_dict(), ["0", *layout.missing_codes]
        scored = Counter({label: n for label, n in counts.items() if meaning(label, missing)})
        return Candidate(place, _REPAIRED.sub("", heading), texts, scored)

    @property
    def holds_genotypes(self) -> bool:
        whole = (n for c, n in self.scored.items() if _LETTERS.fullmatch(c) or _PARTED.fullmatch(c))
        return 2 * sum(whole) > self.scored.total()

    @property
    def may_be_initials(self) -> bool:
        """Whether it holds two letters that are never the same, as the states CA and ID do."""
        return all(len(label) == 2 == len(set(label)) for label in self.scored)


Loci = dict[tuple[Candidate, ...], str]  # each locus's name, under its one or two columns


def locus_of(first: str, second: str) -> str | None:
    """The locus of two headings such as X and X.1, X_1 and X_2, Xa and Xb, or X twice."""
    if not first:
        return None
    if re.fullmatch(rf"({re.escape(first)}([._\- ][12bB])?)?", second):
        return first
    for one, two in [(r"[._\- ](?:A|a|allele)?1", "2"), (r"[._\- ]?a", "b"), (r"[._\- ]A", "B")]:
        if (stem := re.fullmatch(f"(.+?){one}", first)) and second == first[:-1] + two:
            return stem[1]
    return None


def find(columns: list[Candidate], layout: Layout, is_rubias: bool) -> tuple[Loci, list[str]]:
    """The loci, in the file's order, and any cautions. Raises BadCell in doubt."""
    free = [c for c in columns if c.heading and not _NOT_GENETIC.search(c.heading)]
    stated = [c for c in columns if fold(c.heading) == fold(layout.first_locus)]
    if (layout.first_locus and stated) or (layout.columns_per_locus and free):
        start = min(stated or free)
        return _as_stated([c for c in columns if c >= start], layout.columns_per_locus), []
    cautions = [f"no column is headed {layout.first_locus}"] if layout.first_locus else []
    loci, whole = _by_name(columns), {c for c in free if c.holds_genotypes}
    if _has_one_column(loci, whole):
        start = min((c for c in whole if not c.may_be_initials), default=min(whole))
        loci = {(c,): c.heading for c in free if c >= start and (c in whole or not c.scored)}
    elif is_rubias and (placed := _by_place(columns, loci, free)):
        loci |= placed
        both = listing((f"{one.heading} with {other.heading}" for one, other in placed), most=4)
        cautions.append(f"columns were paired as loci by their place alone ({both})")
    used = set(chain(*loci))
    if not used:
        raise _doubt(whole or free)
    alleles, first, last = _labels(used), min(used), max(used)
    left = [c for c in free if c.scored and c not in used]
    skipped = [c for c in left if c in whole or c.scored.keys() <= alleles or first < c < last]
    if len(skipped) >= len(used):
        raise _doubt([*used, *skipped])
    if skipped:
        names = listing((c.heading for c in skipped), most=6)
        cautions.append(f"the columns {names} may be genetic, but were not read as loci")
    return dict(sorted(loci.items())), cautions


def _labels(columns: Iterable[Candidate]) -> set[str]:
    return {label for column in columns for label in column.scored}


def _doubt(likely: Collection[Candidate]) -> BadCell:
    first = toml(min(likely).heading if likely else "…")
    return BadCell(
        "the file does not show which of its columns are loci, or whether a locus has one or two",
        f"In settings.toml, name the first of them, as first_locus = {first}, and set "
        "columns_per_locus to 1 or 2. Genotypes coded 0, 1 and 2 must be written as AA, AG and GG",
    )


def _as_stated(columns: list[Candidate], width: int | None) -> Loci:
    """As in rubias, every column from the first locus on is genetic."""
    if width == 1 or (not width and 2 * sum(c.holds_genotypes for c in columns) > len(columns)):
        return {(c,): c.heading for c in columns if c.heading}
    if len(columns) % 2 and columns[-1].heading:
        remedy = "Check first_locus, and name other columns in the table's setting ignore"
        raise BadCell(f"an odd number of columns stands from {columns[0].heading} on", remedy)
    pairs = zip(columns[::2], columns[1::2], strict=False)
    return {(a, b): locus_of(a.heading, b.heading) or a.heading for a, b in pairs}


def _by_name(columns: list[Candidate]) -> Loci:
    """Pairs of headings that name one locus: neighbours, unless sorting has parted more pairs."""
    headed = {column.heading: column for column in columns}
    apart = [(c, headed.get(c.heading + ".1")) for c in columns]
    apart += [(c, headed.get(c.heading[:-1] + ending)) for ending in "2bB" for c in columns]
    found = []
    for pairs in (pairwise(columns), chain(apart, pairwise(columns))):
        loci, used = Loci(), set[Candidate]()
        for a, b in pairs:
            if b and a != b and used.isdisjoint([a, b]):
                name = locus_of(a.heading, b.heading)
                if name and not _NOT_GENETIC.fullmatch(name):
                    loci[a, b] = name
                    used |= {a, b}
        found.append(loci)
    return max(found, key=len)


def _has_one_column(pairs: Loci, whole: set[Candidate]) -> bool:
    """AG is a genotype, unless the headings show it to be an allele of a short haplotype."""
    of_alleles = [first for first, _ in pairs if first.scored and first not in whole]
    repeated = {c for pair, name in pairs.items() if name == pair[0].heading for c in pair}
    if len(whole) <= 2 * len(of_alleles) or 2 * len(whole - repeated) <= len(whole):
        return False
    if whole.issubset(chain(*pairs)) and not any(map(_PARTED.fullmatch, _labels(whole))):
        raise _doubt(whole)
    return True


def _by_place(columns: list[Candidate], named: Loci, free: list[Candidate]) -> Loci:
    """rubias ignores a locus's second heading, so neighbours whose cells agree are a pair too."""
    left = set(free).difference(*named)
    if len(left) < 2 * len(named):  # columns before the first locus describe the fish
        left = {c for c in left if c > min(named)[0]}
    pairs = Loci()
    for b, a in pairwise(reversed(columns)):
        if {a, b} <= left and _are_copies(a, b):
            pairs[a, b] = a.heading
            left -= {a, b}
    used = set(chain(*pairs))
    labels = _labels(used)
    is_series = len({c.heading.rstrip("0123456789") for c in used}) == 1
    has_lone_zeros = any(((a.cells == "0") != (b.cells == "0")).any() for a, b in pairs)
    is_odd = any(c.scored and c.scored.keys() <= labels for c in left)
    is_coded = all(map(_CODED.fullmatch, labels)) or is_abbreviated(used)
    if pairs and (is_series or is_odd or has_lone_zeros or is_coded):
        raise _doubt(used.union(*named))
    return dict(sorted(pairs.items()))


def _are_copies(first: Candidate, second: Candidate) -> bool:
    """Two gene copies share alleles and are missing together, unless the marker is haploid."""
    if not second.scored:
        return 0 < len(first.scored) < first.scored.total()
    one, other = (column.cells.isin(list(column.scored)) for column in (first, second))
    return bool(first.scored & second.scored) and (one == other).mean() > 0.9


def is_abbreviated(columns: Iterable[Candidate]) -> bool:
    """Whether a table writes each homozygote as one base, beside heterozygotes such as AG or R."""
    labels = _labels(columns)
    others = [_LETTERS.fullmatch(_IUPAC.get(label, label)) for label in labels - _BASES]
    doubled = {pair[1] == pair[2] for pair in others if pair}
    return bool(labels & _BASES) and doubled == {False}


def split(column: Candidate, abbreviated: bool) -> tuple[list[pd.Categorical], list[str]]:
    """The two gene copies of a column of genotypes, and the labels that are no genotype."""
    labels, halves = list(column.scored), {}
    digits = (max(map(len, labels), default=0) + 1) // 2
    is_coded = all(map(str.isdecimal, labels))
    is_haploid = not any(
        _LETTERS.fullmatch(c) or _PARTED.fullmatch(c) or c.isdecimal() for c in labels
    )
    in_full = (_IUPAC | {base: 2 * base for base in _BASES}) if abbreviated else {}
    for label in labels:
        if letters := _LETTERS.fullmatch(in_full.get(label, label).upper()):
            halves[label] = ("", "") if "N" in letters[0] else letters.groups()
        elif parted := _PARTED.fullmatch(label):
            halves[label] = parted.groups()
        elif is_coded and len(label) > digits:  # it may have lost its leading zeros
            parts = label[:-digits], label[-digits:]
            halves[label] = tuple(part if part.strip("0") else "" for part in parts)
        elif is_haploid:
            is_uncalled = label == "N" and any(len(other) > 1 for other in labels)
            halves[label] = ("" if is_uncalled else label, "")
    # A dash is a deletion only where some fish has it beside another allele.
    if not any(pair.count("-") == 1 for pair in halves.values()):
        halves = {label: ("", "") if pair == ("-", "-") else pair for label, pair in halves.items()}
    copies = np.transpose([halves.get(label, ("", "")) for label in column.cells.categories])
    unread = [label for label in labels if label not in halves]
    return [pd.Categorical(copy)[column.cells.codes] for copy in copies], unread
