"""No index leaves the library outside the range that its definition allows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from relialib.adequacy.units import WATTS_PER_MW, Units, rates
from relialib.errors import Fault, InputError

_ROUNDING = 1e-6


def require_possible(
    indices: "Mapping[str, float] | pd.Series[float]",
    units: Units,
    peak_mw: float,
    hours: float,
    mean_mw: float | None = None,
    branches: pd.DataFrame | None = None,
) -> None:
    """Refuse indices for `hours` of a load, flat unless it has a mean, and name the most extreme inputs."""
    energy_mwh = hours * (peak_mw if mean_mw is None else mean_mw)
    limits = {"lolp": 1.0, "lole_d": np.ceil(hours / 24), "lole_h": hours, "edlc_h": hours, "eens_mwh": energy_mwh}
    wrong = [
        f"{name} comes to {indices[name]:.4g}, outside 0 to {most:.4g}"
        for name, most in limits.items()
        if name in indices and not -_ROUNDING <= indices[name] <= most * (1 + _ROUNDING) + _ROUNDING
    ]
    if not wrong:
        return
    largest = np.abs(units.capacity_w.astype(float)).argmax()
    behind = [
        f"the peak load is {peak_mw:.4g} MW",
        f"the largest unit, {units.names[largest]}, has {abs(float(units.capacity_w[largest])) / WATTS_PER_MW:.4g} MW",
        _most_failing("unit", units.names, units.failure_per_yr[0]),
    ]
    if branches is not None:
        behind.append(_most_failing("branch", pd.Index(branches["branch"]), rates(branches)[0]))
    raise InputError(Fault("the system", f"{'; '.join(wrong)}. Check these and their units: {'; '.join(behind)}."))


def _most_failing(element: str, names: pd.Index, failure_per_yr: np.ndarray) -> str:
    return f"{element} {names[failure_per_yr.argmax()]} fails {failure_per_yr.max():.4g} times a year"
