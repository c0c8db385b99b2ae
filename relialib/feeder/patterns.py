"""What each kind of fault would look like in a log: which device opens, and who waits for what."""

import numpy as np
import pandas as pd

from relialib.feeder.arrays import Floats, overlay, sums_by
from relialib.feeder.effects import Restoration
from relialib.feeder.model import PASSIVE, PLANNED, TEMPORARY, Model, Parameters


def fault_patterns(model: Model, restoration: Restoration, parameters: Parameters, customers: Floats) -> pd.DataFrame:
    """A row for each zone, type and way in which protection and ties may act, if anyone is interrupted.

    `zone` is the one at whose head the fault is cleared. The customers are in three parts: those switched back in a
    time that devices have of their `own`, those switched back in the type's time by `manual` work, and those `waiting`
    for the repair. Each part's mean time is as if the repair never ended first.
    """
    onset = model.outcomes.onset
    at_once = True if onset is None else np.isnan(onset[model.term_outcome, 2])
    kept = np.flatnonzero(~model.terms.momentary & (model.group_kind[model.term_group] != PLANNED) & at_once)
    terms = model.terms.where(kept)
    term_group = model.term_group[kept]
    draws, rank = np.unique(np.round([terms.above, terms.below], 12), return_inverse=True)
    first_rank, last_rank = rank.reshape(2, -1)
    (group, low, high), (term, pattern) = overlay(term_group, first_rank, last_rank, len(draws))

    running = model.running(customers)
    reached = running[terms.stop] - running[terms.start]
    repair_h, switching_h, _, temporary_h = parameters.times
    type_h = switching_h[model.group_type[term_group]]
    switched_h = np.minimum(terms.quick_h, np.maximum(terms.slow_h, type_h))
    is_timed = (model.group_kind[term_group] == TEMPORARY) & np.isinf(switched_h)
    switched_h = np.where(is_timed, temporary_h[model.group_type[term_group]], switched_h)
    is_waiting = np.isinf(switched_h)
    is_manual = (terms.slow_h <= type_h) & (type_h < terms.quick_h)

    def total(amounts: Floats) -> Floats:
        return sums_by(pattern, amounts[term], len(group))

    columns = {
        "rate_per_yr": (model.group_rates(parameters.rates) * model.group_size)[group] * (draws[high] - draws[low]),
        "customers": total(reached),
        "waiting": total(reached * is_waiting),
        "repair_h": np.where(model.group_kind[group] == TEMPORARY, np.inf, repair_h[model.group_type[group]]),
    }
    for name, chosen in (("own", ~is_waiting & ~is_manual), ("manual", is_manual)):
        columns[name] = total(reached * chosen)
        columns[f"{name}_h"] = total(reached * np.where(chosen, switched_h, 0.0)) / np.maximum(columns[name], 1)
    zone = model.group_zone[group]
    tripped = restoration.tripped(zone, (draws[low] + draws[high]) / 2)
    table = pd.DataFrame({"zone": np.where(model.group_kind[group] == PASSIVE, zone, tripped), **columns})
    return table[(table["customers"] > 0) & (table["rate_per_yr"] > 0)].reset_index(drop=True)
