"""NEMURO's eleven pools in one mixed-layer box, on a year of 365 days and twelve equal months.

Pools are in micromoles of nitrogen (or silicon) a litre, and rates are those at 0 °C. The biology
is that of the reference. The box is an assumption: water from below enters by mixing and as the
layer deepens, and there is no iron, advection, vertical migration or night.

Reference: Kishi et al. (2007), Ecological Modelling 202: 12-25.
"""

from dataclasses import dataclass
from math import ceil, exp
from typing import Annotated, NamedTuple

import numpy as np
from numba import njit

from seasalmon.growth.constants import Constant, fraction, positive

POOLS = ("PS", "PL", "ZS", "ZL", "ZP", "NO3", "NH4", "PON", "DON", "Si", "Opal")
PS, PL, ZS, ZL, ZP, NO3, NH4, PON, DON, SI, OPAL = range(11)
PRODUCTION = 11  # an extra output: a day's photosynthesis less respiration and exudation
YEAR_DAYS = 365
SEED_STOCK = 0.1  # plankton and ammonium at the start of the spin-up, which forgets it


class Plankton(NamedTuple):
    water_attenuation: Annotated[float, positive("light attenuation by water", "/m")]
    self_shading: Annotated[float, Constant("light attenuation by phytoplankton", "L/µmol N/m")]
    optimum_light: Annotated[float, positive("optimum light for photosynthesis", "W/m²")]
    photosynthesis_ps: Annotated[float, Constant("fastest photosynthesis of PS", "/day")]
    photosynthesis_pl: Annotated[float, Constant("fastest photosynthesis of PL", "/day")]
    half_nitrate_ps: Annotated[float, positive("half-saturation of nitrate for PS", "µmol N/L")]
    half_nitrate_pl: Annotated[float, positive("half-saturation of nitrate for PL", "µmol N/L")]
    half_ammonium_ps: Annotated[float, positive("half-saturation of ammonium for PS", "µmol N/L")]
    half_ammonium_pl: Annotated[float, positive("half-saturation of ammonium for PL", "µmol N/L")]
    half_silicate_pl: Annotated[float, positive("half-saturation of silicate for PL", "µmol Si/L")]
    ammonium_inhibition: Annotated[float, Constant("inhibition of nitrate uptake", "L/µmol N")]
    respiration: Annotated[float, Constant("respiration of phytoplankton", "/day")]
    respiration_per_degree: Annotated[float, Constant("ln(Q₁₀)/10 of respiration", "/°C", 0, 0.5)]
    rates_per_degree: Annotated[float, Constant("ln(Q₁₀)/10 of other rates", "/°C", 0, 0.5)]
    exuded_share: Annotated[float, fraction("exuded share of photosynthesis")]
    mortality_ps: Annotated[float, Constant("mortality of PS", "L/µmol N/day")]
    mortality_pl: Annotated[float, Constant("mortality of PL", "L/µmol N/day")]
    mortality_zs: Annotated[float, Constant("mortality of ZS", "L/µmol N/day")]
    mortality_zl: Annotated[float, Constant("mortality of ZL", "L/µmol N/day")]
    mortality_zp: Annotated[float, Constant("mortality of ZP", "L/µmol N/day")]
    grazing_ps_zs: Annotated[float, Constant("fastest grazing of PS by ZS", "/day")]
    grazing_ps_zl: Annotated[float, Constant("fastest grazing of PS by ZL", "/day")]
    grazing_pl_zl: Annotated[float, Constant("fastest grazing of PL by ZL", "/day")]
    grazing_zs_zl: Annotated[float, Constant("fastest grazing of ZS by ZL", "/day")]
    grazing_pl_zp: Annotated[float, Constant("fastest grazing of PL by ZP", "/day")]
    grazing_zs_zp: Annotated[float, Constant("fastest grazing of ZS by ZP", "/day")]
    grazing_zl_zp: Annotated[float, Constant("fastest grazing of ZL by ZP", "/day")]
    ivlev: Annotated[float, Constant("Ivlev constant", "L/µmol N")]
    feeding_threshold: Annotated[float, Constant("food below which grazing stops", "µmol N/L")]
    preference_pl: Annotated[float, Constant("ZP's preference against PL", "L/µmol N")]
    preference_zs: Annotated[float, Constant("ZP's preference against ZS", "L/µmol N")]
    assimilation: Annotated[float, fraction("assimilated share of grazing")]
    growth_efficiency: Annotated[float, fraction("share of grazing that becomes growth")]
    nitrification: Annotated[float, Constant("nitrification", "/day")]
    pon_to_ammonium: Annotated[float, Constant("decay of PON to ammonium", "/day")]
    pon_to_don: Annotated[float, Constant("decay of PON to DON", "/day")]
    don_to_ammonium: Annotated[float, Constant("decay of DON to ammonium", "/day")]
    opal_to_silicate: Annotated[float, Constant("dissolution of opal", "/day")]
    silicon_to_nitrogen: Annotated[float, Constant("ratio of silicon to nitrogen in PL", "mol/mol")]
    sinking: Annotated[float, Constant("sinking of PON and opal", "m/day")]
    mixing: Annotated[float, Constant("mixing across the base of the layer", "m/day")]
    light_share: Annotated[float, fraction("usable share of the sunlight")]
    prey_per_zp: Annotated[float, positive("prey for each unit of ZP", "g/m³ per µmol N/L")]


@dataclass(frozen=True)
class Box:
    """A region's mixed layer: twelve monthly means from January, and the water below it."""

    depth_m: np.ndarray
    shortwave_w_m2: np.ndarray
    deep_nitrate: float
    deep_silicate: float

    def scaled(self, layer_depth: float = 1, deep_nutrients: float = 1) -> "Box":
        nutrients = deep_nutrients * self.deep_nitrate, deep_nutrients * self.deep_silicate
        return Box(layer_depth * self.depth_m, self.shortwave_w_m2, *nutrients)


def simulate(
    plankton: Plankton, box: Box, temperature_c: np.ndarray, steps_per_day: int = 24
) -> np.ndarray:
    """Daily means (day, pool) through monthly temperatures from a January, by the midpoint rule.

    Rows are NaN from the day on which a step that is too long drives a pool below zero.
    """
    deep = np.zeros(len(POOLS))
    deep[[NO3, SI]] = box.deep_nitrate, box.deep_silicate
    start = deep.copy()
    start[[PS, PL, ZS, ZL, ZP, NH4]] = SEED_STOCK
    # A month is added at each end, so that every day lies between two mid-months.
    months = np.arange(-1, len(temperature_c) + 1) % 12
    padded = np.pad(temperature_c, 1, mode="edge")
    forcing = np.column_stack([padded, box.depth_m[months], box.shortwave_w_m2[months]])
    days = ceil(len(temperature_c) * YEAR_DAYS / 12)
    constants = Plankton(*map(float, plankton))
    return _integrate(constants, start, deep, forcing.astype(float), steps_per_day, days)


def totals(plankton: Plankton, daily: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nitrogen and silicon in all their forms: constant in a box that nothing enters or leaves."""
    in_diatoms = plankton.silicon_to_nitrogen * daily[:, PL]
    return daily[:, :SI].sum(axis=1), daily[:, SI] + daily[:, OPAL] + in_diatoms


@njit(cache=True, nogil=True)
def _ivlev(p: Plankton, food: float) -> float:
    """Ivlev's curve with a threshold."""
    return 1 - exp(p.ivlev * (p.feeding_threshold - food)) if food > p.feeding_threshold else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def _biology(
    p: Plankton, x: np.ndarray, celsius: float, depth: float, shortwave: float, rate: np.ndarray
) -> float:
    """Write each pool's biological rate of change into `rate`; return net primary production."""
    q = exp(p.rates_per_degree * celsius)

    # Steele's light curve, averaged over the layer.
    optical_depth = (p.water_attenuation + p.self_shading * (x[PS] + x[PL])) * depth
    surface = p.light_share * shortwave / p.optimum_light
    light = (exp(1 - surface * exp(-optical_depth)) - exp(1 - surface)) / optical_depth

    inhibition = exp(-p.ammonium_inhibition * x[NH4])
    nitrate_s = x[NO3] / (x[NO3] + p.half_nitrate_ps) * inhibition
    nitrate_l = x[NO3] / (x[NO3] + p.half_nitrate_pl) * inhibition
    nitrogen_s = nitrate_s + x[NH4] / (x[NH4] + p.half_ammonium_ps)
    nitrogen_l = nitrate_l + x[NH4] / (x[NH4] + p.half_ammonium_pl)
    silicate = x[SI] / (x[SI] + p.half_silicate_pl)
    gross_s = p.photosynthesis_ps * nitrogen_s * q * light * x[PS]
    gross_l = p.photosynthesis_pl * min(nitrogen_l, silicate) * q * light * x[PL]
    respiration = p.respiration * exp(p.respiration_per_degree * celsius)
    net_s, net_l = gross_s - respiration * x[PS], gross_l - respiration * x[PL]
    from_nitrate = net_s * nitrate_s / nitrogen_s + net_l * nitrate_l / nitrogen_l

    on_ps, on_pl, on_zs = q * _ivlev(p, x[PS]), q * _ivlev(p, x[PL]), q * _ivlev(p, x[ZS])
    ps_zs = p.grazing_ps_zs * on_ps * x[ZS]
    ps_zl = p.grazing_ps_zl * on_ps * x[ZL]
    pl_zl = p.grazing_pl_zl * on_pl * x[ZL]
    zs_zl = p.grazing_zs_zl * on_zs * x[ZL]
    pl_zp = p.grazing_pl_zp * on_pl * x[ZP] * exp(-p.preference_pl * (x[ZS] + x[ZL]))
    zs_zp = p.grazing_zs_zp * on_zs * x[ZP] * exp(-p.preference_zs * x[ZL])
    zl_zp = p.grazing_zl_zp * q * _ivlev(p, x[ZL]) * x[ZP]
    grazed = ps_zs + ps_zl + pl_zl + zs_zl + pl_zp + zs_zp + zl_zp

    dead_ps, dead_pl = p.mortality_ps * q * x[PS] * x[PS], p.mortality_pl * q * x[PL] * x[PL]
    dead_zs, dead_zl = p.mortality_zs * q * x[ZS] * x[ZS], p.mortality_zl * q * x[ZL] * x[ZL]
    dead_zp = p.mortality_zp * q * x[ZP] * x[ZP]
    dead = dead_ps + dead_pl + dead_zs + dead_zl + dead_zp

    nitrified = p.nitrification * q * x[NH4]
    pon_nh4, pon_don = p.pon_to_ammonium * q * x[PON], p.pon_to_don * q * x[PON]
    don_nh4 = p.don_to_ammonium * q * x[DON]
    dissolved_opal = p.opal_to_silicate * q * x[OPAL]
    excreted = (p.assimilation - p.growth_efficiency) * grazed
    kept_s, kept_l = net_s - p.exuded_share * gross_s, net_l - p.exuded_share * gross_l
    lost_l = dead_pl + pl_zl + pl_zp

    rate[PS] = kept_s - dead_ps - ps_zs - ps_zl
    rate[PL] = kept_l - lost_l
    rate[ZS] = p.growth_efficiency * ps_zs - zs_zl - zs_zp - dead_zs
    rate[ZL] = p.growth_efficiency * (ps_zl + pl_zl + zs_zl) - zl_zp - dead_zl
    rate[ZP] = p.growth_efficiency * (pl_zp + zs_zp + zl_zp) - dead_zp
    rate[NO3] = nitrified - from_nitrate
    rate[NH4] = from_nitrate - net_s - net_l - nitrified + pon_nh4 + don_nh4 + excreted
    rate[PON] = dead + (1 - p.assimilation) * grazed - pon_nh4 - pon_don
    rate[DON] = p.exuded_share * (gross_s + gross_l) + pon_don - don_nh4
    rate[SI] = dissolved_opal - p.silicon_to_nitrogen * kept_l
    rate[OPAL] = p.silicon_to_nitrogen * lost_l - dissolved_opal
    return kept_s + kept_l


@njit(cache=True, nogil=True, error_model="numpy")
def exchange(
    pool: float, deep: float, depth_m: float, deepening: float, mixing: float, sinking: float
) -> float:
    """@eq-growth-box: a pool's gain from below, µmol/L/day, at speeds in m/day (assumed here)."""
    return ((mixing + max(deepening, 0.0)) * (deep - pool) - sinking * pool) / depth_m


@njit(cache=True, nogil=True, error_model="numpy")
def _rates(
    p: Plankton, x: np.ndarray, deep: np.ndarray, forcing: np.ndarray, day: float, rate: np.ndarray
) -> float:
    """Biology, then exchange with the water below, `day` days after the start."""
    position = day * 12 / YEAR_DAYS + 0.5
    month = int(position)
    share = position - month
    celsius = forcing[month, 0] + share * (forcing[month + 1, 0] - forcing[month, 0])
    deepening = forcing[month + 1, 1] - forcing[month, 1]
    depth = forcing[month, 1] + share * deepening
    shortwave = forcing[month, 2] + share * (forcing[month + 1, 2] - forcing[month, 2])
    production = _biology(p, x, celsius, depth, shortwave, rate)
    for pool in range(len(x)):
        mixing = 0.0 if ZL <= pool <= ZP else p.mixing  # these swim, and stay in the layer
        sinking = p.sinking if pool in (PON, OPAL) else 0.0
        speed = deepening * (12 / YEAR_DAYS)
        rate[pool] += exchange(x[pool], deep[pool], depth, speed, mixing, sinking)
    return production


@njit(cache=True, nogil=True, error_model="numpy")
def _integrate(
    p: Plankton, x: np.ndarray, deep: np.ndarray, forcing: np.ndarray, steps: int, days: int
) -> np.ndarray:
    """Advance `x` by `steps` steps a day, and return its daily means."""
    daily = np.zeros((days, len(x) + 1))
    rate, middle, step = np.zeros_like(x), np.zeros_like(x), 1 / steps
    for day in range(days):
        for n in range(steps):
            _rates(p, x, deep, forcing, day + n * step, rate)
            for pool in range(len(x)):
                middle[pool] = x[pool] + step / 2 * rate[pool]
            production = _rates(p, middle, deep, forcing, day + (n + 0.5) * step, rate)
            daily[day, PRODUCTION] += step * production
            for pool in range(len(x)):
                daily[day, pool] += step * middle[pool]
                x[pool] += step * rate[pool]
                if not x[pool] >= 0:
                    daily[day:] = np.nan
                    return daily
    return daily
