import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from seasalmon import habitat
from seasalmon.fields.grid import Box, Coast, Grid, bundled_coast
from seasalmon.habitat import wording
from seasalmon.habitat.model import Band, Region
from seasalmon.habitat.route import Route, passage, waters

BAND = Band(7, 7, 8, 12)
OPEN_SEA = Coast(np.ones((721, 1440), bool))
TEMPERATURES = {".": 10, "+": 11.5, "W": 15, "C": 5, "?": np.nan}
HEADER = "route,latitude,longitude,region,first_month,last_month,min_temperature,max_temperature\n"


def judge(sst, coast=OPEN_SEA, corners=False):
    """On 2° cells across the date line, from the first cell to the last."""
    if isinstance(sst, str):
        sst = np.array([[TEMPERATURES[mark] for mark in row] for row in sst.split()])
    grid = Grid(41 + 2.0 * np.arange(sst.shape[0]), 177 + 2.0 * np.arange(sst.shape[1]))
    north, east = grid.latitude[-1], grid.longitude[-1] - 360
    ground = Region("", Box.eastward(north - 0.5, north + 0.5, east - 0.5, east + 0.5), BAND)
    route = Route("", 41, 177, BAND, ground)
    sea = waters(route, grid, coast, corners)
    return passage(route, sea, sst.ravel()[sea.cell], sst.ravel()[sea.cell])


@pytest.mark.parametrize(
    ("sea", "state", "margin", "obstacle"),
    [
        (".W... .W.W. .+.W.", "open", 0.5, ""),
        ("..W. ..W.", "broken", -3, "a gap on the way"),
        ("..WW WW..", "broken", -3, "a gap on the way"),
        ("W... ....", "broken", -3, "too warm at home"),
        ("C... ....", "broken", -3, "too cold at home"),
        (".... ...W", "broken", -3, "no habitat on the ground"),
        ("..?. ..W.", "undetermined", np.nan, "no temperature on the way"),
        ("?... ....", "undetermined", np.nan, "no temperature at home"),
        (".?W. .?W.", "broken", -3, "a gap on the way"),
        ("..?. ....", "open", 2, ""),
    ],
)
def test_drawn_seas(sea, state, margin, obstacle):
    found = judge(sea)
    assert (found.state, found.obstacle) == (state, obstacle)
    assert found.margin == pytest.approx(margin, abs=1e-3, nan_ok=True)


def test_corners_join_only_on_request():
    assert judge("..WW WW..", corners=True).state == "open"


def test_land_thinner_than_a_cell_blocks_and_a_strait_as_thin_lets_through():
    is_sea = OPEN_SEA.is_sea.copy()
    is_sea[:, 4 * 181] = False
    assert judge(".... ....", Coast(is_sea)).state == "broken"
    is_sea[4 * (90 + 43), 4 * 181] = True
    assert judge(".... ....", Coast(is_sea)).state == "open"
    assert judge(".... ..W.", Coast(is_sea)).state == "broken"


def test_kamchatka_bars_the_way_though_every_cell_has_a_temperature():
    ground = Region("East coast", Box(55, 57, 163, 165), BAND)
    route = Route("West coast", 56, 155.5, BAND, ground)
    grid = Grid(np.arange(47.0, 62, 2), np.arange(151.0, 170, 2))
    sea = waters(route, grid, bundled_coast())
    latitude = grid.latitude[sea.cell // grid.longitude.size]
    for warm_south_of, state in [(54, "broken"), (48, "open")]:
        sst = np.where(latitude < warm_south_of, 15.0, 10.0)
        assert passage(route, sea, sst, sst).state == state


@given(st.integers(0, 10**6))
def test_the_margin_is_where_a_flood_fill_stops_joining(seed):
    sst = np.random.default_rng(seed).uniform(7, 13, (5, 6))
    margin = judge(sst).margin

    def joined(least):
        pools, _ = ndimage.label(BAND.margin(sst) >= least)
        return pools[0, 0] == pools[-1, -1] != 0

    assert joined(margin - 1e-9)
    assert not joined(margin + 1e-9)


def test_a_route_is_judged_in_its_own_months(ocean, folder):
    """At 35.5°N July is 9.35 °C and October 11.15 °C; the ground begins at 30°N."""
    routes = HEADER + "July,35.5,-165,Open sea,7,7,8,12\nOctober,35.5,-165,Open sea,10,10,8,12"
    scenarios = "scenario,period,warming,low,high\nA,late,1,0.9,2.7"
    result = habitat.fit(habitat.load(folder(ocean, routes=routes, scenarios=scenarios)))
    assert result.routes.open_until.tolist() == pytest.approx([2.65, 0.85], abs=0.006)
    late = result.passages.query("period == 'late'")
    assert late.state.tolist() == ["open", "broken"]
    assert late.over_models.tolist() == ["differs", "broken in all"]


def test_a_route_open_only_between_the_ends_of_the_range_differs(ocean, folder):
    routes = HEADER + "Cold,41.5,180,Open sea,7,10,8,9"
    scenarios = "scenario,period,warming,low,high\nA,late,3,0,4"
    result = habitat.fit(habitat.load(folder(ocean, routes=routes, scenarios=scenarios)))
    assert result.passages.state.tolist() == ["broken", "broken"]
    assert result.passages.over_models.iloc[-1] == "differs"
    assert [c.name for c in result.checks if not c.passed] == ["Each route is open at the baseline"]


def test_a_future_named_baseline_is_not_taken_for_no_warming(ocean, folder, strip_km2):
    routes = HEADER + "October,35.5,-165,Open sea,10,10,8,12"
    path = folder(ocean, routes=routes, scenarios="scenario,warming\nBaseline,1")
    result = habitat.fit(habitat.load(path))
    assert result.facts["main"] == "Baseline, projected"
    assert result.headlines[0].value == pytest.approx(strip_km2(34, 42))
    assert wording.open_routes(result, result.facts["main"]) == "none"


def test_a_scenario_of_no_warming_named_baseline_does_not_count_a_route_twice(ocean, folder):
    routes = HEADER + "October,35.5,-165,Open sea,10,10,8,12"
    path = folder(ocean, routes=routes, scenarios="scenario,warming\nWarm,1\nBaseline,0")
    assert wording.open_routes(habitat.fit(habitat.load(path), False), "Baseline") == "1"


def test_the_middle_of_a_broken_an_open_and_an_undetermined_model_is_undetermined(ocean, folder):
    partial = 0 * ocean.isel(time=0, drop=True).where(ocean.lon < 192)
    routes = HEADER + "July,35.5,-165,Open sea,7,7,8,12"
    scenarios = "scenario,model,warming,anomaly\nA,hot,5,\nA,mild,1,\nA,short,,partial.nc"
    path = folder(ocean, routes=routes, scenarios=scenarios, partial=partial)
    assert habitat.fit(habitat.load(path), False).passages.state.iloc[-1] == "undetermined"
