"""From the bytes of a text or Excel file to rows of cells, numbered as the user sees them."""

import codecs
import csv
import io
import itertools
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from seasalmon.core.errors import InputError, Problem
from seasalmon.core.record import CAUTION
from seasalmon.tables.cells import Cell, as_text, fold
from seasalmon.tables.faults import advice
from seasalmon.tables.units import split_unit
from seasalmon.tables.workbook import Row, read_sheets

MAX_FILE_BYTES = 200_000_000  # also of a workbook once inflated
MAX_ROWS = 1_000_000
MAX_CELLS = 50_000_000
HEADER_SEARCH_ROWS = 50
DELIMITERS = "\t;|, "  # where two fit, the earlier wins: commas and spaces also stand inside cells
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SET_ENCODING = (
    'Save it as UTF-8, or name its encoding at the top of settings.toml: encoding = "shift_jis" '
    'or "cp1251", say'
)
_INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
# One match for each row that is not blank, so that too many are found without being parsed.
_FILLED_LINE = re.compile(r'[^\s,;|"][^\r\n]*')
_FILLED_SHEET_ROW = re.compile(rb"(?s)[/:](?:v|is)>.*?(?:[/:]row>|\Z)")


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank. Text is trimmed; an empty cell is ""."""

    file: str
    rows: list[Row]
    delimiter: str | None = None  # None for a workbook
    notices: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    name: str = ""  # of the table
    label: str = ""  # among the sheets or files of that table
    hidden: bool = False  # a sheet that the workbook does not show
    header: int | None = None  # the header's place among `rows`, once that is settled
    settings: dict[str, Any] = field(default_factory=dict)  # those of [tables.<name>], as given
    renamed: dict[Any, str] = field(default_factory=dict)  # a column's place: the file's heading
    left_out: list[tuple[Row, set[str]]] = field(default_factory=list)  # each with its reasons
    constants: dict[str, Cell] = field(default_factory=dict)  # columns that the file lacks

    @property
    def header_row(self) -> int:
        return self.rows[self.header_position()][0]

    @property
    def headings(self) -> list[Cell]:
        return self.rows[self.header_position()][1]

    @property
    def saved(self) -> list[str]:
        """The headings as the user knows them: as the file has them, and then the constants."""
        own = [self.renamed.get(i, as_text(heading)) for i, heading in enumerate(self.headings)]
        return [*own, *self.constants]

    @property
    def body(self) -> list[Row]:
        return self.rows[self.header_position() + 1 :]

    def notice(self, text: str) -> None:
        self.notices.append(f"{Path(self.file).name}: {text}.")

    def caution(self, text: str) -> None:
        self.notices.append(f"{CAUTION}{Path(self.file).name}: {text}.")

    def problem(
        self, fault: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> None:
        self.problems.append(Problem(self.file, fault, remedy, row, column))

    def refuse(
        self, fault: str, remedy: str, row: int | None = None, column: str | None = None
    ) -> NoReturn:
        self.problem(fault, remedy, row, column)
        raise InputError(*self.problems)

    def advice(self, key: str, value: Any) -> str:
        """A setting as it reads in a remedy, with what that setting holds already."""
        return advice(self.name, key, _added(self.settings.get(key), value))

    def skipping(self, *rows: int) -> str:
        """The setting that leaves out these rows too."""
        return self.advice("skip_rows", {self.label: [*rows]} if self.label else [*rows])

    def or_leave_out(self, row: int) -> str:
        """The end of a remedy, for a row that can be left out without bias."""
        return f". Or leave the row out, with {self.skipping(row)}"

    def hits(self, headings: Iterable[str]) -> list[int]:
        """How many of `headings` each of the top rows names."""
        return _heading_hits((cells for _, cells in self.rows[:HEADER_SEARCH_ROWS]), headings)

    def header_position(self, headings: Iterable[str] = ()) -> int:
        """The row that names most of `headings`; failing any, the first full-width row."""
        if self.header is not None:
            return self.header
        hits = self.hits(headings)
        filled = [sum(cell != "" for cell in cells) for _, cells in self.rows[: len(hits)]]
        best = [i for i, n in enumerate(hits) if n == max(hits)]
        if max(hits):  # a banner may name one heading too, but has fewer cells
            return max(best, key=filled.__getitem__)
        return next(i for i, n in enumerate(filled) if 2 * n > max(filled))


def _added(given: Any, value: Any) -> Any:
    if isinstance(value, dict) and isinstance(given, dict):
        return given | {key: _added(given.get(key), own) for key, own in value.items()}
    if isinstance(value, list) and given:
        return [*(given if isinstance(given, list) else [given]), *value]
    return value


def read_grids(path: Path, headings: Sequence[str], encoding: str | None) -> dict[str, Grid]:
    """Each sheet that is not empty, by its name; a text file is one sheet without a name."""
    content = read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        _refuse(path, "this is an old or password-protected Excel file", "Save it as .xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        grids = _read_workbook(path, content)
    else:
        grids = {"": _read_delimited(path, *decode(path, content, encoding), headings)}
    if not any(grid.rows for grid in grids.values()):
        _refuse(path, "the file is empty", "Add a header row and the data")
    return {name: grid for name, grid in grids.items() if grid.rows}


def read_bytes(path: Path, most_bytes: int | None = None) -> bytes:
    most_bytes = most_bytes or MAX_FILE_BYTES
    try:
        if path.stat().st_size > most_bytes:
            _refuse_size(path, f"{most_bytes // 10**6} MB")
        return path.read_bytes()
    except OSError as error:
        _refuse(path, f"cannot be read ({error.strerror})", "Close any program that has it open")


def decode(path: Path, content: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """Text and notices. Detection libraries misread mostly-ASCII tables, so the order is fixed."""
    marked = [name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    if not marked and content[:200].count(0) > len(content[:200]) / 8:
        is_big_endian = content[:200:2].count(0) > content[1:200:2].count(0)
        marked = ["utf-16-be" if is_big_endian else "utf-16-le"]
    if fold(encoding) in ("shiftjis", "sjis"):
        encoding = "cp932"  # the larger set that Japanese Excel writes under that name
    candidates = marked[:1] or ["utf-8", encoding or "cp1252"]
    if not marked and encoding and b"\x1b" in content:  # 7-bit Japanese passes as UTF-8
        candidates = [encoding]
    for candidate in candidates:
        try:
            text = content.decode(candidate)
        except (UnicodeError, LookupError):
            continue
        for invisible in _INVISIBLE:
            text = text.replace(invisible, "")
        if "\0" in text:
            row = text.count("\n", 0, text.index("\0")) + 1
            fault = "the file holds a NUL character, so is not plain text"
            _refuse(path, fault, "Save it as CSV", row)
        if candidate == "cp1252" and encoding is None:
            return text, [
                f"{path.name} is not UTF-8 and was read as Windows-1252. If names look wrong, "
                'set encoding in settings.toml ("shift_jis" or "cp1251", say).'
            ]
        return text, []
    _refuse(path, f"this is not {' or '.join(candidates)} text", SET_ENCODING)


def _refuse(path: Path, fault: str, remedy: str, row: int | None = None) -> NoReturn:
    raise InputError(Problem(str(path), fault, remedy, row)) from None


def _refuse_size(path: Path, limit: str) -> NoReturn:
    _refuse(path, f"the file is past the limit of {limit}", "Keep only the data to be assessed")


def _limit_rows(path: Path, all_rows: int, filled_rows: Iterator[object]) -> None:
    """Blank rows, which spreadsheets write down to their last, count only in excess."""
    past_limit = itertools.islice(filled_rows, MAX_ROWS, None)
    if all_rows > 2 * MAX_ROWS or (all_rows >= MAX_ROWS and next(past_limit, None)):
        _refuse_size(path, f"{MAX_ROWS:,} rows")


def _heading_hits(rows: Iterable[list[Cell]], headings: Iterable[str]) -> list[int]:
    """How many of `headings` each row names, in whatever unit."""
    wanted = set(map(_stem, headings))
    return [len(wanted.intersection(map(_stem, cells))) if wanted else 0 for cells in rows] or [0]


def _stem(heading: Cell) -> str:
    stem, unit = split_unit(heading)
    return fold(stem if unit else heading)


def _collect(path: Path, rows: Iterable[Sequence[Cell]]) -> list[Row]:
    kept, cell_count = [], 0
    for number, cells in enumerate(rows, 1):
        cell_count += len(cells)
        if cell_count > MAX_CELLS:
            _refuse_size(path, f"{MAX_CELLS:,} cells")
        if any(cell is not None for cell in cells):
            tidy = ["" if c is None else c.strip() if isinstance(c, str) else c for c in cells]
            if any(cell != "" for cell in tidy):
                kept.append((number, tidy))
        if len(kept) > MAX_ROWS or number > 2 * MAX_ROWS:
            _refuse_size(path, f"{MAX_ROWS:,} rows")
    return kept


def _split(text: str, delimiter: str, *, strict: bool) -> Any:
    lines = io.StringIO(text, newline=None)
    trimmed = (line.strip() for line in lines) if delimiter == " " else lines
    return csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _find_delimiter(text: str, headings: Sequence[str]) -> str:
    hits, even_rows = {}, {}
    for delimiter in DELIMITERS:
        try:
            top = list(itertools.islice(_split(text, delimiter, strict=False), HEADER_SEARCH_ROWS))
        except csv.Error:
            top = []
        top = [cells for cells in top if len(cells) > 1]
        if delimiter == " " and len(top) == 1:  # the heading of a table of one column
            top = []
        hits[delimiter] = max(_heading_hits(top, headings))
        even_rows[delimiter] = max(Counter(map(len, top)).values(), default=0)
    if any(hits[d] for d in DELIMITERS.strip(" ")):
        hits[" "] = 0  # a title has words too
    named = [d for d in DELIMITERS if hits[d] == max(hits.values())]
    best = max(even_rows[d] for d in named)
    return next(d for d in named if 2 * even_rows[d] >= best) if best else ","


def _read_delimited(path: Path, text: str, notices: list[str], headings: Sequence[str]) -> Grid:
    _limit_rows(path, max(text.count("\n"), text.count("\r")), _FILLED_LINE.finditer(text))
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's own hint
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text[:1_000_000], headings)
    if delimiter != " " and text.count(delimiter) > MAX_CELLS:
        _refuse_size(path, f"{MAX_CELLS:,} cells")
    if delimiter in ",;|":
        text = re.sub(rf'"[ \t]+(?=[{delimiter}\r\n]|$)', '"', text)
    return Grid(str(path), _collect(path, _records(path, text, delimiter)), delimiter, notices)


def _records(path: Path, text: str, delimiter: str) -> Iterator[list[str]]:
    reader, line = _split(text, delimiter, strict=True), 0
    try:
        for number, cells in enumerate(reader, 1):
            # Two stray marks, such as ditto marks, would make one cell of the rows between them.
            broken = [cell for cell in cells if "\n" in cell] if reader.line_num > line + 1 else []
            if any(cell.count(delimiter) >= len(cells) - 1 > 0 for cell in broken):
                _refuse(path, "a quotation mark takes in the rows below", "Remove it", number)
            line = reader.line_num
            yield cells
    except csv.Error as error:
        fault = f"a quotation mark at or above this row is not closed properly ({error})"
        _refuse(path, fault, "Close or remove it", reader.line_num)


def _read_workbook(path: Path, content: bytes) -> dict[str, Grid]:
    try:
        _limit_workbook(path, content)
        sheets = read_sheets(path.name, content, lambda rows: _collect(path, rows))
        return {
            name: Grid(str(path), rows, None, notices, hidden=is_hidden)
            for name, rows, notices, is_hidden in sheets
        }
    except InputError:
        raise
    except Exception as error:  # openpyxl fails on a damaged file in many ways
        _refuse(path, f"this is not a readable Excel workbook ({error})", "Save it again as .xlsx")


def _limit_workbook(path: Path, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            _refuse_size(path, f"{MAX_FILE_BYTES // 10**6} MB once inflated")
        for xml in (archive.read(name) for name in archive.namelist() if "worksheets/" in name):
            all_rows = xml.count(b"/row>") or xml.count(b":row>")
            _limit_rows(path, all_rows, _FILLED_SHEET_ROW.finditer(xml))
