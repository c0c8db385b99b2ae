"""A plant's tables, checked and resolved into one set of components for each design."""

from typing import Any

import numpy as np
import pandas as pd

from relialib.cost.damage import DamageFunction, check_damage_functions, survey_functions
from relialib.errors import Findings, listing, quote, suggestion
from relialib.plant.design import Component, Design, Plant
from relialib.plant.plausibility import unlikely
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog.plant import COMMON_CAUSES, COMPONENTS, DESIGNS, PLANT_LOADS, PLANT_TYPES
from relialib.tables.checking import check_frame, empty_table
from relialib.tables.schema import Table

SOURCES = ("utility", "generator")


def names_in(cell: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(str.strip, cell.split(";")))))


def read_plant(study: StudyLike, **settings: Any) -> Plant:
    """Read a plant from a folder, a spreadsheet or an example."""
    opened = open_study(study, **settings)
    findings = Findings()
    types, parts, loads = (opened.table(schema, findings) for schema in (PLANT_TYPES, COMPONENTS, PLANT_LOADS))
    causes = opened.table(COMMON_CAUSES, findings, required=False) or empty_table(COMMON_CAUSES, findings)
    if DESIGNS.name in opened:
        designs = opened.table(DESIGNS, findings)
    else:
        designs = check_frame(pd.DataFrame({"design": ["as built"]}), DESIGNS, findings)
    functions = _damage_functions(opened, loads, findings)
    if not (types and parts and loads and designs):
        findings.raise_faults()
    assert types and parts and loads and designs
    _check_types(types, parts)
    _check_components(parts, types)
    _check_loads(loads)
    _check_designs(designs)
    _check_names(types, parts, designs, causes)
    kinds = types.frame.drop_duplicates("type").set_index("type")
    affected = loads.frame["affected_devices"].fillna(loads.frame["devices"])
    points = loads.frame.assign(affected_devices=affected).set_index("load_point")
    shared = kinds, causes.frame.set_index("cause"), points
    listed = designs.frame[["design", "capital_cost", "running_cost_per_yr", "published_without_ups"]]
    built = {}
    for name, capital, running, without_ups in listed.itertuples(index=False):
        rows = _rows_of(name, parts, designs)
        built[name] = Design(name, _components(rows, kinds), *shared, capital, running, without_ups)
        _check_design(built[name], rows, parts, loads, len(designs.frame) > 1)
    findings.raise_faults()
    existing = designs.frame.sort_values("existing", ascending=False, kind="stable")["design"].iloc[0]
    far = [note for design in built.values() for note in unlikely(design)]
    return Plant(built, existing, functions, tuple(dict.fromkeys([*far, *opened.notes, *findings.notes])))


def _damage_functions(study: Study, loads: Table | None, findings: Findings) -> dict[str, DamageFunction]:
    if name := study.settings.survey_function:
        bundled = survey_functions()
        if name not in bundled:
            findings.fault("survey_function", f"{quote(name)} is not one of {listing(bundled, 18)}.")
            return {}
        if (np.diff(bundled[name].cost_per_kw) < 0).any():
            findings.note("survey_function", f"the cost for {name} falls in places as the duration grows, as printed.")
        return {"all": bundled[name]}
    functions = check_damage_functions(study, findings) if "damage_functions" in study else {}
    if loads and functions and list(functions) != ["all"]:
        loads.refer("sector", functions, "in damage_functions")
        if len(functions) > 1:
            loads.reject(loads.frame["sector"] == "", "sector", f"is blank. It needs one of {listing(functions)}.")
    return functions


def _check_types(types: Table, parts: Table) -> None:
    data = types.frame
    active = data["active_share"] > 0
    types.reject(active & data["switching_h"].isna(), "switching_h", "is blank, but the type has an active_share.")
    maintained = data["maintenance_per_yr"] > 0
    types.reject(maintained & data["maintenance_h"].isna(), "maintenance_h", "is blank, but the type is maintained.")
    for column, only in (("stuck_probability", "breaker"), ("start_failure_probability", "generator")):
        types.reject((data[column] > 0) & (data["kind"] != only), column, f"is only for a {only}.")
    instant = (data["repair_h"] == 0) & (data["failure_rate_per_yr"] > 0) & data["type"].isin(parts.frame["type"])
    if instant.any():
        doubt = f"repair_h is zero for {listing(data['type'][instant])}, which most likely means no data."
        types.findings.note(types.source, f"{doubt} Their failures add no outage time.")


def _check_components(parts: Table, types: Table) -> None:
    rows = parts.frame
    used = parts.refer("type", types.frame["type"], "in plant_types")
    kind, per = (np.append(types.frame[name], "")[used] for name in ("kind", "per"))  # blank for an unknown type
    kept = ~rows["remove"]
    known = kept & (kind != "")
    source = np.isin(kind, SOURCES)
    fed = rows["fed_from"] != ""
    spare = rows["standby_from"] != ""
    one_input = (kind == "ats") & (~spare | (rows["standby_from"] == rows["fed_from"]))
    inputs = rows["fed_from"].map(lambda cell: len(names_in(cell)))
    unsupplied = "is blank, so nothing supplies it. Only a utility or a generator needs no input."
    rules = [
        (kept & (rows["type"] == ""), "type", "is blank."),
        (kept & (per == "km") & rows["length_km"].isna(), "length_km", "is blank, but the type fails per km."),
        (known & ~source & ~fed, "fed_from", unsupplied),
        (known & source & (fed | spare), "fed_from", "must be blank, as must standby_from: this is a source."),
        (known & one_input, "standby_from", "gives the transfer switch only one input. Name its second."),
        (kept & spare & rows["transfer_s"].isna(), "transfer_s", "is blank, but there is a standby input."),
        (known & (kind == "ups") & rows["battery_min"].isna(), "battery_min", "is blank, but this is a UPS."),
        (known & (kind != "ups") & rows["battery_min"].notna(), "battery_min", "is only for a UPS."),
        (kept & fed & (rows["needed"] > inputs), "needed", "{} is more than its inputs."),
    ]
    for wrong, column, message in rules:
        parts.reject(wrong, column, message)


def _check_loads(loads: Table) -> None:
    points = loads.frame
    loads.reject(points["average_kw"] > points["peak_kw"], "average_kw", "{} is above peak_kw.")
    loads.reject(points["affected_devices"] > points["devices"], "affected_devices", "{} is more than devices.")
    if len(points) and (points["devices"] == 0).all():
        loads.findings.fault(loads.source, "is zero in every row.", column="devices")


def _check_designs(designs: Table) -> None:
    designs.refer("based_on", designs.frame["design"], "in designs")
    existing = designs.frame["existing"]
    designs.reject(existing & (existing.cumsum() > 1), "existing", "is set for an earlier design too.")
    priced = designs.frame["capital_cost"].notna()
    designs.reject(~priced & priced.any(), "capital_cost", "is blank. Give it for every design or for none.")


def _check_names(types: Table, parts: Table, designs: Table, causes: Table) -> None:
    components = set(parts.frame["component"])
    taken = causes.frame["cause"].isin([*components, *types.frame["type"]])
    causes.reject(taken, "cause", "{} is already the name of a component or type.")
    for owner, column, names in ((parts, "designs", set(designs.frame["design"])), (causes, "components", components)):
        for row, cell in owner.frame[column].items():
            for name in names_in(cell):
                if name not in names:
                    owner.fault(row, column, f"{quote(name)} is not in {column}.{suggestion(name, names)}")


def _rows_of(design: str, parts: Table, designs: Table) -> pd.DataFrame:
    bases = dict(zip(designs.frame["design"], designs.frame["based_on"], strict=True))
    lineage = [design]
    while (base := bases.get(lineage[-1])) and base not in lineage:
        lineage.append(base)
    designs.reject((designs.frame["design"] == design) & (base == design), "based_on", "{} leads back to this design.")
    ranks = {
        cell: min((lineage.index(n) for n in names_in(cell) if n in lineage), default=np.nan) if cell else len(lineage)
        for cell in parts.frame["designs"].unique()
    }
    rows = parts.frame.assign(rank=parts.frame["designs"].map(ranks))
    rows = rows.dropna(subset="rank").sort_values("rank", kind="stable")
    for row in rows.index[rows.duplicated(["component", "rank"]) & ~rows.duplicated(["component", "designs"])]:
        parts.fault(row, "designs", f"gives design {design} a second row for this component.")
    return rows.drop_duplicates("component").query("not remove").sort_index()


def _components(rows: pd.DataFrame, types: pd.DataFrame) -> dict[str, Component]:
    kind, per = types["kind"].to_dict(), types["per"].to_dict()
    return {
        row.component: Component(
            name=row.component,
            type=row.type,
            kind=kind.get(row.type, ""),
            size=row.length_km if per.get(row.type) == "km" else 1.0,
            inputs=names_in(row.fed_from),
            needed=int(np.nan_to_num(row.needed, nan=1)),
            standby=row.standby_from or None,
            transfer_h=row.transfer_s / 3600,
            transfer_failure=row.transfer_failure_probability,
            battery_h=row.battery_min / 60,
            boards=names_in(row.board),
            in_published_board=row.in_published_board,
        )
        for row in rows.itertuples()
    }


def _check_design(design: Design, rows: pd.DataFrame, parts: Table, loads: Table, several: bool) -> None:
    components = design.components
    where = f"a component of design {design.name}" if several else "in components"
    sound = bool((loads.refer("load_point", list(components), where) >= 0).all())
    for row, component in zip(rows.index, components.values(), strict=True):
        for column, names in (
            ("fed_from", component.inputs),
            ("standby_from", component.feeders[len(component.inputs) :]),
            ("board", component.boards),
        ):
            for name in (name for name in names if name not in components):
                parts.fault(row, column, f"{quote(name)} is not {where}.{suggestion(name, components)}")
                sound = False
    if not sound:
        return
    supplied = dict(design.walk(lambda component, *_: True if component.inputs or component.kind in SOURCES else None))
    message = f"{{}} has no supply in design {design.name}." if several else "{} has no supply."
    loads.reject(loads.frame["load_point"].map(supplied).isna(), "load_point", message)
    used = design.upstream(*design.loads.index, standby=True)
    if idle := [name for name, component in components.items() if name not in used and not component.boards]:
        parts.findings.note(parts.source, f"in design {design.name}, no load is fed through {listing(idle)}.")
