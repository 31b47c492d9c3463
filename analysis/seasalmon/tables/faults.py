"""What the methods share in reporting faults."""

import difflib
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from seasalmon.core.errors import Problem
from seasalmon.core.text import listing, span

MAX_PROBLEMS_OF_A_KIND = 4
_PARTICULARS = re.compile(r'"[^"]*"|[-−]?\d+(?:[.,]\d+)*')


@dataclass(frozen=True)
class SettingsProblem(Problem):
    """A fault whose remedy ends in lines for settings.toml."""

    lines: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n    ".join([super().__str__().removesuffix(".") + ":", *self.lines])


def settings_lines(table: str, settings: Mapping[str, Any]) -> tuple[str, ...]:
    """A table's section of settings.toml."""
    return (f"[tables.{_key(table)}]", *(f"{k} = {toml(v)}" for k, v in settings.items()))


def advice(table: str, key: str, value: Any) -> str:
    """One setting of a table, as it reads in a remedy."""
    return f"{key} = {toml(value)} under [tables.{_key(table)}] in settings.toml"


def toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {toml(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False, default=str)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml(name)


def suggestion(name: str, known: Collection[str], least_likeness: float = 0.6) -> str:
    """The remedy for a name that is not known."""
    spellings = {its.lower(): its for its in known}
    near = difflib.get_close_matches(name.lower(), spellings, 1, least_likeness)
    return (
        f'Use "{spellings[near[0]]}" if that is meant' if near else f"Use one of {', '.join(known)}"
    )


def rows_text(rows: Collection[int]) -> str:
    return f"{'rows' if len(set(rows)) > 1 else 'row'} {span(rows)}"


def abridged(problems: list[Problem]) -> list[Problem]:
    """In file order, with the many faults of one cause told once."""
    kinds: dict[tuple[str, str], list[Problem]] = {}
    # A missing file is found again with its schema, which can add the lines that read another.
    fuller = {(p.file, p.fault): p for p in problems if isinstance(p, SettingsProblem)}
    for problem in dict.fromkeys(fuller.get((p.file, p.fault), p) for p in problems):
        wording = _PARTICULARS.sub("", problem.fault + problem.remedy)
        kinds.setdefault((problem.file, wording), []).append(problem)
    shown = []
    for first, *rest in kinds.values():
        if len(rest) < MAX_PROBLEMS_OF_A_KIND:
            shown += [first, *rest]
            continue
        rows = {problem.row for problem in rest if problem.row}
        columns = dict.fromkeys(p.column for p in rest if p.column not in (None, first.column))
        named = dict.fromkeys(" ".join(_PARTICULARS.findall(p.fault)) for p in rest)
        places = f" in {rows_text(rows)}" if rows else f" ({listing(named)})"
        places += f" (also in {listing(columns, most=6)})" if columns else ""
        shown.append(replace(first, fault=f"{first.fault}, and {len(rest):,} more like it{places}"))
    return sorted(shown, key=lambda problem: (problem.file, problem.row or 0))
