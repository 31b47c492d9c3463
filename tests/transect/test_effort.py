"""Effort by station: each way of giving it, its faults, and what it does to the fit."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seasalmon import transect
from seasalmon.core.errors import InputError
from seasalmon.transect import model, values

FISHED = Path(__file__).parent / "other_effort"
DAYS = [30, 30, 30, 24, 12, 6, 3, 3]
CATCH = pd.read_csv(FISHED / "catch.csv", dtype={"age": str})
BARE, EFFORT = CATCH.drop(columns="effort"), CATCH[["year", "station", "effort"]].drop_duplicates()
BY_STATION = BARE.pivot(index=["year", "age"], columns="station", values="catch").reset_index()
BY_AGE = CATCH.pivot(index=["year", "station", "effort"], columns="age", values="catch")


@pytest.fixture
def load(tmp_path):
    def loaded(settings=None, **tables):
        shutil.copy(FISHED / "run.csv", tmp_path)
        for name, table in tables.items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        return transect.load(tmp_path, **settings or {})

    return loaded


def test_effort_recovers_the_offshore_stock_that_equal_effort_pulls_inshore():
    result = transect.fit(transect.load(FISHED, particles=400))
    equal, fished = (rows for _, rows in result.effort_comparison.groupby("effort_by_station"))
    assert fished["location"].tolist() == result.stocks["location"].tolist()
    assert (np.abs(fished["location"] - [7, 12, 17]) < 3 * fished["location_sd"]).all()
    assert (fished["located"] == "yes").all()
    assert equal["location"].iloc[-1] < fished["location"].iloc[-1] - 1
    assert result.vulnerabilities["vulnerability"].tolist() == pytest.approx([0.8, 1, 1.2], abs=0.2)
    assert not values.values(result)["effort_uncorrected"]


def test_equal_effort_in_any_unit_changes_no_prediction():
    (season,) = transect.load(FISHED).seasons
    shares = model.station_shares(season.stations, np.array([[5.0], [9], [20]]), np.full((3, 1), 3))
    none, equal = (replace(season, effort=effort) for effort in (None, np.full(8, 7.0)))
    assert model.proportions(equal, shares) == pytest.approx(model.proportions(none, shares))


@pytest.mark.parametrize(
    "tables",
    [
        {"catch": CATCH.iloc[::-1]},
        {"catch": CATCH.assign(effort=CATCH["effort"].mask(CATCH["station"].duplicated()))},
        {"catch": BY_AGE.reset_index()},
        {"catch": BY_STATION, "effort": EFFORT},
        {
            "catch": BARE,
            "effort": EFFORT.set_index(["year", "station"]).effort.unstack().reset_index(),
        },
    ],
)
def test_every_layout_gives_the_same_effort(load, tables):
    inputs = load(**tables)
    assert inputs.seasons[0].effort.tolist() == DAYS
    assert not any("same fishing effort" in notice for notice in inputs.record.notices)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"catch": CATCH.assign(effort=CATCH["effort"] + (CATCH.index == 1))}, "more than one"),
        ({"catch": BARE, "effort": EFFORT.iloc[:-1]}, "station 24 has a catch record"),
        ({"catch": CATCH.replace({"effort": {24: 0}})}, "station 9 has a catch record"),
        ({"catch": BY_STATION.assign(effort=20)}, "several stations of a row"),
    ],
)
def test_effort_that_cannot_be_right_gets_one_message(load, tables, words):
    with pytest.raises(InputError) as raised:
        load(**tables)
    (fault,) = raised.value.args
    assert words in str(fault)


def test_a_table_of_effort_takes_the_place_of_a_column(load):
    inputs = load(catch=BY_STATION.assign(effort=20), effort=EFFORT)
    assert inputs.seasons[0].effort.tolist() == DAYS
    assert "The effort table is used" in "".join(inputs.record.notices)


def test_no_effort_and_no_catch_is_a_station_that_was_not_fished(load):
    idle = CATCH.head(3).assign(station=30, catch=0, effort=0)
    assert load(catch=pd.concat([CATCH, idle])).seasons[0].effort.tolist() == DAYS


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"catch": BARE}, "the same fishing effort in 2031"),
        ({"catch": CATCH.rename(columns={"effort": "Days fished"})}, "looks like effort"),
        ({"catch": BARE.iloc[3:], "effort": EFFORT}, "Station 1 has effort but no catch"),
        ({"catch": BARE, "effort": EFFORT.assign(year=2013)}, "effort of 2013 is not used"),
        ({"catch": BARE, "alternative_effort": EFFORT.iloc[1:]}, "alternative effort was not used"),
    ],
)
def test_effort_that_is_assumed_or_not_used_is_announced(load, tables, words):
    assert words in "\n".join(load(**tables).record.notices)


def test_the_effect_of_ignoring_effort_is_taken_from_the_years_that_ignore_it(load):
    run = pd.read_csv(FISHED / "run.csv", dtype={"age": str})
    inputs = load(
        {"sample_size": 200, "runs": 2, "particles": 200, "interval": 0.975},
        catch=pd.concat([BARE, BARE.assign(year=2032)]),
        run=pd.concat([run, run.assign(year=2032)]),
        effort=EFFORT,
        alternative_effort=EFFORT.assign(year=2032, effort=10),
    )
    result = transect.fit(inputs)
    named = values.values(result)
    assert (named["effort_uncorrected"], named["effort_shift"]) == ("2032", "0.0")
    assert result.headlines[0].interval == "97.5% credible interval"
