"""Checks of a number against a limit, which state the very criterion that they apply."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from seasalmon.core.result import Check
from seasalmon.core.text import listing, number


def judge(
    name: str,
    what: str,
    values: float | pd.Series | Mapping[Any, float],
    advice: str,
    *,
    least: float | None = None,
    most: float | None = None,
    shown: Callable[[Any], str] = number,
    fatal: bool = False,
) -> Check:
    """A caution unless `fatal`: "`what` is 12, for Kvichak (criterion: at least 50)."

    Give `least` or `most`. Of labelled `values` the worst is stated, and if several miss the
    limit they are listed. A blank counts as the worst possible.
    """
    labelled = isinstance(values, pd.Series | Mapping)
    ranked = pd.Series(values, dtype=float)
    ranked = ranked.sort_values(ascending=most is None, na_position="first", kind="stable")
    if most is None:
        criterion, met = f"at least {shown(least)}", ranked >= least
    else:
        criterion, met = f"at most {shown(most)}", ranked <= most
    place = f", for {ranked.index[0]}" if labelled else ""
    finding = f"{what} is {shown(ranked.iloc[0])}{place} (criterion: {criterion})."
    if len(missed := ranked.index[~met]) > 1:
        finding += f" The criterion is missed for {listing(missed, most=6)}."
    return Check(name, bool(met.all()), finding, advice, fatal)
