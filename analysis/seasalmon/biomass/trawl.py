"""The trawl survey's tables: the catch of each tow, and the fish measured."""

from typing import Any

import numpy as np
import pandas as pd

from seasalmon.biomass.settings import BiomassSettings
from seasalmon.core.text import count, span
from seasalmon.tables import YEAR, Column, Folder, Suspect, Table
from seasalmon.tables.schema import EFFORT_HEADING, OCEAN_AGE

AREA = Column(
    "area_swept_km2",
    "positive",
    optional=True,
    missing=True,
    usual_factor=10,
    aliases=("area_km2", "swept_area_km2", "tow_area_km2"),
)
EFFORT = Suspect(
    rf"{EFFORT_HEADING}|\b(area|swept|duration|distance)\b",
    "a tow's effort",
    AREA.name,
    "If the tows differ in size, give the area that each swept as area_swept_km2",
)
COUNTS = Suspect(
    r"\b(freq|count|tally)|^(n|no|numbers?|fish|total)( (of )?fish| measured)?$",
    "a number of fish",
    "count",
    refuse=True,
)
TOWS = Table(
    "tows",
    (YEAR, Column("tow", "label", aliases=("haul",)), Column("catch", "count", missing=True), AREA),
    key=("year", "tow"),
    suspects=(EFFORT,),
)
LENGTHS = Table(
    "lengths",
    (
        YEAR,
        Column("tow", "label", optional=True, aliases=("haul",)),
        OCEAN_AGE,
        Column("length_mm", "positive"),
        Column("count", "count", maximum=1e7),
    ),
    key=("year", "tow", "ocean_age", "length_mm"),
)


def read_lengths(folder: Folder, settings: BiomassSettings) -> pd.DataFrame:
    """Counts by length class; or, with no column of counts, a row for each fish."""
    *columns, counts = LENGTHS.columns
    if counts.is_in(folder.header(LENGTHS.name, LENGTHS.headings)):
        return folder.table(LENGTHS)
    fish = folder.table(Table(LENGTHS.name, tuple(columns), suspects=(COUNTS,), open_ended=True))
    folder.notice("The lengths have no column count, so each row was taken as one fish.")
    first, _, width = settings.length_classes
    classes = np.floor((fish["length_mm"] - first) / width + 0.5)
    return fish.assign(length_mm=first + classes * width, count=1)


def counted_tows(folder: Folder, tows: pd.DataFrame) -> pd.DataFrame:
    """The tows with a catch on record."""
    folder.notice_rows(TOWS.name, tows["catch"].isna(), "a tow with a blank catch was left out.")
    tows = tows.dropna(subset="catch")
    if AREA.name in tows:
        remedy = "Give it, or leave the catch blank too, so that the tow is left out"
        blank = tows[tows[AREA.name].isna()]
        folder.refuse_rows(TOWS.name, blank, "the tow has no area swept", remedy, AREA.name)
        if (tows["catch"] % 1 > 0).any():
            folder.caution(
                "Some catches are not whole fish. If they are already per unit of area, give the "
                "fish caught instead, since each catch is divided by the area that its tow swept."
            )
    return tows


def for_these_tows(
    folder: Folder, settings: BiomassSettings, tows: pd.DataFrame
) -> BiomassSettings:
    """The settings, with those that the tows decide filled in."""
    empty, stand_in = tows.index[tows["catch"] == 0], settings.zero_catch
    suited = "negative_binomial" if len(empty) and not stand_in else "lognormal"
    decided: dict[str, Any] = {"catch_model": settings.catch_model or suited}
    if len(empty) and decided["catch_model"] == "negative_binomial":
        folder.notice(
            f"{count(len(empty), 'tow')} caught nothing. Catches are taken as negative binomial, "
            "so catchability refers to the mean catch."
        )
    elif len(empty) and stand_in:
        folder.notice(f"Empty tows ({len(empty)}) count as {stand_in:g} fish each.")
        folder.caution(
            "Catchability, and through it the totals, can depend on the catch assumed for an "
            "empty tow. Delete zero_catch to fit true zeros."
        )
    elif len(empty):
        remedy = 'Set catch_model = "negative_binomial" in settings.toml'
        folder.problem(TOWS.name, "a lognormal catch cannot be 0", remedy, empty[0], "catch")
    if AREA.name in tows:
        decided["tow_area_km2"] = float(tows[AREA.name].mean())
        if "tow_area_km2" in settings.model_fields_set:
            folder.notice("Each tow's own area swept is used, and not the setting tow_area_km2.")
    return settings.model_copy(update=decided)


def of_surveyed_ages(
    folder: Folder, settings: BiomassSettings, lengths: pd.DataFrame, oldest: int
) -> pd.DataFrame:
    """The measured fish of the ages that the survey is said to meet."""
    ages = set(settings.survey_ages or lengths["ocean_age"])
    if too_old := [age for age in ages if age >= oldest]:
        fault = (
            f"fish of ocean age {span(too_old)} would return older than the oldest returns, "
            f"which are of ocean age {oldest}"
        )
        remedy = (
            "Check that these are ocean ages, and freshwater_age if the returns are by total age. "
            "Add any older returns. If the fish were maturing, leave them out with "
            f"survey_ages = {sorted(ages - set(too_old))}"
        )
        row = min(lengths.index[lengths["ocean_age"].isin(too_old)], default=None)
        folder.problem(LENGTHS.name, fault, remedy, row, "ocean_age")
    if len(lengths) and not lengths["ocean_age"].isin(ages).any():
        fault = f"the measured fish are of ocean age {span(lengths['ocean_age'])}"
        folder.problem(LENGTHS.name, f"{fault}, all outside survey_ages", "Correct that setting")
        return lengths
    if len(others := lengths[~lengths["ocean_age"].isin(ages)]):
        folder.caution(
            f"Measured fish of ocean age {span(others['ocean_age'])} are outside survey_ages, and "
            "were left out. If the tows' catches include such fish, catchability is overestimated."
        )
    if settings.survey_ages:
        folder.notice(f"The totals cover only the ages that the survey can meet: {span(ages)}.")
    return lengths.drop(others.index)


def check_lengths(
    folder: Folder, settings: BiomassSettings, lengths: pd.DataFrame, tows: pd.DataFrame
) -> None:
    first, last, width = settings.length_classes
    on_grid = np.isclose(lengths["length_mm"].to_numpy()[:, None], settings.length_mm).any(axis=1)
    classes = f"{first:g}, {first + width:g} ... {last:g} mm"
    fault = "{length_mm:g} is not a midpoint of the length classes " + classes
    remedy = "Label each class by its midpoint, and set length_classes = [first, last, width]"
    folder.refuse_rows(LENGTHS.name, lengths[~on_grid], fault, remedy, "length_mm")
    caught = tows[tows["catch"] > 0]  # a year of empty tows has no fish to measure
    for schema, own, other in ((LENGTHS, lengths, caught), (TOWS, tows, lengths)):
        if absent := set(other["year"]) - set(own["year"]):
            remedy = "Give each survey year both tows and lengths, or leave it out of both"
            folder.problem(schema.name, f"there is nothing for {span(absent)}", remedy)
    if caught.empty and lengths.empty:
        folder.problem(TOWS.name, "no tow caught a fish", "Add a survey that did")
