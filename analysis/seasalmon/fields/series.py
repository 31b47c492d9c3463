"""One variable in one or many files, joined in time and read a slice at a time."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from seasalmon.core.text import listing, number
from seasalmon.fields import netcdf
from seasalmon.fields.axes import find_axes
from seasalmon.fields.grid import weighted_mean
from seasalmon.fields.layout import read_layout
from seasalmon.fields.netcdf import Options, Quantity
from seasalmon.fields.time_axis import Times, Unreadable, numbered_months, read_times

SLICE_VALUES = 2_000_000  # read at once, unless one step is larger
MOST_STEPS = 1_000_000
ONE_MAP = numbered_months(np.array([1]))  # the times of one map of warming, which serves all year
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
        if len(depths) == 1 and not top <= depths[0] <= bottom:
            depth = f"a depth of {depths[0]:g} m" if depths[0] >= 0 else "a level of unknown depth"
            yield f"it holds {depth}, not the layer from {top:g} to {bottom:g} m"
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
        self.layout, self.paths = self.first.layout, [part.path for part in parts]
        self.name = listing((path.name for path in self.paths), most=2)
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
            for steps, values in part.slices(block, used) if used.size else ():
                yield start + steps, values
            start += part.times.dates.size
