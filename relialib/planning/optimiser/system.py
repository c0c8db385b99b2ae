"""A whole system as parts and actions, whether from a network, a log, or both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.feeder.changes import Change
from relialib.feeder.circuits import Circuit, Circuits
from relialib.planning.optimiser.parts import NORMAL, Actions, Part, learn
from relialib.planning.optimiser.splits import Splits

_MOST_TOGETHER = 24  # devices and ties to choose among, above which the feeders of one circuit are searched apart


class Measures(NamedTuple):
    feeder: Ints
    effects: Floats  # by measure and cause, the share of the outages that it removes


class State(NamedTuple):
    """The outages under a set of actions, at today's maintenance."""

    faults: Floats  # by feeder and cause
    planned: Floats

    def totals(self, upkeep: Floats) -> Floats:
        totals = np.einsum("fksa,fk->sa", self.faults, upkeep)
        totals[NORMAL] += self.planned
        return totals


@dataclass(frozen=True)
class System:
    """Actions are a network's changes, and then the measures. `exact` parts add up to the system."""

    actions: Actions
    parts: list[Part]  # for the search: the same, but that large ones are cut into feeders
    exact: list[Part]
    shares: Floats  # by feeder and cause, its part of the feeder's outages
    measures: Measures
    splits: Splits

    @property
    def nothing(self) -> Flags:
        return np.zeros(len(self.actions.capital), bool)

    def state(self, chosen: Flags) -> State:
        sets = [(part, chosen[part.numbers][None]) for part in self.exact]
        learn(sets)
        faults, planned = np.zeros(self.shares.shape), np.zeros(3)
        for part, made in sets:
            of_faults, of_work = part.exposure(made)
            faults[part.feeders] += of_faults[0]
            planned += of_work[0]
        return State(faults, planned)


def priced_actions(
    changes: Sequence[Change], positions: Sequence[object], capital: Floats, running: Floats, yearly: Floats
) -> Actions:
    """The changes, and after them as many measures as there are more prices."""
    kinds = np.array([change.kind for change in changes] + ["measure"] * (len(capital) - len(changes)), object)
    position = pd.factorize(pd.Series(list(positions), dtype=object))[0]
    return Actions(
        capital=capital,
        running=running,
        yearly=yearly,
        position=np.append(position, np.arange(len(changes), len(capital))),
        is_cut=kinds == "rates",
        is_tie=np.isin(kinds, ("tie", "tie_time")),
        is_switch=np.isin(kinds, ("disconnector", "recloser", "fuse", "device_time")),
        is_shared=np.zeros(len(capital), bool),
    )


def of_network(
    circuits: Circuits,
    actions: Actions,
    shares: Floats | None = None,
    measures: Measures | None = None,
    splits: Splits | None = None,
) -> System:
    """By default, all faults are of one cause and on normal days, with no measures and no maintenance."""
    count = len(circuits.feeders)
    shares = np.tile([[1.0], [0.0]], (count, 1, 1, 3)) if shares is None else shares
    exact, searched = [], []
    for zones in circuits.whole():
        exact.append(circuit := circuits.circuit(zones))
        pieces = circuits.by_feeder(zones) if (~actions.is_cut[circuit.changes]).sum() > _MOST_TOGETHER else []
        searched += [circuits.circuit(piece) for piece in pieces] if len(pieces) > 1 else [circuit]
    # A circuit in which nothing can fail, such as two outside supplies and a tie, has nothing to gain.
    exact, searched = ([each for each in found if len(each.groups["zone"])] for found in (exact, searched))
    measures = measures or Measures(np.zeros(0, np.int64), np.zeros((0, *shares.shape[1:])))
    return _system(exact, searched, actions, shares, measures, splits or Splits.none(count, shares.shape[1]))


def of_places(totals: Floats, actions: Actions, shares: Floats, measures: Measures, splits: Splits) -> System:
    """From each place's cost, minutes and interruptions."""
    places = [(place, amounts) for place, amounts in enumerate(totals)]
    return _system(places, places, actions, shares, measures, splits)


Base = Circuit | tuple[int, Floats]


def _system(
    exact: Sequence[Base],
    searched: Sequence[Base],
    actions: Actions,
    shares: Floats,
    measures: Measures,
    splits: Splits,
) -> System:
    first_measure = len(actions.capital) - len(measures.feeder)
    on_feeder = pd.Series(measures.feeder).groupby(measures.feeder).indices

    def contents(base: Base) -> tuple[Ints, Ints, Ints]:
        """Its actions, its feeders, and its measures."""
        feeders = np.unique(base.groups["feeder"]) if isinstance(base, Circuit) else np.array(base[:1])
        own = np.sort(np.array([row for feeder in feeders.tolist() for row in on_feeder.get(feeder, ())], np.int64))
        changes = base.changes if isinstance(base, Circuit) else own[:0]
        return np.append(changes, first_measure + own), feeders, own

    held = {id(base): contents(base) for base in (*exact, *searched)}
    uses = np.concatenate([np.zeros(0, np.int64), *(held[id(base)][0] for base in searched)])
    actions = replace(actions, is_shared=np.bincount(uses, minlength=len(actions.capital)) > 1)

    parts: dict[int, Part] = {}
    for base in (*exact, *searched):
        if id(base) not in parts:
            numbers, feeders, own = held[id(base)]
            effects = np.zeros((len(own), len(feeders), *shares.shape[1:]))
            effects[np.arange(len(own)), np.searchsorted(feeders, measures.feeder[own])] = measures.effects[own]
            source = base if isinstance(base, Circuit) else base[1]
            parts[id(base)] = Part(source, numbers, actions.where(numbers), feeders, shares[feeders], effects)
    found = ([parts[id(base)] for base in bases] for bases in (searched, exact))
    return System(actions, next(found), next(found), shares, measures, splits)
