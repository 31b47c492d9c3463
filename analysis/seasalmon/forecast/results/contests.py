"""The tables and checks of rival forecasts, whether of a series or of siblings."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from seasalmon.core.result import Check, Headline, caution, traced
from seasalmon.core.text import count, coverage, listing, number, percent, significant, span
from seasalmon.forecast import skill
from seasalmon.forecast.contest import Contest, Entry
from seasalmon.forecast.regression import Fit
from seasalmon.forecast.results import shared
from seasalmon.inference.retrospective import retrospective

WINDOWS = (3, 5, 10, 15, 20)
IN_WORDS = {
    "last year": "the latest run",
    "two years ago": "the run of two years before",
    "running mean": "the average run",
    "recent mean": "the average of the last five runs",
    "one cycle ago": "the run of one cycle before",
    "cycle-line mean": "the average run of the cycle line",
}
MEASURES = {"mape": "MAPE", "rmse": "RMSE", "log_error": "mean absolute log error"}
TOO_FEW = "There are too few years to tell."
LEAST_CHANCE = 0.05  # of so few intervals covering, were they right


def report(
    name: str,
    leading: Sequence[Contest],
    parts: Sequence[Contest],
    breaks: Sequence[float] | None,
    facts: dict[str, Any],
) -> tuple[dict[str, pd.DataFrame], list[Headline], dict[str, Any]]:
    """Tables, headlines and facts of the `leading` contests, one a year, and of their `parts`."""
    first, contests = leading[0], [*leading, *parts]
    breaks = breaks or skill.quintile_breaks(first.observed)
    coming = [contest for contest in contests if contest.year == first.year]
    outlooks = {contest.year: contest.adopted.outlook for contest in leading}
    interval = f"{coverage(first.rules.level)} prediction interval"
    headlines = shared.headlines(name, outlooks, first.year - first.lead, facts, interval)
    tables = {
        "models": models(contests),
        "hindcasts": hindcasts(contests),
        "parameters": parameters(coming),
        "influence": influence(coming),
        "issued": shared.issued(first.quantity, headlines, breaks),
        "observed": shared.observed(first.quantity, first.observed),
    }
    facts = facts | shared.standing(headlines[0].value, first.observed, breaks)
    facts |= {"quantity": first.quantity, "year": first.year, "years_ahead": first.lead}
    facts |= {"adopted": first.adopted.name, "benchmark": first.benchmark.name}
    facts |= {"scored_years": first.scored.index.tolist(), "ranked_years": len(first.shared)}
    facts["distributions"] = [contest.distribution for contest in leading]
    return tables, headlines, facts | {"most_errors": first.rules.most_errors}


@traced()
def models(contests: Sequence[Contest]) -> pd.DataFrame:
    """Every entry's forecast and skill, best first. `mape` and `bias_percent` are percentages."""
    return pd.concat(map(_ranked, contests))


def _ranked(contest: Contest) -> pd.DataFrame:
    weights, rows = contest.weights, []
    for rank, (name, scores) in enumerate(contest.ranking.to_dict("index").items(), 1):
        entry = contest.entries[name]
        rows.append(
            {"quantity": contest.quantity, "model": name, "year": contest.year}
            | entry.outlook._asdict()
            | scores
            | _fit_statistics(entry, contest.quantity)
            | {
                "skill": contest.skill(entry),
                "rank": rank,
                "weight": weights[name].iloc[-1] if name in weights else np.nan,
                "adopted": entry is contest.adopted,
                "extrapolates": entry.extrapolates,
                "negative": bool(entry.outlook.forecast < 0),
                "years_ahead": contest.lead,
            }
        )
    table = pd.DataFrame(rows)
    # Likelihoods compare only on the same years: here, those of the models that have the most.
    years = {name: tuple(terms.index) for _, name, terms, _ in _regressions([contest])}
    most = max(years.values(), key=len, default=())
    comparable = table["aicc"].where([years.get(name) == most for name in table["model"]])
    table.insert(table.columns.get_loc("aicc") + 1, "delta_aicc", comparable - comparable.min())
    return table


def _fit_statistics(entry: Entry, quantity: str) -> dict[str, object]:
    fit, model = entry.fit, entry.model
    if fit is None or model is None:
        return {"aicc": np.nan}
    response = f"log({quantity})" if model.log else quantity
    terms = " + ".join(model.terms) or "1"
    return {
        "aicc": fit.aicc,
        "aicc_fitted_scale": fit.aicc_fitted_scale,
        "adjusted_r2": fit.ols.rsquared_adj,
        "years_fitted": int(fit.ols.nobs),
        "formula": f"{response} ~ {terms}" if model.intercept else f"{response} ~ {terms} - 1",
    }


@traced()
def hindcasts(contests: Sequence[Contest]) -> pd.DataFrame:
    """Each past year's forecast from earlier years alone. `scored` marks the hindcast window."""
    tracks = []
    for c in contests:
        table = pd.concat({n: e.track for n, e in c.entries.items()}, names=["model", "year"])
        table = table.reset_index().join(c.observed.rename("observed"), on="year")
        table = table[table["forecast"].notna() & (table["year"] <= c.year - c.lead)]
        scored = table["year"].isin(c.scored.index)
        tracks.append(table.assign(quantity=c.quantity, years_ahead=c.lead, scored=scored))
    first = ["quantity", "model", "years_ahead", "year"]
    return pd.concat(tracks)[[*first, "forecast", "lower", "upper", "observed", "scored"]]


def _regressions(contests: Sequence[Contest]) -> Iterator[tuple[str, str, pd.DataFrame, Fit]]:
    """Each fitted model's quantity, name, terms in the years fitted, and fit."""
    for c in contests:
        for e in c.singles:
            if e.model and e.fit:
                yield c.quantity, e.name, e.model.terms[e.model.usable(c.observed)], e.fit


@traced()
def parameters(contests: Sequence[Contest]) -> pd.DataFrame:
    rows = []
    for quantity, model, terms, fit in _regressions(contests):
        names = ["intercept", *terms] if fit.intercept else terms
        rows += [(quantity, model, *row) for row in zip(names, *fit.coefficients(), strict=True)]
    return pd.DataFrame(rows, columns=["quantity", "model", "term", "estimate", "standard_error"])


@traced()
def influence(contests: Sequence[Contest]) -> pd.DataFrame:
    """Fitted values, standardised residuals, leverage and Cook's distance."""
    parts = [
        pd.DataFrame({"quantity": quantity, "model": model, "year": terms.index} | fit.influence())
        for quantity, model, terms, fit in _regressions(contests)
    ]
    return pd.concat(parts) if parts else pd.DataFrame(columns=["quantity", "model"])


@traced()
def windows(
    base: Contest, judged_over: Callable[[int], Contest], spans: Collection[int] = ()
) -> pd.DataFrame:
    """The adopted forecast and its skill with the models judged on other numbers of years."""
    rows, most = [], max(1, base.adopted.track["forecast"].iloc[:-1].count())
    for window in sorted(spans or {len(base.scored), *(min(years, most) for years in WINDOWS)}):
        contest = judged_over(window)
        adopted = contest.adopted
        runs = contest.scored.where(adopted.track["forecast"].notna())  # the same years for all
        mape = contest.scores(runs)["mape"]
        rows.append(
            {"quantity": base.quantity, "hindcast_years": window, "adopted": adopted.name}
            | adopted.outlook._asdict()
            | {"mape": mape[adopted.name], "naive_mape": mape.reindex(skill.ALL_NAIVE).min()}
            | {"best": contest.ranking.index[0]}
        )
    return pd.DataFrame(rows)


def peels(contest: Contest) -> dict[str, pd.DataFrame]:
    """The table `retrospective`. A peel's forecast is its hindcast; a naive one never changes."""
    adopted = contest.adopted
    years = contest.observed.dropna().index[-shared.PEELS :]
    peeled = {year - contest.lead: adopted.track["forecast"].loc[[year]] for year in years}
    table = retrospective(adopted.fitted, peeled)
    return {"retrospective": table} if len(table) and adopted.kind != "naive" else {}


def skill_check(label: str, contest: Contest) -> Check:
    """By the contest's own measure, and by log error beside every naive forecast."""
    adopted, name = contest.adopted, f"{label}: better than naive"
    if adopted.kind == "naive":
        finding = f"The forecast is itself naive: it is {IN_WORDS[adopted.name]}."
        return caution(name, False, finding, "Add predictors or returns at age to improve on it.")
    naive = skill.all_naive_forecasts(contest.observed, contest.lead)
    rivals = [contest.entry(n, "naive", naive[n]) for n in naive if n not in contest.entries]
    rules = replace(contest.rules, measure="log_error")
    on_logs = replace(contest, rules=rules, singles=[*contest.singles, *rivals])
    judged = [c for c in (on_logs, contest) if np.isfinite(c.skill(adopted))]
    if not judged:
        return caution(name, False, TOO_FEW, "Its skill is unknown.")
    worst = next((c for c in judged if c.skill(adopted) <= 0), judged[-1])
    gain = worst.skill(adopted)
    finding = (
        f"In hindcasts, the {MEASURES[worst.rules.measure]} was {percent(abs(gain))} "
        f"{'below' if gain > 0 else 'above'} that of a naive forecast, "
        f"{IN_WORDS[worst.benchmark.name]} (criterion: below every naive forecast)."
    )
    advice = f"Report that forecast too: it is {significant(worst.benchmark.outlook.forecast)}."
    return caution(name, gain > 0, finding, advice)


def coverage_check(label: str, covered: int, intervals: int, level: float) -> Check:
    fewest = stats.binom.ppf(LEAST_CHANCE, intervals, level)
    finding = (
        f"{covered} of {intervals} past {coverage(level)} intervals contained the run "
        f"(criterion: at least {number(fewest)})."
    )
    return caution(
        f"{label}: intervals cover",
        intervals and covered >= fewest,
        finding if intervals else TOO_FEW,
        "Do not rely on the interval.",
    )


def checks(label: str, main: Contest, contests: Sequence[Contest]) -> list[Check]:
    """Skill and coverage of the `main` forecast, and faults of any model in `contests`."""
    negative, outside = [], []
    for contest in contests:
        whose = "" if contest.quantity == main.quantity else f" for {contest.quantity}"
        later = "" if contest.year == main.year else f" in {contest.year}"
        for entry in contest.singles:
            if len(years := entry.track.index[entry.track["forecast"] < 0]):
                negative.append(f'"{entry.name}"{whose} in {span(years)}')
            if entry.extrapolates:
                outside.append(f'"{entry.name}"{whose}{later}')
    scores = main.ranking.loc[main.adopted.name]
    record = [
        skill_check(label, main),
        coverage_check(label, int(scores["covered"]), int(scores["intervals"]), main.rules.level),
    ]
    faults = [
        caution(
            f"{label}: no negative forecast",
            not negative,
            f"{listing(dict.fromkeys(negative), 'No model')} forecast a negative run.",
            "It is shown as it is. A model of the logarithm cannot give one.",
        ),
        caution(
            f"{label}: no extrapolation",
            not outside,
            f"The predictors lie outside their past range in {listing(outside, 'no model')}.",
            "The relation is untested there, and the interval does not allow for that.",
        ),
    ]
    return record + faults if contests else record


def caveat(contest: Contest) -> str:
    """The adopted forecast's record, and the reasons to doubt it, in a manager's words."""
    adopted, scores = contest.adopted, contest.ranking.loc[contest.adopted.name]
    if adopted.outlook.forecast < 0:
        return "The forecast is negative, and cannot be used."
    record = "There are too few years to test this forecast, so its skill is unknown"
    if np.isfinite(scores["mape"]):
        years = count(int(scores["hindcasts"]), "past year")
        record = f"Tried on {years}, this method missed by {number(scores['mape'])}% on average"
    if adopted.kind == "naive":
        return f"This is a naive forecast, simply {IN_WORDS[adopted.name]}. {record}."
    if contest.skill(adopted) <= 0:
        record += f"; simply using {IN_WORDS[contest.benchmark.name]} did better"
    elif scores["hindcasts"] and not contest.rules.adopt and len(contest.weights.columns):
        record += "; it was picked as the best in those years, so may do worse"
    if adopted.extrapolates:
        record += ". This year's conditions lie outside those of the past"
    return f"{record}."
