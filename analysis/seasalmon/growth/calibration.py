"""The model against the weights that a user has: residuals, correlation, and fitted constants."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, stats

from seasalmon.core.result import traced
from seasalmon.growth import stock
from seasalmon.growth.constants import MODEL_INPUTS
from seasalmon.growth.simulation import Simulation, stock_with

FEWEST_TO_CORRELATE = 4
STARVED_LOG_ERROR = 10.0  # stands for the error of a fish that does not live to be weighed
FITTED = {"feeding_level": "feeding level", "ara": "swimming cost"}
MOST_ARA = 1e-2  # the top of the search, about a hundred times a salmon's


def _predicted_g(run: Simulation, changes: dict[str, float]) -> np.ndarray:
    """A weight with no year class is set beside the mean year."""
    fish, observed = stock_with(run.inputs.stock, changes), run.inputs.observed
    day = observed.age_days.to_numpy(int) - fish.first_age_days
    weight_g = stock.live(fish, run.mean_route).weight_g[day]
    for year_class, rows in observed.groupby("year_class").indices.items():
        weight_g[rows] = stock.live(fish, run.routes[year_class]).weight_g[day[rows]]
    return weight_g


@traced(*MODEL_INPUTS, "observed")
def fits(run: Simulation) -> pd.DataFrame:
    """Least squares on log weight, for a constant feeding level and, apart, for swimming cost."""
    fish, observed_g = run.inputs.stock, run.inputs.observed.weight_g.to_numpy(float)
    bases = [stock.feeding_levels(fish, run.mean_route).mean(), fish.fish.ara]
    grids = [np.linspace(0, 1, 21), np.r_[0, np.geomspace(MOST_ARA / 1e4, MOST_ARA, 21)]]

    def errors(constant: str, value: float) -> np.ndarray:
        return np.log(_predicted_g(run, {constant: value}) / observed_g)

    base_rmse = _rmse(np.log(_predicted_g(run, {}) / observed_g))
    return pd.DataFrame(
        {"constant": constant, "base": base, "base_rmse": base_rmse}
        | _least_squares(partial(errors, constant), grid)
        for constant, base, grid in zip(FITTED, bases, grids, strict=True)
    ).assign(meaning=list(FITTED.values()))


def _rmse(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _least_squares(errors: Callable[[float], np.ndarray], grid: np.ndarray) -> dict[str, object]:
    """Search the grid first: starvation puts cliffs in the surface that stall a local search."""

    def misfit(value: float) -> float:
        return _rmse(np.nan_to_num(errors(value), nan=STARVED_LOG_ERROR))

    best = int(np.argmin([misfit(value) for value in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    step = 1e-5 * (high - low)
    found = optimize.minimize_scalar(misfit, bounds=(low, high), options={"xatol": step / 10}).x
    estimate = min(grid[best], found, key=misfit)
    residuals = errors(estimate)
    slope = (errors(estimate + step) - errors(estimate - step)) / (2 * step)
    # Where a step further starves the fish, starvation and not the weights set the estimate.
    at_limit = not grid[0] + step < estimate < grid[-1] - step or bool(np.isnan(slope).any())
    standard_error = np.nan
    if len(residuals) > 1 and not at_limit:
        standard_error = np.sqrt(residuals @ residuals / (len(residuals) - 1) / (slope @ slope))
    return {
        "estimate": np.nan if np.isnan(residuals).any() else estimate,
        "standard_error": standard_error,
        "rmse": _rmse(residuals),
        "at_limit": at_limit,
    }


@traced(*MODEL_INPUTS, "observed")
def observations(run: Simulation, fitted: pd.DataFrame) -> pd.DataFrame:
    """Each given weight beside the model's, as it stands and after each fit."""
    observed = run.inputs.observed
    table = observed[["year_class", "age_days", "weight_g"]].assign(
        ocean_age=run.inputs.ocean_age(observed.age_days.to_numpy(int)),
        model_g=_predicted_g(run, {}),
    )
    for constant, estimate in zip(fitted.constant, fitted.estimate, strict=True):
        table[f"fitted_{constant}_g"] = _predicted_g(run, {constant: estimate})
    return table


@traced(*MODEL_INPUTS, "observed")
def correlations(compared: pd.DataFrame, usual_g: pd.Series | None = None) -> pd.DataFrame:
    """Pearson's r across year classes at each ocean age; a class's weights are averaged first.

    They are taken as shares of `usual_g` at their age in days, or growth would pass for agreement.
    """
    usable = compared.dropna(subset=["year_class", "model_g"])
    scale_g = 1 if usual_g is None else usable.age_days.map(usual_g)
    shares = usable[["weight_g", "model_g"]].div(scale_g, axis=0)
    means = shares.groupby([usable.ocean_age, usable.year_class]).mean()
    rows = []
    for ocean_age, pairs in means.groupby("ocean_age"):
        r = lower = upper = np.nan
        if len(pairs) >= FEWEST_TO_CORRELATE and (pairs.std() > 1e-9 * pairs.mean()).all():
            test = stats.pearsonr(pairs.weight_g, pairs.model_g)
            r, (lower, upper) = test.statistic, test.confidence_interval()
        rows.append((ocean_age, len(pairs), r, lower, upper))
    return pd.DataFrame(rows, columns=["ocean_age", "year_classes", "r", "lower", "upper"])
