"""Global-best particle swarm optimisation with falling inertia."""

from dataclasses import dataclass

import numpy as np

from relialib.errors import require
from relialib.maintenance.exact import fill
from relialib.maintenance.feeders import Floats, Model

_PUBLISHED_ROWS = 37
_MOST_ITERATIONS = 9_000
_NEWTON_STEPS = 8


@dataclass(frozen=True)
class SwarmSettings:
    """The defaults are those of Phoothong (2008).

    With `turbulence`, each move also pushes one of a particle's budgets at random. The size of the push is spread over
    three orders of magnitude, up to about so many times the mean budget above the minimums.
    """

    particles: int = 300
    iterations: int = 150
    c1: float = 1.8
    c2: float = 1.0
    inertia_start: float = 0.7
    inertia_end: float = 0.4
    turbulence: float = 0.0

    def __post_init__(self) -> None:
        require(self.particles >= 2 and self.iterations >= 1, "swarm", "needs two particles and one iteration.")
        require(0 <= self.turbulence < np.inf, "swarm", "turbulence must be zero or more.")

    @classmethod
    def for_size(cls, rows: int) -> "SwarmSettings":
        """The published settings up to the published case's 37 budgets, and settings that scale beyond it.

        In many dimensions a swarm closes on its leader long before each budget is right. Turbulence keeps it moving,
        and a few particles with many iterations pass each gain on soonest.
        """
        if rows <= _PUBLISHED_ROWS:
            return cls()
        return cls(particles=20, iterations=min(max(6 * rows, 1_000), _MOST_ITERATIONS), turbulence=3.0)


def _nearest(positions: Floats, model: Model, budget: float) -> Floats:
    """The nearest allocations that spend the budget. With no upper bound in reach, one sort finds each one's cut."""
    spare = budget - model.low.sum()
    size = len(model.low)
    if (model.high - model.low < spare).any():
        return _by_newton(positions, model, budget, _NEWTON_STEPS * (size > _PUBLISHED_ROWS))
    above = positions - model.low
    cut = ((np.sort(above)[:, ::-1].cumsum(axis=1) - spare) / np.arange(1, size + 1)).max(axis=1, keepdims=True)
    return np.maximum(above - cut, 0.0) + model.low


def _by_newton(positions: Floats, model: Model, budget: float, steps: int) -> Floats:
    """A long row is seldom far from the budget, so a few steps find its cut sooner than sorting its bounds would."""
    nearest, left = np.empty_like(positions), np.arange(len(positions))
    shifted = positions
    for _ in range(steps):
        within = np.minimum(np.maximum(shifted, model.low), model.high)
        over = within.sum(axis=1) - budget
        if (found := np.abs(over) <= 1e-13 * budget).any():
            nearest[left[found]] = within[found]
            left, shifted, within, over = left[~found], shifted[~found], within[~found], over[~found]
        if not len(left):
            return nearest
        shifted = shifted - (over / np.maximum(np.count_nonzero(within == shifted, axis=1), 1))[:, None]
    nearest[left] = fill(positions[left], np.ones(len(model.low)), model.low, model.high, budget)
    return nearest


def search(model: Model, weights: Floats, budget: float, settings: SwarmSettings, seed: int) -> tuple[Floats, Floats]:
    """The best budgets found, and the best value after each iteration.

    After each move a particle goes to the nearest allocation that spends the budget within the bounds.
    """
    rng = np.random.default_rng(seed)
    shape = settings.particles, len(weights)
    start = rng.random(shape)
    position = _nearest(budget * start / start.sum(axis=1, keepdims=True), model, budget)
    velocity = np.zeros(shape)
    best = position.copy()
    best_value = model.rates(position) @ weights
    history = [best_value.min()]
    largest_push = settings.turbulence * (budget - model.low.sum()) / len(weights)
    for inertia in np.linspace(settings.inertia_start, settings.inertia_end, settings.iterations + 1)[1:]:
        own, shared = rng.random((2, *shape))
        leader = best[best_value.argmin()]
        velocity = (
            inertia * velocity + settings.c1 * own * (best - position) + settings.c2 * shared * (leader - position)
        )
        if largest_push > 0:
            pushed = rng.integers(len(weights), size=settings.particles)
            size = largest_push * 10 ** rng.uniform(-3, 0, settings.particles)
            velocity[np.arange(settings.particles), pushed] += rng.normal(0, size)
        position = _nearest(position + velocity, model, budget)
        value = model.rates(position) @ weights
        better = value < best_value
        best[better], best_value[better] = position[better], value[better]
        history.append(best_value.min())
    return best[best_value.argmin()], np.array(history)
