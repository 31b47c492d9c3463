"""Which files and sheets of a data folder hold a table."""

import difflib
import fnmatch
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from seasalmon.core.errors import InputError, Problem
from seasalmon.core.record import CAUTION
from seasalmon.core.text import listing
from seasalmon.tables.arrange import arranged
from seasalmon.tables.cells import as_text, fold, is_total
from seasalmon.tables.faults import SettingsProblem, advice, settings_lines, suggestion, toml
from seasalmon.tables.grid import Grid, likeliest_sheets, read_grids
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

    def __init__(self, path: Path, settings: Settings) -> None:
        self.path, self.settings = path, settings
        self.stacks: dict[str, tuple[str, list[str]]] = {}  # a table: its column, and its files
        self.asked: set[str] = set()
        self.read: dict[Path, dict[str, Grid]] = {}

    def listing(self) -> list[Path]:
        return sorted(p for p in self.path.iterdir() if p.is_file() and p.name[0] not in ".~")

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
        free = [path.stem for path in self._free() if path.suffix.lower() in TABLE_ENDINGS]
        return [name for name in named if self.has(name, TABLE_ENDINGS)] + free

    def matches(
        self, name: str, endings: Sequence[str], pattern: str | None, but: Collection[Path]
    ) -> list[Path]:
        """The files that match `pattern`, unless the settings name this input's files."""
        self.asked.add(name)
        known = [p.name for p in self.listing() if p.suffix.lower() in endings and p not in but]
        found = matching(pattern, known) if pattern and not self.how(name).file else ()
        return [self.path / file for file in found]

    def files(
        self,
        name: str,
        endings: Sequence[str],
        taken: Collection[Path],
        schema: Table | None = None,
    ) -> dict[Path, str]:
        """An input's files, each with its label if the settings give one."""
        self.asked.add(name)
        known = [path.name for path in self.listing()]
        if named := self.how(name).file:
            if absent := unmatched(named, known):
                fault = f'[tables.{name}] names "{absent[0]}", which is not a file of this folder'
                remedy = f"Put it there. {suggestion(absent[0], known)}"
                raise InputError(Problem(str(toml_path(self.path, "settings")), fault, remedy))
            return {self.path / file: label for file, label in matching(named, known).items()}
        found = self._by_name(name, endings)
        if not found:
            raise InputError(self._missing(name, endings, taken, schema))
        if len({fold(path.stem) for path in found}) < len(found):
            fault = f"{listing(path.name for path in found)} are the same input"
            raise InputError(Problem(str(self.path / (name + endings[0])), fault, "Keep one"))
        return dict.fromkeys(found, "")

    def grids(
        self,
        name: str,
        files: dict[Path, str],
        headings: Sequence[str],
        codes: tuple[Any, ...],
        ditto: Sequence[str],
    ) -> dict[str, Grid]:
        """Each sheet or file of a table by its label, arranged as the settings ask."""
        how = self.how(name)
        column = self.stacks.get(name, ("",))[0] if how.stack is None else how.stack
        headings = [*headings, *how.columns.values(), *how.keep, *how.drop]
        parts: dict[str, Grid] = {}
        for (path, given), file_label in zip(files.items(), file_labels(list(files)), strict=True):
            sheets = self._sheets(path, headings)
            chosen = chosen_sheets(name, sheets, headings, how, bool(column))
            for sheet, label in chosen.items():
                grid = sheets[sheet]
                labels = [given or (file_label if len(files) > 1 else "")]
                labels.append(label or (sheet if len(chosen) > 1 else ""))
                grid = replace(
                    grid,
                    file=f'{path}, sheet "{sheet}"' if len(chosen) > 1 else grid.file,
                    label=" ".join(filter(None, labels)),
                    notices=grid.notices + ([] if how.sheet else _unread(sheets, chosen, headings)),
                    settings=how.given(),
                )
                if parts.setdefault(grid.label, grid) is not grid:
                    fault = f'two files or sheets of the {name} are labelled "{grid.label}"'
                    raise InputError(Problem(grid.file, fault, "Name each once in settings.toml"))
        named = how.skip_rows if isinstance(how.skip_rows, dict) else [""]
        if how.skip_rows and not set(named) <= set(parts):
            fault = f"skip_rows under [tables.{name}] does not say which file or sheet it means"
            example = {label: [2] for label in list(parts)[:1] if label} or [2]
            remedy = f"Write it as skip_rows = {toml(example)}"
            raise InputError(Problem(str(toml_path(self.path, "settings")), fault, remedy))
        stems = [path.stem for path in files]
        values = dict(zip(parts, _distinctive(list(parts)), strict=True))
        if how.stack is None and all(re.fullmatch(r"(19|20)\d\d", v) for v in values.values()):
            column = "year"
        elif how.stack is None and all(map(_LEG.search, parts if len(files) == 1 else stems)):
            column = ""
        if how.missing_values is None:
            how = how.model_copy(update={"missing_values": codes})
        grids = {label: arranged(grid, headings, how, ditto) for label, grid in parts.items()}
        for label, grid in grids.items():
            header = map(fold, grid.rows[grid.header_position()][1])
            if label and column and fold(column) not in header:
                grid.constants[column] = values[label] if column == "year" else label
                text = f"The {name} of {listing(grids)} were read as a {column} each."
                if column == "stock" and how.stack is None:
                    text += f" If they are of one stock, write {advice(name, 'stack', '')}."
                grid.notices.append(text)
            elif len(grids) > 1 and how.stack is None and not column:
                grid.notices.append(f"The {name} of {listing(grids)} were joined.")
        return grids

    def _sheets(self, path: Path, headings: Sequence[str]) -> dict[str, Grid]:
        """A file is parsed once, unless other headings may show another delimiter."""
        text = self.read.get(path, {}).get("")
        if path not in self.read or (text and max(text.hits(headings)) < 2):
            self.read[path] = read_grids(path, headings, self.settings.encoding)
        return self.read[path]

    def _free(self) -> list[Path]:
        """The files that the settings give to no table."""
        known = [path.name for path in self.listing()]
        named = {
            f for how in self.settings.tables.values() for f in matching(how.file or (), known)
        }
        return [path for path in self.listing() if path.name not in named]

    def _by_name(self, name: str, endings: Sequence[str]) -> list[Path]:
        files = [path for path in self.listing() if path.suffix.lower() in endings]
        _, listed = self.stacks.get(name, ("", []))
        found = [path for path in files if fold(path.stem) in map(fold, listed or [name])]
        if found or name not in self.stacks:
            return found
        own = words(name)
        files = [p for p in self._free() if p.suffix.lower() in endings]
        each = [p for p in files if own in (words(p.stem)[: len(own)], words(p.stem)[-len(own) :])]
        each = [p for p, label in zip(each, file_labels(each), strict=True) if not _is_sum(label)]
        return each if len(each) > 1 and not are_versions(file_labels(each)) else []

    def _missing(
        self, name: str, endings: Sequence[str], taken: Collection[Path], schema: Table | None
    ) -> Problem:
        """With the settings that would read the likeliest of the folder's other files."""
        file, fault = str(self.path / (name + endings[0])), "the file is missing"
        remedy = f"Add it as {' or '.join(endings)}"
        if namesakes := [path.name for path in self.listing() if fold(path.stem) == fold(name)]:
            return Problem(file, fault, f"{remedy} (is it {namesakes[0]}? Save it in that form)")
        others = [path for path in self.listing() if path.suffix.lower() in endings]
        spoken_for = set(map(fold, self.asked))
        free = [p.name for p in others if p not in taken and fold(p.stem) not in spoken_for]
        near = difflib.get_close_matches(name + endings[0], free, 1, 0.7)
        lines = settings_lines(name, self.how(name).given() | {"file": near[0]}) if near else ()
        offers = self._offers(schema, others, free) if schema else []
        share, seen, found = max(offers, key=lambda offer: offer[0], default=(0, "", ()))
        lines, seen = (found, seen) if share > 0.5 else (lines, "")
        if not lines:
            return Problem(file, fault, remedy)
        remedy += f", or name its file in settings.toml if this is the one{seen}"
        return SettingsProblem(file, fault, remedy, lines=lines)

    def _offers(
        self, schema: Table, paths: list[Path], free: list[str]
    ) -> Iterator[tuple[float, str, tuple[str, ...]]]:
        """Of each sheet or file: its share of the columns needed, its headings, its settings."""
        needed = [column for column in schema.columns if not column.optional]
        for path in (p for p in paths if needed and p.stat().st_size < MOST_BYTES_TO_GUESS_FROM):
            with suppress(InputError):
                sheets = self._sheets(path, schema.headings)
                for sheet, grid in sheets.items() if path.name in free or len(sheets) > 1 else []:
                    cells = grid.rows[grid.header_position(schema.headings)][1]
                    header = [as_text(cell) for cell in cells if cell != "" and not grid.hidden]
                    spare = [h for h in header if not any(c.answers_to(h) for c in schema.columns)]
                    absent = [c for c in needed if not any(map(c.answers_to, header))]
                    unknown = list(guesses(absent, spare).values()).count(UNKNOWN)
                    place = {"file": path.name} | ({"sheet": sheet} if len(sheets) > 1 else {})
                    yield (
                        1 - (unknown + len(absent) / 100) / len(needed),
                        f" ({path.name} has the headings {listing(header, most=30)})",
                        reading_lines(schema, absent, spare, self.how(schema.name).given() | place),
                    )


def matching(names: Names, known: Collection[str]) -> dict[str, str]:
    """Those of `known` that `names` lists or matches with *, each with its label if it has one."""
    if isinstance(names, dict):
        return {k: label for label, name in names.items() for k in matching(name, known)}
    found = []
    for name in [names] if isinstance(names, str) else names:
        pattern = name.casefold().replace("[", "[[]")
        found += [k for k in known if k == name] or [
            k for k in known if fnmatch.fnmatchcase(k.casefold(), pattern)
        ]
    return dict.fromkeys(found, "")


def unmatched(names: Names, known: Collection[str]) -> list[str]:
    listed = [names] if isinstance(names, str) else names
    values = listed.values() if isinstance(listed, dict) else listed
    return [name for name in values if not matching(name, known)]


def file_labels(paths: Sequence[Path]) -> list[str]:
    """What tells the files' names apart: Wood from "Wood brood.csv" beside "Togiak brood.csv"."""
    return _distinctive([path.stem for path in paths])


def _distinctive(labels: Sequence[str]) -> list[str]:
    names = [re.split(r"[\s_]+|-(?=\D)", label) for label in labels]
    for end in (0, -1):
        while all(len(name) > 1 for name in names) and len({name[end] for name in names}) == 1:
            for name in names:
                name.pop(end)
    return [" ".join(name) for name in names]


def _unread(sheets: dict[str, Grid], chosen: Collection[str], headings: Sequence[str]) -> list[str]:
    """Of the sheets passed over: a caution if one has nearly the same headings."""
    others = {name: grid for name, grid in sheets.items() if name not in chosen}
    first = sheets[next(iter(chosen))]
    least = max(2, max(first.hits(headings)) - (1 if len(chosen) > 1 else 0))
    alike = [
        n for n, grid in others.items() if not grid.hidden and max(grid.hits(headings)) >= least
    ]
    text = f'{Path(first.file).name}: only the sheet "{listing(chosen)}" was read'
    if alike:
        return [f"{CAUTION}{text}, not {listing(alike)}. The setting sheet says which to read."]
    return [f"{text}."] if others else []


def _is_sum(label: str) -> bool:
    return is_total(label) or fold(label) in ("summary", "combined")


def are_versions(labels: Collection[str]) -> bool:
    return any(map(_VERSION.search, labels))


def chosen_sheets(
    name: str, sheets: dict[str, Grid], headings: Sequence[str], how: TableSettings, stacks: bool
) -> dict[str, str]:
    """The sheets that hold the table `name`, each with its label if the settings give one."""
    file = next(iter(sheets.values())).file
    if list(sheets) == [""]:  # a text file
        return {"": ""}
    if how.sheet is not None:
        if absent := unmatched(how.sheet, sheets):
            fault = f'settings.toml names the sheet "{absent[0]}", which is not there or is empty'
            raise InputError(Problem(file, fault, suggestion(absent[0], list(sheets))))
        found = matching(how.sheet, sheets)
        by_name = "*" not in str(how.sheet)
        return {
            sheet: label for sheet, label in found.items() if by_name or not sheets[sheet].hidden
        }
    best = likeliest_sheets(sheets, headings, [name, Path(file).stem])
    best = [sheet for sheet in best if not _is_sum(sheet)] or best
    fault = f"the table could be on any of the sheets {', '.join(best)}"
    hidden = [sheet for sheet, grid in sheets.items() if grid.hidden and max(grid.hits(headings))]
    is_hidden = hidden and not any(max(sheets[s].hits(headings)) for s in best if s not in hidden)
    if is_hidden:
        best, fault = hidden, f"only a hidden sheet has the table's headings ({listing(hidden)})"
    if is_hidden or (len(best) > 1 and (are_versions(best) or not stacks)):
        lines = settings_lines(name, how.given() | {"sheet": best[0]})
        remedy = "Name the right one in settings.toml, or list those that together make the table"
        raise InputError(SettingsProblem(file, fault, remedy, lines=lines))
    return dict.fromkeys(best, "")
