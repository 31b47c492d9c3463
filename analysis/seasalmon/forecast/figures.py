"""Figures of a forecast. Each belongs to one kind, and is None where the folder lacks it."""

import functools
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from seasalmon.core.result import Result
from seasalmon.display import charts, style
from seasalmon.forecast import wording
from seasalmon.forecast.skill import CATEGORIES, years_between_runs
from seasalmon.forecast.wording import Facts

MOST_YEARS_SHOWN = 40
MOST_STOCKS_SHOWN = 40
MOST_PANELS = 15
LINE_HEIGHT = 0.06  # of the axes

KindDrawing = Callable[[Result, Facts], Figure | None]


def of_kind(kind: str | None) -> Callable[[KindDrawing], style.Drawing]:
    """Draw only if the result has this kind of forecast, marked by that kind's own inputs.

    None stands for the kind that leads the result.
    """

    def decorate(draw: KindDrawing) -> style.Drawing:
        @functools.wraps(draw)
        def wrapper(result: Result) -> Figure | None:
            if (facts := result.facts.get(kind or next(iter(result.facts)))) is None:
                return None
            return style.styled(*facts["inputs"])(lambda _: draw(result, facts))(result)

        return wrapper

    return decorate


def _history(result: Result, facts: Facts, label: str, name: str) -> Figure:
    """Runs, past forecasts under this `label`, the coming ones, and the categories."""
    past = wording.past(result, facts)
    runs, coming = (wording.rows(table, facts) for table in (result.observed, result.issued))
    start = facts["year"] - MOST_YEARS_SHOWN
    runs, past = runs[runs["year"] >= start], past[past["year"] >= start]
    figure, axes = charts.single(2.4, "Year of return", _with_unit(name, facts))
    if len(runs):
        axes.bar(runs["year"], runs["observed"], color=style.LIGHT_GREY, label="Observed")
    _forecasts(axes, past, "o", style.BLUE, label)
    _forecasts(axes, coming, "D", style.RED, "Forecast")
    # An early hindcast, made on a handful of years, can have limits far off the scale.
    largest = pd.concat([runs["observed"], coming["upper"], coming["forecast"]]).max()
    if len(runs) and axes.get_ylim()[1] > 1.5 * largest:
        lowest = min(0, past["forecast"].min(), coming["lower"].min())
        axes.set_ylim(1.1 * lowest, max(1.5 * largest, 1.05 * past["forecast"].tail(10).max()))
    top = axes.get_ylim()[1]
    if len(cut := past.loc[past["upper"] > top, "year"]):
        legend = "Limit off the scale"
        axes.plot(cut, [top] * len(cut), "^", c=style.BLUE, mfc="w", clip_on=False, label=legend)
    if facts["breaks"]:
        _mark_categories(axes, facts["breaks"])
    return figure


def _forecasts(axes: Axes, rows: pd.DataFrame, marker: str, colour: str, label: str) -> None:
    if len(rows):
        axes.vlines(rows["year"], rows["lower"], rows["upper"], colour, linewidth=1)
        axes.plot(rows["year"], rows["forecast"], marker, color=colour, label=label)


def _with_unit(name: str, facts: Facts) -> str:
    return f"{name} ({facts['unit']})" if facts["unit"] else name


def _mark_categories(axes: Axes, breaks: list[float]) -> None:
    for value in breaks:
        axes.axhline(value, color=style.GREY, linewidth=0.5, linestyle=":", zorder=0)
    bottom, top = axes.get_ylim()
    edges = [0, *breaks, top]
    middles = [((low + high) / 2 - bottom) / (top - bottom) for low, high in pairwise(edges)]
    for place, (name, middle) in enumerate(zip(CATEGORIES, middles, strict=True), -2):
        # A narrow category's name is moved a line away from its neighbour's.
        height = (min if place < 0 else max)(middle, middles[2] + place * LINE_HEIGHT)
        axes.text(1.01, height, name, transform=axes.transAxes, va="center", size=7)


@of_kind("coefficients")
def returns(result: Result, facts: Facts) -> Figure:
    return _history(result, facts, "Hindcast" if facts["estimated"] else "In sample", "Run")


@of_kind("coefficients")
def juveniles(result: Result, facts: Facts) -> Figure | None:
    """The run against its juveniles, and against the forecast that was made from them."""
    table = result.returns.set_index("return_year")
    past, coming = table.dropna(subset="run_millions"), table.loc[facts["year"]]
    if past.empty:
        return None
    figure = style.canvas(2.6)
    by_juveniles, by_forecast = figure.subplots(1, 2, sharey=True)
    for index, (ages, rows) in enumerate(past.groupby("ages")):
        look = style.series(index) | {"linestyle": "none"}
        by_juveniles.plot(rows["juveniles_millions"], rows["run_millions"], label=ages, **look)
    forecast = wording.past(result, facts)
    by_forecast.plot(forecast["forecast"], forecast["observed"], "o", color=style.GREY)
    reach = np.linspace(forecast["forecast"].min(), table["forecast_millions"].max())
    by_forecast.plot(reach, reach, "--", color=style.GREY, linewidth=0.8, label="One to one")
    for line in wording.rows(result.calibration, facts).itertuples():
        fitted = np.exp(line.intercept) * reach**line.slope
        by_forecast.plot(reach, fitted, color=style.BLUE, label="Calibration line")
    for axes, column in (by_juveniles, "juveniles_millions"), (by_forecast, "forecast_millions"):
        axes.axvline(coming[column], color=style.RED, linewidth=1, label=str(facts["year"]))
        axes.legend(fontsize=7, loc="upper left")
        axes.set_xlim(left=0)
    by_juveniles.set(xlabel="Juveniles of the ages covered (millions)", ylabel="Run (millions)")
    by_forecast.set(xlabel="Forecast (millions)", ylim=(0, 1.5 * past["run_millions"].max()))
    return figure


def hindcasts(result: Result, facts: Facts) -> Figure:
    return _history(result, facts, "Hindcast", facts["quantity"])


@of_kind(None)
def region(result: Result, facts: Facts) -> Figure | None:
    """Each stock's forecast beside its last run, on a log scale since stocks differ in size."""
    if "stocks" not in facts:
        return None
    table = wording.outlook(result, facts).head(MOST_STOCKS_SHOWN)
    figure, axes = charts.single(0.9 + 0.19 * len(table), _with_unit("Run", facts))
    rows = charts.name_rows(axes, table["stock"])
    axes.hlines(rows, table["lower"], table["upper"], style.RED, linewidth=1.2)
    axes.plot(table["forecast"], rows, "D", color=style.RED, label="Forecast, with its interval")
    axes.plot(table["last_run"], rows, "o", color=style.BLUE, mfc="white", label="Last run")
    if table.get("goal", pd.Series()).notna().any():
        axes.plot(table["goal"], rows, "|", color=style.BLACK, markersize=9, label="Goal")
    axes.set_xscale("log")
    axes.grid(axis="x")
    return figure


@of_kind(None)
def stocks(result: Result, facts: Facts) -> Figure | None:
    """A panel for each stock: its runs, hindcasts, forecast and any official forecasts."""
    own = facts.get("stocks", {})
    if not (names := [name for name in own if "members" not in own[name]][:MOST_PANELS]):
        return None
    across = 2 if len(names) < 7 else 3
    figure, panels = charts.panels(names, 1.2, "", _with_unit("Run", facts), across)
    for name, axes in panels.items():
        axes.set_yscale("log")
        _record(axes, result, own[name], 30, with_past=True)
        axes.tick_params(labelsize=7)
    return figure


@of_kind(None)
def summary(result: Result, facts: Facts) -> Figure:
    figure, axes = charts.thumbnail(ylabel=facts["unit"].replace(" fish", "s"))
    _record(axes, result, facts, 20, with_past=False)
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    axes.yaxis.set_major_formatter(EngFormatter(sep="") if facts["unit"] == "fish" else "{x:g}")
    return figure


def _record(axes: Axes, result: Result, facts: Facts, years: int, with_past: bool) -> None:
    """The latest runs and the forecast, and perhaps the hindcasts and official forecasts."""
    start = facts["year"] - years
    runs = wording.rows(result.observed, facts).set_index("year")["observed"]
    runs = runs.reindex(range(start, facts["year"]))
    if years_between_runs(runs.dropna().index) == 2:  # the years between are no gaps
        runs = runs.dropna()
    axes.plot(runs, ".-", c=style.GREY, lw=0.9, ms=2.5, label="Observed")
    if with_past:
        past = wording.past(result, facts).query("year >= @start")
        axes.plot(past["year"], past["forecast"], "o", c=style.BLUE, ms=2.5, label="Hindcast")
    if with_past and "official" in result.tables:
        given = wording.rows(result.official, facts).query("year >= @start")
        axes.plot(given["year"], given["official"], "x", c=style.ORANGE, ms=3, label="Official")
    _forecasts(axes, wording.rows(result.issued, facts).head(1), "D", style.RED, "Forecast")


def _diagnostics(rows: pd.DataFrame, by: str) -> Figure | None:
    """Of the regression of each value of the column `by`."""
    if rows.empty:
        return None
    figure = style.canvas(2.1)
    by_year, by_leverage, distances = figure.subplots(1, 3, gridspec_kw={"wspace": 0.08})
    for index, (name, fit) in enumerate(rows.groupby(by)):
        look = style.series(index) | {"linestyle": "none", "markersize": 3}
        by_year.plot(fit["year"], fit["residual"], label=name, **look)
        by_leverage.plot(fit["leverage"], fit["residual"], **look)
        distances.plot(fit["year"], fit["cooks_distance"], **look)
    for axes in (by_year, by_leverage):
        axes.axhline(0, color=style.GREY, linewidth=0.8)
    by_year.set(title="Residuals", xlabel="Year of return", ylabel="Residual (SDs)")
    by_leverage.set(title="Leverage", xlabel="Leverage", ylabel="Residual (SDs)", xlim=(0, None))
    distances.set(title="Influence", xlabel="Year of return", ylabel="Cook's distance")
    return figure


@of_kind("series")
def influence(result: Result, facts: Facts) -> Figure | None:
    table = wording.rows(result.influence, facts)
    return _diagnostics(table[table["model"] == facts["plotted"]], "model")


@of_kind("siblings")
def sibling_influence(result: Result, facts: Facts) -> Figure | None:
    table = result.influence.query("model == 'log sibling'")
    if "stock" in table:
        return None
    return _diagnostics(table[table["quantity"].isin(result.ages["quantity"])], "quantity")


FIGURES = style.by_name(summary, region, stocks, returns, juveniles, influence, sibling_influence)
FIGURES |= {kind: of_kind(kind)(hindcasts) for kind in ("series", "siblings")}
