"""One column from each group, for the most value within some limits: a multiple-choice knapsack, solved by HiGHS."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, OptimizeResult, linprog, milp

from relialib.feeder.arrays import Flags, Floats, Ints

_SCALE = 1e5  # values and usages are brought to this size, beside which the solver's tolerances are nothing
_PENALTY = 1e3  # for missing a soft limit, for each unit of it
_WIDTHS = (400, 4_000)  # of the core, beyond the linear programme's columns
_ZERO = 1e-7
_CLOSE = 1e-7
_NEAR = 2e-4
_FEW_GROUPS = 100
_NODES = 500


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
    gap = gap or (_CLOSE if problem.group.max() < _FEW_GROUPS else _NEAR)
    relaxed, regret, floor = programme.relaxed()
    split = programme.group[(relaxed > _ZERO) & (relaxed < 1 - _ZERO)]
    needed = (relaxed > _ZERO) | ~programme.whole | (np.isin(programme.group, split) & programme.idle)
    by_regret = np.argsort(np.where(needed, -np.inf, regret), kind="stable")

    best, least, bound = None, np.inf, floor
    for width in _WIDTHS:
        core = by_regret[: needed.sum() + width]
        core = np.sort(core[needed[core] | (floor + regret[core] <= least)])
        found = programme.whole_answer(core, gap)
        if found.x is None:
            continue
        if found.fun < least:
            best, least = np.zeros(len(regret)), found.fun
            best[core] = np.where(programme.whole[core], np.round(found.x), found.x)
        without = floor + np.delete(regret, core).min(initial=np.inf)
        bound = max(bound, min(found.fun if found.mip_dual_bound is None else found.mip_dual_bound, without))
        if least - bound <= 2 * gap * abs(least) or without >= least:
            break
    assert best is not None, "the solver found no answer"
    share, missed = np.split(best, [len(problem.value)])
    return Picks(share, -programme.unit * bound, -programme.unit * floor, bool((missed > 1e-3).any()))


class _Programme:
    """Scaled, as a loss to minimise, with one more column for the amount by which each soft limit is missed."""

    def __init__(self, problem: Knapsack) -> None:
        count, groups = len(problem.value), problem.group.max() + 1
        finite = np.isfinite(problem.limits)
        usage, limits, soft = problem.usage[finite], problem.limits[finite], problem.soft[finite]
        size = np.abs(usage).max(axis=1, initial=0.0) / _SCALE
        size[size == 0] = 1.0
        self.unit = np.abs(problem.value).max() / _SCALE or 1.0
        misses = -sparse.eye_array(len(limits), format="csc")[:, np.flatnonzero(soft)]
        blocks = [[sparse.csr_array(usage / size[:, None]), misses], [problem.links, None]]
        self.upper = sparse.block_array(blocks, format="csc")
        self.ceiling = np.append(limits / size, np.zeros(problem.links.shape[0]))
        self.loss = np.append(-problem.value / self.unit, np.full(soft.sum(), _PENALTY))
        self.group = np.append(problem.group, np.full(soft.sum(), groups))
        self.one_each = sparse.csc_array((np.ones(count), (problem.group, np.arange(count))), (groups, len(self.loss)))
        self.whole = np.append(problem.whole, np.zeros(soft.sum(), bool))
        idle = ~usage[~soft].any(axis=0) & (abs(problem.links).sum(axis=0) == 0)
        self.idle = np.append(idle, np.ones(soft.sum(), bool))

    def relaxed(self) -> tuple[Floats, Floats, float]:
        """The best blend, each column's reduced cost, and a floor on the loss. Columns join as prices call for them."""
        few = np.bincount(self.group)[self.group] <= _WIDTHS[0] / 100
        used = self.idle | ~self.whole | few | (len(self.loss) <= _WIDTHS[-1])
        ones = np.ones(self.one_each.shape[0])
        while True:
            columns = np.flatnonzero(used)
            rows = self.upper[:, columns], self.ceiling, self.one_each[:, columns], ones
            found = linprog(self.loss[columns], *rows, method="highs-ipm", options={"presolve": False})
            assert found.success, found.message
            regret = self.loss - found.ineqlin.marginals @ self.upper - found.eqlin.marginals @ self.one_each
            by_group = np.lexsort((regret, self.group))
            leaders = by_group[np.diff(self.group[by_group], prepend=-1) > 0]
            leaders = leaders[~used[leaders] & (regret[leaders] < 0)]
            if -regret[leaders].sum() <= _CLOSE * abs(found.fun):
                blend = np.zeros(len(used))
                blend[columns] = found.x
                return blend, np.maximum(regret, 0.0), found.fun + regret[leaders].sum()
            used[leaders] = True

    def whole_answer(self, core: Ints, gap: float) -> OptimizeResult:
        within = LinearConstraint(self.upper[:, core], -np.inf, self.ceiling)
        rows = within, LinearConstraint(self.one_each[:, core], 1, 1)
        most = np.where(self.whole[core], 1, np.inf)
        limits = {"mip_rel_gap": gap, "node_limit": _NODES}
        return milp(self.loss[core], constraints=rows, integrality=self.whole[core], bounds=(0, most), options=limits)
