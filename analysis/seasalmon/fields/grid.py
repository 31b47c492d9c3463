"""Boxes and latitude-longitude grids on a sphere. Angles are in degrees north and east."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seasalmon.display.maps import latitude_text, longitude_text, sea_mask

EARTH_RADIUS_KM = 6371.0
SLACK_DEGREES = 1e-4  # single-precision coordinates are this far from the round number meant


@dataclass(frozen=True)
class Box:
    """Runs eastward from `west` to `east`, which may exceed 180 and 360."""

    south: float
    north: float
    west: float
    east: float

    @classmethod
    def eastward(cls, south: float, north: float, west: float, east: float) -> Box:
        """From longitudes in either convention: 163 to -157 is 163 to 203."""
        width = (east - west) % 360 or (360 if east != west else 0)
        return cls(south, north, west % 360, west % 360 + width)

    def near(self, longitude: float) -> Box:
        """The same box, by whole turns as near to `longitude` as it comes."""
        turn = 360 * round((longitude - (self.west + self.east) / 2) / 360)
        return Box(self.south, self.north, self.west + turn, self.east + turn)

    def holds(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Which points lie in the box or on its border."""
        rows = (latitude >= self.south - SLACK_DEGREES) & (latitude <= self.north + SLACK_DEGREES)
        east_of_border = (longitude - self.west + SLACK_DEGREES) % 360
        return rows & (east_of_border <= self.east - self.west + 2 * SLACK_DEGREES)

    def __str__(self) -> str:
        south, north = latitude_text(self.south), latitude_text(self.north)
        return f"{south}–{north}, {longitude_text(self.west)}–{longitude_text(self.east)}"


def surrounding(boxes: Sequence[Box], margin: float) -> Box:
    """The narrowest box that holds all `boxes`, with a margin on every side."""

    def width_from(west: float) -> float:
        return max((box.west - west) % 360 + box.east - box.west for box in boxes)

    west = min((box.west for box in boxes), key=width_from)
    width = min(width_from(west), 360)
    side = min(margin, (360 - width) / 2)
    south = max(min(box.south for box in boxes) - margin, -90)
    north = min(max(box.north for box in boxes) + margin, 90)
    return Box(south, north, west - side, west + width + side)


def edges_between(centres: np.ndarray) -> np.ndarray:
    """Cell edges, halfway between ascending centres."""
    padded = np.r_[2 * centres[0] - centres[1], centres, 2 * centres[-1] - centres[-2]]
    return (padded[:-1] + padded[1:]) / 2


def cell_areas_km2(latitude_edges: np.ndarray, longitude_edges: np.ndarray) -> np.ndarray:
    heights = np.diff(np.sin(np.radians(latitude_edges)))
    return EARTH_RADIUS_KM**2 * np.outer(heights, np.radians(np.diff(longitude_edges)))


@dataclass(frozen=True)
class Grid:
    """Ascending cell centres. Longitude runs on through the date line without a jump."""

    latitude: np.ndarray
    longitude: np.ndarray
    edges: tuple[np.ndarray, np.ndarray] | None = None  # where a file states them
    reached: np.ndarray | None = None  # on a mesh over a curvilinear grid, the cells that lie on it
    native_km2: float | None = None  # and the usual area of that grid's own cells

    @property
    def latitude_edges(self) -> np.ndarray:
        return np.clip(self.edges[0] if self.edges else edges_between(self.latitude), -90, 90)

    @property
    def longitude_edges(self) -> np.ndarray:
        return self.edges[1] if self.edges else edges_between(self.longitude)

    @property
    def extent(self) -> Box:
        return Box(*self.latitude_edges[[0, -1]], *self.longitude_edges[[0, -1]])

    @property
    def areas_km2(self) -> np.ndarray:
        return cell_areas_km2(self.latitude_edges, self.longitude_edges)

    @property
    def step(self) -> tuple[float, float]:
        """The usual cell's height and width."""
        return float(np.median(np.diff(self.latitude))), float(np.median(np.diff(self.longitude)))

    def covers(self, box: Box) -> bool:
        """Whether no cell beyond the grid would have had its centre in the box."""
        if self.reached is not None:  # a model may stop at the coast, and a little short of it
            sea = bundled_coast().sea_km2(self.latitude_edges, self.longitude_edges)
            sea *= self.centres_in(box)
            if sea[self.reached].sum() < 0.95 * sea.sum():
                return False
        own, (height, width) = self.extent, self.step
        box = box.near(self.longitude.mean())
        all_round = own.east - own.west > 360 - width / 2
        north_south = max(own.south - box.south, box.north - own.north) < height / 2
        east_west = max(own.west - box.west, box.east - own.east) < width / 2
        return bool(north_south and (east_west or all_round))

    def centres_in(self, box: Box) -> np.ndarray:
        """The cells whose centre lies in the box or on its border."""
        return box.holds(self.latitude[:, None], self.longitude)


def even_grid(box: Box, per_degree: int) -> Grid:
    """Square cells over the box, with edges on the whole degrees."""
    south, west = np.floor(np.array([box.south, box.west]) * per_degree)
    north, east = np.ceil(np.array([box.north, box.east]) * per_degree)
    east = min(east, west + 360 * per_degree)
    return Grid(
        np.arange(south + 0.5, north) / per_degree, np.arange(west + 0.5, east) / per_degree
    )


def weighted_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Over the last axis, of the values that are known; NaN where none is."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(values) @ weights / (np.isfinite(values) @ weights)


def interpolate(values: np.ndarray, source: Grid, target: Grid) -> np.ndarray:
    """Bilinear interpolation of (..., latitude, longitude) from the neighbours that have a value.

    A target with no such neighbour, or beyond the source's edges, is NaN.
    """
    west = source.longitude_edges[0]
    known = np.isfinite(values)
    layers = np.stack([np.where(known, values, 0), known])
    layers = _along(layers, source.latitude, target.latitude, -2)
    total, weight = _along(layers, source.longitude, (target.longitude - west) % 360 + west, -1)
    inside = target.centres_in(source.extent) & (weight > 1e-6)
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=inside)


def _along(values: np.ndarray, source: np.ndarray, target: np.ndarray, axis: int) -> np.ndarray:
    """Linear interpolation along the last axis (-1) or the one before it (-2)."""
    position = np.interp(target, source, np.arange(source.size))
    below = np.minimum(position.astype(int), source.size - 2)
    share = (position - below).astype(values.dtype).reshape((-1,) + (1,) * (-1 - axis))
    return values.take(below, axis) * (1 - share) + values.take(below + 1, axis) * share


@dataclass(frozen=True)
class Coast:
    """The whole globe as sea or land, in equal steps from the south pole and from Greenwich.

    The first pixel is centred on 90°S, 0°E and the last row on 90°N.
    """

    is_sea: np.ndarray

    @property
    def step(self) -> float:
        return 360 / self.is_sea.shape[1]

    def pixels(self, box: Box) -> tuple[Grid, np.ndarray]:
        """The pixels that touch the box, and which of them are sea."""
        first, last = (round((latitude + 90) / self.step) for latitude in (box.south, box.north))
        rows = np.arange(max(first - 1, 0), min(last + 2, self.is_sea.shape[0]))
        columns = np.arange(round(box.west / self.step) - 1, round(box.east / self.step) + 2)
        is_sea = self.is_sea[rows].take(columns, axis=1, mode="wrap")
        return Grid(rows * self.step - 90, columns * self.step), is_sea

    def sea_km2(self, latitude_edges: np.ndarray, longitude_edges: np.ndarray) -> np.ndarray:
        """The area of sea in each cell, exactly, as differences of a running total."""
        grid, is_sea = self.pixels(Box(*latitude_edges[[0, -1]], *longitude_edges[[0, -1]]))
        degrees = np.pad(is_sea.cumsum(axis=1) * self.step, ((0, 0), (1, 0)))
        degrees = np.diff(_along(degrees, grid.longitude_edges, longitude_edges, -1), axis=1)
        sines = np.sin(np.radians(grid.latitude_edges))
        total = np.pad((np.radians(degrees) * np.diff(sines)[:, None]).cumsum(0), ((1, 0), (0, 0)))
        total = _along(total, sines, np.sin(np.radians(latitude_edges)), -2)
        area = EARTH_RADIUS_KM**2 * np.diff(total, axis=0)
        return np.where(area > 1e-6, area, 0)  # rounding leaves specks of sea inland

    def sea_within(self, grid: Grid, box: Box) -> tuple[np.ndarray, float]:
        """The area of each cell that is sea and lies in the box, and all the sea of the box."""
        box = box.near(grid.longitude.mean())
        latitudes = np.clip(grid.latitude_edges, box.south, box.north)
        sea = np.zeros((grid.latitude.size, grid.longitude.size))
        for turn in (-360, 0, 360):  # a box may straddle the seam of a grid that goes all round
            longitudes = np.clip(grid.longitude_edges + turn, box.west, box.east)
            if longitudes[-1] > longitudes[0]:
                sea += self.sea_km2(latitudes, longitudes)
        whole = self.sea_km2(np.array([box.south, box.north]), np.array([box.west, box.east]))
        return sea, whole.item()


def bundled_coast() -> Coast:
    return Coast(sea_mask())
