"""Random bulk systems, and their least curtailment by a fresh linear programme that shares no code with the library."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from relialib import adequacy

_TIGHT = {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
_INFEASIBLE = 2


@cache
def _example():
    return adequacy.read_system("five-bus")


def random_system(rng, buses):
    """With islands, parallel circuits, links, taps, shifts, series capacitors, bus ties and unrated branches."""
    count = int(rng.integers(max(buses - 2, 1), 2 * buses))
    tail = rng.integers(buses, size=count)
    head = (tail + rng.integers(1, min(buses, 5), size=count)) % buses

    def some(share, unusual, usual):
        return np.where(rng.random(count) < share, unusual, usual)

    link = some(0.08, True, False)
    branches = pd.DataFrame(
        {
            "branch": np.arange(count).astype(str),
            "from_bus": tail.astype(str),
            "to_bus": head.astype(str),
            "rating_mw": some(0.2, 1e5, 10.0 * rng.integers(1, 9, count)),
            "reverse_mw": np.where(link, 10.0 * rng.integers(0, 4, count), np.nan),
            "dc_link": link,
            "scheduled_mw": 0.0,
            "x_pu": some(0.05, 1e-5, some(0.05, -0.013, rng.choice([0.05, 0.1, 0.27], count))),
            "tap_ratio_pu": some(0.2, 0.95, 1.0),
            "shift_deg": some(0.08, rng.uniform(-4, 4, count), 0.0) * ~link,
        }
    )
    load_mw = 10.0 * rng.integers(0, 6, buses)
    points = pd.DataFrame({"bus": np.arange(buses).astype(str), "load_mw": load_mw, "infeed_mw": 0.0})
    return replace(_example(), buses=points, branches=branches, generators=_example().generators.assign(bus="0"))


def least_curtailment(system, model, out, generation_mw, load_mw, tilt=0.0):
    """By bus. With a `tilt`, each bus costs so much more to shed than the next."""
    names, lines = pd.Index(system.buses["bus"]), system.branches[~out]
    ones = sparse.eye_array(len(names), format="csr")
    ends = ones[names.get_indexer(lines["from_bus"])] - ones[names.get_indexer(lines["to_bus"])]
    bound = ~lines["dc_link"].to_numpy(bool) & (model == "dc")
    x_pu = (lines["x_pu"] * lines["tap_ratio_pu"]).to_numpy()[bound]
    # Angles are in hundredths of a radian, so that x times the flow in MW is their difference less the shift.
    laws = sparse.diags_array(-x_pu) @ sparse.eye_array(len(lines), format="csr")[bound]
    slips = -sparse.eye_array(len(x_pu))
    matrix = sparse.block_array([[ones, ones, -ends.T, None, None], [None, None, laws, ends[bound], slips]])
    flows = zip(-lines["reverse_mw"].fillna(lines["rating_mw"]), lines["rating_mw"], strict=True)
    bounds = [*((0, most) for most in (*generation_mw, *load_mw)), *flows, *[(None, None)] * len(names)]
    cost = np.zeros(matrix.shape[1])
    cost[len(names) : 2 * len(names)] = 1 + tilt * np.arange(len(names))[::-1]
    shifts = 100 * np.radians(lines["shift_deg"].to_numpy()[bound])
    for ranges in ([(shift, shift) for shift in shifts], [sorted((0, shift)) for shift in shifts]):
        problem = {"A_eq": matrix, "b_eq": np.append(load_mw, 0 * shifts), "bounds": [*bounds, *ranges]}
        best = optimize.linprog(cost, **problem, options=_TIGHT)
        if best.status > _INFEASIBLE:  # on thousands of buses, rounding can defeat so tight a tolerance
            best = optimize.linprog(cost, **problem)
        if best.success:
            return best.x[len(names) : 2 * len(names)]
    raise AssertionError(best.message)
