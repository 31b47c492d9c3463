"""The printed values of Major (1983) beside ours, and a brood worked by hand."""

from pathlib import Path

import pandas as pd

from seasalmon.core.printed import Reproduction, Study, listed
from seasalmon.core.result import Result
from seasalmon.core.text import interval, listing, number, significant
from seasalmon.yield_loss import inputs, results

STUDY = Study("major1983")
HERE = Path(__file__).parent


def reproduce(result: Result) -> Reproduction:
    total, extremes = result.summary.iloc[0], result.extremes.set_index("case")["ratio"]
    ours = {**total, **extremes, "cells": len(result.cells)} | _of_cells(result.cells) | _worked()
    for name, ratios in result.sensitivity.groupby("input")["ratio"]:
        ours |= {f"{name} low": ratios.iloc[0], f"{name} high": ratios.iloc[-1]}
    tests = result.sensitivity.query("input != 'Stock proportion'")
    influence = tests["relative_sensitivity"].abs().groupby(tests["input"]).mean()
    named = {
        "ratio": number(total["ratio"], 2),
        "printed_ratio": "2.36",
        "loss_t": significant(total["yield_loss_kg"] / 1000),
        "printed_loss_t": "661",
        "bounds": interval(extremes.min(), extremes.max()),
        "least_loss_kg": number(result.extremes["yield_loss_kg"].min()),
        "ranking": listing(influence.sort_values(ascending=False).index.str.lower()),
    }
    exhibits = {"fisheries": pd.read_csv(HERE / "printed" / "other_fisheries.csv")}
    return Reproduction(listed("yield_loss", ours), exhibits, named=named)


def _of_cells(cells: pd.DataFrame) -> dict[str, float]:
    """The ledger omits a capped rate, which is an input, and each group's last share."""
    ours: dict[str, float] = {}
    for cell in cells.itertuples():
        name = f"{cell.sex}_q{cell.quarter}_{cell.ocean_age}_to_{cell.maturity_age}"
        ours |= {f"growth_{name}": cell.growth_per_month, f"share_{name}": cell.maturing_share}
    return ours


def _worked() -> dict[str, float]:
    """Of 250 fish, 25 were due at once, 90 next year (beside a run of 910), and 81 after that."""
    worked = results.fit(inputs.load(HERE / "worked", draws=100), sensitivity=False)
    stock = worked.returns.query("stock == 'A'").set_index("return_year")
    return {
        "worked_adults": stock["adult_equivalents"].sum(),
        "worked_impact": 100 * stock["impact_rate"][2002],
    }
