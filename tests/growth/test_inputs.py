import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seasalmon import growth
from seasalmon.core import methods
from seasalmon.core.errors import InputError
from seasalmon.growth.ocean import Series
from seasalmon.growth.schemas import PLANKTON

NORTH = "Охотское море"


def refusal(folder, **settings):
    with pytest.raises(InputError) as error:
        growth.load(folder, **settings)
    return str(error.value)


def weights(folder, **settings):
    result = growth.fit(growth.load(folder, **settings), sensitivity=False)
    return result.weights.set_index(["year_class", "age_days"]).weight_g


def as_daily(folder):
    """The folder's monthly forcing as the daily table that it stands for."""
    inputs = growth.load(folder)
    days = np.arange("2031-01", "2041-01", dtype="datetime64[D]")
    return pd.concat(
        pd.DataFrame(
            {
                "region": region,
                "date": pd.to_datetime(days),
                "temperature_c": inputs.temperature.on(days, i),
                "prey_g_m3": inputs.prey.on(days, i),
            }
        )
        for i, region in enumerate(inputs.regions)
    )


def test_monthly_means_are_joined_between_mid_months():
    series = Series(np.datetime64("2001-07"), np.array([[0.0], [31.0]]))
    days = np.array(["2001-06-30", "2001-07-01", "2001-07-16", "2001-07-26", "2001-08-31"], "M8[D]")
    np.testing.assert_allclose(series.on(days, 0), [np.nan, 0, 0, 10, 31])


@given(st.lists(st.one_of(st.just(np.nan), st.floats(0, 20)), min_size=1, max_size=30))
def test_a_day_has_a_value_only_if_its_month_has(means):
    series = Series(np.datetime64("1999-11"), np.array(means)[:, None])
    days = np.arange("1999-01", "2003-01", dtype="datetime64[D]")
    covered = np.isin(days.astype("datetime64[M]"), series.dates[~np.isnan(means)])
    assert (~np.isnan(series.on(days, 0)) == covered).all()


@pytest.mark.parametrize("form", ["dates", "parts", "xlsx"])
def test_a_daily_series_gives_the_same_weights_in_any_form_and_order(other, form):
    expected, daily = weights(other), as_daily(other).sample(frac=1, random_state=1)
    (other / "forcing.csv").unlink()
    if form == "parts":
        when = daily.pop("date").dt
        daily = daily.assign(year=when.year, month=when.month, day=when.day)
    if form == "xlsx":
        daily.to_excel(other / "forcing.xlsx", index=False)
    else:
        daily.to_csv(other / "forcing.csv", index=False)
    pd.testing.assert_series_equal(weights(other), expected)


@pytest.mark.parametrize(
    ("order", "form"), [("day-month-year", "%d.%m.%Y"), ("month-day-year", "%m/%d/%Y")]
)
def test_dates_with_the_year_last_are_read_in_the_order_stated(other, order, form):
    expected = weights(other)
    as_daily(other).to_csv(other / "forcing.csv", index=False, date_format=form)
    assert "set date_order" in refusal(other)
    pd.testing.assert_series_equal(weights(other, date_order=order), expected)


@pytest.mark.parametrize("day", [1, 15])
def test_monthly_means_may_bear_a_date(other, edit, day):
    expected = weights(other)
    edit(
        other / "forcing.csv",
        lambda t: t.assign(date=pd.to_datetime(t[["year", "month"]].assign(day=day))),
    )
    assert "read as a monthly mean" in str(growth.load(other).record.notices)
    pd.testing.assert_series_equal(weights(other), expected)


def test_the_examples_settings_and_scenarios_serve_another_stock(other):
    for name in ("settings.toml", "scenarios.csv"):
        shutil.copy(methods.example("growth") / name, other)
    inputs = growth.load(other)
    assert inputs.census_ages_days == [575, 940]  # 15 July, from 540 days on 10 June
    assert (inputs.compared, inputs.baseline_years) == ((2029, 2037), (2031, 2040))
    notices = str(inputs.record.notices)
    assert "compare was passed over" in notices
    assert "Warming is added to the mean of 2031–2040" in notices


def test_the_mean_year_is_the_period_that_the_scenarios_count_from(chum):
    assert chum.baseline_years == (1971, 2000)


def test_a_gap_stops_the_class_that_meets_it_and_is_named(other):
    whole, daily = weights(other), as_daily(other)
    gap = (daily.region == NORTH) & daily.date.between("2034-01-10", "2034-01-12")
    daily[~gap].to_csv(other / "forcing.csv", index=False)
    notice = (
        f"{NORTH} has no temperature for 2034-01-10, so year class 2031 is followed no further."
    )
    assert notice in growth.load(other).record.notices
    broken = weights(other)
    assert broken[2031].index.max() == 540 + 214
    pd.testing.assert_series_equal(broken, whole[broken.index])

    assert len(weights(other, longest_filled_gap=2)) == len(broken)
    assert "interpolated for 3 days" in str(growth.load(other, longest_filled_gap=3).record.notices)
    pd.testing.assert_series_equal(weights(other, longest_filled_gap=3), whole)


def test_a_gap_where_the_fish_is_not_does_not_matter(other, edit):
    whole = weights(other)
    edit(other / "forcing.csv", lambda t: t[(t.region == NORTH) | (t.month != 2)])
    pd.testing.assert_series_equal(weights(other), whole)


def test_a_region_that_no_stage_uses_does_not_lengthen_the_series(other, edit):
    edit(other / "forcing.csv", lambda t: pd.concat([t, t.head(1).assign(region="X", year=2001)]))
    assert growth.load(other).baseline_years == (2031, 2040)


@pytest.mark.parametrize("column", ["temperature_c", "prey_g_m3"])
def test_a_mean_year_that_rests_on_few_of_its_years_is_cautioned(other, edit, column):
    assert "rests on only" not in str(growth.load(other).record.notices)
    kept = f"region == '{NORTH}' or year > 2038"
    edit(other / "forcing.csv", lambda t: t.assign(**{column: t[column].where(t.eval(kept))}))
    notices = str(growth.load(other, baseline_years=[2031, 2039]).record.notices)
    assert "rests on only 1 year of 2031–2039" in notices
    assert "so year classes 2029–2036 are followed no further" in notices


@pytest.mark.parametrize("micro", ["u", "?", "Âµ", "μ"])
def test_a_garbled_micro_is_still_a_micro(micro):
    assert PLANKTON["half_nitrate_ps"].is_in(f"{micro}mol N/L")


def test_a_series_too_short_is_refused_even_if_gaps_may_be_filled(other, edit):
    edit(other / "forcing.csv", lambda t: t[t.year == 2031])
    message = refusal(other, longest_filled_gap=366)
    assert "(2031-01 to 2031-12) carries no year class through its 570 days" in message


def test_one_year_class_is_enough(other, edit):
    edit(other / "forcing.csv", lambda t: t[t.year <= 2032])
    result = growth.fit(growth.load(other), sensitivity=False)
    assert result.headlines[0].year == 2029
    assert "experiments" not in result.tables


def test_prey_may_be_left_out_only_with_a_feeding_level(other, edit):
    expected = weights(other, feeding_level=0.5)
    edit(other / "forcing.csv", lambda t: t.drop(columns="prey_g_m3"))
    assert "set a constant feeding_level" in refusal(other)
    pd.testing.assert_series_equal(weights(other, feeding_level=0.5), expected)


def test_own_forcing_replaces_nemuro_with_a_notice(example_copy):
    folder = example_copy("growth")
    own = pd.read_csv(folder / "box_sst_monthly.csv")
    own = own.melt(["year", "month"], var_name="region", value_name="temperature_c")
    own.assign(prey_g_m3=0.5).to_csv(folder / "forcing.csv", index=False)
    inputs = growth.load(folder)
    assert inputs.ecosystem is None
    assert "plankton_parameters.csv" in str(inputs.record.notices)


def test_nemuro_refuses_a_missing_month(example_copy, edit):
    folder = example_copy("growth")
    edit(
        folder / "box_sst_monthly.csv", lambda t: t.query("not (year == 1960 and month in (3, 4))")
    )
    assert "Bering Sea has no temperature for 1960-03 and 1960-04" in refusal(folder)
    assert "interpolated for 2 months" in str(growth.load(folder, longest_filled_gap=2).record)


def test_weights_out_of_reach_are_named(other):
    rows = "year_class,age_days,weight_g\n2030,900,150\n1990,900,150\n2030,3,150\n"
    (other / "observed.csv").write_text(rows, encoding="utf-8")
    inputs = growth.load(other)
    assert len(inputs.observed) == 1
    assert "rows 3 and 4" in str(inputs.record.notices)


def test_a_constant_changed_in_the_settings_is_assumed(example_copy):
    constants = growth.load(example_copy("growth"), parameters={"ac": 0.31}).constants
    row = constants.set_index("parameter").loc["ac"]
    assert (row.value, row.status) == (0.31, "assumed")


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("stages", "587,769", "590,769", "row 3, column first_age_days: the stage begins at 590"),
        ("stages", "3,3.9,5,10.4", "3,6,5,10.4", "row 2: the temperatures do not rise"),
        ("stages", "1,Western North Pacific", "1,Okhotsk", "there are no rows for Okhotsk"),
        ("stages", "586,12,1", "586,,", "row 2, column first_day: this is not a date"),
        ("stages", "769,6,1", "769,6,31", "row 3, column first_day: this is not a date"),
        ("stages", "769,6,1", "769,7,1", "row 3, column first_month: the date is 29 days"),
        ("parameters", "ars,", "arss,", 'Use "ars" if that is meant'),
        ("parameters", "af,0.16", "af,16", "af is 16. Make it between 0 and 1"),
        ("parameters", "1323.68,cal/g", "5533,J/g", 'cal_fish is in "J/g"'),
        ("parameters", "0.238,/year", "21,%/year", 'mortality is in "%/year"'),
        ("parameters", "1000000,", "250,10^6", 'start_number is in "10^6"'),
        ("plankton_parameters", "0.04,,,µmol", "4e-8,,,mol", 'feeding_threshold is in "mol N/L"'),
        ("parameters", "calibrated", "tuned", '"tuned" is not a status'),
        ("parameters", "xk1,0.1", "xk1,0.99", "xk1 is not below xk2"),
        ("plankton_parameters", "light_share,1,0.43", "light_share,0.3,0.43", "outside its range"),
        ("box_sst_monthly", "2.147", "275.297", "row 2, column Bering Sea: 275.297 is above"),
        ("box_climatology", "Bering Sea,2,119.0,38.0\n", "", "Bering Sea lacks month 2"),
        ("scenarios", "1.84,0.78", "0.5,0.78", "row 2, column warming"),
        ("observed", "age_days", "days", "nothing gives the age"),
    ],
)
def test_faults_are_named_with_their_place(example_copy, file, old, new, expected):
    path = example_copy("growth") / f"{file}.csv"
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")
    assert expected in refusal(path.parent)


@pytest.mark.parametrize(
    ("date", "expected"),
    [
        ("03/04/2031", "row 2, column date"),
        ("2031-02-30", "row 2, column date"),
        ("2031.5", "row 2, column date"),
        ("2031-01", "days and months are mixed"),
        ("2031/1/2", "2031-01-02 is repeated"),
    ],
)
def test_a_doubtful_date_is_refused(other, date, expected):
    text = as_daily(other).to_csv(index=False).replace("2031-01-01", date, 1)
    (other / "forcing.csv").write_bytes(text.encode())
    assert expected in refusal(other)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"baseline_years": [1971, 2000]}, "Choose whole years within 2031–2040"),
        ({"parameters": {"light_share": 0.4}}, "not a constant of the models in use"),
        ({"parameters": {"ac": -1}}, "Keep it above 0"),
        ({"census_month": 6, "census_day": 31}, "not a date"),
        ({"sobol_samples": 500}, "power of two"),
    ],
)
def test_bad_settings_are_refused(other, settings, expected):
    assert expected in refusal(other, **settings)


def test_faults_in_several_files_come_together(other, edit):
    edit(other / "stages.csv", lambda t: t.assign(te4=0))
    edit(other / "parameters.csv", lambda t: t.iloc[1:])
    edit(other / "forcing.csv", lambda t: t.assign(prey_g_m3=t.prey_g_m3.mask(t.index == 3, -9)))
    message = refusal(other)
    assert all(name in message for name in ("stages.csv", "start_weight", "forcing.csv, row 5"))


def test_codes_for_no_measurement_and_joules_are_noticed(other, edit):
    edit(other / "forcing.csv", lambda t: t.replace({"temperature_c": 5.63}, 0))
    edit(other / "forcing.csv", lambda t: t.assign(prey_g_m3=t.prey_g_m3.mask(t.index == 3, 9999)))
    notices = " ".join(growth.load(other, parameters={"cal_fish": 5538}).record.notices)
    for words in ["temperature is exactly 0", "its median in row 5", "cal_fish is above"]:
        assert words in notices
