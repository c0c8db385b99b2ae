"""Whether there is enough generation, and what to add."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from relialib import plots
from relialib.adequacy import Chronology, Expansion, OutageTable, Risk, System
from relialib.adequacy.plausibility import cautions
from relialib.errors import listing
from relialib.findings.imprecision import stopped_short
from relialib.findings.notes import doubt, doubts
from relialib.findings.parts import (
    NO_STUDY,
    Action,
    Card,
    Doubt,
    Finding,
    Headlines,
    Parts,
    Picture,
    Point,
    Table,
    parts_of,
    story,
)
from relialib.findings.words import about
from relialib.labels import count, number, percent, with_error
from relialib.plots.style import Chart
from relialib.settings import Settings

_LOLE_AXIS = "Days of shortage a year (LOLE)"
_EFFECTS: dict[str, tuple[str, Callable[[float], str]]] = {
    "lole_d": ("days of shortage a year go", about),
    "highest_loading": ("the highest line loading goes", percent),
}
_MOST_ACTIONS = 6  # the last stands for all the years that are left


def input_doubts(system: System) -> Parts:
    """The reader's notes, and the values that are far from any real system's."""
    yield from doubts(system.notes)
    for text in cautions(system):
        yield Doubt(text, 1.0, text)


@parts_of.register
def _system(system: System, settings: Settings) -> Parts:
    demand, units = system.demand, system.generators
    hourly = demand.chronological
    shape = f"{len(demand.load_mw):,} " + (
        "hourly values" if demand.step_h == 1 else f"{60 * demand.step_h:g}-minute values"
    )
    shape += f", which count as {number(demand.years, digits=3)} years" * (demand.years != 1)
    if not hourly:
        shape = f"a straight line down to {number(demand.load_mw.min())} MW over {demand.days:.0f} days"
    yield (
        f"The system has {number(units['capacity_mw'].sum())} MW in {count(len(units), 'unit')}. The load peaks at"
        f" {number(demand.peak_mw)} MW, and is {shape}."
    )
    yield from input_doubts(system)
    if demand.days != 365 and not hourly:
        text = f"The published method has a year of {demand.days:.0f} days."
        text += f" True yearly values are {number(365 / demand.days)} times as large."
        yield Doubt(text, 365 / demand.days - 1, text)


@parts_of.register
def _outage_table(table: OutageTable, settings: Settings) -> Parts:
    likely = table.frame.query("cumulative_probability >= 1e-10")
    caption = f"The outage table, down to a probability of 1e-10, of {len(table.frame):,} states in all"
    yield Table("outage_table", likely, caption, rows=8)


def reserve_chart(table: OutageTable, reserve_mw: float) -> Chart:
    """The chance of each outage, with the reserve at the peak."""
    states = table.frame
    chance = states.loc[states.index > reserve_mw + 1e-9, "probability"].sum()
    curve = states.loc[states["cumulative_probability"] >= 1e-10, ["cumulative_probability"]]
    title = f"At the peak, the chance that more than the reserve is out is {about(chance)}"
    axes, marks = ("Capacity out (MW)", "Chance of this much or more"), {"Reserve at the peak": reserve_mw}
    return plots.lines(curve.iloc[:: 1 + len(curve) // 3000], title, *axes, marks=marks, log="y")


@parts_of.register
def _risk(risk: Risk, settings: Settings) -> Parts:
    system, limit = risk.system.dropna(), settings.lole_limit_d
    verdict = f", {'within' if system['lole_d'] <= limit else 'over'} the limit of {number(limit)}"
    verdict *= settings is not NO_STUDY
    yield Table("generation_indices", system, "Generation-only indices, for a year")
    yield Finding(
        f"LOLE is {number(system['lole_d'])} days a year{verdict}; {number(system['eens_mwh'])} MWh a year go unserved."
    )
    yield Card("Loss of load expected", f"{about(system['lole_d'])} days", f"a year{verdict}")
    yield Headlines(system.filter(["lole_d", "lole_h", "eens_mwh", "lolf"]).to_dict())
    yield Point("sure", "Units are taken to fail one by one. Fuel, water or cold that stops many at once is left out.")
    if not risk.supply.units.timed:
        text = "Some units have only a forced outage rate, so how often load is lost, and for how long, is left out."
        yield Doubt(f"{text} So is the chronological simulation. Give mttr_h to get them.", 0.02, text)
    if risk.supply.table.grid_mw:
        yield from _rounding(risk)
    if risk.demand.chronological:
        weekly = risk.weekly
        title = (
            f"The risk is greatest in week {weekly['lole_d'].idxmax()}"
            if weekly["lole_d"].any()
            else "No week is at risk"
        )
        yield Table("weekly_lole", weekly, "LOLE by week", rows=0)
        yield plots.bars(weekly[["lole_d"]], title, "Week", "LOLE (days)")


def _rounding(risk: Risk) -> Parts:
    bounds = risk.bounds
    low, high = bounds.loc["lolp"]
    text = f"Outages are rounded to {risk.supply.table.grid_mw:g} MW, since the exact sizes give too many states."
    text += f" The exact LOLP lies between {low:.4g} and {high:.4g}."
    width = 1 - low / high if high else 0.0
    yield Table("generation_bounds", bounds, "The indices with every outage rounded down, and up")
    yield Doubt(text, width, text if width > 0.05 else "")


@story
def reserve_rules(rules: pd.DataFrame) -> Parts:
    """From `adequacy.reserve_rules`."""
    yield Table("reserve_rules", rules, "Reserve at flat load")
    yield Headlines({"required_reserve_mw": rules["reserve_mw"].iloc[0]})


def growth_chart(risk: Risk, growths: "Sequence[float] | np.ndarray", limit_d: float, firm_mw: float = 0.0) -> Chart:
    """LOLE against growth, with some more capacity that never fails."""
    loads = {growth: risk.demand.scaled(1 + growth).less(firm_mw) for growth in growths}
    return _against_growth(
        pd.DataFrame({growth: risk.supply.indices(load) for growth, load in loads.items()}).T, limit_d
    )


def _against_growth(swept: pd.DataFrame, limit_d: float) -> Chart:
    lole = swept[["lole_d"]].set_axis(100 * swept.index)
    over = lole.index[lole["lole_d"] > limit_d]
    if not len(over):
        title = f"The limit holds at any growth up to {lole.index[-1]:g} %"
    else:
        title = f"The limit is broken by a growth of {over[0]:g} %" if over[0] else "The limit is broken with no growth"
    return plots.lines(lole, title, "Growth of load (%)", _LOLE_AXIS, levels={"Limit": limit_d}, log="y", points=True)


@story
def growth(swept: pd.DataFrame, limit_d: float) -> Parts:
    """From `adequacy.growth_sweep`."""
    yield Table("growth_sweep", swept, "One year of growth")
    yield Picture(_against_growth(swept, limit_d))


@story
def unsure_forecast(by_steps: Mapping[int, pd.DataFrame], settings: Settings) -> Parts:
    """From `adequacy.forecast_uncertainty`, by its number of steps."""
    table = pd.DataFrame({f"{steps} steps": each["lole_d"] for steps, each in sorted(by_steps.items())})
    lole = table.get(f"{settings.uncertainty_steps} steps", table.iloc[:, 0])
    sigma = lole.index[np.abs(lole.index - 0.04).argmin()]
    title = f"A deviation of {100 * sigma:g} % takes LOLE from {about(lole.iloc[0])} to {about(lole[sigma])} days"
    axis, levels = "Deviation of the forecast (%)", {"Limit": settings.lole_limit_d}
    yield Table("forecast_uncertainty", table, "LOLE in days against the forecast's deviation", rows=4)
    yield plots.lines(table.set_axis(100 * table.index), title, axis, _LOLE_AXIS, levels=levels, log="y")


@parts_of.register
def _expansion(plan: Expansion, settings: Settings) -> Parts:
    years = plan.years
    horizon = count(len(years.index.unique("year")), "year")
    if "composite_eens_mwh" in years:
        steps = [f"{step} in year {year}" for year, step in years.index if step != "as it stands"]
        yield Table("expansion_plan", years, "The expansion plan", rows=24)
        yield Finding(f"The plan is to {listing(steps, 6)}." if steps else f"The plan adds nothing within {horizon}.")
    else:
        added = years["installed_mw"].iloc[-1] - years["installed_mw"].iloc[0]
        yield Table("generation_plan", years, "The plan for generation", rows=24)
        yield Finding(f"Within {horizon}, the plan adds {f'{number(added)} MW' if added else 'no generation'}.")
        yield Card("Generation to add", f"{number(added)} MW", f"within {horizon}")
        yield Headlines({"added_mw": added})
        if not added and not plan.unmet:
            yield Point("do", f"No new generation is needed within {horizon}.")
    yield from _additions(years, ", allowing for an unsure forecast of load" * bool(settings.forecast_sigma))
    yield from map(doubt, plan.unmet)
    yield from stopped_short("for the plan", plan.imprecise)


def _additions(years: pd.DataFrame, caveat: str) -> Parts:
    """An action for each year that adds something, with the risk before and after."""
    building = [rows for _, rows in years.groupby("year") if len(rows) > 1]
    alone = len(building) if len(building) <= _MOST_ACTIONS else _MOST_ACTIONS - 1
    for rows in building[:alone]:
        before, after = rows.iloc[0], rows.iloc[-1]
        effects = [
            f"{words} from {shown(before[name])} to {shown(after[name])}"
            for name, (words, shown) in _EFFECTS.items()
            if name in rows and shown(before[name]) != shown(after[name])
        ]
        text = f"Year {rows.index[0][0]}: {listing(step for _, step in rows.index[1:])}"
        yield Action(text, "not priced", "; ".join(effects) + caveat if effects else "see the report", 0.0, "expansion")
    if rest := building[alone:]:
        added = sum(rows["installed_mw"].iloc[-1] - rows["installed_mw"].iloc[0] for rows in rest)
        text = (
            f"Years {rest[0].index[0][0]} to {rest[-1].index[0][0]}: as listed in the report, with {number(added)} MW"
        )
        yield Action(text, "not priced", "see the report", 0.0, "expansion")


@story
def capacity_credits(credits: Mapping[str, tuple[float, float]]) -> Parts:
    """By resource, its greatest output and its credit from `adequacy.capacity_credit`."""
    named = {re.sub(r"(.*)_mw$", r"the \1", name): values for name, values in credits.items()}
    table = pd.DataFrame(named, ["most_output_mw", "elcc_mw"]).T.rename_axis("resource")
    yield Table("capacity_credit", table, "Capacity credit")


@story
def chronology(run: Chronology, risk: Risk, system: System) -> Parts:
    """A simulation beside the exact means, with the sizes of its events and of its bad years."""
    columns = {"analytical": risk.system[run.system.index], "simulated": run.system}
    both = pd.DataFrame(columns | {"standard_error": run.standard_error}).rename_axis("quantity")
    storage = ", with storage; the analytical values are without" * bool(len(system.storage))
    yield Table("chronological", both, f"{len(run.yearly):,} simulated years{storage}")
    yield Table("tail_risk", run.tail(), "Unserved energy in a year")
    yield Headlines({"simulated_eens_mwh": run.system["eens_mwh"]})
    if storage:
        text = "The days of shortage and the plan leave out storage, so they err on the safe side."
        yield Doubt(text, 0.1, text)
    if run.events.empty:
        return
    sizes = run.events[["duration_h", "peak_mw", "unserved_mwh"]].quantile([0.5, 0.9, 0.99])
    title = f"Half of all events last {number(sizes.at[0.5, 'duration_h'], digits=2)} h or less"
    energy = with_error(run.system["eens_mwh"], run.standard_error["eens_mwh"])
    bad_year = f"99 years in a hundred lose no more than {about(run.tail().at[0.99, 'unserved_mwh'])} MWh."
    yield Table("event_sizes", sizes.rename_axis("share_of_events"), "The sizes that a share of events stay within")
    yield plots.histogram(run.events["duration_h"], title, "Duration (h)", of="events")
    yield Finding(f"Simulated, {energy} MWh a year go unserved; {bad_year}")
    yield Point("sure", f"Single years differ widely: for want of generation, {bad_year}")
