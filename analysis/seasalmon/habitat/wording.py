"""Phrases and table layouts of the chapter. Plain text; areas are in thousand km²."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import MISSING, listing, number, percent, significant, span

BASELINE = "Baseline"
MOST_WARMINGS, MOST_REGIONS, MOST_ROUTES = 7, 5, 4  # across a page
PATCHY = 0.1  # the share of a region's sea without a temperature that earns a dagger
Layout = dict[str, Any]  # the `columns` and `view` of a chapter's table


def warming_name(warming_c: float) -> str:
    return f"{warming_c:+g} °C".replace("-", "−") if warming_c else BASELINE


def years_text(years: Sequence[int] | None) -> str:
    return span(range(years[0], years[1] + 1)) if years else ""


def thousands(km2: float) -> str:
    return significant(km2 / 1000, 2 if km2 < 1e5 else 3)


def change(share: float) -> str:
    """A gain of several times comes from a small baseline, so it has two digits."""
    return percent(float(f"{share:.2g}") if share > 1 else share, sign=True)


def between(low: float, high: float, show: Callable[[float], str] = thousands) -> str:
    return " to ".join(dict.fromkeys([show(low), show(high)]))


def labelled(table: pd.DataFrame, first: str) -> pd.DataFrame:
    """Adds each row's `case`, and a `heading` that names each value of `first` once."""
    case = (table["scenario"] + ", " + table["period"]).str.removesuffix(", ")
    return table.assign(case=case, heading=table[first].mask(table[first].duplicated(), ""))


def _baseline_km2(result: Result, table: pd.DataFrame) -> pd.Series:
    return table["region"].map(result.regions.set_index("region")["habitat_km2"])


def moved(result: Result, sign: int) -> str:
    """The regions that gain (+1) or lose (−1) habitat under the main scenario; empty if none."""
    table = result.outlook.assign(baseline_km2=_baseline_km2(result, result.outlook))
    shift = table["change"].fillna(table["area_km2"])  # where there was none, any is a gain
    names = [
        f"{row.region} (from none to {thousands(row.area_km2)} thousand km²)"
        if pd.isna(row.change)
        else f"{row.region} ({change(row.change)} of {thousands(row.baseline_km2)} thousand km²)"
        for row in table[sign * shift > 0].itertuples()
    ]
    return listing(names, "")


def disputed(result: Result, table: pd.DataFrame) -> list[str]:
    """The regions whose range over climate models holds both a gain and a loss."""
    baseline = _baseline_km2(result, table)
    both = (table["least_km2"] < baseline) & (table["most_km2"] > baseline)
    return list(table.loc[both, "region"].unique())


def unsettled(trials: pd.DataFrame) -> list[str]:
    """The regions that gain in one trial and lose in another."""
    shift = trials["change"].fillna(trials.get("area_km2", 0))  # from none, any habitat is a gain
    changes = shift.groupby(trials["region"], sort=False)
    return [region for region, shares in changes if shares.min() < 0 < shares.max()]


def fragile(result: Result) -> list[str]:
    """The routes whose state, at the baseline or under the main scenario, some trial alters."""
    states = result.route_sensitivity.groupby("route", sort=False)[["baseline_state", "state"]]
    return [route for route, kinds in states.nunique().max(axis=1).items() if kinds > 1]


def open_routes(result: Result, case: str) -> str:
    passages = labelled(result.passages, "route").drop_duplicates(["route", "case"])
    return str(((passages["case"] == case) & (passages["state"] == "open")).sum() or "none")


def by_warming(result: Result) -> Layout:
    regions = result.regions.set_index("region")
    wide = result.areas.pivot(index="region", columns="warming", values="area_km2")
    wide = wide.loc[regions.index].iloc[:, :: -(-wide.shape[1] // MOST_WARMINGS)]
    columns = {warming: (warming_name(warming), thousands) for warming in wide}
    return {
        "columns": {"region": "Region", **columns, "halved": ("Halved beyond (°C)", 1)},
        "view": wide.assign(halved=regions["halved_beyond"]).reset_index(),
    }


def scenarios(result: Result) -> pd.DataFrame:
    """Adds the ranges over climate models, if there are any."""
    table = labelled(result.scenarios, "region")
    if table["low"].notna().any():
        table["spread"] = table["low"].combine(
            table["high"], lambda low, high: between(low, high, lambda c: number(c, 1))
        )
        table["models"] = table["least_km2"].combine(table["most_km2"], between)
    return table if result.facts["gridded"] else table.drop(columns="unknown_km2")


def _side_by_side(trials: pd.DataFrame, across: str, cells: Any, most: int) -> Layout:
    """A row for each trial and a column for each of the first few regions or routes."""
    names = list(trials[across].unique()[:most])
    wide = trials.assign(cell=cells).pivot(index="case", columns=across, values="cell")
    wide = wide.loc[trials["case"].unique(), names].dropna(how="all").fillna(MISSING)
    view = wide.set_axis(range(len(names)), axis=1).reset_index()  # a region may be named "case"
    return {"columns": {"case": "Trial", **dict(enumerate(names))}, "view": view}


def area_trials(result: Result) -> Layout:
    trials = result.sensitivity.dropna(subset="area_km2")
    sea_km2 = trials["region"].map(result.regions.set_index("region")["sea_km2"])
    daggers = (trials["unknown_km2"] > PATCHY * sea_km2).map({True: "†", False: ""})
    before, after = (trials[column].map(thousands) for column in ("baseline_km2", "area_km2"))
    return _side_by_side(trials, "region", before + "\u00a0→\u00a0" + after + daggers, MOST_REGIONS)


def route_trials(result: Result) -> Layout:
    trials = result.route_sensitivity
    limits = "open up to " + trials["open_until"].map(lambda c: number(c, 1, sign=True)) + " °C"
    cells = limits.where(trials["baseline_state"] == "open", trials["baseline_state"])
    return _side_by_side(trials, "route", cells, MOST_ROUTES)
