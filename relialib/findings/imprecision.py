"""Composite samplings that stopped before the precision asked for."""

from collections.abc import Iterable

from relialib.adequacy.composite import Imprecision
from relialib.findings.parts import Doubt, Parts
from relialib.labels import percent

_LEAST_WEIGHT = 0.15  # above an import's routine notes, since it is a request that was not met
_PLAIN = "The sampling of outages stopped before the precision asked for, so the unserved energy is less sure."


def stopped_short(purpose: str, runs: Iterable[Imprecision | None]) -> Parts:
    """One doubt for all the samplings made for a purpose, in the figures of the least precise."""
    short = [run for run in runs if run]
    if not short:
        return
    worst = max(short, key=lambda run: run.reached)
    which = f"The sampling {purpose}" if len(short) == 1 else f"Of {len(short)} samplings {purpose}, the least precise"
    text = f"{which} stopped at {worst.states:,} states, "
    if worst.reached > worst.asked:
        times = (worst.reached / worst.asked) ** 2
        text += f"with a standard error of {percent(worst.reached)} of EENS against the {percent(worst.asked)} asked"
        text += f" for. Raise max_samples about {times:,.{int(times < 10)}f} times, or raise sampling_precision."
    else:
        text += f"with too few in which the network matters to trust its standard error of {percent(worst.reached)}"
        text += f" of EENS, or that it is within the {percent(worst.asked)} asked for. Raise max_samples."
    yield Doubt(text, max(2 * worst.reached, _LEAST_WEIGHT), _PLAIN)
