"""Whether the field can bear the questions put to it. None is fatal: each is a caution."""

import pandas as pd

from seasalmon.core.result import Check, caution
from seasalmon.core.text import listing, percent
from seasalmon.habitat.inputs import Inputs
from seasalmon.habitat.wording import years_text

MOST_UNKNOWN = MOST_LAND = 0.1  # shares of a region's sea
LEAST_CELLS = 20
MOST_YEARS_APART = 25  # between the middles of the field's period and the scenarios'


def all_checks(inputs: Inputs, tables: dict[str, pd.DataFrame]) -> list[Check]:
    regions = tables["regions"].set_index("region")
    cases = pd.concat(tables[name] for name in ("regions", "scenarios", "models") if name in tables)
    unknown_km2 = cases.groupby("region").unknown_km2.max()
    sea_km2 = regions.sea_km2.clip(lower=1)
    unknown, land = unknown_km2[regions.index] / sea_km2, regions.land_counted_km2 / sea_km2

    def shares(of: pd.Series, most: float) -> str:
        over = (f"{percent(share)} in {name}" for name, share in of[of > most].items())
        return listing(over, f"at most {percent(of.max(), 1)}" if of.max() > 0 else "nil")

    coarse = listing(regions.index[regions.cells < LEAST_CELLS], "")
    checks = [
        caution(
            "The sea has a temperature",
            unknown.max() <= MOST_UNKNOWN,
            f"The share of a region's sea with no temperature is {shares(unknown, MOST_UNKNOWN)}.",
            "The true habitat may be larger by that much. Use a field with fewer gaps.",
        ),
        caution(
            "Land is not counted as habitat",
            land.max() <= MOST_LAND,
            f"Land in the cells counted, as a share of the sea, is {shares(land, MOST_LAND)}.",
            'To count only the sea in each cell, put cells = "clipped" in settings.toml.',
        ),
        caution(
            "The grid resolves each region",
            not coarse,
            f"Fewer than {LEAST_CELLS} cells with a temperature make up {coarse}."
            if coarse
            else f"Every region spans at least {LEAST_CELLS} cells with a temperature.",
            "The area there changes in large steps. Use a finer field or a larger region.",
        ),
        *_period_checks(inputs),
    ]
    if "routes" in tables:  # fish make these journeys now, so a closed one is wrongly described
        routes = tables["routes"].query("state != 'open'")
        shut = listing(routes.route + " (" + routes.state + ")", "")
        finding = f"Not open: {shut}." if shut else "Every route is open."
        advice = (
            "If fish use such a route, its months or temperatures do not describe them, and its "
            "projection means nothing. If its home has no temperature, move the point offshore."
        )
        checks.append(caution("Each route is open at the baseline", not shut, finding, advice))
    return checks


def _period_checks(inputs: Inputs) -> list[Check]:
    """Warming between the scenarios' period and the field's would be counted twice, or missed."""
    models = [model for scenario in inputs.scenarios for model in scenario.members]
    baselines = sorted({model.baseline for model in models if model.baseline})
    if not baselines or (years := inputs.field.years) is None:
        return []
    first, last = years
    is_close = all(
        min(last, end) - max(first, start) + 1 >= (min(last - first, end - start) + 1) / 2
        and abs(start + end - first - last) / 2 <= MOST_YEARS_APART
        for start, end in baselines
    )
    periods = listing(map(years_text, baselines))
    finding = f"The field is of {years_text(years)}, and warming is counted from {periods}."
    advice = "Warming between the two is missed or counted twice. Use the same years for both."
    name = "The field's period overlaps the scenarios' baseline"
    return [caution(name, is_close, finding, advice)]
