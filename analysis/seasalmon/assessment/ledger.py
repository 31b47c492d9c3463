"""The ledger: every printed value of the source papers, beside ours.

`seasalmon verify`, the report's appendix and the tests all read it. Each method's `ledger.py`
has a `STUDY` and a function `reproduce(result)` of its bundled example.
"""

import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from seasalmon.assessment import cache
from seasalmon.assessment.assess import assess
from seasalmon.core import methods
from seasalmon.core.printed import AGREES, DIFFERS, FAILS, INDEPENDENT, KINDS, UNCHECKED, Printed
from seasalmon.core.result import Result, traced
from seasalmon.core.text import MISSING, number
from seasalmon.tables import Folder


def with_ledger() -> list[str]:
    """The methods whose papers print something to check."""
    return [name for name in methods.METHODS if (cache.PACKAGE / name / "ledger.py").exists()]


def ledger(method: str, cache_folder: Path | None = None) -> Result:
    """The table `ledger` and any exhibits, from the bundled inputs; its facts are `STUDY`."""

    def compute() -> Result:
        result = assess(method, Folder(methods.example(method), cache_folder))
        module = methods.module(method, "ledger")
        reproduction = module.reproduce(result)
        tables = {"ledger": verdicts(reproduction.values)} | reproduction.exhibits
        for table in tables.values():
            table.attrs = {
                "function": f"seasalmon.{method}.ledger.reproduce",
                "inputs": list(reproduction.inputs),
            }
        facts = asdict(module.STUDY) | {"named": reproduction.named}
        return Result(result.record, tables, [], "", facts=facts)

    return cache.cached(cache_folder, f"ledger-{method}-{cache.key()}", compute)


@traced()
def verdicts(values: list[Printed]) -> pd.DataFrame:
    rows = []
    for value in values:
        reason = {DIFFERS: value.differs, UNCHECKED: value.unpublished}.get(value.verdict, "")
        if value.verdict == FAILS and value.recorded is not None:
            reason = f"Our recorded value is {value.recorded}"
        rows.append(asdict(value) | {"verdict": value.verdict, "reason": reason})
    return pd.DataFrame(rows, dtype=object).drop(columns=["differs", "unpublished"])


@traced()
def tally(ledgers: dict[str, Result]) -> pd.DataFrame:
    """How many values have each verdict, by paper and kind of evidence."""
    rows = pd.concat(
        result.ledger.assign(paper=re.sub(r"(?=\d{4})", " ", result.facts["citation"]).capitalize())
        for result in ledgers.values()
    )
    counts = rows.groupby(["paper", "kind", "verdict"], sort=False).size().unstack(fill_value=0)
    return counts.reindex(columns=[AGREES, DIFFERS, FAILS, UNCHECKED], fill_value=0).reset_index()


def agreement(counts: pd.DataFrame, kind: str) -> str:
    """Such as "12 of 15": those of this kind that agree, of those that can be checked."""
    own = counts.loc[counts["kind"] == kind, [AGREES, DIFFERS, FAILS]].sum()
    return f"{own[AGREES]} of {own.sum()}" if own.sum() else MISSING


def readable_tally(counts: pd.DataFrame) -> pd.DataFrame:
    """A row for each paper and one for all, with a column for each kind of evidence."""
    papers = [*counts.groupby("paper", sort=False), ("All", counts)]
    return pd.DataFrame(
        {"Paper": paper}
        | {kind.capitalize(): agreement(own, kind) for kind in KINDS[:-1]}
        | {UNCHECKED.capitalize(): int(own[UNCHECKED].sum())}
        | {INDEPENDENT.capitalize(): agreement(own, INDEPENDENT)}
        for paper, own in papers
    )


_SHORT = ("own inputs", "reconstructed", "arithmetic", "direction", "independent")
SHORT_KINDS = dict(zip(KINDS, _SHORT, strict=True))
COLUMNS = {
    "kind": "Evidence",
    "table": "Where",
    "quantity": "Quantity",
    "printed": "Printed or known",
    "ours": "Ours",
    "tolerance": "Tolerance",
    "verdict": "Verdict",
}


def readable(values: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The ledger as text, and the numbered reasons to which its verdicts point."""
    reasons = list(dict.fromkeys(filter(None, values["reason"])))
    rows = []
    for value in values.itertuples():
        kind = MISSING if value.verdict == UNCHECKED else SHORT_KINDS[value.kind]
        numbers = _as_text(value.printed, value.ours, value.tolerance)
        note = f" ({reasons.index(value.reason) + 1})" if value.reason else ""
        rows.append((kind, value.table, value.quantity, *numbers, value.verdict + note))
    notes = [f"({i}) {reason.rstrip('.')}." for i, reason in enumerate(reasons, 1)]
    return pd.DataFrame(rows, columns=list(COLUMNS)), notes


def _as_text(printed: float | str, ours: float | str | None, tolerance: float) -> list[str]:
    """Ours gets one more decimal than was printed."""

    def decimals(value: float) -> int:
        return len(np.format_float_positional(round(value, 10), trim="-").partition(".")[2])

    tolerance = float(f"{tolerance:.2g}")
    places, tolerance_places = 1, decimals(float(f"{tolerance:.1g}"))
    if not isinstance(printed, str):
        # A float forgets the last zero of 2.40, but its tolerance does not.
        places = max(decimals(printed), tolerance_places - 1)
        printed = number(printed, places)
    if not isinstance(ours, str):
        is_count = not places and ours is not None and float(ours).is_integer()
        ours = number(ours, 0 if is_count else max(places + 1, tolerance_places))
    return [printed, ours, number(tolerance, decimals(tolerance)) if tolerance else ""]
