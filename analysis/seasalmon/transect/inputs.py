"""The test fishery's catch and effort by station, and the run by stock and age, long or wide."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.record import Record
from seasalmon.core.text import count, listing, number, span
from seasalmon.tables import YEAR, Column, Folder, FolderLike, Suspect, Table, parse_age
from seasalmon.tables.cells import BadCell, as_text, is_missing, whole_age
from seasalmon.tables.faults import advice
from seasalmon.tables.schema import EFFORT_HEADING
from seasalmon.tables.totals import caution_totals
from seasalmon.transect import slips
from seasalmon.transect.model import Season
from seasalmon.transect.settings import TransectSettings


def age_label(age: object) -> str:
    """One spelling for 1.2, age_12 and X12, and for 4 and "age 4". Any other name is kept."""
    whole = whole_age(age)
    try:
        return parse_age(age) if whole is None else str(whole)
    except BadCell:
        return str(age)


STATION = Column("station", minimum=-1e6, maximum=1e6)
EFFORT = Column("effort", minimum=0, maximum=1e12, missing=True, usual_factor=20)
STOCK = Column("stock", "label", aliases=("district",))
AGE = Column("age", "label", aliases=("age_class", "age_group"), respelt=age_label)
CATCH = Table(
    "catch",
    (YEAR, STATION, AGE, Column("catch", "count", missing=True), replace(EFFORT, optional=True)),
    key=("year", "station", "age"),
    wide=("station", "catch"),
    suspects=(Suspect(rf"{EFFORT_HEADING}|\b(days|hours|tows|hauls)\b", "effort", "effort"),),
)
# The model uses only each year's shares of the run, so any one unit will do.
RUN = Table(
    "run",
    (YEAR, STOCK, AGE, Column("run", "count", missing=True, aliases=("run_thousands",))),
    key=("year", "stock", "age"),
    wide=("stock", "run"),
)
EFFORTS = Table("effort", (YEAR, STATION, EFFORT), ("year", "station"), wide=("station", "effort"))
DUST = 1e-9  # of a year's run: a run reconstruction writes 1e-06 fish for none
MOST_STOCKS, MOST_CELLS, MOST_STORED_VALUES = 100, 5000, 100_000_000


@dataclass(frozen=True)
class Inputs:
    seasons: list[Season]  # by rising year
    settings: TransectSettings
    record: Record
    other_effort: list[Season] = field(default_factory=list)  # to be compared with the base case


def load(folder: FolderLike, **settings: Any) -> Inputs:
    """Read and check a data folder. Keywords override its settings.toml."""
    folder = Folder.of(folder, settings)
    chosen = folder.settings(TransectSettings)
    extra = chosen.tables["catch"].ignore if "catch" in chosen.tables else ()
    catch, run = _read(folder, CATCH, extra), _read(folder, RUN)
    effort, alternative = _read_effort(folder, "effort"), _read_effort(folder, "alternative_effort")
    if not folder.is_sound():  # a cell that could not be read would pass for a blank
        folder.stop_at_faults()
    catch, run = _leave_out(folder, catch, run, chosen)
    slips.check_percentages(folder, catch, run)
    caution_totals(folder, "catch", catch, "catch", ["age", "station"], "year")
    if run["stock"].nunique() <= MOST_STOCKS:  # more are refused below, and quickly
        slips.check_stocks(folder, run)
    name, effort = _base_effort(folder, catch, effort)
    fished = _without_idle(_observed(folder, CATCH, catch), effort)
    equal = _seasons(folder, fished, _observed(folder, RUN, run))
    seasons, others = _with_efforts(folder, equal, name, effort, alternative)
    _check_size(folder, seasons, chosen)
    return Inputs(seasons, chosen, folder.done(), others)


def _read(folder: Folder, schema: Table, extra: tuple[str, ...] = ()) -> pd.DataFrame:
    header = folder.header(schema.name, schema.headings)
    part, value = schema.columns[1], schema.columns[3]
    if part.is_in(header) and not AGE.is_in(header):
        columns = (YEAR, part, replace(AGE, kind="age"), *schema.columns[3:])
        schema = replace(schema, columns=columns, wide=("age", value.name))
    if not value.is_in(header):  # in a long table a blank year is a slip
        schema = replace(schema, ditto=("year",))
        if schema.wide == CATCH.wide:
            _check_station_headings(folder, ["extra" if h in extra else h for h in header])
    return folder.table(schema)


def _read_effort(folder: Folder, name: str) -> pd.DataFrame:
    """Empty if the folder has no such table."""
    table = folder.optional(replace(EFFORTS, name=name))
    return pd.DataFrame(columns=EFFORTS.headings) if table is None else table


def _check_station_headings(folder: Folder, header: list[str]) -> None:
    """A station passed over as an extra column would look like one that was not fished."""
    named = [place for place, heading in enumerate(header) if heading]
    for place in range(1, max(named, default=0) + 1):  # the first column may hold row names
        heading = header[place]
        looks_like_one = is_missing(heading) or re.search(r"\d|^#.*[!?]$", heading)
        if looks_like_one and not re.fullmatch(r"(?i)(station[ _]*|x)?[\d\W]*\d", heading):
            fault = f'column {place + 1} is headed "{heading}", which is not a station number'
            remedy = f"If it is no station, write {advice('catch', 'ignore', [heading])}"
            folder.problem("catch", fault, f"Head a station with its number alone. {remedy}")


def _leave_out(
    folder: Folder, catch: pd.DataFrame, run: pd.DataFrame, settings: TransectSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    ages = [folder.spelling("age", age_label(age)) for age in settings.leave_out_ages]
    stocks = [folder.spelling("stock", str(stock)) for stock in settings.leave_out_stocks]
    left_out: dict[str, Any] = {"year": settings.leave_out_years, "age": ages, "stock": stocks}
    for column, unwanted in left_out.items():
        present = {*catch.get(column, ()), *run[column]}
        if unknown := [value for value in unwanted if value not in present]:
            folder.notice(f"leave_out_{column}s names {listing(unknown)}, which no table has.")
        if known := [value for value in unwanted if value in present]:
            folder.notice(f"Left out by the settings: {column} {listing(known)}.")
        catch, run = (t[~t[column].isin(unwanted)] if column in t else t for t in (catch, run))
    return catch, run


def _base_effort(
    folder: Folder, catch: pd.DataFrame, effort: pd.DataFrame
) -> tuple[str, pd.DataFrame]:
    """The table that gives the base case's effort, with its name: its own, or else the catch."""
    if "effort" not in catch:
        return "effort", effort
    if folder.has("effort"):
        folder.caution("The effort table is used, and the catch table's column of effort is not.")
        return "effort", effort
    if (catch.groupby(level=0)["station"].nunique() > 1).any():
        fault = "one effort cannot serve the several stations of a row"
        remedy = "Add a table effort.csv, with the columns year, station and effort"
        folder.stop("catch", fault, remedy, None, "effort")
    return "catch", catch


def _without_idle(catch: pd.DataFrame, effort: pd.DataFrame) -> pd.DataFrame:
    """A station with an effort of 0 and no fish was not fished."""
    key = list(EFFORTS.key)
    idle = catch.set_index(key).index.isin(effort[effort["effort"] == 0].set_index(key).index)
    return catch[~idle | (catch.groupby(key)["catch"].transform("sum") > 0)]


def _observed(folder: Folder, schema: Table, table: pd.DataFrame) -> pd.DataFrame:
    """Blank at every age means not observed. Blank at some ages could mean 0 or unknown."""
    part, value = schema.key[1], schema.name
    any_filled = table.groupby(["year", part])[value].transform("count") > 0
    blank = table[any_filled & table[value].isna()]
    blank = blank.assign(name=blank[part].map(as_text))
    fault = part + " {name} in {year} is blank at age {age}, but not at every age"
    folder.refuse_rows(value, blank, fault, "Write 0 if there were no such fish", value)
    return table[any_filled].fillna({value: 0.0})


def _seasons(folder: Folder, catch: pd.DataFrame, run: pd.DataFrame) -> list[Season]:
    _check_ages(folder, catch, run)
    if unfished := set(run["year"]) - set(catch["year"]):
        folder.notice(f"The run of {span(unfished)} is not used, since there is no catch.")
    dust = run["run"] < DUST * run.groupby("year")["run"].transform("sum")
    run, seasons = run.assign(run=run["run"].mask(dust, 0.0)), []
    for year, caught in catch.groupby("year"):
        returned, faults_before = run[run["year"] == year], len(folder.problems)
        _check_year(folder, year, caught, returned)
        if len(folder.problems) == faults_before:
            seasons.append(_season(folder, year, caught, returned))
    for stock in sorted(set(run["stock"])):
        if absent := [season.year for season in seasons if stock not in season.stocks]:
            folder.notice(f"The stock {stock} has no run in {span(absent)}, and is left out there.")
    ages = [(age, s.year) for s in seasons for age in np.compress(~s.catch.any(axis=0), s.ages)]
    uncaught = pd.DataFrame(ages, columns=["age", "year"]).groupby("age")["year"]
    if named := listing((f"age {age} ({span(years)})" for age, years in uncaught), ""):
        folder.notice(f"In the run but not caught, so given a vulnerability of 0: {named}.")
    return seasons


def _check_ages(folder: Folder, catch: pd.DataFrame, run: pd.DataFrame) -> None:
    if catch.empty:
        folder.stop("catch", "no catch is left to fit", "Add some, or leave out less")
    if len(run) and not catch["age"].isin(run["age"]).any():
        ours, theirs = (listing(sorted(set(table["age"]))) for table in (catch, run))
        fault = f"the ages of the catch ({ours}) match none of the run's ({theirs})"
        remedy = "Use one system of ages in both tables; the total age of a 1.2 fish is 4"
        folder.stop("catch", fault, remedy, catch.index[0], "age")
    # A slip would found an age of its own.
    is_known = run["age"].isin(catch["age"]) | run["age"].str.fullmatch(r"\d(\.\d)?")
    fault = '"{age}" is neither an age nor an age group of the catch'
    remedy = "Correct it, or list it under leave_out_ages in settings.toml"
    folder.refuse_rows("run", run[~is_known].drop_duplicates("age"), fault, remedy, "age")


def _check_year(folder: Folder, year: int, catch: pd.DataFrame, run: pd.DataFrame) -> None:
    or_leave_out = "or list the year under leave_out_years in settings.toml"
    if catch["station"].nunique() == 1:
        fault = f"only station {catch['station'].iloc[0]:g} was fished in {year}"
        remedy = f"One station cannot locate a stock. Add the others, {or_leave_out}"
        folder.problem("catch", fault, remedy, catch.index[0], "station")
    if not catch["catch"].any():
        remedy = f"Correct the catch, {or_leave_out}"
        folder.problem("catch", f"no fish was caught in {year}", remedy, catch.index[0], "catch")
    if not run["run"].any():
        fault = f"no stock has a run in {year}, when the transect was fished"
        folder.problem("run", fault, f"Add that year's run, {or_leave_out}", None, "year")
    else:
        strays = catch[(catch["catch"] > 0) & ~catch["age"].isin(run["age"][run["run"] > 0])]
        fault = "age {age} was caught in {year} but is absent from every stock's run"
        remedy = "Correct the age or the run, or list it under leave_out_ages in settings.toml"
        folder.refuse_rows("catch", strays.drop_duplicates("age"), fault, remedy, "age")


def _season(folder: Folder, year: int, catch: pd.DataFrame, run: pd.DataFrame) -> Season:
    """Stations, ages and stocks are sorted, so that the order of rows changes nothing."""
    returned = run.pivot(index="stock", columns="age", values="run")
    returned = returned.loc[returned.sum(axis=1) > 0, returned.sum() > 0]
    caught = catch.pivot(index="station", columns="age", values="catch")
    caught = caught[caught.columns.intersection(returned.columns)]
    for name, table in [("catch", caught), ("run", returned)]:
        absent = table.isna().stack()
        cells = [f"{table.index.name} {as_text(x)} at age {age}" for x, age in absent.index[absent]]
        if cells:
            absences = f"The {name} of {year} has no row for {listing(cells, most=4)}"
            folder.notice(f"{absences}: taken as 0.")
    if len(empty := caught.index[caught.sum(axis=1) == 0]):
        folder.notice(
            f"In {year} a catch of 0 at station {listing(map(as_text, empty))} counts as evidence "
            "that no fish passed. Leave a station blank if it was not fished."
        )
    return Season(
        int(year),
        caught.index.to_numpy(float),
        tuple(returned.columns),
        tuple(returned.index),
        caught.reindex(columns=returned.columns).fillna(0).to_numpy(float),
        returned.fillna(0).to_numpy(float),
    )


def _with_efforts(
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
    given, found = table.dropna(subset="effort").drop_duplicates(EFFORTS.headings), []
    fault = "station {station:g} has more than one effort in {year}"
    remedy = "Give the station's effort for the whole season, the same at every age"
    folder.refuse_rows(name, given[given.duplicated(EFFORTS.key)], fault, remedy, "effort")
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


def _check_size(folder: Folder, seasons: list[Season], settings: TransectSettings) -> None:
    stocks = len({stock for season in seasons for stock in season.stocks})
    if stocks > MOST_STOCKS:
        fault = f"there are {stocks} stocks, and the limit is {MOST_STOCKS}"
        folder.problem("run", fault, "Pool them into groups", None, "stock")
    for season in seasons:
        if season.catch.size > MOST_CELLS:
            fault = f"{season.year} has more than {number(MOST_CELLS)} cells of station by age"
            folder.problem("catch", fault, "Pool neighbouring stations", None, "station")
    if 2 * stocks * len(seasons) * settings.runs * settings.particles > MOST_STORED_VALUES:
        fault = (
            f"the draws for {count(stocks, 'stock')} in {count(len(seasons), 'year')} would hold "
            f"more than {number(MOST_STORED_VALUES)} numbers"
        )
        folder.problem("settings", fault, "Lower particles or runs, or fit fewer years at once")
