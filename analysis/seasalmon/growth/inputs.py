"""What the growth assessment reads, checked as a whole."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.record import Record
from seasalmon.core.result import Result
from seasalmon.core.text import listing, span
from seasalmon.fields.folder import NETCDF, reported
from seasalmon.fields.grid import Box
from seasalmon.fields.warming import check_ranges, regional_warming
from seasalmon.growth import coverage, forcing, grids, ocean, parameters, schemas
from seasalmon.growth.ocean import Ecosystem, Series, Supply
from seasalmon.growth.schemas import FISH, PLANKTON, POPULATION, Settings
from seasalmon.growth.stock import PLAIN_YEAR, Stock, day_of_year
from seasalmon.tables import Folder, FolderLike

SCENARIO = ["scenario", "period"]  # the columns that name one


@dataclass(frozen=True)
class Inputs:
    record: Record
    settings: Settings
    stock: Stock
    stages: pd.DataFrame
    constants: pd.DataFrame
    regions: list[str]
    temperature: Series
    prey: Supply
    census_ages_days: list[int]
    complete_classes: list[int]  # those that the forcing carries to the last census
    compared: tuple[int, ...]  # two year classes, or none
    baseline_years: tuple[int, int]
    scenarios: pd.DataFrame
    observed: pd.DataFrame
    boxes: dict[str, Box] = field(default_factory=dict)  # the regions' bounds, if all are known
    grid: dict[str, str] = field(default_factory=dict)  # how gridded prey was read
    gridded_means: pd.DataFrame | None = None

    @property
    def ecosystem(self) -> Ecosystem | None:
        return self.prey if isinstance(self.prey, Ecosystem) else None

    @property
    def final_age_days(self) -> int:
        return self.census_ages_days[-1]

    @property
    def final_day(self) -> int:
        return self.final_age_days - self.stock.first_age_days

    @cached_property
    def mean_months_c(self) -> np.ndarray:
        return ocean.monthly_means(self.temperature, self.baseline_years)

    def ocean_age(self, age_days: Any) -> Any:
        return self.settings.start_ocean_age + self.stock.calendar(age_days)[0]


def load(folder: FolderLike, **settings: Any) -> Inputs:
    """Read a growth data folder; keyword arguments override its settings.toml.

    A table or NetCDF files named `forcing` give temperature and prey. Without them, NEMURO
    supplies the prey, unless a feeding level takes its place.
    """
    folder = Folder.of(folder, settings)
    chosen = folder.settings(Settings)
    typed = folder.has("forcing")
    gridded = [] if typed else folder.paths("forcing", NETCDF, "forcing*.nc*", optional=True)
    in_boxes = not (typed or gridded) and folder.has(schemas.TEMPERATURE.name)
    series = schemas.TEMPERATURE if in_boxes else schemas.FORCING
    with_nemuro = in_boxes and chosen.feeding_level is None
    stages = parameters.read_stages(folder)
    regions = list(stages.region.unique())
    constants = _read_constants(folder, chosen, with_nemuro)
    habitat = folder.upstream("habitat", chosen.habitat) if chosen.habitat else None
    boxes = grids.read_boxes(folder, regions, needed=bool(gridded or habitat))
    if gridded:
        means, grid = grids.read_means(folder, gridded, boxes, chosen)
        sea = {"forcing": means}
    else:
        means, grid = None, {}
        sea = forcing.read_tables(folder, series, chosen, regions, with_nemuro, stages)
    scenarios, observed = _read_scenarios(folder, regions, habitat, boxes), _read_observed(folder)
    folder.stop_at_faults()

    if chosen.feeding_level is None and "vulnerability" not in folder.tables["stages"][0]:
        folder.notice("The stages give no vulnerability, so all prey is taken to be available.")
    value = dict(zip(constants.parameter, map(float, constants.value), strict=True))
    parameters.check_together(folder, value)
    fish = parameters.build_stock(stages, value, chosen)
    census = _census_ages(folder, chosen, stages, fish)
    temperature, prey = forcing.assemble(folder, sea, chosen, regions, value)
    folder.stop_at_faults()

    covered = coverage.Coverage(folder, fish, regions, temperature, prey)
    covered.check(series.name)
    folder.stop_at_faults()

    complete = [year for year, age in covered.oldest_days.items() if age >= census[-1]]
    compared = _compared(folder, chosen, complete)
    baseline = covered.baseline(chosen.baseline_years, scenarios)
    if len(observed):
        observed = covered.usable_weights(_aged(folder, observed, chosen, fish, census))
    return Inputs(
        record=folder.done(),
        settings=chosen,
        stock=fish,
        stages=stages,
        constants=constants,
        regions=regions,
        temperature=temperature,
        prey=prey,
        census_ages_days=census,
        complete_classes=complete,
        compared=compared,
        baseline_years=baseline,
        scenarios=scenarios,
        observed=observed,
        boxes=boxes,
        grid=grid,
        gridded_means=means,
    )


def _read_constants(folder: Folder, settings: Settings, with_nemuro: bool) -> pd.DataFrame:
    of_fish, of_boxes = FISH | POPULATION, PLANKTON if with_nemuro else {}
    parameters.check_changes(folder, settings.parameters, of_fish | of_boxes)
    tables = [(schemas.PARAMETERS, of_fish), (schemas.PLANKTON_PARAMETERS, of_boxes)]
    read = partial(parameters.read_constants, folder, changes=settings.parameters)
    return pd.concat(read(schema, known) for schema, known in tables if known)


def _read_scenarios(
    folder: Folder, regions: list[str], habitat: Result | None, boxes: dict[str, Box]
) -> pd.DataFrame:
    """The habitat method's scenarios, then those of the table that have other names."""
    columns = [column.name for column in schemas.SCENARIOS.columns]
    table = pd.DataFrame(folder.optional(schemas.SCENARIOS)).reindex(columns=columns)
    table["model"] = table.model.astype("string").fillna("")
    check_ranges(folder, table, table.groupby(SCENARIO).model.transform("nunique") > 1)
    if unused := sorted(set(table.region.dropna()) - set(regions)):
        # A misspelt region would quietly get the warming of the rows that name none.
        tell = folder.caution if table.region.isna().any() else folder.notice
        tell(f"{folder.files['scenarios'].name}: no stage uses {listing(unused)}.")
    cases = warmings(table, regions) if folder.is_sound("scenarios") else {}
    for (*names, level), degrees_c in cases.items():
        months, places = np.nonzero(np.isnan(degrees_c))
        if len(months):
            where = listing(dict.fromkeys(regions[place] for place in places))
            when = f" in month {span(months + 1)}" if len(set(months)) < 12 else ""
            fault = f"{' '.join(filter(None, names))} has no {level} warming for {where}{when}"
            remedy = "Add it, with the stages' names for regions; a blank region or month means all"
            folder.problem("scenarios", fault, remedy)
    if habitat is not None and boxes:
        with reported(folder):
            shared = regional_warming(habitat, boxes).reindex(columns=columns)
            same = table.set_index(SCENARIO).index.isin(shared.set_index(SCENARIO).index)
            if same.any():
                both = listing(table.scenario[same].unique())
                folder.notice(f"For {both}, the habitat method's warming replaces the table's.")
            table = pd.concat([shared, table[~same]]) if (~same).any() else shared
    return table


def warmings(table: pd.DataFrame, regions: list[str]) -> dict[tuple[str, ...], np.ndarray]:
    """°C (month, region) by scenario, period, model and level. A row that names more prevails."""
    found = {}
    for case, rows in table.groupby([*SCENARIO, "model"], sort=False):
        rows = rows.iloc[np.lexsort([rows.month.notna(), rows.region.notna()])]
        for column, level in {"low": "low", "warming": "central", "high": "high"}.items():
            degrees_c = np.full((12, len(regions)), np.nan)
            for region, month, value in rows[["region", "month", column]].itertuples(index=False):
                months = slice(None) if pd.isna(month) else int(month) - 1
                degrees_c[months, [pd.isna(region) or region == name for name in regions]] = value
            if level == "central" or np.isfinite(degrees_c).any():
                found[*case, level] = degrees_c
    return found


def _read_observed(folder: Folder) -> pd.DataFrame:
    table = pd.DataFrame(folder.optional(schemas.OBSERVED))
    if len(table) and "age_days" not in table and "ocean_age" not in table:
        remedy = 'Add a column "age_days" or "ocean_age"'
        folder.problem("observed", "nothing gives the age of the fish", remedy)
    return table


def _census_ages(
    folder: Folder, settings: Settings, stages: pd.DataFrame, fish: Stock
) -> list[int]:
    """The ages on the census date of each year, or else at the end of each stage."""
    if settings.census_month:
        ages = fish.ages_days + 1
        census_day = day_of_year(settings.census_month, settings.census_day)
        ages = ages[fish.calendar(ages)[1] == census_day]
        if len(ages):
            return ages.tolist()
        folder.notice("No stage includes the census date, so weights are given as each stage ends.")
    return (stages.last_age_days + 1).tolist()


def _compared(folder: Folder, settings: Settings, complete: list[int]) -> tuple[int, ...]:
    if settings.compare and set(settings.compare) <= set(complete):
        return settings.compare
    if settings.compare:
        folder.notice(
            "The setting compare was passed over, as it names a year class that the series does "
            f"not carry to the last census. It may name two of {span(complete)}."
        )
    return (complete[0], complete[-1]) if len(complete) > 1 else ()


def _aged(
    folder: Folder, table: pd.DataFrame, settings: Settings, fish: Stock, census: list[int]
) -> pd.DataFrame:
    """The weights with their year classes, and ages in days: an ocean age means its one census."""
    if "age_days" not in table:
        ocean_ages = settings.start_ocean_age + fish.calendar(np.array(census))[0]
        ages = pd.Series(census, ocean_ages)
        twice = ages.index.duplicated(keep=False)
        doubtful = table[table.ocean_age.isin(ocean_ages[twice])]
        remedy = "Set census_month in settings.toml to the month of sampling, or give age_days"
        fault = "ocean age {ocean_age} has more than one census"
        folder.refuse_rows("observed", doubtful, fault, remedy, "ocean_age")
        table = table.assign(age_days=table.ocean_age.map(ages[~twice]))
        folder.notice(
            f"The given weights are taken as of {listing(dict.fromkeys(map(fish.date_at, census)))}"
            f", and the fish to be of ocean age {settings.start_ocean_age} as the stages begin; "
            "the settings census_month and start_ocean_age change this."
        )
    table = table.reindex(columns=["year_class", "year", "age_days", "weight_g"])
    lag = ocean.years_of(fish.days()[0]) - PLAIN_YEAR + fish.calendar(table.age_days)[0]
    implied = table.year - lag
    if len(rows := table.index[(implied - table.year_class).abs() > 0]):
        folder.caution(
            f"{folder.where('observed', rows)}: the year class given is used, but the age and year "
            f"of sampling imply another ({implied[rows[0]]:.0f} in the first). Check them."
        )
    return table.assign(year_class=table.year_class.fillna(implied)).drop(columns="year")
