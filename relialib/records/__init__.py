"""Outage records: read a log, count its indices, and estimate fuzzy rates and durations from it or from samples."""

from relialib.records.estimates import Estimates, estimate
from relialib.records.fits import fit_sections, pooled_duration_law, published_tests
from relialib.records.history import History, history
from relialib.records.log import Log, read_log
from relialib.records.major_events import major_event_threshold
from relialib.records.outlook import back_tests, outlook
from relialib.records.reading import read_history, read_samples
from relialib.records.samples import Samples

__all__ = [
    "Estimates",
    "History",
    "Log",
    "Samples",
    "back_tests",
    "estimate",
    "fit_sections",
    "history",
    "major_event_threshold",
    "outlook",
    "pooled_duration_law",
    "published_tests",
    "read_history",
    "read_log",
    "read_samples",
]
