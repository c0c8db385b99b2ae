"""What a benchmark is made of."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Answer = list[float]
# A side imports what it needs and prepares its input. Only the function that it returns is timed.
Side = Callable[[Any, Path], Callable[[], Answer]]


@dataclass(frozen=True)
class Case:
    """`target` is the least ratio of the peer's time to ours: 0.1 allows us ten times the baseline's time.

    `agree` is given our answer and the peer's. A peer too slow for the whole work does the share `peer_share` of it, or
    as much as that function of the two answers says, and its time is scaled up. With `peer_commit`, the peer's
    side imports the library as it was at that commit. With `wall`, the time is the clock's, not the processor's.
    """

    name: str
    sizes: dict[str, Any]
    ours: Side
    peer: Side | None
    agree: Callable[[Answer, Answer], bool]
    target: float | None = None
    most_mb: float | None = None  # this and most_s hold for the first size
    most_s: float | None = None
    goals: Callable[[Answer], dict[str, bool]] = lambda ours: {}  # targets on our answer, and whether each is met
    peer_share: Callable[[Answer, Answer], float] = lambda ours, peer: 1.0
    peer_commit: str | None = None
    wall: bool = False
    peer_is_timed: bool = True  # or else it is only there to check the answer
    prepare: Callable[[Any, Path], None] = lambda size, folder: None
    note: Callable[[Answer, Answer], str] = lambda ours, peer: ""


def equal(ours: Answer, peer: Answer) -> bool:
    return all(abs(a - b) <= 1e-9 * abs(b) for a, b in zip(ours, peer, strict=True))


def within_error(ours: Answer, peer: Answer) -> bool:
    """Each answer begins with an estimate and its standard error."""
    return abs(ours[0] - peer[0]) <= 4 * (ours[1] ** 2 + peer[1] ** 2) ** 0.5
