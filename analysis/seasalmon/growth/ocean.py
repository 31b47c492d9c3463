"""The sea that a fish meets: daily temperature and prey by region, from a series or from NEMURO."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from seasalmon.core.errors import FitError
from seasalmon.growth import nemuro


class Route(NamedTuple):
    """What one fish meets on each day of its life; NaN where that is not known."""

    temperature_c: np.ndarray
    prey_g_m3: np.ndarray


@dataclass(frozen=True)
class Series:
    """Values (step, region) on consecutive days or months; NaN where missing."""

    start: np.datetime64  # its unit, D or M, is the step
    values: np.ndarray
    one_life: bool = False  # the values are of one fish's days, whose years are nominal
    is_climatology: bool = False  # the same twelve months are repeated in every year

    @property
    def dates(self) -> np.ndarray:
        return self.start + np.arange(len(self.values))

    @property
    def monthly(self) -> bool:
        return np.datetime_data(self.start.dtype)[0] == "M"

    def on(self, days: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """The value on each day in that day's region. Nothing is extrapolated.

        Monthly means are joined between mid-months. Next to a missing month, a month keeps its
        own mean, which does describe those days.
        """
        steps = (days.astype(self.start.dtype) - self.start).astype(int)
        own = self._at(steps, regions)
        if not self.monthly:
            return own
        from_middle = _share_passed(days, "M") - 0.5
        neighbour = self._at(steps + np.sign(from_middle).astype(int), regions)
        return own + np.abs(from_middle) * np.nan_to_num(neighbour - own)

    def _at(self, steps: np.ndarray, regions: np.ndarray) -> np.ndarray:
        inside = (steps >= 0) & (steps < len(self.values))
        return np.where(inside, self.values[np.where(inside, steps, 0), regions], np.nan)


@dataclass(frozen=True)
class Ecosystem:
    """NEMURO in one box for each region."""

    plankton: nemuro.Plankton
    boxes: dict[str, nemuro.Box]
    spin_up_years: int
    steps_per_day: int


Supply = Series | Ecosystem  # the prey, or the model that supplies it


def years_of(dates: np.ndarray) -> np.ndarray:
    return dates.astype("datetime64[Y]").astype(int) + 1970


def _share_passed(days: np.ndarray, period: str) -> np.ndarray:
    """How much of its month ("M") or year ("Y") has passed at noon of each day."""
    whole = days.astype(f"datetime64[{period}]")
    first, following = whole.astype("datetime64[D]"), (whole + 1).astype("datetime64[D]")
    return ((days - first).astype(int) + 0.5) / (following - first).astype(int)


def through_the_year(monthly: np.ndarray) -> np.ndarray:
    """Twelve means (month, region) as NEMURO's days (day, region) meet them."""
    noon = (np.arange(nemuro.YEAR_DAYS) + 0.5) * 12 / nemuro.YEAR_DAYS
    return np.column_stack([np.interp(noon, np.arange(0.5, 12), m, period=12) for m in monthly.T])


def monthly_means(temperature: Series, years: tuple[float, float]) -> np.ndarray:
    """Mean of each calendar month (month, region) within `years`."""
    year = years_of(temperature.dates)
    within = (year >= years[0]) & (year <= years[1])
    month = temperature.dates[within].astype("datetime64[M]").astype(int) % 12
    return pd.DataFrame(temperature.values[within]).groupby(month).mean().reindex(range(12)).values


def plankton_year(ecosystem: Ecosystem, temperature_c: np.ndarray) -> np.ndarray:
    """The pools (day, region, pool) after the spin-up, if temperatures (month, region) repeat."""
    months = 12 * (ecosystem.spin_up_years + 1) + 1
    first = ecosystem.spin_up_years * nemuro.YEAR_DAYS
    runs = [
        _run_box(ecosystem, region, np.resize(year, months))[first : first + nemuro.YEAR_DAYS]
        for region, year in zip(ecosystem.boxes, temperature_c.T, strict=True)
    ]
    return np.stack(runs, axis=1)


def history(ecosystem: Ecosystem, temperature: Series) -> tuple[Series, Series]:
    """Daily temperature and prey from monthly temperatures: a year or more, without a gap.

    A box is spun up on its first twelve months, so a year added later changes no earlier one.
    """
    months = temperature.dates
    days = np.arange(months[0], months[-1] + 1, dtype="datetime64[D]")
    celsius, predators = np.full((2, len(days), len(ecosystem.boxes)), np.nan)
    for column, region in enumerate(ecosystem.boxes):
        known = ~np.isnan(temperature.values[:, column])
        given, first = temperature.values[known, column], months[known][0]
        lead = 12 * ecosystem.spin_up_years + first.astype(int) % 12  # back to a January
        monthly = np.r_[given[np.arange(-lead, 0) % 12], given]
        daily = _run_box(ecosystem, region, monthly)[:, nemuro.ZP]
        covered = np.isin(days.astype("datetime64[M]"), months[known])
        years = years_of(days[covered]) - years_of(first - lead) + _share_passed(days[covered], "Y")
        celsius[covered, column] = np.interp(12 * years, np.arange(0.5, len(monthly)), monthly)
        model_days = nemuro.YEAR_DAYS * years
        predators[covered, column] = np.interp(model_days, np.arange(0.5, len(daily)), daily)
    prey_g_m3 = ecosystem.plankton.prey_per_zp * predators  # Eqs. 22-24 of Kishi et al. (2010)
    return Series(days[0], celsius), Series(days[0], prey_g_m3)


def _run_box(ecosystem: Ecosystem, region: str, temperature_c: np.ndarray) -> np.ndarray:
    box = ecosystem.boxes[region]
    daily = nemuro.simulate(ecosystem.plankton, box, temperature_c, ecosystem.steps_per_day)
    if np.isnan(daily).any():
        raise FitError(
            f"The plankton of {region} change too fast for {ecosystem.steps_per_day} steps a day: "
            "a pool fell below zero. Check that region's depths and temperatures and the plankton "
            "constants, or raise steps_per_day in settings.toml."
        )
    return daily
