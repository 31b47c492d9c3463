"""The claims of Kishi et al. (2010) beside ours, and answers that are known independently."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seasalmon.core import methods
from seasalmon.core.printed import Reproduction, Study, listed
from seasalmon.core.result import Result
from seasalmon.core.text import percent, significant
from seasalmon.growth import stock
from seasalmon.growth.inputs import load
from seasalmon.growth.ocean import Route

STUDY = Study("kishi2010")


def reproduce(result: Result) -> Reproduction:
    final = result.experiments.query(f"age_days == {result.census['age_days'].max()}")
    both = final.iloc[0]
    decline = -result.prey_to_match.set_index("region")["prey_change"]
    named = {
        "weight_1972": significant(both.first_g, 2),
        "weight_1991": significant(both.second_g, 2),
        "decline": percent(decline["all regions"]),
        "eastern_decline": percent(decline["Eastern North Pacific"]),
    }
    gap_g = final.set_index("case")["difference_g"].abs()
    ours = {
        "heavier": "that of 1991" if both.difference_g > 0 else "that of 1972",
        "cause": "prey" if gap_g["Temperature held"] > gap_g["Prey held"] else "temperature",
        "season": _faster_season(result),
    }
    values = listed("growth", ours | _all_classes(result) | _independent(result))
    return Reproduction(values, {"experiments": final.reset_index(drop=True)}, named=named)


def _faster_season(result: Result) -> str:
    gain_g = np.diff(result.weights.query("year_class == 1972")["weight_g"])
    summer = pd.date_range("1973-12-01", periods=len(gain_g)).month.isin(range(4, 12))
    return "April–November" if gain_g[summer].mean() > gain_g[~summer].mean() else "December–March"


def _all_classes(result: Result) -> dict[str, int | str]:
    table = result.weight_at_age.assign(year=lambda t: t["date"].str[:4].astype(int))
    summers = table.pivot(index="year", columns="ocean_age", values="weight_g").loc[1971:1999]
    ours: dict[str, int | str] = {"steadiest": int((summers.std() / summers.mean()).idxmin())}
    for first in (1971, 1995):
        older = summers.loc[first:, 2:].mean(axis=1)
        ours[f"trend_{first}"] = "rising" if np.polyfit(older.index, older, 1)[0] > 0 else "falling"
    return ours


def _independent(result: Result) -> dict[str, float]:
    """The appendix derives the closed form, and says what the separate program is."""
    chum = load(methods.example("growth")).stock
    steady = Route(np.where(chum.stage % 2, 8.0, 5.0), np.full(len(chum.stage), 0.45))
    resting = replace(chum, fish=chum.fish._replace(ara=0.0), feeding_level=0.0)
    classes = result.experiments.query("age_days == 1725").iloc[0]
    return {
        "fasted_g": stock.live(resting, steady).weight_g[100],
        "steady_g": stock.live(chum, steady).weight_g[-1],
        "predators": result.plankton.groupby("region")["ZP"].mean()["Bering Sea"],
        "first_g": classes.first_g,
        "second_g": classes.second_g,
    }
