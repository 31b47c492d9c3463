"""The sheets of an Excel workbook, and how far their stored values can be trusted."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from seasalmon.core.record import CAUTION
from seasalmon.tables.cells import UNCALCULATED, Cell
from seasalmon.tables.faults import rows_text

Row = tuple[int, list[Cell]]
Collect = Callable[[Iterable[Sequence[Cell]]], list[Row]]

# Strict Open XML is the ordinary format under other namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_STALE = re.compile(rb'fullCalcOnLoad="(1|true)"|calc(OnSave|Completed)="(0|false)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>]* hidden="(?:1|true)"')


def read_sheets(
    file: str, content: bytes, collect: Collect
) -> Iterable[tuple[str, list[Row], list[str], bool]]:
    """Each sheet's name, its rows as `collect` numbers them, notices, and whether it is hidden."""
    import openpyxl

    def opened(*, values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)

    content, sheets, formulas = _ordinary(content), [], None
    with zipfile.ZipFile(io.BytesIO(content)) as parts, warnings.catch_warnings(action="ignore"):
        is_stale = any(_STALE.search(parts.read(n)) for n in parts.namelist() if "workbook." in n)
        for sheet in opened(values=True).worksheets:
            xml, notices = parts.read(sheet._worksheet_path), []
            rows = collect(_cells(sheet, _stored))
            if _FORMULA.search(xml):
                formulas = formulas or opened(values=False)
                marks = collect(_cells(formulas[sheet.title], lambda c: c.data_type == "f" or None))
                rows, doubtful = _flag_uncalculated(rows, marks, is_stale)
                if doubtful:
                    notices.append(
                        f"{CAUTION}{file}, {rows_text(doubtful)}: the workbook was saved without "
                        "being recalculated, so the values stored for its formulas may be out of "
                        "date. Open it in a spreadsheet, recalculate all formulas and save it."
                    )
            if hidden := set(map(int, _HIDDEN_ROW.findall(xml))) & {number for number, _ in rows}:
                notices.append(f"{file}: hidden or filtered rows were read ({rows_text(hidden)}).")
            sheets.append((sheet.title, rows, notices, sheet.sheet_state != "visible"))
    return sheets


def _ordinary(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as strict:
        if "_rels/.rels" not in strict.namelist() or not _STRICT.search(strict.read("_rels/.rels")):
            return content
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as ordinary:
            for name in strict.namelist():
                xml = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", strict.read(name))
                ordinary.writestr(name, xml)
    return buffer.getvalue()


def _cells(sheet: Any, read: Callable[[Any], Cell]) -> Iterable[list[Cell]]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    return (list(map(read, row)) for row in sheet.iter_rows())


def _stored(cell: Any) -> Cell:
    if isinstance(cell.value, bool):  # as text, since True == 1
        return str(cell.value)
    # A formula that gave empty text has been calculated, unlike one with no value at all.
    return "NA" if cell.value is None and cell.data_type == "str" else cell.value


def _flag_uncalculated(
    values: list[Row], formulas: list[Row], is_stale: bool
) -> tuple[list[Row], list[int]]:
    """The rows with each formula that has no true value marked, and the rows still in doubt.

    A script that writes a formula stores nothing or 0 for it, and asks for a recalculation.
    """
    rows, doubtful = dict(values), []
    placeholders = ("", 0, "0", "NA") if is_stale else ("",)
    for number, marks in formulas:
        pairs = list(itertools.zip_longest(rows.get(number, []), marks, fillvalue=""))
        rows[number] = [UNCALCULATED if mark and v in placeholders else v for v, mark in pairs]
        if is_stale and any(mark and value not in placeholders for value, mark in pairs):
            doubtful.append(number)
    return sorted(rows.items()), doubtful
