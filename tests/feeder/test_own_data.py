"""Sections with failure data of their own, and temporary faults with a length of their own."""

import pandas as pd
import pytest

from relialib import InputError, feeder
from tests.feeder.test_later import village


def test_bus_2_with_no_types_at_all(bus2, tmp_path):
    sections = bus2.sections
    is_line = sections["type"] != "transformer"
    own = sections.assign(
        failure_rate_per_yr=(0.065 * sections["length_km"]).where(is_line, 0.015),
        repair_h=is_line.map({True: 5, False: 10}),
        switching_h=1,
    )
    folder = bus2.write(tmp_path / "study")
    own.drop(columns="type").to_csv(folder / "sections.csv", index=False)
    (folder / "component_types.csv").unlink()
    network = feeder.read_network(folder)
    pd.testing.assert_frame_equal(feeder.evaluate(network).load_points, feeder.evaluate(bus2).load_points)
    again = feeder.read_network(network.write(tmp_path / "again"))
    assert feeder.evaluate(again).system["saidi_min"] == pytest.approx(feeder.evaluate(bus2).system["saidi_min"])


def test_a_section_keeps_its_type_s_numbers_and_ranges_but_for_its_own():
    network = village(replacement_h=2, failure_rate_per_yr_low=0.5, planned_rate_per_yr=0.1, planned_h=10)
    sections = network.sections.assign(
        length_km=[2, 0, 0], failure_rate_per_yr=[0.3, None, 0.1], repair_h=[5, None, None]
    )
    changed = network.replace(sections=sections)
    far = feeder.evaluate(changed).load_points.loc["B", ["failure_rate_per_yr", "outage_h_per_yr"]]
    assert far.tolist() == pytest.approx([0.3 + 0.1 + 0.2, 0.3 * 5 + 0.1 * 2 + 0.2 * 10])
    assert feeder.evaluate_fuzzy(changed).system["saifi"].support == pytest.approx((0.4, 0.6))


def test_a_section_with_neither_a_type_nor_all_its_data_is_refused():
    network = village()
    with pytest.raises(InputError) as caught:
        network.replace(
            sections=network.sections.assign(type=["", "line", "line"], failure_rate_per_yr=[1, None, None])
        )
    assert {(fault.row, fault.column) for fault in caught.value.faults} == {(2, "repair_h"), (2, "switching_h")}


def test_a_temporary_fault_lasts_its_own_time_unless_a_recloser_clears_it():
    network = village(failure_rate_per_yr=0.1, repair_h=4, switching_h=0.5, temporary_rate_per_yr=0.6)
    timed = network.with_types({"line": {"temporary_h": 0.1}})
    assert [feeder.evaluate(each).system["saidi_min"] for each in (network, timed)] == pytest.approx([42, 27.6])
    simulated = feeder.simulate(timed, 50_000)
    assert abs(simulated.system["saidi_min"] - 27.6) < 3.5 * simulated.standard_error["saidi_min"]
    assert feeder.evaluate_fuzzy(timed, time_spread=0.5).system["saidi_min"].support == pytest.approx((13.8, 41.4))
    reclosed = timed.replace(devices=timed.devices.assign(recloses=[True, False, False]))
    assert feeder.evaluate(reclosed).system[["saidi_min", "maifi"]].tolist() == pytest.approx([24, 0.6])


def test_a_stored_study_s_own_file_with_the_name_of_a_later_table_is_passed_over(bus2, tmp_path):
    folder = bus2.write(tmp_path / "study")
    (folder / "coordinates.csv").write_text("bus,x,y\nB1,1,2")
    assert feeder.read_network(folder).notes == ("coordinates.csv: not used, because it has no column node.",)


def test_a_range_that_is_impossible_is_refused():
    with pytest.raises(InputError, match="year"):
        feeder.evaluate_fuzzy(village(repair_h_high=10_000))
