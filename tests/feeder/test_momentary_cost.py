"""Momentary interruptions have one price, in every engine."""

import pytest

from relialib import cost, feeder, findings, planning
from relialib.feeder.variants import evaluate_variants
from relialib.findings.parts import Headlines
from relialib.study import open_study
from scripts.district import Switches, make

FUNCTIONS = {"all": cost.DamageFunction([1, 3, 120], [2, 5, 60], "linear")}
# Two sections of 1 km, with 100 kW at the end of the first and 10 kW at the end of the second.
SUSTAINED = (0.1 * 110 + 0.1 * 10) * 60  # a repair takes 120 min
BLINKS = 2 * 0.5 * 110 * 2  # temporary faults, priced at 1 min
SWITCHED = 0.1 * 100 * 5  # after a fault on the second section, the first is back in 3 min
MOMENTARY = BLINKS + SWITCHED
EENS_KWH = (0.1 * 110 + 0.1 * 10) * 2


def line(switching_min=3, failure_rate_per_yr=0.1):
    rates = {"failure_rate_per_yr": failure_rate_per_yr, "temporary_rate_per_yr": 0.5}
    return feeder.Network.from_tables(
        sources=[{"node": "S"}],
        sections=[
            {"section": "1", "from_node": "S", "to_node": "A", "type": "line", "length_km": 1},
            {"section": "2", "from_node": "A", "to_node": "B", "type": "line", "length_km": 1},
        ],
        component_types=[{"type": "line", "per": "km", "repair_h": 2, "switching_h": switching_min / 60, **rates}],
        devices=[
            {"device": "R", "kind": "recloser", "section": "1", "at_node": "S"},
            {"device": "D", "kind": "disconnector", "section": "2", "at_node": "A"},
        ],
        load_points=[
            {"load_point": "A", "node": "A", "customers": 10, "average_kw": 100},
            {"load_point": "B", "node": "B", "customers": 1, "average_kw": 10},
        ],
        momentary_min=5,
    )


def test_every_method_adds_the_momentary_cost_to_ecost_and_not_to_ier():
    priced = feeder.interruption_cost(line(), FUNCTIONS)
    assert priced.momentary_cost_per_yr == pytest.approx(MOMENTARY)
    assert priced.system["ecost_per_yr"].tolist() == pytest.approx([SUSTAINED + MOMENTARY] * 3)
    assert priced.system["ier_per_kwh"].tolist() == pytest.approx([SUSTAINED / EENS_KWH] * 3)
    assert priced.load_points["momentary_cost_per_yr"].tolist() == pytest.approx([250, 20])
    for table in (priced.load_points, priced.sectors):
        assert table[["ecost_cem_per_yr", "ecost_bim_per_yr"]].sum().tolist() == pytest.approx([990, 990])
    assert evaluate_variants(line(), [[]], FUNCTIONS).at[0, "ecost_per_yr"] == pytest.approx(990)


def test_switching_in_under_a_minute_costs_what_a_blink_does():
    priced = feeder.interruption_cost(line(switching_min=0.25), FUNCTIONS)
    assert priced.momentary_cost_per_yr == pytest.approx(BLINKS + 0.1 * 100 * 2)


def test_a_simulation_with_fixed_times_agrees_within_four_standard_errors():
    run = feeder.simulate(line(), 100_000, damage_functions=FUNCTIONS, repair_law="fixed", switching_law="fixed")
    for name, value in {"ecost_per_yr": SUSTAINED + MOMENTARY, "momentary_cost_per_yr": MOMENTARY}.items():
        assert run.system[name] == pytest.approx(value, abs=4 * run.standard_error[name])
    assert run.system["ier_per_kwh"] == pytest.approx(SUSTAINED / EENS_KWH, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"dependence": "independent"}, {"convention": "published"}])
def test_the_fuzzy_cost_runs_between_the_crisp_costs_at_the_ends(options):
    numbers = feeder.evaluate_fuzzy(line(), rate_spread=0.2, time_spread=0.5, levels=3, **options).cost(FUNCTIONS)
    price = FUNCTIONS["all"]
    ends = [rate * (12 * price(120 * time) + 10 * price(3 * time) + BLINKS) for rate, time in ((0.8, 0.5), (1.2, 1.5))]
    assert numbers["ecost_cem_per_yr"].support == pytest.approx(ends)
    assert numbers["ecost_cem_per_yr"].peak == pytest.approx(SUSTAINED + MOMENTARY)
    assert numbers["ier_cem_per_kwh"].peak == pytest.approx(SUSTAINED / EENS_KWH)


def test_a_network_that_only_blinks_has_a_cost_and_no_ier():
    network = line(failure_rate_per_yr=0)
    said = repr(findings.describe(feeder.interruption_cost(network, FUNCTIONS)))
    assert said == "Interruptions cost customers 220 a year, of which momentary interruptions cause 220."
    vague = feeder.evaluate_fuzzy(network, rate_spread=0.5, levels=3)
    assert "between 110 and 330" in repr(findings.fuzzy_cost(vague, vague.cost(FUNCTIONS), findings.parts.NO_STUDY))


def test_the_findings_give_the_momentary_part_apart():
    told = findings.describe(feeder.interruption_cost(line(), FUNCTIONS))
    assert "990 a year, of which momentary interruptions cause 270. Sustained ones cost 30 for each kWh" in repr(told)
    (headlines,) = [part for part in told if isinstance(part, Headlines)]
    assert headlines.values["momentary_cost_per_yr"] == pytest.approx(MOMENTARY)


def test_a_network_calibrated_on_a_log_has_the_true_momentary_cost(tmp_path):
    district = make(1, 8, 12, Switches(temporary_faults=True))
    study = open_study(district.write(tmp_path))
    functions = cost.read_damage_functions(study)
    priced = feeder.interruption_cost(planning.working_network(study), functions)
    true = district.expected(damage_functions=functions)["momentary_cost"]
    # The log has some 300 blinks, so chance alone moves the estimate by about 7 %.
    assert priced.momentary_cost_per_yr == pytest.approx(true, rel=0.2)
