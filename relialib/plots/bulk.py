"""A map of a bulk system."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path

from relialib.adequacy import System
from relialib.labels import number, percent
from relialib.plots.style import Chart, plain, start, styled

_MOST_BUSES = 60


def _layout(hops: np.ndarray) -> np.ndarray:
    """Positions whose distances are close to the numbers of hops, by stress majorisation."""
    centred = np.eye(len(hops)) - 1 / len(hops)
    values, vectors = np.linalg.eigh(-centred @ hops**2 @ centred)
    position = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1])) + np.random.default_rng(0).normal(
        0, 0.05, (len(hops), 2)
    )
    weight = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    for _ in range(200):
        apart = position[:, None] - position
        pull = position + apart * (hops / np.maximum(np.linalg.norm(apart, axis=2), 1e-9))[..., None]
        position = (position + np.einsum("ij,ijk->ik", weight, pull) / weight.sum(axis=1, keepdims=True)) / 2
    return position


@styled
def network_map(system: System, eens_mwh: "pd.Series[float]", loading: "pd.Series[float] | None" = None) -> Chart:
    """Buses are coloured by EENS and branches by loading. Of a large system it shows the buses nearest the weakest."""
    names, branches = pd.Index(system.buses["bus"]), system.branches
    ends = np.array([names.get_indexer(branches[end]) for end in ("from_bus", "to_bus")])
    graph, energy = (
        coo_array((np.ones(len(branches)), tuple(ends)), (len(names),) * 2).tocsr(),
        eens_mwh[names].to_numpy(),
    )
    shown = np.sort(
        np.argsort(shortest_path(graph, directed=False, unweighted=True, indices=energy.argmax()), kind="stable")[
            :_MOST_BUSES
        ]
    )
    hops = shortest_path(graph, directed=False, unweighted=True, indices=shown)[:, shown]
    position = np.full((len(names), 2), np.nan)
    position[shown] = _layout(np.minimum(hops, hops[np.isfinite(hops)].max() + 1))
    title = (
        f"Bus {names[energy.argmax()]} loses most, {number(energy.max(), digits=3)} MWh a year"
        if energy.any()
        else "No bus loses load"
    )
    if loading is not None:
        title += f"; branch {loading.idxmax()} is the most loaded, at {percent(loading.max())}"
    if len(shown) < len(names):
        title += f". Of {len(names):,} buses, these are the {len(shown)} nearest to bus {names[energy.argmax()]}"
    chart, axes = start(title + ". Squares have generation.", 3.6 + min(len(shown), 30) / 12)
    load_scale, colours = Normalize(0, 1), colormaps["viridis_r"]
    circuit = pd.DataFrame(np.sort(ends, axis=0).T).groupby([0, 1])
    for index, offset in enumerate(circuit.cumcount() - (circuit[0].transform("size") - 1) / 2):
        a, b = position[np.sort(ends[:, index])]
        if np.isfinite(a + b).all():
            middle, share = (
                (a + b) / 2 + 0.2 * offset * (b - a)[::-1] * [1, -1],
                (0.0 if loading is None else loading.iloc[index]),
            )
            axes.plot(
                *np.array([a, middle, b]).T,
                color="grey" if loading is None else colours(load_scale(share)),
                lw=1.5 + 2 * share,
                zorder=1,
            )
            if len(shown) <= 30:
                axes.text(
                    *middle,
                    plain(branches["branch"].iat[index], 8),
                    size=6.5,
                    color="#444444",
                    ha="center",
                    va="center",
                    bbox={"fc": "white", "ec": "none", "pad": 0.6},
                )
    generating, scale = names[shown].isin(system.generators["bus"]), PowerNorm(0.5, 0, energy.max() or 1)
    for marker, rows in (("s", shown[generating]), ("o", shown[~generating])):
        axes.scatter(
            *position[rows].T,
            330 if len(shown) <= 30 else 170,
            energy[rows],
            marker=marker,
            cmap="YlOrBr",
            norm=scale,
            edgecolors="black",
            lw=0.7,
            zorder=3,
        )
    for bus in shown:
        axes.text(
            *position[bus],
            plain(names[bus], 8),
            ha="center",
            va="center",
            size=8 if len(shown) <= 30 else 6,
            color="white" if scale(energy[bus]) > 0.65 else "black",
            zorder=4,
        )
    chart.colorbar(ScalarMappable(scale, "YlOrBr"), ax=axes, label="Bus EENS (MWh/yr)", shrink=0.6)
    if loading is not None:
        chart.colorbar(ScalarMappable(load_scale, colours), ax=axes, label="Branch flow over rating", shrink=0.6)
    axes.margins(0.08)
    axes.set_axis_off()
    return chart
