"""Warming by region and month, from a table or from the habitat method's scenarios."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import listing, span
from seasalmon.fields.folder import reported
from seasalmon.fields.grid import Box
from seasalmon.fields.warming import check_ranges, regional_warming
from seasalmon.growth.schemas import SCENARIOS
from seasalmon.tables import Folder

KEY = ["scenario", "period"]
LEVELS = {"low": "low", "warming": "central", "high": "high"}


class Warming(NamedTuple):
    scenario: str
    period: str
    model: str
    level: str
    degrees_c: np.ndarray  # (month, region); NaN where the table gives none


def read_scenarios(
    folder: Folder, regions: list[str], habitat: Result | None, boxes: dict[str, Box]
) -> pd.DataFrame:
    """The habitat method's scenarios, then those of the table that have other names."""
    columns = [column.name for column in SCENARIOS.columns]
    table = pd.DataFrame(folder.optional(SCENARIOS)).reindex(columns=columns)
    table["model"] = table.model.astype("string").fillna("")
    check_ranges(folder, table, table.groupby(KEY).model.transform("nunique") > 1)
    if unused := sorted(set(table.region.dropna()) - set(regions)):
        # A misspelt region would quietly get the warming of the rows that name none.
        tell = folder.caution if table.region.isna().any() else folder.notice
        tell(f"{folder.files['scenarios'].name}: no stage uses {listing(unused)}.")
    for case in warmings(table, regions) if folder.is_sound("scenarios") else []:
        months, places = np.nonzero(np.isnan(case.degrees_c))
        if len(months):
            where = listing(dict.fromkeys(regions[place] for place in places))
            when = f" in month {span(months + 1)}" if len(set(months)) < 12 else ""
            name = " ".join(filter(None, [case.scenario, case.period, case.model]))
            fault = f"{name} has no {case.level} warming for {where}{when}"
            remedy = "Add it, with the stages' names for regions; a blank region or month means all"
            folder.problem("scenarios", fault, remedy)
    if habitat is not None and boxes:
        with reported(folder):
            shared = regional_warming(habitat, boxes).reindex(columns=columns)
            same = pd.MultiIndex.from_frame(table[KEY]).isin(list(shared[KEY].itertuples(False)))
            if same.any():
                names = listing(table.scenario[same].unique())
                folder.notice(f"For {names}, the habitat method's warming replaces the table's.")
            table = pd.concat([shared, table[~same]]) if (~same).any() else shared
    return table


def warmings(table: pd.DataFrame, regions: list[str]) -> list[Warming]:
    """Each scenario's low, central and high warming. A row that names more overrides others."""
    found = []
    for (scenario, period, model), rows in table.groupby([*KEY, "model"], sort=False):
        rows = rows.reindex(columns=["region", "month", *LEVELS])
        rows = rows.iloc[np.lexsort([rows.month.notna(), rows.region.notna()])]
        degrees_c = np.full((12, len(regions), len(LEVELS)), np.nan)
        for region, month, *values in rows.itertuples(index=False):
            months = slice(None) if pd.isna(month) else int(month) - 1
            degrees_c[months, [pd.isna(region) or region == name for name in regions]] = values
        for level, degrees in zip(LEVELS.values(), np.moveaxis(degrees_c, 2, 0), strict=True):
            if level == "central" or np.isfinite(degrees).any():
                found.append(Warming(scenario, period, model, level, degrees))
    return found
