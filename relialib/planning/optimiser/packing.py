"""The year in which to buy each action of a set, when every year has its own money."""

import numpy as np
from scipy import sparse

from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.planning.optimiser.knapsack import Knapsack, solve
from relialib.planning.optimiser.parts import Actions, learn
from relialib.planning.optimiser.system import System


def gains_within(system: System, chosen: Flags, weights: Floats, upkeep: Floats) -> Floats:
    """By action, the weighted outages that the set would let back without it."""
    trials = []
    for part in system.parts:
        made = chosen[part.numbers]
        trials.append((part, np.vstack([made, made & ~np.eye(len(made), dtype=bool)[made]])))
    learn(trials)
    gains = np.zeros(len(chosen))
    for part, sets in trials:
        values = part.values(sets, weights, upkeep)
        gains[part.numbers[sets[0]]] += values[1:] - values[0]
    return gains


def packed(actions: Actions, value: Floats, budgets: Floats) -> Ints:
    """The years of most `value`, which is by action and year. One that is left out has the year after the last."""
    count, years = value.shape
    year, bought_in = np.arange(years)[:, None, None], np.arange(years + 1)
    usage = actions.capital[:, None] * (bought_in == year) + actions.running[:, None] * (bought_in <= year)
    columns = count * (years + 1)
    problem = Knapsack(
        group=np.repeat(np.arange(count), years + 1),
        value=np.column_stack([value, np.zeros(count)]).ravel(),
        usage=usage.reshape(years, columns),
        limits=budgets,
        soft=np.zeros(years, bool),
        links=sparse.csr_array((0, columns)),
        whole=np.ones(columns, bool),
    )
    return solve(problem).share.reshape(count, years + 1).argmax(axis=1)
