"""Fishing effort by station: a column of the catch table, or a table of its own."""

from dataclasses import replace

import pandas as pd

from seasalmon.core.text import listing, span
from seasalmon.tables import YEAR, Column, Folder, Table
from seasalmon.transect.model import Season

STATION = Column("station", minimum=-1e6, maximum=1e6)
EFFORT = Column("effort", minimum=0, maximum=1e12, missing=True, usual_factor=20)
COLUMNS, KEY = (YEAR, STATION, EFFORT), ("year", "station")


def read(folder: Folder, name: str) -> pd.DataFrame:
    """Empty if the folder has no such table."""
    table = folder.optional(Table(name, COLUMNS, KEY, wide=("station", "effort")))
    return pd.DataFrame(columns=[*KEY, "effort"]) if table is None else table


def is_in_catch(folder: Folder, catch: pd.DataFrame) -> bool:
    """Whether the effort is to be taken from a column of the catch."""
    if "effort" in catch and folder.has("effort"):
        folder.caution("The effort table is used, and the catch table's column of effort is not.")
    elif "effort" in catch and (catch.groupby(level=0)["station"].nunique() > 1).any():
        fault = "one effort cannot serve the several stations of a row"
        remedy = "Add a table effort.csv, with the columns year, station and effort"
        folder.stop("catch", fault, remedy, None, "effort")
    return "effort" in catch and not folder.has("effort")


def without_idle(catch: pd.DataFrame, effort: pd.DataFrame) -> pd.DataFrame:
    """A station with an effort of 0 and no fish was not fished."""
    key = list(KEY)
    idle = catch.set_index(key).index.isin(effort[effort["effort"] == 0].set_index(key).index)
    return catch[~idle | (catch.groupby(key)["catch"].transform("sum") > 0)]


def apply(
    folder: Folder, equal: list[Season], name: str, effort: pd.DataFrame, alternative: pd.DataFrame
) -> tuple[list[Season], list[Season]]:
    """The seasons of the base case, and those to compare with it for their other effort."""
    fished = {season.year: season for season in _matched(folder, name, effort, equal)}
    assumed = [season for season in equal if season.year not in fished]
    if assumed:
        years = span(season.year for season in assumed)
        folder.notice(f"Every station is taken to have had the same fishing effort in {years}.")
    others = _matched(folder, "alternative_effort", alternative, assumed)
    others += [season for season in equal if season.year in fished]
    return [fished.get(season.year, season) for season in equal], others


def _matched(folder: Folder, name: str, table: pd.DataFrame, seasons: list[Season]) -> list[Season]:
    """The seasons for which the `table` of this name gives effort, with that effort."""
    given, found = table.dropna(subset="effort").drop_duplicates([*KEY, "effort"]), []
    fault = "station {station:g} has more than one effort in {year}"
    remedy = "Give the station's effort for the whole season, the same at every age"
    folder.refuse_rows(name, given[given.duplicated(KEY)], fault, remedy, "effort")
    for season in seasons:
        rows = given[given["year"] == season.year]
        stated = rows.groupby("station")["effort"].max()
        effort = stated.reindex(season.stations)
        if (effort > 0).all():
            found.append(replace(season, effort=effort.to_numpy(float)))
        elif len(rows):
            lacking = listing(f"{station:g}" for station in effort.index[~(effort > 0)])
            fault = f"station {lacking} has a catch record in {season.year}, but no effort above 0"
            if name == "alternative_effort":
                folder.caution(f"The alternative effort was not used: {fault}.")
            else:
                remedy = "Give its effort, or leave its catch blank if it was not fished"
                folder.problem(name, fault, remedy, rows.index[0], "effort")
        if len(unrecorded := stated.index[stated > 0].difference(season.stations)):
            folder.caution(
                f"Station {listing(f'{x:g}' for x in unrecorded)} has effort but no catch record "
                f"in {season.year}, and is left out. If it caught nothing, enter a catch of 0."
            )
    if unused := set(given["year"]) - {season.year for season in seasons}:
        folder.notice(f"{folder.files[name].name}: the effort of {span(unused)} is not used.")
    return found
