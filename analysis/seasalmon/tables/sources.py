"""sources.toml: where each input came from, and how far it is an observation."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Literal

from seasalmon.core.errors import InputError, Problem
from seasalmon.core.files import checksum
from seasalmon.core.record import UNOBSERVED, Source
from seasalmon.core.text import listing
from seasalmon.tables.cells import fold
from seasalmon.tables.settings import Section, read_toml, validate

_ENDING = re.compile(r"(?i)\.(csv|tsv|txt|xlsx|nc|toml|gen)$")


class Entry(Section):
    status: Literal["published", "derived", "reconstructed", "simulated", "assumed", "observed"]
    source: str = ""
    subject: str = ""  # the stock, fishery or place, for the chapter's prose
    sha256: str | None = None  # where given, the entry describes only a file with this checksum


def read_entries(
    path: Path, encoding: str | None = None, inputs: Collection[str] = ()
) -> tuple[dict[str, Entry], list[str]]:
    """Entries by input name ([catch] and ["catch.csv"] are the same), and notices."""
    values, _, notices = read_toml(path, encoding)
    entries = {}
    problems: list[Problem] = []
    for name, entry in values.items():
        if not isinstance(entry, dict):
            remedy = "Put it under the name of an input, as [catch]"
            problems.append(Problem(str(path), f'"{name}" belongs to no input', remedy))
            continue
        try:
            entries[fold(_ENDING.sub("", name))] = validate(Entry, entry, f"{path} [{name}]")
        except InputError as error:
            problems += error.args
    if problems:
        raise InputError(*problems)
    files = {fold(file.stem) for file in path.parent.iterdir()} | set(map(fold, inputs))
    unpinned = (name for name, entry in entries.items() if not entry.sha256)
    if idle := [name for name in unpinned if not any(_covers(name, file) for file in files)]:
        notices.append(f"Entries of sources.toml that describe no file: {listing(idle)}.")
    return entries, notices


def _covers(entry: str, stem: str) -> bool:
    """["tos_*"] describes the files that it matches, and [sst] a series such as sst_2000."""
    return bool(re.fullmatch(re.escape(entry).replace(r"\*", ".*") + r"(\d{4}[\d ]*)?", stem))


def describe(
    files: Mapping[str, Path], entries: Mapping[str, Entry], more: Iterable[tuple[str, Path]] = ()
) -> tuple[list[Source], list[str]]:
    """Each file's source, and notices of entries that the files have outgrown.

    `more` holds the further files of inputs that have several.
    """
    sources, changed, pinned = [], [], []
    for name, path in dict.fromkeys([*files.items(), *more]):
        sha256 = checksum(path)
        found = [entries.get(fold(path.stem)), entries.get(fold(name))]
        found += [entry for entry in entries.values() if entry.sha256 == sha256]  # renamed
        found += [entry for key, entry in entries.items() if _covers(key, fold(path.stem))]
        entry, about = next(filter(None, found), None), tuple[str, ...]()
        if entry and entry.sha256 in (None, sha256):
            about = entry.status, entry.source, entry.subject
            pinned += [path.name] if entry.sha256 else []
        elif entry:
            # Editing a simulated file does not make it observed, so the warning stays.
            status = entry.status if entry.status in UNOBSERVED else "unrecorded"
            about = status, "Changed since it was described"
            kept = f" (still labelled {status})" if status in UNOBSERVED else ""
            changed += [path.name + kept] if name != "settings" else []
        sources.append(Source(name, path.name, sha256, *about))
    notices = []
    if changed:
        notices.append(
            f"Changed since sources.toml described them: {listing(changed)}. "
            "Give each its status and source there, and delete its sha256 line."
        )
        if pinned:
            notices.append(
                f"Unchanged from the example: {listing(pinned)}. "
                "Check that they apply to the changed data; if not, replace or delete them."
            )
    return sources, notices
