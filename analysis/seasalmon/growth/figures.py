"""Figures of a growth result."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seasalmon.core.result import Result
from seasalmon.core.text import listing, number
from seasalmon.display import charts, maps, style
from seasalmon.fields.grid import Box, surrounding
from seasalmon.growth.constants import BOX_INPUTS

MOST_BARS = 16
MOST_CENSUSES = 10


def _observations(result: Result) -> pd.DataFrame:
    columns = ["year_class", "age_days", "ocean_age", "weight_g"]
    return result.tables.get("observations", pd.DataFrame(columns=columns))


@style.styled("regions", "stages")
def regions(result: Result) -> Figure | None:
    boxes = {region: Box(*bounds) for region, bounds in result.facts["bounds"].items()}
    if not boxes:
        return None
    stages, frame = result.stages, surrounding([*boxes.values()], 7)
    figure, axes = charts.single(2.9)
    colours = [style.series(i)["color"] for i in range(len(boxes))]
    maps.base_map(axes, frame.south, frame.north, frame.west - 16, frame.east + 12)
    keys = maps.draw_boxes(axes, boxes, colours, [chr(ord("A") + i) for i in range(len(boxes))])
    centres = {}
    for key, (region, box) in zip(keys, boxes.items(), strict=True):
        own = stages["stage"][stages["region"] == region]
        noun = "stages" if len(own) > 1 else "stage"
        key.set(linewidth=1.4, label=f"{key.get_label()} ({noun} {listing(own, most=6)})")
        centres[region] = maps.on_map(axes, (box.west + box.east) / 2), (box.south + box.north) / 2
    moves = stages.assign(origin=stages["region"].shift()).iloc[1:].query("origin != region")
    for ends, dates in moves.groupby(["origin", "region"], sort=False)["begins"]:
        start, end = (np.array(centres[region]) for region in ends)
        arrow = {"arrowstyle": "-|>", "color": "k", "connectionstyle": "arc3,rad=-0.25"}
        axes.annotate("", tuple(end), tuple(start), arrowprops=arrow | {"shrinkA": 8, "shrinkB": 8})
        # The arc bulges to the left of its way, by an eighth of its length on the page.
        (east, north), stretch = end - start, axes.get_aspect()
        x, y = (start + end) / 2 + np.array([-north * stretch, east / stretch]) / 8
        months = ", ".join(dates.str.split().str[1].str[:3].unique())
        axes.text(x, y, months, ha="center", va="center", size=7, bbox=maps.TAG | {"alpha": 1})
    return figure


@style.styled()
def mean_year(result: Result) -> Figure:
    days, given = result.mean_year, _observations(result)
    panels = {"weight_g": "Weight (g)", "temperature_c": "Temperature\n(°C)"}
    panels |= {"prey_g_m3": "Prey\n(g/m³)"} if result.facts["uses_prey"] else {}
    figure = style.canvas(3.6)
    rows = figure.subplots(len(panels), sharex=True, height_ratios=[2, 1, 1][: len(panels)])
    for axes, (column, label) in zip(rows, panels.items(), strict=True):
        for i, region in enumerate(days["region"].unique()):
            values = days[column].where(days["region"] == region)
            axes.plot(days["age_days"], values, **style.series(i), ms=0, label=region)
        axes.set_ylabel(label)
    if len(given):
        rows[0].plot(given["age_days"], given["weight_g"], "ko", mfc="none", label="Given weights")
    for axes in rows[::2]:  # weight and prey
        axes.set_ylim(bottom=0)
    rows[-1].set_xlabel("Age (days)")
    figure.align_ylabels()
    return figure


@style.styled(*BOX_INPUTS, needs="plankton")
def plankton(result: Result) -> Figure:
    pools = {"Nitrate": ["NO3"], "Phytoplankton": ["PS", "PL"], "Predatory zooplankton": ["ZP"]}
    figure, panels = charts.panels(pools, 1.1, ylabel="µmol N/L")
    for title, axes in panels.items():
        for i, (region, year) in enumerate(result.plankton.groupby("region", sort=False)):
            amount = year[pools[title]].sum(axis=1)
            axes.plot(year["day"], amount, **style.series(i), ms=0, label=region)
        axes.set(ylim=(0, None), xlim=(1, 365))
        axes.set_xticks([1, 91, 182, 274], ["Jan", "Apr", "Jul", "Oct"])
    return figure


@style.styled()
def weight_at_age(result: Result) -> Figure | None:
    if result.headlines[0].year is None:  # one fish, of no year
        return None
    table, given = result.weight_at_age, _observations(result).dropna(subset="year_class")
    years = range(table["year_class"].min(), table["year_class"].max() + 1)
    figure, axes = charts.single(2.6, "Year class", "Weight (g)")
    censuses = list(table.groupby("age_days"))
    every = -(-len(censuses) // MOST_CENSUSES)
    for i, (age, rows) in enumerate(censuses[::-every][::-1]):
        weights_g = rows.set_index("year_class")["weight_g"].reindex(years)  # a gap stays a gap
        label = f"{number(age)} days (ocean age {rows['ocean_age'].iloc[0]})"
        axes.plot(weights_g, **style.series(i), markersize=2.5, linewidth=1, label=label)
        seen = given[given["age_days"] == age]
        axes.scatter(seen["year_class"], seen["weight_g"], 22, "none", edgecolors=f"C{i}")
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside right upper", reverse=True)
    return figure


@style.styled(needs="experiments")
def experiments(result: Result) -> Figure:
    first, second = result.facts["compared"]
    cases = dict(list(result.experiments.groupby("case", sort=False)))
    control = next(iter(cases.values()))
    figure = style.canvas(2.4)
    weights, differences = figure.subplots(1, 2, sharex=True)
    weights.plot(control["age_days"], control["first_g"], color=style.BLUE, label=str(first))
    weights.plot(control["age_days"], control["second_g"], "--", color=style.RED, label=str(second))
    weights.set(title="The two year classes", ylabel="Weight (g)", ylim=(0, None))
    differences.axhline(0, color=style.LIGHT_GREY)
    looks = zip(style.LINES, (style.BLACK, style.ORANGE, style.GREEN), strict=False)
    for (case, rows), (line, colour) in zip(cases.items(), looks, strict=False):
        differences.plot(rows["age_days"], rows["difference_g"], line, color=colour, label=case)
    differences.set(title=f"{second} minus {first}", ylabel="Difference (g)")
    for axes in (weights, differences):
        axes.axvline(result.census["age_days"].iloc[-1], color=style.GREY, linewidth=0.6)
        axes.set_xlabel("Age (days)")
        axes.legend()
    return figure


@style.styled(needs="sobol")
def sensitivity(result: Result) -> Figure | None:
    if np.isnan(result.census["mean_year_g"].iloc[-1]):
        return None
    tests = result.one_at_a_time.head(MOST_BARS).set_index("meaning")
    total = tests["input"].map(result.sobol.set_index("input")["total"])
    effects = {"low": tests["change_at_low"], "high": tests["change_at_high"], "total": total}
    return charts.tornado(pd.DataFrame(effects), "weight")


@style.styled()
def summary(result: Result) -> Figure:
    days, given = result.mean_year, _observations(result)
    days = days[days["age_days"] <= result.census["age_days"].max()]
    figure, axes = charts.thumbnail("Age (years)", "kg")
    axes.plot(days["age_days"] / 365, days["weight_g"] / 1e3, label="Model")
    if len(given):
        axes.plot(given["age_days"] / 365, given["weight_g"] / 1e3, "ko", ms=2.5, label="Given")
        axes.legend(fontsize=6, borderaxespad=0, labelspacing=0.1, handlelength=1)
    axes.set_ylim(bottom=0)
    return figure


FIGURES = style.by_name(
    summary, regions, mean_year, plankton, weight_at_age, experiments, sensitivity
)
