"""The values, phrases and table layouts of the chapter. `names.toml` says what each value means."""

from typing import Any

import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, coverage, listing, number, percent, significant, with_unit

WIDE = 3  # the ratio of a range's ends beyond which the weight is said to be undetermined


def values(result: Result) -> dict[str, Any]:
    facts, settings, constants = result.facts, result.record.settings, result.constants
    value, latest = constants.set_index("parameter")["value"], result.headlines[0]
    first, final, budget = result.stages.iloc[0], result.census.iloc[-1], result.budget
    own = constants[constants["table"] == "parameters"]
    life = energy_shares(budget.sum(numeric_only=True).to_frame().T).iloc[0]
    quoted = {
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
        "starvation_loss": coverage(value["starvation_loss"]),
        "stages": stages(result.stages),
        "constants": own.assign(value=own["value"].map(constant)),
        "calibrated": named(constants, "calibrated", most=5),
        "assumed": named(constants, "assumed", most=5),
        "starved_classes": result.year_classes.dropna(subset="starved_age_days"),
        "budget": energy_shares(budget),
        "survives": budget["end_weight_g"].notna().all(),
        "prey_eaten": significant(life["prey_eaten_kg"], 2),
        "to_growth": percent(life["growth"]) if life["growth"] > 0 else None,
        "to_respiration": percent(life["standard"] + life["swimming"]),
        "start_number": number(value["start_number"]),
        "mortality": f"{value['mortality']:g}",
        "population_prey": significant(life["population_prey_t"], 2),
        "fish_leave": result.stages["leaving_share"].any(),
        "grid": _grid(facts["grid"], settings) if "forcing" in result.tables else None,
        "pair": _pair(result) if facts["compared"] else None,
        "warming": _warming(result) if "warming" in result.tables else None,
        "given": _given(result) if "observations" in result.tables else None,
        "tests": _tests(result) if "sobol" in result.tables else None,
    }
    if facts["nemuro"]:
        quoted["boxes"] = {
            "spin_up": count(settings["spin_up_years"], "year"),
            "prey_per_zp": f"{value['prey_per_zp']:g}",
            "unpublished": unpublished(constants.query("table != 'parameters'")),
            "least_nitrate": significant(result.plankton["NO3"].min(), 1),
        }
    return quoted


def _grams(weight_g: float, *, sign: bool = False) -> str | None:
    return None if pd.isna(weight_g) else significant(weight_g, 2, sign=sign)


def _grid(prey: dict[str, str], settings: dict[str, Any]) -> dict[str, Any]:
    quoted: dict[str, Any] = dict(prey)
    for name in ("carbon_to_nitrogen", "nitrogen_share", "dry_share", "multiplier"):
        quoted[name] = f"{settings['prey'][name]:g}"
    for field in ("temperature", "prey"):
        quoted[f"{field}_layer"] = "–".join(f"{m:g}" for m in settings[field]["depth_m"] or ())
    measure = quoted.pop("measure", None)
    element = measure if measure in ("carbon", "nitrogen") else None
    return quoted | {"element": element, "is_dry": measure == "dry weight"}


def _pair(result: Result) -> dict[str, Any]:
    ends = result.experiments.query(f"age_days == {result.census['age_days'].max()}")
    quoted = dict(zip(("first", "second"), result.facts["compared"], strict=True))
    quoted |= {f"{which}_weight": _grams(ends[f"{which}_g"].iloc[0]) for which in quoted}
    if result.facts["uses_prey"] and ends["difference_g"].notna().all():
        gaps = (_grams(grams, sign=True) for grams in ends["difference_g"])
        quoted |= dict(zip(("difference", "by_temperature", "by_prey"), gaps, strict=True))
        quoted["prey_to_match"] = prey_to_match(result.prey_to_match)
    return quoted


def _warming(result: Result) -> dict[str, Any]:
    table = scenarios(result)
    warmest = table[table["level"] == "central"].nlargest(1, "warming_c").iloc[0]
    return {
        "table": table,
        "warmest": warmest["case"],
        "degrees": number(warmest["warming_c"], 1, sign=True),
        "weight": _grams(warmest["weight_g"]),
        "has_models": "model" in table,
    }


def _given(result: Result) -> dict[str, Any]:
    given, starved = result.observations, result.observations["model_g"].isna().sum()
    ages = given.dropna(subset="model_g").groupby("ocean_age")
    by_age = ages[["weight_g", "model_g"]].mean().assign(weights=ages.size()).reset_index()
    by_age["error"] = by_age["model_g"] / by_age["weight_g"] - 1
    quoted = {
        "count": count(len(given), "weight"),
        "by_class": given["year_class"].notna().any(),
        "not_reached": number(starved) if starved else None,
        "by_age": by_age,
        "correlations": result.correlations.dropna(subset="r"),
    }
    for oldest in by_age.tail(1).itertuples():
        quoted["ocean_age"] = str(oldest.ocean_age)
        quoted["weight"] = significant(oldest.weight_g)
        quoted["modelled"] = _grams(oldest.model_g)
        quoted["misfit"] = percent(abs(oldest.error))
        quoted["direction"] = "above" if oldest.error > 0 else "below"
        quoted["is_worst"] = len(by_age) > 1 and abs(oldest.error) == by_age["error"].abs().max()
    return quoted


def _tests(result: Result) -> dict[str, Any]:
    settings, tests, leading = result.record.settings, result.one_at_a_time, result.sobol.head(3)
    shares = (f"the {t.meaning} ({percent(t.total)})" for t in leading.itertuples())
    return {
        "share": coverage(settings["sensitivity_share"]),
        "own_ranges": own_ranges(result).removeprefix(", except "),
        "inputs": number(len(result.sobol)),
        "simulations": number(settings["sobol_samples"] * (len(result.sobol) + 2)),
        "foremost": listing("the " + leading["meaning"]),
        "widest": effects(tests.head(1)),
        "of_boxes": effects(tests[~tests["of_fish"]]),
        "leading": listing(shares),
    }


def change(share: float) -> str:
    return percent(share, sign=True)


def reaches(weight_g: float) -> str:
    return "starves on the way" if pd.isna(weight_g) else f"reaches {significant(weight_g, 2)} g"


def misfit(observations: pd.DataFrame) -> str:
    """How far the model lies from the given weights."""
    if observations.empty:
        return "No weighed fish confirms the model."
    errors = (observations["model_g"] / observations["weight_g"] - 1).dropna()
    if errors.empty:
        return "The model's fish starves before every weight given for comparison."
    limits = " to ".join(dict.fromkeys(map(change, [errors.min(), errors.max()])))
    missed = len(observations) - len(errors)
    starved = f"; its fish starves before {missed} of them" if missed else ""
    return f"The model differs from the weights given for comparison by {limits}{starved}."


def named(constants: pd.DataFrame, status: str, most: int = 30) -> str:
    """The constants of the fish that have this status; empty if none has."""
    chosen = constants[(constants["table"] == "parameters") & (constants["status"] == status)]
    return listing("the " + chosen["meaning"], "", most=most)


def unpublished(constants: pd.DataFrame) -> str:
    return listing(
        f"the {c.meaning} ({c.status}: {with_unit(constant(c.value), c.unit)})"
        for c in constants[constants["status"] != "published"].itertuples()
    )


def constant(value: float) -> str:
    return f"{value:,.12g}".replace("-", "−")


def stages(table: pd.DataFrame) -> pd.DataFrame:
    ages = table["first_age_days"].map(number) + "–" + table["last_age_days"].map(number)
    limits = [", ".join(map(constant, row)) for row in table.loc[:, "te1":"te4"].to_numpy()]
    table = table.assign(ages=ages, limits=limits)
    return table if table["leaving_share"].any() else table.drop(columns="leaving_share")


def prey_to_match(table: pd.DataFrame) -> str:
    """Empty if no change in prey makes the two year classes weigh the same."""
    rows = table.dropna().to_numpy()
    return ", or by ".join(f"{significant(100 * c, 2, sign=True)}% in {at}" for at, c in rows)


def energy_shares(budget: pd.DataFrame) -> pd.DataFrame:
    """Adds each use of energy as a share of that eaten."""
    kcal = {use: budget[f"{use}_kcal"] for use in ("standard", "swimming", "growth")}
    kcal["waste"] = budget["egestion_kcal"] + budget["excretion_kcal"] + budget["digestion_kcal"]
    eaten = budget["eaten_kcal"].where(budget["eaten_kcal"] > 0)
    return budget.assign(**{use: amount / eaten for use, amount in kcal.items()})


def energy_uses(budget: pd.DataFrame) -> str:
    life = energy_shares(budget.sum(numeric_only=True).to_frame().T).iloc[0]
    if not life["growth"] > 0:
        return "Its food does not meet its costs."
    return (
        f"Of that energy {percent(life['growth'])} becomes growth, "
        f"{percent(life['standard'] + life['swimming'])} is respired, "
        "and the rest is waste and digestion."
    )


def scenarios(result: Result) -> pd.DataFrame:
    """The table `warming`, without the columns that would say nothing."""
    table = result.warming.query("level != 'model'")
    case = (table["scenario"] + ", " + table["period"]).str.removesuffix(", ")
    table = table.assign(case=case, heading=case.mask(case.duplicated(), ""))
    table = table if result.facts["nemuro"] else table.drop(columns="weight_prey_held_g")
    return table if table["starved_age_days"].any() else table.drop(columns="starved_age_days")


def own_ranges(result: Result) -> str:
    """The end of a sentence: the constants varied over a range of their own."""
    table = result.constants
    ranged = table[table["low"].notna() & table["parameter"].isin(result.one_at_a_time["input"])]
    ranges = [
        f"the {c.meaning} ({constant(c.low)} to {with_unit(constant(c.high), c.unit)})"
        for c in ranged.itertuples()
    ]
    return f", except {listing(ranges)}" if ranges else ""


def effects(tests: pd.DataFrame) -> str:
    return listing(
        f"the {t.meaning} ({change(t.change_at_low)} to {change(t.change_at_high)})"
        for t in tests.itertuples()
    )
