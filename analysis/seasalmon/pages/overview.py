"""The two figures of the demonstration's introduction. Places are approximate."""

from itertools import pairwise

from matplotlib.figure import Figure

from seasalmon.core.methods import METHODS
from seasalmon.display import maps, style
from seasalmon.fields.grid import Box

STAGES = (
    "Juveniles\nleave the coast",
    "Immature fish feed\non the high seas",
    "Maturing fish\nmigrate home",
    "The run\nreturns",
)
SPANS = {  # each method's first and last stage, its row, and its question
    "survey": (0, 0, 0, "how many juveniles?"),
    "mixture": (1, 1, 0, "whose fish are they?"),
    "transect": (2, 2, 0, "who passes where?"),
    "biomass": (1, 3, 1, "how many fish were at sea, given those that returned?"),
    "yield_loss": (1, 3, 2, "what would fish caught at sea have added to the run?"),
    "forecast": (0, 3, 3, "how many will return, given the juveniles, siblings or spawners?"),
    "growth": (0.5, 2, 4, "how large do they grow?"),
    "habitat": (0, 2, 5, "where will the sea suit them?"),
}
AREAS = {
    "Juvenile surveys off western Kamchatka": Box(51, 58, 150, 156),
    "Chum stock composition and biomass": Box(52, 59, 170, 187),
    "Chinook bycatch": Box(54, 61, 183, 195),
}
CIRCUIT = [(144, 44), (148, 52), (168, 45), (181, 57), (212, 51), (183, 55.5), (146, 43)]
PORT_MOLLER, CAPE_NEWENHAM = (199.4, 56.0), (197.8, 58.65)


def life_at_sea() -> Figure:
    figure = style.canvas(2.15)
    axes = figure.subplots()
    axes.set(xlim=(0, len(STAGES)), ylim=(5.6, -2.7))
    axes.set_axis_off()
    for at, stage in enumerate(STAGES):
        arrow = {"boxstyle": "rarrow,pad=0.2", "facecolor": style.BLUE, "linewidth": 0}
        axes.text(
            at + 0.47, -1.75, stage, ha="center", va="center", color="w", size=7.5, bbox=arrow
        )
    for method, (first, last, row, question) in SPANS.items():
        width = last + 1 - first
        if first == last:  # A short bar takes two lines.
            words, height, middle = f"{METHODS[method]}:\n{question}", 1.3, row - 0.15
        else:
            words, height, middle = f"{METHODS[method]}: {question}", 0.78, row + 0.15
        axes.barh(middle, width - 0.04, height, first + 0.02, color=style.SKY, alpha=0.25, lw=0)
        axes.text(first + width / 2, middle, words, ha="center", va="center", size=6.5)
    return figure


def study_areas() -> Figure:
    figure = style.canvas(2.5)
    ocean, bay = figure.subplots(1, 2, width_ratios=[2.9, 1])
    maps.base_map(ocean, 40, 66, 138, 222)
    keys = maps.draw_boxes(ocean, AREAS, [style.GREEN, style.BLUE, style.RED])
    label = "Migration of Japanese chum (growth and habitat)"
    keys += ocean.plot(*zip(*CIRCUIT, strict=True), "--", color=style.PINK, lw=1, label=label)
    for start, end in pairwise(CIRCUIT):
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        head = {"arrowstyle": "-|>", "color": style.PINK, "linewidth": 0, "shrinkB": 0}
        ocean.annotate("", middle, start, arrowprops=head)
    maps.base_map(bay, 55, 60, 194.5, 203.5)
    for axes in (ocean, bay):
        line = zip(PORT_MOLLER, CAPE_NEWENHAM, strict=True)
        transect = axes.plot(*line, color=style.BLACK, label="Line of the Port Moller transect")
    bay.text(*PORT_MOLLER, "Port Moller", size=6.5, ha="center", va="top", bbox=maps.TAG)
    bay.text(*CAPE_NEWENHAM, "Cape Newenham", size=6.5, ha="center", va="bottom", bbox=maps.TAG)
    for axes, name, x, y in [
        (ocean, "Sea of\nOkhotsk", 145, 57),
        (ocean, "Bering Sea", 182, 62.3),
        (ocean, "Gulf of\nAlaska", 214, 56),
        (ocean, "Japan", 142.5, 41.3),
        (ocean, "Kamchatka", 159, 63.7),
        (ocean, "Alaska", 206, 63.5),
        (bay, "Bristol\nBay", 200.4, 57.6),
    ]:
        axes.text(x, y, name, size=6, style="italic", ha="center", va="center")
    bay.locator_params(nbins=3)
    figure.legend(handles=keys + transect, loc="outside lower center", ncols=2, fontsize=7)
    return figure
