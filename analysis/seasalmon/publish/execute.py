"""Running chapters' cells and inline expressions, and writing what they show as Markdown."""

import base64
import hashlib
import json
import logging
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from subprocess import DEVNULL
from tempfile import TemporaryDirectory

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbclient.util import run_sync
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_notebook

from seasalmon.core.errors import InputError, RenderError
from seasalmon.core.files import write_atomically
from seasalmon.core.text import escape
from seasalmon.publish.book import Config, Running
from seasalmon.publish.memo import remembered
from seasalmon.publish.source import INLINE, PAGEBREAK, Cell, Prose, Source, whole_chapter

log = logging.getLogger(__name__)
ANSI = re.compile(r"\x1b\[[0-9;]*m")
IMAGES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg"}
HTML_TABLE = "{.html-table}"
KERNEL = "__import__('importlib').import_module('seasalmon.publish.kernel')"
INLINE_MODULE = "__import__('importlib').import_module('seasalmon.pages.inline')"
Executed = list[str | Cell]  # A chapter's Markdown, with each cell where its code may be shown.
Prepare = Callable[[], None] | None  # Fills the cache, while the kernel starts.


class NeedsQuarto(InputError):
    """A cell's output has no form in Markdown."""


def tool_environment() -> dict[str, str]:
    """Ours, but with a locale in which pandoc can open a path with accents."""
    bare = os.environ.get("LC_ALL") in ("C", "POSIX")
    return os.environ | ({"LC_ALL": "C.UTF-8"} if bare else {})


def write_kernelspec(folder: Path) -> Path:
    """A Jupyter data folder whose `python3` is this interpreter, without the user's profile."""
    spec = {
        "argv": [
            *(sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"),
            "--HistoryManager.enabled=False",
            f"--IPKernelApp.exec_lines={INLINE_MODULE}.show_text_as_typed()",
        ],
        "env": {
            "IPYTHONDIR": str(folder),
            "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        },
        "display_name": "seasalmon",
        "language": "python",
    }
    write_atomically(folder / "kernels/python3/kernel.json", json.dumps(spec).encode())
    return folder


class Kernel(ExitStack):
    """The Python that runs a project's cells. Nothing waits for it until there is code to run."""

    def __init__(self, project: Path) -> None:
        super().__init__()
        self.project = project
        temporary = self.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        folder = write_kernelspec(Path(temporary))
        self.manager = AsyncKernelManager(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(folder / "kernels")]),
            connection_file=str(folder / "connection.json"),
        )
        if os.name == "posix" and len(os.fsencode(folder)) < 90:  # Socket paths are short.
            self.manager.transport, self.manager.ip = "ipc", str(folder / "s")
        self.client = NotebookClient(new_notebook(), self.manager, startup_timeout=300)
        self.client.extra_arguments = [f"--IPKernelApp.exec_lines={KERNEL}.preload()"]
        self.client.start_new_kernel(cwd=str(project), stdout=DEVNULL, stderr=DEVNULL)
        self.callback(self._stop)

    def _stop(self) -> None:
        if self.manager.has_kernel:
            run_sync(self.manager.shutdown_kernel)(now=True)
        if self.client.kc:
            self.client.kc.stop_channels()

    def run(self, code: str, file: str, line: int) -> list[NotebookNode]:
        """The outputs of `code`, which starts at this line of a chapter's file."""
        try:
            if self.client.kc is None:
                self.client.start_new_kernel_client()
        except RuntimeError as error:
            self.close()
            raise RenderError(f"Python did not start for the cells: {error}.") from None
        cell = new_code_cell(code)
        self.client.nb.cells.append(cell)
        try:
            return self.client.execute_cell(cell, len(self.client.nb.cells) - 1).outputs
        except CellExecutionError as error:
            frame = rf"Cell In\[{cell.execution_count}\], line (\d+)"
            within = re.findall(frame, ANSI.sub("", error.traceback))
            line += int(within[-1]) - 1 if within else 0
            kind = InputError if error.ename == "InputError" else RenderError
            raise kind(f"{file}, line {line}: {error.ename}: {error.evalue}") from None
        except DeadKernelError:
            self.close()
        raise RenderError(f"{file}, line {line}: Python stopped, perhaps out of memory.")


def _inlines(kernel: Kernel, prose: Prose) -> list[str]:
    """One message for a passage, which is quicker, with each expression on its line for errors."""
    lines = [
        "".join(f"{KERNEL}.inline({expression.strip()!r}, globals())," for expression in found)
        for found in map(INLINE.findall, prose.text.split("\n"))
    ]
    if not any(lines):
        return []
    code = f"{KERNEL}.send(inlines=[" + "\n".join(lines) + "])"
    outputs = kernel.run(code, prose.file, prose.line)
    return [value for out in outputs for value in out.get("metadata", {}).get("inlines", [])]


def fence(text: str, attributes: str = "") -> str:
    ticks = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f"{ticks}{attributes}\n{ANSI.sub('', text).strip(chr(10))}\n{ticks}"


def _image(output: NotebookNode, mime: str, cell: Cell, project: Path, at: int) -> str:
    """A cell's image, the one at position `at` from 0."""
    data, options = output.data[mime], cell.options
    content = data.encode() if "svg" in mime else base64.b64decode(data)
    name = f"_generated/cells/{hashlib.sha256(content).hexdigest()[:16]}.{IMAGES[mime]}"
    write_atomically(project / name, content)
    alt = options.fig_alt[min(at, len(options.fig_alt) - 1)] if options.fig_alt else ""
    attributes = f'fig-alt="{escape(alt)}"'
    if pixels := output.metadata.get(mime, {}).get("width"):
        attributes += f" width={pixels}"
    caption = "" if options.label.startswith("fig-") else options.fig_cap
    if at < len(options.fig_subcap):
        caption, attributes = options.fig_subcap[at], f"#{options.label}-{at + 1} {attributes}"
    return f"![{caption}](/{name}){{{attributes}}}"


def _output(output: NotebookNode, cell: Cell, project: Path, images: int) -> str:
    """One output as Markdown, after the cell has shown so many images."""
    if output.output_type == "stream":
        asis = cell.options.output == "asis" and output.name == "stdout"
        return output.text if asis else fence(output.text)
    data = output.data
    for mime in ("text/markdown", "text/latex", *IMAGES):
        if mime in data:
            return _image(output, mime, cell, project, images) if mime in IMAGES else data[mime]
    if "<table" in data.get("text/html", ""):
        return fence(data["text/html"], HTML_TABLE)
    if set(data) != {"text/plain"}:
        raise NeedsQuarto(
            f"{cell.file}, line {cell.line}: the built-in renderer cannot show "
            f"{', '.join(data)} output. Show Markdown, a table or an image, or use Quarto."
        )
    drawn = re.match(r"[\[(]*(<matplotlib|<Axes|<BarContainer|<Figure|Text\()", data["text/plain"])
    return "" if drawn else fence(data["text/plain"])


def _cell(kernel: Kernel, cell: Cell, config: Running) -> str:
    options, place = cell.options, f"{cell.file}, line {cell.line}"
    outputs = kernel.run(cell.code, cell.file, cell.line) if options.eval else []
    if not options.include or options.output == "false":
        return ""
    warn = config.execute.warning if options.warning is None else options.warning
    shown, images = [], 0
    for output in outputs:
        if warn or output.get("name") != "stderr":
            shown.append(_output(output, cell, kernel.project, images))
            images += shown[-1].startswith("![")
        elif options.warning is None:
            log.warning("%s: %s", place, output.text.strip())
    if shown and options.fig_subcap and images != len(options.fig_subcap):
        raise InputError(f"{place}: give one fig-subcap for each of the cell's {images} images.")
    body, caption = "\n\n".join(shown), options.fig_cap or options.tbl_cap
    if options.label.startswith(("fig-", "tbl-")) and body:
        columns = f" layout-ncol={options.layout_ncol}" if options.layout_ncol else ""
        return f"::: {{#{options.label}{columns}}}\n{body}\n\n{caption}\n:::"
    return f"{options.tbl_cap}\n\n{body}" if options.tbl_cap and body else body


def run_chapter(kernel: Kernel, config: Running, source: Source) -> Executed:
    """One kernel serves all chapters, with its names cleared in between."""

    def run() -> Iterator[str]:
        arguments = (str(kernel.project), config.fig_width, config.fig_height)
        kernel.run(f"{KERNEL}.start_chapter{arguments}", source.name, 1)
        for part in source.parts:
            if isinstance(part, Cell):
                yield _cell(kernel, part, config)
            else:
                yield from _inlines(kernel, part)

    results, executed = iter(remembered(kernel.project, source, run)), Executed()
    for part in source.parts:
        if isinstance(part, Prose):
            executed.append(INLINE.sub(lambda _: next(results), part.text))
            continue
        if part.options.include:
            executed.append(part)
        executed.append(next(results))
    return executed


def plain_markdown(executed: Executed) -> str:
    """For pandoc. Each format decides later whether a cell's code is seen."""

    def written(part: str | Cell) -> str:
        if isinstance(part, str):
            return PAGEBREAK.sub("\n::: pagebreak\n:::\n", part)
        echo, fold = str(part.options.echo).lower(), part.options.code_fold or "none"
        return fence(part.code, f"{{.python .cell-code echo={echo} fold={fold}}}")

    return "\n\n".join(map(written, executed))


def execute(
    project: Path, config: Config, sources: Sequence[Source], prepare: Prepare
) -> Iterator[str]:
    """Each chapter as plain Markdown."""
    with Kernel(project) as kernel:
        if prepare:
            prepare()
        for source in sources:
            yield plain_markdown(run_chapter(kernel, config, source))


def raise_first_failure(project: Path, names: Sequence[str]) -> None:
    """Run chapters' Python, whatever else they hold, only to name the line that fails."""
    with Kernel(project) as kernel:
        for name in names:
            for part in whole_chapter(project, name, problems=[]):
                if isinstance(part, Prose):
                    _inlines(kernel, part)
                elif part.options.eval:
                    kernel.run(part.code, part.file, part.line)
