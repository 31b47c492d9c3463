"""The layouts and kinds of chart that several methods draw."""

import math
import textwrap
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seasalmon.display import style

FILLS = tuple(colour for colour in style.COLOURS if colour != style.BLACK)
HATCHES = ("", "////", "....", "xxxx")


def single(height_in: float, xlabel: str = "", ylabel: str = "") -> tuple[Figure, Axes]:
    figure = style.canvas(height_in)
    return figure, figure.add_subplot(xlabel=xlabel, ylabel=ylabel)


def thumbnail(xlabel: str = "", ylabel: str = "", title: str = "") -> tuple[Figure, Axes]:
    """A figure for the Summary, where it stands beside one sentence."""
    figure = Figure(figsize=(2.3, 0.85), layout="constrained")
    axes = figure.add_subplot()
    axes.tick_params(labelsize=6.5, length=2, pad=1.5)
    axes.set_xlabel(xlabel, size=6.5, labelpad=1)
    axes.set_ylabel(ylabel, size=6.5)
    axes.set_title(title, size=6.5, pad=2)
    return figure, axes


def panels(
    names: Collection[Any],
    row_in: float,
    xlabel: str = "",
    ylabel: str = "",
    across: int = 3,
    **shared: Any,
) -> tuple[Figure, dict[Any, Axes]]:
    """A titled panel for each name, at most `across` in a row. `shared` is as for `subplots`."""
    rows = math.ceil(len(names) / across)
    columns = math.ceil(len(names) / rows)
    figure = style.canvas(min(8.0, 0.7 + row_in * max(rows, 1.3)))
    grid = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for above, spare in zip(grid[len(names) - columns :], grid[len(names) :], strict=False):
        spare.remove()
        above.tick_params(labelbottom=True)
    letters = 72 // columns
    for name, axes in zip(names, grid, strict=False):
        axes.set_title(textwrap.fill(short(name, 3 * letters // 2), letters), size=8, pad=3)
    figure.supxlabel(xlabel)
    figure.supylabel(ylabel)
    return figure, dict(zip(names, grid, strict=False))


def short(name: object, letters: int = 32) -> str:
    """A long name keeps both ends, since names often differ only in their last letters."""
    text, half = str(name), letters // 2
    return text if len(text) <= letters else f"{text[:half]}…{text[-half:]}"


def name_rows(axes: Axes, names: Collection[Any], letters: int = 40, **font: Any) -> np.ndarray:
    """Give each name a row, from the top down. Returns the rows' places."""
    rows = np.arange(len(names))
    axes.set_yticks(rows, [short(name, letters) for name in names], **font)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    return rows


def fill(index: int) -> dict[str, Any]:
    """The look of the nth series of bars, on which a black interval shows."""
    hatch = HATCHES[index // len(FILLS) % len(HATCHES)]
    return {"facecolor": FILLS[index % len(FILLS)], "hatch": hatch, "ec": "white", "lw": 0.3}


def stack(axes: Axes, wide: pd.DataFrame, width: float = 0.7, *, lying: bool = False) -> None:
    """A bar at each value of the index, made up of the columns."""
    draw, lengths = axes.barh if lying else axes.bar, wide.fillna(0)
    for index, (name, start) in enumerate((lengths.cumsum(axis=1) - lengths).items()):
        for bar in draw(wide.index, lengths[name], width, start, label=str(name), **fill(index)):
            bar.sticky_edges.y[:] = [0]  # the axis ends at zero, but not at the top of a stack


def tornado(effects: pd.DataFrame, quantity: str) -> Figure:
    """Each input's effect when it is `low` or `high`, beside its `total` Sobol index: shares."""
    figure = style.canvas(1.5 + 0.14 * len(effects))
    changes, shares = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    rows = name_rows(changes, effects.index, 50, size=7.5)
    for offset, end in [(-0.2, "low"), (0.2, "high")]:
        changes.barh(rows + offset, 100 * effects[end], 0.4, label=f"Input {end}")
    changes.axvline(0, color=style.BLACK, linewidth=0.8)
    changes.set(title="One at a time", xlabel=f"Change in {quantity} (%)")
    shares.barh(rows, 100 * effects["total"], 0.6, color=style.GREY)
    shares.set(title="All together", xlabel="Total Sobol index (%)", xlim=(0, None))
    return figure
