"""Thermal habitat: the sea whose seasonal mean temperature lies in a band.

Kishi et al. (2010), section 2.5. Temperatures are in degrees C. NaN is a temperature that is not
known, which is never the same as one that is unsuitable.
"""

from __future__ import annotations

import calendar
from dataclasses import dataclass, replace

import numpy as np

from seasalmon.fields.grid import Box, Coast, Grid
from seasalmon.fields.series import Field
from seasalmon.fields.time_axis import Years

# A stored 8.00 may unpack as 7.999999, and from Kelvin as 7.99998. It is on the limit, so inside.
SLACK_C = 5e-5


def season_mean(monthly_c: np.ndarray, months: list[int]) -> np.ndarray:
    """@eq-habitat-mean: the mean (°C) of a season's months, from (12, ...); NaN if any month is.

    Kishi et al. (2010) give the criterion in words, in section 2.5.
    """
    return monthly_c[np.array(months) - 1].mean(axis=0, dtype=float)


def thermal_margin(temperature_c: np.ndarray, lower_c: float, upper_c: float) -> np.ndarray:
    """@eq-habitat-margin: °C inside the nearer limit of the band; negative outside it."""
    return np.minimum(temperature_c - lower_c, upper_c - temperature_c) + SLACK_C


def habitat_km2(margin_c: np.ndarray, area_km2: np.ndarray) -> float:
    """@eq-habitat-area: the area (km²) of the cells whose temperature is in the band."""
    return float(area_km2[margin_c >= 0].sum())


def model_warming(future_c: np.ndarray, historical_c: np.ndarray) -> np.ndarray:
    """@eq-habitat-delta: a climate model's change (°C) in each calendar month and cell."""
    return future_c - historical_c


def missed_warming(field_years: Years, counted_from: Years, c_per_decade: float) -> float:
    """@eq-habitat-gap: the warming (°C) from the middle of one period to that of the other."""
    return c_per_decade * (sum(counted_from) - sum(field_years)) / 2 / 10


@dataclass(frozen=True)
class Band:
    """The temperatures that suit a fish, limits included, and the months in which they must."""

    first_month: int
    last_month: int
    min_temperature: float
    max_temperature: float

    @property
    def months(self) -> list[int]:
        """In order; a season may run through the new year."""
        length = (self.last_month - self.first_month) % 12 + 1
        return [(self.first_month - 1 + step) % 12 + 1 for step in range(length)]

    @property
    def season(self) -> str:
        ends = dict.fromkeys([self.first_month, self.last_month])
        return "–".join(calendar.month_abbr[month] for month in ends)

    @property
    def limits(self) -> str:
        joint = " to " if self.min_temperature < 0 else "–"
        return f"{self.min_temperature:g}{joint}{self.max_temperature:g}".replace("-", "−")

    def later(self, months: int) -> Band:
        first, last = ((m - 1 + months) % 12 + 1 for m in (self.first_month, self.last_month))
        return replace(self, first_month=first, last_month=last)

    def moved(self, lower_c: float, upper_c: float) -> Band:
        low, high = self.min_temperature + lower_c, self.max_temperature + upper_c
        return replace(self, min_temperature=low, max_temperature=high)

    def mean(self, monthly: np.ndarray) -> np.ndarray:
        return season_mean(monthly, self.months)

    def margin(self, temperature: np.ndarray) -> np.ndarray:
        return thermal_margin(temperature, self.min_temperature, self.max_temperature)


@dataclass(frozen=True)
class Region:
    name: str
    box: Box
    band: Band


@dataclass(frozen=True)
class Scenario:
    """A future: one change of temperature everywhere, or a change by month and cell."""

    name: str
    period: str
    change_c: float | np.ndarray
    low: float = np.nan  # the range of a uniform change over climate models
    high: float = np.nan
    baseline: Years | None = None  # the years from which the change is counted
    model: str = ""
    models: tuple[Scenario, ...] = ()  # where there are several; `change_c` is then their median
    source: Field | None = None  # a map of the change, on the grid it came on
    is_differenced: bool = False  # whether that map is a model's future less its past
    rebased: Scenario | None = None  # as counted from the field's years, where a model has them

    @property
    def label(self) -> str:
        return ", ".join(filter(None, [self.name, self.period]))

    @property
    def members(self) -> tuple[Scenario, ...]:
        return self.models or (self,)

    def change(self, band: Band, cells: np.ndarray) -> np.ndarray | float:
        """The change in the band's season, in the cells that a flat index picks."""
        if isinstance(self.change_c, np.ndarray):
            return band.mean(self.change_c.reshape(12, -1)[:, cells])
        return self.change_c


def ensemble(models: list[Scenario]) -> Scenario:
    """One scenario from the same future in several climate models."""
    if len(models) == 1:
        return models[0]
    median = np.median(np.broadcast_arrays(*(model.change_c for model in models)), axis=0)
    return Scenario(models[0].name, models[0].period, median, models=tuple(models))


@dataclass(frozen=True)
class Cells:
    """The grid cells that make up a region."""

    index: np.ndarray  # in the flattened grid
    area_km2: np.ndarray  # what each adds where it is suitable
    sea_km2: np.ndarray  # the sea in it, by the coastline
    beyond_km2: float = 0.0  # sea in a sliver of the region that the grid does not reach

    def unknown_km2(self, temperature: np.ndarray) -> float:
        """The region's sea that has no temperature, given one value for each cell."""
        return float(self.sea_km2[np.isnan(temperature)].sum() + self.beyond_km2)


def whole_cells(grid: Grid, box: Box, coast: Coast) -> Cells:
    """A cell counts in full where its centre lies in the box."""
    member = grid.centres_in(box)
    sea = coast.sea_km2(grid.latitude_edges, grid.longitude_edges)
    return Cells(np.flatnonzero(member), grid.areas_km2[member], sea[member])


def clipped_cells(grid: Grid, box: Box, coast: Coast) -> Cells:
    """A cell counts with the part of it that is sea and lies in the box."""
    sea, in_box = coast.sea_within(grid, box)
    beyond_km2 = max(round(in_box - sea.sum(), 2), 0)
    return Cells(np.flatnonzero(sea), sea[sea > 0], sea[sea > 0], beyond_km2)


class AreaCurve:
    """Habitat area as a function of uniform warming: a staircase, known exactly.

    Each cell enters the band at one warming and leaves it at another, so one sort serves all.
    """

    def __init__(self, temperature: np.ndarray, area_km2: np.ndarray, band: Band) -> None:
        known = np.isfinite(temperature)
        warmest_first = np.argsort(-temperature[known], kind="stable")
        ordered = temperature[known][warmest_first]
        self.enters = band.min_temperature - SLACK_C - ordered
        self.leaves = band.max_temperature + SLACK_C - ordered
        self.total_km2 = np.r_[0, area_km2[known][warmest_first].cumsum()]

    def __call__(self, warming: np.ndarray | float) -> np.ndarray:
        entered = np.searchsorted(self.enters, warming, side="right")
        left = np.searchsorted(self.leaves, warming, side="left")
        return self.total_km2[entered] - self.total_km2[left]

    def extremes(self, low: float, high: float) -> tuple[float, float]:
        """The least and most area at any warming from `low` to `high`.

        The two ends are not enough: a cold region gains habitat before it loses it.
        """
        steps = np.unique(np.clip(np.r_[low, high, self.enters, self.leaves], low, high))
        areas = self(np.r_[low, high, (steps[:-1] + steps[1:]) / 2])
        return float(areas.min()), float(areas.max())

    def lasting_fall(self, share: float) -> float:
        """The warming beyond which area stays below `share` of the unwarmed; NaN if that is 0."""
        unwarmed = self(0.0)
        if unwarmed == 0:
            return np.nan
        return float(self.leaves[self(self.leaves) >= share * unwarmed].max())
