"""The named values that a chapter's prose quotes, and on which its blocks are conditional."""

import difflib
import functools
import tomllib
from collections.abc import Mapping, Sized
from dataclasses import dataclass
from typing import Any

from seasalmon.assessment.cache import PACKAGE
from seasalmon.assessment.ledger import ledger, with_ledger
from seasalmon.assessment.project import Project
from seasalmon.core import methods
from seasalmon.core.record import CAUTION, UNOBSERVED, Source, unobserved_statuses
from seasalmon.core.result import Result
from seasalmon.core.text import count, coverage, listing, number
from seasalmon.inference.retrospective import mohns_rho
from seasalmon.pages.inline import as_typed
from seasalmon.tables import Folder
from seasalmon.tables.settings import flattened, setting_text


@dataclass(frozen=True)
class Absent:
    """A value that these data do not give. It stops the render unless its block is dropped."""

    name: str

    def __bool__(self) -> bool:
        return False

    def __str__(self) -> str:
        return f"[{self.name}]{{.absent}}"

    _repr_markdown_ = __str__


@dataclass(frozen=True)
class PerItem:
    """One value for each item of a group, such as each stock. A repeated block picks its own."""

    name: str
    items: list[Any]

    def _repr_markdown_(self) -> str:
        texts = (str(item) if isinstance(item, Absent) else as_typed(item) for item in self.items)
        spans = "".join(f"[{text}]{{.item}}" for text in texts)
        return f'[{spans}]{{.per-item name="{self.name}"}}'


class Values:
    """`v` in a chapter. `meanings` declares every name, and a group's in a nested table."""

    def __init__(self, given: Any, meanings: Mapping[str, Any], name: str = "v") -> None:
        self._given, self._meanings, self._name = given, meanings, name

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        full_name = f"{self._name}.{name}"
        if name not in self._meanings:
            near = difflib.get_close_matches(name, self._meanings, 1)
            guess = f" Is it {self._name}.{near[0]}?" if near else ""
            raise AttributeError(
                f"There is no value {full_name}.{guess} List them with: seasalmon names METHOD"
            )
        if isinstance(self._given, list):
            items = (Values(item, self._meanings, self._name) for item in self._given)
            return PerItem(full_name, [getattr(item, name) for item in items])
        value = self._given.get(name)
        if isinstance(self._meanings[name], Mapping):
            return Values({} if value is None else value, self._meanings[name], full_name)
        return Absent(full_name) if value is None else value


def conditions(given: Mapping[str, Any], meanings: Mapping[str, Any]) -> dict[str, Any]:
    """Whether each name holds: it has a value that is not false or empty. A group, item by item."""
    if undeclared := given.keys() - meanings.keys():
        raise KeyError(f"names.toml does not declare {listing(sorted(undeclared))}")
    held: dict[str, Any] = {}
    for name, meaning in meanings.items():
        value = given.get(name)
        if isinstance(meaning, Mapping):
            items = [value] if isinstance(value, Mapping) else value or []
            held[name] = [conditions(item, meaning) for item in items]
        else:
            held[name] = len(value) > 0 if isinstance(value, Sized) else bool(value)
    return held


@functools.cache
def declared(package: str, part: str = "values") -> dict[str, Any]:
    """The meanings in one part of a package's names.toml, such as "values" or "tables"."""
    path = PACKAGE / package / "names.toml"
    return tomllib.loads(path.read_text("utf-8")).get(part, {}) if path.exists() else {}


def offered(method: str, part: str = "values") -> dict[str, Any]:
    stated = declared(method, "settings") | declared(method, "facts") if part == "values" else {}
    return declared("pages", part) | declared(method, part) | stated


def shared(result: Result) -> dict[str, Any]:
    """The values that every method has."""
    record, answer = result.record, result.headlines[0]
    doubts = [notice for notice in result.all_notices if notice.startswith(CAUTION)]
    given = {
        "subject": record.subject_of(answer.inputs) or None,
        "answer": answer.amount,
        "answer_name": answer.name,
        "answer_year": answer.year,
        "limits": answer.limits or None,
        "interval": answer.interval or None,
        "level": coverage(record.settings["interval"]) if "interval" in record.settings else None,
        "caveat": result.caveat,
        "failures": [f"{c.name}: {c.finding} {c.advice}" for c in result.failures],
        "unobserved": statuses(record.sources),
        "answer_unobserved": statuses(record.sources_of(answer.inputs)),
        "unobserved_inputs": [
            f"{s.file} ({s.status}): {s.source}".removesuffix(": ")
            for s in record.sources
            if s.status in UNOBSERVED
        ],
        "doubts": [notice.removeprefix(CAUTION) for notice in doubts],
        "notices": [notice for notice in result.all_notices if notice not in doubts],
        "what_if_cases": [f"{name}: {_changed(case)}" for name, case in record.what_if.items()],
    }
    if len(peels := result.tables.get("retrospective", ())):
        given |= {"rho": number(mohns_rho(peels), 2), "peels": count(len(peels), "peel")}
    return given


def of_result(method: str, result: Result) -> dict[str, Any]:
    """The shared values, the settings and facts that are quoted as they stand, and its own."""
    settings = {n: _as_stated(result.record.settings[n]) for n in declared(method, "settings")}
    facts = {name: result.facts.get(name) for name in declared(method, "facts")}
    own = methods.module(method, "values").values(result) if declared(method) else {}
    return shared(result) | settings | facts | own


def _as_stated(setting: Any) -> Any:
    """A number as 10,000 or 0.25. Zero stays a number, so that it is false as a condition."""
    return f"{setting:,.10g}" if setting and type(setting) in (int, float) else setting


def named(project: Project, method: str, result: Result) -> tuple[dict[str, Any], dict[str, Any]]:
    """A chapter's values and their meanings. The group `paper` comes from the method's ledger."""
    given = of_result(method, result)
    if project.reproduces_studies and method in with_ledger():
        example = Folder(methods.example(method)).checksums()
        given["papers_data"] = project.folder(method).checksums() == example
    if given.get("papers_data"):
        given["paper"] = ledger(method, project.cache).facts["named"]
    return given, offered(method)


def statuses(sources: list[Source]) -> str | None:
    return listing(unobserved_statuses(sources), "") or None


def _changed(case: dict[str, Any]) -> str:
    return "; ".join(f"{key} = {setting_text(value)}" for key, value in flattened(case).items())
