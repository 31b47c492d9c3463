"""Checks that the numbers come from the equations and not from the way they are solved."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core.result import Check, caution
from seasalmon.core.text import number, percent, significant, span
from seasalmon.growth import nemuro, ocean, stock
from seasalmon.growth.inputs import Inputs
from seasalmon.growth.simulation import Simulation, box_route, starved_age_days
from seasalmon.growth.values import misfit
from seasalmon.tables.faults import rows_text

MOST_CHANGE = 0.005  # of weight or prey, from a halved step or a doubled spin-up
MOST_RESIDUAL = 1e-9
SATED = 0.95  # prey in mg/m³, taken for g/m³, gives a feeding level above this
SHORTER_STEP = "Raise steps_per_day in settings.toml."


def checks(run: Simulation, tables: dict[str, pd.DataFrame]) -> list[Check]:
    found = [_halved_step(run), _survival(run, tables["year_classes"])]
    if run.inputs.stock.feeding_level is None:
        level = stock.feeding_levels(run.inputs.stock, run.mean_route).mean()
        finding = f"The mean feeding level is {number(level, 2)} (criterion: below {SATED})."
        advice = "Check that prey density and its half-saturation constant are both in g/m³."
        found.append(caution("Prey limits feeding", level < SATED, finding, advice))
    if run.inputs.ecosystem:
        found += _plankton(run.inputs, run.inputs.ecosystem)
    if "fits" in tables:
        found += [_fits(tables["fits"]), _given_weights(run.inputs, tables["observations"])]
    return found


def _largest_change(new: np.ndarray, old: np.ndarray) -> tuple[bool, str]:
    """Whether it is small, and its size in words."""
    share = float(np.nanmax(np.abs(new - old)) / max(np.nanmax(old), np.finfo(float).tiny))
    size = f"at most {percent(max(share, 1e-5), 3)} of its peak"
    return share < MOST_CHANGE, f"{size} (criterion: {percent(MOST_CHANGE, 1)})"


def _halved_step(run: Simulation) -> Check:
    fish, ecosystem, route = run.inputs.stock, run.inputs.ecosystem, run.mean_route
    steps = 2 * fish.steps_per_day
    if ecosystem:
        route = box_route(run.inputs, replace(ecosystem, steps_per_day=steps))
    finer = stock.live(replace(fish, steps_per_day=steps), route)
    small, size = _largest_change(finer.weight_g, run.mean_life.weight_g)
    finding = f"Weight changes by {size}."
    return Check("Halving the time step changes nothing", small, finding, SHORTER_STEP)


def _survival(run: Simulation, year_classes: pd.DataFrame) -> Check:
    starved, findings = year_classes.dropna(subset="starved_age_days"), []
    if len(starved):
        first = starved.iloc[0]
        findings.append(
            f"The fish of {span(starved.year_class)} starve, the first on {first.starved_on} "
            f"at {number(first.starved_age_days)} days of age."
        )
    if not np.isnan(age := starved_age_days(run.inputs, run.mean_life)):
        findings.append(f"In the mean year the fish starves at {number(age)} days of age.")
    finding = " ".join(findings) or "Every year class lives as long as it is followed."
    advice = "Check the units of prey and temperature, and the stages' temperature limits."
    return caution("No year class starves", not findings, finding, advice)


def closed_box_drift(
    plankton: nemuro.Plankton, box: nemuro.Box, celsius: np.ndarray, steps: int
) -> float:
    """The largest relative change in total nitrogen or silicon when nothing enters or leaves."""
    sealed = replace(box, depth_m=np.full(12, box.depth_m.mean()))
    daily = nemuro.simulate(plankton._replace(sinking=0, mixing=0), sealed, celsius, steps)
    return max(np.ptp(total) / total[0] for total in nemuro.totals(plankton, daily))


def _plankton(inputs: Inputs, ecosystem: ocean.Ecosystem) -> Iterator[Check]:
    boxes = zip(ecosystem.boxes.values(), inputs.mean_months_c.T, strict=True)
    steps = ecosystem.steps_per_day
    drift = np.max([closed_box_drift(ecosystem.plankton, box, year, steps) for box, year in boxes])
    conserved = bool(drift < MOST_RESIDUAL)  # rounding differs between machines, so is not printed
    share = "less than a billionth" if conserved else f"a share of {significant(drift, 2)}"
    finding = f"With the boxes closed, either total changes by {share} in a year."
    yield Check("Nitrogen and silicon are conserved", conserved, finding, SHORTER_STEP)

    longer = replace(ecosystem, spin_up_years=2 * ecosystem.spin_up_years)
    new, old = (ocean.plankton_year(sea, inputs.mean_months_c) for sea in (longer, ecosystem))
    small, size = _largest_change(new[:, :, nemuro.ZP], old[:, :, nemuro.ZP])
    finding = f"Doubling the spin-up changes prey density by {size}."
    advice = "Raise spin_up_years in settings.toml; if that fails, the boxes have no yearly cycle."
    yield caution("The plankton have settled", small, finding, advice)


def _given_weights(inputs: Inputs, observations: pd.DataFrame) -> Check:
    is_near = (observations.model_g / observations.weight_g).between(0.5, 2).to_numpy()
    finding = misfit(observations)
    if len(far := inputs.observed.index[~is_near]):
        finding += f" See {rows_text(far)} of the observed weights."
    advice = "Check those weights, their unit and their ages; if they are right, recalibrate."
    return caution("No given weight is twice or half the model's", far.empty, finding, advice)


def _fits(fits: pd.DataFrame) -> Check:
    finding = "No estimate lies at a limit of its search, or where the fish would starve."
    if failed := list(fits.meaning[fits.at_limit]):
        finding = f"No possible {' or '.join(failed)} reproduces the given weights."
    advice = "Check the unit of the weights, their ages, and the weight at the start."
    return caution("The fitted constants are possible", not failed, finding, advice)
