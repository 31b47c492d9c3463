"""Reading the stock: its constants, each with a status, and its stages."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.text import listing
from seasalmon.growth.constants import Constant
from seasalmon.growth.model import Fish
from seasalmon.growth.schemas import FISH, STAGES, STATUSES, Settings
from seasalmon.growth.stock import PLAIN_YEAR, Stock
from seasalmon.tables import Folder, Table, fold
from seasalmon.tables.faults import suggestion

MOST_DRIFT_DAYS = 7  # of a stage's date from its age: room for leap days and rounding
MOST_CALORIES = {"cal_fish": 3500, "cal_prey": 2500}  # that are usual in a gram of wet weight


def read_constants(
    folder: Folder, schema: Table, known: Mapping[str, Constant], changes: Mapping[str, float]
) -> pd.DataFrame:
    """One row for each of `known`. A value changed in the settings is an assumption."""
    table = folder.table(schema).reindex(columns=[column.name for column in schema.columns])
    names, rows = {fold(name): name for name in known}, {}
    for row in table.astype({"unit": object, "source": object}).itertuples():
        name = names.get(fold(row.parameter))
        if name is None:
            fault = f'"{row.parameter}" is not a constant of this table'
            remedy = f"{suggestion(row.parameter, known)}, or delete the row"
            folder.problem(schema.name, fault, remedy, row.Index, "parameter")
            continue
        for column, fault, remedy in _faults(name, known[name], row):
            folder.problem(schema.name, fault, remedy, row.Index, column)
        source = row.source if isinstance(row.source, str) else ""
        rows[name] = (row.value, row.low, row.high, row.status.lower(), source)
    absent = [name for name in known if name not in rows]
    if absent and folder.is_sound(schema.name):  # otherwise a faulty row may be the one
        fault = f"there is no row for {listing(absent)}"
        folder.problem(schema.name, fault, "Add each with its value and status")
    rows |= {name: (changes[name], np.nan, np.nan, "assumed", "settings.toml") for name in changes}
    columns = ["table", "parameter", "meaning", "unit", "value", "low", "high", "status", "source"]
    found = [(schema.name, n, c.meaning, c.unit, *rows[n]) for n, c in known.items() if n in rows]
    return pd.DataFrame(found, columns=columns)


def _faults(name: str, constant: Constant, row: Any) -> Iterator[tuple[str, str, str]]:
    """Column, fault and remedy."""
    if row.status.lower() not in STATUSES:
        yield "status", f'"{row.status}" is not a status', f"Write one of {', '.join(STATUSES)}"
    if isinstance(row.unit, str) and not constant.is_in(row.unit):
        fault = f'{name} is in "{row.unit}", but the model takes {constant.unit or "no unit"}'
        yield "unit", fault, "Convert the value and any range, and write that unit"
    for column, value in {"value": row.value, "low": row.low, "high": row.high}.items():
        if not (np.isnan(value) or constant.allows(value)):
            yield column, f"{name} is {value:g}", f"Make it {constant.allowed}"
    if np.isnan(row.low) != np.isnan(row.high):
        yield "low", "the range has one end", "Give both low and high, or neither"
    elif row.low > row.value or row.value > row.high or row.low == row.high:
        yield "low", f"{name} lies outside its range", "Make low <= value <= high, with low < high"


def check_changes(
    folder: Folder, changes: Mapping[str, float], known: Mapping[str, Constant]
) -> None:
    """The constants that the settings change."""
    for name, value in changes.items():
        if name not in known:
            fault = f"parameters.{name} is not a constant of the models in use"
            folder.problem("settings", fault, suggestion(name, known))
        elif not known[name].allows(value):
            remedy = f"Keep it {known[name].allowed}"
            folder.problem("settings", f"parameters.{name} is out of range", remedy)


def check_together(folder: Folder, value: Mapping[str, float]) -> None:
    """Constants that are each possible alone."""
    for low, high in [("xk1", "xk2"), ("xk4", "xk3")]:
        if value[low] >= value[high]:
            fault = f"{low} is not below {high}, so the temperature curve is not a dome"
            folder.problem("parameters", fault, "Correct one of them")
    for name, most in MOST_CALORIES.items():
        if value[name] > most:
            folder.caution(f"{name} is above {most} cal/g. If it is in joules, divide it by 4.184.")
    if value["ae"] + value["ss"] >= 1:
        folder.problem("parameters", "ae and ss use up all the food", "Keep their sum below 1")
    if value.get("growth_efficiency", 0) > value.get("assimilation", 1):
        fault = "growth_efficiency is above assimilation"
        folder.problem("plankton_parameters", fault, "Correct one of them")


def read_stages(folder: Folder) -> pd.DataFrame:
    stages = folder.table(STAGES).sort_values("first_age_days", kind="stable")
    refuse = partial(folder.refuse_rows, "stages")
    backward = stages.query("last_age_days < first_age_days")
    refuse(backward, "the stage ends before it begins", "Correct its ages", "last_age_days")
    if folder.is_sound("stages"):  # a faulty row would look like a gap
        _check_calendar(folder, stages)
    falling = stages.query("te1 >= te2 or te2 > te3 or te3 >= te4")
    refuse(falling, "the temperatures do not rise", "Make te1 < te2 <= te3 < te4")
    return stages


def _check_calendar(folder: Folder, stages: pd.DataFrame) -> None:
    """The stages follow on. The first one's date sets the calendar, and any other must agree."""
    refuse = partial(folder.refuse_rows, "stages")
    later = stages.assign(expected=stages.last_age_days.shift() + 1).iloc[1:]
    fault = "the stage begins at {first_age_days} days, not {expected:.0f}"
    remedy = "Begin each stage on the day after the last day of the one before"
    refuse(later.query("first_age_days != expected"), fault, remedy, "first_age_days")
    parts = {"year": PLAIN_YEAR, "month": stages.first_month, "day": stages.first_day}
    day = pd.to_datetime(pd.DataFrame(parts), errors="coerce").dt.day_of_year
    blank = later.index[later.first_month.isna() & later.first_day.isna()]
    remedy = "Give the month and day on which the stage begins"
    refuse(stages[day.isna()].drop(blank), "this is not a date in every year", remedy, "first_day")
    birth = day - stages.first_age_days  # the day of the year at age zero
    drift = abs((birth - birth.iloc[0] + 182) % 365 - 182)
    fault = "the date is {drift:.0f} days from the one that the ages give"
    remedy = "Correct it, or blank its month and day"
    refuse(stages.assign(drift=drift)[drift > MOST_DRIFT_DAYS], fault, remedy, "first_month")


def build_stock(stages: pd.DataFrame, value: Mapping[str, float], settings: Settings) -> Stock:
    stage = np.repeat(np.arange(len(stages)), stages.last_age_days - stages.first_age_days + 1)
    return Stock(
        fish=Fish(**{name: value[name] for name in FISH}),
        first_age_days=int(stages.first_age_days.iloc[0]),
        start=(int(stages.first_month.iloc[0]), int(stages.first_day.iloc[0])),
        stage=stage,
        region=pd.factorize(stages.region)[0][stage],
        limits_c=stages[["te1", "te2", "te3", "te4"]].to_numpy().T[:, stage],
        half_saturation_g_m3=stages.half_saturation_g_m3.to_numpy()[stage],
        vulnerability=stages.vulnerability.to_numpy()[stage],
        feeding_level=settings.feeding_level,
        steps_per_day=settings.steps_per_day,
    )
