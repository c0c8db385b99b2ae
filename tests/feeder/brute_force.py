"""The restoration rule read literally, with none of the engine's shortcuts, and random networks to try it on."""

from itertools import product
from math import inf, isnan, prod

import numpy as np


def random_tables(seed, size=12, *, ratings=False, extras=False):
    rng = np.random.default_rng(seed)

    def maybe(values, chance=0.5):
        return float(rng.choice(values)) if rng.random() < chance else np.nan

    nodes = [f"src{i}" for i in range(rng.integers(1, 4))]
    sources, sections, devices = list(nodes), [], []
    for index in range(size):
        ends = [nodes[-1] if rng.random() < 0.5 else str(rng.choice(nodes)), f"n{index}"]
        nodes.append(ends[1])
        rng.shuffle(ends)
        kind = str(rng.choice(["line", "cable", "box"]))
        sections.append(
            {
                "section": f"s{index}",
                "from_node": ends[0],
                "to_node": ends[1],
                "type": kind,
                "length_km": rng.uniform(0.2, 3),
            }
        )
        for end in [*ends, ends[0]][: 2 + (rng.random() < 0.2)]:
            if rng.random() < 0.45:
                kind = str(rng.choice(["breaker", "recloser", "fuse", "disconnector", "disconnector"]))
                devices.append(
                    {
                        "device": f"d{len(devices)}",
                        "kind": kind,
                        "section": f"s{index}",
                        "at_node": end,
                        "success_probability": np.nan if kind == "disconnector" else maybe([0, 0.5, 0.9], 0.4),
                        "switching_h": maybe([0, 0.1, 0.3, 0.8, 1.5, 2.5, 7]),
                        "fuse_saving": bool(extras and kind == "recloser" and rng.random() < 0.5),
                    }
                )
    ties = [
        {
            "tie": f"t{index}",
            **dict(zip(("from_node", "to_node"), map(str, rng.choice(nodes, 2, replace=False)), strict=True)),
            "switching_h": maybe([0, 0.1, 0.5, 1.5, 3]),
            "transfer_probability": maybe([0, 0.3, 0.8], 0.4),
        }
        for index in range(rng.integers(0, 6))
    ]
    types = [
        {"type": "line", "failure_rate_per_yr": 0.1, "per": "km", "repair_h": 4, "switching_h": 1},
        {
            "type": "cable",
            "failure_rate_per_yr": 0.03,
            "per": "km",
            "repair_h": rng.choice([0.6, 20]),
            "switching_h": 2,
        },
        {
            "type": "box",
            "failure_rate_per_yr": 0.02,
            "per": "unit",
            "repair_h": 99,
            "switching_h": 0.2,
            "replacement_h": 6,
        },
    ]
    if extras:
        types[0] |= {"temporary_rate_per_yr": 0.4, "planned_rate_per_yr": 0.05, "planned_h": 3}
    loads = [
        {
            "load_point": f"p{i}",
            "node": str(node),
            "customers": int(rng.integers(1, 200)),
            "average_kw": rng.uniform(10, 500),
            "sector": str(rng.choice(["residential", "commercial"])),
        }
        for i, node in enumerate(rng.choice(nodes, size))
    ]
    if ratings:
        for row in (*sections, *ties):
            row["rating_mw"] = maybe([0.4, 1, 2, 4])
    rng.shuffle(sections)
    return {
        "sources": [{"node": node} for node in sources],
        "sections": sections,
        "component_types": types,
        "devices": devices,
        "ties": ties,
        "load_points": loads,
    }


def reachable(starts, links, barred=()):
    seen = {start for start in starts if start not in barred}
    while more := {
        b for pair in links for a, b in (pair, pair[::-1]) if a in seen and b not in seen and b not in barred
    }:
        seen |= more
    return seen


def given(row, name, default):
    value = row.get(name, np.nan)
    return default if isnan(value) else value


def interruptions(tables):
    """Yield (load point, rate, hours) for every fault and outcome. A momentary interruption has hours of None."""
    types = {row["type"]: row for row in tables["component_types"]}
    sources = [row["node"] for row in tables["sources"]]
    links = {(row["section"], row[end]): [] for row in tables["sections"] for end in ("from_node", "to_node")}
    for device in tables["devices"]:
        links[device["section"], device["at_node"]].append(device)
    ties = tables["ties"]

    def loads_in(vertices):
        return [row["load_point"] for row in tables["load_points"] if row["node"] in vertices]

    def beyond(link, fault):
        return reachable([fault], [other for other in links if other != link])

    def restored_at(fault, tripped, working, switching_h, hours):
        closed = [
            k
            for k, on in links.items()
            if k != tripped and all(given(d, "switching_h", switching_h) > hours for d in on)
        ]
        usable = [(t["from_node"], t["to_node"]) for t in working if given(t, "switching_h", switching_h) <= hours]
        return reachable(sources, [*links, *usable], reachable([fault], closed))

    for section in tables["sections"]:
        fault, data = section["section"], types[section["type"]]
        size = section["length_km"] if data["per"] == "km" else 1
        repair_h, switching_h = given(data, "replacement_h", data["repair_h"]), data["switching_h"]
        path = [link for link in links if not beyond(link, fault) & set(sources)]
        path.sort(key=lambda link: len(beyond(link, fault)))
        times = sorted({0, switching_h, *(given(row, "switching_h", 0) for row in (*tables["devices"], *ties))})
        outcomes = []
        for works in product((True, False), repeat=len(ties)):
            chances = [given(tie, "transfer_probability", 1) for tie in ties]
            if chance := prod(p if up else 1 - p for p, up in zip(chances, works, strict=True)):
                outcomes.append((chance, [tie for tie, up in zip(ties, works, strict=True) if up]))
        left = 1.0
        for step, link in enumerate([*path, None]):
            on = links.get(link, [])
            misses = (
                prod(1 - given(d, "success_probability", 1) for d in on if d["kind"] != "disconnector") if link else 0
            )
            opens, left = left * (1 - misses), left * misses
            if not opens:
                continue
            out = loads_in(beyond(link, fault))
            rate = size * opens * data["failure_rate_per_yr"]
            for chance, working in outcomes:
                supplied = [(hours, loads_in(restored_at(fault, link, working, switching_h, hours))) for hours in times]
                for name in out:
                    yield name, rate * chance, min([repair_h, *(hours for hours, names in supplied if name in names)])

            recloser = next((k for k in path[step:] if any(d["kind"] == "recloser" for d in links[k])), None)
            saved = bool(
                recloser and all(d["kind"] == "fuse" for d in on) and any(d["fuse_saving"] for d in links[recloser])
            )
            blinked = loads_in(beyond(recloser, fault)) if saved or (link and recloser == link) else None
            if saved:
                yield from ((name, rate, None) for name in blinked if name not in out)
            rate = size * opens * data.get("temporary_rate_per_yr", 0)
            reset_h = min((given(d, "switching_h", switching_h) for d in on), default=switching_h)
            yield from (
                (name, rate, reset_h if blinked is None else None) for name in (out if blinked is None else blinked)
            )
        for chance, working in outcomes if "planned_h" in data else ():
            supplied = loads_in(restored_at(fault, None, working, switching_h, inf))
            for row in tables["load_points"]:
                if row["load_point"] not in supplied:
                    yield row["load_point"], size * chance * data["planned_rate_per_yr"], data["planned_h"]
