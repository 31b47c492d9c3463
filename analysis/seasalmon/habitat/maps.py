"""What the maps show, as plain arrays and values."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from seasalmon.fields.grid import surrounding
from seasalmon.fields.series import Field
from seasalmon.habitat.inputs import Inputs
from seasalmon.habitat.model import Band, Scenario
from seasalmon.habitat.passages import Journey
from seasalmon.habitat.route import shortest_path

MOST_BANDS, MOST_ROUTES = 3, 6
MOST_COLUMNS = 800  # a finer grid is thinned to what a page can show
MARGIN_DEGREES, CLOSE_DEGREES = 5, 10
TOO_COLD, SUITABLE, TOO_WARM, UNKNOWN = range(4)


def mapped_bands(inputs: Inputs) -> list[Band]:
    uses = Counter(region.band for region in inputs.regions)
    return [band for band, _ in uses.most_common(MOST_BANDS)]


def map_arrays(field: Field, bands: list[Band], cases: list[Scenario]) -> dict[str, np.ndarray]:
    """Each cell's class as (case, band, latitude, longitude), and where several models agree."""
    grid, every = field.grid, _every(field)
    arrays = {
        "classes": np.array([[_classes(field, band, case) for band in bands] for case in cases]),
        "latitude_edges": np.r_[grid.latitude_edges[:-1:every], grid.extent.north],
        "longitude_edges": np.r_[grid.longitude_edges[:-1:every], grid.extent.east],
    }
    if models := next((case.models for case in cases if case.models), None):
        each = np.array([[_classes(field, band, model) for band in bands] for model in models])
        is_unknown = (each == UNKNOWN).any(axis=0)
        arrays["agreement"] = np.where(is_unknown, np.nan, (each == SUITABLE).mean(axis=0))
    return arrays


def _every(field: Field) -> int:
    return math.ceil(max(field.monthly_c.shape) / MOST_COLUMNS)


def _classes(field: Field, band: Band, case: Scenario) -> np.ndarray:
    shape, every = field.monthly_c.shape[1:], _every(field)
    index = np.arange(math.prod(shape)).reshape(shape)[::every, ::every]
    sst = band.mean(field.monthly_c[:, ::every, ::every]) + case.change(band, index)
    tests = [np.isnan(sst), band.margin(sst) >= 0, sst > band.max_temperature]
    return np.select(tests, [UNKNOWN, SUITABLE, TOO_WARM], TOO_COLD).astype(np.int8)


def map_facts(inputs: Inputs, bands: list[Band], cases: list[Scenario]) -> dict[str, Any]:
    held, middle = inputs.field.grid.extent, inputs.field.grid.longitude.mean()
    places = [region.box for region in inputs.regions] + [route.home for route in inputs.routes]
    wanted = surrounding(places, MARGIN_DEGREES).near(middle)
    return {
        "map_extent": [
            np.clip([wanted.south, wanted.north], held.south, held.north).tolist(),
            np.clip([wanted.west, wanted.east], held.west, held.east).tolist(),
        ],
        "map_cases": [case.label for case in cases],
        "map_ensemble": next((case.label for case in cases if case.models), None),
        "map_bands": [f"{band.season}, {band.limits} °C" for band in bands],
        "map_regions": [
            {"number": number, "name": region.name, "column": bands.index(region.band)}
            | vars(region.box)
            for number, region in enumerate(inputs.regions, 1)
            if region.band in bands
        ],
        "map_homes": [],  # chapters of format 1 ask; the figure of routes shows the homes
    }


def close_view(
    field: Field, journeys: list[Journey], cases: list[Scenario]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The first route and its neighbours of the same season and band, with the paths when open."""
    if not journeys:
        return {}, {}
    first, middle = journeys[0].route, field.grid.longitude.mean()
    near, routes = surrounding([first.home], CLOSE_DEGREES), []
    for journey in journeys:
        route, home = journey.route, journey.route.home.near(middle)
        if route.band == first.band and near.holds(*np.array([home.south, home.west])):
            states = [journey.under(case).state for case in cases]
            paths: list[Any] = [
                shortest_path(route, journey.sea, *journey.temperatures(case)).tolist()
                if state == journey.under(replace(case, models=())).state == "open"
                else [[], []]
                for case, state in zip(cases, states, strict=True)
            ]
            place = {"name": route.name, "home": [home.west, home.south]}
            routes.append(place | {"states": states, "paths": paths})
    band, ground = f"{first.band.season}, {first.band.limits} °C", vars(first.ground.box)
    facts = {"routes": routes[:MOST_ROUTES], "band": band, "ground": {first.ground.name: ground}}
    return facts, {"route_classes": np.array([_classes(field, first.band, c) for c in cases])}
