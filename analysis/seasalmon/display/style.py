"""One look for every figure: colour-blind safe, sized for the page, with names shown as typed."""

import functools
import io
import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib import font_manager, ticker
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import Collection, QuadMesh
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image

from seasalmon.core.errors import RenderError
from seasalmon.core.record import unobserved_label
from seasalmon.core.result import Result
from seasalmon.display.fonts import japanese_font

# Okabe and Ito's palette, with the yellow last because it is faint on white.
BLUE, ORANGE, GREEN, RED, SKY, PINK, BLACK, YELLOW = COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00"),
    *("#56B4E9", "#CC79A7", "#000000", "#F0E442"),
)
GREY, LIGHT_GREY = "#6B6B6B", "#D9D9D9"
MARKERS = "os^DvPX"
LINES = ("-", "--", ":", "-.")
WIDTH_IN = 6.3
DPI = 200
MOST_SHAPES, MOST_VERTICES = 2_000, 30_000  # of one artist that is kept as a vector
ABOVE, BELOW = "outside upper center", "outside lower center"
LETTERS_ACROSS, LETTERS_IN_A_KEY = 90, 6  # of a legend
LABEL_STRIP_IN = 0.16
LABEL: dict[str, Any] = {"ha": "right", "size": 7.5, "color": RED}
# Matplotlib would hide every label that starts with an underscore, as a user's name may.
UNLABELLED = re.compile(r"|_nolegend_|_(child|container)\d+")
CJK_FONTS = (
    *("Noto Sans CJK JP", "Yu Gothic", "Hiragino Sans", "IPAexGothic"),
    *("Malgun Gothic", "Microsoft YaHei", "Arial Unicode MS"),
)

Drawing = Callable[[Result], Figure | None]


@functools.cache
def settings() -> Any:
    font_manager.fontManager.addfont(japanese_font())
    installed = set(font_manager.get_font_names())
    return {
        "font.family": ["DejaVu Sans", *[name for name in CJK_FONTS if name in installed]],
        "font.size": 8.5,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-7, 12),
        "figure.labelsize": "medium",
        "grid.color": "#E6E6E6",
        "legend.frameon": False,
        "legend.columnspacing": 1.2,
        "legend.handletextpad": 0.5,
        "lines.linewidth": 1.4,
        "lines.markersize": 4,
        "image.cmap": "viridis",
        "text.parse_math": False,  # a name may hold $; write superscripts in Unicode (km²)
        "svg.hashsalt": "seasalmon",  # the same figure is the same file
    }


def canvas(height_in: float = 3.0) -> Figure:
    """An empty figure of the page's width; add axes with `.subplots()`."""
    return Figure(figsize=(WIDTH_IN, height_in), layout="constrained")


def series(index: int) -> dict[str, Any]:
    """Colour, marker and line of the nth series, distinct in greyscale and past eight colours."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": LINES[index // len(COLOURS) % len(LINES)],
    }


def whole_numbers(axis: Axis) -> None:
    """For years and ages: no tick at 1979.5."""
    axis.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5]))


def thousands(axis: Axis) -> None:
    """Tick labels as 12,500."""
    axis.set_major_formatter(lambda value, _: f"{np.round(value, 12):z,.12g}".replace("-", "−"))


def legend(figure: Figure, keys: Sequence[Any], loc: Any = ABOVE, **look: Any) -> None:
    """A legend `ABOVE` or `BELOW` the axes, in few rows, for which the figure grows."""
    widths = [len(key.get_label()) + LETTERS_IN_A_KEY for key in keys]
    for rows in range(1, len(keys) + 1):
        columns = math.ceil(len(keys) / rows)
        if sum(map(max, np.array_split(widths, columns))) <= LETTERS_ACROSS:
            break
    figure.set_figheight(figure.get_figheight() + 0.18 * (rows - 1))
    figure.legend(handles=keys, loc=loc, ncols=columns, **look)


def styled(*inputs: str, needs: str = "") -> Callable[[Drawing], Drawing]:
    """Draw in the house style, marking a figure whose `inputs` (default: all) are unobserved.

    Ticks get their house format, and labelled artists a legend, unless the drawing sets its own.
    There is no figure if the result lacks the table that it `needs`.
    """

    def decorate(draw: Drawing) -> Drawing:
        @functools.wraps(draw)
        def wrapper(result: Result) -> Figure | None:
            if needs and needs not in result.tables:
                return None
            with mpl.rc_context(settings()):
                figure = draw(result)
                if figure is not None:
                    _finish(figure)
                    if label := unobserved_label(result.record.sources_of(inputs)):
                        figure.text(0.995, 0, label, va="top", gid="label", **LABEL)
                        # The label lies below the canvas, where a plain save would cut it off.
                        save = functools.partial(figure.savefig, bbox_inches="tight")
                        figure.savefig = save  # type: ignore[method-assign]
            return figure

        return wrapper

    return decorate


def by_name(*drawings: Drawing) -> dict[str, Drawing]:
    return {draw.__name__: draw for draw in drawings}


def _finish(figure: Figure) -> None:
    keys: dict[str, Any] = {}
    for axes in figure.axes:
        _format_ticks(axes.xaxis)
        _format_ticks(axes.yaxis)
        artists: list[Any] = [*axes.containers, *axes.lines, *axes.collections, *axes.patches]
        keys |= {artist.get_label() or "": artist for artist in artists}
    labelled = [artist for label, artist in keys.items() if not UNLABELLED.fullmatch(label)]
    has_legend = figure.legends or any(axes.get_legend() for axes in figure.axes)
    if labelled and not has_legend and not _is_small(figure):
        legend(figure, labelled)


def _format_ticks(axis: Axis) -> None:
    formatter, (low, high) = axis.get_major_formatter(), sorted(axis.get_view_interval())
    if isinstance(formatter, ticker.LogFormatterMathtext):  # mathematics is switched off
        if 0 < high < 100 * low:
            axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        thousands(axis)
        axis.set_minor_formatter(ticker.NullFormatter())
    elif type(formatter) is ticker.ScalarFormatter:
        if low > 1000 and high < 3000:  # years
            whole_numbers(axis)
        else:
            thousands(axis)


def _is_small(figure: Figure) -> bool:
    return figure.get_figwidth() < WIDTH_IN / 2


def png(figure: Figure) -> bytes:
    # The label lies below the canvas. It gets a strip, as a larger canvas would shift the legends.
    parts = [figure]
    with mpl.rc_context(settings()):
        for label in (text for text in figure.texts if text.get_gid() == "label"):
            parts.append(Figure(figsize=(figure.get_figwidth(), LABEL_STRIP_IN)))
            parts[-1].text(0.995, 0.5, label.get_text(), va="center", **LABEL)
        pixels = np.vstack([_pixels(part) for part in parts])
    content = io.BytesIO()
    Image.fromarray(pixels).save(content, "png", dpi=(DPI, DPI))
    return content.getvalue()


def svg(figure: Figure) -> bytes:
    """Letters are drawn as outlines, so that a reader needs no font."""
    labels = [label for label in figure.texts if label.get_gid() == "label"]
    for label in labels:  # beside a small figure, the Summary says it in words
        label.set_visible(not _is_small(figure))
    content = io.StringIO()
    figure.set_dpi(DPI)
    with mpl.rc_context(settings()), _refusing_missing_glyphs():
        FigureCanvasSVG(rasterize_dense(figure)).print_svg(content, metadata={"Date": None})
    text = content.getvalue()
    if any(label.get_visible() for label in labels):
        width, height = 72 * (figure.get_size_inches() + np.array([0, LABEL_STRIP_IN]))
        frame = f'height="{height:g}pt" viewBox="0 0 {width:g} {height:g}"'
        text = re.sub(r'height="[^"]+" viewBox="[^"]+"', frame, text, count=1)
    return text.encode()


def rasterize_dense(figure: Figure) -> Figure:
    """As vectors, grids and clouds of points would show seams and slow a reader's viewer."""
    for shapes in figure.findobj(Collection):
        is_dense = (
            isinstance(shapes, QuadMesh)
            or max(len(shapes.get_paths()), np.size(shapes.get_offsets()) // 2) > MOST_SHAPES
            or sum(len(path) for path in shapes.get_paths()) > MOST_VERTICES
        )
        if is_dense:
            shapes.set_rasterized(True)
    for line in figure.findobj(Line2D):
        if line.get_marker() != "None" and np.size(line.get_xdata()) > MOST_SHAPES:
            line.set_rasterized(True)
    return figure


def _pixels(figure: Figure) -> np.ndarray:
    figure.set_dpi(DPI)
    drawing = FigureCanvasAgg(figure)
    with _refusing_missing_glyphs():
        drawing.draw()
    return np.asarray(drawing.buffer_rgba())[..., :3]


@contextmanager
def _refusing_missing_glyphs() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("error", r"Glyph \d+ .* missing from")
        try:
            yield
        except UserWarning as missing:
            raise RenderError(
                f"A name cannot be drawn in a figure. {missing} Respell the name without it."
            ) from None
