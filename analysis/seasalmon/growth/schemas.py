"""The tables and settings of a growth data folder."""

from functools import partial
from typing import Literal, Self

from pydantic import Field, model_validator

from seasalmon import tables
from seasalmon.fields.folder import BOX
from seasalmon.fields.netcdf import Options
from seasalmon.growth.constants import Constant, described, positive
from seasalmon.growth.model import Fish
from seasalmon.growth.nemuro import Plankton
from seasalmon.growth.stock import MONTH_DAYS
from seasalmon.tables import Column, Table
from seasalmon.tables.schema import Suspect

OLDEST_DAYS = 20_000
COLDEST_C, WARMEST_C = -3, 40
MOST_WARMING_C = 20
UNNAMED = "Study area"  # the one region of stages that name none
STATUSES = ("published", "derived", "calibrated", "assumed", "observed")

FISH, PLANKTON = described(Fish), described(Plankton)
POPULATION = {
    "start_number": positive("number in a year class at the start"),
    "mortality": Constant("instantaneous mortality", "/year"),
}

_REGION = partial(Column, "region", "label", aliases=("box",))
_CELSIUS = partial(Column, minimum=COLDEST_C, maximum=WARMEST_C)
_WARMING = partial(Column, minimum=-MOST_WARMING_C, maximum=MOST_WARMING_C)
_DAYS = partial(Column, kind="integer", minimum=0, maximum=OLDEST_DAYS)
_SPARE = partial(Column, optional=True, missing=True)  # may be absent, or have blanks
_TEMPERATURE = _CELSIUS(
    "temperature_c", missing=True, aliases=("temperature", "sst", "temp", "temp_c")
)

STAGES = Table(
    "stages",
    (
        Column("stage", "label"),
        _REGION(optional=True, default=UNNAMED),
        _DAYS("first_age_days"),
        _DAYS("last_age_days"),
        Column("first_month", "month", missing=True),
        Column("first_day", "integer", missing=True, minimum=1, maximum=31),
        *(_CELSIUS(f"te{i}") for i in (1, 2, 3, 4)),
        Column("half_saturation_g_m3", "positive"),
        Column("vulnerability", "share", optional=True, default=1.0),
        Column("leaving_share", "share", optional=True, default=0.0),
    ),
    key=("stage",),
)

_CONSTANTS = (
    Column("parameter", "label"),
    Column("value"),
    Column("status", "label"),
    *(_SPARE(name) for name in ("low", "high")),
    *(_SPARE(name, "text") for name in ("unit", "source")),
)
PARAMETERS = Table("parameters", _CONSTANTS, key=("parameter",))
PLANKTON_PARAMETERS = Table("plankton_parameters", _CONSTANTS, key=("parameter",))

_WHEN = (
    Column("date", "text", optional=True, aliases=("datetime", "date_time", "timestamp")),
    _SPARE("time", "text", aliases=("hour", "time_of_day")),
    Column("year", "year", optional=True),
    Column("month", "month", optional=True),
    Column("day_of_year", "integer", optional=True, aliases=("doy", "julian_day", "yday")),
    *(_DAYS(name, optional=True) for name in ("day", "age_days")),
)
_PREY = _SPARE("prey_g_m3", minimum=0, aliases=("prey",), usual_factor=200)
FORCING = Table(
    "forcing",
    (_REGION(optional=True), *_WHEN, _TEMPERATURE, _PREY),
    key=("region", *(column.name for column in _WHEN)),
    suspects=(Suspect(r"\b(zoo\w*|food|zp|krill)\b", "prey", "prey_g_m3"),),
)
REGIONS = Table("regions", (_REGION(), *BOX), key=("region",))
TEMPERATURE = Table(
    "box_sst_monthly",
    (_REGION(), Column("year", "year"), Column("month", "month"), _TEMPERATURE),
    key=("region", "year", "month"),
    wide=("region", "temperature_c"),
)
MIXED_LAYER = Table(
    "box_climatology",
    (
        _REGION(),
        Column("month", "month"),
        Column("depth_m", minimum=1, maximum=2000, aliases=("mld",)),
        Column("shortwave_w_m2", minimum=0, maximum=600, aliases=("sw",)),
    ),
    key=("region", "month"),
)
_NUTRIENTS = [Column(f"{name}_umol_l", "positive", maximum=500) for name in ("nitrate", "silicate")]
DEEP_WATER = Table("deep_water", (_REGION(), *_NUTRIENTS), key=("region",))
SCENARIOS = Table(
    "scenarios",
    (
        Column("scenario", "label"),
        Column("period", "label", optional=True, default=""),
        _SPARE("model", "label"),
        _SPARE("region", "label"),
        _SPARE("month", "month"),
        _WARMING("warming"),
        *(_WARMING(end, optional=True, missing=True) for end in ("low", "high")),
        *(_SPARE(f"baseline_{end}_year", "year") for end in ("first", "last")),
    ),
    key=("scenario", "period", "model", "region", "month"),
)
OBSERVED = Table(
    "observed",
    (
        _SPARE("year_class", "year", aliases=("brood_year",)),
        _SPARE("year", "year", aliases=("sampling_year", "sample_year", "return_year")),
        Column("age_days", "integer", optional=True, minimum=0),
        Column("ocean_age", "ocean_age", optional=True),
        Column("weight_g", "positive"),
    ),
    key=("year_class", "year", "age_days", "ocean_age"),
)


class Layer(Options):
    """How to read a gridded field."""

    depth_m: tuple[float, float] | None = (0, 20)
    climatology: bool = False  # whether to repeat its mean months in every year


class Prey(Layer):
    """Gridded zooplankton, and its wet weight: Eq. 22 of Kishi et al. and Redfield's ratio."""

    units: str | None = None  # type: ignore[assignment]
    measured_as: Literal["carbon", "nitrogen", "dry weight", "wet weight"] | None = None
    carbon_to_nitrogen: float = Field(default=6.625, ge=2, le=20)
    nitrogen_share: float = Field(default=0.07, gt=0, le=0.2)
    dry_share: float = Field(default=0.2, gt=0, le=1)
    multiplier: float = Field(default=1.0, gt=0)


class Settings(tables.Settings):
    habitat: str | None = None
    temperature: Layer = Layer()
    prey: Prey = Prey()
    start_ocean_age: int = Field(0, ge=0, le=9)
    census_month: int | None = Field(None, ge=1, le=12)
    census_day: int = Field(15, ge=1, le=31)
    compare: tuple[int, int] | None = None
    baseline_years: tuple[int, int] | None = None
    feeding_level: float | None = Field(None, ge=0, le=1)
    parameters: dict[str, float] = Field({})
    date_order: Literal["day-month-year", "month-day-year"] | None = None
    longest_filled_gap: int = Field(0, ge=0, le=366)
    steps_per_day: int = Field(24, ge=1, le=1440)
    spin_up_years: int = Field(8, ge=1, le=200)
    sensitivity_share: float = Field(0.1, gt=0, le=0.9)
    sensitivity_degrees: float = Field(1.0, gt=0, le=10)
    sobol_samples: int = Field(512, ge=16, le=2**16)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.census_day > MONTH_DAYS[(self.census_month or 1) - 1]:
            raise ValueError("census_month and census_day are not a date in every year")
        if self.sobol_samples.bit_count() != 1:
            raise ValueError("sobol_samples should be a power of two, such as 512 or 1024")
        if self.compare and self.compare[0] == self.compare[1]:
            raise ValueError("compare names one year class twice")
        if self.baseline_years and self.baseline_years[0] > self.baseline_years[1]:
            raise ValueError("baseline_years should give the first year, then the last")
        return self
