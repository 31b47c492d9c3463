import numpy as np
import pandas as pd
import pytest

from seasalmon import forecast
from seasalmon.core import methods
from seasalmon.core.errors import InputError
from seasalmon.tables import Folder
from seasalmon.update.bridge import BridgeFolder

TOTAL_AGES = {"1.1": 3, "1.2": 4, "1.3": 5}


@pytest.fixture
def brood():
    """Broods 1970 to 2002, returned through 2005."""
    table = pd.read_csv(methods.example("forecast") / "brood.csv")
    return table[["brood_year", *TOTAL_AGES]]


def long(brood):
    table = brood.melt("brood_year", var_name="age", value_name="returns").dropna()
    return table.assign(return_year=table["brood_year"] + table["age"].map(TOTAL_AGES))


def forecastr(brood):
    table = long(brood).rename(columns={"returns": "Average_Escapement", "return_year": "Run_Year"})
    return table.assign(Age_Class=table.pop("age").map(TOTAL_AGES))


def in_two_columns(table):
    ages = table["age"].str
    columns = {"broodYr": table["brood_year"], "ret (thousands)": table["returns"] / 1000}
    return pd.DataFrame(columns | {"fwAge": ages[0], "oAge": ages[2]})


LAYOUTS = {
    "zeros for fish yet to return": lambda b: ({"brood": b.fillna(0)}, {}),
    "near-zeros for them": lambda b: ({"brood": b.fillna(1e-6)}, {}),
    "any file name, with totals": lambda b: ({"My river": b.assign(Total=1, Recruits=2)}, {}),
    "total ages": lambda b: (
        {"b": b.rename(columns={a: f"age_{t}" for a, t in TOTAL_AGES.items()})},
        {},
    ),
    "thousands": lambda b: (
        {"brood": b.set_index("brood_year").div(1000).reset_index()},
        {"age_table_unit": "thousands"},
    ),
    "long": lambda b: ({"returns_at_age": long(b)}, {}),
    "return table": lambda b: (
        {"r": long(b).pivot(index="return_year", columns="age", values="returns").reset_index()},
        {},
    ),
    "AgeClass headings": lambda b: (
        {"b": b.add_prefix("AgeClass_").rename(columns={"AgeClass_brood_year": "BroodYear"})},
        {},
    ),
    "two age columns, in thousands": lambda b: ({"r": in_two_columns(long(b))}, {}),
    "a banner over the header": lambda b: ({"b": ",Age,,\n" + b.to_csv(index=False)}, {}),
    "headings of one's own": lambda b: (
        {"b": b.rename(columns={"brood_year": "Cohort"})},
        {"tables": {"b": {"columns": {"brood_year": "Cohort"}}}},
    ),
    "ForecastR": lambda b: ({"input": forecastr(b)}, {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_returns(load, brood, layout):
    tables, settings = LAYOUTS[layout](brood)
    found = load(tables, **settings).age_table.returns
    expected = long(brood).pivot(index="return_year", columns="age", values="returns")
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found.fillna(0), expected.fillna(0))
    assert set(found) in (set(TOTAL_AGES), {"3", "4", "5"})


def test_an_exact_sibling_relation_is_recovered_one_and_two_years_ahead(run, brood):
    brood["1.2"] = (40 * brood["1.1"]).where(brood["1.2"].notna())
    brood["1.3"] = (70 * brood["1.1"]).where(brood["1.3"].notna())
    ages = run({"brood": brood}, ensemble="static").ages.set_index(["year", "quantity"])["forecast"]
    jacks = brood.set_index("brood_year")["1.1"]
    assert ages[2006, "age 1.2"] == pytest.approx(40 * jacks[2002])
    assert ages[2006, "age 1.3"] == pytest.approx(70 * jacks[2001])
    assert ages[2007, "age 1.3"] == pytest.approx(70 * jacks[2002])


def test_no_hindcast_of_an_age_or_the_sum_sees_the_future(run, brood):
    table = long(brood)
    changed = table.assign(
        returns=table["returns"].mask(table["return_year"] >= 2000, lambda r: r**1.2)
    )
    before, after = (
        run({"returns_at_age": t}, ensemble="static")
        .hindcasts.drop(columns="observed")
        .query("year < 2000 + years_ahead")
        for t in (table, changed)
    )
    assert {"sum of ages", "ensemble", "log sibling"} < set(before["model"])
    pd.testing.assert_frame_equal(before, after, check_exact=True)


def test_two_years_ahead_no_naive_forecast_is_in_the_ensemble_twice(run, brood):
    naive = run({"brood": brood}).models.query("year == 2007 and kind == 'naive'")
    assert len(naive) and not naive.duplicated(["quantity", "forecast"]).any()


def test_incomplete_years_have_no_total(run, brood):
    observed = run({"brood": brood}).observed.set_index("year")["observed"]
    assert (observed.index.min(), observed.index.max()) == (1975, 2005)
    assert observed[1975] == long(brood).query("return_year == 1975")["returns"].sum()


def test_a_few_fish_of_a_rare_age_do_not_make_the_coming_year_a_run(run, brood):
    early = brood.fillna(0)
    early.loc[len(early)] = [2003, 900, 0, 0]
    (found, _), (expected, _) = (run({"brood": table}).headlines for table in (early, brood))
    assert found == expected


@pytest.mark.parametrize("brood_year", [1980, 2001])
def test_a_near_zero_at_a_common_age_is_not_observed(run, brood, brood_year):
    def models(value, **settings):
        brood.loc[brood["brood_year"] == brood_year, "1.2"] = value
        return run({"brood": brood}, years_ahead=1, ensemble="static", **settings).models

    blank = models(np.nan)
    pd.testing.assert_frame_equal(models(1e-6), blank)
    kept = models(1e-6, zero_is_missing=False)
    for model, same in [("log sibling", True), ("running mean", False)]:
        values = [t.query(f"quantity == 'age 1.2' and model == '{model}'") for t in (kept, blank)]
        assert (values[0]["forecast"].item() == values[1]["forecast"].item()) == same


def test_a_model_can_be_named_for_an_age(run, brood):
    result = run({"brood": brood}, adopt_by_age={"1.3": "log sibling"})
    coming = result.ages.query("year == 2006").set_index("quantity")
    assert coming.loc["age 1.3", "model"] == "log sibling"
    assert result.headlines[0].value == pytest.approx(coming["forecast"].iloc[:-1].sum())
    with pytest.raises(InputError, match="Use one of log sibling"):
        run({"brood": brood}, adopt_by_age={"1.3": "cubic"})


def test_a_table_with_no_complete_year_is_refused(run, brood):
    brood.loc[brood["brood_year"] > 1980, "1.2"] = brood.loc[brood["brood_year"] < 1990, "1.3"] = (
        None
    )
    with pytest.raises(InputError, match="No year of brood has all"):
        run({"brood": brood}, main_age_share=0.0)


def test_a_short_table_falls_back_on_naive_forecasts_and_says_so(run, brood):
    result = run({"brood": brood.tail(5)}, sensitivity=True)
    assert result.headlines[0].value > 0 and "naive forecast" in result.caveat
    assert any("too few years" in notice for notice in result.notices)


def test_forecastr_without_ages(run):
    table = pd.DataFrame({"Run_Year": range(2000, 2011), "Pred_Smolts": np.arange(11.0) % 4 + 1})
    table["Average_Terminal_Run"] = (500 * table["Pred_Smolts"]).where(table["Run_Year"] < 2010)
    (answer,) = run({"stock": table}).headlines
    assert (answer.year, answer.value) == (2010, pytest.approx(1500))


@pytest.mark.parametrize("header", ["return_year,age,returns", "Run_Year,note,Average_Production"])
def test_with_one_age_a_runs_own_spawners_are_not_taken_for_its_parents(load, header):
    rows = "".join(f"{year},2,{year * 5},{year * 2}\n" for year in range(2000, 2010))
    inputs = load({"pink salmon": f"{header},spawners\n{rows}"})
    assert inputs.age_table.spawners is None
    assert any("own or its parents'" in notice for notice in inputs.record.notices)


FAULTS = {
    "could be of brood or of return": lambda b: {"t": b.rename(columns={"brood_year": "year"})},
    "of brood or of return": lambda b: {"Margaret": b.rename(columns={"brood_year": "year"})},
    "cannot be in fish": lambda b: {"brood": b.set_index("brood_year").div(1e6).reset_index()},
    "Gilbert-Rich": lambda b: {"brood": b.set_axis(["brood_year", "3_2", "4_2", "5_2"], axis=1)},
    "choose with age_table": lambda b: {"one": b, "two": b},
    "may be ocean ages": lambda b: {"b": b.set_axis(["brood_year", 1, 2, 3], axis=1)},
    "not returns at age": lambda b: {"brood": b[["brood_year"]]},
    "are there twice": lambda b: {"f": pd.concat([forecastr(b)] * 2)},
    "has 2 rows in 1973": lambda b: {"f": pd.concat([forecastr(b), forecastr(b).head(1)])},
    "not Run_Year less Brood_Year": lambda b: {"f": forecastr(b).assign(brood_year=1960)},
    "no table to forecast from": lambda b: {"notes": b[["brood_year"]]},
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_table_that_could_be_misread_is_refused(run, brood, message):
    with pytest.raises(InputError, match=message):
        run(FAULTS[message](brood))


@pytest.mark.parametrize("name", ["brood", "series"])
def test_a_zero_filled_in_next_year_is_new_data_and_no_revision(tmp_path, brood, name):
    then = (
        brood.fillna(0) if name == "brood" else pd.DataFrame({"year": [2001, 2002], "run": [5, 0]})
    )
    for folder, table in {"then": then, "now": then.replace(0, 90_000)}.items():
        (tmp_path / folder).mkdir()
        table.to_csv(tmp_path / folder / f"{name}.csv", index=False)
    old, new = Folder(tmp_path / "then"), Folder(tmp_path / "now")
    forecast.load(new)
    was = forecast.fit(forecast.load(old), sensitivity=False)
    revised = forecast.load(BridgeFolder(old, new, revisions_only=True))
    assert forecast.fit(revised, sensitivity=False).headlines == was.headlines


def test_a_table_that_cannot_be_read_says_why_whatever_its_name(run, brood):
    broken = brood.to_csv(index=False) + '"2003'
    with pytest.raises(InputError, match=r"Karluk\.csv, row \d+: a quotation mark"):
        run({"Karluk": broken})
    assert "Not used: Old.csv, row" in " ".join(run({"b": brood, "Old": broken}).all_notices)


def test_a_fault_in_the_settings_is_not_blamed_on_the_tables(run):
    with pytest.raises(InputError) as error:
        run({"Karluk": "year,harvest,smolts\n2001,5,6"}, response="harvest", interval=80)
    assert [problem.fault[:13] for problem in error.value.args] == ["interval = 80"]


def test_ocean_ages_in_a_brood_table_are_noticed(run, brood):
    result = run({"brood": brood.rename(columns={age: age[1:] for age in TOTAL_AGES})})
    assert "read as 0.2" in result.all_notices[0]


def test_a_side_table_with_hyphenated_ages_stays_unused(run, brood):
    hyphenated = brood.rename(columns={age: f"Age-{age}" for age in TOTAL_AGES})
    alone = run({"Karluk": hyphenated})
    beside = run({"Karluk": brood, "lengths": hyphenated})
    assert beside.headlines == alone.headlines
    assert "not used: lengths.csv" in " ".join(beside.all_notices)


def test_a_year_known_only_from_run_in_the_files_name_gets_a_caution(load, brood):
    table = brood.rename(columns={"brood_year": "year"})
    assert "taken as that of return" in load({"Fall run Chinook": table}).record.notices[0]
    assert not any("taken as that" in n for n in load({"Returns": table}).record.notices)


@pytest.mark.parametrize(
    ("heading", "how"),
    [
        ("returns", {"units": {"returns": "thousands"}}),
        ("N (thousands)", {"columns": {"returns": "N (thousands)"}}),
    ],
)
def test_a_unit_that_is_given_twice_is_applied_once(load, heading, how):
    files = {"r": f"return_year,age,{heading}\n2001,1.2,5\n2002,1.2,7\n"}
    inputs = load(files, age_table_unit="thousands", tables={"r": how})
    assert inputs.age_table.returns["1.2"].tolist() == [5000, 7000]


def test_a_code_for_a_missing_covariate_is_not_fitted(load, brood):
    with pytest.raises(InputError, match="row 2, column Cov_sst: -99 looks like a code"):
        load({"brood": brood.assign(Cov_sst=[-99, *range(1, len(brood))])})


def test_the_static_ensemble_forecasts_odd_years_for_the_next_odd_year(run):
    table = pd.DataFrame({"brood_year": range(2001, 2013, 2), "age_2": [900, 700] * 3})
    assert [h.year for h in run({"brood": table}, ensemble="static").headlines] == [2015]
