"""The meaning of one cell: numbers as people write them, salmon ages, sexes, months."""

import functools
import math
import re
import unicodedata
from typing import Any

Cell = Any  # text, or what a spreadsheet stores: a number, a date, a truth value

MISSING = {"", ".", "na", "n/a", "#n/a", "nan", "null", "<na>"}
UNCALCULATED = "(a formula that was never calculated: open the workbook and save it)"
_ERROR = re.compile(r"#[^\W\d][\w/]*[!?]|#{3,}|Err:\d{3}")  # #REF!, #DIV/0!, #NAME?, #ЗНАЧ!
PLAIN_TOTAL = re.compile(r"(?i)((grand|sub)[ -]?)?totals?:?|итого|всего|[合小総]計")
TOTAL = re.compile(rf"{PLAIN_TOTAL.pattern}|total.*|.*totals?|sum|all((age|stock|year)s)?")
AVERAGES = ("mean", "average", "avg", "median")
SEXES = {
    **dict.fromkeys(["m", "male", "males", "♂"], "male"),
    **dict.fromkeys(["f", "female", "females", "♀"], "female"),
    **dict.fromkeys(["combined", "both", "all", "pooled"], "combined"),
}
MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
QUARTER_NAMES = {"janmar": 1, "aprjun": 2, "julsep": 3, "octdec": 4}

_PLAIN = str.maketrans("０１２３４５６７８９．，％−–－", "0123456789.,%---")  # noqa: RUF001
_AGE = re.compile(
    r"(?:age-|(?:age|[xra])?[ _.]?)(\d)[.,_](\d)|(?:age|[xra])[ _.]?(\d)(\d)|x?()[.,](\d)"
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group}\s'’]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in [(".", ","), (",", ".")]
}


class BadCell(ValueError):
    def __init__(self, fault: str, remedy: str) -> None:
        self.fault, self.remedy = fault, remedy


def fold(text: object) -> str:
    """The form in which two spellings of a name are equal: "Ocean Age" and "ocean_age"."""
    return _folded(str(text))


@functools.lru_cache(20_000)
def _folded(text: str) -> str:
    name = unicodedata.normalize("NFKC", text).casefold().strip()
    name = re.sub(r"(?<=.)[\s_\-–()\[\]]+", " ", name)
    return re.sub(r"(?<!\d) | (?!\d)", "", name)  # "1-12" is not "11-2"


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def spreadsheet_error(cell: Cell) -> BadCell | None:
    """The fault of a cell whose formula gave no value, which is neither a name nor a number."""
    if cell == UNCALCULATED:
        return BadCell(
            "the cell holds a formula that was never calculated",
            "Open the workbook in a spreadsheet, recalculate all formulas and save it",
        )
    if isinstance(cell, str) and _ERROR.fullmatch(cell):
        return BadCell(f"the cell holds the spreadsheet error {cell}", "Mend its formula")
    return None


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(TOTAL.fullmatch(fold(cell).rstrip(":")))


def is_stored_number(cell: Cell) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if is_stored_number(cell) else str(cell)


def _digits(cell: Cell) -> str:
    return str(cell).translate(_PLAIN).removesuffix("%").strip()


def reads_either_way(cell: Cell) -> bool:
    """Whether this is like 21,487: thousands to one writer, decimals to another."""
    return isinstance(cell, str) and bool(_EITHER_WAY.fullmatch(_digits(cell)))


def decimal_mark_shown(cell: Cell) -> str | None:
    """The decimal mark that this cell proves its file to use, if it proves one."""
    if not isinstance(cell, str):
        return None
    marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_digits(cell))]
    return marks[0] if len(marks) == 1 and not is_missing(cell) else None


def parse_number(cell: Cell, decimal_mark: str = ".", *, percentages: bool = False) -> float:
    value = float(cell) if is_stored_number(cell) else math.nan
    if isinstance(cell, str):
        text = _digits(cell)
        is_percentage = cell.translate(_PLAIN).endswith("%")
        if _NUMBER[decimal_mark].fullmatch(text) and re.match(r"[+-]?[.,]?\d", text):
            if percentages or not is_percentage:
                plain = re.sub(rf"[^\deE+\-{decimal_mark}]", "", text).replace(",", ".")
                value = float(plain) / (100 if is_percentage else 1)
        elif decimal_mark_shown(cell):
            raise BadCell(
                f'"{cell}" does not use the decimal mark "{decimal_mark}" of the rest of the file',
                "Use one decimal mark throughout",
            )
    if not math.isfinite(value):
        raise BadCell(f'"{cell}" is not a number', "Type the number alone, without units or notes")
    return value


def _age_text(text: str) -> str:
    return re.sub(r"^age[ _.-]?(class|group)", "age", text.translate(_PLAIN).lower())


def parse_age(cell: Cell) -> str:
    """A European age as its label, freshwater.ocean, from 1.2, .2, X12, R1_2 or AgeClass_12."""
    text = f"{cell:.1f}" if is_stored_number(cell) and cell == round(cell) else as_text(cell)
    match = _AGE.fullmatch(re.sub(r"(?<=[.,]\d)0+$", "", _age_text(text)))
    if not match:
        raise BadCell(
            f'"{cell}" is not a salmon age', "Write freshwater and ocean age, as 1.2 or age_12"
        )
    freshwater, ocean = [digit for digit in match.groups() if digit is not None]
    return f"{freshwater or 0}.{ocean}"


def whole_age(cell: Cell) -> int | None:
    """2 from "2", "2.0" or "age 2"; None from anything else."""
    text = _age_text(as_text(cell))
    match = re.fullmatch(r"(?:(?:ocean)?[ _]?age[ _-]?|x)(\d)|(\d)(?:[.,]0+)?", text)
    return int(match[1] or match[2]) if match else None


def is_european(cell: Cell) -> bool:
    """Whether this is an age such as 1.2 or X12, and cannot be a whole age as 2.0 can."""
    try:
        return whole_age(cell) is None and bool(parse_age(cell))
    except BadCell:
        return False


def parse_sex(cell: Cell) -> str:
    if fold(cell) not in SEXES:
        raise BadCell(f'"{cell}" is not a sex', "Write male, female, M, F or combined")
    return SEXES[fold(cell)]


def named_period(cell: Cell, kind: str) -> Cell:
    """The number of a month or quarter given by name (Jun, Q2, Apr-Jun); else the cell itself."""
    name = fold(cell).replace(".", "")
    if kind == "quarter":
        match = re.fullmatch(r"q(?:uarter|tr)?(\d)", name)
        return int(match[1]) if match else QUARTER_NAMES.get(name, cell)
    months = [i for i, month in enumerate(MONTH_NAMES, 1) if month.startswith(name)]
    return months[0] if len(name) >= 3 and months else cell
