"""The conventions of Phoothong (2008) for getting maintenance curves from a log, beside the correct ones."""

from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from relialib.settings import Settings

ByFeeder: TypeAlias = "pd.Series[float]"


@dataclass(frozen=True)
class Convention:
    name: str
    curve_fit: str
    least_share: float  # of a feeder's customers, for an event to count
    pooled: bool  # or else each feeder's own counts and plain means
    uses_network: bool  # for the figures of its feeders, and for their loads even where feeder_loads is given


def convention_of(settings: Settings) -> Convention:
    if settings.convention == "published":
        return Convention(settings.convention, "log", 0.0, pooled=False, uses_network=False)
    return Convention(settings.convention, settings.curve_fit, 0.005, pooled=True, uses_network=True)
