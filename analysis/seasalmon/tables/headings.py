"""Which of a file's columns is which and in what unit, and what to say of the others."""

import difflib
import re
from collections.abc import Iterable, Sequence
from typing import Any

from seasalmon.core.errors import InputError
from seasalmon.core.text import listing
from seasalmon.tables.cells import BadCell, Cell, as_text, fold, is_total, spreadsheet_error
from seasalmon.tables.columns import parser
from seasalmon.tables.faults import SettingsProblem, settings_lines, suggestion
from seasalmon.tables.grid import Grid
from seasalmon.tables.schema import SD_HEADING, Column, Suspect, Table
from seasalmon.tables.units import UNITS, Unit, alternatives, split_unit, words

UNKNOWN = "..."
# A heading with one of these words means something else than the same heading without it.
_OTHER_MEANING = re.compile(
    rf"{SD_HEADING}|\b(brood|smolt|release|entry|fresh\w*|fw|total age|log|ln|per|pct|percent|"
    r"cpue|density|index|rate|proportion|tons?|(bio)?mass|weight|wt|"
    r"swept|min|max|lower|upper|cum\w*|prev\w*|lag|male|female)\b"
)
_VAGUE_UNIT = re.compile(r"tons?|miles?|square|sq|hundreds?|x?10+s?|x?10[369]|cpue")
# A spreadsheet in many languages turns the age 1.3 into 01.Mar.
_AGE_AS_DATE = re.compile(r"(?i)0?\d[-.] ?(jan|feb|m[aä]r|mrz|apr|ma[yi]|янв|фев|мар|апр|май)\.?")
_AGE_AND_WORDS = re.compile(r"(?i)(?:age.?)?(\d)[.,](\d)\b(?! ?%|.*(?:ntile|ratio)\b).+")


def locate(grid: Grid, schema: Table) -> tuple[dict[str, int], dict[int, Cell]]:
    """Where each column stands, and what each column of a wide table stands for.

    The constants stand after the file's own columns. Raises InputError if a column is in doubt.
    """
    header, saved = grid.headings, grid.saved
    found = {column.name: _place(grid, column, schema) for column in schema.columns}
    places = {name: place for name, place in found.items() if place is not None}
    # A column that the settings ignore, or choose rows by, is known to be extra.
    extra = [fold(h) for key in ("ignore", "keep", "drop") for h in grid.settings.get(key, ())]
    spare = [i for i, h in enumerate(header) if i not in places.values() and fold(h) not in extra]
    wide, used = {}, list(places)
    if schema.wide and not places.keys() & set(schema.wide):
        across = schema.column(schema.wide[0])
        labels = {i: _without_prefix(header[i], across) for i in spare if header[i] != ""}
        wide = {i: label for i, label in labels.items() if _is_wide(label, across, header)}
        used += schema.wide if wide else ()
    for i in spare:
        if bad := spreadsheet_error(header[i]):  # it may stand for any heading
            grid.problem(bad.fault, bad.remedy, grid.header_row, str(i + 1))
    skipped = {i: as_text(header[i]) for i in spare if header[i] != "" and i not in wide}
    if not schema.open_ended:
        _check_settings(grid, schema, [skipped[i] for i in skipped if i in grid.renamed])
    absent = [c for c in schema.columns if not c.optional and c.name not in used]
    if absent and not grid.problems:
        names = listing(f'"{column.name}"' for column in absent)
        seen = listing(filter(None, saved[: len(header)]), most=30)
        fault = f"there is no such column as {names} among the headings {seen}"
        remedy = "Say in settings.toml which is which, after checking that these mean the same"
        lines = reading_lines(schema, absent, list(skipped.values()), grid.settings)
        grid.problems.append(
            SettingsProblem(grid.file, fault, remedy, grid.header_row, lines=lines)
        )
    if grid.problems:
        raise InputError(*grid.problems)
    _tell_skipped(grid, schema, used, list(skipped.values()))
    return places, wide


def _place(grid: Grid, column: Column, schema: Table) -> int | None:
    """As the settings rename it, or by its name, or by that in another unit, or as a constant."""
    header, others = grid.headings, [other for other in schema.columns if other is not column]
    named = [i for i, heading in enumerate(header) if column.is_named(heading)]
    converted = [
        i
        for i, heading in enumerate(header)
        if column.unit_in(heading) and not any(other.is_named(heading) for other in others)
    ]
    mapped = [i for i in dict.fromkeys(named + converted) if i in grid.renamed]
    places = mapped or named or converted[:1]
    if len(places) > 1:
        both = listing(f'"{header[i]}"' for i in places)
        remedy = f"Choose one, as with {grid.advice('columns', {column.name: header[places[0]]})}"
        if len({fold(header[i]) for i in places}) == 1:
            remedy = "Rename the one that is not meant"
        grid.problem(f"two columns have this name ({both})", remedy, grid.header_row, column.name)
    constants = [i for i, name in enumerate(grid.constants, len(header)) if column.answers_to(name)]
    if places and constants:
        grid.notice(f"its own {column.name} was read, not that of the settings")
    return next(iter(places + constants), None)


def _without_prefix(heading: Cell, column: Column) -> Cell:
    """4 from the heading "Station 4"."""
    if not isinstance(heading, str) or column.kind in ("age", "ocean_age"):
        return heading
    return re.sub(rf"(?i)^(?:{re.escape(column.name)}[ _]*|x)(?=\d)", "", heading)


def _is_wide(heading: Cell, across: Column, header: list[Cell]) -> bool:
    """A mistyped age or station counts too: it must be reported, not passed over as extra."""
    try:
        parser(across, [heading], None, ",", sure=False)(heading)
    except BadCell:
        rest = re.sub(r"(?i)^(ocean[ _]?)?age", "", as_text(heading))
        is_numeral = bool(re.search(r"\d", rest)) and not re.search(r"[^\W\d_]{2}", rest)
        return is_numeral or (across.kind == "age" and _hides_an_age(as_text(heading), header))
    return not is_total(heading)


def _hides_an_age(heading: str, header: list[Cell]) -> bool:
    """Whether this is an age's only column, spoilt: "1.3 (fish)", but not "1.3 SE" beside "1.3"."""
    if worded := _AGE_AND_WORDS.fullmatch(heading):
        same_age = re.compile(rf"{worded[1]}[.,_]?{worded[2]}0*$")
        others = (re.sub(r"(?i)^x?(?=[.,])", "0", as_text(other)) for other in header)  # .2 is 0.2
        return not any(map(same_age.search, others))
    return bool(_AGE_AS_DATE.fullmatch(heading))


def _check_settings(grid: Grid, schema: Table, idle: list[str]) -> None:
    """`idle` holds the names that the settings give to columns which were skipped."""
    constants, units = (grid.settings.get(key, ()) for key in ("constants", "units"))
    with_units = [c.name for c in schema.columns if c.unit or c.kind == "share"]
    idle += [name for name in constants if not any(c.answers_to(name) for c in schema.columns)]
    idle += [name for name in units if name not in with_units]
    for name in idle:
        fault = f'settings.toml gives a column "{name}", which this table does not take'
        grid.problem(fault, suggestion(name, [c.name for c in schema.columns]))


def _tell_skipped(grid: Grid, schema: Table, used: list[str], skipped: list[str]) -> None:
    """Every column skipped gets a notice, and one that looks like data a caution or a refusal."""
    misspelt = [
        Suspect(f"^{re.escape(' '.join(words(heading)))}$", column.name, column.name)
        for column in schema.columns
        for heading in skipped
        if column.name not in used and likeness(column, heading) >= 0.8
    ]
    left = skipped
    for suspect in (*schema.suspects, *misspelt):
        found = [h for h in left if re.search(suspect.pattern, " ".join(words(h)))]
        if not found or suspect.column in used:
            continue
        left = [heading for heading in left if heading not in found]
        names = listing((f'"{heading}"' for heading in found), most=6)
        fault = f"{names} looks like {suspect.looks_like}, but was not used"
        remedy = f"To leave it unused, write {grid.advice('ignore', found)}"
        if suspect.advice:
            remedy = f"{suspect.advice}. {remedy}"
        elif suspect.column:
            remedy = (
                f"If it is, write {grid.advice('columns', {suspect.column: found[0]})}. {remedy}"
            )
        if suspect.refuse:
            grid.problem(fault, remedy, grid.header_row)
        else:
            grid.caution(f"{fault}. {remedy}")
    named = {i for i, heading in enumerate(grid.headings) if heading != ""}
    filled = {i for _, cells in grid.body for i, cell in enumerate(cells) if cell != ""}
    if unused := skipped + [f"column {i + 1} (no heading)" for i in sorted(filled - named)]:
        grid.notice(f"columns not used: {listing(unused, most=6)}")


def likeness(column: Column, heading: str) -> float:
    """From 0 to 1. It is 0 for a heading in another kind of unit, or with another meaning."""
    stem, unit = split_unit(heading)
    own = column.unit
    implied = [*words(column.name), own.measure if own else ""]
    added = " ".join(word for word in words(stem) if word not in implied)
    if (unit and own and unit.measure != own.measure) or _OTHER_MEANING.search(added):
        return 0
    scores = [0.65 if column.name == "year" and "date" in words(stem) else 0]
    for name in (split_unit(name)[0] for name in (column.name, *column.aliases)):
        ratio = difflib.SequenceMatcher(None, fold(name), fold(stem)).ratio()
        shared = len(set(words(name)) & set(words(stem))) / len(words(name))
        scores.append(max(ratio, 0.5 + 0.2 * shared + 0.2 * ratio if shared else 0))
    return max(scores)


def guesses(columns: Sequence[Column], headings: Sequence[str]) -> dict[str, str]:
    """A heading for each column, the likeliest pairs first; UNKNOWN where none is like it."""
    pairs = [(likeness(c, h), c.name, h) for c in columns for h in headings]
    found: dict[str, str] = {}
    for score, name, heading in sorted(pairs, key=lambda pair: -pair[0]):
        if score >= 0.65 and name not in found and heading not in found.values():
            found[name] = heading
    return {column.name: found.get(column.name, UNKNOWN) for column in columns}


def reading_lines(
    schema: Table, absent: Sequence[Column], spare: Sequence[str], given: dict[str, Any]
) -> tuple[str, ...]:
    """The section of settings.toml that would read a table which lacks the `absent` columns."""
    found = guesses(absent, spare)
    columns = given.get("columns", {}) | found
    lines = list(settings_lines(schema.name, given | ({"columns": columns} if columns else {})))
    for column in absent:
        if found[column.name] == UNKNOWN:
            lines.append(f'# Put the heading of {column.name} for "{UNKNOWN}", or add that column.')
        stem, unit = split_unit(column.name)
        if unit and column.unit and not split_unit(found[column.name])[1]:
            names = ", ".join(f"{stem}_{u}" for u in alternatives(unit) if u != unit.name)
            lines.append(f"# If it is not in {unit.name}, write one of {names}.")
    return tuple(lines)


def conversion(
    grid: Grid, column: Column, place: int | None, notes: list[Cell]
) -> tuple[float, float]:
    """The factor and offset to the column's unit. `notes` are the file's titles and footnotes."""
    heading = theirs = column.name  # of the values of a wide table
    if place is not None:
        heading, theirs = [*grid.headings, *grid.constants][place], grid.saved[place]
    given = grid.settings.get("units", {}).get(column.name)
    if column.kind == "share" and given:
        if given != "percent":
            grid.problem(f'settings.toml gives "{given}" for a share', 'Use "percent"')
        grid.notice(f'"{theirs}" was read as a percentage')
        return 0.01, 0
    if not (own := column.unit):
        return 1, 0
    stated = split_unit(theirs)[1] if place in grid.renamed else None
    unit = stated or (None if column.is_named(heading) else column.unit_in(heading))
    if given:
        unit = split_unit(f"{own.measure} {given}")[1]
        if not unit or unit.measure != own.measure:
            fault = f'settings.toml gives "{given}" as the unit of {column.name}'
            grid.problem(fault, suggestion(given, alternatives(own)))
    elif unit and unit.measure != own.measure:
        text = f'"{theirs}" was read as {column.name}, but its heading says {unit.name}'
        grid.caution(f"{text}. Check settings.toml")
        return 1, 0
    elif place in grid.renamed and _unit_unread(unit or own, theirs, heading):
        text = f'"{theirs}" was read in {(unit or own).name}, but may name another unit'
        grid.caution(f"{text}. Give its unit with {grid.advice('units', {column.name: UNKNOWN})}")
    elif not unit and (other := _unit_mentioned(own, notes)):
        text = f"a title or note speaks of {other}, but {column.name} was read in {own.name}"
        grid.caution(f"{text}. If it is meant, write {grid.advice('units', {column.name: other})}")
    if not unit or unit == own:
        return 1, 0
    factor, offset = unit.conversion_to(own)
    how = "" if offset else f" (× {factor:.6g})"
    grid.notice(f'"{theirs}" was converted from {unit.name} to {own.name}{how}')
    return factor, offset


def _unit_mentioned(own: Unit, texts: Iterable[Cell]) -> str | None:
    """Another unit of the same measure, spelt out in a title or note: "in thousands"."""
    said = [word for text in texts for word in words(text)]
    units = [UNITS[word] for word in said if word in UNITS and (len(word) > 3 or word == "lb")]
    others = (u for u in units if u.measure == own.measure != "time" and u.name != "fish")
    return next((unit.name for unit in others if unit != own), None)


def _unit_unread(own: Unit, heading: str, name: str) -> bool:
    """Whether a heading read as `name` holds more of a unit than was understood: "Pounds kept"."""
    left = [word for word in words(split_unit(heading)[0]) if word not in words(name)]
    return bool(_unit_mentioned(own, left)) or any(map(_VAGUE_UNIT.fullmatch, left))
