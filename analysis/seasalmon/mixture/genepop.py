"""GENEPOP files: a title line, the loci, then for each sample a line "Pop" and its fish."""

import re
from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from seasalmon.core.text import listing
from seasalmon.mixture.samples import Genotypes, copy_columns
from seasalmon.tables import Folder, fold

ENDINGS = (".gen", ".genepop", "")  # the manual allows a name without an ending
_POP = re.compile(r"pop(?:\s+([^,]*))?", re.IGNORECASE)


@dataclass
class _Sample:
    row: int
    label: str
    fish: list[str] = field(default_factory=list)  # their names
    genotypes: dict[int, list[str]] = field(default_factory=dict)  # of each, by its row

    @property
    def stem(self) -> str:
        """What the names of its fish share, less their numbers."""
        stems = {re.sub(r"[\s_:.\-]*\d+$", "", name) for name in self.fish}
        return stems.pop() if len(stems) == 1 and len(set(self.fish)) > 1 else ""


def _names(samples: list[_Sample]) -> list[str]:
    """The first that is a sample's own of: its label, its stem, its last fish and its place."""
    names = [sample.label for sample in samples]
    lasts = [sample.fish[-1] for sample in samples]
    places = [f"{last or 'Sample'} ({place})" for place, last in enumerate(lasts, 1)]
    for choices in ([sample.stem for sample in samples], lasts, places):
        tried = [name or choice for name, choice in zip(names, choices, strict=True)]
        times = Counter(map(fold, tried))
        names = [n or (t if times[fold(t)] == 1 else "") for n, t in zip(names, tried, strict=True)]
    return names


def is_genepop(text: str) -> bool:
    return bool(re.search(r"(?i)[\r\n][ \t]*pop([ \t][^,\r\n]*)?[\r\n]+[^,\r\n]*,", text))


def parse(folder: Folder, name: str, text: str) -> Genotypes | None:
    loci, samples = _sections(folder, name, text)
    _check_layout(folder, name, loci, samples)
    if not folder.is_sound(name):
        return None
    names = _names(samples)
    fish = [(own, "", f) for own, s in zip(names, samples, strict=True) for f in _distinct(s.fish)]
    genotypes = {row: codes for sample in samples for row, codes in sample.genotypes.items()}
    tables = [pd.DataFrame(fish, list(genotypes), ["sample", "group", "fish"])]
    for locus, codes in pd.DataFrame(genotypes.values(), list(genotypes), loci, object).items():
        tables.append(_alleles(folder, name, locus, codes))
    if not all(sample.label for sample in samples):
        folder.notice(
            f"The samples of the {name} file are named after their fish: {listing(names)}."
        )
    return Genotypes(name, pd.concat(tables, axis=1), loci)


def _sections(folder: Folder, name: str, text: str) -> tuple[list[str], list[_Sample]]:
    loci: list[str] = []
    samples: list[_Sample] = []
    last: list[str] = []  # the genotypes of the last fish
    for row, line in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)[1:]), 2):
        if not line:
            continue
        if (pop := _POP.fullmatch(line)) and (loci or not pop[1]):
            samples.append(_Sample(row, pop[1] or ""))
        elif not samples:
            loci += filter(None, map(str.strip, line.split(",")))
        elif "," in line:
            label, _, genotypes = line.rpartition(",")
            samples[-1].fish.append(label.strip())
            last = samples[-1].genotypes[row] = genotypes.split()
        elif samples[-1].fish and len(last) < len(loci):
            last += line.split()  # a fish may run over several lines
        else:
            folder.problem(name, "the line has no comma", "Put one after the fish's name", row)
    spaced = " ".join(loci).split()
    if {len(codes) for sample in samples for codes in sample.genotypes.values()} == {len(spaced)}:
        return spaced, samples  # the web version lets spaces part the loci
    return loci, samples


def _check_layout(folder: Folder, name: str, loci: list[str], samples: list[_Sample]) -> None:
    if not loci or not samples:
        remedy = 'Write a title line, the loci, and "Pop" on a line before each sample'
        folder.problem(name, "this is not laid out as a GENEPOP file", remedy)
        return
    if repeated := [locus for locus, times in Counter(loci).items() if times > 1]:
        folder.problem(name, f"loci are listed twice: {listing(repeated)}", "Rename or remove them")
    names = set()
    for sample in samples:
        if not sample.fish:
            folder.problem(name, 'no fish follows this "Pop"', "Delete the line", sample.row)
        elif sample.label and fold(sample.label) in names:
            fault = f'this sample has no name of its own ("{sample.label}")'
            folder.problem(name, fault, 'Write another name after "Pop"', sample.row)
        names.add(fold(sample.label))
        for row, genotypes in sample.genotypes.items():
            if len(genotypes) != len(loci):
                fault = f"the fish has {len(genotypes)} genotypes but {len(loci)} loci are listed"
                remedy = "Give one for each locus; the file's first line must be a title"
                folder.problem(name, fault, remedy, row)


def _distinct(names: list[str]) -> list[str]:
    """Fish often bear only their sample's name."""
    if len(set(names)) == len(names):
        return names
    return [f"{name} {place}".strip() for place, name in enumerate(names, 1)]


def _alleles(folder: Folder, name: str, locus: str, codes: pd.Series) -> pd.DataFrame:
    """Codes of 4 or 6 digits hold two alleles, and codes of 2 or 3 digits one."""
    scored = [code for code in codes.unique() if code.strip("0")]
    widths = Counter(len(code) for code in codes.tolist() if code.strip("0"))
    width = next((w for w, _ in widths.most_common() if w in (2, 3, 4, 6)), 4)
    for code in scored:
        if not re.fullmatch(f"[0-9]{{{width}}}", code):
            fault = f'"{code}" is not a code of {width} digits'
            remedy = "Use one width throughout a locus, and restore any leading zeros"
            folder.problem(name, fault, remedy, codes.index[codes == code][0], locus)
    digits, copies = width // 2 if width > 3 else width, {}
    for column, start in zip(copy_columns(locus), (0, digits), strict=True):
        halves = {code: code[start : start + digits] for code in scored}
        copies[column] = codes.map({code: half for code, half in halves.items() if half.strip("0")})
    return pd.DataFrame(copies, dtype=object).fillna("").astype("category")
