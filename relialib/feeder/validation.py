"""Checks across the tables of a feeder network, and the tree that they describe."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree

from relialib.errors import listing, quote
from relialib.feeder.arrays import Ints
from relialib.tables.schema import Table

Tables = Mapping[str, Table | None]
_MOST_LOOPS_TRACED = 20
_NODES_DEFINED = (("sources", "node"), ("sections", "from_node"), ("sections", "to_node"))
_NODES_SUPPLIED = (
    ("load_points", "node"),
    ("busbars", "node"),
    ("ties", "from_node"),
    ("ties", "to_node"),
    ("local_supplies", "node"),
)


@dataclass(frozen=True)
class Wiring:
    """The tables' names turned into positions, with each section pointing away from its source."""

    nodes: pd.Index
    sources: Ints
    upper: Ints
    lower: Ints
    device_section: Ints
    device_node: Ints
    load_node: Ints
    busbar_node: Ints
    tie_nodes: Ints  # shape (2, ties)
    section_type: Ints
    device_type: Ints  # -1 for a device that cannot fail
    busbar_type: Ints
    supply_node: Ints


def check_network(tables: Tables) -> Wiring | None:
    """Report every fault that the readable tables show. The wiring is meaningful only if there is none."""
    sources, sections, types, devices, loads = (
        tables[name] for name in ("sources", "sections", "component_types", "devices", "load_points")
    )
    if types:
        check_types(types)
    if loads:
        check_loads(loads)
    used = _check_uses_of_types(tables, types) if types else []
    if sections is None or sources is None:
        return None
    nodes, (roots, first, second, *found, device_node) = _number_nodes(tables)
    upper, lower = _orient(sections, nodes, roots, first, second)
    for (name, column), node in zip(_NODES_SUPPLIED, found, strict=True):
        if table := tables[name]:
            table.report_unknown(column, node, nodes, "a source or an end of any section, so nothing supplies it")
    if ties := tables["ties"]:
        ties.reject(ties.frame["from_node"] == ties.frame["to_node"], "to_node", "{} is at both ends of the tie.")
    if devices is None:
        return None
    device_section = devices.refer("section", sections.frame["section"], "in sections")
    _check_devices(devices, device_section, device_node, nodes, np.append(first, -1), np.append(second, -1))
    if not all(tables.values()):
        return None
    return Wiring(
        nodes,
        roots,
        upper,
        lower,
        device_section,
        device_node,
        found[0],
        found[1],
        np.array(found[2:4]),
        used[0],
        used[1],
        used[2],
        found[4],
    )


def _number_nodes(tables: Tables) -> tuple[pd.Index, list[Ints]]:
    """The nodes that sources and sections define, and the position among them, or -1, of each mention of a node."""
    named = [
        table.columns[column] if (table := tables[name]) else np.empty(0, dtype=object)
        for name, column in (*_NODES_DEFINED, *_NODES_SUPPLIED, ("devices", "at_node"))
    ]
    ends = np.cumsum([len(part) for part in named])
    codes, names = pd.factorize(np.concatenate(named))  # numbered as they first appear
    count = codes[: ends[len(_NODES_DEFINED) - 1]].max(initial=-1) + 1
    return pd.Index(names[:count], dtype=object), np.split(np.where(codes < count, codes, -1), ends[:-1])


def check_types(types: Table) -> None:
    frame = types.frame
    planned = frame[["planned_rate_per_yr", "planned_rate_per_yr_high"]].max(axis=1) > 0
    types.reject(planned & frame["planned_h"].isna(), "planned_h", "is blank, but the type has planned outages.")
    odd = (frame["repair_cv"] < 0.01) | (frame["repair_cv"] > 20)
    types.reject(odd, "repair_cv", "{} is outside 0.01 to 20. For no spread, set repair_law to fixed.")
    for row in frame.index[(frame["repair_h"] == 0) & (frame["failure_rate_per_yr"] > 0)]:
        types.findings.note(types.source, "is zero, so these faults add interruptions but no time.", row, "repair_h")


def check_loads(loads: Table) -> None:
    frame = loads.frame
    loads.reject(frame["average_kw"] > frame["peak_kw"], "average_kw", "{} is above peak_kw. Correct one of them.")
    if len(frame) and (frame["customers"] == 0).all():
        loads.findings.fault(loads.source, "is zero in every row. The indices need customers.", column="customers")


def _check_uses_of_types(tables: Tables, types: Table) -> list[Ints]:
    per = np.append(types.frame["per"], "")
    found = []
    for name in ("sections", "devices", "busbars"):
        if table := tables[name]:
            used = table.refer("type", types.frame["type"], "in component_types")
            found.append(used)
            if name == "sections":
                unmeasured = (per == "km")[used] & table.frame["length_km"].isna()
                table.reject(unmeasured, "length_km", "is blank, but the section's type fails per km.")
            else:
                table.reject((per == "km")[used], "type", "{} fails per km. Give a type that fails per unit.")
    return found


def _check_devices(devices: Table, section: Ints, node: Ints, nodes: pd.Index, first: Ints, second: Ints) -> None:
    frame = devices.frame
    for index in np.flatnonzero((section >= 0) & (node != first[section]) & (node != second[section])):
        ends = " or ".join(quote(nodes[end[section[index]]]) for end in (first, second))
        message = f"{quote(frame['at_node'].iloc[index])} is not an end of its section. It must be {ends}."
        devices.fault(frame.index[index], "at_node", message)
    saving = frame["fuse_saving"] & ~frame["kind"].isin(["recloser", ""])
    devices.reject(saving, "fuse_saving", "is only for a recloser. Enter a breaker that recloses as a recloser.")
    for row in frame.index[(frame["success_probability"] < 1) & (frame["kind"] == "disconnector")]:
        devices.findings.note(devices.source, "not used: a disconnector clears no faults.", row, "success_probability")


def _orient(sections: Table, nodes: pd.Index, roots: Ints, first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """Each section's end towards the source, and its other end."""
    grid = len(nodes)  # one extra vertex joins the sources, so that a path between two of them is a loop too
    ends = np.append(first, np.full(len(roots), grid)), np.append(second, roots)
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(grid + 1, grid + 1)).tocsr()
    reached, parent = breadth_first_order(graph, grid, directed=False)
    if len(reached) <= grid or len(first) + len(roots) != grid:
        _report_loops_and_islands(sections, nodes, roots, first, second)
    forwards = parent[second] == first
    return np.where(forwards, first, second), np.where(forwards, second, first)


def _report_loops_and_islands(sections: Table, nodes: pd.Index, roots: Ints, first: Ints, second: Ints) -> None:
    """Links are taken in order, the sources' first, so a loop is blamed on the row that closes it."""
    grid = len(nodes)
    frame = sections.frame
    rows = pd.DataFrame({"one": first, "other": second, "name": frame["section"].to_numpy(), "row": frame.index})
    rows = rows[(nodes[first] != "") & (nodes[second] != "")]
    feeds = pd.DataFrame({"one": grid, "other": np.unique(roots), "name": "", "row": 0})
    links = pd.concat([feeds, rows], ignore_index=True)
    links[["low", "high"]] = np.sort(links[["one", "other"]])
    distinct = links.drop_duplicates(["low", "high"])
    # With each link's position as its weight, the lightest forest is the one that taking them in order builds.
    ends = distinct[["low", "high"]].to_numpy(np.int32).T
    forest = minimum_spanning_tree(coo_array((distinct.index + 1.0, ends), shape=(grid + 1, grid + 1)))
    in_forest = links.index.isin(forest.data - 1)
    name_between = links[in_forest].set_index(["low", "high"])["name"]

    def names_along(start: int, goal: int) -> list[str]:
        _, before = breadth_first_order(forest, start, directed=False)
        steps = []
        while goal != start:
            steps.append((min(goal, before[goal]), max(goal, before[goal])))
            goal = before[goal]
        return name_between.loc[steps].tolist()

    loops = 0
    for one, other, row in links.loc[~in_forest, ["one", "other", "row"]].itertuples(index=False):
        if one == other:
            sections.fault(row, "to_node", f"{quote(nodes[other])} is at both ends of the section.")
            continue
        loops += 1
        path = names_along(one, other) if loops <= _MOST_LOOPS_TRACED else []
        what = "joins two sources" if "" in path else "closes a loop"
        partners = f" with {listing(filter(None, path))}" if any(path) else ""
        message = f"{quote(nodes[other])} {what}{partners}."
        sections.fault(row, "to_node", f"{message} A normally open point belongs in ties.")

    _, island = connected_components(forest, directed=False)
    cut_off = rows[island[rows["one"]] != island[grid]]
    for _, members in cut_off.groupby(island[cut_off["one"]], sort=False):
        message = f"{quote(nodes[members['one'].iat[0]])} has no supply: no source leads to {listing(members['name'])}."
        advice = "Check the node's spelling, or add the missing section or source."
        sections.fault(int(members["row"].iat[0]), "from_node", f"{message} {advice}")
