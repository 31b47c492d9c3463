"""The values that the chapter quotes. `names.toml` says what each means."""

from typing import Any

import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, listing, number, significant
from seasalmon.display.markdown import column_texts
from seasalmon.habitat import wording
from seasalmon.habitat.wording import BASELINE, thousands, years_text

OLD_BEFORE, COARSE_FROM_DEGREES = 2000, 1.5


def values(result: Result) -> dict[str, Any]:
    facts, settings, regions = result.facts, result.record.settings, result.regions
    outlook = result.outlook.assign(baseline_km2=regions.habitat_km2)
    outlook = _as_text(outlook.assign(season=regions.season))
    if outlook.least_km2.notna().any():
        outlook["limits"] = outlook.least_km2.combine(outlook.most_km2, wording.between)
    labels = (outlook.region + " " + outlook.percent).groupby(regions.season, sort=False)
    is_unsure = outlook.unknown_km2 > outlook.baseline_km2 / 2
    unsettled = wording.unsettled(result.sensitivity) if "sensitivity" in result.tables else []
    names = [f"{at}. {name}" for at, name in enumerate(regions.region, 1)]
    named = {
        "main": None if facts["main"] == BASELINE else facts["main"],
        "region_count": count(len(regions), "region"),
        "first_region": regions.region[0],
        "uniform": facts["uniform_c"] and number(facts["uniform_c"], 1),
        "changes": "; ".join(f"{listing(own, most=5)} ({season})" for season, own in labels),
        "unsure": listing(outlook.region[is_unsure], ""),
        "unsettled": listing(unsettled, ""),
        "doubtful": listing(dict.fromkeys(wording.disputed(result, outlook) + unsettled), ""),
        "outlook": outlook.assign(name=names),
        "regions": _as_text(regions).assign(name=names),
        "years": years_text(facts["years"]),
        "cell_size": " by ".join(f"{round(degrees, 3):g}°" for degrees in facts["cell_degrees"]),
        "model_cell_km": facts["native_km2"] and significant(facts["native_km2"] ** 0.5, 2),
        "layer": settings["depth_m"] and "{:g} to {:g}".format(*settings["depth_m"]),
        "is_old": bool(facts["years"]) and facts["years"][1] < OLD_BEFORE,
        "is_coarse": max(facts["cell_degrees"]) >= COARSE_FROM_DEGREES,
        "clipped": settings["cells"] == "clipped",
        "gridded": listing(facts["gridded"], ""),
        "has_models": "models" in result.tables,
        "by_warming": _laid_out(wording.by_warming(result)),
        "more_panels": len(regions) > facts["most_panels"],
    }
    if "scenarios" in result.tables:
        named["scenarios"] = _as_text(wording.scenarios(result))
        named["disputed"] = listing(wording.disputed(result, result.scenarios), "")
        named["periods_unknown"] = not (facts["years"] and facts["counted_from"])
    if "sensitivity" in result.tables:
        named["trials"] = _laid_out(wording.area_trials(result))
        whole = _as_text(result.seasons)
        named["whole_sea"] = whole.bounds[0]
        named["whole_changes"] = listing(
            whole.percent + " in " + whole.season + " (" + whole.band + " °C)"
        )
        named["more_trials"] = len(regions) > wording.MOST_REGIONS
    return named | _baselines(result) | _routes(result)


def _baselines(result: Result) -> dict[str, Any]:
    if "baselines" not in result.tables:
        return {}
    table, facts = _as_text(result.baselines), result.facts
    rate = result.record.settings["warming_per_decade"]
    named = {"baselines": table.assign(heading=table.region.mask(table.region.duplicated(), ""))}
    warming = table.groupby("case").warming.mean()
    if "Second baseline" in warming:
        named["second"] = {"years": years_text(facts["second_years"])}
    if "Periods aligned" in warming:
        missed = warming["Periods aligned"] - warming["As assessed"]
        named["aligned"] = {
            "counted_from": listing(map(years_text, facts["counted_from"])),
            "degrees": number(abs(missed), 2),
            "is_missed": missed >= 0,
            "rate": None if facts["aligned_by_model"] else f"{rate:g}",
        }
    return named


def _routes(result: Result) -> dict[str, Any]:
    if "routes" not in result.tables:
        return {}
    passages = wording.labelled(result.passages, "route")
    passages["over_models"] = passages.over_models.replace("differs", "varies by model")
    passages = passages if passages.over_models.any() else passages.drop(columns="over_models")
    named = {
        "route_count": count(len(result.routes), "route"),
        "open_now": wording.open_routes(result, BASELINE),
        "open_then": wording.open_routes(result, result.facts["main"]),
        "detour": number(result.facts["detour_degrees"]),
        "passages": passages,
    }
    if "route_sensitivity" in result.tables:
        named["fragile"] = listing((f"“{route}”" for route in wording.fragile(result)), "")
        named["route_trials"] = _laid_out(wording.route_trials(result))
        named["more_routes"] = len(result.routes) > wording.MOST_ROUTES
    return named


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Adds each area in thousand km² under its name less the unit, and any change as `percent`."""
    areas = {c.removesuffix("_km2"): table[c].map(thousands) for c in table.filter(like="_km2")}
    if "change" in table:
        is_new = table["change"].isna() & (table["area_km2"] > 0)
        areas["percent"] = table["change"].map(wording.change).mask(is_new, "new")
    return table.assign(**areas)


def _laid_out(layout: wording.Layout) -> pd.DataFrame:
    """A table whose columns depend on the data, as text under its headings."""
    columns = column_texts(layout["view"], layout["columns"])
    return pd.DataFrame({heading: cells for heading, _, cells in columns})
