"""The values that the chapter quotes. `names.toml` says what each means."""

from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, number, percent, significant
from seasalmon.mixture import views

MOST_GROUPS_TESTED = 8  # rows of the table of pure samples


def values(result: Result) -> dict[str, Any]:
    settings, facts = result.record.settings, result.facts
    shares, groups, tests = result.composition, result.groups, result.separation
    leading = shares[shares["mixture"] == facts["headline_mixture"]].nlargest(2, "mean")
    shown = groups[groups["group"].isin(views.leading_groups(result, views.MOST_ROWS))]
    drawn, fish = views.drawn(result), result.assignments
    cells, headings = views.composition_table(result)
    named = {
        "fish": number(result.mixtures["fish"].sum()),
        "mixtures": count(len(result.mixtures), "mixture"),
        "several_mixtures": len(result.mixtures) > 1,
        "groups": count(len(groups), "reporting group"),
        "baseline_fish": number(groups["fish"].sum()),
        "populations": count(groups["populations"].sum(), "population"),
        "markers": views.markers(result),
        "scored": percent(views.share_scored(result)),
        "differentiation": number(facts["differentiation"], 3),
        "counts_only": not facts["has_baseline_fish"],
        "many_to_many": facts["model"] == "many-to-many",
        "pseudo_bayes": facts["allele_prior"] == "pseudo-bayes",
        "allele_prior_copies": significant(facts["allele_prior_copies"], 2),
        "lengthened": settings["thin"] is None,
        "first": _share(leading.iloc[0]),
        "second": _share(leading.iloc[1]) if len(leading) > 1 else None,
        "widest": _share(shares.loc[(shares["upper"] - shares["lower"]).idxmax()]),
        "likelihood_gap": _points((shares["mean"] - shares["maximum_likelihood"]).abs().max()),
        "confident": percent(np.average(fish["probability"] >= 0.9, weights=fish["count"])),
        "self_assigned": percent(np.average(tests["assigned_correctly"], weights=tests["fish"])),
        "leading_groups": shown,
        "groups_cut": len(shown) < len(groups),
        "figure_cut": len(drawn) < len(shares),
        "composition": cells,
        "composition_headings": headings,
        "weakest_groups": tests.nsmallest(MOST_GROUPS_TESTED, "recovered").replace("", None),
        "test_fish": number(result.recovery["fish"].min()),
        "test_capped": result.recovery["fish"].min() < result.mixtures["fish"].min(),
        "least_recovered": percent(tests["recovered"].min()),
        "larger_test": _larger_test(result.recovery),
        "test_fixes_frequencies": facts["model"] != "conditional" and not facts["haplotypes"],
        "tests_cut": len(groups) > MOST_GROUPS_TESTED,
        "confusion_cut": len(groups) > views.MOST_CELLS_A_SIDE,
        "warm_up": number(result.mixtures["warm_up_sweeps"].min()),
    }
    if "largest_changes" in result.tables:
        most = result.largest_changes.loc[result.largest_changes["change"].abs().idxmax()]
        named["moved"] = {
            **most[["mixture", "group"]],
            "change": _points(abs(most["change"])),
            "sd": _points(most["base_sd"]),
            "matters": bool(abs(most["change"]) > max(0.8 * most["base_sd"], views.LEAST_SHARE)),
        }
    return named


def _larger_test(recovery: pd.DataFrame) -> dict[str, str] | None:
    least = recovery.groupby("fish")["recovered"].min()
    larger = {"fish": number(least.index[-1]), "least_recovered": percent(least.iloc[-1])}
    return larger if len(least) > 1 else None


def _points(share: float) -> str:
    return number(100 * share, 1)


def _share(row: pd.Series) -> dict[str, str]:
    limits = f"{_points(row['lower'])}–{_points(row['upper'])}%"
    return {**row[["mixture", "group"]], "share": percent(row["mean"], 1), "limits": limits}
