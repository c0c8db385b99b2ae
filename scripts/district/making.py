"""Draw a district: its network, its true values and its log."""

import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relialib import feeder
from scripts.district import logs, register, study_files, truth
from scripts.district.faults import CAUSE_WEIGHTS, SERVICE, Site, World
from scripts.district.maintenance import Spending, draw_maintenance, draw_spending
from scripts.district.network import NETWORK_TABLES, Tables, draw_network, feeder_of, with_remote_control
from scripts.district.restoration import Stage
from scripts.district.switches import Switches
from scripts.district.weather import Weather

SEED = 2019
ALL_OFF = Switches()
ZONE_SIGMAS = np.array([0.5, 0.25])  # of the factors on rates and on repair times
SHARED_VARIANCE = 0.5  # the part that a feeder's zones have in common, with any switch on
PLAIN_SIGMA = 0.5
REPAIR_SIGMA = 0.7
MANUAL_SIGMA = 0.5
SWITCHING_SIGMAS = (0.3, 0.3)  # for the whole district, and for each feeder
STORM_SIGMA = 0.4
GROWTH_PER_YR = (0.0, 0.05)
TREND_PER_YR = (-0.05, 0.15)
TEMPORARY_PER_KM_YR = 0.12
TEMPORARY_SIGMA = 0.5
SERVICE_SIGMA = 0.3
SINGLE_PER_CUSTOMER_YR = 0.012
SINGLE_H = 2.0
TRANSFORMER_PER_CUSTOMER_YR = 0.003
TRANSFORMER_H = 3.5
TRANSFORMER_CUSTOMERS = (5, 20)
BATCH_SITE_YEARS = 1_000_000


@dataclass(frozen=True)
class District:
    """A study, and the truth behind it. Waits of five minutes or less are momentary throughout."""

    tables: Tables  # the network with generic data, and upgrade_candidates
    # The network with `factors` applied. It has mean times and no temporary faults: score against `true_load_points`.
    truth: feeder.Network
    # By protective device, the true mean rate, repair and manual switching over the generic ones, storms included.
    factors: pd.DataFrame
    log: pd.DataFrame  # unplanned stages as recorded, before the slips and planned work that `write` adds
    waits: pd.DataFrame  # every sustained interruption of every load point by a network fault, on covered days
    true_log: pd.DataFrame = field(repr=False)  # the rows of `log`, with their true incidents, devices and counts
    covered: pd.DataFrame = field(repr=False)  # by day and feeder, whether the log covers it
    world: World = field(repr=False)
    switches: Switches
    seed: int

    @property
    def network_tables(self) -> Tables:
        """For `feeder.Network.from_tables`."""
        return {name: self.tables[name] for name in NETWORK_TABLES}

    @cached_property
    def study_tables(self) -> dict[str, pd.DataFrame]:
        """Every table that `write` saves, but for the log."""
        return study_files.study_tables(self.world, self.world.maintenance)

    @cached_property
    def true_load_points(self) -> pd.DataFrame:
        """Long-run values, averaged over the log's years, storms included and service calls left out."""
        return truth.load_point_values(self.world)

    @cached_property
    def observed_yr(self) -> pd.Series:
        """The time that the log covers, by feeder."""
        return self.covered.groupby(self.covered.index.year).mean().sum().rename("observed_yr")

    def next_years(self, count: int, seed: int = 1) -> pd.DataFrame:
        """Independent draws of the year after the log, at the current budgets.

        saifi and saidi_min count every unplanned sustained event. Their normal_ twins leave out storm days.
        """
        rng = _stream(self.seed, "next years", seed)
        batch = max(BATCH_SITE_YEARS // len(self.world.sites.kind), 1)
        sizes = [min(batch, count - done) for done in range(0, count, batch)]
        return pd.concat([truth.draw_next_years(self.world, rng, size) for size in sizes], ignore_index=True)

    def expected(
        self,
        spending: Spending | None = None,
        tables: Mapping[str, Any] | None = None,
        damage_functions: truth.DamageFunctions | None = None,
    ) -> pd.Series:
        """The means of `next_years`, and maifi. With damage functions, cost and momentary_cost, on the tables' loads.

        `spending` is money by (feeder, activity), or by feeder. It matters only with the maintenance switch on.
        `tables` replace devices, ties, sections or the generic component_types. A section is covered by giving it a
        `rate_factor`, or a type with a lower rate.
        """
        sites = self.world.sites
        if tables:
            if other := set(tables) - {"devices", "ties", "sections", "component_types"}:
                raise ValueError(
                    f"{sorted(other)} cannot be changed: only devices, ties, sections and component_types."
                )
            changed = {name: pd.DataFrame(rows).to_dict("records") for name, rows in tables.items()}
            sites = self.world.sites_of(self.tables | changed)
        return truth.next_year_values(self.world, sites, self.world.maintenance.multiples(spending), damage_functions)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Save a complete study, with planned work and ordinary slips in its log."""
        folder = Path(folder)
        study_files.write_tables(folder, self.study_tables, self.factors)
        study_files.write_settings(folder, self.world)
        rng = _stream(self.seed, "slips")
        scale = self.observed_yr.sum() / register.EXAMPLE_FEEDER_YEARS
        log = self.log.assign(Incident=self.true_log["Incident"])[logs.COLUMNS]
        days = self.covered.index[self.covered.all(axis=1)]
        planned = min(round(register.PLANNED * scale), log["Incident"].nunique()) if len(days) else 0
        log = register.with_other_work(rng, log, days, planned, 0, pd.Series(dtype=float))
        numbered = not self.switches.no_incident_numbers
        register.write_register(rng, log, folder / "outages.csv", scale=scale, numbered=numbered)
        return folder


def make(seed: int = SEED, feeders: int = 12, years: int = 6, switches: Switches = ALL_OFF) -> District:
    """One seed gives the same sections, devices and customers, whatever the switches."""
    rng = np.random.default_rng(seed)
    tables, guard = draw_network(rng, feeders)
    if switches.switching:
        tables = with_remote_control(_stream(seed, "remote control"), tables)
    names = pd.Index(sorted({feeder_of(section) for section in guard}), name="feeder")
    zones = _draw_zones(rng, guard, names, switches.any)
    plain_storm_days = rng.choice(len(logs.calendar(years)), max(2 * years // 3, 1), replace=False)
    drawn_trend = _stream(seed, "trend").uniform(*TREND_PER_YR) if switches.trend else 0.0
    world = World(
        tables=tables,
        years=years,
        guard=guard,
        zones=zones,
        feeders=_draw_feeders(_stream(seed, "feeders"), names, switches),
        cause_mix=np.array([rng.dirichlet(CAUSE_WEIGHTS) for _ in names]),
        service_sites=_draw_services(_stream(seed, "services"), tables, guard, names) if switches.service_calls else [],
        trend_per_yr=drawn_trend if switches.trend_per_yr is None else switches.trend_per_yr,
        weather=Weather(switches.heavy_storms),
        maintenance=draw_maintenance(_stream(seed, "maintenance"), tables, switches.maintenance),
        spending=draw_spending(_stream(seed, "spending"), years, feeders, switches.maintenance),
        repair_sigma=REPAIR_SIGMA if switches.any else PLAIN_SIGMA,
        manual_sigma=MANUAL_SIGMA if switches.any else PLAIN_SIGMA,
        one_pace=not switches.any,
    )
    covered = register.draw_coverage(_stream(seed, "gaps"), names, years, switches.gaps)
    if switches.any:
        true_log, waits = logs.draw_log(rng, world, covered)
    else:
        true_log, waits = logs.draw_plain_log(rng, world, plain_storm_days)
    factors = truth.zone_factors(world)
    log = _as_recorded(seed, true_log[logs.COLUMNS], world, switches)
    return District(tables, _scaled(world, factors), factors, log, waits, true_log, covered, world, switches, seed)


def _stream(seed: int, purpose: str, *more: int) -> np.random.Generator:
    """Each purpose has its own random numbers, so that one switch does not disturb the draws of another."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode()), *more])


def _draw_zones(rng: np.random.Generator, guard: dict[str, str], feeders: pd.Index, shared: bool) -> pd.DataFrame:
    zones = pd.Index(sorted(set(guard.values())), name="zone")
    overall = rng.lognormal([0.25, -0.25], 0.2)
    factors = rng.lognormal(0, ZONE_SIGMAS, (len(zones), 2))
    if shared:
        common = rng.lognormal(0, ZONE_SIGMAS, (len(feeders), 2))[feeders.get_indexer(zones.map(feeder_of))]
        factors = factors ** np.sqrt(1 - SHARED_VARIANCE) * common ** np.sqrt(SHARED_VARIANCE)
    return pd.DataFrame(overall * factors, zones, ["rate_factor", "repair_factor"])


def _draw_feeders(rng: np.random.Generator, names: pd.Index, switches: Switches) -> pd.DataFrame:
    count = len(names)
    switching = rng.lognormal(0, SWITCHING_SIGMAS[0]) * rng.lognormal(0, SWITCHING_SIGMAS[1], count)
    storm = rng.lognormal(-(STORM_SIGMA**2) / 2, STORM_SIGMA, count)
    growth = rng.uniform(*GROWTH_PER_YR, count)
    temporary = TEMPORARY_PER_KM_YR * rng.lognormal(0, TEMPORARY_SIGMA, count)
    columns = {
        "switching_factor": switching if switches.switching else 1.0,
        "storm_factor": storm if switches.heavy_storms else 1.0,
        "growth_per_yr": growth if switches.growth else 0.0,
        "temporary_per_km_yr": temporary if switches.temporary_faults else 0.0,
    }
    return pd.DataFrame(columns, names)


def _draw_services(rng: np.random.Generator, tables: Tables, guard: dict[str, str], feeders: pd.Index) -> list[Site]:
    """Faults below a load point: on one customer's service, or on a transformer that has a few of its customers."""
    device_above = {row["to_node"]: guard[row["section"]] for row in tables["sections"]}
    proneness = rng.lognormal(0, SERVICE_SIGMA, len(feeders))
    sites = []
    for point, row in enumerate(tables["load_points"]):
        number = feeders.get_loc(feeder_of(row["node"]))
        kinds = [(SINGLE_PER_CUSTOMER_YR, SINGLE_H, 1)]
        if row["customers"] >= 2 * TRANSFORMER_CUSTOMERS[1]:
            size = int(rng.integers(*TRANSFORMER_CUSTOMERS, endpoint=True))
            kinds.append((TRANSFORMER_PER_CUSTOMER_YR, TRANSFORMER_H, size))
        for per_customer, hours, size in kinds:
            rate = per_customer * row["customers"] * proneness[number]
            stages = [Stage(inf, inf, (point,))]
            sites.append(Site(SERVICE, number, device_above[row["node"]], rate, hours, hours, stages, size))
    return sites


def _as_recorded(seed: int, log: pd.DataFrame, world: World, switches: Switches) -> pd.DataFrame:
    if switches.unnamed_devices:
        log = register.unname(_stream(seed, "unnamed"), log, world.tables)
    if switches.renamed_devices:
        log = register.rename(_stream(seed, "renamed"), log, world.tables, world.years)
    if switches.noisy_counts:
        log = register.miscount(_stream(seed, "counts"), log)
    return log.drop(columns="Incident") if switches.no_incident_numbers else log


def _scaled(world: World, factors: pd.DataFrame) -> feeder.Network:
    tables = world.tables
    types = [
        row
        | {
            "type": f"{row['type']} {zone}",
            "failure_rate_per_yr": row["failure_rate_per_yr"] * rate,
            "repair_h": row["repair_h"] * repair,
            "switching_h": row["switching_h"] * switching,
        }
        for zone, rate, repair, switching in factors.itertuples()
        for row in tables["component_types"]
    ]
    sections = [row | {"type": f"{row['type']} {world.guard[row['section']]}"} for row in tables["sections"]]
    shared = {name: tables[name] for name in ("sources", "devices", "ties", "load_points")}
    return feeder.Network.from_tables(**shared, sections=sections, component_types=types)
