"""The values that the chapter quotes. `names.toml` says what each means."""

from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, listing, number, percent, significant, span
from seasalmon.survey.wording import UNITS

YEARS_SHOWN = 8
AMOUNTS = "^(stock_)?(abundance|sd|lower|upper)$"


def units(result: Result) -> tuple[str, str, float]:
    return UNITS[result.facts.get("unit", "fish")]


def in_unit(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    """With its amounts in the unit that is shown."""
    return table.assign(**table.filter(regex=AMOUNTS) / units(result)[2])


def latest(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of each stock's latest survey."""
    years = (
        table.groupby("stock")["year"].transform("max") if "stock" in table else table["year"].max()
    )
    return table[table["year"] == years]


def leading(result: Result) -> pd.DataFrame:
    """The abundance by year of the total, or else of the first stock, in the unit shown."""
    table = result.abundance
    if "stock" in table:
        name = "Total" if "Total" in result.facts["totals"] else table["stock"].iloc[0]
        table = table[table["stock"] == name]
    return in_unit(result, table.dropna(axis="columns", how="all"))


def behind(result: Result, series: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `table` that are of the stock of `series`, or of one that it sums."""
    if "stock" not in table:
        return table
    stock = series["stock"].iloc[0]
    return table[table["stock"].isin(result.facts["totals"].get(stock, [stock]))]


def values(result: Result) -> dict[str, Any]:
    settings, facts, (quantity, unit, _) = result.record.settings, result.facts, units(result)

    def shown(table: pd.DataFrame) -> pd.DataFrame:
        table = in_unit(result, table)
        return table if is_several else table.drop(columns="stock", errors="ignore")

    stocks, series = pd.DataFrame(facts["stocks"]).T, leading(result)
    is_several = len(stocks) > 1
    last, earlier = series.iloc[-1], series["abundance"].iloc[:-1]
    strata = behind(result, series, result.strata[result.strata["year"] == last["year"]])
    hauls = behind(result, series, result.hauls[result.hauls["year"] == last["year"]])
    recent = result.abundance["year"].drop_duplicates().nlargest(YEARS_SHOWN)
    gear = sorted(set(stocks["catchability"]))
    errors = dict.fromkeys(percent(cv, 1) for cv in sorted(stocks["catchability_cv"]))
    named = {
        "year": int(last["year"]),
        "years": span(result.abundance["year"]),
        "quantity": quantity,
        "unit": unit,
        "catch_unit": facts["unit"],
        "by_weight": facts["unit"] == "kg",
        "by_mean": settings["estimator"] == "mean",
        "all_hauls": count(series["hauls"].sum(), "haul"),
        "hauls": count(int(last["hauls"]), "haul"),
        "strata": count(strata.query("hauls > 0")["stratum"].nunique(), "stratum", "strata"),
        "area": number(last["area_km2"]),
        "swept": None if is_several else significant(hauls["area_swept_km2"].sum()),
        "catch": number(hauls["catch"].sum()),
        "catchability": listing(f"{k:g}" for k in gear),
        "caught_share": listing(f"{100 * k:.3g}%" for k in gear),
        "one_catchability": len(gear) == 1,
        "catchability_cv": listing(errors) if stocks["catchability_cv"].any() else None,
        "missed": listing(strata.query("hauls == 0")["stratum"].unique(), "") or None,
        "empty_hauls": int((hauls["catch"] == 0).sum()),
        "largest_haul": percent(latest(result.hauls)["share_of_estimate"].fillna(0).max()),
        "all_origins": significant(last["abundance"]),
        "latest_strata": shown(latest(result.strata)),
        "recent": shown(result.abundance[result.abundance["year"].isin(recent)]),
    }
    if abs(facts["other_estimator"]) >= 0.005:
        named["other_estimator"] = percent(facts["other_estimator"], sign=True)
    if "sensitivity" in result.tables:
        named["sensitivity"] = shown(result.sensitivity)
    if "stock_share" in last:
        named["stock_share"] = percent(last["stock_share"])
    if not is_several and (sd := stocks["stock_share_sd"].item()):
        named["stock_share_sd"] = f"{sd:g}"
    if len(earlier):
        named |= {
            "earlier": count(len(earlier), "earlier survey"),
            "earlier_mean": significant(earlier.mean()),
            "earlier_below": number((earlier < last["abundance"]).sum()),
            "is_highest": bool(last["abundance"] > earlier.max()),
            "is_lowest": bool(last["abundance"] < earlier.min()),
        }
    if is_several:
        occupied = latest(result.hauls).groupby("stock")["catch"].agg(np.count_nonzero)
        subtotals = {name: its for name, its in facts["totals"].items() if name != "Total"}
        named |= {
            "stocks": listing(stocks.index, most=6),
            "leading_stock": None if last["stock"] == "Total" else last["stock"],
            "not_in_total": listing(settings["not_in_total"], "") or None,
            "subtotals": [f"{name}: {listing(its)}" for name, its in subtotals.items()],
            "has_total": bool(facts["totals"]),
            "by_stock": shown(latest(result.abundance)).join(occupied.rename("occupied"), "stock"),
        }
    return named
