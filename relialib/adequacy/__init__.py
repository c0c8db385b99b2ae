"""Bulk power systems: is there enough generation, and can the network deliver it?"""

from relialib.adequacy.chronological import Chronology, simulate
from relialib.adequacy.composite import Composite, contingency, enumerate_states
from relialib.adequacy.expansion import Expansion, assess, compare_additions, expansion_plan
from relialib.adequacy.generation import Demand, Risk, evaluate
from relialib.adequacy.load_flow import LoadFlowError, ac_flow, dc_flow
from relialib.adequacy.matpower_case import from_matpower
from relialib.adequacy.outage_table import OutageTable, outage_table
from relialib.adequacy.pandapower_case import from_pandapower
from relialib.adequacy.reserve import capacity_credit, forecast_uncertainty, growth_sweep, reserve_rules, smallest_unit
from relialib.adequacy.sampling import sample_states
from relialib.adequacy.system import System, read_system

__all__ = [
    "Chronology",
    "Composite",
    "Demand",
    "Expansion",
    "LoadFlowError",
    "OutageTable",
    "Risk",
    "System",
    "ac_flow",
    "assess",
    "capacity_credit",
    "compare_additions",
    "contingency",
    "dc_flow",
    "enumerate_states",
    "evaluate",
    "expansion_plan",
    "forecast_uncertainty",
    "from_matpower",
    "from_pandapower",
    "growth_sweep",
    "outage_table",
    "read_system",
    "reserve_rules",
    "sample_states",
    "simulate",
    "smallest_unit",
]
