"""Reading the sea: a user's own temperature and prey, or the tables that drive NEMURO."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime

import numpy as np
import pandas as pd

from seasalmon.core.text import count, listing, span
from seasalmon.growth import nemuro, schemas
from seasalmon.growth.ocean import Ecosystem, Series, Supply
from seasalmon.growth.schemas import DEEP_WATER, MIXED_LAYER, TEMPERATURE, UNNAMED, Settings
from seasalmon.growth.stock import PLAIN_YEAR
from seasalmon.tables import Folder, Table
from seasalmon.tables.faults import advice

EVERY_YEAR = "0000"  # the year of a climatology's months
_DATE_FORMS = {None: "%Y-%m-%d", "day-month-year": "%d-%m-%Y", "month-day-year": "%m-%d-%Y"}
_TIME = r"[ T]\d\d?:\d\d.*"
_MONTHLY_STAMPS = (["01"], ["14", "15", "16"])  # days of the month
_PLACE = r"(?i)site|station|logger|sensor|serial|depth|tag|fish"


def read_tables(
    folder: Folder,
    series: Table,
    settings: Settings,
    regions: list[str],
    with_nemuro: bool,
    stages: pd.DataFrame | None = None,
) -> dict[str, pd.DataFrame]:
    """By name. The first is the series, whose days or months are put in a column `when`."""
    needed = [series, MIXED_LAYER, DEEP_WATER] if with_nemuro else [series]
    tables = {s.name: _by_region(folder, s.name, folder.table(s), regions) for s in needed}
    name, table = series.name, tables[series.name]
    if table.empty:
        return tables
    if not (with_nemuro or "prey_g_m3" in table) and settings.feeding_level is None:
        remedy = "Add it, or set a constant feeding_level in settings.toml"
        folder.problem(name, 'there is no column "prey_g_m3"', remedy)
    if "time" in table and not {"date", "year", "day", "age_days"} & set(table):
        table = table.rename(columns={"time": "date"})
    if stages is None or not _is_numbered(table):
        table = table.assign(when=_dated(folder, name, table, settings.date_order))
    elif not folder.problems:  # the stages must be sound
        table = table.assign(when=_numbered(folder, table, stages))
    if not folder.problems:
        _check_readings(folder, name, table)
    return tables | {name: table}


def assemble(
    folder: Folder,
    tables: dict[str, pd.DataFrame],
    settings: Settings,
    regions: list[str],
    constants: Mapping[str, float],
) -> tuple[Series, Supply]:
    """Temperature, and either the prey or the model that supplies it, from faultless tables."""
    table = next(iter(tables.values()))
    is_numbered = _is_numbered(table)
    years = table.when.str[:4].astype(int).loc[lambda year: year > 0].tolist()
    one_life = is_numbered or not years
    years = years or [PLAIN_YEAR - 1, PLAIN_YEAR + schemas.OLDEST_DAYS // 365 + 1]

    def read(column: str, what: str) -> Series:
        rows = table[["when", "region", column]]
        rows = rows.dropna() if rows[column].notna().any() else rows.head(1)
        in_every_year = rows.when.str.startswith(EVERY_YEAR)
        if is_climatology := bool(in_every_year.all()):
            folder.notice(f"The {what} is a climatology: its months are repeated in every year.")
            rows = rows.merge(pd.DataFrame({"year": range(min(years), max(years) + 1)}), "cross")
            rows["when"] = rows.year.astype(str) + rows.when.str[4:]
        elif in_every_year.any():
            fault = f"the {what} has both dated values and months of a climatology"
            folder.stop("forcing", fault, "Keep one of the two")
        given = rows.groupby(["when", "region"])[column].mean().unstack()
        first, last = map(np.datetime64, given.index[[0, -1]])
        given = given.reindex(np.arange(first, last + 1).astype(str), columns=regions)
        step = "month" if first.dtype == "datetime64[M]" else "day"
        if zeros := int((given == 0).to_numpy().sum()):
            folder.notice(
                f"The {what} is exactly 0 on {count(zeros, step)}. "
                "If that stands for no measurement, leave those cells blank."
            )
        longest = len(given) if is_numbered else settings.longest_filled_gap
        whole = given.apply(filled, args=(longest,))
        for region, added in (whole.notna() & given.isna()).items():
            if added.any() and not is_numbered:
                folder.notice(
                    f"The {what} of {region} was interpolated for {count(added.sum(), step)}, "
                    f"the first being {added.idxmax()}."
                )
        return Series(first, whole.to_numpy(float), one_life, is_climatology)

    temperature = read("temperature_c", "temperature")
    if MIXED_LAYER.name in tables:
        _check_unbroken(folder, temperature, regions)
        plankton = nemuro.Plankton(**{name: constants[name] for name in schemas.PLANKTON})
        boxes = _boxes(folder, tables[MIXED_LAYER.name], tables[DEEP_WATER.name], regions)
        ecosystem = Ecosystem(plankton, boxes, settings.spin_up_years, settings.steps_per_day)
        return temperature, ecosystem
    no_prey = Series(temperature.start, np.nan * temperature.values)
    return temperature, read("prey_g_m3", "prey") if "prey_g_m3" in table else no_prey


def _by_region(folder: Folder, name: str, table: pd.DataFrame, regions: list[str]) -> pd.DataFrame:
    """The rows of the stages' regions. One region need not be named."""
    if table.empty or not regions:
        return table.assign(region=table.get("region", UNNAMED))
    if "region" not in table or (regions == [UNNAMED] and table.region.nunique() == 1):
        if len(regions) > 1 and not _is_numbered(table):
            remedy = 'Add a column "region", or give every stage the same region'
            fault = f"no region is named, but the stages have {listing(regions)}"
            folder.problem(name, fault, remedy)
        return pd.concat(table.assign(region=region) for region in regions)
    present = list(table.region.unique())
    if absent := [region for region in regions if region not in present]:
        fault = f"there are no rows for {listing(absent)}, only for {listing(present)}"
        remedy = "Give rows for each region, with the same names here and in the stages"
        folder.problem(name, fault, remedy, column="region")
    elif unused := [region for region in present if region not in regions]:
        folder.notice(f"{folder.files[name].name}: no stage uses {listing(unused)}.")
    return table[table.region.isin(regions)]


def _is_numbered(table: pd.DataFrame) -> bool:
    """Whether the rows are the days of one life, in no particular year."""
    return ("day" in table or "age_days" in table) and not {"date", "year", "month"} & set(table)


def _dated(folder: Folder, name: str, table: pd.DataFrame, order: str | None) -> pd.Series:
    """Each row's day or month in ISO form."""
    days = [column for column in ("day_of_year", "day") if column in table]
    if "date" in table:
        column, texts = "date", table.date
    elif "year" in table and "month" in table and days != ["day_of_year"]:
        parts = table[[part for part in ("year", "month", "day") if part in table]].astype(str)
        column, texts = parts.columns[-1], parts.year.str.cat(parts.iloc[:, 1:], sep="-")
    elif "year" in table and days:
        column, texts = days[0], table.year.astype(str) + " day " + table[days[0]].astype(str)
        folder.notice(f'{folder.files[name].name}: "{column}" was read as the day of the year.')
    elif "month" in table and not days:
        column, texts = "month", f"{EVERY_YEAR}-" + table.month.astype(str)
    else:
        remedy = 'Add a column "date", or "year" with "month" or "day_of_year"'
        folder.problem(name, "nothing says in which year and season each row applies", remedy)
        return pd.Series(dtype=str)
    dates = texts.map(lambda text: _iso_date(text, order))
    for row, text in texts[dates == ""].items():
        remedy = "Correct it, writing a date as 1995-07-31 and a month as 1995-07"
        if not order and any(_iso_date(text, other) for other in _DATE_FORMS):
            remedy = 'In settings.toml, set date_order to "day-month-year" or "month-day-year"'
        folder.problem(name, f'"{text}" is not a date that reads one way', remedy, row, column)
    if len({len(when) for when in dates if when and not when.startswith(EVERY_YEAR)}) > 1:
        folder.problem(name, "days and months are mixed", "Give all daily or all monthly values")
    elif any(dates.str[8:].isin(days).all() for days in _MONTHLY_STAMPS):
        # Spreadsheets turn 1995-07 into 1995-07-01.
        folder.notice(f"{folder.files[name].name}: one date a month was read as a monthly mean.")
        return dates.str[:7]
    return dates


def _iso_date(text: str, order: str | None) -> str:
    """1995-07-31 or 1995-07; empty for anything that is not a date in a form allowed."""
    text = re.sub(_TIME, "", text)
    # 1995.5 is not taken for a month: it may be a decimal year.
    if month := re.fullmatch(rf"({EVERY_YEAR}|[12]\d{{3}})[-/](0?[1-9]|1[0-2])", text):
        return f"{month[1]}-{month[2]:0>2}"
    for form in (_DATE_FORMS[None], _DATE_FORMS[order], "%Y day %j"):
        with suppress(ValueError):
            day = datetime.strptime(re.sub("[/.]", "-", text), form).date()
            if 1000 <= day.year < 3000 and str(day.year) in text:  # day 366 may run into the next
                return day.isoformat()
    return ""


def _numbered(folder: Folder, table: pd.DataFrame, stages: pd.DataFrame) -> pd.Series:
    """Nominal dates for days of the simulation, from 0 or 1, or for ages in days."""
    first, column = stages.iloc[0], "age_days" if "age_days" in table else "day"
    origin = first.first_age_days if column == "age_days" else min(table.day.min(), 1)
    last, given = origin + stages.last_age_days.max() - first.first_age_days, table[column]
    if given.min() > origin or given.max() < last:
        fault = f"the days are {given.min()} to {given.max()}, but the stages {origin} to {last}"
        remedy = 'Cover those days; or, if these are days of the year, add a column "year"'
        folder.problem("forcing", fault, remedy, column=column)
    start = date(PLAIN_YEAR, int(first.first_month), int(first.first_day))
    folder.notice(
        f"{folder.files['forcing'].name} has no dates: {column} {origin} was taken as the first "
        f"day of the first stage, {start.day} {start:%B}, and values are interpolated between "
        f"rows. Years in the output are nominal, counted from a start in {PLAIN_YEAR}."
    )
    return pd.Series((np.datetime64(start) + (given - origin).to_numpy()).astype(str), table.index)


def _check_readings(folder: Folder, name: str, table: pd.DataFrame) -> None:
    """Rows may share a day only if their times of day tell them apart."""
    texts = table.reindex(columns=["date", "time"]).astype("string").fillna("")
    rows = table.assign(time=texts.date.str.extract(f"({_TIME})")[0].fillna("") + texts.time)
    for row, when in rows.when[rows.duplicated(["region", "when", "time"])].items():
        remedy = "Delete one if it is a copy, or give each reading's time of day"
        folder.problem(name, f"{when} is repeated for this region", remedy, row)
    if (counts := rows.groupby(["region", "when"]).temperature_c.count()).max() > 1:
        folder.notice(
            f"{folder.files[name].name}: the readings of each date were averaged, with equal "
            f"weight (fewest on a date: {counts.min()}; most: {counts.max()})."
        )
        for heading, cells in folder.unused(name).items():
            if re.search(_PLACE, str(heading)) and cells.nunique() > 1:
                keep = advice(name, "keep", {heading: cells.iloc[0]})
                folder.caution(f'The averages mix several "{heading}"; to choose, set {keep}.')


def gap_lengths(values: pd.Series) -> pd.Series:
    """For each missing value between two known ones, the length of its gap; else 0."""
    inside = values.isna() & values.interpolate(limit_area="inside").notna()
    return inside.groupby(values.notna().cumsum()).transform("sum").where(inside, 0)


def filled(values: pd.Series, longest: int) -> pd.Series:
    """With straight lines drawn across gaps of up to `longest` steps."""
    return values.interpolate(limit_area="inside").mask(gap_lengths(values) > longest)


def _check_unbroken(folder: Folder, temperature: Series, regions: list[str]) -> None:
    """NEMURO cannot step over a gap, and needs a whole year to spin up on."""
    for region, column in zip(regions, temperature.values.T, strict=True):
        if (gaps := gap_lengths(pd.Series(column))).any():
            months = listing(temperature.dates[gaps.to_numpy() > 0], most=4)
            fault = f"{region} has no temperature for {months}, and NEMURO needs every month"
            remedy = f"Add the values, or set longest_filled_gap = {gaps.max()} in settings.toml"
            folder.problem(TEMPERATURE.name, fault, remedy)
        if (months_known := np.isfinite(column).sum()) < 12:
            fault = f"{region} has only {count(months_known, 'month')}"
            folder.problem(TEMPERATURE.name, fault, "Give NEMURO at least twelve")


def _boxes(
    folder: Folder, layer: pd.DataFrame, deep: pd.DataFrame, regions: list[str]
) -> dict[str, nemuro.Box]:
    found, water = {}, deep.set_index("region")[["nitrate_umol_l", "silicate_umol_l"]]
    for region in regions:
        year = layer[layer.region == region].sort_values("month")
        if absent := set(range(1, 13)) - set(year.month):
            fault = f"{region} lacks month {span(absent)}"
            folder.problem(MIXED_LAYER.name, fault, "Give all twelve months", column="month")
        depth_m, light = year.depth_m.to_numpy(), year.shortwave_w_m2.to_numpy()
        found[region] = nemuro.Box(depth_m, light, *water.loc[region])
    return found
