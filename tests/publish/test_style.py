import io

import numpy as np
import pytest
from PIL import Image

from seasalmon.core.errors import RenderError
from seasalmon.core.record import Record, Source
from seasalmon.core.result import Result
from seasalmon.display import style


def drawn(title):
    with style.mpl.rc_context(style.settings()):
        figure = style.canvas(1)
        figure.suptitle(title)
    return np.asarray(Image.open(io.BytesIO(style.png(figure))))


def test_japanese_is_drawn_with_the_bundled_font_alone(monkeypatch):
    fonts = {"font.family": ["DejaVu Sans", "IPAexGothic"]}
    monkeypatch.setattr(style, "settings", lambda full=style.settings: full() | fonts)
    assert not np.array_equal(drawn("石狩川"), drawn("十勝川"))  # Empty boxes would be alike.


def test_character_in_no_font_is_an_error():
    with pytest.raises(RenderError, match="cannot be drawn"):
        drawn("\U0010fffd")


def test_a_dense_grid_is_a_picture_within_a_vector_figure():
    figure = style.canvas(1)
    axes = figure.subplots()
    axes.plot([1, 2])
    assert b"<image" not in style.svg(figure)
    axes.pcolormesh(np.arange(10_000).reshape(100, 100))
    assert b"<image" in style.svg(figure) and style.svg(figure).count(b"<path") < 100


def test_the_vector_figure_refuses_a_character_in_no_font():
    figure = style.canvas(1)
    figure.suptitle("\U0010fffd")
    with pytest.raises(RenderError, match="cannot be drawn"):
        style.svg(figure)


def test_a_figure_saved_from_a_notebook_keeps_its_label_of_simulated_input():
    result = Result(Record([Source("hauls", "hauls.csv", "", "simulated")]), {}, [], "")
    content = io.BytesIO()
    style.styled()(lambda _: style.canvas(1))(result).savefig(content, format="png")
    red, _, blue = np.asarray(Image.open(content), int)[..., :3].T
    assert (red - blue > 100).sum() > 50
