"""Returns at age, from a wide brood or return table, a long table, or ForecastR's layout."""

import itertools
import re
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from seasalmon.core.text import count, listing, span
from seasalmon.forecast.inputs import stocks
from seasalmon.forecast.inputs.series import refuse_codes
from seasalmon.forecast.inputs.stocks import heading
from seasalmon.forecast.model import Age
from seasalmon.forecast.settings import FISH_IN, ForecastSettings
from seasalmon.forecast.siblings import ALL_AGES, RECENT_YEARS, total_age
from seasalmon.forecast.terms import negligible
from seasalmon.tables import Column, Folder, Table, fold
from seasalmon.tables.cells import is_european, is_total, whole_age
from seasalmon.tables.faults import advice
from seasalmon.tables.schema import AGE_HEADING, Suspect
from seasalmon.tables.units import split_unit

RETURN_YEARS = ("return_year", "run_year", "return_yr", "run_yr", "ret_year", "ret_yr")
BROOD_YEARS = ("brood_year", "brood_yr", "brood")
YEARS = (*RETURN_YEARS, *BROOD_YEARS, "year")
AGES = ("european_age", "euro_age", "euro", "age", "age_class", "age_group", "total_age")
FRESHWATER_AGES = ("freshwater_age", "fw_age", "fwa", "fw_winters", "stream_age")
OCEAN_AGES = ("ocean_age", "o_age", "sw_age", "saltwater_age", "marine_age", "mar_winters")
COUNTS = ("returns_by_age_class", "returns", "return", "ret", "run", "fish", "count", "recruits")
SPAWNERS = ("spawners", "escapement", "total_spawners", "total_spawners_brood_year")
FORECASTR = ("Terminal_Run", "Escapement", "Production")
COVARIATE = re.compile("(?i)^(cov|pred)_")
SMALLEST_RUN_FISH = 50  # a fractional run below this must be in other units
MOST_TIMES_ANY_OTHER_RUN = 20
_LIKE_AN_AGE = rf"{AGE_HEADING}|\b\d \d$|^(nan?|n a|inf\w*)$"
SKIPPED_AGE = Suspect(_LIKE_AN_AGE, "an age", advice="If it is, head it as 1.2 or age_4")


@dataclass(frozen=True)
class AgeTable:
    name: str
    returns: pd.DataFrame  # fish, by return year and age; NaN where not observed
    covariates: dict[str, pd.DataFrame] = field(default_factory=dict)  # by age, a row a year
    quantity: str = "run"
    subject: str = ""
    spawners: pd.Series | None = None  # by brood year, in any unit
    beside: tuple[str, ...] = ()  # the other tables that it draws on

    @property
    def title(self) -> str:
        return f"{self.quantity.capitalize()}, all ages"


def _may_be_european(text: str) -> bool:
    """As a heading, 1.0 is the age of a coho jack."""
    return is_european(text) or (whole_age(text) is not None and bool(re.search("[.,]", text)))


def layout(top: list[list[str]]) -> tuple[list[str], str] | None:
    """The header and layout of returns at age with these first rows; None for any other table."""
    for header in top:
        if not heading(header, YEARS):
            continue
        if heading(header, tuple(f"Average_{kind}" for kind in FORECASTR)):
            return header, "forecastr"
        in_two = heading(header, FRESHWATER_AGES) and heading(header, OCEAN_AGES)
        if (heading(header, AGES) or in_two) and heading(header, COUNTS):
            return header, "long"
        whole = [h for h in header if whole_age(h) is not None and "ocean" not in h.lower()]
        fewest = 1 if heading(header, BROOD_YEARS) else 2  # pink salmon have one age
        if max(len(whole), sum(map(_may_be_european, header))) >= fewest:
            return header, "wide"
    return None


def read_age_table(
    folder: Folder, name: str, top: list[list[str]], settings: ForecastSettings
) -> AgeTable | None:
    """The table's first or only stock; None after a fault."""
    return next(iter(read_stocks(folder, name, top, settings).values()), None)


def read_stocks(
    folder: Folder, name: str, top: list[list[str]], settings: ForecastSettings, label: str = ""
) -> dict[str, AgeTable]:
    """Each stock's returns. A table that names no stock holds the stock `label`."""
    found = layout(top)
    if found is None:
        if seen := listing(filter(None, folder.header(name)), "", most=30):
            names = advice(name, "columns", {"brood_year": "...", "age_12": "..."})
            remedy = f"Say which are brood_year or return_year and each age, as with {names}"
            folder.problem(name, f"these are not returns at age (the headings are {seen})", remedy)
        return {}
    header, kind = found
    if kind == "forecastr":
        rows = _forecastr(folder, name, header)
    else:
        rows = _by_age(folder, name, header, is_wide=kind == "wide")
    if rows.empty or not folder.is_sound(name):
        return {}
    refuse_codes(folder, name, rows.filter(regex="(?i)^cov_"))
    tables = {}
    for stock, part in stocks.split(rows, label).items():
        unit = _fish_in_unit(name, rows.attrs["column"], settings.of_stock(stock))
        if len(largest := part.groupby("year")["fish"].sum().nlargest(8)) == 8:
            limits = (0, MOST_TIMES_ANY_OTHER_RUN * largest.iloc[1])
            folder.check_range(name, part["fish"], limits, "the return of one age")
        by_age = part.groupby(["year", "age"])
        fish = unit * by_age["fish"].sum(min_count=1).unstack().loc[: settings.as_of]
        extras = part.filter(regex=COVARIATE).groupby([part["age"], part["year"]]).first()
        tables[stock] = AgeTable(
            name,
            _observed(folder, name, fish, stock),
            {age: extras.loc[age] for age in fish if extras.shape[1]},
            rows.attrs.get("quantity", "run"),
            rows.attrs.get("subject") or stock,
            _spawners(folder, name, part, rows.attrs.get("names_brood", False)),
        )
    return tables


def _fish_in_unit(name: str, column: str, settings: ForecastSettings) -> float:
    """age_table_unit serves only where neither the heading nor [tables] gives the unit."""
    if unit := split_unit(column)[1]:
        return unit.size
    return 1.0 if stocks.has_unit(settings, name, column) else FISH_IN[settings.age_table_unit]


def _by_age(folder: Folder, name: str, header: list[str], is_wide: bool) -> pd.DataFrame:
    """Rows of stock, year of return, age and fish, with what the headings say in `attrs`."""
    year = heading(header, YEARS) or ""
    clue = fold(name if fold(year) == "year" else year)
    by_brood, by_return = "brood" in clue, "return" in clue or bool(heading([year], RETURN_YEARS))
    say = advice(name, "columns", {"brood_year": year})
    remedy = f"If it is the brood's, write {say}; if not, put return_year there"
    if by_brood == (by_return or "run" in clue):
        folder.problem(name, "the year could be of brood or of return", remedy, None, year)
        return pd.DataFrame()
    if not (by_brood or by_return):  # "run" may be part of the stock's name, as in Fall run Chinook
        folder.caution(f'The year of {name} was taken as that of return, from "run". {remedy}.')
    value = heading([] if is_wide else header, COUNTS) or "returns_at_age"
    age_columns, spawners = _age_columns(folder, name, header, is_wide), heading(header, SPAWNERS)
    extras = filter(None, [spawners, *filter(COVARIATE.match, header)])
    values = [Column(value, "count", missing=True), *(Column(c, missing=True) for c in extras)]
    schema = stocks.schema(name, header, [Column(year, "year"), *age_columns], values)
    if is_wide:
        table = folder.table(replace(schema, wide=("age", value), suspects=(SKIPPED_AGE,)))
        _check_wide(folder, name, header, table[value])
    else:
        table = folder.table(schema)
    ages = table[age_columns[0].name].astype(str)
    if len(age_columns) == 2:
        ages += "." + table[age_columns[1].name].astype(str)
    _check_ages(folder, name, ages, by_brood and any(re.fullmatch(r"[.,]\d", h) for h in header))
    return_year = table[year] + (ages.map(total_age).astype(int) if by_brood else 0)
    rows = table.rename(columns={value: "fish", spawners: "spawners"})
    rows = rows.assign(year=return_year, age=ages)
    folder.keep(name, table.assign(**{value: _less_zeros_to_come(rows)}), schema.key)
    rows.attrs = {"column": value, "names_brood": by_brood or "brood" in fold(spawners)}
    return rows


def _age_columns(folder: Folder, name: str, header: list[str], is_wide: bool) -> list[Column]:
    """The kind ocean_age reads any whole age; here it may be the total age."""
    if is_wide:
        has_whole = any(whole_age(text) is not None for text in header)
        european = sum(map(_may_be_european, header)) > 1 or not has_whole
        return [Column("age", "age" if european else "ocean_age")]
    freshwater, ocean = heading(header, FRESHWATER_AGES), heading(header, OCEAN_AGES)
    if freshwater and ocean:
        return [Column(text, "integer", minimum=0, maximum=9) for text in (freshwater, ocean)]
    age = Column(heading(header, AGES) or "", "age")
    european = any(map(is_european, set(folder.cells(name, age, header))))
    return [age if european else replace(age, kind="ocean_age")]


def _check_ages(folder: Folder, name: str, ages: pd.Series, lack_freshwater: bool) -> None:
    if ages.empty:
        return
    if "." not in ages.iloc[0]:
        folder.notice(f"The ages of {name} were read as total ages: years from brood to return.")
        if ages.astype(int).min() < 2:
            fault = "no salmon returns at a total age below 2, so these may be ocean ages"
            folder.problem(name, fault, "Give European ages, as 1.2, or total ages")
    elif all(age.freshwater > age.ocean for age in map(Age.of, ages.unique())):
        remedy = "Write European ages: 4 sub 2 is 1.2"
        folder.problem(name, "the ages look like Gilbert-Rich ages", remedy)
    elif lack_freshwater:
        folder.notice(f"Ages such as .2 in {name} were read as 0.2: three years from the brood.")


def _check_wide(folder: Folder, name: str, header: list[str], fish: pd.Series) -> None:
    """An age may have lost its heading; a column of totals shows up one skipped or mistyped."""
    for place, (text, after) in enumerate(itertools.pairwise(header[1:]), 2):
        if not text and (is_european(after) or whole_age(after) is not None):
            folder.caution(f"Column {place} of {name} has no heading. If it is an age, name it.")
    unused = folder.unused(name)
    if total := heading(list(unused), ("total", "total_returns", "total_run", "recruits")):
        stated = pd.to_numeric(unused[total], errors="coerce")
        gap = (fish.groupby(level=0).sum() - stated).abs()
        differs = gap / stated.where(stated > 0) > 0.05
        text = f'the ages differ from the column "{total}" by over 5%'
        folder.caution_rows(name, differs, f"{text}. The ages were used; check them.")


def _spawners(folder: Folder, name: str, rows: pd.DataFrame, names_brood: bool) -> pd.Series | None:
    """A column that has one value for each brood, or else for each year of spawning."""
    if "spawners" not in rows or not (rows["spawners"] > 0).any():
        return None
    doubt = "could be a run's own or its parents'"  # with one age, the values cannot tell
    if names_brood or rows["age"].nunique() > 1:
        doubt = "differ within a year"
        for years in (rows["year"] - rows["age"].map(total_age).astype(int), rows["year"]):
            by_year = rows["spawners"].groupby(years)
            if by_year.nunique().max() == 1:
                return by_year.first()
    folder.caution(
        f"The spawners of {name} {doubt}, and were not used. Give them in spawners.csv instead."
    )
    return None


def _less_zeros_to_come(rows: pd.DataFrame) -> pd.Series:
    """Zeros after the last run are blanks, so an update counts what fills them as new data."""
    counted = rows["year"].where(~negligible(rows["fish"]) & rows["fish"].notna())
    last_run = counted.groupby(stocks.names(rows).to_numpy()).transform("max")
    return rows["fish"].mask(rows["year"] > last_run)


def _forecastr(folder: Folder, name: str, header: list[str]) -> pd.DataFrame:
    """As `_by_age`, with the quantity counted and its subject in `attrs`."""
    extras = [*filter(COVARIATE.match, header)]
    texts = ("Stock_Name", "Stock_Species", "Stock_Abundance", "Age_Class", "stock")
    optional = partial(Column, optional=True, missing=True, default=np.nan)
    columns = (
        Column("Run_Year", "year"),
        *(optional(c, "year") for c in ("Brood_Year", "Forecasting_Year")),
        *(optional(c, "text") for c in texts),
        *(optional(f"Average_{kind}", "count") for kind in FORECASTR),
        *(Column(c, missing=True) for c in extras),
        optional("spawners", default=None),
    )
    table = folder.table(Table(name, columns, parts_only=False))
    named = [k for k in FORECASTR if fold(k) in map(fold, table["Stock_Abundance"])]
    counted = [kind for kind in named or FORECASTR if table[f"Average_{kind}"].any()]
    if len(counted) != 1:
        fault = "the quantity to forecast is not clear"
        remedy = "Write Terminal Run, Escapement or Production, and fill its Average_ column"
        if len(table):
            folder.problem(name, fault, remedy, None, "Stock_Abundance")
        return pd.DataFrame()
    stock = table["Stock_Name" if table["Stock_Name"].nunique() > 1 else "stock"]
    table["stock"] = stock.ffill().bfill()  # ForecastR names a stock in its first row only
    labels = ["stock"] if stock.any() else []
    column = f"Average_{counted[0]}"
    table = table.rename(columns={column: "fish", "Run_Year": "year"})
    rows = pd.concat(_forecastr_ages(folder, name, part) for part in stocks.split(table).values())
    groups = rows.reset_index(names="row").groupby([*labels, "year", "age"])
    summed = groups.first().filter(["row", *extras, "spawners"])
    summed["fish"] = groups["fish"].sum().where(groups["fish"].count() == groups.size())
    summed = summed.reset_index().set_index("row")
    summed["fish"] = _less_zeros_to_come(summed)
    stated, last = table["Forecasting_Year"].max(), summed.query("fish > 0")["year"].max()
    if abs(stated - last - 1) > 0:
        folder.notice(f"Forecasting_Year is {stated:.0f}, but the returns end in {last:.0f}.")
    said = [*table["Stock_Name"].dropna()[:1], *table["Stock_Species"].dropna()[:1]]
    summed = folder.keep(name, summed, (*labels, "year", "age"))
    summed.attrs = {"column": column, "quantity": counted[0].replace("_", " ").lower()}
    summed.attrs["subject"] = "" if labels else " ".join(said)
    return summed


def _forecastr_ages(folder: Folder, name: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows to add up, with the column `age`. Total rows count only if they stand alone."""
    totals = rows["Age_Class"].map(is_total)
    if (totals | rows["Age_Class"].isna()).all():
        rows = rows.assign(age=ALL_AGES)
    else:
        if totals.any():
            folder.notice(f"The Total rows of {name} were left out; the ages were added instead.")
        refuse = partial(folder.refuse_rows, name, column="Age_Class")
        rows = rows.assign(age=rows["Age_Class"].map(whole_age).astype(float))[~totals]
        refuse(rows[rows["age"].isna()], "this is no total age", "Write a whole number")
        gap = (rows["year"] - rows["Brood_Year"] - rows["age"]).abs()
        refuse(rows[gap > 0], "the age is not Run_Year less Brood_Year", "Correct one of them")
        rows = rows.dropna(subset="age").astype({"age": int}).astype({"age": str})
    _check_repeats(folder, name, rows.dropna(subset="fish"))
    return rows


def _check_repeats(folder: Folder, name: str, rows: pd.DataFrame) -> None:
    """Several rows for a total age are its European ages, if every year has as many."""
    for age, part in rows.groupby("age"):
        sizes = part.groupby("year")["fish"].transform("size")
        usual = sizes.mode().min()
        counted = part[part["fish"] > 0]
        is_copied = counted.duplicated(["year", "fish"], keep=False).mean() > 0.9
        if usual > 1 and is_copied:
            fault = f"the rows of age {age} are there twice"
            folder.problem(name, fault, "Delete the copies", counted.index[-1], "Age_Class")
        elif (sizes != usual).any():
            row = sizes.index[sizes != usual][-1]
            fault = (
                f"age {age} has {count(sizes[row], 'row')} in {part.loc[row, 'year']}, "
                f"but {usual} in other years"
            )
            folder.problem(name, fault, "Give each year the same rows", row, "Age_Class")
        elif usual > 1:
            folder.notice(f"{name} has several rows a year for one total age; they were added up.")


def _observed(folder: Folder, name: str, fish: pd.DataFrame, stock: str) -> pd.DataFrame:
    """Fractions of a fish become zero. A year with no fish, or yet to end, becomes unobserved."""
    fish = fish.dropna(how="all").rename_axis(index=None, columns=None)
    totals, whose = fish.sum(axis=1), stock or name
    empty = negligible(totals)
    if totals[~empty].median() < SMALLEST_RUN_FISH and (totals[~empty] % 1 > 1e-3).any():
        fault = f"a usual run of {totals[~empty].median():.3g} cannot be in fish"
        where = f', under [stocks."{stock}"] if it is this stock alone' if stock else ""
        remedy = f'If these are returns, set age_table_unit = "thousands" or "millions"{where}'
        folder.problem(name, fault, remedy)
    if empty.any() and not empty.all():
        years = span(fish.index[empty])
        folder.notice(f"{whose} has no fish returning in {years}; taken as not observed.")
    fish = fish[~empty]
    if ((fish > 0) & (fish < 0.5)).any(axis=None):
        folder.notice("Returns of less than half a fish were read as zero.")
    fish = fish.mask(fish < 0.5, 0.0)
    usual = fish.div(fish.sum(axis=1), axis=0).iloc[-RECENT_YEARS:-1].mean()
    if len(fish) > 5 and not fish.iloc[-1][usual >= 0.1].any():
        folder.notice(f"{whose} has only rare ages in {fish.index[-1]}, so that year is forecast.")
        fish = fish.iloc[:-1]
    return fish.dropna(axis=1, how="all")
