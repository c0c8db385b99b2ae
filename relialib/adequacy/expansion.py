"""Year by year: grow the load, add what the limit calls for, and see what the network then delivers."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import astuple, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from relialib.adequacy.composite import MOST_STATES, Composite, Imprecision, TooManyStates, enumerate_states
from relialib.adequacy.generation import evaluate
from relialib.adequacy.load_flow import dc_flow
from relialib.adequacy.reserve import lole_d, smallest_unit
from relialib.adequacy.sampling import sample_states
from relialib.adequacy.system import System
from relialib.display import Displayed
from relialib.errors import require_choice
from relialib.settings import Settings

_MOST_BUSES_TRIED = 6
_MOST_UNITS_A_YEAR = 20
_MOST_SAMPLES = {"peak": 200_000, "year": 50_000}
_MOST_BUS_STATES = 40_000_000  # states times buses, which the time of either method follows


def _most_samples(system: System, settings: Settings, load: str = "peak") -> int:
    affordable = round(_MOST_BUS_STATES // max(len(system.buses), 1), -3)
    return settings.max_samples or min(_MOST_SAMPLES[load], max(affordable, 1_000))


def assess(
    system: System,
    settings: Settings | None = None,
    *,
    load: str = "peak",
    progress: bool = False,
    executor: Executor | None = None,
) -> Composite:
    """Indices at peak load, by enumeration if the states are few enough or else by sampling; or over the `year`."""
    settings = settings or Settings()
    require_choice(load, "load", ("peak", "year"))
    if load == "peak":
        limits = settings.model_dump(include={"max_units_out", "max_branches_out", "probability_cutoff", "convention"})
        most_states = min(MOST_STATES, 5 * _MOST_BUS_STATES / max(len(system.buses), 1))
        with suppress(TooManyStates):
            return enumerate_states(system, settings.network_model, **limits, most_states=most_states)
    return sample_states(
        system,
        settings.network_model,
        load=load,
        precision=settings.sampling_precision,
        samples=_most_samples(system, settings, load),
        seed=settings.seed,
        executor=executor,
        progress=progress,
    )


def compare_additions(
    system: System, settings: Settings | None = None, *, base: Composite | None = None, progress: bool = False
) -> pd.DataFrame:
    """The system as it is, and with each option of its additions table in turn.

    With no options listed: a copy of the largest unit at the weakest bus, and a double of the most loaded branch.
    `base` saves repeating `assess(system, settings)`. The samplings that fell short are in `attrs["imprecise"]`.
    """
    settings = settings or Settings()
    base = base or assess(system, settings, progress=progress)
    options = system.additions[system.additions["year"].isna()].to_dict("records")
    cases = {
        f"with {row['kind']} {row['addition']}": system.with_addition(row, settings.new_unit_unavailability)
        for row in options
    }
    if not cases:
        unit = system.generators.at[system.generators["capacity_mw"].idxmax(), "unit"]
        bus = base.buses["eens_mwh"].idxmax()
        cases[f"with a copy of unit {unit} at bus {bus}"] = system.with_unit("(new)", copy_of=unit, bus=bus)
        if system.has_reactances:
            branch = _most_loaded(system)
            cases[f"with branch {branch} doubled"] = system.with_line("(new)", branch)
    results = {"as it is": base} | {name: assess(case, settings, progress=progress) for name, case in cases.items()}
    rows = {
        name: {
            **result.system[["lolp", "eens_mwh"]],
            "eens_standard_error_mwh": np.nan if result.standard_error is None else result.standard_error["eens_mwh"],
        }
        for name, result in results.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
    table.attrs["imprecise"] = [astuple(short) for result in results.values() if (short := result.imprecision)]
    return table


@dataclass(frozen=True)
class Expansion(Displayed):
    years: pd.DataFrame  # a row for each year before its additions, and one after each addition
    system: System = field(repr=False)  # as it stands at the end
    unmet: tuple[str, ...]  # what the plan could not put right
    imprecise: tuple[Imprecision, ...] = field(default=(), repr=False)  # the samplings that fell short


def _most_loaded(system: System) -> str:
    return dc_flow(system)["loading"].round(9).idxmax()


def _with_best_placed_unit(
    system: System,
    settings: Settings,
    present: Composite | None,
    name: str,
    size_mw: float,
    judge: Callable[[System, Settings], Composite],
) -> tuple[str, System]:
    """The bus, of the weakest few, where a new unit leaves least EENS. With no network any bus will do.

    Sampled trials share one allowance of states. They draw the same states, so they rank better than they estimate.
    """
    most = _most_samples(system, settings)
    trial = settings.model_copy(update={"max_samples": max(most // _MOST_BUSES_TRIED, min(most, 1_000))})

    def at(bus: str) -> System:
        return system.with_unit(name, bus=bus, capacity_mw=size_mw, unavailability=settings.new_unit_unavailability)

    def eens_mwh(bus: str) -> float:
        # Rounded, so that the weaker of two equally good buses wins.
        return float(f"{judge(at(bus), trial).system['eens_mwh']:.9g}")

    if present:
        bus = min(present.buses["eens_mwh"].nlargest(_MOST_BUSES_TRIED).index, key=eens_mwh)
    else:
        bus = next(iter(system.buses["bus"]), "")
    return bus, at(bus)


def expansion_plan(
    system: System,
    settings: Settings | None = None,
    *,
    composite: bool = True,
    base: Composite | None = None,
    progress: bool = False,
) -> Expansion:
    """Follow the dated rows of the additions table; if it has none, decide.

    Deciding means adding the smallest practical unit that meets the LOLE limit, at the bus where it leaves least EENS
    of the six weakest; then doubling the most loaded branch while it is over the limit in a DC load flow.
    With `composite` off the network is ignored. `base` saves repeating `assess(system, settings)`.
    """
    settings = settings or Settings()
    uncertainty: dict[str, Any] = {
        "sigma": settings.forecast_sigma,
        "steps": settings.uncertainty_steps,
        "convention": settings.convention,
    }
    decided = system.additions[system.additions["year"].notna()]
    most_units = _MOST_UNITS_A_YEAR if decided.empty else 0
    most_lines = settings.max_new_lines if decided.empty else 0
    networked = composite and len(system.branches) > 0
    rows: list[dict[str, Any]] = []
    unmet = []
    imprecise = []

    def judge(system: System, effort: Settings, known: Composite | None = None) -> Composite:
        result = known or assess(system, effort, progress=progress)
        if result.imprecision:
            imprecise.append(result.imprecision)
        return result

    def record(year: int, step: str, system: System, known: Composite | None = None) -> Composite | None:
        result = judge(system, settings, known) if networked else None
        installed = system.supply.units.installed_mw
        risk = lole_d(system.supply, system.demand, **uncertainty)
        row = {
            "year": year,
            "step": step,
            "peak_mw": system.demand.peak_mw,
            "installed_mw": installed,
            "least_reserve_mw": installed - system.demand.net_mw.max(),
            "lole_d": risk,
            "meets_limit": risk <= settings.lole_limit_d,
        }
        if result:
            row["composite_eens_mwh"] = result.system["eens_mwh"]
        if networked and system.has_reactances:
            row["highest_loading"] = dc_flow(system)["loading"].max()
        rows.append(row)
        return result

    for year in range(1, settings.horizon_yr + 1):
        system = system if year == 1 else system.grown(1 + settings.growth, settings.convention)
        result = record(year, "as it stands", system, base if year == 1 else None)
        for row in decided[decided["year"] == year].to_dict("records"):
            system = system.with_addition(row, settings.new_unit_unavailability)
            record(year, f"add {row['kind']} {row['addition']}", system)
        for number in range(1, 1 + most_units):
            if rows[-1]["meets_limit"]:
                break
            risk = evaluate(system.supply, system.demand)
            size = smallest_unit(
                risk,
                settings.lole_limit_d,
                unavailability=settings.new_unit_unavailability,
                unit_step_mw=settings.unit_step_mw,
                **uncertainty,
            ).practical_mw
            if np.isnan(size):
                size = float(system.generators["capacity_mw"].max())
                unmet.append(f"In year {year} no single unit can meet the limit, so several are added.")
            bus, system = _with_best_placed_unit(system, settings, result, f"year {year} unit {number}", size, judge)
            where = f" at bus {bus}" if networked else ""
            result = record(year, f"add {size:g} MW{where}", system)
        for number in range(1, 1 + most_lines):
            if rows[-1].get("highest_loading", 0) <= settings.loading_limit:
                break
            branch = _most_loaded(system)
            system = system.with_line(f"year {year} line {number}", branch)
            record(year, f"double branch {branch}", system)
        if not rows[-1]["meets_limit"]:
            unmet.append(f"Year {year} still breaks the LOLE limit.")
        if rows[-1].get("highest_loading", 0) > settings.loading_limit:
            unmet.append(f"Year {year} still has a branch over the loading limit.")
    years = pd.DataFrame(rows).set_index(["year", "step"])
    return Expansion(years, system, tuple(dict.fromkeys(unmet)), tuple(imprecise))
