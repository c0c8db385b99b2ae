"""A result in, a matplotlib figure out."""

from relialib.plots.bulk import network_map
from relialib.plots.charts import bars, histogram, lines, ranking
from relialib.plots.feeder_map import can_map, feeder_map
from relialib.plots.fits import sample_fit, section_cdfs
from relialib.plots.history import calendar, pareto
from relialib.plots.membership import membership
from relialib.plots.money import damage_functions, labelled_points, rate_curves
from relialib.plots.outlook import years_and_forecast
from relialib.plots.plant import block_diagram, fault_tree, plant_diagram
from relialib.plots.priorities import priority_bars
from relialib.plots.simulated import convergence, timeline
from relialib.plots.single_line import single_line

__all__ = [
    "bars",
    "block_diagram",
    "calendar",
    "can_map",
    "convergence",
    "damage_functions",
    "fault_tree",
    "feeder_map",
    "histogram",
    "labelled_points",
    "lines",
    "membership",
    "network_map",
    "pareto",
    "plant_diagram",
    "priority_bars",
    "ranking",
    "rate_curves",
    "sample_fit",
    "section_cdfs",
    "single_line",
    "timeline",
    "years_and_forecast",
]
