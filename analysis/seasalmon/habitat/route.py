"""Whether suitable water joins a home coast to a feeding ground.

The way is sought on the coastline's pixels, not on the temperature grid, so that a peninsula or
an island inside a coarse cell still blocks it and a strait narrower than a cell stays open.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from seasalmon.fields.grid import EARTH_RADIUS_KM, Box, Coast, Grid, surrounding
from seasalmon.habitat.model import Band, Region

DETOUR_DEGREES = 10.0  # how far beyond the home coast and the ground a way may lead
FAR_C = 1000.0  # a margin that no water has


@dataclass(frozen=True)
class Route:
    name: str
    latitude: float
    longitude: float
    band: Band  # the months of passage, and the temperatures tolerated on the way
    ground: Region

    @property
    def home(self) -> Box:
        return Box.eastward(self.latitude, self.latitude, self.longitude, self.longitude)

    @property
    def searched(self) -> Box:
        return surrounding([self.home, self.ground.box], DETOUR_DEGREES)


@dataclass(frozen=True)
class Waters:
    """The sea as a graph. A node is one unbroken piece of sea within one temperature cell."""

    cell: np.ndarray  # each node's flat index in the temperature grid
    links: np.ndarray  # (2, link): the nodes that touch
    home: int  # the node with the sea nearest to the home point
    ground: np.ndarray  # the nodes that reach into the ground's box
    pixels: Grid | None = None
    node: np.ndarray | None = None  # of each of those pixels; -1 on land


def waters(route: Route, grid: Grid, coast: Coast, corners: bool = False) -> Waters:
    """Pixels are neighbours where they share a side or, with `corners`, a corner too."""
    pixels, is_sea = coast.pixels(route.searched.near(grid.longitude.mean()))
    west = grid.longitude_edges[0]
    row = np.searchsorted(grid.latitude_edges, pixels.latitude, side="right") - 1
    column = np.searchsorted(grid.longitude_edges, (pixels.longitude - west) % 360 + west, "right")
    on_grid = np.outer((row >= 0) & (row < grid.latitude.size), column <= grid.longitude.size)
    is_sea = is_sea & on_grid
    cell = (row[:, None] * grid.longitude.size + column - 1)[is_sea]

    pairs = _neighbours(is_sea, corners)
    within = pairs[:, cell[pairs[0]] == cell[pairs[1]]]
    graph = sparse.coo_array((np.ones(within.shape[1]), tuple(within)), (cell.size, cell.size))
    count, node = csgraph.connected_components(graph, directed=False)
    cell_of_node = np.zeros(count, int)
    cell_of_node[node] = cell
    one, other = node[pairs[:, cell[pairs[0]] != cell[pairs[1]]]].astype(np.int64)

    distance_km = _distance_km(pixels, route.latitude, route.longitude)[is_sea]
    node_of_pixel = np.full(is_sea.shape, -1)
    node_of_pixel[is_sea] = node
    return Waters(
        cell=cell_of_node,
        links=np.array(np.divmod(np.unique(one * count + other), count)),
        home=int(node[distance_km.argmin()]),
        ground=np.unique(node[pixels.centres_in(route.ground.box)[is_sea]]),
        pixels=pixels,
        node=node_of_pixel,
    )


def distance_to_sea_km(latitude: float, longitude: float, coast: Coast) -> float:
    """Infinite where there is none within three degrees."""
    pixels, is_sea = coast.pixels(surrounding([Box(latitude, latitude, longitude, longitude)], 3))
    return float(_distance_km(pixels, latitude, longitude)[is_sea].min(initial=np.inf))


def _neighbours(is_sea: np.ndarray, corners: bool) -> np.ndarray:
    """Pairs of touching sea pixels, numbered in reading order."""
    number = np.where(is_sea, is_sea.cumsum().reshape(is_sea.shape) - 1, -1)
    shifts = [(number[:, :-1], number[:, 1:]), (number[:-1], number[1:])]
    if corners:
        shifts += [(number[:-1, :-1], number[1:, 1:]), (number[:-1, 1:], number[1:, :-1])]
    pairs = np.hstack([[one.ravel(), other.ravel()] for one, other in shifts])
    return pairs[:, pairs.min(axis=0) >= 0]


def _distance_km(pixels: Grid, latitude: float, longitude: float) -> np.ndarray:
    rows, point = np.radians(pixels.latitude)[:, None], np.radians(latitude)
    across = np.cos(np.radians(pixels.longitude - longitude))
    cosine = np.sin(rows) * np.sin(point) + np.cos(rows) * np.cos(point) * across
    return EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1))


def best_margin(sea: Waters, on_the_way: np.ndarray, on_arrival: np.ndarray) -> float:
    """@eq-habitat-route: over all paths to the ground, the greatest of each one's least margin.

    `on_the_way` has a margin (°C) for each node, `on_arrival` one for each node of the ground. The
    best path lies along a maximum spanning tree. -FAR_C where land alone bars the way.
    """
    end = sea.cell.size
    one, other = np.hstack([sea.links, [sea.ground, np.full(sea.ground.size, end)]])
    at_other = np.r_[on_the_way[sea.links[1]], on_arrival]
    cost = 2 * FAR_C - np.minimum(on_the_way[one], at_other)  # positive: 0 would be no link
    graph = sparse.csr_array((cost, (one.astype(np.int32), other.astype(np.int32))), (end + 1,) * 2)
    tree = csgraph.minimum_spanning_tree(graph)
    _, before = csgraph.breadth_first_order(tree, sea.home, directed=False)
    if before[end] < 0:
        return -FAR_C
    way = [before[end]]
    while way[-1] != sea.home:
        way.append(before[way[-1]])
    return float(min(on_the_way[way].min(), on_arrival[sea.ground == way[0]][0]))


def shortest_path(
    route: Route, sea: Waters, passing_c: np.ndarray, feeding_c: np.ndarray
) -> np.ndarray:
    """The longitudes and latitudes of an open route's shortest path, for a map."""
    assert sea.pixels and sea.node is not None
    is_open = (sea.node >= 0) & (route.band.margin(passing_c) >= 0)[sea.node]
    is_end = (route.ground.band.margin(feeding_c) >= 0)[sea.node]
    is_end &= sea.pixels.centres_in(route.ground.box)
    x, y = (axis[is_open] for axis in np.meshgrid(sea.pixels.longitude, sea.pixels.latitude))
    one, other = _neighbours(is_open, corners=True).astype(np.int32)
    lengths = np.hypot((x[one] - x[other]) * np.cos(np.radians(y[one])), y[one] - y[other])
    graph = sparse.csr_array((lengths, (one, other)), (x.size, x.size))
    home = _distance_km(sea.pixels, route.latitude, route.longitude)[is_open].argmin()
    distance, before = csgraph.dijkstra(graph, False, home, return_predecessors=True)
    path = [np.where(is_end[is_open], distance, np.inf).argmin()]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array([x[path], y[path]])


@dataclass(frozen=True)
class Passage:
    """A route's margin in degrees C, with water of unknown temperature closed and then open."""

    least_margin: float
    most_margin: float
    obstacle: str

    @property
    def state(self) -> str:
        if self.least_margin >= 0:
            return "open"
        return "broken" if self.most_margin < 0 else "undetermined"

    @property
    def margin(self) -> float:
        """What is certain: at least this much to spare, or at least this much lacking."""
        certain = self.least_margin if self.state == "open" else self.most_margin
        return certain if self.state != "undetermined" and abs(certain) < FAR_C else np.nan


def passage(route: Route, sea: Waters, passing_c: np.ndarray, feeding_c: np.ndarray) -> Passage:
    """Judge a route by each node's mean temperature in the months of passage and of feeding."""
    on_the_way = route.band.margin(passing_c)
    on_arrival = route.ground.band.margin(feeding_c[sea.ground])

    def with_unknown_as(margin: float) -> float:
        return best_margin(sea, *(np.nan_to_num(m, nan=margin) for m in (on_the_way, on_arrival)))

    least = with_unknown_as(-FAR_C)
    has_unknown = np.isnan(on_the_way).any() or np.isnan(on_arrival).any()
    most = with_unknown_as(FAR_C) if has_unknown else least
    if least >= 0:
        obstacle = ""
    elif most >= 0:
        where = "at home" if np.isnan(passing_c[sea.home]) else "on the way"
        obstacle = f"no temperature {where}"
    elif on_the_way[sea.home] < 0:
        too_warm = passing_c[sea.home] > route.band.max_temperature
        obstacle = "too warm at home" if too_warm else "too cold at home"
    else:
        obstacle = "no habitat on the ground" if (on_arrival < 0).all() else "a gap on the way"
    return Passage(least, most, obstacle)
