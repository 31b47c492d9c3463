import numpy as np
import pandas as pd
import pytest

from seasalmon.growth import values


@pytest.mark.parametrize(
    ("model_g", "ending"),
    [
        ([], "No weighed fish confirms the model."),
        ([110], "by +10%."),
        ([80, 110], "by −20% to +10%."),
        ([80, np.nan], "by −20%; its fish starves before 1 of them."),
        ([np.nan], "starves before every weight given for comparison."),
    ],
)
def test_misfit_with_few_weights_or_a_fish_that_starves(model_g, ending):
    assert values.misfit(pd.DataFrame({"model_g": model_g, "weight_g": 100})).endswith(ending)


def test_energy_is_shared_out_over_the_whole_life():
    uses = {"egestion": 10, "excretion": 5, "digestion": 5, "standard": 20, "swimming": 10}
    budget = pd.DataFrame(uses | {"eaten": [50, 150], "growth": [0, 100]}).add_suffix("_kcal")
    assert values.energy_shares(budget)["waste"].tolist() == pytest.approx([20 / 50, 20 / 150])
    assert values.energy_uses(budget).startswith("Of that energy 50% becomes growth, 30% is")
    for starved in budget.assign(growth_kcal=-5), budget.assign(eaten_kcal=0, growth_kcal=-5):
        assert values.energy_uses(starved) == "Its food does not meet its costs."


def test_a_region_where_no_change_of_prey_suffices_is_left_out():
    table = pd.DataFrame({"region": ["Shelf", "Gyre"], "change": [-0.4604, np.nan]})
    assert values.prey_to_match(table) == "−46% in Shelf"
    assert values.prey_to_match(table.tail(1)) == ""
