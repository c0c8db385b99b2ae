"""How often each feeder has a fault, of what kind, and what one does: pooled from a log, or from a network."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import gammaln, softmax

from relialib import feeder
from relialib.cost import DamageFunction
from relialib.cost.methods import sectors_of
from relialib.errors import Findings, listing, require
from relialib.fitting import pool_rates
from relialib.indices import ratio
from relialib.labels import percent
from relialib.planning.published import ByFeeder
from relialib.records import History

_MOST_LEFT_OUT = 0.2  # of the customer-minutes: above that, small events are what there is to prevent
# How many events of its own a feeder needs to count as much as all the others: the values that are averaged over.
_PRIOR_EVENTS = np.geomspace(1, 1000, 40)
BUDGET_EVENTS = 50  # what today's split of money between activities is worth, as evidence of the split of faults


def of_weight(
    events: pd.DataFrame, history: History, customers: ByFeeder, least_share: float, findings: Findings
) -> pd.DataFrame:
    """The events at today's customers, less the tiny ones.

    The curves count events and price each at its feeder's mean, so a service call would pass for an average fault.
    """
    growth = history.growth(events)
    events = events.assign(customers=events["customers"] * growth, customer_min=events["customer_min"] * growth)
    tiny = events["customers"] < least_share * events["feeder"].map(customers)
    share = events.loc[tiny, "customer_min"].sum() / events["customer_min"].sum()
    if not tiny.any() or share > _MOST_LEFT_OUT:
        return events
    findings.note(
        history.log.source,
        f"{tiny.sum():,} tiny events are left out of the maintenance curves. Each reached under"
        f" {percent(least_share)} of its feeder's customers, and together they hold {percent(share)} of the minutes.",
    )
    return events[~tiny]


def pooled_rates(events: pd.DataFrame, years: ByFeeder, length_km: ByFeeder) -> ByFeeder:
    """Events a year, drawn towards what the other feeders have on the same length."""
    counts = events.groupby("feeder").size().reindex(years.index, fill_value=0)
    if len(counts) < 2 or not counts.any():
        return counts / years
    size = (length_km / length_km.mean()).where(length_km > 0, 1.0)
    return size * pool_rates(counts, years * size).rates.estimate


def pooled_shares(events: pd.DataFrame, feeders: pd.Index, budgets: pd.DataFrame) -> pd.DataFrame:
    """By feeder and activity, (own events + k x the share among all feeders) / (all its own events + k).

    A feeder's mix of causes is Dirichlet about the overall one, and k is learnt from how much the mixes differ. A short
    log is unsure of the overall mix too, so the shares of the activities are drawn towards those of their `budgets`.
    """
    by_cause, by_activity = (
        events.groupby(["feeder", column]).size().unstack(fill_value=0).reindex(feeders, fill_value=0)
        for column in ("cause", "activity")
    )
    counts = by_cause.to_numpy()
    totals = counts.sum(axis=1)
    prior = np.outer(_PRIOR_EVENTS, counts.sum(axis=0) / max(totals.sum(), 1))[:, None]
    k = _PRIOR_EVENTS[:, None]
    evidence = (gammaln(prior + counts) - gammaln(prior)).sum(axis=2) - gammaln(k + totals) + gammaln(k)
    borrowed = softmax(evidence.sum(axis=1)) @ (k / (k + totals))
    own = by_activity.mul((1 - borrowed) / np.maximum(totals, 1), axis=0)
    shares = own + np.outer(borrowed, by_activity.sum() / max(totals.sum(), 1))

    money = budgets[budgets["activity"] != ""].groupby("activity")["current_budget"].sum()
    funded = shares.columns.intersection(money.index)
    tilted = shares[funded] * (1 + BUDGET_EVENTS * money[funded] / money[funded].sum() / by_activity[funded].sum())
    shares[funded] = tilted.mul(shares[funded].sum(axis=1) / tilted.sum(axis=1), axis=0)
    return shares


def _pooled_means(values: "pd.Series[float]", on_feeder: "pd.Series[str]", scale: ByFeeder) -> ByFeeder:
    """Each feeder's mean value, drawn towards the others' as a share of their `scale`, by Bühlmann's credibility."""
    shares = (values / on_feeder.map(scale)).fillna(0.0)
    groups = shares.groupby(on_feeder)
    counts = groups.size().reindex(scale.index, fill_value=0).to_numpy()
    means = groups.mean().reindex(scale.index, fill_value=0.0).to_numpy()
    k = _PRIOR_EVENTS[:, None]
    trust = counts / (counts + k)
    overall = (trust @ means / trust.sum(axis=1))[:, None]
    squares = ((shares - groups.transform("mean")) ** 2).sum() + (k * trust * (means - overall) ** 2).sum(axis=1)
    evidence = np.log1p(-trust).sum(axis=1) - np.log(_PRIOR_EVENTS * trust.sum(axis=1))
    weights = softmax((evidence - (len(shares) - 1) * np.log(squares + 1e-300)) / 2)
    return scale * (weights @ (overall + trust * (means - overall)))


def pooled_sizes(
    events: pd.DataFrame, customers: ByFeeder, loads: pd.DataFrame | None, functions: Mapping[str, DamageFunction]
) -> pd.DataFrame:
    """The mean event of each feeder. One with few events has the other feeders', scaled to its customers and load."""
    reached, customer_min = (
        _pooled_means(events[name], events["feeder"], customers) for name in ("customers", "customer_min")
    )
    reached = reached.clip(upper=customers)
    table = pd.DataFrame({"customers": customers, "customers_per_event": reached})
    table["restoration_min"] = (customer_min / reached).fillna(0.0)
    if loads is not None:
        usual_min = np.full(len(customers), events["minutes"].mean())
        scale = pd.Series(_whole_feeder_cost(customers.index, usual_min, loads, functions), customers.index)
        table["cost_per_event"] = _pooled_means(_costs(events, customers, loads, functions), events["feeder"], scale)
    return table


def plain_sizes(
    events: pd.DataFrame, customers: ByFeeder, loads: pd.DataFrame | None, functions: Mapping[str, DamageFunction]
) -> pd.DataFrame:
    """The published way. Every event weighs the same, so customers x time does not give back the customer-minutes."""
    quiet = customers.drop(events["feeder"].unique()).rename("customers").reset_index()
    if len(quiet):
        events = pd.concat([events, quiet.assign(minutes=events["minutes"].mean())], ignore_index=True)
    means = events.groupby("feeder")[["customers", "minutes"]].mean().reindex(customers.index)
    table = pd.DataFrame({"customers": customers, "customers_per_event": means["customers"].clip(upper=customers)})
    table["restoration_min"] = means["minutes"]
    if loads is not None:
        table["cost_per_event"] = _costs(events, customers, loads, functions).groupby(events["feeder"]).mean()
    return table


def _costs(
    events: pd.DataFrame, customers: ByFeeder, loads: pd.DataFrame, functions: Mapping[str, DamageFunction]
) -> "pd.Series[float]":
    """An event costs what its duration would cost the whole feeder, times the share of the customers interrupted."""
    share = ratio(events["customers"], events["feeder"].map(customers))
    return pd.Series(share * _whole_feeder_cost(events["feeder"], events["minutes"], loads, functions), events.index)


def _whole_feeder_cost(
    feeders: "pd.Series[str] | pd.Index",
    minutes: ArrayLike,
    loads: pd.DataFrame,
    functions: Mapping[str, DamageFunction],
) -> np.ndarray:
    """What it costs to interrupt all of each of `feeders` for its `minutes`."""
    by_sector = loads.groupby(["feeder", sectors_of(loads, functions)])["kw"].sum().unstack(fill_value=0.0)
    unloaded = pd.Index(feeders).difference(by_sector.index)
    require(unloaded.empty, "feeder_loads", f"no load is given for {listing(unloaded)}.")
    load_kw = by_sector.reindex(feeders)
    return np.sum([load_kw[name].to_numpy() * functions[name](minutes) for name in load_kw], axis=0)


def network_figures(network: feeder.Network, functions: Mapping[str, DamageFunction]) -> pd.DataFrame:
    """By feeder that has faults and customers: `faults_per_yr`, and the mean fault's size, duration and cost.

    Their products are the network's own SAIFI, SAIDI and cost, less any planned work.
    """
    no_planned_work = {f"planned_rate_per_yr{end}": np.nan for end in ("", "_low", "_high")}
    network = network.replace(component_types=network.component_types.assign(**no_planned_work))
    result = feeder.evaluate(network)
    indices = result.feeders[result.feeders["saifi"] > 0]
    patterns = network.view.fault_patterns
    own_faults = patterns["rate_per_yr"].groupby(patterns["zone"].map(network.view.zones["feeder"])).sum()
    # Faults above a feeder's head interrupt its customers too.
    faults = np.fmax(own_faults.reindex(indices.index), indices["saifi"])
    columns = {
        "faults_per_yr": faults,
        "customers": indices["customers"],
        "customers_per_event": indices["customers"] * (indices["saifi"] / faults),
        "restoration_min": indices["saidi_min"] / indices["saifi"],
    }
    if functions:
        costs = feeder.interruption_cost(network, functions).load_points["ecost_cem_per_yr"]
        columns["cost_per_event"] = costs.groupby(result.load_points["feeder"]).sum() / faults
    return pd.DataFrame(columns, indices.index)


def average_loads(network: feeder.Network, peaks: pd.DataFrame | None, findings: Findings) -> pd.DataFrame:
    """`kw` by feeder and sector, on the basis that the network is priced on.

    A feeder that only feeder_loads has takes the ratio of average to peak from the feeders that are in both.
    """
    loads = network.view.load_points.rename(columns={"average_kw": "kw"})[["feeder", "sector", "kw"]]
    if peaks is None:
        return loads
    shared = peaks["feeder"].isin(loads["feeder"])
    if shared.all():
        findings.note("feeder_loads", "is not used: the network's average loads price every outage.")
        return loads
    load_factor = ratio(loads.loc[loads["feeder"].isin(peaks["feeder"]), "kw"].sum(), peaks.loc[shared, "kw"].sum())
    if not load_factor > 0:
        findings.note("feeder_loads", "has no load on any feeder of the network, so its peaks price maintenance.")
        return peaks
    others = peaks[~shared]
    findings.note(
        "feeder_loads",
        f"is used only for {listing(others['feeder'].unique())}, which the network lacks, at {percent(load_factor)} of"
        " the peak. The network's average loads price the rest.",
    )
    return pd.concat([loads, others.assign(kw=others["kw"] * load_factor)], ignore_index=True)
