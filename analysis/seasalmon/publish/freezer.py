"""Running the chapters once, for Quarto to take from its freezer in every format.

Left to itself, Quarto starts a kernel for each chapter and format. It still does so for a chapter
that needs more than the built-in renderer's cells offer.
"""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pydantic import ValidationError

from seasalmon.assessment.contents import CONFIG, included, read_text
from seasalmon.core.errors import InputError
from seasalmon.core.files import write_atomically
from seasalmon.publish import execute
from seasalmon.publish.book import Running, read_options
from seasalmon.publish.execute import Executed, Kernel, NeedsQuarto, Prepare, fence, run_chapter
from seasalmon.publish.source import Cell, read_sources
from seasalmon.publish.word import as_png

FREEZER = ".quarto/_freeze"
OBEYED = ("jupyter", "execute", "fig-width", "fig-height")
# Options by which Quarto would run cells otherwise than we do: anywhere, or within a format.
OTHERS = re.compile(
    r"(?m)^\s*(?:engine|eval|error|include|output|cache|fig-dpi|fig-asp|metadata-files):"
    r"|^ {4,}(?:execute|warning|fig-width|fig-height|fig-format(?!: *svg)):"
)
SVG = re.compile(r"(?<=\]\()[^\n):]+\.svg(?=\))")


def freeze(project: Path, chapters: Sequence[str], formats: list[str], prepare: Prepare) -> None:
    """Leave in the freezer this render's results for each of `formats`, and no earlier ones."""
    shutil.rmtree(project / FREEZER, ignore_errors=True)
    config = read_options(project)
    with Kernel(project) as kernel:
        if prepare:
            prepare()
        ran = dict(_executed(kernel, config, chapters))
    for chapter, executed in ran.items():
        text = (project / chapter).read_bytes().replace(b"\r\n", b"\n")
        digest = hashlib.md5(text, usedforsecurity=False).hexdigest()
        folder = project / FREEZER / Path(chapter).with_suffix("") / "execute-results"
        for name in formats:
            markdown = _markdown(executed, _echoes(config, name))
            if name == "docx":
                markdown = _with_pngs(markdown, project, chapter)
            result = {"engine": "jupyter", "supporting": [], "filters": [], "markdown": markdown}
            entry = json.dumps({"hash": digest, "result": result})
            write_atomically(folder / f"{name.replace('typst', 'typ')}.json", entry.encode())


def _executed(
    kernel: Kernel, config: dict[str, Any], chapters: Sequence[str]
) -> Iterator[tuple[str, Executed]]:
    """The chapters whose cells we can run as Quarto would."""
    project = kernel.project
    files = [*project.glob("_environment"), *project.glob("*/_metadata.yml")]
    if files or "QUARTO_PROFILE" in os.environ or OTHERS.search(read_text(project, CONFIG)):
        return
    for chapter in chapters:
        try:
            running = Running.model_validate({k: config[k] for k in OBEYED if k in config})
            (source,) = read_sources(project, [chapter])
        except (InputError, ValidationError):
            continue
        with suppress(NeedsQuarto):
            executed = run_chapter(kernel, running, source)
            # Quarto keeps the styling of a table in HTML.
            if execute.HTML_TABLE not in _markdown(executed, echo=False):
                yield chapter, executed


def _echoes(config: dict[str, Any], name: str) -> bool:
    formats = config.get("format")
    own = formats.get(name) if isinstance(formats, dict) else None
    places = [place for place in (own, config.get("execute"), config) if isinstance(place, dict)]
    return next((options["echo"] for options in places if "echo" in options), "true") != "false"


def _markdown(executed: Executed, echo: bool) -> str:
    """As Quarto writes an executed chapter."""
    pieces = []
    for part in executed:
        if not isinstance(part, Cell):
            pieces.append(part)
        elif echo if part.options.echo is None else part.options.echo:
            fold = f' code-fold="{part.options.code_fold}"' if part.options.code_fold else ""
            code = fence(part.code, f"{{.python .cell-code{fold}}}")
            pieces.append(f"::: {{.cell}}\n{code}\n:::")
    return "\n\n".join(pieces).strip() + "\n"


def _with_pngs(markdown: str, project: Path, chapter: str) -> str:
    return SVG.sub(lambda svg: as_png(project, "/" + included(chapter, unquote(svg[0]))), markdown)
