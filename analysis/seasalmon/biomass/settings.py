"""What settings.toml may hold, and the source study's values that stand in for what it omits."""

import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from seasalmon.core.record import Record, Source
from seasalmon.core.text import listing, span
from seasalmon.tables import Folder, Settings, fold

PAPER_FILE = Path(__file__).parent / "printed" / "constants.toml"
PAPER = tomllib.loads(PAPER_FILE.read_text(encoding="utf-8"))
# These describe one stock, gear and place, so no other stock may take them by default.
PARTICULAR = (
    "tow_area_km2",
    "region_area_km2",
    "mortality_prior",
    "selection_length_prior",
    "selection_range_prior",
    "length_classes",
)
MOST_LENGTH_CLASSES = 500
MOST_VALUES = 50_000_000  # years x ages x draws

Normal = tuple[PositiveFloat, NonNegativeFloat]  # mean and SD; an SD of 0 fixes the value
Mortality = tuple[Annotated[float, Field(gt=0, le=5)], Annotated[float, Field(ge=0, le=5)]]
Pair = tuple[PositiveFloat, PositiveFloat]


class BiomassSettings(Settings):
    composition: Literal["fixed", "cut", "joint"] = "cut"
    stock: str = PAPER["stock"]  # whose returns are known
    mixture: str | None = None  # the mixture method's data folder, in place of a table
    mixtures: dict[str, Annotated[list[int], Field(max_length=2)]] = Field(default_factory=dict)
    unsampled_share: float = Field(PAPER["unsampled_share"], gt=0, le=1)
    complete_broods: bool = False
    freshwater_age: int = Field(0, ge=0, le=4)
    returns_unit: Literal["fish", "thousands", "millions"] | None = None  # if no heading says
    returns_age: Literal["ocean", "total"] | None = None
    survey_ages: list[Annotated[int, Field(ge=0, le=9)]] | None = Field(None, min_length=1)
    # Where these two are not set, `load` chooses by the data.
    catch_model: Literal["lognormal", "negative_binomial"] | None = None
    mean_length: Literal["given", "estimated"] | None = None

    tow_area_km2: PositiveFloat = PAPER["tow_area_km2"]
    region_area_km2: PositiveFloat = PAPER["region_area_km2"]
    zero_catch: PositiveFloat | None = None  # stands for an empty tow, whose log does not exist
    length_classes: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = tuple(
        PAPER["length_classes"]
    )
    length_sample_weight: float = Field(1.0, gt=0, le=1)

    mortality_prior: Mortality = tuple(PAPER["mortality_prior"])
    mortality_prior_by_age: dict[Annotated[str, Field(pattern=r"^\d$")], Mortality] = Field(
        default_factory=dict
    )
    selection_length_prior: Normal = tuple(PAPER["selection_length_prior"])
    selection_range_prior: Normal = tuple(PAPER["selection_range_prior"])
    catchability_range: Pair = tuple(PAPER["catchability_range"])
    tow_variance_prior: Pair = tuple(PAPER["tow_variance_prior"])

    chains: int = Field(4, ge=2, le=32)
    draws: int = Field(2_000, ge=500, le=250_000)  # in each chain
    peels: int = Field(5, ge=0, le=20)

    @field_validator("catchability_range")
    @classmethod
    def _rises(cls, limits: tuple[float, float]) -> tuple[float, float]:
        if limits[0] >= limits[1]:
            raise ValueError("should be [lowest, highest]")
        return limits

    @field_validator("length_classes")
    @classmethod
    def _is_a_grid(cls, classes: tuple[float, float, float]) -> tuple[float, float, float]:
        first, last, width = classes
        steps = (last - first) / width
        if not 1 <= steps < MOST_LENGTH_CLASSES or abs(steps - round(steps)) > 1e-6:
            raise ValueError(
                "should be [first midpoint, last midpoint, width] in mm, "
                f"making 2 to {MOST_LENGTH_CLASSES} whole classes"
            )
        return classes

    @property
    def length_mm(self) -> np.ndarray:
        first, last, width = self.length_classes
        return np.linspace(first, last, round((last - first) / width) + 1)

    @property
    def is_papers_stock(self) -> bool:
        return fold(self.stock) == fold(PAPER["stock"])

    def mortality_prior_at(self, age: int) -> tuple[float, float]:
        return self.mortality_prior_by_age.get(str(age), self.mortality_prior)

    def has_papers(self, name: str) -> bool:
        """Is this setting's value the source study's, whether by default or typed in?"""
        return bool(np.allclose(getattr(self, name), PAPER[name], rtol=1e-6))


def with_defaults(record: Record, settings: BiomassSettings) -> Record:
    """Where the source study's values stand in, they go on record as an assumed input."""
    given = {*settings.model_fields_set, *(source.name for source in record.sources)}
    wanted = [*PARTICULAR, "length_at_age", "fish" if "fish" in given else "length_weight"]
    if not (taken := [name for name in wanted if name not in given]):
        return record
    text = (
        "Not given, so assumed to be as for the chum salmon of Fukuwaka et al. (2010): "
        f"{listing(taken)}."
    )
    defaults = Source("defaults", f"{PAPER_FILE.name} (built in)", "", "assumed", text)
    return replace(record, sources=[*record.sources, defaults], notices=[*record.notices, text])


def check_stock(folder: Folder, settings: BiomassSettings, stocks: list[str]) -> None:
    given = settings.model_fields_set
    unset = {name: PAPER[name] for name in PARTICULAR if name not in given}
    needed = listing(f"{name} (there {value})" for name, value in unset.items())
    if not stocks or fold(stocks[0]) != fold(settings.stock):
        fault = f'the stock "{settings.stock}"{"" if "stock" in given else " (the default)"}'
        remedy = f"Set stock to the one whose returns are given, among {listing(stocks)}"
        remedy += f", and give its {listing(unset)}" if unset else ""
        folder.problem("settings", f"{fault} is not in the composition", remedy)
    elif unset and not settings.is_papers_stock:
        fault = f"the source study's constants and priors do not apply to {stocks[0]}"
        folder.problem("settings", fault, f"Set {needed}")


def check_settings(
    folder: Folder, settings: BiomassSettings, years: list[int], ages: list[int]
) -> None:
    own_priors = set(map(int, settings.mortality_prior_by_age))
    if strays := own_priors - set(ages):
        fault = f"mortality_prior_by_age names ocean age {span(strays)}"
        folder.problem("settings", fault, f"Use only the ages with a mortality, {span(ages)}")
    uncovered = set(ages) - own_priors - set(PAPER["length_at_age"]["ocean_age"])
    by_default = settings.is_papers_stock and "mortality_prior" not in settings.model_fields_set
    if uncovered and by_default:
        fault = f"the source study's mortality prior does not cover ocean age {span(uncovered)}"
        folder.problem("settings", fault, "Set mortality_prior or mortality_prior_by_age")
    if settings.tow_area_km2 >= settings.region_area_km2:
        folder.problem("settings", "one tow covers the whole region", "Give both areas in km2")
    if len(years) * len(ages) * settings.chains * settings.draws > MOST_VALUES:
        fault = f"years x ages x chains x draws is above the limit of {MOST_VALUES:,}"
        folder.problem("settings", fault, "Lower draws")
