from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from seasalmon import habitat
from seasalmon.assessment.assess import assess
from seasalmon.assessment.figures import all_pngs
from seasalmon.core.errors import InputError
from seasalmon.habitat import ledger, maps


def fit(path, **settings):
    return habitat.fit(habitat.load(path, **settings))


def cautions(result):
    return [check.name for check in result.checks if not check.passed]


def anomaly(values, units="K"):
    """On a coarser grid than the ocean's, in the other convention of longitude."""
    grid = xr.DataArray(0, [("lat", np.arange(20, 56, 5)), ("lon", np.arange(-180, 180, 5))])
    return (grid + values(grid)).assign_attrs(units=units).to_dataset(name="anomaly")


def test_warming_moves_the_band_north(ocean, folder, strip_km2):
    areas = fit(folder(ocean), warming=[5, -0.5]).areas
    assert areas.warming.tolist() == [5, -0.5]
    assert areas.area_km2.tolist() == pytest.approx([strip_km2(42, 46), strip_km2(31, 39)])
    assert areas.change[0] == pytest.approx(strip_km2(42, 46) / strip_km2(32, 40) - 1)


def test_the_headline_has_the_range_over_models(ocean, folder, strip_km2):
    scenarios = "scenario,period,warming,low,high\nMild,2050,1,,\nHot,2050,4,1,6"
    path = folder(ocean, "North,40,46,170,190,7,10,8,12", scenarios=scenarios)
    answer = fit(path, main_scenario="hot").headlines[0]
    expected = strip_km2(40, 46), strip_km2(44, 46), strip_km2(40, 46)
    assert (answer.value, answer.lower, answer.upper) == pytest.approx(expected)
    assert fit(path).headlines[0].lower is None


def test_sea_without_a_temperature_is_unknown_and_land_is_not(ocean, folder, strip_km2):
    iced = ocean.where((ocean.lat < 38) | (ocean.time.dt.month != 10))
    result = fit(folder(iced), warming=[0])
    assert result.areas.area_km2.item() == pytest.approx(strip_km2(32, 38))
    assert result.areas.unknown_km2.item() == pytest.approx(strip_km2(38, 46))
    assert (result.arrays["classes"][0, 0, -1] == maps.UNKNOWN).all()
    assert cautions(result) == ["The sea has a temperature"]

    coastal = iced.assign_coords(lon=iced.lon - 50)  # Asia fills the north-west
    result = fit(folder(coastal, "Coast,30,46,116,126,7,10,8,12"), warming=[0])
    assert 0 < result.areas.unknown_km2.item() < 0.2 * strip_km2(38, 46, 10)
    assert "Land is not counted as habitat" in cautions(result)


def test_clipped_cells_end_at_the_border(ocean, folder, strip_km2):
    result = fit(folder(ocean, "A,33.2,46,170.3,200.4,7,10,8,12"), warming=[0], cells="clipped")
    assert result.areas.area_km2.item() == pytest.approx(strip_km2(33.2, 40, 29.7))
    assert result.areas.unknown_km2.item() == pytest.approx(strip_km2(33.2, 46, 0.4))


def test_a_gridded_anomaly_may_vary_with_place(ocean, folder, strip_km2):
    """It halves the gradient about 36°N, so the band is twice as broad."""
    result = fit(folder(ocean, anomaly=anomaly(lambda grid: (grid.lat - 36) / 4)))
    assert result.scenarios.area_km2.item() == pytest.approx(strip_km2(30, 44))


def test_a_gridded_anomaly_may_vary_with_month(ocean, folder, strip_km2):
    months = xr.DataArray(np.arange(1, 13), {"month": np.arange(1, 13)})
    scenarios = "scenario,period,warming,anomaly\nOwn run,2050,,run.nc\nUniform,2050,2,"
    path = folder(ocean, scenarios=scenarios, run=anomaly(lambda _: 8.0 * (months == 9)))
    table = fit(path).scenarios
    assert table.area_km2.tolist() == pytest.approx([strip_km2(36, 44)] * 2)
    assert table.warming.tolist() == pytest.approx([2, 2])


def test_sea_beyond_an_anomalys_values_is_not_counted_as_lost(ocean, folder, strip_km2):
    result = fit(folder(ocean, anomaly=anomaly(lambda grid: xr.where(grid.lon < 0, 0, np.nan))))
    assert result.scenarios.change.item() == 0
    assert result.scenarios.unknown_km2.item() == pytest.approx(strip_km2(30, 46, 5))
    assert cautions(result) == ["The sea has a temperature"]


def test_a_temperature_is_not_taken_for_an_anomaly(ocean, folder):
    with pytest.raises(InputError, match=r"anomaly.nc: .*283.*future minus baseline"):
        habitat.load(folder(ocean, anomaly=anomaly(lambda _: 283.0)))


def test_a_cold_seas_future_temperature_is_not_taken_for_one_either(ocean, folder):
    cold = ocean.assign(sst=(ocean.sst / 2).assign_attrs(units="degC"))
    future = cold.assign(sst=(cold.sst + 2).assign_attrs(units="degC"))
    for saved in (future, future.mean("time", keep_attrs=True)):
        with pytest.raises(InputError, match="holds a temperature, not a change"):
            habitat.load(folder(cold, anomaly=saved))


def test_a_scenario_needs_no_period(ocean, folder, strip_km2):
    answer = fit(folder(ocean, scenarios="scenario,warming\nMild,1")).headlines[0]
    assert answer.name == "Habitat in Open sea under Mild"
    assert answer.value == pytest.approx(strip_km2(34, 42))


def test_warming_counted_from_an_earlier_period_is_a_caution(ocean, folder):
    scenarios = "scenario,period,warming,baseline_first_year,baseline_last_year\nA,2050,2,1971,"
    assert cautions(fit(folder(ocean, scenarios=scenarios + "2000"))) == [
        "The field's period overlaps the scenarios' baseline"
    ]
    assert cautions(fit(folder(ocean, scenarios=scenarios + "2010"))) == []
    with pytest.raises(InputError, match="only one of baseline_first_year and"):
        habitat.load(folder(ocean, scenarios=scenarios))


def test_sensitivity_leaves_blank_what_the_file_cannot_answer(ocean, folder, strip_km2):
    result = fit(folder(ocean.sel(time=ocean.time.dt.month <= 10)), warming=[0, 1])
    trials = result.sensitivity.set_index("case")
    assert trials.area_km2["Sea 0.5 °C warmer"] == pytest.approx(strip_km2(35, 43))
    assert trials.baseline_km2["Season a month earlier"] == pytest.approx(strip_km2(31, 39))
    assert np.isnan(trials.baseline_km2["Season a month later"])


def test_every_fault_is_reported_at_once(ocean, folder):
    path = folder(
        ocean,
        "A,46,30,170,190,7,10,8,12\nB,30,46,190,170,7,10,12,8\nC,30.6,30.9,170,190,7,10,8,12",
        scenarios="scenario,period,warming,low,high,anomaly\n"
        "A,1,2,0.5,0.7,\nA,2,2,1,,\nA,3,,,,\nA,4,,,,absent.nc",
        routes="route,latitude,longitude,region,first_month,last_month,min_temperature,max_temperature\n"
        "X,35,180,D,7,7,8,12\nY,45,100,C,7,7,8,12\nZ,10,180,C,7,7,8,12",
    )
    with pytest.raises(InputError) as raised:
        habitat.load(path, main_scenario="B")
    found = {(Path(p.file).stem, p.row, p.column) for p in raised.value.args}
    assert found == {
        ("regions", 2, "south"), ("regions", 3, "west"), ("regions", 3, "min_temperature"),
        ("regions", 4, None), ("scenarios", 2, "warming"), ("scenarios", 3, "low + high"),
        ("scenarios", 4, "warming"), ("scenarios", 5, "anomaly"), ("routes", 2, "region"),
        ("routes", 3, "latitude + longitude"), ("routes", 4, None), ("settings", None, None),
    }  # fmt: skip


def test_the_papers_claims(example_result):
    result = example_result("habitat")
    verdicts = {value.quantity: value.verdict for value in ledger.reproduce(result).values}
    assert "FAILS" not in verdicts.values()
    assert verdicts["Gulf of Alaska winter habitat by 2050, by over half"] == "agrees"
    assert verdicts["Bering Sea summer habitat by 2050"] == "differs"
    shifted = result.route_sensitivity.query("case.str.startswith('Passage a month')")
    assert set(shifted.baseline_state) == {"broken"}  # as the ledger says


def test_another_stock_needs_only_the_required_files():
    result = assess("habitat", Path(__file__).parent / "other_stock")
    assert "<b>Kvichak</b> #1 $5 @home *x* |" in result.headlines[0].name
    assert set(all_pngs("habitat", result)) == {"maps", "curves", "summary"}
