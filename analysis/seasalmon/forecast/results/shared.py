"""Tables and headlines that every kind of forecast has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.errors import InputError
from seasalmon.core.result import Check, Headline, traced
from seasalmon.forecast import skill
from seasalmon.forecast.regression import Prediction
from seasalmon.inference.retrospective import retrospective_checks

PEELS = 5


class TooFewData(InputError):
    """This stock cannot be forecast, though others of its region may."""


def headlines(
    name: str,
    outlooks: Mapping[int, Prediction],
    last_known: int,
    facts: Mapping[str, Any],
    interval: str,
) -> list[Headline]:
    """One for each year forecast. The first keeps the plain name, however far ahead it lies."""
    return [
        Headline(
            f"{name}, {year - last_known} years ahead" if place else name,
            float(forecast),
            facts["unit"],
            int(year),
            float(lower) if np.isfinite(lower) else None,
            float(upper) if np.isfinite(lower) else None,
            interval if np.isfinite(lower) else "",
            inputs=facts["inputs"],
        )
        for place, (year, (forecast, lower, upper)) in enumerate(outlooks.items())
    ]


@traced()
def issued(quantity: str, headlines: Sequence[Headline], breaks: Sequence[float]) -> pd.DataFrame:
    """The forecasts of years not yet observed, for a later assessment to score."""
    rows = [
        (quantity, h.year, h.value, h.lower, h.upper, h.unit, skill.category(h.value, breaks))
        for h in headlines
    ]
    columns = ["quantity", "year", "forecast", "lower", "upper", "unit", "category"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:5], float))


@traced()
def observed(quantity: str, runs: pd.Series) -> pd.DataFrame:
    runs = runs.dropna()
    return pd.DataFrame({"quantity": quantity, "year": runs.index, "observed": runs.to_numpy()})


def standing(run: float, past: pd.Series, breaks: Sequence[float]) -> dict[str, object]:
    """Where a forecast falls among past runs."""
    below, years = int((past < run).sum()), int(past.count())
    comparison = f"above {below} of the {years} on record"
    if below in (0, years):
        comparison = f"{'above' if below else 'no larger than'} any of the {years} on record"
    return {"category": skill.category(run, breaks), "breaks": list(breaks), "among": comparison}


def rho_checks(label: str, tables: Mapping[str, pd.DataFrame]) -> list[Check]:
    checks = retrospective_checks(tables.get("retrospective"))
    return [replace(c, name=f"{label}: {c.name[0].lower()}{c.name[1:]}") for c in checks]
