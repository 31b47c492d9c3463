import numpy as np
import pytest

from seasalmon.inference.summaries import describe, long_table


def test_each_element_is_summarised_beside_its_own_labels():
    centres = np.array([[10.0, 20, 30], [40, 50, 60]])
    draws = centres[..., None] + np.linspace(-1, 1, 201)
    axes = {"year": 2031, "stock": ["B", "A"], "age": [1, 2, 3]}
    table = long_table(axes, **describe(draws, 0.9, "biomass_"))
    row = table.set_index(list(axes)).loc[2031, "A", 2]
    assert table["stock"].tolist() == [*"BBBAAA"]
    assert row.to_dict() == pytest.approx(
        {"biomass_mean": 50, "biomass_sd": 0.5817, "biomass_lower": 49.1, "biomass_upper": 50.9},
        abs=1e-4,
    )
