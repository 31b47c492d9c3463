"""The appendix "Reproduction of the source studies"."""

from functools import cached_property
from typing import Any

import pandas as pd

from seasalmon.assessment import ledger
from seasalmon.core import methods, printed
from seasalmon.core.result import Result, traced
from seasalmon.core.text import listing
from seasalmon.display.markdown import Columns
from seasalmon.pages.chapter import Page
from seasalmon.pages.values import Values, declared


class Reproduction(Page):
    def __init__(self) -> None:
        super().__init__("reproduction")

    @cached_property
    def ledgers(self) -> dict[str, Result]:
        return {m: ledger.ledger(m, self.project.cache) for m in ledger.with_ledger()}

    def of(self, method: str) -> "Study":
        """One method's part of the appendix."""
        return Study(method, ledger.ledger(method, self.project.cache))

    def values(self) -> Values:
        """The tally, and a group for each method with the names of its group `paper`."""
        counts = ledger.tally(self.ledgers)
        given: dict[str, Any] = {
            name.replace(" ", "_"): ledger.agreement(counts, kind)
            for kind, name in ledger.SHORT_KINDS.items()
        }
        given["failing"] = listing(counts.loc[counts[printed.FAILS] > 0, "paper"].unique(), "")
        given |= {method: result.facts["named"] for method, result in self.ledgers.items()}
        papers = {method: declared(method).get("paper", {}) for method in self.ledgers}
        return self.offer(given, declared("pages", "reproduction") | papers)

    def tally(
        self, caption: str = "Printed values that agree, by paper and kind of evidence."
    ) -> None:
        """The caption serves reports of format 1. Newer ones give "", and theirs in Markdown."""
        counts = ledger.tally(self.ledgers)
        self.show("tally", counts, caption, view=ledger.readable_tally(counts))

    def studies(self) -> None:
        """For reports of format 1, whose appendix has no parts of its own."""
        for method in self.ledgers:
            self.say("## {title}", title=methods.METHODS[method])
            study = self.of(method)
            study.ledger(f"{methods.METHODS[method]}: printed values beside ours.")
            study.notes()


class Study(Page):
    """One method's ledger, on the inputs bundled with the package."""

    def __init__(self, method: str, result: Result) -> None:
        super().__init__("reproduction")
        self.method, self.result = method, result
        self.view, self.reasons = ledger.readable(result.ledger)

    def values(self) -> Values:
        """The group `paper`, as in the method's chapter."""
        meanings = {"paper": declared(self.method).get("paper", {})}
        return self.offer({"paper": self.result.facts["named"]}, meanings)

    def ledger(self, caption: str = "") -> None:
        shown = self.method, self.result.ledger, caption, ledger.COLUMNS
        self.show(*shown, view=self.view, record=self.result.record, most_rows=len(self.view))

    def notes(self) -> None:
        """The numbered reasons to which the ledger's verdicts point."""
        self.say("{reasons}", reasons=" ".join(self.reasons))

    def table(self, name: str, columns: Columns | None = None) -> None:
        table = self.result.tables[name]
        self.show(f"{self.method}_{name}", table, "", columns, record=self.result.record)


@traced()
def verdict_counts(ledgers: dict[str, Result]) -> pd.DataFrame:
    verdicts = [printed.AGREES, printed.DIFFERS, printed.UNCHECKED, printed.FAILS]
    return pd.DataFrame(
        {"method": methods.METHODS[method]}
        | {verdict: int((result.ledger["verdict"] == verdict).sum()) for verdict in verdicts}
        for method, result in ledgers.items()
    )
