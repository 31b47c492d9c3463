"""Rendering a project into `_book/`, so that a failed or interrupted run loses nothing."""

import json
import logging
import shutil
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from seasalmon.assessment.contents import chapter_files, require_report
from seasalmon.core.errors import InputError, RenderError
from seasalmon.core.files import checksum, recover, replacing_folder
from seasalmon.publish.book import require_theme
from seasalmon.publish.builtin import Builtin, check_front_matter
from seasalmon.publish.execute import Prepare
from seasalmon.publish.faults import check_links
from seasalmon.publish.quarto import FORMATS, Quarto, find_quarto
from seasalmon.publish.site import fill_lists
from seasalmon.publish.source import check_prose
from seasalmon.publish.word import mark_draft

log = logging.getLogger(__name__)
ENGINES = ("auto", "quarto", "builtin")
WORK = ".seasalmon"
WRITTEN = ".written.json"


def render(
    project: Path,
    formats: Sequence[str] = ("html", "pdf"),
    engine: str = "auto",
    prepare: Prepare = None,
    draft: bool = False,
) -> str:
    """Replace `project/_book` by the report in `formats`; return "quarto" or "builtin".

    `prepare` is called under the project's lock, once the chapters have been checked.
    A `draft` is marked as one, and its PDF and Word pages have line numbers.
    """
    project, formats = Path(project).resolve(), list(dict.fromkeys(formats))
    if not formats or set(formats) - set(FORMATS):
        raise InputError(f"Cannot render to '{','.join(formats)}'. Use {', '.join(FORMATS)}.")
    require_report(project)
    book, scratch = project / "_book", project / WORK / "render"
    site = scratch / "site"
    try:
        renderer = _renderer(project, engine, draft)
        with locked(project), ExitStack() as afterwards:
            recover(book)
            shutil.rmtree(scratch, ignore_errors=True)
            afterwards.callback(shutil.rmtree, scratch, ignore_errors=True)
            site.mkdir(parents=True)
            renderer.render(formats, site, prepare)
            fill_lists(site, renderer.chapters)
            if draft:
                for document in site.glob("*.docx"):
                    mark_draft(document)
            check_links(site, project, renderer.chapters)
            _swap(site, book, project / WORK / "previous")
    except OSError as error:
        raise RenderError(
            f"Cannot write the report: {error}. Check that the disk has room and that no other "
            "program holds a file of _book open. The last good report is unchanged."
        ) from None
    return renderer.name


def _renderer(project: Path, engine: str, draft: bool) -> Builtin | Quarto:
    if engine not in ENGINES:
        raise InputError(f"There is no engine '{engine}'. Use one of {', '.join(ENGINES)}.")
    chapters = chapter_files(project)
    check_front_matter(project)
    check_prose(project, chapters)
    if draft:
        require_theme(project, "--draft")
    if engine != "builtin" and (program := find_quarto()):
        return Quarto(project, chapters, program, draft)
    if engine == "quarto":
        raise InputError("Found no Quarto 1.9 or later. Install it, or use --engine builtin.")
    return Builtin(project, chapters, draft)


def locked(project: Path) -> AbstractContextManager[object]:
    """Renders and previews of one project take turns."""
    lock = FileLock(project / WORK / "render.lock")
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        log.warning("Waiting for another render of this project to finish.")
        return lock.acquire()


def _swap(site: Path, book: Path, previous: Path) -> None:
    (site / WRITTEN).write_text(json.dumps(_checksums(site)), encoding="utf-8")
    if book.is_dir() and (left_out := _carry_over(book, site)):
        shutil.copytree(book, previous, dirs_exist_ok=True)
        log.warning("Not rendered this time, so moved to %s: %s.", previous, ", ".join(left_out))
    with replacing_folder(book) as fresh:
        fresh.rmdir()
        site.rename(fresh)


def _checksums(folder: Path) -> dict[str, str]:
    return {path.name: checksum(path) if path.is_file() else "" for path in folder.iterdir()}


def _carry_over(book: Path, site: Path) -> list[str]:
    """Keep the user's own files and edits in the new report. Return the formats left behind."""
    try:
        written = json.loads((book / WRITTEN).read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):  # Plain `quarto render` made it.
        written = _checksums(book)
    left_out = []
    for path in sorted(book.iterdir()):
        target = site / path.name
        if path.name not in written:
            if not target.exists() and path.name != "site_libs":
                (shutil.copytree if path.is_dir() else shutil.copy2)(path, target)
        elif path.suffix in (".docx", ".pdf") and written[path.name] != checksum(path):
            edited = datetime.fromtimestamp(path.stat().st_mtime)
            target = target.with_stem(f"{path.stem}-edited-{edited:%Y%m%d-%H%M%S}")
            shutil.copy2(path, target)
            log.warning("%s was edited after it was rendered: kept as %s.", path.name, target.name)
        elif path.suffix in (".docx", ".pdf", ".html") and not target.exists():
            left_out.append(path.name)
    return left_out
