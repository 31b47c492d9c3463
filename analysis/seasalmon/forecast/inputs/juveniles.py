"""The inputs of a forecast by return coefficients."""

import itertools
import re
from dataclasses import dataclass

import pandas as pd

from seasalmon.core.text import listing, span
from seasalmon.forecast.inputs.ages import AgeTable
from seasalmon.forecast.model import Age, AgeShare
from seasalmon.forecast.settings import ForecastSettings
from seasalmon.forecast.siblings import implausible_zeros
from seasalmon.forecast.terms import negligible
from seasalmon.tables import Column, Folder, Table, parse_age
from seasalmon.tables.cells import BadCell

YEAR = Column("year", "year", aliases=("survey_year",))
FRESHWATER_AGE = Column("freshwater_age", "integer", minimum=0, maximum=9)
WHOLE_SURVEY = "The juveniles were taken to be of this stock alone (stock_share is not set)."
COHORT = ["year", "freshwater_age"]
JUVENILES = Table(
    "juveniles",
    (YEAR, FRESHWATER_AGE, Column("juveniles_millions", missing=True, minimum=0, maximum=1e5)),
    key=tuple(COHORT),
)
JUVENILE_AGES = Table(
    "juvenile_ages",
    (YEAR, FRESHWATER_AGE, Column("share", "share")),
    key=tuple(COHORT),
    shares="share",
    shares_within=("year",),
)
COEFFICIENTS = Table(
    "coefficients", (Column("age", "age"), Column("return_coefficient", "positive")), key=("age",)
)
AGE_SHARES = Table(
    "age_shares",
    (
        Column("first_year", "year"),
        Column("last_year", "year"),
        Column("ages", "text"),
        Column("share", "share", minimum=1e-6),
    ),
    key=("first_year", "ages"),
)
RUNS = Table(
    "runs",
    (
        Column("return_year", "year", aliases=("year",)),
        Column("run_millions", missing=True, minimum=0, maximum=1e4),
    ),
    key=("return_year",),
)
PINK = Table(
    "pink",
    (
        Column("survey_year", "year"),
        Column("forecast_millions", "positive"),
        Column("actual_millions", "positive", missing=True),
    ),
    key=("survey_year",),
)
TABLES = (JUVENILES, JUVENILE_AGES, COEFFICIENTS, AGE_SHARES, RUNS, PINK)


@dataclass(frozen=True)
class Juveniles:
    """All in millions of fish."""

    surveyed: pd.Series  # by survey year and freshwater age
    coefficients: dict[str, float] | None  # None: estimate them from `returns`
    returns: pd.DataFrame | None  # by return year and age
    shares: list[AgeShare] | None  # None: estimate them from `returns`
    runs: pd.Series  # by return year; may be empty
    pink: pd.DataFrame | None
    rests_on: tuple[str, ...]


def read_juveniles(
    folder: Folder, survey: pd.Series | None, age_table: AgeTable | None, settings: ForecastSettings
) -> Juveniles | None:
    """None after a fault. The age table is used only if no coefficients are given."""
    rests_on = [table.name for table in TABLES] + ["settings"]
    if folder.has("juvenile_ages") and not folder.has("juveniles"):
        surveyed = _from_survey(folder, survey, settings)
        rests_on.append("survey")
    else:
        surveyed = folder.table(JUVENILES).set_index(COHORT)["juveniles_millions"]
    coefficients = returns = None
    if folder.has("coefficients"):
        coefficients = _coefficients(folder)
    elif age_table and all("." in age for age in age_table.returns):
        uncounted = implausible_zeros(age_table.returns) & settings.zero_at_age_is_missing
        returns = age_table.returns.mask(uncounted) / 1e6
        rests_on.append(age_table.name)
    elif not folder.problems:
        remedy = "Add it, or a brood or return table with European ages to estimate them from"
        folder.problem("coefficients.csv", "the file is missing", remedy)
    shares = _shares(folder) if returns is None or folder.has("age_shares") else None
    pink = folder.table(PINK) if settings.pink_correction else folder.optional(PINK)
    runs = _runs(folder) if folder.has("runs") else pd.Series(dtype=float, index=pd.RangeIndex(0))
    if folder.problems:
        return None
    if settings.as_of is not None:
        surveyed, runs = surveyed.sort_index().loc[: settings.as_of], runs.loc[: settings.as_of]
        pink = None if pink is None else pink[pink["survey_year"] < settings.as_of]
    has_share = "survey" in rests_on and survey is not None and survey.name == "stock_abundance"
    if not has_share and "stock_share" not in settings.model_fields_set:
        folder.notice(WHOLE_SURVEY)
    surveyed = _without_empty_surveys(folder, surveyed.sort_index())
    return Juveniles(surveyed, coefficients, returns, shares, runs, pink, tuple(rests_on))


def _from_survey(folder: Folder, survey: pd.Series | None, settings: ForecastSettings) -> pd.Series:
    shares = folder.table(JUVENILE_AGES).set_index(COHORT)["share"]
    if survey is None:
        remedy = 'Name its folder, as survey = "../survey"'
        folder.problem("settings", "juvenile_ages has no survey to divide", remedy)
        return shares
    if survey.name == "stock_abundance" and settings.stock_share != 1:
        fault = "the survey has a stock share already, so stock_share would apply it twice"
        folder.problem("settings", fault, "Keep one of them")
    years = shares.index.get_level_values(0)
    if len(survey) and (unmatched := set(years) ^ set(survey.index)):
        folder.notice(f"Left out for want of a survey or of juvenile ages: {span(unmatched)}.")
    return (shares * survey.reindex(years).to_numpy()).dropna()


def _coefficients(folder: Folder) -> dict[str, float]:
    table = folder.table(COEFFICIENTS)
    for row in table.itertuples():
        if row.return_coefficient > 1:  # possible, where the juveniles are only an index
            folder.notice(f"The coefficient of age {row.age} is above 1. Is it a percentage?")
        if Age.of(row.age).ocean == 0:
            fault = f"age {row.age} would return in the year of its survey"
            folder.problem("coefficients", fault, "Write ages as 2.3", row.Index, "age")
    return dict(zip(table["age"], table["return_coefficient"], strict=True))


def _shares(folder: Folder) -> list[AgeShare]:
    shares = {}
    for row in folder.table(AGE_SHARES).itertuples():
        try:
            ages = frozenset(parse_age(age.strip()) for age in re.split(r"[+;]", row.ages))
        except BadCell as bad:
            folder.problem("age_shares", bad.fault, "Write ages as 2.2+3.2", row.Index, "ages")
            continue
        if row.last_year < row.first_year:
            fault = "the period ends before it starts"
            folder.problem("age_shares", fault, "Correct it", row.Index, "last_year")
        shares[row.Index] = AgeShare(row.first_year, row.last_year, ages, row.share)
    for (first, one), (second, other) in itertools.combinations(shares.items(), 2):
        if max(one.first_year, other.first_year) > min(one.last_year, other.last_year):
            continue
        if one.ages == other.ages:
            fault = f"the period overlaps that of row {first}, for the same ages"
            folder.problem("age_shares", fault, "Give each year one share", second, "first_year")
        elif one.ages.isdisjoint(other.ages) and one.share + other.share > 1.02:
            ages = one.ages | other.ages
            fault = f"with row {first}, ages {listing(sorted(ages))} exceed the run"
            folder.problem("age_shares", fault, "Correct the shares", second, "share")
    return list(shares.values())


def _runs(folder: Folder) -> pd.Series:
    runs = folder.table(RUNS).set_index("return_year")["run_millions"].dropna().sort_index()
    if (zero := negligible(runs)).any():
        folder.notice(f"The run is zero in {span(runs.index[zero])}; taken as not observed.")
    return runs[~zero]


def _without_empty_surveys(folder: Folder, surveyed: pd.Series) -> pd.Series:
    if len(blank := surveyed.index[surveyed.isna()].get_level_values(0)):
        folder.notice(f"Juveniles of an age are blank in {span(blank)}; taken as not surveyed.")
    surveyed = surveyed.dropna()
    totals = surveyed.groupby(level=0).sum()
    empty = totals.index[negligible(totals)]
    if len(empty):
        folder.notice(f"There are no juveniles in {span(empty)}; taken as not surveyed.")
    if len(empty) == len(totals):
        remedy = "Fill them in, or set a later as_of"
        folder.problem("juveniles", "no year has any juveniles", remedy)
    return surveyed[~surveyed.index.get_level_values(0).isin(empty)]
