"""Figures of a yield-loss result."""

from matplotlib.figure import Figure

from seasalmon.core.result import Result
from seasalmon.display import charts, style
from seasalmon.yield_loss.wording import overall

MOST_STOCKS = 12


def _measure(result: Result) -> tuple[str, str, float, str]:
    """The columns of the catch and the loss, their scale and their unit: weight where known."""
    if result.summary["ratio"].notna().any():
        return "catch_kg", "yield_loss_kg", 1e-3, "Weight (t)"
    return "fish", "adult_equivalents", 1, "Fish"


@style.styled()
def by_age(result: Result) -> Figure:
    caught, lost, scale, unit = _measure(result)
    cells = result.cells[result.cells["year"] == result.facts["year"]]
    table = scale * cells.groupby("ocean_age")[[caught, lost]].sum()
    figure, axes = charts.single(2.3, "Ocean age at capture (years)", unit)
    axes.bar(table.index - 0.2, table[caught], 0.4, label="Caught at sea")
    bars = axes.bar(table.index + 0.2, table[lost], 0.4, label="Lost to the run")
    axes.bar_label(bars, [f"×{ratio:.2f}" for ratio in table[lost] / table[caught]])
    axes.set(xticks=table.index, ymargin=0.1)
    return figure


@style.styled()
def by_year(result: Result) -> Figure | None:
    caught, lost, scale, unit = _measure(result)
    table = scale * overall(result, "summary").set_index("year")
    if len(table) < 2:
        return None
    figure, axes = charts.single(2.3, "Year of catch", unit)
    axes.vlines(table.index, table[f"{lost}_lower"], table[f"{lost}_upper"], style.ORANGE)
    axes.plot(table[lost], "o", color=style.ORANGE, label="Lost to the run")
    axes.plot(table[caught], "s", color=style.BLUE, label="Caught at sea")
    axes.set_ylim(bottom=0)
    return figure


@style.styled(needs="total_summary")
def by_stock(result: Result) -> Figure:
    table = result.summary[result.summary["year"] == result.facts["year"]]
    table = table.nlargest(MOST_STOCKS, "adult_equivalents")
    figure, axes = charts.single(0.7 + 0.22 * len(table), "Adult equivalents (fish)")
    rows = charts.name_rows(axes, table["stock"])
    axes.barh(rows, table["adult_equivalents"], 0.7, color=style.SKY)
    axes.hlines(rows, table["adult_equivalents_lower"], table["adult_equivalents_upper"], "k")
    return figure


@style.styled()
def returns(result: Result) -> Figure:
    table = overall(result, "returns")
    figure, axes = charts.single(2.3, "Year of return", "Adult equivalents (fish)")
    for complete, rows in table.groupby("complete"):
        label = "All catch years known" if complete else "Some catch years are not in the data"
        colour = style.BLUE if complete else style.SKY
        axes.bar(rows["return_year"], rows["adult_equivalents"], color=colour, label=label)
    limits = table["adult_equivalents_lower"], table["adult_equivalents_upper"]
    axes.vlines(table["return_year"], *limits, "k")
    return figure


@style.styled(needs="sobol")
def sensitivity(result: Result) -> Figure:
    effects = result.sensitivity.groupby("input")["loss_change"].agg(low="first", high="last")
    effects = result.sobol.set_index("input")[["total"]].join(effects)
    return charts.tornado(effects.sort_values("total", ascending=False), "the loss")


@style.styled()
def summary(result: Result) -> Figure:
    adults = result.returns.groupby("return_year")["adult_equivalents"].sum()
    figure, axes = charts.thumbnail(title="Adults lost, by year of return")
    axes.bar(adults.index, adults)
    return figure


FIGURES = style.by_name(by_age, by_year, by_stock, returns, sensitivity, summary)
