"""Every year class, and a fish in the mean year, run through the forcing."""

from dataclasses import dataclass, field, replace

import numpy as np

from seasalmon.growth import nemuro, ocean, stock
from seasalmon.growth.inputs import Inputs
from seasalmon.growth.model import Fish, Life, Values
from seasalmon.growth.ocean import Ecosystem, Route


@dataclass(frozen=True)
class Simulation:
    inputs: Inputs
    routes: dict[int, Route]  # by year class, for those whose first day is known
    lives: dict[int, Life]
    mean_route: Route
    mean_life: Life
    # The mean year with one input of the boxes changed, kept since each takes a run of NEMURO.
    box_routes: dict[tuple[str, float], Route] = field(default_factory=dict)

    def final_weight_g(self, route: Route) -> float:
        """Weight at the last census of a fish on this route; NaN if it starves first."""
        return stock.weight_at(self.inputs.stock, route, self.inputs.final_age_days)

    @property
    def mean_final_weight_g(self) -> float:
        return float(self.mean_life.weight_g[self.inputs.final_day])


def simulate(inputs: Inputs) -> Simulation:
    fish, ecosystem = inputs.stock, inputs.ecosystem
    temperature, prey = inputs.temperature, inputs.prey
    if isinstance(prey, Ecosystem):
        temperature, prey = ocean.history(prey, temperature)
    routes = stock.routes(fish, temperature, prey)
    years = inputs.baseline_years
    mean = box_route(inputs, ecosystem) if ecosystem else stock.mean_route(fish, routes, years)
    begun = {year: route for year, route in routes.items() if stock.known_days(fish, route)}
    lives = {year: stock.live(fish, route) for year, route in begun.items()}
    return Simulation(inputs, begun, lives, mean, stock.live(fish, mean))


def box_route(inputs: Inputs, ecosystem: Ecosystem, warming_c: Values = 0.0) -> Route:
    """A life in boxes settled to the baseline's temperatures plus `warming_c` (month, region)."""
    celsius = inputs.mean_months_c + warming_c
    pools = ocean.plankton_year(ecosystem, celsius)
    prey_g_m3 = ecosystem.plankton.prey_per_zp * pools[:, :, nemuro.ZP]
    return Route(*map(inputs.stock.through_life, (ocean.through_the_year(celsius), prey_g_m3)))


def stock_with(base: stock.Stock, changes: dict[str, float]) -> stock.Stock:
    """With those of the changes that are to the fish's constants or to its feeding level."""
    fish = base.fish._replace(**{name: changes[name] for name in changes if name in Fish._fields})
    return replace(base, fish=fish, feeding_level=changes.get("feeding_level", base.feeding_level))


def starved_age_days(inputs: Inputs, life: Life) -> float:
    day = life.starved_on_day
    return np.nan if day is None else inputs.stock.first_age_days + day
