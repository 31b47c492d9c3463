"""Fit the transect model, and gather its tables, headlines and checks."""

import math

import numpy as np
import pandas as pd

from seasalmon.core.result import Headline, Result
from seasalmon.core.text import coverage, listing, number, span
from seasalmon.inference.diagnostics import diagnose
from seasalmon.transect import sensitivity as refits
from seasalmon.transect import summaries
from seasalmon.transect.checks import checks
from seasalmon.transect.inputs import Inputs
from seasalmon.transect.posterior import FIRST_SAMPLE_SIZE, FirstPass, as_dataset, fit_seasons
from seasalmon.transect.settings import TransectSettings


def fit(inputs: Inputs, sensitivity: bool = True) -> Result:
    """Each stock's location and spread in each year. `result.stocks` is the answer."""
    seasons, settings = inputs.seasons, inputs.settings
    posteriors, first = fit_seasons(seasons, settings)
    draws = as_dataset(posteriors)
    stations = settings.share_stations or [x for season in seasons for x in season.stations]
    tables = {
        "stocks": summaries.stocks(posteriors),
        "offshore": summaries.offshore(posteriors),
        "composition": summaries.composition(posteriors),
        "station_shares": summaries.station_shares(posteriors, stations),
        "vulnerabilities": summaries.vulnerabilities(seasons),
        "run_at_age": summaries.run_at_age(seasons),
        "years": summaries.years(posteriors, first),
        "station_totals": summaries.station_totals(posteriors),
        "fitted_catch": summaries.fitted_catch(posteriors),
        "diagnostics": diagnose(draws),
    }
    if sensitivity:
        cases = refits.sensitivity(posteriors, tables["stocks"], tables["vulnerabilities"])
        tables |= {"sensitivity": cases, "sensitivity_summary": refits.sensitivity_summary(cases)}
        if inputs.other_effort:
            tables["effort_comparison"] = refits.effort_comparison(posteriors, inputs.other_effort)
        if first and len(seasons) > 1 and (peels := settings.retrospective_years):
            tables["retrospective"] = refits.retrospective(posteriors, first, peels)

    year, mean_fit = seasons[-1].year, first.mean_fit if first else None
    latest = tables["stocks"][tables["stocks"]["year"] == year]
    # Enough decimals to show a hundredth or so of the transect, in any unit.
    decimals = max(0, math.ceil(math.log10(50 / np.ptp(seasons[-1].stations))))
    return Result(
        inputs.record,
        tables,
        _headlines(latest, settings.interval, decimals) + _sample_size(tables["years"], first),
        _caveat(latest),
        checks(posteriors, tables),
        _notices(tables, first, settings),
        facts={
            "year": year,
            "sample_size": first.sample_size() if first else settings.sample_size,
            "first_sample_size": FIRST_SAMPLE_SIZE,
            "decimals": decimals,
            "effort_years": [season.year for season in seasons if season.effort is not None],
            "mean_fit_sample_size": mean_fit.sample_size() if mean_fit else None,
            "located": summaries.LOCATED,
            "weakly_located": summaries.WEAKLY_LOCATED,
        },
        draws=draws,
    )


def _headlines(latest: pd.DataFrame, level: float, decimals: int) -> list[Headline]:
    """The stocks by the size of their run. A distance, unlike a place, can change by a percent."""
    return [
        Headline(
            f"Centre of {row.stock}, offshore from station 0",
            row.location,
            "station units",
            int(row.year),
            row.location_lower,
            row.location_upper,
            f"{coverage(level)} credible interval",
            row.location_monte_carlo_error,
            decimals=decimals,
        )
        for row in latest.sort_values("share_of_run", ascending=False, kind="stable").itertuples()
    ]


def _sample_size(years: pd.DataFrame, first: FirstPass | None) -> list[Headline]:
    if first is None:
        return []
    used = years["sample_size"].max()
    error = first.monte_carlo_error if used == first.sample_size() else 0.0
    return [Headline("Effective sample size", used, "fish a year", monte_carlo_error=error)]


def _caveat(latest: pd.DataFrame) -> str:
    unlocated = latest.loc[latest["located"] == "no", "stock"]
    caveat = "Locations are inferred after the season, and hold for that year only"
    if unlocated.empty:
        return f"{caveat}."
    return f"{caveat}; the data cannot locate {listing(unlocated, most=4)}."


def _notices(
    tables: dict[str, pd.DataFrame], first: FirstPass | None, settings: TransectSettings
) -> list[str]:
    notices, years = [], tables["years"]
    if first and len(capped := years.loc[years["sample_size"] < first.sample_size(), "year"]):
        notices.append(
            f"The estimated sample size, {number(first.sample_size())}, exceeds the catch in "
            f"{span(capped)}, so the catch is used there. If the catch is an index and not a "
            "count of fish, set sample_size."
        )
    fished = set(tables["station_totals"]["station"])
    if settings.share_stations and (omitted := sorted(fished - set(settings.share_stations))):
        names = listing(f"{station:g}" for station in omitted)
        notices.append(
            f"The expected shares by station leave out station {names}, where there was fishing. "
            "Update or delete share_stations in settings.toml."
        )
    if "spread_bounds" not in settings.model_fields_set:
        notices.append(
            "Each stock's spread is taken to lie between {:g} and {:g} station units, the default. "
            "Set spread_bounds to suit this transect.".format(*settings.spread_bounds)
        )
    if settings.proportions == "printed":
        notices.append(
            "The printed form of the proportions does not sum to 1, so it is not a multinomial "
            "likelihood. Use it for comparison only."
        )
    return notices
