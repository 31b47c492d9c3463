"""What runs inside a chapter's kernel."""

import functools
import gc
import os
from typing import Any

import matplotlib.pyplot as plt
from IPython.core.getipython import get_ipython
from IPython.core.pylabtools import print_figure
from IPython.display import display
from matplotlib_inline.backend_inline import set_matplotlib_formats

from seasalmon.assessment.project import remember_results
from seasalmon.core.text import escape
from seasalmon.display import style


def inline(expression: str, names: dict[str, Any]) -> str:
    """The value of one of a chapter's inline expressions, as Markdown."""
    shell: Any = get_ipython()
    value = eval(expression, names)
    shown, _ = shell.display_formatter.format(value, include=["text/markdown", "text/plain"])
    if not shown:
        raise TypeError(f"{expression} is no text or number. Show it from a cell.")
    return shown.get("text/markdown") or escape(shown["text/plain"])


def send(**metadata: object) -> None:
    """Pass values to the renderer, apart from anything that the code shows."""
    display({"text/plain": ""}, raw=True, metadata=metadata)


def show_inline(expression: str, names: dict[str, Any]) -> None:
    send(inline=inline(expression, names))


def preload() -> None:
    """Make ready what the chapters will need, while the renderer is busy with something else."""
    _first_style()
    remember_results()
    gc.freeze()


@functools.cache
def _first_style() -> dict[Any, Any]:
    plt.switch_backend(os.environ["MPLBACKEND"])
    set_matplotlib_formats("svg")
    shell: Any = get_ipython()
    shell.display_formatter.formatters["image/svg+xml"].for_type(plt.Figure, _svg)
    return dict(plt.rcParams)


def _svg(figure: Any) -> str | bytes | None:
    return print_figure(style.rasterize_dense(figure), "svg", dpi=style.DPI)


def start_chapter(project: str, figure_width_in: float, figure_height_in: float) -> None:
    """Forget the last chapter, and set up figures as a new kernel under Quarto would."""
    shell: Any = get_ipython()
    shell.reset(new_session=False)
    gc.freeze()  # That collected garbage; spare the next collection all that outlives a chapter.
    os.chdir(project)
    plt.close("all")
    plt.rcParams.update(_first_style())
    plt.rc("figure", figsize=(figure_width_in, figure_height_in), dpi=96)
