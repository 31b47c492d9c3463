"""The tables of habitat area."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core.result import traced
from seasalmon.fields.grid import bundled_coast, weighted_mean
from seasalmon.fields.series import Field
from seasalmon.habitat import model
from seasalmon.habitat.inputs import Inputs
from seasalmon.habitat.model import AreaCurve, Band, Region, Scenario
from seasalmon.habitat.scenarios import on_grid, rebased
from seasalmon.habitat.wording import warming_name

CELL_RULES = {"whole": model.whole_cells, "clipped": model.clipped_cells}
AS_ASSESSED = "As assessed"
TRIAL_C = 0.5  # by which the sensitivity analysis moves temperatures and limits


class Habitat:
    """One region on the temperature field."""

    def __init__(self, field: Field, region: Region, rule: str) -> None:
        self.region, self.band = region, region.band
        self.cells = CELL_RULES[rule](field.grid, region.box, bundled_coast())
        self.temperature = region.band.mean(field.monthly_c.reshape(12, -1)[:, self.cells.index])
        self.latitude = field.grid.latitude[self.cells.index // field.grid.longitude.size]
        self.curve = AreaCurve(self.temperature, self.cells.area_km2, region.band)

    def area_km2(self, temperature: np.ndarray) -> float:
        return model.habitat_km2(self.band.margin(temperature), self.cells.area_km2)

    def mean(self, values: np.ndarray) -> float:
        return float(weighted_mean(values, self.cells.area_km2))

    def under(self, scenario: Scenario) -> dict[str, float]:
        """Of several models: the median of their results, and the range of their areas."""
        if scenario.models:
            each = pd.DataFrame(map(self.under, scenario.models))
            ends = {"low": each.warming.min(), "high": each.warming.max()}
            ends |= {"least_km2": each.area_km2.min(), "most_km2": each.area_km2.max()}
            warming = each.warming.median(skipna=False)  # unknown, if a model lacks a month
            return each.median().to_dict() | ends | {"warming": warming}
        future = self.temperature + scenario.change(self.band, self.cells.index)
        # Sea that an anomaly does not reach is left out of both sides, not counted as lost.
        before = self.area_km2(np.where(np.isnan(future), np.nan, self.temperature))
        after, is_habitat = self.area_km2(future), self.band.margin(future) >= 0
        least = most = np.nan
        if np.isfinite(scenario.low):
            least, most = self.curve.extremes(scenario.low, scenario.high)
        return {
            "warming": round(self.mean(future - self.temperature), 9),
            "area_km2": after,
            "least_km2": least,
            "most_km2": most,
            "change": after / before - 1 if before else np.nan,
            "unknown_km2": self.cells.unknown_km2(future),
            "mean_latitude": self.mean(np.where(is_habitat, self.latitude, np.nan)),
        }


def uniform(warming: float) -> Scenario:
    return Scenario(warming_name(warming), "", warming)


@traced("settings", "sst", "regions")
def region_table(field: Field, habitats: list[Habitat]) -> pd.DataFrame:
    whole_km2, rows = field.grid.areas_km2.ravel(), []
    for habitat in habitats:
        cells, known = habitat.cells, np.isfinite(habitat.temperature)
        counted_km2 = cells.area_km2[known].sum()
        cell_km2 = field.grid.native_km2 or (whole_km2[cells.index].mean() if known.any() else 1)
        rows.append(
            {
                "region": habitat.region.name,
                "bounds": str(habitat.region.box),
                "season": habitat.band.season,
                "band": habitat.band.limits,
                "mean_temperature": habitat.mean(habitat.temperature),
                "sea_km2": cells.sea_km2.sum() + cells.beyond_km2,
                "habitat_km2": habitat.area_km2(habitat.temperature),
                "unknown_km2": cells.unknown_km2(habitat.temperature),
                "land_counted_km2": round(counted_km2 - cells.sea_km2[known].sum(), 2),
                "cells": counted_km2 / cell_km2,
                "halved_beyond": habitat.curve.lasting_fall(0.5),
            }
        )
    return pd.DataFrame(rows)


@traced("settings", "sst", "regions")
def area_table(habitats: list[Habitat], warmings: list[float]) -> pd.DataFrame:
    rows = [
        {"region": habitat.region.name} | habitat.under(uniform(warming)) | {"warming": warming}
        for habitat in habitats
        for warming in dict.fromkeys(warmings)
    ]
    return pd.DataFrame(rows).drop(columns=["least_km2", "most_km2"])


@traced()
def scenario_table(habitats: list[Habitat], scenarios: list[Scenario]) -> pd.DataFrame:
    return pd.DataFrame(
        {"region": habitat.region.name, "scenario": scenario.name, "period": scenario.period}
        | {"low": scenario.low, "high": scenario.high}
        | habitat.under(scenario)
        for habitat in habitats
        for scenario in scenarios
    )


@traced()
def model_table(habitats: list[Habitat], scenarios: list[Scenario]) -> pd.DataFrame:
    models = [one for scenario in scenarios for one in scenario.models]
    table = scenario_table(habitats, models).drop(columns=["low", "high", "least_km2", "most_km2"])
    table.insert(3, "model", [one.model for one in models] * len(habitats))
    return table


@traced()
def season_table(inputs: Inputs, bands: list[Band], scenario: Scenario) -> pd.DataFrame:
    """Each band over all the sea that was read, where habitat that leaves a region still counts."""
    field, sea = inputs.field, inputs.field.grid.extent
    return pd.DataFrame(
        {"season": band.season, "band": band.limits, "bounds": str(sea)}
        | _trial(Habitat(field, Region("", sea, band), inputs.settings.cells), scenario)
        for band in bands
    )


@traced()
def baseline_table(inputs: Inputs, habitats: list[Habitat], scenario: Scenario) -> pd.DataFrame:
    """Each region under `scenario`, as counted from the field's years, and on a second field."""
    trials = {AS_ASSESSED: (habitats, scenario)}
    if corrected := rebased(scenario, inputs.field, inputs.settings.warming_per_decade):
        trials["Periods aligned"] = habitats, corrected
    if second := inputs.second:
        others = [Habitat(second, region, inputs.settings.cells) for region in inputs.regions]
        trials["Second baseline"] = others, on_grid(scenario, second.grid)
    return pd.DataFrame(
        {"region": region.name, "case": case} | _trial(regions[at], future)
        for at, region in enumerate(inputs.regions)
        for case, (regions, future) in trials.items()
    )


def _trial(habitat: Habitat, scenario: Scenario) -> dict[str, float]:
    future = habitat.under(scenario) | {"baseline_km2": habitat.area_km2(habitat.temperature)}
    is_known = np.isfinite(future["warming"])  # else the files lack a month of this season
    keys = ("baseline_km2", "area_km2", "change", "unknown_km2", "warming")
    return {key: future[key] if is_known else np.nan for key in keys}


@traced()
def area_sensitivity(inputs: Inputs, scenario: Scenario) -> pd.DataFrame:
    """Each region's area at the baseline and under `scenario`, one assumption changed at a time."""
    rule, rows = inputs.settings.cells, []
    other_rule = {"whole": "clipped", "clipped": "whole"}[rule]
    for region in inputs.regions:
        band = region.band
        trials = {
            AS_ASSESSED: (band, rule),
            f"Sea {TRIAL_C} °C warmer": (band.moved(-TRIAL_C, -TRIAL_C), rule),
            f"Sea {TRIAL_C} °C colder": (band.moved(TRIAL_C, TRIAL_C), rule),
            f"Limits {TRIAL_C} °C wider": (band.moved(-TRIAL_C, TRIAL_C), rule),
            "Season a month earlier": (band.later(-1), rule),
            "Season a month later": (band.later(1), rule),
            f"{other_rule.capitalize()} cells": (band, other_rule),
        }
        for name, (trial_band, trial_rule) in trials.items():
            habitat = Habitat(inputs.field, replace(region, band=trial_band), trial_rule)
            rows.append({"region": region.name, "case": name} | _trial(habitat, scenario))
    return pd.DataFrame(rows).drop(columns="warming")
