"""One zip for a reviewer: the report's sources, data and archives, and the software that ran."""

import json
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from seasalmon.assessment import cache
from seasalmon.assessment.project import Project
from seasalmon.core.errors import InputError
from seasalmon.core.files import scratch_in
from seasalmon.core.result import Result

SOFTWARE = "_software"
REVIEWERS_NOTE = Path(__file__).parent / "starter" / "review.txt"
MADE = ("_book", "_generated", "__pycache__", SOFTWARE)  # folders that a render or a zip makes


def refuse_outside_data(project: Project, results: dict[str, Result]) -> None:
    root = project.root.absolute()
    for method, result in results.items():
        for linked in result.record.upstream.values():
            if not Path(os.path.normpath(root / "data" / method / linked)).is_relative_to(root):
                raise InputError(
                    f'The {method} method reads "{linked}", which lies outside the report and so '
                    f"cannot go in the zip. Copy that folder into data/, and name the copy in "
                    f"data/{method}/settings.toml."
                )


def write(project: Project, label: str) -> Path:
    """archive/<label>.zip, which appears whole or not at all."""
    target = project.root / "archive" / f"{label}.zip"
    with scratch_in(target.parent) as scratch:
        partial = scratch / target.name
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as bundle:
            for folder, place in [(project.root, ""), (cache.PACKAGE, f"{SOFTWARE}/seasalmon")]:
                for name in _files(folder):
                    bundle.write(folder / name, Path(label, place, name))
            bundle.writestr(f"{label}/{SOFTWARE}/pyproject.toml", _pinned_project())
            bundle.write(REVIEWERS_NOTE, f"{label}/{SOFTWARE}/README.txt")
        partial.replace(target)
    return target


def _files(root: Path) -> Iterator[Path]:
    """All but what is hidden, what was made from the rest, and any Python environment."""
    for place, folders, files in os.walk(root, followlinks=True):
        here = Path(place)
        folders[:] = sorted(
            name
            for name in folders
            if name[0] != "." and name not in MADE and not (here / name / "pyvenv.cfg").exists()
        )
        for name in sorted(files):
            if name[0] not in ".~" and not (here == root / "archive" and name.endswith(".zip")):
                yield (here / name).relative_to(root)


def _pinned_project() -> str:
    """Installs this same source, with the versions of its libraries that are in use."""
    pins = []
    for requirement in metadata.requires("seasalmon") or []:
        if "extra ==" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            with suppress(metadata.PackageNotFoundError):
                pins.append(f"{name}=={metadata.version(name)}")
    return f"""[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "seasalmon"
version = "{metadata.version("seasalmon")}"
dependencies = {json.dumps(sorted(set(pins)), indent=2)}
scripts = {{ seasalmon = "seasalmon.cli:main" }}
"""
