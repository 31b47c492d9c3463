"""The printed values of Flynn, Hilborn and Punt (2003), beside ours."""

from pathlib import Path

import numpy as np
import pandas as pd

from seasalmon.core import methods
from seasalmon.core.printed import ARITHMETIC, DIRECTION, INDEPENDENT, Printed, Reproduction, Study
from seasalmon.core.result import Result
from seasalmon.core.text import number, significant, span
from seasalmon.inference.parallel import generator
from seasalmon.inference.smc import resample_prior
from seasalmon.transect import ages, load, model
from seasalmon.transect.posterior import Job

STUDY = Study("flynn2003")
PRINTED = Path(__file__).parent / "printed"
HALF_DIGIT = 0.005  # of a value printed to two decimals
EACH_MEDIAN = 0.35  # Table 3 holds medians of 1,000 resampled draws, rounded to a tenth
ALL_MEDIANS = 0.12  # the root mean square gap to them
SHARE_FROM_ROUNDED = 0.03  # about what rounding a narrow curve's parameters does to its shares
PAPERS_PRIOR_DRAWS = 1_000_000


def reproduce(result: Result) -> Reproduction:
    printed = pd.read_csv(PRINTED / "table3.csv", index_col=["year", "stock"])
    values = [*_table_2(result.vulnerabilities), *_table_3(result, printed), *_worked_by_hand()]
    return Reproduction(values, inputs=["catch", "run"], named=_named(result, printed))


def _table_2(table: pd.DataFrame) -> list[Printed]:
    ours = table.astype({"year": str}).set_index(["year", "age"])
    printed = pd.read_csv(PRINTED / "table2.csv", dtype={"year": str, "age": str}, index_col=[0, 1])
    both = pd.concat([printed["vulnerability"], ours["vulnerability"]], axis=1, join="inner")
    slip = Printed(
        "Table 2",
        "Share of the run, age 2.3, 1997",
        printed.loc[("1997", "2.3"), "run_share"],
        ours.loc[("1997", "2.3"), "run_share"],
        HALF_DIGIT,
        differs="A digit is missing in print.",
        kind=ARITHMETIC,
        recorded=0.187,
        drift=0.001,
    )
    return [
        Printed("Table 2", f"Vulnerability, age {age}, {year}", theirs, value, HALF_DIGIT)
        for (year, age), theirs, value in both.itertuples()
    ] + [slip]


def _table_3(result: Result, printed: pd.DataFrame) -> list[Printed]:
    """A median that the prior alone would also give tests nothing, and is left out."""
    ours = result.stocks.set_index(["year", "stock"])
    middle = result.years.set_index("year")[["first_station", "last_station"]].mean(axis=1)
    spread = np.mean(result.record.settings["spread_bounds"])
    values = [
        Printed("Table 3", f"{name.title()}, {stock}, {year}", value, found, EACH_MEDIAN)
        for name in ("location", "spread")
        for (year, stock), value, found in printed[[name]].assign(ours=ours[name]).itertuples()
        if abs(value - (middle[year] if name == "location" else spread)) > EACH_MEDIAN
    ]
    shares = printed.filter(like="share_station_")
    stations = np.array([float(heading.split("_")[-1]) for heading in shares])
    curves = (printed[[name]].to_numpy() for name in ("location", "spread"))
    gap = np.abs(model.station_shares(stations, *curves)[:, :, 0] - shares.to_numpy()).max()
    quantity = f"Largest gap in the {shares.size} shares by station, from the printed curves"
    vaguest = ours["sd_over_prior_sd"].groupby("stock").mean().idxmax()
    return [
        *values,
        Printed("Table 3", quantity, 0, gap, SHARE_FROM_ROUNDED, kind=ARITHMETIC),
        Printed("Results", "Stock that is hardest to locate", "Ugashik", vaguest, kind=DIRECTION),
    ]


def _worked_by_hand() -> list[Printed]:
    """Two stocks of one age each. The first passes 3:1 at stations 2 and 6, fished 1:2."""
    catch, effort = np.array([[60.0, 20], [40, 80]]), np.array([1.0, 2])
    season = model.Season(0, np.array([2.0, 6]), ("a", "b"), ("A", "B"), catch, np.eye(2), effort)
    predicted = model.proportions(season, np.array([[[3 / 4], [1 / 4]], [[1 / 3], [2 / 3]]]))
    mean = ages.evidence(season, predicted[:, :, 0], 1e9).mean[0]
    return [
        Printed("By hand", quantity, answer, ours, 1e-4, kind=INDEPENDENT)
        for quantity, answer, ours in [
            ("Share of the catch under unequal effort: ½ × 3 / (3 + 2)", 0.3, predicted[0, 0, 0]),
            ("Mean station from the ages: ¾ × 2 + ¼ × 6", 3.0, mean),
        ]
    ]


def _named(result: Result, printed: pd.DataFrame) -> dict[str, str]:
    gaps = (result.stocks.set_index(["year", "stock"])["location"] - printed["location"]).abs()
    order = result.offshore.query("stock == 'Nushagak' and other == 'Egegik'")
    effort = result.effort_comparison.set_index(["stock", "effort_by_station"])["location"]
    inputs = load(methods.example("transect"))
    target = Job(inputs.seasons[-1], result.facts["sample_size"], inputs.settings).target()
    rng = generator(result.record.settings["seed"], "transect ledger", result.facts["year"])
    return {
        "largest_gap": number(gaps.max(), 2),
        "years": number(len(order)),
        "years_likelier": number((order["probability"] > 0.5).sum()),
        "years_supported": span(order.loc[order["supported"], "year"]),
        "equal_effort": number(effort["Naknek-Kvichak", False], 1),
        "with_effort": number(effort["Naknek-Kvichak", True], 1),
        "resampled": significant(resample_prior(target, PAPERS_PRIOR_DRAWS, 1, rng).weight_ess, 2),
        "tempered": significant(result.diagnostics["ess"].min(), 2),
    }
