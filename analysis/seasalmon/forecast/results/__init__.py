"""One result from whichever kinds of forecast the folder supports."""

from functools import partial
from typing import Any

from seasalmon.core.result import Result
from seasalmon.core.stacking import Tables, stacked
from seasalmon.forecast.inputs import Inputs
from seasalmon.forecast.inputs.ages import AgeTable
from seasalmon.forecast.inputs.series import Series
from seasalmon.forecast.results import coefficients, region, series, siblings
from seasalmon.forecast.results.shared import TooFewData, extended


def fit(inputs: Inputs, sensitivity: bool = True) -> Result:
    """The kinds stand side by side and are never combined. A region leads, or else the latest."""
    fit_stock = partial(_fit_stock, sensitivity=sensitivity)
    parts = [
        region.fit(its, inputs, fit_stock, leads=place == 0)
        for place, its in enumerate(inputs.regions.values())
    ]
    given = filter(None, [inputs.juveniles, inputs.series, inputs.age_table])
    singles = [fit_stock(data, inputs) for data in given]
    for part in sorted(singles, key=lambda part: -(part.headlines[0].year or 0)):
        parts.append(extended(part, inputs, next(iter(inputs.official), ""), not parts))
    tables: dict[str, Tables] = {}
    facts = {}
    for part in parts:
        ((kind, own),) = part.facts.items()
        tables[kind], facts[kind] = dict(part.tables), own | {"caveat": part.caveat}
        for table in part.tables.values():
            table.attrs["inputs"] = table.attrs["inputs"] or own["inputs"]
        if "retrospective" in part.tables:  # Mohn's rho has no meaning across quantities
            is_taken = any("retrospective" in earlier for earlier in facts.values())
            name = f"retrospective_{kind}" if is_taken else "retrospective"
            tables[kind][name] = tables[kind].pop("retrospective")
            facts[kind]["retrospective"] = name
    return Result(
        inputs.record,
        stacked(tables, by_stock=False),
        [headline for part in parts for headline in part.headlines],
        parts[0].caveat,
        [check for part in parts for check in part.checks],
        [notice for part in parts for notice in part.notices],
        facts,
    )


def _fit_stock(data: Any, inputs: Inputs, sensitivity: bool) -> Result:
    try:
        if isinstance(data, Series):
            return series.fit(data, inputs, sensitivity)
        if not isinstance(data, AgeTable):
            return coefficients.fit(data, inputs, sensitivity)
        if data.returns.empty:
            raise TooFewData(f"No year of {data.name} has any fish. Fill in the returns.")
        by_age = siblings.fit if inputs.settings.is_static else siblings.fit_dynamic
        return by_age(data, inputs, sensitivity)
    except TooFewData:
        if (year := inputs.settings.as_of) is None:
            raise
        raise TooFewData(f"No whole run is known by {year}. Set a later as_of.") from None
