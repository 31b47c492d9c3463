"""The printed values of Fukuwaka et al. (2010), beside ours on the reconstructed inputs.

The inputs are not the paper's, so a mean agrees if it is within the paper's own SD.
"""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from seasalmon.biomass import model, sensitivity, tables
from seasalmon.biomass.estimate import counted_back, estimate, mean_weight_g
from seasalmon.biomass.inputs import Inputs, load
from seasalmon.biomass.wording import LENGTHS_ESTIMATED, MODES, REFERENCE
from seasalmon.core import methods
from seasalmon.core.printed import INDEPENDENT, Printed, Reproduction, Study, listed
from seasalmon.core.result import Result
from seasalmon.core.text import number, percent, significant

STUDY = Study("fukuwaka2010")
PRINTED = Path(__file__).parent / "printed"
ABUNDANCE = {2002: (580, 41), 2003: (595, 44)}
AGE_3_AND_4_SHARES = [(0.622, 0.287), (0.379, 0.535)]  # the printed extremes, paired
# The truth of the simulated survey, away from the priors' means save at the oldest age.
TRUE_MORTALITY = {1: 0.35, 2: 0.15, 3: 0.3, 4: 0.2, 5: 0.238}
TRUE_SELECTION_MM, TRUE_CATCHABILITY = (325, 15), 0.4
QUOTED_BOTH = ["biomass_2002", "biomass_2003", "biomass_2002_sd", "catchability"]
QUOTED_OURS = ["fixed_biomass_2002_sd", "mortality_1", "selection_length"]
QUOTED_OURS += ["lengths_biomass_2002", "lengths_biomass_2003"]


def reproduce(result: Result) -> Reproduction:
    inputs = load(methods.example("biomass"))
    table_4 = pd.read_csv(PRINTED / "table4.csv").set_index(["quantity", "at"])
    mortality = table_4.loc["mortality", ["estimate"]].to_numpy()
    nekton = tables.nekton(pd.read_csv(PRINTED / "table5.csv"), result.totals)
    early = _early_mortality(inputs, mortality, table_4)
    pollock = 1 / nekton.loc[nekton["group"] == "Walleye pollock", "times_salmon"].max()

    cases = {"": MODES["cut"], "fixed_": REFERENCE, "upper_": sensitivity.UPPER_SELECTION}
    cases["lengths_"] = LENGTHS_ESTIMATED
    ours = {f"early_{row.brood_year}": row.same_brood for row in early.itertuples()}
    for prefix, case in cases.items():
        rows = result.sensitivity_details[result.sensitivity_details["case"] == case]
        for _, quantity, at, mean, sd in rows.itertuples(index=False):
            name = prefix + quantity if pd.isna(at) else f"{prefix}{quantity}_{at}"
            ours |= {name: mean, f"{name}_sd": sd}
    values = listed("biomass", ours) + _recovery(inputs)

    named = {name: significant(ours[name]) for name in QUOTED_BOTH + QUOTED_OURS}
    printed = pd.read_csv(PRINTED / "ledger.csv", index_col="name")["printed"]
    for name in [*QUOTED_BOTH, "upper_biomass_2003"]:
        named[f"printed_{name}"] = f"{printed[name]:g}"
    named["printed_mortality_1"] = significant(mortality[0, 0], 1)
    named["pollock_share"] = percent(pollock, 2)
    ranges = age_share_ranges(inputs, mortality, table_4)
    named["least_biomass_2003"] = number(ranges["Least"].iloc[-1])
    exhibits = {"age_shares": ranges, "early_mortality": early}
    return Reproduction(values, exhibits, named=named)


def _early_mortality(inputs: Inputs, mortality: np.ndarray, table_4: pd.DataFrame) -> pd.DataFrame:
    """Eq. 2 at the printed mortalities, for each brood named in Table 4 and for the next."""
    assert inputs.releases is not None
    released = inputs.releases.set_index("brood_year")["releases_millions"]
    survivors = counted_back(inputs, (released.index + 2).tolist(), mortality)[0][:, 0, 0]
    ours = pd.Series(model.early_mortality(released.to_numpy(), survivors), released.index)
    printed = table_4.loc["early_mortality", "estimate"]
    table = pd.DataFrame({"printed": printed, "same_brood": ours, "next_brood": ours.shift(-1)})
    return table.dropna().reset_index(names="brood_year")


def _recovery(inputs: Inputs) -> list[Printed]:
    """Fit a large survey that is worked out from known parameters with none of the model's code."""
    returns = inputs.returns.set_index(["year", "ocean_age"])["returns_millions"].to_dict()

    def at_sea(year: int, age: int) -> float:
        later = at_sea(year + 1, age + 1) if age + 1 in TRUE_MORTALITY else 0
        return (later + returns.get((year + 1, age + 1), 0)) * np.exp(TRUE_MORTALITY[age])

    sizes, japan = inputs.sizes, inputs.composition.table.query("stock == 'Japan'")
    cells = sizes.length_weight.merge(sizes.length_at_age, "cross").merge(japan, "left")
    cells["millions"] = cells["year"].combine(cells["ocean_age"], at_sea)
    cells = cells.merge(pd.Series(range(250, 751, 20), name="length_mm"), "cross")
    length_mm, at_age = cells["length_mm"], stats.norm(cells["mean_mm"], cells["sd_mm"])
    in_class = at_age.cdf(length_mm + 10) - at_age.cdf(length_mm - 10)
    millions = cells["millions"] / cells["mean"].fillna(1 / 3) * in_class
    biomass_kt = millions * np.exp(cells["intercept"]) * length_mm ** cells["slope"] / 1000
    retained = millions * stats.norm.cdf(length_mm, *TRUE_SELECTION_MM)
    median = TRUE_CATCHABILITY * retained.groupby(cells["year"]).sum() * 1e6 * 0.463 / 1_281_000
    catch = inputs.tows["year"].map(median) * np.resize([1.1, 1 / 1.1], len(inputs.tows))
    tows, lengths = inputs.tows.assign(catch=catch), cells.assign(count=100 * retained)
    # No survey can tell the oldest age's mortality from catchability, so it is given.
    given = {"mortality_prior_by_age": {"5": (TRUE_MORTALITY[5], 0)}, "chains": 1}
    fitted = estimate(sensitivity.changed(replace(inputs, tows=tows, lengths=lengths), **given))
    drawn, true_kt = fitted.posterior.parameters, biomass_kt[cells["year"] == 2003].sum()
    rows = [
        ("Mortality at ocean age 1", TRUE_MORTALITY[1], drawn.mortality[0], 0.01),
        ("Selection length, mm", TRUE_SELECTION_MM[0], drawn.selection_length_mm, 1),
        ("Catchability", TRUE_CATCHABILITY, drawn.catchability, 0.01),
        ("Biomass 2003, kt", round(true_kt), fitted.biomass_kt[-1].sum(axis=0), 5),
    ]
    return [
        Printed("Simulated survey", name, true, draws.mean(), tolerance, kind=INDEPENDENT)
        for name, true, draws, tolerance in rows
    ]


def age_share_ranges(inputs: Inputs, mortality: np.ndarray, table_4: pd.DataFrame) -> pd.DataFrame:
    """Totals at every corner of what the text leaves open about the ages of the returns.

    In 2003 and 2004, ages 0.3 and 0.4 take either printed extreme. In every year the other fish
    are all 0.2 or all 0.5. The returns of 2002 enter neither total.
    """
    years, weight_g = inputs.years, mean_weight_g(inputs)
    shares = inputs.composition.priors(years, inputs.ages).mean[..., None]

    def totals(wide: pd.DataFrame) -> np.ndarray:
        returns = wide.stack().reset_index(name="returns_millions")
        reference, _ = counted_back(replace(inputs, returns=returns), years, mortality)
        abundance = model.all_stocks(reference, shares)
        return np.vstack([abundance, model.biomass_kt(abundance, weight_g)]).sum(axis=(1, 2))

    wide = inputs.returns.pivot(index="year", columns="ocean_age", values="returns_millions")
    total, corners = wide.sum(axis=1), []
    for pairs in itertools.product(AGE_3_AND_4_SHARES, repeat=2):
        corner = wide.copy()
        corner.loc[[2003, 2004], [3, 4]] = np.array(pairs) * total[[2003, 2004]].to_numpy()[:, None]
        rest = total - corner[[3, 4, 6]].sum(axis=1)
        for later_years in itertools.product([False, True], repeat=4):
            is_young = np.array([False, *later_years])
            corner[2], corner[5] = rest.where(is_young, 0), rest.mask(is_young, 0)
            corners.append(totals(corner))
    names = [f"Abundance {y}, million" for y in years] + [f"Biomass {y}, kt" for y in years]
    printed = [*(ABUNDANCE[y][0] for y in years), *table_4.loc["biomass", "estimate"]]
    table = pd.DataFrame({"Total": names, "Printed": printed, "Reconstruction": totals(wide)})
    return table.assign(Least=np.min(corners, axis=0), Greatest=np.max(corners, axis=0))
