"""Figures of a habitat result."""

from types import SimpleNamespace

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from seasalmon.core.result import Result
from seasalmon.display import charts, style
from seasalmon.display.charts import short
from seasalmon.display.maps import base_map, draw_boxes, stretch
from seasalmon.fields.grid import Box
from seasalmon.habitat.wording import labelled

CLASSES = {  # in the order of maps.TOO_COLD to UNKNOWN
    "Too cold": "#D3E7F5",
    "Suitable": "#3DB896",
    "Too warm": "#FBE3C8",
    "No temperature": "#CDBDE4",
}
AGREEMENT = {
    "No model": "#FFFFFF",
    "Under half": "#CDEBE0",
    "Half or more": "#62C4A5",
    "Every model": "#00694D",
    "No temperature": CLASSES["No temperature"],
}
STATES = {"open": "o", "broken": "X", "undetermined": "s"}
ROUTE_COLOURS = (style.BLUE, style.RED, "#6A3D9A", style.BLACK, style.ORANGE, style.PINK)
MOST_MARKERS, MOST_NAMED = 8, 6


def _panels(
    result: Result, classes: np.ndarray, colours: dict[str, str], extent: np.ndarray
) -> tuple[Figure, np.ndarray]:
    """A map for each (row, column) of `classes`, under a key to the colours."""
    rows, columns = classes.shape[:2]
    shape = stretch(*extent[0]) * np.ptp(extent[0]) / np.ptp(extent[1])
    figure = style.canvas(rows * (min(5.7 / columns * shape, 5.4 / rows, 3) + 0.25) + 0.9)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    edges = result.arrays["longitude_edges"], result.arrays["latitude_edges"]
    palette = ListedColormap(list(colours.values()))
    for place, axes in np.ndenumerate(panels):
        axes.pcolorfast(*edges, classes[place], cmap=palette, vmin=-0.5, vmax=len(colours) - 0.5)
        base_map(axes, *extent.ravel())
    keys = [Patch(fc=colour, ec=style.GREY, lw=0.3, label=k) for k, colour in colours.items()]
    style.legend(figure, keys)
    return figure, panels


def _region_maps(
    result: Result, classes: np.ndarray, colours: dict[str, str], cases: list[str]
) -> Figure:
    facts = result.facts
    keys: dict[int, Line2D] = {}
    figure, panels = _panels(result, classes, colours, np.array(facts["map_extent"]))
    for (row, column), axes in np.ndenumerate(panels):
        for region in (SimpleNamespace(**region) for region in facts["map_regions"]):
            if region.column == column:
                box = {short(region.name): region}
                (keys[region.number],) = draw_boxes(axes, box, labels=[region.number])
        case = short(cases[row], 90 // panels.shape[1] - 18)
        axes.set_title(f"{case}: {facts['map_bands'][column]}", size=7.5)
    handles = [keys[number] for number in sorted(keys)][:12]
    style.legend(figure, handles, style.BELOW, handlelength=0)
    return figure


@style.styled()
def maps(result: Result) -> Figure:
    return _region_maps(result, result.arrays["classes"], CLASSES, result.facts["map_cases"])


@style.styled()
def agreement(result: Result) -> Figure | None:
    if (share := result.arrays.get("agreement")) is None:
        return None
    classes = np.digitize(share, [1e-9, 0.5, 1, 2])  # NaN comes last
    return _region_maps(result, classes[None], AGREEMENT, [result.facts["map_ensemble"]])


@style.styled()
def routes(result: Result) -> Figure | None:
    if not (view := result.facts["map_routes"]):
        return None
    x, y = np.hstack([np.c_[route["home"], *route["paths"]] for route in view["routes"]])
    south, north = max(y.min() - 2, -90), min(y.max() + 2, 90)
    side = max(3, (0.8 * (north - south) * stretch(south, north) - np.ptp(x)) / 2)
    extent = np.array([[south, north], [x.min() - side, x.max() + side]])
    figure, panels = _panels(result, result.arrays["route_classes"][None], CLASSES, extent)
    for at, axes in enumerate(panels[0]):
        for number, route in enumerate(view["routes"]):
            colour, marker = ROUTE_COLOURS[number], STATES[route["states"][at]]
            axes.plot(*route["paths"][at], color=colour, linewidth=1.2)
            axes.plot(*route["home"], marker, color=colour, mec="white", mew=0.5, markersize=7)
        ground = {name: Box(**box) for name, box in view["ground"].items()}
        keys = draw_boxes(axes, ground, labels=[""])
        axes.set_title(f"{short(result.facts['map_cases'][at], 28)}\n{view['band']}", size=7.5)
    for route, colour in zip(view["routes"], ROUTE_COLOURS, strict=False):
        keys.append(Line2D([], [], color=colour, label=short(route["name"])))
    for state in dict.fromkeys(state for route in view["routes"] for state in route["states"]):
        keys.append(Line2D([], [], c=style.GREY, marker=STATES[state], ls="", label=state.title()))
    style.legend(figure, keys, style.BELOW)
    return figure


@style.styled()
def summary(result: Result) -> Figure:
    """Every region's habitat at the baseline (bars) and under the main scenario (points)."""
    figure, axes = charts.thumbnail("Million km² (bar: baseline)")
    table = result.outlook
    rows = charts.name_rows(axes, table.region, 21, size=5.5)
    axes.barh(rows, result.regions.habitat_km2 / 1e6, color=style.LIGHT_GREY)
    axes.hlines(rows, table.least_km2 / 1e6, table.most_km2 / 1e6, linewidth=0.8)
    axes.plot(table.area_km2 / 1e6, rows, "o", markersize=2.5, clip_on=False)
    if len(table) > MOST_NAMED:
        numbered = rows[:: len(rows) // 3]
        axes.set_yticks(numbered, numbered + 1)
    axes.set_xlim(left=0)
    return figure


@style.styled()
def curves(result: Result) -> Figure:
    regions, warmings = result.regions.head(result.facts["most_panels"]), result.arrays["warmings"]
    titles = [f"{number}. {region}" for number, region in enumerate(regions.region, 1)]
    figure, panels = charts.panels(titles, 1.3, "Warming (°C)", "Habitat (thousand km²)")
    areas = result.arrays["curves_km2"] / 1000
    for axes, region, area in zip(panels.values(), regions.itertuples(), areas, strict=False):
        axes.plot(warmings, area, color="black", linewidth=1, label="Uniform warming")
        if region.unknown_km2 > 0.01 * region.sea_km2:
            most, label = area + region.unknown_km2 / 1000, "Sea of unknown temperature"
            axes.fill_between(warmings, area, most, color=style.LIGHT_GREY, lw=0, label=label)
        if "scenarios" in result.tables:
            own = result.scenarios[result.scenarios.region == region.region].head(MOST_MARKERS)
            for number, row in enumerate(labelled(own, "region").itertuples()):
                look = style.series(number)
                look.update(linestyle="none", markersize=5, clip_on=False)
                axes.plot(row.warming, row.area_km2 / 1000, label=row.case, zorder=3, **look)
        axes.set_ylim(0, None if axes.dataLim.y1 > 0 else 1)
    return figure


FIGURES = style.by_name(maps, curves, agreement, routes, summary)
