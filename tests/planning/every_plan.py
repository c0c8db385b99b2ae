"""Random small studies, and their best plans found by trying every one."""

from itertools import product

import numpy as np
import pandas as pd

from relialib import cost, feeder, planning
from relialib.feeder.variants import Change, apply_changes
from relialib.study import locate
from tests.feeder.brute_force import random_tables
from tests.planning.small_studies import curve, write_study

RATE = 0.07
HALVING = 5_000  # of maintenance, which is also each line's budget today
PRICES = [
    {"kind": "covered_conductor", "cost": 1, "rate_factor": 0.3},
    {"kind": "remote_control", "cost": 1, "switching_h": 0.05},
]


def random_study(folder, seed, count, *, maintained=False):
    """With uncertain devices, ties and ratings. Prices are such that some candidates pay and some do not."""
    rng = np.random.default_rng(seed)
    tables = random_tables(seed, 8, ratings=seed % 2 == 0, extras=True)
    for kind in tables["component_types"]:
        kind["failure_rate_per_yr"] *= 10
    tables["damage_functions"] = pd.read_csv(locate("rbts-bus2") / "damage_functions.csv")
    network = feeder.read_network(write_study(folder, {"discount_rate": RATE}, **tables))
    kinds = ["tie", "covered_conductor", "disconnector", "recloser", "fuse", "remote_control"]
    sections = network.view.sections
    spans = sections.loc[sections["fails_per_km"], "section"].tolist()
    rows = []
    for number, kind in enumerate(rng.choice(kinds[: 5 + bool(tables["devices"])], 5 * count)):
        row = {"candidate": f"c{number}", "kind": kind, "cost": 1}
        if kind == "tie":
            row["from_node"], row["to_node"] = rng.choice(network.view.nodes.index, 2, replace=False)
        elif kind == "remote_control":
            row["device"] = rng.choice(network.devices["device"])
        else:
            row["section"] = rng.choice(spans)
        rows.append(row)
    write_study(folder, {"discount_rate": RATE}, upgrade_prices=PRICES, upgrade_candidates=rows)
    # Most random candidates do nothing, so the useful ones are kept, with one other.
    offered, functions = planning.read_candidates(folder, network)[0], cost.read_damage_functions(folder)
    alone = planning.UpgradeSearch(network, offered, 0, "cost", functions).alone()["cost_saved_per_yr"]
    kept = [*alone.index[: count - 1], alone.index[-1]]
    typical = max(alone.iloc[: count - 1].mean(), 1.0)
    rows = [row for row in rows if row["candidate"] in kept]
    for row in rows:
        row["cost"] = rng.uniform(1, 6) * (alone[row["candidate"]].clip(0) + typical / 4)
        row["cost_per_yr"] = rng.uniform(0, 0.1) * row["cost"]
        row["life_yr"] = rng.integers(5, 40)
    curves = [curve(name, HALVING, HALVING) for name in sorted(set(sections["feeder"]))[:2] if maintained]
    return write_study(folder, {"discount_rate": RATE}, upgrade_candidates=rows, feeders=curves)


class EveryPlan:
    """`table` has a row for each set of candidates that can be built, each evaluated as a network of its own."""

    def __init__(self, study, maintained=()):
        self.network, self.functions = feeder.read_network(study), cost.read_damage_functions(study)
        self.candidates = planning.read_candidates(study, self.network)[0]
        sets = [()]
        for new in self.candidates:
            sets += [(*held, new) for held in sets if all(each.position != new.position for each in held)]
        self.row_of = {frozenset(each.name for each in held): row for row, held in enumerate(sets)}
        self.table = pd.DataFrame([self._row(held, maintained) for held in sets])
        self.table["net"] = self.table["cost"].iloc[0] - self.table["cost"] - self.table["yearly"]

    def indices(self, held, factors):
        """`factors` multiply the faults of some feeders."""
        on = self.network.view.sections["feeder"]
        scaled = [Change("", "rates", at, factor=factors[name]) for at, name in enumerate(on) if name in factors]
        network = apply_changes(self.network, [*(each.change for each in held), *scaled])
        return {
            "cost": feeder.interruption_cost(network, self.functions).system.at["CEM", "ecost_per_yr"],
            **feeder.evaluate(network).system[["saifi", "saidi_min"]],
        }

    def _row(self, held, maintained):
        repaid = [each.cost / sum((1 + RATE) ** -np.arange(1, each.life_yr + 1)) for each in held]
        running = sum(each.cost_per_yr for each in held)
        row = {"capital": sum(each.cost for each in held), "running": running, "yearly": sum(repaid) + running}
        row |= self.indices(held, {})
        return row | {name: row["cost"] - self.indices(held, {name: 0.0})["cost"] for name in maintained}

    def of(self, actions):
        return self.table.iloc[self.row_of[frozenset(actions.loc[actions["kind"] != "maintenance", "action"])]]

    def within(self, budget):
        return self.table[self.table["capital"] + self.table["running"] <= budget]

    def with_maintenance(self, budget, maintained):
        """The best net gain, with today's money for maintenance split in steps of a twentieth of a line's."""
        splits = np.array([each for each in product(range(41), repeat=len(maintained)) if sum(each) == 20 * len(each)])
        table = self.within(budget)
        return (table[["net"]].to_numpy() + table[maintained].to_numpy() @ (1 - 2 ** (1 - splits.T / 20))).max()

    def over_two_years(self, budgets):
        """The best present value: the first year's net gain, and then the second's for ever."""
        capital, running, net = self.table[["capital", "running", "net"]].to_numpy().T
        return max(
            net[first] + net[last] / RATE
            for (early, first), (late, last) in product(self.row_of.items(), repeat=2)
            if early <= late
            and capital[first] + running[first] <= budgets[0]
            and capital[last] - capital[first] + running[last] <= budgets[1]
        )
