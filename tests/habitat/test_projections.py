"""Scenarios from climate models' files, and the regional means that growth shares."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from seasalmon import habitat
from seasalmon.core.errors import InputError
from seasalmon.fields.axes import Layout
from seasalmon.fields.grid import Box
from seasalmon.fields.netcdf import Options
from seasalmon.fields.series import Series, regional_means
from seasalmon.fields.time_axis import Unreadable
from seasalmon.fields.warming import regional_warming
from seasalmon.habitat.values import values

HEADER = "scenario,period,future,historical,baseline_first_year,baseline_last_year\n"


def run(warming_by_year, name="tos", units="degC"):
    """A model on a sheared grid with a bias of its own; the warming falls in July to October."""
    j, i = np.mgrid[0:16, 0:22]
    latitude, longitude = 16 + 2.5 * j + 0.2 * i, (158 + 2.5 * i - 0.3 * j + 180) % 360 - 180
    time = pd.DatetimeIndex([f"{y}-{m}-15" for y in warming_by_year for m in range(1, 13)])
    warming = np.repeat([*warming_by_year.values()], 12) * time.month.isin([7, 8, 9, 10])
    values = warming[:, None, None] + 30 - latitude / 3
    places = {"nav_lat": (("j", "i"), latitude), "nav_lon": (("j", "i"), longitude)}
    return xr.Dataset(
        {name: (("time", "j", "i"), values, {"units": units})}, places | {"time": time}
    )


def fit(path, **settings):
    return habitat.fit(habitat.load(path, **settings), sensitivity=False)


def test_a_models_change_is_added_to_the_observed_field(ocean, folder, strip_km2):
    """Its past is that of the field, which runs on into the files of the scenario."""
    files = {"past": run({2000: -4, 2001: 0}), "ssp_1": run({2002: 1}), "ssp_2": run({2050: 2.5})}
    result = fit(folder(ocean, scenarios=HEADER + "A,2050-2050,ssp_*.nc,past.nc,,", **files))
    assert result.outlook.area_km2.item() == pytest.approx(strip_km2(36, 44))
    assert {f"{name}.nc" for name in files} < {source.file for source in result.record.sources}
    assert "baselines" not in result.tables
    offered = regional_warming(result, {"Beyond the field": Box(48, 52, 175, 185)})
    assert offered.warming.tolist() == pytest.approx([0] * 6 + [2] * 4 + [0] * 2, abs=1e-5)
    with pytest.raises(Unreadable, match="lacks a warming"):
        regional_warming(result, {"Atlantic": Box(40, 50, 320, 330)})


def test_several_models_give_the_median_and_range_of_their_results(ocean, folder, strip_km2):
    """The band passes through the region, so the median area is not that of the median warming."""
    files = {f"m{warming}": run({2050: warming}) for warming in (1, 4, 6)}
    rows = "\n".join(f"A,2050,{name}.nc,past.nc,," for name in files)
    region = "North,40,46,170,190,7,10,8,12"
    result = fit(folder(ocean, region, scenarios=HEADER + rows, past=run({1990: 0}), **files))
    areas = [strip_km2(40, 42), strip_km2(40, 46), strip_km2(44, 46)]
    assert result.models.area_km2.tolist() == pytest.approx(areas)
    answer = result.headlines[0]
    assert (answer.value, answer.upper, answer.lower) == pytest.approx(areas)
    latitude = result.arrays["latitude_edges"][:-1]
    shares = result.arrays["agreement"][0, np.isin(latitude, [31, 35, 41]), 15]
    assert shares == pytest.approx([0, 1 / 3, 2 / 3])
    july = regional_warming(result, {"A": Box(40, 46, 170, 190)}).query("month == 7")
    assert july.warming.tolist() == pytest.approx([1, 4, 6])


def test_a_models_past_is_the_nearest_to_the_fields_years(ocean, folder, strip_km2):
    """Not its whole record, whose early years would add warming that the field already holds."""
    files = {"past": run({1850: -3, 1998: 0, 1999: 0}), "ssp": run({2015: 0, 2050: 2, 2051: 2})}
    result = fit(folder(ocean, scenarios=HEADER + "A,2050–51,ssp.nc,past.nc,,", **files))
    assert result.outlook.area_km2.item() == pytest.approx(strip_km2(36, 44))
    assert "less that of 1998 and 1999" in str(result.all_notices)


def test_another_baseline_period_is_corrected_by_the_model_or_a_rate(ocean, folder, strip_km2):
    files = {"past": run({1961: -1, 2001: 0, 2002: 0}), "ssp": run({2050: 1})}
    result = fit(folder(ocean, scenarios=HEADER + "A,2050,ssp.nc,past.nc,1961,1961", **files))
    areas = result.baselines.area_km2.tolist()
    assert areas == pytest.approx([strip_km2(36, 44), strip_km2(34, 42)])
    uniform = "scenario,warming,baseline_first_year,baseline_last_year\nA,2,1951,1952"
    result = fit(folder(ocean, scenarios=uniform), warming_per_decade=0.2)
    assert result.baselines.area_km2.tolist() == pytest.approx(areas)
    assert "warming is counted from 1951 and 1952" in result.synopsis()
    aligned = values(result)["aligned"]
    assert (aligned["degrees"], aligned["is_missed"]) == ("1.00", False)


def test_a_second_baseline_is_not_joined_to_the_first(ocean, folder, strip_km2):
    path = folder(ocean, sst_b=ocean.assign(sst=(ocean.sst + 1).drop_attrs(deep=False)))
    with pytest.raises(InputError, match=r'setting units.*\[files."sst_b.nc"\]'):
        fit(path, second_baseline="sst_b.nc")
    files = {"sst_b.nc": {"units": "degC"}}
    table = fit(path, second_baseline="sst_b.nc", files=files, warming=[1]).baselines
    assert table.area_km2.tolist() == pytest.approx([strip_km2(34, 42), strip_km2(36, 44)])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,1990,past.nc,ssp.nc,,", "no later than the baseline"),
        ("A,2070-2079,ssp.nc,past.nc,,", "lack 2070–2079"),
        ("A,mid-century,ssp.nc,past.nc,,", "does not say which years"),
        ("A,2090,past.nc,past.nc,,", "lack 2090"),
        ("A,2050,ssp.nc,,,", "only one of future and historical"),
        ("A,2050,cmip/ssp.nc,past.nc,,", "in the folder itself"),
        ("A,2050,ssp.nc,sst.nc,,", "ssp.nc: its grid is not that of sst.nc"),
    ],
)
def test_a_doubtful_scenario_is_refused_once(row, message, ocean, folder):
    files = {"past": run({1990: 0}), "ssp": run({2020: 1, 2060: 2})}
    with pytest.raises(InputError, match=message) as raised:
        habitat.load(folder(ocean, scenarios=HEADER + row, **files))
    assert len(raised.value.args) == 1


def test_a_code_in_a_models_file_is_set_under_that_files_heading(ocean, folder, strip_km2):
    ssp = run({2050: 2})
    files = {"past": run({1990: 0}), "ssp": ssp.where(ssp.nav_lat < 52, -1000)}
    path = folder(ocean, scenarios=HEADER + "A,2050,ssp.nc,past.nc,,", **files)
    with pytest.raises(InputError, match=r'missing_values \(under the heading \[files."ssp.nc"\]'):
        habitat.load(path)
    result = fit(path, files={"ssp.nc": {"missing_values": [-1000]}})
    assert result.outlook.area_km2.item() == pytest.approx(strip_km2(36, 44))


def test_part_of_a_period_is_a_caution(ocean, folder):
    files = {"past": run({1990: 0}), "ssp": run({2050: 1})}
    inputs = habitat.load(folder(ocean, scenarios=HEADER + "A,2050s,ssp.nc,past.nc,,", **files))
    assert any(n.startswith("Caution") and "2051–2059" in n for n in inputs.record.notices)


def test_an_anomaly_needs_no_units(ocean, folder, strip_km2):
    anomaly = xr.ones_like(ocean.sst.isel(time=0, drop=True)).drop_attrs().to_dataset(name="layer")
    assert fit(folder(ocean, anomaly=anomaly)).outlook.area_km2[0] == pytest.approx(
        strip_km2(34, 42)
    )


def test_a_changed_file_of_a_pattern_changes_the_fingerprint(tmp_path):
    path = shutil.copytree(Path(__file__).parent / "other_models", tmp_path / "data")
    before = habitat.load(path).record.fingerprint
    later = xr.load_dataset(path / "tos_A_ssp245.nc")
    later.assign_coords(time=later.time + np.timedelta64(365, "D")).to_netcdf(
        path / "tos_A_ssp_b.nc"
    )
    assert habitat.load(path).record.fingerprint != before


def test_regional_means_of_a_curvilinear_series_of_levels(tmp_path):
    """The mean of 30 - latitude / 3 over a zone of the sphere has a closed form."""
    paths = [tmp_path / "a.nc", tmp_path / "b.nc"]
    for path, year in zip(paths, (2002, 2001), strict=True):
        plankton = run({year: year - 2000}, "zooc", "mol m-3")
        layers = plankton.zooc * xr.DataArray([0.5, 1.5, 9], [("lev", [5, 15, 25])])
        plankton.assign(zooc=layers.assign_attrs(units="mol m-3")).to_netcdf(path)
    series = Series.of(paths, Options(depth_m=(0, 20)), "other")
    july = regional_means(series, {"A": Box(25, 50, 165, 200)}).A[6::12]
    ends = np.radians([25, 50])
    middle = np.degrees(np.diff(ends * np.sin(ends) + np.cos(ends)) / np.diff(np.sin(ends))).item()
    assert july.index.tolist() == ["2001-07-15", "2002-07-15"]
    assert july.tolist() == pytest.approx([31 - middle / 3, 32 - middle / 3], abs=0.05)
    with pytest.raises(Unreadable, match="outside its grid"):
        regional_means(series, {"A": Box(40, 70, 165, 200)})


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.floats(20, 70), st.floats(-180, 180))
def test_a_polar_cap_has_its_area_on_any_rotated_grid(tilt, turn):
    y, x = np.radians(np.meshgrid(np.arange(-89, 90, 2), np.arange(0, 360, 2), indexing="ij"))
    a, b, c = np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)
    tipped = (a + 1j * c) * np.exp(1j * np.radians(tilt))
    latitude, longitude = np.arcsin(tipped.imag), np.arctan2(b, tipped.real)
    layout = Layout(("j", "i"), np.degrees(latitude), np.degrees(longitude) + turn)
    part = layout.window(Box(55, 90, 0, 360), 2)
    is_cap = part.grid.reached & (layout.latitude[part.rows, part.columns] > 60)
    exact = 2 * np.pi * 6371**2 * (1 - np.sin(np.radians(60)))
    assert part.grid.areas_km2[is_cap].sum() == pytest.approx(exact, rel=0.02)


def test_a_series_of_anomalies_is_averaged_over_each_rows_period(ocean, folder, strip_km2):
    change = run({2050: 1, 2051: 1, 2090: 3, 2091: 3}, "anom")
    change["anom"] -= 30 - change.nav_lat / 3
    rows = "scenario,period,anomaly\nA,2050-2051,change.nc\nA,2090-2091,change.nc"
    table = fit(folder(ocean, scenarios=rows, change=change)).scenarios
    assert table.area_km2.tolist() == pytest.approx([strip_km2(34, 42), strip_km2(38, 46)])
    # One year of maps, or a series dated by the baseline, serves whatever the period.
    for years in (["2050"], ["2050", "2051"]):
        path = folder(ocean, scenarios=rows, change=change.sel(time=slice(years[0], years[-1])))
        assert fit(path).scenarios.warming.tolist() == pytest.approx([1, 1])


def test_two_periods_of_the_same_years_are_a_caution(ocean, folder):
    rows = HEADER + "A,2050,ssp.nc,past.nc,,\nA,2090,ssp.nc,past.nc,,"
    path = folder(ocean, scenarios=rows, past=run({1990: 0}), ssp=run({2050: 1, 2090: 3}))
    notices = habitat.load(path, files={"ssp.nc": {"years": [2050, 2050]}}).record.notices
    assert any(n.startswith("Caution") and 'both "2050" and "2090"' in n for n in notices)


def test_a_model_that_lacks_a_trials_month_has_not_lost_its_habitat(ocean, folder):
    whole = run({2050: 1})
    files = {"past": run({1990: 0}), "a": whole, "b": whole.isel(time=slice(6, 10))}
    rows = HEADER + "A,2050,a.nc,past.nc,,\nA,2050,b.nc,past.nc,,"
    routes = "route,latitude,longitude,region,first_month,last_month,min_temperature,"
    routes += "max_temperature\nJuly,35.5,-165,Open sea,7,7,8,12"
    result = habitat.fit(habitat.load(folder(ocean, scenarios=rows, routes=routes, **files)))
    assert np.isnan(result.sensitivity.set_index("case").area_km2["Season a month later"])
    assert set(result.route_sensitivity.state) == {"open"}


def test_the_median_of_several_models_is_not_called_one_warming(ocean, folder):
    result = fit(folder(ocean, scenarios="scenario,model,warming\nA,cool,1\nA,hot,7"))
    assert result.facts["uniform_c"] is None


def test_each_model_is_offered_with_its_own_baseline(ocean, folder):
    rows = "scenario,model,warming,baseline_first_year,baseline_last_year\n"
    result = fit(folder(ocean, scenarios=rows + "A,old,3,1961,1990\nA,new,2,1991,2020"))
    july = regional_warming(result, {"A": Box(40, 46, 170, 190)}).query("month == 7")
    assert july.baseline_first_year.tolist() == [1961, 1991]
