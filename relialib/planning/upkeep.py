"""How each feeder's faults respond to its maintenance budgets, as shares of today's."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.special import ndtri

from relialib import records
from relialib.errors import Findings, listing, require
from relialib.indices import ratio
from relialib.maintenance.curves import class_shares, multiples_by_class
from relialib.maintenance.feeders import Floats, Model, with_bounds
from relialib.maintenance.interpolation import through_points
from relialib.planning.maintenance_data import Survey, read_maintenance, read_survey
from relialib.records import History
from relialib.settings import Settings
from relialib.study import StudyLike, open_study
from relialib.tables.catalog.maintenance import FEEDERS, SURVEY

_LEAST_MULTIPLE = 0.01  # stands for an answer of zero in a logarithm


@dataclass(frozen=True)
class _Surveyed:
    """A part is one class of route under one budget line."""

    asked: Floats  # budget multiples
    answers: Floats  # by class and budget multiple
    sigma: Floats  # of the answers' logarithms
    current: Floats
    part_line: NDArray[np.intp]
    part_class: NDArray[np.intp]
    weights: sparse.csr_array  # by part and effect

    def change(self, spending: Floats) -> Floats:
        return self._change(spending, self.answers)

    def draw(self, spending: Floats, rng: np.random.Generator, count: int) -> Floats:
        return self._change(spending, self.answers * _factors(rng, self.sigma, count))

    def _change(self, spending: Floats, answers: Floats) -> Floats:
        multiples = (spending / self.current)[..., self.part_line]
        parts = through_points(self.asked, answers - 1, self.part_class, multiples)
        leading = parts.shape[:-1]
        effects = parts.reshape(int(np.prod(leading)), len(self.part_line)) @ self.weights
        return np.asarray(effects).reshape(*leading, self.weights.shape[1])


@dataclass(frozen=True)
class _Given:
    model: Model
    a_sigma: Floats
    b_sigma: Floats
    same_feeder: sparse.csr_array  # by line and line

    def change(self, spending: Floats) -> Floats:
        return self._change(spending, self.model.a, self.model.b)

    def draw(self, spending: Floats, rng: np.random.Generator, count: int) -> Floats:
        """Today's faults are known, so a curve turns about today's point: `a` sets only their preventable share."""
        model = self.model
        b = model.b * _factors(rng, self.b_sigma, count)
        a = model.a * _factors(rng, self.a_sigma, count) * np.exp((b - model.b) * model.current)
        return self._change(spending, a, b)

    def _change(self, spending: Floats, a: Floats, b: Floats) -> Floats:
        today = a * np.exp(-b * self.model.current)
        faults = (today + self.model.c) @ self.same_feeder
        return np.nan_to_num(ratio(a * np.exp(-b * spending) - today, faults))


@dataclass(frozen=True)
class Upkeep:
    """A study's maintenance budgets, and what each does to its feeder's faults.

    Where two lines act on one feeder's faults of one cause, their changes add.
    """

    lines: pd.DataFrame  # feeder, activity, current_budget, min_budget, max_budget
    effects: pd.DataFrame = field(repr=False)  # a `line`, and a `cause` that it prevents; "" stands for every cause
    notes: tuple[str, ...]
    _response: _Surveyed | _Given = field(repr=False)

    def change(self, spending: ArrayLike) -> Floats:
        """From money [..., lines], the relative change in faults [..., effects]: -0.6 is 60 % fewer than today."""
        return self._response.change(self._checked(spending))

    def draw_changes(self, spending: ArrayLike, rng: np.random.Generator, count: int) -> Floats:
        """What `change` may truly be for one amount a line, [count, effects].

        Each answer of the survey, or each a and b, is lognormal about its value. Its `_low` and `_high` are limits at
        the study's `confidence`. Without them, `curve_spread` is the relative standard deviation of a, of b, and of an
        answer's logarithm. Generators in the same state give the same curves, whatever the spending.
        """
        amounts = self._checked(spending)
        require(amounts.ndim == 1, "spending", "must be one amount for each line.")
        return self._response.draw(amounts, rng, count)

    def _checked(self, spending: ArrayLike) -> Floats:
        amounts = np.asarray(spending, dtype=float)
        sound = amounts.shape[-1:] == (len(self.lines),) and (amounts >= 0).all()
        require(sound, "spending", f"needs an amount, zero or more, for each of the {len(self.lines)} lines.")
        return amounts


def read_upkeep(study: StudyLike, history: History | None = None) -> Upkeep | None:
    """From a `feeders` table that has current budgets, or else from the survey and the log; None with neither."""
    opened = open_study(study)
    if FEEDERS.name in opened:
        data = read_maintenance(opened)
        if data.feeders["current_budget"].notna().all():
            return _from_curves(data.feeders, opened.settings, data.notes)
    if SURVEY.name not in opened:
        return None
    return _from_survey(read_survey(opened), history or records.read_history(opened))


def _from_curves(feeders: pd.DataFrame, settings: Settings, notes: tuple[str, ...]) -> Upkeep:
    model = Model.of(with_bounds(feeders, settings.min_share, settings.max_share))
    table = model.table.frame.reset_index(drop=True)
    most = settings.surveyed_share * model.current
    beyond = table.loc[model.low > most, "feeder"].unique()
    require(not len(beyond), "surveyed_share", f"allows less than the least budget of {listing(beyond)}. Raise it.")
    lines = table[["feeder", "activity", "current_budget"]]
    lines = lines.assign(min_budget=model.low, max_budget=np.minimum(model.high, most))

    positions = np.arange(len(lines))
    on_feeder = sparse.csr_array((np.ones(len(lines)), (positions, pd.factorize(lines["feeder"])[0])))
    sigmas = (
        _sigma(table[name], table[f"{name}_low"], table[f"{name}_high"], settings.curve_spread, settings.confidence)
        for name in ("a_per_yr", "b_yr_per_money")
    )
    response = _Given(model, next(sigmas), next(sigmas), on_feeder @ on_feeder.T)
    return Upkeep(lines, pd.DataFrame({"line": positions, "cause": ""}), notes, response)


def _from_survey(survey: Survey, history: History) -> Upkeep:
    settings = survey.settings
    findings = Findings()
    findings.notes += survey.notes
    answers, low, high = (multiples_by_class(survey.answers, f"events_multiple{end}") for end in ("", "_low", "_high"))
    asked = answers.columns.to_numpy(float)
    lines = _surveyed_lines(survey.budgets, asked, settings, findings)
    if len(rising := answers.index[(answers.diff(axis=1) > 0).any(axis=1)]):
        findings.note("survey", f"has more events for more money in {listing(rising)}. Check those answers.")

    faults = survey.with_activities(history)
    if len(unlisted := faults.loc[~faults["in_cause_map"], "cause"].unique()):
        findings.note("cause_map", f"does not list {listing(unlisted)}, which count as not preventable.")
    causes = faults.groupby("cause")["activity"].value_counts(normalize=True).rename("cause_share").reset_index()
    causes = causes[causes["activity"] != ""]
    work = lines[["feeder", "activity"]].rename_axis("line").reset_index()
    if (work["activity"] == "").all():
        work = work.drop(columns="activity").merge(causes, how="cross")
    else:
        work = work.merge(causes, on="activity")
    work["effect"] = work.groupby(["line", "cause"]).ngroup()
    effects = work.groupby("effect")[["line", "cause"]].first().reset_index(drop=True)

    shares = class_shares(faults["activity"].value_counts() / history.years, survey.answers, survey.exposure)
    terms = work.merge(shares, on=["feeder", "activity"])
    if len(bare := work.loc[~work["effect"].isin(terms["effect"]), "feeder"].unique()):
        findings.note("exposure", f"has no length for some work on {listing(bare)}, so money changes nothing there.")
    terms["part"] = terms.groupby(["line", "exposure_class"]).ngroup()
    parts = terms.groupby("part")[["line", "exposure_class"]].first()
    weights = (terms["cause_share"] * terms["share"], (terms["part"], terms["effect"]))
    usual_sigma = settings.curve_spread * np.abs(np.log(answers.clip(lower=_LEAST_MULTIPLE).to_numpy()))
    response = _Surveyed(
        asked=asked,
        answers=answers.to_numpy(),
        sigma=_sigma(answers, low, high, usual_sigma, settings.confidence),
        current=lines["current_budget"].to_numpy(float),
        part_line=parts["line"].to_numpy(np.intp),
        part_class=answers.index.get_indexer(parts["exposure_class"]),
        weights=sparse.csr_array(weights, shape=(len(parts), len(effects))),
    )
    return Upkeep(lines, effects, tuple(findings.notes), response)


def _surveyed_lines(budgets: pd.DataFrame, asked: Floats, settings: Settings, findings: Findings) -> pd.DataFrame:
    least = max(settings.min_share or 0.0, asked[0])
    most = asked[-1] if settings.max_share is None else min(settings.max_share, asked[-1])
    surveyed = f"{asked[0]:g} to {asked[-1]:g} times today's"
    require(least <= most, "min_share, max_share", f"leave no budget that the survey covers, which is {surveyed}.")
    if (settings.max_share or 0.0) > most:
        findings.note("max_share", f"goes beyond the survey, so budgets stay within {surveyed}.")
    lines = budgets[["feeder", "activity", "current_budget"]].reset_index(drop=True)
    return lines.assign(min_budget=least * lines["current_budget"], max_budget=most * lines["current_budget"])


def _sigma(usual: Any, low: Any, high: Any, default: ArrayLike, confidence: float) -> Floats:
    """Of the logarithm of a value, from its limits where either is given."""
    usual, low, high = (np.asarray(values, dtype=float) for values in (usual, low, high))
    width = np.fmax(high, usual) - np.fmin(low, usual)
    variation = np.nan_to_num(ratio(width, 2 * ndtri((1 + confidence) / 2) * usual))
    return np.where(np.isnan(low) & np.isnan(high), default, np.sqrt(np.log1p(variation**2)))


def _factors(rng: np.random.Generator, sigma: Floats, count: int) -> Floats:
    """Lognormal, with a mean of one."""
    return rng.lognormal(-(sigma**2) / 2, sigma, (count, *sigma.shape))
