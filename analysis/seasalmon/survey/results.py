"""The tables of a trawl survey."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.record import CAUTION
from seasalmon.core.result import Check, Headline, Result, caution, traced
from seasalmon.core.stacking import Tables, stacked
from seasalmon.core.text import coverage, listing, percent, span
from seasalmon.inference.parallel import generator
from seasalmon.inference.summaries import limits
from seasalmon.survey import model
from seasalmon.survey.inputs import TOTAL, Inputs, StockSettings
from seasalmon.survey.model import Estimate, Stratum
from seasalmon.survey.wording import UNITS
from seasalmon.tables.folder import PART_ROWS

MOST_CV = 0.3
MOST_FROM_ONE_HAUL = 0.25
WHOLE_AREA = 0.99  # of the widest survey, allowing for rounding
STEP = 0.2  # of catchability and stock share, in the sensitivity analysis

Survey = dict[str, Stratum]  # one year's fished strata, by name
Alike = dict[tuple[Any, ...], dict[str, Stratum]]  # by stratum, area and hauls; then by stock


def fit(inputs: Inputs, sensitivity: bool = True) -> Result:
    """Abundance by year and stock. Headlines, diagnostics and sensitivities are of the latest."""
    stocks = inputs.stocks or {"": inputs}
    surveys = {name: _surveys(stock) for name, stock in stocks.items()}
    parts = {name: _tables(stock, surveys[name], sensitivity) for name, stock in stocks.items()}
    notices = []
    for name in reversed(inputs.totals):  # so that the total comes last
        members = {stock: parts[stock]["abundance"] for stock in inputs.totals[name]}
        table, are_apart = _total(inputs, members, surveys)
        parts[name] = {"abundance": table}
        for member, own in members.items():
            if years := set(table["year"]) - set(own["year"]):
                notices.append(f"{CAUTION}{name} leaves out {member} in {span(years)}.")
        if are_apart:
            notices.append(f"{name}: stocks whose hauls differ were taken as independent.")
    tables = stacked(parts)
    latest = tables["abundance"].drop_duplicates("stock", keep="last")
    strata, hauls = (tables[kind].merge(latest[["stock", "year"]]) for kind in ("strata", "hauls"))
    checks = _fished(tables["strata"])
    checks += [_precision(latest[latest["stock"].isin(stocks)]), _dominance(hauls)]
    unset = [n for n, s in stocks.items() if "catchability" not in s.settings.model_fields_set]
    if unset:
        which = f" for {listing(unset)}" if len(unset) < len(stocks) else ""
        notices.append(
            f"No catchability is set{which}, so it is taken as 1: the estimate is a minimum."
        )
    for table in tables.values():
        if inputs.unit != "fish":
            table["unit"] = inputs.unit
        if not inputs.stocks:
            del table["stock"]
    own_settings = set(StockSettings.model_fields)
    facts = {
        "year": int(latest["year"].max()),
        "unit": inputs.unit,
        "totals": inputs.totals,
        "stocks": {name: s.settings.model_dump(include=own_settings) for name, s in stocks.items()},
        "other_estimator": max(map(_effect_of_estimator, surveys.values()), key=abs),
    }
    caveat = _caveat([stock.settings.catchability for stock in stocks.values()], strata)
    return Result(inputs.record, tables, _headlines(latest, inputs), caveat, checks, notices, facts)


def _tables(stock: Inputs, surveys: dict[int, Survey], sensitivity: bool) -> Tables:
    strata = by_stratum(stock, surveys)
    tables = {"abundance": by_year(stock, surveys), "strata": strata, "hauls": by_haul(stock)}
    if sensitivity:
        tables["sensitivity"] = alternatives(stock, surveys[max(surveys)], strata)
    return tables


def _surveys(inputs: Inputs) -> dict[int, Survey]:
    areas = inputs.strata.set_index(["year", "stratum"])["area_km2"].to_dict()
    surveys: dict[int, Survey] = {}
    for (year, name), hauls in inputs.hauls.groupby(["year", "stratum"]):
        catch, swept_km2 = hauls["catch"].to_numpy(), hauls["area_swept_km2"].to_numpy()
        stratum = Stratum(areas[year, name], catch, swept_km2, inputs.settings.estimator)
        surveys.setdefault(int(year), {})[name] = stratum
    return surveys


def _effect_of_estimator(surveys: dict[int, Survey]) -> float:
    """How far the other estimator lies above the one in use in the latest year, as a share."""
    strata = list(surveys[max(surveys)].values())
    others = [replace(s, estimator="mean" if s.estimator == "ratio" else "ratio") for s in strata]
    used = model.abundance(strata).value
    return model.abundance(others).value / used - 1 if used else 0.0


def _total(
    inputs: Inputs, members: Tables, surveys: dict[str, dict[int, Survey]]
) -> tuple[pd.DataFrame, bool]:
    """The sum of stocks by year, and whether any were summed that do not share their hauls."""
    rows, are_apart = [], False
    for year, estimates in pd.concat(members).droplevel(1).groupby("year"):
        names = list(estimates.index)
        hauls = inputs.hauls[inputs.hauls["stock"].isin(names) & (inputs.hauls["year"] == year)]
        alike: Alike = {}
        for (name, place), tows in hauls.groupby(["stock", "stratum"])["tow"]:
            stratum = surveys[name][year][place]
            design = (place, stratum.area_km2, tuple(tows), tuple(stratum.swept_km2))
            alike.setdefault(design, {})[name] = stratum
        areas = {place: area for place, area, *_ in sorted(alike)}  # each once, at its widest
        are_apart |= len(areas) < len(alike)
        row = _summed(inputs, year, alike, estimates["abundance"])
        if "stock_share" in estimates:
            row = row.assign(**_assessed_part(inputs, year, alike, estimates["abundance"]))
        if (hauls["haul"] != "").all():
            row["hauls"] = len(hauls.drop_duplicates(["stratum", "tow", "area_swept_km2"]))
        rows.append(row.assign(area_km2=sum(areas.values())))
    return pd.concat(rows), are_apart


def _summed(
    inputs: Inputs, year: int, alike: Alike, amounts: pd.Series, scales: float | pd.Series = 1
) -> pd.DataFrame:
    """The row of `by_year` for combined catches. Errors of catchability move together."""
    gear = [inputs.stocks[name].settings for name in amounts.index]
    catchabilities = pd.Series([own.catchability for own in gear], amounts.index) / scales
    survey = {}
    for number, strata in enumerate(alike.values()):
        catches = np.array([stratum.catch for stratum in strata.values()])
        catch = model.combined_catch(catches, catchabilities[list(strata)].to_numpy())
        survey[str(number)] = replace(next(iter(strata.values())), catch=catch)
    weights = amounts * scales if (amounts * scales).any() else None
    cv = np.average([own.catchability_cv for own in gear], weights=weights)
    settings = inputs.settings.model_copy(update={"catchability": 1, "catchability_cv": cv})
    return by_year(replace(inputs, settings=settings), {year: survey})


def _assessed_part(inputs: Inputs, year: int, alike: Alike, amounts: pd.Series) -> pd.DataFrame:
    """Each stock's catch counts as its share does. Errors of the shares move together."""
    shares = np.array([_share(inputs.stocks[name], year) for name in amounts.index])
    share, sd = np.average(shares, 0, amounts if amounts.any() else None)
    whole = replace(inputs, stock_shares=pd.DataFrame({"share": share, "sd": sd}, [year]))
    scales = pd.Series(shares[:, 0] / (share or 1), amounts.index)
    return _summed(whole, year, alike, amounts, scales).filter(like="stock_")


def _share(inputs: Inputs, year: int) -> tuple[float, float]:
    """The stock share and its standard deviation."""
    shares = inputs.stock_shares
    return (1.0, 0.0) if shares is None else (shares.at[year, "share"], shares.at[year, "sd"])


@traced()
def by_year(inputs: Inputs, surveys: dict[int, Survey]) -> pd.DataFrame:
    """In fish or kg. `abundance` is of all stocks; the stock_ columns come with a stock share."""
    settings, rows = inputs.settings, []
    gear = settings.catchability, settings.catchability_cv
    for year, survey in surveys.items():
        strata, rng = list(survey.values()), generator(settings.seed, "survey", year)
        total = model.abundance(strata, *gear)
        draws = model.abundance_draws(strata, *gear, settings.draws, rng)
        row: dict[str, Any] = {"year": year, "abundance": total.value, "sd": total.sd}
        row |= limits(draws, settings.interval)
        row["cv"] = total.sd / total.value if total.value else np.nan
        row["hauls"] = sum(len(stratum.catch) for stratum in strata)
        row["area_km2"] = sum(stratum.area_km2 for stratum in strata)
        if inputs.stock_shares is not None:
            share = Estimate(*_share(inputs, year))
            stock = total.times(share)
            stock_draws = draws * model.share_draws(share, settings.draws, rng)
            row.update(stock_share=share.value, stock_abundance=stock.value, stock_sd=stock.sd)
            row |= limits(stock_draws, settings.interval, "stock_")
        rows.append(row)
    return pd.DataFrame(rows)


@traced("hauls", "strata", "settings")
def by_stratum(inputs: Inputs, surveys: dict[int, Survey]) -> pd.DataFrame:
    """Every stratum in every year, fished or not. `sd` is sampling error alone.

    A stratum of other years counts as missed, unless this year's are as wide: they were redrawn.
    """
    areas = inputs.strata.set_index(["year", "stratum"])["area_km2"].to_dict()
    names, rows = inputs.strata["stratum"].unique(), []
    totals = inputs.strata.groupby("year")["area_km2"].sum()
    for year, survey in surveys.items():
        is_whole = totals[year] >= WHOLE_AREA * totals.max()
        for name in (name for name in names if (year, name) in areas or not is_whole):
            row = {"year": year, "stratum": name, "area_km2": areas.get((year, name), np.nan)}
            if stratum := survey.get(name):
                estimate = model.abundance([stratum], inputs.settings.catchability)
                row |= {
                    "hauls": len(stratum.catch),
                    "catch": stratum.catch.sum(),
                    "swept_km2": stratum.swept_km2.sum(),
                    "density_per_km2": stratum.density_per_km2,
                    "abundance": estimate.value,
                    "sd": estimate.sd,
                }
            rows.append(row | {"hauls": row.get("hauls", 0)})
    return pd.DataFrame(rows)


@traced("hauls", "strata")
def by_haul(inputs: Inputs) -> pd.DataFrame:
    """Each haul's row in its file, its density, and its share of that year's estimate."""
    hauls = inputs.hauls[["year", "stratum", "catch", "area_swept_km2"]].reset_index()
    area_km2 = hauls.merge(inputs.strata, on=["year", "stratum"], how="left")["area_km2"]
    densities, strata = hauls["catch"] / hauls["area_swept_km2"], hauls.groupby(["year", "stratum"])
    if inputs.settings.estimator == "mean":
        raised = densities * area_km2 / strata["catch"].transform("size")
    else:
        raised = hauls["catch"] * area_km2 / strata["area_swept_km2"].transform("sum")
    return hauls.assign(
        row=hauls["row"] % PART_ROWS,
        density_per_km2=densities,
        share_of_estimate=raised / raised.groupby(hauls["year"]).transform("sum"),
    )


@traced()
def alternatives(inputs: Inputs, survey: Survey, strata: pd.DataFrame) -> pd.DataFrame:
    """The latest headline abundance with one assumption changed at a time."""
    k, year = inputs.settings.catchability, strata["year"].max()
    share, _ = _share(inputs, year)
    fished = list(survey.values())

    def estimate(parts: list[Stratum] = fished, k: float = k, share: float = share) -> float:
        return model.abundance(parts, k).value * share

    cases = {"Base case": estimate()}
    for factor in (1 - STEP, 1 + STEP):
        cases[f"Catchability {k * factor:.3g}"] = estimate(k=k * factor)
    if inputs.stock_shares is not None:
        for other in (share * (1 - STEP), min(1.0, share * (1 + STEP))):
            cases[f"Stock share {other:.3g}"] = estimate(share=other)
    if thinned := [_without_densest(fished, s) for s in fished if len(s.catch) > 1]:
        cases["Without the haul that raises it most"] = min(map(estimate, thinned))
    if len(fished) > 1:
        cases["Strata pooled into one"] = estimate([_pooled(fished)])
    missed = strata[(strata["year"] == year) & (strata["hauls"] == 0)]["area_km2"].sum()
    if missed:
        raising = 1 + missed / _pooled(fished).area_km2
        cases["Missed strata at the mean density of the rest"] = estimate() * raising
    values = pd.Series(cases, name="abundance").rename_axis("case")
    return values.reset_index().assign(change=(values / values.iloc[0] - 1).to_numpy())


def _without_densest(strata: list[Stratum], stratum: Stratum) -> list[Stratum]:
    catch, weights = stratum.weighted
    haul = np.argmin((catch.sum() - catch) / (weights.sum() - weights))
    rest = replace(
        stratum, catch=np.delete(stratum.catch, haul), swept_km2=np.delete(stratum.swept_km2, haul)
    )
    return [rest if other is stratum else other for other in strata]


def _pooled(strata: list[Stratum]) -> Stratum:
    return Stratum(
        sum(s.area_km2 for s in strata),
        np.concatenate([s.catch for s in strata]),
        np.concatenate([s.swept_km2 for s in strata]),
        strata[0].estimator,
    )


def _headlines(latest: pd.DataFrame, inputs: Inputs) -> list[Headline]:
    """The total's first. A lone stock's, and the total's, bear no stock's name."""
    quantity, unit, size = UNITS[inputs.unit]
    level, headlines = f"{coverage(inputs.settings.interval)} bootstrap interval", []
    for row in sorted(latest.to_dict("records"), key=lambda row: row["stock"] != TOTAL):
        stock = "" if len(latest) == 1 or row["stock"] == TOTAL else f", {row['stock']}"
        for prefix, of in [("stock_", " of the stock"), ("", "")]:
            if pd.isna(row.get(f"{prefix}abundance")):
                continue
            value, lower, upper = (row[prefix + n] / size for n in ("abundance", "lower", "upper"))
            name = f"Survey {quantity}{of}{stock}"
            headlines.append(Headline(name, value, unit, row["year"], lower, upper, level))
    return headlines


def _caveat(catchabilities: list[float], strata: pd.DataFrame) -> str:
    missed = strata.loc[strata["hauls"] == 0, "stratum"].unique()
    caught = " to ".join(dict.fromkeys(f"{100 * f(catchabilities):.3g}%" for f in (min, max)))
    left_out = f" It leaves out {listing(missed)}, where no haul was made." if len(missed) else ""
    return (
        f"This assumes that the trawl catches {caught} of the fish in its path; if it catches "
        f"fewer, there are more fish.{left_out}"
    )


def _fished(strata: pd.DataFrame) -> list[Check]:
    def places(hauls: int) -> str:
        years = strata[strata["hauls"] == hauls].groupby("stratum", sort=False)["year"]
        return listing((f"{name} ({span(its)})" for name, its in years), "")

    missed, lone = places(0), places(1)
    return [
        caution(
            "Every stratum was fished",
            not missed,
            f"Missed, with no haul: {missed}." if missed else "No stratum was missed.",
            "An estimate that leaves out a stratum is too low, and cannot be compared with those "
            "of other years.",
        ),
        caution(
            "Every stratum has a variance of its own",
            not lone,
            f"Only one haul: {lone}." if lone else "Each has two or more hauls.",
            "Such a stratum is given a CV of 100%. Consider merging it with a neighbour.",
        ),
    ]


def _of(stock: str) -> str:
    return f" for {stock}" if stock else ""


def _precision(latest: pd.DataFrame) -> Check:
    """`latest` has a row for each stock, whose years may differ."""
    empty, caught = latest[latest["abundance"] == 0], latest[latest["abundance"] > 0]
    poor = caught[caught["cv"] > MOST_CV]
    findings, advice = [], []
    for year, rows in (poor if len(poor) else caught).groupby("year"):
        cvs = listing(percent(row.cv) + _of(row.stock) for row in rows.itertuples())
        findings.append(f"The CV in {year} is {cvs}.")
    for year, stocks in empty.groupby("year")["stock"]:
        findings.append(f"No fish was caught in {year}{_of(listing(stocks, ''))}.")
    if len(poor):
        advice.append("The estimate is imprecise, so base advice on its interval.")
    if len(empty):
        advice.append("A catch of zero does not show that there were no fish.")
    name = f"The latest CV is at most {percent(MOST_CV)}"
    return caution(name, not advice, " ".join(findings), " ".join(advice))


def _dominance(hauls: pd.DataFrame) -> Check:
    largest = hauls.fillna({"share_of_estimate": 0}).nlargest(1, "share_of_estimate").iloc[0]
    share = largest["share_of_estimate"]
    return caution(
        f"No haul gives over {percent(MOST_FROM_ONE_HAUL)} of the latest estimate",
        share <= MOST_FROM_ONE_HAUL,
        f"The largest part, {percent(share)}{_of(largest['stock'])}, is from a haul in "
        f"{largest['stratum']} (row {largest['row']} of its file).",
        "Check that record. The interval is unreliable when one haul dominates the estimate.",
    )
