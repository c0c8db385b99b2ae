"""Every setting of a study. One name serves in `study.yaml`, in a notebook's first cell and on the command line."""

import datetime as dt
import re
from collections.abc import Hashable, Mapping
from typing import Annotated, Any, Literal

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from relialib.errors import Fault, Findings, InputError, quote, suggestion

Share = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Amount = Annotated[float, Field(ge=0)]
Spread = Annotated[float, Field(ge=0, lt=1)]
Names = tuple[str, ...]
Objective = Literal["cost", "failure_rate", "saifi", "saidi"]
Law = Literal["exponential", "lognormal", "weibull", "gamma", "fixed"]


def _setting(default: Any, meaning: str, **limits: Any) -> Any:
    return Field(default, description=meaning, **limits)


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)

    format: int = _setting(1, "Version of the study format.", ge=1, le=1)
    title: str | None = _setting(None, "Heads the report. Default: the study's file name.")
    source: str | None = _setting(None, "Where the data come from; shown in the report.")
    currency: str = _setting("money", "Name of the unit of money.")
    asides: bool | None = _setting(
        None, "Report the theses' methods and textbook asides. Default: for examples, and the published convention."
    )
    encoding: str | None = _setting(None, "Code page of text files that are not Unicode. Default: inferred.")
    decimal: Literal["point", "comma"] | None = _setting(None, "The decimal mark, where a column does not show it.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = _setting(None, "How to read 03/04/24. Default: from the rows.")
    calendar: Literal["gregorian", "buddhist"] | None = _setting(None, "The era of two-digit years.")

    columns: dict[str, str | list[str] | None] = _setting({}, "The log's column for a role, such as `start: Out`.")
    sheet: str | None = _setting(None, "The sheet that holds the log, if several could.")
    timezone: str | None = _setting(None, "Zone of the log's clock times, such as Europe/London, for clock changes.")
    duration_unit: Literal["s", "min", "h", "d"] | None = _setting(None, "Unit of the log's durations, if not evident.")
    load_unit: Literal["kw", "mw"] | None = _setting(None, "Unit of the log's load lost, if its header has none.")
    stages: Literal["overlapping", "consecutive"] | None = _setting(
        None, "The rows of one outage have customers of their own, or count those still out. Default: from the rows."
    )
    planned_causes: Names = _setting((), "Causes or types that mean planned work, besides those that say so.")
    loss_of_supply_causes: Names = _setting((), "The causes that mean loss of supply. Default: those that say so.")
    customers: int | None = _setting(None, "Customers served.", gt=0)
    customers_affected: int | None = _setting(None, "Different customers interrupted in the period, for CAIFI.", gt=0)
    connected_kva: Positive | None = _setting(None, "Connected load served, for ASIFI and ASIDI.")
    period_start: dt.date | None = _setting(None, "First day observed. Default: the first of the log's first month.")
    period_end: dt.date | None = _setting(None, "Last day observed. Default: the last of the log's last month.")
    momentary_min: Amount = _setting(
        5.0, "An interruption of this many minutes or fewer is momentary. In a network too, if set or calibrated."
    )
    find_gaps: bool = _setting(True, "Take a silence too long for chance as missing records, not as good luck.")
    year_start_month: int = _setting(1, "The month in which a reporting year begins.", ge=1, le=12)
    include_planned: bool = _setting(False, "Count planned outages in a log's indices. They never enter failure rates.")
    include_major_events: bool = _setting(True, "Count major event days.")
    include_loss_of_supply: bool = _setting(True, "Count outages that came from the system above.")
    include_causes: Names = _setting((), "Count only these causes. Default: all.")
    exclude_causes: Names = _setting((), "Leave out these causes.")
    celid_single_h: Positive = _setting(
        4.0, "CELID-s counts customers with one interruption of this many hours or more."
    )
    celid_total_h: Positive = _setting(6.0, "CELID-t counts customers with this many hours or more in a year.")

    convention: Literal["corrected", "published"] = _setting("corrected", "The corrected method, or the thesis's.")
    seed: int = _setting(1, "Seed of everything random.", ge=0)
    significance: Share = _setting(0.05, "A fit is rejected at a p-value of this or less.")
    bootstrap_samples: int | None = _setting(None, "Samples per test. Default: 9,999, fewer for a large log.", ge=19)
    resolution_min: Amount | None = _setting(
        None, "Step that durations were rounded to; 0 for none. Default: inferred."
    )
    section: str | None = _setting(None, "The section whose working is shown. Default: the one with most events.")
    confidence: Share = _setting(0.90, "Confidence of intervals, and so of the feet of fuzzy parameters.")
    duration_interval: Literal["t", "cox"] = _setting("t", "Interval for mean duration: Student's, or lognormal.")
    pooling: bool = _setting(False, "Use empirical-Bayes rates in the fuzzy indices.")
    saifi_target: Amount | None = _setting(None, "A yearly SAIFI not to be exceeded.")
    saidi_target_min: Amount | None = _setting(None, "A yearly SAIDI not to be exceeded, in minutes.")

    calibrate: bool = _setting(True, "Update the network's rates and times from the log, if there is one.")
    restoration: Literal["replacement", "repair"] = _setting("replacement", "Use replacement_h where given, or never.")
    capacity_load: Literal["average", "peak", "none"] = _setting(
        "average", "The load that ratings are checked against."
    )
    load_shedding: bool = _setting(False, "Shed a healthy feeder's far-end load, to make room for a transfer to it.")
    rate_spread: Spread | None = _setting(None, "Makes every rate fuzzy by this fraction, in place of _low and _high.")
    time_spread: Spread | None = _setting(None, "The same for every time.")
    dependence: Literal["shared", "independent"] = _setting("shared", "Fuzzy data vary by type, or by component.")
    varied_load_point: str | None = _setting(None, "The load point made fuzzy. Default: the largest.")
    load_spread: Spread = _setting(0.2, "How far its load may be off, as a fraction.")
    years: int = _setting(100_000, "Most years to simulate.", ge=2, le=20_000_000)
    precision: Share | None = _setting(0.005, "Stop once SAIFI, SAIDI and ENS have this relative standard error.")
    repair_law: Law | Literal["fitted"] = _setting(
        "exponential", "Law of repair times; fitted: from the study's records."
    )
    repair_cv: Positive = _setting(1.0, "Standard deviation over mean, for lognormal, Weibull and gamma repairs.")
    switching_law: Law = _setting("exponential", "Law of switching times.")
    switching_cv: Positive = _setting(1.0, "Standard deviation over mean of switching times.")
    normal_weather_h: Positive = _setting(200.0, "Mean spell of normal weather, where types have an adverse_share.")
    adverse_weather_h: Positive = _setting(2.0, "Mean spell of adverse weather.")
    interpolation: Literal["log_log", "linear", "step"] = _setting("log_log", "How damage functions are read.")
    composite_weights: Literal["average", "peak"] = _setting("average", "The load that weights the composite function.")

    budget: Amount | None = _setting(None, "Maintenance money to split. Default: the sum of current_budget.")
    objective: Objective | dict[Objective, Amount] = _setting("cost", "What to minimise, or weights for a blend.")
    method: Literal["exact", "pso"] = _setting("exact", "The exact optimum, or the particle swarm.")
    min_share: Amount | None = _setting(None, "Least a feeder may get, as a multiple of its current budget.")
    max_share: Amount | None = _setting(None, "Most a feeder may get, as a multiple of its current budget.")
    surveyed_share: Positive = _setting(2.0, "The curves are supported up to this multiple of the current budget.")
    saturation: Share = _setting(0.95, "Share of the possible gain that marks the saturation point.")
    curve_fit: Literal["direct", "log"] = _setting("direct", "Least squares on the survey's points, or on their logs.")
    epsilon: Positive = _setting(0.001, "Stands in for zero events in a log fit.")
    base_year: int | None = _setting(None, "The year that the current budget describes. Default: the whole log.")
    curve_spread: Spread = _setting(
        0.2, "How unsure a, b, costs per event and survey answers are, if they have no range."
    )

    upgrade_budget: Amount | None = _setting(None, "Capital for upgrades.")
    upgrade_objective: Literal["cost", "saidi"] | None = _setting(None, "What to cut. Default: cost, if it is known.")
    all_positions: bool = _setting(False, "Try every sensible position as well as the listed candidates.")
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = _setting(0.08, "Yearly discount rate, as a fraction.")
    life_yr: Positive = _setting(25.0, "Years over which an investment is paid off.")

    price_per_customer_h: Positive | None = _setting(None, "What an hour without supply costs the average customer.")
    customer_mix: dict[str, Amount] = _setting(
        {}, "Share or number of customers by class, to price a log, such as `residential: 90, small_business: 10`."
    )
    load_per_customer_kw: Positive | dict[str, Positive] | None = _setting(
        None, "One load, or one for each class. Prices a log by damage functions, in place of the US table."
    )
    price_year: int | None = _setting(None, "The year of the study's money. Default: the price table's.", ge=1900)
    inflation_factor: Positive | None = _setting(None, "Prices of price_year over the price table's, such as 1.35.")
    exchange_rate: Positive | None = _setting(None, "Units of the study's currency for one of a bundled table's.")

    plan_budget: tuple[Amount, ...] = _setting(
        (), "The plan's money, one amount for each year, such as [3e6, 2e6]. Default: upgrade_budget, for one year."
    )
    target_chance: Share | None = _setting(
        None, "Makes the plan meet the SAIDI and SAIFI targets with this chance a year, even where that does not pay."
    )
    force: Names = _setting((), "Actions that the plan must hold.")
    forbid: Names = _setting((), "Actions that it must not hold. A * stands for any text, as in recloser*.")

    design: str | None = _setting(None, "The plant design whose working is shown. Default: the existing one.")
    max_order: int = _setting(3, "Most overlapping outages in one cut.", ge=1, le=6)
    plant_repair_law: Literal["fixed", "exponential"] = _setting("fixed", "Law of a plant's repair times.")
    survey_function: str | None = _setting(None, "A bundled damage function, such as PEA 35, in place of the table.")
    priced_load: Literal["each", "critical", "plant"] = _setting(
        "each", "Price each load, the critical ones, or all when one of those is lost."
    )
    cost_basis: Literal["average", "peak"] = _setting("average", "The load that a plant's damage function multiplies.")
    tolerance: Amount = _setting(0.15, "How much worse than the existing design still counts as about equal.")

    peak_mw: Positive | None = _setting(None, "Peak load. Default: that of hourly_load, or else the sum of the buses'.")
    base_mw: Amount | None = _setting(
        None, "Least load, where there is no hourly_load. Default: the peak, a flat load."
    )
    lole_limit_d: Positive = _setting(1.0, "The most days a year on which load may be lost.")
    growth: Annotated[float, Field(gt=-1, le=1)] = _setting(0.0, "Yearly load growth, as a fraction.")
    horizon_yr: int = _setting(1, "Years to plan.", ge=1, le=100)
    forecast_sigma: Spread = _setting(0.0, "Standard deviation of the load forecast, as a fraction.")
    uncertainty_steps: int = _setting(7, "Steps that stand for that normal law; an odd number.", ge=1, le=99)
    reserve_share: Amount = _setting(0.2, "The percentage rule's reserve, as a fraction of the peak.")
    new_unit_unavailability: Spread = _setting(0.01, "Of an added unit, which fails once a year.")
    unit_step_mw: Positive = _setting(5.0, "Added units come in multiples of this.")
    network_model: Literal["transport", "dc"] = _setting(
        "transport", "Maximum flow, or DC load flow with least curtailment."
    )
    max_units_out: int | None = _setting(None, "Most units out in an enumerated state. Default: any number.", ge=0)
    max_branches_out: int = _setting(3, "Most branches out in an enumerated state.", ge=0)
    probability_cutoff: Spread = _setting(1e-11, "Less likely states are not enumerated.")
    sampling_precision: Share = _setting(0.01, "State sampling stops at this relative standard error of EENS.")
    max_samples: int | None = _setting(
        None,
        "Most states in one sampling. Default: 200,000 at peak and 50,000 over the year, or 40 million divided by the"
        " number of buses if that is less.",
        ge=2,
    )
    loading_limit: Positive = _setting(0.9, "The plan doubles a branch loaded above this share of its rating.")
    max_new_lines: int = _setting(2, "Most lines that the plan adds in a year.", ge=0)

    @field_validator("uncertainty_steps")
    @classmethod
    def _odd(cls, value: int) -> int:
        if value % 2 == 0:
            raise ValueError("It must be odd")
        return value

    @field_validator("columns", "objective", "customer_mix", "load_per_customer_kw", mode="before")
    @classmethod
    def _mapping_from_text(cls, value: Any) -> Any:
        """On the command line a mapping comes as text: `{start: Out, end: In}`."""
        if isinstance(value, str) and ":" in value:
            return parse_yaml(value if value.lstrip().startswith("{") else f"{{{value}}}", "the mapping")
        return value

    @field_validator("plan_budget", mode="before")
    @classmethod
    def _amounts_from_one(cls, value: Any) -> Any:
        if isinstance(value, str) and value.lstrip().startswith("["):
            if re.search(r"\d,\d{3}\b", value):
                raise ValueError("Leave out thousands separators, and put a space after each comma")
            return parse_yaml(f"amounts: {value}", "the list")["amounts"]
        return [value] if isinstance(value, str | int | float) else value

    @field_validator(
        "planned_causes", "loss_of_supply_causes", "include_causes", "exclude_causes", "force", "forbid", mode="before"
    )
    @classmethod
    def _names_from_text(cls, value: Any) -> Any:
        """One name, which may hold commas, or several in brackets: `[Tree, Animal]`."""
        if isinstance(value, str):
            return parse_yaml(f"names: {value}", "the list")["names"] if value.lstrip().startswith("[") else [value]
        return value

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_as_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[str(info.field_name)].annotation not in (bool, bool | None):
            raise ValueError("should not be yes or no")
        return value


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text for `Settings` to type: YAML's own rules would turn 007 into 7 and NO into false."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Hashable, Any]:
        names = [key.value for key, _ in node.value]
        for index, (key, _) in enumerate(node.value):
            if key.value in names[:index]:
                raise yaml.MarkedYAMLError(problem=f"{key.value} is set twice", problem_mark=key.start_mark)
        mapping = super().construct_mapping(node, deep)
        return {name: None if value in ("", "~", "null") else value for name, value in mapping.items()}


def parse_yaml(text: str, source: str) -> dict[str, Any]:
    try:
        values = yaml.load(text, _TextLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        message = f"is not valid YAML: {getattr(error, 'problem', None) or 'unreadable character'}."
        raise InputError(Fault(source, message, mark.line + 1 if mark else None)) from None
    if values and not isinstance(values, dict):
        raise InputError(Fault(source, "must hold lines of the form `name: value`."))
    return values or {}


def check_settings(
    values: Mapping[str, Any], source: str, findings: Findings, rows: Mapping[str, int] | None = None
) -> dict[str, Any]:
    """The valid settings among `values`; the others go to `findings`. None means not set."""
    valid = {}
    for name, value in values.items():
        row = (rows or {}).get(name)
        if name not in Settings.model_fields:
            findings.fault(source, f"{quote(name)} is not a setting.{suggestion(name, Settings.model_fields)}", row)
        elif value is not None:
            try:
                valid[name] = getattr(Settings.model_validate({name: value}), name)
            except ValidationError as error:
                reason = error.errors()[0]["msg"].removeprefix("Value error, ").replace("Input", "It")
                if name == "format":
                    reason = "This relialib reads format 1; a later format needs a later relialib"
                findings.fault(source, f"{name} cannot be {quote(value)}. {reason.rstrip('.')}.", row)
    return valid
