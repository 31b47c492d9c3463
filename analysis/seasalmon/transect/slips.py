"""Numbers that are not what they seem: percentages, totals, other units, other spellings."""

import numpy as np
import pandas as pd

from seasalmon.core.text import listing, significant, span
from seasalmon.tables import Folder
from seasalmon.tables.faults import toml
from seasalmon.tables.totals import ROUNDING

NEARLY = 0.05  # the gap between a total and the sum of its parts, as a share
UNIT_FACTOR = 30  # between a stock's run and the next largest


def check_percentages(folder: Folder, catch: pd.DataFrame, run: pd.DataFrame) -> None:
    """Age compositions in place of fish would make all stations, or all stocks, the same size."""
    for name, part, table in [("catch", "station", catch), ("run", "stock", run)]:
        totals = table.groupby(["year", part])[name].sum()
        totals = totals[totals > 0]
        whole = totals.between(0.98, 1.02) | totals.between(98, 102)
        if years := [year for year, one in whole.groupby("year") if len(one) > 1 and one.all()]:
            text = f"every {part}'s {name} sums to 1 or 100 in {span(years)}."
            is_first = table["year"] == years[0]
            folder.caution_rows(name, is_first, f"{text} Give fish, not shares by age.")


def check_stocks(folder: Folder, run: pd.DataFrame) -> None:
    spellings: dict[str, str] = {}
    for row in run.drop_duplicates("stock").itertuples():
        first = spellings.setdefault(row.stock.strip(".,;: ").casefold(), row.stock)
        if first != row.stock:
            fault = f'the stocks "{first}" and "{row.stock}" differ only in punctuation'
            folder.problem("run", fault, "Spell a stock one way", row.Index, "stock")
    _check_totals(folder, run)
    _check_units(folder, run)


def _check_totals(folder: Folder, run: pd.DataFrame) -> None:
    cells = run.pivot_table("run", ["year", "age"], "stock", "sum", fill_value=0)
    for stock, rows in run[run["run"] > 0].groupby("stock"):
        others = cells[cells.index.isin(rows["year"], level="year")].drop(columns=stock)
        total = cells.loc[others.index, stock]
        smaller = others.loc[:, others.le(total * (1 + NEARLY), axis=0).all()]
        subset = smaller.loc[:, np.linalg.lstsq(smaller, total)[0] > 0.5]
        for parts, limit in [(others, NEARLY), (subset, ROUNDING)]:
            gap = (parts.sum(axis=1) - total).abs().sum() / total.sum()
            if gap > limit or parts.shape[1] < 2:
                continue
            fault = f'the run of "{stock}" matches the sum of {listing(parts, most=6)} at every age'
            remedy = f"add {toml(stock)} to the list leave_out_stocks in settings.toml"
            # Among few numbers, or stocks of one age composition, a match can be chance.
            if gap <= ROUNDING and total.nunique() > 2 and np.linalg.matrix_rank(parts) > 1:
                remedy = f"So that no fish is counted twice, {remedy}"
                folder.problem("run", fault, remedy, rows.index[0], "stock")
            else:
                where = folder.where("run", rows.index)
                folder.caution(f"{where}: {fault}. If it is a total, {remedy}.")
            break


def _check_units(folder: Folder, run: pd.DataFrame) -> None:
    sizes = run[run["run"] > 0].groupby(["year", "stock"])["run"].sum().sort_values().reset_index()
    sizes["next"] = sizes.groupby("year")["stock"].shift()
    sizes["ratio"] = sizes["run"] / sizes.groupby("year")["run"].shift()
    for worst in sizes[sizes["ratio"] > UNIT_FACTOR].nlargest(1, "ratio").itertuples():
        rows = run.index[(run["year"] == worst.year) & run["stock"].isin([worst.stock, worst.next])]
        folder.caution(
            f"{folder.where('run', rows)}: in {worst.year} the run of {worst.stock} is "
            f"{significant(worst.ratio, 2)} times that of the next largest stock, {worst.next}. "
            "Check that all stocks are in one unit, in every year."
        )
