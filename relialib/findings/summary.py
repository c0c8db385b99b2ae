"""What leads a study's pages: one value for each quantity, the actions in an order that works, and the worst doubts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from relialib.findings.parts import Action, Card, Doubt, Point, Premise
from relialib.findings.words import between

Kind = TypeVar("Kind")
# Cards that give the same quantity. The notebooks' order puts the record before any model of it.
_ABOUT = {
    **dict.fromkeys(("Recorded SAIDI", "Estimated SAIDI", "Modelled SAIDI"), "today"),
    **dict.fromkeys(("Next year's SAIDI", "A bad year"), "next year"),
    "Cost to customers": "cost",
}
_OVERLAP = "Maintenance and upgrades remove some of the same outages, so their savings cannot be added."
_TERMS = {
    "SAIDI": "minutes without supply for the average customer",
    "SAIFI": "interruptions for the average customer",
    "major event day": "a day, usually of storm, with far more outage time than is normal",
    "LOLE": "days a year on which generation falls short of the load",
    "single point": "a component whose failure alone cuts off some load",
}


@dataclass(frozen=True)
class Digest:
    cards: list[Card]  # each notebook's first, then each one's second, and so on
    points: list[Point]
    actions: list[Action]
    doubts: list[Doubt]  # worst first

    def section(self, name: str) -> list[str]:
        return [point.text for point in self.points if point.section == name]


def digest(chapters: Sequence[Sequence[object]]) -> Digest:
    """From the parts of each notebook, in order."""
    heard = _heard(chapters)
    ranked = [(rank, card) for parts in heard for rank, card in enumerate(_of(Card, parts))]
    cards = [card for _, card in sorted(ranked, key=lambda pair: pair[0])]
    points = list(dict.fromkeys(point for parts in heard for point in _of(Point, parts)))
    actions = _in_order(chapters)
    if {"maintenance", "upgrades"} <= {action.chain for action in actions}:
        points.append(Point("do", _OVERLAP))
    doubts: dict[str, Doubt] = {}
    for parts in (*chapters, _disagreements(chapters)):
        for doubt in _of(Doubt, parts):
            doubts.setdefault(doubt.text, doubt)
    return Digest(cards, points, actions, sorted(doubts.values(), key=lambda doubt: -doubt.weight))


def _disagreements(chapters: Sequence[Sequence[object]]) -> list[Doubt]:
    values: dict[str, list[float]] = {}
    for premise in (premise for parts in chapters for premise in _of(Premise, parts)):
        values.setdefault(premise.about, []).append(premise.value)
    return [
        Doubt(
            f"The notebooks start from different values of {about}, {between(min(each), max(each))}."
            " Make the same edit in each.",
            1 - min(each) / max(each),
            "Parts of this study were worked out on different networks, so its figures do not belong together.",
        )
        for about, each in values.items()
        if min(each) < 0.999 * max(each)
    ]


def glossary(text: str) -> dict[str, str]:
    """The meanings of the trade's terms that a text uses."""
    return {term: meaning for term, meaning in _TERMS.items() if term in text}


def _of(kind: type[Kind], parts: Iterable[object]) -> list[Kind]:
    return [part for part in parts if isinstance(part, kind)]


def _heard(chapters: Sequence[Sequence[object]]) -> list[list[object]]:
    """Each notebook's cards and points, less those on a quantity that an earlier notebook has given."""
    first_on: dict[str, int] = {}
    heard: list[list[object]] = []
    for number, parts in enumerate(chapters):
        subjects = [(card, _ABOUT.get(card.title, card.title)) for card in _of(Card, parts)]
        entries = [*subjects, *((point, point.about or point.text) for point in _of(Point, parts))]
        heard.append([part for part, about in entries if first_on.setdefault(about, number) == number])
    return heard


def _in_order(chapters: Sequence[Sequence[object]]) -> list[Action]:
    """Each chain whole and in its own order, the chain of most worth first.

    A later notebook's chain replaces one of the same name: a funded plan replaces a list of places.
    """
    chains: dict[object, list[Action]] = {}
    for number, parts in enumerate(chapters):
        own: dict[object, list[Action]] = {}
        for place, action in enumerate(_of(Action, parts)):
            own.setdefault(action.chain or (number, place), []).append(action)
        chains |= own
    best_first = sorted(chains.values(), key=lambda chain: -sum(action.worth for action in chain))
    return [action for chain in best_first for action in chain]
