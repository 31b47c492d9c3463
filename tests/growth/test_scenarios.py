import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seasalmon import growth, habitat
from seasalmon.core import methods
from seasalmon.core.errors import InputError

NORTH = "Охотское море"


def quick(folder, **settings):
    return growth.fit(growth.load(folder, **settings), sensitivity=False)


def write(folder, **columns):
    pd.DataFrame({"scenario": "High"} | columns).to_csv(folder / "scenarios.csv", index=False)


def test_warming_by_region_and_month_equals_a_series_so_warmed(other, edit):
    write(other, region=[None, NORTH, NORTH], month=[None, None, 2], warming=[1, 2, 5])
    row = quick(other).warming.iloc[0]
    assert 1.5 < row.warming_c < 2

    def warmed(table):
        degrees = np.where(table.region == NORTH, np.where(table.month == 2, 5, 2), 1)
        return table.assign(temperature_c=table.temperature_c + degrees)

    edit(other / "forcing.csv", warmed)
    assert row.weight_g == pytest.approx(quick(other).headlines[1].value, rel=1e-3)
    assert abs(row.change) > 0.03


@pytest.mark.parametrize("degrees", [[2, 19, 0], [0, 19, 1, 2]])
def test_several_models_give_the_median_and_range_of_their_results(other, degrees):
    write(other, scenario=list("ABCD")[: len(degrees)], warming=degrees)
    alone = quick(other).warming.weight_g.fillna(0)
    write(other, model=list("ABCD")[: len(degrees)], warming=degrees)
    table = quick(other).warming.fillna(0)
    assert table.level.tolist()[:4] == ["lightest", "central", "heaviest", "model"]
    assert table.weight_g.tolist() == [alone.min(), alone.median(), alone.max(), *alone]


def test_the_plankton_of_each_box_get_their_own_warming(example_copy, edit):
    folder = example_copy("growth")
    write(folder, region=[None, "Bering Sea"], warming=[0, 2])
    edit(folder / "box_sst_monthly.csv", lambda t: t[t.year.between(1971, 1976)])
    (folder / "observed.csv").unlink()
    weight_g = quick(folder, spin_up_years=2).warming.weight_g.item()
    edit(folder / "box_sst_monthly.csv", lambda t: t.assign(**{"Bering Sea": t["Bering Sea"] + 2}))
    assert weight_g == pytest.approx(quick(folder, spin_up_years=2).headlines[1].value)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"region": [NORTH, "Gulf"]}, "High has no central warming for <b>Kvichak"),
        ({"month": [1, 2]}, "in month 3–12"),
        ({"region": [None, NORTH], "low": [1, None]}, f"no low warming for {NORTH}."),
    ],
)
def test_a_scenario_must_cover_every_region_and_month(other, columns, expected):
    write(other, warming=[4.3, 3.7], **columns)
    with pytest.raises(InputError) as error:
        growth.load(other)
    assert len(error.value.args) == 1 and expected in str(error.value)


def test_warming_counted_from_other_years_is_noticed_with_its_size(other, edit):
    edit(other / "forcing.csv", lambda t: t.assign(temperature_c=8 + 0.1 * (t.year - 2031)))
    write(other, warming=[2], baseline_first_year=2031, baseline_last_year=2035)
    assert "counted from" not in str(growth.load(other).record.notices)
    notices = str(growth.load(other, baseline_years=[2036, 2040]).record.notices)
    assert "counted from 2031–2035" in notices and "0.50 °C too warm" in notices


def test_rcp85_runs_through_both_methods_from_one_setting(example_copy, public):
    fish, sea = example_copy("growth"), example_copy("habitat")
    anomaly = public("cmip5_rcp85_warming") / "anomaly.nc"
    shutil.copyfile(anomaly, sea / "rcp85.nc")
    (sea / "scenarios.csv").write_text("scenario,period,anomaly\nRCP8.5,2080-2100,rcp85.nc\n")
    (fish / "scenarios.csv").unlink()
    inputs = growth.load(fish, habitat="../habitat", feeding_level=0.6)
    assert "RCP8.5" in str(habitat.fit(habitat.load(sea), sensitivity=False).tables)

    (field,) = xr.load_dataset(anomaly).squeeze().data_vars.values()
    latitude, longitude = (field[name] for name in field.dims)
    for region, box in inputs.boxes.items():
        inside = (abs(latitude - (box.south + box.north) / 2) <= 3) & (longitude % 360 >= box.west)
        expected = field.where(inside & (longitude % 360 <= box.east)).mean().item()
        met = inputs.scenarios.warming[inputs.scenarios.region == region]
        assert met.tolist() == pytest.approx([expected] * 12, abs=0.1)
    row = growth.fit(inputs, sensitivity=False).warming.iloc[0]
    assert (row.scenario, row.period) == ("RCP8.5", "2080-2100")
    assert 3.5 < row.warming_c < 4.8 and not row.change > -0.5


def test_the_habitat_methods_uniform_scenarios_replace_the_tables(example_copy, edit):
    fish = example_copy("growth")
    expected = quick(fish, feeding_level=0.5).warming
    edit(fish / "scenarios.csv", lambda t: t.assign(warming=t.high))
    result = quick(fish, feeding_level=0.5, habitat=str(methods.example("habitat")))
    pd.testing.assert_frame_equal(result.warming, expected)
    assert "warming replaces the table's" in str(result.all_notices)


def test_a_row_without_a_model_among_named_ones_gets_a_caution(other):
    def cautions(models):
        write(other, model=models, warming=[1, 2, 3])
        return [n for n in growth.load(other).record.notices if "one more model" in n]

    assert not cautions(["A", "B", "C"])
    assert "scenarios.csv, row 3" in cautions(["A", None, "C"])[0]
