"""Islands and DC flows. The intact network is factorised once, and outages are corrections of low rank."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from relialib.adequacy.system import System
from relialib.adequacy.units import Floats
from relialib.errors import require, require_choice

Flags = NDArray[np.bool_]
Places = NDArray[np.intp]
SMALL_MW = 1e-6
BASE_MVA = 100.0
_SINGULAR = 1e-7  # a correction nearer than this to singular would lose the digits that SMALL_MW needs


class Network:
    """Buses are in order of priority."""

    def __init__(self, system: System, model: str) -> None:
        require_choice(model, "network_model", ("transport", "dc"))
        require(len(system.branches), "branches", "the study has no network.")
        names = pd.Index(system.buses["bus"])
        branches = system.branches
        self.model = model
        self.size = len(names)
        self.load_mw = system.buses["load_mw"].to_numpy()
        self.unit_bus = names.get_indexer(system.generators["bus"])
        self.tail, self.head = (names.get_indexer(branches[end]) for end in ("from_bus", "to_bus"))
        self.rating_mw = branches["rating_mw"].to_numpy()
        self.reverse_mw = branches["reverse_mw"].fillna(branches["rating_mw"]).to_numpy()
        self.infeed_mw = system.peak_infeed_mw
        self.link = branches["dc_link"].to_numpy(bool)
        known = system.has_reactances
        require(model == "transport" or known, "branches", "the DC model needs x_pu, not zero, for every branch.")
        reactance = (branches["x_pu"] * branches["tap_ratio_pu"]).mask(self.link, np.inf).to_numpy()
        self.susceptance = 1 / reactance if known else self.rating_mw * ~self.link
        # What each branch would carry between buses of equal angle.
        self.shifted_mw = -BASE_MVA * self.susceptance * np.radians(branches["shift_deg"].to_numpy())
        if model == "transport":  # any flow pattern will do as a first try
            self.susceptance = np.abs(self.susceptance)
            self.shifted_mw = np.zeros(len(branches))
        rows = np.tile(np.arange(len(branches)), 2)
        signs = np.repeat([1.0, -1.0], len(branches))
        self.incidence = csc_array((signs, (rows, np.append(self.tail, self.head))), (len(branches), self.size))
        self._shifted_out_mw = self.incidence.T @ self.shifted_mw
        self.island = self.islands(np.zeros((1, len(branches)), dtype=bool))[0]
        self.firsts = np.unique(self.island, return_index=True)[1]  # a bus of each island

    def islands(self, out: Flags) -> Places:
        """Each bus's island, numbered from 0, for each row of outages. DC links do not join islands."""
        # One graph holds a copy of the network for each row, since SciPy's set-up takes longer than a search.
        order = np.argsort(self.tail, kind="stable")
        copy, branch = np.nonzero(~(out | self.link)[:, order])
        nodes = len(out) * self.size
        tails = copy * self.size + self.tail[order][branch]
        heads = copy * self.size + self.head[order][branch]
        starts = np.append(0, np.bincount(tails, minlength=nodes).cumsum())
        graph = csr_array((np.ones(len(heads)), heads.astype(np.int32), starts.astype(np.int32)), (nodes, nodes))
        labels = connected_components(graph, directed=False)[1].reshape(len(out), self.size)
        return labels - labels.min(axis=1, keepdims=True)

    @cached_property
    def _factors(self) -> Any:
        """None if negative reactances cancel the others, so that the injections do not settle the flows."""
        ground = np.zeros(self.size)
        ground[self.firsts] = 1.0
        matrix = self.incidence.T @ diags_array(self.susceptance) @ self.incidence + diags_array(ground)
        try:
            return splu(csc_array(matrix), permc_spec="MMD_AT_PLUS_A", relax=1, options={"SymmetricMode": True})
        except RuntimeError:
            return None

    @property
    def solvable(self) -> bool:
        return self._factors is not None

    @cached_property
    def shedding_cost(self) -> Floats:
        """Under the DC model only the total is unique. A slight tilt sheds low priorities first where that is free."""
        return 1 + 1e-6 * min(1, 30 / self.size) * np.arange(self.size)[::-1]

    def carried(self, angles: Floats) -> Floats:
        return self.susceptance * (angles.take(self.tail, axis=-1) - angles.take(self.head, axis=-1))

    def flows(self, injection_mw: Floats) -> Floats:
        """In the intact network, a row for each row of injections, which balance in each island. Links are idle."""
        require(self.solvable, "branches", "the negative x_pu cancel the others, so there is no DC load flow.")
        return self.carried(self._factors.solve((injection_mw - self._shifted_out_mw).T).T) + self.shifted_mw

    def transfer_angles(self, lines: Places) -> Floats:
        """The angles when 1 MW is sent from one end of each line to the other.

        Times the line's susceptance, they are also its share of what each bus injects.
        """
        sent = np.zeros((len(lines), self.size))
        each = np.arange(len(lines))
        sent[each, self.tail[lines]] = 1.0
        sent[each, self.head[lines]] = -1.0
        return self._factors.solve(sent.T).T


class Outages:
    """Flows with some branches out, for each of many states.

    A line is as good as out if a transfer between its ends equals all that it then carries. So the flows are those
    of the intact network, with one such transfer for each line out.
    """

    def __init__(self, network: Network, out: Flags, island: Places, pattern: Places) -> None:
        """`out` and `island` have a row for each distinct set of outages, and `pattern` gives each state's."""
        self.network = network
        state, line = np.nonzero(out & ~network.link)
        counts = np.bincount(state, minlength=len(out))
        self._lines, numbers = np.unique(line, return_inverse=True)
        self._angles = network.transfer_angles(self._lines)
        self._carried = network.carried(self._angles)
        self._unloaded_mw = network.flows(np.zeros(network.size))
        # A state's lines, as places in `_lines`; and its transfers for each MW that they would carry if in service.
        most = counts.max()
        owns = np.zeros((len(out), most), dtype=np.intp)
        owns[np.arange(most) < counts[:, None]] = numbers
        transfers = np.zeros((len(out), most, most))
        accurate = np.ones(len(out), dtype=bool)
        for count in np.unique(counts[counts > 0]):
            rows = np.flatnonzero(counts == count)
            own = owns[rows, :count]
            between = self._carried[own[..., None], self._lines[own][:, None]]
            left, values, right = np.linalg.svd(np.eye(count) - between)
            # Each new island leaves one transfer free, and it moves no power in the branches that are still in.
            new_islands = island[rows].max(axis=1) + 1 - len(network.firsts)
            needed = np.arange(count) < (count - new_islands)[:, None]
            large = values > _SINGULAR * np.maximum(values[:, :1], 1.0)
            accurate[rows] = (large == needed).all(axis=1)
            inverted = np.divide(1, values, out=np.zeros(values.shape), where=needed & large)
            transfers[rows, :count, :count] = (right.swapaxes(1, 2) * inverted[:, None]) @ left.swapaxes(1, 2)
        self.out = out[pattern]
        self.island = island[pattern]
        self.count = counts[pattern]
        self.accurate = accurate[pattern]
        self._own = owns[pattern]
        self._transfers = transfers[pattern]

    def overloads_mw(self, states: Places, injection_mw: Floats) -> Floats:
        """By how much each branch in service is over its rating; negative if it has room."""
        network, own = self.network, self._own[states]
        flows = network.flows(injection_mw)
        sent = np.take_along_axis(flows, self._lines[own], axis=1)[:, None] @ self._transfers[states]
        flows += _sums(sent[:, 0], own, self._carried)
        return np.where(self.out[states], -np.inf, np.maximum(flows - network.rating_mw, -flows - network.reverse_mw))

    def factors(self, states: Places, lines: Places) -> tuple[Floats, Floats]:
        """For a row of lines for each state: their flows for each MW that a bus injects, and with no injections."""
        network, own = self.network, self._own[states]
        distinct, place = np.unique(lines, return_inverse=True)
        used, spot = np.unique(own, return_inverse=True)
        every = np.append(distinct, self._lines[used])
        angles = np.vstack([network.transfer_angles(distinct), self._angles[used]])
        intact = np.column_stack([network.susceptance[every, None] * angles, self._unloaded_mw[every]])
        diverted = (self._transfers[states] @ self._carried[own[..., None], lines[:, None]]).swapaxes(1, 2)
        shares = np.concatenate([np.ones((*lines.shape, 1)), diverted], axis=2)
        shares[self.out[states[:, None], lines]] = 0.0
        sources = np.concatenate([place[..., None], np.broadcast_to(len(distinct) + spot[:, None], diverted.shape)], 2)
        flat = (lines.size, shares.shape[2])
        both = _sums(shares.reshape(flat), sources.reshape(flat), intact).reshape(*lines.shape, network.size + 1)
        return both[..., :-1], both[..., -1]


def _sums(weights: Floats, places: Places, rows: Floats) -> Floats:
    """For each row of weights, the weighted sum of the `rows` at its places."""
    kept = weights != 0
    starts = np.append(0, kept.sum(axis=1).cumsum())
    return csr_array((weights[kept], places[kept], starts), (len(weights), len(rows))) @ rows
