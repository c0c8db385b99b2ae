"""What is said of data unlike the examples."""

import inspect
import re

import numpy as np
import pandas as pd
import pytest

import relialib
from relialib import adequacy, cost, feeder, findings, fitting, fuzzy, maintenance, planning, plant, records
from relialib.display import Displayed
from relialib.findings import notes
from relialib.findings.parts import Action, Card, Doubt, Finding, Headlines, Picture, Point
from relialib.findings.summary import digest
from relialib.settings import Settings
from tests.feeder.test_analytical import textbook
from tests.support import ROOT


def of(kind, parts):
    return [part for part in parts if isinstance(part, kind)]


def said(parts):
    return " ".join(part.text for part in parts if isinstance(part, Finding | Doubt | Point))


def history(tmp_path, days, **settings):
    """Each day, 10 of the 100 customers of one feeder lose an hour."""
    log = pd.DataFrame({"Start": days + pd.Timedelta(hours=9), "Minutes": 60, "Customers": 10, "Feeder": "North"})
    log.to_csv(tmp_path / "log.csv", index=False)
    return records.read_history(tmp_path / "log.csv", customers=100, **settings)


def test_a_part_year_is_not_called_a_year_and_meets_no_yearly_target(tmp_path):
    past = history(tmp_path, pd.date_range("2023-01-01", "2023-03-31"))
    parts = findings.describe(past, Settings(saidi_target_min=600, saifi_target=5))
    assert of(Card, parts) == [Card("Recorded SAIDI", "540 min", "in 90 days, with a SAIFI of 9")]
    assert [point.text for point in of(Point, parts)] == ["SAIFI has already passed its yearly target of 5."]
    assert of(Doubt, parts)[0].weight == pytest.approx(275 / 365)


def test_whole_years_are_averaged_and_judged_against_the_target(tmp_path):
    past = history(tmp_path, pd.date_range("2021-01-01", "2022-12-31"))
    parts = findings.describe(past, Settings(saidi_target_min=2000))
    assert of(Headlines, parts)[0].values["recorded_saidi_min"] == pytest.approx(365 * 6)
    assert "SAIDI misses its target of 2,000 min" in said(parts)
    assert not of(Doubt, parts)


def test_a_year_in_which_one_area_is_missing_for_a_time_has_one_value(tmp_path):
    days = pd.date_range("2023-01-01 09:00", "2023-12-31 09:00")
    areas = [pd.DataFrame({"Start": days, "Area": "East"}), pd.DataFrame({"Start": days[:181], "Area": "West"})]
    pd.concat(areas).assign(Minutes=60, Customers=10).to_csv(tmp_path / "outages.csv", index=False)
    (tmp_path / "customers_served.csv").write_text("area,customers\nEast,50\nWest,50")
    past = records.read_history(tmp_path)
    assert len(past.gaps) == 1
    # Each customer who is covered loses 12 minutes a day.
    values = past.mean_year["saidi_min"], past.by("year")["saidi_min"].item(), past.bases()["saidi_min"].iloc[0]
    assert values == pytest.approx([365 * 12] * 3)


def test_one_feeder_is_not_ranked_against_nobody(tmp_path):
    past = history(tmp_path, pd.date_range("2023-01-01", "2023-03-31"))
    assert not of(Finding, findings.shares(past.by("feeder")))
    assert not of(Picture, findings.describe(feeder.evaluate(textbook(2))))


def test_a_share_that_has_no_name_does_not_lead():
    table = pd.DataFrame({"saidi_min": [70, 20, 10]}, pd.Index(["(not stated)", "Wind", "Birds"], name="cause"))
    parts = findings.shares(table)
    assert "The leading cause is Wind, with 20.0 % of SAIDI." in said(parts)
    assert "no cause for 70.0 %" in of(Doubt, parts)[0].text


def test_a_risk_is_judged_only_by_a_limit_that_was_given():
    units = pd.DataFrame({"unit": ["G"], "capacity_mw": [10], "mttf_h": [999], "mttr_h": [1]})
    risk = adequacy.evaluate(units, np.full(8760, 5.0))
    assert "LOLE is 0.365 days a year, over the limit of 0.1" in said(
        findings.describe(risk, Settings(lole_limit_d=0.1))
    )
    assert "limit" not in risk._repr_html_()


def test_an_addition_within_the_sampling_error_is_not_advised():
    options = pd.DataFrame({"eens_mwh": [100, 95], "eens_standard_error_mwh": 4}, ["as it stands", "with a line"])
    assert "No addition tried" in said(findings.additions(options))
    assert "does best with a line" in said(findings.additions(options.assign(eens_standard_error_mwh=1)))


def test_the_digest_has_one_value_for_a_quantity_and_the_worst_doubt_first():
    recorded = [Card("Recorded SAIDI", "450", ""), Point("sure", "From the log.", "next year"), Doubt("small", 0.1, "")]
    modelled = [Card("Modelled SAIDI", "436", ""), Card("A bad year", "556", ""), Doubt("large", 0.5, "")]
    summed = digest([recorded, modelled])
    assert [card.value for card in summed.cards] == ["450"]
    assert [doubt.text for doubt in summed.doubts] == ["large", "small"]
    assert [card.value for card in digest([modelled]).cards] == ["436", "556"]


def test_notebooks_that_use_different_networks_are_doubted():
    whole, bare = (findings.describe(feeder.evaluate(textbook(case))) for case in (2, 1))
    assert not digest([whole, whole]).doubts
    assert "different networks" in digest([whole, bare]).doubts[0].plain


def test_an_action_never_comes_before_the_one_that_it_builds_on():
    chain = [Action("switch", "", "", -1, "upgrades"), Action("tie", "", "", 9, "upgrades")]
    actions = digest([[Action("small", "", "", 2), Action("large", "", "", 20)], chain]).actions
    assert [action.text for action in actions] == ["large", "switch", "tie", "small"]


def test_a_note_is_put_plainly_and_weighed_by_what_is_at_stake():
    lost = notes.doubt("log.csv: 34.0 % of its outages could not be read. Look at log_set_aside.")
    assert (lost.weight, lost.plain.startswith("34.0 % of the logged outages")) == (0.34, True)
    unknown = notes.doubt("ties.csv, column rating_mw: has an odd switching_h. Set it.")
    assert unknown.plain == "One of the input tables has an odd switching h."
    assert notes.doubt("extra.csv: not used, because no table has this name.").plain == ""
    assert notes.doubt("These are open: line.feeder_rega.").plain == "These are open: line.feeder_rega."


@pytest.mark.filterwarnings("ignore::DeprecationWarning:pandapower")
def test_every_result_displays_itself_with_no_workbook(bus2):
    past, samples = records.read_history("district"), records.read_samples("feeder-a02")
    network, functions = feeder.read_network("district"), cost.read_damage_functions("rbts-bus2")
    survey, data = planning.read_survey("district"), planning.read_maintenance("district", history=past)
    works, system = plant.read_plant("food-plant"), adequacy.read_system("five-bus")
    units, options = system.generators, planning.read_options(ROOT / "tests/reference/two-lines")
    results = [
        *(past, past.log, samples, records.estimate(samples), bus2, feeder.evaluate(bus2), feeder.simulate(bus2, 50)),
        *(feeder.evaluate_fuzzy(bus2), feeder.simulate_fuzzy(bus2, 20), feeder.load_sweep(bus2, "LP1")),
        *(feeder.interruption_cost(bus2, functions), functions["residential"], fuzzy.triangle(1, 2, 4)),
        *(planning.match_events(network, past), planning.calibrate(network, past), data, data.curves),
        *(survey, survey.feeder_record(past, survey.classify(past))),
        planning.choose_upgrades(network, planning.read_candidates("district", network)[0][:3], 1e6),
        *(planning.read_burden(past), cost.read_pricing("district"), options, planning.Planner(options).plan()),
        *(maintenance.allocate(data.feeders, 1e6), maintenance.robustness(data.feeders, 1e6)),
        *(works, works.design(None), plant.evaluate(works.design(None)), plant.simulate(works.design(None), 10)),
        *(system, system.demand, adequacy.outage_table(units), adequacy.evaluate(system.supply, system.demand)),
        *(adequacy.simulate(units, np.full(48, 150.0), years=5), adequacy.assess(system, Settings())),
        adequacy.expansion_plan(system, Settings(), composite=False),
        *(fitting.fit([1, 2, 4, 9], "weibull"), fitting.goodness_of_fit([1, 2, 4, 9, 11], "weibull", samples=19)),
        *(fitting.published_test([1, 2, 4, 9, 11], "exponential"), fitting.pool_rates([1, 5, 0], [1, 1, 1])),
        fitting.forecast([3.0, 1.0, 2.0], [1.0, 1.0, 1.0]),
    ]
    for result in results:
        shown = re.sub(r'src="[^"]*"', "", result._repr_html_())
        assert re.search("<(table|img|p)", shown) and not re.search(r"\bnan\b|\bNone\b|object at", shown), type(result)
    packages = [getattr(relialib, name) for name in relialib.__all__ if name not in ("InputError", "workbook")]
    public = {getattr(package, name) for package in packages for name in package.__all__}
    classes = {each for each in public if inspect.isclass(each) and issubclass(each, Displayed)}
    assert classes == set(map(type, results))


def test_a_simulation_that_stops_short_of_its_precision_says_so():
    network = feeder.read_network("rbts-bus2")
    short, enough = (feeder.simulate(network, years, precision=0.05) for years in (20, 20_000))
    parts = findings.describe(short, Settings())
    worst = (short.standard_error / short.system)[["saifi", "saidi_min", "ens_kwh"]].max()
    assert (
        f"short of the precision asked for: its standard errors reach {100 * worst:.1f} %" in of(Finding, parts)[0].text
    )
    assert of(Doubt, parts)[0].plain and not of(Doubt, findings.describe(enough, Settings()))
