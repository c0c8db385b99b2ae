"""The notebooks: which tables call for each, and how to check its input without running it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from relialib import adequacy, feeder, maintenance, planning, plant, records
from relialib.cost.damage import check_damage_functions
from relialib.errors import Fault, Findings, InputError, listing, require, suggestion
from relialib.feeder.network import check_study
from relialib.feeder.plausibility import require_possible_ranges, unlikely
from relialib.feeder.simulation import random_process
from relialib.findings.plants import unlikely_indices
from relialib.indices import FAR
from relialib.reuse import reusing
from relialib.study import Study, StudyLike, inspect_study
from relialib.tables.catalog import LOG

_PLAN_SETTINGS = {
    "plan_budget",
    "target_chance",
    "force",
    "forbid",
    "price_per_customer_h",
    "customer_mix",
    "load_per_customer_kw",
}


class _Unsuited(Exception):
    """The study is sound, but has nothing for this notebook to work on."""


class _Inputs:
    """Each input is read once, however many notebooks need it."""

    def __init__(self, study: Study, findings: Findings) -> None:
        self.study, self.settings, self.findings = study, study.settings, findings

    @cached_property
    def history(self) -> records.History | None:
        with self.findings.gathering():
            past = records.read_history(self.study)
            self.findings.notes += past.notes
            return past
        return None

    @cached_property
    def samples(self) -> records.Samples | None:
        if LOG in self.study and self.history is None:
            return None
        if self._from_log and self.history and self.history.faults.empty:
            raise _Unsuited("the log has no sustained, unplanned interruption on this basis")
        with self.findings.gathering():
            samples = records.read_samples(self.study)
            self.findings.notes += samples.notes
            samples.sample(self.settings.section, "ttf")
            return samples
        return None

    @property
    def _from_log(self) -> bool:
        return LOG in self.study and "outage_durations" not in self.study

    def check_estimates(self) -> None:
        if self.samples and self._from_log and self.history and not self.history.served:
            raise _Unsuited("the log has no customers")

    @cached_property
    def functions(self) -> dict[str, Any]:
        return check_damage_functions(self.study, self.findings) if "damage_functions" in self.study else {}

    @cached_property
    def network(self) -> feeder.Network | None:
        network = check_study(self.study, self.findings, self.functions)
        if network and not self._is_possible(network):
            return None
        if network:
            self.findings.notes += unlikely(network)
        if network and (name := self.settings.varied_load_point):
            known = network.load_points["load_point"].tolist()
            if name not in known:
                self.findings.fault("varied_load_point", f'"{name}" is not in load_points.{suggestion(name, known)}')
        if network and LOG in self.study and self.settings.calibrate and self.history:
            with self.findings.gathering():
                # Read as the notebooks read it, so that they can reuse its calibration.
                generic = feeder.read_network(self.study)
                fitted = planning.calibrate(generic, self.history, confidence=self.settings.confidence)
                self.findings.notes += fitted.notes
                self._is_possible(fitted.network)
        elif network and LOG in self.study and self.history:
            self.findings.notes.append(
                "The network is not calibrated, so its indices, costs and savings rest on the component data, and may"
                " be far from the log's."
            )
        return network

    def _is_possible(self, network: feeder.Network) -> bool:
        with self.findings.gathering():
            require_possible_ranges(network, self.settings.rate_spread, self.settings.time_spread)
            return True
        return False

    def check_simulation(self) -> None:
        settings, fitted = self.settings, self.settings.repair_law == "fitted"
        if fitted:
            require(
                LOG in self.study or "outage_durations" in self.study,
                "repair_law",
                "fitted needs a log or outage_durations.",
            )
            require(
                not (self._from_log and self.history and self.history.faults.empty),
                "repair_law",
                "fitted needs faults in the log.",
            )
        law: Any = (
            records.pooled_duration_law(self.samples)
            if fitted and self.samples
            else "fixed"
            if fitted
            else settings.repair_law
        )
        if self.network:
            random_process(
                self.network,
                repair_law=law,
                **settings.model_dump(include={"repair_cv", "switching_law", "switching_cv"}),
            )

    def check_cost(self) -> None:
        if self.network and self.functions and not self.findings.faults:
            feeder.interruption_cost(self.network, self.functions, composite_weights=self.settings.composite_weights)

    def check_maintenance(self) -> None:
        if "feeders" not in self.study and LOG in self.study and self.history is None:
            return
        data = planning.read_maintenance(self.study)
        self.findings.notes += data.notes
        settings, current = self.settings, data.feeders["current_budget"]
        require(
            settings.budget is not None or current.notna().all(),
            "budget",
            "is not set, and feeders has no current_budget.",
        )
        bounded = maintenance.with_bounds(data.feeders, settings.min_share, settings.max_share)
        maintenance.allocate(bounded, current.sum() if settings.budget is None else settings.budget, settings.objective)  # type: ignore[arg-type]

    def check_upgrades(self) -> None:
        if self.settings.upgrade_budget is None and (self.settings.plan_budget or self.settings.target_chance):
            raise _Unsuited("upgrade_budget is not set")
        if self.settings.upgrade_budget is None:
            self.findings.fault("upgrade_budget", "is not set. Give the capital that upgrades may use.")
        if self.settings.upgrade_objective == "cost" and not self.functions:
            self.findings.fault("upgrade_objective", "cost needs the table damage_functions.")
        if self.network:
            self.findings.notes += planning.read_candidates(self.study, self.network)[1]

    def check_plan(self) -> None:
        """A study that asks nothing of the plan is not stopped by it."""
        history = self.history if LOG in self.study else None
        has_network = "sections" in self.study
        if self.findings.faults or (LOG in self.study and history is None) or (has_network and not self.network):
            return
        try:
            network = planning.working_network(self.study, history) if has_network else None
            options = planning.read_options(self.study, history, network)
            planning.Planner(options).check()
        except InputError as error:
            if "measures" in self.study or self.settings.model_fields_set & _PLAN_SETTINGS:
                raise
            raise _Unsuited(f"it {error.faults[0].message.rstrip('.')}") from None
        self.findings.notes += options.notes

    def check_plant(self) -> None:
        works = plant.read_plant(self.study)
        self.findings.notes += works.notes
        settings = self.settings
        # Overlaps are slow to count, and can fill a year only where some input is far from real ones.
        order = settings.max_order if any(FAR in note for note in works.notes) else 1
        results = {
            name: plant.evaluate(design, convention=settings.convention, max_order=order)
            for name, design in works.designs.items()
        }
        self.findings.notes += [note for result in results.values() for note in unlikely_indices(result)]
        result = results[works.design(settings.design).name]
        if works.damage_functions:
            result.cost(works.damage_functions, self.settings.priced_load, self.settings.cost_basis)

    def check_system(self) -> None:
        self.findings.notes += adequacy.read_system(self.study).notes


@dataclass(frozen=True)
class Notebook:
    name: str
    question: str
    wanted_by: tuple[tuple[str, ...], ...]  # it runs if the study has one table of each group
    check: Callable[[_Inputs], object]
    seconds: float = 1  # roughly, on its example

    def applies(self, study: Study) -> bool:
        return all(any(table in study for table in group) for group in self.wanted_by)


_RECORDS = (LOG, "sample_sections", "outage_durations", "times_to_failure", "yearly_events")
_NETWORK = ("sections", "sources", "devices", "ties")
NOTEBOOKS = (
    Notebook(
        "01_outage_records", "What happened, and can the log be trusted?", ((LOG,),), lambda inputs: inputs.history
    ),
    Notebook(
        "02_distribution_fits",
        "Which laws fit the times to failure and the durations?",
        (_RECORDS,),
        lambda inputs: inputs.samples,
        4,
    ),
    Notebook(
        "03_fuzzy_parameters", "How well are rates and durations known?", (_RECORDS,), _Inputs.check_estimates, 1.5
    ),
    Notebook(
        "04_feeder_indices", "How reliable is each load point, and why?", (_NETWORK,), lambda inputs: inputs.network
    ),
    Notebook("05_monte_carlo", "How bad can a single year be?", (_NETWORK,), _Inputs.check_simulation, 2.5),
    Notebook(
        "06_interruption_cost", "What do interruptions cost?", (_NETWORK, ("damage_functions",)), _Inputs.check_cost
    ),
    Notebook(
        "07_maintenance_budget",
        "Where should the maintenance money go?",
        (("feeders", "survey", "budgets", "exposure"),),
        _Inputs.check_maintenance,
        2,
    ),
    Notebook(
        "08_network_upgrades",
        "Which new switch, fuse or recloser pays for itself?",
        (("upgrade_prices", "upgrade_candidates"),),
        _Inputs.check_upgrades,
        2,
    ),
    Notebook(
        "09_plant_designs",
        "Which plant supply design is worth its price?",
        (("components", "plant_types", "plant_loads", "designs"),),
        _Inputs.check_plant,
    ),
    Notebook(
        "10_generation_reserve",
        "Is there enough generation, year by year?",
        (("generators", "hourly_load"),),
        _Inputs.check_system,
    ),
    Notebook(
        "11_composite_adequacy",
        "Which buses are weak, and is a line better than a unit?",
        (("branches",),),
        _Inputs.check_system,
        8,
    ),
    Notebook(
        "12_spending_plan",
        "What should be done, where and when, and what will it bring?",
        ((LOG, "upgrade_prices", "upgrade_candidates"),),
        _Inputs.check_plan,
        6,
    ),
)


def pick(only: Iterable[str], names: Sequence[str]) -> list[str]:
    """Some notebooks by name or number, in their order. With none named, all of them."""
    wanted = set()
    for given in only:
        matches = [name for name in names if given.removesuffix(".ipynb") in _short_forms(name)]
        require(
            matches, "--only", f'"{given}" is not a notebook.{suggestion(given, names)} They are {listing(names, 20)}.'
        )
        wanted.update(matches)
    return [name for name in names if not wanted or name in wanted]


def _short_forms(name: str) -> tuple[str, ...]:
    number, _, words = name.partition("_")
    return (name, number, number.lstrip("0"), words) if number.isdigit() else (name,)


def select(only: Iterable[str]) -> list[Notebook]:
    """The same, among the bundled notebooks."""
    wanted = pick(only, [notebook.name for notebook in NOTEBOOKS])
    return [notebook for notebook in NOTEBOOKS if notebook.name in wanted]


@dataclass(frozen=True)
class Checked:
    study: Study
    notebooks: list[str]
    notes: list[str]
    history: records.History | None  # if any of the notebooks reads a log

    def __iter__(self) -> Iterator[Any]:
        return iter((self.study, self.notebooks, self.notes))

    def __getitem__(self, index: int) -> Any:
        return tuple(self)[index]


def check(
    study: StudyLike, overrides: Mapping[str, Any], only: Iterable[str] = (), *, allow_none: bool = False
) -> Checked:
    """The study, the notebooks that it calls for, and notes on its data. Raises with every fault found."""
    findings = Findings()
    opened = inspect_study(study, overrides, findings)
    notebooks = [notebook for notebook in select(only) if notebook.applies(opened)]
    if not notebooks:
        needs = "; ".join(f"{n.name} needs {' and '.join(group[0] for group in n.wanted_by)}" for n in select(only))
        raise InputError(
            [*findings.faults, Fault(opened.path.name, f"has no tables that call for a notebook. {needs}.")]
        )
    inputs = _Inputs(opened, findings)
    names, unsuited = [], []
    with reusing():
        for notebook in notebooks:
            try:
                with findings.gathering():
                    notebook.check(inputs)
                names.append(notebook.name)
            except _Unsuited as reason:
                unsuited.append(Fault(opened.path.name, f"{notebook.name} is not run, because {reason}."))
    findings.faults += [] if names or allow_none else unsuited
    findings.raise_faults()
    notes = list(dict.fromkeys([*findings.notes, *map(str, unsuited)]))
    return Checked(opened, names, notes, vars(inputs).get("history"))
