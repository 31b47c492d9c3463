"""What settings.toml may hold."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from seasalmon.tables import Settings
from seasalmon.transect.model import Form

MOST_SAMPLE_SIZE = 1_000_000
SampleSize = Annotated[float, Field(ge=1, le=MOST_SAMPLE_SIZE)]


class TransectSettings(Settings):
    sample_size: SampleSize | Literal["estimate"] = "estimate"
    spread_bounds: tuple[float, float] = (0.5, 5.0)
    location_margin: float = Field(0.0, ge=0, le=1e6)  # of the prior, beyond the end stations
    proportions: Form = "joint"
    leave_out_years: tuple[int, ...] = ()
    leave_out_ages: tuple[str | float, ...] = ()
    leave_out_stocks: tuple[str | int, ...] = ()
    share_stations: tuple[float, ...] = Field((), max_length=1000)
    interval: float = Field(0.9, gt=0, lt=1)
    sampler: Literal["smc", "sir"] = "smc"
    runs: int = Field(4, ge=2, le=64)
    particles: int = Field(4000, ge=100, le=500_000)  # draws kept from each run
    prior_draws: int = Field(1_000_000, ge=100, le=1_000_000_000)  # for each run of "sir"
    retrospective_years: int = Field(3, ge=0)

    @field_validator("spread_bounds")
    @classmethod
    def _is_a_range(cls, bounds: tuple[float, float]) -> tuple[float, float]:
        if not 1e-6 <= bounds[0] < bounds[1] <= 1e6:
            raise ValueError("should be [low, high], with 0 < low < high")
        return bounds
