"""A total under a name of its own, which would pass for one more of its parts."""

import pandas as pd

from seasalmon.tables.folder import Folder

ROUNDING = 0.005  # the gap between a total and the sum of its parts, as a share


def caution_totals(
    folder: Folder, name: str, table: pd.DataFrame, value: str, axes: list[str], *within: str
) -> None:
    """Of any label, on either of two `axes`, whose `value` is the sum of the others'."""
    for part, other in axes, axes[::-1]:
        cells = table.pivot_table(value, [*within, other], part, "sum", fill_value=0)
        gaps = (2 * cells).sub(cells.sum(axis=1), axis=0).abs().sum() / cells.sum()
        if len(cells) > 1 and len(gaps) > 2 and gaps.min() <= ROUNDING:
            text = f"the {value} at {part} {gaps.idxmin()} matches the sum of the other {part}s."
            is_total = table[part] == gaps.idxmin()
            folder.caution_rows(name, is_total, f"{text} If it is a total, leave it out.")
