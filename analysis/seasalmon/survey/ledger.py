"""Erokhin prints no hauls, so the survey is held to small cases worked out by arithmetic."""

from pathlib import Path
from typing import Any

import pandas as pd

from seasalmon.core.printed import Reproduction, Study, listed
from seasalmon.core.result import Result
from seasalmon.core.text import percent
from seasalmon.survey.inputs import load
from seasalmon.survey.results import fit

STUDY = Study("erokhin")
HERE = Path(__file__).parent


def _estimates(case: str, **settings: Any) -> pd.Series:
    inputs = load(HERE / "worked" / case, draws=1000, **settings)
    return fit(inputs, sensitivity=False).abundance.iloc[-1]


def reproduce(result: Result) -> Reproduction:
    """The appendix shows the working of each answer."""
    surveys = {
        "equal": _estimates("equal_tows", catchability=0.6),
        "ratio": _estimates("two_strata", catchability=0.5, stock_share=0.8, stock_share_sd=0.1),
        "mean": _estimates("two_strata", catchability=0.5, estimator="mean"),
        "total": _estimates("two_species"),
    }
    ours = {f"{name}_{part}": row[part] for name, row in surveys.items() for part in row.index}
    values = listed("survey", ours)
    years = result.abundance.merge(pd.read_csv(HERE / "simulated_truth.csv"))
    named = {
        "answers": str(len(values)),
        "surveys": str(len(years)),
        "covered": str(years["fish"].between(years["lower"], years["upper"]).sum()),
        "ratio": percent((years["abundance"] / years["fish"]).mean()),
    }
    return Reproduction(values, inputs=["none of the example"], named=named)
