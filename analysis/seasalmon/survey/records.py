"""From an agency's catch records to one row for each haul and stock, empty hauls included."""

import re

import pandas as pd

from seasalmon.core.text import count, listing, span
from seasalmon.tables import Folder
from seasalmon.tables.faults import advice
from seasalmon.tables.units import words

HAUL_KEY = ["year", "stratum", "haul"]
_CLASS = r"(size|sex|origin|(ocean )?age|maturity|(life )?stage)( \w+)?|length (class|group|bin)"
SPECIES = r".*\b(stock|species|taxon|spp?|(common|scientific) name)\b.*"
SPOILT = r"performance|validity|valid|usable|usability|foul(ed)?|aborted"


def fits(pattern: str, text: str) -> bool:
    return bool(re.fullmatch(pattern, " ".join(words(text))))


def joined(
    folder: Folder, rows: pd.DataFrame, identity: list[str], choice: str | None
) -> pd.DataFrame:
    """A row for each size class or sex would count one tow as several, thinning the catch."""
    named, unused = rows["haul"] != "", folder.unused("hauls").reindex(rows.index)
    haul = rows.groupby(["stock", *identity], dropna=False, sort=False).ngroup()
    repeats = haul.duplicated() & named
    telling = [c for c in unused if unused[c][named].groupby(haul[named]).nunique().max() > 1]
    classes = [c for c in unused if fits(_CLASS, c) and unused[c].nunique() > 1]
    is_by_class = set(telling) & set(classes) and not any(fits(SPECIES, c) for c in telling)
    choose = 'set repeated_hauls = "add" if they are parts of one catch, or "separate" if not'
    if not named.any() and (choice == "add" or (classes and not choice)):
        fault = f"the rows may be parts of hauls ({listing(classes, 'as set')}), but none is named"
        naming = advice("hauls", "columns", {"haul": "..."})
        remedy = f'Name the column of hauls with {naming}, or set repeated_hauls = "separate"'
        folder.problem("hauls", fault, f"{remedy} if each row is a whole haul")
    elif choice == "add" or (is_by_class and not choice):
        text = "each catch was added to the earlier row of the same haul."
        folder.notice_rows("hauls", repeats, text)
        catch = rows["catch"].groupby(haul).transform("sum").where(named, rows["catch"])
        rows, haul = rows.assign(catch=catch)[~repeats], haul[~repeats]
    elif telling and not choice:
        column = unused[telling].nunique().idxmin()
        fault = f'the haul has several rows, which the unused column "{column}" tells apart'
        naming = advice("hauls", "columns", {"stock": column})
        remedy = f"If that names stocks or species, write {naming}. Otherwise {choose}"
        folder.problem("hauls", fault, remedy, repeats.idxmax(), "haul")
    elif not choice:
        text = f"repeats of a haul were counted as separate tows; {choose}."
        folder.caution_rows("hauls", repeats, text)
    if identity == [*HAUL_KEY, "swept_km2"]:
        again = rows.drop_duplicates(["stock", *identity]).duplicated(["stock", *HAUL_KEY]) & named
        text = "a haul's name recurs with another area swept, so is another tow."
        folder.notice_rows("hauls", again, text)
    for year, tows in rows[rows["haul"] == ""].groupby("year"):
        if tows.duplicated(keep=False).all() and tows["catch"].nunique() > 2:
            folder.caution(
                f"Every haul of {year} is listed more than once. Each row was counted as a "
                "separate tow; if they are copies, the interval is too short."
            )
    return rows.assign(repeat=haul.groupby(haul).cumcount())


def with_empty_hauls(
    folder: Folder, rows: pd.DataFrame, left_out: pd.DataFrame, identity: list[str]
) -> pd.DataFrame:
    """Catch records list only what was caught: a haul with no row for a stock caught none."""
    unnamed = rows["stock"] == ""
    stocks = rows if unnamed.all() else rows[~unnamed]
    strays = rows.drop(stocks.index).query("catch > 0")
    folder.refuse_rows("hauls", strays, "the catch has no stock or species", "Fill it in", "stock")
    others, barred = _other_catches(folder, rows, left_out, identity)
    every = pd.concat([rows, others.assign(repeat=0)]) if len(others) else rows
    if (rows["haul"] == "").any():
        swept_km2 = every.pivot_table("swept_km2", ["year", "stratum"], "stock", "sum", 0)
        if (swept_km2.round(9).nunique(axis=1) > 1).any() or len(others) % len(rows):
            folder.caution(
                "The stocks or species have unequal sets of hauls, and the hauls are not all "
                "named. A haul that caught none of one needs a row with 0, or a name in a column "
                '"haul"; without either, that abundance is too high.'
            )
        return stocks
    key, parts = [*identity, "repeat"], []
    hauls = every.drop_duplicates(key)[rows.columns]
    is_shared = len(hauls) < len(every) or len(stocks) < len(every)
    if not is_shared and stocks.groupby(["year", "stratum"])["stock"].nunique().max() > 1:
        folder.caution(
            "No haul is listed for two stocks, so each was taken to have a survey of its own. If "
            "there is one survey, add rows with 0, or each abundance is too high."
        )
    for stock, own in stocks.groupby("stock", sort=False):
        spoilt = barred[barred["stock"] == stock]
        is_spoilt = among(hauls, spoilt, identity)
        is_spoilt |= among(hauls, spoilt[spoilt["swept_km2"].isna()], HAUL_KEY)
        empty = hauls[~among(hauls, own, key) & ~is_spoilt & is_shared]
        no_row = f"no row for {stock or 'the catch kept'}"
        if unlisted := set(empty["year"]) - set(own["year"]):
            remedy = "If none was caught, give one of that year's hauls a row with 0"
            folder.caution(f"There is {no_row} in {span(unlisted)}, and so no estimate. {remedy}.")
        if len(empty := empty[~empty["year"].isin(unlisted)]):
            folder.notice(f"Counted as catching none: {count(len(empty), 'haul')} with {no_row}.")
        part = pd.concat([own, empty.assign(stock=stock, catch=0.0)])
        order = hauls.set_index(key).index.get_indexer(part.set_index(key).index)
        parts.append(part.iloc[order.argsort()])
    return pd.concat(parts)


def _other_catches(
    folder: Folder, rows: pd.DataFrame, left_out: pd.DataFrame, identity: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of the rows that the settings leave out, other catches of sound hauls, and the rest."""
    if left_out.empty:
        return rows[:0], rows[:0]
    by = left_out["left_out_by"]
    of_catch = {name for name in set().union(*by) if fits(f"{SPECIES}|{_CLASS}", name)}
    if not of_catch and (rows["stock"] == "").all() and (rows["haul"] != "").all():
        # Whatever parts the rows of one haul names a species, unless a spoilt tow was made again.
        in_kept = among(left_out, rows, identity)
        parting = set().union(*by[in_kept & left_out["catch"].notna()])
        of_catch = {n for n in parting if not fits(rf".*\b({SPOILT}|quality|skip rows)\b.*", n)}
        text = (
            f'these hauls count as empty, since "{listing(sorted(of_catch))}" was taken to name '
            "species. If they are spoilt, the estimate is too low: leave them out with skip_rows."
        )
        folder.caution_rows("hauls", by.map(of_catch.issuperset) & ~in_kept, text)
    is_other = by.map(of_catch.issuperset) & left_out["swept_km2"].notna()
    if (rows["haul"] != "").all():
        is_other &= left_out["haul"] != ""  # a subtotal is no haul
    return left_out[is_other], left_out[~by.map(of_catch.issuperset)]


def among(rows: pd.DataFrame, others: pd.DataFrame, key: list[str]) -> pd.Series:
    found = rows[key].merge(others[key].drop_duplicates(), how="left", indicator=True)
    return pd.Series((found["_merge"] == "both").to_numpy(), rows.index)
