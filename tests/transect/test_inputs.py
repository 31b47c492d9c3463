"""Every layout gives the same seasons, and every fault is named."""

import numpy as np
import pandas as pd
import pytest

from seasalmon import transect
from seasalmon.core import methods
from seasalmon.core.errors import InputError


@pytest.fixture
def folder(example_copy):
    return example_copy("transect")


def edit(folder, name, change):
    path = folder / f"{name}.csv"
    change(pd.read_csv(path, dtype={"age": str})).to_csv(path, index=False)


def wide(table, across):
    index = list(table.columns[:3].drop(across))
    return table.pivot(index=index, columns=across, values=table.columns[3]).reset_index()


def as_printed(table, across):
    table = wide(table, across).astype({"year": str})
    return table.assign(year=table["year"].mask(table["year"].duplicated(), ""))


def faults(folder, **settings):
    with pytest.raises(InputError) as raised:
        transect.load(folder, **settings)
    return [str(problem) for problem in raised.value.args]


def notices(inputs):
    return "\n".join(inputs.record.notices)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("catch", lambda t: wide(t, "station")),
        ("catch", lambda t: wide(t, "age")),
        (
            "catch",
            lambda t: wide(t.assign(station=t["station"].map("Station {}".format)), "station"),
        ),
        ("catch", lambda t: as_printed(t, "station")),
        ("catch", lambda t: t.iloc[::-1]),
        ("catch", lambda t: t.assign(age="age_" + t["age"].str.replace(".", ""))),
        ("run", lambda t: wide(t, "stock")),
        ("run", lambda t: wide(t, "age")),
        ("run", lambda t: as_printed(t, "stock")),
        ("run", lambda t: t.iloc[::-1]),
        ("run", lambda t: t.assign(run=1000 * t["run_thousands"]).drop(columns="run_thousands")),
    ],
)
def test_other_layouts_give_the_same_seasons(folder, name, change):
    edit(folder, name, change)
    clean = transect.load(methods.example("transect")).seasons
    for ours, theirs in zip(transect.load(folder).seasons, clean, strict=True):
        assert (ours.year, ours.ages, ours.stocks) == (theirs.year, theirs.ages, theirs.stocks)
        assert np.array_equal(ours.stations, theirs.stations)
        assert np.array_equal(ours.catch, theirs.catch)
        assert ours.run_shares == pytest.approx(theirs.run_shares, rel=1e-12)


def test_ages_may_be_whole_numbers_or_named_groups(folder):
    names = {"1.2": "4", "1.3": "5", "2.2": "Age 6", "2.3": "older"}
    for name in ("catch", "run"):
        edit(folder, name, lambda t: t.assign(age=t["age"].map(names)))
    assert transect.load(folder).seasons[0].ages == ("4", "5", "6", "older")


def test_a_blank_station_was_not_fished_but_a_zero_was(folder):
    def change(table):
        table = wide(table, "station")
        table.loc[table["year"] == 1993, 10] = 0
        return table

    edit(folder, "catch", change)
    inputs = transect.load(folder)
    assert inputs.seasons[0].stations.tolist() == [2, 4, 6, 8, 10]
    assert inputs.seasons[1].stations.tolist() == [2, 4, 6, 8]
    assert "In 1993 a catch of 0 at station 10" in notices(inputs)


def test_a_blank_among_counts_is_refused_and_an_absent_row_is_announced(folder):
    edit(folder, "catch", lambda t: t.assign(catch=t["catch"].mask(t.index == 1)))
    (fault,) = faults(folder)
    assert "row 3, column catch: station 2 in 1993 is blank at age 1.3" in fault
    edit(folder, "catch", lambda t: t.dropna())
    inputs = transect.load(folder)
    assert inputs.seasons[0].catch[0].tolist() == [13, 0, 91, 356]
    assert "no row for station 2 at age 1.3" in notices(inputs)


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_a_stock_with_no_run_is_named_and_left_out(folder, nothing):
    def change(table):
        gone = (table["stock"] == "Ugashik") & (table["year"] == 1998)
        return table.assign(run_thousands=table["run_thousands"].mask(gone, nothing))

    edit(folder, "run", change)
    inputs = transect.load(folder)
    assert [len(season.stocks) for season in inputs.seasons] == [4, 4, 4, 3, 4, 4]
    assert "Ugashik has no run in 1998" in notices(inputs)


def test_faults_between_the_tables_are_all_named_at_once(folder):
    edit(folder, "catch", lambda t: t.query("year != 1996 or station == 4"))
    edit(folder, "run", lambda t: t.query("year != 2000 and not (year == 1997 and age == '2.2')"))
    single, age, year = faults(folder)
    assert "row 18, column station: only station 4 was fished in 1996" in single
    assert "age 2.2 was caught in 1997 but is absent from every stock's run" in age
    assert "no stock has a run in 2000" in year

    inputs = transect.load(folder, leave_out_years=[1996, 2000], leave_out_ages=[2.2])
    assert [season.year for season in inputs.seasons] == [1993, 1997, 1998, 1999]
    assert inputs.seasons[0].ages == ("1.2", "1.3", "2.3")


def test_an_age_in_two_spellings_is_not_counted_twice(folder):
    edit(folder, "catch", lambda t: pd.concat([t, t.head(1).assign(age="X12")]))
    (fault,) = faults(folder)
    assert "age 1.2 is already in row" in fault


@pytest.mark.parametrize("heading", ["Stn 4", "", "n/a", "#REF!"])
def test_a_mistyped_station_heading_does_not_drop_the_station(folder, heading):
    edit(folder, "catch", lambda t: wide(t, "station").rename(columns={4: heading}))
    assert any(f'column 4 is headed "{heading}"' in fault for fault in faults(folder))


@pytest.mark.parametrize(("column", "slip"), [("stock", "Nushagak."), ("age", "about 1.3")])
def test_a_slip_in_the_run_does_not_found_a_stock_or_an_age(folder, column, slip):
    edit(folder, "run", lambda t: t.assign(**{column: t[column].mask(t.index == 1, slip)}))
    (fault,) = faults(folder)
    assert f"row 3, column {column}" in fault
    assert slip in fault


def test_a_bad_number_is_reported_once(folder):
    edit(folder, "catch", lambda t: t.assign(catch=t["catch"].mask(t.index == 0, -13)))
    (fault,) = faults(folder)
    assert "row 2, column catch: -13 is negative" in fault


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sample_size": "auto"}, "a valid number, or should be 'estimate'"),
        ({"sample_size": 0}, "equal to 1, or should be 'estimate'"),
        ({"spread_bounds": [5, 0.5]}, "0 < low < high"),
        ({"particles": 500_000, "runs": 64}, "Lower particles or runs"),
        ({"leave_out_ages": ["1.2", "1.3", "2.2", "2.3"]}, "no catch is left"),
    ],
)
def test_bad_settings(folder, settings, words):
    (fault,) = faults(folder, **settings)
    assert words in fault


def test_a_reconstructions_rounding_dust_is_no_run(folder):
    dust = pd.DataFrame({"year": [1999], "stock": "Egegik", "age": "0.3", "run_thousands": 1e-9})
    edit(folder, "run", lambda table: pd.concat([table, dust]))
    assert all("0.3" not in season.ages for season in transect.load(folder).seasons)
    caught = pd.DataFrame({"year": [1999], "station": 2, "age": "0.3", "catch": 5})
    edit(folder, "catch", lambda table: pd.concat([table, caught]))
    assert "age 0.3 was caught in 1999 but is absent" in faults(folder)[0]


def test_ages_that_were_never_caught_share_one_notice(folder):
    edit(folder, "catch", lambda table: table.query("year != 1999 or age in ['1.2', '1.3']"))
    assert "of 0: age 2.2 (1999) and age 2.3 (1999)." in notices(transect.load(folder))


def with_sum(table, name, parts, factor=1.0):
    sums = table[table["stock"].isin(parts)].groupby(["year", "age"])["run_thousands"].sum()
    return pd.concat([table, (factor * sums).round().reset_index().assign(stock=name)])


@pytest.mark.parametrize("layout", [lambda t: t, lambda t: wide(t, "stock")])
@pytest.mark.parametrize(
    "parts", [["Egegik", "Naknek-Kvichak", "Nushagak", "Ugashik"], ["Egegik", "Ugashik"]]
)
def test_a_total_under_any_name_is_refused_and_the_remedy_works(folder, parts, layout):
    edit(folder, "run", lambda t: layout(with_sum(t, "The Bay", parts)))
    (fault,) = faults(folder)
    assert f'"The Bay" matches the sum of {parts[0]}' in fault and "leave_out_stocks" in fault
    clean = transect.load(methods.example("transect")).seasons[0]
    assert np.array_equal(
        transect.load(folder, leave_out_stocks=["the bay"]).seasons[0].run, clean.run
    )


def test_a_total_that_also_holds_an_unlisted_stock_is_a_caution(folder):
    edit(folder, "run", lambda t: with_sum(t, "The Bay", t["stock"], 1.03))
    assert 'Caution: run.csv, rows 98–121: the run of "The Bay"' in notices(transect.load(folder))


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_stock_in_another_unit_in_one_year_is_a_caution(folder, factor):
    def change(table):
        slipped = (table["stock"] == "Ugashik") & (table["year"] == 1998)
        return table.assign(run_thousands=table["run_thousands"] * np.where(slipped, factor, 1))

    assert "Caution" not in notices(transect.load(folder))
    edit(folder, "run", change)
    (caution,) = (n for n in transect.load(folder).record.notices if n.startswith("Caution"))
    assert "run.csv, rows" in caution and "in 1998" in caution and "Ugashik" in caution


def test_two_systems_of_ages_get_one_message(folder):
    total_age = {"1.2": "4", "1.3": "5", "2.2": "7", "2.3": "6"}
    edit(folder, "catch", lambda t: t.assign(age=t["age"].map(total_age)))
    (fault,) = faults(folder)
    assert "match none of the run's (1.2, 1.3, 2.2 and 2.3)" in fault


@pytest.mark.parametrize(("name", "part"), [("catch", "station"), ("run", "stock")])
def test_age_compositions_given_as_fish_are_a_caution(folder, name, part):
    def as_percent(table):
        fish = table.columns[3]
        totals = table.groupby(["year", part])[fish].transform("sum")
        return table.assign(**{fish: (100 * table[fish] / totals).round()})

    edit(folder, name, as_percent)
    assert f"every {part}'s {name} sums to 1 or 100 in 1993" in notices(transect.load(folder))


@pytest.mark.parametrize("heading", ["Checked 2024", ""])
def test_a_column_that_is_no_station_can_be_ignored_as_advised(folder, heading):
    def change(table):
        table = wide(table, "station")
        table.insert(3, heading, "yes")
        return table

    edit(folder, "catch", change)
    (fault,) = faults(folder)
    assert f'ignore = ["{heading}"] under [tables.catch]' in fault
    assert len(transect.load(folder, tables={"catch": {"ignore": [heading]}}).seasons) == 6
