"""Sequential Monte Carlo: the spread of single years, which the analytical means do not show."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from relialib.batches import Moments, ratio_error, run_batches
from relialib.cost import DamageFunction
from relialib.cost.damage import priced_minutes
from relialib.cost.methods import sectors_of
from relialib.errors import require, require_choice, suggestion
from relialib.feeder.analytical import Indices, evaluate, load_point_table, system_indices
from relialib.feeder.arrays import Floats, Ints, range_sums, sums_by
from relialib.feeder.climate import Climate, live_through
from relialib.feeder.events import Interruptions, Process, Weather
from relialib.feeder.model import Parameters
from relialib.feeder.network import Network
from relialib.feeder.plausibility import require_possible
from relialib.fitting import LAWS, Fit
from relialib.indices import HOURS_PER_YEAR, ratio

MOST_INTERRUPTIONS = 30  # CEMI is counted up to this many a year
_COSTS = ("ecost_per_yr", "momentary_cost_per_yr")  # the second is part of the first
_YEARLY = ("saifi", "saidi_min", "ens_kwh", "maifi", "affected_share", *_COSTS)
_FEWEST_YEARS = 500  # before this, a standard error is too unsure to stop on


@dataclass(frozen=True)
class Simulation(Indices):
    """An interruption counts wholly in the year in which it began."""

    standard_error: "pd.Series[float]"
    load_point_errors: pd.DataFrame
    yearly: pd.DataFrame  # the system indices of each simulated year
    cemi: "pd.Series[float]"  # the share of customers with n or more interruptions in a year
    converged: bool | None  # whether the requested precision was reached
    _opening: "_Tally" = field(repr=False)
    climate: Climate | None = field(default=None, repr=False)

    @property
    def years(self) -> int:
        return len(self.yearly)

    def percentiles(self, levels: tuple[float, ...] = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)) -> pd.DataFrame:
        return self.yearly.quantile(list(levels)).rename_axis("share_of_years")

    def chance_above(self, index: str, target: float) -> tuple[float, float]:
        """The chance that a year's value exceeds a target, and its standard error."""
        require_choice(index, "index", self.yearly.columns)
        chance = float((self.yearly[index] > target).mean())
        return chance, float(np.sqrt(chance * (1 - chance) / self.years))

    def convergence(self, index: str = "saidi_min") -> pd.DataFrame:
        """The running mean and its standard error, at up to 200 numbers of years."""
        values = self.yearly[index].to_numpy()
        years = np.unique(np.geomspace(min(20, self.years), self.years, 200).round().astype(int))
        mean, second = (np.cumsum(values**power)[years - 1] / years for power in (1, 2))
        error = np.sqrt(np.maximum(second - mean**2, 0) / (years - 1))
        return pd.DataFrame({"mean": mean, "standard_error": error}, pd.Index(years, name="years"))

    def against_analytical(self) -> pd.DataFrame:
        """Beyond sampling error, simulation is a little lower: outages overlap, and what is out cannot fail."""
        analytical = evaluate(self.network).system[["saifi", "saidi_min", "caidi_min", "ens_kwh", "maifi"]]
        analytical = analytical[analytical > 0]
        simulated, error = self.system[analytical.index], self.standard_error[analytical.index]
        columns = {"analytical": analytical, "simulated": simulated, "standard_error": error}
        table = pd.DataFrame(columns | {"difference": simulated / analytical - 1}).rename_axis("quantity")
        return table.assign(standard_errors_apart=ratio(simulated - analytical, error))

    def timeline(self, load_point: str, most: int = 12) -> pd.DataFrame:
        """The first interruptions of a load point, and the component outages behind them."""
        names = self.network._load_names
        require(
            load_point in names, "load_point", f'"{load_point}" is not in load_points.{suggestion(load_point, names)}'
        )
        assert self._opening.outages is not None
        rows, outages = self._opening.outages
        place = self.network._model.load_place[names.get_loc(load_point)]
        own = (rows.start <= place) & (place < rows.stop)
        suffered = pd.DataFrame({"name": load_point, "start_h": rows.start_h[own], "hours": rows.hours[own]})
        suffered = suffered.nsmallest(most, "start_h")
        causes = outages[outages["start_h"].isin(suffered["start_h"])]
        causes = causes.assign(name=self.network._components["component"].to_numpy()[causes["name"]])
        both = pd.concat({"component": causes, "load_point": suffered}, names=["what"])
        return both.droplevel(1).reset_index()


@dataclass(frozen=True)
class _Tally:
    yearly: Floats  # by year: the columns in `_YEARLY`
    sums: Floats  # by place: interruptions, hours and blinks
    squares: Floats  # by place: yearly interruptions squared, yearly hours squared, and their product
    histogram: Floats  # customer-years by number of interruptions
    outages: tuple[Interruptions, pd.DataFrame] | None


@dataclass(frozen=True)
class _Ledger:
    """What a batch needs, without the tables: this is what goes to a worker."""

    process: Process
    parameters: Parameters
    people: Floats  # running totals over the places; customers as a share of all
    load_kw: Floats
    priced: tuple[tuple[DamageFunction, Floats], ...]
    climate: Climate | None


def simulate(
    network: Network,
    years: int = 100_000,
    seed: int = 1,
    *,
    precision: float | None = None,
    damage_functions: Mapping[str, DamageFunction] | None = None,
    progress: bool = False,
    executor: Executor | None = None,
    climate: Climate | None = None,
    **process: str | Fit | float,
) -> Simulation:
    """Simulate `years` years, or fewer once SAIFI, SAIDI and ENS have a relative standard error of `precision`.

    `process` takes the arguments of `random_process`: repair_law, repair_cv, switching_law, switching_cv,
    normal_weather_h and adverse_weather_h. With damage functions, every interruption is priced, momentary ones too.

    With a `climate`, the years are those that a log foretells, with its storms, and the network only shares them out.
    """
    require(precision is None or precision > 0, "precision", "must be above zero.")
    require_possible(network)
    model = network._model
    customers = network._load("customers")
    load_kw = network._load("average_kw")
    priced = []
    if damage_functions:
        sector = sectors_of(network._frames["load_points"], damage_functions)
        for name in sector.unique():
            priced.append((damage_functions[name], model.running(load_kw * (sector == name).to_numpy())))
    ledger = _Ledger(
        random_process(network, **process),  # type: ignore[arg-type]
        network._parameters(),
        model.running(customers) / customers.sum(),
        model.running(load_kw),
        tuple(priced),
        climate and replace(climate, totals=pd.DataFrame()),
    )
    size = batch_years(network, ledger.parameters.rates)
    yearly = []
    moments = Moments()
    opening = converged = None
    sums, squares = np.zeros((2, 3, model.places))
    histogram = np.zeros(MOST_INTERRUPTIONS + 1)
    for tally in run_batches(partial(_tally, ledger), years, size, seed, executor=executor, progress=progress):
        opening = opening or tally
        yearly.append(tally.yearly)
        sums += tally.sums
        squares += tally.squares
        histogram += tally.histogram
        if precision:
            moments.add(tally.yearly[:, :3])
            tight = (moments.standard_error <= precision * moments.mean).all() and moments.mean.any()
            if converged := bool(tight and moments.count >= min(_FEWEST_YEARS, years)):
                break
    assert opening
    table = pd.DataFrame(np.concatenate(yearly), columns=_YEARLY, copy=False).rename_axis("year")
    table = table if priced else table.drop(columns=list(_COSTS))
    system, errors = _summarise(table, customers.sum())
    cemi = pd.Series(np.cumsum(histogram[::-1])[::-1] / len(table), name="share").rename_axis("interruptions").iloc[1:]
    load_points = load_point_table(network, *sums / len(table))
    place_errors = _place_errors(sums, squares, len(table)).iloc[model.load_place].set_axis(load_points.index)
    return Simulation(system, load_points, network, errors, place_errors, table, cemi, converged, opening, climate)


def random_process(
    network: Network,
    *,
    repair_law: str | Fit = "exponential",
    repair_cv: float = 1.0,
    switching_law: str | Fit = "exponential",
    switching_cv: float = 1.0,
    normal_weather_h: float = 200.0,
    adverse_weather_h: float = 2.0,
) -> Process:
    """A law is a family's name, `fixed`, or a `Fit`. It gives the shape of a time; the network gives the mean."""
    types = network._frames["component_types"]
    laws: dict[Fit | None, np.ndarray] = {}
    for (law, cv), rows in types.fillna({"repair_cv": repair_cv}).groupby(["repair_law", "repair_cv"]).indices.items():
        laws.setdefault(_unit_law(law or repair_law, cv), np.zeros(len(types), dtype=bool))[rows] = True
    require(normal_weather_h > 0 and adverse_weather_h > 0, "weather", "spells must last longer than zero.")
    share = types["adverse_share"].to_numpy()
    weather = Weather(normal_weather_h, adverse_weather_h, share, types["adverse_repair_factor"].to_numpy())
    return Process(
        network._model, laws, _unit_law(switching_law, switching_cv), None if np.isnan(share).all() else weather
    )


def _unit_law(law: str | Fit, cv: float) -> Fit | None:
    if isinstance(law, Fit):
        return Fit(law.law, law.shape, law.scale / law.mean)
    require_choice(law, "law", (*LAWS, "fixed"))
    return None if law == "fixed" else Fit.with_mean_one(law, cv)


def batch_years(network: Network, rates: Floats) -> int:
    """As many years as keep a batch's arrays small enough to stay in the processor's cache."""
    model = network._model
    per_year = float(model.group_rates(rates)[model.term_group] @ model.group_size[model.term_group])
    return int(np.clip(250_000 // max(model.places, 4 * per_year, 1), 1, 10_000))


def _running(steps: Floats) -> Floats:
    """Running totals down the rows. Where rows are long, adding whole rows is several times quicker than cumsum."""
    if steps.shape[1] < 500:
        return np.cumsum(steps, axis=0)
    for above, row in pairwise(steps):
        row += above
    return steps


def _yearly_cost(ledger: _Ledger, rows: Interruptions, year: Ints, years: int, *, momentary: bool) -> Floats:
    cost = np.zeros(years)
    for function, load_kw in ledger.priced:
        per_kw = function(priced_minutes(60 * rows.hours, momentary))
        cost += np.bincount(year, per_kw * (load_kw[rows.stop] - load_kw[rows.start]), years)
    return cost


def _tally(ledger: _Ledger, years: int, rng: np.random.Generator) -> _Tally:
    process = ledger.process
    times = ledger.parameters.times
    model = process.model
    if ledger.climate:
        events, rows, blinks, happened = live_through(
            ledger.climate, process, ledger.parameters, ledger.people, years, rng
        )
    else:
        events = process.draw(model.group_rates(ledger.parameters.rates), years, rng)
        rows, blinks, happened = process.interruptions(events, times)
    year, blink_year = (
        np.minimum(part.start_h * (1 / HOURS_PER_YEAR), years - 1).astype(np.int64) for part in (rows, blinks)
    )

    # Interruptions and hours by place and year, from where each range starts and stops.
    edges = np.append(rows.start * years + year, rows.stop * years + year)
    counts, hours = (
        _running(sums_by(edges, np.append(steps, -steps), (model.places + 1) * years).reshape(-1, years)[:-1])
        for steps in (np.ones(len(year)), rows.hours)
    )
    hit = counts > 0
    hours *= hit
    people = ledger.people
    share = np.diff(ledger.people)
    blink_cost = _yearly_cost(ledger, blinks, blink_year, years, momentary=True)
    cost = _yearly_cost(ledger, rows, year, years, momentary=False) + blink_cost
    maifi = np.bincount(blink_year, people[blinks.stop] - people[blinks.start], years)
    energy = np.diff(ledger.load_kw) @ hours
    yearly = np.array(
        [share @ counts, 60 * share @ hours, energy, maifi, share @ hit.astype(float), cost, blink_cost]
    ).T
    blink_counts = range_sums(blinks.start, blinks.stop, np.ones(len(blink_year)), model.places)
    sums = [counts.sum(axis=1), hours.sum(axis=1), blink_counts]
    squares = [np.einsum("ij,ij->i", a, b) for a, b in ((counts, counts), (hours, hours), (counts, hours))]
    capped = np.minimum(counts, MOST_INTERRUPTIONS).astype(np.intp)
    histogram = np.bincount(capped.ravel(), np.repeat(share, years), MOST_INTERRUPTIONS + 1)

    outages = None
    if rng.bit_generator.seed_seq.spawn_key == (0,):  # type: ignore[attr-defined]
        shown = events.where(happened)
        columns = {
            "name": model.mode_component[shown.mode],
            "start_h": shown.start_h,
            "hours": process.busy_h(shown, times),
        }
        outages = rows, pd.DataFrame(columns)
    return _Tally(yearly, np.array(sums), np.array(squares), histogram.astype(float), outages)


def _summarise(yearly: pd.DataFrame, customers: float) -> tuple["pd.Series[float]", "pd.Series[float]"]:
    columns = {name: np.ascontiguousarray(values) for name, values in yearly.items()}
    mean = {name: values.mean() for name, values in columns.items()}
    error = {name: values.std(ddof=1) / np.sqrt(len(values)) for name, values in columns.items()}
    totals = {
        "customers": customers,
        "interruptions": mean["saifi"] * customers,
        "customer_h": mean["saidi_min"] / 60 * customers,
        "energy_kwh": mean["ens_kwh"],
        "blinks": mean["maifi"] * customers,
        "affected": mean["affected_share"] * customers,
    }
    system = system_indices(totals)

    def of_ratio(top: str, bottom: str) -> float:
        return ratio_error(columns[top], columns[bottom])

    errors = {
        **error,
        **dict.fromkeys(("asai", "asui"), error["saidi_min"] / 60 / HOURS_PER_YEAR),
        "caidi_min": of_ratio("saidi_min", "saifi"),
        "aens_kwh": error["ens_kwh"] / customers,
        "acci_kwh": of_ratio("ens_kwh", "affected_share") / customers,
        "caifi": of_ratio("saifi", "affected_share"),
    }
    if "ecost_per_yr" in yearly:
        sustained_cost = columns["ecost_per_yr"] - columns["momentary_cost_per_yr"]
        system |= {name: mean[name] for name in _COSTS}
        system["ier_per_kwh"] = ratio(sustained_cost.mean(), mean["ens_kwh"])
        errors["ier_per_kwh"] = ratio_error(sustained_cost, columns["ens_kwh"])
    return pd.Series(system), pd.Series(errors)[list(system)]


def _place_errors(sums: Floats, squares: Floats, years: int) -> pd.DataFrame:
    rate, hours = sums[:2] / years
    count_variance, hour_variance, covariance = squares / years - [rate**2, hours**2, rate * hours]
    duration = ratio(hours, rate)
    variances = {
        "failure_rate_per_yr": count_variance,
        "outage_h_per_yr": hour_variance,
        "duration_h": ratio(hour_variance - 2 * duration * covariance + duration**2 * count_variance, rate**2),
    }
    return np.sqrt(pd.DataFrame(variances).clip(lower=0) / (years - 1))
