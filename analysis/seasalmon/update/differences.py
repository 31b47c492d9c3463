"""Which rows and settings differ between two readings of a data folder."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.files import checksum
from seasalmon.core.record import Record
from seasalmon.core.result import traced
from seasalmon.core.text import count, listing, significant, span
from seasalmon.tables import Folder
from seasalmon.tables.cells import as_text, fold
from seasalmon.tables.settings import READING, flattened, setting_text

ADDED, FILLED, REVISED, REMOVED = "added", "filled in", "revised", "removed"
WHOLE = "the whole "  # file, folder or column, in place of a row
MOST_VALUES_SHOWN = 8
MOST_ROWS_LISTED = 3

Change = tuple[str, str, str, str, str, str]  # input, change, row, column, was, now


def keyed(table: pd.DataFrame, key: list[str]) -> pd.DataFrame:
    """Indexed by its key, a name being the same whatever its case and spacing."""
    return table.set_axis(["\0".join(fold(as_text(v)) for v in row) for row in table[key].values])


def follow_renames(old: Folder, new: Folder) -> list[str]:
    """File an old table under the name of the one new table that has its key and values."""
    notices = []
    for name in [n for n in old.tables if n in old.files and n not in new.files]:
        table, key = old.tables[name]
        heirs = [
            other
            for other, (later, its_key) in new.tables.items()
            if other in new.files.keys() - old.files.keys()
            and its_key == key
            and set(table) & set(later) - set(key)
        ]
        is_still_there = new.has(name) and list(map(fold, heirs)) != [fold(name)]
        if len(heirs) == 1 and not is_still_there:
            (heir,) = heirs
            old.tables[heir], old.files[heir] = old.tables.pop(name), old.files.pop(name)
            old.all_files[heir] = old.all_files.pop(name)
            notices.append(f"{new.files[heir].name} is compared with {old.files[heir].name}.")
    return notices


@traced()
def input_changes(old: Folder, new: Folder) -> pd.DataFrame:
    """A row for each added or removed row, and for each cell that was revised or filled in."""
    columns = ["input", "change", "row", "column", "was", "now"]
    return pd.DataFrame(list(_folder_changes(old, new, "")), columns=columns, dtype=str)


def _folder_changes(old: Folder, new: Folder, prefix: str) -> Iterator[Change]:
    for name in dict.fromkeys([*new.files, *old.files, *new.tables, *old.tables]):
        was, now = old.files.get(name), new.files.get(name)
        if name == "settings" or (was and now and old.state(name) == new.state(name)):
            continue
        if comparable(old, new, name):
            (before, key), (after, _) = old.tables[name], new.tables[name]
            for change in _row_changes(keyed(before, key), keyed(after, key), key):
                yield (prefix + name, *change)
        elif was and now and (added := _added_files(old, new, name)):
            yield from ((prefix + name, ADDED, WHOLE + "file", "", "", path.name) for path in added)
        elif (was or now) and not _same_values(old, new, name):
            kind = REVISED if was and now else ADDED if now else REMOVED
            after = _digest(now) or ("not used" if new.has(name) else "")
            yield (prefix + name, kind, WHOLE + "file", "", _digest(was), after)
    for method in dict.fromkeys([*new.upstreams, *old.upstreams]):
        if method in old.upstreams and method in new.upstreams:
            folders = old.upstreams[method][0], new.upstreams[method][0]
            yield from _folder_changes(*folders, f"{prefix}{method}/")
        else:
            kind = ADDED if method in new.upstreams else REMOVED
            yield (prefix + method, kind, WHOLE + "folder", "", "", "")


def comparable(old: Folder, new: Folder, name: str) -> bool:
    """Whether both folders have this table, with the same key to tell its rows apart."""
    if name not in old.tables or name not in new.tables:
        return False
    (before, key), (after, new_key) = old.tables[name], new.tables[name]
    if not key or key != new_key:
        return False
    return keyed(before, key).index.is_unique and keyed(after, key).index.is_unique


def _added_files(old: Folder, new: Folder, name: str) -> list[Path]:
    """The files that have joined a series, if its other files are as they were."""
    before = {(path.name, checksum(path)) for path in old.all_files[name]}
    added = [path for path in new.all_files[name] if (path.name, checksum(path)) not in before]
    return added if len(new.all_files[name]) - len(added) == len(before) else []


def _same_values(old: Folder, new: Folder, name: str) -> bool:
    tables = [f.tables[name][0].reset_index(drop=True) for f in (old, new) if name in f.tables]
    return len(tables) == 2 and tables[0].equals(tables[1])


def _digest(path: Path | None) -> str:
    return f"SHA-256 {checksum(path)[:8]}" if path else ""


def _row_changes(
    old: pd.DataFrame, new: pd.DataFrame, key: list[str]
) -> Iterator[tuple[str, str, str, str, str]]:
    def described(row: dict[str, Any], columns: list[str]) -> str:
        shown = [f"{c} {as_text(row[c])}" for c in columns[:MOST_VALUES_SHOWN] if pd.notna(row[c])]
        return ", ".join([*shown, "…"] if len(columns) > MOST_VALUES_SHOWN else shown)

    shared = new.index.intersection(old.index, sort=False)
    for column in new.columns.union(old.columns, sort=False).drop(key):
        if column not in old or column not in new:
            use = ("not used", "used") if column in new else ("used", "not used")
            yield (ADDED if column in new else REMOVED, WHOLE + "column", column, *use)
            continue
        was, now = old.loc[shared, column], new.loc[shared, column]
        same = (was == now) | (was.isna() & now.isna())
        if was.dtype == now.dtype == float:  # a spreadsheet keeps 15 digits
            same |= np.isclose(was, now, rtol=1e-12, atol=0)
        for label, row in new.loc[shared[~same.to_numpy(bool)], key].to_dict("index").items():
            before, after = ("" if pd.isna(v) else as_text(v) for v in (was[label], now[label]))
            yield (REVISED if before else FILLED, described(row, key), column, before, after)
    old_values, new_values = list(old.columns.drop(key)), list(new.columns.drop(key))
    for row in new.drop(shared).to_dict("records"):
        yield (ADDED, described(row, key), "", "", described(row, new_values))
    for row in old.drop(shared).to_dict("records"):
        yield (REMOVED, described(row, key), "", described(row, old_values), "")


def settings_of(folder: Folder, record: Record) -> dict[str, Any]:
    """Every setting of the model, and of upstream methods, by its dotted name."""
    upstream = {f"({m})": settings_of(f, r.record) for m, (f, r) in folder.upstreams.items()}
    own = {name: value for name, value in record.settings.items() if name not in READING}
    return flattened(own | upstream)


@traced("settings")
def setting_changes(old: dict[str, Any], new: dict[str, Any]) -> pd.DataFrame:
    """A row for each setting. An entry of a list, such as one model, is one setting."""
    old, new = _entries(old), _entries(new)
    rows = [
        (name, setting_text(old.get(name)), setting_text(new.get(name)))
        for name in new | old
        if old.get(name) != new.get(name)
    ]
    return pd.DataFrame(rows, columns=["setting", "was", "now"], dtype=str)


def _entries(flat: dict[str, Any]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for name, value in flat.items():
        if value in (None, [], {}):  # not set, as a name that is absent is not
            continue
        if within := re.fullmatch(r"(.+?\.\d{1,3})\.(.+)", name):
            entries.setdefault(within[1], {})[within[2]] = value
        else:
            entries[name] = value
    return entries


def condensed(rows: pd.DataFrame) -> pd.DataFrame:
    """The changes for a reader: many new rows of one input as one line, and numbers rounded."""
    lines = []
    for (name, change), group in rows.groupby(["input", "change"], sort=False):
        is_whole = group["row"].str.startswith(WHOLE)
        if change != REVISED and (~is_whole).sum() > MOST_ROWS_LISTED:
            lines.append(_summed_up(name, change, group[~is_whole]))
            group = group[is_whole]
        for line in group.to_dict("records"):
            was, now = _rounded(line["was"]), _rounded(line["now"])
            lines.append(line if was == now else line | {"was": was, "now": now})
    return pd.DataFrame(lines, columns=rows.columns)


def _summed_up(name: str, change: str, rows: pd.DataFrame) -> dict[str, str]:
    years = rows["row"].str.extract(r"(\w*year) (\d{4})\b")
    if years[1].notna().all():
        where = f"{years[0].iloc[0]} {span(years[1])}"
    else:
        where = listing(rows["row"].str.split(", ").str[0].unique(), most=MOST_ROWS_LISTED)
    amount = count(len(rows), "value" if change == FILLED else "row")
    was, now = (amount, "") if change == REMOVED else ("", amount)
    return {"input": name, "change": change, "row": where, "column": "", "was": was, "now": now}


def _rounded(text: str) -> str:
    long_decimal = r"(?<![\w.])(\d+\.\d{5,}|\d+(\.\d+)?(?=e-))(e-\d+)?(?![\w.])"
    return re.sub(long_decimal, lambda match: significant(float(match[0]), 4), text)
