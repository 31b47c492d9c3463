"""One variable of one or many files, joined in time and averaged by calendar month or by region."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from seasalmon.core.text import listing, number, percent
from seasalmon.fields import netcdf, time_axis
from seasalmon.fields.axes import find_axes, read_layout
from seasalmon.fields.grid import Box, Grid, surrounding, weighted_mean
from seasalmon.fields.netcdf import Options, Quantity
from seasalmon.fields.time_axis import Steps, Times, Unreadable, Years, read_times, steps_in

SLICE_VALUES = 2_000_000  # read at once, unless one step is larger
MOST_STEPS = 1_000_000
MESH_PER_CELL = 4  # how much finer than a curvilinear grid is the mesh that samples it
LEAST_SHARE = 0.9  # of a region's area or a layer's thickness, on which a mean should rest
ALL_YEAR = Steps(np.array([1]), notices=["its one map of warming serves for every month"])
ONE_MAP = time_axis.numbered_months(np.array([1]))  # the times of such a map
APART = "Let the name or pattern fit only the files of one series, from one model and one run"


class Block:
    """The rectangle of a file that holds some cells; two, where they lie across the file's seam."""

    def __init__(self, rows: np.ndarray, columns: np.ndarray) -> None:
        held = np.unique(columns)
        gaps = np.diff(held, prepend=held[0] - 1)
        runs = np.split(held, [gaps.argmax()] if gaps.max() > 1 else [])
        self.rows = slice(rows.min(), rows.max() + 1)
        self.runs = [slice(run[0], run[-1] + 1) for run in runs]
        read = np.r_[tuple(self.runs)]
        self.shape = (self.rows.stop - self.rows.start, read.size)
        self.cells = (rows - rows.min(), np.searchsorted(read, columns))  # their places in it


class Part:
    """What one file holds, without its values."""

    def __init__(self, path: Path, options: Options, quantity: Quantity) -> None:
        with netcdf.opened(path) as file:
            variable = netcdf.mean_variable(file, options.variable, quantity)
            self.path, self.variable, self.attributes = path, str(variable.name), variable.attrs
            axes = find_axes(file, variable)
            self.meaning = netcdf.Meaning(variable, options, quantity)
            self.layout = read_layout(file, variable, axes)
            self.levels, self.weights, depths = netcdf.levels(file, variable, axes.single, options)
            self.time_dimensions = file[axes.time].dims if axes.time else ()
            steps = file[axes.time].size if axes.time else 1
            if not 0 < steps <= MOST_STEPS:
                remedy = f"Supply from 1 to {number(MOST_STEPS)}; monthly means are enough"
                raise Unreadable(f"it has {number(steps)} time steps", remedy)
            if quantity == "anomaly" and steps == 1:
                self.times = ONE_MAP
            elif axes.time:
                self.times = read_times(file, axes.time, options.calendar)
            else:
                fault = "it has no time axis, so its months are unknown"
                raise Unreadable(fault, "Supply dated steps")
        spacing = "monthly" if self.times.is_monthly else "under a month"
        self.traits = {  # what files that are used together must share, where stated
            "model": file.attrs.get("source_id", file.attrs.get("model_id")),
            "model run": file.attrs.get("variant_label"),
            "calendar": None if self.times is ONE_MAP else self.times.dates.calendar,
            "units": self.attributes.get("units") if quantity == "other" else None,
            "depth in metres": listing((f"{depth:g}" for depth in depths), ""),
            "steps": spacing if steps > 1 else None,
        }
        self.notices = list(self.times.notices)
        if flags := self.attributes.get("ancillary_variables"):
            self.notices.append(f"its quality flags or errors ({flags}) are not used")
        if quantity == "anomaly" and not self.meaning.units:
            self.notices.append("it states no units, so its differences are taken to be in °C or K")
        self.doubts = list(self._doubts(depths, *sorted(options.depth_m or netcdf.SURFACE_M)))

    def _doubts(self, depths: list[float], top: float, bottom: float) -> Iterator[str]:
        """Reasons to think that it is not the quantity asked for."""
        is_thin = self.weights.sum() < LEAST_SHARE * (bottom - top)
        is_beside = len(depths) == 1 and not top <= depths[0] <= bottom
        if depths and (is_thin or is_beside):
            ends = dict.fromkeys(f"{depth:g} m" for depth in (depths[0], depths[-1]) if depth >= 0)
            held = " to ".join(ends) or "unknown units"
            yield f"it holds a depth of {held}, not the whole layer from {top:g} to {bottom:g} m"
        if re.search("air_|floor|ice_|soil", name := str(self.attributes.get("standard_name"))):
            yield f"its standard name is {name}"
        is_instant = re.search(r"time:\s+point", str(self.attributes.get("cell_methods")))
        if is_instant and self.traits["steps"] == "monthly":
            yield "its steps are instants, not monthly means"

    def slices(self, block: Block, used: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The numbers and values (step, row, column) of the `used` steps, a few at a time."""
        length = math.ceil(SLICE_VALUES / (math.prod(block.shape) * self.weights.size))
        time, (rows, columns) = self.time_dimensions, self.layout.dimensions
        with netcdf.opened(self.path) as file:
            for steps in np.split(used, np.flatnonzero(np.diff(used // length)) + 1):
                chosen = dict.fromkeys(time, slice(steps[0], steps[-1] + 1)) | self.levels
                stack = file[self.variable].variable.isel(chosen | {rows: block.rows})
                pieces = [stack.isel({columns: run}).load() for run in block.runs]
                arrays = [piece.transpose(*time, ..., rows, columns).values for piece in pieces]
                values = np.concatenate(arrays, -1, dtype=np.result_type(arrays[0], np.float32))
                values = values.reshape(-1, self.weights.size, *block.shape)
                values = values if len(values) == steps.size else values[steps - steps[0]]
                values = self.meaning.cleaned(values)
                if self.weights.size > 1:  # a level below the sea bed has no value, and no weight
                    values = weighted_mean(values.transpose(0, 2, 3, 1), self.weights)[:, None]
                offset = np.float64(self.meaning.offset)
                yield steps, values[:, 0] - offset if offset else values[:, 0]


def require_alike(parts: Sequence[Part], remedy: str = APART) -> None:
    first, first_to_state = parts[0], dict[str, Part]()
    for part in parts:
        for trait, own in part.traits.items():
            other = first_to_state.setdefault(trait, part) if own else part
            if own != (theirs := other.traits[trait]):
                fault = f"it differs in its {trait} ({own}) from {other.path.name} ({theirs})"
                raise Unreadable(fault, remedy, path=part.path)
        if part.layout is not first.layout and not part.layout.matches(first.layout):
            raise Unreadable(f"its grid is not that of {first.path.name}", remedy, path=part.path)


class Series:
    """Files that fit together. Those that do not are refused by name."""

    def __init__(self, parts: Sequence[Part], options: Options) -> None:
        self.parts, self.options, self.first = parts, options, parts[0]
        self.layout = self.first.layout
        self.name = listing((part.path.name for part in parts), most=2)
        require_alike(parts)
        is_monthly = any(part.traits["steps"] == "monthly" for part in parts)
        climatology, owners = self.first.times.climatology, dict[str, Part]()
        for part in parts if len(parts) > 1 else ():
            if part.times is ONE_MAP or part.times.climatology != climatology:
                fault = "its steps do not continue those of the other files"
                raise Unreadable(fault, APART, path=part.path)
            for date in part.times.months if is_monthly else part.times.days:
                if (owner := owners.setdefault(date, part)) is not part:
                    fault = f"it overlaps {owner.path.name}: both hold {date}"
                    raise Unreadable(fault, APART, path=part.path)
        self.times = Times(np.concatenate([part.times.dates for part in parts]), climatology)
        self.notices = list(dict.fromkeys(notice for part in parts for notice in part.notices))
        self.doubts = list(dict.fromkeys(doubt for part in parts for doubt in part.doubts))

    @classmethod
    def of(cls, paths: Sequence[Path], options: Options, quantity: Quantity) -> "Series":
        parts: list[Part] = []
        for path in paths:
            parts.append(Part(path, options, quantity))
            first, own = parts[0].layout, parts[-1].layout
            if own.dimensions == first.dimensions and own.matches(first):
                parts[-1].layout = first  # one copy serves thousands of files
        return cls(parts, options)

    def slices(self, block: Block, month: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """As a part's, of the steps whose `month` is not 0."""
        start = 0
        for part in self.parts:
            used = np.flatnonzero(month[start : start + part.times.dates.size])
            if used.size:
                for steps, values in part.slices(block, used):
                    yield start + steps, values
            start += part.times.dates.size


@dataclass(frozen=True)
class Field:
    grid: Grid
    monthly_c: np.ndarray  # (12, latitude, longitude); NaN on land and where unknown
    months: frozenset[int]  # the months that the file has steps for
    file_extent: Box
    years: Years | None
    notices: list[str]
    name: str = ""  # of its files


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
    if part.grid.reached is not None:
        means[:, ~part.grid.reached] = np.nan
    means = np.broadcast_to(means[0], means.shape) if is_one_map else means
    months = frozenset(range(1, 13) if is_one_map else steps.month[steps.month > 0].tolist())
    return Field(part.grid, means, months, part.file_extent, steps.years, notices, series.name)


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
        if not part.grid.covers(box):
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
    if (least := shares.min(axis=None)) < LEAST_SHARE:
        share = f"only {percent(least)} of a region"
        series.doubts.append(f"on some dates {series.first.variable!r} is the mean of {share}")
    return pd.DataFrame(means, series.times.days, list(boxes))[steps.month > 0].sort_index()
