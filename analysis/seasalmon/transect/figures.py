"""Figures of a transect result. The first four follow Figures 2-5 of Flynn et al. (2003)."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from seasalmon.core.result import Result
from seasalmon.display import charts, style

MOST_PANELS, MOST_IN_A_ROW, MOST_IN_SUMMARY = 12, 3, 4
LOCATED_FILLS = {
    "yes": ("Located", style.BLUE),
    "weakly": ("Weakly located", style.SKY),
    "no": ("Not located", "white"),
}
STATION = "Station (rising offshore)"


def years_drawn(result: Result) -> list[int]:
    return result.years["year"].tolist()[-MOST_PANELS:]


def _panels(
    result: Result, row_in: float, ylabel: str = "", across: int = MOST_IN_A_ROW, **shared: Any
) -> tuple[Figure, dict[int, Axes]]:
    """A panel for each year, along the transect."""
    years = years_drawn(result)
    figure, panels = charts.panels(years, row_in, STATION, ylabel, across, **shared)
    totals = result.station_totals
    for year, axes in panels.items():
        fished = totals if shared.get("sharex") else _of(totals, year)
        stations = np.unique(fished["station"])
        if np.diff(stations).min() > np.ptp(stations) / 9:
            axes.set_xticks(stations)
    return figure, panels


def _wide(table: pd.DataFrame, year: int, rows: str, columns: str, values: str) -> pd.DataFrame:
    """One year's values in the columns of all years, so that each keeps its colour."""
    return table.pivot(index=["year", rows], columns=columns, values=values).loc[year]


def _bar_width(result: Result) -> float:
    return 0.8 * result.station_totals.groupby("year")["station"].diff().min()


def _of(table: pd.DataFrame, year: int) -> pd.DataFrame:
    return table[table["year"] == year]


@style.styled()
def catch(result: Result) -> Figure:
    figure, panels = _panels(result, 1.25, "Catch (fish)", sharex=True)
    for year, axes in panels.items():
        totals = _of(result.station_totals, year).set_index("station")
        mix = _wide(result.composition, year, "station", "stock", "mean")
        charts.stack(axes, mix.mul(totals["predicted"], axis=0), _bar_width(result))
        limits = totals["lower"], totals["upper"]
        axes.vlines(totals.index, *limits, "k", linewidth=0.8, label="Predictive interval")
        axes.plot(totals["catch"], "ko", markerfacecolor="white", label="Caught")
        curve = _of(result.years, year).iloc[0]
        if np.isfinite(curve["catch_location"]):
            along = np.linspace(totals.index[0], totals.index[-1], 100)
            line, fished = (
                np.exp(-0.5 * ((x - curve["catch_location"]) / curve["catch_spread"]) ** 2)
                for x in (along, totals.index.to_numpy())
            )
            height = line * curve["catch"] / fished.sum()
            axes.plot(along, height, "--", color=style.GREY, lw=1, label="One normal curve")
    return figure


@style.styled("catch")
def catch_ages(result: Result) -> Figure:
    figure, panels = _panels(result, 0.9, "Share of the catch (%)", sharex=True, sharey=True)
    for year, axes in panels.items():
        fish = _wide(result.fitted_catch, year, "station", "age", "catch").add_prefix("Age ")
        charts.stack(axes, 100 * fish.div(fish.sum(axis=1), axis=0), _bar_width(result))
        axes.set_ylim(0, 100)
    return figure


def _stock_rows(axes: Axes, stocks: list[str]) -> np.ndarray:
    return charts.name_rows(axes, stocks, size=8.5 if len(stocks) < 16 else 5)


@style.styled("run")
def run_ages(result: Result) -> Figure:
    stocks, share = sorted(set(result.stocks["stock"])), "Share of the stock's run (%)"
    row_in = 0.25 + 0.16 * len(stocks)
    figure, panels = charts.panels(years_drawn(result), row_in, share, sharex=True, sharey=True)
    for year, axes in panels.items():
        shares = _wide(result.run_at_age, year, "stock", "age", "share_of_stock").add_prefix("Age ")
        shares = shares.reindex(stocks).set_axis(_stock_rows(axes, stocks))
        charts.stack(axes, 100 * shares, 0.8, lying=True)
        axes.set_xlim(0, 100)
    return figure


@style.styled()
def locations(result: Result) -> Figure:
    stocks, margin = sorted(set(result.stocks["stock"])), result.record.settings["location_margin"]
    figure, panels = _panels(result, 0.25 + 0.24 * len(stocks), sharex=True, sharey=True)
    for year, axes in panels.items():
        fished, table = _of(result.years, year).iloc[0], _of(result.stocks, year)
        ends = fished["first_station"] - margin, fished["last_station"] + margin
        prior = axes.axvspan(*ends, color="#EEEEEE", label="Range of the prior")
        rows = np.array([stocks.index(stock) for stock in table["stock"]])
        _stock_rows(axes, stocks)
        axes.hlines(rows, table["location_lower"], table["location_upper"], "k", linewidth=0.8)
        first, third = table["location_q25"], table["location_q75"]
        fills = [LOCATED_FILLS[verdict][1] for verdict in table["located"]]
        axes.barh(rows, third - first, 0.6, first, color=fills, ec="k", lw=0.6, zorder=3)
        axes.vlines(table["location"], rows - 0.3, rows + 0.3, "k", zorder=4)
    keys = [Patch(fc=fill, ec="k", lw=0.6, label=label) for label, fill in LOCATED_FILLS.values()]
    style.legend(figure, [*keys, prior])
    return figure


@style.styled()
def composition(result: Result) -> Figure:
    """Bars side by side, so that no interval hides another."""
    figure, panels = _panels(result, 1.4, "Share of the catch (%)", 2, sharey=True)
    stocks = result.composition.groupby("stock")
    width = _bar_width(result) / len(stocks)
    for place, (stock, table) in enumerate(stocks):
        for year, rows in table[table["year"].isin(panels)].groupby("year"):
            x = rows["station"] + width * (place - (len(stocks) - 1) / 2)
            panels[year].bar(x, 100 * rows["mean"], width, label=stock, **charts.fill(place))
            panels[year].vlines(x, 100 * rows["lower"], 100 * rows["upper"], "k", linewidth=0.6)
    figure.axes[0].set_ylim(0, 100)
    return figure


@style.styled()
def residuals(result: Result) -> Figure:
    ages = sorted(set(result.fitted_catch["age"]), reverse=True)
    figure, panels = _panels(result, 0.3 + 0.16 * len(ages), "Age", sharex=True, sharey=True)
    area = 60 / max(2.0, result.fitted_catch["residual"].abs().max())  # of a residual of 1
    for year, axes in panels.items():
        table = _of(result.fitted_catch, year).dropna(subset="residual")
        fill = np.where(table["residual"] > 0, style.BLUE, "white")
        rows, sizes = [ages.index(age) for age in table["age"]], area * table["residual"].abs()
        axes.scatter(table["station"], rows, sizes, fill, edgecolors="k", linewidths=0.5)
        axes.margins(x=0.08)
        charts.name_rows(axes, ages)
    for label, colour in [("+2: more caught than fitted", style.BLUE), ("−2: fewer", "white")]:
        axes.scatter([], [], 2 * area, colour, edgecolors="k", linewidths=0.5, label=label)
    return figure


@style.styled()
def summary(result: Result) -> Figure:
    """The largest stocks of the latest year. No place is drawn that is not claimed."""
    figure, axes = charts.thumbnail(STATION)
    table = _of(result.stocks, result.facts["year"]).nlargest(MOST_IN_SUMMARY, "share_of_run")
    fished = result.years.iloc[-1]
    for row, stock in enumerate(table.itertuples()):
        if stock.located == "no":
            axes.text(fished["first_station"], row, "not located", va="center", size=6)
        else:
            axes.hlines(row, stock.location_lower, stock.location_upper, "k", linewidth=0.8)
            axes.plot(stock.location, row, "o", color=LOCATED_FILLS[stock.located][1])
    axes.plot(fished[["first_station", "last_station"]], [0, 0], " ")  # spans the transect
    charts.name_rows(axes, table["stock"], 16)
    return figure


FIGURES = style.by_name(catch, catch_ages, run_ages, locations, composition, residuals, summary)
