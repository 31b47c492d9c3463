"""Each stock's share of the catch: from a setting, a table, or the mixture method."""

import re
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.text import listing, percent
from seasalmon.tables import Column, Folder, Suspect, Table, fold
from seasalmon.tables.faults import advice, toml
from seasalmon.tables.schema import SD_HEADING
from seasalmon.tables.slips import SHARE_TOLERANCE
from seasalmon.yield_loss.settings import YieldLossSettings

Strata = list[tuple[str, dict[str, Any]]]  # each genetic sample, with a part of the catch

PERIOD = ("year", "quarter", "season")
QUARTER = Column("quarter", "quarter", optional=True)
SEASON = Column("season", "label", optional=True)
STOCK = Column(
    "stock", "label", optional=True, aliases=("reporting_group", "repunit", "stock_group")
)
STOCK_PROPORTIONS = Table(
    "stock_proportions",
    (
        Column("year", "year", optional=True),
        QUARTER,
        SEASON,
        Column("ocean_age", "ocean_age", optional=True),
        STOCK,
        Column("stock_proportion", "share", aliases=("proportion",)),
        Column("sd", "share", optional=True, missing=True, aliases=("se",)),
    ),
    key=(*PERIOD, "ocean_age", "stock"),
    suspects=(
        Suspect(r"\b(group|region)\b", "the stock", "stock"),
        Suspect(r"\byr\b|year", "the year", "year"),
        Suspect(rf"{SD_HEADING}|\b(lower|upper|ci)\b", "an error", "sd", "Give it as a column sd"),
    ),
)
NAME_PARTS = {
    "year": r"(?<!\d)((?:19|20)\d\d)(?!\d)",
    "quarter": r"(?<![a-z])q(?:uarter|tr)?[\s_-]*([1-4])",
    "ocean_age": r"(?:ocean[\s_-]*)?age[\s_-]*(?:\d?\.)?(\d)",
}


def without_idle_stock(
    folder: Folder, catch: pd.DataFrame, settings: YieldLossSettings
) -> pd.DataFrame:
    """The catch keeps its column of stocks only if no shares are to divide it."""
    has_shares = settings.mixture or folder.has(STOCK_PROPORTIONS.name)
    if "stock" not in catch or not (has_shares or settings.stock_proportion < 1):
        return catch
    stocks = catch["stock"].unique()
    remedy = "delete the stocks' shares (stock_proportion, stock_proportions or mixture)"
    if len(stocks) > 1:
        fault = f"it is already divided among {listing(stocks, most=6)}, and would be divided again"
        folder.stop("catch", fault, f"Give it for all stocks together, or {remedy}")
    folder.caution(
        f"The catch is labelled {listing(stocks)}, but was taken as that of all stocks. If it is "
        f"this stock's alone, {remedy}; if not, the result stands."
    )
    return catch.drop(columns="stock")


def by_stock(
    folder: Folder, catch: pd.DataFrame, settings: YieldLossSettings
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The catch with a row for each stock, and the mixture method's draws if it gave the shares."""
    name, draws = "settings" if settings.mixture else "stock_proportions", None
    if not (settings.mixture or folder.has(name)):
        return catch.assign(stock_proportion=settings.stock_proportion), None
    source = "the setting mixture" if settings.mixture else "the table stock_proportions"
    if "stock_proportion" in folder.overrides:
        fault = f"stock_proportion has no effect beside {source}"
        folder.problem("settings", fault, "Change those shares instead")
    elif "stock_proportion" in settings.model_fields_set:
        folder.notice(f"The setting stock_proportion is replaced by {source}.")
    if settings.mixture:
        table, strata, draws = _from_mixture(folder, catch, settings)
    else:
        table, strata = _from_table(folder, catch)
    if not folder.is_sound(name, "mixture") or catch.empty:
        return catch.assign(stock_proportion=np.nan), None
    served = catch.assign(sample=_samples(folder, name, catch, strata)).reset_index()
    if "stock" in table:
        served = served.merge(table["stock"].drop_duplicates(), "cross")
    joined = served.merge(table, "left").set_index("row")
    return joined if "sd" in table else joined.drop(columns="sample"), draws


def _from_table(folder: Folder, catch: pd.DataFrame) -> tuple[pd.DataFrame, Strata]:
    name = STOCK_PROPORTIONS.name
    table = folder.table(STOCK_PROPORTIONS)
    by = [column for column in (*PERIOD, "ocean_age") if column in table]
    places = table[by].to_dict("records") if by else [{}] * len(table)
    table = table.assign(sample=list(map(_described, places)))
    for column in (column for column in by if column not in catch and len(catch)):
        fault = f"the shares are given by {column}, but the catch is not"
        folder.problem(name, fault, f"Give the catch by {column} too", None, column)
    share = table["stock_proportion"]
    too_wide = (table.get("sd", 0) ** 2 >= share * (1 - share)) & share.between(0, 1, "neither")
    fault = "a share of {stock_proportion:g} cannot have so large a standard deviation"
    remedy = "Give both as proportions, as 0.05 and 0.007"
    folder.refuse_rows(name, table[too_wide], fault, remedy, "sd")
    if "stock" in table and len(table) and not folder.problems:
        _check_stocks(folder, table.pivot(index="sample", columns="stock", values=share.name))
    return table.drop(columns=by), list(dict(zip(table["sample"], places, strict=True)).items())


def _check_stocks(folder: Folder, shares: pd.DataFrame) -> None:
    """`shares` has a row for each sample and a column for each stock."""
    name, totals = STOCK_PROPORTIONS.name, shares.sum(axis=1)
    way = advice(name, "drop", {"stock": "…"})
    for sample, total in totals[totals > 1 + SHARE_TOLERANCE].items():
        fault = f"the stocks' shares in {sample} sum to {percent(total)}"
        remedy = f"Correct them, or leave out a stock that contains others, with {way}"
        folder.problem(name, fault, remedy)
    for sample, row in shares[shares.isna().any(axis=1)].iterrows():
        remedy = "Check the spelling, or add it: with 0 only if it was looked for and not found"
        folder.problem(name, f"{sample} has no row for {listing(row.index[row.isna()])}", remedy)
    if totals.min() < 1 - SHARE_TOLERANCE:
        check_for_sum(folder, name, "share", shares)


def check_for_sum(folder: Folder, name: str, what: str, amounts: pd.DataFrame) -> None:
    """`amounts` has a column for each stock, of which one may contain the others."""
    is_half = np.isclose(amounts.T, amounts.sum(axis=1) / 2, rtol=0.002, atol=0.001).all(axis=1)
    if len(halves := amounts.columns[is_half]) == 1:
        folder.caution(
            f"The {what} of {halves[0]} is the sum of the others: if it contains them, leave it "
            f"out with {advice(name, 'drop', {'stock': halves[0]})}."
        )


def _from_mixture(
    folder: Folder, catch: pd.DataFrame, settings: YieldLossSettings
) -> tuple[pd.DataFrame, Strata, pd.DataFrame | None]:
    if folder.has(STOCK_PROPORTIONS.name):
        fault = "both the setting mixture and the table stock_proportions give the stocks' shares"
        folder.problem("settings", fault, "Delete the setting, or take the table out of the folder")
    result = folder.upstream("mixture", str(settings.mixture))
    if result is None or result.draws is None:
        return pd.DataFrame(), [], None
    pooled = result.draws["composition"].to_series().unstack(["group", "mixture"])
    names = {"mixture": "sample", "group": "stock", "mean": "stock_proportion", "sd": "sd"}
    table = result.composition[list(names)].rename(columns=names)
    return table, _strata(folder, list(table["sample"].unique()), catch, settings), pooled


def _strata(
    folder: Folder, names: list[str], catch: pd.DataFrame, settings: YieldLossSettings
) -> Strata:
    """What each mixture stands for: as the settings say, or else as its name does."""
    given = {fold(name): s if isinstance(s, list) else [s] for name, s in settings.mixtures.items()}
    folder.named("mixtures", settings.mixtures, names)
    strata, idle = Strata(), []
    for name in names:
        if fold(name) in given:
            strata += [(name, s.model_dump(exclude_none=True)) for s in given[fold(name)]]
        elif (place := _named_stratum(folder, name, catch)) or len(names) == 1:
            strata.append((name, place))
        else:
            idle.append(name)
    for _, place in strata:
        if "season" in place:
            place["season"] = folder.spelling("season", place["season"])
    uses = (f'"{name}" ({_described(place)})' for name, place in strata)
    folder.notice(f"The stocks' shares are from these mixtures: {listing(uses, most=6)}.")
    if idle:
        folder.caution(f"These mixtures name no year, and were not used: {listing(idle)}.")
    return strata


def _named_stratum(folder: Folder, name: str, catch: pd.DataFrame) -> dict[str, Any]:
    """What a name such as "2016 B", "2016 Q3" or "2003 age 2" says."""
    rest, place = name.lower(), dict[str, Any]()
    for column, pattern in NAME_PARTS.items():
        if found := re.search(pattern, rest):
            rest, place[column] = rest.replace(found[0], " "), int(found[1])
    rest, seasons = fold(rest.strip(" _-/.,()")), set(map(fold, catch.get("season", [])))
    season = rest if rest in seasons else rest.replace("season", "")
    if season in seasons:
        return place | {"season": season}
    if place and season and seasons:
        folder.caution(
            f'The mixture "{name}" names no season of the catch, so it may stand for any. '
            "If it is of one season, say so under [mixtures]."
        )
    return place


def _samples(folder: Folder, name: str, catch: pd.DataFrame, strata: Strata) -> list[str | None]:
    """For each row of the catch, the one sample that describes it most closely."""
    samples, strata = [], sorted(strata, key=lambda stratum: len(stratum[1]))
    by = [column for column in catch if any(column in place for _, place in strata)]
    for row in catch.to_dict("records"):
        fitting = {s: len(p) for s, p in strata if p.items() <= row.items()}  # its closest
        best = [sample for sample, detail in fitting.items() if detail == max(fitting.values())]
        samples.append(best[0] if best else None)
        if len(best) == 1 or not row["catch"] > 0:
            continue
        place = {column: row[column] for column in by or ["year"]}
        fault, remedy = "which has no row", "Add its shares, from the nearest sample if need be"
        if name == "settings":
            fault = f"which {listing(best)} describe equally" if best else "which has no mixture"
            remedy = (
                "Under [mixtures], list all the parts of the catch that a mixture stands for, as "
                f'"…" = [{toml(place)}], or [] to leave it out. Use only columns of the catch'
            )
        folder.problem(name, f"fish were caught in {_described(place)}, {fault}", remedy)
    return samples


def _described(place: dict[Any, Any]) -> str:
    parts = (f"{column.replace('_', ' ')} {value}" for column, value in place.items())
    return ", ".join(parts) or "the whole catch"
