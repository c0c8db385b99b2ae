import pytest

from relialib import records
from relialib.cost.pricing import read_pricing
from relialib.findings import priorities as told
from relialib.findings.parts import Action, Doubt, Headlines, Table
from relialib.planning.burden import read_burden
from relialib.planning.diagnosis import diagnose, repeat_offenders
from relialib.planning.priorities import priorities
from relialib.planning.promises import priority_back_test
from relialib.study import open_study
from tests.lone_logs import rows_of, write_log


def parts_for(log, **settings):
    study = open_study(log, **settings)
    past = records.read_history(study)
    burden = read_burden(past, read_pricing(study))
    stories = (
        told.priorities(burden, study.settings),
        told.diagnosis(diagnose(past), study.settings),
        told.repeat_offenders(repeat_offenders(past), study.settings),
        told.outage_cost(burden, study.settings),
        told.priority_back_test(priority_back_test(past), study.settings),
        told.where_to_look(burden, diagnose(past), study.settings),
    )
    return [part for each in stories for part in each], "".join(each._repr_html_() for each in stories), past


def test_a_priced_log_says_where_to_look_and_what_that_is_worth(tmp_path):
    log = write_log(tmp_path, rows_of("A", 60), rows_of("B", 20, cause="Animal"), rows_of("C", 20))
    parts, page, past = parts_for(log, customers=5000, price_per_customer_h=10, currency="EUR")
    [table] = (part.data for part in parts if isinstance(part, Table) and part.name == "priorities")
    assert table.equals(priorities(past, by=["feeder", "cause"]))
    headlines = {name: value for part in parts if isinstance(part, Headlines) for name, value in part.values.items()}
    assert headlines["tenth_of_cost_per_yr"] == pytest.approx(100 * 100 * 10 / 10)
    assert "worth at most 10,000 EUR a year" in page
    first = next(part for part in parts if isinstance(part, Action))
    assert first.text.startswith('Look at "Tree" on A. It has many faults')
    assert first.chain == "plan"


def test_a_bare_short_log_says_what_it_lacks(tmp_path):
    log = write_log(tmp_path, rows_of("A", 24, years=[2023]).iloc[:6].drop(columns=["feeder", "cause"]))
    parts, page, _ = parts_for(log, customers=5000)
    assert "Set price_per_customer_h" in page
    assert "could not be tried on later years" in page
    assert [part.text for part in parts if isinstance(part, Action)] == ["Look at the outages on the whole system"]
    assert any("months up to a year" in part.text for part in parts if isinstance(part, Doubt))
