"""What interruptions cost the customers of a radial network."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from relialib import plots
from relialib.cost import DamageFunction, InterruptionCost
from relialib.feeder import FuzzyResult, Network, Simulation, evaluate
from relialib.findings.parts import Card, Finding, Headlines, Parts, Point, Table, network_used, parts_of, story
from relialib.findings.words import about, between, by_method, money
from relialib.fuzzy import FuzzyNumber
from relialib.labels import number, percent, rough, with_error
from relialib.plots.style import Chart
from relialib.settings import Settings


@parts_of.register
def _damage_function(function: DamageFunction, settings: Settings) -> Parts:
    yield plots.damage_functions({"this function": function}, settings.currency)


@story
def damage(
    priced: InterruptionCost, functions: Mapping[str, DamageFunction], network: Network, settings: Settings
) -> Parts:
    """The functions in use and their composite, out to the network's longest repair."""
    used = {name: functions[name] for name in priced.sectors.index}
    yield network_used(evaluate(network).system["saidi_min"])
    types = network.component_types
    longest_min = 60 * types["replacement_h"].fillna(types["repair_h"]).max()
    if len(used) > 1:
        used["composite"] = priced.composite
    yield plots.damage_functions(used, settings.currency, longest_min)


def cost_of_one_outage(function: DamageFunction, duration_min: float, settings: Settings) -> Chart:
    """One duration marked on a damage function."""
    per_kw, currency = function(duration_min), settings.currency
    minutes = np.linspace(0, max(720, duration_min), 145)
    title = (
        f"{number(duration_min)} min without supply costs {number(per_kw)} {currency} per kW, or"
        f" {number(60 * per_kw / duration_min)} per kWh"
    )
    curve = pd.DataFrame({"cost": function(minutes)}, minutes)
    return plots.lines(curve, title, "Duration (min)", f"Cost ({currency}/kW)", marks={"This outage": duration_min})


@parts_of.register
def _cost(priced: InterruptionCost, settings: Settings) -> Parts:
    ecost, _, ier = priced.system.loc["CEM"]
    rates = {f"ier_{method.lower()}_per_kwh": rate for method, rate in priced.system["ier_per_kwh"].items()}
    momentary = priced.momentary_cost_per_yr
    apart = {"momentary_cost_per_yr": momentary} if momentary else {}
    per_kwh = f"{money(ier, settings)} for each kWh not supplied" if ier > 0 else ""
    if momentary:
        detail = f", of which momentary interruptions cause {money(momentary, settings)}"
        rest = f" Sustained ones cost {per_kwh}." if per_kwh else ""
    else:
        detail = f", or {per_kwh}" if per_kwh else ""
        rest = ""
    yield Table("interruption_cost", priced.system.assign(**apart), "Yearly cost by three methods")
    yield Finding(f"Interruptions cost customers {money(ecost, settings)} a year{detail}.{rest}")
    yield Card("Cost to customers", money(ecost, settings), f"a year{detail}")
    yield Headlines({"ecost_per_yr": ecost, **apart, **rates})


@story
def who_bears(priced: InterruptionCost, settings: Settings) -> Parts:
    """The cost by sector and by load point."""
    sectors = priced.sectors.sort_values("ecost_cem_per_yr", ascending=False, kind="stable")
    by_sector, by_point = sectors["ecost_cem_per_yr"], priced.load_points["ecost_cem_per_yr"]
    shown = ["average_kw", "eens_kwh", "ecost_cem_per_yr", "ier_cem_per_kwh"]
    if priced.momentary_cost_per_yr:
        shown.append("momentary_cost_per_yr")
    yield Table("cost_by_sector", sectors, "By sector", columns=shown)
    yield Table("cost_by_load_point", priced.load_points, "By load point", rows=0)
    if not by_point.any():
        return
    if len(sectors) > 1:
        text = f"The {sectors.index[0]} sector bears most: {percent(by_sector.iloc[0] / by_sector.sum())} of the cost."
        yield from (Finding(text), Point("stands", text, "cost"))
    yield plots.ranking(by_point, f"Interruptions cost most at {by_point.idxmax()}", f"ECOST ({settings.currency}/yr)")


@story
def fuzzy_cost(vague: FuzzyResult, costs: Mapping[str, FuzzyNumber], settings: Settings) -> Parts:
    """From `FuzzyResult.cost`. It says nothing if nothing makes the cost fuzzy."""
    if not costs:
        return
    low, high = costs["ecost_cem_per_yr"].support
    if high - low <= 1e-9 * high:
        return
    text = f"Within the uncertainty of the data, the cost lies between {rough(low)} and {money(high, settings)} a year."
    rates = {name.split("_")[1].upper(): rate for name, rate in costs.items() if name.startswith("ier")}
    unit = f"{settings.currency}/kWh"
    yield Table("fuzzy_cost", vague.table(costs), f"Fuzzy cost{by_method(vague.convention)}")
    yield from (Finding(text), Point("sure", text, "cost"))
    yield Headlines({"ecost_low_per_yr": low, "ecost_high_per_yr": high})
    if rates:
        title = f"By CEM, IER lies within {between(*rates['CEM'].support)} {unit}"
        yield plots.membership(rates, title, f"IER ({unit})")


@story
def simulated_cost(runs: Mapping[str, Simulation], priced: InterruptionCost, settings: Settings) -> Parts:
    """Priced simulations, by the law of their times, against CEM. The last gives the headline."""
    for law, run in runs.items():
        ier = with_error(run.system["ier_per_kwh"], run.standard_error["ier_per_kwh"])
        yield (
            f"With {law} times, {run.years:,} simulated years give an IER of {ier} {settings.currency}/kWh, against"
            f" {about(priced.system.at['CEM', 'ier_per_kwh'])} by CEM."
        )
    yield Headlines({"simulated_ier_per_kwh": run.system["ier_per_kwh"]})
