"""Gridded files and boxes as part of a data folder: on its record, with their faults reported."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from seasalmon.core.text import listing
from seasalmon.fields.grid import Box
from seasalmon.fields.series import MESH_PER_CELL, Field, Series, monthly_field
from seasalmon.fields.time_axis import Unreadable, Years
from seasalmon.tables import Column, Folder

NETCDF = (".nc", ".nc4", ".cdf")
BOX = (
    *(Column(name, minimum=-90, maximum=90) for name in ("south", "north")),
    *(Column(name, minimum=-360, maximum=360) for name in ("west", "east")),
)


def box_of(files: Folder, table: str, row: Any) -> Box | None:
    """The box in a row of a table; None after noting a fault."""
    box = Box.eastward(row.south, row.north, row.west, row.east)
    width = box.east - box.west
    if row.south >= row.north:
        fault = f"{row.south:g} is not south of {row.north:g}"
        files.problem(table, fault, "Give the southern edge first", row.Index, "south")
    elif width == 0 or (row.west > row.east and width > 180):
        fault = f"going east from {row.west:g} to {row.east:g} makes a region {width:g}° wide"
        remedy = "Give the western edge as west; write 157°W as -157 or 203"
        files.problem(table, fault, remedy, row.Index, "west")
    else:
        return box
    return None


def tell(files: Folder, name: str, notices: Iterable[str], doubts: Iterable[str] = ()) -> None:
    """Pass on what was found in reading the files called `name`."""
    files.notices += [f"{name}: {notice}." for notice in notices]
    for doubt in doubts:
        files.caution(f"{name}: {doubt}.")


def mean_field(
    files: Folder, series: Series, around: Box, years: Years | None, per_cell: int = MESH_PER_CELL
) -> Field:
    """The mean of each calendar month, with what was found in reading it told to the user."""
    field = monthly_field(series, around, years, per_cell)
    tell(files, series.name, field.notices, series.doubts)
    return field


@contextmanager
def reported(files: Folder, paths: Iterable[Path] = (), heading: str = "") -> Iterator[None]:
    """A refusal ends the block. It is noted as a fault of its own file, or else of all `paths`.

    Their settings go under `heading`.
    """
    try:
        yield
    except Unreadable as error:
        fault, remedy = error.args
        if heading and "setting" in remedy:
            remedy += f" (under the heading {heading} of settings.toml)"
        names = (path.name for path in ([error.path] if error.path else paths))
        files.problem(listing(names, "settings", most=2), fault, remedy)
