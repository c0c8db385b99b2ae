"""Choose the set of upgrades that does most within a budget. They interact, so each set is evaluated whole."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from relialib.cost import DamageFunction
from relialib.cost.investment import capital_recovery, worth
from relialib.display import Displayed
from relialib.errors import listing, quote, require, require_choice, suggestion
from relialib.feeder import Network, evaluate_fuzzy
from relialib.feeder.arrays import Flags
from relialib.feeder.circuits import Circuits, Tariff
from relialib.feeder.plausibility import require_possible
from relialib.feeder.variants import apply_changes, evaluate_steps
from relialib.planning.candidates import Candidate
from relialib.planning.optimiser.choosing import Aim, Choice, Chooser
from relialib.planning.optimiser.ordering import Ordering
from relialib.planning.optimiser.parts import COST, MINUTES, Weights
from relialib.planning.optimiser.system import of_network, priced_actions

_AMOUNT = {"cost": COST, "saidi": MINUTES}
_SAVING = {"cost": "cost_saved_per_yr", "saidi": "saidi_saved_min"}
_DISCOUNT_RATE = 0.08
_LIFE_YR = 25.0
PROVED = 1e-6  # a smaller gap is the solver's rounding


@dataclass(frozen=True)
class UpgradePlan(Displayed):
    steps: pd.DataFrame  # in order of investment; each saving is on top of the steps before it
    before: "pd.Series[float]"
    after: "pd.Series[float]"
    objective: str
    exhaustive: bool  # whether it is proved that no affordable set does better
    yearly_cost: float  # the running cost, and the capital spread over its life
    chosen: tuple[Candidate, ...] = field(repr=False)
    original: Network = field(repr=False)
    gap: float = np.nan  # the most that any set could gain beyond it, as a share of that gain; NaN if not proved

    @cached_property
    def network(self) -> Network:
        return apply_changes(self.original, [candidate.change for candidate in self.chosen])

    @property
    def touched(self) -> list[str]:
        """The names of the devices, ties and sections that are new or changed."""
        return touched_by(self.chosen, self.original)

    def saidi_saving(self, **fuzzy: Any) -> tuple[float, float]:
        """The minutes saved if every rate and time is at the low end of its range, and if at the high end."""
        before = evaluate_fuzzy(self.original, levels=2, **fuzzy).system["saidi_min"]
        after = evaluate_fuzzy(self.network, levels=2, **fuzzy).system["saidi_min"]
        low, high = sorted(np.subtract(before.support, after.support))
        return float(low), float(high)


def choose_upgrades(
    network: Network,
    candidates: Sequence[Candidate],
    budget: float,
    objective: str = "saidi",
    *,
    damage_functions: Mapping[str, DamageFunction] | None = None,
    discount_rate: float = _DISCOUNT_RATE,
    life_yr: float = _LIFE_YR,
    method: str = "auto",
    executor: Executor | None = None,
) -> UpgradePlan:
    """The set within the budget that most lowers `saidi` or `cost`, whether or not each step pays.

    Each circuit's best sets are found, and one is picked for each. `auto` tries all of a circuit's sets where that is
    quick; `search` does so only where they are very few. An `executor` shares out the circuits.
    """
    search = UpgradeSearch(network, candidates, budget, objective, damage_functions, method=method, executor=executor)
    return search.plan(search.improve([]), discount_rate, life_yr)


class UpgradeSearch:
    """The steps of `choose_upgrades`. A set of upgrades is a list of their names, which may be edited between steps.

    Gains are in `saidi_saved_min` or `cost_saved_per_yr`, by the objective. A second candidate with the same name is
    called "<name> (2)".
    """

    def __init__(
        self,
        network: Network,
        candidates: Sequence[Candidate],
        budget: float,
        objective: str = "saidi",
        damage_functions: Mapping[str, DamageFunction] | None = None,
        *,
        method: str = "auto",
        executor: Executor | None = None,
    ) -> None:
        require_choice(objective, "upgrade_objective", _AMOUNT)
        require_choice(method, "method", ("auto", "search"))
        require(np.isfinite(budget) and budget >= 0, "upgrade_budget", "must be zero or more.")
        require(objective == "saidi" or damage_functions, "upgrade_objective", "cost needs damage functions.")
        require_possible(network)
        self.network = network
        self.candidates = tuple(candidates)
        self.budget = budget
        self.objective = objective
        self.damage_functions = damage_functions
        self._names = distinct(candidate.name for candidate in self.candidates)
        changes = [candidate.change for candidate in self.candidates]
        self._capital = capital = np.array([candidate.cost for candidate in self.candidates], float)
        actions = priced_actions(changes, [each.position for each in self.candidates], capital, 0 * capital, capital)
        tariff = Tariff.by_sector(network, damage_functions if objective == "cost" else None)
        self._system = of_network(Circuits(network, changes, tariff), actions)
        self._chooser = Chooser(self._system, executor, try_all=method == "auto")
        nothing = self._system.nothing
        self._aim = Aim(Weights.on(_AMOUNT[objective]), 0.0, nothing, ~nothing)
        self._unit = 1.0 if objective == "cost" else network.load_points["customers"].sum()

    def __repr__(self) -> str:
        return f"UpgradeSearch({len(self.candidates):,} candidates, budget {self.budget:,.0f}, {self.objective})"

    def alone(self) -> pd.DataFrame:
        """Each candidate tried on its own, affordable or not, with the most saved for a million of capital first."""
        columns = {
            "kind": [candidate.kind for candidate in self.candidates],
            "feeder": [feeders_of(candidate) for candidate in self.candidates],
            "capital": self._capital,
            _SAVING[self.objective]: self._ordering(self._system.nothing).alone() / self._unit,
        }
        table = pd.DataFrame(columns, pd.Index(self._names, name="upgrade"))
        table["saved_per_million"] = 1e6 * table[_SAVING[self.objective]] / table["capital"]
        # Rounding keeps equally good candidates in their given order.
        return table.sort_values("saved_per_million", ascending=False, kind="stable", key=lambda x: x.astype("float32"))

    def fill(self) -> list[str]:
        """A first set: the candidates in the order of `alone`, while they gain anything and fit."""
        chosen, taken, left = [], set(), self.budget
        for name, capital, saving in self.alone()[["capital", _SAVING[self.objective]]].itertuples():
            position = self.candidates[self._index_of[name]].position
            if saving > 0 and capital <= left and position not in taken:
                chosen.append(name)
                taken.add(position)
                left -= capital
        return self._named(self._chosen(chosen))

    def improve(self, first: Iterable[str]) -> list[str]:
        """The best set found, which is at least as good as `first`."""
        start = self._affordable(first)
        return self._named(start if self._gain(start) > self._best.worth * (1 + PROVED) else self._best.chosen)

    def table(self, sets: Mapping[str, Iterable[str]]) -> pd.DataFrame:
        """The number of upgrades, the capital and the gain of each labelled set, affordable or not."""
        chosen = [self._chosen(names) for names in sets.values()]
        columns = {
            "upgrades": [int(each.sum()) for each in chosen],
            "capital": [self._capital @ each for each in chosen],
            _SAVING[self.objective]: [self._gain(each) / self._unit for each in chosen],
        }
        return pd.DataFrame(columns, pd.Index(list(sets), name="set"))

    def plan(
        self, names: Iterable[str], discount_rate: float = _DISCOUNT_RATE, life_yr: float = _LIFE_YR
    ) -> UpgradePlan:
        """An affordable set in order of investment, with what each step adds and, given damage functions, its worth."""
        selected = self._affordable(names)
        ordering = self._ordering(selected)
        order = ordering.in_order()
        chosen = tuple(self.candidates[index] for index in order)
        stages = evaluate_steps(self.network, [candidate.change for candidate in chosen], self.damage_functions)
        bound = self._best.bound
        gap = max(1 - self._gain(selected) / bound, 0.0) if bound > 0 else 0 * bound
        saved = -stages.diff().iloc[1:]
        capital = np.array([candidate.cost for candidate in chosen])
        running = np.array([candidate.cost_per_yr for candidate in chosen])
        lives = np.nan_to_num([candidate.life_yr for candidate in chosen], nan=life_yr)
        columns = {
            "upgrade": [candidate.name for candidate in chosen],
            "feeder": [feeders_of(candidate) for candidate in chosen],
            "capital": capital,
            "total_capital": capital.cumsum(),
            "saidi_saved_min": saved["saidi_min"],
        }
        if self.damage_functions:
            columns["cost_saved_per_yr"] = saved["ecost_per_yr"]
            columns |= worth(capital, saved["ecost_per_yr"].to_numpy() - running, discount_rate, lives)
        needs = ordering.needs(order)
        columns["needs"] = ["; ".join(self.candidates[other].name for other in needs[index]) for index in order]
        return UpgradePlan(
            steps=pd.DataFrame(columns, saved.index).rename_axis("step"),
            before=stages.iloc[0],
            after=stages.iloc[-1],
            objective=self.objective,
            exhaustive=bool(gap <= 2 * PROVED),
            yearly_cost=float(capital @ capital_recovery(discount_rate, lives) + running.sum()),
            chosen=chosen,
            original=self.network,
            gap=float(gap),
        )

    @cached_property
    def _best(self) -> Choice:
        offer = self._chooser.offer(self._aim, self.budget, self._system.nothing)
        return self._chooser.over_years(self._aim, np.array([self.budget]), offer, 0.0)[0]

    @cached_property
    def _index_of(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self._names)}

    def _gain(self, chosen: Flags) -> float:
        return self._chooser.judged(self._aim, chosen, np.zeros(0)).worth

    def _ordering(self, chosen: Flags) -> Ordering:
        return Ordering(self._system, chosen, self._aim.weights.outages, np.ones(self._system.shares.shape[:2]))

    def _named(self, chosen: Flags) -> list[str]:
        return [self._names[index] for index in self._ordering(chosen).in_order()]

    def _chosen(self, names: Iterable[str]) -> Flags:
        wanted = [names] if isinstance(names, str) else list(names)
        if unknown := [str(name) for name in wanted if name not in self._index_of]:
            hint = suggestion(unknown[0], self._names)
            require(False, "upgrades", f"there is no candidate {listing(map(quote, unknown))}.{hint}")
        chosen = self._system.nothing
        chosen[[self._index_of[name] for name in wanted]] = True
        rivals = [quote(self._names[index]) for index in self._system.actions.rivals(chosen)]
        require(not rivals, "upgrades", f"{listing(rivals)} compete for a position. Keep one for each.")
        return chosen

    def _affordable(self, names: Iterable[str]) -> Flags:
        chosen = self._chosen(names)
        capital = self._capital @ chosen
        excess = f"they cost {capital:,.0f}, and the budget is {self.budget:,.0f}."
        require(capital <= self.budget * (1 + 1e-9), "upgrades", excess)
        return chosen


def touched_by(candidates: Iterable[Candidate], network: Network) -> list[str]:
    """For each candidate, the name of the device, tie or section that it adds to the network or changes."""
    existing = {
        "rates": network.sections["section"],
        "device_time": network.devices["device"],
        "tie_time": network.ties["tie"],
    }
    changes = (each.change for each in candidates)
    return [existing[each.kind].iat[each.target] if each.kind in existing else each.name for each in changes]


def feeders_of(candidate: Candidate) -> str:
    return ", ".join(sorted(filter(None, candidate.feeders)))


def distinct(names: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    found = []
    for name in names:
        seen[name] += 1
        found.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return found
