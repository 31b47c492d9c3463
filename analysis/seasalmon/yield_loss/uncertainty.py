"""Four assumed ranges, explored singly and together, and drawn with any sampling error."""

import itertools

import numpy as np
import pandas as pd

from seasalmon.core.result import traced
from seasalmon.inference import summaries
from seasalmon.inference.parallel import generator
from seasalmon.inference.sensitivity import sobol
from seasalmon.yield_loss import model
from seasalmon.yield_loss.cells import arrays
from seasalmon.yield_loss.inputs import MODEL_INPUTS, Inputs, YieldLossSettings, key

Ranges = dict[str, tuple[float, float]]  # in the order of the arguments of model.fate
BASE = {"Growth": 1.0, "Natural mortality": 1.0, "Mean return age": 0.0, "Stock proportion": 0.0}
DEFAULT_PROPORTION_SHIFT = 0.1
MOST_RELATIVE_SHIFT = 0.25  # of the share itself, so that a small stock is not swamped
SOBOL_SAMPLES = 4096


def ranges(cells: model.Cells, settings: YieldLossSettings, sd: float | None = None) -> Ranges:
    """A stock's share with a known `sd` gets the uniform range that has that SD."""
    mean_age = model.mean_return_age(cells)
    younger, older = (model.tilt_for_mean_age(cells, mean_age + s) for s in settings.mean_age_shift)
    proportion = _stock_proportion(cells, 0.0)
    assumed = min(DEFAULT_PROPORTION_SHIFT, MOST_RELATIVE_SHIFT * proportion)
    room = min(assumed if sd is None else 3**0.5 * sd, proportion, 1 - proportion)
    shift = settings.stock_proportion_shift or (-room, room)
    limits = [settings.growth_factor, settings.mortality_factor, (younger, older), shift]
    return dict(zip(BASE, limits, strict=True))


def _stock_proportion(cells: model.Cells, shift: float) -> float:
    """The stock's share of the fish caught."""
    fate = model.fate(cells, proportion_shift=shift)
    return float(fate.fish.sum() / (cells.group_fish * fate.maturing_share).sum())


def _outputs(cells: model.Cells, case: dict[str, float]) -> dict[str, float]:
    fate = model.fate(cells, *(BASE | case).values())
    totals = {name: getattr(fate, name).sum() for name in ("yield_loss_kg", "adult_equivalents")}
    catch_kg = fate.catch_kg.sum()
    return {"ratio": totals["yield_loss_kg"] / catch_kg if catch_kg else np.nan} | totals


def _loss(cells: model.Cells) -> str:
    """What the sensitivities are of: the yield, where there are weights."""
    return "adult_equivalents" if np.isnan(cells.growth_per_month).any() else "yield_loss_kg"


def _as_stated(cells: model.Cells, name: str, value: float) -> float:
    """An argument of the model as the quantity that a reader knows."""
    if name == "Mean return age":
        return model.mean_return_age(cells, value)
    if name == "Stock proportion":
        return _stock_proportion(cells, value)
    if name == "Natural mortality":  # a year, over the time that the fish had left at sea
        fish = model.fate(cells).fish[0]
        years = fish @ cells.months / 12
        return float(value * (fish @ cells.mortality_to_return) / years) if years else 0.0
    return value


@traced(*MODEL_INPUTS)
def one_at_a_time(cells: model.Cells, limits: Ranges) -> pd.DataFrame:
    """Relative sensitivity is the percent change in the loss over that in the input."""
    rows = [
        {
            "input": name,
            "base_value": _as_stated(cells, name, BASE[name]),
            "test_value": _as_stated(cells, name, value),
            **_outputs(cells, {name: value}),
        }
        for name, values in limits.items()
        for value in values
    ]
    table = pd.DataFrame(rows)
    table["input_change"] = table["test_value"] / table["base_value"] - 1
    table["loss_change"] = table[_loss(cells)] / _outputs(cells, {})[_loss(cells)] - 1
    moved = table["input_change"].abs() > 1e-9
    return table.assign(relative_sensitivity=table["loss_change"] / table["input_change"][moved])


@traced(*MODEL_INPUTS)
def extremes(cells: model.Cells, limits: Ranges) -> pd.DataFrame:
    """The corners of the ranges that give the least and the greatest loss, and the base case."""
    corners = [dict(zip(limits, c, strict=True)) for c in itertools.product(*limits.values())]
    corners.sort(key=lambda corner: _outputs(cells, corner)[_loss(cells)])
    return pd.DataFrame(
        {"case": label}
        | {name.lower().replace(" ", "_"): _as_stated(cells, name, v) for name, v in case.items()}
        | _outputs(cells, case)
        for label, case in [("Least", corners[0]), ("Base", BASE), ("Greatest", corners[-1])]
    )


@traced(*MODEL_INPUTS)
def sobol_indices(cells: model.Cells, limits: Ranges, seed: int) -> pd.DataFrame:
    def loss(cases: np.ndarray) -> np.ndarray:
        return getattr(model.fate(cells, *cases), _loss(cells)).sum(axis=1)

    indices = sobol(loss, limits, SOBOL_SAMPLES, generator(seed, "sobol"))
    return indices[["input", "first_order", "total"]]


def sampling_errors(inputs: Inputs, stock: str = "") -> np.ndarray | None:
    """Draws (draw, row of the catch) of one stock's fish, as multiples of their estimates.

    Seeds follow the samples' names, so that adding a year leaves the others' draws alone.
    """
    catch = inputs.catch.reset_index(drop=True)
    seed, draws = inputs.settings.seed, inputs.settings.draws
    if not {"sd", "fish_aged"} & set(catch):
        return None
    errors = np.ones((draws, len(catch)))
    samples = catch.groupby("sample") if "sd" in catch else []
    for sample, rows in samples:
        share, sd = rows[["stock_proportion", "sd"]].iloc[0]
        if inputs.share_draws is not None and share > 0:
            picked = generator(seed, "mixture").integers(len(inputs.share_draws), size=draws)
            errors[:, rows.index] *= inputs.share_draws[[sample]].to_numpy()[picked] / share
        elif 0 < share < 1 and sd > 0:
            drawn = model.share_draws(share, sd, draws, generator(seed, "share", stock, sample))
            errors[:, rows.index] *= drawn[:, None] / share
    aged = catch.query("fish_aged > 0 and catch > 0") if "fish_aged" in catch else catch[:0]
    within = ("sex", "ocean_age") if inputs.apportioned else ("stock", "sex", "ocean_age")
    for period, rows in aged.groupby(key(catch, but=within)):
        ages = rows.groupby(["sex", "ocean_age"])
        fish, rng = ages["catch"].sum().to_numpy(), generator(seed, "ages", *map(str, period))
        drawn = model.age_draws(fish, rows["fish_aged"].iloc[0], draws, rng)
        errors[:, rows.index] *= (drawn / fish)[:, ages.ngroup()]
    return errors


def share_sd(cells: pd.DataFrame) -> float | None:
    """The SD of the stock's share of one year's catch; None unless every sample gives its own."""
    if "sd" not in cells or cells["sd"].isna().any():
        return None
    rows = cells.drop_duplicates("row")
    by_sample = (rows["catch"] * rows["sd"]).groupby(rows["sample"]).sum()
    return float(np.linalg.norm(by_sample) / rows["catch"].sum())


def monte_carlo(
    cells: pd.DataFrame, settings: YieldLossSettings, errors: np.ndarray | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Interval limits by year of catch and by year of return, with any `sampling_errors`.

    Each year has its own ranges. A draw takes the same place in them in every year, since these
    errors would not average out over years.
    """
    places = generator(settings.seed, "monte carlo").uniform(size=(len(BASE), settings.draws))
    by_year: dict[int, dict] = {year: {} for year in cells["year"]}
    returning = {year: np.zeros(settings.draws) for year in set(cells["return_year"])}
    for year, year_cells in cells.groupby("year"):
        its_cells = arrays(year_cells)
        limits = ranges(its_cells, settings, None if share_sd(year_cells) is None else 0.0)
        low, high = np.sort(list(limits.values())).T[:, :, None]
        fate = model.fate(its_cells, *(low + (high - low) * places))
        error = 1.0 if errors is None else errors[:, year_cells["row"]]
        adults = fate.adult_equivalents * error
        loss_kg, catch_kg = ((kg * error).sum(axis=1) for kg in (fate.yield_loss_kg, fate.catch_kg))
        outputs = {
            "ratio": loss_kg[catch_kg != 0] / catch_kg[catch_kg != 0],
            "yield_loss_kg": loss_kg,
            "adult_equivalents": adults.sum(axis=1),
        }
        if errors is not None:
            outputs["sampling"] = (model.fate(its_cells).adult_equivalents * error).sum(axis=1)
        for name, draws in outputs.items():
            by_year[year] |= summaries.limits(draws, settings.interval, f"{name}_")
        for return_year, where in year_cells.groupby("return_year").indices.items():
            returning[return_year] += adults[:, where].sum(axis=1)
    by_return = {
        year: summaries.limits(draws, settings.interval, "adult_equivalents_")
        for year, draws in returning.items()
    }
    return pd.DataFrame(by_year).T, pd.DataFrame(by_return).T
