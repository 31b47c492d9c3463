"""A grid as its settings ask for it: the header found and renamed, rows chosen, codes blanked."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from seasalmon.core.text import count, listing
from seasalmon.tables.cells import BadCell, Cell, as_text, fold, parse_number, spreadsheet_error
from seasalmon.tables.faults import rows_text, suggestion
from seasalmon.tables.grid import Grid, Row
from seasalmon.tables.settings import TableSettings
from seasalmon.tables.units import split_unit


def arranged(
    grid: Grid,
    headings: Sequence[str],
    how: TableSettings,
    codes: Sequence[Cell],
    ditto: Sequence[str],
) -> Grid:
    """Raises InputError for a setting that does not fit the file. `codes` mean missing."""
    grid = _with_header(grid, headings, how.header_row)
    ours = {_place(grid, how, theirs): name for name, theirs in how.columns.items()}
    if len(ours) < len(how.columns):
        fault = "settings.toml reads one column of the file under two names"
        grid.refuse(fault, "Name each heading once", grid.header_row)
    # A heading that the settings have given to another column must not answer to its own name.
    taken = set(map(fold, how.columns))
    names = [
        ours.get(i, f"{heading} (as saved)" if fold(heading) in taken else heading)
        for i, heading in enumerate(grid.headings)
    ]
    body, reasons = grid.body, {}
    if how.keep or how.drop or how.skip_rows:
        body = [(row, list(cells)) for row, cells in body]
        for i in (i for i, name in enumerate(names) if fold(name) in map(fold, ditto)):
            fill_down(body, i)  # before the row that gives the year is left out
        reasons = _reasons(grid, names, body, how)
    kept = _blanked(grid, names, [row for row in body if row[0] not in reasons], codes)
    return replace(
        grid,
        rows=[*grid.rows[: grid.header], (grid.header_row, names), *kept],
        renamed={i: as_text(grid.headings[i]) for i in ours},
        left_out=[(row, reasons[row[0]]) for row in body if row[0] in reasons],
        constants=dict(how.constants),
    )


def _with_header(grid: Grid, headings: Sequence[str], header_row: int | None) -> Grid:
    """Units under their headings, or ages under a banner, make a header two rows deep."""
    if header_row and header_row not in dict(grid.rows):
        fault = "settings.toml gives this row as header_row, but it is empty"
        grid.refuse(fault, "Give the row of the headings", header_row)
    at = list(dict(grid.rows)).index(header_row) if header_row else grid.header_position(headings)
    grid = replace(grid, header=at)
    if [cells[0] == "" for _, cells in grid.body[:2]] != [True, False]:
        return grid
    (row, second), *body = grid.body
    pairs = list(itertools.zip_longest(grid.headings, second, fillvalue=""))
    if all(split_unit(f"x {below}")[0] == "x" and below != "-" for _, below in pairs):
        joined = [f"{above} {below}" if below else above for above, below in pairs]
    elif grid.headings[0] != "" and any(above == "" and below != "" for above, below in pairs):
        joined = [above if below == "" else below for above, below in pairs]
    else:
        return grid
    grid.notice(f"rows {grid.header_row} and {row} were read together as the header")
    return replace(grid, rows=[*grid.rows[: at + 1], (row, joined), *body], header=at + 1)


def _place(grid: Grid, how: TableSettings, name: str) -> int:
    """Of a column that the settings name, by the file's heading or by the name they give it."""
    known = grid.saved
    theirs = name if fold(name) in map(fold, known) else how.columns.get(name, name)
    places = [i for i, heading in enumerate(known) if fold(heading) == fold(theirs)]
    if not places:
        fault = f'settings.toml names the column "{theirs}", which the file does not have'
        grid.refuse(fault, suggestion(theirs, list(filter(None, known))), grid.header_row)
    if len(places) > 1:
        fault = f'{len(places)} columns are headed "{theirs}", which settings.toml names'
        grid.refuse(fault, "Name a column that stands once", grid.header_row)
    return places[0]


def _matcher(values: Sequence[Cell]) -> Callable[[Cell], bool]:
    """Whether a cell is one of `values`: a name in any case, a number however it is written."""
    wanted = set(map(_comparable, values))
    return functools.cache(lambda cell: _comparable(cell) in wanted)


def _comparable(cell: Cell) -> object:
    for mark in ".,":
        with suppress(BadCell):
            return parse_number(cell, mark)
    return fold(cell) or cell


def fill_down(body: list[Row], place: int) -> bool:
    """Repeat a year that is given once for its block, and say whether any cell was filled."""
    is_filled = False
    for (_, above), (_, cells) in itertools.pairwise(body):
        if place < min(len(cells), len(above)) and cells[place] == "" != above[place]:
            cells[place], is_filled = above[place], True
    return is_filled


def _reasons(grid: Grid, names: list[Cell], body: list[Row], how: TableSettings) -> dict[int, set]:
    """By row: the `names` of the columns by which the settings leave it out, or "skip_rows"."""
    rows = how.skip_rows.get(grid.label, ()) if isinstance(how.skip_rows, dict) else how.skip_rows
    if idle := set(rows) - set(dict(body)):
        fault = f"skip_rows in settings.toml names {rows_text(idle)}, where there are no data"
        grid.refuse(fault, "Give the row numbers as a spreadsheet shows")
    if reasons := {row: {"skip_rows"} for row in rows}:
        grid.notice(f"left out as the settings ask (skip_rows): {rows_text(rows)}")
    for is_kept, choices in (False, how.drop), (True, how.keep):
        for name, given in choices.items():
            values = given if isinstance(given, tuple) else (given,)
            i, matches = _place(grid, how, name), _matcher(values)
            cells = {row: cells[i] if i < len(cells) else "" for row, cells in body}
            undecided = {row: cell for row, cell in cells.items() if row not in reasons}
            for row, cell in undecided.items():
                if not matches(cell) and (bad := spreadsheet_error(cell)):
                    grid.refuse(bad.fault, bad.remedy, row, name)
            if is_kept:
                _check_kept(grid, name, values, undecided)
            out = {row: cell for row, cell in cells.items() if matches(cell) != is_kept}
            for row in out:
                reasons.setdefault(row, set()).add(as_text(names[i]))
            seen = listing(
                dict.fromkeys(f'"{as_text(c)}"' for c in (out or cells).values()), most=8
            )
            if out:
                grid.notice(f"left out as the settings ask ({name} {seen}): {rows_text(out)}")
            elif not is_kept:
                grid.notice(f"no row has the {name} that the settings drop; there are {seen}")
    return reasons


def _check_kept(grid: Grid, name: str, values: Sequence[Cell], cells: dict[int, Cell]) -> None:
    seen = list(dict.fromkeys(cells.values()))
    absent = [value for value in values if not any(map(_matcher([value]), seen))]
    if len(absent) == len(values):
        fault = f"no row has the {name} that settings.toml keeps ({listing(absent)})"
        remedy = f"Choose among {listing(as_text(cell) for cell in seen if cell != '')}"
        grid.refuse(fault, remedy, None, name)
    if absent:
        grid.caution(f"no row has the {name} {listing(absent)}, which the settings keep")
    if "" not in values and (blank := [row for row, cell in cells.items() if cell == ""]):
        grid.caution(f"the {name} is blank in {rows_text(blank)}, which keep therefore leaves out")


def _blanked(grid: Grid, header: list[Cell], body: list[Row], codes: Sequence[Cell]) -> list[Row]:
    if not codes:
        return body
    is_code = _matcher(codes)
    found = Counter(h for _, row in body for h, c in zip(header, row, strict=False) if is_code(c))
    if found:
        where = listing(f"{count(n, 'cell')} of {as_text(name)}" for name, n in found.items())
        grid.notice(f"read as missing, as the settings ask: {where}")
    return [(number, ["NA" if is_code(cell) else cell for cell in row]) for number, row in body]
