"""Studies joined together: a log's priorities, a network calibrated by its log, and plans for spending."""

from relialib.planning.burden import Burden, read_burden
from relialib.planning.calibration import Calibration, apply_factors, calibrate, working_network, zone_factors
from relialib.planning.candidates import Candidate, read_candidates
from relialib.planning.climate import read_climate
from relialib.planning.diagnosis import diagnose, repeat_offenders
from relialib.planning.fleet import share_budget
from relialib.planning.maintenance_data import FeederRecord, MaintenanceData, Survey, read_maintenance, read_survey
from relialib.planning.matching import Matching, match_events
from relialib.planning.measures import read_measures
from relialib.planning.options import Options, read_options
from relialib.planning.plans import SpendingPlan
from relialib.planning.priorities import priorities
from relialib.planning.promises import priority_back_test
from relialib.planning.spending import Planner, plan_spending, share_capital
from relialib.planning.upgrades import UpgradePlan, UpgradeSearch, choose_upgrades
from relialib.planning.upkeep import Upkeep, read_upkeep

__all__ = [
    "Burden",
    "Calibration",
    "Candidate",
    "FeederRecord",
    "MaintenanceData",
    "Matching",
    "Options",
    "Planner",
    "SpendingPlan",
    "Survey",
    "UpgradePlan",
    "UpgradeSearch",
    "Upkeep",
    "apply_factors",
    "calibrate",
    "choose_upgrades",
    "diagnose",
    "match_events",
    "plan_spending",
    "priorities",
    "priority_back_test",
    "read_burden",
    "read_candidates",
    "read_climate",
    "read_maintenance",
    "read_measures",
    "read_options",
    "read_survey",
    "read_upkeep",
    "repeat_offenders",
    "share_budget",
    "share_capital",
    "working_network",
    "zone_factors",
]
