"""Read the scenarios: a uniform warming, a map of it, or a climate model's future less its past."""

import re
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from seasalmon.core.text import span
from seasalmon.fields.folder import NETCDF, mean_field, reported
from seasalmon.fields.grid import Box, Grid, interpolate, surrounding
from seasalmon.fields.netcdf import Options, Quantity
from seasalmon.fields.series import Field, Series, require_alike
from seasalmon.fields.time_axis import FIRST_TRUE_YEAR, Times, Unreadable, Years
from seasalmon.fields.warming import check_ranges
from seasalmon.habitat.model import Scenario, ensemble, missed_warming, model_warming
from seasalmon.habitat.wording import years_text
from seasalmon.tables import Column, Folder, Table, fold
from seasalmon.tables.folder import faulty_rows

LEAST_WARMING, MOST_WARMING = -10, 20
WIDER_DEGREES = 15  # than the field, a map of warming is read: another method has other regions
LONGEST_PERIOD_YEARS = 31
NORMAL_YEARS = 30  # of a model's past that are averaged, where the field's years are unknown
KM_A_DEGREE = 111.2
FILES = ("anomaly", "future", "historical")
BASELINE_YEARS = ("baseline_first_year", "baseline_last_year")
_SPARE = partial(Column, optional=True, missing=True)  # may be absent, or have blanks
_WARMING = partial(_SPARE, minimum=LEAST_WARMING, maximum=MOST_WARMING)
SCENARIOS = Table(
    "scenarios",
    (
        Column("scenario", "label"),
        Column("period", "label", optional=True, default=""),
        _SPARE("model", "label"),
        *(_WARMING(name) for name in ("warming", "low", "high")),
        *(_SPARE(name, "text") for name in FILES),
        *(_SPARE(name, "year") for name in BASELINE_YEARS),
    ),
    ("scenario", "period", "model", "future"),
    parts_only=False,
)


def on_grid(scenario: Scenario, grid: Grid) -> Scenario:
    """With each map of warming interpolated to the cells of `grid`."""
    if scenario.models:
        return ensemble([on_grid(model, grid) for model in scenario.models])
    if not scenario.source:
        return scenario
    own, months = scenario.source.grid, scenario.source.monthly_c
    return replace(scenario, change_c=np.stack([interpolate(month, own, grid) for month in months]))


def rebased(scenario: Scenario, field: Field, c_per_decade: float) -> Scenario | None:
    """The scenario as counted from the field's years; None if it is, or nobody can tell."""
    if not field.years or all(model.baseline in (None, field.years) for model in scenario.members):
        return None
    models = []
    for model in scenario.members:
        missed = missed_warming(field.years, model.baseline or field.years, c_per_decade)
        by_rate = replace(model, change_c=model.change_c + missed)
        models.append(on_grid(model.rebased, field.grid) if model.rebased else by_rate)
    return ensemble(models)


class Projections:
    """The files that the scenarios name. They are found first, since sst*.nc could match them."""

    def __init__(self, files: Folder, table: pd.DataFrame, options: dict[str, Options]) -> None:
        self.files, self.options = files, {fold(name): own for name, own in options.items()}
        self.paths: dict[str, list[Path]] = {}
        self.series: dict[tuple[str, Quantity], Series] = {}  # of the patterns that can be read
        self.periods: dict[tuple[Series, Years], str] = {}  # the first name that some years had
        table = table.reindex(columns=[column.name for column in SCENARIOS.columns])
        self.names = table.scenario.dropna().unique().tolist()
        table = table.drop(faulty_rows(files, "scenarios"), errors="ignore")
        for (row, column), pattern in table[list(FILES)].stack().dropna().items():
            self.find(pattern, "scenarios", row, column)
        _check_rows(files, table)
        self.rows = [*table.drop(faulty_rows(files, "scenarios"), errors="ignore").itertuples()]
        named = [path.stem.lower() for paths in self.paths.values() for path in paths]
        if "anomaly" not in named and files.has("anomaly", NETCDF):
            self.find("anomaly.nc", "settings", column="anomaly")
            own = {"scenario": "anomaly.nc", "period": "", "anomaly": "anomaly.nc"}
            self.rows += pd.DataFrame([own], columns=table.columns).itertuples()
            self.names.append("anomaly.nc")

    def find(
        self, pattern: str, table: str, row: int | None = None, column: str | None = None
    ) -> None:
        quantity: Quantity = "anomaly" if column == "anomaly" else "temperature"
        name = re.sub(r"(?i)\.(nc4?|cdf)$", "", pattern)
        wider = f"{pattern}*" if pattern.endswith(".nc") else pattern  # .nc4 too
        paths = self.paths[pattern] = self.files.paths(name, NETCDF, wider, optional=True)
        if not paths:
            fault = f'no NetCDF file of this folder is named "{pattern}"'
            remedy = "Put the files, or links to them, in the folder itself, and give their name"
            self.files.problem(table, fault, f"{remedy} or a pattern such as tos_*.nc", row, column)
        elif (pattern, quantity) not in self.series:
            options = self.options.get(fold(pattern), Options())
            with self._reported(pattern):
                self.series[pattern, quantity] = Series.of(paths, options, quantity)

    def _reported(self, pattern: str) -> AbstractContextManager[None]:
        return reported(self.files, self.paths[pattern], f'[files."{pattern}"]')

    def field(self, pattern: str, around: Box) -> Field | None:
        if series := self.series.get((pattern, "temperature")):
            with self._reported(pattern):
                return mean_field(self.files, series, around, series.options.years)
        return None

    def scenarios(self, field: Field | None, around: Box) -> list[Scenario]:
        """Rows of the same scenario and period are its climate models."""
        around = surrounding([field.grid.extent if field else around], WIDER_DEGREES)
        groups: dict[tuple[str, str], list[Scenario]] = {}
        for row in self.rows:
            years = [row.baseline_first_year, row.baseline_last_year]
            baseline = (int(min(years)), int(max(years))) if pd.notna(years).all() else None
            model = next((name for name in (row.model, row.future) if isinstance(name, str)), "")
            case = Scenario(
                row.scenario, row.period, row.warming, row.low, row.high, baseline, model
            )
            if series := self.series.get((row.anomaly, "anomaly")):
                with self._reported(row.anomaly):
                    case = replace(case, source=self._anomaly(series, row.period, around))
            elif all((name, "temperature") in self.series for name in (row.future, row.historical)):
                with self._reported(row.future):
                    case = self._differenced(case, row, field.years if field else None, around)
            if field and case.source:
                case = on_grid(case, field.grid)
                if series and _copies(np.asarray(case.change_c), field.monthly_c):
                    fault = "its map follows the baseline, so it holds a temperature, not a change"
                    remedy = "Supply future minus baseline, or name it as a scenario's future"
                    self.files.problem(series.name, fault, f"{remedy} beside its historical files")
            groups.setdefault((row.scenario, row.period), []).append(case)
        return [ensemble(models) for models in groups.values()]

    def _anomaly(self, series: Series, period: str, around: Box) -> Field:
        """A series of several years is averaged over the period, if it has any of its years."""
        years = series.options.years
        if series.times.months.nunique() > 12:
            first, last = self._years_of(period, series)
            if first <= series.times.years[1] and last >= series.times.years[0]:
                years = self._held(series, (first, last))
        return mean_field(self.files, series, around, years)

    def _differenced(self, case: Scenario, row: Any, own: Years | None, around: Box) -> Scenario:
        """Without stated years, the past is the model's years nearest to the field's `own`."""
        future, past = (self.series[name, "temperature"] for name in (row.future, row.historical))
        require_alike([past.first, future.first], "Use the future and the past of one model run")
        period = self._years_of(case.period, future)
        nearest = past.times.climatology or _nearest(past.times.years, own)
        if future.times.years[0] == past.times.years[1] + 1 and not future.times.climatology:
            # A recent baseline runs on into the scenario.
            past = Series([*past.parts, *future.parts], past.options)
        past.layout = future.layout
        own = own if own and not _lacking(past.times, own) else None
        baseline = case.baseline or past.options.years or own or nearest
        if FIRST_TRUE_YEAR < period[1] <= baseline[1]:
            fault = f"{years_text(period)} is no later than the baseline, {years_text(baseline)}"
            remedy = "In scenarios.csv, check the files, the period and the baseline's years"
            raise Unreadable(fault, remedy)
        later = mean_field(self.files, future, around, self._held(future, period), 1)

        def counted_from(years: Years) -> Scenario:
            earlier = mean_field(self.files, past, around, self._held(past, years), 1)
            change = _to_the_coast(model_warming(later.monthly_c, earlier.monthly_c), later.grid)
            warming = replace(later, monthly_c=change, months=later.months & earlier.months)
            dated = earlier.years or case.baseline
            return replace(case, source=warming, baseline=dated, is_differenced=True)

        with self._reported(row.historical):
            from_own = counted_from(own) if own and own != baseline else None
            case = replace(counted_from(baseline), rebased=from_own)
        if later.years and case.baseline:
            self.files.notice(
                f'The warming of "{case.label}" is the mean of {years_text(later.years)} in '
                f"{future.name} less that of {years_text(case.baseline)}."
            )
        return case

    def _years_of(self, period: str, series: Series) -> Years:
        if not (years := series.options.years or _period(period, series.times.years)):
            fault = f'the period "{period}" does not say which years of these files to use'
            raise Unreadable(fault, "In scenarios.csv, write the period as 2041-2060")
        if (other := self.periods.setdefault((series, years), period)) != period:
            same = f'both "{other}" and "{period}" are the mean of {years_text(years)}'
            self.files.caution(f"{series.name}: {same}.")
        return years

    def _held(self, series: Series, years: Years) -> Years | None:
        """The part of a period that the files hold; None for all of an undated climatology."""
        lacking = _lacking(series.times, years)
        held = [year for year in range(years[0], years[1] + 1) if year not in lacking]
        lack = f"these files lack {span(lacking)}"
        if not (held or series.times.is_undated):
            remedy = "Add those years, or change the period or baseline years in scenarios.csv"
            raise Unreadable(lack, remedy)
        if held and lacking:
            self.files.caution(f"{series.name}: a period's mean rests on part of it, since {lack}.")
        return (held[0], held[-1]) if held else None


def _check_rows(files: Folder, table: pd.DataFrame) -> None:
    has, refuse = table.notna(), partial(files.refuse_rows, "scenarios")
    for one, other in [("future", "historical"), ("low", "high"), BASELINE_YEARS]:
        fault = f"only one of {one} and {other} is given"
        refuse(table[has[one] != has[other]], fault, "Give both or neither", f"{one} + {other}")
    ways = has[["warming", "anomaly", "future"]].sum(axis=1)
    fault = "a scenario needs a warming, an anomaly or a future"
    refuse(table[ways != 1], fault, "Fill in one of them, and leave the others blank", "warming")
    is_shared = table.duplicated(["scenario", "period"], keep=False)
    check_ranges(files, table, is_shared | has.anomaly | has.future)


def _period(label: str, held: Years) -> Years | None:
    """The years that a label such as 2046-2055 or 2050s names, or else those of short files."""
    if named := re.search(r"(\d{4})\s*(?:[-–—_/]|to)\s*(\d{4}|\d\d)\b", label):
        first, last = int(named[1]), int(named[2])
        last = last if len(named[2]) == 4 else first + (last - first) % 100
        return min(first, last), max(first, last)
    if named := re.search(r"(\d{3})0'?s", label):
        return 10 * int(named[1]), 10 * int(named[1]) + 9
    year = re.search(r"\b\d{4}\b", label)
    if year and held[0] >= FIRST_TRUE_YEAR and not held[0] <= int(year[0]) <= held[1]:
        return int(year[0]), int(year[0])  # which the files will be found to lack
    return None if label and held[1] - held[0] >= LONGEST_PERIOD_YEARS else held


def _nearest(held: Years, wanted: Years | None) -> Years:
    """A period as long as that wanted, and as near to it as the years held allow."""
    first, last = wanted or (held[1] - NORMAL_YEARS + 1, held[1])
    start = max(min(first, held[1] - (last - first)), held[0])
    return start, min(start + last - first, held[1])


def _lacking(times: Times, years: Years) -> set[int]:
    """Those of `years` that cannot be averaged. A climatology gives all of its own, or none."""
    wanted = set(range(years[0], years[1] + 1))
    if times.climatology:
        return set() if times.climatology == years else wanted
    return wanted - set(times.dates.year)


def _to_the_coast(change: np.ndarray, grid: Grid) -> np.ndarray:
    """A model's coast is coarse, so its land takes the warming of sea within two of its cells."""
    cell = np.sqrt(grid.native_km2) / KM_A_DEGREE if grid.native_km2 else max(grid.step)
    for month in change:
        distance, nearest = ndimage.distance_transform_edt(np.isnan(month), grid.step, True, True)
        month[:] = np.where(distance <= 2 * cell, month[*nearest], np.nan)
    return change


def _copies(change: np.ndarray, baseline: np.ndarray) -> bool:
    """Whether taking the baseline from a supposed change removes most of its pattern.

    In cold seas a future temperature is small enough to pass for a warming.
    """
    every = 1 + max(change.shape) // 200
    change, baseline = change[:, ::every, ::every], baseline[:, ::every, ::every]
    both = np.ma.masked_invalid([change + 0 * baseline, change - baseline]).mean(axis=1)
    return bool(both[1].var() < both[0].var() / 4)
