"""A network as a tree of zones. A zone is what no device can split, so all its faults have the same effects."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from relialib.feeder.arrays import Flags, Floats, Ints, nearest_marked, preorder
from relialib.feeder.validation import Wiring


class Switches(NamedTuple):
    """The devices at the heads of zones, and the isolators of those that can fail."""

    zone: Ints
    device: Ints
    misses: Floats  # the chance that it does not clear a fault
    switching_h: Floats
    is_fuse: Flags
    recloses: Flags
    saves_fuses: Flags


@dataclass(frozen=True)
class Topology:
    """Vertices are nodes, then sections, then devices that can fail. Devices sit on the links between vertices.

    Zones are numbered depth first, so everything beyond zone z's device is the range from z to end[z]. The arrays
    about devices describe the link at the head of each zone.
    """

    vertex_parent: Ints
    vertex_zone: Ints
    section_vertex: Ints
    device_vertex: Ints  # the vertex of a device that can fail, or else the one just beyond it
    device_zone: Ints  # the zone just beyond each device
    busbar_vertex: Ints
    tie_vertices: Ints  # shape (2, ties)

    parent: Ints
    end: Ints
    switches: Switches

    @cached_property
    def clears(self) -> Floats:
        """The chance that the head clears a fault: 0 for a disconnector, 1 for a source."""
        misses = np.where(self.parent < 0, 0.0, 1.0)
        np.multiply.at(misses, self.switches.zone, self.switches.misses)
        return 1 - misses

    @cached_property
    def own_h(self) -> Floats:
        """The quickest switching time of its own, or infinity."""
        hours = np.full(len(self.parent), np.inf)
        timed = ~np.isnan(self.switches.switching_h)
        np.minimum.at(hours, self.switches.zone[timed], self.switches.switching_h[timed])
        return hours

    @cached_property
    def manual(self) -> Flags:
        """It can be opened in the failed type's switching time."""
        return self._any(np.isnan(self.switches.switching_h)) | (self.parent < 0)

    @cached_property
    def fuse_only(self) -> Flags:
        return ~self._any(~self.switches.is_fuse) & (self.parent >= 0)

    @cached_property
    def recloses(self) -> Flags:
        return self._any(self.switches.recloses)

    @cached_property
    def saves_fuses(self) -> Flags:
        return self._any(self.switches.saves_fuses)

    def _any(self, switches: Flags) -> Flags:
        return np.bincount(self.switches.zone[switches], minlength=len(self.parent)) > 0


def build_topology(wiring: Wiring, frames: Mapping[str, pd.DataFrame]) -> Topology:
    devices = frames["devices"]
    nodes, sections = len(wiring.nodes), len(wiring.upper)
    section_vertex = nodes + np.arange(sections)
    parent = np.append(np.full(nodes, -1), wiring.upper)
    parent[wiring.lower] = section_vertex
    on = wiring.device_section
    link = np.where(wiring.device_node == wiring.upper[on], section_vertex[on], wiring.device_node)

    # A device that can fail becomes a vertex above its own link, with an isolator before it that is as quick as it is.
    failing = wiring.device_type >= 0
    split, which = np.unique(link[failing], return_inverse=True)
    inserted = len(parent) + np.arange(len(split))
    parent = np.append(parent, parent[split])
    parent[split] = inserted
    device_vertex = link.copy()
    device_vertex[failing] = inserted[which]
    kind = devices["kind"].to_numpy()
    isolator = np.concatenate([np.arange(len(link)), np.flatnonzero(failing)])

    head = parent < 0
    head[link] = head[inserted] = True
    heads = np.flatnonzero(head)
    owner = (np.cumsum(head) - 1)[nearest_marked(parent, head)]
    above = np.where(parent[heads] < 0, -1, owner[parent[heads]])
    number, size = preorder(above)
    zone_parent, end = np.empty_like(number), np.empty_like(number)
    zone_parent[number] = np.where(above < 0, -1, number[above])
    end[number] = number + size
    vertex_zone = number[owner]

    is_device = np.arange(len(isolator)) < len(link)
    misses = np.where(kind == "disconnector", 1.0, 1 - devices["success_probability"].to_numpy())
    switches = Switches(
        zone=vertex_zone[np.append(link, device_vertex[failing])],
        device=isolator,
        misses=np.where(is_device, misses[isolator], 1.0),
        switching_h=devices["switching_h"].to_numpy()[isolator],
        is_fuse=(kind == "fuse")[isolator],
        recloses=((kind == "recloser") | devices["recloses"].to_numpy())[isolator] & is_device,
        saves_fuses=devices["fuse_saving"].to_numpy()[isolator] & is_device,
    )
    return Topology(
        vertex_parent=parent,
        vertex_zone=vertex_zone,
        section_vertex=section_vertex,
        device_vertex=device_vertex,
        device_zone=vertex_zone[link],
        busbar_vertex=wiring.busbar_node,
        tie_vertices=wiring.tie_nodes,
        parent=zone_parent,
        end=end,
        switches=switches,
    )


def feeder_names(wiring: Wiring, frames: Mapping[str, pd.DataFrame]) -> tuple[np.ndarray, np.ndarray]:
    """The feeder of each section and of each load point.

    A section that names none is in that of the section before it. With no name upstream, a feeder starts at each
    breaker and at each source, and is called after its first section.
    """
    sections = frames["sections"]
    feeding = np.full(len(wiring.nodes), -1)
    feeding[wiring.lower] = np.arange(len(sections))
    names = sections["feeder"].to_numpy()
    if (blank := names == "").any():
        before = feeding[wiring.upper]
        starts = np.zeros(len(sections), dtype=bool)
        starts[wiring.device_section[frames["devices"]["kind"].to_numpy() == "breaker"]] = True
        named = nearest_marked(before, ~blank)
        names = np.where(blank[named], sections["section"].to_numpy()[nearest_marked(before, starts)], names[named])
    last = feeding[wiring.load_node]
    return names, np.where(last < 0, frames["load_points"]["node"].to_numpy(), names[last])
