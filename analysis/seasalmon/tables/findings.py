"""The faults and notices of a data folder, each placed in its file and row."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

import pandas as pd

from seasalmon.core.errors import InputError, Problem
from seasalmon.core.record import CAUTION
from seasalmon.core.text import listing, significant
from seasalmon.tables.cells import fold
from seasalmon.tables.faults import abridged, rows_text, suggestion
from seasalmon.tables.grid import Grid
from seasalmon.tables.settings import toml_path

PART_ROWS = 10_000_000  # in a stacked table, each sheet or file is numbered from a multiple of this
MOST_ROWS_TO_SKIP = 100  # that a remedy lists


class Findings:
    """The part of a `Folder` through which a method reports what it finds in the inputs."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems: list[Problem] = []
        self.notices: list[str] = []
        self.files: dict[str, Path] = {}
        self._parts: dict[str, list[Grid]] = {}  # the files or sheets that each table came from
        self._faulty: set[str] = set()  # the inputs in which a fault has been noted

    def settings_path(self) -> Path:
        return toml_path(self.path, "settings")

    def problem(
        self, name: str, fault: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> None:
        """Note a fault in the input `name` ("settings" for settings.toml)."""
        file, row = self._place(name, row)
        self._note(name, [Problem(file, fault, remedy, row, column)])

    @contextmanager
    def _noting(self, name: str) -> Iterator[None]:
        """An InputError ends the block, and its problems are noted as those of the input `name`."""
        try:
            yield
        except InputError as error:
            self._note(name, error.args)

    def refuse_rows(
        self, name: str, rows: pd.DataFrame, fault: str, remedy: str, column: str | None = None
    ) -> None:
        """Note a fault in each of these rows, whose cells fill the {fields} of `fault`.

        A user's text must enter `fault` only through such a field, since it may hold braces.
        """
        for row, cells in zip(rows.index, rows.to_dict("records"), strict=True):
            self.problem(name, fault.format_map(cells), remedy, row, column)

    def stop(
        self, name: str, fault: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> NoReturn:
        """Note a fault that reading cannot go past, and raise it with all found so far."""
        self.problem(name, fault, remedy, row, column)
        raise self._refusal()

    def stop_at_faults(self) -> None:
        """Raise any fault found so far, where what follows would only find it again."""
        if self.problems:
            raise self._refusal()

    def is_sound(self, *names: str) -> bool:
        """Whether these inputs have no fault so far; without names, all but the settings."""
        return self._faulty.isdisjoint(names) if names else self._faulty <= {"settings"}

    def named(self, setting: str, given: Iterable[str], known: Collection[str]) -> list[str]:
        """Those of `known` that a setting names, however spelt. Any other name is a fault."""
        wanted = {fold(name): name for name in given}
        for key, name in wanted.items():
            if key not in map(fold, known):
                remedy = suggestion(name, known) if len(known) else "Delete that setting"
                self.problem("settings", f'{setting} names "{name}", which is not known', remedy)
        return [name for name in known if fold(name) in wanted]

    def or_leave_out(self, name: str, row: int) -> str:
        """The end of a remedy, for a row that can be left out without bias."""
        return self._parts[name][row // PART_ROWS].or_leave_out(row % PART_ROWS)

    def notice(self, text: str) -> None:
        self.notices.append(text)

    def caution(self, text: str) -> None:
        """A notice of something that may make the result wrong."""
        self.notices.append(CAUTION + text)

    def notice_rows(self, name: str, mask: pd.Series, text: str) -> None:
        """A notice that begins with the rows where `mask` holds, if there are any."""
        if mask.any():
            self.notice(f"{self.where(name, mask.index[mask])}: {text}")

    def caution_rows(self, name: str, mask: pd.Series, text: str) -> None:
        if mask.any():
            self.caution(f"{self.where(name, mask.index[mask])}: {text}")

    def where(self, name: str, rows: Iterable[int]) -> str:
        """Rows of a table as the user sees them: "catch.csv, rows 3–5"."""
        places: dict[str, list[int]] = {}
        for file, row in (self._place(name, int(row)) for row in rows):
            places.setdefault(Path(file).name, []).append(row or 0)
        return "; ".join(f"{file}, {rows_text(its_rows)}" for file, its_rows in places.items())

    def check_range(
        self,
        name: str,
        values: pd.Series,
        limits: tuple[float, float],
        what: str,
        remedy: str = "Check the value and its unit",
    ) -> None:
        """Caution of the rows of a table whose `values` are implausible."""
        low, high = limits
        if len(odd := values[(values < low) | (values > high)]):
            side, limit = ("less", low) if odd.iloc[0] < low else ("more", high)
            self.caution(
                f"{self.where(name, odd.index)}: {what} is "
                f"{significant(odd.iloc[0])}{' in the first' if len(odd) > 1 else ''}, "
                f"and {side} than {significant(limit)} is implausible. {remedy}."
            )

    def _note(self, name: str, problems: Sequence[Problem]) -> None:
        self.problems += problems
        if problems:
            self._faulty.add(name)

    def _refusal(self) -> InputError:
        """A remedy that left out its own row alone would end in a refusal of the next."""
        shown = abridged(self.problems)
        for grid in (grid for grids in self._parts.values() for grid in grids):
            own = [(p.row, p.remedy) for p in self.problems if p.row and p.file == grid.file]
            rows = sorted({row for row, remedy in own if grid.skipping(row) in remedy})
            for i, p in enumerate(shown):
                if p.file == grid.file and p.row in rows and len(rows) <= MOST_ROWS_TO_SKIP:
                    remedy = p.remedy.replace(grid.skipping(p.row), grid.skipping(*rows))
                    shown[i] = replace(p, remedy=remedy)
        return InputError(*shown)

    def _place(self, name: str, row: int | None) -> tuple[str, int | None]:
        if row is not None and len(self._parts.get(name, ())) > 1:
            return self._parts[name][row // PART_ROWS].file, row % PART_ROWS
        default = self.settings_path() if name == "settings" else self.path / name
        return str(self.files.get(name, default)), row


def told_once(notices: Iterable[str], files: Collection[str]) -> list[str]:
    """Notices that say the same of several of these files become one that lists them."""
    places: dict[tuple[str, str], list[str]] = {}
    for notice in dict.fromkeys(notices):
        mark = CAUTION if notice.startswith(CAUTION) else ""
        file, _, text = notice.removeprefix(mark).partition(": ")
        if file in files:
            places.setdefault((mark, text), []).append(file)
        else:
            places.setdefault(("", notice), [])
    return [
        f"{mark}{listing(named, most=len(named))}: {text}" if named else text
        for (mark, text), named in places.items()
    ]
