"""The catch at sea, the ages at which its fish return, and optionally their stocks and runs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.record import Record
from seasalmon.core.text import listing
from seasalmon.tables import YEAR, Column, Folder, FolderLike, Suspect, Table, fold
from seasalmon.tables.faults import advice
from seasalmon.tables.schema import OCEAN_AGE, SD_HEADING
from seasalmon.yield_loss import shares, slips
from seasalmon.yield_loss.groups import PERIOD, kinds
from seasalmon.yield_loss.settings import YieldLossSettings as YieldLossSettings
from seasalmon.yield_loss.shares import QUARTER, SEASON, STOCK

SEX = Column("sex", "sex", optional=True, default="combined")
_SPARE = Column("", "positive", optional=True, missing=True)
WEIGHT = replace(_SPARE, name="mean_weight_kg", maximum=100, aliases=("weight_kg",), default=np.nan)
AGED = replace(_SPARE, name="fish_aged", kind="count", aliases=("aged", "sample_size"))
A_WEIGHT = Suspect(r"\b(weight|wt|wgt|mass)\b", "a mean weight", WEIGHT.name)
AN_ERROR = Suspect(SD_HEADING, "a standard deviation", advice="The interval does not hold it")
BY_RETURN_YEAR = "Give each row's year of return (brood year plus total age) in a column year"
A_BROOD = Suspect(r"\bbrood\b", "a brood year", "year", BY_RETURN_YEAR)
CATCH = Table(
    "catch",
    (STOCK, YEAR, QUARTER, SEASON, SEX, OCEAN_AGE, Column("catch", "count"), WEIGHT, AGED),
    key=("stock", "year", "quarter", "season", "sex", "ocean_age"),
    wide=("ocean_age", "catch"),
    suspects=(
        AN_ERROR,
        A_WEIGHT,
        Suspect(r"\b(stock|river|origin|population|species)\b", "the stock", "stock"),
        Suspect(r"^n$|\b(aged|sampled|samples?)\b", "the number of fish aged", AGED.name),
        Suspect(r"\b(month|date|week|period|qtr)\b", "a time of year", "quarter", "Give quarters"),
    ),
    freshwater=True,
)
INSHORE = Table(
    "inshore",
    (STOCK, SEX, OCEAN_AGE, Column("proportion", "share"), WEIGHT),
    key=("stock", "sex", "ocean_age"),
    shares="proportion",
    shares_within=("stock", "sex"),
    suspects=(AN_ERROR, A_WEIGHT),
    freshwater=True,
)
MATURATION = Table(
    "maturation",
    (
        STOCK,
        SEX,
        Column("year", "year", optional=True),
        OCEAN_AGE,
        Column("rate", "share", aliases=("maturation_rate",)),
        Column("survival", "share", missing=True),
        WEIGHT,
    ),
    key=("stock", "sex", "year", "ocean_age"),
    suspects=(AN_ERROR, A_WEIGHT, A_BROOD),
)
RUNS = Table(
    "runs",
    (
        STOCK,
        replace(YEAR, aliases=("return_year",)),
        Column("run", "count", missing=True, minimum=1),
    ),
    key=("stock", "year"),
)
MODEL_INPUTS = ("catch", "inshore", "maturation", "stock_proportions", "mixture", "settings")


@dataclass(frozen=True)
class Inputs:
    catch: pd.DataFrame  # of all stocks; a row for each stock, with its stock_proportion
    inshore: pd.DataFrame  # empty if only maturation rates are given
    runs: pd.DataFrame | None
    settings: YieldLossSettings
    record: Record
    maturation: pd.DataFrame | None = None
    share_draws: pd.DataFrame | None = None  # the mixture method's; columns are (stock, sample)
    apportioned: bool = False  # then each row of the catch holds only its own stock's fish


def load(folder: FolderLike, **settings: Any) -> Inputs:
    """Read and check a data folder. Keywords override its settings.toml."""
    folder = Folder.of(folder, settings)
    chosen = folder.settings(YieldLossSettings)
    by_age = _read(folder, CATCH, "catch")
    slips.check_weights(folder, "catch", by_age[by_age["catch"] > 0])
    by_age = shares.without_idle_stock(folder, by_age, chosen)
    catch, draws = shares.by_stock(folder, by_age, chosen)
    caught = catch[(catch["catch"] > 0) & (catch["stock_proportion"] != 0)]
    runs = _of_stocks(folder, "runs", folder.table(RUNS), catch) if folder.has("runs") else None
    inshore, maturation = pd.DataFrame(), None
    if folder.has("maturation"):
        maturation = _of_stocks(folder, "maturation", _maturation(folder, catch), catch)
        slips.check_maturation(folder, caught, maturation)
        slips.check_weights(folder, "maturation", maturation[maturation["rate"] > 0])
    else:
        inshore = _of_stocks(folder, "inshore", _read(folder, INSHORE, "proportion"), catch)
        slips.check_inshore(folder, caught, inshore[inshore["proportion"] != 0], chosen)
        slips.check_weights(folder, "inshore", inshore[inshore["proportion"] > 0])
    slips.check_catch(folder, by_age, chosen)
    if not folder.problems and caught.empty:
        folder.problem("catch", "no fish of the stock was caught", "Check the catch", None, "catch")
    return Inputs(catch, inshore, runs, chosen, folder.done(), maturation, draws, "stock" in by_age)


def _read(folder: Folder, schema: Table, amount: str) -> pd.DataFrame:
    """A table with a sex and a weight in every row, and one row for each ocean age."""
    table = folder.table(schema)
    if schema is INSHORE and not folder.has(schema.name):
        absent = folder.problems.pop()
        fault = f"{absent.fault}, and no table maturation stands in its place"
        folder.problems.append(replace(absent, fault=fault))
    if AGED.name in table:
        table[AGED.name] = _fish_aged(folder, table)
    if "freshwater_age" not in table:
        return table
    folder.notice(f"In the {schema.name} table, fish of the same ocean age were pooled.")
    key = [table[name] for name in schema.key if name in table]
    total = table[amount].groupby(key).transform("sum")
    parts = (table[amount] / total * table[WEIGHT.name]).where(table[amount] > 0, 0)
    weight = parts.groupby(key).transform(lambda part: part.sum(skipna=False)).where(total > 0)
    pooled = table.assign(**{amount: total, WEIGHT.name: weight}).drop(columns="freshwater_age")
    return pooled.groupby(key).head(1)


def _fish_aged(folder: Folder, catch: pd.DataFrame) -> pd.Series:
    """The size of each period's sample, whether it is repeated in each row or given by age."""
    by = [name for name in ("stock", *PERIOD) if name in catch]
    given = catch.groupby(by)[AGED.name]
    by_age = (given.nunique() > 1).any()
    reading = "the number in each row" if by_age else f"the total of each {listing(by)}"
    folder.notice(f"The number of fish aged was read as {reading}.")
    return given.transform("sum" if by_age else "max").where(lambda aged: aged > 0)


def _maturation(folder: Folder, catch: pd.DataFrame) -> pd.DataFrame:
    """The rates, with the weights at return from the inshore table if they have none."""
    faults, table = len(folder.problems), folder.table(MATURATION)
    by_brood = "year" not in table and any("brood" in fold(h) for h in folder.unused("maturation"))
    if by_brood and not folder.is_sound("maturation"):
        del folder.problems[faults:]  # that its ages repeat
        folder.stop("maturation", "the rates are given by brood year", BY_RETURN_YEAR)
    if table[WEIGHT.name].notna().any() or not folder.has("inshore"):
        return table
    optional = replace(INSHORE.column("proportion"), optional=True)
    schema = Table("inshore", (STOCK, SEX, OCEAN_AGE, optional, WEIGHT), INSHORE.key)
    weights = folder.table(schema)
    weighed, by = table.drop(columns=WEIGHT.name).reset_index(names="row"), kinds(weights)
    for name in set(by).intersection(catch).difference(kinds(table)):  # one rate serves them all
        weighed = weighed.drop(columns=name, errors="ignore")
        weighed = weighed.merge(catch[name].drop_duplicates(), "cross")
    if set(by) <= set(weighed):
        weighed = weighed.merge(weights[[*by, "ocean_age", WEIGHT.name]], "left").set_index("row")
        if weighed[WEIGHT.name][weighed["rate"] > 0].notna().all():
            folder.notice("Beside the maturation rates, the inshore table gives only weights.")
            return weighed
    folder.notice(
        "The inshore table was not used. The maturation rates replace its ages, and it lacks a "
        "weight for some stock, sex or age that matures."
    )
    return table


def _of_stocks(folder: Folder, name: str, table: pd.DataFrame, catch: pd.DataFrame) -> pd.DataFrame:
    """A table with its stocks spelt as in the catch, or without the column if that has none."""
    stocks = {fold(stock): stock for stock in catch.get("stock", [])}
    if "stock" not in table:
        if name == "runs" and len(stocks) > 1 and len(table):
            way = advice(name, "constants", {"stock": "…"})
            remedy = f"Add a column stock, or write {way}, with {listing(stocks.values())}"
            folder.problem(name, "it does not say which stock each run is of", remedy)
        return table
    if not stocks:
        if table["stock"].nunique() > 1 and not folder.problems:
            way = advice(name, "keep", {"stock": table["stock"].iloc[0]})
            remedy = f"Give each stock's share in stock_proportions, or choose one, as with {way}"
            folder.problem(name, "it has several stocks, but the catch is of one", remedy)
        return table.drop(columns="stock")
    spelt = table["stock"].map(fold).map(stocks)
    if spelt.isna().any():
        unknown = listing(table["stock"][spelt.isna()].unique())
        folder.caution(f"The {name} table's rows for {unknown} match no stock in the catch.")
    return table.assign(stock=spelt.fillna(table["stock"]))
