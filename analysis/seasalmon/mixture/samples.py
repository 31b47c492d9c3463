"""The two forms to which every genetic file is brought: fish, or counts of alleles."""

from collections import Counter
from dataclasses import dataclass

import pandas as pd

HAPLOTYPE = "haplotype"  # the locus of a table that names none
COUNT_COLUMNS = ["sample", "group", "locus", "allele", "count"]


@dataclass(frozen=True)
class Genotypes:
    """A row a fish: sample, group, fish, and each locus's `copy_columns`, "" where missing."""

    file: str  # the input that they came from
    table: pd.DataFrame  # indexed by the file's row numbers
    loci: list[str]

    def copies(self, locus: str) -> tuple[pd.Series, pd.Series]:
        first, second = copy_columns(locus)
        return self.table[first], self.table[second]

    def totals(self, locus: str) -> Counter[str]:
        """The gene copies of each allele that some fish has."""
        first, second = (Counter(c.value_counts().to_dict()) for c in self.copies(locus))
        del first[""], second[""]
        return first + second


@dataclass(frozen=True)
class Counts:
    """A row for an allele of a sample: COUNT_COLUMNS."""

    file: str
    table: pd.DataFrame

    @property
    def loci(self) -> list[str]:
        return list(self.table["locus"].unique())

    def totals(self, locus: str) -> Counter[str]:
        rows = self.table[(self.table["locus"] == locus) & (self.table["count"] > 0)]
        return Counter(rows.groupby("allele")["count"].sum().to_dict())


Samples = Genotypes | Counts


def copy_columns(locus: str) -> list[str]:
    return [f"{locus} (1)", f"{locus} (2)"]
