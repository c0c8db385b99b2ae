"""A choice written out as a plan: its rows in order, what each needs and saves, and how sure that is."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from relialib.display import Displayed
from relialib.feeder import Network
from relialib.feeder.arrays import Floats, Ints
from relialib.feeder.variants import apply_changes
from relialib.indices import ratio
from relialib.planning.benefits import ALL_HIGH, ALL_LOW, EXPECTED, FIRST_DRAW, Step, savings
from relialib.planning.candidates import Candidate
from relialib.planning.optimiser.choosing import Choice
from relialib.planning.optimiser.ordering import Ordering
from relialib.planning.optimiser.parts import COST, INTERRUPTIONS, MINUTES
from relialib.planning.options import Options
from relialib.planning.targets import Target
from relialib.planning.upgrades import distinct

MAINTENANCE = "maintenance"
_AMOUNTS = {"saidi_saved_min": MINUTES, "cost_saved_per_yr": COST, "saifi_saved": INTERRUPTIONS}
_LEADING = ["year", "action", "feeder", "capital", "cost_per_yr", "saidi_saved_min", "cost_saved_per_yr", "needs"]


@dataclass(frozen=True)
class SpendingPlan(Displayed):
    """Each row of `actions` saves on top of those above it, so the columns add up. Without prices, costs are NaN.

    actions   `cost_per_yr` is the running cost, or the change in maintenance. `yearly_cost` adds the capital, spread
              over its life. A row that pays only with a later one shares that one's `chance_pays`.
    benefit   the whole plan's savings and `net_per_yr`: `expected`, their interval from `low` to `high`, and their
              values with everything uncertain at one end of its range together, `all_low` and `all_high`
    targets   the chance of a year within each, `before` and `after`, and the chance `asked` for, if any
    gap       the most that any choice of actions could add to the plan's net gain, with all its money at once and its
              maintenance, as a share of that best gain. NaN where no bound is proved.
    """

    actions: pd.DataFrame
    years: pd.DataFrame
    before: "pd.Series[float]"
    after: "pd.Series[float]"
    benefit: pd.DataFrame
    chance_pays: float
    targets: pd.DataFrame
    objective: str
    gap: float
    maintenance: pd.DataFrame  # each line's current_budget and budget
    forced: tuple[str, ...]
    options: Options = field(repr=False)

    @property
    def chosen(self) -> tuple[Candidate, ...]:
        """Its devices, ties and covered conductor."""
        bought = self.options.actions["action"].isin(self.actions["action"])
        return tuple(each for each, has in zip(self.options.candidates, bought, strict=False) if has)

    @cached_property
    def network(self) -> Network | None:
        """With those, and today's maintenance."""
        network = self.options.network
        return apply_changes(network, [each.change for each in self.chosen]) if network else None


def indices_of(totals: Floats, options: Options) -> "pd.Series[float]":
    cost, minutes, interruptions = totals.sum(axis=0)
    values = {"saifi": interruptions / options.customers, "saidi_min": minutes / options.customers}
    return pd.Series({**values, "cost_per_yr": cost if options.prices else np.nan})


@dataclass(frozen=True)
class Decision:
    """All that the optimiser was given and found."""

    choice: Choice
    year: Ints
    budgets: Floats
    pot: float
    weights: Floats  # on outages, for the order
    objective: str
    forced: tuple[str, ...]
    before: Floats
    targets: tuple[Target, ...]
    bound_by_targets: bool


def written_out(options: Options, decision: Decision) -> SpendingPlan:
    choice, system = decision.choice, options.system
    upkeep = system.splits.factors(choice.spending)
    ordering = Ordering(system, choice.chosen, decision.weights, upkeep)
    order = ordering.in_order(decision.year)
    needed = {
        Step(False, action): [Step(False, each) for each in needs] for action, needs in ordering.needs(order).items()
    }
    needs = _maintenance_steps(options, decision) | needed
    steps = list(needs)
    rows = _rows(options, decision, steps)
    row_of = {step: row for row, step in enumerate(steps)}
    needs_rows = [[row_of[each] for each in needs[step]] for step in steps]

    saved, storm_min = savings(options, steps, choice.spending)
    storm_share = np.clip(ratio(storm_min, saved[:, EXPECTED, MINUTES]), 0, 1)
    saved /= [1.0 if options.prices else np.nan, options.customers, options.customers]
    net = saved[..., COST] - rows["yearly_cost"].to_numpy()[:, None]
    tail = (1 - options.settings.confidence) / 2
    for name, amount in _AMOUNTS.items():
        rows[name] = saved[:, EXPECTED, amount]
        if amount != INTERRUPTIONS:
            ends = np.quantile(saved[:, FIRST_DRAW:, amount], [tail, 1 - tail], axis=1).reshape(2, -1)
            rows[f"{name}_low"], rows[f"{name}_high"] = ends
    rows["chance_pays"] = _chances(net, rows["yearly_cost"].to_numpy(), needs_rows) if options.prices else np.nan
    rows["storm_share"] = storm_share
    names = rows["action"].tolist()
    rows["needs"] = pd.Series(["; ".join(names[row] for row in each) for each in needs_rows], rows.index, object)

    wholes = {name: saved[..., amount].sum(axis=0) for name, amount in _AMOUNTS.items()} | {
        "net_per_yr": net.sum(axis=0)
    }
    benefit = pd.DataFrame({name: _summary(cases, tail) for name, cases in wholes.items()}).T.rename_axis("quantity")
    before = indices_of(decision.before + options.outside, options)
    chances = {
        target.index: {
            "target": target.limit,
            "before": target.chance_with(decision.before),
            "after": target.chance_with(choice.totals),
            "asked": target.chance if decision.bound_by_targets else np.nan,
        }
        for target in decision.targets
    }
    lines = options.lines[["feeder", "activity", "current_budget"]].assign(budget=choice.spending)
    return SpendingPlan(
        actions=rows[[*_LEADING, *rows.columns.drop(_LEADING)]],
        years=_years(rows, decision.budgets, before),
        before=before,
        after=indices_of(choice.totals + options.outside, options),
        benefit=benefit if options.prices else benefit.drop(["cost_saved_per_yr", "net_per_yr"]),
        chance_pays=float((wholes["net_per_yr"][FIRST_DRAW:] > 0).mean()) if options.prices and steps else np.nan,
        targets=pd.DataFrame.from_dict(chances, "index", columns=["target", "before", "after", "asked"]).rename_axis(
            "index"
        ),
        objective=decision.objective,
        gap=float(max(1 - choice.worth / choice.bound, 0.0) if choice.bound > 0 else 0 * abs(choice.bound)),
        maintenance=lines.set_index(["feeder", "activity"]),
        forced=decision.forced,
        options=options,
    )


def line_names(lines: pd.DataFrame, way: str) -> list[str]:
    """`way` is "more" or "less"."""
    pairs = zip(lines["activity"], lines["feeder"], strict=True)
    return [f"{way} {activity or MAINTENANCE} on {name}".replace("; ", ", ") for activity, name in pairs]


def _maintenance_steps(options: Options, decision: Decision) -> dict[Step, list[Step]]:
    """The raises, best first, each after the cuts that it needs to stay within the budget."""
    splits, spending = options.system.splits, decision.choice.spending
    extra = spending - splits.current
    worth = np.einsum("fksa,sa->fk", options.system.state(decision.choice.chosen).faults, decision.weights)
    gain = -(splits.by_line(splits.change(spending)) * worth[splits.feeder]).sum(axis=1)
    by_return = np.argsort(np.nan_to_num(ratio(gain, extra)).astype(np.float32), kind="stable")
    cuts = [line for line in by_return[::-1].tolist() if extra[line] < 0]
    steps: dict[Step, list[Step]] = {}
    rounding = 1e-9 * splits.current.sum()
    spare = extra.sum() if np.isinf(decision.pot) else decision.pot - splits.current.sum()
    funding: list[Step] = []
    while cuts and spare < -rounding:
        steps[Step(True, cuts[-1])] = []
        spare -= extra[cuts.pop()]
    for line in (line for line in by_return[::-1].tolist() if extra[line] > 0):
        funding = funding[-1:] if spare > rounding else []
        while cuts and spare < extra[line] - rounding:
            funding.append(Step(True, cuts[-1]))
            steps[funding[-1]] = []
            spare -= extra[cuts.pop()]
        steps[Step(True, line)] = funding
        spare -= extra[line]
    return steps | {Step(True, line): [] for line in cuts}


def _rows(options: Options, decision: Decision, steps: list[Step]) -> pd.DataFrame:
    lines = [number for is_line, number in steps if is_line]
    bought = [number for is_line, number in steps if not is_line]
    table = options.lines.iloc[lines]
    extra = (decision.choice.spending - options.system.splits.current)[lines]
    names = np.where(extra > 0, line_names(table, "more"), line_names(table, "less")).tolist() if lines else []
    actions = options.actions.iloc[bought]
    columns = {
        "year": np.append(np.zeros(len(lines), int), decision.year[bought]) + 1,
        "action": [*distinct([*actions["action"], *names])[len(bought) :], *actions["action"]],
        "feeder": [*table["feeder"], *actions["feeder"]],
        "kind": [*[MAINTENANCE] * len(lines), *actions["kind"]],
        "capital": np.append(0 * extra, actions["capital"]) + 0.0,
        "cost_per_yr": np.append(extra, actions["cost_per_yr"]),
        "life_yr": np.append(np.nan * extra, actions["life_yr"]),
        "yearly_cost": np.append(extra, options.system.actions.yearly[bought]),
    }
    return pd.DataFrame(columns, pd.RangeIndex(1, len(steps) + 1))


def _chances(net: Floats, yearly_cost: Floats, needs: list[list[int]]) -> Floats:
    """A cut earns what its money does in the rows that it funds. Any other row that does not pay alone is judged with
    the first later one that needs it.
    """
    judged_with = np.arange(len(net))
    funded: dict[int, list[int]] = {}
    for row in reversed(range(len(net))):
        for earlier in needs[row]:
            if yearly_cost[earlier] < 0:
                funded.setdefault(earlier, []).append(row)
            elif net[earlier, EXPECTED] <= 0:
                judged_with[earlier] = judged_with[row]
    net = net.copy()
    for cut, raises in funded.items():
        net[cut] -= yearly_cost[cut] * net[raises].sum(axis=0) / yearly_cost[raises].sum()
    together = np.zeros(net.shape)
    np.add.at(together, judged_with, net)
    return (together[judged_with, FIRST_DRAW:] > 0).mean(axis=1)


def _summary(cases: Floats, tail: float) -> dict[str, float]:
    low, high = np.quantile(cases[FIRST_DRAW:], [tail, 1 - tail])
    least, most = sorted(cases[[ALL_LOW, ALL_HIGH]])
    return {"expected": cases[EXPECTED], "low": low, "high": high, "all_low": least, "all_high": most}


def _years(rows: pd.DataFrame, budgets: Floats, before: "pd.Series[float]") -> pd.DataFrame:
    """Running costs and savings are those of all that has been done by then."""
    index = pd.RangeIndex(1, len(budgets) + 1, name="year")
    is_upkeep = rows["kind"] == MAINTENANCE
    rows = rows.assign(running=rows["cost_per_yr"] * ~is_upkeep, upkeep=rows["cost_per_yr"] * is_upkeep)
    sums = rows.groupby("year")[["capital", "running", "upkeep", *_AMOUNTS]].sum().reindex(index, fill_value=0.0)
    so_far = sums.cumsum()
    budget = pd.Series(budgets, index).replace(np.inf, np.nan)
    columns = {
        "budget": budget,
        "capital": sums["capital"],
        "running_cost": so_far["running"],
        "unspent": (budget - sums["capital"] - so_far["running"]).round(6).clip(lower=0.0),
        "extra_maintenance": so_far["upkeep"].round(4) + 0.0,
        "saidi_min": before["saidi_min"] - so_far["saidi_saved_min"],
        "cost_saved_per_yr": so_far["cost_saved_per_yr"] + 0 * before["cost_per_yr"],
    }
    return pd.DataFrame(columns)
