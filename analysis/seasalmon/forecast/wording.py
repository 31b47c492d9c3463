"""Selections from a result, and the phrases of chapters of format 1. `facts` are of one kind."""

from typing import Any

import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, interval, listing, significant, span, with_unit

Facts = dict[str, Any]
KINDS = {
    "coefficients": "from surveyed juveniles",
    "series": "from the yearly series",
    "siblings": "from siblings",
}
LABELS = {"coefficients": "Coefficients", "series": "Regressions", "siblings": "Siblings"}
RECENT_RUNS = 10
NEWER_METHOD = (
    " It is made by the dynamic ensemble, which the Method section below predates; see the "
    "package's documentation."
)


def rows(table: pd.DataFrame, facts: Facts) -> pd.DataFrame:
    """Those of one forecast: of a kind, or of a stock. A region's own facts are its total's."""
    table = table[table["stock"] == facts["stock"]] if "stock" in facts else table
    table = table[table["quantity"] == facts["quantity"]]
    table.attrs["rows_rest_on"] = facts["inputs"]  # for the note under a table of several kinds
    return table


def past(result: Result, facts: Facts) -> pd.DataFrame:
    """The record of the adopted forecast: year, forecast, lower, upper and observed."""
    columns = ["year", "forecast", "lower", "upper", "observed"]
    if "estimated" in facts:
        table = result.returns.rename(columns=lambda name: name.removesuffix("_millions"))
        table = table.rename(columns={"return_year": "year", "run": "observed"})
        table["forecast"] = table["hindcast" if facts["estimated"] else "forecast"]
        return table.loc[~table["year"].isin(rows(result.issued, facts)["year"]), columns]
    table = rows(result.hindcasts, facts)
    adopted = (table["model"] == facts["adopted"]) & (table["years_ahead"] == facts["years_ahead"])
    return table.loc[adopted, columns]


def outlook(result: Result, facts: Facts) -> pd.DataFrame:
    """Each stock forecast for the year: its forecast and quantiles, beside its last runs."""
    runs = {s: rows(result.observed, own)["observed"] for s, own in facts["stocks"].items()}
    found, means = [], pd.Series({s: its.tail(RECENT_RUNS).mean() for s, its in runs.items()})
    for stock, own in facts["stocks"].items():
        table = rows(result.issued, own).merge(rows(result.quantiles, own))
        # A sum's own record is as short as its shortest stock's, so their means are added.
        last = {"recent_mean": means[own.get("members", [stock])].sum(min_count=1)}
        last["last_run"] = runs[stock].iloc[-1] if len(runs[stock]) else float("nan")
        found.append(table[table["year"] == facts["year"]].assign(**last))
    table = pd.concat(filter(len, found), ignore_index=True)
    change = table["forecast"] / table["last_run"].where(table["last_run"] > 0) - 1
    return table.assign(change=change)


def years_known(result: Result, facts: Facts) -> str:
    return span(rows(result.observed, facts)["year"]).replace("none", "no year")


def subject(result: Result, facts: Facts) -> str | None:
    return result.record.subject_of(facts["inputs"]) or facts.get("subject") or None


def answer(result: Result, kind: str) -> dict[str, object]:
    facts = result.facts[kind]
    headline = next(h for h in result.headlines if list(h.inputs) == facts["inputs"])
    return {
        "kind": KINDS[kind].capitalize(),
        "year": headline.year,
        "subject": subject(result, facts) or "the assessed stock",
        "amount": headline.amount,
        "limits": f" ({headline.interval}: {headline.limits})" if headline.limits else "",
        "rank": f"It ranks as {facts['category']}, {facts['among']}." if facts["category"] else "",
        "caveat": facts["caveat"] + (NEWER_METHOD if facts.get("dynamic") else ""),
        "label": result.label_of(headline),
    }


def breaks(facts: Facts) -> str:
    """The limits of the categories; empty if there are none."""
    limits = listing(map(significant, facts["breaks"]), "")
    return with_unit(limits, facts["unit"]) if limits else ""


def categories(facts: Facts) -> str:
    """The end of a figure's caption."""
    return f" Dotted lines part the categories, at {breaks(facts)}." if facts["breaks"] else ""


def term(name: str) -> str:
    name = name.replace("survey_millions", "survey abundance in millions")
    return name.replace("_", " ").replace("^2", ", squared")


def with_limits(table: pd.DataFrame) -> pd.DataFrame:
    limits = table["lower"].combine(table["upper"], interval)
    return table.assign(limits=limits.where(table["lower"].notna()))


def ranked(result: Result) -> pd.DataFrame:
    """The rival forecasts of the series' coming year."""
    facts = result.facts["series"]
    table = with_limits(rows(result.models, facts))
    table["coverage"] = table["covered"].astype(str) + "/" + table["intervals"].astype(str)
    return table[table["year"] == facts["year"]]


def choice(result: Result) -> dict[str, object]:
    """Which forecast of the series was adopted, why, and where it ranks."""
    facts, table = result.facts["series"], ranked(result)
    adopted = table[table["adopted"]].iloc[0]
    rule = "the best-ranked regression"
    if facts["is_named"]:
        rule = "named in the settings"
    elif adopted["kind"] != "regression":
        rule = "the best naive forecast, since no model gives one"
    place = f"number {adopted['rank']} of {len(table)}"
    if table.loc[table["kind"] == "naive", "rank"].min() < adopted["rank"]:
        place += f", below the naive forecast “{facts['benchmark']}”"
    years = span(facts["scored_years"])
    if facts["ranked_years"] < len(facts["scored_years"]):
        years += f", judged on the {count(facts['ranked_years'], 'year')} that they have in common"
    return {"name": facts["name"], "years": years, "rule": rule, "place": place}


def later_years(result: Result) -> list[str]:
    """The series' adopted forecasts beyond the coming year."""
    facts = result.facts["series"]
    table = with_limits(rows(result.models, facts)).dropna(subset="forecast")
    table = table[table["adopted"] & (table["year"] > facts["year"])]
    return [
        f"For {row.year}, “{row.model}” gives {with_unit(significant(row.forecast), facts['unit'])}"
        f" ({'no interval' if pd.isna(row.limits) else row.limits})."
        for row in table.itertuples()
    ]


def windows(result: Result) -> pd.DataFrame:
    """Each quantity with its unit."""
    units = {facts["quantity"]: facts["unit"] for facts in result.facts.values()}
    return result.windows.assign(unit=result.windows["quantity"].map(units))
