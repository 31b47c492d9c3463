"""Which files and sheets of a data folder hold a table."""

import difflib
import fnmatch
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from seasalmon.core.errors import InputError, Problem
from seasalmon.core.text import listing
from seasalmon.tables.arrange import arranged
from seasalmon.tables.cells import Cell, fold, is_total
from seasalmon.tables.faults import SettingsProblem, advice, settings_lines, suggestion, toml
from seasalmon.tables.grid import Grid, read_grids
from seasalmon.tables.headings import UNKNOWN, guesses, reading_lines
from seasalmon.tables.schema import Table
from seasalmon.tables.settings import Names, Settings, TableSettings, toml_path
from seasalmon.tables.units import words

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
MOST_BYTES_TO_GUESS_FROM = 5_000_000
# Such sheets or files are versions of one table, not one for each stock.
_VERSION = re.compile(
    r"(?i)^(sheet|tabelle|feuil|лист)? ?\d{0,2}$|\(\d\)|(?<![^\W_])"
    r"(copy|old|new|rev\w*ed|corrected|updated|original|final|draft|backup|raw|v\d+)(?![^\W_])"
)
_LEG = re.compile(r"(?i)(?<![^\W_])(leg|cruise|trip|voyage|part|batch)[ _-]?(\d+|[a-z])$")


class Finder:
    """Its methods raise InputError for a file, sheet or setting that is not there."""

    def __init__(self, path: Path, settings: Settings, taken: Collection[Path]) -> None:
        self.path, self.settings = path, settings
        self.taken = taken  # the files read so far
        self.stacks: dict[str, tuple[str, list[str]]] = {}  # a table: its column, and its files
        self.asked: set[str] = set()
        self.read: dict[Path, dict[str, Grid]] = {}

    def listing(self, endings: Sequence[str] = ()) -> dict[str, Path]:
        """The folder's files, or those with one of these endings, by name."""
        files = (p for p in sorted(self.path.iterdir()) if p.is_file() and p.name[0] not in ".~")
        return {p.name: p for p in files if not endings or p.suffix.lower() in endings}

    def how(self, name: str) -> TableSettings:
        given = (how for key, how in self.settings.tables.items() if fold(key) == fold(name))
        return next(given, TableSettings())

    def has(self, name: str, endings: Sequence[str]) -> bool:
        self.asked.add(name)
        if file := self.how(name).file:  # named but absent, it must be reported, not passed over
            return (".nc" in str(file).lower()) == (".nc" in endings)
        return bool(self._by_name(name, endings))

    def table_names(self) -> list[str]:
        named = [name for name, how in self.settings.tables.items() if how.file]
        free = [path.stem for path in self._free(TABLE_ENDINGS)]
        return [name for name in named if self.has(name, TABLE_ENDINGS)] + free

    def files(
        self, name: str, endings: Sequence[str], schema: Table | None = None
    ) -> dict[Path, str]:
        """An input's files, each with its label if the settings give one."""
        self.asked.add(name)
        if named := self.how(name).file:
            known = self.listing()
            if absent := _unmatched(named, known):
                fault = f'[tables.{name}] names "{absent[0]}", which is not a file of this folder'
                self._refuse_settings(fault, f"Put it there. {suggestion(absent[0], known)}")
            return {known[file]: label for file, label in matching(named, known).items()}
        found = self._by_name(name, endings)
        if not found:
            raise InputError(self._missing(name, endings, schema))
        if len({fold(path.stem) for path in found}) < len(found):
            fault = f"{listing(path.name for path in found)} are the same input"
            raise InputError(Problem(str(self.path / (name + endings[0])), fault, "Keep one"))
        return dict.fromkeys(found, "")

    def grids(
        self, name: str, headings: Sequence[str], codes: Sequence[Cell], schema: Table | None = None
    ) -> list[Grid]:
        """Each sheet or file of a table, arranged as the settings ask. `codes` mean missing."""
        how, files = self.how(name), self.files(name, TABLE_ENDINGS, schema)
        column = self.stacks.get(name, ("",))[0] if how.stack is None else how.stack
        headings = [*headings, *how.columns.values(), *how.keep, *how.drop]
        parts: dict[str, Grid] = {}
        for (path, given), file_label in zip(files.items(), _file_labels(files), strict=True):
            file_label = given or (file_label if len(files) > 1 else "")
            for sheet in _chosen(name, self._sheets(path, headings), headings, how, bool(column)):
                label = f"{file_label} {sheet.label}".strip()
                if label in parts:
                    fault = f'two files or sheets of the {name} are labelled "{label}"'
                    sheet.refuse(fault, "Name each once in settings.toml")
                parts[label] = replace(sheet, name=name, label=label, settings=how.given())
        labels = how.skip_rows if isinstance(how.skip_rows, dict) else [""]
        if how.skip_rows and not set(labels) <= set(parts):
            fault = f"skip_rows under [tables.{name}] does not say which file or sheet it means"
            example = {label: [2] for label in list(parts)[:1] if label} or [2]
            self._refuse_settings(fault, f"Write it as skip_rows = {toml(example)}")
        codes = codes if how.missing_values is None else how.missing_values
        ditto = schema.ditto if schema else ()
        grids = [arranged(grid, headings, how, codes, ditto) for grid in parts.values()]
        _stack(grids, column, [path.stem for path in files] if len(files) > 1 else list(parts))
        return grids

    def _refuse_settings(self, fault: str, remedy: str) -> NoReturn:
        raise InputError(Problem(str(toml_path(self.path, "settings")), fault, remedy))

    def _sheets(self, path: Path, headings: Sequence[str]) -> dict[str, Grid]:
        """A file is parsed once, unless other headings may show another delimiter."""
        text = self.read.get(path, {}).get("")
        if path not in self.read or (text and max(text.hits(headings)) < 2):
            self.read[path] = read_grids(path, headings, self.settings.encoding)
        return self.read[path]

    def _free(self, endings: Sequence[str]) -> list[Path]:
        """The files that the settings give to no table."""
        known = self.listing(endings)
        named = [matching(how.file or (), known) for how in self.settings.tables.values()]
        return [path for name, path in known.items() if not any(name in its for its in named)]

    def _by_name(self, name: str, endings: Sequence[str]) -> list[Path]:
        _, listed = self.stacks.get(name, ("", []))
        stems = list(map(fold, listed or [name]))
        found = [path for path in self.listing(endings).values() if fold(path.stem) in stems]
        if found or name not in self.stacks:
            return found
        own, free = words(name), self._free(endings)
        each = [p for p in free if own in (words(p.stem)[: len(own)], words(p.stem)[-len(own) :])]
        each = [p for p, label in zip(each, _file_labels(each), strict=True) if not _is_sum(label)]
        return each if len(each) > 1 and not are_versions(_file_labels(each)) else []

    def _missing(self, name: str, endings: Sequence[str], schema: Table | None) -> Problem:
        """With the settings that would read the likeliest of the folder's other files."""
        file, fault = str(self.path / (name + endings[0])), "the file is missing"
        remedy = f"Add it as {' or '.join(endings)}"
        if namesakes := [n for n, path in self.listing().items() if fold(path.stem) == fold(name)]:
            return Problem(file, fault, f"{remedy} (is it {namesakes[0]}? Save it in that form)")
        others, asked = self.listing(endings).values(), set(map(fold, self.asked))
        free = [p.name for p in others if p not in self.taken and fold(p.stem) not in asked]
        # A file of like name is offered unless one has over half of the columns.
        offers = [
            (0.5, "", settings_lines(name, self.how(name).given() | {"file": near}))
            for near in difflib.get_close_matches(name + endings[0], free, 1, 0.7)
        ]
        for path in others:
            if schema and path.stat().st_size < MOST_BYTES_TO_GUESS_FROM:
                with suppress(InputError):
                    offers += self._offers(schema, path, path.name in free)
        if not offers:
            return Problem(file, fault, remedy)
        _, seen, lines = max(offers, key=lambda offer: offer[0])
        remedy += f", or name its file in settings.toml if this is the one{seen}"
        return SettingsProblem(file, fault, remedy, lines=lines)

    def _offers(
        self, schema: Table, path: Path, is_free: bool
    ) -> Iterator[tuple[float, str, tuple[str, ...]]]:
        """Of each likely sheet: its share of the columns needed, its headings, its settings."""
        needed = [column for column in schema.columns if not column.optional]
        sheets = self._sheets(path, schema.headings)
        if not (needed and (is_free or len(sheets) > 1)):
            return
        for sheet, grid in sheets.items():
            grid = replace(grid, header=grid.header_position(schema.headings))
            header = list(filter(None, grid.saved))
            spare = [h for h in header if not any(c.answers_to(h) for c in schema.columns)]
            absent = [column for column in needed if not column.is_in(header)]
            unknown = list(guesses(absent, spare).values()).count(UNKNOWN)
            share = 1 - (unknown + len(absent) / 100) / len(needed)
            place = {"file": path.name} | ({"sheet": sheet} if len(sheets) > 1 else {})
            if share > 0.5 and not grid.hidden:
                lines = reading_lines(schema, absent, spare, self.how(schema.name).given() | place)
                yield share, f" ({path.name} has the headings {listing(header, most=30)})", lines


def read_grid(path: Path, headings: Sequence[str] = (), encoding: str | None = None) -> Grid:
    """`headings` that the table should have help to find its delimiter or its sheet."""
    sheets = read_grids(path, headings, encoding)
    return _chosen(path.stem, sheets, headings, TableSettings(), stacks=False)[0]


def matching(names: Names, known: Collection[str]) -> dict[str, str]:
    """Those of `known` that `names` lists or matches with *, each with its label if it has one."""
    found: dict[str, str] = {}
    for label, name in _labelled(names):
        pattern = name.casefold().replace("[", "[[]")
        alike = [k for k in known if fnmatch.fnmatchcase(k.casefold(), pattern)]
        found |= dict.fromkeys([name] if name in known else alike, label)
    return found


def _labelled(names: Names) -> list[tuple[str, str]]:
    if isinstance(names, dict):
        return list(names.items())
    return [("", names)] if isinstance(names, str) else [("", name) for name in names]


def _unmatched(names: Names, known: Collection[str]) -> list[str]:
    return [name for _, name in _labelled(names) if not matching(name, known)]


def _file_labels(paths: Collection[Path]) -> list[str]:
    return _distinctive([path.stem for path in paths])


def _distinctive(labels: Sequence[str]) -> list[str]:
    """What tells names apart: Wood from "Wood brood" beside "Togiak brood"."""
    names = [re.split(r"[\s_]+|-(?=\D)", label) for label in labels]
    for end in (0, -1):
        while all(len(name) > 1 for name in names) and len({name[end] for name in names}) == 1:
            for name in names:
                name.pop(end)
    return [" ".join(name) for name in names]


def _is_sum(label: str) -> bool:
    return is_total(label) or fold(label) in ("summary", "combined")


def are_versions(labels: Collection[str]) -> bool:
    return any(map(_VERSION.search, labels))


def _chosen(
    name: str, sheets: dict[str, Grid], headings: Sequence[str], how: TableSettings, stacks: bool
) -> list[Grid]:
    """Copies of the sheets that hold the table `name`, labelled if there are several."""
    file = next(iter(sheets.values())).file
    hits = {sheet: max(grid.hits(headings)) for sheet, grid in sheets.items()}
    visible = [sheet for sheet in sheets if not sheets[sheet].hidden]
    if how.sheet and "" not in sheets:  # a text file has no sheets to name
        known = visible if "*" in str(how.sheet) else list(sheets)
        if absent := _unmatched(how.sheet, known):
            fault = f'settings.toml names the sheet "{absent[0]}", which is not there or is empty'
            raise InputError(Problem(file, fault, suggestion(absent[0], list(sheets))))
        chosen = matching(how.sheet, known)
    else:
        best, doubt = _likeliest(hits, visible, [name, Path(file).stem], stacks)
        if doubt:
            lines = settings_lines(name, how.given() | {"sheet": best[0]})
            remedy = "Name the right one in settings.toml, or list those that make up the table"
            raise InputError(SettingsProblem(file, doubt, remedy, lines=lines))
        chosen = dict.fromkeys(best, "")
    grids = []
    for sheet, label in chosen.items():
        grid = replace(sheets[sheet], label=label, notices=[*sheets[sheet].notices], problems=[])
        # A sheet passed over gets a caution if it has nearly the same headings.
        least = max(2, hits[sheet] - 1 if len(chosen) > 1 else hits[sheet])
        alike = listing((s for s in visible if s not in chosen and hits[s] >= least), "")
        text = f'only the sheet "{listing(chosen)}" was read'
        if not how.sheet and alike:
            grid.caution(f"{text}, not {alike}. The setting sheet says which to read")
        elif not how.sheet and len(chosen) < len(sheets):
            grid.notice(text)
        if len(chosen) > 1:
            grid = replace(grid, file=f'{file}, sheet "{sheet}"', label=label or sheet)
        grids.append(grid)
    return grids


def _likeliest(
    hits: dict[str, int], visible: list[str], names: list[str], stacks: bool
) -> tuple[list[str], str]:
    """The sheets with most of the headings, or one of them named in `names`; and any doubt."""
    headed = [sheet for sheet in hits if hits[sheet]]
    if not visible or (headed and set(headed).isdisjoint(visible)):
        hidden = headed or list(hits)
        return hidden, f"only a hidden sheet has the table's headings ({listing(hidden)})"
    most = max(hits[sheet] for sheet in visible)
    best = [sheet for sheet in visible if hits[sheet] == most]
    named = [sheet for name in names for sheet in best if fold(sheet) == fold(name)]
    best = named[:1] or [sheet for sheet in best if not _is_sum(sheet)] or best
    if len(best) > 1 and (are_versions(best) or not stacks):
        return best, f"the table could be on any of the sheets {', '.join(best)}"
    return best, ""


def _stack(grids: list[Grid], column: str, names: list[str]) -> None:
    """Put each label in `column`; unless that is set, years are years and legs are just joined."""
    labels, is_set = [grid.label for grid in grids], "stack" in grids[0].settings
    table, years = grids[0].name, _distinctive(labels)
    if not is_set and all(re.fullmatch(r"(19|20)\d\d", year) for year in years):
        column = "year"
    elif not is_set and all(map(_LEG.search, names)):
        column = ""
    for grid, value in zip(grids, years if column == "year" else labels, strict=True):
        if value and column and fold(column) not in map(fold, grid.headings):
            grid.constants[column] = value
            text = f"The {table} of {listing(labels)} were read as a {column} each."
            if column == "stock" and not is_set:
                text += f" If they are of one stock, write {advice(table, 'stack', '')}."
            grid.notices.append(text)
        elif len(grids) > 1 and not is_set and not column:
            grid.notices.append(f"The {table} of {listing(labels)} were joined.")
