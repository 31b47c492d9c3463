"""Several stocks as one result, with their total and any subtotals."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.errors import InputError
from seasalmon.core.result import Result, caution
from seasalmon.core.stacking import stacked
from seasalmon.core.text import count, listing
from seasalmon.forecast import skill, wording
from seasalmon.forecast.contest import Contest, Entry, Rules, contest
from seasalmon.forecast.inputs import Inputs
from seasalmon.forecast.inputs.stocks import COUNTED_TWICE, Region
from seasalmon.forecast.results import contests
from seasalmon.forecast.results.shared import TooFewData, extended
from seasalmon.forecast.siblings import SUM

SUM_OF_STOCKS = "sum of stocks"


def fit(
    region: Region, inputs: Inputs, fit_stock: Callable[[Any, Inputs], Result], leads: bool
) -> Result:
    """The total comes first, then the subtotals, then the stocks."""

    def own(name: str) -> Inputs:
        return replace(inputs, settings=inputs.settings.of_stock(name))

    stocks, failed = {}, {}
    for name, data in region.stocks.items():
        try:
            stocks[name] = fit_stock(data, own(name))
        except TooFewData as reason:
            failed[name] = str(reason)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if not stocks:
        raise InputError(*dict.fromkeys(failed.values()))
    (kind,) = next(iter(stocks.values())).facts
    year = mode(sorted((part.facts[kind]["year"] for part in stocks.values()), reverse=True))
    reaching = [n for n, part in stocks.items() if year in _track(part, kind, year).dropna().index]
    sums = {}
    for name, summed in region.sums.items():
        if members := {stock: stocks[stock] for stock in summed if stock in reaching}:
            lacking = [stock for stock in summed if stock not in members]
            sums[name] = _sum(members, lacking, kind, year, own(name))
    parts = {n: extended(p, own(n), n, leads) for n, p in (sums | stocks).items()}
    first = next(iter(parts.values()))
    finding = " ".join(f"{name} has no forecast. {why}" for name, why in failed.items())
    checks = [caution("Every stock has a forecast", not failed, finding or "None was left out.")]
    caveat = " ".join([*(COUNTED_TWICE.format(name=n) for n in region.overlapping), first.caveat])
    headlines = []
    for name, part in parts.items():
        headlines += [replace(h, name=f"{name}: {h.name}") for h in part.headlines]
        checks += [replace(c, name=f"{name}: {c.name}") for c in part.checks]
    tables = stacked({name: part.tables for name, part in parts.items()})
    if "retrospective" in tables:  # Mohn's rho has no meaning across stocks
        tables["retrospective_by_stock"] = tables.pop("retrospective")
    each = {name: part.facts[kind] | {"stock": name} for name, part in parts.items()}
    facts = next(iter(each.values())) | {"stocks": each}
    facts |= {"not_forecast": list(failed), "overlapping": region.overlapping}
    return Result(inputs.record, tables, headlines, caveat, checks, _notices(parts), {kind: facts})


def _track(part: Result, kind: str, year: int) -> pd.Series:
    """A stock's hindcasts and forecasts, made as far ahead as `year` is from its last run."""
    facts = part.facts[kind]
    lead = facts["years_ahead"] + max(0, year - facts["year"])
    past = wording.past(part, facts | {"years_ahead": lead})
    rows = pd.concat([past, part.issued[part.issued["year"] == year]])
    return rows.set_index("year")["forecast"].loc[:year]


def _correction(part: Result, kind: str, year: int) -> float:
    """The factor by which bias correction raised a stock's forecast for this year."""
    issued = zip(part.issued["year"], part.facts[kind]["distributions"], strict=True)
    return next((own["correction"] for its_year, own in issued if its_year == year), 1.0)


def _sum(
    members: Mapping[str, Result], lacking: list[str], kind: str, year: int, inputs: Inputs
) -> Result:
    settings, facts = inputs.settings, [part.facts[kind] for part in members.values()]
    runs = pd.DataFrame({n: p.observed.set_index("year")["observed"] for n, p in members.items()})
    usual = next((f for f in facts if f["year"] == year), facts[0])
    name = SUM if kind == "siblings" else SUM_OF_STOCKS
    rules = Rules(settings.hindcast_years, settings.interval, "log_error", cycle_lines=True)
    rules = replace(rules, most_errors=usual["most_errors"])
    later = {y for part in members.values() for y in part.issued["year"] if y > year}
    by_year = []
    for coming in [year, *sorted(later)]:
        observed = runs.reindex(range(runs.index.min(), coming + 1))
        tracks = [_track(part, kind, coming).reindex(observed.index) for part in members.values()]
        forecasts = np.column_stack(tracks)
        if np.isfinite(forecasts[-1]).all():
            lead = usual["years_ahead"] + coming - year
            total = contest(usual["quantity"], observed.sum(axis=1, skipna=False), [], lead, rules)
            quoted = forecasts[-1].sum()
            forecasts[-1] /= [_correction(part, kind, coming) for part in members.values()]
            entry = _summed(name, forecasts, observed.to_numpy(), total)
            correction = quoted / forecasts[-1].sum() if quoted else 1.0
            by_year.append(total.adopting(replace(entry, correction=correction)))
    first = by_year[0]
    sources = list(dict.fromkeys(source for own in facts for source in own["inputs"]))
    negative = [n for n, part in members.items() if _track(part, kind, year)[year] < 0]
    own = usual | {"inputs": sources, "subject": "", "plotted": None}
    own |= {"members": list(members), "lacking": lacking, "negative": negative}
    title = next(iter(members.values())).headlines[0].name
    breaks = settings.category_breaks if kind == "series" else None  # they are in its unit
    tables, headlines, own = contests.report(title, by_year, [], breaks, own)
    checks, caveat = contests.checks(wording.LABELS[kind], first, []), contests.caveat(first)
    gap = f"This sum leaves out {listing(lacking)}, for want of a forecast for {year}."
    advice = "Bring their tables up to date, or name them under not_in_total."
    finding = gap if lacking else "Every stock of the sum has a forecast."
    checks.append(caution("the sum is complete", not lacking, finding, advice))
    if lacking:
        caveat = f"{gap} {caveat}"
    if negative:
        caveat = f"The forecast of {listing(negative)} is negative, so this sum cannot be used."
        checks.append(caution("no negative forecast in the sum", False, caveat))
    notices, counts = [], runs.count()
    if len(short := counts.index[counts < min(settings.hindcast_years, counts.max() / 2)]):
        notices.append(
            f"The record of {listing(short)} is short, so this sum can be tested and classed on "
            f"only {count(len(first.scored), 'year')}. A subtotal of the rest would have more."
        )
    return Result(inputs.record, tables, headlines, caveat, checks, notices, {kind: own})


def _summed(name: str, forecasts: np.ndarray, runs: np.ndarray, total: Contest) -> Entry:
    """The sum of the stocks' forecasts (years by stocks), with limits from their joint errors."""
    ratios, rows = runs / np.where(forecasts > 0, forecasts, np.nan), []
    for row, by_stock in enumerate(forecasts):
        earlier = ratios[: max(0, row + 1 - total.lead)]
        errors = skill.total_errors(by_stock, earlier)[-total.rules.most_errors :]
        rows.append((errors @ errors, len(errors)))
    squares, counts = np.array(rows).T
    factor = skill.limit_factor(squares, counts, total.rules.level)
    forecast = pd.Series(forecasts.sum(axis=1), total.observed.index)
    track = pd.DataFrame({"forecast": forecast, "lower": forecast / factor})
    return Entry(name, "sum", track.assign(upper=forecast * factor), forecast, errors=len(errors))


def _notices(parts: Mapping[str, Result]) -> list[str]:
    """A notice that several stocks share is given once."""
    whose: dict[str, list[str]] = {}
    for stock, part in parts.items():
        for notice in part.notices:
            whose.setdefault(notice, []).append(stock)
    return [f"{text.removesuffix('.')} ({listing(names)})." for text, names in whose.items()]
