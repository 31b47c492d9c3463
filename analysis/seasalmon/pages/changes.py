"""The values and tables of the chapter "Changes since the last assessment"."""

import re
import sys
from functools import cached_property
from typing import Any

from seasalmon.assessment.contents import book_section
from seasalmon.core.errors import InputError
from seasalmon.core.methods import METHODS
from seasalmon.core.result import Result
from seasalmon.pages.chapter import Page, noted_table
from seasalmon.pages.values import PerItem, Values, declared, statuses
from seasalmon.tables.faults import suggestion
from seasalmon.update import archive
from seasalmon.update.changes import TABLES, Exhibit, Heading, changes, comparisons, overview
from seasalmon.update.compare import NOISE_STANDARD_ERRORS
from seasalmon.update.differences import condensed

MAX_ROWS_SHOWN = 40


class Changes(Page):
    def __init__(self) -> None:
        super().__init__("changes")
        self.results = self.project.results()
        self.last = archive.previous(self.project, self.results)

    @cached_property
    def compared(self) -> dict[str, Result]:
        return comparisons(self.project, self.last, self.results) if self.last else {}

    def values(self) -> Values:
        given = overview(self.last, self.results) if self.last else {}
        given["standard_errors"] = NOISE_STANDARD_ERRORS
        given["method"] = [_of_method(*item) for item in self.compared.items()]
        return self.offer(given | self._stale_cover(), declared("pages", "changes"))

    def table(self, name: str) -> None:
        """Each method's table of this name, for a block that repeats by method."""
        if name not in TABLES:
            raise InputError(f'This chapter has no table "{name}". {suggestion(name, TABLES)}.')
        _, columns = TABLES[name]

        def written(method: str) -> str:
            comparison = self.compared[method]
            if (table := comparison.tables.get(name)) is None:
                return ""
            shown = condensed(table) if name == "rows" else table
            note = self._origin(f"{method}_{name}", table, comparison.record)
            return noted_table(shown, columns, note, MAX_ROWS_SHOWN, label="", caption="")

        self._put(PerItem(f"v.method.{name}", list(self.compared)), written)

    def _stale_cover(self) -> dict[str, Any]:
        """A forecast is of the year after its data, and may be issued in theirs."""
        cover = re.search(r"\d{4}", str(book_section(self.project.root).get("date", "")))
        years = [
            year - 1 if "issued" in result.tables else year
            for result in self.results.values()
            if (year := result.headlines[0].year)
        ]
        if not (cover and years and int(cover[0]) < max(years)):
            return {}
        print(
            f"The cover is dated {cover[0]}, but the data run to {max(years)}. "
            "Set the date in _quarto.yml.",
            file=sys.stderr,
        )
        return {"cover_year": cover[0], "data_year": max(years)}

    def account(self) -> None:
        """The whole chapter, for a report of format 1, which has no words of its own for it."""
        if not self.last:
            self.say("No earlier assessment is archived.")
            return
        for part in changes(self.project, self.last, self.results):
            if isinstance(part, Exhibit):
                shown = part.name, part.table, part.caption, part.columns
                self.show(*shown, record=part.record, most_rows=MAX_ROWS_SHOWN)
            elif isinstance(part, Heading):
                self.say("## {text}", text=part.text)
            else:
                self.say("{text}", text=part)


def _of_method(method: str, comparison: Result) -> dict[str, Any]:
    now = comparison.headlines[0]
    return comparison.facts | {
        "title": METHODS[method],
        "quantity": now.title,
        "answer": now.amount,
        "unobserved": statuses(comparison.record.sources_of(now.inputs)),
        "notices": comparison.notices,
    }
