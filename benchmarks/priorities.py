"""How well priorities keep their promises: on a log's later years, or on synthetic districts with known truth.

python -m benchmarks.priorities LOG [-p NAME VALUE] [--pick REGION,REGION FIRST LAST] [--halves 20]
python -m benchmarks.priorities --districts 40
"""

import argparse
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from relialib import records
from relialib.planning.burden import read_burden
from relialib.planning.place_record import usual_place
from relialib.planning.priorities import priorities
from relialib.planning.promises import priority_back_test
from scripts.district import Switches, make, truth
from scripts.district.faults import MOMENTARY_H
from scripts.district.maintenance import CAUSES
from scripts.district.making import District

Pick = tuple[Sequence[str], int, int]  # regions, or none for all; the first and the last year


def as_history(rows: pd.DataFrame, customers: "pd.Series[float]", first: int, last: int) -> records.History:
    """Rows with start, end, customers, feeder and perhaps cause as a log of their own, with its own storm days."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "outages.csv")
        rows.to_csv(path, index=False, date_format="%Y-%m-%d %H:%M:%S")
        log = records.read_log(path, columns={name: name for name in rows})
    served = customers.round().rename_axis("feeder").reset_index(name="customers")
    return records.history(log, served, period_start=f"{first}-01-01", period_end=f"{last}-12-31")


def promised_and_found(whole: records.History, picks: Sequence[Pick], places: pd.Index) -> pd.DataFrame:
    """By rule, the mean over every pick's years. Each pick is a log of its own."""
    level = usual_place(whole)
    tables = []
    for regions, first, last in picks:
        rows = whole.rows[whole.rows["year"].between(first, last) & whole.rows[level].isin(places)]
        rows = rows[rows["region"].isin(regions)] if regions else rows
        customers = whole.customers_of(level, last)
        customers = customers[customers.index.isin(rows[level])]
        rows = rows.filter(["start", "end", "customers", "cause"]).assign(feeder=rows[level])
        tables.append(priority_back_test(as_history(rows, customers, first, last)))
    return pd.concat(tables).groupby("rule", sort=False)[["promised_share", "found_share"]].mean()


def on_a_log(whole: records.History, picks: Sequence[Pick], halves: int) -> None:
    places = pd.Index(whole.rows[usual_place(whole)].unique())
    if not picks:
        print(priority_back_test(whole).round(3).to_string())
    picks = picks or [((), whole.rows["year"].min(), whole.rows["year"].max())]
    if not len(whole.customers_of(usual_place(whole), picks[0][2])):
        return
    print(promised_and_found(whole, picks, places).round(3).to_string())
    rng = np.random.default_rng(1)
    tables = [promised_and_found(whole, picks, places[rng.permutation(len(places))[::2]]) for _ in range(halves)]
    if tables:
        kept = np.array([table.at["pooled", "promised_share"] / table.at["pooled", "found_share"] for table in tables])
        better = sum(table.at["pooled", "found_share"] > table.at["last year", "found_share"] for table in tables)
        print(
            f"\nOn {halves} random halves of the places, promised over found is {kept.mean():.3f} with a deviation of"
            f" {kept.std():.3f}, and within 8 % in {(abs(kept - 1) <= 0.08).sum()}. More is found than by last year's"
            f" worst in {better}."
        )


def true_minutes(district: District) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    """Next year's expected customer-minutes by feeder and cause: outside the generator's storms, and in them."""
    world, sites = district.world, district.world.sites
    multiples = world.maintenance.multiples(None)
    hours, *rates = truth.wait_rates(world, sites, truth.class_rates(world, sites, world.years, multiples))
    customers = sites.stage_customers(world.customers(world.years))
    lasting = 60 * hours * (hours > MOMENTARY_H)
    tables = []
    for often, mix in zip(rates, world.cause_levels(world.years, multiples), strict=True):
        by_feeder = np.bincount(sites.feeder[sites.stage_site], customers * (often @ lasting))
        minutes = mix / mix.sum(axis=1, keepdims=True) * by_feeder[:, None]
        tables.append(pd.DataFrame(minutes, world.feeders.index, pd.Index(list(CAUSES), name="cause")).stack())
    return tables[0], tables[1]


def against_truth(district: District) -> dict[str, tuple[float, float]]:
    """Estimates are compared over all days, because a small storm is a normal day by the rule of IEEE 1366."""
    with tempfile.TemporaryDirectory() as folder:
        burden = read_burden(records.read_history(district.write(folder)))
    table = burden.table
    calm, stormy = (each.reindex(table.index, fill_value=0.0) for each in true_minutes(district))
    actual = calm + stormy
    minutes = table["customer_min_per_yr"] + table["storm_customer_min_per_yr"]
    share, true_share = (each / each.groupby("feeder").transform("sum") for each in (minutes, actual))
    standing_out = (share / share.groupby("cause").transform("mean")).nlargest(len(table) // 10).index
    largest = minutes.nlargest(len(table) // 10).index
    normal, storm = burden.draw(np.random.default_rng(1), 1000)
    draws = table["customer_min_per_yr"].to_numpy() * normal + table["storm_customer_min_per_yr"].to_numpy() * storm
    drawn = pd.DataFrame(draws.T, table.index)

    def inside(keys: object) -> float:
        low, high = np.quantile(drawn.groupby(keys).sum(), [0.05, 0.95], axis=1)
        return actual.groupby(keys).sum().between(low, high).mean()

    limits = burden.priorities(by_cause=False).sort_index().filter(regex="_(low|high)$").to_numpy().T
    return {
        "total": (minutes.sum(), actual.sum()),
        "largest tenth": (minutes[largest].sum(), actual[largest].sum()),
        "cause shares": (share[standing_out].sum(), true_share[standing_out].sum()),
        "total inside": (inside(np.zeros(len(table))), 1),
        "feeders inside": (inside("feeder"), 1),
        "cells inside": (inside(["feeder", "cause"]), 1),
        "normal days inside": (calm.groupby("feeder").sum().between(*limits).mean(), 1),
    }


def over_districts(count: int, years: int, switches: Switches) -> "pd.Series[float]":
    """Ratios of sums. A mean of ratios would be above 1 even for estimates that are right on average."""
    sums = sum(pd.DataFrame(against_truth(make(seed, years=years, switches=switches))) for seed in range(count))
    return sums.iloc[0] / sums.iloc[1]


def on_districts(count: int) -> None:
    kinds = {"plain": Switches(), "with troubles": Switches.all(gaps=False)}
    rows = {(name, years): over_districts(count, years, kinds[name]) for name in kinds for years in (1, 3, 6)}
    print(f"Estimated over true, and the share inside 90 % limits\n{pd.DataFrame(rows).T.round(2).to_string()}")


def speed(feeders: int = 1000, causes: int = 10, faults: int = 100_000) -> None:
    rng = np.random.default_rng(1)
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(5 * 365 * 1440, size=faults), "min")
    names = np.array([f"F{number:04}" for number in range(feeders)])
    rows = {
        "start": start,
        "end": start + pd.to_timedelta(rng.integers(10, 300, faults), "min"),
        "customers": np.ceil(rng.lognormal(3, 1.2, faults)).clip(max=2000).astype(int),
        "feeder": rng.choice(names, faults),
        "cause": rng.choice([f"Cause {number}" for number in range(causes)], faults),
    }
    past = as_history(pd.DataFrame(rows), pd.Series(2000.0, names), 2020, 2024)
    began = time.perf_counter()
    priorities(past, ["feeder", "cause"])
    print(f"{feeders:,} feeders, {causes} causes and {faults:,} faults: {time.perf_counter() - began:.1f} s")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.priorities", description=__doc__.splitlines()[0])
    parser.add_argument("log", nargs="?", help="a log, a study or an example's name")
    parser.add_argument("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="a setting")
    parser.add_argument(
        "--pick",
        nargs=3,
        action="append",
        default=[],
        metavar=("REGIONS", "FIRST", "LAST"),
        help="companies or regions that count as one, joined by commas, or `all`; and their years. Repeatable.",
    )
    parser.add_argument("--halves", type=int, default=0, help="also try so many random halves of the places")
    parser.add_argument("--districts", type=int, default=0, help="try so many synthetic districts of each kind")
    parser.add_argument("--speed", action="store_true", help="time a log of 1,000 feeders")
    given = parser.parse_args(arguments)
    if not (given.log or given.districts or given.speed):
        parser.error("give a log, --districts or --speed.")
    try:
        if given.log:
            picks = [(() if names == "all" else names.split(","), int(a), int(b)) for names, a, b in given.pick]
            on_a_log(records.read_history(given.log, **dict(given.p)), picks, given.halves)
    except ValueError as error:
        parser.error(str(error))
    if given.districts:
        on_districts(given.districts)
    if given.speed:
        speed()


if __name__ == "__main__":
    main()
