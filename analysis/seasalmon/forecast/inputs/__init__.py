"""A forecast folder holds any of: juveniles, a series with a row a year, and returns at age."""

import filecmp
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from seasalmon.core import methods
from seasalmon.core.errors import InputError, Problem
from seasalmon.core.record import Record
from seasalmon.core.text import listing
from seasalmon.forecast.inputs import ages, beside, stocks
from seasalmon.forecast.inputs.ages import AgeTable, layout
from seasalmon.forecast.inputs.juveniles import TABLES, Juveniles, read_juveniles
from seasalmon.forecast.inputs.series import Series, read_series_by_stock
from seasalmon.forecast.inputs.stocks import Region
from seasalmon.forecast.settings import TOTAL, ForecastSettings
from seasalmon.tables import Folder, FolderLike, fold
from seasalmon.tables.cells import is_total
from seasalmon.tables.faults import advice
from seasalmon.tables.finder import TABLE_ENDINGS, are_versions

AGE_TABLE_NAMES = ("brood", "returns_at_age")
JUVENILE_NAMES = ("juveniles", "juvenile_ages", "coefficients")
EXAMPLES = ({"juveniles", "coefficients", "age_shares", "runs", "pink"}, {"series"}, {"brood"})
Headers = dict[str, list[str]]  # of each table, by its name
SETTINGS_OF = {
    "juveniles": {"stock_share", "pink_correction"},
    "series": {"response", "models", "adopt", "label", "unit", "rank_by", "category_breaks"},
    "returns at age": {"age_table_unit", "main_age_share", "years_ahead", "adopt_by_age"}
    | {"ensemble", "run_model", "weight_years", "cycle_years", "spawner_table"},
}
NOT_RETURNS = re.compile(r"(?i)length|weight|share|propor|percent|comp|sample|spawner|escapement")
SPAWNER_FILE = re.compile(r"(?i)spawners?|escapements?")
NOT_A_NAME = re.compile(r"(?i)(?<![^\W_])(brood|returns?|runs?|table|data|at|by|age)(?![^\W_])|_")


@dataclass(frozen=True)
class Inputs:
    """A series or an age table of several stocks stands in `regions`, under its field's name."""

    juveniles: Juveniles | None
    series: Series | None
    age_table: AgeTable | None
    settings: ForecastSettings
    record: Record
    regions: dict[str, Region] = field(default_factory=dict)
    official: dict[str, pd.DataFrame] = field(default_factory=dict)  # past forecasts, by stock


def load(folder: FolderLike, **settings: Any) -> Inputs:
    """Read and check a data folder. Keywords override its settings.toml."""
    folder = Folder.of(folder, settings)
    chosen = folder.settings(ForecastSettings)
    has_settings = folder.is_sound("settings")  # without them, the series's columns are unknown
    headers, unreadable = _headers(folder, chosen)
    examples = _examples_left_behind(folder, headers, chosen)
    headers = _without(headers, examples)
    series_names = _series_names(folder, headers, chosen)
    has_juveniles = "juveniles" not in examples and any(map(folder.has, JUVENILE_NAMES))
    rest = _without(headers, series_names)
    age_names = _age_table_names(rest, chosen, alone=len(headers) == 1 and not has_juveniles)
    survey = _survey_millions(folder, chosen, bool(series_names) or folder.has("juvenile_ages"))

    found: dict[str, dict[str, Any]] = {"age_table": _age_tables(folder, age_names, rest, chosen)}
    if series_names and has_settings:
        name = "series" if len(series_names) > 1 else series_names[0]
        folder.stack(name, "stock", series_names)
        found["series"] = read_series_by_stock(folder, name, survey, chosen)
    regions = {kind: _region(folder, its, chosen) for kind, its in found.items() if len(its) > 1}
    single = {kind: next(iter(its.values())) for kind, its in found.items() if len(its) == 1}
    names = [name for its in found.values() for name in its]
    if not regions:
        chosen = _settings_of_one(folder, chosen, next(filter(None, names), ""))
    juveniles, series, age_table = None, single.get("series"), single.get("age_table")
    if has_juveniles:
        its_survey = stocks.survey_of(folder, survey, chosen.survey_stock or "")
        juveniles = read_juveniles(folder, its_survey, age_table, chosen)

    present = dict(zip(SETTINGS_OF, [has_juveniles, series_names, age_names], strict=True))
    _tell_idle_settings(folder, chosen, present)
    if not any(present.values()):
        folder.problems += unreadable or ([_nothing_found(folder, headers)] if has_settings else [])
    folder.stop_at_faults()
    known = [TOTAL, *names, *chosen.subtotals] if regions else [max(names, default="")]
    official = beside.official(folder, known, chosen)
    unused = (p for p in unreadable if Path(p.file) not in folder.files.values())
    folder.notices += [f"Not used: {replace(p, file=Path(p.file).name)}" for p in unused]
    record = folder.done()
    return Inputs(juveniles, series, age_table, chosen, record, regions, official)


def _headers(folder: Folder, settings: ForecastSettings) -> tuple[Headers, list[Problem]]:
    """The header of each table of unknown purpose, and the faults of those that have none."""
    known = {fold(name) for name in (*(table.name for table in TABLES), *beside.OFFICIAL)}
    likely = [*ages.YEARS, *filter(None, [settings.year, settings.response])]
    headers: Headers = {name: [] for name in folder.table_names() if fold(name) not in known}
    unreadable: list[Problem] = []
    for name in headers:
        folder.stack(name, "stock", [name])
        try:
            headers[name] = folder.peek(name, likely)
        except InputError as error:
            unreadable += error.args
    return headers, unreadable


def _without(headers: Headers, names: list[str]) -> Headers:
    return {name: header for name, header in headers.items() if name not in names}


def _nothing_found(folder: Folder, headers: Headers) -> Problem:
    remedy = (
        "Add series.csv (a row a year), a brood, return or ForecastR table, or juveniles.csv "
        "with coefficients.csv and age_shares.csv"
    )
    for name, header in list(headers.items())[:3]:
        remedy += f". {name} has the headings {listing(filter(None, header), most=20)}"
    if headers:
        remedy += (
            f'. If "{name}" is a series, write response = "..." in settings.toml; if it holds '
            f"returns at age, write {advice(name, 'columns', {'brood_year': '...'})}, naming "
            "brood_year or return_year and any age that is not headed as 1.2 or age_4"
        )
    return Problem(str(folder.path), "the folder has no table to forecast from", remedy)


def _settings_of_one(folder: Folder, settings: ForecastSettings, stock: str) -> ForecastSettings:
    if settings.subtotals or settings.not_in_total:
        folder.caution("The settings speak of several stocks, but the tables hold only one.")
    for name in (name for name in settings.stocks if fold(name) != fold(stock)):
        folder.caution(f'[stocks."{name}"] is unused: the one stock is {stock or "not named"}.')
    return settings.of_stock(stock, alone=True)


def _tell_idle_settings(folder: Folder, settings: ForecastSettings, given: dict[str, Any]) -> None:
    for part, keys in SETTINGS_OF.items():
        if not given[part] and (idle := sorted(keys & settings.model_fields_set)):
            folder.notice(f"With no table of {part}, these settings are unused: {listing(idle)}.")
    if settings.as_of is not None:
        folder.notice(f"Returns after {settings.as_of} were hidden, as the settings ask (as_of).")


def _region(folder: Folder, found: dict[str, Any], settings: ForecastSettings) -> Region:
    if totals := list(filter(is_total, found)):
        folder.notice(f"{listing(totals)} was not used: the total is the sum of the stocks.")
    found = {name: data for name, data in found.items() if name not in totals}
    runs = {
        name: data.response if isinstance(data, Series) else data.returns.sum(axis=1)
        for name, data in found.items()
    }
    return stocks.region(folder, found, pd.DataFrame(runs), settings)


def _age_tables(
    folder: Folder, names: list[str], headers: Headers, settings: ForecastSettings
) -> dict[str, AgeTable]:
    """Each stock's returns, from whichever files hold them, with its spawners and covariates."""
    tables: dict[str, AgeTable] = {}
    for name in names:
        label = " ".join(NOT_A_NAME.sub(" ", name).split()).strip("- ") or name
        label, header = label if len(names) > 1 else "", headers.get(name, [])
        for stock, table in ages.read_stocks(folder, name, [header], settings, label).items():
            first = tables.setdefault(stock, table)
            twins = [
                other.name
                for its, other in tables.items()
                if other.name != name
                and (
                    _clash(other, table, its == stock)
                    or (stock == label and are_versions([label, its]))
                )
            ]
            if twins:
                fault = f"{twins[0]} and {name} may be two versions of one table"
                remedy = f'Keep one, or choose with age_table = "{name}"'
                folder.problem("settings", fault, remedy)
            elif first is not table:
                folder.notice(f"{name} repeats the returns of {first.name}; they count once.")
                if first.spawners is None and table.spawners is not None:
                    tables[stock] = replace(first, spawners=table.spawners, beside=(name,))
    if not tables:
        return tables
    if len(counted := sorted({table.quantity for table in tables.values()})) > 1:
        folder.caution(f"The stocks' tables count {listing(counted)}, which a sum of them mixes.")
    others = _without(headers, names)
    for file, whose in _spawner_files(folder, others, list(tables), settings).items():
        own = {stock: tables[stock] for stock in whose}
        tables |= beside.with_spawners(folder, file, others.get(file, []), own)
    if covariates := stocks.heading(list(others), ["covariates"]):
        tables = beside.with_covariates(folder, others[covariates], tables)
    return tables


def _clash(one: AgeTable, other: AgeTable, same_stock: bool) -> bool:
    """Whether one stock has two sets of counts, or two stocks have nearly all the same ones."""
    if one.returns.empty and other.returns.empty:  # as_of is before the stock's first year
        return False
    ratios = (one.returns / other.returns.where(other.returns > 0)).stack().dropna()
    return same_stock != (ratios.between(0.999, 1.001).mean() > 0.9)


def _spawner_files(
    folder: Folder, headers: Headers, names: list[str], settings: ForecastSettings
) -> dict[str, list[str]]:
    """The one file of spawners, or a file named after each stock, with the stocks it serves."""
    if settings.spawner_table is not None:
        return {_named(settings.spawner_table, list(headers)): names}
    found = [n for n, header in headers.items() if SPAWNER_FILE.search(n) and not layout([header])]
    whose = {n: stocks.heading(names, [NOT_A_NAME.sub("", SPAWNER_FILE.sub("", n))]) for n in found}
    if each := {file: [stock] for file, stock in whose.items() if stock}:
        return each
    found.sort(key=lambda name: "female" in name.lower())
    if len(found) > 1:
        folder.notice(
            f'The spawners are those of {found[0]}. For others, set spawner_table = "{found[1]}".'
        )
    return dict.fromkeys(found[:1], names)


def _named(file: str, names: list[str]) -> str:
    name = Path(file).stem if Path(file).suffix.lower() in TABLE_ENDINGS else file
    return stocks.heading(names, [name]) or name


def _examples_left_behind(
    folder: Folder, headers: Headers, settings: ForecastSettings
) -> list[str]:
    """Bundled examples, whole and unchanged, beside a user's own table of another stock."""
    files = [f"{name}.csv" for example in EXAMPLES for name in example]
    same, _, _ = filecmp.cmpfiles(methods.example("forecast"), folder.path, files, shallow=False)
    unchanged = {Path(file).stem for file in same}
    given = {*_with_response(headers, settings), *_with_ages(headers)}
    given |= {name for example in EXAMPLES for name in example if folder.has(name)}
    left = sorted(name for example in EXAMPLES if example <= unchanged for name in example)
    if not (left and given - unchanged):
        return []
    folder.notice(
        f"Delete {listing(f'{name}.csv' for name in left)} from the forecast's data folder: left "
        "from the example, and not used beside tables of your own."
    )
    return left


def _with_response(headers: Headers, settings: ForecastSettings) -> list[str]:
    wanted = fold(settings.response or "")
    return [name for name, header in headers.items() if wanted and wanted in map(fold, header)]


def _with_ages(headers: Headers) -> list[str]:
    return [n for n in headers if fold(n) in map(fold, AGE_TABLE_NAMES) or layout([headers[n]])]


def _series_names(folder: Folder, headers: Headers, settings: ForecastSettings) -> list[str]:
    """`series`; or a file `series_<stock>` for each stock; or the table that has the response."""
    if named := stocks.heading(list(headers), ["series"]):
        return [named]
    each = [name for name in headers if fold(name).startswith("series")]
    if len(each) > 1 and not are_versions(each):
        return each
    found = _with_response(headers, settings)
    if len(found) > 1:
        fault = f'{listing(found)} all have the column "{settings.response}"'
        remedy = f"Name one file, or a file for each stock, with {advice('series', 'file', '...')}"
        folder.problem("settings", fault, remedy)
    return found[:1]


def _age_table_names(headers: Headers, settings: ForecastSettings, alone: bool) -> list[str]:
    """Beside others, a table of lengths, or one with only headings such as Age-1.2, is not one."""
    if settings.age_table is not None:
        return [_named(settings.age_table, list(headers))]
    plain = {
        name: [text for text in header if alone or not text.lower().startswith("age-")]
        for name, header in headers.items()
    }
    found = sorted(_with_ages(plain), key=lambda name: "long" in name.lower())
    return [name for name in found if not NOT_RETURNS.search(name)] or found


def _survey_millions(folder: Folder, settings: ForecastSettings, needed: bool) -> pd.Series | None:
    """The linked survey's abundance by year: the stock's, if the survey has a stock share."""
    if settings.survey is None:
        return None
    if not needed:
        folder.notice("The survey is unused: there is no series, and no table juvenile_ages.")
        return None
    result = folder.upstream("survey", settings.survey)
    if result is None:
        return pd.Series(dtype=float)
    if result.facts.get("unit") == "kg":
        remedy = "Link a survey that counts fish"
        folder.problem("settings", "the linked survey is of weight, not of numbers", remedy)
    table = result.abundance
    table = table.set_index(["stock", "year"] if "stock" in table else "year")
    return table.get("stock_abundance", table["abundance"]).fillna(table["abundance"]) / 1e6
