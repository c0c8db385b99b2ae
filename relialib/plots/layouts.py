"""Where the nodes of a radial network are drawn. A tree is an array of parents, and places are rows of (x, y)."""

import numpy as np
import pandas as pd

from relialib.feeder.arrays import Flags, Floats, Ints, along_path, nearest_marked, over_subtree, preorder

_STRAY = 10  # times the extent of most nodes
_WIDEST_DEG = 5


def located(nodes: pd.Index, coordinates: pd.DataFrame) -> Floats:
    """Each node's coordinates, or NaN. One that lies far from all the rest, often at (0, 0), counts as not given."""
    known = coordinates.set_index("node")[["x", "y"]].reindex(nodes).to_numpy(float, copy=True)
    given = known[np.isfinite(known[:, 0])]
    if len(given) >= 5:
        distance = np.abs(known - np.median(given, axis=0)).max(axis=1)
        if extent := np.nanquantile(distance, 0.75):
            known[distance > _STRAY * 2 * extent] = np.nan
    return known


def is_in_degrees(places: Floats) -> bool:
    """Whether they could be the longitudes and latitudes of one network."""
    return bool((np.abs(places) <= [180, 85]).all() and np.ptp(places, axis=0).max() < _WIDEST_DEG)


def map_places(parent: Ints, known: Floats) -> Floats:
    """A node with no coordinates goes to the nearest that has them towards the source, or else to one beyond it.

    A tree with none at all goes to the middle of the others.
    """
    given = np.isfinite(known[:, 0])
    size = len(parent)
    depth = along_path(parent, np.ones(size, np.int64))
    # Depth and position in one number, so that the least in a subtree is its shallowest node with coordinates.
    none = (size + 1) * size
    shallowest = over_subtree(parent, np.where(given, depth * size + np.arange(size), none), np.minimum)
    beyond = np.where((shallowest < none)[:, None], known[shallowest % size], np.nanmean(known, axis=0))
    return beyond[nearest_marked(parent, given)]


def tree_places(parent: Ints, step: Floats, shown: Flags) -> Floats:
    """x adds up the steps from the source. Each end has a row. Light branches come first, to keep joins short."""
    weight = over_subtree(parent, shown.astype(np.int64))
    lightest_first = np.argsort(weight, kind="stable")
    rank = np.argsort(lightest_first)
    visit, _ = preorder(np.where(parent < 0, -1, rank[parent])[lightest_first])
    visit = visit[rank]
    is_end = np.zeros(len(parent))
    is_end[visit] = shown & (weight == 1)
    row = np.cumsum(is_end) - is_end
    return np.column_stack([along_path(parent, step), -row[visit]])
