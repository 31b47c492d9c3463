import pandas as pd
import pytest

from seasalmon import habitat
from seasalmon.habitat import wording


def test_regions_that_gain_lose_or_start_from_nothing(folder, ocean, strip_km2):
    """Warming by 2 °C moves the band from 32–40°N to 36–44°N."""
    regions = "South,30,36,170,190,7,10,8,12\ncase,40,46,170,190,7,10,8,12"
    result = habitat.fit(habitat.load(folder(ocean, regions), warming=[0, 2]))
    lost, gained = (wording.thousands(strip_km2(*edges)) for edges in [(32, 36), (40, 44)])
    assert wording.moved(result, -1) == f"South (−100% of {lost} thousand km²)"
    assert wording.moved(result, 1) == f"case (from none to {gained} thousand km²)"
    assert wording.disputed(result, result.outlook) == []
    whole = result.seasons.iloc[0]
    assert whole.change == pytest.approx(strip_km2(36, 44) / strip_km2(32, 40) - 1)
    trials = wording.area_trials(result)
    assert list(trials["columns"].values()) == ["Trial", "South", "case"]
    assert trials["view"].iloc[0].tolist() == [
        "As assessed",
        f"{lost}\xa0→\xa00",
        f"0\xa0→\xa0{gained}",
    ]


def test_no_warming_moves_nothing(folder, ocean):
    result = habitat.fit(habitat.load(folder(ocean), warming=[0]))
    assert wording.moved(result, -1) == wording.moved(result, 1) == ""


def test_a_direction_is_unsettled_only_between_a_true_gain_and_a_true_loss():
    trials = pd.DataFrame({"region": list("AABBCC"), "change": [-0.1, 0.1, 0, 0.1, None, None]})
    assert wording.unsettled(trials) == ["A"]


def test_a_gain_of_several_times_has_two_digits():
    assert list(map(wording.change, [-0.974, 0.53, 15.7])) == ["−97%", "+53%", "+1,600%"]


def test_habitat_where_there_was_none_is_a_gain_that_unsettles_a_loss(folder, ocean):
    """The row at 39.5°N is 8.25 °C: inside the band, but not in a sea 0.5 °C colder."""
    result = habitat.fit(habitat.load(folder(ocean, "A,39,40,170,190,7,10,8,12"), warming=[4]))
    assert result.outlook.change.item() == -1
    assert wording.unsettled(result.sensitivity) == ["A"]
