"""The best split of maintenance money, given what each feeder's faults of each cause are worth."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression

from relialib.feeder.arrays import Floats, Ints, expand, starts_of, sums_by

_STEPS = 20  # on each side of today's budget
_AT_ONCE = 20_000


@dataclass(frozen=True)
class Splits:
    """Budget lines. `change(spending)` gives the relative change in the faults of each effect of each line."""

    current: Floats
    least: Floats
    most: Floats
    feeder: Ints  # by line
    effect_line: Ints
    effect_causes: Floats  # by effect and cause, 1 where it acts
    change: Callable[[Floats], Floats]
    feeders: int

    @classmethod
    def none(cls, feeders: int, causes: int) -> "Splits":
        no_money, no_lines = np.zeros(0), np.zeros(0, np.int64)
        return cls(no_money, no_money, no_money, no_lines, no_lines, np.zeros((0, causes)), np.asarray, feeders)

    def by_line(self, changes: Floats) -> Floats:
        """From [..., effects], the change by [..., line, cause]."""
        causes = self.effect_causes.shape[1]
        effect, cause = np.nonzero(self.effect_causes)
        shape = len(self.effect_line), len(self.current) * causes
        spread = sparse.csr_array((np.ones(len(effect)), (effect, self.effect_line[effect] * causes + cause)), shape)
        return (np.atleast_2d(changes) @ spread).reshape(*changes.shape[:-1], len(self.current), causes)

    def factors(self, spending: Floats) -> Floats:
        """By feeder and cause, the factor on today's faults."""
        factors = np.ones((self.feeders, self.effect_causes.shape[1]))
        np.add.at(factors, self.feeder, self.by_line(self.change(spending)))
        return factors

    @cached_property
    def _levels(self) -> Floats:
        middle = np.clip(self.current, self.least, self.most)
        return np.vstack(
            [np.linspace(self.least, middle, _STEPS + 1), np.linspace(middle, self.most, _STEPS + 1)[1:]]
        ).T

    @cached_property
    def _response(self) -> Floats:
        """By line, cause and level."""
        return self.by_line(self.change(self._levels.T)).transpose(1, 2, 0)

    def best(self, worth: Floats, pot: float, money: float) -> tuple[Floats, float]:
        """The spending by line, and what one more unit would return. `worth` is by feeder and cause.

        Money goes to the best returns. None is added where it returns less than `money`, and none is taken from
        today's spending but to keep within the pot, or to fund a better return.
        """
        losses = np.einsum("lk,lkm->lm", worth[self.feeder], self._response)
        widths = np.diff(self._levels)
        returns = _hull_slopes(self._levels, -losses)
        is_raise = np.arange(2 * _STEPS) >= _STEPS
        noise = 1e-9 * np.abs(returns).max(initial=0.0)
        widths = widths * (~is_raise | (returns > money + noise))
        order = np.argsort(-(returns - noise * is_raise).ravel(), kind="stable")
        spare = max(pot - self.least.sum(), 0.0) - (np.cumsum(widths.ravel()[order]) - widths.ravel()[order])
        funded = np.clip(spare, 0.0, widths.ravel()[order])
        unfunded = order[funded < widths.ravel()[order] * (1 - 1e-9)]
        spending = self.least + sums_by(order // (2 * _STEPS), funded, len(self.least))
        spending = np.where(np.isclose(spending, self.current, 1e-9, 0.0), self.current, spending)
        return spending, float(max(returns.ravel()[unfunded[0]], 0.0)) if len(unfunded) else 0.0

    def adjusted(self, feeder: Ints, worth: Floats, spending: Floats, price: float, money: float) -> Floats:
        """For rows of a feeder and its `worth` by cause: what is gained by resetting its lines, at that price."""
        by_feeder = np.argsort(self.feeder, kind="stable")
        first = starts_of(self.feeder, self.feeders)
        row, line = expand(first[feeder], first[feeder + 1])
        line = by_feeder[line]

        def charge(amounts: Floats) -> Floats:
            return np.where(amounts > 0, max(price, money), price) * amounts

        charges = charge(self._levels - self.current[:, None]) - charge(spending - self.current)[:, None]
        moves = self._response - self.by_line(self.change(spending))[:, :, None]
        gains = np.zeros(len(row))
        for start in range(0, len(row), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            losses = np.einsum("pk,pkm->pm", worth[row[some]], moves[line[some]]) + charges[line[some]]
            gains[some] = -losses.min(axis=1, initial=0.0)
        return sums_by(row, gains, len(feeder))


def _hull_slopes(x: Floats, y: Floats) -> Floats:
    """By row, the slope of each step of the least concave curve above the points. A step of no width has its own."""
    widths = np.diff(x)
    slopes = np.diff(y) / np.where(widths > 0, widths, 1.0)
    slopes = np.where(widths > 0, slopes, np.where(np.arange(2 * _STEPS) < _STEPS, slopes.max(axis=1)[:, None], 0.0))
    for row in np.flatnonzero((np.diff(slopes) > 1e-9 * np.abs(slopes).max(axis=1)[:, None]).any(axis=1)):
        real = widths[row] > 0
        slopes[row, real] = isotonic_regression(slopes[row, real], weights=widths[row, real], increasing=False).x
    return slopes
