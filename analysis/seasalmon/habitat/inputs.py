"""What is read: a temperature field, regions, and optional scenarios and routes."""

import calendar
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field as Setting

from seasalmon.core.record import Record
from seasalmon.core.text import listing
from seasalmon.fields.folder import BOX, NETCDF, box_of, mean_field, reported
from seasalmon.fields.grid import Box, bundled_coast, surrounding
from seasalmon.fields.netcdf import Options, Reading
from seasalmon.fields.series import Field, Series
from seasalmon.habitat.model import Band, Region, Scenario
from seasalmon.habitat.route import DETOUR_DEGREES, Route, distance_to_sea_km
from seasalmon.habitat.scenarios import LEAST_WARMING, MOST_WARMING, SCENARIOS, Projections
from seasalmon.tables import Column, Folder, FolderLike, Table

MOST_ROWS = 200
MOST_HOME_DISTANCE_KM = 50


class HabitatSettings(Reading):
    warming: list[Annotated[float, Setting(ge=LEAST_WARMING, le=MOST_WARMING)]] = Setting(
        [0.0, 1.0, 2.0, 3.0, 4.0], min_length=1, max_length=1000
    )
    cells: Literal["whole", "clipped"] = "whole"
    main_scenario: str | None = None
    second_baseline: str | None = None
    warming_per_decade: float = Setting(0.1, ge=-1, le=1)  # in the past, where no model gives it
    files: dict[str, Options] = Setting({})  # how to read those of a name or pattern, but for sst


BAND = (
    *(Column(name, "month") for name in ("first_month", "last_month")),
    *(Column(name, minimum=-5, maximum=45) for name in ("min_temperature", "max_temperature")),
)
REGIONS = Table("regions", (Column("region", "label"), *BOX, *BAND), ("region",), parts_only=False)
HOME = (Column("latitude", minimum=-90, maximum=90), Column("longitude", minimum=-360, maximum=360))
ROUTES = Table(
    "routes",
    (Column("route", "label"), *HOME, Column("region", "label"), *BAND),
    ("route",),
    parts_only=False,
)


@dataclass(frozen=True)
class Inputs:
    record: Record
    settings: HabitatSettings
    field: Field
    regions: list[Region]
    routes: list[Route]
    scenarios: list[Scenario]
    second: Field | None = None  # another baseline, for comparison


def load(folder: FolderLike, **settings: Any) -> Inputs:
    """Read and check a data folder. Keywords override its settings.toml."""
    files = Folder.of(folder, settings)
    chosen = files.settings(HabitatSettings)
    # A code such as 0 for land is an ordinary value in the tables.
    files.missing_values = tuple(
        code for code in chosen.missing_values if isinstance(code, str) or not -5 <= code <= 45
    )
    regions = _regions(files)
    routes = _routes(files, regions) if files.has("routes") else {}
    boxes = [region.box for region in regions.values()] + [r.home for r in routes.values()]
    # Without a usable region a small window is read, so that the file's faults show too.
    around = surrounding(boxes or [Box(0, 0, 0, 0)], DETOUR_DEGREES)
    table = _rows(files, SCENARIOS) if files.has("scenarios") else pd.DataFrame()
    projections, field, second = Projections(files, table, chosen.files), None, None
    if name := chosen.second_baseline:
        projections.find(name, "settings")
    taken = [path for paths in projections.paths.values() for path in paths]
    paths = files.paths("sst", NETCDF, "sst*.nc*", but=taken, optional=True)
    if paths := paths or files.paths("sst", NETCDF):
        with reported(files, paths):
            field = mean_field(files, Series.of(paths, chosen, "temperature"), around, chosen.years)
            _check_on_grid(files, field, regions, routes)
    if name and (second := projections.field(name, around)):
        _check_on_grid(files, second, regions, {})
    scenarios = projections.scenarios(field, around)
    for warming in (m.source for scenario in scenarios for m in scenario.members if m.source):
        _check_on_grid(files, warming, regions, routes, is_warming=True)
    files.named("main_scenario", filter(None, [chosen.main_scenario]), projections.names)
    files.named("files", chosen.files, projections.paths)
    record = files.done()
    assert field
    return Inputs(record, chosen, field, [*regions.values()], [*routes.values()], scenarios, second)


def _rows(files: Folder, schema: Table) -> pd.DataFrame:
    table = files.table(schema)
    if len(table) > MOST_ROWS:
        fault = f"there are {len(table):,} rows, and the limit is {MOST_ROWS}"
        files.problem(schema.name, fault, "Split the assessment")
    return table.head(MOST_ROWS)


def _band(files: Folder, name: str, row: Any) -> Band:
    if row.min_temperature >= row.max_temperature:
        fault = f"{row.min_temperature:g} is not below max_temperature, {row.max_temperature:g}"
        files.problem(name, fault, "Give the colder limit first", row.Index, "min_temperature")
    return Band(row.first_month, row.last_month, row.min_temperature, row.max_temperature)


def _regions(files: Folder) -> dict[int, Region]:
    """By row of the file."""
    regions = {}
    for row in _rows(files, REGIONS).dropna().itertuples():
        band = _band(files, "regions", row)
        if box := box_of(files, "regions", row):
            regions[row.Index] = Region(row.region, box, band)
    return regions


def _routes(files: Folder, regions: dict[int, Region]) -> dict[int, Route]:
    grounds, routes = {region.name: region for region in regions.values()}, {}
    listed = set(files.tables["regions"][0].region) if "regions" in files.tables else set()
    for row in _rows(files, ROUTES).dropna().itertuples():
        band = _band(files, "routes", row)
        if listed and row.region not in listed:
            remedy = f"Name one of {listing(sorted(listed))}"
            files.problem("routes", f'"{row.region}" is not a region', remedy, row.Index, "region")
        if distance_to_sea_km(row.latitude, row.longitude, bundled_coast()) > MOST_HOME_DISTANCE_KM:
            fault = f"the home point is more than {MOST_HOME_DISTANCE_KM} km from the sea"
            remedy = "Give the river mouth; write 157°W as -157 or 203"
            files.problem("routes", fault, remedy, row.Index, "latitude + longitude")
        elif row.region in grounds:
            ground = grounds[row.region]
            routes[row.Index] = Route(row.route, row.latitude, row.longitude, band, ground)
    return routes


def _check_on_grid(
    files: Folder,
    field: Field,
    regions: dict[int, Region],
    routes: dict[int, Route],
    is_warming: bool = False,
) -> None:
    """Every region and home point must lie on the field, which must have their months."""
    users: list[Region | Route] = [*regions.values(), *routes.values()]
    absent = sorted({month for user in users for month in user.band.months} - field.months)
    notes = "".join(f"; {notice}" for notice in field.notices)
    if absent:
        needy = listing(f'"{user.name}"' for user in users if set(user.band.months) & set(absent))
        held = listing(calendar.month_abbr[month] for month in sorted(field.months))
        fault = (
            f"months are missing: the season of {needy} needs {_named(absent)}, but it has {held}"
        )
        files.problem(field.name, fault + notes, "Add them, or shorten the season")
    outside = f"is wholly or partly outside the grid of {field.name}, {field.file_extent}"
    for row, region in regions.items():
        place, band = f'"{region.name}" ({region.box})', region.band
        values = field.monthly_c[:, field.grid.centres_in(region.box)]
        if not field.grid.covers(region.box):
            fault, remedy = f"{place} {outside}", "Use a wider file, or a smaller region"
        elif values.size == 0 and not is_warming:
            fault, remedy = f"{place} holds no cell centre of {field.name}", "Use a finer file"
        elif values.size and not absent and np.isnan(band.mean(values)).all():
            empty = _named([month for month in band.months if np.isnan(values[month - 1]).all()])
            fault = f"no cell of {place} has a temperature in {empty}{notes}"
            remedy = f"If the region is at sea, supply those months there in {field.name}"
        else:
            continue
        files.problem("regions", fault, remedy, row)
    for row, route in routes.items():
        if not (is_warming or field.grid.covers(route.home)):
            files.problem("routes", f"the home point {outside}", "Use a wider file", row)


def _named(months: list[int]) -> str:
    return listing((calendar.month_name[month] for month in months), "all its months")
