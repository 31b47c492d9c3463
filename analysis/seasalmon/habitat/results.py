"""The habitat assessment: tables, headlines, checks, and what the maps need."""

from dataclasses import replace
from typing import Any

import numpy as np

from seasalmon.core.result import Headline, Result
from seasalmon.core.stacking import Tables
from seasalmon.fields.grid import even_grid, surrounding
from seasalmon.fields.warming import WARMING_AXES
from seasalmon.habitat import areas, maps, passages
from seasalmon.habitat.areas import Habitat, uniform
from seasalmon.habitat.checks import all_checks
from seasalmon.habitat.inputs import Inputs
from seasalmon.habitat.model import Scenario
from seasalmon.habitat.route import DETOUR_DEGREES
from seasalmon.habitat.scenarios import BASELINE_YEARS, WIDER_DEGREES, on_grid
from seasalmon.habitat.wording import BASELINE
from seasalmon.tables import fold

PLOTTED_REGIONS = 9


def fit(inputs: Inputs, sensitivity: bool = True) -> Result:
    """Habitat area by region and warming, and the state of each route."""
    inputs = replace(inputs, scenarios=list(map(_apart_from_baseline, inputs.scenarios)))
    field, featured, bands = inputs.field, _featured(inputs), maps.mapped_bands(inputs)
    habitats = [Habitat(field, region, inputs.settings.cells) for region in inputs.regions]
    futures = inputs.scenarios or [uniform(w) for w in dict.fromkeys(inputs.settings.warming) if w]
    tables = {
        "areas": areas.area_table(habitats, inputs.settings.warming),
        "regions": areas.region_table(field, habitats),
        "outlook": areas.scenario_table(habitats, featured[:1]),
    }
    if inputs.scenarios:
        tables["scenarios"] = areas.scenario_table(habitats, inputs.scenarios)
    if any(scenario.models for scenario in inputs.scenarios):
        tables["models"] = areas.model_table(habitats, inputs.scenarios)
    if len(baselines := areas.baseline_table(inputs, habitats, featured[0])) > len(habitats):
        tables["baselines"] = baselines
    if sensitivity:
        tables["sensitivity"] = areas.area_sensitivity(inputs, featured[0])
        tables["seasons"] = areas.season_table(inputs, bands, featured[0])
    for table in tables.values():  # anomaly files have the user's names, so cannot be listed ahead
        names = {source.name for source in inputs.record.sources} - {"routes"}
        table.attrs["inputs"] = table.attrs["inputs"] or sorted(names)
    if journeys := [passages.Journey(field, route) for route in inputs.routes]:
        tables["routes"] = passages.route_table(journeys)
        tables["passages"] = passages.passage_table(journeys, futures)
        if sensitivity:
            tables["route_sensitivity"] = passages.route_sensitivity(field, journeys, featured[0])
    mapped = [uniform(0), *(case for case in featured if case.label != BASELINE)]
    how = "a map of warming" if np.ndim(featured[0].change_c) else "the same warming everywhere"
    warming_facts, warming_arrays = _offered(inputs, futures or featured)
    route_facts, route_arrays = maps.close_view(field, journeys, mapped)
    return Result(
        record=inputs.record,
        tables=tables,
        headlines=_headlines(tables, featured[0]),
        caveat=f"Habitat is only surface water of a suitable temperature, projected with {how}; "
        "it is no forecast of abundance.",
        checks=all_checks(inputs, tables),
        facts=_facts(inputs, featured[0])
        | maps.map_facts(inputs, bands, mapped)
        | {"warming": warming_facts, "map_routes": route_facts},
        arrays=_curves(inputs, habitats, tables)
        | maps.map_arrays(field, bands, mapped)
        | warming_arrays
        | route_arrays,
    )


def _apart_from_baseline(scenario: Scenario) -> Scenario:
    """A future that is itself called the baseline would be reported as having no warming."""
    is_mistaken = scenario.label == BASELINE and np.any(scenario.change_c)
    return replace(scenario, period="projected") if is_mistaken else scenario


def _featured(inputs: Inputs) -> list[Scenario]:
    """The main scenario's first and last period, or else a middle and the largest warming."""
    if inputs.scenarios:
        name = fold(inputs.settings.main_scenario or inputs.scenarios[0].name)
        cases = [scenario for scenario in inputs.scenarios if fold(scenario.name) == name]
    else:
        warmings = sorted(set(inputs.settings.warming) - {0}, key=abs) or [0.0]
        cases = [uniform(warming) for warming in warmings[(len(warmings) - 1) // 2 :]]
    return [cases[0], cases[-1]] if len(cases) > 1 else cases


def _headlines(tables: Tables, main: Scenario) -> list[Headline]:
    baselines = [
        Headline(f"Baseline habitat in {row.region}", row.habitat_km2, "km²")
        for row in tables["regions"].itertuples()
    ]
    if main.label == BASELINE:
        return baselines
    headlines = []
    for row in tables["outlook"].itertuples():
        headline = Headline(f"Habitat in {row.region} under {main.label}", row.area_km2, "km²")
        if np.isfinite(row.least_km2):
            interval = "range over climate models"
            headline = replace(headline, lower=row.least_km2, upper=row.most_km2, interval=interval)
        headlines.append(headline)
    return [*headlines, baselines[0]]


def _facts(inputs: Inputs, main: Scenario) -> dict[str, Any]:
    is_one_warming = inputs.scenarios and not (main.models or np.ndim(main.change_c))
    return {
        "main": main.label,
        "uniform_c": main.change_c if is_one_warming else None,
        "most_panels": PLOTTED_REGIONS,
        "years": inputs.field.years,
        "cell_degrees": inputs.field.grid.step,
        "native_km2": inputs.field.grid.native_km2,
        "counted_from": sorted({m.baseline for m in main.members if m.baseline}),
        "aligned_by_model": all(m.rebased for m in main.members),
        "second_years": inputs.second.years if inputs.second else None,
        "differenced": any(m.is_differenced for s in inputs.scenarios for m in s.members),
        "uniform_range": any(np.isfinite(scenario.low) for scenario in inputs.scenarios),
        "detour_degrees": DETOUR_DEGREES,
        "gridded": [scenario.label for scenario in inputs.scenarios if np.ndim(scenario.change_c)],
    }


def _offered(inputs: Inputs, scenarios: list[Scenario]) -> tuple[list[Any], dict[str, np.ndarray]]:
    """Each scenario's warming, on one-degree cells, in the form that `fields.warming` reads."""
    grid = even_grid(surrounding([inputs.field.grid.extent], WIDER_DEGREES), 1)
    facts, arrays = [], dict(zip(WARMING_AXES, (grid.latitude, grid.longitude), strict=True))
    for scenario in scenarios:
        names = [model.model for model in scenario.members]
        for at, (name, model) in enumerate(zip(names, scenario.members, strict=True), 1):
            key = f"warming_{len(arrays)}"
            if model.source:
                arrays[key] = np.asarray(on_grid(model, grid).change_c)
            name = f"{name} ({at})" if names.count(name) > 1 else name  # runs of one model
            facts.append(
                {"scenario": scenario.name, "period": scenario.period, "model": name}
                | {"warming": key if model.source else model.change_c}
                | {"low": model.low, "high": model.high}
                | dict(zip(BASELINE_YEARS, model.baseline or (np.nan, np.nan), strict=True))
            )
    return facts, arrays


def _curves(inputs: Inputs, habitats: list[Habitat], tables: Tables) -> dict[str, np.ndarray]:
    """Each region's area over all the warmings that are assessed."""
    scenarios = tables.get("scenarios", tables["outlook"])[["warming", "low", "high"]]
    used = [0.0, *inputs.settings.warming, *scenarios.to_numpy().ravel()]
    warmings = np.linspace(np.nanmin(used), max(np.nanmax(used), 1), 281)
    return {"warmings": warmings, "curves_km2": np.array([h.curve(warmings) for h in habitats])}
