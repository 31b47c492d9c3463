"""What if: two year classes with one driver held, a change of prey, and a warmer sea."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from seasalmon.core.result import traced
from seasalmon.growth import ocean, stock
from seasalmon.growth.constants import MODEL_INPUTS
from seasalmon.growth.inputs import SCENARIO, warmings
from seasalmon.growth.ocean import Route
from seasalmon.growth.simulation import Simulation, box_route, starved_age_days
from seasalmon.inference.parallel import each
from seasalmon.inference.summaries import long_table

CASES = ("Both vary", "Prey held", "Temperature held")
MOST_PREY = 10.0  # the largest multiple of the prey that is searched


@traced(*MODEL_INPUTS)
def experiments(run: Simulation) -> pd.DataFrame:
    """The compared classes, day by day. A driver that is held follows the mean year."""
    fish, (mean_c, mean_prey) = run.inputs.stock, run.mean_route
    cases = CASES if fish.feeding_level is None else CASES[:1]

    def weights_g(year_class: int) -> np.ndarray:
        own = run.routes[year_class]
        routes = [own, own._replace(prey_g_m3=mean_prey), own._replace(temperature_c=mean_c)]
        grams = np.array([stock.live(fish, route).weight_g for route in routes[: len(cases)]])
        grams[:, stock.known_days(fish, own) + 1 :] = np.nan
        return grams

    first, second = map(weights_g, run.inputs.compared)
    axes = {"case": cases, "age_days": fish.first_age_days + np.arange(first.shape[1])}
    return long_table(axes, first_g=first, second_g=second, difference_g=second - first)


@traced(*MODEL_INPUTS)
def prey_to_match(run: Simulation) -> pd.DataFrame:
    """The change in the second class's prey that gives it the first's weight at the last census."""
    first, second = (run.routes[year] for year in run.inputs.compared)
    target_g, region = run.final_weight_g(first), run.inputs.stock.region

    def change(where: np.ndarray) -> float:
        def excess(multiple: float) -> float:
            prey = second.prey_g_m3 * np.where(where, multiple, 1.0)
            return np.nan_to_num(run.final_weight_g(second._replace(prey_g_m3=prey))) - target_g

        if not excess(0) * excess(MOST_PREY) < 0:
            return np.nan
        multiple = brentq(excess, 0, MOST_PREY, xtol=1e-9)
        # The search may have found the jump from starving to living, which is no match.
        return multiple - 1 if abs(excess(multiple)) < 1e-4 * target_g else np.nan

    places = [("all regions", region >= 0)]
    places += [(name, region == i) for i, name in enumerate(run.inputs.regions)]
    return pd.DataFrame({"region": name, "prey_change": change(where)} for name, where in places)


@traced(*MODEL_INPUTS, "scenarios", "habitat")
def warming(run: Simulation) -> pd.DataFrame:
    """Weight at the last census at each scenario's low, central and high warming, or by model."""
    inputs, mean = run.inputs, run.mean_route

    def outcome(degrees_c: np.ndarray) -> dict[str, object]:
        """Only NEMURO's prey can respond to the warming."""
        met_c = inputs.stock.through_life(ocean.through_the_year(degrees_c))
        held = Route(mean.temperature_c + met_c, mean.prey_g_m3)
        route = box_route(inputs, inputs.ecosystem, degrees_c) if inputs.ecosystem else held
        life = stock.live(inputs.stock, route)
        return {
            "warming_c": met_c[: inputs.final_day].mean().round(10),
            "weight_g": life.weight_g[inputs.final_day],
            "change": life.weight_g[inputs.final_day] / run.mean_final_weight_g - 1,
            "weight_prey_held_g": run.final_weight_g(held),
            "starved_age_days": float(starved_age_days(inputs, life)),
        }

    cases = warmings(inputs.scenarios, inputs.regions)
    table = pd.DataFrame(list(cases), columns=[*SCENARIO, "model", "level"])
    table = table.join(pd.DataFrame(each(outcome, cases.values(), threads=True)))
    table = pd.concat(_over_models(models) for _, models in table.groupby(SCENARIO, sort=False))
    return table if (table.level == "model").any() else table.drop(columns="model")


def _over_models(models: pd.DataFrame) -> pd.DataFrame:
    """Several models' results, after the lightest fish, the median and the heaviest."""
    if models.model.nunique() == 1:
        return models
    ranked = models.sort_values(["weight_g", "starved_age_days"], na_position="first")
    middle = ranked.iloc[(len(ranked) - 1) // 2 : len(ranked) // 2 + 1]
    # If either middle fish starves there is no median weight, so the mean must not skip it.
    means = middle.drop(columns="starved_age_days").mean(skipna=False, numeric_only=True)
    summary = pd.concat([ranked.head(1), middle.head(1).assign(model="", **means), ranked.tail(1)])
    summary["level"] = ["lightest", "central", "heaviest"]
    return pd.concat([summary, models.assign(level="model")])
