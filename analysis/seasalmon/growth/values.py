"""The values that the chapter quotes. `names.toml` says what each means."""

from typing import Any

import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, listing, number, percent, significant
from seasalmon.growth import wording

WIDE = 3  # the ratio of a range's ends beyond which the weight is said to be undetermined


def values(result: Result) -> dict[str, Any]:
    facts, settings, constants = result.facts, result.record.settings, result.constants
    value, latest = constants.set_index("parameter")["value"], result.headlines[0]
    first, final, budget = result.stages.iloc[0], result.census.iloc[-1], result.budget
    own = constants[constants["table"] == "parameters"]
    life = wording.energy_shares(budget.sum(numeric_only=True).to_frame().T).iloc[0]
    named = {
        "start_weight": significant(value["start_weight"]),
        "start_age": count(first["first_age_days"], "day"),
        "start_date": first["begins"],
        "final_age": number(final["age_days"]),
        "final_date": final["date"],
        "final_ocean_age": str(final["ocean_age"]),
        "latest_weight": _grams(latest.value),
        "range_starves": latest.lower == 0,
        "range_is_wide": latest.upper is not None and latest.upper > WIDE * (latest.lower or 0),
        "nearly_all_starve": latest.upper == 0,
        "mean_weight": _grams(final["mean_year_g"]),
        "baseline_years": "–".join(dict.fromkeys(map(str, facts["baseline_years"]))),
        "series_span": " to ".join(facts["forcing_span"]),
        "steps": count(settings["steps_per_day"], "step"),
        "starvation_loss": percent(value["starvation_loss"]),
        "stages": wording.stages(result.stages),
        "constants": own.assign(value=own["value"].map(wording.constant)),
        "calibrated": wording.named(constants, "calibrated", most=5),
        "assumed": wording.named(constants, "assumed", most=5),
        "starved_classes": result.year_classes.dropna(subset="starved_age_days"),
        "budget": wording.energy_shares(budget),
        "survives": budget["end_weight_g"].notna().all(),
        "prey_eaten": significant(life["prey_eaten_kg"], 2),
        "to_growth": percent(life["growth"]) if life["growth"] > 0 else None,
        "to_respiration": percent(life["standard"] + life["swimming"]),
        "start_number": number(value["start_number"]),
        "mortality": f"{value['mortality']:g}",
        "population_prey": significant(life["population_prey_t"], 2),
        "fish_leave": result.stages["leaving_share"].any(),
        "grid": _grid(facts["grid"], settings["prey"]) if facts["grid"] else None,
        "pair": _pair(result) if facts["compared"] else None,
        "warming": _warming(result) if "warming" in result.tables else None,
        "given": _given(result) if "observations" in result.tables else None,
        "tests": _tests(result) if "sobol" in result.tables else None,
    }
    if facts["nemuro"]:
        named["boxes"] = {
            "spin_up": count(settings["spin_up_years"], "year"),
            "prey_per_zp": f"{value['prey_per_zp']:g}",
            "unpublished": wording.unpublished(constants.query("table != 'parameters'")),
            "least_nitrate": significant(result.plankton["NO3"].min(), 1),
        }
    return named


def _grams(weight_g: float, *, sign: bool = False) -> str | None:
    return None if pd.isna(weight_g) else significant(weight_g, 2, sign=sign)


def _grid(grid: dict[str, Any], prey: dict[str, Any]) -> dict[str, Any]:
    factors = ("carbon_to_nitrogen", "nitrogen_share", "dry_share", "multiplier")
    return {name: f"{prey[name]:g}" for name in factors} | {
        "layer": "–".join(f"{depth:g}" for depth in grid["depth_m"] or ()),
        "prey": grid.get("prey"),
        "unit": grid.get("unit"),
        "element": grid["measure"] if grid.get("measure") in ("carbon", "nitrogen") else None,
        "is_dry": grid.get("measure") == "dry weight",
    }


def _pair(result: Result) -> dict[str, Any]:
    ends = result.experiments.query(f"age_days == {result.census['age_days'].max()}")
    named = dict(zip(("first", "second"), result.facts["compared"], strict=True))
    named |= {f"{which}_weight": _grams(ends[f"{which}_g"].iloc[0]) for which in named}
    if result.facts["uses_prey"] and ends["difference_g"].notna().all():
        gaps = (_grams(grams, sign=True) for grams in ends["difference_g"])
        named |= dict(zip(("difference", "by_temperature", "by_prey"), gaps, strict=True))
        named["prey_to_match"] = wording.prey_to_match(result.prey_to_match)
    return named


def _warming(result: Result) -> dict[str, Any]:
    table = wording.scenarios(result)
    warmest = table[table["level"] == "central"].nlargest(1, "warming_c").iloc[0]
    return {
        "table": table,
        "warmest": warmest["case"],
        "degrees": number(warmest["warming_c"], 1, sign=True),
        "weight": _grams(warmest["weight_g"]),
        "has_models": "model" in table,
        "from_habitat": "habitat" in result.record.upstream,
    }


def _given(result: Result) -> dict[str, Any]:
    given, by_age = result.observations, wording.misfit_by_age(result.observations)
    starved = given["model_g"].isna().sum()
    named = {
        "count": count(len(given), "weight"),
        "by_class": given["year_class"].notna().any(),
        "not_reached": number(starved) if starved else None,
        "by_age": by_age,
        "correlations": result.correlations.dropna(subset="r"),
    }
    for oldest in by_age.tail(1).itertuples():
        named["ocean_age"] = str(oldest.ocean_age)
        named["weight"] = significant(oldest.weight_g)
        named["modelled"] = _grams(oldest.model_g)
        named["misfit"] = percent(abs(oldest.error))
        named["direction"] = "above" if oldest.error > 0 else "below"
        named["is_worst"] = len(by_age) > 1 and abs(oldest.error) == by_age["error"].abs().max()
    return named


def _tests(result: Result) -> dict[str, Any]:
    settings, tests, leading = result.record.settings, result.one_at_a_time, result.sobol.head(3)
    shares = (f"the {t.meaning} ({percent(t.total)})" for t in leading.itertuples())
    return {
        "share": percent(settings["sensitivity_share"]),
        "own_ranges": wording.own_ranges(result).removeprefix(", except "),
        "inputs": number(len(result.sobol)),
        "simulations": number(settings["sobol_samples"] * (len(result.sobol) + 2)),
        "foremost": listing("the " + leading["meaning"]),
        "widest": wording.effects(tests.head(1)),
        "of_boxes": wording.effects(tests[~tests["of_fish"]]),
        "leading": listing(shares),
    }
