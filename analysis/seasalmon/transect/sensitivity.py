"""Refits under other assumptions, and with the last years of data removed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core.result import traced
from seasalmon.inference.diagnostics import monte_carlo_error
from seasalmon.transect import posterior, summaries
from seasalmon.transect.model import Season, catch_at_age
from seasalmon.transect.posterior import FirstPass, Job, Posterior, fit_jobs, with_settings

WIDER_LOCATION = 0.25  # of the length fished, at each end


@traced(*summaries.BASE_INPUTS)
def sensitivity(
    posteriors: Sequence[Posterior], stocks: pd.DataFrame, vulnerabilities: pd.DataFrame
) -> pd.DataFrame:
    """Each median under one changed assumption. The sample size is not estimated again.

    `shift` is the change in location, and `monte_carlo_error` its standard error.
    """
    assumed = [_assumptions(fit.job) for fit in posteriors]
    cases = [(name, of_year[name]) for name in assumed[0] for of_year in assumed]
    for row in vulnerabilities[vulnerabilities["doubtful"]].itertuples():
        job = next(fit.job for fit in posteriors if fit.season.year == row.year)
        for name, season in _mended_runs(job.season, row.age, row.usual).items():
            kept = season.catch.sum() / job.season.catch.sum()
            changed = replace(job, season=season, sample_size=kept * job.sample_size)
            cases.append((name, with_settings(changed, sampler="smc")))
    names, jobs = zip(*cases, strict=True)
    tables = []
    for name, fit in zip(names, fit_jobs(jobs, "Testing assumptions"), strict=True):
        table = summaries.medians(fit)
        base = table[["year", "stock"]].merge(stocks, how="left")
        errors = [monte_carlo_error(draws, "median") for draws in fit.location]
        table.insert(0, "case", name)
        table["shift"] = table["location"] - base["location"]
        table["shift_in_sd"] = table["shift"] / base["location_sd"]
        table["monte_carlo_error"] = np.hypot(errors, base["location_monte_carlo_error"])
        tables.append(table.assign(spread_shift=table["spread"] - base["spread"]))
    return pd.concat(tables)


def _assumptions(job: Job) -> dict[str, Job]:
    """Each is a shorter run than the base case."""
    job = with_settings(job, sampler="smc", runs=2, particles=job.settings.particles // 2)
    least, most = job.settings.spread_bounds
    margin = job.settings.location_margin + WIDER_LOCATION * np.ptp(job.season.stations)
    other_form = "printed" if job.settings.proportions == "joint" else "joint"
    return {
        "Sample size halved": replace(job, sample_size=job.sample_size / 2),
        "Sample size doubled": replace(job, sample_size=job.sample_size * 2),
        "Location prior wider": with_settings(job, location_margin=margin),
        "Least spread halved": with_settings(job, spread_bounds=(least / 2, most)),
        "Greatest spread doubled": with_settings(job, spread_bounds=(least, most * 2)),
        f"Proportions in the {other_form} form": with_settings(job, proportions=other_form),
    }


def _mended_runs(season: Season, age: str, usual_vulnerability: float) -> dict[str, Season]:
    """Two readings of a run at age that the catch contradicts: useless, or short of fish.

    Scaling every stock alike would change nothing, since the vulnerability absorbs it. So the
    missing fish all go to the stock with most of that age: a stress test, not a correction.
    """
    column = season.ages.index(age)
    catch, run = season.catch.copy(), season.run.copy()
    catch[:, column] = 0
    if not catch.any():
        return {}
    mended = {f"{season.year}: age {age} left out": replace(season, catch=catch)}
    implied_share = catch_at_age(season)[column] / usual_vulnerability
    if season.run_shares[:, column].sum() < implied_share < 1:
        at_age, stock = run[:, column].sum(), run[:, column].argmax()
        run[stock, column] += (run.sum() - at_age) * implied_share / (1 - implied_share) - at_age
        name = f"{season.year}: age {age} shortfall all given to {season.stocks[stock]}"
        mended[name] = replace(season, run=run)
    return mended


@traced(*summaries.BASE_INPUTS)
def sensitivity_summary(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each case: the root mean square shifts, and the largest shift in location."""
    cases = table.groupby("case", sort=False)
    largest = table.loc[table["shift"].abs().groupby(table["case"], sort=False).idxmax()]
    typical = cases[["shift", "spread_shift"]].agg(lambda shifts: np.sqrt(np.mean(shifts**2)))
    largest = largest[["case", "shift", "shift_in_sd", "monte_carlo_error", "stock", "year"]]
    return typical.add_prefix("rms_").reset_index().merge(largest, on="case")


@traced()
def effort_comparison(posteriors: Sequence[Posterior], others: Sequence[Season]) -> pd.DataFrame:
    """Some years with and without unequal effort, at the base case's sample size."""
    base = {fit.season.year: fit for fit in posteriors}
    jobs = [with_settings(replace(base[s.year].job, season=s), sampler="smc") for s in others]
    fits = [*(base[season.year] for season in others), *fit_jobs(jobs, "Changing the effort")]
    return pd.concat(
        summaries.stocks([fit]).assign(effort_by_station=fit.season.effort is not None)
        for fit in fits
    )


@traced(*summaries.BASE_INPUTS)
def retrospective(posteriors: Sequence[Posterior], first: FirstPass, peels: int) -> pd.DataFrame:
    """Locations as first estimated. Years are linked only by the pooled sample size, so a peel
    needs that estimate again and a refit of its last year alone."""
    latest = posteriors[-1 - peels : -1][::-1]
    jobs = [
        posterior.estimated_job(fit.season, first.sample_size(fit.season.year), fit.job.settings)
        for fit in latest
    ]
    tables = []
    for full, peel in zip(latest, fit_jobs(jobs, "Dropping years"), strict=True):
        table = summaries.medians(peel).rename(columns={"location": "peeled"})
        table["full"] = summaries.medians(full)["location"]
        tables.append(table.assign(last_data_year=table["year"], sample_size=peel.job.sample_size))
    table = pd.concat(tables)
    # A ratio of positions needs an origin inshore of them.
    has_origin = (table["full"] > 0).all()
    table["relative_revision"] = table["peeled"] / table["full"] - 1 if has_origin else np.nan
    columns = ["last_data_year", "year", "peeled", "full", "relative_revision", "stock"]
    return table[[*columns, "sample_size"]].assign(revision=table["peeled"] - table["full"])
