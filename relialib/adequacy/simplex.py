"""Many small linear programmes at once, by the dual simplex method. One by one, HiGHS takes over twice as long.

Each is: minimise cost @ x, where matrix @ x = 0 and x lies between finite bounds. With finite bounds any basis is a
valid start. No answer is trusted for the steps that led to it: it must be feasible, and meet its dual bound.
"""

import numpy as np

from relialib.adequacy.flows import Flags, Places
from relialib.adequacy.units import Floats

_TOLERANCE = 1e-7
_LEAST_PIVOT = 1e-9
_MOST_STEPS_A_ROW = 15


def minimise(cost: Floats, matrix: Floats, lower: Floats, upper: Floats, basis: Places) -> tuple[Floats, Places, Flags]:
    """The values, the last basis, and whether the answer is proved. All but `cost` have a first axis of programmes.

    The last columns of each matrix are minus the identity. They are the start where `basis` is near to singular.
    """
    basis, inverse = _start(matrix, basis)
    each = np.arange(len(matrix))[:, None]
    reduced = cost - _left(_left(cost[basis], inverse), matrix)
    values = np.where(reduced < 0, upper, lower)
    _iterate(matrix, lower, upper, reduced, values, basis, inverse)
    values[each, basis] = 0.0
    for _ in range(2):  # the second time takes out the rounding that the inverse has gathered
        values[each, basis] -= _right(inverse, _right(matrix, values))
    reduced = cost - _left(_left(cost[basis], inverse), matrix)
    gap = (reduced * (values - np.where(reduced < 0, upper, lower))).sum(axis=1)
    outside = np.maximum(lower - values, values - upper).max(axis=1)
    unbalanced = np.abs(_right(matrix, values)).max(axis=1)
    return values, basis, np.max([gap, outside, unbalanced], axis=0) <= _TOLERANCE


def _left(vectors: Floats, matrices: Floats) -> Floats:
    return (vectors[:, None] @ matrices)[:, 0]


def _right(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _start(matrix: Floats, basis: Places) -> tuple[Places, Floats]:
    count, rows, columns = matrix.shape
    square = matrix[np.arange(count)[:, None], :, basis].swapaxes(1, 2)
    singular = np.linalg.slogdet(square)[0] == 0
    square[singular] = np.eye(rows)
    inverse = np.asarray(np.linalg.inv(square), dtype=float)
    singular |= np.abs(inverse).max(axis=(1, 2)) > 1 / _TOLERANCE
    inverse[singular] = -np.eye(rows)
    return np.where(singular[:, None], np.arange(columns - rows, columns), basis), inverse


def _iterate(
    matrix: Floats, lower: Floats, upper: Floats, reduced: Floats, values: Floats, basis: Places, inverse: Floats
) -> None:
    """Pivot until the basic values are within their bounds, or cannot be. The last four arguments change in place."""
    live, ends = np.arange(len(matrix)), lower + upper
    held, matrices = live, matrix  # copying the live programmes' matrices at each step would cost more than it saves
    for _ in range(_MOST_STEPS_A_ROW * (matrix.shape[1] + 2)):
        if 3 * len(live) < 2 * len(held):
            held, matrices = live, matrix[live]
        basic = live[:, None], basis[live]
        values[basic] = 0.0
        inverses = inverse[live]
        level = -_right(inverses, _right(matrices, values[held])[np.searchsorted(held, live)])
        excess = level - np.clip(level, lower[basic], upper[basic])
        excess[np.abs(excess) <= _TOLERANCE / 10] = 0.0
        going = excess.any(axis=1)
        if not going.any():
            return
        live, inverses, excess = live[going], inverses[going], excess[going]
        each = np.arange(len(live))

        # The value furthest outside its bounds leaves the basis, measured along the steepest edge.
        row = (excess**2 / np.einsum("sij,sij->si", inverses, inverses)).argmax(axis=1)
        excess = excess[each, row]
        place = np.searchsorted(held, live)
        weights = np.zeros((len(held), matrix.shape[1]))
        weights[place] = inverses[each, row]
        effect = _left(weights, matrices)[place]

        # The others go to their far bounds, cheapest first, and the one that takes up the last of the excess enters.
        now = values[live]
        move = ends[live] - 2 * now
        move[each[:, None], basis[live]] = 0.0
        relief = effect * move * np.sign(excess)[:, None]
        useful = (relief > 0) & (np.abs(effect) > _LEAST_PIVOT)
        costs = reduced[live]
        with np.errstate(all="ignore"):
            price = np.where(useful, np.abs(costs / effect), np.inf)
        entering, able = _taking_up(np.abs(excess) - _TOLERANCE / 100, price, relief)
        able &= useful[each, entering]
        pivot = np.where(able, effect[each, entering], 1.0)

        now += move * (price < price[each, entering][:, None])
        leaving = basis[live, row]
        now[each, leaving] = np.where(excess > 0, upper[live, leaving], lower[live, leaving])
        values[live] = now
        reduced[live] = costs - (costs[each, entering] / pivot)[:, None] * effect
        column = _right(inverses, matrix[live, :, entering])
        column[each, row] -= 1.0
        inverse[live] = inverses - column[:, :, None] * (weights[place] / pivot[:, None])[:, None]
        basis[live, row] = entering
        live = live[able]


def _taking_up(needed: Floats, price: Floats, relief: Floats) -> tuple[Places, Flags]:
    """For each row, the column whose relief makes up what is needed, cheapest first; and whether any does."""
    last = price.argmin(axis=1)
    able = relief[np.arange(len(last)), last] >= needed
    if len(rest := np.flatnonzero(~able)):  # only these need sorting
        prices = price[rest]
        order = prices.argsort(axis=1)[:, : max(np.isfinite(prices).sum(axis=1).max(), 1)]
        enough = relief[rest[:, None], order].cumsum(axis=1) >= needed[rest, None]
        last[rest], able[rest] = order[np.arange(len(rest)), enough.argmax(axis=1)], enough.any(axis=1)
    return last, able
