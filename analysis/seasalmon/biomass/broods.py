"""Returns arranged by brood, and what average maturity says of those still to come.

A brood table has a row for each year of entry to the sea (return year less ocean age) and a column
for each ocean age. A return outside the years on record is NaN.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

LEAST_HINDCASTS = 3
ASSUMED_LOG_SD = 0.5  # of a projection, where too few broods are old enough to measure it


def brood_table(returns: pd.DataFrame) -> pd.DataFrame:
    """From rows of year, ocean_age and returns_millions."""
    entered = returns.assign(entry_year=returns["year"] - returns["ocean_age"])
    return entered.pivot(index="entry_year", columns="ocean_age", values="returns_millions")


def return_years(table: pd.DataFrame) -> np.ndarray:
    return table.index.to_numpy()[:, None] + table.columns.to_numpy()


def to_come(table: pd.DataFrame) -> np.ndarray:
    """Which cells lie after the last year on record."""
    years = return_years(table)
    return years > years[table.notna().to_numpy()].max()


def can_count_back(table: pd.DataFrame, year: int, age: int) -> bool:
    """Have the fish of this age in this year begun to return, and all since records began?

    A return of 0 at ages when few fish ever come home says nothing of the brood's size.
    """
    if year - age not in table.index:
        return False
    later = table.loc[year - age, table.columns > age]
    if later.empty or np.isnan(later.iloc[0]):
        return False
    if later.any():
        return True
    maturity = average_maturity(table)[later.index]
    return bool(maturity[later.notna()].sum() >= maturity[later.isna()].sum())


def average_maturity(table: pd.DataFrame) -> pd.Series:
    """The share of a brood's returns at each age, from age-to-age ratios within broods.

    Pooled shares by age would mistake a strong brood for a common age.
    """
    returns, means = table.to_numpy(), table.mean().to_numpy()
    peak = int(means.argmax())
    shares = np.ones(len(means))
    for age in [*range(peak + 1, len(means)), *range(peak - 1, -1, -1)]:
        neighbour = age - 1 if age > peak else age + 1
        pairs = returns[:, [age, neighbour]]
        own, beside = pairs[~np.isnan(pairs).any(axis=1)].sum(axis=0)
        shares[age] = shares[neighbour] * own / beside if beside else means[age] / means[peak]
    return pd.Series(shares / shares.sum(), index=table.columns)


def projected(table: pd.DataFrame) -> pd.DataFrame:
    """Returns still to come, in proportion to the brood's returns so far; 0 in other cells."""
    maturity = average_maturity(table)
    share_returned = (table.notna() * maturity).sum(axis=1)
    size = (table.sum(axis=1) / share_returned).where(share_returned > 0, 0)
    return pd.DataFrame(np.outer(size, maturity) * to_come(table), table.index, table.columns)


def projection_log_sd(table: pd.DataFrame) -> pd.Series:
    """By brood, the error of projecting older broods from the same ages; NaN if they are few."""
    returns, maturity = table.to_numpy(), average_maturity(table).to_numpy()
    expected = np.where(np.isnan(returns), 0, maturity)
    errors = []
    for coming in to_come(table):
        with np.errstate(all="ignore"):
            size_then = returns[:, ~coming].sum(axis=1) / maturity[~coming].sum()
            rest = expected[:, coming].sum(axis=1)
            misses = np.log(np.nansum(returns[:, coming], axis=1) / (size_then * rest))
        misses = misses[np.isfinite(misses) & (rest > maturity[coming].sum() / 2)]
        # The same broods set the maturity, so their misses understate a new brood's.
        count = len(misses)
        enough = count >= LEAST_HINDCASTS
        errors.append(np.sqrt(np.mean(misses**2) * (count + 1) / (count - 1)) if enough else np.nan)
    return pd.Series(errors, index=table.index)


def projection_factors(table: pd.DataFrame, draws: int, rng: np.random.Generator) -> pd.DataFrame:
    """Lognormal errors of mean 1 (brood, draw), by which to multiply the projected returns."""
    log_sd = projection_log_sd(table).fillna(ASSUMED_LOG_SD).to_numpy()[:, None]
    return pd.DataFrame(rng.lognormal(-(log_sd**2) / 2, log_sd, (len(table), draws)), table.index)


def later_returns(table: pd.DataFrame, years: Sequence[int], ages: Sequence[int]) -> np.ndarray:
    """The array (year, age, age) of `model.reference_abundance`. Unknown returns count as 0."""
    entry_years = np.subtract.outer(years, ages).astype(int).ravel()
    cohorts = table.reindex(index=entry_years, columns=np.add(ages, 1)).fillna(0).to_numpy()
    return np.triu(cohorts.reshape(len(years), len(ages), len(ages)))
