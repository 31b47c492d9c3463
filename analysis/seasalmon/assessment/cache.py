"""Results kept on disk as JSON and arrays, never as pickles.

A key covers the inputs, settings and seed, the package's source and its libraries' versions,
so an entry cannot be stale. One that is damaged fails its checksum and is computed again.
"""

import functools
import hashlib
import io
import json
import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from filelock import FileLock

from seasalmon.core.files import checksum, write_atomically
from seasalmon.core.record import Record, Source
from seasalmon.core.result import Check, Headline, Result

PACKAGE = Path(__file__).parents[1]
LIBRARIES = (
    *("numpy", "scipy", "pandas", "statsmodels", "numba", "arviz-stats"),
    *("xarray", "netCDF4", "cftime", "openpyxl", "pydantic", "matplotlib"),
)
MAX_CACHE_BYTES = 1_000_000_000


@functools.cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("seasalmon", *LIBRARIES)}
    return {"Python": platform.python_version()} | libraries


def folder_checksum(folder: Path) -> str:
    """Of every file's name and content, compiled code aside."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*"), key=Path.as_posix):
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(path.relative_to(folder).as_posix().encode())
            digest.update(bytes.fromhex(checksum(path)))
    return digest.hexdigest()


@functools.cache
def source_checksum() -> str:
    return folder_checksum(PACKAGE)


def key(*parts: object) -> str:
    described = json.dumps([source_checksum(), versions(), *parts])
    return hashlib.sha256(described.encode()).hexdigest()[:32]


def cached_bytes(cache: Path | None, name: str, compute: Callable[[], bytes]) -> bytes:
    if cache is None:
        return compute()
    cache.mkdir(parents=True, exist_ok=True)
    path = cache / name
    with FileLock(cache / f"{name}.lock"):  # a second worker waits for the first, then reads
        with suppress(OSError):
            stored = path.read_bytes()
            if stored[:32] == hashlib.sha256(name.encode() + stored[32:]).digest():
                path.touch()
                return stored[32:]
        content = compute()
        write_atomically(path, hashlib.sha256(name.encode() + content).digest() + content)
    return content


def cached(cache: Path | None, name: str, compute: Callable[[], Result]) -> Result:
    """The result always passes through its stored form, so a cached one equals a fresh one."""
    return from_bytes(cached_bytes(cache, name, lambda: to_bytes(compute())))


def trim(cache: Path) -> None:
    """Drop the entries least recently used once the cache is past its size."""
    total_bytes = 0
    with suppress(OSError):  # another process may be using the cache
        for path in sorted(cache.glob("*"), key=lambda path: -path.stat().st_mtime):
            total_bytes += path.stat().st_size
            if total_bytes > MAX_CACHE_BYTES:
                path.unlink()


def plain(value: Any) -> Any:
    """For json.dumps: NumPy's numbers and arrays as Python's."""
    return None if value is pd.NA else value.tolist()


def to_bytes(result: Result) -> bytes:
    arrays = {f"array {name}": np.asarray(array) for name, array in result.arrays.items()}
    draws = None if result.draws is None else result.draws.to_dict(data="array")
    if draws:
        arrays |= {f"draws {name}": own.pop("data") for name, own in draws["data_vars"].items()}
    described = {
        "record": asdict(result.record),
        "tables": {name: _table_to_json(table) for name, table in result.tables.items()},
        "headlines": [asdict(headline) for headline in result.headlines],
        "checks": [asdict(check) for check in result.checks],
        "caveat": result.caveat,
        "notices": result.notices,
        "facts": result.facts,
        "draws": draws,
    }
    text = json.dumps(described, default=plain).encode()
    content = io.BytesIO()
    np.savez(content, json=np.frombuffer(text, np.uint8), allow_pickle=False, **arrays)
    return content.getvalue()


def from_bytes(content: bytes) -> Result:
    stored = np.load(io.BytesIO(content), allow_pickle=False)
    fields = json.loads(stored["json"].tobytes())
    sources = [Source(**source) for source in fields["record"]["sources"]]
    fields["record"] = Record(**fields["record"] | {"sources": sources})
    fields["tables"] = {name: _table_from_json(t) for name, t in fields["tables"].items()}
    fields["headlines"] = [Headline(**headline) for headline in fields["headlines"]]
    fields["checks"] = [Check(**check) for check in fields["checks"]]
    fields["arrays"] = {name[6:]: stored[name] for name in stored if name.startswith("array ")}
    if draws := fields["draws"]:
        for name, variable in draws["data_vars"].items():
            variable["data"] = stored[f"draws {name}"]
        fields["draws"] = functools.partial(_dataset, draws)
    return Result(**fields)


def _dataset(described: dict[str, Any]) -> Any:
    import xarray as xr  # The first Dataset takes a second to make, and a chapter needs none.

    return xr.Dataset.from_dict(described)


def _table_to_json(table: pd.DataFrame) -> dict[str, Any]:
    columns = [(name, str(column.dtype), column.tolist()) for name, column in table.items()]
    return {"columns": columns, "attrs": table.attrs}


def _table_from_json(stored: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame({name: pd.Series(v, dtype=dtype) for name, dtype, v in stored["columns"]})
    table.attrs = stored["attrs"]
    return table
