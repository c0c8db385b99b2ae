"""Synthetic inputs of any size."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd


def _links(pairs: list[tuple[str, str]]) -> pd.DataFrame:
    table = pd.DataFrame(pairs, columns=["from_node", "to_node"])
    return table.assign(link=[f"e{index}" for index in table.index], unavailability=0.01)


def ladder(rungs: int) -> pd.DataFrame:
    """Two rails from s to t, with rungs between them."""
    rails = [["s", *(f"{side}{step}" for step in range(rungs)), "t"] for side in "ab"]
    pairs = [(rail[step], rail[step + 1]) for step in range(rungs + 1) for rail in rails]
    return _links(pairs + [(f"a{step}", f"b{step}") for step in range(rungs)])


def lattice(side: int) -> pd.DataFrame:
    points = product(range(side), repeat=2)
    return _links(
        [(f"{x},{y}", f"{u},{v}") for x, y in points for u, v in ((x + 1, y), (x, y + 1)) if max(u, v) < side]
    )


def write_feeders(folder: Path, sections: int, trunk: int) -> None:
    """Feeders of `trunk` main sections, tied in pairs, with a disconnector on every fifth.

    Each main section feeds a fused lateral of four sections in a row, and each of those has a load point.
    """
    rng = np.random.default_rng(0)
    main = np.arange(sections // 5)
    first, lateral = main % trunk == 0, np.arange(4 * len(main))
    mains = pd.DataFrame(
        {
            "section": [f"m{i}" for i in main],
            "from_node": np.where(first, "source", [f"n{i - 1}" for i in main]),
            "to_node": [f"n{i}" for i in main],
            "type": "main",
        }
    )
    taps = pd.DataFrame(
        {
            "section": [f"l{i}" for i in lateral],
            "from_node": [f"t{i - 1}" if i % 4 else f"n{i // 4}" for i in lateral],
            "to_node": [f"t{i}" for i in lateral],
            "type": "lateral",
        }
    )
    switched = mains.assign(kind=np.where(first, "breaker", "disconnector"))[main % 5 == 0]
    devices = pd.concat([switched, taps[::4].assign(kind="fuse")]).rename(columns={"from_node": "at_node"})
    ends = mains["to_node"][main % trunk == trunk - 1].to_numpy()
    tables = {
        "sources": pd.DataFrame({"node": ["source"]}),
        "sections": pd.concat([mains, taps]).assign(length_km=rng.uniform(0.05, 1, len(main) * 5).round(3)),
        "component_types": pd.DataFrame(
            {
                "type": ["main", "lateral"],
                "failure_rate_per_yr": [0.05, 0.1],
                "per": "km",
                "repair_h": [4, 2],
                "switching_h": 1,
            }
        ),
        "devices": devices.assign(device="d" + devices["section"])[["device", "kind", "section", "at_node"]],
        "ties": pd.DataFrame(
            {"tie": range(len(ends) // 2), "from_node": ends[: len(ends) // 2 * 2 : 2], "to_node": ends[1::2]}
        ),
        "load_points": pd.DataFrame(
            {
                "load_point": "p" + taps["section"],
                "node": taps["to_node"],
                "customers": rng.integers(1, 50, len(taps)),
                "average_kw": rng.integers(5, 200, len(taps)),
            }
        ),
    }
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)


def saifi_by_hand(study: Path, trunk: int) -> float:
    """Of `write_feeders`: a fault on a main section interrupts its feeder, and one on a lateral that lateral."""
    sections = pd.read_csv(study / "sections.csv").merge(pd.read_csv(study / "component_types.csv"))
    rates = (sections["length_km"] * sections["failure_rate_per_yr"]).groupby(sections["type"])
    customers = pd.read_csv(study / "load_points.csv")["customers"].to_numpy()
    by_feeder = rates.get_group("main").to_numpy().reshape(-1, trunk).sum(axis=1)
    by_lateral = rates.get_group("lateral").to_numpy().reshape(-1, 4).sum(axis=1)
    return float(np.average(by_feeder.repeat(4 * trunk) + by_lateral.repeat(4), weights=customers))


def write_log(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    start = pd.Timestamp(2015, 1, 1) + pd.to_timedelta(np.sort(rng.integers(0, 3650 * 86_400, rows)), "s")
    minutes, feeder = rng.lognormal(4, 1, rows).round(), rng.integers(0, 400, rows)
    table = {
        "Incident": np.arange(rows) + 10**7,
        "Start": start,
        "End": start + pd.to_timedelta(minutes, "min"),
        "Minutes": minutes.astype(int),
        "Customers": rng.integers(1, 3_000, rows),
        "Feeder": np.char.add("F", feeder.astype(str)),
        "Device": np.char.add("D", (feeder * 30 + rng.integers(0, 30, rows)).astype(str)),
        "Cause": rng.choice(["Tree", "Animal", "Equipment", "Vehicle"], rows),
        "Type": rng.choice(["Unplanned", "Planned"], rows, p=[0.9, 0.1]),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def write_plant(folder: Path, halls: int) -> None:
    """Two utility feeds with generators, and halls of 100 components whose ten loads each have two cords."""
    rows: list[dict[str, object]] = []

    def run(prefix: str, source: str, *kinds: str, **first: object) -> str:
        for step, kind in enumerate(kinds):
            name = f"{prefix} {step}"
            rows.append(
                {
                    "component": name,
                    "type": kind,
                    "fed_from": source,
                    "battery_min": 15 if kind == "ups" else None,
                    **(first if not step else {}),
                }
            )
            source = name
        return source

    mains = {}
    for side in "AB":
        grid, engine = (
            run(f"{side} grid", "", "utility", "other", "breaker"),
            run(f"{side} engine", "", "generator", "breaker"),
        )
        mains[side] = run(f"{side} main", grid, "ats", "breaker", "bus", standby_from=engine, transfer_s=10)
    loads = []
    for hall in range(halls):
        feed = ["breaker", "cable", "breaker", "bus"]
        boards = {
            side: run(f"{side}{hall}", mains[side], *feed, "breaker", "ups", *feed, *feed, "other") for side in "AB"
        }
        for load in range(10):
            cords = [run(f"{side}{hall}.{load}", board, "breaker", "cable", "other") for side, board in boards.items()]
            loads.append(run(f"load {hall}.{load}", ";".join(cords), "load"))
    data = {
        "utility": (2, 1.3),
        "generator": (0.6, 24),
        "ats": (0.08, 5),
        "ups": (0.01, 2),
        "bus": (0.01, 7),
        "breaker": (0.002, 1),
        "cable": (0.001, 8),
        "other": (0.001, 3),
        "load": (0.02, 1),
    }
    folder.mkdir(exist_ok=True)
    pd.DataFrame(rows).to_csv(folder / "components.csv", index=False)
    pd.DataFrame(
        [(kind, kind, *values) for kind, values in data.items()],
        columns=["type", "kind", "failure_rate_per_yr", "repair_h"],
    ).to_csv(folder / "plant_types.csv", index=False)
    pd.DataFrame({"load_point": loads, "devices": 10, "average_kw": 20}).to_csv(folder / "plant_loads.csv", index=False)


def write_opendss(study: Path, path: Path) -> None:
    """The feeders of `write_feeders` with their protection only, as single-phase lines under one meter."""
    sections, devices, loads, types = (
        pd.read_csv(study / f"{name}.csv") for name in ("sections", "devices", "load_points", "component_types")
    )
    script = ["clear", "new circuit.bench basekv=11 bus1=grid", "set allowduplicates=yes controlmode=off"]
    script.append("new line.head bus1=grid bus2=source phases=1 faultrate=0")
    script += [
        f"new line.{row.section} bus1={row.from_node} bus2={row.to_node} phases=1 length={row.length_km}"
        f" faultrate={row.failure_rate_per_yr} pctperm=100 repair={row.repair_h}"
        for row in sections.merge(types).itertuples()
    ]
    script += [
        f"new {'fuse' if row.kind == 'fuse' else 'relay'}.{row.device} monitoredobj=line.{row.section}"
        for row in devices.query("kind != 'disconnector'").itertuples()
    ]
    script += [
        f"new load.{row.load_point} bus1={row.node} phases=1 kw={row.average_kw} numcust={row.customers}"
        for row in loads.itertuples()
    ]
    # Listing the buses builds the meter's zone, so no power flow is solved.
    script += ["new relay.head monitoredobj=line.head", "new energymeter.meter element=line.head", "makebuslist"]
    path.write_text("\n".join(script))


def unlike_feeders(count: int, seed: int = 0) -> pd.DataFrame:
    """Maintenance curves whose budgets, rates and costs each differ tenfold or more between feeders."""
    rng = np.random.default_rng(seed)
    budget = rng.lognormal(12, 0.8, count)
    customers = rng.lognormal(7.5, 1, count).round() + 1
    return pd.DataFrame(
        {
            "feeder": [f"F{index}" for index in range(count)],
            "a_per_yr": rng.lognormal(2.5, 0.8, count),
            "b_yr_per_money": rng.lognormal(0.5, 0.6, count) / budget,
            "nonpreventable_per_yr": rng.lognormal(0, 0.7, count),
            "customers": customers,
            "customers_per_event": customers * rng.uniform(0.1, 1, count),
            "restoration_min": rng.lognormal(3.7, 0.5, count),
            "cost_per_event": rng.lognormal(11, 1.2, count),
            "current_budget": budget,
        }
    )
