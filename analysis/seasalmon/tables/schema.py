"""How a method says what a table must hold."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from seasalmon.tables.cells import fold
from seasalmon.tables.units import UNITS, Unit, split_unit

Kind = Literal[
    "number",  # any finite number
    "positive",  # above 0
    "count",  # fish: 0 or more, whole or expanded
    "share",  # 0 to 1, or a percentage with its sign
    "integer",
    "year",
    "quarter",
    "month",  # 1-12, or an English name
    "age",  # a European age, kept as the label "1.2"
    "ocean_age",  # whole winters at sea
    "sex",  # male, female or combined
    "label",  # a name, matched across files whatever its case and spacing
    "text",  # kept as typed
]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "number"
    optional: bool = False  # the column may be absent; it is then absent from the table too
    missing: bool = False  # a cell may be blank; it is then NaN
    minimum: float | None = None
    maximum: float | None = None
    aliases: tuple[str, ...] = ()
    names_of: str | None = None  # labels share spellings with columns of this name
    usual_factor: float | None = None  # a value further than this from the median gets a notice
    vouched: bool = False  # another table must list its labels, so "Average" can be a name
    bare_unit: str | None = None  # of a heading that names none: "fish" reads returns_millions
    respelt: Callable[[str], str] | None = None  # gives one spelling to labels that mean the same
    default: float | str | None = None  # fills an optional column that the file lacks

    @property
    def unit(self) -> Unit | None:
        """The unit that the name ends in; fish for a count that names none."""
        if self.kind not in ("number", "positive", "count"):
            return None
        return split_unit(self.name)[1] or (UNITS["fish"] if self.kind == "count" else None)

    def is_named(self, heading: object) -> bool:
        return fold(heading) in map(fold, (self.name, *self.aliases))

    def unit_in(self, heading: object) -> Unit | None:
        """The unit of a heading that is this column's but for its unit."""
        if not (own := self.unit):
            return None
        stem, unit = split_unit(heading)
        unit = unit or UNITS.get(self.bare_unit or "")
        stems = (fold(split_unit(name)[0]) for name in (self.name, *self.aliases))
        return unit if unit and unit.measure == own.measure and fold(stem) in stems else None

    def answers_to(self, heading: object) -> bool:
        return self.is_named(heading) or bool(self.unit_in(heading))

    def is_in(self, header: Iterable[object]) -> bool:
        return any(map(self.answers_to, header))


@dataclass(frozen=True)
class Suspect:
    """A kind of column that must not be skipped quietly, since it looks like data."""

    pattern: str  # searched for in the heading's words, in lower case and joined by spaces
    looks_like: str  # "a standard deviation"
    column: str | None = None  # the column that it could be; no suspicion if that is present
    advice: str = ""  # what to do if it is data, where naming it as `column` is not the way
    refuse: bool = False  # a fault, not a caution


SD_HEADING = r"\b(sd|se|cv|std|stdev|stderr|var|variance|standard (deviation|error))\b"
EFFORT_HEADING = r"\b(effort|(days|hours|minutes) fished|soak|sets|fathom hours)\b"
AGE_HEADING = r"\bage|^[a-z]?\d \d\b"
YEAR = Column("year", "year")
OCEAN_AGE = Column("ocean_age", "ocean_age", aliases=("age",))


@dataclass(frozen=True)
class Table:
    name: str  # the file's name without its ending
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()  # these identify a row, so may not repeat
    shares: str | None = None  # this column sums to 1 ...
    shares_within: tuple[str, ...] = ()  # ... within these groups
    wide: tuple[str, str] | None = None  # ("age", "catch"): a catch column for each age will do
    ditto: tuple[str, ...] = ()  # an empty cell in these columns repeats the one above
    parts_only: bool = True  # a "Total" row beside its parts is a fault
    suspects: tuple[Suspect, ...] = ()
    samples: bool = False  # rows are samples, so that a faulty one may be left out without bias
    freshwater: bool = False  # ocean ages written as 1.3 also give freshwater_age, part of the key
    open_ended: bool = False  # the settings may name columns that this reading does not use

    @property
    def headings(self) -> list[str]:
        return [name for column in self.columns for name in (column.name, *column.aliases)]

    @property
    def whole_key(self) -> tuple[str, ...]:
        return (*self.key, "freshwater_age") if self.freshwater and self.key else self.key

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def with_defaults(self, table: pd.DataFrame) -> pd.DataFrame:
        absent = [c for c in self.columns if c.default is not None and c.name not in table]
        return table.assign(**{column.name: column.default for column in absent})
