"""The laws of every section's samples."""

from contextlib import suppress

import numpy as np
import pandas as pd

from relialib.errors import require
from relialib.fitting import LAWS, Fit, FitError, compare_laws, fit, infer_resolution
from relialib.fitting.published import published_verdict
from relialib.records.learning.samples import SAMPLE_KINDS, Samples

PUBLISHED_LAWS = {"ttf": "exponential", "duration": "lognormal"}
MOST_SECTIONS = 60
MOST_VALUES = 1_000
_VALUES_DRAWN = 6e6  # for each law, over all sections
_CENSORED_COST = 12  # refitting a censored sample takes about this many times as long


def fit_sections(
    samples: Samples,
    *,
    bootstrap_samples: int | None = None,
    resolution_min: float | None = None,
    significance: float = 0.05,
    seed: int = 1,
    sections: list[str] | None = None,
) -> pd.DataFrame:
    """Test the four laws on both samples of each section: by default, of the 60 with most events.

    Of a sample of over 1,000 values, a random 1,000 are tested. With more, any law is rejected for differences that
    do not matter.
    """
    rng = np.random.default_rng(seed)
    chosen = {}
    for section in samples.busiest(MOST_SECTIONS) if sections is None else sections:
        for kind in SAMPLE_KINDS:
            sample = samples.sample(section, kind)
            chosen[kind, section] = (
                sample.sample(MOST_VALUES, random_state=rng) if len(sample) > MOST_VALUES else sample
            )
    work = sum(len(sample) * (_CENSORED_COST if sample["censored"].any() else 1) for sample in chosen.values())
    draws = bootstrap_samples or next((n for n in (9_999, 1_999, 999, 499) if n * work <= _VALUES_DRAWN), 199)
    tables = {}
    for (kind, section), sample in chosen.items():
        step = 0.0
        if kind == "duration":
            step = infer_resolution(sample["value"]) if resolution_min is None else resolution_min
        table = compare_laws(
            sample["value"], LAWS, draws, seed, censored=sample["censored"], resolution=step, significance=significance
        )
        tables[kind, section] = table.assign(resolution_min=step, bootstrap_samples=draws)
    return pd.concat(tables, names=["sample", "section"]).sort_index(level=["sample", "section"], sort_remaining=False)


def published_tests(samples: Samples, *, significance: float = 0.05, sections: list[str] | None = None) -> pd.DataFrame:
    """Exponential times to failure and lognormal durations, tested as published. Censored values are left out."""
    rows = {}
    for kind, law in PUBLISHED_LAWS.items():
        table = samples.ttf if kind == "ttf" else samples.durations
        complete = dict(list(table.loc[~table["censored"]].groupby("section")["value"]))
        for section in samples.sections.index if sections is None else sections:
            values = complete.get(section, [])
            test, _ = published_verdict(values, law, significance)
            override = samples.sections.at[section, f"{kind}_decision"] if test.fit else ""
            decision = override or test.decision
            remark = test.reason if decision == test.decision else f"overridden: the test says {test.decision}"
            mean = test.fit.mean if test.fit else np.nan
            rows[kind, section] = (law, len(values), mean, test.statistic, test.critical_value, decision, remark)
    index = pd.MultiIndex.from_tuples(rows, names=["sample", "section"])
    columns = ["law", "size", "mean", "k_statistic", "critical_value", "decision", "remark"]
    return pd.DataFrame(rows.values(), index, columns).sort_index()


def pooled_duration_law(samples: Samples) -> Fit:
    """The law of lowest AIC for all durations, each divided by its section's mean: the shape for a simulation."""
    durations = samples.durations
    groups = durations.groupby("section")["value"]
    usable = groups.transform("size") >= 3
    relative = durations["value"] / groups.transform("mean")
    fits = []
    for law in LAWS:
        with suppress(FitError):
            fits.append(fit(relative[usable], law, censored=durations["censored"][usable]))
    require(fits, "repair_law", "cannot be fitted: no section has three different durations.")
    return min(fits, key=lambda each: each.aic)
