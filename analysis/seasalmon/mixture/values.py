"""What the chapter quotes, and the part of a large composition that fits on its pages.

`names.toml` says what each value means.
"""

from typing import Any

import numpy as np
import pandas as pd

from seasalmon.core.result import Result
from seasalmon.core.text import count, number, percent, significant

LEAST_SHARE = 0.01
MOST_PANELS, MOST_ROWS, MOST_CELLS_A_SIDE, MOST_COLUMNS, MOST_LISTED = 6, 24, 50, 4, 60
OTHERS = "All other groups"
MOST_GROUPS_TESTED = 8  # rows of the table of pure samples


def values(result: Result) -> dict[str, Any]:
    facts, fish = result.facts, result.assignments
    shares, groups, tests = result.composition, result.groups, result.separation
    leading = shares[shares["mixture"] == facts["headline_mixture"]].nlargest(2, "mean")
    shown = groups[groups["group"].isin(leading_groups(result, MOST_ROWS))]
    cells, headings = composition_table(result)
    named = {
        "fish": number(result.mixtures["fish"].sum()),
        "mixtures": count(len(result.mixtures), "mixture"),
        "several_mixtures": len(result.mixtures) > 1,
        "groups": count(len(groups), "reporting group"),
        "baseline_fish": number(groups["fish"].sum()),
        "populations": count(groups["populations"].sum(), "population"),
        "markers": markers(result),
        "scored": percent(share_scored(result)),
        "differentiation": number(facts["differentiation"], 3),
        "counts_only": not facts["has_baseline_fish"],
        "many_to_many": facts["model"] == "many-to-many",
        "pseudo_bayes": facts["allele_prior"] == "pseudo-bayes",
        "allele_prior_copies": significant(facts["allele_prior_copies"], 2),
        "first": _share(leading.iloc[0]),
        "second": _share(leading.iloc[1]) if len(leading) > 1 else None,
        "widest": _share(shares.loc[(shares["upper"] - shares["lower"]).idxmax()]),
        "likelihood_gap": _points((shares["mean"] - shares["maximum_likelihood"]).abs().max()),
        "confident": percent(np.average(fish["probability"] >= 0.9, weights=fish["count"])),
        "self_assigned": percent(np.average(tests["assigned_correctly"], weights=tests["fish"])),
        "leading_groups": shown,
        "groups_cut": len(shown) < len(groups),
        "figure_cut": len(drawn(result)) < len(shares),
        "composition": cells,
        "composition_headings": headings,
        "weakest_groups": tests.nsmallest(MOST_GROUPS_TESTED, "recovered").replace("", None),
        "test_fish": number(result.recovery["fish"].min()),
        "test_capped": result.recovery["fish"].min() < result.mixtures["fish"].min(),
        "least_recovered": percent(tests["recovered"].min()),
        "larger_test": _larger_test(result.recovery),
        "test_fixes_frequencies": facts["model"] != "conditional" and not facts["haplotypes"],
        "confusion_cut": len(groups) > MOST_CELLS_A_SIDE,
        "warm_up": number(result.mixtures["warm_up_sweeps"].min()),
    }
    if "largest_changes" in result.tables:
        most = result.largest_changes.loc[result.largest_changes["change"].abs().idxmax()]
        named["moved"] = {
            **most[["mixture", "group"]],
            "change": _points(abs(most["change"])),
            "sd": _points(most["base_sd"]),
            "matters": bool(abs(most["change"]) > max(0.8 * most["base_sd"], LEAST_SHARE)),
        }
    return named


def wide(table: pd.DataFrame, rows: str, columns: str, values: str) -> pd.DataFrame:
    """A pivot that keeps the file's order."""
    pivot = table.pivot(index=rows, columns=columns, values=values)
    return pivot.loc[table[rows].unique(), table[columns].unique()]


def leading_groups(result: Result, most: int = MOST_CELLS_A_SIDE) -> list[str]:
    """All groups if few; else those that reach 1% of some mixture, up to the largest `most`."""
    peak = result.composition.groupby("group", sort=False)["mean"].max()
    if len(peak) > MOST_PANELS:
        peak = peak[peak >= min(LEAST_SHARE, peak.nlargest(2).min())]
    return list(peak.index[peak.index.isin(peak.nlargest(most).index)])


def drawn(result: Result) -> pd.DataFrame:
    """The rows of the composition that its figure shows."""
    table, mixtures = result.composition, result.mixtures["mixture"].tail(MOST_CELLS_A_SIDE)
    return table[table["group"].isin(leading_groups(result)) & table["mixture"].isin(mixtures)]


def composition_table(result: Result) -> tuple[pd.DataFrame, dict[str, str]]:
    """Cells of "mean (lower–upper)" in percent, and the columns' headings.

    Whichever of mixtures and groups is few runs across; if neither, each mixture's largest groups
    are listed.
    """
    table = result.composition
    mean, lower, upper = (table[column].map(_points) for column in ("mean", "lower", "upper"))
    table = table.assign(cell=mean + " (" + lower + "–" + upper + ")")
    groups, mixtures = leading_groups(result, MOST_ROWS), len(result.mixtures)
    if min(len(groups), mixtures) > MOST_COLUMNS:
        return _listed(table, max(2, MOST_LISTED // mixtures))
    kept = table["group"].isin(groups)
    cells = wide(table[kept], "mixture", "group", "cell")
    if not kept.all():
        rest = table[~kept].groupby("mixture")["mean"].sum().map(_points)
        cells.insert(len(groups), OTHERS, rest, allow_duplicates=True)
    across = mixtures <= min(MOST_COLUMNS, len(groups))
    cells = cells.T if across else cells
    headings = ["Reporting group" if across else "Mixture", *cells.columns]
    keys = list(map(str, range(len(headings))))  # a user's name may equal a heading of ours
    view = pd.DataFrame([[name, *row] for name, row in cells.iterrows()], columns=keys)
    return view, dict(zip(keys, headings, strict=True))


def _listed(table: pd.DataFrame, most: int) -> tuple[pd.DataFrame, dict[str, str]]:
    rows = []
    for mixture, shares in table.groupby("mixture", sort=False):
        ordered = shares.sort_values("mean", ascending=False, kind="stable")
        rows += ordered[["mixture", "group", "cell"]][:most].to_numpy().tolist()
        if len(ordered) > most:
            rows.append([mixture, OTHERS, _points(ordered["mean"][most:].sum())])
    headings = {"mixture": "Mixture", "group": "Reporting group", "cell": "Percent"}
    return pd.DataFrame(rows, columns=list(headings)), headings


def markers(result: Result) -> str:
    """What the baseline and the mixtures have in common."""
    loci = result.loci[result.loci["use"] == "used"]
    if result.facts["haplotypes"]:
        return f"one haploid marker with {count(loci['alleles'].sum(), 'haplotype')}"
    return f"{count(len(loci), 'locus', 'loci')} with {count(loci['alleles'].sum(), 'allele')}"


def share_scored(result: Result) -> float:
    """Of the mixtures' gene copies at the loci used, those of fish left out included."""
    loci = result.loci[result.loci["use"] == "used"]
    fish = result.mixtures["fish"].sum() + result.mixtures["fish_left_out"].sum()
    return loci["mixture_copies"].sum() / (loci["ploidy"].sum() * fish)


def _larger_test(recovery: pd.DataFrame) -> dict[str, str] | None:
    least = recovery.groupby("fish")["recovered"].min()
    larger = {"fish": number(least.index[-1]), "least_recovered": percent(least.iloc[-1])}
    return larger if len(least) > 1 else None


def _points(share: float) -> str:
    return number(100 * share, 1)


def _share(row: pd.Series) -> dict[str, str]:
    limits = f"{_points(row['lower'])}–{_points(row['upper'])}%"
    return {**row[["mixture", "group"]], "share": percent(row["mean"], 1), "limits": limits}
