"""Length at age, and weight at length: given as tables, or fitted to individual fish."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seasalmon.biomass import model
from seasalmon.biomass.settings import PAPER, BiomassSettings
from seasalmon.core.result import traced
from seasalmon.core.text import interval, percent, span
from seasalmon.tables import YEAR, Column, Folder, Suspect, Table
from seasalmon.tables.schema import OCEAN_AGE, SD_HEADING

LENGTH_AT_AGE = Table(
    "length_at_age",
    (
        Column("year", "year", optional=True),
        OCEAN_AGE,
        Column("mean_mm", "positive"),
        Column("sd_mm", "positive"),
        Column("mean_sd_mm", optional=True, minimum=0, aliases=("se_mm", "mean_se_mm")),
    ),
    key=("year", "ocean_age"),
    suspects=(Suspect(SD_HEADING, "the standard error of a mean length", "mean_sd_mm"),),
)
LENGTH_WEIGHT = Table(
    "length_weight",
    (YEAR, Column("intercept", minimum=-30, maximum=0), Column("slope", minimum=1, maximum=5)),
    key=("year",),
)
FISH = Table("fish", (YEAR, Column("length_mm", "positive"), Column("weight_g", "positive")))
LEAST_COVERAGE = 0.99  # of each age's lengths, by the length classes
CONDITION_RANGE = (0.5, 2.5)  # 100 g / cm^3: any salmon lies within it, and a wrong unit does not
USUAL_CONDITION, USUAL_CONDITION_RATIO = (0.75, 1.6), 1.25  # the ratio is to other years'
LEAST_LENGTHS_A_YEAR = 3
OUTLIER_SDS = 5


def by_year_and_age(
    table: pd.DataFrame, years: Sequence[int], ages: Sequence[int], column: str
) -> np.ndarray:
    """A column as an array (year, age), NaN where absent. A table without years serves them all."""
    given = {(getattr(r, "year", 0), r.ocean_age): getattr(r, column) for r in table.itertuples()}
    years = years if "year" in table else [0] * len(years)
    return np.array([[given.get((year, age), np.nan) for age in ages] for year in years])


@dataclass(frozen=True)
class Sizes:
    length_at_age: pd.DataFrame  # ocean_age, mean_mm, sd_mm, and perhaps year
    length_weight: pd.DataFrame  # year, intercept, slope
    fish: pd.DataFrame | None = None
    tests: pd.DataFrame | None = None  # of the fit to those fish

    @property
    def prior_sd_column(self) -> str:
        """Without its own column, a mean's SD is that of the fish, as in the paper's Table 2."""
        return "mean_sd_mm" if "mean_sd_mm" in self.length_at_age else "sd_mm"

    def at_age(self, years: Sequence[int], ages: Sequence[int], column: str) -> np.ndarray:
        """A column of length at age (year, age); NaN where it is not given."""
        return by_year_and_age(self.length_at_age, years, ages, column)

    def length_shares(
        self, years: Sequence[int], ages: Sequence[int], settings: BiomassSettings
    ) -> np.ndarray:
        mean, sd = self.at_age(years, ages, "mean_mm"), self.at_age(years, ages, "sd_mm")
        return model.length_shares(settings.length_mm, settings.length_classes[2], mean, sd)

    def weight_g(self, years: Sequence[int], length_mm: np.ndarray) -> np.ndarray:
        lines = self.length_weight.set_index("year").reindex(years)
        return model.weight_g(length_mm, lines["intercept"].to_numpy(), lines["slope"].to_numpy())


def fit_length_weight(fish: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, pd.Series]:
    """Eq. 6 with a common slope: the lines, the tests, and each fish's residual in SDs.

    The intercepts include half the residual variance, so that they give mean weight. Without it,
    as in the paper, they give the median and biomass is a little low.
    """
    from statsmodels.regression.linear_model import OLS

    log_length, log_weight = (np.log(fish[name].to_numpy()) for name in ("length_mm", "weight_g"))
    years, counts = np.unique(fish["year"], return_counts=True)
    in_year = (fish["year"].to_numpy()[:, None] == years).astype(float)
    common = OLS(log_weight, np.column_stack([in_year, log_length])).fit()
    intercepts, slope = common.params[:-1] + common.scale / 2, common.params[-1]
    lines = pd.DataFrame({"year": years, "intercept": intercepts, "slope": slope})
    lines = lines.assign(slope_se=common.bse[-1], fish=counts)
    comparisons = {}
    if len(years) > 1:
        separate = OLS(log_weight, np.column_stack([in_year, in_year * log_length[:, None]])).fit()
        single = OLS(log_weight, np.column_stack([np.ones(len(fish)), log_length])).fit()
        comparisons = {"Equal slopes": (separate, common), "Equal intercepts": (common, single)}
    residuals = pd.Series(common.resid / np.sqrt(common.scale), fish.index)
    return lines, length_weight_tests(comparisons), residuals


@traced("fish")
def length_weight_tests(comparisons: dict[str, tuple]) -> pd.DataFrame:
    """Analysis of covariance: an F test of each hypothesis, from its fuller and simpler fits."""
    rows = [
        (hypothesis, *fuller.compare_f_test(simpler), fuller.df_resid)
        for hypothesis, (fuller, simpler) in comparisons.items()
    ]
    return pd.DataFrame(rows, columns=["hypothesis", "f", "p_value", "df", "residual_df"])


def read(folder: Folder, settings: BiomassSettings) -> Sizes:
    def given_or_papers(schema: Table, given_otherwise: bool = False) -> pd.DataFrame:
        if folder.has(schema.name):
            return folder.table(schema)
        papers = pd.DataFrame(PAPER[schema.name])
        return papers if settings.is_papers_stock and not given_otherwise else papers[:0]

    length_at_age = given_or_papers(LENGTH_AT_AGE)
    length_weight = given_or_papers(LENGTH_WEIGHT, folder.has(FISH.name))
    fish = folder.optional(FISH)
    if fish is None or not folder.is_sound(LENGTH_WEIGHT.name, FISH.name):
        return Sizes(length_at_age, length_weight)
    twice = length_weight[length_weight["year"].isin(fish["year"])]
    fault = "{year} also has individual fish, from which this line would be fitted"
    remedy = "Give each year in only one of the two tables"
    folder.refuse_rows(LENGTH_WEIGHT.name, twice, fault, remedy, "year")
    lengths = fish.groupby("year")["length_mm"].nunique()
    if few := lengths.index[lengths < LEAST_LENGTHS_A_YEAR].tolist():
        fault = f"{span(few)} has fewer than {LEAST_LENGTHS_A_YEAR} different lengths"
        folder.problem(FISH.name, fault, "Add fish, or leave them out and give length_weight")
        return Sizes(length_at_age, length_weight)
    lines, tests, residuals = fit_length_weight(fish)
    text = f"the weight is over {OUTLIER_SDS} SDs from the line for its length"
    folder.notice_rows(FISH.name, residuals.abs() > OUTLIER_SDS, f"{text}. It was kept; check it.")
    both = pd.concat([length_weight, lines]).sort_values("year") if len(length_weight) else lines
    return Sizes(length_at_age, both, fish, tests)


def check(
    folder: Folder, settings: BiomassSettings, sizes: Sizes, years: list[int], ages: list[int]
) -> None:
    """Every year and age needs a length and a weight, in the right units."""

    def lacks(name: str, preposition: str, what: str, remedy: str) -> None:
        if folder.has(name):
            folder.problem(name, f"there is no row for {what}", "Add it")
        else:
            case = f"{settings.stock} {preposition} {what}"
            fault = f"the source study's chum salmon values do not cover {case}"
            folder.problem(f"{name}.csv", fault, f"Add this file, with {remedy}")

    mean_mm, typical_mm = sizes.at_age(years, ages, "mean_mm"), np.median(settings.length_mm)
    coverage = sizes.length_shares(years, ages, settings).sum(axis=2).min(axis=0)
    if (unknown := np.isnan(mean_mm)).any():
        what = f"ocean age {span(np.compress(unknown.any(axis=0), ages))}"
        if "year" in sizes.length_at_age:
            what += f" in {span(np.compress(unknown.any(axis=1), years))}"
        lacks(LENGTH_AT_AGE.name, "at", what, "the columns ocean_age, mean_mm and sd_mm")
    elif coverage.min() < LEAST_COVERAGE:
        fault = (
            f"length_classes hold only {percent(coverage.min(), 1)} of the lengths expected at "
            f"ocean age {ages[coverage.argmin()]}, so the rest would be given no weight"
        )
        folder.problem("settings", fault, "Check the unit of length at age, or widen the classes")
    else:
        typical_mm = mean_mm.mean().round()

    weight_g = pd.Series(sizes.weight_g(years, np.array([typical_mm]))[:, 0], years)
    if weight_g.isna().any():
        remedy = "the columns year, intercept and slope, or fish.csv: year, length_mm, weight_g"
        lacks(LENGTH_WEIGHT.name, "in", span(weight_g.index[weight_g.isna()]), remedy)
    _check_condition(folder, sizes, weight_g.dropna(), typical_mm)


def _check_condition(folder: Folder, sizes: Sizes, weight_g: pd.Series, length_mm: float) -> None:
    """A slip of 0.7 in an intercept doubles the biomass, and no other table would show it."""
    factors = 100 * weight_g / (length_mm / 10) ** 3
    usual = factors.between(*USUAL_CONDITION)
    for year, factor in factors.items():
        ratio = factor / factors[usual].drop(year, errors="ignore").median()
        lines = sizes.length_weight
        name, row = LENGTH_WEIGHT.name, lines.index[lines["year"] == year][0]
        if sizes.fish is not None and year in set(sizes.fish["year"]):
            name, row = FISH.name, sizes.fish.index[sizes.fish["year"] == year][0]
        fault = (
            f"in {year} a fish of {length_mm:g} mm would weigh {weight_g[year]:,.4g} g, a "
            f"condition factor of {factor:.3g} (salmon are usually {interval(*USUAL_CONDITION, 2)})"
        )
        remedy = "Check the values: they must be for grams, millimetres and natural logarithms"
        if not CONDITION_RANGE[0] <= factor <= CONDITION_RANGE[1]:
            folder.problem(name, fault, remedy, row)
        elif not usual[year]:
            folder.caution(f"{folder.where(name, [row])}: {fault}. {remedy}.")
        elif abs(np.log(ratio)) > np.log(USUAL_CONDITION_RATIO):
            other = f"which is {ratio:.2f} times that of the other years"
            folder.caution(f"{folder.where(name, [row])}: {fault}, {other}. {remedy}.")
