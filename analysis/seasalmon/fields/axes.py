"""Find a NetCDF variable's axes, and the rows and columns that lie in a box."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from seasalmon.core.text import listing, number
from seasalmon.fields.grid import SLACK_DEGREES, Box, Grid, edges_between
from seasalmon.fields.time_axis import Unreadable

MOST_CELLS = 5_000_000  # the North Pacific at 0.05 degrees is half of this
REGRID = "Regrid it to plain latitude and longitude, as with 'cdo remapnn,r360x180'"
NAMES = {
    "latitude": r"(nav_|geo|[tux])?lat(itude)?",
    "longitude": r"(nav_|geo|[tux])?lon(g|gitude)?",
}


@dataclass(frozen=True)
class Axes:
    latitude: str
    longitude: str
    time: str | None
    single: list[str]  # the other dimensions, such as a depth


@dataclass(frozen=True)
class Window:
    """A plain grid, with the file's index of each of its rows and columns.

    From a curvilinear grid each cell has an index of its own, and may lie beyond the file's reach.
    """

    grid: Grid
    rows: np.ndarray
    columns: np.ndarray
    file_extent: Box
    reached: np.ndarray | None = None
    native_km2: float | None = None  # the usual area of a curvilinear cell


def find_axes(file: xr.Dataset, variable: xr.DataArray) -> Axes:
    """Coordinates of two dimensions are the true ones, where nominal axes stand beside them."""
    linked = str(variable.encoding.get("coordinates", "")).split()
    dimensions = [str(name) for name in variable.dims]
    beside = [str(n) for n, v in file.variables.items() if set(v.dims) <= set(dimensions)]

    def rank(name: str) -> tuple[object, ...]:
        is_dated = " since " in str(file[name].attrs.get("units"))
        return file[name].ndim, is_dated, name in dimensions, name in linked

    def best(kind: str, ndims: tuple[int, int]) -> str | None:
        names = dict.fromkeys(dimensions + beside)
        found = [n for n in names if axis_kind(file, n) == kind and file[n].ndim in ndims]
        found = [name for name in found if rank(name) == max(map(rank, found))]
        if len(found) > 1:
            remedy = f"Name the true one in the attribute 'coordinates' of {variable.name!r}"
            raise Unreadable(f"{listing(found)} could each be its {kind}", remedy)
        return found[0] if found else None

    latitude, longitude = best("latitude", (1, 2)), best("longitude", (1, 2))
    time = best("time", (0, 1))
    used = {d for name in (latitude, longitude) if name for d in file[name].dims}
    if not (latitude and longitude and len(used) == 2):
        fault = f"{variable.name!r} lies on ({', '.join(dimensions)}), which is no grid of"
        raise Unreadable(f"{fault} cells with latitudes and longitudes", REGRID)
    used |= set(file[time].dims if time else ())
    return Axes(latitude, longitude, time, [name for name in dimensions if name not in used])


def axis_kind(file: xr.Dataset, name: str) -> str:
    attributes = file[name].attrs
    units, standard = str(attributes.get("units", "")).lower(), attributes.get("standard_name")
    if standard in ("forecast_reference_time", "grid_latitude", "grid_longitude"):
        return ""
    if " since " in units or {name.lower(), standard} & {"time", "t", "month"}:
        return "time"
    for kind, way in [("latitude", "n(orth)?"), ("longitude", "e(ast)?")]:
        is_named = standard == kind or re.fullmatch(NAMES[kind], name.lower())
        is_plain = name in file.variables and not re.search("rad|south|west|met|^k?m$", units)
        if re.fullmatch(rf"(deg(rees?)?|°)[ _]?{way}", units) or (is_named and is_plain):
            return kind
    return ""


def bounded(file: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    """The middles of an axis's cells and, where it has bounds, their sizes."""
    axis, bounds = file[name], file.get(file[name].attrs.get("bounds"))
    if bounds is None or bounds.size != 2 * axis.size:
        return axis.values, None
    ends = bounds.transpose(*axis.dims, ...).values - axis.values[:, None]
    low, high = np.sort((ends.astype(float) + 180) % 360 - 180).T
    if not ((low <= SLACK_DEGREES) & (high >= -SLACK_DEGREES)).all():
        raise Unreadable(f"{name!r} lies outside its own bounds", "Mend or remove the bounds")
    return axis.values + (low + high) / 2, high - low


def window(
    latitude: np.ndarray,
    longitude: np.ndarray,
    around: Box,
    heights: np.ndarray | None = None,
    widths: np.ndarray | None = None,
) -> Window:
    """The cells that touch `around`, south to north and west to east, whatever the file's order."""
    if not ((np.abs(latitude) <= 90.001).all() and (np.abs(longitude) <= 720).all()):
        raise Unreadable("its latitudes or longitudes are not degrees", REGRID)
    rows = np.argsort(latitude)
    if (np.abs(np.diff(rows)) != 1).any():
        raise Unreadable("its latitudes are not in order", REGRID)
    north = latitude[rows].astype(float)
    east, columns = _eastward(longitude.astype(float), (around.west + around.east) / 2)
    y = _edges("latitude", north, None if heights is None else heights[rows])
    x = _edges("longitude", east, None if widths is None else widths[columns])

    around = around.near(east.mean())
    low, high = _touching(y, around.south, around.north)
    left, right = _touching(x, around.west, around.east)
    grid = Grid(north[low:high], east[left:right], (y[low : high + 1], x[left : right + 1]))
    require_few_cells(grid)
    return Window(grid, rows[low:high], columns[left:right], Grid(north, east, (y, x)).extent)


def require_few_cells(grid: Grid) -> None:
    if (cells := grid.latitude.size * grid.longitude.size) > MOST_CELLS:
        fault = f"it has {number(cells)} cells around the regions, and the limit is"
        raise Unreadable(f"{fault} {number(MOST_CELLS)}", "Average it onto a coarser grid")


def _eastward(longitude: np.ndarray, middle: float) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes without a jump, and their indices. A globe is cut opposite `middle`."""
    seam = middle - 180
    turned = (longitude - seam) % 360 + seam
    columns = np.argsort(turned, kind="stable")
    gaps = np.diff(turned[columns], append=turned[columns[:1]] + 360)
    distinct = gaps > 10 * SLACK_DEGREES  # some files hold both 0 and 360
    columns, gaps = columns[distinct], gaps[distinct]
    east = turned[columns]
    if gaps.size and gaps.max() > 1.75 * np.sort(gaps)[-2:][0]:  # regional: start after the gap
        start = gaps.argmax() + 1
        east, columns = np.r_[east[start:] - 360, east[:start]], np.roll(columns, -start)
    return east - 360 * (east[0] // 360), columns


def _edges(name: str, centres: np.ndarray, sizes: np.ndarray | None) -> np.ndarray:
    """A cell beside a hole in the axis must not be credited with the hole's area."""
    if centres.size < 2:
        raise Unreadable(f"it has fewer than two {name}s", "Supply a wider part of the grid")
    steps = np.diff(centres)
    if sizes is None:
        edges = edges_between(centres)
        holes = np.maximum(steps[1:], steps[:-1]) > 1.75 * np.minimum(steps[1:], steps[:-1])
    else:
        edges = np.r_[centres - sizes / 2, centres[-1] + sizes[-1] / 2]
        holes = abs(steps - (sizes[1:] + sizes[:-1]) / 2) > 0.05 * steps
    if holes.any() or not steps.all():
        near = centres[holes.argmax() + 1] if holes.any() else centres[0]
        raise Unreadable(f"its {name}s repeat or have a gap near {near:g}", "Supply a whole grid")
    return edges


def _touching(edges: np.ndarray, low: float, high: float) -> tuple[int, int]:
    """At least two cells, so that a grid that misses the box can still say where it lies."""
    first, last = np.searchsorted(edges, [low, high])
    first = min(max(first - 1, 0), edges.size - 3)
    return first, max(last, first + 2)
