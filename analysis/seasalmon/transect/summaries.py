"""Tables of the data and of the posterior. Intervals are equal-tailed, at the set level."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from seasalmon.core.result import traced
from seasalmon.inference.diagnostics import monte_carlo_error
from seasalmon.inference.parallel import generator
from seasalmon.inference.summaries import describe, limits, long_table
from seasalmon.transect import model
from seasalmon.transect.model import Season
from seasalmon.transect.posterior import FirstPass, Posterior
from seasalmon.transect.wording import CLEAR_ORDER, SIGNIFICANCE

BASE_INPUTS = ("settings", "catch", "run", "effort")
LOCATED, WEAKLY_LOCATED = 0.5, 0.8  # the posterior's standard deviation over the prior's
MOST_DISAGREEMENT = 2.0  # standard deviations between the curves' answer and the ages'
DOUBTFUL_FACTOR = 2.0  # from an age's usual vulnerability
LEAST_JUDGED_SHARE = 0.05  # a rarer age's vulnerability is too noisy to judge


def _by(season: Season, *axes: str, **columns: Any) -> pd.DataFrame:
    """A year's arrays over the named axes, as the columns of a long table."""
    labels = {"station": season.stations, "age": season.ages}
    labels |= dict.fromkeys(["stock", "other"], season.stocks)
    return long_table({"year": season.year} | {axis: labels[axis] for axis in axes}, **columns)


@traced("catch", "run", "effort")
def vulnerabilities(seasons: Sequence[Season]) -> pd.DataFrame:
    """`usual` is the age's median in the other years, or 1 if there are fewer than two.

    A wrong run at one age shifts every age's share, so only a year's worst can be `doubtful`.
    """
    tables = []
    for season in seasons:
        shares = {"catch_share": model.catch_at_age(season), "run_share": season.run_shares.sum(0)}
        tables.append(_by(season, "age", **shares, vulnerability=model.vulnerability(season)))
    table = pd.concat(tables, ignore_index=True)
    caught = table[table["vulnerability"] > 0]
    others = [
        caught.loc[(caught["age"] == row.age) & (caught["year"] != row.year), "vulnerability"]
        for row in table.itertuples()
    ]
    table["usual"] = [values.median() if len(values) >= 2 else 1.0 for values in others]
    common = table[["catch_share", "run_share"]].max(axis=1) >= LEAST_JUDGED_SHARE
    ratio = (table["vulnerability"] / table["usual"]).where(common & (table["catch_share"] > 0), 1)
    factor = np.maximum(ratio, 1 / ratio)
    worst = factor == factor.groupby(table["year"]).transform("max")
    return table.assign(doubtful=worst & (factor > DOUBTFUL_FACTOR))


@traced("run")
def run_at_age(seasons: Sequence[Season]) -> pd.DataFrame:
    table = pd.concat(_by(s, "stock", "age", share_of_run=s.run_shares) for s in seasons)
    totals = table.groupby(["year", "stock"])["share_of_run"].transform("sum")
    return table.assign(share_of_stock=table["share_of_run"] / totals)


@traced(*BASE_INPUTS)
def stocks(posteriors: Sequence[Posterior]) -> pd.DataFrame:
    """`location` and `spread` are medians. To be `located` needs both the curves and the ages."""
    return pd.concat(map(_stocks_of_year, posteriors))


def medians(fit: Posterior) -> pd.DataFrame:
    location, spread = np.median([fit.location, fit.spread], axis=(2, 3))
    return _by(fit.season, "stock", location=location, spread=spread)


def _stocks_of_year(fit: Posterior) -> pd.DataFrame:
    season, ages = fit.season, fit.evidence
    columns: dict[str, Any] = {}
    for name, draws in [("location", fit.location), ("spread", fit.spread)]:
        columns |= describe(draws.reshape(len(draws), -1), fit.job.settings.interval, f"{name}_")
        columns[f"{name}_monte_carlo_error"] = [monte_carlo_error(x, "median") for x in draws]
    quartiles = np.quantile(fit.location, [0.25, 0.75], axis=(1, 2))
    columns["location_q25"], columns["location_q75"] = quartiles
    ratio = columns["location_sd"] / (np.ptp(fit.job.location_bounds) / np.sqrt(12))
    means = season.stations @ model.station_shares(season.stations, *fit.pooled())
    gap = np.abs(means.mean(axis=1) - ages.mean) / np.hypot(means.std(axis=1), ages.sd)
    alone = len(season.stocks) == 1  # the catch is then all that stock's
    agree = alone | ((ages.p_value <= SIGNIFICANCE) & (gap <= MOST_DISAGREEMENT))
    larger = np.where(agree, np.maximum(ratio, ages.sd / ages.prior_sd), np.inf)
    return medians(fit).assign(
        **columns,
        share_of_run=season.run_shares.sum(axis=1),
        age_difference=model.age_difference(season),
        sd_over_prior_sd=ratio,
        located=np.select([larger <= LOCATED, larger <= WEAKLY_LOCATED], ["yes", "weakly"], "no"),
        ages_mean=ages.mean,
        ages_sd=ages.sd,
        ages_sd_over_prior_sd=ages.sd / ages.prior_sd,
        ages_agree=agree,
        curves_mean=means.mean(axis=1),
        curves_sd=means.std(axis=1),
    )


@traced(*BASE_INPUTS)
def offshore(posteriors: Sequence[Posterior]) -> pd.DataFrame:
    """The probability that `stock` lay offshore of `other`. Only a `supported` order is a claim."""
    tables = []
    for fit in posteriors:
        curves, ages = model.offshore_probability(fit.pooled(fit.location.size)[0]), fit.evidence
        chances = {"probability": curves, "ages_probability": ages.offshore_probability}
        tables.append(
            _by(fit.season, "stock", "other", **chances).assign(ages_p_value=ages.p_value)
        )
    table = pd.concat(tables)
    clear = table[["probability", "ages_probability"]].min(axis=1) >= CLEAR_ORDER
    table["supported"] = clear & (table["ages_p_value"] <= SIGNIFICANCE)
    return table[table["stock"] != table["other"]]


def _mean_and_limits(draws: np.ndarray, fit: Posterior, mean: str = "mean") -> dict[str, Any]:
    return {mean: draws.mean(axis=-1)} | limits(draws, fit.job.settings.interval)


@traced(*BASE_INPUTS)
def station_shares(posteriors: Sequence[Posterior], stations: Sequence[float]) -> pd.DataFrame:
    """How each stock would divide among `stations`, were they all fished (the paper's Table 3).

    `share` is at the posterior medians, as in the paper; the rest describes the posterior.
    """
    grid, tables = np.unique(stations), []
    for fit in posteriors:
        axes = {"year": fit.season.year, "stock": fit.season.stocks, "station": grid}
        curves = np.median([fit.location, fit.spread], axis=(2, 3))[:, :, None]
        summary = _mean_and_limits(model.station_shares(grid, *fit.pooled()), fit)
        table = long_table(axes, share=model.station_shares(grid, *curves), **summary)
        table.insert(3, "fished", table["station"].isin(fit.season.stations))
        tables.append(table)
    return pd.concat(tables)


@traced(*BASE_INPUTS)
def composition(posteriors: Sequence[Posterior]) -> pd.DataFrame:
    """Each stock's share of the catch at each station fished."""
    tables = []
    for fit in posteriors:
        shares = model.station_shares(fit.season.stations, *fit.pooled())
        mix = model.catch_composition(fit.season, shares).swapaxes(0, 1)
        tables.append(_by(fit.season, "station", "stock", **_mean_and_limits(mix, fit)))
    return pd.concat(tables)


@traced(*BASE_INPUTS)
def fitted_catch(posteriors: Sequence[Posterior]) -> pd.DataFrame:
    """The catch beside its posterior mean, with Pearson residuals at the effective sample size."""
    tables = []
    for fit in posteriors:
        season, catch = fit.season, fit.season.catch
        error = np.sqrt(fit.fitted * (1 - fit.fitted) / fit.job.sample_size)
        residual = (season.catch_shares - fit.fitted) / np.where(error > 0, error, np.nan)
        fitted = fit.fitted * catch.sum()
        tables.append(_by(season, "station", "age", catch=catch, fitted=fitted, residual=residual))
    return pd.concat(tables)


@traced(*BASE_INPUTS)
def station_totals(posteriors: Sequence[Posterior]) -> pd.DataFrame:
    """Each station's catch, with the mean and interval of replicate catches, in fish."""
    tables = []
    for fit in posteriors:
        catch, shares = fit.season.catch.sum(axis=1), _replicates(fit)[0].sum(axis=1)
        replicated = _mean_and_limits(shares * catch.sum(), fit, "predicted")
        tables.append(_by(fit.season, "station", catch=catch, **replicated))
    return pd.concat(tables)


@traced(*BASE_INPUTS)
def years(posteriors: Sequence[Posterior], first: FirstPass | None) -> pd.DataFrame:
    """`own_sample_size` is Eq. 6 on that year alone; `catch_*` is one curve through the catch."""
    mean, rows = first.mean_fit if first else None, []
    for fit in posteriors:
        year, stations = fit.season.year, fit.season.stations
        location, spread = _single_curve(fit.season)
        row = {
            "year": year,
            "stations": len(stations),
            "first_station": stations[0],
            "last_station": stations[-1],
            "catch": fit.season.catch.sum(),
            "catch_location": location,
            "catch_spread": spread,
            "sample_size": fit.job.sample_size,
            "own_sample_size": first.sample_size_of(year) if first else np.nan,
            "predictive_p": _replicates(fit)[1],
            "weight_ess": fit.weight_ess,
            "own_sample_size_at_mean_fit": mean.sample_size_of(year) if mean else np.nan,
            "ages_sample_size": fit.evidence.sample_size,
            "ages_p_value": fit.evidence.p_value,
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _replicates(fit: Posterior) -> tuple[np.ndarray, float]:
    job, settings = fit.job, fit.job.settings
    rng = generator(settings.seed, "transect replicates", job.season.year)
    predicted, fish = job.predict(*fit.pooled()), max(1, round(job.sample_size))
    return model.replicate_catch(job.season, predicted, fish, settings.proportions, rng)


def _single_curve(season: Season) -> tuple[float, float]:
    """The likeliest normal curve through the station totals (the paper's Figure 2)."""
    observed, length = season.catch_shares.sum(axis=1), np.ptp(season.stations)
    if len(observed) < 3:  # many curves pass through two points
        return np.nan, np.nan
    position = (season.stations - season.stations[0]) / length

    def misfit(curve: np.ndarray) -> float:
        shares = model.station_shares(position, *curve.reshape(2, 1, 1))
        return float(-observed @ np.log(shares.ravel()))

    start, bounds = [observed @ position, 0.3], [(-1, 2), (0.01, 10)]
    location, spread = optimize.minimize(misfit, start, bounds=bounds, tol=1e-12).x
    return season.stations[0] + length * location, length * spread
