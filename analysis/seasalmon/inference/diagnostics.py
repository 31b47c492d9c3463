"""Posterior summaries, and named checks of a fit. Arrays of draws are (chain, draw, ...).

A chain is a Markov chain or an independent run of a particle sampler. R-hat and the effective
sizes are the rank-normalised ones of Vehtari et al. (2021), as ArviZ computes them.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

from seasalmon.core.result import Check, traced
from seasalmon.core.text import listing, number, percent
from seasalmon.inference.summaries import describe

LEAST_ESS, MOST_RHAT = 400, 1.01
EDGE_WIDTH = 0.05  # of a prior's range
MOST_EDGE_MASS = 0.25  # five times what a uniform prior puts there


def summarise(draws: np.ndarray, level: float = 0.95) -> pd.DataFrame:
    """Mean, sd, median and equal-tailed interval; a row for each element, in C order."""
    pooled = draws.reshape(draws.shape[0] * draws.shape[1], -1).T
    table = pd.DataFrame(describe(pooled, level))
    table.insert(2, "median", np.median(pooled, axis=1))
    return table


def monte_carlo_error(draws: np.ndarray, summary: str = "mean") -> Any:
    """Standard error of the "mean", "median" or "sd" of each quantity; a float if there is one."""
    with np.errstate(all="ignore"):
        errors = array_stats.mcse(draws, chain_axis=0, draw_axis=1, method=summary)
    return np.where(np.ptp(draws, axis=(0, 1)) == 0, 0.0, errors)[()]


@traced()
def diagnose(draws: xr.Dataset) -> pd.DataFrame:
    """A row for each parameter: ess (the lesser of bulk and tail) and rhat.

    A parameter that is the same in every draw, or absent (NaN), has no row.
    """
    rows = []
    for name, variable in draws.data_vars.items():
        variable = variable.transpose("chain", "draw", ...)
        values = variable.to_numpy().reshape(*variable.shape[:2], -1)
        labels = itertools.product(*(variable[dim].to_numpy() for dim in variable.dims[2:]))
        for label, chains in zip(labels, np.moveaxis(values, 2, 0), strict=True):
            if not np.isnan(chains).all() and np.ptp(chains) != 0:
                place = f" ({', '.join(map(str, label))})" if label else ""
                rows.append((f"{name}{place}", *ess_and_rhat(chains)))
    return pd.DataFrame(rows, columns=["parameter", "ess", "rhat"])


def ess_and_rhat(chains: np.ndarray) -> tuple[float, float]:
    chains = np.ascontiguousarray(chains)
    with np.errstate(all="ignore"):
        bulk = array_stats.ess(chains, method="bulk")
        tail = array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
        return float(np.fmin(bulk, tail)), float(array_stats.rhat(chains))


def convergence_checks(table: pd.DataFrame, advice: str) -> list[Check]:
    """Judge a table from `diagnose`. `advice` names the setting that gives a longer run."""
    if table.empty:
        finding = "No parameter varies between the posterior draws, so the sampler did not move."
        return [Check("Effective size", False, finding, advice)]
    # A diagnostic that cannot be computed counts as the worst possible.
    ess, rhat = table["ess"].fillna(0).to_numpy(), table["rhat"].fillna(np.inf).to_numpy()
    names = [_in_words(name) for name in table["parameter"]]
    size = (
        f"The smallest effective sample size of the posterior draws is {number(ess.min())}, "
        f"for {names[ess.argmin()]} (criterion: at least {number(LEAST_ESS)})."
    )
    agreement = (
        f"The largest potential scale reduction factor (R-hat) is {number(rhat.max(), 3)}, "
        f"for {names[rhat.argmax()]} (criterion: at most {MOST_RHAT:g})."
    )
    return [
        Check("Effective size", bool(ess.min() >= LEAST_ESS), size, advice),
        Check("Agreement of independent runs", bool(rhat.max() <= MOST_RHAT), agreement, advice),
    ]


def _in_words(parameter: str) -> str:
    """A variable's name loses its underscores; its labels, which are the user's, keep theirs."""
    name, bracket, labels = parameter.partition(" (")
    return name.replace("_", " ") + bracket + labels


def edge_mass(
    draws: np.ndarray, low: float, high: float, sides: Sequence[str] = ("lower", "upper")
) -> float:
    """The share of draws in the outer 5% of a prior's range, at the fuller of the `sides`."""
    position = (draws - low) / (high - low)
    mass = {"lower": np.mean(position < EDGE_WIDTH), "upper": np.mean(position > 1 - EDGE_WIDTH)}
    return float(max(mass[side] for side in sides))


def bound_check(
    masses: Mapping[str, float], advice: str, name: str = "Prior bounds", fatal: bool = False
) -> Check:
    """Does a prior's bound, rather than the data, stop a parameter? `masses`: from `edge_mass`."""
    worst = max(masses, key=lambda parameter: masses[parameter])
    pressed = [parameter for parameter, mass in masses.items() if mass > MOST_EDGE_MASS]
    finding = (
        f"The posterior probability of lying next to a prior bound (within {percent(EDGE_WIDTH)} "
        f"of the prior's range) reaches {percent(masses[worst])}, for {worst} "
        f"(criterion: at most {percent(MOST_EDGE_MASS)})."
    )
    if len(pressed) > 1:
        finding += f" The criterion is exceeded for {listing(pressed, most=6)}."
    return Check(name, not pressed, finding, advice, fatal)
