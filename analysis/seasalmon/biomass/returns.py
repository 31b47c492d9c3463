"""The reference stock's returns, by year of return or by brood, as rows of year and ocean age."""

from dataclasses import replace

import pandas as pd

from seasalmon.biomass.settings import BiomassSettings
from seasalmon.core.text import listing, number, span
from seasalmon.tables import Column, Folder, Table, fold
from seasalmon.tables.cells import is_european
from seasalmon.tables.schema import OCEAN_AGE
from seasalmon.tables.units import UNITS

MOST_MILLIONS = 10_000  # more than all the salmon there are, so a count of fish or of thousands
PLAUSIBLE_MILLIONS, PLAUSIBLE_LEAD = 300, 5  # of one age in one year; and over the next largest
YEAR = Column("year", "year", aliases=("return_year", "run_year"))
BROOD = Column("brood_year", "year", aliases=("brood", "brood_yr"))
TOTAL_AGE = Column("total_age", "ocean_age", aliases=("age",))
EUROPEAN_AGE = Column("age", "age", aliases=("ocean_age", "age_class"))
FISH = Column("returns_millions", minimum=0, aliases=("recruits_millions", "run_millions"))
KEY = ("year", "ocean_age")
RETURNS = Table("returns", (YEAR, OCEAN_AGE, FISH), KEY, wide=("ocean_age", FISH.name))
HEADINGS = [*RETURNS.headings, BROOD.name, TOTAL_AGE.name]


def read(folder: Folder, settings: BiomassSettings, first_survey: int) -> tuple[pd.DataFrame, int]:
    """Year, ocean_age and returns_millions by row of the file; and the stock's freshwater age."""
    header = folder.header(RETURNS.name, HEADINGS)
    by_brood = BROOD.is_in(header) and not YEAR.is_in(header)
    when, age = BROOD if by_brood else YEAR, _age_column(folder, settings, header, by_brood)
    fish = replace(FISH, missing=by_brood, bare_unit=settings.returns_unit or "fish")
    key, wide = (when.name, age.name), (age.name, fish.name)
    table = folder.table(Table(RETURNS.name, (when, age, fish), key, wide=wide))
    if folder.is_sound(RETURNS.name) and table[FISH.name].isna().all():
        folder.problem(RETURNS.name, "every return is blank", "Add the data")
    if not folder.is_sound(RETURNS.name):
        return table, settings.freshwater_age
    if not fish.is_in(header):
        table[FISH.name] *= _wide_factor(folder, settings, table[FISH.name].max(), by_brood)
    if age is EUROPEAN_AGE:
        table["freshwater"], table["ocean_age"] = (table["age"].str[i].astype(int) for i in (0, 2))
    else:
        table["freshwater"] = settings.freshwater_age
    if age is TOTAL_AGE:
        table["ocean_age"] = table["total_age"] - 1 - settings.freshwater_age
        folder.notice(
            "The returns' ages were read as total ages. Ocean age is taken as total age less "
            f"{1 + settings.freshwater_age}, since freshwater_age is {settings.freshwater_age}."
        )
    if by_brood:
        table["year"] = table["brood_year"] + 1 + table["freshwater"] + table["ocean_age"]
    _check(folder, table, when.name, age.name)
    returns = _without_empty_years(folder, _by_ocean_age(table, by_brood), first_survey)
    if unseen := set(table["ocean_age"]) - set(returns["ocean_age"]):
        fault = f"no return at ocean age {span(unseen)} is on record, so none can be projected"
        remedy = "Add earlier broods. Leave that age out only if next to no fish return at it"
        folder.problem(RETURNS.name, fault, remedy)
    return folder.keep(RETURNS.name, returns, KEY), _freshwater_age(folder, settings, table, age)


def _freshwater_age(
    folder: Folder, settings: BiomassSettings, table: pd.DataFrame, age: Column
) -> int:
    """The setting; or else what European ages say, or 0. It dates a brood's entry to the sea."""
    if "freshwater_age" in settings.model_fields_set:
        return settings.freshwater_age
    winters = int(table.groupby("freshwater")[FISH.name].sum().idxmax())
    is_needed = age is TOTAL_AGE or BROOD.name in table or folder.has("releases")
    if winters:
        folder.notice(f"The returns' commonest freshwater age, {winters}, is taken for each brood.")
    elif is_needed and not (settings.is_papers_stock or age is EUROPEAN_AGE):
        folder.caution(
            "By default freshwater_age is 0, which decides the year in which each brood entered "
            "the sea. Set it to the number of winters that the fry spend in fresh water."
        )
    return winters


def _age_column(
    folder: Folder, settings: BiomassSettings, header: list[str], by_brood: bool
) -> Column:
    """The headings decide, then the setting. Otherwise ages that count from the brood are total."""
    if any(map(is_european, {*header, *folder.cells(RETURNS.name, EUROPEAN_AGE, HEADINGS)})):
        return EUROPEAN_AGE
    for word, column in ("ocean", OCEAN_AGE), ("total", TOTAL_AGE):
        if any(fold(heading).startswith(f"{word}age") for heading in header):
            return column
    if settings.returns_age:
        return TOTAL_AGE if settings.returns_age == "total" else OCEAN_AGE
    cells = (folder.cells(RETURNS.name, column, HEADINGS) for column in (YEAR, BROOD, TOTAL_AGE))
    years, broods, ages = (pd.to_numeric(pd.Series(column), "coerce") for column in cells)
    return TOTAL_AGE if by_brood or (years - broods).eq(ages).mean() > 0.5 else OCEAN_AGE


def _wide_factor(folder: Folder, settings: BiomassSettings, most: float, by_brood: bool) -> float:
    """To millions, for a table with a column for each age, whose headings name no unit."""
    unit = settings.returns_unit or ("fish" if by_brood else "millions")
    if by_brood and not settings.returns_unit and most <= MOST_MILLIONS:
        fault = f"the returns reach only {most:,g}, so their unit is in doubt"
        remedy = 'Set returns_unit = "fish", "thousands" or "millions" in settings.toml'
        folder.problem(RETURNS.name, fault, remedy)
    elif unit != "millions":
        folder.notice(f"The returns were read as {unit}.")
    return UNITS[unit].size / UNITS["millions"].size


def _check(folder: Folder, table: pd.DataFrame, when: str, age: str) -> None:
    """A gap counted as no fish would lower every younger age of that brood."""
    name, millions = RETURNS.name, table[FISH.name].dropna()
    if millions.max() > MOST_MILLIONS:
        fault = f"{number(millions.max())} is above the most that could be millions of fish"
        remedy = (
            'Give the unit: set returns_unit = "fish" or "thousands" in settings.toml, or head a '
            "single column returns_fish or returns_thousands. If the years are brood years, head "
            'them brood_year; if the ages are total ages, set returns_age = "total"'
        )
        folder.problem(name, fault, remedy, millions.idxmax())
    elif len(sizes := millions[millions > 0].nlargest(3)) == 3:
        limits = 0, min(PLAUSIBLE_MILLIONS, PLAUSIBLE_LEAD * sizes.iloc[1])
        folder.check_range(name, millions, limits, "the return of one age, in millions,")
    if table["ocean_age"].min() < 0:
        fault = f"total age {table[age].min()} is too young for the freshwater_age set"
        folder.problem(name, fault, 'Lower freshwater_age, or set returns_age = "ocean"')
    if gaps := set(range(table[when].min(), table[when].max())) - set(table[when]):
        folder.problem(name, f"there are no returns for {span(gaps)}", "Add every year")
    if gaps := set(range(*table["ocean_age"].agg(["min", "max"]))) - set(table["ocean_age"]):
        fault = f"there are no returns at ocean age {span(gaps)}"
        folder.problem(name, fault, "Add that age, with 0 if no fish returned")
    wide = table.pivot(index=when, columns=age, values=FISH.name)
    years_later = (table["year"] - table[when]).groupby(table[age].to_numpy()).first()
    first, last = table.dropna()["year"].agg(["min", "max"])
    for year, row in wide.iterrows():
        if len(absent := row.index[row.isna() & (year + years_later).between(first, last)]):
            fault = f"{year} has no row for {age.replace('_', ' ')} {listing(absent)}, or a blank"
            folder.problem(name, fault, "Add it, with 0 if no fish returned")


def _by_ocean_age(table: pd.DataFrame, by_brood: bool) -> pd.DataFrame:
    """Freshwater ages are summed, for the years of sea entry that have them all."""
    if by_brood:
        first = table["brood_year"].min() + 1 + table["freshwater"].max()
        last = table["brood_year"].max() + 1 + table["freshwater"].min()
        table = table[(table["year"] - table["ocean_age"]).between(first, last)].dropna()
    sums = table.groupby([*KEY])[FISH.name].transform("sum").to_numpy()
    return table[[*KEY]].assign(returns_millions=sums).drop_duplicates(KEY)


def _without_empty_years(folder: Folder, returns: pd.DataFrame, first_survey: int) -> pd.DataFrame:
    """Zeros typed for a run still to come would end its broods early, and lower every total."""
    fish = returns.groupby("year")[FISH.name].sum()
    empty = fish.index[(fish == 0) & (fish.index > first_survey)]
    # With one age at return, as in pink salmon, every other year may truly have no fish.
    if returns.loc[returns[FISH.name] > 0, "ocean_age"].nunique() > 1:
        to_come = empty[empty > fish.index[fish > 0].max()]
        for years, meaning in (empty.difference(to_come), "no fish"), (to_come, "not known"):
            if len(years):
                text = f"The returns of {span(years)} are 0 at every age; taken as {meaning}."
                folder.notice(text)
        returns = returns[~returns["year"].isin(to_come)]
    return returns
