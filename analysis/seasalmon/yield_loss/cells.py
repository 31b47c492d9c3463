"""From the checked tables to the model's cells."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.yield_loss import model
from seasalmon.yield_loss.inputs import Inputs, YieldLossSettings, in_season, key, kinds, quarters

GROUP = ["year", "quarter", "sex", "ocean_age"]  # of Major's tables


def cell_table(inputs: Inputs) -> pd.DataFrame:
    """A row for each age at which each group of caught fish could still have returned."""
    settings = inputs.settings
    caught = inputs.catch.assign(row=range(len(inputs.catch)))
    caught = caught.query("catch > 0 and stock_proportion > 0").reset_index(drop=True)
    if inputs.maturation is None:
        cells = _from_inshore(caught, inputs.inshore, settings)
    else:
        cells = _from_maturation(caught, inputs.maturation, settings)
    cells = cells.sort_values([*key(cells), "maturity_age"]).reset_index(drop=True)
    caps = {(cap.quarter, cap.sex): cap.rate for cap in settings.growth_caps}
    capped = zip(quarters(cells, settings), cells["sex"], strict=True)
    cells["cap_per_month"] = [caps.get(group, np.inf) for group in capped]
    cells.loc[cells["maturity_age"] > cells["ocean_age"], "cap_per_month"] = np.inf
    growth = model.growth_per_month(
        cells["mean_weight_kg"].fillna(cells["inshore_weight_kg"]),
        cells["inshore_weight_kg"],
        np.where(cells["months"] > 0, cells["months"], np.inf),  # no time to grow
        cells["cap_per_month"],
    )
    cells.insert(cells.columns.get_loc("months") + 1, "growth_per_month", growth)
    cells["return_year"] = cells["year"] + cells["maturity_age"] - cells["ocean_age"]
    return cells


def _timing(caught: pd.DataFrame, settings: YieldLossSettings, early: Any) -> np.ndarray:
    """The quarter of capture; just before the run without one, or for `early` fish in season."""
    quarter, at_run = quarters(caught, settings), (settings.return_month + 1) / 3
    is_moved = quarter.isna() | (in_season(caught, settings) & early & (quarter > at_run))
    return np.where(is_moved, at_run, quarter)


def _from_inshore(
    caught: pd.DataFrame, inshore: pd.DataFrame, settings: YieldLossSettings
) -> pd.DataFrame:
    by = kinds(inshore)
    names = {"ocean_age": "maturity_age", "mean_weight_kg": "inshore_weight_kg"}
    ages = inshore.query("proportion > 0").rename(columns=names)
    ages = ages[[*by, "maturity_age", "proportion", "inshore_weight_kg"]]
    cells = caught.merge(ages, "inner" if by else "cross", by or None)
    oldest = cells["ocean_age"] == cells.groupby("row")["maturity_age"].transform("max")
    early = oldest | bool(settings.mature_in_season) | quarters(cells, settings).isna()
    quarter = _timing(cells, settings, early)
    age, maturity_age = cells["ocean_age"].to_numpy(), cells["maturity_age"].to_numpy()
    months = model.months_to_return(quarter, age, maturity_age, settings.return_month).round()
    rates = settings.natural_mortality
    per_year_at_age = [
        rates.get(age, 0.0) if isinstance(rates, dict) else rates  # an absent age is never lived
        for age in range(maturity_age.max(initial=0) + 1)
    ]
    mortality = model.mortality_to_return(quarter, age, months, np.array(per_year_at_age))
    cells = cells.assign(months=months.astype(int), mortality_to_return=mortality)
    return cells[(months > 0) | (early & (months == 0))]


def _from_maturation(
    caught: pd.DataFrame, maturation: pd.DataFrame, settings: YieldLossSettings
) -> pd.DataFrame:
    """Each group follows its brood through the rates of later years."""
    by = kinds(maturation)
    in_order = maturation.sort_values(key(maturation))  # of two years as near, the earlier serves
    tables = dict(iter(in_order.groupby([*by, "ocean_age"])))

    @functools.cache
    def rates(kind: tuple[str, ...], age: int, year: int) -> list[float]:
        """Rate, survival to the next run, weight, and whether the year's own were lacking."""
        ages = [place[-1] for place in tables if place[:-1] == kind]
        rows = tables[*kind, min((known for known in ages if known >= age), default=max(ages))]
        gap = (rows.get("year", pd.Series(year, rows.index)) - year).abs().to_numpy()
        nearest = rows.iloc[gap.argsort(kind="stable")[: settings.recent_years if gap.min() else 1]]
        survival = nearest["survival"][nearest["survival"] > 0].mean()  # none, if all had returned
        rate = nearest["rate"].mean() if age <= max(ages) else 1.0
        is_assumed = gap.min() > 0 and age < max(ages)
        return [rate, np.nan_to_num(survival, nan=1), nearest["mean_weight_kg"].mean(), is_assumed]

    runs = maturation["ocean_age"].max() - maturation["ocean_age"].min() + 2
    met = [
        [rates(tuple(kind), age + later, year + later) for later in range(-1, runs)]
        for *kind, age, year in caught[[*by, "ocean_age", "year"]].itertuples(index=False)
    ]
    by_run = np.reshape(met, (len(caught), runs + 1, 4))
    rate, survival, weight_kg, assumed = np.moveaxis(by_run, 2, 0)
    quarter = _timing(caught, settings, settings.mature_in_season is not False)[:, None]
    age = caught[["ocean_age"]].to_numpy()
    maturity_age = age + np.arange(runs)
    months = model.months_to_return(quarter, age, maturity_age, settings.return_month).round()
    columns = {
        "maturity_age": maturity_age,
        "proportion": model.brood_schedule(np.where(months < 0, 0, rate[:, 1:])),
        "inshore_weight_kg": weight_kg[:, 1:],
        "months": months.astype(int),
        "mortality_to_return": model.brood_mortality(survival[:, :-1], months[:, 0]),
        "rates_assumed": np.cumsum(assumed[:, 1:] * (months >= 0), axis=1) > 0,
    }
    cells = caught.loc[caught.index.repeat(runs)]
    return cells.assign(**{name: v.ravel() for name, v in columns.items()}).query("proportion > 0")


def arrays(cells: pd.DataFrame) -> model.Cells:
    unweighed = cells["mean_weight_kg"].isna().all()
    return model.Cells(
        group=cells.groupby(key(cells)).ngroup().to_numpy(),
        group_fish=cells["catch"].to_numpy(),
        stock_proportion=cells["stock_proportion"].to_numpy(),
        weight_kg=cells["mean_weight_kg"].to_numpy(),
        maturity_age=cells["maturity_age"].to_numpy(),
        inshore_proportion=cells["proportion"].to_numpy(),
        months=cells["months"].to_numpy(),
        growth_per_month=cells["growth_per_month"].to_numpy(),
        mortality_to_return=cells["mortality_to_return"].to_numpy(),
        rates_given="rates_assumed" in cells,
        return_kg=cells["inshore_weight_kg"].to_numpy() if unweighed else None,
    )
