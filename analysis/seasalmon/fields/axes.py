"""Where a NetCDF variable's cells lie, on plain axes or a curvilinear grid, and those in a box."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from seasalmon.core.text import listing, number
from seasalmon.fields.grid import (
    EARTH_RADIUS_KM,
    SLACK_DEGREES,
    Box,
    Grid,
    edges_between,
    even_grid,
    surrounding,
)
from seasalmon.fields.time_axis import Unreadable

MOST_CELLS = 5_000_000  # the North Pacific at 0.05 degrees is half of this
MESH_CELLS = 1_000_000  # a mesh is made no larger than this, unless the model's own cells are finer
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
    """A plain grid, with the file's index of each row and column or, if curvilinear, each cell."""

    grid: Grid
    rows: np.ndarray
    columns: np.ndarray
    file_extent: Box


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


def _bounded(file: xr.Dataset, axis: xr.DataArray) -> tuple[np.ndarray, np.ndarray | None]:
    """The middles of an axis's cells and, where it has bounds, their sizes."""
    bounds = file.get(axis.attrs.get("bounds"))
    if bounds is None or bounds.size != 2 * axis.size:
        return axis.values, None
    ends = bounds.transpose(*axis.dims, ...).values - axis.values[:, None]
    low, high = np.sort((ends.astype(float) + 180) % 360 - 180).T
    if not ((low <= SLACK_DEGREES) & (high >= -SLACK_DEGREES)).all():
        raise Unreadable(f"{axis.name!r} lies outside its own bounds", "Mend or remove the bounds")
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
    _require_few_cells(grid)
    return Window(grid, rows[low:high], columns[left:right], Grid(north, east, (y, x)).extent)


def _require_few_cells(grid: Grid) -> None:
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


@dataclass(frozen=True)
class Layout:
    dimensions: tuple[str, ...]  # of the rows and the columns
    latitude: np.ndarray  # of each row or, on a curvilinear grid, of each cell
    longitude: np.ndarray
    heights: np.ndarray | None = None
    widths: np.ndarray | None = None

    def matches(self, other: "Layout") -> bool:
        pairs = [(self.latitude, other.latitude), (self.longitude % 360, other.longitude % 360)]
        return all(a.shape == b.shape and np.allclose(a, b, 0, 1e-3, True) for a, b in pairs)

    def window(self, around: Box, per_cell: int) -> Window:
        """A curvilinear grid is sampled on a mesh `per_cell` times finer, by the nearest cell."""
        if self.latitude.ndim == 1:
            return window(self.latitude, self.longitude, around, self.heights, self.widths)
        wide, is_polar = surrounding([around], 5), abs(self.latitude) > 80  # where meridians meet
        near = self._own & wide.holds(self.latitude, np.where(is_polar, wide.west, self.longitude))
        rows, columns = np.nonzero(near if near.any() else self._own)
        height, width = (side[rows, columns] for side in self._sides)
        native = float(np.sqrt(np.nanmedian(height * width)))
        square_degrees = (around.north - around.south) * (around.east - around.west)
        finest = min(math.degrees(native), math.sqrt(square_degrees / MESH_CELLS))
        grid = even_grid(around, math.ceil(1 / max(math.degrees(native) / per_cell, finest)))
        _require_few_cells(grid)
        reach = np.nan_to_num(0.55 * np.hypot(height, width), nan=native)  # just past the corners
        tree = KDTree(_points(self.latitude[rows, columns], self.longitude[rows, columns]))
        mesh = _points(grid.latitude[:, None], grid.longitude)
        distance, nearest = tree.query(mesh, distance_upper_bound=reach.max())
        nearest[nearest == rows.size] = 0
        y, x = self.latitude[self._own], np.unique(self.longitude[self._own].round() % 360)
        extent = surrounding([Box(y.min(), y.max(), east, east) for east in x], 0)
        native_km2 = (EARTH_RADIUS_KM * native) ** 2
        grid = replace(grid, reached=distance <= reach[nearest], native_km2=native_km2)
        return Window(grid, rows[nearest], columns[nearest], extent)

    def cells(self, box: Box, part: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The row, column and relative area of each cell whose centre lies in the box."""
        if self.latitude.ndim == 1:
            rows, columns = np.nonzero(part.grid.centres_in(box))
            return part.rows[rows], part.columns[columns], part.grid.areas_km2[rows, columns]
        rows, columns = np.nonzero(self._own & box.holds(self.latitude, self.longitude))
        return rows, columns, np.nan_to_num(np.prod(self._sides, axis=0)[rows, columns])

    @cached_property
    def _own(self) -> np.ndarray:
        """The cells that are no copies. A seam or fold repeats cells on the rim, often masked."""
        places = np.round(self.latitude, 3) + 1j * (np.round(self.longitude % 360, 3) % 360)
        inner = np.pad(np.ones(np.subtract(places.shape, 2), bool), 1)
        order = np.argsort(~inner, axis=None, kind="stable")
        own = np.zeros(places.size, bool)
        own[order[np.unique(places.ravel()[order], return_index=True)[1]]] = True
        return own.reshape(places.shape) & np.isfinite(places)

    @cached_property
    def _sides(self) -> list[np.ndarray]:
        """Each cell's height and width in radians: the distance to the nearer of two neighbours."""
        points, sides = _points(self.latitude, self.longitude), []
        for axis in (0, 1):
            chords = np.diff(points, axis=axis, prepend=np.nan, append=np.nan)
            steps = np.linalg.norm(chords, axis=2)
            steps = np.where(steps > 1e-6, steps, np.nan).swapaxes(0, axis)
            sides.append(np.fmin(steps[:-1], steps[1:]).swapaxes(0, axis))
        return sides


def _points(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """On the unit sphere, where neither the date line nor a pole is special."""
    y, x = np.radians(latitude), np.radians(longitude)
    parts = np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)
    return np.stack(np.broadcast_arrays(*parts), -1)


def read_layout(file: xr.Dataset, variable: xr.DataArray, axes: Axes) -> Layout:
    latitude, longitude = file[axes.latitude], file[axes.longitude]
    mapping = file.get(str(variable.attrs.get("grid_mapping")).split(":")[0], xr.DataArray()).attrs
    is_plain = latitude.ndim == longitude.ndim == 1
    projected = mapping.get("grid_mapping_name", "latitude_longitude") != "latitude_longitude"
    if mapping.get("longitude_of_prime_meridian") or (projected and is_plain):
        fault = "its grid is rotated or projected, and it gives no true latitudes and longitudes"
        raise Unreadable(fault, REGRID)
    if is_plain:
        (y, heights), (x, widths) = _bounded(file, latitude), _bounded(file, longitude)
        return Layout((str(latitude.dims[0]), str(longitude.dims[0])), y, x, heights, widths)
    latitude, longitude = xr.broadcast(latitude, longitude)
    y, x, dimensions = latitude.values, longitude.values, tuple(map(str, latitude.dims))
    for rows, columns, names in [(y, x, dimensions), (y.T, x.T, dimensions[::-1])]:
        if np.ptp(rows, axis=1).max() + np.ptp(columns, axis=0).max() < SLACK_DEGREES:
            return Layout(names, rows[:, 0], columns[0])  # a plain grid after all
    is_place = (abs(y) <= 90.001) & (abs(x) <= 720)
    if is_place.mean() < 0.1:
        raise Unreadable("its latitudes or longitudes are not degrees", REGRID)
    return Layout(dimensions, np.where(is_place, y, np.nan), np.where(is_place, x, np.nan))
