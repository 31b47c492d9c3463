"""The date of each step of a NetCDF file, and whether its time axis can be believed."""

import re
import warnings
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from seasalmon.core.text import count, listing

LEAST_SHARE_OF_MONTH = 0.8  # of its days, for a month of daily or weekly steps to be used
SHORTEST_MONTH_DAYS, LONGEST_MONTH_DAYS = 27, 31.5
FIRST_TRUE_YEAR = 1800  # an earlier one is a climatology's or a model's nominal year
CALENDARS = ("standard", "noleap", "360_day", "proleptic_gregorian")
ALIASES = {"360": "360_day", "365": "noleap", "365_day": "noleap", "366_day": "all_leap"}
ALIASES |= dict.fromkeys(["gregorian", "utc", "tai"], "standard")
MONTHLY = "Supply monthly or shorter means"
MEND = "Mend the time axis, or name its true calendar in the setting calendar"
CONTRADICTS = "its time axis contradicts itself"

Years = tuple[int, int]


class Unreadable(Exception):
    """A fault in a NetCDF file. The arguments are the fault and its remedy."""

    def __init__(self, *fault_and_remedy: str, path: Path | None = None) -> None:
        super().__init__(*fault_and_remedy)
        self.path = path


class Times:
    """The steps' dates, and each one's day and month as text: 1995-07-31 and 1995-07."""

    def __init__(self, dates: np.ndarray, climatology: Years | None = None) -> None:
        self.dates = xr.CFTimeIndex(dates)
        self.days = pd.Index([f"{date.year:04}-{date.month:02}-{date.day:02}" for date in dates])
        self.months = self.days.str[:-3]
        self.climatology = climatology  # the years that each step averages, where the file says
        self.years = climatology or (dates.min().year, dates.max().year)
        self.is_undated = self.years[1] < 2  # as a climatology's months of the year 0 or 1 are
        self.notices: list[str] = []
        steps = np.diff(self.dates.sort_values()) / timedelta(days=1)
        usual = np.quantile(steps, 0.5, method="lower") if steps.size else LONGEST_MONTH_DAYS
        self.step_days = float(usual)
        self.is_monthly = self.step_days > SHORTEST_MONTH_DAYS

    def __str__(self) -> str:
        return f"from {self.days[self.dates.argmin()]} to {self.days[self.dates.argmax()]}"


@dataclass(frozen=True)
class Steps:
    month: np.ndarray  # 1 to 12 for each step; 0 for a step that is not used
    years: Years | None = None  # the first and last averaged, where the file says
    notices: list[str] = field(default_factory=list)


def read_steps(file: xr.Dataset, axis: str, calendar: str | None, years: Years | None) -> Steps:
    """`calendar` overrules the file's own label; `years` chooses the period to average."""
    return steps_in(read_times(file, axis, calendar), years)


def read_times(file: xr.Dataset, axis: str, calendar: str | None) -> Times:
    """Each step is dated by the middle of its bounds: some models stamp a month with its end."""
    time, values = file[axis], np.atleast_1d(file[axis].values)
    units = str(time.attrs.get("units", ""))
    if "since" not in units.lower():
        is_month = axis in file.variables and "month" in f"{axis} {units}".lower()
        if is_month and set(values) <= set(range(1, 13)) and len(set(values)) == values.size:
            return numbered_months(values)
        remedy = "Give it units such as 'days since 1970-01-01', or name it 'month' and number the"
        fault = f"the axis {axis!r} holds neither dates nor month numbers"
        raise Unreadable(fault, f"{remedy} months from 1 to 12")
    # East of Greenwich a month's first midnight would be dated, in UTC, in the month before.
    units = re.sub(r"(?<=:\d\d)(\.\d*)?\s*\+[\d:]+\s*$", "", units)
    label = str(time.attrs.get("calendar", "standard")).lower()
    label = "user-defined" if "month_lengths" in time.attrs else ALIASES.get(label, label)
    used, is_climatology = calendar or label, False
    if (bounds := _bounds(file, time, used)) is not None:
        ends = _decode(bounds, units, used)
        longest_days = (ends[:, 1] - ends[:, 0]).max().days
        overlap = (np.sort(bounds[:, 0])[1:] < np.sort(bounds[:, 1])[:-1]).any()
        is_climatology = "climatology" in time.attrs or bool(overlap and longest_days > 330)
        values = values if is_climatology else _middles(values, bounds, longest_days)
    times = Times(_decode(values, units, used))
    if repeated := listing(times.days[times.dates.duplicated()].unique(), "", most=4):
        raise Unreadable(f"its time axis repeats {repeated}", "Keep each step once")
    if calendar is None:
        _require_true_calendar(file, values, units, label, times)
    if is_climatology:
        times = _climatology(times, ends)
    if used != label:
        times.notices.append(f"its calendar is labelled {label} and was read as {used}, as set")
    if bounds is None:
        _require_short_means(file, times)
    return times


def numbered_months(months: np.ndarray) -> Times:
    return Times(np.array([cftime.DatetimeNoLeap(0, int(month), 15) for month in months]))


def _decode(values: np.ndarray, units: str, calendar: str) -> np.ndarray:
    if units.lower().startswith("month"):
        calendar = "360_day"  # only there is a month a fixed length; the labels come out the same
    elif calendar == "standard" and re.search(r"since\s+0+-", units):
        calendar = "proleptic_gregorian"  # which has the year 0 that climatologies often use
    elif calendar == "proleptic_gregorian" and re.search(r"since\s+(1[6-9]|2\d)\d\d", units):
        calendar = "standard"  # the same since 1582, so that files of either can be joined
    try:
        if not np.isfinite(values).all():
            raise ValueError("a step has no time")
        with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
            return np.asarray(cftime.num2date(values.astype(float), units, calendar))
    except (ValueError, OverflowError, TypeError) as error:
        fault = f"its times, in {units!r} of the calendar {calendar!r}, cannot be read ({error})"
        raise Unreadable(fault, MEND) from None


def _bounds(file: xr.Dataset, time: xr.DataArray, calendar: str) -> np.ndarray | None:
    """Each step's start and end, in the units of the time axis."""
    name, units = time.attrs.get("climatology", time.attrs.get("bounds")), time.attrs["units"]
    if name not in file.variables or file[name].size != 2 * time.size:
        return None
    bounds = np.sort(file[name].transpose(*time.dims, ...).values.reshape(-1, 2).astype(float))
    if "since" in (own := str(file[name].attrs.get("units"))) and own != units:
        return cftime.date2num(_decode(bounds, own, calendar), units).astype(float)
    return bounds


def _middles(stamps: np.ndarray, bounds: np.ndarray, longest_days: int) -> np.ndarray:
    if ((stamps < bounds[:, 0]) | (stamps > bounds[:, 1])).any():
        fault = f"{CONTRADICTS}: times lie outside their own bounds"
        raise Unreadable(fault, "Mend or remove the bounds")
    if longest_days > LONGEST_MONTH_DAYS:
        raise Unreadable(f"a step is a mean over {longest_days} days", MONTHLY)
    return bounds.mean(axis=1)


def _require_short_means(file: xr.Dataset, times: Times) -> None:
    """Without bounds, only the file's word and the steps' spacing tell what a step averages."""
    stated = str(file.attrs.get("frequency", file.attrs.get("time_coverage_resolution")))
    if re.match(r"(?i)y|ann|sea|dec|P\d+Y|P3M", stated):
        raise Unreadable(f"it states its frequency as {stated!r}", MONTHLY)
    if times.step_days >= 100:
        times.notices.append("its steps are far apart; each is taken as its own month's mean")
    elif times.step_days > 2 * LONGEST_MONTH_DAYS:
        raise Unreadable("its steps are a season apart, so may be seasonal means", MONTHLY)


def _climatology(times: Times, ends: np.ndarray) -> Times:
    """The bounds run from the season's start in the first year to its end in the last."""
    dates = times.dates.to_numpy(copy=True)
    for step, (start, end) in enumerate(ends):
        months = (end.month - start.month + (end.day - start.day) / 31 + 0.1) % 12 - 0.1
        if months > 0.5:
            dates[step] = start + timedelta(days=14)
        elif dates.size == start.month == 1 or dates[step].month not in (start.month, end.month):
            months = 12
        elif 2 * LONGEST_MONTH_DAYS < times.step_days < 330:  # bounds that give only the years
            months = times.step_days / 30
        if months > 1.2:
            fault = f"a step of its climatology is a mean over {months:.0f} months of the year"
            raise Unreadable(fault, MONTHLY)
    first, last = ends.min(), ends.max()
    years = first.year, max(first.year, last.year - 1 if last.dayofyr == 1 else last.year)
    return Times(dates, years if first.year >= FIRST_TRUE_YEAR else None)


def _require_true_calendar(
    file: xr.Dataset, values: np.ndarray, units: str, label: str, labelled: Times
) -> None:
    """Refuse a label under which the dates wander, if another calendar puts them in order."""
    stated_start = str(file.attrs.get("time_coverage_start", "")).replace("-", "")[:8]
    is_monthly = labelled.is_monthly and values.size > 2

    def evidence(times: Times) -> str:
        day, length = times.dates.day, times.dates.days_in_month
        if is_monthly and np.all([day == 1, abs(day - 15) <= 1, day == length], axis=1).any():
            return "every step falls at the same point of its month"
        starts_as_stated = times.days.min().replace("-", "") == stated_start
        return "it starts on the day that the file states" if starts_as_stated else ""

    if evidence(labelled) or not (is_monthly or stated_start):
        return
    for other in CALENDARS:
        try:
            times = Times(_decode(values, units, other))
        except Unreadable:  # the origin is a day that this calendar lacks
            continue
        if evidence(times) and not times.months.equals(labelled.months):
            raise Unreadable(
                f"{CONTRADICTS}: in its labelled calendar, {label}, it runs {labelled}, but in "
                f"the {other} calendar {times}, and there {evidence(times)}",
                f'If those are the true dates, give the setting calendar = "{other}"',
            )


def steps_in(times: Times, years: Years | None) -> Steps:
    """The steps of the chosen years that make up whole months."""
    dates, months, notices = times.dates, times.months, list(times.notices)
    first, last = years or times.years
    if times.climatology and (first, last) != times.climatology:
        fault = "it is a climatology of {} to {}, so other years cannot be chosen from it"
        raise Unreadable(fault.format(*times.years), "Remove the setting years, or supply a series")
    if not times.years[0] <= first <= last <= times.years[1]:
        fault = f"its dates run {times}, and do not cover the years {first} to {last}"
        raise Unreadable(fault, "Change the setting years, or add the files of those years")
    if dates.size == 1:
        notices.append(f"its single step, dated {times.days[0]}, stands for that whole month")
    chosen = np.isin(dates.year, dates.year if times.climatology else range(first, last + 1))
    if times.is_monthly and (twice := listing(months[chosen & months.duplicated()], "", most=4)):
        fault = f"{CONTRADICTS}: the steps are monthly, but more than one falls in {twice}"
        raise Unreadable(fault, MEND)
    possible = dates.days_in_month // times.step_days
    used = chosen & (months.map(months.value_counts()) >= LEAST_SHARE_OF_MONTH * possible)
    if partial := listing(np.unique(months[chosen & ~used]), "", most=6):
        share = f"{LEAST_SHARE_OF_MONTH:.0%}"
        notices.append(f"months with under {share} of their steps are left out: {partial}")
    month = np.where(used, dates.month, 0)
    if times.climatology or not used.any():
        return Steps(month, times.climatology, notices)
    held, seasons = set(months[used]), np.unique(month[used])
    period = (f"{year:04}-{season:02}" for year in range(first, last + 1) for season in seasons)
    start, end = min(held), max(held)
    if absent := [name for name in period if name not in held and (years or start < name < end)]:
        lacks = f"it lacks {count(len(absent), 'month')} ({listing(absent, most=6)})"
        notices.append(f"{lacks}, so the means of those months rest on the other years")
    years = dates[used].min().year, dates[used].max().year
    return Steps(month, years if years[0] >= FIRST_TRUE_YEAR else None, notices)
