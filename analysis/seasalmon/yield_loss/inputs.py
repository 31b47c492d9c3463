"""The catch at sea, the ages at which its fish return, and optionally their stocks and runs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.record import Record
from seasalmon.core.text import listing, span
from seasalmon.tables import YEAR, Column, Folder, FolderLike, Suspect, Table, fold
from seasalmon.tables.faults import advice
from seasalmon.tables.folder import faulty_rows
from seasalmon.tables.schema import OCEAN_AGE, SD_HEADING
from seasalmon.yield_loss import shares
from seasalmon.yield_loss.settings import YieldLossSettings
from seasalmon.yield_loss.shares import QUARTER, SEASON, STOCK

HEAVIEST_KG = 30  # no age of any Pacific salmon averages more
MOST_GAIN_A_YEAR = {0: 40, 1: 8}  # as a multiple of the weight, from these ocean ages
MOST_LATER_GAIN = 4
USUAL_CATCH_FACTOR = 100  # between one year's catch and the median
LEAST_FINAL_RATE = 0.99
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
    _check_weights(folder, "catch", by_age[by_age["catch"] > 0])
    by_age = shares.without_idle_stock(folder, by_age, chosen)
    catch, draws = shares.by_stock(folder, by_age, chosen)
    caught = catch[(catch["catch"] > 0) & (catch["stock_proportion"] != 0)]
    runs = _of_stocks(folder, "runs", folder.table(RUNS), catch) if folder.has("runs") else None
    inshore, maturation = pd.DataFrame(), None
    if folder.has("maturation"):
        maturation = _of_stocks(folder, "maturation", _maturation(folder, catch), catch)
        _check_maturation(folder, caught, maturation)
        _check_weights(folder, "maturation", maturation[maturation["rate"] > 0])
    else:
        inshore = _of_stocks(folder, "inshore", _read(folder, INSHORE, "proportion"), catch)
        _check_inshore(folder, caught, inshore[inshore["proportion"] != 0], chosen)
        _check_weights(folder, "inshore", inshore[inshore["proportion"] > 0])
    _check_catch(folder, by_age, chosen)
    if not folder.problems and caught.empty:
        folder.problem("catch", "no fish of the stock was caught", "Check the catch", None, "catch")
    return Inputs(catch, inshore, runs, chosen, folder.done(), maturation, draws, "stock" in by_age)


def key(table: pd.DataFrame, but: tuple[str, ...] = ()) -> list[str]:
    return [name for name in CATCH.key if name in table and name not in but]


def kinds(schedule: pd.DataFrame) -> list[str]:
    """The columns by which fish differ in their ages at return. Combined sexes serve both."""
    sexed = (schedule["sex"] != "combined").any()
    return [name for name in (("stock", "sex") if sexed else ("stock",)) if name in schedule]


def quarters(catch: pd.DataFrame, settings: YieldLossSettings) -> pd.Series:
    """The quarter of capture, where the catch or the settings give one."""
    if "quarter" in catch or "season" not in catch:
        return catch.get("quarter", pd.Series(np.nan, catch.index))
    given = {fold(season): quarter for season, quarter in settings.season_quarters.items()}
    return catch["season"].map(fold).map(given).astype(float)


def in_season(catch: pd.DataFrame, settings: YieldLossSettings) -> pd.Series:
    """Whether each row was caught in the quarter of the run."""
    return quarters(catch, settings) == (settings.return_month + 2) // 3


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
    by = [table[name] for name in key(table)]
    total = table[amount].groupby(by).transform("sum")
    parts = (table[amount] / total * table[WEIGHT.name]).where(table[amount] > 0, 0)
    weight = parts.groupby(by).transform(lambda part: part.sum(skipna=False)).where(total > 0)
    pooled = table.assign(**{amount: total, WEIGHT.name: weight}).drop(columns="freshwater_age")
    return pooled.groupby(by).head(1)


def _fish_aged(folder: Folder, catch: pd.DataFrame) -> pd.Series:
    """The size of each period's sample: repeated in each row, or given by sex or by age."""
    period, aged = key(catch, but=("sex", "ocean_age")), catch[AGED.name]
    reading = "the number in each row"
    for by in (period, [*period, "sex"]):
        if catch.groupby(by)[AGED.name].nunique().max() <= 1:
            reading = f"the total of each {listing(by)}"
            aged = aged.mask(catch.duplicated([*by, AGED.name]))
            break
    folder.notice(f"The number of fish aged was read as {reading}.")
    return aged.groupby([catch[name] for name in period]).transform("sum").where(lambda n: n > 0)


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


def _check_weights(folder: Folder, name: str, rows: pd.DataFrame) -> None:
    """Weights are given for every row or for none, and rise with age as a salmon's can."""
    if rows["mean_weight_kg"].notna().any():
        blank = rows[rows["mean_weight_kg"].isna() & ~rows.index.isin(faulty_rows(folder, name))]
        fault = "{sex} fish of ocean age {ocean_age} have no weight"
        remedy = "Give their mean weight; for adult equivalents alone, give no weights at all"
        folder.refuse_rows(name, blank, fault, remedy, "mean_weight_kg")
    rows = rows.assign(row=rows.index).sort_values("ocean_age").reset_index(drop=True)
    younger = rows.groupby(key(rows, but=("ocean_age",))).shift()
    gain = rows["mean_weight_kg"] / younger["mean_weight_kg"]
    most = younger["ocean_age"].map(MOST_GAIN_A_YEAR).fillna(MOST_LATER_GAIN)
    steep = gain > most ** (rows["ocean_age"] - younger["ocean_age"])
    heavy = rows["mean_weight_kg"] > HEAVIEST_KG
    findings = {
        "fish of one age weigh over twice as much as older ones": gain < 1 / 2,
        "the gain in weight from one age to the next is more than a salmon makes": steep,
    }
    for finding, odd in findings.items():
        if odd.any():
            where = folder.where(name, [*rows["row"][odd], *younger["row"][odd]])
            folder.caution(f"{where}: {finding}. Check the mean weights and their unit.")
            heavy &= ~(odd | rows["row"].isin(younger["row"][odd]))
    heavy_kg = rows[heavy].set_index("row")["mean_weight_kg"]
    folder.check_range(name, heavy_kg, (0, HEAVIEST_KG), "the mean weight (kg)")


def _check_catch(folder: Folder, catch: pd.DataFrame, settings: YieldLossSettings) -> None:
    capped = [(cap.quarter, cap.sex) for cap in settings.growth_caps]
    if len(set(capped)) < len(capped):
        folder.problem("settings", "growth_caps repeats a quarter and sex", "Keep one cap for each")
    if idle := sorted({sex for _, sex in capped} - set(catch["sex"])):
        folder.notice(f"The growth caps for {listing(idle)} fish apply to no row of the catch.")
    for period in catch.columns.intersection(["quarter", "season"]):
        given = [set(rows) for _, rows in catch.groupby("year")[period]]
        if len(given) > 1 and (absent := set.intersection(*given[:-1]) - given[-1]):
            folder.notice(
                f"The catch of {catch['year'].max()} has no row for {period} "
                f"{listing(sorted(absent))}, as every earlier year has. If it is incomplete, the "
                "loss is too low."
            )
    untimed = catch[quarters(catch, settings).isna()].get("season", [])
    if len(untimed):
        folder.caution(
            f"The catch of season {listing(untimed.unique())} is taken as made just before that "
            "year's run. If it was not, give each season's quarter in settings.toml, as "
            f'season_quarters = {{ "{untimed.iloc[0]}" = 3 }}.'
        )
    if "stock" in catch:
        shares.check_for_sum(folder, "catch", "catch", catch.groupby("stock")[["catch"]].sum().T)
    totals = catch.groupby("year")["catch"].sum().loc[lambda total: total > 0]
    if len(odd := totals[np.log(totals / totals.median()).abs() > np.log(USUAL_CATCH_FACTOR)]):
        folder.caution(
            f"The catch of {span(odd.index)} differs from the median year's by a factor of over "
            f"{USUAL_CATCH_FACTOR}. Check that every year is in numbers of fish."
        )


def _with_ages(
    folder: Folder, name: str, caught: pd.DataFrame, schedule: pd.DataFrame
) -> pd.DataFrame:
    """The rows caught that the `schedule` covers, each with the `ages` that it gives them."""
    by = kinds(schedule)
    if schedule.empty or faulty_rows(folder, name) or not set(by) <= set(caught):
        return caught[:0].assign(ages=None)  # the cause has its own message
    listed, kind = (pd.Series(map(" ".join, t[by].to_numpy()), t.index) for t in (schedule, caught))
    ages = kind.map(schedule["ocean_age"].groupby(listed.to_numpy()).agg(set))
    if len(absent := kind[ages.isna()]):
        remedy = "Add rows for them there"
        if "sex" in by:
            remedy += ", or give that table for both sexes together, without a column sex"
        fault = f"{listing(absent.unique())} fish have no ages in the {name} table"
        folder.problem("catch", fault, remedy, absent.index[0], "ocean_age")
    return caught.assign(ages=ages).dropna(subset="ages")


def _check_inshore(
    folder: Folder, caught: pd.DataFrame, inshore: pd.DataFrame, settings: YieldLossSettings
) -> None:
    """Every fish caught needs an age at which to return, and a mortality until then."""
    caught = _with_ages(folder, "inshore", caught, inshore)
    quarter = quarters(caught, settings)
    first_age = caught["ocean_age"] + np.where(3 * quarter - 2 > settings.return_month, 1, 0)
    oldest = caught["ages"].map(max)
    late = caught.assign(when=quarter.map(" in quarter {:g}".format).where(quarter.notna(), ""))
    fault = "{sex} fish of ocean age {ocean_age}{when} have no age in inshore at which to return"
    remedy = (
        "Check that both tables give ocean ages, and the setting return_month. If they are "
        f"right, add ocean age {first_age.max()} to the inshore table, with a proportion of "
        "0.001 and, if the other ages have one, a mean weight"
    )
    folder.refuse_rows("catch", late[first_age > oldest], fault, remedy, "ocean_age")
    if isinstance(settings.natural_mortality, dict) and len(caught):
        lived = range(caught["ocean_age"].min(), max(oldest.max(), first_age.max()) + 1)
        if absent := [age for age in lived if age not in settings.natural_mortality]:
            fault = f"natural_mortality has no rate for ocean age {listing(absent)}"
            folder.problem("settings", fault, "Give a rate for every age from capture to return")


def _check_maturation(folder: Folder, caught: pd.DataFrame, maturation: pd.DataFrame) -> None:
    """The rates must lead from every age caught to one at which all fish have returned."""
    for row in _with_ages(folder, "maturation", caught, maturation).itertuples():
        lived = range(row.ocean_age, max(*row.ages, row.ocean_age) + 1)
        if absent := [age for age in lived if age not in row.ages]:
            fault = f"fish are caught at or before ocean age {absent[0]}, which has no rate"
            remedy = (
                "Check that both tables give ocean ages. If they do, add that age, with a rate of "
                "0 if it is too young to mature or 1 if it is older than all others"
            )
            folder.problem("maturation", fault, remedy, None, "ocean_age")
    if faulty_rows(folder, "maturation"):
        return
    if "year" in maturation and maturation["year"].max() < caught["year"].min():
        folder.caution(
            f"The maturation rates end in {maturation['year'].max()}, before the first catch. "
            "Check that their years are years of return, and not brood years."
        )
    by = [*kinds(maturation), np.zeros(len(maturation))]
    oldest = maturation["ocean_age"] == maturation.groupby(by)["ocean_age"].transform("max")
    unfinished = maturation[oldest & (maturation["rate"] < LEAST_FINAL_RATE)]
    fault = "the oldest age has a rate of {rate:g}, so some fish never return"
    remedy = (
        "A rate is the share of the fish still at sea that mature, not an age composition "
        "(which belongs in inshore). If these are rates, add older ages up to a rate of 1"
    )
    folder.refuse_rows("maturation", unfinished, fault, remedy, "rate")
    lost = maturation[~oldest & (maturation["rate"] < 1) & ~(maturation["survival"] > 0)]
    fault = "some fish stay at sea, but their survival is blank or 0"
    remedy = "Give the share that survive from this age's run to the next"
    folder.refuse_rows("maturation", lost, fault, remedy, "survival")
    remedy = "Check that it is a survival, and not a mortality"
    survival = maturation["survival"][~oldest & (maturation["ocean_age"] > 1)]
    folder.check_range("maturation", survival[survival > 0], (0.35, 1), "the survival", remedy)
