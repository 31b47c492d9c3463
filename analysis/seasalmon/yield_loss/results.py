"""The tables of a yield-loss assessment."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core.result import Check, Headline, Result, caution, traced
from seasalmon.core.stacking import Tables, stacked
from seasalmon.core.text import count, coverage, listing, number, percent, span
from seasalmon.yield_loss import model, uncertainty
from seasalmon.yield_loss.cells import arrays, cell_table
from seasalmon.yield_loss.inputs import MODEL_INPUTS, Inputs, in_season, key, quarters

TOTALS = ["fish", "catch_kg", "yield_loss_kg", "adult_equivalents"]
HEADLINE_STOCKS = 12
MOST_CONSTRAINED_SHARE = 0.25
MOST_YEARS_TO_RETURN, OLDEST_OCEAN_AGE = 2.5, 6
DEFAULTS = {
    "stock_proportion": "all the bycatch belongs to the assessed stock (stock_proportion = 1)",
    "natural_mortality": "natural mortality is 0.2 a year (natural_mortality)",
    "return_month": "the run returns in mid-June (return_month)",
}
SAMPLED = {"sd": "the stock composition", "fish_aged": "the age composition"}


def fit(inputs: Inputs, sensitivity: bool = True) -> Result:
    """The loss by year of catch. The sensitivity analyses are of the latest year with a loss."""
    stocks = list(inputs.catch["stock"].unique()) if "stock" in inputs.catch else [""]
    parts = {stock: _tables(_of_stock(inputs, stock), stock) for stock in stocks}
    tables = stacked(parts, by_stock="" not in stocks)
    whole, total = inputs, parts[stocks[0]]
    if len(stocks) > 1:
        whole = _of_all_stocks(inputs)
        total = _tables(whole)
        bycatch = total if inputs.apportioned else parts[stocks[0]]
        by_year = bycatch["summary"].set_index("year")["bycatch_fish"]
        for table in (total["summary"], tables["summary"]):
            table["bycatch_fish"] = table["year"].map(by_year)
        tables |= {f"total_{name}": total[name] for name in ("summary", "returns")}
    tables["catch"] = catch_at_age(inputs)
    if inputs.maturation is None:
        tables["inshore"] = inshore_composition(inputs)
    else:
        tables["maturation"] = maturation_rates(inputs.maturation)
    year = int(tables["cells"]["year"].max())
    if sensitivity:
        tables |= _sensitivities(whole, year)
    sampled = list(inputs.catch.filter(list(SAMPLED)).dropna(axis=1, how="all"))
    sources = "from sampling error and assumed ranges" if sampled else "over assumed ranges"
    interval = f"{coverage(inputs.settings.interval)} interval {sources}"
    return Result(
        inputs.record,
        tables,
        _headlines(total["summary"].iloc[-1], tables["summary"], interval),
        _caveat(sampled, len(stocks) == 1 and (tables["cells"]["stock_proportion"] == 1).all()),
        checks=_checks(tables, year),
        notices=_notices(inputs, tables["cells"], total["summary"]),
        facts={
            "year": year,
            "share_error": "sd" in sampled,
            "age_error": "fish_aged" in sampled,
            "apportioned": inputs.apportioned,
            "timed": bool(quarters(inputs.catch, inputs.settings).notna().any()),
        },
    )


def _of_stock(inputs: Inputs, stock: str) -> Inputs:
    def own(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["stock"] == stock] if "stock" in table else table

    runs = None if inputs.runs is None else own(inputs.runs)
    draws = None if inputs.share_draws is None else inputs.share_draws[stock]
    catch = own(inputs.catch)
    other_years = inputs.catch[~inputs.catch["year"].isin(catch["year"])].drop_duplicates("year")
    if len(other_years):  # in which none of this stock was caught
        catch = pd.concat([catch, other_years.assign(stock=stock, catch=0.0)])
    return replace(inputs, catch=catch, runs=runs, share_draws=draws)


def _of_all_stocks(inputs: Inputs) -> Inputs:
    """All the stocks taken as one, each keeping its own ages at return.

    Their errors offset each other, as in a Dirichlet distribution of the precision that is given.
    """
    catch, own = inputs.catch, inputs.catch["stock_proportion"]

    def summed(values: pd.Series) -> pd.Series:
        rows = [catch[name].to_numpy() for name in key(catch, but=("stock",))]
        return values.groupby(rows).transform("sum", min_count=1)

    share = summed(own).clip(upper=1)
    part = (own / share).fillna(1 / catch["stock"].nunique())
    pooled = catch.assign(catch=catch["catch"] * part, stock_proportion=share)
    if "sd" in catch:
        spread = (own * (1 - own)).clip(lower=1e-12).where(catch["sd"].notna().to_numpy())
        precision = (summed(catch["sd"] ** 2) / summed(spread)).clip(upper=0.5)
        pooled["sd"] = np.sqrt(share * (1 - share) * precision)
    draws = None if inputs.share_draws is None else inputs.share_draws.T.groupby(level=1).sum().T
    return replace(inputs, catch=pooled, runs=None, share_draws=draws)


def _tables(inputs: Inputs, stock: str = "") -> Tables:
    prepared, errors = cell_table(inputs), uncertainty.sampling_errors(inputs, stock)
    by_year, by_return = uncertainty.monte_carlo(prepared, inputs.settings, errors)
    cells = cell_results(prepared)
    return {
        "summary": summary(inputs, cells, by_year),
        "periods": loss_by(cells, key(cells, but=("stock", "sex", "ocean_age"))),
        "ages": loss_by(cells, ["year", "ocean_age"]),
        "cells": cells,
        "maturity": maturity_schedule(cells),
        "returns": returns_lost(inputs, cells, by_return),
    }


def _sensitivities(inputs: Inputs, year: int) -> Tables:
    prepared = cell_table(inputs).query(f"year == {year}")
    latest = arrays(prepared)
    limits = uncertainty.ranges(latest, inputs.settings, uncertainty.share_sd(prepared))
    tables = {
        "sensitivity": uncertainty.one_at_a_time(latest, limits),
        "sobol": uncertainty.sobol_indices(latest, limits, inputs.settings.seed),
    }
    extremes = uncertainty.extremes(latest, limits)
    if prepared[["mean_weight_kg", "inshore_weight_kg"]].isna().any(axis=None):
        tables = {name: table.query("input != 'Growth'") for name, table in tables.items()}
        extremes = extremes.drop(columns="growth")
    return tables | {"extremes": extremes}


@traced(*MODEL_INPUTS)
def cell_results(prepared: pd.DataFrame) -> pd.DataFrame:
    fate = model.fate(arrays(prepared))
    outcomes = {name: getattr(fate, name)[0] for name in ["maturing_share", *TOTALS]}
    cells = prepared.assign(**outcomes)
    cells["weight_share"] = cells["catch_kg"] / cells.groupby("year")["catch_kg"].transform("sum")
    is_shrinking = cells["inshore_weight_kg"] < cells["mean_weight_kg"]
    is_capped = cells["growth_per_month"] == cells["cap_per_month"]
    cells["growth_constrained"] = is_shrinking | is_capped
    return cells.drop(columns=["row", "catch", "proportion", "cap_per_month"])


@traced(*MODEL_INPUTS)
def summary(inputs: Inputs, cells: pd.DataFrame, intervals: pd.DataFrame) -> pd.DataFrame:
    """`fish` and `catch_kg` are the stock's part of the bycatch."""
    table = inputs.catch.groupby("year")["catch"].sum().to_frame("bycatch_fish")
    table[TOTALS] = cells.groupby("year")[TOTALS].sum().reindex(table.index, fill_value=0.0)
    table[cells[TOTALS].columns[cells[TOTALS].isna().any()]] = np.nan  # without weights
    table.insert(3, "ratio", table["yield_loss_kg"] / table["catch_kg"])
    fish_years = (cells["fish"] * cells["maturity_age"]).groupby(cells["year"]).sum()
    table["mean_return_age"] = fish_years / table["fish"]
    return table.join(intervals).reset_index()


@traced(*MODEL_INPUTS)
def loss_by(cells: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """`factor` is the adult equivalents of each fish caught."""
    table = cells.groupby(columns)[TOTALS].sum(min_count=1)
    return table.assign(factor=table["adult_equivalents"] / table["fish"]).reset_index()


@traced("catch", "stock_proportions", "mixture", "settings")
def catch_at_age(inputs: Inputs) -> pd.DataFrame:
    return inputs.catch.sort_values(key(inputs.catch))


@traced("inshore")
def inshore_composition(inputs: Inputs) -> pd.DataFrame:
    return inputs.inshore.sort_values(key(inputs.inshore))


@traced("maturation", "inshore")
def maturation_rates(maturation: pd.DataFrame) -> pd.DataFrame:
    return maturation.sort_values(key(maturation))


@traced("catch", "inshore", "maturation", "settings")
def maturity_schedule(cells: pd.DataFrame) -> pd.DataFrame:
    """From inshore ages it is the same in every year; from maturation rates it need not be."""
    by = [*key(cells, but=() if "rates_assumed" in cells else ("year",)), "maturity_age"]
    return cells.drop_duplicates(by).sort_values(by)[[*by, "months", "maturing_share"]]


@traced()
def returns_lost(inputs: Inputs, cells: pd.DataFrame, intervals: pd.DataFrame) -> pd.DataFrame:
    """Adult equivalents by year of return; `complete` if no catch year that feeds it is missing."""
    table = cells.groupby("return_year")[["adult_equivalents", "yield_loss_kg"]].sum(min_count=1)
    table = table.join(intervals).reset_index()
    lags, years = set(cells["return_year"] - cells["year"]), set(inputs.catch["year"])
    table["complete"] = [all(y - lag in years for lag in lags) for y in table["return_year"]]
    if inputs.runs is not None:
        table["run"] = table["return_year"].map(inputs.runs.set_index("year")["run"])
        table["share_of_run"] = table["adult_equivalents"] / table["run"]
        for name in table.filter(like="adult_equivalents"):
            rate = model.impact_rate(table[name], table["run"])
            table[name.replace("adult_equivalents", "impact_rate")] = rate
    return table


def _headlines(last: pd.Series, by_stock: pd.DataFrame, interval: str) -> list[Headline]:
    def headline(name: str, row: pd.Series, column: str, unit: str, scale: float = 1) -> Headline:
        value, year = row[column] * scale, int(row["year"])
        limits = row[[f"{column}_lower", f"{column}_upper"]] * scale
        lower, upper = limits if row["fish"] else (None, None)
        return Headline(name, value, unit, year, lower, upper, interval)

    found = [
        headline("Potential yield loss", last, "yield_loss_kg", "t", 1e-3),
        headline("Yield-loss ratio", last, "ratio", "kg per kg caught"),
        headline("Adult equivalents", last, "adult_equivalents", "fish"),
    ]
    latest = by_stock[by_stock["year"] == last["year"]]
    if len(latest) > 1:
        for _, row in latest.nlargest(HEADLINE_STOCKS, "adult_equivalents").iterrows():
            name = f"Adult equivalents of {row['stock']}"
            found.append(headline(name, row, "adult_equivalents", "fish"))
    return [its for its in found if np.isfinite(its.value)]


def _caveat(sampled: list[str], unmixed: bool) -> str:
    held = f" and sampling error in {listing(map(SAMPLED.get, sampled))}"
    return (
        "This counts every fish that would have returned, harvested or not. The interval reflects "
        f"assumed ranges{held if sampled else ', not sampling error'}."
        + (" All bycatch is taken as this stock's." if unmixed else "")
    )


def _checks(tables: Tables, year: int) -> list[Check]:
    cells, returns = tables["cells"], tables["returns"]
    found = [_ages_line_up(cells)]
    if cells[["catch_kg", "yield_loss_kg"]].notna().all(axis=None):
        found.insert(0, _growth(cells[cells["year"] == year]))
    return [*found, _runs(returns)] if "run" in returns else found


def _growth(cells: pd.DataFrame) -> Check:
    constrained = cells[cells["growth_constrained"]]
    share = constrained["catch_kg"].sum() / cells["catch_kg"].sum()
    finding = (
        f"Growth is capped or held at zero in {count(len(constrained), 'cell')}, with "
        f"{percent(share, 1)} of the catch weight (criterion: {percent(MOST_CONSTRAINED_SHARE)})."
    )
    advice = "Check that the weights at sea and at return are in one unit, and of the same stock."
    passed = share <= MOST_CONSTRAINED_SHARE
    return caution("Growth comes from the weights", passed, finding, advice)


def _ages_line_up(cells: pd.DataFrame) -> Check:
    """Total ages given as ocean ages would add years of growth and mortality to every fish."""
    caught, due = np.average(cells[["ocean_age", "maturity_age"]], 0, cells["fish"])
    oldest = cells["maturity_age"].max()
    finding = (
        f"The fish were caught at a mean ocean age of {number(caught, 1)} and due to return at "
        f"{number(due, 1)}, the oldest at {oldest} (criteria: at most "
        f"{MOST_YEARS_TO_RETURN} years later, and no older than {OLDEST_OCEAN_AGE})."
    )
    advice = "The ages may not match: check that every table gives ocean ages, not total ages."
    passed = due - caught <= MOST_YEARS_TO_RETURN and oldest <= OLDEST_OCEAN_AGE
    return caution("Ages at capture and at return match", passed, finding, advice)


def _runs(returns: pd.DataFrame) -> Check:
    """Runs given in thousands, or for other years, must not pass as impact rates."""
    finding = "No run is given for a year in which these fish were due."
    share = returns["share_of_run"]
    if share.notna().any():
        worst = returns.loc[share.idxmax()]
        run = f"{worst['return_year']} {worst.get('stock', '')}".strip()
        finding = f"The loss is at most {percent(share.max(), 2)} of a run (the {run} run)."
    advice = "Check that the runs are in fish, of the right stock, and by year of return."
    return caution("The runs exceed their losses", share.max() < 1, finding, advice)


def _notices(inputs: Inputs, cells: pd.DataFrame, summary: pd.DataFrame) -> list[str]:
    settings, found = inputs.settings, []
    has_shares = settings.mixture or inputs.record.sources_of(["stock_proportions"])
    in_force = {
        "stock_proportion": not (has_shares or inputs.apportioned),
        "natural_mortality": inputs.maturation is None,
        "return_month": "quarter" in cells or bool(settings.season_quarters),
    }
    given = settings.model_fields_set
    if defaults := [DEFAULTS[name] for name in DEFAULTS if in_force[name] and name not in given]:
        found.append(f"For want of a setting, it is assumed that {listing(defaults)}.")
    if inputs.apportioned:
        found.append("The catch is given by stock, and its division is taken as free of error.")
    if "natural_mortality" in given and inputs.maturation is not None:
        found.append("The survivals beside the maturation rates replace natural_mortality.")
    if len(idle_years := summary.query("fish == 0")["year"]):
        found.append(f"No fish of the stock was caught in {span(idle_years)}.")
    if cells["catch_kg"].notna().any() and cells["yield_loss_kg"].isna().any():
        found.append("No weights at return are given, so the loss is in adult equivalents only.")
    if "rates_assumed" in cells and cells["rates_assumed"].any():
        found.append(
            f"The catch of {span(cells['year'][cells['rates_assumed']])} needs maturation rates "
            "for years that have none. Each age's rate and survival are then the means of the "
            f"nearest years (at most {settings.recent_years})."
        )
    missed = in_season(cells, settings) & (cells["months"] > 0) & (settings.return_month % 3 > 0)
    if missed.any() and inputs.maturation is None and settings.mature_in_season is None:
        found.append(
            "Fish caught in the quarter of the run are taken as caught after it, so only the "
            "oldest return that year. To let every age do so, set mature_in_season = true."
        )
    return found
