"""What the house style adds to every method's figures."""

import pandas as pd
import pytest

from seasalmon.display import charts, style


@pytest.fixture
def stacked(example_result):
    def drawn(names):
        @style.styled()
        def draw(result):
            figure, axes = charts.single(2)
            charts.stack(axes, pd.DataFrame(4000, [2030, 2031], names))
            return figure

        figure = draw(example_result("survey"))
        style.png(figure)
        return figure

    return drawn


def test_years_are_whole_and_amounts_have_commas(stacked):
    (axes,) = stacked(["A", "B"]).axes
    assert {"2030", "2031"} <= (years := {label.get_text() for label in axes.get_xticklabels()})
    assert all(year.isdigit() for year in years)
    assert "8,000" in [label.get_text() for label in axes.get_yticklabels()]
    assert axes.get_ylim() == (0, pytest.approx(8400))


@pytest.mark.parametrize("names", [["_other", "A"], [f"Ocean age {age}" for age in range(11)]])
def test_the_legend_names_every_series_and_fits_the_page(stacked, names):
    figure = stacked(names)
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.texts] == names
    assert legend.get_window_extent().width < figure.bbox.width
