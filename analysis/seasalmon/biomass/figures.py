"""Figures of a biomass result."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seasalmon.biomass.model import weight_g
from seasalmon.biomass.priors import Priors
from seasalmon.biomass.wording import RECENT_YEARS
from seasalmon.core.result import Result
from seasalmon.display import charts, style

MOST_STOCKS = 7
MOST_FISH_SHOWN = 3_000


@style.styled("returns")
def returns(result: Result) -> Figure:
    wide = result.returns.pivot(index="year", columns="ocean_age", values="returns_millions")
    wide = wide.dropna() if len(wide.dropna()) else wide.fillna(0)  # a brood table's ragged ends
    figure, axes = charts.single(2.3, "Year of return", "Returns (million fish)")
    charts.stack(axes, wide.add_prefix("Ocean age "))
    return figure


@style.styled()
def abundance(result: Result) -> Figure:
    """The latest years by age and stock, with the interval of each age's total."""
    table, years = result.by_age_and_stock, result.facts["years"][-RECENT_YEARS:]
    stocks = result.facts["stocks"]
    if len(stocks) > MOST_STOCKS + 1:
        others = table[table["stock"] != stocks[0]].groupby("stock")["abundance_millions"].sum()
        named = [stocks[0], *others.nlargest(MOST_STOCKS - 1).index]
        stocks = [*named, f"{len(stocks) - len(named)} other stocks"]
        table = table.assign(stock=table["stock"].where(table["stock"].isin(named), stocks[-1]))
    figure, panels = charts.panels(years, 1.5, "Ocean age", "Abundance (million fish)", sharey=True)
    for year, axes in panels.items():
        rows, total = (t[t["year"] == year] for t in (table, result.by_age))
        wide = rows.pivot_table("abundance_millions", "ocean_age", "stock", "sum")
        charts.stack(axes, wide[stocks])
        axes.vlines(total["ocean_age"], total["abundance_lower"], total["abundance_upper"], "k")
        axes.set_xticks(wide.index)
    return figure


@style.styled()
def lengths(result: Result) -> Figure:
    """The latest length samples by age, as in the paper's Fig. 3, under the fitted total."""
    years = result.facts["years"][-RECENT_YEARS:]
    width_mm = result.record.settings["length_classes"][2]
    table = result.lengths_by_age.query("year in @years")
    used_mm = table.query("observed > 0 or fitted > 0.5")["length_mm"]
    table = table[table["length_mm"].between(used_mm.min() - width_mm, used_mm.max() + width_mm)]
    figure, panels = charts.panels(years, 1.3, "Fork length (mm)", "Fish measured", sharey=True)
    for year, rows in table.groupby("year"):
        wide = rows.pivot(index="length_mm", columns="ocean_age", values="observed")
        charts.stack(panels[year], wide.add_prefix("Age "), width_mm)
        panels[year].plot(rows.groupby("length_mm")["fitted"].sum(), "k", lw=1, label="Fitted")
    return figure


@style.styled()
def trend(result: Result) -> Figure | None:
    if len(result.totals) <= RECENT_YEARS:
        return None
    return _biomass(*charts.single(2.3, "Survey year", "Biomass (thousand t)"), result.totals)


@style.styled()
def summary(result: Result) -> Figure:
    return _biomass(*charts.thumbnail(ylabel="Thousand t"), result.totals)


def _biomass(figure: Figure, axes: Axes, totals: pd.DataFrame) -> Figure:
    years = totals["year"]
    axes.vlines(years, totals["biomass_lower"], totals["biomass_upper"])
    axes.plot(years, totals["biomass_kt"], "o")
    axes.set_xlim(years.min() - 0.6, years.max() + 0.6)
    axes.set_ylim(0, 1.1 * totals["biomass_upper"].max())
    return figure


@style.styled()
def priors(result: Result) -> Figure:
    assert result.draws is not None
    draws, table = result.draws, result.parameters
    others = ["selection_length", "selection_range", "catchability"]
    samples = [*draws["mortality"].transpose("ocean_age", ...), *(draws[name] for name in others)]
    limits = result.record.settings["catchability_range"]
    given = Priors(result.arrays["prior_mean"], result.arrays["prior_sd"], limits).distributions()
    free = {index: prior for index, prior in enumerate(given) if prior}
    titles = table["parameter"].iloc[list(free)].str.replace(" at ocean", ",")
    figure, panels = charts.panels(titles, 1.25, across=4)
    for (index, prior), axes in zip(free.items(), panels.values(), strict=True):
        values = samples[index].to_numpy().ravel()
        axes.hist(values, 40, density=True, label="Posterior")
        low, high = prior.ppf([0.0005, 0.9995])
        grid = np.linspace(min(low, values.min()), max(high, values.max()), 200)
        axes.plot(grid, prior.pdf(grid), color=style.ORANGE, label="Prior")
        axes.set(xlabel=table["unit"].iloc[index], yticks=[])
        axes.spines["left"].set_visible(False)
    return figure


@style.styled()
def predictive(result: Result) -> Figure:
    years = result.facts["years"][-RECENT_YEARS:]
    kinds = {"ages": "Ocean age", "lengths": "Fork length (mm)", "catches": "Rank of the tow"}
    figure = style.canvas(0.7 + 1.35 * len(years))
    panels = figure.subplots(len(years), 3, sharex="col", squeeze=False, width_ratios=[2, 3, 3])
    for (year, data), rows in result.predictive.query("year in @years").groupby(["year", "data"]):
        axes = panels[years.index(year), list(kinds).index(data)]
        band = rows["at"], rows["lower"], rows["upper"]
        if data == "ages":
            axes.vlines(*band, style.LIGHT_GREY, linewidth=9)
            axes.set(title=str(year), xticks=rows["at"], xmargin=0.12)
        else:
            axes.fill_between(*band, color=style.LIGHT_GREY, label="95% of simulated surveys")
        axes.plot(rows["at"], rows["observed"], "o", markersize=2.5, label="Data")
        axes.set(xlabel=kinds[data] if year == years[-1] else "", ylabel="Fish measured")
    for axes in panels[:, -1]:
        axes.set(ylabel="Fish caught", yscale="log")
        style.whole_numbers(axes.xaxis)
        if result.facts.get("catch_model") == "negative_binomial":  # a tow may be empty
            axes.set_yscale("symlog", linthresh=1, linscale=0.4)
            axes.set_ylim(bottom=-0.2)
    return figure


@style.styled("fish")
def length_weight(result: Result) -> Figure | None:
    if "fish" not in result.arrays:
        return None
    year, length, weight = result.arrays["fish"].T
    lines = result.length_weight[result.length_weight["year"].isin(year)].tail(RECENT_YEARS)
    if lines.empty:
        return None
    figure, axes = charts.single(2.6, "Fork length (mm)", "Weight (g)")
    grid = np.linspace(length.min(), length.max(), 100)
    curves = weight_g(grid, lines["intercept"].to_numpy(), lines["slope"].to_numpy())
    for colour, own, curve in zip(style.COLOURS, lines["year"], curves, strict=False):
        shown = np.flatnonzero(year == own)
        shown = shown[:: 1 + len(shown) // MOST_FISH_SHOWN]
        axes.plot(length[shown], weight[shown], ".", color=colour, alpha=0.3, markersize=3)
        axes.plot(grid, curve, color=colour, label=str(own))
    return figure


FIGURES = style.by_name(
    returns, lengths, abundance, trend, priors, predictive, length_weight, summary
)
