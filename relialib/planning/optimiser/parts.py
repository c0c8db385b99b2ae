"""A part of a system that can be studied alone, and what any set of its actions does to it.

Outages are counted in a 2 by 3 array: on normal days and on storm days; their cost, minutes and interruptions.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from relialib.feeder.arrays import Flags, Floats, Ints
from relialib.feeder.circuits import Circuit
from relialib.feeder.model import PLANNED
from relialib.feeder.trials import outages

COST, MINUTES, INTERRUPTIONS = range(3)
NORMAL, STORM = range(2)
_LARGE = 600  # zones
_ZONES_AT_ONCE = 400_000


class Weights(NamedTuple):
    """What a set of actions is worth: these times the outages that it removes, less `money` times its yearly cost."""

    outages: Floats
    money: float

    @classmethod
    def on(cls, amount: int, money: float = 0.0) -> "Weights":
        return cls(np.tile(np.eye(3)[amount], (2, 1)), money)


@dataclass(frozen=True)
class Actions:
    """What there is to buy. Those of one `position` exclude each other."""

    capital: Floats
    running: Floats  # money a year
    yearly: Floats  # the running cost, and the capital spread over its life
    position: Ints
    is_cut: Flags  # it only lowers one line's faults, so that its gain adds to that of others like it
    is_tie: Flags
    is_switch: Flags
    is_shared: Flags  # it acts on more than one part

    @property
    def outlay(self) -> Floats:
        """What it takes from the budget of the year in which it is bought."""
        return self.capital + self.running

    def rivals(self, chosen: Flags) -> list[int]:
        """Those of a set that share their position with another."""
        uses = np.bincount(self.position[chosen], minlength=len(chosen))
        return np.flatnonzero(chosen & (uses[self.position] > 1)).tolist()

    def where(self, rows: Any) -> "Actions":
        return Actions(*(getattr(self, field.name)[rows] for field in fields(self)))


class Part:
    """A circuit, or a place with no network. Unless it `is_large`, it keeps every variant that has been run.

    A set of its actions is a row of flags: first the circuit's changes, then its measures. A measure removes the
    share `effects[measure, feeder, cause]` of the outages of faults, which `shares[feeder, cause]` splits by cause.
    """

    def __init__(
        self, base: Circuit | Floats, numbers: Ints, actions: Actions, feeders: Ints, shares: Floats, effects: Floats
    ) -> None:
        self.numbers = numbers  # of its actions, among all
        self.actions = actions
        self.feeders = feeders
        self.shares = shares
        self.effects = effects
        self.circuit = base if isinstance(base, Circuit) else None
        self.changes = len(numbers) - len(effects)
        self._rewires = np.flatnonzero(~actions.is_cut[: self.changes])
        self._row_of: dict[bytes, int] = {}
        if isinstance(base, Circuit):
            self._amounts = np.zeros((0, len(base.groups["zone"]), 3))
            feeder = np.searchsorted(feeders, base.groups["feeder"])
            self.slot = np.where(base.groups["kind"] == PLANNED, len(feeders), feeder)
            self.cuts: Any = base.cuts.toarray() if base.size < 100 else base.cuts
        else:
            self._amounts = base.reshape(1, 1, 3)
            self._row_of[keys_of(np.zeros((1, 0), bool))[0]] = 0
            self.slot = np.zeros(1, np.int64)
            self.cuts = np.zeros((0, 1))
        _, self._position, uses = np.unique(actions.position, return_inverse=True, return_counts=True)
        rivalled = uses[self._position] > 1
        self.adds_up = actions.is_cut & ~rivalled & ~actions.is_shared
        self.tried = np.zeros((0, len(numbers)), bool)  # sets of the other actions

    @property
    def size(self) -> int:
        return self.circuit.size if self.circuit else 1

    @property
    def is_large(self) -> bool:
        return self.size > _LARGE

    def at_positions_of(self, made: Flags) -> Flags:
        """A set's actions, and their rivals."""
        taken = np.zeros(len(made), bool)
        taken[self._position[made]] = True
        return taken[self._position]

    def unknown(self, made: Flags) -> Flags:
        """The variants of its circuit that those sets call for, and that have not been run."""
        first = {key: row for row, key in enumerate(keys_of(made[:, self._rewires])) if key not in self._row_of}
        return made[list(first.values()), : self.changes]

    def remember(self, made: Flags, amounts: Floats) -> None:
        keys = keys_of(made[:, self._rewires])
        self._row_of.update(zip(keys, range(len(self._amounts), len(self._amounts) + len(keys)), strict=True))
        self._amounts = np.concatenate([self._amounts, amounts])

    def uncut(self, made: Flags) -> Floats:
        """By set, group of failure modes and amount, before any rates are cut."""
        if self.circuit and self.is_large:
            return outages([(self.circuit, made[:, : self.changes])])[0]
        return self._amounts[[self._row_of[key] for key in keys_of(made[:, self._rewires])]]

    def left(self, made: Flags) -> Floats:
        """By set and group, the share of its faults that is left."""
        return 1 - made[:, : self.changes].astype(float) @ self.cuts

    def mix(self, made: Flags) -> Floats:
        """`shares` after each set's measures. Where there are none, one row stands for all the sets."""
        mix = self.shares[None]
        for taken, effect in zip(made[:, self.changes :].T, self.effects, strict=True):
            mix = mix * (1 - taken[:, None, None, None, None] * effect)
        return mix

    def exposure(self, made: Flags) -> tuple[Floats, Floats]:
        """By set: the outages of faults by feeder and cause, at today's maintenance; and those of planned work."""
        amounts = self.uncut(made) * self.left(made)[:, :, None]
        by_slot = np.eye(len(self.feeders) + 1)[:, self.slot] @ amounts
        return by_slot[:, :-1, None, None, :] * self.mix(made), by_slot[:, -1]

    def burden(self, made: Flags, weights: Floats, upkeep: Floats) -> Floats:
        """By set and group, its weighted outages before any rates are cut. `upkeep` is by feeder of the system."""
        faults = np.einsum("vfksa,fk,sa->vfa", self.mix(made), upkeep[self.feeders], weights)
        by_slot = np.concatenate([faults, np.broadcast_to(weights[NORMAL], (len(faults), 1, 3))], axis=1)
        return np.einsum("vga,vga->vg", self.uncut(made), by_slot[:, self.slot])

    def values(self, made: Flags, weights: Floats, upkeep: Floats) -> Floats:
        """Each set's weighted outages."""
        step = max(_ZONES_AT_ONCE // self.size, 1)
        if len(made) > step:
            return np.concatenate(
                [self.values(made[at : at + step], weights, upkeep) for at in range(0, len(made), step)]
            )
        return (self.burden(made, weights, upkeep) * self.left(made)).sum(axis=1)

    def gains_of_cuts(self, burden: Floats, cuts: Ints) -> Floats:
        """By set and cut."""
        rows = self.cuts[cuts]
        return (rows @ burden.T).T if sparse.issparse(rows) else burden @ rows.T


def keys_of(made: Flags) -> list[bytes]:
    packed = np.packbits(made, axis=1) if made.shape[1] else np.zeros((len(made), 1), np.uint8)
    return np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel().tolist()


def learn(wanted: Sequence[tuple[Part, Flags]]) -> None:
    """Run the restoration rule, for all the parts at once, on whatever those sets need. A part may appear once."""
    wanted = [(part, sets) for part, sets in wanted if not part.is_large]
    new = [(part, part.circuit, made) for part, sets in wanted if part.circuit and len(made := part.unknown(sets))]
    for (part, _, made), amounts in zip(new, outages([(circuit, made) for _, circuit, made in new]), strict=True):
        part.remember(made, amounts)


def front(outlay: Floats, value: Floats, noise: float = 0.0, kind: Ints | None = None) -> Ints:
    """The points that no other of the same kind beats, by kind and then cheapest first."""
    kind = np.zeros(len(value), np.int64) if kind is None else kind
    _, rank = np.unique(np.round(value / noise) if noise else value, return_inverse=True)
    order = np.lexsort((-rank, outlay, kind))
    lifted = rank[order] + kind[order] * len(rank)
    return order[lifted > np.append(-1, np.maximum.accumulate(lifted)[:-1])]
