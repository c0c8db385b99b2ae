"""Make the synthetic example `district` from known true values.

    python -m scripts.make_district data/district

The true network is the generic one with a random factor on each protection zone's fault rates and repair times.
"""

import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relialib import cost, feeder

SEED = 2019
TYPES = [
    {"type": "trunk_line", "failure_rate_per_yr": 0.10, "per": "km", "repair_h": 3.0, "switching_h": 1.0},
    {"type": "lateral_line", "failure_rate_per_yr": 0.20, "per": "km", "repair_h": 2.5, "switching_h": 1.0},
    {"type": "cable", "failure_rate_per_yr": 0.04, "per": "km", "repair_h": 12.0, "switching_h": 1.0},
]
CAUSES = {
    "Tree": "tree trimming",
    "Animal": "animal guards",
    "Equipment": "inspection",
    "Vehicle": "",
    "Lightning": "",
    "Unknown": "",
}
# Events at no, half and double budget, as multiples of today's.
SURVEY = {
    ("tree trimming", "dense trees"): (5.0, 2.3, 0.3),
    ("tree trimming", "light trees"): (2.5, 1.6, 0.4),
    ("animal guards", "near water"): (3.5, 1.9, 0.4),
    ("animal guards", "dry ground"): (2.0, 1.4, 0.6),
    ("inspection", "all plant"): (2.0, 1.4, 0.55),
}
STORM_SHARE, STORM_DELAY = 0.12, 2.0


@dataclass(frozen=True)
class District:
    tables: dict[str, list[dict[str, Any]]]
    truth: feeder.Network
    factors: pd.DataFrame
    log: pd.DataFrame
    waits: pd.DataFrame  # every interruption of every load point, which no real log has


def feeder_of(name: str) -> str:
    return re.split("(?<=[0-9])[A-Za-z]", name)[0]


def draw_network(rng: np.random.Generator, feeders: int) -> tuple[dict[str, list[dict[str, Any]]], dict[str, str]]:
    """The tables, and the device that protects each section."""
    tables: dict[str, list[dict[str, Any]]] = {name: [] for name in ("sections", "devices", "ties", "load_points")}
    guard, ends = {}, []

    def section(name: str, start: str, kind: str, km: float, device: tuple[str, str] | None, protector: str) -> str:
        tables["sections"].append(
            {
                "section": name,
                "from_node": start,
                "to_node": name + "n",
                "type": kind,
                "length_km": round(km, 2),
                "feeder": feeder_of(name),
            }
        )
        if device:
            tables["devices"].append({"device": device[0], "kind": device[1], "section": name, "at_node": start})
        guard[name] = device[0] if device and device[1] != "disconnector" else protector
        return name + "n"

    for number in range(1, feeders + 1):
        name, node = f"F{number:02}", "North" if number <= feeders / 2 else "South"
        rural, breaker = rng.random(), f"F{number:02}B01"
        for step in range(1, rng.integers(5, 8) + 1):
            device = (
                (breaker, "breaker")
                if step == 1
                else (f"{name}D{step:02}", "disconnector")
                if step % 2 and rng.random() < 0.8
                else None
            )
            kind = "cable" if step == 1 and rural < 0.4 else "trunk_line"
            node = section(f"{name}T{step}", node, kind, rng.uniform(0.6, 1.4) * (1 + 2 * rural), device, breaker)
            for side in "ab"[: rng.integers(1, 3)]:
                fuse = (f"{name}F{2 * step + (side == 'b'):02}", "fuse") if rng.random() < 0.95 else None
                tip = section(
                    f"{name}L{step}{side}", node, "lateral_line", rng.uniform(0.4, 2) * (1 + 2 * rural), fuse, breaker
                )
                sector = str(
                    rng.choice(
                        ["residential", "commercial", "medium_industrial"],
                        p=[0.5 + 0.4 * rural, 0.35 - 0.3 * rural, 0.15 - 0.1 * rural],
                    )
                )
                customers, each_kw = {
                    "residential": (rng.integers(80, 500), 0.6),
                    "commercial": (rng.integers(15, 60), 7),
                    "medium_industrial": (rng.integers(1, 5), 220),
                }[sector]
                load_kw = round(customers * each_kw * rng.uniform(0.8, 1.2))
                tables["load_points"].append(
                    {
                        "load_point": f"{name}-{step}{side}",
                        "node": tip,
                        "customers": int(customers),
                        "average_kw": load_kw,
                        "peak_kw": round(1.6 * load_kw),
                        "sector": sector,
                    }
                )
        ends.append(node)
    pairs = list(zip(ends[0::2], ends[1::2], strict=False))
    tables["ties"] = [
        {"tie": f"TIE{i + 1}", "from_node": a, "to_node": b} for i, (a, b) in enumerate(pairs) if i % 3 != 2
    ]
    tables["upgrade_candidates"] = [
        {
            "candidate": f"new tie {feeder_of(a)}-{feeder_of(b)}",
            "kind": "tie",
            "from_node": a,
            "to_node": b,
            "cost": 900_000,
        }
        for a, b in pairs[2::3]
    ]
    return tables | {"sources": [{"node": "North"}, {"node": "South"}], "component_types": TYPES}, guard


def make(seed: int = SEED, feeders: int = 12, years: int = 6) -> District:
    rng = np.random.default_rng(seed)
    tables, guard = draw_network(rng, feeders)
    zones = sorted(set(guard.values()))
    overall = rng.lognormal([0.25, -0.25], 0.2)
    factors = pd.DataFrame(
        overall * rng.lognormal(0, [0.5, 0.25], (len(zones), 2)),
        pd.Index(zones, name="zone"),
        ["rate_factor", "repair_factor"],
    )
    types = [
        row
        | {
            "type": f"{row['type']} {zone}",
            "failure_rate_per_yr": row["failure_rate_per_yr"] * rate,
            "repair_h": row["repair_h"] * repair,
        }
        for zone, rate, repair in factors.itertuples()
        for row in TYPES
    ]
    sections = [row | {"type": f"{row['type']} {guard[row['section']]}"} for row in tables["sections"]]
    shared = {name: tables[name] for name in ("sources", "devices", "ties", "load_points")}
    truth = feeder.Network.from_tables(**shared, sections=sections, component_types=types)
    return District(tables, truth, factors, *draw_log(rng, truth, guard, years))


def draw_log(
    rng: np.random.Generator, truth: feeder.Network, guard: dict[str, str], years: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each stage of restoration. Storms bunch the faults and slow the work, without changing the means."""
    model, parameters, names = truth._model, truth._parameters(), truth.sections["section"]
    people, mean_min = (
        model.running(truth.load_points["customers"].to_numpy()),
        60 * model.outcomes.hours(parameters.times)[model.term_outcome],
    )
    first = pd.Timestamp(2019, 1, 1)
    days = (pd.Timestamp(2019 + years, 1, 1) - first).days
    storms, rows = rng.choice(days, max(2 * years // 3, 1), replace=False), []
    waits, points = [], truth.load_points["load_point"].to_numpy()
    mixes = {name: rng.dirichlet([6, 4, 4, 1.5, 2, 2]) for name in sorted({feeder_of(name) for name in names})}
    for mode, count in enumerate(
        rng.poisson(model.group_rates(parameters.rates)[model.mode_group] * model.mode_size * years)
    ):
        section, terms = names[model.mode_component[mode]], np.flatnonzero(model.term_group == model.mode_group[mode])
        stages = (
            pd.Series(people[model.terms.stop[terms]] - people[model.terms.start[terms]]).groupby(mean_min[terms]).sum()
            if count
            else {}
        )
        for _ in range(count):
            stormy = rng.random() < STORM_SHARE
            start = first + pd.Timedelta(
                days=int(rng.choice(storms) if stormy else rng.integers(days)), minutes=int(rng.integers(1440))
            )
            pace = rng.lognormal(-0.125, 0.5) * (STORM_DELAY if stormy else 1) / (1 + STORM_SHARE * (STORM_DELAY - 1))
            cause = (
                rng.choice(["Tree", "Lightning"]) if stormy else rng.choice(list(CAUSES), p=mixes[feeder_of(section)])
            )
            for term in terms:
                reached = (model.terms.start[term] <= model.load_place) & (model.load_place < model.terms.stop[term])
                waits += [(name, mean_min[term] * pace / 60) for name in points[reached]]
            for minutes, customers in stages.items():
                end = start + pd.Timedelta(minutes=max(round(minutes * pace / 5) * 5, 10))
                rows.append(
                    (
                        f"{mode}{start}",
                        start,
                        end,
                        feeder_of(section),
                        guard[section],
                        int(customers),
                        cause,
                        "Storm" if stormy else "Normal",
                        "Unplanned",
                    )
                )
    columns = ["Incident", "Start", "End", "Feeder", "Device", "Customers", "Cause", "Weather", "Type"]
    return pd.DataFrame(rows, columns=columns), pd.DataFrame(waits, columns=["load_point", "hours"])


def write_messy_log(rng: np.random.Generator, district: District, path: Path) -> None:
    """Add planned work, reclosures and the ordinary slips of a real log."""
    log, served = (
        district.log,
        district.truth.load_points.groupby(lambda i: feeder_of(district.truth.load_points["node"][i]))[
            "customers"
        ].sum(),
    )
    extra = log.drop_duplicates("Incident").sample(330, random_state=rng).assign(Weather="Normal")
    extra["Start"] = pd.Timestamp(2019, 1, 1, 9) + pd.to_timedelta(rng.integers(2190, size=len(extra)), "D")
    extra["Incident"] += "x"
    planned, blinks = extra[:90], extra[90:]
    planned = planned.assign(
        End=planned["Start"] + pd.Timedelta(hours=4),
        Cause="Maintenance",
        Type="Planned",
        Customers=planned["Customers"].clip(upper=300),
    )
    at = blinks["Start"] + pd.to_timedelta(rng.integers(840, size=len(blinks)), "min")
    blinks = blinks.assign(
        Start=at,
        End=at + pd.Timedelta(minutes=1),
        Device=blinks["Feeder"] + "B01",
        Customers=blinks["Feeder"].map(served),
    )
    log = pd.concat([log, planned, blinks]).sort_values(["Start", "End"], ignore_index=True)
    log["Incident"] = [f"INC{number + 10001}" for number in pd.factorize(log["Incident"])[0]]
    text = log.assign(
        Start=log["Start"].dt.strftime("%d/%m/%Y %H:%M"),
        End=log["End"].dt.strftime("%d/%m/%Y %H:%M"),
        Customers=log["Customers"].map("{:,}".format),
    )

    def some(count: int) -> Any:
        return text["Incident"].isin(rng.choice(text["Incident"].unique(), count, replace=False))

    text.loc[some(40), "Cause"] = text["Cause"].str.upper()
    text.loc[some(25), "Device"] = text["Device"].str[:4] + "0" + text["Device"].str[4:]
    text.loc[some(20), "Device"] = ""
    text.loc[some(4), "Device"] = "OLD-R7"
    text.loc[some(4), "End"] = ""
    text.loc[some(3), "Customers"] = "n/a"
    text = pd.concat([text, text[some(5)]]).sort_index(kind="stable")
    headers = [
        "Incident No",
        "Time Off",
        "Time Restored",
        "Feeder",
        "Protective Device",
        "Customers Affected",
        "Cause",
        "Weather",
        "Outage Type",
    ]
    path.write_text(
        "Synthetic district: interruption register\n\n" + text.to_csv(index=False, header=headers, lineterminator="\n"),
        "utf-8",
    )


def write(folder: Path, feeders: int = 12) -> None:
    district, rng = make(feeders=feeders), np.random.default_rng(SEED + 1)
    sections, loads = pd.DataFrame(district.tables["sections"]), pd.DataFrame(district.tables["load_points"])
    km, by_feeder = (
        sections.groupby("feeder")["length_km"].sum(),
        loads.groupby(loads["node"].map(feeder_of)),
    )
    dense, wet = rng.uniform(0.1, 0.6, (2, len(km)))
    shares = {
        "dense trees": dense,
        "light trees": 0.9 - dense,
        "near water": wet,
        "dry ground": 1 - wet,
        "all plant": 1.0,
    }
    functions = cost.read_damage_functions("rbts-bus2")
    tables: dict[str, Any] = district.tables | {
        "customers_served": by_feeder["customers"].sum().rename_axis("feeder").reset_index(),
        "feeder_facts": (
            (by_feeder["average_kw"].sum() * 8760 * 4)
            .round(-4)
            .rename("revenue_per_yr")
            .rename_axis("feeder")
            .reset_index()
        ),
        "cause_map": [{"cause": cause, "activity": activity} for cause, activity in CAUSES.items()],
        "survey": [
            {"activity": activity, "exposure_class": name, "budget_multiple": budget, "events_multiple": events}
            for (activity, name), answers in SURVEY.items()
            for budget, events in zip((0, 0.5, 2), answers, strict=True)
        ],
        "exposure": (
            pd.concat({name: (km * share).round(1) for name, share in shares.items()}, names=["exposure_class"])
            .swaplevel()
            .sort_index()
            .reset_index()
        ),
        "budgets": [
            {"feeder": name, "activity": activity, "current_budget": round(length * per_km * rng.uniform(0.6, 1.4), -2)}
            for name, length in km.items()
            for activity, per_km in (("tree trimming", 3000), ("animal guards", 1200), ("inspection", 2000))
        ],
        "damage_functions": [
            {"sector": sector, "duration_min": minutes, "cost_per_kw": money}
            for sector in sorted(loads["sector"].unique())
            for minutes, money in zip(functions[sector].duration_min, functions[sector].cost_per_kw, strict=True)
        ],
        "upgrade_prices": [
            {"kind": "fuse", "cost": 60_000},
            {"kind": "disconnector", "cost": 150_000},
            {"kind": "recloser", "cost": 650_000, "switching_h": 0.1},
            {"kind": "remote_control", "cost": 280_000, "switching_h": 0.1},
            {"kind": "covered_conductor", "cost": 700_000, "rate_factor": 0.4},
        ],
    }
    (folder / "truth").mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        pd.DataFrame(rows).to_csv(folder / f"{name}.csv", index=False, float_format="%.10g", lineterminator="\n")
    district.factors.to_csv(folder / "truth" / "zone_factors.csv", float_format="%.6f", lineterminator="\n")
    write_messy_log(rng, district, folder / "outages.csv")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
