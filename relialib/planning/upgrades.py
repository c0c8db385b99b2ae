"""Choose the set of upgrades that does most within a budget. They interact, so each set is evaluated whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relialib.cost import DamageFunction
from relialib.cost.investment import capital_recovery, worth
from relialib.errors import require, require_choice
from relialib.feeder import Network, evaluate_fuzzy
from relialib.feeder.variants import apply_changes, evaluate_variants
from relialib.planning.candidates import Candidate

Chosen = frozenset[int]
_QUANTITY = {"cost": "ecost_per_yr", "saidi": "saidi_min"}
_MOST_SETS = 2_048


@dataclass(frozen=True)
class UpgradePlan:
    steps: pd.DataFrame  # in order of investment; each saving is on top of the steps before it
    before: "pd.Series[float]"
    after: "pd.Series[float]"
    objective: str
    exhaustive: bool  # whether every affordable set was tried
    yearly_cost: float  # the capital, spread over its life
    chosen: tuple[Candidate, ...] = field(repr=False)
    original: Network = field(repr=False)

    @cached_property
    def network(self) -> Network:
        return apply_changes(self.original, [candidate.change for candidate in self.chosen])

    @property
    def touched(self) -> list[str]:
        """The names of the devices, ties and sections that are new or changed."""
        frames, tables = self.original._frames, {"rates": "sections", "device_time": "devices", "tie_time": "ties"}
        return [
            frames[tables[c.change.kind]].iat[c.change.target, 0] if c.change.kind in tables else c.name
            for c in self.chosen
        ]

    def saidi_saving(self, **fuzzy: Any) -> tuple[float, float]:
        """The minutes saved if every rate and time is at the low end of its range, and if at the high end."""
        before, after = (
            evaluate_fuzzy(n, levels=2, **fuzzy).system["saidi_min"].support for n in (self.original, self.network)
        )
        low, high = sorted(np.subtract(before, after))
        return float(low), float(high)


def choose_upgrades(
    network: Network,
    candidates: Sequence[Candidate],
    budget: float,
    objective: str = "saidi",
    *,
    damage_functions: Mapping[str, DamageFunction] | None = None,
    discount_rate: float = 0.08,
    life_yr: float = 25.0,
    method: str = "auto",
) -> UpgradePlan:
    """Minimise `saidi` or `cost`. `auto` tries every affordable set if there are at most 2,048, and otherwise searches.

    The search adds whichever upgrade, or tie and switch together, gains most for its cost; then it takes each one out
    in turn, or forces a large one in, and refills, for as long as that helps.
    """
    require_choice(objective, "upgrade_objective", _QUANTITY)
    require_choice(method, "method", ("auto", "search"))
    require(np.isfinite(budget) and budget >= 0, "upgrade_budget", "must be zero or more.")
    require(objective == "saidi" or damage_functions, "upgrade_objective", "cost needs damage functions.")
    search = _Search(
        network, candidates, budget, _QUANTITY[objective], damage_functions if objective == "cost" else None
    )
    sets = search.affordable_sets() if method == "auto" else None
    best = search.improve() if sets is None else search.best_of(sets)
    chosen = tuple(candidates[index] for index in search.in_order(best))
    stages = evaluate_variants(
        network, [[c.change for c in chosen[:count]] for count in range(len(chosen) + 1)], damage_functions
    )
    capital, saved = np.array([candidate.cost for candidate in chosen]), -stages.diff().iloc[1:]
    columns = {
        "upgrade": [candidate.name for candidate in chosen],
        "feeder": [", ".join(sorted(filter(None, candidate.feeders))) for candidate in chosen],
        "capital": capital,
        "total_capital": capital.cumsum(),
        "saidi_saved_min": saved["saidi_min"],
    }
    if damage_functions:
        columns |= {
            "cost_saved_per_yr": saved["ecost_per_yr"],
            **worth(capital, saved["ecost_per_yr"].to_numpy(), discount_rate, life_yr),
        }
    yearly_cost = float(capital.sum() * capital_recovery(discount_rate, life_yr))
    steps = pd.DataFrame(columns, saved.index).rename_axis("step")
    return UpgradePlan(
        steps, stages.iloc[0], stages.iloc[-1], objective, sets is not None, yearly_cost, chosen, network
    )


class _Search:
    def __init__(
        self,
        network: Network,
        candidates: Sequence[Candidate],
        budget: float,
        quantity: str,
        functions: Mapping[str, DamageFunction] | None,
    ) -> None:
        self.network, self.candidates, self.budget, self.quantity, self.functions = (
            network,
            candidates,
            budget * (1 + 1e-12),
            quantity,
            functions,
        )
        self.known: dict[Chosen, float] = {}
        self.noise = 1e-10 * self.values([frozenset()])[0]
        self.position = [candidate.position for candidate in candidates]

    def values(self, sets: Sequence[Chosen]) -> list[float]:
        if new := [chosen for chosen in dict.fromkeys(sets) if chosen not in self.known]:
            variants = [[self.candidates[index].change for index in sorted(chosen)] for chosen in new]
            self.known |= dict(
                zip(new, evaluate_variants(self.network, variants, self.functions)[self.quantity], strict=True)
            )
        return [self.known[chosen] for chosen in sets]

    def cost(self, chosen: Iterable[int]) -> float:
        return sum(self.candidates[index].cost for index in chosen)

    def allowed(self, chosen: Chosen) -> bool:
        return self.cost(chosen) <= self.budget and len({self.position[index] for index in chosen}) == len(chosen)

    def affordable_sets(self) -> list[Chosen] | None:
        sets = [frozenset[int]()]
        for index in range(len(self.candidates)):
            sets += [more for chosen in sets if self.allowed(more := chosen | {index})]
            if len(sets) > _MOST_SETS:
                return None
        return sets

    def best_of(self, sets: Sequence[Chosen]) -> Chosen:
        """The cheapest of those that do best."""
        values = self.values(sets)
        least = min(values) + self.noise
        return min((chosen for chosen, value in zip(sets, values, strict=True) if value <= least), key=self.cost)

    @cached_property
    def moves(self) -> dict[frozenset[str], list[Chosen]]:
        """By the feeders that they touch. A tie may be worth nothing without a switch, so such pairs are moves too."""
        moves: dict[frozenset[str], list[Chosen]] = {}
        for index, one in enumerate(self.candidates):
            partners = [
                other
                for other, two in enumerate(self.candidates if one.change.kind in ("tie", "tie_time") else ())
                if two.change.kind in ("disconnector", "recloser", "device_time") and two.feeders <= one.feeders
            ]
            moves.setdefault(one.feeders, []).extend(frozenset({index, other}) for other in (index, *partners))
        return moves

    def gains(self, chosen: Chosen, among: Chosen | None = None, barred: Chosen = frozenset()) -> dict[Chosen, float]:
        """What each possible move would gain.

        Upgrades on other feeders are left out of its trial, so that it is reused.
        """
        left, taken, trials = self.budget - self.cost(chosen), {self.position[index] for index in chosen}, []
        for feeders, moves in self.moves.items():
            near = frozenset(index for index in chosen if self.candidates[index].feeders & feeders)
            open_moves = (m for m in moves if (among is None or m <= among) and not m & barred and self.cost(m) <= left)
            trials += [(move, near) for move in open_moves if not any(self.position[index] in taken for index in move)]
        self.values([*(near for _, near in trials), *(near | move for move, near in trials)])
        return {move: self.known[near] - self.known[near | move] for move, near in trials}

    def fill(self, chosen: Chosen, barred: Chosen = frozenset()) -> Chosen:
        while gains := {move: gain for move, gain in self.gains(chosen, barred=barred).items() if gain > self.noise}:
            chosen |= max(gains, key=lambda move: round(gains[move] / self.noise) / self.cost(move))
        return chosen

    def improve(self) -> Chosen:
        nothing: Chosen = frozenset()
        first = self.gains(nothing)
        largest = sorted(first, key=lambda move: -round(first[move] / (self.noise or 1)))[:3]
        best = self.best_of([self.fill(start) for start in (nothing, *largest)])
        while True:
            without = [best - {index} for index in sorted(best)]
            better = self.best_of([best, *without, *(self.fill(rest, best - rest) for rest in without)])
            if better == best:
                return best
            best = better

    def in_order(self, chosen: Chosen) -> list[int]:
        order: list[int] = []
        while gains := self.gains(frozenset(order), among=chosen):
            move = max(gains, key=lambda move: round(gains[move] / (self.noise or 1)) / self.cost(move))
            order += sorted(move, key=lambda index: -round(gains[frozenset({index})] / (self.noise or 1)))
        return order
