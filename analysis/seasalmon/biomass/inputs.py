"""What the biomass method reads, and how its tables must fit together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.biomass import broods, composition, model, sizes
from seasalmon.biomass import returns as returns_table
from seasalmon.biomass.composition import Composition
from seasalmon.biomass.returns import MOST_MILLIONS, RETURNS
from seasalmon.biomass.settings import BiomassSettings, check_settings, check_stock, with_defaults
from seasalmon.biomass.sizes import Sizes
from seasalmon.core.record import Record
from seasalmon.core.text import count, number, span
from seasalmon.tables import YEAR, Column, Folder, FolderLike, Suspect, Table, fold
from seasalmon.tables.schema import EFFORT_HEADING, OCEAN_AGE

LEAST_FISH_MISSED = 5  # expected at ages never seen: chance would explain it less than 1 in 100
MOST_EXCUSED_MORTALITY = 0.5  # per year: a steeper prior must not explain away such ages
STRAY_SHARE = 0.1  # of the fish expected: an older age seen so seldom is not one that is met
LEAST_FISH_FOR_A_MEAN = 20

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
RELEASES = Table(
    "releases",
    (Column("brood_year", "year"), Column("releases_millions", "positive", maximum=MOST_MILLIONS)),
    key=("brood_year",),
)
NEKTON = Table(
    "nekton",
    (
        Column("group", "label"),
        Column("region", "label"),
        Column("first_year", "year"),
        Column("last_year", "year"),
        Column("low_kt", "positive"),
        Column("high_kt", "positive"),
        Column("source", "text", optional=True, missing=True),
    ),
    key=("group", "region", "first_year"),
)


@dataclass(frozen=True)
class Inputs:
    record: Record
    settings: BiomassSettings
    years: list[int]  # the surveys assessed
    ages: list[int]  # those that the survey can meet, and so those in the totals
    returns: pd.DataFrame
    tows: pd.DataFrame
    lengths: pd.DataFrame
    composition: Composition
    sizes: Sizes
    releases: pd.DataFrame | None
    nekton: pd.DataFrame | None

    @property
    def mortality_ages(self) -> list[int]:
        """Every age through which the surveyed fish pass before their last return."""
        return list(range(self.ages[0], self.returns["ocean_age"].max()))

    @property
    def surveyed(self) -> list[int]:
        """The places of `ages` among `mortality_ages`."""
        return [age - self.ages[0] for age in self.ages]


def load(folder: FolderLike, **settings: Any) -> Inputs:
    """Read and check a data folder. Keywords override its settings.toml."""
    folder = Folder.of(folder, settings)
    chosen = folder.settings(BiomassSettings)
    tows, lengths = folder.table(TOWS), _read_lengths(folder, chosen)
    returns, freshwater_age = returns_table.read(folder, chosen, tows["year"].min())
    shares, size = composition.read(folder, chosen), sizes.read(folder, chosen)
    releases, nekton = folder.optional(RELEASES), folder.optional(NEKTON)
    folder.stop_at_faults()  # with rows missing, the comparisons below would report false faults

    tows, oldest = _counted_tows(folder, tows), int(returns["ocean_age"].max())
    suited = "estimated" if "mean_sd_mm" in size.length_at_age else "given"
    decided = {"mean_length": chosen.mean_length or suited, "freshwater_age": freshwater_age}
    chosen = chosen.model_copy(update=decided | _decided_by_tows(folder, chosen, tows))
    check_stock(folder, chosen, shares.stocks)
    lengths = _of_surveyed_ages(folder, chosen, lengths[lengths["count"] > 0], oldest)
    _check_lengths(folder, chosen, lengths, tows)
    if not folder.is_sound():
        folder.stop_at_faults()

    ages = sorted(set(chosen.survey_ages or range(lengths["ocean_age"].min(), oldest)))
    years = _years_to_assess(folder, returns, tows, ages, sorted(set(lengths["ocean_age"])))
    inputs = Inputs(
        Record(), chosen, years, ages, returns, tows, lengths, shares, size, releases, nekton
    )
    if years and _sees_every_age(folder, inputs) and fold(shares.stocks[0]) == fold(chosen.stock):
        composition.check(folder, chosen, shares, years, ages)
        sizes.check(folder, chosen, size, years, ages)
        _check_mean_lengths(folder, size, lengths)
        check_settings(folder, chosen, years, inputs.mortality_ages)
    return replace(inputs, record=with_defaults(folder.done(), chosen))


def countable_years(returns: pd.DataFrame, years: list[int], ages: list[int]) -> list[int]:
    """The survey years in which fish of every age can be counted back from their returns."""
    table = broods.brood_table(returns)
    return [year for year in years if all(broods.can_count_back(table, year, a) for a in ages)]


def _read_lengths(folder: Folder, settings: BiomassSettings) -> pd.DataFrame:
    """Counts by length class; or, with no column of counts, a row for each fish."""
    *columns, counts = LENGTHS.columns
    if counts.is_in(folder.header(LENGTHS.name, LENGTHS.headings)):
        return folder.table(LENGTHS)
    fish = folder.table(Table(LENGTHS.name, tuple(columns), suspects=(COUNTS,), open_ended=True))
    folder.notice("The lengths have no column count, so each row was taken as one fish.")
    first, _, width = settings.length_classes
    place = ((fish["length_mm"] - first) / width + 0.5).round(6)
    # Lengths in whole cm often lie on a boundary. All put above it, they would raise the mean.
    is_second = fish.groupby(["year", "ocean_age", "length_mm"]).cumcount() % 2 == 1
    classes = np.floor(place).mask(is_second & (place > 0), np.ceil(place) - 1)
    return fish.assign(length_mm=first + classes * width, count=1)


def _counted_tows(folder: Folder, tows: pd.DataFrame) -> pd.DataFrame:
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


def _decided_by_tows(folder: Folder, settings: BiomassSettings, tows: pd.DataFrame) -> dict:
    """The settings that depend on empty tows, and on areas swept."""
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
    return decided


def _of_surveyed_ages(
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


def _check_lengths(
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


def _check_mean_lengths(folder: Folder, size: Sizes, lengths: pd.DataFrame) -> None:
    """Weight goes as the cube of length, so a slip here matters more than any other."""
    table, fish = size.length_at_age, lengths.assign(mm=lengths["length_mm"] * lengths["count"])
    key = [name for name in ("year", "ocean_age") if name in table]
    sums = table.join(fish.groupby(key)[["mm", "count"]].sum(), on=key)
    measured_mm = (sums["mm"] / sums["count"]).where(sums["count"] >= LEAST_FISH_FOR_A_MEAN)
    if folder.has(sizes.LENGTH_AT_AGE.name):
        what = "the mean length, as a multiple of that of the measured fish of that age,"
        folder.check_range("length_at_age", table["mean_mm"] / measured_mm, (0.8, 1.2), what)


def _years_to_assess(
    folder: Folder, returns: pd.DataFrame, tows: pd.DataFrame, ages: list[int], seen: list[int]
) -> list[int]:
    surveyed = sorted(set(tows["year"].tolist()))
    years = countable_years(returns, surveyed, ages)
    reason = f"returns of {span(returns['year'])} do not reach every age surveyed in"
    if not years:
        remedy = "Add the later returns of every brood surveyed"
        if countable_years(returns, surveyed, seen):
            remedy = f"Set survey_ages = {seen} if the survey can meet no other age. Or: {remedy}"
        folder.problem(RETURNS.name, f"{reason} {span(surveyed)}", remedy)
    elif left_out := set(surveyed) - set(years):
        folder.notice(f"The {reason} {span(left_out)}, which is therefore not assessed.")
    if (early := returns.query("ocean_age <= @ages[0] and returns_millions > 0")).size:
        folder.notice(
            f"Fish that return at ocean age {span(early['ocean_age'])} have left before the "
            "youngest age surveyed. They are not in the totals, and count as early mortality."
        )
    return years


def _sees_every_age(folder: Folder, inputs: Inputs) -> bool:
    """Ages that the survey cannot meet would count as zero catches, and distort mortality."""
    settings, years, ages, lengths = inputs.settings, inputs.years, inputs.ages, inputs.lengths
    fish = lengths.pivot_table("count", "year", "ocean_age", "sum")
    fish = fish.reindex(index=years, columns=ages).fillna(0).to_numpy()
    later = broods.later_returns(broods.brood_table(inputs.returns), years, inputs.mortality_ages)
    means = [[settings.mortality_prior_at(age)[0]] for age in inputs.mortality_ages]
    mortality = np.minimum(means, MOST_EXCUSED_MORTALITY)
    at_sea = model.reference_abundance(later, mortality)[:, inputs.surveyed, 0]
    for y, a in np.argwhere((at_sea == 0) & (fish > 0)):
        fault = f"fish of ocean age {ages[a]} were caught in {years[y]}, but none has returned"
        remedy = "Correct the returns or the ages, or leave out these rows if the fish are very few"
        row = lengths.query(f"year == {years[y]} and ocean_age == {ages[a]}").index[0]
        folder.problem(LENGTHS.name, fault, remedy, row, "ocean_age")
    if barren := np.compress(~at_sea.any(axis=1) & ~fish.any(axis=1), years).tolist():
        fault = f"no fish at sea in {span(barren)} has returned, so there is none to count back"
        folder.problem(TOWS.name, fault, "Correct the returns, or leave out those years' tows")
    expected = fish.sum(axis=1) @ (at_sea / (at_sea.sum(axis=1, keepdims=True) + 1e-300))
    seen = fish.any(axis=0)
    if (missed := expected[~seen].sum()) >= LEAST_FISH_MISSED:
        fault = (
            f"no fish of ocean age {span(np.compress(~seen, ages))} was measured, though the "
            f"returns imply about {number(missed)}"
        )
        older = np.arange(len(ages)) > fish.sum(axis=0).argmax()
        strays = older & (fish.sum(axis=0) < STRAY_SHARE * expected)
        met = np.compress(seen & ~strays, ages).tolist()
        remedy = f"If the survey cannot meet those ages, set survey_ages = {met} in settings.toml"
        if inputs.returns["ocean_age"].min() >= 3:
            remedy = (
                'If the returns are by total age, set returns_age = "total" and freshwater_age '
                f"(now {settings.freshwater_age}), and head brood years brood_year. {remedy}"
            )
        folder.problem(LENGTHS.name, fault, remedy)
    return bool(missed < LEAST_FISH_MISSED)
