"""Cut sets of a ladder, and a large plant."""

from collections.abc import Callable
from pathlib import Path

from benchmarks import workloads
from benchmarks.case import Answer, Case, equal


def _digest(cuts: list[frozenset[str]]) -> Answer:
    return [len(cuts), sum(map(hash, cuts)) % 2**20]


def our_cuts(rungs: int, _: Path) -> Callable[[], Answer]:
    from relialib import plant

    links = workloads.ladder(rungs)
    return lambda: [*_digest(plant.minimal_cuts(links, "s", "t")), plant.unavailability(links, "s", "t")]


def repyability(rungs: int, _: Path) -> Callable[[], Answer]:
    from repyability import Network

    links = {row.link: (row.from_node, row.to_node, row.unavailability) for row in workloads.ladder(rungs).itertuples()}

    def work() -> Answer:
        network = Network(links, "s", "t")
        return [*_digest(network.minimal_cut_sets()), network.ff()]

    return work


def large_plant(_: int, folder: Path) -> Callable[[], Answer]:
    from relialib import plant

    def work() -> Answer:
        (design,) = plant.read_plant(folder / "study").designs.values()
        return [plant.evaluate(design, max_order=3).system["saidi_min"]]

    return work


def one_hall(halls: int, folder: Path) -> Callable[[], Answer]:
    """The halls are alike, so one of them has the indices of all."""
    workloads.write_plant(folder / "study", 1)
    return large_plant(halls, folder)


CASES = [
    Case("ladder", {"100 rungs": 100}, our_cuts, repyability, equal, 2),
    Case(
        "plant",
        {"5,000 components": 50},
        large_plant,
        one_hall,
        equal,
        most_mb=1_000,
        most_s=10,
        prepare=lambda halls, folder: workloads.write_plant(folder / "study", halls),
    ),
]
