"""What a method's `ledger.py` says of the values that its paper prints."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

AGREES, DIFFERS, UNCHECKED, FAILS = "agrees", "differs", "cannot be checked", "FAILS"

# The kinds of evidence that a row gives, strongest first. The last is no paper's, and counts apart.
OWN_INPUTS, RECONSTRUCTED, ARITHMETIC, DIRECTION, INDEPENDENT = KINDS = (
    "model on the paper's inputs",
    "model on reconstructed inputs",
    "arithmetic on printed values",
    "direction only",
    "independent answer",
)


@dataclass(frozen=True)
class Study:
    citation: str  # its key in references.bib
    errata: tuple[str, ...] = ()  # where the paper is wrong
    departures: tuple[str, ...] = ()  # where this package does otherwise, and why


@dataclass(frozen=True)
class Printed:
    """A value, or a claim in words, that a paper prints."""

    table: str  # where: "Table 6", "Discussion"
    quantity: str  # with its unit
    printed: float | str
    ours: float | str | None = None
    tolerance: float = 0.0  # from the printed precision or the Monte Carlo error
    differs: str = ""  # why the two are known not to agree
    unpublished: str = ""  # the input for want of which the value cannot be checked
    kind: str = OWN_INPUTS
    recorded: float | str | None = None  # our value when last reviewed, to which ours is held
    drift: float = 0.0  # how far from it ours may lie, by rounding or Monte Carlo error

    @property
    def verdict(self) -> str:
        if self.recorded is not None and not _within(self.ours, self.recorded, self.drift):
            return FAILS
        if self.unpublished:
            return UNCHECKED
        if _within(self.ours, self.printed, self.tolerance):
            return AGREES
        return DIFFERS if self.differs else FAILS


def _within(ours: float | str | None, target: float | str, tolerance: float) -> bool:
    if isinstance(target, str) or isinstance(ours, str) or ours is None:
        return ours == target
    return abs(ours - target) <= tolerance * (1 + 1e-9)


def listed(method: str, ours: Mapping[str, Any]) -> list[Printed]:
    """The rows of the method's printed/ledger.csv, each with the value of `ours` that it names."""
    path = Path(__file__).parents[1] / method / "printed" / "ledger.csv"
    values = []
    for row in csv.DictReader(path.read_text("utf-8").splitlines()):
        name = row.pop("name")
        given = {field: _number_or_text(cell) for field, cell in row.items() if cell}
        values.append(Printed(ours=ours[name] if name else None, **given))
    return values


def _number_or_text(cell: str) -> Any:
    try:
        return float(cell)
    except ValueError:
        return cell


@dataclass(frozen=True)
class Reproduction:
    values: list[Printed]
    # Further tables for the appendix, by name.
    exhibits: dict[str, pd.DataFrame] = field(default_factory=dict)
    inputs: Sequence[str] = ()  # those that the values rest on, where not all the example's
    named: dict[str, str] = field(default_factory=dict)  # formatted values for the report's prose
