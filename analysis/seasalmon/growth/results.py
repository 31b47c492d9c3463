"""The growth assessment: its tables, headlines and checks."""

from dataclasses import astuple
from functools import partial

import numpy as np
import pandas as pd

from seasalmon.core.result import Headline, Result, traced
from seasalmon.core.text import number
from seasalmon.growth import calibration, diagnostics, experiments, nemuro, ocean, stock
from seasalmon.growth.constants import BOX_INPUTS, MODEL_INPUTS
from seasalmon.growth.inputs import Inputs
from seasalmon.growth.model import waste_shares
from seasalmon.growth.sensitivity import one_at_a_time, sobol, spread_g
from seasalmon.growth.simulation import Simulation, simulate, starved_age_days
from seasalmon.growth.values import misfit
from seasalmon.inference.summaries import long_table


def fit(inputs: Inputs, sensitivity: bool = True) -> Result:
    """Grow every year class; then run the experiments and fits that the inputs allow."""
    run = simulate(inputs)
    of_run = [weights, weight_at_age, year_classes, mean_year, census, budget]
    if inputs.compared:
        of_run.append(experiments.experiments)
        if inputs.stock.feeding_level is None:
            of_run.append(experiments.prey_to_match)
    if len(inputs.scenarios):
        of_run.append(experiments.warming)
    if sensitivity:
        of_run += [one_at_a_time, sobol]
    tables = {make.__name__: make(run) for make in of_run}
    tables |= {"stages": stages(inputs), "constants": constants(inputs)}
    if len(inputs.observed):
        tables["fits"] = calibration.fits(run)
        tables["observations"] = calibration.observations(run, tables["fits"])
        usual_g = tables["weights"].groupby("age_days").weight_g.mean()
        tables["correlations"] = calibration.correlations(tables["observations"], usual_g)
    if inputs.gridded_means is not None:
        tables["forcing"] = forcing(inputs.gridded_means)
    if inputs.ecosystem:
        tables["plankton"] = plankton(inputs, inputs.ecosystem)
    return Result(
        record=inputs.record,
        tables=tables,
        headlines=_headlines(run, sensitivity),
        caveat=_caveat(run, tables),
        checks=diagnostics.checks(run, tables),
        facts={
            "nemuro": inputs.ecosystem is not None,
            "uses_prey": inputs.stock.feeding_level is None,
            "monthly": inputs.temperature.monthly,
            "mean_temperature": inputs.temperature.is_climatology,
            "mean_prey": isinstance(inputs.prey, ocean.Series) and inputs.prey.is_climatology,
            "forcing_span": [str(date) for date in inputs.temperature.dates[[0, -1]]],
            "baseline_years": list(inputs.baseline_years),
            "compared": list(inputs.compared),
            "bounds": {region: list(astuple(box)) for region, box in inputs.boxes.items()},
            "grid": inputs.grid,
        },
    )


@traced(*MODEL_INPUTS)
def weights(run: Simulation) -> pd.DataFrame:
    """Weight at the start of each day, until the fish starves or the forcing ends."""
    ages = run.inputs.stock.first_age_days + np.arange(len(run.mean_life.weight_g))
    grams = [life.weight_g for life in run.lives.values()]
    return long_table({"year_class": list(run.lives), "age_days": ages}, weight_g=grams).dropna()


@traced(*MODEL_INPUTS)
def weight_at_age(run: Simulation) -> pd.DataFrame:
    """Each census that the forcing reaches; the weight is blank if the class has starved."""
    fish = run.inputs.stock
    rows = [
        (year, age, run.inputs.ocean_age(age), str(fish.days(year)[0] + day), life.weight_g[day])
        for year, life in run.lives.items()
        for age in run.inputs.census_ages_days
        if (day := age - fish.first_age_days) <= stock.known_days(fish, run.routes[year])
    ]
    return pd.DataFrame(rows, columns=["year_class", "age_days", "ocean_age", "date", "weight_g"])


@traced(*MODEL_INPUTS)
def year_classes(run: Simulation) -> pd.DataFrame:
    """How far each class was followed, and its food; blank unless that was to death or the end."""
    fish, at_sea, rows = run.inputs.stock, fish_at_sea(run.inputs), []
    for year, life in run.lives.items():
        starved = life.starved_on_day
        total = np.sum if starved is None else np.nansum
        rows.append(
            {
                "year_class": year,
                "last_age_days": fish.first_age_days + np.isfinite(life.eaten_g).sum(),
                "starved_age_days": starved_age_days(run.inputs, life),
                "starved_on": "" if starved is None else str(fish.days(year)[starved]),
                "prey_eaten_kg": total(life.eaten_g) / 1e3,
                "population_prey_t": total(life.eaten_g * at_sea) / 1e6,
            }
        )
    return pd.DataFrame(rows)


@traced(*MODEL_INPUTS)
def mean_year(run: Simulation) -> pd.DataFrame:
    """Each day of a life spent in the baseline's mean seasons; the weight is at the day's start."""
    fish = run.inputs.stock
    return pd.DataFrame(
        {
            "age_days": fish.ages_days,
            "region": np.array(run.inputs.regions)[fish.region],
            **run.mean_route._asdict(),
            "weight_g": run.mean_life.weight_g[:-1],
            "prey_eaten_g": run.mean_life.eaten_g,
        }
    )


@traced(*MODEL_INPUTS)
def census(run: Simulation) -> pd.DataFrame:
    """The mean year at each census, beside the spread of the year classes that live to it."""
    fish, ages = run.inputs.stock, np.array(run.inputs.census_ages_days)
    days = ages - fish.first_age_days
    classes = pd.DataFrame([life.weight_g[days] for life in run.lives.values()])
    return pd.DataFrame(
        {
            "age_days": ages,
            "ocean_age": run.inputs.ocean_age(ages),
            "date": list(map(fish.date_at, ages)),
            "mean_year_g": run.mean_life.weight_g[days],
            "latest_class_g": run.lives[run.inputs.complete_classes[-1]].weight_g[days],
            "year_classes": classes.count(),
            "lightest_g": classes.min(),
            "heaviest_g": classes.max(),
        }
    )


def fish_at_sea(inputs: Inputs) -> np.ndarray:
    """The number of a year class on each day of life."""
    stage = inputs.stock.stage
    stage_ends = np.diff(stage, append=-1) != 0
    leaving = np.where(stage_ends, inputs.stages.leaving_share.to_numpy(float)[stage], 0.0)
    values = inputs.constants.set_index("parameter").value
    return values["start_number"] * stock.survivors(values["mortality"], leaving)


@traced(*MODEL_INPUTS)
def budget(run: Simulation) -> pd.DataFrame:
    """One fish in the mean year, stage by stage, up to the day on which it starves, if it does."""
    inputs, life, fish = run.inputs, run.mean_life, run.inputs.stock.fish
    kcal_per_g = fish.cal_prey / 1000
    eaten_kcal = life.eaten_g * kcal_per_g
    amounts = {
        "prey_eaten_kg": life.eaten_g / 1e3,
        "population_prey_t": life.eaten_g * fish_at_sea(inputs) / 1e6,
        "eaten_kcal": eaten_kcal,
        **{f"{use}_kcal": share * eaten_kcal for use, share in waste_shares(fish).items()},
        "standard_kcal": life.standard_g * kcal_per_g,
        "swimming_kcal": life.swimming_g * kcal_per_g,
        "growth_kcal": np.diff(life.weight_g) * fish.cal_fish / 1000,
    }
    met = pd.DataFrame(run.mean_route._asdict())
    met["feeding_level"] = stock.feeding_levels(inputs.stock, run.mean_route)
    means = met.groupby(inputs.stock.stage).mean()
    means["end_weight_g"] = life.weight_g[np.bincount(inputs.stock.stage).cumsum()]
    sums = pd.DataFrame(amounts).groupby(inputs.stock.stage).sum(min_count=1)
    return inputs.stages[["stage", "region"]].reset_index(drop=True).join([means, sums])


@traced("forcing", "regions")
def forcing(means: pd.DataFrame) -> pd.DataFrame:
    return means.rename(columns={"when": "date"})


@traced("stages")
def stages(inputs: Inputs) -> pd.DataFrame:
    return inputs.stages.assign(begins=inputs.stages.first_age_days.map(inputs.stock.date_at))


@traced("parameters", "plankton_parameters")
def constants(inputs: Inputs) -> pd.DataFrame:
    return inputs.constants


@traced(*BOX_INPUTS)
def plankton(inputs: Inputs, ecosystem: ocean.Ecosystem) -> pd.DataFrame:
    """NEMURO's pools (µmol/L) and net production (µmol N/L/day) through the mean year."""
    year = ocean.plankton_year(ecosystem, inputs.mean_months_c)
    pools = dict(zip([*nemuro.POOLS, "production"], year.T, strict=True))
    return long_table({"region": inputs.regions, "day": range(1, nemuro.YEAR_DAYS + 1)}, **pools)


def _headlines(run: Simulation, spread: bool) -> list[Headline]:
    headline = partial(Headline, digits=2, inputs=MODEL_INPUTS)
    interval = "90% range under assumed errors in the inputs" if spread else ""

    def weight(of: str, route: ocean.Route, year: int | None = None) -> Headline:
        name = f"Modelled weight at {number(run.inputs.final_age_days)} days, {of}"
        lower, upper = spread_g(run, route) if spread else (None, None)
        return headline(name, run.final_weight_g(route), "g", year, lower, upper, interval)

    latest, is_undated = run.inputs.complete_classes[-1], run.inputs.temperature.one_life
    eaten_kg = float(run.mean_life.eaten_g.sum() / 1e3)  # no estimate if the fish starves
    return [
        weight("latest year class", run.routes[latest], None if is_undated else latest),
        weight("mean year", run.mean_route),
        headline("Prey eaten by one fish, mean year", eaten_kg, "kg"),
    ]


def _caveat(run: Simulation, tables: dict[str, pd.DataFrame]) -> str:
    if run.lives[run.inputs.complete_classes[-1]].starved_on_day is not None:
        return "The latest year class starves in the model, so check the inputs before any use."
    limit = "the fish keeps to a fixed route and calendar, and does not compete for its prey"
    if run.inputs.ecosystem:
        limit = "prey comes from plankton boxes in which only temperature differs between years"
    given = tables.get("observations", pd.DataFrame())
    return f"These are modelled weights, not measurements: {limit}. {misfit(given)}"
