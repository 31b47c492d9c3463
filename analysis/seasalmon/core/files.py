"""Checksums, and writing so that a failed or interrupted run leaves the last good output whole."""

import hashlib
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def recover(target: Path) -> None:
    """Put back a folder whose replacement was killed between its two renames."""
    previous = target.with_name(f".{target.name}.previous")
    if previous.exists() and not target.exists():
        previous.rename(target)


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """An empty, hidden folder on the same disk, from which finished work is moved into place."""
    # Not from tempfile: on Windows the files would keep its permissions, shutting colleagues out.
    scratch = folder / f".partial-{uuid.uuid4().hex[:8]}"
    scratch.mkdir(parents=True)
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def replacing_folder(target: Path) -> Iterator[Path]:
    """An empty folder that takes the place of `target` only if the block completes."""
    previous = target.with_name(f".{target.name}.previous")
    recover(target)
    with scratch_in(target.parent) as scratch:
        fresh = scratch / "new"
        fresh.mkdir()
        yield fresh
        shutil.rmtree(previous, ignore_errors=True)
        try:
            if target.exists():
                target.rename(previous)
            fresh.rename(target)
        finally:
            recover(target)
    shutil.rmtree(previous, ignore_errors=True)
