"""The regions' bounds, and an ocean model's temperature and zooplankton averaged within them."""

import re
import tomllib
from collections import ChainMap
from collections.abc import Sequence
from math import ceil
from pathlib import Path

import pandas as pd

from seasalmon.core.text import listing
from seasalmon.fields import netcdf
from seasalmon.fields.folder import box_of, reported, tell
from seasalmon.fields.grid import Box
from seasalmon.fields.series import Part, Series, regional_means
from seasalmon.fields.time_axis import FIRST_TRUE_YEAR, Unreadable
from seasalmon.growth import model
from seasalmon.growth.forcing import EVERY_YEAR, filled
from seasalmon.growth.schemas import REGIONS, Layer, Prey, Settings
from seasalmon.tables import Folder, fold

MOST_PREY_G_M3 = 1000  # a thousandth of the water's weight, which no region's mean comes near
TEMPERATURE_NAMES = ("thetao", "temperature", *netcdf.SEA_NAMES, "sea_water_potential_temperature")
_KNOWN = tomllib.loads(Path(__file__).with_name("zooplankton.toml").read_text("utf-8"))
PREY_NAMES = list(_KNOWN["variables"])
_UNIT = re.compile(r"([kmu]?)(mol|g)(c|n|ww|dw|)(?:/(m3|l)|(m-3|l-1))")


def read_boxes(folder: Folder, regions: list[str], needed: bool) -> dict[str, Box]:
    """Every region's bounds, or none. Unless they are `needed`, they serve only for the map."""
    if (lender := folder.upstreams.get("habitat")) and not folder.has("regions"):
        table = lender[0].tables["regions"][0]
        folder.notice("The regions' bounds are those of the habitat regions of the same names.")
    elif needed or folder.has("regions"):
        table = folder.table(REGIONS)
    else:
        return {}
    found = {fold(row.region): box_of(folder, "regions", row) for row in table.itertuples()}
    boxes = {region: box for region in regions if (box := found.get(fold(region)))}
    if (absent := [r for r in regions if r not in boxes]) and folder.is_sound("regions"):
        fault = f"there are no bounds for {listing(absent)}"
        if needed:
            remedy = "Give each region of the stages its south, north, west and east in regions.csv"
            folder.problem("regions" if folder.has("regions") else "regions.csv", fault, remedy)
        else:
            folder.notice(f"No map of the regions is drawn, as {fault}.")
    return {} if absent else boxes


def read_means(
    folder: Folder, paths: list[Path], boxes: dict[str, Box], settings: Settings
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The regional means as a forcing table, and which variable is the prey, in what measure."""
    if not boxes:
        return pd.DataFrame(), {}
    columns, facts = {}, {}
    with reported(folder, paths, "[temperature]"):
        series = _series(paths, TEMPERATURE_NAMES, settings.temperature)
        columns["temperature_c"] = _by_date(folder, series, boxes, settings.temperature)
    if settings.feeding_level is None:
        with reported(folder, paths, "[prey]"):
            series = _series(paths, PREY_NAMES, settings.prey)
            name = series.first.variable
            unit = settings.prey.units or str(series.first.attributes.get("units", ""))
            measure, factor = _wet_weight_factor(series.first, unit, settings.prey)
            columns["prey_g_m3"] = factor * _by_date(folder, series, boxes, settings.prey)
            facts = {"prey": name, "unit": unit, "measure": measure}
            folder.notice(
                f'Prey is "{name}", read as {measure}: 1 {unit} is taken as '
                f"{factor:.4g} g/m³ of wet weight (multiplier {settings.prey.multiplier:g}). "
                "Check that the stages' half-saturation constant suits this measure of prey."
            )
            if not columns["prey_g_m3"].dropna().between(0, MOST_PREY_G_M3).all():
                fault = f'a regional mean of "{name}" is negative, or above {MOST_PREY_G_M3} g/m³'
                raise Unreadable(fault, "List any code for land in the setting missing_values")
    return folder.keep("forcing", pd.DataFrame(columns).reset_index(), ("region", "when")), facts


def _series(paths: list[Path], usual: Sequence[str], options: Layer) -> Series:
    """The variable that is set or has a usual name, from those of the files that hold it."""
    held, is_prey = {}, isinstance(options, Prey)
    for path in paths:
        with netcdf.opened(path) as file:
            held[path] = netcdf.variables(file)
    no_prey = "Set a constant feeding_level, or name the prey in the setting variable"
    remedy = no_prey if is_prey else netcdf.NAME_IT
    name = netcdf.choose(ChainMap(*held.values()), options.variable, usual, remedy)
    paths = [path for path in paths if name in held[path]]
    options = options.model_copy(update={"variable": name})
    return Series.of(paths, options, "other" if is_prey else "temperature")


def _by_date(folder: Folder, series: Series, boxes: dict[str, Box], options: Layer) -> pd.Series:
    means, times = regional_means(series, boxes), series.times
    tell(folder, series.name, series.notices, series.doubts)
    if times.climatology or times.is_undated or options.climatology:
        means = means.groupby(f"{EVERY_YEAR}-" + means.index.str[-5:-3]).mean()
    elif means.index[0] < str(FIRST_TRUE_YEAR) or times.step_days > 32:
        fault = "is not of calendar years, or has steps more than a month apart"
        remedy = "To repeat its mean months in every year, give the setting climatology = true"
        raise Unreadable(f'"{series.first.variable}" {fault}', remedy)
    elif times.is_monthly:
        means.index = means.index.str[:-3]
    else:
        days = pd.to_datetime(means.index, format="%Y-%m-%d", errors="coerce")  # not 30 February
        # The days between steps, and any that the model's calendar lacks, are interpolated.
        means = means.groupby(days).mean().asfreq("D").apply(filled, args=(ceil(times.step_days),))
        means.index = means.index.strftime("%Y-%m-%d")
    return means.unstack().rename_axis(["region", "when"]).sort_index()


def _wet_weight_factor(file: Part, unit: str, prey: Prey) -> tuple[str, float]:
    """What the variable measures, and the g/m³ of prey for each of its units."""
    short = unit.lower()
    for spelling, symbol in _KNOWN["symbols"].items():
        short = re.sub(spelling, symbol, short)
    if not (match := _UNIT.fullmatch(short)):
        fault = f'the unit of "{file.variable}", "{unit}", is not an amount in a volume of water'
        raise Unreadable(fault, 'If it is one, write it in the setting units, as "mmol N m-3"')
    prefix, amount, symbol, *volume = match.groups()
    names = f"{file.attributes.get('standard_name')} {file.attributes.get('long_name')}".lower()
    names = re.sub(r"(wet|dry).(weight|mass)", r"\1 weight", names)
    stated = [word for word in _KNOWN["measures"].values() if word in names]
    usual = _KNOWN["variables"].get(file.variable.lower())
    if (usual == "wet weight") != (amount == "g"):  # the name's measure goes with its usual unit
        usual = None
    described = stated[0] if len(stated) == 1 else usual
    measure = prey.measured_as or _KNOWN["measures"].get(symbol) or described
    if not measure or (measure.endswith("weight") and amount == "mol"):
        fault = f'"{file.variable}" is in {unit}, but does not say of what'
        remedy = 'Give the setting measured_as: "carbon", "nitrogen" or, for grams, "wet weight"'
        raise Unreadable(fault, f'{remedy} or "dry weight"')
    per_m3 = _KNOWN["prefixes"][prefix] * (1e3 if {"l", "l-1"} & set(volume) else 1)
    if measure.endswith("weight"):
        return measure, per_m3 * prey.multiplier / (prey.dry_share if "dry" in measure else 1)
    mmol_m3 = 1e3 * per_m3 / (_KNOWN["grams_a_mole"][measure] if amount == "g" else 1)
    ratio = prey.carbon_to_nitrogen if measure == "carbon" else 1.0
    shares = prey.nitrogen_share, prey.dry_share
    return measure, model.wet_weight(mmol_m3, ratio, *shares, prey.multiplier)
