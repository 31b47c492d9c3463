"""Files as agencies serve them, against known areas and against plain xarray."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seasalmon import habitat
from seasalmon.core.errors import InputError
from seasalmon.fields.grid import Box
from seasalmon.fields.netcdf import Options
from seasalmon.fields.series import Series, read_field, regional_means
from seasalmon.fields.warming import regional_warming

OKHOTSK = "Okhotsk,46,62,142,156,7,10,8,12"
BERING = "Bering,53,66,163,203,7,10,8,12"
GULF = "Gulf of Alaska,48,61,200,235,11,6,4,6"
COBE_MILLION_KM2 = [
    [1.245, 0.870, 0.246, 0.032],
    [1.765, 2.269, 1.993, 0.748],
    [0.839, 0.033, 0, 0],
]


@pytest.fixture
def served(public):
    return lambda name: next(public(name).glob("*.nc"))


def bering_km2(sst, cell_degrees, band=(8, 12)):
    """The small-cell formula, on a map that xarray has made."""
    sst = sst.sel(lat=slice(53, 66), lon=slice(163, 203))
    cell_km2 = np.prod(cell_degrees) * (np.pi * 6371 / 180) ** 2 * np.cos(np.radians(sst.lat))
    return pytest.approx(float((((sst >= band[0]) & (sst <= band[1])) * cell_km2).sum()), rel=1e-4)


def summer(sst):
    return sst.sel(time=sst.time.dt.month.isin([7, 8, 9, 10])).mean("time")


def test_cobe_gives_the_known_areas(served, folder):
    path = folder(served("cobe_sst_climatology"), "\n".join([OKHOTSK, BERING, GULF]))
    (path / "settings.toml").write_text("warming = [0, 2, 3, 4]", encoding="utf-8")
    result = habitat.fit(habitat.load(path))
    ours = result.areas.area_km2.to_numpy().reshape(3, 4) / 1e6
    np.testing.assert_allclose(ours, COBE_MILLION_KM2, atol=5e-4)
    assert result.facts["years"] == (1981, 2010)
    assert all(check.passed for check in result.checks)


def test_ersst_is_refused_until_its_calendar_is_named(served, folder):
    file = served("ersst_v5_north_pacific")
    with pytest.raises(InputError, match=r"contradicts itself.*360_day.*1950-01-01 to 2019-04-01"):
        habitat.load(folder(file, BERING))
    result = habitat.fit(habitat.load(folder(file, BERING), calendar="standard", warming=[0]))
    sst = xr.load_dataset(file, decode_times=False).sst.rename(latitude="lat", longitude="lon")
    sst["time"] = pd.to_datetime(sst.time.values, unit="s")
    assert result.areas.area_km2.item() == bering_km2(summer(sst), (2, 2))


def test_ersst_does_not_reach_the_sea_of_okhotsk(served, folder):
    with pytest.raises(InputError, match=r"row 2: \"Okhotsk.*outside the grid.*149°E"):
        habitat.load(folder(served("ersst_v5_north_pacific"), OKHOTSK), calendar="standard")


def test_a_climate_model_in_kelvin_and_360_days(served, folder):
    file = served("ipsl_cm4_tos_a2")
    result = habitat.fit(habitat.load(folder(file, BERING), warming=[0]))
    expected = bering_km2(summer(xr.load_dataset(file).tos) - 273.15, (1, 2))
    assert result.areas.area_km2.item() == expected


def test_one_packed_day_serves_only_its_own_month(served, folder):
    file = served("oisst_packed_day")
    with pytest.raises(InputError, match=r"months are missing.*July, August.*but it has Dec"):
        habitat.load(folder(file, BERING))
    result = habitat.fit(habitat.load(folder(file, "Bering,53,66,163,203,12,12,2,6"), warming=[0]))
    assert result.areas.area_km2.item() == bering_km2(xr.load_dataset(file).sst, (2, 2), (2, 6))
    assert "single step, dated 1981-12-31" in result.all_notices[0]


def test_on_cobe_the_last_route_from_hokkaido_is_lost_by_mid_century(served, example_copy):
    """The chapter says so, beside the bundled field's opposite result."""
    path = example_copy("habitat")
    (path / "sst.nc").write_bytes(served("cobe_sst_climatology").read_bytes())
    result = habitat.fit(habitat.load(path), False)
    passages = result.passages
    assert round(result.outlook.change[0], 2) == -0.25 and result.outlook.change[2] > 0
    assert passages.state.iloc[0] == "open"
    assert set(passages.state[passages.period == "2046-2055"]) == {"broken"}


@pytest.mark.parametrize(
    ("model", "expected"), [("BCC", [919e3, 655e3]), ("CNRM", [2456e3, 187e3])]
)
def test_native_ocean_grids_give_the_reference_areas(model, expected, public, folder):
    file = next(public("cmip_ocean_grids").glob(f"*{model}*.nc"))
    path = folder(file, "A,38,50,160,200,1,1,4,9\nB,73,80,180,220,1,1,-2.5,-1.7")
    areas = habitat.fit(habitat.load(path, warming=[0]), False).areas
    assert areas.area_km2.tolist() == pytest.approx(expected, rel=0.02)


def test_rcp85_removes_the_known_shares_and_is_offered_to_other_methods(served, folder):
    regions, anomaly = "\n".join([OKHOTSK, BERING, GULF]), served("cmip5_rcp85_warming")
    inputs = habitat.load(folder(served("cobe_sst_climatology"), regions, anomaly=anomaly))
    result = habitat.fit(inputs, False)
    assert result.outlook.change.tolist() == pytest.approx([-0.95, -0.74, -1], abs=0.01)
    offered = regional_warming(result, {region.name: region.box for region in inputs.regions})
    assert offered.warming[::12].tolist() == pytest.approx([4.1, 4.3, 3.7], abs=0.1)


def test_regional_means_of_ersst_are_those_of_plain_xarray(served):
    file = served("ersst_v5_north_pacific")
    series = Series.of([file], Options(calendar="standard"), "temperature")
    ours = regional_means(series, {"BS": Box(54, 60, 176, 190)})
    sst = xr.load_dataset(file, decode_times=False).sst.squeeze()
    sst = sst.sel(latitude=slice(54, 60), longitude=slice(176, 190))
    theirs = sst.weighted(np.cos(np.radians(sst.latitude))).mean(["latitude", "longitude"])
    np.testing.assert_allclose(ours.BS, theirs, atol=1e-5)


def test_the_fold_of_a_tripolar_grid_leaves_no_hole(public):
    file = next(public("cmip_ocean_grids").glob("*CNRM*.nc"))
    assert np.isfinite(read_field(file, Box(84, 90, 60, 300), Options()).monthly_c[0]).all()
