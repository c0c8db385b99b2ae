"""Where a spending plan acts."""

from relialib import feeder, plots
from relialib.findings.parts import Parts, story
from relialib.labels import count
from relialib.planning import SpendingPlan
from relialib.planning.upgrades import touched_by

_ELEMENTS = {"rates": "section", "tie": "tie", "tie_time": "tie"}


@story
def plan_map(plan: SpendingPlan) -> Parts:
    """The network after the plan, with its works in green and the largest numbered. Nothing without coordinates."""
    today = plan.options.network
    if not (today and plan.network and plan.chosen and plots.can_map(today)):
        return
    actions = plan.options.actions["action"]
    bought = actions[actions.isin(plan.actions["action"])]
    elements = [_ELEMENTS.get(each.change.kind, "device") for each in plan.chosen]
    works = zip(elements, touched_by(plan.chosen, today), strict=True)
    touched = dict(zip(bought, works, strict=False))  # measures follow, and have no place
    saving = "cost_saved_per_yr" if plan.options.prices else "saidi_saved_min"
    largest = plan.actions.sort_values(saving, ascending=False, kind="stable")["action"]
    yield plots.feeder_map(
        feeder.evaluate(plan.network),
        works={touched[action]: action for action in largest if action in touched},
        title=f"Where the plan acts: {count(len(touched), 'upgrade')}, largest saving first, and the outage time left",
    )
    yield "The colours are with the upgrades made, and before any change in maintenance or other measure."
