"""Hauls, the areas of their strata, and an optional stock share, for one stock or several."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from seasalmon.core.record import Record
from seasalmon.core.text import listing, span
from seasalmon.survey.hauls import HAULS, STOCK, STOCK_HEADINGS, STRATUM, among, heading, read_hauls
from seasalmon.tables import (
    YEAR,
    Column,
    Folder,
    FolderLike,
    Section,
    Settings,
    Suspect,
    Table,
    fold,
)
from seasalmon.tables.faults import advice
from seasalmon.tables.schema import SD_HEADING

TOTAL, WHOLE_AREA = "Total", "Survey area"
MOST_STOCKS = 200
STRATA = Table(
    "strata",
    (replace(YEAR, optional=True), STRATUM, Column("area_km2", "positive")),
    key=("stock", "year", "stratum"),
)
STOCK_SHARES = Table(
    "stock_shares",
    (YEAR, Column("share", "share"), Column("sd", "share", optional=True, default=0.0)),
    key=("stock", "year"),
    suspects=(
        Suspect(SD_HEADING, "the share's error", "sd", "Give it as a standard deviation, sd"),
    ),
)


class StockSettings(Section):
    """What one stock may have of its own: [stocks."Chum"]."""

    catchability: float | None = Field(None, gt=0, le=5)
    catchability_cv: float | None = Field(None, ge=0, le=2)
    stock_share: float | None = Field(None, gt=0, le=1)
    stock_share_sd: float | None = Field(None, ge=0, lt=0.5)


class SurveySettings(Settings):
    catchability: float = Field(1.0, gt=0, le=5)
    catchability_cv: float = Field(0.0, ge=0, le=2)
    stock_share: float | None = Field(None, gt=0, le=1)
    stock_share_sd: float = Field(0.0, ge=0, lt=0.5)
    interval: float = Field(0.95, gt=0, lt=1)
    draws: int = Field(4000, ge=100, le=100_000)
    estimator: Literal["ratio", "mean"] = "ratio"
    measure: Literal["number", "weight"] | None = None  # where the hauls give both
    repeated_hauls: Literal["add", "separate"] | None = None
    stocks: dict[str, StockSettings] = Field(default_factory=dict)
    subtotals: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    not_in_total: tuple[str, ...] = ()


@dataclass(frozen=True)
class Inputs:
    hauls: pd.DataFrame  # year, stratum, catch, area_swept_km2; indexed by the file's rows
    strata: pd.DataFrame  # year, stratum, area_km2, for the years with hauls
    stock_shares: pd.DataFrame | None  # share and sd, indexed by year
    settings: SurveySettings
    record: Record
    unit: str = "fish"  # or kg
    stocks: dict[str, "Inputs"] = field(default_factory=dict)  # each alone, if the hauls name any
    totals: dict[str, list[str]] = field(default_factory=dict)  # the stocks that each sums


def load(folder: FolderLike, **settings: Any) -> Inputs:
    """Read and check a data folder. Keywords override its settings.toml."""
    folder = Folder.of(folder, settings)
    chosen = folder.settings(SurveySettings)
    folder.stack("hauls", "stock")
    by_stock = bool(heading(folder.header("hauls", HAULS.headings), STOCK_HEADINGS))
    folder.files.pop("hauls", None)  # the record lists inputs in the order in which they are read
    strata = _table(folder, STRATA, by_stock)
    hauls, unit = read_hauls(folder, strata, chosen.measure, chosen.repeated_hauls)
    has_shares = folder.has("stock_shares")
    shares = _table(folder, STOCK_SHARES, by_stock) if has_shares else pd.DataFrame()
    names = list(hauls["stock"].unique())
    if len(names) > MOST_STOCKS:
        remedy = f"Choose at most {MOST_STOCKS} with {advice('hauls', 'keep', {'stock': ['...']})}"
        folder.stop("hauls", f"there are {len(names):,} stocks", remedy)
    if hauls.empty or strata.empty:
        folder.stop_at_faults()
    hauls, strata = _with_strata(folder, hauls, strata)
    totals = _totals(folder, hauls, chosen)
    changes = {fold(name): own.model_dump(exclude_none=True) for name, own in chosen.stocks.items()}
    parts = {}
    for name, own in hauls.groupby("stock", sort=False):
        its = chosen.model_copy(update=changes.get(fold(name)))
        parts[name] = own, _areas(folder, own, strata), _stock_shares(folder, own, shares, its), its
    if odd := set(shares.get("stock", ())) - set(names):
        folder.caution(f"The stock shares of {listing(sorted(odd))} fit no stock of the hauls.")
    if idle := set(strata.get("year", ())) - set(hauls["year"]):
        folder.notice(f"There are strata but no hauls in {span(idle)}, and so no estimate.")
    record = folder.done()
    stocks = {name: Inputs(*part, record, unit) for name, part in parts.items()}
    if len(names) > 1:
        return Inputs(hauls, strata, None, chosen, record, unit, stocks, totals)
    return replace(stocks[names[0]], stocks=stocks if names[0] else {})


def _table(folder: Folder, schema: Table, by_stock: bool) -> pd.DataFrame:
    """A table that may have rows of its own for each stock, if the hauls name any."""
    if not by_stock:
        return folder.table(schema)
    folder.stack(schema.name, "stock")
    aliases = heading(folder.header(schema.name, schema.headings), STOCK_HEADINGS)
    return folder.table(replace(schema, columns=(*schema.columns, replace(STOCK, aliases=aliases))))


def _of_stock(table: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    """The rows that serve the one stock of these hauls."""
    if "stock" not in table:
        return table
    return table[table["stock"].isin(hauls["stock"])].drop(columns="stock")


def _with_strata(
    folder: Folder, hauls: pd.DataFrame, strata: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A table without a stratum column is of one stratum, which the other table may name."""
    fished = [name for name in hauls["stratum"].unique() if name]
    if "stratum" in strata:
        return hauls if fished else hauls.assign(stratum=strata["stratum"].iloc[0]), strata
    if len(fished) > 1 or (len(strata) > 1 and not set(STRATA.key) & set(strata)):
        naming = advice("strata", "columns", {"stratum": "..."})
        remedy = f"Add a column stratum, or name it with {naming}. For one stratum, give one row"
        folder.stop("strata", "the survey has several areas, but no names of strata here", remedy)
    name = fished[0] if fished else WHOLE_AREA
    return hauls.assign(stratum=name), strata.assign(stratum=name)


def _areas(folder: Folder, hauls: pd.DataFrame, strata: pd.DataFrame) -> pd.DataFrame:
    """The strata of one stock's hauls, in each of their years."""
    areas, key = _of_stock(strata, hauls), ["year", "stratum"]
    if "year" not in areas:
        areas = hauls[["year"]].drop_duplicates().sort_values("year").merge(areas, "cross")
    fault = 'the strata table has no "{stratum}" in {year}'
    fault += " for {stock}" if "stock" in strata else ""
    remedy = f"Add its area there, or use one of its names ({listing(areas['stratum'].unique())})"
    unlisted = hauls[~among(hauls, areas, key)].drop_duplicates(key)
    folder.refuse_rows("hauls", unlisted, fault, remedy, "stratum")
    fault = 'the haul swept more than the whole area of "{stratum}"'
    remedy = "Correct it, or end the heading of each area with its unit, as area_swept_m2"
    placed = hauls.join(areas.groupby(key)["area_km2"].first(), key)
    too_wide = placed[placed["area_swept_km2"] > placed["area_km2"]]
    folder.refuse_rows("hauls", too_wide, fault, remedy, "area_swept_km2")
    return areas[areas["year"].isin(hauls["year"])]


def _totals(folder: Folder, hauls: pd.DataFrame, settings: SurveySettings) -> dict[str, list[str]]:
    """The total and each subtotal, with the stocks that it sums."""
    names = [name for name in hauls["stock"].unique() if name]
    folder.named("[stocks]", settings.stocks, names)
    apart = folder.named("not_in_total", settings.not_in_total, names)
    summed = [name for name in names if name not in apart]
    totals = {TOTAL: summed} if len(summed) > 1 else {}
    for name, members in settings.subtotals.items():
        totals[name] = folder.named(f'the subtotal "{name}"', members, names)
        if fold(name) in map(fold, [*names, TOTAL]) or not members:
            remedy = "Give it a name of its own, and list its stocks"
            folder.problem("settings", f'"{name}" cannot be a subtotal', remedy)
    catch = hauls.pivot_table("catch", ["year", "stratum", "tow"], "stock", "sum", 0)[summed]
    if min(catch.shape) <= 2:  # too few hauls or stocks to tell a sum from chance
        return totals
    for name, own in catch.items():
        if own.nunique() > 1 and np.allclose(2 * own, catch.sum(axis=1), 0.01):
            fault = f'the catch of "{name}" is that of the other stocks together in every haul'
            remedy = f'Write not_in_total = ["{name}"] in settings.toml, lest it be counted twice'
            folder.problem("hauls", fault, remedy, hauls.index[hauls["stock"] == name][0], "stock")
    return totals


def _stock_shares(
    folder: Folder, hauls: pd.DataFrame, table: pd.DataFrame, settings: SurveySettings
) -> pd.DataFrame | None:
    """Of one stock's hauls, by year: from the table, or else from the settings."""
    share, sd, years = settings.stock_share, settings.stock_share_sd, sorted(set(hauls["year"]))
    if len(shares := _of_stock(table, hauls)):
        if share or sd:
            fault = "the stock share is set here and also in the table stock_shares"
            folder.problem("settings", fault, "Keep one of them")
        too_spread = shares[_too_spread(shares["share"], shares["sd"])]
        remedy = "Give the standard deviation as a proportion, like the share"
        folder.refuse_rows("stock_shares", too_spread, "no share can vary so much", remedy, "sd")
        if absent := set(years) - set(shares["year"]):
            fault = f"there is no share for {span(absent)}"
            fault += f" of {hauls['stock'].iloc[0]}" if "stock" in table else ""
            folder.problem("stock_shares", fault, "Give one for each survey year", None, "year")
        return shares.set_index("year")
    if sd and not share:
        folder.problem("settings", "stock_share_sd has no stock_share", "Set stock_share")
    elif share and _too_spread(share, sd):
        fault = f"a share of {share:g} cannot vary as much as stock_share_sd says"
        folder.problem("settings", fault, "Lower stock_share_sd")
    return pd.DataFrame({"share": share, "sd": sd}, years) if share else None


def _too_spread(share: Any, sd: Any) -> Any:
    return (sd > 0) & (sd**2 >= share * (1 - share))
