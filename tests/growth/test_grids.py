"""Gridded forcing, on small simulated fields whose regional means are worked out here."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seasalmon import growth
from seasalmon.core.errors import InputError
from seasalmon.growth.figures import FIGURES
from seasalmon.growth.values import values

GRID = Path(__file__).parent / "other_grid"
LATITUDE, LONGITUDE = np.arange(41.0, 56, 2), np.arange(171.0, 192, 2)
BOUNDS = {"Gyre": (42, 48, 172, 180), "Front": (48, 54, 178, 190)}
CARBON = {"units": "mol m-3", "long_name": "Mesozooplankton Carbon Concentration"}
CARBON_MOL_M3 = 6.625e-3  # in 1 g/m³ of wet weight: Kishi et al.'s Eq. 22 and Redfield's ratio


def fields(time=None):
    """Temperature (°C) and prey (g/m³) in levels of 0-5, 5-20 and 20-50 m, with one land cell."""
    time = xr.date_range("2031-01", "2034-12", freq="MS") if time is None else time
    sea = xr.Dataset(
        coords={"time": time, "lev": [2.5, 12.5, 35], "lat": LATITUDE, "lon": LONGITUDE}
    )
    season, year = np.cos((sea.time.dt.month - 8) * np.pi / 6), sea.time.dt.year - 2031
    thetao = 8 + 2 * season + 0.3 * year - 0.05 * sea.lev - 0.3 * (sea.lat - 48) + 0 * sea.lon
    prey = 0.5 + 0.2 * season - 0.03 * year - 0.004 * sea.lev + 0.01 * (sea.lon - 180) + 0 * sea.lat
    sea = sea.assign(thetao=thetao, prey=prey).where((sea.lat != 43) | (sea.lon != 173))
    sea = sea.transpose("time", "lev", "lat", "lon")
    sea["lev_bnds"] = ("lev", "ends"), [[0.0, 5], [5, 20], [20, 50]]
    sea.lev.attrs = {"units": "m", "positive": "down", "bounds": "lev_bnds"}
    sea.lat.attrs, sea.lon.attrs = {"units": "degrees_north"}, {"units": "degrees_east"}
    sea.thetao.attrs, sea.prey.attrs = {"units": "degC"}, {"units": "g m-3"}
    return sea


def with_zooplankton(sea, name="zmeso", factor=CARBON_MOL_M3, attributes=CARBON):
    prey = (factor * sea.prey).drop_attrs(deep=False).assign_attrs(attributes)
    return sea.drop_vars("prey").assign({name: prey})


def typed_means(sea):
    top = (5 * sea.isel(lev=0) + 15 * sea.isel(lev=1))[["thetao", "prey"]] / 20
    tables = []
    for region, (south, north, west, east) in BOUNDS.items():
        box = top.sel(lat=slice(south, north), lon=slice(west, east))
        means = box.weighted(np.cos(np.radians(box.lat))).mean(["lat", "lon"])
        when = {"region": region, "year": sea.time.dt.year, "month": sea.time.dt.month}
        tables.append(pd.DataFrame(when | {"temperature_c": means.thetao, "prey": means.prey}))
    return pd.concat(tables)


def quick(folder, **settings):
    return growth.fit(growth.load(folder, **settings), sensitivity=False)


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(GRID, tmp_path / "grid", ignore=shutil.ignore_patterns("*.nc")))


@pytest.fixture(scope="module")
def typed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    for name in ("stages.csv", "parameters.csv"):
        shutil.copy(GRID / name, folder)
    typed_means(fields()).to_csv(folder / "forcing.csv", index=False)
    return quick(folder).weights


def test_a_grid_gives_the_weights_of_its_regional_means_typed_as_a_table(typed):
    result = quick(GRID)
    pd.testing.assert_frame_equal(result.weights, typed, rtol=1e-5)
    assert typed.query("age_days == 1110").weight_g.diff().abs().min() > 10  # the years differ
    assert '"zmeso", read as carbon: 1 mol m-3 is taken as 150.9 g/m³' in str(result.all_notices)
    legend = [text.get_text() for text in FIGURES["regions"](result).legends[0].texts]
    assert legend == ["A  Gyre (stages smolt and summer)", "B  Front (stages winter and homeward)"]


def test_the_means_that_are_written_can_be_read_back_as_a_table(folder, typed):
    quick(GRID).forcing.to_csv(folder / "forcing.csv", index=False)
    pd.testing.assert_frame_equal(quick(folder).weights, typed, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "factor", "attributes", "settings"),
    [
        ("ZP", 1, {"units": "mmol m-3"}, {}),
        ("ZP", 1e-6, {"units": "molN/l"}, {}),
        ("ZP", 1 / 1.937, {"units": "µmol N/L"}, {"multiplier": 1.937}),
        ("Pzooplankton", 1, {"units": "millimole_nitrogen meter-3"}, {}),
        ("zooc", 6.625 * 12.011, {"units": "mg C m^-3"}, {}),
        ("zooc", 5e-3, {"units": "mol/m3"}, {"carbon_to_nitrogen": 5}),
        ("krill", 1e3, {"units": "mg/m³"}, {"variable": "krill", "measured_as": "wet weight"}),
        ("prey", 0.2, {"units": "g m-3", "long_name": "Zooplankton dry mass"}, {}),
        ("zmeso", 14, {}, {"units": "mg N m-3"}),
    ],
)
def test_carbon_and_nitrogen_become_wet_weight(folder, name, factor, attributes, settings):
    with_zooplankton(fields(), name, factor, attributes).to_netcdf(folder / "forcing.nc")
    means = growth.load(folder, prey=settings).gridded_means.query("region == 'Gyre'")
    expected = typed_means(fields()).query("region == 'Gyre'").prey
    assert means.prey_g_m3.tolist() == pytest.approx(expected.tolist(), rel=1e-5)


def test_files_may_be_split_by_variable_and_year_and_be_in_kelvin(folder, typed):
    sea = with_zooplankton(fields())
    sea["thetao"] = (sea.thetao + 273.15).assign_attrs(units="K")
    sea.drop_vars("thetao").to_netcdf(folder / "forcing_zmeso.nc")
    for year, part in sea.drop_vars("zmeso").groupby("time.year"):
        part.to_netcdf(folder / f"forcing_thetao_{year}.nc")
    pd.testing.assert_frame_equal(quick(folder).weights, typed, rtol=1e-4)


def test_a_curvilinear_grid_with_zeros_for_land(folder, typed):
    """The same cells, each moved a little, as a model's own grid."""
    sea = fields().rename(lat="j", lon="i")
    latitude, longitude = (xr.DataArray(a) for a in xr.broadcast(sea.j, sea.i))
    places = {
        "nav_lat": latitude + 1e-4 * (longitude - 180),
        "nav_lon": (longitude + 180) % 360 - 180,
    }
    sea = sea.assign_coords(places).drop_vars(["j", "i"]).fillna(0)
    sea.to_netcdf(folder / "forcing.nc")
    assert any(
        n.startswith("Caution") and "list 0" in n for n in growth.load(folder).record.notices
    )
    land = {"missing_values": [0]}
    result = quick(folder, temperature=land, prey=land)
    pd.testing.assert_frame_equal(result.weights, typed, rtol=1e-3)
    assert "list 0" not in str(result.all_notices)


@pytest.mark.parametrize("averaged", [["prey"], ["thetao"], ["prey", "thetao"]])
def test_a_climatology_is_its_months_typed_for_every_year(folder, averaged):
    sea = fields()
    for name in ("prey", "thetao"):
        own = sea[[name, "lev_bnds"]]
        if name in averaged:
            own[name] = own[name].groupby("time.month").mean(keep_attrs=True)
            sea[name] = own[name].sel(month=sea.time.dt.month).drop_vars("month")
        own.to_netcdf(folder / f"forcing_{name}.nc")
    result = quick(folder)
    assert "is a climatology" in str(result.all_notices)
    assert (result.headlines[0].year is None) == (len(averaged) == 2)

    def weight_g(result):
        """Of a class that meets neither a leap day nor an end of the series."""
        return result.weight_at_age.query("age_days == 1110").weight_g.iloc[-2:].iloc[0]

    for table in (typed_means(sea), result.forcing):
        table.to_csv(folder / "forcing.csv", index=False)
        assert weight_g(quick(folder)) == pytest.approx(weight_g(result))


def test_one_year_is_repeated_only_when_asked(folder):
    sea, asked = fields().sel(time="2031"), {"climatology": True}
    sea.to_netcdf(folder / "forcing.nc")
    with pytest.raises(InputError, match="climatology = true"):
        growth.load(folder)
    weight_g = quick(folder, temperature=asked, prey=asked).headlines[0].value
    typed_means(sea).drop(columns="year").to_csv(folder / "forcing.csv", index=False)
    (folder / "observed.csv").write_text("year,age_days,weight_g\n1995,1110,900\n1996,1110,800\n")
    assert quick(folder).observations.model_g.tolist() == pytest.approx([weight_g] * 2)


@pytest.mark.parametrize(("calendar", "step"), [("360_day", "D"), ("noleap", "5D")])
def test_a_models_calendar_and_step_leave_no_gaps(folder, typed, calendar, step):
    time = xr.date_range("2031-01-01", "2034-12-30", freq=step, calendar=calendar, use_cftime=True)
    fields(time).to_netcdf(folder / "forcing.nc")
    pd.testing.assert_frame_equal(quick(folder).weights.head(1142), typed.head(1142), rtol=0.06)


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"units": "mol m-2"}, "is not an amount in a volume"),
        ({"units": "mg m-3"}, "does not say of what"),
        ({"units": "mol m-3", "long_name": "wet weight"}, "does not say of what"),
    ],
)
def test_a_doubtful_unit_is_refused(folder, attributes, expected):
    with_zooplankton(fields(), "ZP", 1, attributes).to_netcdf(folder / "forcing.nc")
    with pytest.raises(InputError, match=expected):
        growth.load(folder)


def test_an_undeclared_code_for_land_is_not_taken_for_prey(folder, typed):
    sea = fields()
    sea.assign(prey=sea.prey.fillna(1e20)).to_netcdf(folder / "forcing.nc")
    with pytest.raises(InputError, match=r"above 1000 g/m³.*missing_values.*\[prey\]"):
        growth.load(folder)
    weights = quick(folder, prey={"missing_values": [1e20]}).weights
    pd.testing.assert_frame_equal(weights, typed, rtol=1e-5)


def test_the_bounds_of_levels_may_be_saved_either_way_round(folder, typed):
    sea = fields()
    sea.assign(lev_bnds=sea.lev_bnds.T).to_netcdf(folder / "forcing.nc")
    pd.testing.assert_frame_equal(quick(folder).weights, typed, rtol=1e-5)


def test_each_field_has_its_own_layer_in_the_chapter():
    grid = values(quick(GRID, prey={"depth_m": [0, 50]}))["grid"]
    assert (grid["temperature_layer"], grid["prey_layer"]) == ("0–20", "0–50")


def test_a_climatology_cannot_say_how_much_two_periods_differ(folder):
    fields().to_netcdf(folder / "forcing.nc")
    rows = "scenario,warming,baseline_first_year,baseline_last_year\nHigh,1,2031,2032"
    (folder / "scenarios.csv").write_text(rows)
    inputs = growth.load(folder, temperature={"climatology": True}, baseline_years=[2033, 2034])
    assert "Any warming between the two periods is miscounted" in str(inputs.record.notices)


def test_a_few_days_of_a_field_are_refused(folder):
    fields(xr.date_range("2031-01-01", periods=10)).to_netcdf(folder / "forcing.nc")
    with pytest.raises(InputError, match="to 2031-01-10, hold no whole month"):
        growth.load(folder)


def test_temperature_alone_serves_with_a_feeding_level(folder):
    fields().drop_vars("prey").to_netcdf(folder / "forcing.nc")
    with pytest.raises(InputError, match="feeding_level"):
        growth.load(folder)
    assert quick(folder, feeding_level=0.5).headlines[0].value > 12


def test_a_region_without_bounds_stops_a_grid_but_only_costs_a_table_its_map(folder, edit):
    edit(folder / "regions.csv", lambda t: t.head(1))
    fields().to_netcdf(folder / "forcing.nc")
    with pytest.raises(InputError, match="no bounds for Front"):
        growth.load(folder)
    typed_means(fields()).to_csv(folder / "forcing.csv", index=False)
    assert "No map of the regions" in str(growth.load(folder).record.notices)


def test_the_bundled_temperatures_are_the_means_of_their_source(example_copy, public, chum):
    folder = example_copy("growth")
    shutil.copyfile(
        public("ersst_v5_north_pacific") / "ersst_v5_1950_2019.nc", folder / "forcing.nc"
    )
    read = growth.load(folder, feeding_level=0.4, temperature={"calendar": "standard"}).temperature
    assert read.start == chum.temperature.start
    assert np.abs(read.values - chum.temperature.values).mean() < 0.05


if __name__ == "__main__":  # rewrites the folder's field
    packed = {"dtype": "float32", "zlib": True}
    sea = with_zooplankton(fields())
    sea.to_netcdf(GRID / "forcing.nc", encoding={"thetao": packed, "zmeso": packed})
