"""A row a year: the response, and the columns that the models name."""

import difflib
import re
from dataclasses import dataclass, replace

import pandas as pd

from seasalmon.core.text import listing, span
from seasalmon.forecast.inputs import stocks
from seasalmon.forecast.inputs.stocks import heading
from seasalmon.forecast.regression import Regression
from seasalmon.forecast.settings import ForecastSettings, Model
from seasalmon.forecast.skill import ALL_NAIVE, ENSEMBLE, years_between_runs
from seasalmon.forecast.terms import ODD_YEAR, Term, negligible
from seasalmon.tables import Column, Folder, fold
from seasalmon.tables.faults import advice

SURVEY = "survey_millions"
YEAR_NAMES = ("return_year", "run_year", "year")
RESPONSE_NAMES = ("response", "run", "run_millions", "return", "returns", "return_millions")
COMMON_NOUNS = ("run", "return", "returns", "harvest", "catch", "escapement", "response")
MISSING_CODES = (-99, -999, -9999)


@dataclass(frozen=True)
class Series:
    name: str  # of the response, as it reads in a sentence
    unit: str
    response: pd.Series  # by year; NaN where not observed
    models: list[Regression]
    rests_on: tuple[str, ...]


def read_series(
    folder: Folder, name: str, survey: pd.Series | None, settings: ForecastSettings
) -> Series | None:
    """The table's first or only stock; None after a fault."""
    return next(iter(read_series_by_stock(folder, name, survey, settings).values()), None)


def read_series_by_stock(
    folder: Folder, name: str, survey: pd.Series | None, settings: ForecastSettings
) -> dict[str, Series]:
    """Each stock's series; none after a fault."""
    likely = [*filter(None, [settings.year, settings.response]), *YEAR_NAMES, *RESPONSE_NAMES]
    header = [text for text in folder.header(name, likely) if text]
    labels = [text for text in header if _names_stocks(folder, name, header, text)]
    header = [text for text in header if text not in labels]
    if not header or not (names := _year_and_response(folder, name, header, settings)):
        return {}
    year, response = names
    if survey is not None and heading(header, [SURVEY]):
        fault = f'the table has a column "{SURVEY}", and the linked survey gives another'
        folder.problem(name, fault, "Rename the column, or delete the setting survey")
    offered = header if survey is None else [*header, SURVEY]
    usual = settings.models or _default_models(folder, [c for c in offered if c not in names])
    terms: dict[Model, list[Term]] = {}
    for own in (settings, *map(settings.of_stock, settings.stocks)):
        terms |= {model: _terms(folder, model, offered, response) for model in own.models or usual}
        _check_adopted(folder, own.adopt, [model.name for model in own.models or usual])
    used = {term.column for its_terms in terms.values() for term in its_terms}
    predictors = [text for text in dict.fromkeys(header) if text in used and text != year]
    columns = [Column(response, missing=True, minimum=0, usual_factor=None if labels else 200)]
    columns += [Column(text, missing=True) for text in predictors]
    schema = replace(stocks.schema(name, labels, [Column(year, "year")], columns), open_ended=True)
    table = folder.table(schema)
    refuse_codes(folder, name, table[predictors])
    if folder.problems:
        return {}
    label, unit = _in_words(response)
    rests_on = (name, "settings", "survey") if SURVEY in used - set(header) else (name, "settings")
    found = {}
    for stock, part in stocks.split(table).items():
        own, rows = settings.of_stock(stock), part.set_index(year).rename_axis(None)
        rows[response] = _observed(folder, stock, rows[response], own.zero_is_missing)
        table.loc[part.index, response] = rows[response].to_numpy()
        its_survey = stocks.survey_of(folder, survey, own.survey_stock or stock)
        rows = _with_coming_years(rows.sort_index(), response, its_survey, settings)
        rows[year] = rows.index.astype(float)
        models = []
        for model in own.models or usual:
            values = pd.concat([rows[[]], *(term.values(rows) for term in terms[model])], axis=1)
            models.append(Regression(model.name, values, model.log, model.intercept))
        words = settings.label or label, settings.unit or unit
        found[stock] = Series(*words, rows[response], models, rests_on)
    folder.keep(name, table, schema.key)  # so a zero filled in is new data
    return found


def _names_stocks(folder: Folder, name: str, header: list[str], column: str) -> bool:
    """A column "stock" of many different numbers is the size of one stock."""
    if fold(column) not in map(fold, stocks.STOCK_HEADINGS):
        return False
    cells = pd.Series(folder.cells(name, Column(column, "text"), header), dtype=object)
    return pd.to_numeric(cells, errors="coerce").nunique() <= len(cells) / 2


def _year_and_response(
    folder: Folder, name: str, header: list[str], settings: ForecastSettings
) -> tuple[str, str] | None:
    def choose(key: str, given: str | None, usual: list[str], among: list[str]) -> str | None:
        found = [s for n in ([given] if given else usual) if (s := heading(among, [n]))]
        if found and (key == "year" or len(set(found)) == 1):
            return found[0]
        fault = f'there is no column "{given}"' if given else f"the {key} column is not named"
        remedy = f'Write {key} = "..." in settings.toml, with one of {listing(among, most=8)}'
        folder.problem(name, fault, remedy)
        return None

    year = choose("year", settings.year, list(YEAR_NAMES), header)
    others = [text for text in header if text != year]
    usual = others if len(others) == 1 else list(RESPONSE_NAMES)
    response = choose("response", settings.response, usual, others)
    return (year, response) if year and response else None


def _default_models(folder: Folder, predictors: list[str]) -> tuple[Model, ...]:
    """With several columns to choose from, trying them all would flatter the winner."""
    if len(predictors) != 1:
        return ()
    (column,) = predictors
    folder.notice(f"No models are declared, so three were tried on {column}.")
    return (
        Model(name="linear", terms=(column,)),
        Model(name="quadratic", terms=(column, f"{column}^2")),
        Model(name="log-linear", terms=(column,), log=True),
    )


def _terms(folder: Folder, model: Model, columns: list[str], response: str) -> list[Term]:
    terms = []
    for text in model.terms:
        term = Term.parse(text, columns)
        column = heading([*columns, ODD_YEAR], [term.column])
        where = f'the term "{text}" of model "{model.name}"'
        if column is None:
            near = difflib.get_close_matches(term.column, columns, 1)
            remedy = "Write a column's name, log(column), column^2 or odd_year"
            hint = f' (is it "{near[0]}"?)' if near else ""
            hint = f' ({SURVEY} needs the setting survey = "...")' if SURVEY in text else hint
            folder.problem("settings", f"{where} is not in the series", remedy + hint)
        elif column == response:
            folder.problem("settings", f"{where} is the response itself", "Remove it")
        else:
            terms.append(Term(column, term.log, term.squared))
    return terms


def _check_adopted(folder: Folder, adopt: str | None, models: list[str]) -> None:
    names = [*models, *ALL_NAIVE] + ([ENSEMBLE] if len(models) > 1 else [])
    if adopt is not None and adopt not in names:
        folder.problem("settings", f'adopt = "{adopt}" is no model', f"Use one of {listing(names)}")


def refuse_codes(folder: Folder, name: str, table: pd.DataFrame) -> None:
    for column, values in table.items():
        for row, code in values[values.isin(MISSING_CODES)].items():
            fault = f"{code:g} looks like a code for a missing value"
            remedy = f"If so, write {advice(name, 'missing_values', [int(code)])}"
            folder.problem(name, fault, remedy, row, column)


def _with_coming_years(
    table: pd.DataFrame, response: str, survey: pd.Series | None, settings: ForecastSettings
) -> pd.DataFrame:
    """The table with a year to forecast if it has none, and with the survey's later years."""
    if years_between_runs(runs := table[response].dropna().index) == 2:
        table = table[table.index % 2 == runs[0] % 2]  # the rest are years with no run
    years, step = table.index, years_between_runs(table.index)
    if table[response].notna().iloc[-1]:
        years = years.union([years.max() + step])
    table = table.reindex(years)
    if survey is not None:
        by_return_year = survey.set_axis(survey.index + settings.survey_lag)
        later = [y for y in by_return_year.index if y > years[-1] and (y - years[-1]) % step == 0]
        table = table.reindex(years.union(later)).assign(**{SURVEY: by_return_year})
    if settings.as_of is not None:  # only the next year's predictors would have been known
        table = table.loc[: settings.as_of + step].copy()
        table.loc[settings.as_of + 1 :, response] = float("nan")
    return table


def _observed(folder: Folder, stock: str, response: pd.Series, zero_is_missing: bool) -> pd.Series:
    zero = negligible(response)
    if zero.any() and zero_is_missing:
        folder.notice(
            f"{stock or 'The series'} is zero, or nearly, in {span(response.index[zero])}, and was "
            "taken as not observed. If those are true zeros, set zero_is_missing = false."
        )
    return response.mask(zero, None if zero_is_missing else 0.0).astype(float)


def _in_words(column: str) -> tuple[str, str]:
    """A response's name and unit: run_millions is "the run", in "million fish"."""
    words = column.replace("_", " ")
    sized = re.fullmatch(r"(?i)(.+?)[ (]*(million|thousand)s\)?", words)
    name, unit = (sized[1], f"{sized[2].lower()} fish") if sized else (words, "")
    return f"the {name.lower()}" if name.lower() in COMMON_NOUNS else name, unit
