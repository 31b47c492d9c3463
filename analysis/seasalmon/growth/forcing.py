"""Reading the sea: a user's own temperature and prey, or the tables that drive NEMURO."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from seasalmon.core.text import count, listing, span
from seasalmon.growth import dates, nemuro
from seasalmon.growth.ocean import Ecosystem, Series
from seasalmon.growth.schemas import (
    DEEP_WATER,
    MIXED_LAYER,
    OLDEST_DAYS,
    TEMPERATURE,
    UNNAMED,
    Settings,
)
from seasalmon.growth.stock import PLAIN_YEAR
from seasalmon.tables import Folder, Table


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
    if stages is None or not dates.is_numbered(table):
        table = table.assign(when=dates.dated(folder, name, table, settings.date_order))
    elif not folder.problems:  # the stages must be sound
        table = table.assign(when=dates.numbered(folder, table, stages))
    if not folder.problems:
        dates.readings(folder, name, table)
    return tables | {name: table}


def assemble(
    folder: Folder,
    tables: dict[str, pd.DataFrame],
    settings: Settings,
    regions: list[str],
    constants: Mapping[str, float],
) -> tuple[Series, Series | Ecosystem]:
    """Temperature, and either the prey or the model that supplies it, from faultless tables."""
    table = next(iter(tables.values()))
    is_numbered = dates.is_numbered(table)
    years = table.when.str[:4].astype(int).loc[lambda year: year > 0].tolist()
    one_life = is_numbered or not years
    years = years or [PLAIN_YEAR - 1, PLAIN_YEAR + OLDEST_DAYS // 365 + 1]

    def read(column: str, what: str) -> Series:
        rows = table.reindex(columns=["when", "region", column])
        rows = rows.dropna() if rows[column].notna().any() else rows.head(1)
        in_every_year = rows.when.str.startswith(dates.EVERY_YEAR)
        if is_climatology := bool(in_every_year.all()):
            folder.notice(f"The {what} is a climatology: its months are repeated in every year.")
            rows = rows.merge(pd.DataFrame({"year": range(min(years), max(years) + 1)}), "cross")
            rows["when"] = rows.year.astype(str) + rows.when.str[4:]
        elif in_every_year.any():
            fault = f"the {what} has both dated values and months of a climatology"
            folder.stop("forcing", fault, "Keep one of the two")
        given = _means(rows, column, regions)
        step = "month" if len(given.index[0]) == len("1995-07") else "day"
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
        return Series(
            np.datetime64(whole.index[0]), whole.to_numpy(float), one_life, is_climatology
        )

    temperature = read("temperature_c", "temperature")
    if MIXED_LAYER.name not in tables:
        return temperature, read("prey_g_m3", "prey")
    _check_unbroken(folder, temperature, regions)
    return temperature, Ecosystem(
        nemuro.Plankton(**{name: constants[name] for name in nemuro.Plankton._fields}),
        _boxes(folder, tables[MIXED_LAYER.name], tables[DEEP_WATER.name], regions),
        settings.spin_up_years,
        settings.steps_per_day,
    )


def _by_region(folder: Folder, name: str, table: pd.DataFrame, regions: list[str]) -> pd.DataFrame:
    """The rows of the stages' regions. One region need not be named."""
    if table.empty or not regions:
        return table.assign(region=table.get("region", UNNAMED))
    if "region" not in table or (regions == [UNNAMED] and table.region.nunique() == 1):
        if len(regions) > 1 and not dates.is_numbered(table):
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
    return table


def _means(table: pd.DataFrame, column: str, regions: list[str]) -> pd.DataFrame:
    """By region, on every day or month from the first to the last."""
    means = table.groupby(["when", "region"])[column].mean().unstack()
    first, last = map(np.datetime64, means.index[[0, -1]])
    return means.reindex(np.arange(first, last + 1).astype(str), columns=regions)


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
