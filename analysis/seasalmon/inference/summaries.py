"""Arrays, and summaries of draws, as the columns of long tables. Draws lie along the last axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def long_table(axes: Mapping[str, Any], /, **columns: ArrayLike) -> pd.DataFrame:
    """A row for each element of arrays whose axes have these labels, and a column for each array.

    An axis may be one label, such as the year.
    """
    levels = [labels if pd.api.types.is_list_like(labels) else [labels] for labels in axes.values()]
    table = pd.MultiIndex.from_product(levels, names=list(axes)).to_frame(index=False)
    return table.assign(**{name: np.ravel(values) for name, values in columns.items()})


def limits(draws: np.ndarray, level: float = 0.95, prefix: str = "") -> dict[str, np.ndarray]:
    """The `lower` and `upper` limits of the equal-tailed interval, named after `prefix`."""
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=-1)
    return {f"{prefix}lower": lower, f"{prefix}upper": upper}


def describe(
    draws: np.ndarray, level: float = 0.95, prefix: str = "", mean: str = "mean"
) -> dict[str, np.ndarray]:
    """The mean, `sd` and `limits`. The mean may be named otherwise, as for its unit."""
    moments = {prefix + mean: draws.mean(axis=-1), f"{prefix}sd": draws.std(axis=-1, ddof=1)}
    return moments | limits(draws, level, prefix)
