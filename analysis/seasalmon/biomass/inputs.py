"""What the biomass method reads, and how its tables must fit together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.biomass import broods, composition, model, sizes, trawl
from seasalmon.biomass import returns as returns_table
from seasalmon.biomass.composition import Composition
from seasalmon.biomass.returns import MOST_MILLIONS
from seasalmon.biomass.returns import RETURNS as RETURNS
from seasalmon.biomass.settings import PAPER, PAPER_FILE, PARTICULAR, BiomassSettings
from seasalmon.biomass.sizes import Sizes
from seasalmon.biomass.trawl import LENGTHS, TOWS
from seasalmon.core.record import Record, Source
from seasalmon.core.text import listing, number, span
from seasalmon.tables import Column, Folder, FolderLike, Table, fold

MOST_VALUES = 50_000_000  # years x ages x draws
LEAST_FISH_MISSED = 5  # expected at ages never seen: chance would explain it less than 1 in 100
MOST_EXCUSED_MORTALITY = 0.5  # per year: a steeper prior must not explain away such ages
STRAY_SHARE = 0.1  # of the fish expected: an older age seen so seldom is not one that is met
LEAST_FISH_FOR_A_MEAN = 20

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
    tows, lengths = folder.table(TOWS), trawl.read_lengths(folder, chosen)
    returns = returns_table.read(folder, chosen, tows["year"].min())
    shares, size = composition.read(folder, chosen), sizes.read(folder, chosen)
    releases, nekton = folder.optional(RELEASES), folder.optional(NEKTON)
    folder.stop_at_faults()  # with rows missing, the comparisons below would report false faults

    tows, oldest = trawl.counted_tows(folder, tows), int(returns["ocean_age"].max())
    suited = "estimated" if "mean_sd_mm" in size.length_at_age else "given"
    chosen = chosen.model_copy(update={"mean_length": chosen.mean_length or suited})
    chosen = trawl.for_these_tows(folder, chosen, tows)
    _check_stock(folder, chosen, shares.stocks)
    lengths = trawl.of_surveyed_ages(folder, chosen, lengths[lengths["count"] > 0], oldest)
    trawl.check_lengths(folder, chosen, lengths, tows)
    if not folder.is_sound():
        folder.done()

    ages = sorted(set(chosen.survey_ages or range(lengths["ocean_age"].min(), oldest)))
    years = _years_to_assess(folder, returns, tows, ages, sorted(set(lengths["ocean_age"])))
    inputs = Inputs(
        Record(), chosen, years, ages, returns, tows, lengths, shares, size, releases, nekton
    )
    if years and _sees_every_age(folder, inputs) and fold(shares.stocks[0]) == fold(chosen.stock):
        composition.check(folder, chosen, shares, years, ages)
        sizes.check(folder, chosen, size, years, ages)
        _check_mean_lengths(folder, size, lengths)
        _check_settings(folder, chosen, years, inputs.mortality_ages)
    return replace(inputs, record=_with_defaults(folder.done(), chosen, size))


def countable_years(returns: pd.DataFrame, years: list[int], ages: list[int]) -> list[int]:
    """The survey years in which fish of every age can be counted back from their returns."""
    table = broods.brood_table(returns)
    return [year for year in years if all(broods.can_count_back(table, year, a) for a in ages)]


def _with_defaults(record: Record, settings: BiomassSettings, size: Sizes) -> Record:
    """Where the source study's values stand in, they go on record as an assumed input."""
    given = {*settings.model_fields_set, *(source.name for source in record.sources)}
    wanted = [*PARTICULAR, "length_at_age"]
    if size.fish is None:
        wanted.append("length_weight")
    if not (taken := [name for name in wanted if name not in given]):
        return record
    text = (
        "Not given, so assumed to be as for the chum salmon of Fukuwaka et al. (2010): "
        f"{listing(taken)}."
    )
    defaults = Source("defaults", f"{PAPER_FILE.name} (built in)", "", "assumed", text)
    return replace(record, sources=[*record.sources, defaults], notices=[*record.notices, text])


def _check_stock(folder: Folder, settings: BiomassSettings, stocks: list[str]) -> None:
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


def _check_settings(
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
