"""Figures of a trawl survey."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seasalmon.core.result import Result
from seasalmon.display import charts, style
from seasalmon.survey.values import behind, in_unit, latest, leading, units

MOST_STRATA_NAMED = 30
MOST_PANELS = 12


def _by_stock(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each stock's rows; those of the largest, if there are too many."""
    if "stock" not in table:
        return {"": table}
    largest = table.groupby("stock")["abundance"].max().nlargest(MOST_PANELS).index
    return dict(list(table[table["stock"].isin(largest)].groupby("stock", sort=False)))


def _series(axes: Axes, table: pd.DataFrame, prefix: str, shift: float = 0, **look: Any) -> None:
    """The estimates of all origins, or with the prefix "stock_" of the assessed stock."""
    years = table["year"] + shift
    (points,) = axes.plot(years, table[f"{prefix}abundance"], linestyle="none", **look)
    axes.vlines(years, table[f"{prefix}lower"], table[f"{prefix}upper"], points.get_color(), lw=1)


def _mark_missed(axes: Axes, result: Result, table: pd.DataFrame, column: str, **look: Any) -> None:
    """The years in which a stratum went unfished, for this stock or one that it sums."""
    missed = behind(result, table, result.strata.query("hauls == 0"))
    if len(short := table[table["year"].isin(missed["year"])]):
        axes.plot(short["year"], short[column], "k^", mfc="w", **look)


@style.styled()
def abundance(result: Result) -> Figure:
    quantity, unit, _ = units(result)
    table = in_unit(result, result.abundance)
    stocks, years = _by_stock(table), table["year"]
    figure, panels = charts.panels(stocks, 1.45, "Survey year", f"{quantity.capitalize()} ({unit})")
    label = "All origins" if "stock_share" in table else "Estimate"
    shift = 0.12 if "stock_share" in table and table["stock_share"].nunique() > 1 else 0
    for stock, axes in panels.items():
        _series(axes, stocks[stock], "", -shift, marker="o", label=label)
        if shift:
            _series(axes, stocks[stock], "stock_", shift, marker="s", label="Assessed stock")
        _mark_missed(axes, result, stocks[stock], "upper", label="A stratum was missed")
        axes.set(ylim=(0, None), xlim=(years.min() - 0.9, years.max() + 0.9))
    return figure


@style.styled("hauls", "strata")
def hauls(result: Result) -> Figure:
    fished = latest(result.strata).query("hauls > 0")
    names = fished.groupby("stratum")["abundance"].sum().nlargest(MOST_STRATA_NAMED).index
    stocks = _by_stock(fished[fished["stratum"].isin(names)])
    density = f"Catch per area swept ({result.facts.get('unit', 'fish')} per km²)"
    figure, panels = charts.panels(stocks, 0.6 + 0.19 * len(names), density, sharey=True)
    for stock, axes in panels.items():
        strata, places = stocks[stock], pd.Series(charts.name_rows(axes, names), names)
        tows = result.hauls.merge(strata.filter(["stock", "year", "stratum"]))
        heights = tows["stratum"].map(places) + 0.5 * (np.arange(len(tows)) * 0.618 % 1 - 0.5)
        axes.plot(tows["density_per_km2"], heights, "o", alpha=0.6, label="Haul")
        means = strata["density_per_km2"], strata["stratum"].map(places)
        axes.plot(*means, "k|", ms=14, mew=2, label="Stratum")
        axes.locator_params("x", nbins=8 if len(panels) == 1 else 3)
    return figure


@style.styled()
def summary(result: Result) -> Figure:
    """The series of the first headline."""
    table = leading(result)
    prefix = "stock_" if "stock_abundance" in table else ""
    figure, axes = charts.thumbnail(ylabel=units(result)[1].capitalize())
    _series(axes, table, prefix, marker=".")
    _mark_missed(axes, result, table, f"{prefix}abundance", markersize=3, label="Incomplete")
    if len(axes.lines) > 1:
        axes.legend(loc="upper left", fontsize=6, handletextpad=0, borderaxespad=0)
    axes.set(ylim=(0, None), xlim=(table["year"].min() - 0.9, table["year"].max() + 0.9))
    return figure


FIGURES = style.by_name(summary, abundance, hauls)
