"""Erokhin prints no hauls, so the survey is held to small cases worked out by arithmetic."""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from seasalmon.core.printed import Reproduction, Study, listed
from seasalmon.core.result import Result
from seasalmon.core.text import percent
from seasalmon.survey.inputs import load
from seasalmon.survey.results import fit

STUDY = Study("erokhin")

_EQUAL = "year,catch,speed_kmh,width_km,duration_h\n2000,10,8,0.04,1\n2000,30,8,0.04,1"
_UNEQUAL = "year,stratum,catch,area_swept_km2\n2000,A,4,0.1\n2000,A,36,0.3\n2000,B,10,0.2"
_SPECIES = "year,haul,species,catch,area_swept_km2\n2000,1,a,10,1\n2000,1,b,30,1\n2000,2,a,30,1"
_STRATA = "stratum,area_km2\nA,100\nB,80"


def _estimates(hauls: str, strata: str, **settings: Any) -> pd.Series:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "hauls.csv").write_text(hauls, "utf-8")
        Path(folder, "strata.csv").write_text(strata, "utf-8")
        return fit(load(folder, draws=1000, **settings), sensitivity=False).abundance.iloc[-1]


def reproduce(result: Result) -> Reproduction:
    """The appendix shows the working of each answer."""
    shared = {"stock_share": 0.8, "stock_share_sd": 0.1}
    surveys = {
        "equal": _estimates(_EQUAL, "area_km2\n9600", catchability=0.6),
        "ratio": _estimates(_UNEQUAL, _STRATA, catchability=0.5, **shared),
        "mean": _estimates(_UNEQUAL, _STRATA, catchability=0.5, estimator="mean"),
        "total": _estimates(_SPECIES, "area_nm2\n100"),
    }
    ours = {f"{name}_{part}": row[part] for name, row in surveys.items() for part in row.index}
    values = listed("survey", ours)
    years = result.abundance.merge(pd.read_csv(Path(__file__).with_name("simulated_truth.csv")))
    named = {
        "answers": str(len(values)),
        "surveys": str(len(years)),
        "covered": str(years["fish"].between(years["lower"], years["upper"]).sum()),
        "ratio": percent((years["abundance"] / years["fish"]).mean()),
    }
    return Reproduction(values, inputs=["none of the example"], named=named)
