"""The least curtailment of any state, as a linear programme over the whole network."""

from typing import Any

import numpy as np
from scipy.sparse import block_array, diags_array, eye_array

from relialib.adequacy.flows import Flags, Network
from relialib.adequacy.units import Floats


def _new_solver() -> Any:
    import highspy

    solver = highspy.Highs()
    for name, value in (("output_flag", False), ("presolve", "off"), ("dual_feasibility_tolerance", 1e-9)):
        solver.setOptionValue(name, value)
    return solver


class Programme:
    """Columns are generation, curtailment, flows and angles; rows are bus balances and branch laws.

    The transport model has neither angles nor laws. A state changes only bounds, so HiGHS starts each solve from
    the last one's basis.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        ones = eye_array(network.size)
        blocks = [[ones, ones, -network.incidence.T]]
        if network.model == "dc":
            laws = [None, None, eye_array(len(network.tail)), -diags_array(network.susceptance) @ network.incidence]
            blocks = [[*blocks[0], None], laws]
        matrix = block_array(blocks, format="csr")
        rows, columns = matrix.shape
        self.solver = _new_solver()
        self.solver.addVars(columns, np.full(columns, -np.inf), np.full(columns, np.inf))
        # The transport model sheds the same under any tilt, and is solved sooner under a steep one.
        cost = network.shedding_cost if network.model == "dc" else np.linspace(2, 1, network.size)
        shedding = np.arange(network.size, 2 * network.size, dtype=np.int32)
        self.solver.changeColsCost(network.size, shedding, cost)
        self.solver.addRows(rows, *np.zeros((2, rows)), matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self.rows = np.arange(rows, dtype=np.int32)
        self.columns = np.arange(2 * network.size + len(network.tail), dtype=np.int32)

    def solve(self, out: Flags, generation_mw: Floats, load_mw: Floats) -> tuple[Floats, Floats]:
        """By bus, the load curtailed and the generation used.

        Phase shifts are held. Where they alone would overload a loop, they may be turned back towards zero.
        """
        network, solver, buses = self.network, self.solver, self.network.size
        lower = np.append(np.zeros(2 * buses), -network.reverse_mw * ~out)
        upper = np.concatenate([generation_mw, load_mw, network.rating_mw * ~out])
        solver.changeColsBounds(len(self.columns), self.columns, lower, upper)
        free = np.where(out | network.link, np.inf, 0.0)
        held = network.shifted_mw
        rows = len(self.rows)
        for least, most in ((held, held), (np.minimum(held, 0), np.maximum(held, 0))):
            lower, upper = np.append(load_mw, least - free), np.append(load_mw, most + free)
            solver.changeRowsBounds(rows, self.rows, lower[:rows], upper[:rows])
            for _ in range(2):
                solver.run()
                if solver.getModelStatus().name == "kOptimal":
                    values = np.array(solver.getSolution().col_value[: 2 * buses])
                    return values[buses:], values[:buses]
                solver.clearSolver()
        raise RuntimeError(f"HiGHS could not solve a state: {solver.getModelStatus().name}")
