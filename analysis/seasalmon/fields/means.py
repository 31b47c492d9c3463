"""What a series is reduced to: a map for each calendar month, or a mean for each region."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from seasalmon.core.text import number, percent
from seasalmon.fields.grid import Box, Grid, bundled_coast, surrounding, weighted_mean
from seasalmon.fields.netcdf import Options
from seasalmon.fields.series import ONE_MAP, Block, Series
from seasalmon.fields.time_axis import Steps, Unreadable, Years, steps_in

MESH_PER_CELL = 4  # how much finer than a curvilinear grid is the mesh that samples it
LEAST_OF_REGION = 0.9  # the share of a region that a step's mean should rest on
ALL_YEAR = Steps(np.array([1]), notices=["its one map of warming serves for every month"])


@dataclass(frozen=True)
class Field:
    grid: Grid
    monthly_c: np.ndarray  # (12, latitude, longitude); NaN on land and where unknown
    months: frozenset[int]  # the months that the file has steps for
    file_extent: Box
    years: Years | None
    notices: list[str]
    doubts: list[str] = field(default_factory=list)
    reached: np.ndarray | None = None  # these two are as in a Window
    native_km2: float | None = None
    name: str = ""  # of its files


def covers(grid: Grid, reached: np.ndarray | None, box: Box) -> bool:
    """Whether a grid spans the box. A model's may stop at the coast, and a little short of it."""
    if reached is None or not grid.covers(box):
        return grid.covers(box)
    sea = bundled_coast().sea_km2(grid.latitude_edges, grid.longitude_edges) * grid.centres_in(box)
    return bool(sea[reached].sum() >= 0.95 * sea.sum())


def read_field(path: Path, around: Box, reading: Options, anomaly: bool = False) -> Field:
    """The part of a file within `around`. Raises Unreadable.

    The values of an `anomaly` are differences, and one step of them serves all year.
    """
    series = Series.of([path], reading, "anomaly" if anomaly else "temperature")
    return monthly_field(series, around, reading.years)


def monthly_field(
    series: Series, around: Box, years: Years | None, per_cell: int = MESH_PER_CELL
) -> Field:
    """The mean of each calendar month, in the cells that have enough of its steps."""
    is_one_map, coverage = series.first.times is ONE_MAP, series.options.least_coverage
    part = series.layout.window(around, per_cell)
    steps = ALL_YEAR if is_one_map else steps_in(series.times, years)
    block = Block(part.rows.reshape(len(part.rows), -1), part.columns)
    total, seen = np.zeros((12, *block.shape)), np.zeros((12, *block.shape), np.int32)
    for numbers, values in series.slices(block, steps.month):
        known = ~np.isnan(values)
        np.copyto(values, 0, where=~known)
        for step, month in enumerate(steps.month[numbers] - 1):
            total[month] += values[step]
            seen[month] += known[step]
    possible = np.bincount(steps.month, minlength=13)[1:, None, None]
    total[(seen == 0) | (seen < coverage * possible)] = np.nan
    total /= np.maximum(seen, 1)
    means, notices = total.astype(np.float32), series.notices + steps.notices
    if patchy := int(((seen > 0) & (seen < possible)).any(axis=0).sum()):
        notices.append(
            f"{number(patchy)} of the cells read lack some steps of a month. Those with at least "
            f"{coverage:.0%} of them take the mean of the rest, which is too warm if the gaps are "
            "ice; the others are unknown in that month"
        )
    if always_zero := int(((means == 0) | (possible == 0)).all(axis=0).sum()):
        notices.append(
            f"{number(always_zero)} of the cells read are exactly 0 °C in every month. If that "
            "marks land or ice, mark it as missing: as it is, it counts as a true value"
        )
    means = np.ascontiguousarray(means[:, *block.cells])
    if part.reached is not None:
        means[:, ~part.reached] = np.nan
    means = np.broadcast_to(means[0], means.shape) if is_one_map else means
    months = frozenset(range(1, 13) if is_one_map else steps.month[steps.month > 0].tolist())
    found = steps.years, notices, series.doubts, part.reached, part.native_km2, series.name
    return Field(part.grid, means, months, part.file_extent, *found)


def regional_means(series: Series, boxes: Mapping[str, Box]) -> pd.DataFrame:
    """By day and region, the area-weighted mean of the cells whose centre lies in the box.

    What the user should know of the means is added to the series' notices and doubts.
    """
    steps = steps_in(series.times, series.options.years)
    if not steps.month.any():
        raise Unreadable(f"its dates, {series.times}, hold no whole month", "Supply more steps")
    part = series.layout.window(surrounding(list(boxes.values()), 3), 1)
    cells = [series.layout.cells(box, part) for box in boxes.values()]
    for (region, box), (inside, _, _) in zip(boxes.items(), cells, strict=True):
        if not covers(part.grid, part.reached, box):
            fault = f'"{region}" ({box}) is wholly or partly outside its grid, {part.file_extent}'
            raise Unreadable(fault, "Use a wider file")
        if not inside.size:
            raise Unreadable(f'no cell has its centre in "{region}" ({box})', "Use a finer file")
    rows, columns, areas = zip(*cells, strict=True)
    block, weights = Block(np.concatenate(rows), np.concatenate(columns)), block_diag(*areas).T
    means, known = np.zeros((2, steps.month.size, len(boxes)))
    largest = np.full(len(weights), np.nan)  # of each cell's values, without their signs
    for numbers, values in series.slices(block, steps.month):
        values = values[:, *block.cells]
        means[numbers] = weighted_mean(values, weights)
        known[numbers] = np.isfinite(values) @ weights
        largest = np.fmax(largest, np.fmax.reduce(abs(values)))
    series.notices += steps.notices
    if always_zero := (largest == 0).sum():
        series.doubts.append(
            f"{series.first.variable!r} is exactly 0 at every step in {number(always_zero)} of the "
            "regions' cells, which lowers their means. If that marks land, list 0 in the setting "
            "missing_values"
        )
    shares = pd.DataFrame(known).where(known > 0) / (np.isfinite(largest) @ weights)
    if (least := shares.min(axis=None)) < LEAST_OF_REGION:
        share = f"only {percent(least)} of a region"
        series.doubts.append(f"on some dates {series.first.variable!r} is the mean of {share}")
    return pd.DataFrame(means, series.times.days, list(boxes))[steps.month > 0].sort_index()
