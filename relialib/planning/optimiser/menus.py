"""A part's menu: its best set of actions at each cost."""

from typing import NamedTuple

import numpy as np

from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.planning.optimiser.parts import Part, Weights, front
from relialib.planning.optimiser.search import NOISE, Scope, within

_MOST_STATES = 60_000
_MOST_CUTS = 62
_MOST_SETS = 2_000


class Menu(NamedTuple):
    sets: Flags  # the first holds only what is owned
    exact: bool  # it has the best of the tried sets at every cost, and not only at the corners of their hull


def menu_of(part: Part, scope: Scope, exact: bool) -> Menu:
    """From the sets tried, with the cuts in rates that go best with each. `scope` is the part's own.

    The cost of a shared action is left out, and sets are compared only with those that need no more such actions.
    """
    sets = part.tried[within(part, part.tried, scope)] | scope.owned
    limits = [(part.actions.outlay, scope.room)] + [(part.actions.yearly, np.inf)] * scope.by_yearly_cost
    found = [_best(part, sets, scope, weights, exact, *limit) for weights in scope.weights for limit in limits]
    best = np.vstack([scope.owned, *(menu.sets for menu in found)])
    _, first = np.unique(np.packbits(best, axis=1), axis=0, return_index=True) if best.size else (None, [0])
    return Menu(best[np.sort(first)], all(menu.exact for menu in found))


def _best(part: Part, sets: Flags, scope: Scope, weights: Weights, exact: bool, costs: Floats, room: float) -> Menu:
    actions = part.actions
    paid = ~scope.owned & ~actions.is_shared
    burden = part.burden(sets, weights.outages, scope.upkeep)
    outlay = sets @ (costs * paid)
    worth = -(burden * part.left(sets)).sum(axis=1) - weights.money * (sets @ (actions.yearly * paid))
    noise = NOISE * burden.sum(axis=1).max()
    needs = sets[:, actions.is_shared & ~scope.owned]
    kind = np.unique(needs, axis=0, return_inverse=True)[1] if needs.size else np.zeros(len(sets), np.int64)

    cuts = np.flatnonzero(scope.allowed & part.adds_up)
    gains = part.gains_of_cuts(burden, cuts) - weights.money * actions.yearly[cuts]
    gains[gains <= noise] = 0.0
    useful = gains.any(axis=0)
    cuts, gains = cuts[useful], gains[:, useful]
    kept = _undominated(outlay, worth, gains, kind, noise)
    sets, outlay, worth, gains, kind = sets[kept], outlay[kept], worth[kept], gains[kept], kind[kept]

    prices = costs[cuts]
    states = _every_sum(outlay, worth, gains, prices, room, kind, noise) if exact and len(cuts) <= _MOST_CUTS else None
    origin, outlay, worth, taken = states or _best_first(outlay, worth, gains, prices, room)
    best = _unbeaten(outlay, worth, kind[origin], noise)
    few = best[np.unique(np.linspace(0, len(best) - 1, _MOST_SETS).astype(int))] if len(best) > _MOST_SETS else best
    chosen = sets[origin[few]]
    if states:
        chosen[:, cuts] = (taken[few, None] >> np.arange(len(cuts))) & 1
    else:
        chosen[:, cuts] = _ranks(gains, prices)[origin[few]] < taken[few, None]
    return Menu(chosen, (states is not None or not len(cuts)) and len(few) == len(best))


def _unbeaten(outlay: Floats, worth: Floats, kind: Ints, noise: float) -> Ints:
    """Kind 0 needs no shared action, so it can beat any other."""
    best = front(outlay, worth, noise, kind)
    alone = best[kind[best] == 0]
    rival = alone[np.searchsorted(outlay[alone], outlay[best], "right") - 1]
    return best[(kind[best] == 0) | (worth[best] > worth[rival] + noise)]


def _undominated(outlay: Floats, worth: Floats, gains: Floats, kind: Ints, noise: float) -> Flags:
    """A set is dropped if one that costs no more is better whatever cuts are added to both."""
    best = front(outlay, worth, noise, kind)
    key = kind * (outlay.max() + 1) + outlay
    rival = best[np.searchsorted(key[best], key, "right") - 1]
    kept = worth + np.maximum(gains - gains[rival], 0.0).sum(axis=1) > worth[rival] + noise
    kept[best] = True
    return kept


def _every_sum(
    outlay: Floats, worth: Floats, gains: Floats, prices: Floats, room: float, kind: Ints, noise: float
) -> tuple[Ints, Floats, Floats, Ints] | None:
    """For each set, its unbeaten sums of cuts, as bits (Nemhauser and Ullmann). None if there are too many."""
    origin, taken = np.arange(len(outlay)), np.zeros(len(outlay), np.int64)
    for cut, price in enumerate(prices):
        fits = np.flatnonzero((outlay + price <= room) & (gains[origin, cut] > 0))
        worth = np.append(worth, worth[fits] + gains[origin[fits], cut])
        outlay = np.append(outlay, outlay[fits] + price)
        taken = np.append(taken, taken[fits] | 1 << cut)
        origin = np.append(origin, origin[fits])
        best = np.flatnonzero(_undominated(outlay, worth, gains[origin, cut + 1 :], kind[origin], noise))
        best = best[front(outlay[best], worth[best], kind=origin[best])]
        if len(best) > _MOST_STATES:
            return None
        origin, outlay, worth, taken = origin[best], outlay[best], worth[best], taken[best]
    return origin, outlay, worth, taken


def _best_first(
    outlay: Floats, worth: Floats, gains: Floats, prices: Floats, room: float
) -> tuple[Ints, Floats, Floats, Ints]:
    """For each set, the sums of its first few cuts in order of return, and how many those are."""
    order = _order(gains, prices)
    gains = np.take_along_axis(gains, order, axis=1)
    outlays = np.cumsum(np.column_stack([outlay, prices[order]]), axis=1)
    worths = np.cumsum(np.column_stack([worth, gains]), axis=1)
    origin, count = np.nonzero((outlays <= room) & np.column_stack([np.ones(len(worth), bool), gains > 0]))
    return origin, outlays[origin, count], worths[origin, count], count


def _order(gains: Floats, prices: Floats) -> Ints:
    return np.argsort(-gains / np.maximum(prices, NOISE), axis=1, kind="stable")


def _ranks(gains: Floats, prices: Floats) -> Ints:
    return np.argsort(_order(gains, prices), axis=1)
