"""Layouts of the chapter's tables, and the sentences that chapters of format 1 ask for."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, listing, number, percent, significant
from seasalmon.inference.retrospective import mohns_rho

CLEAR_ORDER = 0.9  # the probability at which one stock is said to lie offshore of another
SIGNIFICANCE = 0.05  # at which the ages reject one profile for all stocks
MOST_COLUMNS = 7


def limits(lower: float, upper: float, decimals: int) -> str:
    return (" to " if lower < 0 else "–").join(number(x, decimals) for x in (lower, upper))


def estimates(
    table: pd.DataFrame, column: str, decimals: int, scale: float = 1, limits_of: str | None = None
) -> list[str]:
    """9.8 (8.9–10.4), for each row."""
    prefix = f"{column}_" if limits_of is None else limits_of
    rows = scale * table[[column, f"{prefix}lower", f"{prefix}upper"]].to_numpy()
    return [f"{number(x, decimals)} ({limits(low, high, decimals)})" for x, low, high in rows]


def probability(share: float) -> str:
    """Never 0% or 100%, which a sample of draws cannot show, nor rounded up to a clear order."""
    if CLEAR_ORDER - 0.005 <= share < CLEAR_ORDER:
        return percent(min(share, CLEAR_ORDER - 0.001), 1)
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else percent(share)


def findings(result: Result) -> str:
    """Which stocks the last year's data locate, and what is known of their order."""
    year = result.facts["year"]
    sentences = [_located(result.stocks[result.stocks["year"] == year])]
    if len(latest := result.offshore[result.offshore["year"] == year]):
        sentences.append(_order(latest))
    if result.offshore["year"].nunique() > 1 and result.offshore["supported"].any():
        sentences.append(_lasting_order(result.offshore))
    return " ".join(sentences)


def _located(stocks: pd.DataFrame) -> str:
    phrases = {"yes": "locate {}", "weakly": "locate {} only weakly", "no": "cannot locate {}"}
    groups = {verdict: stocks.loc[stocks["located"] == verdict, "stock"] for verdict in phrases}
    parts = [phrases[v].format(listing(names, most=6)) for v, names in groups.items() if len(names)]
    return f"That year's data {'; they '.join(parts)}."


def _order(offshore: pd.DataFrame) -> str:
    pairs = len(offshore) // 2
    if "supported" in offshore:
        offshore = offshore[offshore["supported"]]
    if offshore.empty:
        return "The ages support no order of the stocks."
    surest = offshore.loc[offshore["probability"].idxmax()]
    order = f"{surest['stock']} offshore of {surest['other']}"
    chance = probability(surest["probability"])
    if pairs == 1:
        return f"The likelier order is {order}, with a probability of {chance}."
    clear = _out_of((offshore["probability"] >= CLEAR_ORDER).sum(), pairs, "pair")
    return (
        f"The order is at least {percent(CLEAR_ORDER)} likely in {clear} of stocks; the surest "
        f"is {order}, at {chance}."
    )


def _out_of(part: int, whole: int, noun: str) -> str:
    if whole == 1:
        return f"the one {noun}" if part else f"no {noun}"
    share = "all" if part == whole else f"{part or 'none'} of the"
    return f"{share} {count(whole, noun)}"


def standards_met(stocks: pd.DataFrame) -> str:
    located, weakly = ((stocks["located"] == verdict).sum() for verdict in ("yes", "weakly"))
    first = f"{_out_of(located, len(stocks), 'location')} met the first standard"
    return f"{first}, and {weakly} met only the second" if weakly else first


def _lasting_order(offshore: pd.DataFrame) -> str:
    by_pair = offshore.groupby(["stock", "other"])["probability"]
    stock, other = by_pair.agg(lambda chances: (chances - 0.5).sum()).idxmax()
    chances = by_pair.get_group((stock, other))
    return (
        f"Over the years, the steadiest order is {stock} offshore of {other}: more likely than "
        f"not in {_out_of((chances > 0.5).sum(), len(chances), 'year')}, and at least "
        f"{percent(CLEAR_ORDER)} likely in {(chances >= CLEAR_ORDER).sum() or 'none'}."
    )


def greatest_effect(cases: pd.DataFrame) -> pd.Series:
    assumed = cases[cases["case"].str.contains("^(?:Sample|Location|Least|Greatest)")]
    return assumed.loc[assumed["shift_in_sd"].abs().idxmax()]


def influence(result: Result) -> str:
    """The greatest effect of the sample size and priors, against the posterior's own width."""
    worst = greatest_effect(result.sensitivity)
    return (
        "Against the width of the posterior, the greatest effect of the sample size or a prior is "
        f"on {worst['stock']} in {worst['year']} ({worst['case'].lower()}): a shift of "
        f"{significant(abs(worst['shift']), 2)} station units, or "
        f"{number(abs(worst['shift_in_sd']), 1)} posterior standard deviations."
    )


def latest_years(table: pd.DataFrame, rows: int) -> list[int]:
    """As many of the last years as fit in `rows`, and at least one."""
    rows_so_far = table.groupby("year").size().iloc[::-1].cumsum()
    return rows_so_far.index[: max(1, (rows_so_far <= rows).sum())].tolist()


def latest_stocks(result: Result, rows: int = 30) -> pd.DataFrame:
    """The last years' rows of `stocks`, with each estimate and its interval as text."""
    table = result.stocks[result.stocks["year"].isin(latest_years(result.stocks, rows))]
    decimals = result.facts["decimals"]
    return table.assign(
        **{f"{name}_text": estimates(table, name, decimals) for name in ("location", "spread")}
    )


def by_age(vulnerabilities: pd.DataFrame, years: Sequence[int]) -> pd.DataFrame:
    wide = vulnerabilities.pivot(index="year", columns="age", values="vulnerability").loc[years]
    return wide.map(number, decimals=2).add_prefix("Age ").reset_index(names="Year")


def pairs(offshore: pd.DataFrame, years: Sequence[int]) -> pd.DataFrame:
    """Each pair once, the stock that is usually further offshore first, and a column a year."""
    table = offshore[offshore["year"].isin(years)]
    table = table.pivot(index=["stock", "other"], columns="year", values="probability")
    usual = table.mean(axis=1).sort_values(ascending=False, kind="stable")
    once = usual.index[~pd.Index(map(frozenset, usual.index)).duplicated()]
    return table.loc[once].reset_index()


def by_station(
    table: pd.DataFrame, column: str, style: Callable[[float], str] | None = None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """One year's values and their headings, with stocks across the page if they fit."""
    wide = table.pivot(index="station", columns="stock", values=column).rename(index="{:g}".format)
    corner, heading = "Station", "{}"
    if MOST_COLUMNS < len(wide.columns) > len(wide):
        wide, corner, heading = wide.T, "Stock", "Station {}"
    columns = {f"_{name}": (heading.format(name), style) for name in wide}
    return wide.add_prefix("_").reset_index(names="row"), {"row": corner, **columns}


def revisions(retrospective: pd.DataFrame) -> pd.DataFrame:
    rows = [
        (stock, len(peels), mohns_rho(peels), peels["revision"].abs().max())
        for stock, peels in retrospective.groupby("stock")
    ]
    return pd.DataFrame(rows, columns=["stock", "peels", "rho", "largest"])
