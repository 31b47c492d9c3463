"""How well the forecasts by return coefficients have done, and what to beware of."""

import pandas as pd

from seasalmon.core.result import Check, caution, traced
from seasalmon.core.text import count, listing, number, percent
from seasalmon.forecast import skill
from seasalmon.forecast.contest import through
from seasalmon.forecast.results.contests import coverage_check

LABEL = "Coefficients"
IN_SAMPLE, HINDCAST = "coefficients, in sample", "coefficients, hindcast"
OTHER_YEARS = "mean of the other years"
NEAR_PERCENT = 25  # Erokhin's test of a good forecast
LEAST_SHARE_COVERED = 0.5


@traced("pink")
def pink(table: pd.DataFrame) -> pd.DataFrame:
    """Pink forecasts against the returns of the year after the survey."""
    forecast, actual = table["forecast_millions"], table["actual_millions"]
    return table.assign(
        return_year=table["survey_year"] + 1,
        repetition_factor=actual / forecast,
        deviation_percent=100 * (forecast / actual - 1),
    ).sort_values("survey_year")


def is_near(deviation_percent: pd.Series) -> pd.Series:
    """Judged in whole percents, as they are reported."""
    return deviation_percent.abs().round() <= NEAR_PERCENT


@traced()
def return_skill(by_year: pd.DataFrame, runs: pd.Series) -> pd.DataFrame:
    """The method beside rivals that use no survey. `method_mape` is over each rival's years."""
    columns = ["forecast", "years", "mape", "rmse_millions", "within_25_percent", "method_mape"]
    observed = by_year.dropna(subset="forecast_millions")["run_millions"].dropna()
    if observed.empty:
        return pd.DataFrame(columns=columns)
    rivals = {IN_SAMPLE: by_year["forecast_millions"]}
    if "hindcast_millions" in by_year:
        rivals[HINDCAST] = by_year["hindcast_millions"]
    ours = 100 * (rivals.get(HINDCAST, rivals[IN_SAMPLE]) / observed - 1).dropna()
    if len(runs) > 1:
        rivals[OTHER_YEARS] = (runs.sum() - runs) / (len(runs) - 1)
    rivals |= dict(skill.naive_forecasts(through(runs, runs.index.max()), 1).items())
    rows = []
    for name, forecast in rivals.items():
        error = (forecast - observed).dropna()
        error = error if name == IN_SAMPLE else error[error.index.isin(ours.index)]
        deviation = 100 * error / observed[error.index]
        scores = deviation.abs().mean(), (error**2).mean() ** 0.5, int(is_near(deviation).sum())
        rows.append((name, len(error), *scores, ours.reindex(error.index).abs().mean()))
    table = pd.DataFrame(rows, columns=columns)
    return table[table["years"] > 0]


def against_mean(scores: pd.DataFrame) -> tuple[bool, str]:
    """Whether the method beat the mean run. The mean of all other years suits only a fit."""
    by_name = scores.set_index("forecast")
    hindcast = HINDCAST in by_name.index
    means = {} if hindcast else {OTHER_YEARS: "the other years' runs"}
    means["running mean"] = "earlier runs"
    rivals = by_name.filter(list(means), axis=0)
    if rivals.empty:
        return False, "Too few runs are given to test the method, so its skill is unknown."
    comparisons = [
        f"{number(row.method_mape, 1)}% against {number(row.mape, 1)}% for the mean of "
        f"{means[row.Index]} ({count(row.years, 'year')})"
        for row in rivals.itertuples()
    ]
    passed = bool((rivals["method_mape"] < rivals["mape"]).all())
    how = "In hindcasts" if hindcast else "In sample"
    return passed, f"{how} the method's mean absolute error was {', and '.join(comparisons)}."


def caveat(scores: pd.DataFrame, share_covered: float, parents: pd.DataFrame, year: int) -> str:
    """The method's record, and the reasons to doubt it, in a manager's words."""
    record = "No past run can test this forecast, so its skill is unknown."
    if len(scores):
        by_name = scores.set_index("forecast")
        blind = HINDCAST in by_name.index
        ours = by_name.loc[HINDCAST if blind else IN_SAMPLE]
        lost = "running mean" in by_name.index and not against_mean(scores)[0]
        record = (
            f"Tried {'' if blind else 'with hindsight '}on {count(int(ours.years), 'past year')}, "
            f"this method missed by {number(ours.mape)}% on average"
            + ("; simply using the average run did as well or better." if lost else ".")
        )
    if share_covered < LEAST_SHARE_COVERED:
        return f"{record} The ages surveyed are usually only {percent(share_covered)} of the run."
    if _outside(parents, year):
        return f"{record} The juveniles behind it lie outside the range of earlier surveys."
    return record


def _outside(parents: pd.DataFrame, year: int) -> list[str]:
    """The ages whose juveniles are more, or fewer, than in any earlier year."""
    past, now = parents[parents.index < year], parents.loc[year]
    return list(now.index[(now > past.max()) | (now < past.min())])


def checks(
    by_year: pd.DataFrame, scores: pd.DataFrame, parents: pd.DataFrame, year: int, level: float
) -> list[Check]:
    tested = by_year.dropna(subset=["lower_millions", "run_millions"])
    covered = tested["run_millions"].between(tested["lower_millions"], tested["upper_millions"])
    share, outside = by_year.loc[year, "share"], _outside(parents, year)
    which = f"age {listing(outside)}" if outside else "no age"
    advice = "The surveys have not been shown to improve on the mean run."
    advice = advice if len(scores) else "Give past runs in the table runs."
    return [
        caution(f"{LABEL}: better than the mean run", *against_mean(scores), advice),
        coverage_check(LABEL, int(covered.sum()), len(tested), level),
        caution(
            f"{LABEL}: most of the run was surveyed",
            share >= LEAST_SHARE_COVERED,
            f"The ages covered in {year} are usually {percent(share)} of the run.",
            "The rest follows from that share alone, so the forecast is weak.",
        ),
        caution(
            f"{LABEL}: no extrapolation",
            not outside,
            f"The juveniles behind {year} lie outside their past range at {which}.",
            "Returns may not stay in proportion to juveniles there.",
        ),
    ]
