"""A method's data folder: its settings, tables and other files, and the record of what was read."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from seasalmon.core import methods
from seasalmon.core.errors import InputError, Problem
from seasalmon.core.files import checksum
from seasalmon.core.record import CAUTION, Record
from seasalmon.core.result import Result
from seasalmon.core.text import listing
from seasalmon.tables import sources
from seasalmon.tables.cells import Cell, as_text, fold
from seasalmon.tables.faults import suggestion
from seasalmon.tables.finder import TABLE_ENDINGS, Finder, matching
from seasalmon.tables.findings import PART_ROWS, Findings, told_once
from seasalmon.tables.grid import Grid, decode, read_bytes
from seasalmon.tables.reader import Reading, typed
from seasalmon.tables.schema import Column, Table
from seasalmon.tables.settings import READING, Settings, merged, read_toml, toml_path, validate

NOT_DATA = re.compile(
    r"(?i)(readme|licen[cs]e)\b.*|notes?.txt|thumbs.db|desktop.ini|.*\.(md|pdf|r|py)"
)

AnySettings = TypeVar("AnySettings", bound=Settings)


class Folder(Findings):
    """Reading goes on past a fault, so that `done` can report them all at once."""

    def __init__(self, path: str | os.PathLike[str], cache: Path | None = None) -> None:
        super().__init__(Path(path))
        if not self.path.is_dir():
            raise InputError(Problem(str(path), "there is no such folder", "Check the path"))
        self.cache = cache  # for the results of upstream methods
        self.fitted: Callable[[str, Folder], Result] = _fitted  # an assessment's reads the cache
        self.overrides: dict[str, Any] = {}
        self._reading: dict[str, Any] = {}  # replaces the file's settings on how to read
        self.all_files: dict[str, list[Path]] = {}  # an input may have several
        self.missing_values: tuple[Any, ...] = ()  # the codes in force in tables
        self.tables: dict[str, tuple[pd.DataFrame, list[str]]] = {}  # each with its key
        self.upstreams: dict[str, tuple[Folder, Result]] = {}
        self._settings = Settings()
        self._finder = Finder(self.path, self._settings, self.files.values())
        self._unused: dict[str, pd.DataFrame] = {}
        self._what_if: dict[str, dict[str, Any]] = {}
        self._links: dict[str, str] = {}
        self._spellings: dict[tuple[str, str], str] = {}

    @staticmethod
    def of(folder: FolderLike, settings: dict[str, Any]) -> Folder:
        """The folder, with `settings` laid over those of its settings.toml."""
        opened = folder if isinstance(folder, Folder) else Folder(folder)
        opened.overrides = opened.overrides | settings
        return opened

    def settings(self, model: type[AnySettings]) -> AnySettings:
        """Call this first. After a fault it returns the defaults, so the tables are checked too."""
        path = self.settings_path()
        if path.is_file():
            self.files["settings"], self.all_files["settings"] = path, [path]
        values: dict[str, Any] = {}
        settings = None
        with self._noting("settings"):
            values, text, notices = read_toml(path)
            self.notices += notices
            what_if = values.pop("what_if", {})
            if self._reading:
                values = {key: value for key, value in values.items() if key not in READING}
                values |= {key: value for key, value in self._reading.items() if value}
            settings = validate(model, merged(values, self.overrides), str(path), text)
            self._check_what_if(model, values, what_if, str(path))
        settings = settings or self._defaults(model, values, path)
        self._settings, self.missing_values = settings, settings.missing_values
        self._finder = Finder(self.path, settings, self.files.values())
        return settings

    def read_as(self, other: Folder) -> None:
        """Read files as `other` did, whatever the settings file says of that."""
        self._reading = other._settings.model_dump(mode="json", include=set(READING))

    def shows(self, name: str) -> bool:
        """Whether an input may be found. A step of the bridge hides those that are new."""
        return True

    def shown(self, name: str, paths: list[Path]) -> list[Path]:
        """Those of an input's files that are read. A step of the bridge hides the new ones."""
        return paths

    def has(self, name: str, endings: Sequence[str] = TABLE_ENDINGS) -> bool:
        return self._finder.has(name, endings) and self.shows(name)

    def table_names(self) -> list[str]:
        """Every table in the folder, by the name under which it can be read."""
        return list(filter(self.shows, self._finder.table_names()))

    def stack(self, name: str, column: str, files: Sequence[str] = ()) -> None:
        """Let a table come as a sheet or a file for each value of `column`, such as the stock.

        The files are those named in `files`, or else `<name>_<stock>` and `<stock>_<name>`.
        """
        self._finder.stacks[name] = (column, list(files))

    def state(self, name: str) -> str:
        """Changes with any file of this input, and with the settings that say how to read it."""
        how = [self._finder.how(name).given(), self.missing_values, self._settings.decimal]
        return json.dumps([list(map(checksum, self.all_files.get(name, ()))), how])

    def checksums(self) -> dict[str, str]:
        """Of every file that could be an input, whether it is read or not."""
        files = {name: checksum(path) for name, path in self._finder.listing().items()}
        return files | dict.fromkeys(self._subfolders(), "")

    def table(self, schema: Table) -> pd.DataFrame:
        """The checked table, indexed by the file's row numbers; empty if it could not be read."""
        grids = self._grids(schema.name, schema.headings, schema)
        readings = [Reading(g, schema, self._settings.decimal, self._spellings) for g in grids]
        parts = [part for part in map(self._checked, readings) if part is not None]
        if not parts or len(parts) < len(grids):
            names = [column.name for column in schema.columns if not column.optional]
            return schema.with_defaults(typed(pd.DataFrame(columns=names), schema))
        self._unused[schema.name] = _stacked(pd.DataFrame(reading.unused) for reading in readings)
        table = _stacked(parts)
        if len(parts) > 1:
            self._check_parts(schema, table, parts)
        return schema.with_defaults(self.keep(schema.name, table, schema.whole_key))

    def read(self, grid: Grid, schema: Table, decimal: str | None = None) -> pd.DataFrame | None:
        """The checked table of a grid that a method has rearranged; None if it is unreadable."""
        return self._checked(Reading(grid, schema, decimal))

    def optional(self, schema: Table) -> pd.DataFrame | None:
        """The checked table; None if the folder has none."""
        return self.table(schema) if self.has(schema.name) else None

    def cells(self, name: str, column: Column, headings: Sequence[str] = ()) -> list[Cell]:
        """A column's cells as they are saved, to tell how it should be read."""
        found = []
        for grid in self._grids(name, headings):
            for i in (i for i, heading in enumerate(grid.headings) if column.answers_to(heading)):
                found += [cells[i] for _, cells in grid.body if i < len(cells)]
        return found

    def left_out(self, schema: Table) -> pd.DataFrame:
        """The rows that the settings leave out, as far as they can be read.

        `left_out_by` holds the headings by which each was, or "skip_rows".
        """
        parts = []
        for grid in self._parts[schema.name]:
            rows = [(grid.header_row, grid.headings), *(row for row, _ in grid.left_out)]
            own = replace(grid, rows=rows, header=0)
            try:
                part = Reading(own, schema, self._settings.decimal, dict(self._spellings)).table()
                part["left_out_by"] = pd.Series({row[0]: by for row, by in grid.left_out})
            except InputError:
                part = pd.DataFrame()
            parts.append(part)
        return _stacked(parts)

    def unused(self, name: str) -> pd.DataFrame:
        """The cells of the columns that `table` skipped, by row."""
        return self._unused.get(name, pd.DataFrame())

    def keep(self, name: str, table: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
        """Register a table parsed elsewhere, so that an update can tell revised rows from new.

        Go on with the table returned: a step of the bridge leaves the new rows out of it.
        """
        self.tables[name] = (table.copy(), [column for column in key if column in table])
        return table

    def header(self, name: str, headings: Sequence[str] = ()) -> list[str]:
        """A table's headings, for a method that takes several layouts or any columns."""
        return _headings(self._grids(name, headings))

    def peek(self, name: str, headings: Sequence[str] = ()) -> list[str]:
        """The headings of a file that may prove to be no input. Raises InputError."""
        return _headings(self._finder.grids(name, headings, ()))

    def grid(self, name: str, headings: Sequence[str] = ()) -> Grid | None:
        """A table's cells unparsed, for layouts that a `Table` cannot describe."""
        grids = self._grids(name, headings)
        self.notices += [notice for grid in grids for notice in grid.notices]
        if len(grids) > 1:
            fault = f"this table cannot be joined from several ({listing(g.label for g in grids)})"
            self.problem(name, fault, "Name one file and one sheet in settings.toml")
        return grids[0] if len(grids) == 1 else None

    def text(self, name: str, endings: Sequence[str]) -> str | None:
        """A text file that is not a table, decoded as tables are."""
        with self._noting(name):
            if path := self.file(name, endings):
                text, notices = decode(path, read_bytes(path), self._settings.encoding)
                self.notices += notices
                return text
        return None

    def file(self, name: str, endings: Sequence[str]) -> Path | None:
        """The one file of this name, put on record as an input; None after noting a fault."""
        paths = self.paths(name, endings)
        if len(paths) > 1:
            fault = f"{listing(path.name for path in paths)} cannot be joined into one input"
            self.problem(name, fault, "Name one file in settings.toml")
        return paths[0] if len(paths) == 1 else None

    def paths(
        self,
        name: str,
        endings: Sequence[str],
        pattern: str | None = None,
        *,
        but: Collection[Path] = (),
        optional: bool = False,
    ) -> list[Path]:
        """The files of an input that may have several, put on record; none after noting a fault.

        They are those that the settings name, or else those that match `pattern`, as sst*.nc,
        or else the one called `name`. Files in `but` belong to another input.
        """
        known = {n: path for n, path in self._finder.listing(endings).items() if path not in but}
        is_there, is_named = self.has(name, endings), self._finder.how(name).file
        paths = [] if is_named else [known[file] for file in matching(pattern or (), known)]
        if not paths and (is_there or not optional):
            with self._noting(name):
                paths = list(self._finder.files(name, endings))
        if paths := self.shown(name, [path for path in paths if path not in but]):
            self.files[name], self.all_files[name] = paths[0], paths
        return paths

    def upstream(self, method: str, location: str) -> Result | None:
        """Another method's result on the data at `location`, relative to this folder."""
        with self._noting(method):
            folder = self.upstream_folder(method, location)
            result = self.fitted(method, folder)
            self.upstreams[method], self._links[method] = (folder, result), location
            self.notices += [f"{method}: {notice}" for notice in result.record.notices]
            self.notices += [
                f'The {method} result used here did not pass "{check.name}": {check.finding}'
                for check in result.checks
                if not check.passed
            ]
            return result
        return None

    def upstream_folder(self, method: str, location: str) -> Folder:
        if not (self.path / location).is_dir():
            fault = f'the {method} folder "{location}" does not exist'
            remedy = "Give its path from this folder, or delete the setting"
            raise InputError(Problem(str(self.settings_path()), fault, remedy))
        return Folder(self.path / location, self.cache)

    def spelling(self, column: str, label: str) -> str:
        """A name from the settings, as the tables read so far spell it in `column`."""
        return self._spellings.get((column, fold(label)), label)

    def done(self) -> Record:
        """Raise every fault found, or return the record of what was read."""
        entries = self._source_entries()
        if not self.problems:
            self._check_table_settings()
        self.stop_at_faults()
        self._finder.read.clear()  # the cells take far more memory than the tables
        for grids in self._parts.values():
            grids[:] = [replace(grid, rows=[], left_out=[]) for grid in grids]
        more = [(name, path) for name, paths in self.all_files.items() for path in paths]
        described, of_sources = sources.describe(self.files, entries, more)
        notices = self.notices + of_sources + self._unread_notices()
        for method, (_, result) in self.upstreams.items():
            described += [
                replace(source, name=f"{method}/{source.name}", file=f"{method}/{source.file}")
                for source in result.record.sources
            ]
        settings = self._settings.model_dump(mode="json", exclude={"tables"})
        if self._settings.tables:
            settings["tables"] = {name: how.given() for name, how in self._settings.tables.items()}
        record = Record(
            sources=described,
            settings=settings,
            given_settings=sorted(self._settings.model_fields_set),
            what_if=self._what_if,
            notices=told_once(notices, [path.name for _, path in more]),
            upstream=self._links,
        )
        return replace(record, fingerprint=self._fingerprint(record))

    def _source_entries(self) -> dict[str, sources.Entry]:
        with self._noting("sources"):
            path = toml_path(self.path, "sources")
            entries, notices = sources.read_entries(path, self._settings.encoding, self.files)
            self.notices += notices
            return entries
        return {}

    def _refusal(self) -> InputError:
        self._source_entries()  # so that its faults are told with the others
        return super()._refusal()

    def _fingerprint(self, record: Record) -> str:
        """Covers the tables as returned as well as the files, since `keep` may alter them."""
        upstream = [result.record.fingerprint for _, result in self.upstreams.values()]
        # Giving the default seed explicitly is the same assessment.
        given = [name for name in record.given_settings if name != "seed"]
        described = [asdict(replace(record, given_settings=given)), upstream]
        digest = hashlib.sha256(json.dumps(described).encode())
        for table, _ in self.tables.values():
            digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
        return digest.hexdigest()

    def _grids(self, name: str, headings: Sequence[str], schema: Table | None = None) -> list[Grid]:
        with self._noting(name):
            if self._finder.has(name, TABLE_ENDINGS):
                self.paths(name, TABLE_ENDINGS)
            self._parts[name] = self._finder.grids(name, headings, self.missing_values, schema)
            return self._parts[name]
        return []

    def _checked(self, reading: Reading) -> pd.DataFrame | None:
        table = None
        with suppress(InputError):  # the reading holds the same problems
            table = reading.table()
        self._note(reading.schema.name, reading.problems)
        self.notices += reading.grid.notices + reading.notices
        return table

    def _check_parts(self, schema: Table, table: pd.DataFrame, parts: list[pd.DataFrame]) -> None:
        """The sheets or files of one table must have the same columns, and no row in common."""
        needed = [c.name for c in schema.columns if c.name in table and not c.missing]
        for number, part in enumerate(parts):
            lacking = listing((name for name in needed if name not in part), "")
            if lacking and len(part):
                fault = f"the table's other sheets or files have {lacking}, but not this one"
                row = number * PART_ROWS + part.index[0]
                self.problem(schema.name, fault, "Give it in all or in none", row)
        if key := [name for name in schema.whole_key if name in table]:
            rows = _stacked(part.reindex(columns=key).drop_duplicates() for part in parts)
            for row in rows.index[rows.duplicated()]:
                fault = f"another sheet or file of the table has the same {listing(key)}"
                self.problem(schema.name, fault, "Name in settings.toml only those to read", row)

    def _check_table_settings(self) -> None:
        for name in self._settings.tables:
            if fold(name) not in map(fold, self._finder.asked):
                fault = f"[tables.{name}] is not a table that this assessment reads"
                self.problem("settings", fault, suggestion(name, sorted(self._finder.asked)))
            elif fold(name) not in map(fold, self.files):
                self.caution(f"settings.toml has [tables.{name}], but no such table was read.")

    def _subfolders(self) -> list[str]:
        return [f"{p.name}/" for p in sorted(self.path.iterdir()) if p.is_dir() and is_data(p)]

    def _unread_notices(self) -> list[str]:
        """A misnamed optional table must not pass unnoticed."""
        read = {path for paths in self.all_files.values() for path in paths}
        read |= {toml_path(self.path, "sources"), toml_path(self.path, "settings")}
        linked = [folder.path.resolve() for folder, _ in self.upstreams.values()]
        unread = [n for n, p in self._finder.listing().items() if p not in read and is_data(p)]
        unread += [n for n in self._subfolders() if (self.path / n).resolve() not in linked]
        text = (
            f"{CAUTION}In the data folder but not used: {listing(unread)}. Nothing in them is "
            "assessed, archived or compared; settings.toml can name a file to read."
        )
        return [text] if unread else []

    def _defaults(self, model: type[AnySettings], values: dict, path: Path) -> AnySettings:
        """With what is sound of how to read. Raises if no table could be found with that."""
        blamed = " ".join(problem.fault for problem in self.problems)
        sound = {key: values[key] for key in values.keys() & READING if key not in blamed}
        is_unparsed = not values and path.is_file()
        with suppress(InputError):
            if "tables" not in blamed and not (is_unparsed and b"[tables" in read_bytes(path)):
                return validate(model, sound, str(path))
        raise InputError(*self.problems)

    def _check_what_if(
        self, model: type[Settings], base: dict[str, Any], what_if: Any, file: str
    ) -> None:
        if not isinstance(what_if, dict) or not all(isinstance(v, dict) for v in what_if.values()):
            remedy = 'Give each case a heading such as [what_if."Higher mortality"]'
            raise InputError(Problem(file, "what_if holds settings outside a named case", remedy))
        for name, changes in what_if.items():
            with self._noting("settings"):
                validate(model, merged(base, changes), f'{file} [what_if."{name}"]')
        self._what_if = json.loads(json.dumps(what_if, default=str))


FolderLike = Folder | str | os.PathLike[str]


def faulty_rows(folder: Folder, name: str) -> list[int]:
    """The rows of a table already reported, whose bad values must not be called missing too."""
    files = [grid.file for grid in folder._parts.get(name, ())] or [str(folder.files.get(name))]
    return [
        p.row + files.index(p.file) * PART_ROWS
        for p in folder.problems
        if p.row and p.file in files
    ]


def is_data(path: Path) -> bool:
    """Whether a file or folder could be an input, and is not a note, a script or the system's."""
    return path.name[0] not in ".~" and not NOT_DATA.fullmatch(path.name)


def _headings(grids: Iterable[Grid]) -> list[str]:
    """Those of the first grid, and then any that only others have."""
    found: list[str] = []
    for grid in grids:
        known = set(map(fold, found))
        own = [*map(as_text, grid.headings), *grid.constants]
        found += [heading for heading in own if fold(heading) not in known]
    return found


def _stacked(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(part.set_axis(part.index + i * PART_ROWS) for i, part in enumerate(parts))


def _fitted(method: str, folder: Folder) -> Result:
    package = methods.module(method)
    return package.fit(package.load(folder), sensitivity=False)
