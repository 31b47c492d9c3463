"""Numbers and lists as they read in a sentence. Every function returns plain text."""

import math
import re
from collections.abc import Iterable
from typing import Any

MISSING = "–"


def number(value: float | None, decimals: int = 0, *, sign: bool = False) -> str:
    """12,345.6, with a true minus sign and no negative zero."""
    if value is None or math.isnan(value):
        return MISSING
    rounded = round(float(value), decimals)
    plus = "+" if sign and rounded else ""
    return f"{rounded:{plus}z,.{max(decimals, 0)}f}".replace("-", "−").replace("inf", "∞")


def significant(value: float | None, digits: int = 3, *, sign: bool = False) -> str:
    """660,000 or 0.0123: only the digits that mean something, at any scale."""
    if not value or not math.isfinite(value):
        return number(value)
    exponent = int(f"{value:.{digits - 1}e}".split("e")[1])
    if exponent < -6:
        return f"{value:{'+' if sign else ''}.{digits - 1}e}".replace("-", "−")
    return number(value, digits - 1 - exponent, sign=sign)


def percent(share: float | None, decimals: int = 0, *, sign: bool = False) -> str:
    """A share of 1 as a percentage."""
    if share is None or math.isnan(share):
        return MISSING
    return number(100 * share, decimals, sign=sign) + "%"


def coverage(level: float) -> str:
    """A stated share, such as an interval's level, with all its digits: 97.5% and not 98%."""
    return f"{100 * level:.6g}%"


def interval(lower: float, upper: float, digits: int = 3) -> str:
    """12.6–29.8, or "−1.2 to 3.4" where a dash would read as a minus."""
    joint = " to " if min(lower, upper) < 0 else "–"
    return significant(lower, digits) + joint + significant(upper, digits)


def with_unit(amount: str, unit: str) -> str:
    return amount + unit if unit.startswith("%") else f"{amount} {unit}".strip()


def listing(items: Iterable[Any], empty: str = "none", most: int = 12) -> str:
    """A, B and C. A long list ends with a count of the rest."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or empty


def span(years: Iterable[int]) -> str:
    """1993 and 1996–2000: runs of three or more are joined."""
    runs: list[list[int]] = []
    for year in sorted({int(year) for year in years}):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    parts = [[f"{run[0]}–{run[-1]}"] if len(run) > 2 else run for run in runs]
    return listing(part for run in parts for part in run)


def count(n: int, noun: str, plural: str | None = None) -> str:
    """1 year, 12 years."""
    return f"{number(n)} {noun if n == 1 else plural or noun + 's'}"


def escape(text: object) -> str:
    """Markdown that shows `text` exactly as typed, on one line."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", re.sub(r"[\r\n\t]+", " ", str(text)))
