"""Faults and slips that show only when a table is set beside biology or another table."""

import numpy as np
import pandas as pd

from seasalmon.core.text import listing, span
from seasalmon.tables import Folder
from seasalmon.tables.faults import advice
from seasalmon.tables.folder import faulty_rows
from seasalmon.yield_loss import groups
from seasalmon.yield_loss.settings import YieldLossSettings

HEAVIEST_KG = 30  # no age of any Pacific salmon averages more
MOST_GAIN_A_YEAR = {0: 40, 1: 8}  # as a multiple of the weight, from these ocean ages
MOST_LATER_GAIN = 4
USUAL_CATCH_FACTOR = 100  # between one year's catch and the median
LEAST_FINAL_RATE = 0.99


def check_weights(folder: Folder, name: str, rows: pd.DataFrame) -> None:
    """Weights are given for every row or for none, and rise with age as a salmon's can."""
    if rows["mean_weight_kg"].notna().any():
        blank = rows[rows["mean_weight_kg"].isna() & ~rows.index.isin(faulty_rows(folder, name))]
        fault = "{sex} fish of ocean age {ocean_age} have no weight"
        remedy = "Give their mean weight; for adult equivalents alone, give no weights at all"
        folder.refuse_rows(name, blank, fault, remedy, "mean_weight_kg")
    rows = rows.assign(row=rows.index).sort_values("ocean_age").reset_index(drop=True)
    younger = rows.groupby(groups.key(rows, but=("ocean_age",))).shift()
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


def check_catch(folder: Folder, catch: pd.DataFrame, settings: YieldLossSettings) -> None:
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
    untimed = catch[groups.quarters(catch, settings).isna()].get("season", [])
    if len(untimed):
        folder.caution(
            f"The catch of season {listing(untimed.unique())} is taken as made just before that "
            "year's run. If it was not, give each season's quarter in settings.toml, as "
            f'season_quarters = {{ "{untimed.iloc[0]}" = 3 }}.'
        )
    if "stock" in catch:
        by_stock = catch.groupby("stock")["catch"].sum()
        halves = by_stock.index[np.isclose(by_stock, by_stock.sum() / 2, rtol=0.002)]
        if len(halves) == 1:
            way = advice("catch", "drop", {"stock": halves[0]})
            folder.caution(
                f"The catch of {halves[0]} is the sum of the others: if it contains them, leave "
                f"it out with {way}."
            )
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
    by = groups.kinds(schedule)
    if schedule.empty or faulty_rows(folder, name) or not set(by) <= set(caught):
        return caught[:0].assign(ages=None)  # the cause has its own message
    listed, kinds = (
        pd.Series(map(" ".join, t[by].to_numpy()), t.index) for t in (schedule, caught)
    )
    ages = kinds.map(schedule["ocean_age"].groupby(listed.to_numpy()).agg(set))
    if len(absent := kinds[ages.isna()]):
        remedy = "Add rows for them there"
        if "sex" in by:
            remedy += ", or give that table for both sexes together, without a column sex"
        fault = f"{listing(absent.unique())} fish have no ages in the {name} table"
        folder.problem("catch", fault, remedy, absent.index[0], "ocean_age")
    return caught.assign(ages=ages).dropna(subset="ages")


def check_inshore(
    folder: Folder, caught: pd.DataFrame, inshore: pd.DataFrame, settings: YieldLossSettings
) -> None:
    """Every fish caught needs an age at which to return, and a mortality until then."""
    caught = _with_ages(folder, "inshore", caught, inshore)
    quarter = groups.quarters(caught, settings)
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


def check_maturation(folder: Folder, caught: pd.DataFrame, maturation: pd.DataFrame) -> None:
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
    by = [*groups.kinds(maturation), np.zeros(len(maturation))]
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
