"""How the mean year's weight at the last census depends on each constant."""

from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyfit
from scipy.stats import qmc

from seasalmon.core.result import traced
from seasalmon.growth import stock
from seasalmon.growth.constants import MODEL_INPUTS
from seasalmon.growth.ocean import Route
from seasalmon.growth.schemas import FISH, PLANKTON
from seasalmon.growth.simulation import Simulation, box_route, stock_with
from seasalmon.growth.stock import Stock
from seasalmon.inference import sensitivity
from seasalmon.inference.parallel import each, generator

UNVARIED = ("xk1", "xk2", "xk3", "xk4", "cal_oxygen", "starvation_loss")
# What is varied besides the constants: on the fish's route, and in the boxes.
FACTORS = {"temperature": "temperature", "prey": "prey density", "feeding_level": "feeding level"}
BOX_FACTORS = {"deep_nutrients": "supply of deep nutrients", "layer_depth": "mixed-layer depth"}
MEANINGS = {name: c.meaning for name, c in (FISH | PLANKTON).items()} | FACTORS | BOX_FACTORS
OF_BOXES = {*PLANKTON, *BOX_FACTORS}
LONGER_STEP = 4  # in the joint simulations, whose spread dwarfs the error that this adds

Ranges = dict[str, tuple[float, float]]


def _around(value: float, share: float, most: float = np.inf) -> tuple[float, float]:
    return value - share * abs(value), min(value + share * abs(value), most)


def _ranges(run: Simulation) -> Ranges:
    """Every input that is varied. A range given beside a constant replaces the usual one."""
    settings, fish = run.inputs.settings, run.inputs.stock
    share = settings.sensitivity_share
    varied = {name: v for name, v in fish.fish._asdict().items() if name not in UNVARIED and v}
    ranges = {name: _around(value, share, FISH[name].high) for name, value in varied.items()}
    ranges["temperature"] = (-settings.sensitivity_degrees, settings.sensitivity_degrees)
    if fish.feeding_level is None:
        ranges["prey"] = _around(1.0, share)
    else:
        ranges["feeding_level"] = _around(fish.feeding_level, share, 1.0)
    if ecosystem := run.inputs.ecosystem:
        for name in ("light_share", "mixing"):
            ranges[name] = _around(getattr(ecosystem.plankton, name), share, PLANKTON[name].high)
        ranges |= dict.fromkeys(BOX_FACTORS, _around(1.0, share))
    stated = run.inputs.constants.dropna(subset="low")[["parameter", "low", "high"]]
    return ranges | {name: (low, high) for name, low, high in stated.to_numpy() if name in MEANINGS}


def _weight_with(run: Simulation, base: Stock, route: Route, changes: dict[str, float]) -> float:
    """Changes to the boxes are passed over, so `route` must already hold their effect."""
    celsius = route.temperature_c + changes.get("temperature", 0)
    route = Route(celsius, route.prey_g_m3 * changes.get("prey", 1))
    return stock.weight_at(stock_with(base, changes), route, run.inputs.final_age_days)


def _route_with(run: Simulation, name: str, value: float) -> Route:
    """The mean year, from a new run of the boxes if the input that is changed is one of theirs."""
    ecosystem = run.inputs.ecosystem
    if ecosystem and name in OF_BOXES and (name, value) not in run.box_routes:
        if name in PLANKTON:
            changed = replace(ecosystem, plankton=ecosystem.plankton._replace(**{name: value}))
        else:
            boxes = {region: box.scaled(**{name: value}) for region, box in ecosystem.boxes.items()}
            changed = replace(ecosystem, boxes=boxes)
        run.box_routes[name, value] = box_route(run.inputs, changed)
    return run.box_routes.get((name, value), run.mean_route)


@traced(*MODEL_INPUTS)
def one_at_a_time(run: Simulation) -> pd.DataFrame:
    """Weight with one input at each end of its range (blank: starved), widest effect first."""
    ranges, fish, base_g = _ranges(run), run.inputs.stock, run.mean_final_weight_g

    def row(name: str) -> tuple[object, ...]:
        ends = ranges[name]
        ends_g = [_weight_with(run, fish, _route_with(run, name, v), {name: v}) for v in ends]
        spread = np.ptp(np.nan_to_num([base_g, *ends_g]))  # a starved fish has lost all
        changes = np.nan_to_num(ends_g) / base_g - 1
        return name, MEANINGS[name], name not in OF_BOXES, *ends, *ends_g, spread, *changes

    columns = ["input", "meaning", "of_fish", "low", "high", "weight_at_low_g", "weight_at_high_g"]
    columns += ["spread_g", "change_at_low", "change_at_high"]
    table = pd.DataFrame(each(row, ranges, threads=True), columns=columns)
    return table.sort_values("spread_g", key=lambda grams: -grams.round(6), kind="stable")


def _weights_g(run: Simulation, route: Route, samples: np.ndarray) -> np.ndarray:
    """For samples (input, sample) of all the ranges. A starved fish counts as 0 g.

    The boxes are too slow to rerun for each sample. An input's effect on the prey is the parabola
    through runs at the ends and middle of its range, and the inputs' effects multiply.
    """
    ranges, fish, effects = _ranges(run), run.inputs.stock, {}
    fish = replace(fish, steps_per_day=ceil(fish.steps_per_day / LONGER_STEP))
    for name, (low, high) in ranges.items():
        if name in OF_BOXES and low < high:
            values = np.linspace(low, high, 3)
            prey_g_m3 = np.array([_route_with(run, name, value).prey_g_m3 for value in values])
            effects[name] = polyfit(values, prey_g_m3 / run.mean_route.prey_g_m3, 2)

    def weight_g(changes: dict[str, float]) -> float:
        prey_g_m3 = route.prey_g_m3
        for name, parabola in effects.items():
            prey_g_m3 = prey_g_m3 * (changes[name] ** np.arange(3) @ parabola).clip(0)
        return _weight_with(run, fish, route._replace(prey_g_m3=prey_g_m3), changes)

    return np.nan_to_num([weight_g(dict(zip(ranges, s, strict=True))) for s in samples.T.tolist()])


@traced(*MODEL_INPUTS)
def sobol(run: Simulation) -> pd.DataFrame:
    settings = run.inputs.settings
    rng = generator(settings.seed, "growth", "sobol")
    weights_g = partial(_weights_g, run, run.mean_route)
    table = sensitivity.sobol(weights_g, _ranges(run), settings.sobol_samples, rng)
    table.insert(1, "meaning", table.input.map(MEANINGS))
    return table.sort_values("total", ascending=False, kind="stable")


def spread_g(run: Simulation, route: Route) -> tuple[float, float]:
    """The 5th and 95th percentiles of the final weight, every input being uniform on its range."""
    settings = run.inputs.settings
    low, high = np.array(list(_ranges(run).values())).T
    points = qmc.Sobol(len(low), rng=generator(settings.seed, "growth", "spread"))
    samples = low + (high - low) * points.random(2 * settings.sobol_samples)
    lower, upper = np.quantile(_weights_g(run, route, samples.T), [0.05, 0.95])
    return float(lower), float(upper)
