"""How a constant is described: its meaning, unit and possible values. Values are in the data."""

import re
from math import inf
from typing import NamedTuple, get_type_hints

# The inputs that a modelled weight rests on.
BOX_INPUTS = ("box_sst_monthly", "box_climatology", "deep_water", "plankton_parameters")
MODEL_INPUTS = ("settings", "stages", "parameters", "forcing", "regions", *BOX_INPUTS)


class Constant(NamedTuple):
    meaning: str  # as it reads in a sentence
    unit: str = ""
    low: float = 0.0
    high: float = inf
    closed: bool = True  # whether the limits themselves are allowed

    def allows(self, value: float) -> bool:
        return self.low <= value <= self.high if self.closed else self.low < value < self.high

    def is_in(self, unit: str) -> bool:
        """Whether a typed unit is this one, unscaled. Old encodings garble µ, ° and ²."""
        micro = (re.sub(r"[^ -~]mol|\?mol", "umol", text.lower()) for text in (unit, self.unit))
        typed, own = (re.sub(r"[^a-z/]", "", text) for text in micro)
        return typed == own and not re.search("%|‰|10|000", unit)

    @property
    def allowed(self) -> str:
        if self.high == inf:
            return f"{'at least' if self.closed else 'above'} {self.low:g}"
        return f"{'' if self.closed else 'strictly '}between {self.low:g} and {self.high:g}"


def positive(meaning: str, unit: str = "") -> Constant:
    return Constant(meaning, unit, closed=False)


def fraction(meaning: str, closed: bool = True) -> Constant:
    return Constant(meaning, high=1.0, closed=closed)


def described(constants: type) -> dict[str, Constant]:
    """The description with which each field of the class is annotated."""
    hints = get_type_hints(constants, include_extras=True)
    return {name: hint.__metadata__[0] for name, hint in hints.items()}
