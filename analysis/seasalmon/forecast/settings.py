"""The settings of a forecast."""

from typing import Literal, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from seasalmon.forecast.skill import ENSEMBLE, NAIVE
from seasalmon.tables import Section, Settings, fold

MOST_YEARS_AHEAD = 10
FISH_IN = {"fish": 1.0, "thousands": 1e3, "millions": 1e6}
TOTAL = "Total"


class Model(Section):
    name: str = Field(min_length=1)
    terms: tuple[str, ...] = Field(max_length=50)
    log: bool = False
    intercept: bool = True

    @model_validator(mode="after")
    def _has_a_coefficient(self) -> Self:
        if not (self.terms or self.intercept):
            raise ValueError("needs a term or an intercept")
        return self


class StockSettings(Section):
    """Those that [stocks."Name"] can set for one stock."""

    hindcast_years: int = Field(10, ge=1, le=1000)
    bias_correction: bool = False
    goal: float | None = Field(None, gt=0)  # in the unit of the forecast
    category_breaks: tuple[float, float, float, float] | None = None  # of the series' response
    zero_is_missing: bool = True

    # Regressions
    models: tuple[Model, ...] = Field((), max_length=500)
    adopt: str | None = None
    rank_by: Literal["mape", "rmse"] = "mape"
    survey_stock: str | None = None

    # Returns at age
    ensemble: Literal["dynamic", "static"] = "dynamic"
    age_table_unit: Literal["fish", "thousands", "millions"] = "fish"
    main_age_share: float = Field(0.02, ge=0, le=0.1)
    run_model: str | None = None
    weight_years: int = Field(40, ge=3, le=1000)
    cycle_years: int | None = Field(None, ge=2, le=10)
    adopt_by_age: dict[str, str] = Field(default_factory=dict)

    @field_validator("models")
    @classmethod
    def _names_differ(cls, models: tuple[Model, ...]) -> tuple[Model, ...]:
        taken = {ENSEMBLE, *NAIVE}
        for model in models:
            if model.name in taken:
                raise ValueError(f'the name "{model.name}" is already taken')
            taken.add(model.name)
        return models

    @field_validator("category_breaks")
    @classmethod
    def _breaks_rise(cls, breaks: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if breaks and list(breaks) != sorted(set(breaks)):
            raise ValueError("should be four rising numbers")
        return breaks

    @property
    def is_static(self) -> bool:
        """Only the static ensemble has a model for each age to adopt."""
        return self.ensemble == "static" or bool(self.adopt_by_age)

    @property
    def zero_at_age_is_missing(self) -> bool:
        """To the dynamic ensemble a zero is a count of no fish, unless the settings deny it."""
        is_stated = "zero_is_missing" in self.model_fields_set
        return self.zero_is_missing and (is_stated or self.is_static)


class ForecastSettings(StockSettings, Settings):
    interval: float = Field(0.8, gt=0, lt=1)
    as_of: int | None = Field(None, ge=1000, le=2999)
    survey: str | None = None  # a survey's data folder, from this one

    # Several stocks
    stocks: dict[str, StockSettings] = Field(default_factory=dict)
    subtotals: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    not_in_total: tuple[str, ...] = ()

    # Return coefficients
    stock_share: float = Field(1.0, gt=0, le=1)
    pink_correction: bool = False

    # Regressions
    year: str | None = None
    response: str | None = None
    label: str | None = None  # the response in words
    unit: str | None = None
    survey_lag: int = Field(1, ge=0, le=10)

    # Returns at age
    age_table: str | None = None
    spawner_table: str | None = None
    years_ahead: int = Field(2, ge=1, le=MOST_YEARS_AHEAD)

    @field_serializer("stocks")
    def _as_given(self, stocks: dict[str, StockSettings]) -> dict[str, dict]:
        """What a stock does not set is the region's, and not the default."""
        return {name: own.model_dump(exclude_unset=True) for name, own in stocks.items()}

    def of_stock(self, stock: str, alone: bool = False) -> Self:
        """With a stock's own settings laid over them. The total's goal is not its parts'."""
        changes = {} if alone or stock == TOTAL else {"goal": None, "category_breaks": None}
        for name, own in self.stocks.items():
            if fold(name) == fold(stock):
                changes |= {key: getattr(own, key) for key in own.model_fields_set}
        return self.model_copy(update=changes)
