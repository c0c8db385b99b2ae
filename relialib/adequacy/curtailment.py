"""How much load each bus loses in a state, under the two network models."""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import block_array, csc_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from relialib.adequacy.system import System
from relialib.adequacy.units import Floats
from relialib.errors import require, require_choice

Flags = NDArray[np.bool_]
SMALL_MW = 1e-6
BASE_MVA = 100.0
_MOST_DENSE_BUSES = 100  # above this, sparse matrices are quicker


class Grid:
    """Buses are in order of priority. A state is the branches that are out, with each bus's generation and load."""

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
        incidence = csc_array((signs, (rows, np.append(self.tail, self.head))), (len(branches), self.size))
        self.incidence: Any = incidence.toarray() if self.size <= _MOST_DENSE_BUSES else incidence

    def islands(self, out: Flags) -> NDArray[np.int64]:
        """Each bus's island, named by its first bus. DC links do not join islands."""
        # This runs for every set of branch outages, and at these sizes SciPy's set-up alone takes several times longer.
        leader = list(range(self.size))
        joins = ~(out | self.link)
        for a, b in zip(self.tail[joins].tolist(), self.head[joins].tolist(), strict=True):
            while leader[a] != a:
                a = leader[a]
            while leader[b] != b:
                b = leader[b]
            leader[max(a, b)] = min(a, b)
        for bus in range(self.size):
            leader[bus] = leader[leader[bus]]
        return np.array(leader)

    def flows(self, out: Flags, injection_mw: Floats, island: NDArray[np.int64]) -> Floats:
        """DC flows, a row for each row of injections, which must balance within each island. Links are idle."""
        shifted = self.shifted_mw * ~out
        driving = (injection_mw - self.incidence.T @ shifted).T
        ground = (island == np.arange(self.size)).astype(float)
        weighted = self.incidence * (self.susceptance * ~out)[:, None]
        if self.size <= _MOST_DENSE_BUSES:
            angles = np.linalg.solve(self.incidence.T @ weighted + np.diag(ground), driving)
        else:
            angles = splu(csc_array(self.incidence.T @ weighted + diags_array(ground))).solve(driving)
        return (weighted @ angles).T + shifted

    def intact_shed_mw(self, system: System) -> float:
        """What is lost at peak with everything in service."""
        generation = np.bincount(self.unit_bus, system.generators["capacity_mw"], self.size) + self.infeed_mw
        return float(self.curtail(np.zeros(len(self.tail), dtype=bool), generation[None], self.load_mw).sum())

    def curtail(self, out: Flags, generation_mw: Floats, load_mw: Floats) -> Floats:
        """Curtailment by state and bus, for states that share their branch outages.

        First each island sheds only what it lacks, lowest priority first, and its units share the rest in proportion.
        If the flows then fit, nothing can do better, unless a link could help. Only the other states go to a solver.
        """
        load_mw = np.broadcast_to(load_mw, generation_mw.shape)
        cut = np.zeros(generation_mw.shape)
        pending = np.ones(len(generation_mw), dtype=bool)
        if len(cut) > 1 or self.size > _MOST_DENSE_BUSES:
            island = self.islands(out)
            injection = np.zeros(cut.shape)
            for first in np.unique(island):
                own = island == first
                load, generation = load_mw[:, own], generation_mw[:, own]
                supply = generation.sum(axis=1, keepdims=True)
                cut[:, own] = np.clip(load.cumsum(axis=1) - supply, 0, load)
                served = load - cut[:, own]
                share = served.sum(axis=1, keepdims=True) / np.where(supply > 0, supply, 1)
                injection[:, own] = generation * share - served
            flows = self.flows(out, injection, island)
            pending = ((flows > self.rating_mw + SMALL_MW) | (-flows > self.reverse_mw + SMALL_MW)).any(axis=1)
            if (~out & (island[self.tail] != island[self.head])).any():
                pending |= (cut > SMALL_MW).any(axis=1)
        same_load = len(cut) > 1 and not np.ptp(load_mw, axis=0).any()
        for state in np.flatnonzero(pending)[np.argsort(-generation_mw[pending].sum(axis=1), kind="stable")]:
            if pending[state]:
                solve = self._least_curtailment if self.model == "dc" else self._maximum_flow
                cut[state], used = solve(out, generation_mw[state], load_mw[state])
                if same_load:  # a state with no more generation, but with enough for this dispatch, has the same answer
                    enough = (generation_mw >= used - 1e-9) & (generation_mw <= generation_mw[state])
                    alike = pending & enough.all(axis=1)
                    cut[alike] = cut[state]
                    pending[alike] = False
        return np.where(cut > SMALL_MW, cut, 0.0)

    def _maximum_flow(self, out: Flags, generation_mw: Floats, load_mw: Floats) -> tuple[Floats, Floats]:
        """Serve one bus after another along augmenting paths, which never take supply from those before.

        SciPy's maximum flow takes only whole numbers, and has no order of priority.
        """
        room: list[dict[int, float]] = [{} for _ in range(self.size)]
        columns = (self.tail, self.head, self.rating_mw, self.reverse_mw)
        for a, b, forward, reverse in zip(*(column[~out].tolist() for column in columns), strict=True):
            room[a][b] = room[a].get(b, 0.0) + forward
            room[b][a] = room[b].get(a, 0.0) + reverse
        spare = generation_mw.tolist()
        need = load_mw.tolist()
        starved = set[int]()
        for bus in range(self.size):
            while need[bus] > 1e-9 and bus not in starved:
                towards, queue = {bus: bus}, [bus]
                for here in queue:
                    if spare[here] > 1e-9:
                        break
                    for other in room[here]:
                        if other not in towards and room[other][here] > 1e-9:
                            towards[other] = here
                            queue.append(other)
                else:
                    starved.update(queue)
                    break
                path = [here]
                while path[-1] != bus:
                    path.append(towards[path[-1]])
                amount = min(need[bus], spare[here], *(room[a][b] for a, b in pairwise(path)))
                for a, b in pairwise(path):
                    room[a][b], room[b][a] = room[a][b] - amount, room[b][a] + amount
                need[bus] = need[bus] - amount
                spare[here] = spare[here] - amount
        return np.array(need), generation_mw - spare

    @cached_property
    def _programme(self) -> Any:
        """Columns are generation, curtailment, flows and angles; rows are bus balances and branch laws.

        A state changes only bounds, so HiGHS starts each solve from the last one's basis.
        """
        import highspy

        buses = self.size
        lines = len(self.tail)
        incidence = csc_array(self.incidence)
        ones = eye_array(buses)
        matrix = block_array(
            [
                [ones, ones, -incidence.T, None],
                [None, None, eye_array(lines), -diags_array(self.susceptance) @ incidence],
            ],
            format="csc",
        )
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.shape
        # Only the total is unique. A slight tilt sheds low priorities first where that costs nothing.
        tilt = 1e-6 * np.arange(buses)[::-1] * min(1, 30 / buses)
        lp.col_cost_ = np.concatenate([np.zeros(buses), 1 + tilt, np.zeros(lines + buses)])
        lp.col_lower_, lp.col_upper_ = np.full(lp.num_col_, -np.inf), np.full(lp.num_col_, np.inf)
        lp.row_lower_ = lp.row_upper_ = np.zeros(lp.num_row_)
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
        solver = highspy.Highs()
        for name, value in (("output_flag", False), ("presolve", "off"), ("dual_feasibility_tolerance", 1e-9)):
            solver.setOptionValue(name, value)
        solver.passModel(lp)
        return solver

    def _least_curtailment(self, out: Flags, generation_mw: Floats, load_mw: Floats) -> tuple[Floats, Floats]:
        """Phase shifts are held. Where they alone would overload a loop, they may be turned back towards zero."""
        solver = self._programme
        buses = self.size
        free = np.where(out | self.link, np.inf, 0.0)
        columns = np.arange(2 * buses + len(out), dtype=np.int32)
        rows = np.arange(buses + len(out), dtype=np.int32)
        lower = np.append(np.zeros(2 * buses), -self.reverse_mw * ~out)
        upper = np.concatenate([generation_mw, load_mw, self.rating_mw * ~out])
        solver.changeColsBounds(len(columns), columns, lower, upper)
        held = self.shifted_mw
        for least, most in ((held, held), (np.minimum(held, 0), np.maximum(held, 0))):
            solver.changeRowsBounds(len(rows), rows, np.append(load_mw, least - free), np.append(load_mw, most + free))
            for _ in range(2):
                solver.run()
                if solver.getModelStatus().name == "kOptimal":
                    values = solver.getSolution().col_value
                    return np.array(values[buses : 2 * buses]), np.array(values[:buses])
                solver.clearSolver()
        raise RuntimeError(f"HiGHS could not solve a state: {solver.getModelStatus().name}")
