"""Figures of a stock composition. Each stays legible with dozens of groups or mixtures."""

import math

import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from seasalmon.core.result import Result
from seasalmon.display import charts, style
from seasalmon.display.charts import short
from seasalmon.mixture.values import LEAST_SHARE, MOST_CELLS_A_SIDE, MOST_PANELS, drawn, wide

MOST_LETTERS, MOST_ROWS_IN_ALL_TIERS = 32, 50
MOST_LETTERS_ACROSS = 50
SHARE = "Share of the mixture (%)"


@style.styled()
def composition(result: Result) -> Figure:
    """A panel for each mixture or each group, whichever are fewer; a grid if both are many."""
    table = drawn(result)
    panel, row = sorted(["mixture", "group"], key=lambda name: table[name].nunique())
    panels, rows = table[panel].unique(), table[row].unique()
    tiers = math.ceil(len(panels) / 3)
    if len(panels) > MOST_PANELS or tiers * len(rows) > MOST_ROWS_IN_ALL_TIERS:
        means = 100 * wide(table, "group", "mixture", "mean")
        return _grid(means.rename(short), f"{SHARE}, posterior mean")
    row_in = 0.4 + len(rows) * (0.18 if len(rows) < 12 else 0.125)
    figure, grid = charts.panels(panels, row_in, SHARE, sharex=True, sharey=True)
    for name, axes in grid.items():
        shares = 100 * table[table[panel] == name].set_index(["mixture", "group"])
        y = charts.name_rows(axes, rows, MOST_LETTERS, size=7.5)
        axes.hlines(y, shares["lower"], shares["upper"], label="95% interval")
        axes.plot(shares["mean"], y, "o", label="Posterior mean", clip_on=False)
        likeliest = shares["maximum_likelihood"]
        axes.plot(likeliest, y, "|", c=style.RED, ms=7, label="Maximum likelihood", clip_on=False)
        axes.grid(axis="x")
    axes.set_xlim(0, min(100, axes.get_xlim()[1]))
    return figure


@style.styled("baseline", "populations")
def confusion(result: Result) -> Figure:
    """Columns bear only the groups' numbers where their names would not fit."""
    worst = result.separation.nsmallest(MOST_CELLS_A_SIDE, "assigned_correctly")["group"]
    fish = wide(result.confusion, "true_group", "group", "fish_assigned")
    shown = fish.index[fish.index.isin(worst)]
    shares = 100 * fish.div(fish.sum(axis=1), axis=0).loc[shown, shown]
    if len(shown) * max(map(len, shown)) > MOST_LETTERS_ACROSS:
        shares.index = [f"{short(name)} ({place})" for place, name in enumerate(shown, 1)]
        shares.columns = range(1, len(shown) + 1)
    figure = _grid(shares, "Fish of the true group (%)", top=100)
    figure.axes[0].set(xlabel="Group assigned to", ylabel="True group")
    return figure


def _grid(percents: pd.DataFrame, meaning: str, top: float = 0) -> Figure:
    """Shading by square root, so that small shares show; numbers too where there is room."""
    rows, columns = percents.shape
    labels = [short(name) for name in percents]
    font, longest = min(8.0, 260 / max(rows, columns)), max(map(len, labels))
    upright = columns * longest > MOST_LETTERS_ACROSS
    labels_in = longest * font / 120 if upright else 0
    figure, axes = charts.single(np.clip(1.5 + 0.16 * rows, 2.2, 5.4) + labels_in)
    top = top or percents.max(axis=None)
    image = axes.imshow(percents, cmap="Blues", norm=PowerNorm(0.5, 0, top), aspect="auto")
    axes.set_xticks(range(columns), labels, fontsize=font, rotation=90 if upright else 0)
    axes.set_yticks(range(rows), percents.index, fontsize=font)
    size = font - 0.5
    for (row, column), value in np.ndenumerate(percents.to_numpy()):
        if columns <= 24 and value >= 1:
            colour = "white" if value > 0.35 * top else "black"
            axes.text(column, row, f"{value:.0f}", ha="center", va="center", c=colour, size=size)
    figure.colorbar(image, label=meaning, aspect=15 + rows)
    return figure


@style.styled()
def trace(result: Result) -> Figure | None:
    """The slowest-mixing share among those of any size, a line for each chain."""
    assert result.draws is not None
    if len(result.groups) == 1:
        return None
    table = result.convergence.merge(result.composition)
    sizeable = table[table["mean"] >= min(LEAST_SHARE, table["mean"].max())]
    worst = table.loc[sizeable["ess"].idxmin()]
    draws = 100 * result.draws["composition"].sel(mixture=worst["mixture"], group=worst["group"])
    figure = style.canvas(2.1)
    lines, histogram = figure.subplots(1, 2, sharey=True, width_ratios=[4, 1])
    bins = np.histogram_bin_edges(draws, 25)
    for chain in draws.to_numpy():
        lines.plot(chain, linewidth=0.4, alpha=0.7)
        histogram.hist(chain, bins, histtype="step", orientation="horizontal")
    title = f"{short(worst['group'])} in {short(worst['mixture'])}"
    lines.set(title=title, xlabel="Draw kept", ylabel="Share (%)")
    histogram.set(xlabel="Draws")
    return figure


@style.styled(needs="sensitivity")
def sensitivity(result: Result) -> Figure:
    cases = dict(list(result.sensitivity.groupby("case", sort=False)["change"]))
    change = "Change in posterior mean (percentage points)"
    figure, axes = charts.single(1.0 + 0.35 * len(cases), change)
    for row, changes in zip(charts.name_rows(axes, cases), cases.values(), strict=True):
        heights = row + np.linspace(-0.25, 0.25, len(changes))
        axes.plot(100 * changes, heights, "o", color=style.BLUE, alpha=0.6, markersize=3)
    axes.axvline(0, color=style.BLACK, linewidth=0.8)
    return figure


@style.styled()
def summary(result: Result) -> Figure:
    table = result.composition.set_index(["mixture", "group"])
    mixture = result.facts["headline_mixture"]
    shares = 100 * table.loc[mixture].nlargest(4, "mean")
    figure, axes = charts.thumbnail(title=short(mixture, 20))
    rows = charts.name_rows(axes, shares.index, 16)
    axes.barh(rows, shares["mean"], 0.7, color=style.SKY)
    axes.hlines(rows, shares["lower"], shares["upper"], style.BLACK, linewidth=0.8)
    axes.xaxis.set_major_formatter("{x:g}%")
    return figure


FIGURES = style.by_name(composition, confusion, trace, sensitivity, summary)
