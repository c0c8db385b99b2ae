"""Allocate a budget, or evaluate an allocation."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from relialib.display import Displayed
from relialib.errors import require, require_choice
from relialib.indices import ratio
from relialib.maintenance.exact import certificate, marginal_gains, optimum
from relialib.maintenance.feeders import Floats, Model, Objective
from relialib.maintenance.swarm import SwarmSettings, search


@dataclass(frozen=True)
class Allocation(Displayed):
    budgets: "pd.Series[float]"
    value: float  # of the objective; SAIDI is in minutes
    objective: Objective
    method: str
    gap: float  # relative to the exact optimum
    marginal_gain: float  # what one more unit of money would take off the objective
    imbalance: float  # the certificate: zero when no transfer between feeders helps
    history: Floats = field(repr=False)  # the swarm's best value after each iteration
    _model: Model = field(repr=False)
    _surveyed_share: float = field(repr=False)
    swarm: SwarmSettings | None = field(default=None, repr=False)  # those that the swarm ran with

    @cached_property
    def totals(self) -> "pd.Series[float]":
        """All four quantities under this allocation."""
        return pd.Series(self._model.totals(self.budgets.to_numpy()))

    @cached_property
    def feeders(self) -> pd.DataFrame:
        model, budgets = self._model, self.budgets.to_numpy()
        columns = {
            "current_budget": model.current,
            "budget": budgets,
            "times_current": ratio(budgets, model.current),
            "failure_rate_per_yr": model.rates(budgets),
            "cost_per_yr": model.rates(budgets) * model.per_event["cost"],
            "marginal_gain": marginal_gains(model, model.weights(self.objective), budgets),
            "beyond_survey": budgets > self._surveyed_share * model.current * (1 + 1e-9),
        }
        return pd.DataFrame(columns, model.names)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The a, b and c of each row's failure rate, a exp(-b M) + c."""
        model = self._model
        columns = {"a_per_yr": model.a, "b_yr_per_money": model.b, "nonpreventable_per_yr": model.c}
        return pd.DataFrame(columns, model.names)


def allocate(
    feeders: pd.DataFrame,
    budget: float,
    objective: Objective = "cost",
    method: str = "exact",
    seed: int = 1,
    *,
    swarm: SwarmSettings | None = None,
    surveyed_share: float = 2.0,
) -> Allocation:
    """Spend `budget` so as to minimise cost, failure_rate, saifi, saidi, or a blend such as {"cost": 2, "saidi": 1}.

    A feeder given more than `surveyed_share` times its current budget is flagged: no data support its curve there.
    Unless `swarm` is given, the method pso takes `SwarmSettings.for_size` of the number of rows.
    """
    require_choice(method, "method", ("exact", "pso"))
    model = Model.of(feeders)
    model.require_budget(budget)
    weights = model.weights(objective)
    budgets, history = optimum(model, weights, budget), np.empty(0)
    least = float(weights @ model.rates(budgets))
    settings = (swarm or SwarmSettings.for_size(len(weights))) if method == "pso" else None
    if settings:
        budgets, history = search(model, weights, budget, settings, seed)
    value = float(weights @ model.rates(budgets))
    return Allocation(
        pd.Series(budgets, model.names, name="budget"),
        value,
        objective,
        method,
        value / least - 1 if least else 0.0,
        *certificate(model, weights, budgets),
        history,
        model,
        surveyed_share,
        settings,
    )


def evaluate(feeders: pd.DataFrame, budgets: "ArrayLike | pd.Series[float] | None" = None) -> "pd.Series[float]":
    """The four quantities under any allocation, by default the current one. A Series named by feeder is aligned."""
    model = Model.of(feeders)
    if isinstance(budgets, pd.Series) and not pd.api.types.is_integer_dtype(budgets.index):
        budgets = budgets.reindex(model.names)
    amounts = model.current if budgets is None else np.asarray(budgets, dtype=float)
    sound = amounts.shape == model.a.shape and (np.isfinite(amounts) & (amounts >= 0)).all()
    require(
        sound, "current_budget" if budgets is None else "budgets", "needs an amount, zero or more, for each feeder."
    )
    return pd.Series(model.totals(amounts))
