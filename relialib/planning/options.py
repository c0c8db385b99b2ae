"""All that a study could buy, and the one baseline that it acts on: the network if there is one, or else the log."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relialib import records
from relialib.cost import read_damage_functions
from relialib.cost.investment import capital_recovery
from relialib.cost.pricing import Pricing, read_pricing
from relialib.display import Displayed
from relialib.errors import listing, require
from relialib.feeder import Network
from relialib.feeder.arrays import Floats
from relialib.feeder.circuits import Circuits, Tariff
from relialib.feeder.plausibility import require_possible
from relialib.planning.baseline import (
    Cells,
    cells_of,
    leaning_on_budgets,
    priced_by_feeder,
    totals_and_shares,
    unchanged_outages,
)
from relialib.planning.burden import Burden, read_burden
from relialib.planning.calibration import working_network
from relialib.planning.candidates import Candidate, read_candidates
from relialib.planning.measures import read_measures
from relialib.planning.names import UNKNOWN, find_names
from relialib.planning.optimiser.parts import Actions
from relialib.planning.optimiser.splits import Splits
from relialib.planning.optimiser.system import Measures, System, of_network, of_places, priced_actions
from relialib.planning.reconciliation import without_planned_work
from relialib.planning.upgrades import distinct, feeders_of
from relialib.planning.upkeep import Upkeep, read_upkeep
from relialib.records import History
from relialib.records.ledger.names import name_key
from relialib.reuse import reused
from relialib.settings import Settings
from relialib.study import Study, StudyLike, open_study
from relialib.tables.catalog import LOG
from relialib.tables.catalog.feeder import DAMAGE_FUNCTIONS, SECTIONS, UPGRADE_CANDIDATES, UPGRADE_PRICES
from relialib.tables.catalog.planning import MEASURES

MEASURE = "measure"  # the kind of an action from the table of measures
_COLUMNS = ["action", "kind", "feeder", "capital", "cost_per_yr", "life_yr"]


@dataclass(frozen=True, repr=False)
class Options(Displayed):
    actions: pd.DataFrame  # the upgrades and then the measures, with their feeder, capital, running cost and life
    lines: pd.DataFrame  # of maintenance
    customers: float
    prices: str  # how outages are priced; "" if they are not
    notes: tuple[str, ...]
    settings: Settings
    history: History | None
    network: Network | None
    burden: Burden | None
    upkeep: Upkeep | None
    candidates: tuple[Candidate, ...]
    measures: pd.DataFrame
    cells: Cells | None
    tariff: Tariff | None
    outside: Floats  # what the study counts and no action changes
    system: System = field(repr=False)

    def __repr__(self) -> str:
        return f"Options({len(self.actions):,} actions, {len(self.lines):,} maintenance budgets)"

    def __bool__(self) -> bool:
        """Whether there is anything to choose."""
        return bool(len(self.actions) or len(self.lines))


@reused
def read_options(study: StudyLike, history: History | None = None, network: Network | None = None) -> Options:
    """A study's upgrades, measures and maintenance budgets. By default, on its own log and its working network.

    Nothing is offered on a feeder that calibration left `unreconciled`.
    """
    opened = open_study(study)
    settings = opened.settings
    history = history or (records.read_history(opened) if LOG in opened else None)
    network = network or (working_network(opened, history) if SECTIONS.name in opened else None)
    has_log = bool(history and history.served and len(history.faults))
    require(network or has_log, opened.path.name, "needs a network, or a log with customers and faults, for a plan.")
    require(has_log or MEASURES.name not in opened, MEASURES.name, "needs a log, to say what each cause does.")
    if network:
        require_possible(network)

    upkeep = read_upkeep(opened, history)
    notes = list(upkeep.notes if upkeep else ())
    tariff, pricing, prices = _prices(opened, network)
    candidates: list[Candidate] = []
    if network and (UPGRADE_PRICES.name in opened or UPGRADE_CANDIDATES.name in opened):
        candidates, more = read_candidates(opened, network)
        notes += more
    counted = network
    models_work = bool(network and network.component_types["planned_rate_per_yr"].gt(0).any())
    if network and models_work and has_log and not settings.include_planned:
        counted = without_planned_work(network)
        notes.append("The plan leaves out the network's planned outages, as the log's figures do. See include_planned.")
    circuits = Circuits(counted, [each.change for each in candidates], tariff) if counted and tariff else None
    feeders = circuits.feeders if circuits else pd.Index([])
    customers = network.load_points["customers"].sum() if network else 0.0
    burden, measures = None, pd.DataFrame(columns=["place", "causes"])
    if history and has_log:
        burden = read_burden(history, pricing, "feeder" if (network or upkeep) and "feeder" in history.rows else None)
        measures, more = read_measures(opened, burden)
        notes += more
        if not network:
            feeders, customers = burden.table.index.unique(0), burden.customers

    lines = upkeep.lines if upkeep else pd.DataFrame(columns=["feeder", "activity", "current_budget"])
    number_of = _numbers(feeders, network, history if burden else None, lines["feeder"])
    if len(strangers := pd.Index([*lines["feeder"], *measures["place"]]).unique().difference(list(number_of))):
        model = "network" if network else "log"
        notes.append(f"The {model} has no feeder {listing(strangers)}, so the plan changes nothing there.")
    unsound = network.unreconciled if network else burden.unobserved if burden else ()
    if unsound and not network:
        notes.append(
            f"Not observed in the log: {listing(unsound, 6)}. Their figures are inferred, and nothing is advised."
        )
    sound = {name: number for name, number in number_of.items() if feeders[number] not in unsound}
    measures = measures[measures["place"].isin(list(sound))].reset_index(drop=True)

    causes = _causes(measures, upkeep)
    cells, outside = None, np.zeros((2, 3))
    if burden and history:
        cells = cells_of(burden, history, number_of, causes, len(feeders), network, settings.include_major_events)
        notes += cells.notes
        unchanged = unchanged_outages(
            history, supply=bool(network), planned=settings.include_planned and not models_work
        )
        outside = unchanged * min(customers / burden.customers, 1.0)
        if upkeep:
            cells = leaning_on_budgets(cells, burden, history, upkeep)
        if upkeep and not network and not prices:
            cells, prices = priced_by_feeder(opened, history, burden, cells)

    table = _table(candidates, measures, feeders, number_of, settings)
    totals, shares = totals_and_shares(cells, len(feeders), len(causes))
    taken = Measures(measures["place"].map(sound).to_numpy(np.int64), _effects(measures, causes))
    splits = _splits(upkeep, sound, causes, len(feeders)) if upkeep else Splits.none(len(feeders), len(causes))
    contents = _actions(table, candidates, settings.discount_rate), shares, taken, splits
    system = of_network(circuits, *contents) if circuits else of_places(totals, *contents)
    sources = history, network, burden, upkeep, tuple(candidates), measures, cells, tariff, outside
    return Options(table, lines, float(customers), prices, tuple(notes), settings, *sources, system)


def _causes(measures: pd.DataFrame, upkeep: Upkeep | None) -> pd.Index:
    """Those that anything acts on, and last "" for all the others."""
    named = {cause for causes in measures["causes"] for cause in causes}
    named.update(upkeep.effects["cause"] if upkeep else ())
    return pd.Index([*sorted(named - {""}), ""])


def _actions(table: pd.DataFrame, candidates: list[Candidate], discount_rate: float) -> Actions:
    capital, running, life_yr = table[["capital", "cost_per_yr", "life_yr"]].to_numpy(float).T
    yearly = capital * capital_recovery(discount_rate, life_yr) + running
    changes, positions = [each.change for each in candidates], [each.position for each in candidates]
    return priced_actions(changes, positions, capital, running, yearly)


def _prices(study: Study, network: Network | None) -> tuple[Tariff | None, Pricing | None, str]:
    """A network's own damage functions come before any price for the average customer."""
    if network and DAMAGE_FUNCTIONS.name in study:
        said = "Outages are priced by the study's damage functions, on each load point's average load."
        pricing = read_pricing(study)
        return Tariff.by_sector(network, read_damage_functions(study)), pricing, said
    pricing = read_pricing(study)
    tariff = Tariff.by_sector(network, None) if network else None
    if network and pricing:
        tariff = Tariff((pricing.per_customer,), network.load_points[["customers"]].to_numpy(float))
    return tariff, pricing, pricing.description if pricing else ""


def _numbers(
    feeders: pd.Index, network: Network | None, history: History | None, others: Iterable[str]
) -> dict[str, int]:
    """The position of each feeder, by its name and by any other that the log or the `others` have for it."""
    numbers = {name: number for number, name in enumerate(feeders)}
    if network and history and "feeder" in history.rows and not set(history.faults["feeder"]) <= set(numbers):
        events = find_names(network, history).events
        events = events[events["inside"] & (events["feeder"] != UNKNOWN)]
        usual = events.groupby("logged_as")["feeder"].agg(lambda names: names.mode().iloc[0])
        numbers = {str(alias): numbers[name] for alias, name in usual.items() if name in numbers} | numbers
    by_key = {name_key(name): number for name, number in numbers.items()}
    return {name: by_key[name_key(name)] for name in others if name_key(name) in by_key} | numbers


def _table(
    candidates: list[Candidate],
    measures: pd.DataFrame,
    feeders: pd.Index,
    number_of: dict[str, int],
    settings: Settings,
) -> pd.DataFrame:
    rows = [(each.name, each.kind, feeders_of(each), each.cost, each.cost_per_yr, each.life_yr) for each in candidates]
    on = [feeders[number_of[place]] for place in measures["place"]]
    rows += list(measures.assign(kind=MEASURE, feeder=on).reindex(columns=_COLUMNS).itertuples(index=False))
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[3:], float))
    names = distinct(name.replace("; ", ", ") for name in table["action"])
    return table.assign(action=names, life_yr=table["life_yr"].fillna(settings.life_yr))


def _effects(measures: pd.DataFrame, causes: pd.Index) -> Floats:
    effects = np.zeros((len(measures), len(causes), 2, 3))
    for number, row in enumerate(measures.to_dict("records")):
        reach = np.outer([1.0, row["storm_share"]], [row["on_cost"], 1.0, row["on_interruptions"]])
        effects[number, causes.get_indexer(list(row["causes"]))] = np.minimum(row["effect"] * reach, 1.0)
    return effects


def _splits(upkeep: Upkeep, sound: dict[str, int], causes: pd.Index, feeders: int) -> Splits:
    """A line on a feeder that is unknown or unsound keeps today's money."""
    lines, effects = upkeep.lines, upkeep.effects
    feeder = lines["feeder"].map(sound)
    current = lines["current_budget"].to_numpy(float)
    least, most = (np.where(feeder.isna(), current, lines[end]) for end in ("min_budget", "max_budget"))
    cause = effects["cause"].to_numpy()[:, None]
    acts_on = ((cause == causes.to_numpy()) | (cause == "")).astype(float)
    numbers = feeder.fillna(0).to_numpy(np.int64)
    return Splits(current, least, most, numbers, effects["line"].to_numpy(np.int64), acts_on, upkeep.change, feeders)
