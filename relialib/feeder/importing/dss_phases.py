"""Which conductors of an OpenDSS circuit are live, and the nodes of a one-line diagram that they form."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

Element = dict[str, Any]
Conductor = tuple[str, int]  # a bus, and one of its nodes
_GRID: Conductor = ("", 0)
WOUND = ("transformer", "autotrans")


def bus_of(element: Element, end: int) -> str:
    return element["buses"][end].partition(".")[0]


def poles(element: Element, end: int) -> list[list[Conductor]]:
    """The conductors of each phase at one end: none if it is earthed, and two if it lies between two phases."""
    bus, *given = element["buses"][end].split(".")
    phases = len(element["closed"][end])
    numbers = [int(number) for number in given if number.isdigit()]
    numbers += [*range(1, phases + 1), 0][len(numbers) :]
    nodes = [[number] for number in numbers[:phases]]
    if phases == 1 and element["kind"] in (*WOUND, "load") and numbers[1] <= 3:
        nodes[0].append(numbers[1])
    return [[(bus, number) for number in pole if number] for pole in nodes]


def _paths(branch: Element) -> list[list[Conductor]]:
    """For each phase, the conductors that the branch joins."""
    ends = [zip(poles(branch, end), closed, strict=True) for end, closed in enumerate(branch["closed"])]
    joined = [[pole for pole, closed in phase if closed and pole] for phase in zip(*ends, strict=True)]
    return [[c for pole in phase for c in pole] for phase in joined if len(phase) > 1 and branch["enabled"]]


class Phases:
    """A bus is one node, unless its phases are fed apart and nothing beyond joins them: then each is a node."""

    def __init__(self, sources: list[Element], branches: Mapping[str, Element], loads: list[Element]) -> None:
        paths = {name: _paths(branch) for name, branch in branches.items()}
        fed = [[c for pole in poles(source, 0) for c in pole] for source in sources]
        every_path = [path for own in paths.values() for path in own]
        self._live = _joined([[_GRID], *([_GRID, *own] for own in fed), *every_path]).subset(_GRID)
        self.carried = {name: [path for path in own if path[0] in self._live] for name, own in paths.items()}
        used = [[c for path in own for c in path] for own in self.carried.values()]
        terminals = [[c for c in own if c[0] == bus] for own in used for bus in {c[0] for c in own}]
        self._nodes = _joined([*([c] for c in sorted(self._live)), *fed, *terminals, *map(self.feeding, loads)])
        links = [{self._nodes[c] for c in own} for own in used] + [{_GRID, self._nodes[own[0]]} for own in fed if own]
        first_at: dict[str, Conductor] = {}
        for node in _between_loops(links):
            self._nodes.merge(first_at.setdefault(node[0], node), node)
        self._at_bus: dict[str, list[set[Conductor]]] = defaultdict(list)
        for node in self._nodes.subsets():
            self._at_bus[min(node)[0]].append(node)

    def feeding(self, load: Element) -> list[Conductor]:
        """The live conductors that a load draws from. Between phases it needs two."""
        own = poles(load, 0)
        closed = [c for pole, is_closed in zip(own, load["closed"][0], strict=True) if is_closed for c in pole]
        live = [c for c in closed if c in self._live]
        needed = 2 if len(own[0]) == 2 or (load["conn"] == "delta" and len(own) > 1) else 1
        return live if len(live) >= needed else []

    def node(self, element: Element, end: int, in_use: Iterable[Conductor] = ()) -> str:
        """The node at one end: that of the conductors in use there, or else of any live one that it touches."""
        bus = bus_of(element, end)
        parts = self._at_bus.get(bus, [])
        touched = {c for c in in_use if c[0] == bus} or {c for pole in poles(element, end) for c in pole}
        own = next((part for part in parts if part & touched), None)
        if own is None:
            return f"{bus}.dead" if parts else bus
        return bus if len(parts) == 1 else ".".join([bus, *(str(number) for _, number in sorted(own))])


def _joined(groups: Iterable[list[Conductor]]) -> DisjointSet:
    sets = DisjointSet()
    for group in groups:
        for conductor in group:
            sets.add(conductor)
            sets.merge(group[0], conductor)
    return sets


def _between_loops(links: list[set[Conductor]]) -> list[Conductor]:
    """The nodes that remain when dead ends are cut off, again and again."""
    neighbours: dict[Conductor, list[Conductor]] = defaultdict(list)
    for first, *others in (sorted(link) for link in links if link):
        for other in others:
            neighbours[first].append(other)
            neighbours[other].append(first)
    ends = [node for node, near in neighbours.items() if len(near) == 1]
    while ends:
        end = ends.pop()
        for node in neighbours.pop(end):
            neighbours[node].remove(end)
            if len(neighbours[node]) == 1:
                ends.append(node)
    return list(neighbours)
