"""One column from each group, for the most value within some limits: a multiple-choice knapsack, solved by HiGHS."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from relialib.feeder.arrays import Flags, Floats, Ints

_SCALE = 1e5  # values and usages are brought to this size, beside which the solver's tolerances are nothing
_PENALTY = 1e3  # for missing a soft limit, for each unit of it
_WIDTHS = (30, 400, 4_000)  # of the core, beyond the linear programme's columns
_FEW_COLUMNS = 4  # of a group, which are all in the linear programme from its start
_ZERO = 1e-7
_CLOSE = 1e-7
_NEAR = 2e-4
_FEW_GROUPS = 100
_NODES = 500
# A small problem is solved sooner by plain branching than by what HiGHS prepares for a hard one.
_PLAIN = {
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
    **{"mip_allow_restart": False, "mip_allow_cut_separation_at_nodes": False, "mip_pscost_minreliable": 0},
    "mip_max_nodes": 10 * _NODES,
}


@dataclass(frozen=True)
class Knapsack:
    """Each group must have a column that uses nothing, so that there is always an answer."""

    group: Ints
    value: Floats
    usage: Floats  # by limit and column
    limits: Floats
    soft: Flags  # by limit: if it cannot be kept, come as near as possible
    links: sparse.csr_array  # each row times the picks is at most zero
    whole: Flags  # the columns of other groups may be blended


class Picks(NamedTuple):
    share: Floats  # of each column
    bound: float  # no picks have more value
    blended_bound: float  # nor would they, if any group's columns could be blended
    missed: bool  # a soft limit


def side_by_side(problems: Sequence[Knapsack], limit: float) -> Knapsack:
    """As one, with only their first limit, which they share."""
    firsts = np.cumsum([0, *(problem.group.max() + 1 for problem in problems)])
    return Knapsack(
        group=np.concatenate([problem.group + first for problem, first in zip(problems, firsts, strict=False)]),
        value=np.concatenate([problem.value for problem in problems]),
        usage=np.hstack([problem.usage[:1] for problem in problems]),
        limits=np.array([limit]),
        soft=np.zeros(1, bool),
        links=sparse.csr_array(sparse.block_diag([problem.links for problem in problems])),
        whole=np.concatenate([problem.whole for problem in problems]),
    )


def solve(problem: Knapsack, gap: float | None = None) -> Picks:
    """The linear programme prices the limits. Only columns that lose little at those prices can be in the best answer,
    so the integer programme is solved over them. It stops within `gap` of the best: by default, that of rounding,
    or `_NEAR` for a large problem.
    """
    programme = _Programme(problem)
    gap = gap or (_CLOSE if programme.is_small else _NEAR)
    relaxed, regret, floor = programme.relaxed()
    split = programme.group[(relaxed > _ZERO) & (relaxed < 1 - _ZERO)]
    needed = (relaxed > _ZERO) | ~programme.whole | (np.isin(programme.group, split) & programme.idle)
    by_regret = np.argsort(np.where(needed, -np.inf, regret), kind="stable")

    best, least, bound = None, np.inf, floor
    for width in _WIDTHS[0 if programme.is_small else 1 :]:
        core = by_regret[: needed.sum() + width]
        core = np.sort(core[needed[core] | (floor + regret[core] <= least)])
        found, loss, core_bound = programme.whole_answer(core, gap)
        if loss < least:
            best, least = np.zeros(len(regret)), loss
            best[core] = np.where(programme.whole[core], np.round(found), found)
        without = floor + np.delete(regret, core).min(initial=np.inf)
        bound = max(bound, min(core_bound, without))
        if best is not None and (least - bound <= 2 * gap * abs(least) or without >= least):
            break
    assert best is not None, "the solver found no answer"
    share, missed = np.split(best, [len(problem.value)])
    return Picks(share, -programme.unit * bound, -programme.unit * floor, bool((missed > 1e-3).any()))


class _Programme:
    """Scaled, as a loss to minimise, with one more column for the amount by which each soft limit is missed."""

    def __init__(self, problem: Knapsack) -> None:
        count, groups = len(problem.value), problem.group.max() + 1
        self.is_small = groups <= _FEW_GROUPS
        finite = np.isfinite(problem.limits)
        usage, limits, soft = problem.usage[finite], problem.limits[finite], problem.soft[finite]
        size = np.abs(usage).max(axis=1, initial=0.0) / _SCALE
        size[size == 0] = 1.0
        self.unit = np.abs(problem.value).max() / _SCALE or 1.0
        misses = -sparse.eye_array(len(limits), format="csc")[:, np.flatnonzero(soft)]
        blocks = [[sparse.csr_array(usage / size[:, None]), misses], [problem.links, None]]
        self.ceiling = np.append(limits / size, np.zeros(problem.links.shape[0]))
        self.loss = np.append(-problem.value / self.unit, np.full(soft.sum(), _PENALTY))
        self.group = np.append(problem.group, np.full(soft.sum(), groups))
        one_each = sparse.csc_array((np.ones(count), (problem.group, np.arange(count))), (groups, len(self.loss)))
        self.rows = sparse.vstack([sparse.block_array(blocks), one_each], format="csc")
        self.whole = np.append(problem.whole, np.zeros(soft.sum(), bool))
        idle = ~usage[~soft].any(axis=0) & (abs(problem.links).sum(axis=0) == 0)
        self.idle = np.append(idle, np.ones(soft.sum(), bool))

    def relaxed(self) -> tuple[Floats, Floats, float]:
        """The best blend, each column's reduced cost, and a floor on the loss. Columns join as prices call for them."""
        few = np.bincount(self.group)[self.group] <= _FEW_COLUMNS
        used = self.idle | ~self.whole | few | (len(self.loss) <= _WIDTHS[-1])
        while True:
            columns = np.flatnonzero(used)
            method = "simplex" if self.is_small else "ipm"
            solver = self._solved(columns, np.zeros(len(columns), bool), solver=method, presolve="off")
            assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal, "the solver found no answer"
            found, loss = solver.getSolution(), solver.getInfo().objective_function_value
            regret = self.loss - np.array(found.row_dual) @ self.rows
            by_group = np.lexsort((regret, self.group))
            leaders = by_group[np.diff(self.group[by_group], prepend=-1) > 0]
            leaders = leaders[~used[leaders] & (regret[leaders] < 0)]
            if -regret[leaders].sum() <= _CLOSE * abs(loss):
                blend = np.zeros(len(used))
                blend[columns] = found.col_value
                return blend, np.maximum(regret, 0.0), loss + regret[leaders].sum()
            used[leaders] = True

    def whole_answer(self, core: Ints, gap: float) -> tuple[Floats, float, float]:
        """The picks, their loss (infinite if none were found), and a floor on the loss with those columns."""
        options = _PLAIN if self.is_small else {"mip_max_nodes": _NODES}
        solver = self._solved(core, self.whole[core], mip_rel_gap=gap, **options)
        found, info = solver.getSolution(), solver.getInfo()
        loss = info.objective_function_value if found.value_valid else np.inf
        return np.array(found.col_value), loss, min(info.mip_dual_bound, loss)

    def _solved(self, columns: Ints, whole: Flags, **options: Any) -> highspy.Highs:
        solver = highspy.Highs()
        for name, value in {"output_flag": False, **options}.items():
            solver.setOptionValue(name, value)
        matrix = self.rows[:, columns]
        limits = len(self.ceiling)
        ones = np.ones(matrix.shape[0] - limits)
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_ = self.loss[columns]
        model.col_lower_, model.col_upper_ = np.zeros(len(columns)), np.where(whole, 1.0, np.inf)
        model.row_lower_, model.row_upper_ = np.append(np.full(limits, -np.inf), ones), np.append(self.ceiling, ones)
        model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
        model.a_matrix_.value_ = matrix.data
        if whole.any():
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            model.integrality_ = [kinds[each] for each in whole.tolist()]
        solver.passModel(model)
        solver.run()
        return solver
