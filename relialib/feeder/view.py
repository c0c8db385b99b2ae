"""What follows from a network's tables, for the code that joins it to other studies or draws it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from relialib.feeder.arrays import Floats, Ints, nearest_marked, over_subtree, sums_by
from relialib.feeder.model import PASSIVE, PERMANENT
from relialib.feeder.patterns import fault_patterns

if TYPE_CHECKING:
    from relialib.feeder.network import Network

_SCALED_BY = {
    "failure_rate_per_yr": "rate_factor",
    "temporary_rate_per_yr": "rate_factor",
    "repair_h": "repair_factor",
    "replacement_h": "repair_factor",
    "switching_h": "switching_factor",
}
CANNOT_FAIL = -1  # the type of a device that has none


@dataclass(frozen=True)
class View:
    """A network as a tree of feeders and zones. Each answer is a new table, so editing it changes nothing.

    A zone is what no device can split. A `grouping` gives each row of `zones` the name of a group.
    """

    _network: "Network"

    @property
    def nodes(self) -> pd.DataFrame:
        """The tree, by node: the next node `upstream` and the `feeder` that supplies it. Both are "" at a source."""
        wiring = self._network._wiring
        upstream, feeder = np.full((2, len(wiring.nodes)), "", dtype=object)
        upstream[wiring.lower] = wiring.nodes[wiring.upper]
        feeder[wiring.lower] = self._section_feeder
        return pd.DataFrame({"upstream": upstream, "feeder": feeder}, wiring.nodes.copy(name="node", deep=True))

    @property
    def sections(self) -> pd.DataFrame:
        """The sections table, with every `feeder` filled in, `from_node` towards the source, and `fails_per_km`."""
        network = self._network
        wiring = network._wiring
        type_is_per_km = (network.component_types["per"] == "km").to_numpy()
        return network.sections.assign(
            from_node=wiring.nodes[wiring.upper],
            to_node=wiring.nodes[wiring.lower],
            feeder=self._section_feeder.copy(),
            fails_per_km=type_is_per_km[wiring.section_type],
        )

    @property
    def devices(self) -> pd.DataFrame:
        """The devices table, with each one's `feeder`, the `zone` just beyond it, and whether it is `at_source_end`."""
        network = self._network
        wiring = network._wiring
        return network.devices.assign(
            feeder=self._section_feeder[wiring.device_section],
            zone=network._topology.device_zone.copy(),
            at_source_end=wiring.device_node == wiring.upper[wiring.device_section],
        )

    @property
    def load_points(self) -> pd.DataFrame:
        """The load points table, with each one's `feeder`."""
        _, feeder = self._network._feeders
        return self._network.load_points.assign(feeder=feeder.copy())

    @property
    def beyond(self) -> pd.DataFrame:
        """What each row of `sections` supplies: its `load_points`, their `average_kw`, `devices` and `tie_ends`.

        `unit_fuses` are those of the devices that are fuses on a transformer or other unit.
        """
        network = self._network
        wiring = network._wiring
        topology = network._topology

        def total(nodes: Ints, amounts: Floats | None = None) -> np.ndarray:
            at_vertex = np.bincount(nodes, amounts, len(topology.vertex_parent))
            return over_subtree(topology.vertex_parent, at_vertex)[topology.section_vertex]

        is_fuse = (network.devices["kind"] == "fuse").to_numpy()
        columns = {
            "load_points": total(wiring.load_node),
            "average_kw": total(wiring.load_node, network._load("average_kw")),
            "devices": total(wiring.device_node),
            "unit_fuses": total(
                wiring.device_node[is_fuse & ~self.sections["fails_per_km"].to_numpy()[wiring.device_section]]
            ),
            "tie_ends": total(wiring.tie_nodes.ravel()),
        }
        return pd.DataFrame(columns)

    @property
    def zones(self) -> pd.DataFrame:
        """By zone number: its `feeder`, its `guard`, the `guard_feeder`, and the `customers_beyond` its head.

        The guard is the nearest breaker, recloser or fuse towards the source that can clear a fault, or else
        "<feeder> source". A zone that is only a source's node has the feeder "".
        """
        topology = self._network._topology
        devices = self.devices
        feeder = np.full(len(topology.parent), "", dtype=object)
        # The last assignment stands: a zone is on the feeder of the device at its head, or else of its first section.
        section_zone = topology.vertex_zone[topology.section_vertex]
        feeder[section_zone[::-1]] = self._section_feeder[::-1]
        feeder[topology.device_zone] = devices["feeder"].to_numpy()

        protective = devices[devices["kind"] != "disconnector"]
        head = feeder + " source"
        head[protective["zone"].to_numpy()] = protective["device"].to_numpy()
        guarded_from = nearest_marked(topology.parent, topology.clears > 0)
        columns = {"feeder": feeder, "guard": head[guarded_from], "guard_feeder": feeder[guarded_from]}
        load_zone = topology.vertex_zone[self._network._wiring.load_node]
        customers = sums_by(load_zone, self._network._load("customers"), len(feeder))
        return pd.DataFrame({**columns, "customers_beyond": over_subtree(topology.parent, customers)}).rename_axis(
            "zone"
        )

    @property
    def fault_patterns(self) -> pd.DataFrame:
        """What each kind of sustained fault would look like in a log. `patterns.fault_patterns` has the columns."""
        network = self._network
        return fault_patterns(
            network._plain_model, network._restoration, network._parameters(), network._load("customers")
        )

    @property
    def temporary_faults(self) -> pd.DataFrame:
        """By zone, the device that they are `cleared_by` with no lasting outage, and their `rate_per_yr`.

        Where no type has a temporary rate, the permanent rates stand in.
        """
        network = self._network
        model = network._model
        size = model.group_size * np.isin(model.group_kind, (PERMANENT, PASSIVE))
        rates = _temporary_rates(network.component_types).fillna(0.0).to_numpy()[model.group_type] * size
        guards = self.zones["guard"]
        cleared_by = guards.reindex(network._restoration.cleared_by).set_axis(guards.index)
        return pd.DataFrame({"cleared_by": cleared_by, "rate_per_yr": sums_by(model.group_zone, rates, len(guards))})

    def rescaled(self, grouping: "pd.Series[str]", factors: pd.DataFrame, **options: Any) -> "Network":
        """The network with component types of its own for each group, named "<type> @ <group>".

        `factors` is by group, as from `planning.zone_factors`. The `_low` and `_high` of each give the types' ranges. A
        group with no row keeps its numbers and their ranges. `options` are those of `Network.replace`.
        """
        network = self._network
        ranged = [name + end for name in {*_SCALED_BY.values(), "temporary_factor"} for end in ("_low", "", "_high")]
        factors = factors.reindex(columns=[*ranged, "own_switching_factor"])
        zone_group, groups = pd.factorize(grouping)
        uses = self._uses_of_types()
        uses["group"] = zone_group[uses["zone"]]
        by_new_type = uses.groupby(["group", "type"])
        uses["new_type"] = by_new_type.ngroup()
        origin = by_new_type.size().reset_index()

        group = groups[origin["group"].to_numpy()]
        generic = network.component_types
        types = _scaled(generic.iloc[origin["type"]], factors.reindex(group), _temporary_rates(generic))
        names = types["type"].to_numpy() + " @ " + group.to_numpy()
        tables = {"component_types": types.assign(type=names)}
        for table, rows in uses.groupby("table"):
            frame = network._frames[str(table)].copy()
            frame.loc[rows["row"], "type"] = names[rows["new_type"]]
            tables[str(table)] = frame
        own = factors["own_switching_factor"].reindex(grouping).fillna(1.0).to_numpy()
        topology = network._topology
        by_device = own[topology.device_zone]
        by_tie = np.sqrt(own[topology.vertex_zone[topology.tie_vertices]].prod(axis=0))
        for table, factor in (("devices", by_device), ("ties", by_tie)):
            frame = tables.get(table, network._frames[table])
            tables[table] = frame.assign(switching_h=frame["switching_h"] * factor)
        rescaled = network.replace(**tables, **options)
        rescaled.notes = network.notes
        return rescaled

    @property
    def _section_feeder(self) -> np.ndarray:
        feeder, _ = self._network._feeders
        return feeder

    def _uses_of_types(self) -> pd.DataFrame:
        """Each component that can fail: its table and row, and the positions of its zone and type."""
        wiring = self._network._wiring
        topology = self._network._topology
        components = {
            "sections": (topology.section_vertex, wiring.section_type),
            "devices": (topology.device_vertex, wiring.device_type),
            "busbars": (topology.busbar_vertex, wiring.busbar_type),
        }
        tables = {
            table: pd.DataFrame({"zone": topology.vertex_zone[vertex], "type": of_type})
            for table, (vertex, of_type) in components.items()
        }
        uses = pd.concat(tables, names=["table", "row"])
        return uses[uses["type"] != CANNOT_FAIL].reset_index()


def _temporary_rates(types: pd.DataFrame) -> "pd.Series[float]":
    return types["temporary_rate_per_yr" if (types["temporary_rate_per_yr"] > 0).any() else "failure_rate_per_yr"]


def _scaled(types: pd.DataFrame, factors: pd.DataFrame, temporary_rates: "pd.Series[float]") -> pd.DataFrame:
    """Each type times the factors in the same row. A blank factor leaves the number as it is."""
    scaled = {}
    for column, factor_name in _SCALED_BY.items():
        for end in ("_low", "", "_high"):
            factor = factors[factor_name + end].to_numpy(float)
            scaled[column + end] = np.where(np.isnan(factor), types[column + end], types[column] * factor)
    for end in ("_low", "", "_high"):
        column = f"temporary_rate_per_yr{end}"
        rates = temporary_rates[types.index].to_numpy() * factors[f"temporary_factor{end}"].to_numpy(float)
        scaled[column] = np.where(np.isnan(rates), scaled[column], rates)
    return types.assign(**scaled)
