"""A plant's cuts and indices, and which design to choose."""

from collections.abc import Mapping

import pandas as pd

from relialib import plots
from relialib.cost import InterruptionCost
from relialib.errors import listing
from relialib.findings.notes import doubts
from relialib.findings.parts import Action, Card, Finding, Headlines, Parts, Picture, Point, Table, parts_of, story
from relialib.findings.words import SAIDI_AXIS, about, by_method, money
from relialib.indices import FAR, far_indices
from relialib.labels import count, percent
from relialib.plant import Design, Plant, PlantResult, PlantSimulation
from relialib.plots.style import Chart
from relialib.settings import Settings

Results = Mapping[str, PlantResult]


@parts_of.register
def _plant(works: Plant, settings: Settings) -> Parts:
    chosen = works.design(settings.design)
    held = f"{count(len(chosen.components), 'component')} and {count(len(chosen.loads), 'load point')}"
    yield f"The study has {count(len(works.designs), 'design')}. Design {chosen.name} has {held}."
    yield from doubts(works.notes)


@parts_of.register
def _design(design: Design, settings: Settings) -> Parts:
    yield plots.plant_diagram(design)


def worst_cut(result: PlantResult, load_point: str | None = None) -> Chart:
    """The design, with the cut that causes most outage time for one load point or for all."""
    cuts = result.cuts(load_point)
    if cuts.empty:
        return plots.plant_diagram(result.design)
    components, share = cuts[["components", "outage_share"]].iloc[0]
    title = f"Design {result.design.name}: {cuts.index[0]} causes {percent(share)} of the outage time"
    return plots.plant_diagram(result.design, components, title=title + f" of {load_point}" * bool(load_point))


@parts_of.register
def _result(result: PlantResult, settings: Settings) -> Parts:
    name, cuts, system = result.design.name, result.cuts(), result.system
    yield worst_cut(result)
    caption = f"The cuts of design {name} that matter most, per device"
    yield Table("plant_cuts", cuts.drop(columns="components"), caption, rows=8)
    caption = "Single points of failure: alone, each leaves some load out for over a minute"
    yield Table("single_points", result.single_points, caption, rows=8)
    caption = "Importance for SAIDI: its share of the cuts (Fussell-Vesely), and hours lost per hour out (Birnbaum)"
    yield Table("importance", result.importance, caption, rows=8)
    if len(cuts) and system["saidi_min"]:
        text = (
            f"In design {name}, {cuts.index[0]} causes the most outage time, {percent(cuts['outage_share'].iloc[0])}."
            f" The design has {count(len(result.single_points), 'single point')} of failure."
        )
        yield from (Finding(text), Point("stands", text))
    saifi, saidi = about(system["saifi"]), about(system["saidi_min"])
    yield f"Design {name} has a SAIFI of {saifi} and a SAIDI of {saidi} min a year."
    yield from doubts(unlikely_indices(result))
    yield Headlines({"plant_saifi": system["saifi"], "plant_saidi_min": system["saidi_min"]})
    yield Card(f"SAIDI of design {name}", f"{saidi} min", f"a year, with a SAIFI of {saifi}")
    yield Point("sure", "The plant's figures are worked out from component data, not counted from its own outages.")


def unlikely_indices(result: PlantResult) -> list[str]:
    """A note, if a design's SAIFI or SAIDI is far beyond real plants'."""
    if not (far := far_indices(result.system["saifi"], result.system["saidi_min"])):
        return []
    cut = result.cuts()["failure_rate_per_yr" if "SAIFI" in far else "outage_h_per_yr"].idxmax()
    return [f"Design {result.design.name} has {far}, {FAR}. {cut} adds most."]


def _indices(results: Results) -> pd.DataFrame:
    return pd.DataFrame({name: each.system for name, each in results.items()}).T.rename_axis("design")


@story
def designs(results: Results, chosen: str) -> Parts:
    """The load points of one design, and the indices of all."""
    points = results[chosen].load_points
    every = pd.concat({name: each.load_points for name, each in results.items()}, names=["design"])
    yield Table("plant_load_points", every, "Load points of every design", rows=0)
    keys = [points["failure_rate_per_yr"].round(5), points["outage_h_per_yr"].round(5), "critical"]
    classes = {listing(rows.index, 2): rows.index[0] for _, rows in points.groupby(keys, sort=False)}
    alike = points.loc[list(classes.values())].set_axis(pd.Index(list(classes), name="load_points"))
    alike = alike.drop(columns=["devices", "average_kw"]).sort_values("outage_h_per_yr", ascending=False, kind="stable")
    yield Table(None, alike, f"Load points of design {chosen}, with like ones together")
    yield Table("plant_indices", _indices(results), f"Customer indices{by_method(results[chosen].convention)}")
    if len(results) == 1:
        if len(cuts := results[chosen].cuts()) and cuts["outage_share"].any():
            title = f"Failures of {cuts.index[0]} cause the most outage time"
            yield Picture(plots.ranking(100 * cuts["outage_share"], title, "Share of the outage time (%)", most=8))
        return
    kinds = points["critical"].map({True: "Critical load points", False: "Other load points"})
    for column, best, axis in (
        ("outage_h_per_yr", "least outage time", "Mean outage time (h/yr)"),
        ("failure_rate_per_yr", "fewest interruptions", "Mean interruptions a year"),
    ):
        table = pd.DataFrame({name: each.load_points[column].groupby(kinds).mean() for name, each in results.items()}).T
        title = f"Design {table.iloc[:, 0].idxmin()} gives {table.columns[0].lower()} the {best}"
        yield plots.bars(table, title, "Design", axis)


@story
def plant_simulation(run: PlantSimulation, result: PlantResult) -> Parts:
    """A simulation against the formulas for the same design."""
    saidi = run.yearly["saidi_min"]
    bad = saidi.quantile(0.95)
    caption = f"Design {result.design.name} over {len(saidi):,} years, against the formulas"
    marks = {"Mean": run.system["saidi_min"], "95th percentile": bad}
    yield Table("plant_simulation", run.against(result), caption)
    title = f"Nineteen years in twenty have a SAIDI of {about(bad)} min or less"
    yield plots.histogram(saidi, title, "SAIDI of one year (min)", marks=marks)


@story
def design_costs(priced: Mapping[str, InterruptionCost], chosen: str, settings: Settings) -> Parts:
    """What interruptions cost under each design."""
    costs = pd.concat({name: each.system for name, each in priced.items()}, names=["design"])
    ecost, currency = priced[chosen].system.at["CEM", "ecost_per_yr"], settings.currency
    yield plots.damage_functions({"this plant": priced[chosen].composite}, currency)
    yield Table("plant_costs", costs, "Interruption cost of every design", rows=0)
    yield Table(None, priced[chosen].system, f"Interruption cost of design {chosen}")
    yield Finding(f"Under design {chosen}, interruptions cost {money(ecost, settings)} a year.")
    yield Card("Cost of interruptions", money(ecost, settings), f"a year under design {chosen}")
    yield Headlines({"plant_ecost_per_yr": ecost})
    for column, name, unit in (("ecost_per_yr", "ECOST", "yr"), ("ier_per_kwh", "IER", "kWh")):
        table = pd.DataFrame({design: each.system[column] for design, each in priced.items()}).T
        if table["CEM"].count() > 1:
            title = f"By CEM, design {table['CEM'].idxmin()} has the lowest {name}"
            yield plots.bars(table, title, "Design", f"{name} ({currency}/{unit})")


@story
def screening(tests: pd.DataFrame, existing: str, settings: Settings) -> Parts:
    """From `plant.screen`."""
    winner, saving = tests.index[0], tests["capital_saving"].iloc[0]
    caption = f"Worst ratios to design {existing}; up to {1 + settings.tolerance:g} passes, and for capital up to 1"
    yield Table("screening", tests, caption)
    yield Headlines({"screening_saving": saving})
    if not saving:
        yield Finding(f"No cheaper design is about as good as design {existing}.")
        return
    yield Finding(
        f"Design {winner} is about as good as design {existing} and saves {saving:,.0f} {settings.currency} of capital."
    )
    yield Card("Cheapest that is no worse", f"Design {winner}", f"saves {money(saving, settings)} of capital")
    yield Point(
        "do", f"If supply must stay about as good as under design {existing}, design {winner} is cheapest to build."
    )


@story
def design_advice(totals: pd.DataFrame, results: Results, existing: str, settings: Settings) -> Parts:
    """From `plant.compare`: the design of least total cost, against the existing one."""
    best, total = totals.index[0], totals["total_cost_per_yr"]
    least = f"{money(total[best], settings)} a year"
    title, axis = f"Design {best} costs least in all: {least}", f"Total cost ({settings.currency}/yr)"
    saidi = _indices(results)["saidi_min"]
    stack = totals[["owning_cost_per_yr", "ecost_per_yr"]].set_axis(["Capital and running", "Outages"], axis=1)
    yield Table("design_costs", totals, "Yearly costs; the last three columns are against the design of least capital")
    yield Picture(plots.bars(stack, title, "Design", axis, stacked=True))
    yield plots.labelled_points(
        saidi, total[saidi.index], "What each design's SAIDI costs", SAIDI_AXIS, axis, best=best
    )
    yield Finding(f"{title}.")
    yield Card("Least total cost", f"Design {best}", least)
    yield Point("sure", "Designs are compared as if each were built new.")
    if not (saving := total[existing] - total[best]) > 0:
        yield Point("do", f"Keep design {existing}: no other costs less in all.")
        return
    extra = totals.at[best, "capital_cost"] - totals.at[existing, "capital_cost"]
    cost = f"{money(abs(extra), settings)} {'more' if extra > 0 else 'less'} capital" if extra else "the same capital"
    benefit = f"{money(saving, settings)} a year less, counting capital, running and outages"
    but = "but " if saidi[best] > saidi[existing] else ""
    benefit += f"; {but}SAIDI goes from {about(saidi[existing])} to {about(saidi[best])} min"
    yield Action(f"If building anew, choose design {best} in place of design {existing}", cost, benefit, saving)
    if extra < 0:
        yield Point(
            "do", f"If design {existing} is already built, its capital is spent, and that saving cannot be had."
        )


@story
def design_ranges(ranges: pd.DataFrame) -> Parts:
    """From `plant.fuzzy_ranking`."""
    flipped = ranges.index[ranges["dearer_than_the_one_above"] == "reverses"]
    text = "The ranking by total cost survives the uncertainty of the component data."
    if len(flipped):
        text = f"Within the uncertainty of the data, design {listing(flipped)} could move up the ranking."
    yield Table("design_ranges", ranges, "Total cost over the ranges of the component data")
    yield from (Finding(text), Point("sure", text))
