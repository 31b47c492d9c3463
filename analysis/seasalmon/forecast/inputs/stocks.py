"""Telling the stocks of a table apart, and checking what the settings say of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from seasalmon.core.text import listing, significant
from seasalmon.forecast.settings import TOTAL, ForecastSettings
from seasalmon.tables import Column, Folder, Table, fold
from seasalmon.tables.settings import TableSettings
from seasalmon.tables.units import split_unit

STOCK_HEADINGS = ("river", "population", "stock_name", "stock", "system")  # the finest first
MOST_TIMES_APART = 500
COUNTED_TWICE = (
    "{name} follows the sum of the other stocks, so the total may count them twice. "
    'If it contains them, write not_in_total = ["{name}"] in settings.toml.'
)


@dataclass(frozen=True)
class Region:
    stocks: dict[str, Any]  # each one's Series or AgeTable
    sums: dict[str, list[str]]  # the stocks of the total, and of each subtotal
    overlapping: list[str]  # those in the total that may contain others


def heading(header: list[str], names: Sequence[str]) -> str | None:
    """The first of these names that the header has, as it is spelt there, in any unit of fish."""
    spellings = {}
    for text in reversed(header):
        stem, unit = split_unit(text)
        if unit and unit.measure == "fish":
            spellings[fold(stem)] = text
    spellings |= {fold(text): text for text in reversed(header)}
    return next((spellings[fold(name)] for name in names if fold(name) in spellings), None)


def has_unit(settings: ForecastSettings, name: str, column: str) -> bool:
    """Whether [tables.name] gives a count its unit, from which it was converted to fish."""
    how = settings.tables.get(heading(list(settings.tables), [name]) or name, TableSettings())
    return column in how.units or split_unit(how.columns.get(column))[1] is not None


def schema(name: str, header: list[str], key: Iterable[Column], values: Iterable[Column]) -> Table:
    """A table whose rows differ in `key`, or in any columns of the header that name a stock."""
    labels = (Column(text, "label", names_of="stock") for text in STOCK_HEADINGS)
    key = [*(label for label in labels if label.is_in(header)), *key]
    return Table(name, (*key, *values), tuple(column.name for column in key))


def names(table: pd.DataFrame) -> pd.Series:
    """Each row's stock: the one column that tells them apart, or else all such columns joined."""
    labels = table.filter(STOCK_HEADINGS).select_dtypes(exclude="number")
    if labels.empty:
        return pd.Series("", table.index)
    distinct = labels.nunique()
    if distinct.max() == len(labels.drop_duplicates()):
        return labels[distinct.idxmax()]
    return labels.loc[:, distinct > 1].agg(" ".join, axis=1)


def split(table: pd.DataFrame, unnamed: str = "") -> dict[str, pd.DataFrame]:
    by_stock = table.groupby(names(table).to_numpy(), sort=False)
    return {stock or unnamed: rows for stock, rows in by_stock}


def survey_of(folder: Folder, survey: pd.Series | None, stock: str) -> pd.Series | None:
    """One stock's abundance by year, from a survey that may have several."""
    if survey is None or survey.index.nlevels == 1:
        return survey
    surveyed = list(survey.index.unique(0))
    if found := heading(surveyed, [stock]) or (surveyed[0] if len(surveyed) == 1 else None):
        return survey.loc[found]
    where = f' under [stocks."{stock}"]' if stock else ""
    remedy = f'Choose among {listing(surveyed)} with survey_stock = "..."{where}'
    folder.problem("settings", "the linked survey has several stocks", remedy)
    return survey.iloc[:0].droplevel(0)


def region(
    folder: Folder, stocks: dict[str, Any], runs: pd.DataFrame, settings: ForecastSettings
) -> Region:
    """With the stocks of the total and of each subtotal. `runs` are by year and stock."""
    folder.named("[stocks]", settings.stocks, [*stocks, *settings.subtotals, TOTAL])
    if taken := [name for name in settings.subtotals if heading([*stocks, TOTAL], [name])]:
        fault = f'the subtotal "{taken[0]}" has the name of a stock or of the total'
        folder.problem("settings", fault, "Give it another name")
    runs = runs.drop(columns=folder.named("not_in_total", settings.not_in_total, stocks))
    sums = {TOTAL: list(runs)}
    for name, members in settings.subtotals.items():
        sums[name] = folder.named(f'the subtotal "{name}"', members, stocks)
    for name in list(runs):
        if parts := _parts(name, runs):
            folder.caution(
                f"{name} is the sum of {listing(parts)}, or within 5% of it, so the total leaves "
                "it out, as does any subtotal of them. Otherwise their fish would be counted twice."
            )
            runs = runs.drop(columns=name)
            for summed in (its for its in sums.values() if {name, *parts} <= set(its)):
                summed.remove(name)
    usual = runs.median()
    for name, run in usual.items():
        times = run / usual.drop(name).median()
        if times > MOST_TIMES_APART or times < 1 / MOST_TIMES_APART:
            folder.caution(
                f"The usual run of {name} is {significant(times, 2)} times that of the other "
                "stocks. Check that all are in one unit."
            )
    overlapping = [name for name in runs if _follows_rest(name, runs)]
    for name in overlapping:
        folder.caution(COUNTED_TWICE.format(name=name))
    return Region(stocks, sums, overlapping)


def _parts(name: str, runs: pd.DataFrame) -> list[str]:
    """The other stocks whose sum this one is, bar a few fish that they do not account for."""
    own = runs[name].dropna()
    others = runs.drop(columns=name).loc[own.index]
    others = others.loc[:, others.gt(1.05 * own, axis=0).mean() < 0.1]  # a part is the smaller
    if len(own) < 5 or others.shape[1] < 2:
        return []
    weights = nnls(others.fillna(0), own, maxiter=10_000)[0]
    for parts in (others.loc[:, weights.round(1) == 1], others):
        if _is_sum(own.to_numpy(), parts.sum(axis=1, min_count=2).to_numpy(), fewest_years=5):
            return list(parts)
    # Least squares cannot part stocks that rise and fall together, so every pair is tried too.
    pairs, by_stock = np.transpose(np.triu_indices(others.shape[1], 1)), others.to_numpy().T
    found = pairs[_is_sum(own.to_numpy(), by_stock[pairs].sum(axis=1), fewest_years=8)]
    return list(others.columns[found[0]]) if len(found) else []


def _is_sum(run: np.ndarray, sums: np.ndarray, fewest_years: int) -> np.ndarray:
    """For each row of yearly sums, whether the run is nearly always the same or a little more."""
    years = (sums > 0).sum(axis=-1)
    near = ((0.98 * sums < run) & (run < 1.05 * sums)).sum(axis=-1)
    return (years >= fewest_years) & (near >= 0.8 * years)


def _follows_rest(name: str, runs: pd.DataFrame) -> bool:
    """Whether it is usually a little more than all the others, as a count downstream would be."""
    ratio = (runs[name] / runs.drop(columns=name).sum(axis=1, skipna=False)).dropna()
    return runs.shape[1] > 2 and len(ratio) >= 5 and ratio.between(0.95, 1.5).mean() > 0.8
