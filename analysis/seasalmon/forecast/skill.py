"""Naive forecasts, scores and weights, each made only from what was known at the time.

Series are indexed by consecutive years. `lead` is the number of years between the last response
known and the year forecast. A track is a table of forecast, lower and upper by year.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

ENSEMBLE = "ensemble"
NAIVE = ("last year", "two years ago", "running mean")
MORE_NAIVE = ("recent mean", "one cycle ago", "cycle-line mean")
ALL_NAIVE = (*NAIVE, *MORE_NAIVE)
TRACK = pd.Index(["forecast", "lower", "upper"])
LEAST_SHARE_WITH_ERRORS = 0.8
CATEGORIES = ("poor", "weak", "average", "strong", "excellent")
FEWEST_ERRORS = 3
MOST_ERRORS = 20  # older errors say little about today's method and stock


def years_between_runs(years: pd.Index) -> int:
    """Two for one line of pink salmon, whose runs are all in odd or all in even years."""
    return 2 if len(years) > 2 and (years % 2).nunique() == 1 else 1


def naive_forecasts(response: pd.Series, lead: int) -> pd.DataFrame:
    """The latest run known, the latest of the same odd or even line, and the mean so far."""
    columns = [
        response.shift(lead),
        response.shift(lead + lead % 2),
        response.expanding().mean().shift(lead),
    ]
    table = pd.DataFrame(dict(zip(NAIVE, columns, strict=True)))
    return table if lead % 2 else table.iloc[:, 1:]  # else one forecast would be counted twice


def all_naive_forecasts(run: pd.Series, lead: int, cycle: pd.Series | None = None) -> pd.DataFrame:
    """Those, the recent mean, and the forecasts from a cycle line of `cycle` years."""
    cycle = likeliest_cycle(run, lead) if cycle is None else cycle
    more = [recent_mean(run, lead), cycles_ago(run, cycle, lead), cycle_line_mean(run, cycle, lead)]
    return naive_forecasts(run, lead).assign(**dict(zip(MORE_NAIVE, more, strict=True)))


def recent_mean(run: pd.Series, lead: int) -> pd.Series:
    """@eq-forecast-recent, in the run's unit: the mean of the last five runs known."""
    return run.dropna().rolling(5, min_periods=1).mean().reindex(run.index).ffill().shift(lead)


def cycle_line_mean(run: pd.Series, cycle: pd.Series, lead: int) -> pd.Series:
    """@eq-forecast-cycle, in the run's unit: the geometric mean of the line's last two runs."""
    line = pd.concat([cycles_ago(run, cycle, lead, back) for back in (1, 2)], axis=1)
    return np.exp(np.log(line.where(line > 0)).mean(axis=1))


def cycles_ago(run: pd.Series, cycle: pd.Series, lead: int, back: int = 1) -> pd.Series:
    """The latest run known of each year's cycle line; with `back` = 2, the one before that."""
    years = run.index - cycle * (np.ceil(lead / cycle).astype(int) + back - 1)
    return run.reindex(years).set_axis(run.index)


def likeliest_cycle(run: pd.Series, lead: int) -> pd.Series:
    """Where ages are unknown: the lag, of two to six years, at which runs have been most alike."""
    logs = np.log(run.where(run > 0))
    gaps = pd.DataFrame({lag: logs.diff(lag).abs().expanding(3).mean() for lag in range(2, 7)})
    return gaps.shift(lead).fillna(np.inf).idxmin(axis=1)


def with_past_error_limits(
    forecast: pd.Series, observed: pd.Series, lead: int, level: float, most: int = MOST_ERRORS
) -> pd.DataFrame:
    """@eq-forecast-past-errors: a track with limits from its own `most` latest log errors."""
    centre, run = forecast.to_numpy(float), observed.reindex(forecast.index).to_numpy(float)
    positive = np.where(centre > 0, centre, np.nan)
    squares = np.log(np.where(run > 0, run, np.nan) / positive) ** 2
    sums = np.append(0, squares[np.isfinite(squares)].cumsum())
    known = np.append(np.zeros(lead, int), np.isfinite(squares).cumsum())[: len(run)]
    factor = limit_factor(sums[known] - sums[(known - most).clip(0)], known.clip(0, most), level)
    limits = np.column_stack([centre, positive / factor, positive * factor])
    return pd.DataFrame(limits, forecast.index, TRACK)


def limit_factor(sum_of_squares: np.ndarray, errors: np.ndarray, level: float) -> np.ndarray:
    """The upper limit over the forecast, from a number of log errors; NaN for too few."""
    errors = np.where(errors >= FEWEST_ERRORS, errors, np.nan)
    return np.exp(special.stdtrit(errors, (1 + level) / 2) * np.sqrt(sum_of_squares / errors))


def total_errors(forecasts: np.ndarray, past_ratios: np.ndarray) -> np.ndarray:
    """@eq-forecast-total: the log errors of a sum, were each past year's errors to come again.

    `past_ratios` are run over hindcast, by year and stock. A year's errors stay together, and so
    keep their correlation. A year counts if stocks that are most of the forecast have one.
    """
    shares = np.isfinite(past_ratios) * forecasts / forecasts.sum()
    covered = shares.sum(axis=1)
    ratios = np.nansum(shares * past_ratios, axis=1)
    usable = (covered >= LEAST_SHARE_WITH_ERRORS) & (ratios > 0)
    return np.log(ratios[usable] / covered[usable])


def scores(track: pd.DataFrame, observed: pd.Series) -> dict[str, float]:
    """@eq-forecast-errors, over the years of `observed` that have a forecast. MAPE is in %."""
    places = track.index.get_indexer(observed.index)
    run = np.where(places >= 0, observed, np.nan)
    forecast, lower, upper = (track[column].to_numpy()[places] for column in TRACK)
    known = np.isfinite(forecast + run)
    error, ratio = (forecast - run)[known], forecast[known & (run > 0)] / run[known & (run > 0)]
    return {
        "hindcasts": len(error),
        "mape": 100 * _mean(np.abs(ratio - 1)),
        "rmse": np.sqrt(_mean(error**2)),
        "bias_percent": 100 * _mean(ratio - 1),
        "intervals": int(np.isfinite(lower + run).sum()),
        "covered": int(((lower <= run) & (run <= upper)).sum()),
        "log_error": _mean(np.abs(np.log(ratio))) if (ratio > 0).all() else np.nan,
    }


def _mean(values: np.ndarray) -> float:
    return values.mean() if len(values) else np.nan


def distribution(centre: np.ndarray, upper: np.ndarray, level: float, degrees: np.ndarray) -> Any:
    """@eq-forecast-quantiles: Student's distribution of a run, or its logarithm, from its limit."""
    return stats.t(degrees, centre, (upper - centre) / stats.t.ppf((1 + level) / 2, degrees))


def calibration(forecasts: pd.Series, runs: pd.Series) -> dict[str, float]:
    """@eq-forecast-calibration, and the chance of so poor a fit were the true line one to one."""
    x, y = np.log(forecasts.to_numpy()), np.log(runs.to_numpy())
    line, spare = stats.linregress(x, y), len(x) - 2
    left = ((y - line.intercept - line.slope * x) ** 2).sum() + 1e-9
    ratio = (((y - x) ** 2).sum() - left) / 2 / (left / spare)
    fitted = {"intercept": line.intercept, "slope": line.slope, "slope_error": line.stderr}
    return fitted | {"p_value": stats.f.sf(ratio, 2, spare)}


def ensemble_weights(
    forecasts: pd.DataFrame, observed: pd.Series, lead: int, window: int
) -> pd.DataFrame:
    """@eq-forecast-ensemble: each year's weights, from the `window` years scored before it.

    A member needs a positive forecast, and half as many scored years as the best-tried member.
    """
    values, years = forecasts.to_numpy(), forecasts.index.to_numpy()
    squares = (values - observed.to_numpy()[:, None]) ** 2
    is_observed = observed.notna().to_numpy()
    weights = np.full(values.shape, np.nan)
    for row, year in enumerate(years):
        offered = np.isfinite(values[row]) & (values[row] > 0)
        if offered.any():
            recent = squares[is_observed & (years <= year - lead)][-window:]
            scored = np.isfinite(recent).sum(axis=0)
            members = offered & (2 * scored >= scored[offered].max())
            shared = recent[:, members][np.isfinite(recent[:, members]).all(axis=1)]
            error = shared.sum(axis=0) + np.finfo(float).tiny  # equal weights if none is shared
            weights[row] = 0.0
            weights[row, members] = error.min() / error
    table = pd.DataFrame(weights, index=forecasts.index, columns=forecasts.columns)
    return table.div(table.sum(axis=1), axis=0)


def weighted(forecasts: pd.DataFrame, weights: pd.DataFrame) -> pd.Series:
    """The weighted mean by year; NaN where a member that has weight has no forecast."""
    return (forecasts.where(weights != 0, 0.0) * weights).sum(axis=1, skipna=False)


def quintile_breaks(runs: pd.Series) -> list[float]:
    """The four values that part past runs into fifths; none for fewer than five runs."""
    if runs.count() < len(CATEGORIES):
        return []
    return runs.quantile([0.2, 0.4, 0.6, 0.8]).tolist()


def category(run: float, breaks: Sequence[float]) -> str:
    if not breaks or np.isnan(run):
        return ""
    return CATEGORIES[int(np.searchsorted(breaks, run, side="right"))]
