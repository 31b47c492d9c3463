"""Every way of saving one ocean gives its closed-form area, or a message that names the cause."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seasalmon import habitat
from seasalmon.core.errors import InputError
from seasalmon.fields import axes, netcdf, series


def area(path, **settings):
    return habitat.fit(habitat.load(path, warming=[0], **settings), False).areas.area_km2.item()


def in_units(ocean, values, units):
    return ocean.assign(sst=values.assign_attrs(units=units))


def timed(ocean, values, **attributes):
    return ocean.assign_coords(time=("time", values, attributes))


def packed(ocean):
    ocean.sst.encoding = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 10, "_FillValue": -999}
    ocean.sst.attrs["valid_range"] = [-5.0, 40.0]  # in degrees, though the integers are not
    return ocean


def daily(ocean, last="2002-12-31", step="D"):
    return ocean.reindex(time=pd.date_range("2001-01-01", last, freq=step), method="ffill")


def stamped_at_month_end(ocean):
    edges = (pd.date_range("2001-01-01", periods=25, freq="MS") - pd.Timestamp(2001, 1, 1)).days
    ocean = timed(ocean, edges[1:].to_numpy(), units="days since 2001-01-01", bounds="time_bnds")
    return ocean.assign(time_bnds=(("time", "ends"), np.c_[edges[:-1], edges[1:]]))


def whole_globe(ocean, longitudes):
    return ocean.isel(lon=0, drop=True).expand_dims(lon=longitudes)


def noleap_days(since):
    starts = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    return np.r_[starts, starts + 365] + 365 * (2001 - since)


def curvilinear(ocean):
    ocean = ocean.rename(lat="j", lon="i")
    north, east = xr.broadcast(ocean.j, ocean.i)
    return ocean.assign_coords(lat=north, lon=east).drop_vars(["j", "i"])


def nominal_axes(ocean):
    north, east = (axis.variable for axis in xr.broadcast(ocean.lat, ocean.lon))
    return ocean.assign_coords(latitude=north, longitude=east, lat=ocean.lat + 2)


def cornered(ocean):
    """Each coordinate is its cell's southern edge, as only the bounds tell."""
    south = ocean.lat.values - 0.5
    ocean = ocean.assign_coords(lat=("lat", south, {"bounds": "lat_bnds"}))
    return ocean.assign(lat_bnds=(("lat", "ends"), np.c_[south, south + 1]))


def with_attributes(**attributes):
    return lambda ocean: ocean.assign(sst=ocean.sst.assign_attrs(attributes))


def climatology(ocean, key="climatology", months=1):
    """Of 1946-1975, stamped with the last year."""
    starts = pd.date_range("1946-01-01", periods=12, freq="MS")[::months]
    ends = starts + pd.DateOffset(years=29, months=months)
    days = [(dates - starts[0]).days.to_numpy() for dates in (starts, ends)]
    ocean = ocean.isel(time=slice(0, 12, months))
    ocean = timed(ocean, days[1] - 15 * months, units="days since 1946-01-01", **{key: "span"})
    return ocean.assign(span=(("time", "ends"), np.transpose(days)))


SAVED_AS = {
    "coordinates of two dimensions": curvilinear,
    "nominal axes beside the true": nominal_axes,
    "coordinates at the corners": cornered,
    "climatology": climatology,
    "a mean over the sea": with_attributes(cell_methods="area: mean where sea time: mean"),
    "plain": lambda o: o,
    "unwritten values": lambda o: o.where(o.lat < 48, 9.969209968386869e36),
    "kelvin": lambda o: in_units(o, o.sst + 273.15, "Kelvin"),
    "packed integers": packed,
    "descending latitude": lambda o: o.isel(lat=slice(None, None, -1)),
    "descending longitude": lambda o: o.isel(lon=slice(None, None, -1)),
    "west negative": lambda o: o.assign_coords(lon=(o.lon + 180) % 360 - 180),
    "west negative, sorted": lambda o: o.assign_coords(lon=(o.lon + 180) % 360 - 180).sortby("lon"),
    "all west": lambda o: o.assign_coords(lon=o.lon - 360),
    "globe from the date line": lambda o: whole_globe(o, np.arange(-179.5, 180)),
    "globe with a repeated column": lambda o: whole_globe(o, np.arange(-179.5, 181)),
    "singleton depth": lambda o: o.expand_dims(depth=[0.0], axis=1),
    "transposed": lambda o: o.transpose("lon", "time", "lat"),
    "other names": lambda o: o.rename(sst="Water", lat="Latitude", lon="Longitude", time="date"),
    "360-day": lambda o: timed(
        o, 15 + 30 * np.arange(24), units="days since 2001-1-1", calendar="360_day"
    ),
    "noleap": lambda o: timed(o, noleap_days(1850), units="days since 1850-1-1", calendar="noleap"),
    "Japan's midnight": lambda o: timed(
        o, noleap_days(2001), units="days since 2001-01-01 00:00:00 +09:00"
    ),
    "months since": lambda o: timed(o, 492.5 + np.arange(24), units="months since 1960-01-01"),
    "year 0": lambda o: timed(
        o, 366 + 730.485 * np.arange(24), units="hour since 0000-01-01 00:00:00"
    ),
    "month numbers": lambda o: o.groupby("time.month").mean(keep_attrs=True),
    "stamped at the month's end": stamped_at_month_end,
    "time reversed": lambda o: o.isel(time=slice(None, None, -1)),
    "daily": daily,
    "weekly": lambda o: daily(o, step="7D"),
    "the season only": lambda o: o.sel(time=o.time.dt.month.isin([7, 8, 9, 10])),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_the_area_does_not_depend_on_how_the_file_was_saved(name, ocean, folder, strip_km2):
    assert area(folder(SAVED_AS[name](ocean))) == pytest.approx(strip_km2(32, 40))


@pytest.mark.parametrize("bounds", ["170,190", "170,-170", "-190,-170"])
@pytest.mark.parametrize("cells", ["whole", "clipped"])
def test_a_region_may_cross_the_date_line(bounds, cells, ocean, folder, strip_km2):
    path = folder(ocean, f"A,30,46,{bounds},7,10,8,12")
    assert area(path, cells=cells) == pytest.approx(strip_km2(32, 40))


def test_a_region_may_cross_greenwich_or_go_all_round(ocean, folder, strip_km2):
    globe = whole_globe(ocean, np.arange(0.5, 360))
    assert area(folder(globe, "A,30,46,-10,10,7,10,8,12")) == pytest.approx(strip_km2(32, 40))
    path = folder(globe, "A,30,46,-180,180,7,10,8,12")
    assert area(path) == pytest.approx(strip_km2(32, 40, 360))
    sea = netcdf.bundled_coast().sea_km2(np.array([32, 40]), np.array([0, 360])).item()
    assert area(path, cells="clipped") == pytest.approx(sea)


def outside_its_bounds(ocean):
    ocean = stamped_at_month_end(ocean)
    return ocean.assign(time_bnds=ocean.time_bnds + 40)


UNIX_SECONDS = pd.date_range("2001-01-01", periods=24, freq="MS").as_unit("s").astype("int64")
FAULTS = {
    "a mean over 3 months": lambda o: climatology(o, months=3),
    "climatology is a mean over 3": lambda o: climatology(o, "bounds", months=3),
    "a mean over 12 months": lambda o: climatology(o, months=12),
    "may be seasonal means": lambda o: o.isel(time=slice(None, None, 3)),
    "frequency as 'yr'": lambda o: o.isel(time=[6, 18]).assign_attrs(frequency="yr"),
    "'user-defined'": lambda o: timed(
        o, noleap_days(2001), units="days since 2001-1-1", month_lengths=[30] * 12
    ),
    "time: maximum": with_attributes(cell_methods="area: mean time: maximum"),
    "where sea_ice": with_attributes(cell_methods="area: mean where sea_ice"),
    "standard_error": with_attributes(standard_name="sea_surface_temperature standard_error"),
    "temperature: difference": with_attributes(units_metadata="temperature: difference"),
    "not of the usual form": with_attributes(valid_max="warm"),
    "rotated or projected": lambda o: with_attributes(grid_mapping="pole")(o).assign(
        pole=((), 0, {"grid_mapping_name": "rotated_latitude_longitude"})
    ),
    "no grid of cells": lambda o: o.assign_coords(lon=o.lon.assign_attrs(units="degrees_west")),
    "'lat' lies outside its own bounds": lambda o: cornered(o).assign(
        lat_bnds=lambda c: c.lat_bnds + 2
    ),
    "needs August": lambda o: o.sel(time=o.time.dt.month != 8),
    "needs October.*under 80%.*2001-10": lambda o: daily(o, last="2001-10-05"),
    "no cell of .* has a temperature in August": lambda o: o.where(o.time.dt.month != 8),
    "repeats 2001-07-01": lambda o: o.isel(time=[*range(24), 6]),
    'contradicts itself.*calendar = "standard"': lambda o: timed(
        o, UNIX_SECONDS, units="seconds since 1970-01-01", calendar="360_day"
    ),
    'contradicts itself.*calendar = "noleap"': lambda o: timed(
        o, noleap_days(1850), units="days since 1850-1-1"
    ),
    'contradicts itself.*calendar = "360_day"': lambda o: timed(
        o, 54375 + 30 * np.arange(24), units="days since 1850-1-1"
    ),
    "contradicts itself.*more than one": lambda o: timed(
        o, 28 * np.arange(24), units="days since 2001-1-1"
    ),
    "outside their own bounds": outside_its_bounds,
    "cannot be read": lambda o: timed(o, np.arange(24), units="fortnights since 2001-1-1"),
    "neither dates nor month numbers": lambda o: timed(o, np.arange(24)),
    "no time axis": lambda o: o.isel(time=0, drop=True),
    "has no units": lambda o: o.assign(sst=o.sst.drop_attrs(deep=False)),
    "has the units 'degF'": lambda o: in_units(o, o.sst * 1.8 + 32, "degF"),
    "as °C is no sea temperature": lambda o: in_units(o, o.sst + 273.15, "degC"),
    "as K is no sea temperature": lambda o: in_units(o, o.sst, "K"),
    "value -1000.*missing_values": lambda o: o.where(o.lat < 45, -1000),
    "2 levels of 'depth'": lambda o: o.expand_dims(depth=[0, 10]),
    "not evident; it holds a and b": lambda o: o.rename(sst="a").assign(b=o.sst),
    "latitudes repeat or have a gap": lambda o: o.drop_sel(lat=35.5),
    "longitudes repeat or have a gap": lambda o: o.drop_sel(lon=180.5),
    "latitudes are not in order": lambda o: o.roll(lat=3, roll_coords=True),
    "fewer than two longitudes": lambda o: o.isel(lon=[3]),
    "outside the grid of sst.nc, 25°N–44°N": lambda o: o.sel(lat=slice(0, 44)),
    "outside the grid of sst.nc, .*172°E–160°W": lambda o: o.sel(lon=slice(172, 200)),
    "outside the grid of sst.nc, .*15°W–20°E": lambda o: o.assign_coords(lon=o.lon - 180),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message, ocean, folder):
    with pytest.raises(InputError, match=message):
        habitat.load(folder(FAULTS[message](ocean)))


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("share", [0, 0.001, 0.8])
def test_an_interrupted_download_is_refused(kind, share, ocean, folder):
    path = folder(ocean) / "sst.nc"
    ocean.to_netcdf(path, format=kind)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=r"cut short|damaged"):
        habitat.load(path.parent)


def test_settings_mend_what_the_file_gets_wrong(ocean, folder, strip_km2):
    wrong = in_units(ocean, (ocean.sst + 273.15).where(ocean.lat < 45, -1000), "degC")
    wrong = timed(wrong, noleap_days(1850), units="days since 1850-1-1").rename(sst="a")
    path = folder(wrong.assign(b=wrong.a + 1))
    mended = area(path, units="K", missing_values=[-1000], calendar="noleap", variable="a")
    assert mended == pytest.approx(strip_km2(32, 40))


def test_years_choose_the_baseline(ocean, folder, strip_km2):
    path = folder(in_units(ocean, ocean.sst + 2 * (ocean.time.dt.year - 2001), "degC"))
    assert area(path) == pytest.approx(strip_km2(34, 42))
    assert area(path, years=[2002, 2002]) == pytest.approx(strip_km2(36, 44))
    with pytest.raises(InputError, match="do not cover the years 1991 to 2002"):
        area(path, years=[1991, 2002])


def test_a_month_that_one_year_lacks_is_named_and_keeps_its_weight(ocean, folder, strip_km2):
    path = folder(ocean.drop_sel(time=["2001-07-01", "2001-08-01"]))
    assert "lacks 2 months (2001-07 and 2001-08)" in habitat.load(path).record.notices[0]
    assert area(path) == pytest.approx(strip_km2(32, 40))


def test_a_cell_seen_too_seldom_is_unknown(ocean, folder, strip_km2):
    days = daily(ocean)
    path = folder(days.where((days.lat != 35.5) | (days.time.dt.day < 10)))
    result = habitat.fit(habitat.load(path, warming=[0]))
    assert result.areas.unknown_km2.item() == pytest.approx(strip_km2(35, 36))
    assert "lack some steps" in result.all_notices[0]
    assert area(path, least_coverage=0.2) == pytest.approx(strip_km2(32, 40))


def test_memory_does_not_grow_with_the_number_of_steps(ocean, folder, monkeypatch):
    days = daily(ocean, last="2006-12-31")
    path = folder(days)
    whole = habitat.load(path).field.monthly_c
    monkeypatch.setattr(series, "SLICE_VALUES", 20_000)
    tracemalloc.start()
    sliced = habitat.load(path).field.monthly_c
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < days.sst.nbytes / 5
    np.testing.assert_array_equal(sliced, whole)


def test_a_grid_past_the_limit_is_refused(ocean, folder, monkeypatch):
    monkeypatch.setattr(axes, "MOST_CELLS", 100)
    with pytest.raises(InputError, match="875 cells around the regions, and the limit is 100"):
        habitat.load(folder(ocean))


@pytest.mark.parametrize("order", [1, -1])
def test_every_value_stays_at_its_own_place(order, ocean, folder):
    sloping = in_units(ocean, ocean.sst + (ocean.lon - 180) / 10, "degC")
    saved = sloping.assign_coords(lon=(ocean.lon + 180) % 360 - 180).sortby("lon")
    saved = saved.isel(lat=slice(None, None, order), lon=slice(None, None, order))
    field = habitat.load(folder(saved, "A,38,46,178,184,7,10,8,12")).field
    expected = sloping.sst.sel(lat=field.grid.latitude, lon=field.grid.longitude)[:12]
    np.testing.assert_allclose(field.monthly_c, expected, atol=1e-5)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_path_that_the_library_cannot_follow(ocean, folder, strip_km2, monkeypatch, kind):
    """As on Windows, where it fails on any folder whose name is not ASCII."""
    data = folder(ocean)
    ocean.to_netcdf(data / "sst.nc", format=kind)
    data, opener = data.rename(data.with_name(f"{data.name} été")), netcdf.netCDF4.Dataset

    def dataset(name, **options):
        if not str(name).isascii():
            raise FileNotFoundError(name)
        return opener(name, **options)

    monkeypatch.setattr(netcdf, "netCDF4", SimpleNamespace(Dataset=dataset))
    assert area(data) == pytest.approx(strip_km2(32, 40))


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("u1", {"valid_range": np.array([0, 250], "u1")}),
        ("u1", {"valid_range": [0.0, 250.0]}),
        ("u1", {"valid_max": np.uint8(250)}),
        ("u1", {"valid_range": [-3.0, 21.0]}),
        ("u1", {"flag_values": np.array([253, 254], "u1")}),
        ("i1", {"valid_range": np.array([0, -6], "i1"), "_Unsigned": "true"}),
    ],
)
def test_a_flag_is_not_a_temperature(kind, attributes, ocean, folder, strip_km2):
    counts = ((ocean.sst + 3) / 0.1).round().clip(0).where(ocean.lat != 35.5, 254).astype("u1")
    about = {"units": "degC", "scale_factor": 0.1, "add_offset": -3.0} | attributes
    path = folder(ocean.assign(sst=(counts.dims, counts.values.view(kind), about)))
    areas = habitat.fit(habitat.load(path, warming=[0]), False).areas
    assert areas.unknown_km2.item() == pytest.approx(strip_km2(35, 36))
    assert areas.area_km2.item() == pytest.approx(strip_km2(32, 40) - strip_km2(35, 36))


@pytest.mark.parametrize("key", ["climatology", "bounds"])
def test_a_climatology_has_the_years_of_its_bounds(key, ocean, folder):
    path = folder(climatology(ocean, key))
    assert habitat.load(path).field.years == (1946, 1975)
    with pytest.raises(InputError, match="a climatology of 1946 to 1975"):
        habitat.load(path, years=[1975, 1975])


def test_a_deep_level_is_a_caution_and_a_layer_can_be_chosen(ocean, folder, strip_km2):
    depth = xr.DataArray([500, 1500, 10500], dims="z_t", attrs={"units": "centimeters"})
    levels = in_units(ocean, ocean.sst + xr.DataArray([0, -2, -3], dims="z_t"), "degC")
    levels = levels.assign_coords(z_t=depth.assign_attrs(positive="down"))
    assert area(folder(levels), depth_m=[0, 20]) == pytest.approx(strip_km2(30, 38))
    for deep in (levels.isel(z_t=[2]), levels.isel(z_t=2)):
        assert "a depth of 105 m" in habitat.fit(habitat.load(folder(deep)), False).synopsis()


def test_a_series_split_by_year_is_joined_and_on_record(ocean, folder, strip_km2):
    later = in_units(ocean, ocean.sst + 275.15, "K").sel(time="2002")
    path = folder(ocean.sel(time="2001"), sst_2002=later)
    assert area(path) == pytest.approx(strip_km2(34, 42))
    assert {"sst.nc", "sst_2002.nc"} < {s.file for s in habitat.load(path).record.sources}


MISFITS = {
    "overlaps sst.nc: both hold 2001-12": lambda o: o.isel(time=slice(11, 23)),
    "grid is not that of sst.nc": lambda o: o.sel(time="2002").assign_coords(lat=o.lat + 0.25),
    r"calendar \(noleap\) from sst.nc": lambda o: o.sel(time="2002").convert_calendar("noleap"),
    r"model \(B\) from sst.nc \(A\)": lambda o: o.sel(time="2002").assign_attrs(source_id="B"),
    "differs in its steps": lambda o: daily(o).sel(time="2002").isel(time=slice(10)),
}


@pytest.mark.parametrize("message", MISFITS)
def test_files_that_do_not_fit_together_are_refused_by_name(message, ocean, folder):
    first = ocean.sel(time="2001").assign_attrs(source_id="A")
    with pytest.raises(InputError, match=f"sst_b.nc: .*{message}"):
        habitat.load(folder(first, sst_b=MISFITS[message](ocean)))


def test_two_models_are_not_joined_through_a_file_that_names_none(ocean, folder):
    a, b = (ocean.isel(time=[22 + i]).assign_attrs(source_id=name) for i, name in enumerate("AB"))
    with pytest.raises(InputError, match=r"sst_b.nc: .*model \(B\) from sst_a.nc \(A\)"):
        habitat.load(folder(ocean.isel(time=slice(22)), sst_a=a, sst_b=b))


@pytest.mark.parametrize(
    ("depths", "layer", "held"),
    [
        ([5, 15, 25], [0, 200], "5 m to 25 m"),
        ([50, 100, 150], [0, 100], "50 m to 100 m"),
        ([0, 10, 20], [-20, 0], "0 m"),
        ([5], [0, 200], "5 m"),
    ],
)
def test_a_layer_that_the_levels_do_not_fill_is_a_caution(depths, layer, held, ocean, folder):
    path = folder(ocean.expand_dims(depth=depths))
    synopsis = habitat.fit(habitat.load(path, depth_m=layer), False).synopsis()
    assert f"a depth of {held}, not the whole layer from {layer[0]} to {layer[1]} m" in synopsis
    assert habitat.load(path, depth_m=[depths[0], depths[-1]]).record.notices == []
