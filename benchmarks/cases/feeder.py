"""Radial networks: analytical, fuzzy and simulated."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import workloads
from benchmarks.case import Answer, Case, equal, within_error

Shape = tuple[int, int]  # sections, and main sections to a feeder
SHAPES = {"100,000 bushy": (100_000, 20), "100,000 thin": (100_000, 10_000)}
BUS_2_SAIFI = 0.248211


def write_both(shape: Shape, folder: Path) -> None:
    workloads.write_feeders(folder / "study", *shape)
    workloads.write_opendss(folder / "study", folder / "master.dss")


def write_ours(shape: Shape | None, folder: Path) -> None:
    if shape:
        workloads.write_feeders(folder / "study", *shape)


def from_files(_: Shape, folder: Path) -> Callable[[], Answer]:
    from relialib import feeder

    return lambda: [feeder.evaluate(feeder.read_network(folder / "study")).system["saifi"]]


def write_with_answer(shape: Shape, folder: Path) -> None:
    workloads.write_feeders(folder / "study", *shape)
    (folder / "saifi.txt").write_text(repr(workloads.saifi_by_hand(folder / "study", shape[1])))


def beside_answer(shape: Shape, folder: Path) -> Callable[[], Answer]:
    work, by_hand = from_files(shape, folder), float((folder / "saifi.txt").read_text())
    return lambda: [*work(), by_hand]


def with_new_rates(_: Shape, folder: Path) -> Callable[[], Answer]:
    from relialib import feeder

    network = feeder.read_network(folder / "study")
    feeder.evaluate(network)
    doubled = {"main": {"failure_rate_per_yr": 0.1}, "lateral": {"failure_rate_per_yr": 0.2}}
    return lambda: [feeder.evaluate(network.with_types(doubled)).system["saifi"] / 2]


def opendss(_: Shape, folder: Path, *, build: bool) -> Callable[[], Answer]:
    from opendssdirect import dss

    def work(compiling: bool) -> Answer:
        if compiling:
            dss(f'redirect "{folder / "master.dss"}"')
        dss("relcalc")
        dss.Meters.First()
        return [dss.Meters.SAIFI()]

    if not build:
        work(True)
    return partial(work, build)


def _network(shape: Shape | None, folder: Path) -> Any:
    from relialib import feeder

    network = feeder.read_network(folder / "study" if shape else "rbts-bus2")
    feeder.evaluate(network)
    return network


def crisp(shape: Shape | None, folder: Path) -> Callable[[], Answer]:
    from relialib import feeder

    network = _network(shape, folder)
    return lambda: [feeder.evaluate(network).system["saidi_min"]]


def fuzzy(shape: Shape | None, folder: Path) -> Callable[[], Answer]:
    from relialib import feeder

    network = _network(shape, folder)

    def work() -> Answer:
        result = feeder.evaluate_fuzzy(network, rate_spread=0.2, time_spread=0.2, levels=101)
        return [result.system["saidi_min"].peak]

    return work


def simulated(years: int, _: Path) -> Callable[[], Answer]:
    from relialib import feeder

    network = feeder.read_network("rbts-bus2")

    def work() -> Answer:
        run = feeder.simulate(network, years, seed=1)
        return [run.system["saifi"], run.standard_error["saifi"], years]

    return work


def random_numbers(years: int, _: Path) -> Callable[[], Answer]:
    from relialib import feeder

    faults = feeder.evaluate(feeder.read_network("rbts-bus2")).contributors["outages_per_yr"].sum()
    rng, space = np.random.default_rng(1), np.empty(3 * round(faults * years))

    def work() -> Answer:
        rng.standard_exponential(out=space)
        return [BUS_2_SAIFI, 0.0]

    return work


FUZZY_SHAPES = {"Bus 2": None, "100,000 bushy": SHAPES["100,000 bushy"]}
CASES = [
    Case("network", SHAPES, from_files, partial(opendss, build=True), equal, 10, most_mb=500, prepare=write_both),
    Case(
        "large-network",
        {"1,000,000 bushy": (1_000_000, 20)},
        beside_answer,
        None,
        lambda ours, _: equal(ours[:1], ours[1:]),
        prepare=write_with_answer,
    ),
    Case("new-rates", SHAPES, with_new_rates, partial(opendss, build=False), equal, 2, prepare=write_both),
    Case("fuzzy", FUZZY_SHAPES, fuzzy, crisp, equal, 1 / 10, prepare=write_ours),
    Case(
        "simulation",
        {"1,000,000 years": 1_000_000, "100,000 years": 100_000},
        simulated,
        random_numbers,
        within_error,
        1 / 40,
        most_mb=500,
    ),
]
