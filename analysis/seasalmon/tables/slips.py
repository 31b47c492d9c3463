"""What is wrong across a table's rows: totals among their parts, repeats, sums and outliers."""

from collections.abc import Mapping

import pandas as pd

from seasalmon.core.text import listing, span
from seasalmon.tables.cells import (
    AVERAGES,
    PLAIN_TOTAL,
    Cell,
    as_text,
    decimal_mark_shown,
    fold,
    is_total,
)
from seasalmon.tables.columns import REAL_KINDS, WHOLE_KINDS
from seasalmon.tables.faults import rows_text
from seasalmon.tables.grid import Grid, Row
from seasalmon.tables.schema import Column, Table

SHARE_TOLERANCE = 0.02  # room for shares rounded to two decimals
_CODES = [10**digits - less for digits in range(3, 8) for less in (1, 0.1)]  # 999, 999.9, ...


def without_totals(grid: Grid, schema: Table, body: list[Row], places: dict[str, int]) -> list[Row]:
    """Notes as a fault each total that stands among its parts, whichever column says so."""
    used = {i: schema.column(name) for name, i in places.items()}
    of_fish = any(column.kind == "count" for column in used.values())
    totals = set()
    for i, heading in enumerate(grid.saved):
        column, distinct = used.get(i, Column("", "text")), {cells[i] for _, cells in body}
        sums = {cell for cell in distinct if _marks_total(cell, column, of_fish)}
        if not sums or sums == distinct:  # a table of totals alone has no parts to count twice
            continue
        for row, cells in body:
            if cells[i] in sums and row not in totals:
                totals.add(row)
                fault = f'a "{cells[i]}" row stands among its parts, and would be counted twice'
                by_heading = grid.advice("drop", {heading: sorted(sums)})
                way = by_heading if heading else grid.skipping(row)
                remedy = f"Leave it out with {way}, or rename it if it is not a sum"
                grid.problem(fault, remedy, row, heading or None)
    return [(row, cells) for row, cells in body if row not in totals]


def _marks_total(cell: Cell, column: Column, of_fish: bool) -> bool:
    if column.kind == "sex" and fold(cell) in ("combined", "both", "pooled"):
        return True
    if column.kind == "label" and of_fish and not column.vouched and fold(cell) in AVERAGES:
        return True  # but a scenario may be called Mean
    if column.kind in ("label", "sex", "age", *WHOLE_KINDS):
        return is_total(cell)
    return isinstance(cell, str) and bool(PLAIN_TOTAL.fullmatch(cell))  # a remark may say "all"


def check(grid: Grid, schema: Table, table: pd.DataFrame, unused: Mapping[str, pd.Series]) -> None:
    """`unused` holds the cells of each skipped column, by row number."""
    key = [name for name in schema.whole_key if name in table]
    if key and (is_repeated := table.duplicated(key, keep=False)).any():
        _tell_repeats(grid, table.loc[is_repeated, key], unused)
    elif schema.shares and schema.shares in table:
        _check_shares(grid, table, schema.shares, [c for c in schema.shares_within if c in table])
    for column in schema.columns:
        if column.name in table and column.kind in REAL_KINDS:
            _tell_outliers(grid, column, table[column.name])


def _tell_repeats(grid: Grid, keys: pd.DataFrame, unused: Mapping[str, pd.Series]) -> None:
    telling = _telling(keys, unused)
    first_rows: dict[str, int] = {}
    for row, *values in keys.itertuples():
        given = [(column, v) for column, v in zip(keys, values, strict=True) if pd.notna(v)]
        what = ", ".join(f"{column} {as_text(v)}" for column, v in given)
        if what not in first_rows:
            first_rows[what] = row
            continue
        fault = f"{what} is already in row {first_rows[what]}"
        remedy = (
            f"If one is a copy or a slip, correct it or leave it out with {grid.skipping(row)}. "
            "Never add up different stocks or years"
        )
        if first_rows[what] == row:  # of a wide table
            fault, remedy = f"two columns give {what}", "Give each its own heading"
        if telling:
            names = [as_text(cell) for cell in unused[telling].unique()]
            way = grid.advice("keep", {telling: names[0]})
            fault += f', and the unused column "{telling}" tells such rows apart'
            fault += f" ({listing(names, most=6)})"
            remedy = (
                f"To assess one of them, write {way}. Add them up only if they are parts of one "
                "count, never if they are different stocks or years"
            )
        grid.problem(fault, remedy, row, " + ".join(keys))
        if telling:
            return


def _telling(keys: pd.DataFrame, unused: Mapping[str, pd.Series]) -> str | None:
    """Of the columns that part the most repeats, that with the fewest values; no measurement."""
    ranks = {}
    for heading, cells in unused.items():
        its = cells.loc[keys.index].map(as_text).to_numpy()
        left = keys.assign(**{"": its}).duplicated().sum()
        is_grouping = cells.nunique() <= max(len(cells) / 2, keys.value_counts(dropna=False).max())
        if 2 * left <= keys.duplicated().sum() and is_grouping:
            ranks[heading] = (any(map(decimal_mark_shown, cells)), left, cells.nunique())
    return min(ranks, key=ranks.__getitem__, default=None)


def _check_shares(grid: Grid, table: pd.DataFrame, name: str, within: list[str]) -> None:
    for values, group in table.groupby(within) if within else [((), table)]:
        total = group[name].sum(skipna=False)
        if len(group) and abs(total - 1) > SHARE_TOLERANCE + 1e-9:
            where = "".join(f" for {c} {v}" for c, v in zip(within, values, strict=True))
            fault = f"the shares{where} sum to {total:.4g} (rows {span(group.index)})"
            grid.problem(fault, "Make them sum to 1", group.index[0], name)


def _tell_outliers(grid: Grid, column: Column, values: pd.Series) -> None:
    """One value in another unit, or a code such as 9999, would pass every limit."""
    sizes, positive = values.abs(), values[values > 0]
    is_code = sizes.isin(_CODES)
    if len(codes := values[is_code & (sizes > 5 * sizes[~is_code].max())]):
        grid.caution(
            f"{codes.iloc[0]:.12g} in {rows_text(codes.index)} was read as a true {column.name}. "
            f"If it means missing, write missing_values = [{codes.iloc[0]:.12g}] in settings.toml"
        )
    if most := column.usual_factor:
        ratios = positive / positive.median()
        if len(rows := ratios.index[~ratios.between(1 / most, most)]):
            grid.notice(
                f"{column.name} is over {most:g} times above or below its median in "
                f"{rows_text(rows)}; check the unit there"
            )
