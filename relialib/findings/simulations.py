"""How far single years of a radial network stray from the mean."""

import pandas as pd

from relialib import feeder, plots
from relialib.feeder import FuzzyResult, FuzzySimulation, Simulation
from relialib.findings.parts import Card, Doubt, Finding, Headlines, Parts, Point, Table, network_used, parts_of, story
from relialib.findings.words import SAIDI_AXIS, about, between
from relialib.fitting import Fit
from relialib.labels import number, percent, with_error
from relialib.plots.style import Chart
from relialib.settings import Settings

_ROUGH = 0.05  # a relative standard error that the brief should mention


def repair_times(law: str | Fit) -> str:
    """Which law a simulation draws its repair times from."""
    if isinstance(law, str):
        return f"Repair times are {law}, unless a component type says otherwise."
    shape = f"{law.law}, with a deviation of {law.cv:.2f} times the mean"
    return f"Repair times take the shape of the recorded durations: {shape}."


@parts_of.register
def _simulation(run: Simulation, settings: Settings) -> Parts:
    mean, error = run.system, run.standard_error
    saifi, saidi = (with_error(mean[name], error[name]) for name in ("saifi", "saidi_min"))
    system = pd.DataFrame({"simulated": mean, "standard_error": error}, mean.index).rename_axis("quantity")
    points = run.load_points.join(run.load_point_errors.add_prefix("standard_error_of_"))
    yield f"Over {run.years:,} years, SAIFI is {saifi} and SAIDI {saidi} min (one standard error)."
    if run.converged is False:
        yield from _short_of_precision(run)
    yield Table("simulated_system", system, "Simulated indices", rows=0)
    yield Table("simulated_load_points", points, "Simulated load points", rows=0)
    yield Headlines(
        {"simulated_saifi": mean["saifi"], "simulated_saidi_min": mean["saidi_min"], "simulated_years": run.years}
    )
    analytical = feeder.evaluate(run.network).system["saidi_min"]
    yield network_used(analytical)
    yield plots.convergence(run.convergence(), analytical, SAIDI_AXIS)
    yield Table("simulation_check", run.against_analytical(), "Simulated against analytical")


def _short_of_precision(run: Simulation) -> Parts:
    relative = (run.standard_error / run.system.where(run.system > 0))[["saifi", "saidi_min", "ens_kwh"]].max()
    reached = f"its standard errors reach {percent(relative)}" if relative > 0 else "it met no interruption"
    yield Finding(f"The simulation stops at {run.years:,} years, short of the precision asked for: {reached}.")
    is_rough = not relative <= _ROUGH
    plain = "The simulation was too short, so its figures are rough." * is_rough
    yield Doubt(
        "The simulation stops short of the precision asked for. Raise years to reach it.", 0.15 * is_rough, plain
    )


def years_above(saidi_min: "pd.Series[float]", level_min: float) -> Chart:
    """The spread of simulated years, with the share of them above a level."""
    title = f"SAIDI is above {about(level_min)} min in {percent((saidi_min > level_min).mean())} of years"
    return plots.histogram(
        saidi_min, title, "SAIDI of one year (min)", marks={"Mean": saidi_min.mean(), "Level": level_min}
    )


@story
def single_years(run: Simulation, settings: Settings) -> Parts:
    """A bad year, and the chance of missing each target. With a log, that chance is the forecast's own."""
    spread = run.percentiles()
    bad = spread.at[0.95, "saidi_min"]
    # A few drawn storms would rule the mean.
    centre, usual = ("median", spread.at[0.5, "saidi_min"]) if run.climate else ("mean", run.system["saidi_min"])
    title = f"One year in twenty has a SAIDI above {about(bad)} min, against a {centre} of {about(usual)}"
    if not bad:
        title = "Fewer than one year in twenty has any sustained interruption"
    marks = {centre.title(): usual, "95th percentile": bad}
    if run.climate:
        yield f"These {run.years:,} years follow the log, with its storms, its trend and the doubt about its level."
    yield plots.histogram(run.yearly["saidi_min"], title, "SAIDI of one year (min)", marks=marks)
    yield Finding(f"{title}.")
    yield Card("A bad year", f"{about(bad)} min", "of SAIDI or more, one year in twenty")
    if not run.climate:
        yield Point(
            "sure", "The bad year is simulated from component data. Storms can make real ones worse.", "next year"
        )
    yield Table(
        "percentiles", spread[["saifi", "saidi_min", "ens_kwh"]], "The values that a share of years stay within"
    )
    yield Headlines({"saidi_95th_percentile_min": bad})
    for index, name, unit, target in (
        ("saifi", "SAIFI", "", settings.saifi_target),
        ("saidi_min", "SAIDI", " min", settings.saidi_target_min),
    ):
        if target is None:
            continue
        goal = f"target of {number(target)}{unit}"
        if climate := run.climate:
            chance = climate.chance_above(index, target)
            whose = "next year" if climate.whole_log else "next year, on this network's feeders alone,"
            text = f"The chance that {whose} misses the {name} {goal} is {percent(chance)}."
            yield text if climate.whole_log else Finding(text)
        else:
            chance, error = run.chance_above(index, target)
            text = f"{name} misses its {goal} in {percent(chance)} of simulated years."
            yield Finding(f"{name} misses its {goal} in {with_error(100 * chance, 100 * error)} % of simulated years.")
        yield Point("sure", text, "next year")
        yield Headlines({f"chance_of_missing_{name.lower()}_target": chance})


@story
def repeated_interruptions(cemi: "pd.Series[float]") -> Parts:
    """From `Simulation.cemi`."""
    shown = cemi[(cemi > 0.001) | (cemi.index <= 3)]
    title = f"In a year, {percent(cemi[3])} of customers have three interruptions or more"
    yield Table("cemi", cemi.to_frame(), "Share of customers with n or more interruptions in a year", rows=0)
    yield plots.bars(100 * shown.to_frame(), title, "Interruptions in a year, at least", "Share of customers (%)")


@story
def fuzzy_simulation(simulated: FuzzySimulation, exact: FuzzyResult) -> Parts:
    """The simulated cuts beside the analytical ones."""
    shapes = {"Simulated": simulated.system["saidi_min"], "Analytical": exact.system["saidi_min"]}
    title = f"Simulated, the mean SAIDI lies within {between(*shapes['Simulated'].support)} min"
    yield Table("fuzzy_simulation", simulated.table, f"The ends of each support, over {simulated.years:,} years")
    yield plots.membership(shapes, title, SAIDI_AXIS)
