"""Which buses of a bulk system are weak, and which addition helps most."""

import pandas as pd

from relialib import plots
from relialib.adequacy import Composite, LoadFlowError, System, ac_flow, dc_flow
from relialib.adequacy.composite import Imprecision
from relialib.errors import listing
from relialib.findings.generation import input_doubts
from relialib.findings.imprecision import stopped_short
from relialib.findings.parts import Card, Doubt, Finding, Headlines, Parts, Picture, Point, Table, parts_of, story
from relialib.findings.words import about
from relialib.labels import count, number, percent, with_error
from relialib.plots.style import Chart
from relialib.settings import Settings

_MOST_BUSES_UNRANKED = 30  # a map of more is too crowded to compare them by
_RANKED = 15


@story
def intact_network(system: System) -> Parts:
    """The branches nearest their ratings, by the best load flow that the study's data and the extras allow."""
    size = f"{count(len(system.buses), 'bus', 'buses')} and {count(len(system.branches), 'branch', 'branches')}"
    yield f"The network has {size}. Buses are served in the order {listing(system.buses['bus'], 24)}."
    yield from input_doubts(system)
    reactances = system.branches.loc[~system.branches["dc_link"], "x_pu"]
    flows = None
    if (system.buses["kind"] == "slack").any() and reactances.notna().all():
        try:
            flows, caption = ac_flow(system), "AC flows into each branch"
        except (ImportError, LoadFlowError) as problem:
            yield Doubt(f"There is no AC load flow. {problem}", 0.05, "Voltages and reactive power were not checked.")
    if flows is None and system.has_reactances:
        flows, caption = dc_flow(system), "DC flows, with units sharing the load by capacity"
    if flows is None:
        yield "A load flow needs the branches' reactances."
        return
    flows = flows.sort_values("loading", ascending=False, key=lambda loading: loading.round(9), kind="stable")
    yield Table("load_flow", flows, caption, rows=6)


def _precision(result: Composite, when: str) -> Parts:
    if short := result.imprecision:
        yield from stopped_short(when, [short])
        reached = f"to a standard error of {percent(short.reached)}; {percent(short.asked)} was asked for"
        text = f"The sampling of unserved energy {when} stopped short of its precision, and gives it {reached}."
        yield from (Finding(text), Point("sure", text))


def _ranking(energy: "pd.Series[float]", error: "pd.Series[float] | None", title: str, *, ordered: bool) -> Chart:
    axis = "Unserved at constant peak (MWh/yr)"
    if error is None or not error.any():
        return plots.ranking(energy, title, axis, most=_RANKED, ordered=ordered)
    low, high = (energy - 2 * error).clip(lower=0), energy + 2 * error
    return plots.ranking(
        energy, title, f"{axis}, ± 2 standard errors", low=low, high=high, most=_RANKED, ordered=ordered
    )


@parts_of.register
def _composite(result: Composite, settings: Settings) -> Parts:
    weakest = result.buses.sort_values("eens_mwh", ascending=False, kind="stable")
    how = "enumerated" if result.method == "enumeration" else "sampled"
    left = f" A probability of {result.unexamined:.1e} is left unexamined." * (how == "enumerated")
    yield f"{result.states:,} states were {how} under the {result.model} model.{left}"
    yield from _precision(result, "at peak load")
    if result.unexamined > max(0.05 * result.system["lolp"], 1e-9):
        yield Doubt(
            f"The states left unexamined have a probability of {result.unexamined:.1e}, so the risk may be"
            " understated. Raise max_branches_out or lower probability_cutoff.",
            result.unexamined / (result.unexamined + result.system["lolp"]),
            "Some rare combinations of outages were not examined, so the risk may be understated.",
        )
    if result.intact_shed_mw:
        text = f"With everything in service the system already sheds {number(result.intact_shed_mw)} MW at peak."
        text += " Real systems do not, so check the loads, ratings and connections."
        yield Doubt(text, 1.0, text)
    if how == "enumerated" and "frequency_per_yr" not in result.system:
        yield "Frequencies are left out, because some units or branches have only a forced outage rate."
    yield Table("bus_indices", weakest, "Annualised bus indices, weakest first", rows=8)
    yield Table("composite_indices", result.system, "Annualised system indices")


@story
def weak_buses(result: Composite, system: System) -> Parts:
    """From `adequacy.assess`: where energy goes unserved at constant peak."""
    energy, by_bus = result.system["eens_mwh"], result.buses["eens_mwh"]
    loading = dc_flow(system)["loading"] if system.has_reactances else None
    where = ""
    if energy:
        most = by_bus.idxmax()
        where = f", most of it at bus {most}" if by_bus[most] > energy / 2 else f"; bus {most} loses most"
        yield Point("stands", f"Bus {most} is the weakest, which partly reflects the order in which buses are served.")
    yield plots.network_map(system, by_bus, loading)
    if energy and len(by_bus) > _MOST_BUSES_UNRANKED:
        share = by_bus.nlargest(_RANKED).sum() / (by_bus.sum() or 1)
        title = f"The {_RANKED} weakest of {len(by_bus):,} buses have {percent(share)} of the unserved energy"
        yield _ranking(by_bus, result.buses.get("eens_standard_error_mwh"), title, ordered=True)
    error = result.standard_error
    amount = number(energy) if error is None else with_error(energy, error["eens_mwh"])
    yield Finding(f"At peak load all year, {amount} MWh would go unserved{where}.")
    yield Card("Unserved at constant peak", f"{about(energy)} MWh", "a year, if the peak lasted all year")
    yield Headlines({"composite_lolp": result.system["lolp"], "composite_eens_mwh": energy})


@story
def composite_year(year: Composite) -> Parts:
    """From `adequacy.sample_states` over the year's load."""
    assert year.standard_error is not None
    table = pd.DataFrame({"estimate": year.system, "standard_error": year.standard_error}).rename_axis("quantity")
    energy, error = table.loc["eens_mwh"]
    yield Table("composite_year", table, f"From {year.states:,} sampled states")
    yield Finding(f"Over the year's own load, {with_error(energy, error)} MWh go unserved.")
    yield from _precision(year, "over the year")
    yield Point("stands", f"Under the year's own load, {about(energy)} MWh a year go unserved, counting the network.")
    yield Headlines({"yearly_composite_eens_mwh": energy})


@story
def additions(options: pd.DataFrame) -> Parts:
    """From `adequacy.compare_additions`. A gain within the sampling error is no gain."""
    energy, error = options["eens_mwh"], options["eens_standard_error_mwh"].fillna(0.0)
    best, now = energy.idxmin(), energy.iloc[0]
    gain, noise = now - energy[best], 2 * (error.iloc[0] ** 2 + error[best] ** 2) ** 0.5
    yield Table("additions", options, "Each option on its own, at constant peak")
    yield from stopped_short("for the additions", (Imprecision(*run) for run in options.attrs.get("imprecise", ())))
    yield Headlines({"best_addition_eens_mwh": energy[best]})
    if gain <= max(noise, 1e-9 * now):
        yield Finding("No addition tried is shown to cut the unserved energy.")
        return
    title = f"Unserved energy is least {best}: {about(energy[best])} MWh against {about(now)}"
    yield Picture(_ranking(energy, error, title, ordered=False))
    yield Finding(f"{title}.")
    yield Card("The best addition cuts unserved energy by", percent(gain / now), best)
    yield Point("do", f"Of the single additions tried, the system does best {best}. Their prices are not compared.")


def one_event(chance: float, lost_mw: "pd.Series[float]") -> Chart:
    """From `adequacy.contingency`."""
    title = f"With all else in service, this has a probability of {chance:.3g} and sheds {number(lost_mw.sum())} MW"
    return plots.ranking(lost_mw, title, "Load shed at each bus (MW)", most=8)
