"""The values that the chapter quotes. `names.toml` says what each means."""

import calendar
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, interval, number, percent, significant, span
from seasalmon.yield_loss import wording

MOST_RUNS_SHOWN = 30


def values(result: Result) -> dict[str, Any]:
    settings, year = result.record.settings, result.facts["year"]
    summary, returns = (wording.overall(result, name) for name in ("summary", "returns"))
    total = summary.set_index("year").loc[year]
    cells = result.cells[result.cells["year"] == year]
    by_age = cells.groupby("ocean_age")["adult_equivalents"].sum()
    peak = returns.loc[returns["adult_equivalents"].idxmax()]
    named = {
        "years": span(summary["year"]),
        "later_year": summary["year"].max() if summary["year"].max() > year else None,
        "bycatch": number(total["bycatch_fish"]),
        "stock_share": significant(100 * total["fish"] / total["bycatch_fish"], 2) + "%",
        "fish": significant(total["fish"]),
        "adults": significant(total["adult_equivalents"]),
        "adult_limits": _limits(total, "adult_equivalents"),
        "return_month": calendar.month_name[settings["return_month"]],
        "some_complete": bool(returns["complete"].any()),
        "mortality": wording.mortality(settings["natural_mortality"]),
        "rates": "maturation" in result.tables,
        "cells": number(len(cells)),
        "return_age": number(total["mean_return_age"], 2),
        "costliest_age": str(by_age.idxmax()),
        "costliest_share": percent(by_age.max() / by_age.sum()),
        "peak_year": int(peak["return_year"]),
        "peak_adults": significant(peak["adult_equivalents"]),
        "catch_by_age": _known(wording.catch_by_age(result)),
        "by_year": _known(summary) if len(summary) > 1 else None,
    }
    if "sampling_lower" in total and not np.isclose(*total[["sampling_lower", "sampling_upper"]]):
        named["sampling_limits"] = _limits(total, "sampling")
    if caps := [cap["rate"] for cap in settings["growth_caps"]]:
        named["growth_caps"] = "–".join(f"{cap:g}" for cap in sorted({min(caps), max(caps)}))
    if np.isfinite(total["yield_loss_kg"]):
        named["loss_t"] = significant(total["yield_loss_kg"] / 1000)
        named["loss_limits_t"] = _limits(total, "yield_loss_kg", 1e-3)
    if np.isfinite(total["ratio"]):
        named["catch_t"] = significant(total["catch_kg"] / 1000)
        named["ratio"] = number(total["ratio"], 2)
    return named | _parts(result, cells) | _sensitivity(result, weighed="loss_t" in named)


def _limits(row: pd.Series, name: str, scale: float = 1) -> str:
    return interval(scale * row[f"{name}_lower"], scale * row[f"{name}_upper"])


def _known(table: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that these data leave empty, or that only say the sexes are combined."""
    return table.loc[:, table.notna().any() & (table != "combined").any()]


def _parts(result: Result, cells: pd.DataFrame) -> dict[str, Any]:
    """The stocks, seasons, runs and ages at return, where the data have them."""
    year, named = result.facts["year"], dict[str, Any]()
    if "total_summary" in result.tables:
        stocks = result.summary[result.summary["year"] == year]
        stocks = stocks.sort_values("adult_equivalents", ascending=False)
        named["stocks"] = count(len(stocks), "stock group")
        named["leading_stock"] = stocks["stock"].iloc[0]
        named["leading_adults"] = significant(stocks["adult_equivalents"].iloc[0])
        named["by_stock"] = _known(stocks.assign(share=stocks["fish"] / stocks["bycatch_fish"]))
    period = [name for name in ("quarter", "season") if name in cells]
    if period and cells.groupby(period).ngroups > 1:
        totals = cells.groupby(period)[["fish", "adult_equivalents", "yield_loss_kg"]]
        named["by_period"] = _known(totals.sum(min_count=1).reset_index())
    if "run" in result.returns and len(runs := result.returns.dropna(subset="run")):
        named["impacts"] = runs.sort_values("return_year", kind="stable").tail(MOST_RUNS_SHOWN)
    if "maturation" in result.tables:
        rates = result.maturation
        by = [name for name in ("stock", "sex", "ocean_age") if name in rates]
        means = rates.groupby(by)[["rate", "survival", "mean_weight_kg"]].mean()
        named["mean_rates"] = _known(means.reset_index())
        named["rates_by_year"] = "year" in rates
        if len(years := result.cells.loc[result.cells["rates_assumed"], "year"]):
            named["assumed_years"] = span(years)
    else:
        named["inshore"] = _known(result.inshore)
    return named


def _sensitivity(result: Result, weighed: bool) -> dict[str, Any]:
    if "sobol" not in result.tables:
        return {}
    moved = result.sensitivity.groupby("input")["relative_sensitivity"].transform("count") > 0
    tests = result.sensitivity[moved] if moved.any() else result.sensitivity
    leading = result.sobol.loc[result.sobol["total"].idxmax()]
    corners = result.extremes
    losses = corners["yield_loss_kg"] / 1000 if weighed else corners["adult_equivalents"]
    return {
        "leading_input": leading["input"].lower() if leading["total"] > 0 else None,
        "leading_share": percent(min(leading["total"], 1)),
        "extremes": interval(losses.min(), losses.max()),
        "tests": _known(tests.drop(columns="adult_equivalents" if weighed else [])),
    }
