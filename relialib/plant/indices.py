"""A design's load-point and customer indices, its costs, and the cuts behind them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from relialib.cost import DamageFunction, InterruptionCost
from relialib.cost.methods import price, sectors_of
from relialib.display import Displayed
from relialib.errors import require, require_choice
from relialib.indices import HOURS_PER_YEAR, customer_indices, ratio
from relialib.plant.branches import Branches
from relialib.plant.design import Design
from relialib.plant.plausibility import require_possible_components, require_possible_loads
from relialib.plant.published import rules_of


def _largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Shares that differ only by rounding keep their order."""
    return table.iloc[np.argsort(-table[column].to_numpy(float).round(12), kind="stable")]


def device_indices(loads: pd.DataFrame, rate: Any, outage_h: Any) -> dict[str, Any]:
    """The nine customer indices, from load-point values along the last axis. A customer is one device."""
    devices, affected, load_kw = (loads[name].to_numpy() for name in ("devices", "affected_devices", "average_kw"))
    energy = outage_h @ load_kw
    return {
        **customer_indices(rate @ devices, 60 * outage_h @ devices, devices.sum()),
        "caifi": ratio(rate @ devices, affected.sum()),
        "ens_kwh": energy,
        "aens_kwh": energy / devices.sum(),
        "acci_kwh": ratio(energy, affected.sum()),
    }


@dataclass(frozen=True)
class PlantResult(Displayed):
    design: Design
    convention: str
    _branches: Branches = field(repr=False)
    _for_totals: Branches = field(repr=False)  # differs only where the published totals leave the UPS out

    def _table(self, branches: Branches) -> pd.DataFrame:
        rate = branches.reaches @ branches.rate
        outage_h = branches.reaches @ (branches.rate * branches.hours)
        columns = {"failure_rate_per_yr": rate, "duration_h": ratio(outage_h, rate), "outage_h_per_yr": outage_h}
        return self.design.loads[["devices", "average_kw", "critical"]].assign(
            **columns, availability=1 - outage_h / HOURS_PER_YEAR
        )

    @cached_property
    def load_points(self) -> pd.DataFrame:
        return self._table(self._branches)

    @cached_property
    def system(self) -> "pd.Series[float]":
        table = self._table(self._for_totals)
        rate, outage_h = table[["failure_rate_per_yr", "outage_h_per_yr"]].to_numpy().T
        return pd.Series(device_indices(self.design.loads, rate, outage_h))

    def cost(
        self, functions: Mapping[str, DamageFunction], priced_load: str = "each", basis: str = "average"
    ) -> InterruptionCost:
        """CEM and BIM over `each` load point, or the `critical` ones only, or those standing for the whole `plant`.

        With `plant`, the plant's whole load is shared among the critical load points in proportion to their own.
        SIM is always over the whole plant. With the `peak` basis, cost is per kW of peak load; energy is unchanged.
        """
        require_choice(priced_load, "priced_load", ("each", "critical", "plant"))
        require_choice(basis, "cost_basis", ("average", "peak"))
        loads = self.design.loads
        branches = self._for_totals
        require(loads[f"{basis}_kw"].notna().all(), "plant_loads", "cost_basis peak needs peak_kw in every row.")
        critical_kw = loads["average_kw"] @ loads["critical"]
        require(
            priced_load == "each" or critical_kw > 0,
            "priced_load",
            f"{priced_load} needs a critical load point with load.",
        )
        table = self._table(branches).join(loads[["peak_kw", "sector"]])
        sector = sectors_of(loads, functions)
        table["cost_per_kw_yr"] = sum(
            (branches.reaches @ (branches.rate * functions[name](60 * branches.hours))) * (sector == name)
            for name in sector.unique()
        )
        counted = 1.0 if priced_load == "each" else loads["critical"].astype(float)
        if priced_load == "plant":
            counted *= loads["average_kw"].sum() / critical_kw
        return price(
            table, functions, self.system["saifi"], self.system["caidi_min"], basis, basis=basis, counted=counted
        )

    def cuts(self, load_point: str | None = None) -> pd.DataFrame:
        """The cuts of one load point, or of all weighted by their devices, most outage time first."""
        loads = self.design.loads
        branches = self._branches
        require(load_point is None or load_point in loads.index, "load_point", f'"{load_point}" is not in plant_loads.')
        if load_point is None:
            weights = loads["devices"].to_numpy() / loads["devices"].sum()
        else:
            weights = (loads.index == load_point).astype(float)
        rate = (weights @ branches.reaches) * branches.rate
        columns = {
            "cut": [" + ".join(names) for names in branches.members],
            "order": [len(names) for names in branches.members],
            "components": branches.origins,
            "failure_rate_per_yr": rate,
            "outage_h_per_yr": rate * branches.hours,
        }
        table = pd.DataFrame(columns)[rate > 0]
        table = table.groupby("cut").agg(
            {"order": "first", "components": "first", "failure_rate_per_yr": "sum", "outage_h_per_yr": "sum"}
        )
        table["outage_share"] = ratio(table["outage_h_per_yr"], table["outage_h_per_yr"].sum())
        return _largest_first(table, "outage_share")

    @cached_property
    def single_points(self) -> pd.DataFrame:
        """Components whose failure alone leaves some load out for over a minute, with every backup working."""
        loads = self.design.loads
        branches = self._branches
        sustained = np.flatnonzero(branches.unaided & (branches.hours > 1 / 60))
        alone = [i for i in sustained if len(branches.origins[i]) == 1]
        names, code = np.unique([branches.origins[i][0] for i in alone], return_inverse=True)
        caused_by = csr_array((np.ones(len(alone)), (np.arange(len(alone)), code)), (len(alone), len(names)))
        hit = (branches.reaches[:, alone] @ caused_by).sign().T  # components by load points
        columns = {
            "load_points": np.ones(len(loads)),
            "critical_load_points": loads["critical"].to_numpy(float),
            "load_kw": loads["average_kw"].to_numpy(),
        }
        table = pd.DataFrame(
            {name: hit @ values for name, values in columns.items()}, pd.Index(names, name="component")
        )
        table = table.assign(failure_rate_per_yr=self._own_outage["rate"])
        return table.sort_values(["critical_load_points", "load_kw", "failure_rate_per_yr"], ascending=False)

    @cached_property
    def _own_outage(self) -> pd.DataFrame:
        types = self.design.types.to_dict("index")
        rows = {
            name: (types[c.type]["failure_rate_per_yr"] * c.size, types[c.type]["repair_h"], c.type)
            for name, c in self.design.components.items()
        }
        causes = self.design.common_causes[["failure_rate_per_yr", "repair_h"]]
        rows |= {name: (rate, hours, name) for name, rate, hours in causes.itertuples()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["rate", "hours", "type"])

    @cached_property
    def importance(self) -> pd.DataFrame:
        """For SAIDI. Fussell-Vesely is the share due to cuts that hold the component.

        Birnbaum is the hours of SAIDI for each hour that the component is out; it has none if its repair takes no time.
        """
        cuts = self.cuts().explode("components").groupby("components")[["outage_h_per_yr", "outage_share"]].sum()
        own = self._own_outage.loc[cuts.index]
        columns = {
            "type": own["type"],
            "fussell_vesely": cuts["outage_share"],
            "birnbaum": ratio(cuts["outage_h_per_yr"], own["rate"] * own["hours"]),
        }
        table = pd.DataFrame(columns).rename_axis("component")
        return _largest_first(table, "fussell_vesely")


def evaluate(
    design: Design, *, convention: str = "corrected", max_order: int = 3, repair_law: str = "fixed"
) -> PlantResult:
    """Sum the rates and times of each load point's cuts, up to `max_order` overlapping outages.

    `repair_law` matters to batteries: a fixed 10-minute repair never outlasts one of 15, an exponential one may.
    The same goes for a load's `ride_through_s`.
    """
    rules = rules_of(convention)
    require_choice(repair_law, "plant_repair_law", ("fixed", "exponential"))
    require(max_order >= 1, "max_order", "must be 1 or more.")
    require_possible_components(design)
    for_loads, for_totals = rules.branches(design, max_order, repair_law)
    for branches in (for_loads, for_totals):
        require_possible_loads(design, branches)
    return PlantResult(design, convention, for_loads, for_totals)
