"""The scenarios' ranges, and their warming as the habitat method offers it to another method.

`facts["warming"]` has a row for each scenario and climate model. Its `warming` is a number of
degrees, or the name of an array (month, latitude, longitude) on the grid of `WARMING_AXES`.
"""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd

from seasalmon.core.result import Result
from seasalmon.fields.grid import Box, Grid, bundled_coast, weighted_mean
from seasalmon.fields.time_axis import Unreadable
from seasalmon.tables import Folder

WARMING_AXES = ("warming_latitude", "warming_longitude")
LEAST_SEA = 0.8  # the share of a region's sea in which a map must have a value


def check_ranges(files: Folder, table: pd.DataFrame, barred: pd.Series) -> None:
    """In a table of scenarios. The `barred` rows, of several models or of maps, may have none."""
    ranged = table[(table.low.notna() | table.high.notna()) & barred]
    fault = "a range goes only with the warming of one model, given in degrees"
    remedy = "Leave both blank: several models, a row for each, give their own range"
    files.refuse_rows("scenarios", ranged, fault, remedy, "low + high")
    outside = table.query("warming < low or warming > high")
    remedy = "Give low and high as warmings below and above it, not as distances from it"
    files.refuse_rows("scenarios", outside, "{warming:g} is outside its range", remedy, "warming")
    names = table.filter(["model", "future"]).astype("string").fillna("")
    is_named = names.ne("").any(axis=1)
    among_named = is_named.groupby([table.scenario, table.period]).transform("any")
    files.caution_rows(
        "scenarios",
        among_named & ~is_named,
        "no climate model is named, yet the warming counts as one more model in the median. If it "
        "is the models' mean, give it a scenario of its own; if not, name its model.",
    )


def regional_warming(result: Result, boxes: Mapping[str, Box]) -> pd.DataFrame:
    """By scenario, climate model, region and month, over each box's sea."""
    tables = []
    for row, (region, box) in product(result.facts["warming"], boxes.items()):
        if not np.isfinite(warming := _monthly(result, row["warming"], box)).all():
            raise Unreadable(
                f'the habitat scenario "{row["scenario"]}" lacks a warming for some month, or for '
                f'much of the sea, of "{region}" ({box})',
                "Give it files that cover every month there, and a region of its own nearby",
            )
        own = {"region": region, "month": range(1, 13), "warming": warming}
        tables.append(pd.DataFrame(row | own))
    return pd.concat(tables, ignore_index=True)


def _monthly(result: Result, warming: float | str, box: Box) -> np.ndarray:
    if not isinstance(warming, str):
        return np.full(12, warming)
    latitude, longitude = (result.arrays[name] for name in WARMING_AXES)
    sea_km2, all_km2 = bundled_coast().sea_within(Grid(latitude, longitude), box)
    maps, sea_km2 = result.arrays[warming].reshape(12, -1), sea_km2.ravel()
    is_enough = np.isfinite(maps) @ sea_km2 >= LEAST_SEA * all_km2
    return np.where(is_enough, weighted_mean(maps, sea_km2), np.nan)
