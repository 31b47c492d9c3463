"""The tables of routes."""

import calendar
from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core.result import traced
from seasalmon.fields.grid import bundled_coast
from seasalmon.fields.series import Field
from seasalmon.habitat.areas import AS_ASSESSED, TRIAL_C, uniform
from seasalmon.habitat.model import Scenario
from seasalmon.habitat.route import Passage, Route, Waters, passage, waters

FINEST_STEP_C = 0.005


class Journey:
    """One route on the temperature field."""

    def __init__(self, field: Field, route: Route, sea: Waters | None = None) -> None:
        self.route, self.sea = route, sea or waters(route, field.grid, bundled_coast())
        monthly = field.monthly_c.reshape(12, -1)[:, self.sea.cell]
        self.passing_c, self.feeding_c = route.band.mean(monthly), route.ground.band.mean(monthly)
        self._uniform: dict[float, Passage] = {}  # the tables meet the same warmings often

    def temperatures(self, scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
        """Each node's mean in the months of passage, and in those of feeding."""
        passing_c = self.passing_c + scenario.change(self.route.band, self.sea.cell)
        return passing_c, self.feeding_c + scenario.change(self.route.ground.band, self.sea.cell)

    def under(self, scenario: Scenario) -> Passage:
        """Of several models, the middle one by margin; of an even number, the worse of the two."""
        if scenario.models:
            found = [self.under(model) for model in scenario.models]
            found.sort(key=lambda p: np.clip(0, p.least_margin, p.most_margin))  # undetermined is 0
            return found[(len(found) - 1) // 2]
        if isinstance(warming := scenario.change_c, np.ndarray):
            return passage(self.route, self.sea, *self.temperatures(scenario))
        if warming not in self._uniform:
            self._uniform[warming] = passage(self.route, self.sea, *self.temperatures(scenario))
        return self._uniform[warming]

    def unchanged_until(self, low: float, high: float) -> float:
        """How far toward `high` the route stays as it is at `low`.

        No margin changes faster than the warming, so a step of one margin skips no change.
        """
        warming, here = low, self.under(uniform(low))
        while warming < high:
            step = max(min(abs(here.least_margin), abs(here.most_margin)), FINEST_STEP_C)
            ahead = min(warming + step, high)
            there = self.under(uniform(ahead))
            if there.state != here.state:
                return max(warming, ahead - FINEST_STEP_C)
            warming, here = ahead, there
        return high

    def open_until(self) -> float:
        """The uniform warming up to which a route that is open at the baseline stays so."""
        is_open = self.under(uniform(0)).state == "open"
        band = self.route.band  # by the band's width, the water at home has left it
        widest = band.max_temperature - band.min_temperature
        return self.unchanged_until(0, widest) if is_open else np.nan

    def over_models(self, scenario: Scenario) -> str:
        if states := [self.under(model).state for model in scenario.models]:
            return f"{states[0]} in all" if len(set(states)) == 1 else "differs"
        if np.isnan(scenario.low):
            return ""
        if self.unchanged_until(scenario.low, scenario.high) < scenario.high:
            return "differs"
        return f"{self.under(uniform(scenario.low)).state} in all"


@traced("settings", "sst", "regions", "routes")
def route_table(journeys: list[Journey]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "route": journey.route.name,
            "region": journey.route.ground.name,
            "season": journey.route.band.season,
            "band": journey.route.band.limits,
            "home_temperature": journey.passing_c[journey.sea.home],
            "state": journey.under(uniform(0)).state,
            "open_until": journey.open_until(),
        }
        for journey in journeys
    )


@traced()
def passage_table(journeys: list[Journey], scenarios: list[Scenario]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "route": journey.route.name,
            "scenario": scenario.name,
            "period": scenario.period,
            "state": found.state,
            "margin": found.margin,
            "obstacle": found.obstacle,
            "over_models": journey.over_models(scenario),
        }
        for journey in journeys
        for scenario in [uniform(0), *scenarios]
        for found in [journey.under(scenario)]
    )


@traced()
def route_sensitivity(field: Field, journeys: list[Journey], scenario: Scenario) -> pd.DataFrame:
    """Each route at the baseline and under `scenario`, one assumption changed at a time."""
    rows = []
    for journey in journeys:
        route, band = journey.route, journey.route.band
        bands = {}
        if len(band.months) > 1:
            for month in band.months:
                only = replace(band, first_month=month, last_month=month)
                bands[f"Passage in {calendar.month_name[month]} only"] = only
        bands["Passage a month earlier"] = band.later(-1)
        bands["Passage a month later"] = band.later(1)
        bands[f"Limits {TRIAL_C} °C wider"] = band.moved(-TRIAL_C, TRIAL_C)
        trials = {AS_ASSESSED: journey}
        for name, other in bands.items():
            trial = Journey(field, replace(route, band=other), journey.sea)
            if np.isfinite(trial.temperatures(scenario)[0]).any():  # else the files lack a month
                trials[name] = trial
        by_corners = waters(route, field.grid, bundled_coast(), corners=True)
        trials["Water joined at corners too"] = Journey(field, route, by_corners)
        rows += [
            {
                "route": route.name,
                "case": name,
                "baseline_state": trial.under(uniform(0)).state,
                "state": trial.under(scenario).state,
                "open_until": trial.open_until(),
            }
            for name, trial in trials.items()
        ]
    return pd.DataFrame(rows)
