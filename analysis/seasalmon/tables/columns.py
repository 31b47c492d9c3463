"""From a column's cells to checked values. What a cell means can depend on its neighbours."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any

from seasalmon.tables import cells
from seasalmon.tables.cells import BadCell, Cell
from seasalmon.tables.schema import Column

WHOLE_KINDS = {"integer", "year", "quarter", "month", "ocean_age"}
REAL_KINDS = {"number", "positive", "count", "share"}
LIMITS = {
    "count": (0, math.inf),
    "share": (0, 1),
    "integer": (-1e15, 1e15),
    "year": (1000, 2999),
    "quarter": (1, 4),
    "month": (1, 12),
}
PROPORTION = "Write a proportion, as 0.25, or add the % sign"
SET_DECIMAL = 'Remove any thousands separators, or set decimal = "." or "," in settings.toml'


def decimal_mark(numbers: Iterable[Cell]) -> str | None:
    """The mark that most of a file's numbers prove it to use, or None if none proves any."""
    votes = Counter(filter(None, map(cells.decimal_mark_shown, numbers)))
    return max(".,", key=lambda mark: votes[mark]) if votes else None


def parser(
    column: Column,
    present: Collection[Cell],
    mark: str | None,
    delimiter: str | None,
    sure: bool,
    factor: float = 1,
    offset: float = 0,
) -> Callable[[Cell], Any]:
    """Reads one cell of a column whose filled cells are `present`; raises BadCell.

    `mark` is the file's decimal mark if known, and `sure` says that the user stated it.
    `factor` and `offset` convert a number to the column's unit.
    """
    simple = {
        "sex": cells.parse_sex,
        "age": cells.parse_age,
        "label": lambda cell: " ".join(cells.as_text(cell).split()),
        "text": cells.as_text,
    }
    if column.kind == "age" and all(cells.as_text(cell).isdecimal() for cell in present):
        # A spreadsheet stores 1.0 as 1, but a column of only 3, 4 and 5 holds another kind of age.
        return lambda cell: cells.parse_age(cells.as_text(cell))
    if column.kind in simple:
        return simple[column.kind]
    if column.kind == "ocean_age":
        return _ocean_age_parser(present)
    written = column
    if factor != 1 and column.unit and column.unit.measure == "fish":  # 1.234 thousand is usual
        written = replace(column, kind="count" if factor * column.unit.size < 2 else "number")
    doubtful = "" if sure else _doubtful_separators(written, present, mark, delimiter)

    def parse(cell: Cell) -> float:
        if column.kind in ("month", "quarter"):
            cell = cells.named_period(cell, column.kind)
        if cells.reads_either_way(cell) and any(separator in cell for separator in doubtful):
            raise BadCell(f'"{cell}" could be thousands or a decimal', SET_DECIMAL)
        if column.kind == "share" and factor != 1:  # all are percentages, with the sign or without
            cell = cell.rstrip("%") if isinstance(cell, str) else cell
        value = cells.parse_number(cell, mark or ".", percentages=column.kind == "share")
        _check_range(column, value, factor, offset)
        return value if (factor, offset) == (1, 0) else float(f"{value * factor + offset:.15g}")

    return parse


def _doubtful_separators(
    column: Column, present: Collection[Cell], mark: str | None, delimiter: str | None
) -> str:
    """The separators with which a cell like 21,487 cannot be trusted in this column."""
    counted = column.kind == "count" or column.kind in WHOLE_KINDS
    doubtful = ""
    if mark is None and delimiter == ";":
        doubtful = ",."
    elif mark is None and delimiter != "," and not counted:
        doubtful = ","
    # 21.487 among whole fish is likelier a foreign thousands separator than a fraction.
    whole_fish = column.kind == "count" and not any(map(cells.decimal_mark_shown, present))
    if whole_fish and (mark == "," or not all(map(cells.reads_either_way, present))):
        doubtful += mark or "."
    return doubtful


def _check_range(column: Column, value: float, factor: float, offset: float) -> None:
    low, high = LIMITS.get(column.kind, (-math.inf, math.inf))
    low = low if column.minimum is None else column.minimum
    high = high if column.maximum is None else column.maximum
    low, high = (low - offset) / factor, (high - offset) / factor
    remedy = "Correct it"
    if re.fullmatch(r"-(1|9+)|9{3,}(\.9+)?|-9+\.9+", f"{value:.12g}"):
        remedy += f", or if it means missing write missing_values = [{value:.12g}] in settings.toml"
    if column.kind in WHOLE_KINDS and value != round(value):
        raise BadCell(f"{value:.12g} is not a whole number", remedy)
    if value < 0 and (low == 0 or column.kind == "positive"):
        raise BadCell(f"{value:.12g} is negative", remedy)
    if value == 0 and column.kind == "positive":
        raise BadCell("the value is 0 but must be above 0", remedy)
    if column.kind == "share" and factor == 1 < value <= 100:
        raise BadCell(f"{value:.12g} is above 1", PROPORTION)
    if not low <= value <= high:
        bound = f"below the least allowed, {low:g}" if value < low else f"above the most, {high:g}"
        raise BadCell(f"{value:.12g} is {bound}", remedy)


def freshwater_age(cell: Cell) -> int:
    """1 from the European age 1.3; 0 from anything that does not give one."""
    return int(cells.parse_age(cell)[0]) if cells.is_european(cell) else 0


def _ocean_age_parser(present: Collection[Cell]) -> Callable[[Cell], int]:
    """2 and 2.0 are two winters at sea, unless the column holds European ages such as 1.2."""
    european = any(map(freshwater_age, present))

    def parse(cell: Cell) -> int:
        whole = cells.whole_age(cell)
        if whole is not None and not european:
            return whole
        if whole is not None and (not isinstance(cell, str) or len(cell) == 1):
            raise BadCell(
                f"among ages such as 1.2, {whole} could be ocean age {whole} or age {whole}.0",
                f"Write .{whole} or age_{whole}0",
            )
        return int(cells.parse_age(cell)[-1])

    return parse
