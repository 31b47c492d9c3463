"""A user's own report: a self-contained copy of the chosen chapters, with example data."""

import re
import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from seasalmon.assessment.contents import INCLUDE, included, read_text
from seasalmon.core import methods
from seasalmon.core.errors import InputError
from seasalmon.core.files import scratch_in, write_atomically

PACKAGE = Path(__file__).parents[1]
# A wheel carries the report's files inside the package; a checkout has them at its root.
TEMPLATE = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parents[1]
COMMON = ("index.qmd", "report/changes.qmd", "report/references.qmd")
APPENDIX = "report/inputs.qmd"
INTRODUCTION = "report/introduction.qmd"  # for the user to write, as is the next
DISCUSSION = "report/discussion.qmd"
DEMONSTRATION_PARTS = ("_study.qmd", "_demonstration.qmd")
GIT_FILES = {
    ".gitignore": "_book/\n_generated/\n.quarto/\n.seasalmon/\n",
    ".gitattributes": "# Inputs are known by checksum, so line endings must not change.\n* -text\n",
}


def create(target: Path, chosen: Sequence[str]) -> None:
    """Nothing that exists is overwritten, and nothing appears until all has been written."""
    target = target.resolve()
    if target.exists() and not target.is_dir():
        raise InputError(f"{target} is a file. Name a new folder.")
    with scratch_in(target if target.exists() else target.parent) as scratch:
        _write(scratch, [method for method in methods.METHODS if method in chosen])
        made = {path.name for path in scratch.iterdir()}
        present = {name for name in made if (target / name).exists()}
        if taken := sorted(present - GIT_FILES.keys()):
            raise InputError(f"{target} already has {', '.join(taken)}. Name a new folder.")
        target.mkdir(exist_ok=True)
        for name in made - present:
            shutil.move(scratch / name, target / name)


def _write(root: Path, chosen: list[str]) -> None:
    summary, changes, references = COMMON
    own = [f"report/{method}.qmd" for method in chosen]
    chapters = [summary, INTRODUCTION, *own, changes, DISCUSSION, references]
    theme = [f"report/theme/{path.name}" for path in (TEMPLATE / "report" / "theme").iterdir()]
    for name in ["report/references.bib", *theme]:
        _copy(TEMPLATE / name, root / name)
    for name in (INTRODUCTION, DISCUSSION):
        _copy(Path(__file__).parent / "starter" / Path(name).name, root / name)
    for chapter in [*COMMON, *own, APPENDIX]:
        _copy_chapter(root, chapter, chapter, chosen)
    for method in {*chosen, *(feeder for fed in chosen for feeder in _feeders(fed))}:
        for path in methods.example(method).iterdir():
            _copy(path, root / "data" / method / path.name)
    for name, text in (GIT_FILES | {"_quarto.yml": _configuration(chapters)}).items():
        (root / name).write_bytes(text.encode())


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)  # without the permissions of a read-only installation


def _copy_chapter(root: Path, chapter: str, name: str, chosen: list[str]) -> None:
    """With its parts, less those on other methods and on the source papers."""

    def include(match: re.Match[str]) -> str:
        part = included(chapter, match[1])
        folder = Path(part).parent.name
        if part.endswith(DEMONSTRATION_PARTS) or folder in methods.METHODS.keys() - chosen:
            return ""
        _copy_chapter(root, chapter, part, chosen)
        return match[0]

    text = re.sub(r"\n{3,}", "\n\n", INCLUDE.sub(include, read_text(TEMPLATE, name)))
    text = _without_demonstration(text)
    write_atomically(root / name, f"{text.rstrip()}\n".encode())


def _without_demonstration(text: str) -> str:
    """Drop the phrases that only the papers' data call for, and keep their alternatives."""
    while end := re.search(r'\]\{\.when (is|not)="papers_data[^}]*\}', text):
        start, depth = end.start(), 1
        while depth:
            start -= 1
            depth += {"]": 1, "[": -1}.get(text[start], 0)
        before, words, after = text[:start], text[start + 1 : end.start()], text[end.end() :]
        text = before + words + after if end[1] == "not" else before.removesuffix(" ") + after
    return text


def _feeders(method: str) -> list[str]:
    """The other examples that this one's settings point to."""
    path = methods.example(method) / "settings.toml"
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    return re.findall(r'(?m)^[^#\n]*"\.\./(\w+)"', text)


def _configuration(chapters: list[str]) -> str:
    text = (TEMPLATE / "_quarto.yml").read_text(encoding="utf-8")
    entries = {
        "title": " 'Salmon assessment'",
        "subtitle": " ''",
        "author": " []",
        "date": f" '{date.today().year}'",
        "chapters": "".join(f"\n    - {name}" for name in chapters),
        "appendices": f"\n    - {APPENDIX}",
    }
    for key, value in entries.items():
        text = re.sub(rf"(?m)^  {key}:.*(\n    .*)*", f"  {key}:{value}", text, count=1)
    return text
