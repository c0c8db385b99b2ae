"""Studies joined together: a network calibrated by its log, curves from a log, upgrades, and many districts."""

from relialib.planning.calibration import Calibration, calibrate, working_network
from relialib.planning.candidates import Candidate, read_candidates
from relialib.planning.fleet import share_budget
from relialib.planning.maintenance_data import MaintenanceData, read_maintenance
from relialib.planning.upgrades import UpgradePlan, choose_upgrades

__all__ = [
    "Calibration",
    "Candidate",
    "MaintenanceData",
    "UpgradePlan",
    "calibrate",
    "choose_upgrades",
    "read_candidates",
    "read_maintenance",
    "share_budget",
    "working_network",
]
