"""Open a NetCDF file, and work out from its attributes what its values mean.

The attributes are those of the CF conventions. Each that changes a meaning is honoured or refused.
"""

import mmap
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import netCDF4
import numpy as np
import xarray as xr
from pydantic import Field as Setting

from seasalmon.core.text import listing, number
from seasalmon.fields.axes import axis_kind
from seasalmon.fields.grid import edges_between
from seasalmon.fields.time_axis import Unreadable
from seasalmon.tables import Section, Settings

KELVIN_AT_0_C = 273.15
SURFACE_M = (0.0, 10.0)
THICKEST_LEVEL_M = 20.0  # the layer for which a file's only level may stand
SEA_C, ANOMALY_C = (-5.0, 45.0), (-10.0, 20.0)  # beyond these a value is a mistake
SEA_NAMES = ("sst", "tos", "analysed_sst", "sea_surface_temperature", "thetao", "temp")
ANOMALY_NAMES = ("anomaly", "anom", "ssta", "sst_anomaly", "warming")
METRES = {"m": 1, "meter": 1, "metre": 1, "dbar": 1, "cm": 0.01, "centimeter": 0.01, "km": 1000}
NAME_IT = "Name the right one in the setting variable"

Calendar = Literal["standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"]
Quantity = Literal["temperature", "anomaly", "other"]


class Options(Section):
    """What a user may say where the file does not say it, or says it wrongly."""

    variable: str | None = None
    units: Literal["degC", "K"] | None = None
    calendar: Calendar | None = None
    years: tuple[int, int] | None = None
    missing_values: tuple[str | int | float, ...] = ()
    least_coverage: float = Setting(default=0.5, ge=0, le=1)  # of a month's steps, in a cell
    depth_m: tuple[float, float] | None = None  # the top and bottom of the layer to average


class Reading(Options, Settings):
    """The options, as the settings of a method."""


@contextmanager
def opened(path: Path) -> Iterator[xr.Dataset]:
    """Any refusal within names this file."""
    try:
        with (
            warnings.catch_warnings(action="ignore", category=xr.SerializationWarning),
            xr.open_dataset(
                xr.backends.NetCDF4DataStore(_dataset(path.resolve())),
                decode_times=False,
                decode_timedelta=False,
                cache=False,
            ) as file,
        ):
            _require_whole(path, file)
            yield file
    except (OSError, RuntimeError) as error:
        fault = f"it is damaged, or not a NetCDF file ({getattr(error, 'strerror', 0) or error})"
        remedy = "Unpack it if it is compressed, or download it again"
        raise Unreadable(fault, remedy, path=path) from None
    except (TypeError, ValueError) as error:
        fault = f"it has an attribute or an axis that is not of the usual form ({error})"
        raise Unreadable(fault, "Mend it by the CF conventions", path=path) from None
    except Unreadable as error:
        raise Unreadable(*error.args, path=path) from None


def _dataset(path: Path) -> netCDF4.Dataset:
    try:
        return netCDF4.Dataset(path)
    except (OSError, UnicodeError):
        if str(path).isascii() or not path.stat().st_size:
            raise
    with path.open("rb") as file:  # on Windows the library cannot follow a path with accents
        return netCDF4.Dataset(
            "mapped", memory=mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        )


def _require_whole(path: Path, file: xr.Dataset) -> None:
    """The library reads the lost end of a classic file as zeros, which pass for cold water."""
    with path.open("rb") as stream:
        if stream.read(3) != b"CDF":
            return
    needed = sum(v.size * np.dtype(v.encoding["dtype"]).itemsize for v in file.variables.values())
    if path.stat().st_size < needed:
        raise Unreadable(
            f"it is cut short: {number(path.stat().st_size)} bytes of at least {number(needed)}",
            "Download or copy it again",
        )


def variables(file: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The gridded variables, with their attributes."""
    bounds = {v.attrs.get(k) for v in file.variables.values() for k in ("bounds", "climatology")}
    maps = {str(name): v.attrs for name, v in file.data_vars.items() if v.ndim > 1}
    return {n: attrs for n, attrs in maps.items() if n not in bounds and not axis_kind(file, n)}


def choose(
    held: Mapping[str, Any], chosen: str | None, usual: Sequence[str], remedy: str = NAME_IT
) -> str:
    """The variable chosen; else that with the first usual name, or with one as a standard name."""
    wanted = [chosen] if chosen else usual
    found = [name for want in wanted for name in held if name.lower() == want.lower()][:1]
    found = found or [name for name in held if held[name].get("standard_name") in wanted]
    if len(found) != 1:
        fault = f"it has no variable {chosen!r}" if chosen else "the right variable is not evident"
        raise Unreadable(f"{fault}; it holds {listing(held, 'no gridded variable')}", remedy)
    return chosen if chosen and chosen in held else found[0]


def mean_variable(file: xr.Dataset, chosen: str | None, quantity: Quantity) -> xr.DataArray:
    """Refuses a maximum, an error or a set of flags, and a difference taken for a temperature."""
    held, usual = variables(file), ANOMALY_NAMES + SEA_NAMES if quantity == "anomaly" else SEA_NAMES
    variable = file[choose(held, chosen, [*held] if len(held) == 1 else usual)]
    odd = {
        "standard_name": r"\s(standard_error|number_of_obs|status_flag|detection_min)",
        "cell_methods": r":\s*(sum|m(ax|in|id_|ode|ean_)|range|root|standard_dev|variance)"
        r"|where\s+(?!(sea|ice_free_sea|all_area_types)\b)\w|over\s+all_area_types",
        "flag_masks": ".",
        "units_metadata": "on_scale" if quantity == "anomaly" else "difference",
    }
    if quantity != "anomaly":
        odd["standard_name"] += "|anomaly|^change_|^difference_|^tendency_"
        odd["cell_methods"] += "|anomaly_wrt"
    for key, pattern in odd.items():
        text = str(variable.attrs.get(key, ""))
        if re.search(pattern, re.sub(r"\(.*?\)", "", text)):
            wanted = "future minus baseline" if quantity == "anomaly" else "the sea's mean values"
            remedy = f"Supply {wanted}, or correct that attribute if it is wrong"
            raise Unreadable(f"{variable.name!r} has the {key} {text!r}", remedy)
    return variable


class Meaning:
    """How to read the numbers that xarray has unpacked and cleared of declared missing values."""

    def __init__(self, variable: xr.DataArray, options: Options, quantity: Quantity) -> None:
        self.quantity, self.units = quantity, options.units or variable.attrs.get("units")
        word = re.sub(r"degrees?|deg|[\s_°.]", "", str(self.units).lower())
        is_kelvin = word in ("k", "kelvin", "kelvins")
        must_be_known = quantity == "temperature" or (quantity == "anomaly" and self.units)
        if must_be_known and not (is_kelvin or word in ("c", "celsius", "centigrade", "℃")):
            stated = f"the units {self.units!r}" if self.units else "no units"
            remedy = "If it is in degC or K, say which in the setting units; else convert it"
            raise Unreadable(f"{variable.name!r} has {stated}", remedy)
        self.offset = KELVIN_AT_0_C if quantity == "temperature" and is_kelvin else 0.0
        self.valid, self.markers = _missing(variable)
        codes = map(str, options.missing_values)
        self.markers += [float(code) for code in codes if re.fullmatch(r"-?\d[\d.e+-]*", code)]

    def cleaned(self, values: np.ndarray) -> np.ndarray:
        """With NaN for what is missing. An impossible value stops the reading."""
        for marker in self.markers:
            values[np.isclose(values, marker, rtol=1e-6, atol=0)] = np.nan
        least, most = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
        if least < self.valid[0] or most > self.valid[1]:
            values[(values < self.valid[0]) | (values > self.valid[1])] = np.nan
            least, most = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
        is_change = self.quantity == "anomaly"
        low, high = ANOMALY_C if is_change else SEA_C
        if self.quantity != "other" and (least < low + self.offset or most > high + self.offset):
            raise Unreadable(
                f"it holds the value {least if least < low + self.offset else most:g}, which as "
                f"{'K' if self.offset else '°C'} is no {'change in sea' if is_change else 'sea'} "
                f"temperature ({low:g} to {high:g} °C)",
                ("Supply future minus baseline" if is_change else "Correct the setting units")
                + " or, if the value marks land or ice, list it in the setting missing_values",
            )
        return values


def _missing(variable: xr.DataArray) -> tuple[tuple[float, float], list[float]]:
    """The range beyond which a value is missing, and the single values that are."""
    attrs, encoding = variable.attrs, variable.encoding
    stored = np.dtype(encoding["dtype"])
    scale, shift = float(encoding.get("scale_factor", 1)), float(encoding.get("add_offset", 0))

    def unpacked(values: Any) -> np.ndarray:
        values = np.atleast_1d(values)
        if str(encoding.get("_Unsigned")).lower() == "true" and values.dtype == stored:
            values = values.view(f"u{stored.itemsize}")
        return values.astype(float) * scale + shift

    ends = [attrs.get("valid_min", -np.inf), attrs.get("valid_max", np.inf)]
    valid = list(np.ravel(attrs.get("valid_range", [])))[:2] or ends
    stated = np.array([end for end in valid if np.isfinite(end)])
    # Against the conventions, some packed files state their range in degrees, as decimals.
    if stored.kind == "f" or stated.dtype.kind != "f" or abs(stated * scale).max(initial=0) >= 20:
        valid = sorted(unpacked(end).item() for end in valid)
    slack = abs(scale) / 2 if stored.kind != "f" else 1e-5
    markers = list(unpacked(attrs.get("flag_values", [])))
    # What was never written holds the library's default fill, which for decimals is beyond 1e30.
    if "_FillValue" not in encoding and stored.kind != "f" and stored.itemsize > 1:
        markers += list(unpacked(netCDF4.default_fillvals[stored.str[1:]]))
    return (max(valid[0] - slack, -1e30), min(valid[1] + slack, 1e30)), markers


def levels(
    file: xr.Dataset, variable: xr.DataArray, others: Sequence[str], options: Options
) -> tuple[dict[str, Any], np.ndarray, list[float]]:
    """What to select of the `others` dimensions, and each level's metres in the layer and depth."""
    chosen: dict[str, Any] = dict.fromkeys(others, 0)
    weights, depths = np.array([THICKEST_LEVEL_M]), []
    scalars = [str(name) for name, axis in variable.coords.items() if not axis.ndim]
    for name in [*others, *scalars]:
        axis, attrs = file[name], file[name].attrs
        is_named = attrs.get("axis") == "Z" or re.match("(?i)dep|z?lev|z$", name)
        has_numbers = name in file.variables and axis.dtype.kind in "fiu"
        is_vertical = has_numbers and (is_named or "positive" in attrs)
        factor = METRES.get(str(attrs.get("units", "m")).lower().removesuffix("s"), np.nan)
        factor = np.nan if "formula_terms" in attrs else factor
        metres = abs(np.atleast_1d(axis.values) * factor) if is_vertical else np.array([])
        if axis.size == 1:
            depths += metres.tolist()
            continue
        fault = f"{variable.name!r} has {axis.size} levels of {name!r}"
        if not (metres.size and np.isfinite(metres).all()):
            raise Unreadable(fault, "Keep one, or their mean")
        edges = edges_between(metres)
        ends = np.c_[edges[:-1], edges[1:]]
        if attrs.get("bounds") in file:
            ends = abs(file[attrs["bounds"]].transpose(name, ...).values * factor)
        top, bottom = sorted(options.depth_m or (0, 0))
        weights = np.ptp(np.clip(ends, top, bottom), axis=1)
        if not weights.any():
            remedy = f"Choose a layer with the setting depth_m, as [0, {metres.min() + 5:.0f}]"
            raise Unreadable(f"{fault}, from {metres.min():g} to {metres.max():g} m", remedy)
        used = np.flatnonzero(weights)
        chosen[name] = slice(used[0], used[-1] + 1)
        weights, depths = weights[chosen[name]], metres[chosen[name]].tolist()
    return chosen, weights, depths
