"""The tables that may stand beside the returns: spawners, covariates and official forecasts."""

from dataclasses import replace

import pandas as pd

from seasalmon.core.text import listing
from seasalmon.forecast.inputs import ages, stocks
from seasalmon.forecast.inputs.ages import AgeTable
from seasalmon.forecast.inputs.series import refuse_codes
from seasalmon.forecast.inputs.stocks import heading
from seasalmon.forecast.model import Age
from seasalmon.forecast.settings import ForecastSettings
from seasalmon.forecast.siblings import ALL_AGES, total_age
from seasalmon.tables import Column, Folder, fold
from seasalmon.tables.faults import advice

ENTRY_YEARS = ("ocean_entry_year", "marine_entry_year", "entry_year", "smolt_year")
OFFICIAL = ("official_forecasts", "published_forecasts", "agency_forecasts")
Tables = dict[str, AgeTable]  # by stock
Parts = dict[str, pd.DataFrame]  # a table's rows, by stock


def with_spawners(folder: Folder, name: str, header: list[str], tables: Tables) -> Tables:
    """From a column of spawners, or from a column for each stock."""
    year = heading(header, (*ages.BROOD_YEARS, "year", *ages.RETURN_YEARS)) or "brood_year"
    value = heading(header, ages.SPAWNERS)
    wide = {} if value else {s: spelt for s in tables if (spelt := heading(header, [s]))}
    counts = [Column(v, "count", missing=True) for v in wide.values() or [value or "spawners"]]
    table = folder.table(stocks.schema(name, header, [Column(year, "year")], counts))
    parts = dict.fromkeys(wide, table) or stocks.split(table)
    tables = dict(tables)
    for stock, rows in _matched(folder, name, parts, tables).items():
        own, spawners = tables[stock], rows.set_index(year)[wide.get(stock, counts[0].name)]
        tables[stock] = replace(own, spawners=spawners, beside=(*own.beside, name))
    return tables


def with_covariates(folder: Folder, header: list[str], tables: Tables) -> Tables:
    """By year of return, of brood or of ocean entry; for each stock, or for all of them."""
    name = "covariates"
    year = heading(header, (*ages.RETURN_YEARS, *ages.BROOD_YEARS, *ENTRY_YEARS))
    if year is None:
        say = advice(name, "columns", {"return_year": heading(header, ["year"]) or "..."})
        remedy = f"Write {say}, or put brood_year or ocean_entry_year there"
        folder.problem(name, "the year could be of return, of brood or of ocean entry", remedy)
        return tables
    other = [*stocks.STOCK_HEADINGS, *ages.YEARS, *ENTRY_YEARS]
    values = [text for text in header if text and fold(text) not in map(fold, other)]
    columns = [Column(text, missing=True) for text in values]
    table = folder.table(stocks.schema(name, header, [Column(year, "year")], columns))
    refuse_codes(folder, name, table[values])
    parts = stocks.split(table)
    if "" in parts:
        parts = dict.fromkeys(tables, table)
    tables = dict(tables)
    for stock, rows in _matched(folder, name, parts, tables).items():
        own, joined = tables[stock], {}
        for age in own.returns:
            years = rows[year].to_numpy() + _years_to_return(folder, year, age)
            joined[age] = (
                rows[values].set_axis(years).combine_first(own.covariates.get(age, pd.DataFrame()))
            )
        tables[stock] = replace(own, covariates=joined, beside=(*own.beside, name))
    return tables


def _years_to_return(folder: Folder, year: str, age: str) -> int:
    if heading([year], ages.RETURN_YEARS):
        return 0
    if heading([year], ages.BROOD_YEARS) and age != ALL_AGES:
        return int(total_age(age))
    if "." not in age:
        fault = "the ages of the returns do not tell how long after this year the fish return"
        folder.stop("covariates", fault, "Give the covariates by return_year", None, year)
    return Age.of(age).ocean


def official(folder: Folder, known: list[str], settings: ForecastSettings) -> Parts:
    """Each stock's past forecasts: forecaster, year and forecast."""
    if not (name := next(filter(folder.has, OFFICIAL), "")):
        return {}
    header = folder.header(name, ["forecast"])
    key = (
        Column("forecaster", "label", optional=True, aliases=("agency",), default="official"),
        Column("year", "year", aliases=ages.RETURN_YEARS),
    )
    forecast = Column("forecast", "count", missing=True, aliases=("official_forecast",))
    schema = replace(stocks.schema(name, header, key, [forecast]), parts_only=False)
    table = folder.table(schema).dropna(subset="forecast")
    # A column with a unit was converted to fish; any other is in the unit of the forecast.
    in_fish = stocks.has_unit(settings, name, "forecast") or not any(map(forecast.is_named, header))
    table.attrs = {"name": name, "in_fish": in_fish}
    parts = stocks.split(table, known[0])
    return _matched(folder, name, parts, dict.fromkeys(known), expected=False)


def _matched(folder: Folder, name: str, parts: Parts, known: dict, expected: bool = True) -> Parts:
    """The parts of a table, under the names that the returns give their stocks."""
    if len(parts) == len(known) == 1 and "" in (*parts, *known):
        return dict(zip(known, parts.values(), strict=True))
    found = {stock: parts[spelt] for stock in known if (spelt := heading(list(parts), [stock]))}
    if idle := [part or "a stock with no name" for part in parts if not heading([*found], [part])]:
        folder.notice(f"These rows of {name} match no stock and were not used: {listing(idle)}.")
    if expected and parts and (lacking := [stock for stock in known if stock not in found]):
        folder.caution(f"{name} has nothing for {listing(lacking)}. Check how they are spelt.")
    return found
