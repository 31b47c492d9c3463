"""From rows of cells to a checked table, gathering every fault on the way."""

import re
import statistics
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from seasalmon.core.errors import InputError, Problem
from seasalmon.tables import columns, headings, slips
from seasalmon.tables.arrange import fill_down
from seasalmon.tables.cells import (
    BadCell,
    Cell,
    as_text,
    fold,
    is_missing,
    reads_either_way,
    spreadsheet_error,
    whole_age,
)
from seasalmon.tables.faults import rows_text
from seasalmon.tables.grid import Grid, Row
from seasalmon.tables.schema import Column, Table
from seasalmon.tables.units import words

_FOOTNOTE = re.compile(r"#|\*|notes?\b|sources?:", re.IGNORECASE)
_UNIT = re.compile(r"(?i)(\w+[ _])?units?")
_SPLIT_NUMBER = re.compile(r"(^|,)\d{1,3},\d{3}\b")

Located = tuple[int, str, Cell]  # row number, heading, cell


@dataclass
class Reading:
    """One table being read. `spellings` is shared by the tables of a folder."""

    grid: Grid
    schema: Table
    decimal: str | None = None
    spellings: dict[tuple[str, str], str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    unused: dict[str, pd.Series] = field(default_factory=dict)  # skipped columns' cells, by row

    def table(self) -> pd.DataFrame:
        """Indexed by row number. A row with a bad key is left out, and a bad value is NaN."""
        schema, position = self.schema, self.grid.header_position(self.schema.headings)
        grid = replace(
            self.grid,
            name=schema.name,
            header=position,
            problems=self.problems,
            notices=self.notices,
        )
        if above := grid.rows[:position]:
            grid.notice(f"skipped above the header: {rows_text(dict(above))}")
        places, wide = headings.locate(grid, schema)
        body, footnotes = _data_rows(grid)
        for name in schema.ditto:
            if name in places and fill_down(body, places[name]):
                grid.notice(f"an empty {name} was taken from the row above")
        if schema.parts_only:
            body = slips.without_totals(grid, schema, body, places)
        for i, heading in enumerate(grid.headings):
            if heading != "" and i not in (*places.values(), *wide):
                cells = {row: cells[i] for row, cells in body}
                self.unused[as_text(heading)] = pd.Series(cells, dtype=object)

        found = _located(grid, schema, body, places, wide)
        used = [column for column in schema.columns if column.name in found]
        numbers = {c for k in used if k.kind in columns.REAL_KINDS for _, _, c in found[k.name]}
        mark = self.decimal or columns.decimal_mark(numbers)
        notes = [cell for _, cells in above + footnotes for cell in cells]
        notes += [c for h, cells in self.unused.items() if _UNIT.fullmatch(h) for c in set(cells)]
        values = {}
        for column in used:
            scale = headings.conversion(grid, column, places.get(column.name), notes)
            values[column.name] = self._parse(grid, column, found[column.name], mark, scale)
        if schema.freshwater:
            winters = [columns.freshwater_age(cell) for _, _, cell in found["ocean_age"]]
            if any(winters):
                values["freshwater_age"] = winters
        rows = pd.Index([row for row, _ in body], "int64", name="row").repeat(len(wide) or 1)
        table = typed(pd.DataFrame(values, rows), schema)
        slips.check(grid, schema, table, self.unused)
        return table

    def _parse(
        self,
        grid: Grid,
        column: Column,
        located: list[Located],
        mark: str | None,
        scale: tuple[float, float],
    ) -> list[Any]:
        """Each cell's value; None where it is missing or bad. Equal cells are parsed once."""
        distinct = dict.fromkeys(cell for _, _, cell in located)
        names = ("NAN", "Nan") if column.kind in ("label", "text") else ()  # a river's code
        present = [cell for cell in distinct if cell in names or not is_missing(cell)]
        _tell_doubts(grid, column, located, present, mark)
        parse = columns.parser(column, present, mark, grid.delimiter, bool(self.decimal), *scale)
        values, faults = {}, {}
        for cell in present:
            try:
                if bad := spreadsheet_error(cell):
                    raise bad
                values[cell] = self._spelt(grid, column, parse(cell))
            except BadCell as bad:
                if bad.remedy == columns.PROPORTION:
                    way = grid.advice("units", {column.name: "percent"})
                    bad.remedy += f". If all are percentages, write {way}"
                faults[cell] = bad
        if not column.missing:
            faults |= {cell: _blank(column, cell) for cell in distinct.keys() - present}
        for row, heading, cell in located:
            if cell in faults:
                otherwise = grid.or_leave_out(row) if self.schema.samples else ""
                grid.problem(faults[cell].fault, faults[cell].remedy + otherwise, row, heading)
        return [values.get(cell) for _, _, cell in located]

    def _spelt(self, grid: Grid, column: Column, value: Any) -> Any:
        """A label as it was first spelt in the folder."""
        value = column.respelt(value) if column.respelt else value
        if column.kind != "label":
            return value
        first = self.spellings.setdefault((column.names_of or column.name, fold(value)), value)
        if first != value:
            grid.notice(f'"{value}" was read as "{first}"')
        return first


def typed(table: pd.DataFrame, schema: Table) -> pd.DataFrame:
    """The table with each column's type, less the rows that lack a name, year or age they need."""
    used = [column for column in schema.columns if column.name in table]
    needed = [c.name for c in used if not c.missing and c.kind not in columns.REAL_KINDS]
    numeric = [c.name for c in used if c.kind in columns.WHOLE_KINDS | columns.REAL_KINDS]
    types = {name: "int64" if name in needed else "float64" for name in numeric}
    return table.dropna(subset=needed).astype(types)


def _data_rows(grid: Grid) -> tuple[list[Row], list[Row]]:
    """The data rows, each with a cell for every heading and constant; and the footnotes."""
    header, rows = grid.headings, grid.body
    repeats = (header, grid.saved[: len(header)])
    width = max(i for i, heading in enumerate(header) if heading != "") + 1
    longest, end = _longest_row(rows, len(header), grid.delimiter), len(rows)
    while end and width > 1 and _is_note(rows[end - 1], rows[end - 2] if end > 1 else None):
        end -= 1
    if footnotes := rows[end:]:
        grid.notice(f"skipped as a footnote: {rows_text(dict(footnotes))}")
    if not end:
        grid.refuse("there are no rows below the header", "Add the data", grid.header_row)
    body = []
    for row, cells in rows[:end]:
        fault = f"the row has {len(cells)} cells but the header has {len(header)}"
        if grid.delimiter and (len(cells) > longest or any(cells[len(header) :])):
            grid.problem(fault, 'Name every column, and quote a number such as "21,487"', row)
        elif width > 1 and cells in repeats:
            remedy = "Give each table its own sheet or file. If these rows continue the first"
            remedy += f", write {grid.skipping(row)}"
            grid.problem("the headings stand here again", remedy, row)
        elif grid.delimiter == " " and len(cells) < width:
            grid.problem(fault, "Write NA for each missing value", row)
        else:
            padded = (cells + [""] * len(header))[: len(header)]
            body.append((row, [*padded, *grid.constants.values()]))
    if not body:
        raise InputError(*grid.problems)
    return body, footnotes


def _longest_row(rows: list[Row], width: int, delimiter: str | None) -> int:
    """Rows may end in a spare delimiter, unless a split number would explain it."""
    longer = (",".join(map(str, cells)) for _, cells in rows if len(cells) > width)
    if all(delimiter == "," and _SPLIT_NUMBER.search(row) for row in longer):
        return width
    return max(width, statistics.mode(len(cells) for _, cells in rows))


def _is_note(row: Row, above: Row | None) -> bool:
    """A lone sentence at the foot of a table: marked as a note, or set off by a blank row."""
    number, (first, *rest) = row
    if not isinstance(first, str) or any(cell != "" for cell in rest):
        return False
    set_off = above is not None and (number > above[0] + 1 or not any(above[1][1:]))
    return bool(_FOOTNOTE.match(first)) or (set_off and " " in first)


def _located(
    grid: Grid, schema: Table, body: list[Row], places: dict[str, int], wide: dict[int, Cell]
) -> dict[str, list[Located]]:
    """Each column's cells, a wide table being turned long."""
    saved = grid.saved
    found = {
        name: [(row, saved[i], cells[i]) for row, cells in body for _ in wide or [0]]
        for name, i in places.items()
    }
    if schema.wide and wide:
        across, value = schema.wide
        found[across] = [(grid.header_row, saved[i], wide[i]) for i in wide] * len(body)
        found[value] = [(row, saved[i], cells[i]) for row, cells in body for i in wide]
    if "year" in places and "date" in words(heading := saved[places["year"]]):
        found["year"] = [(row, heading, _year_of(date)) for row, _, date in found["year"]]
        grid.notice(f'the year was taken from "{heading}"')
    return found


def _year_of(date: Cell) -> Cell:
    found = re.search(r"(?<!\d)(19|20)\d\d(?=\D|$|[01]\d[0-3]\d$)", as_text(date))
    return found[0] if found else date


def _blank(column: Column, cell: str) -> BadCell:
    remedy = f"Fill in the {column.name}"
    if column.kind == "label":
        remedy += ", spelling out any name that reads as NA"
    elif column.kind in columns.REAL_KINDS:
        remedy += ", but never with a 0 for a value that is not known"
    return BadCell("the value is missing" + (f' ("{cell}")' if cell else ""), remedy)


def _tell_doubts(
    grid: Grid, column: Column, located: list[Located], present: list[Cell], mark: str | None
) -> None:
    """How cells were read that could have been read another way."""
    if mark is None and column.kind in ("number", "positive"):
        doubtful = list(filter(reads_either_way, present))
        if commas := [cell for cell in doubtful if "," in cell]:
            grid.notice(f'the comma of "{commas[0]}" in {column.name} was read as thousands')
        if points := [cell for cell in doubtful if "." in cell and grid.delimiter == "\t"]:
            grid.notice(f'the point of "{points[0]}" in {column.name} was read as a decimal point')
    whole_ages = column.name == "ocean_age" and all(whole_age(c) is not None for c in present)
    if whole_ages and not any("ocean" in fold(heading) for _, heading, _ in located[:1]):
        grid.notice("the ages were read as ocean ages (winters at sea), not as total ages")
    if column.missing and (rows := [row for row, _, cell in located if cell == "#N/A"]):
        grid.notice(f"the error #N/A was read as a missing {column.name} in {rows_text(rows)}")
