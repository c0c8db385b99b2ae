"""Bulk cases. The small ones have a load of 60 MW, units out 10 % of the time and branches out 0.1 %."""

import numpy as np
import pandas as pd
import pytest

from relialib import InputError, adequacy
from relialib.adequacy import outage_data
from relialib.adequacy.curtailment import Grid
from relialib.adequacy.matlab import read_case
from relialib.findings import describe
from relialib.findings.notes import doubt
from relialib.findings.parts import Doubt
from relialib.workbook.scaffold import import_model
from tests.support import ROOT
from tests.workbook.helpers import run_inline

CASES = ROOT / "tests/reference/bulk-cases"
pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::ResourceWarning"
)


def imported(name):
    return adequacy.from_matpower(CASES / name / "case.m", CASES / name / "outage_data.csv")


def changed(tmp_path, name, old, new):
    text = (CASES / name / "case.m").read_text()
    assert old in text
    (tmp_path / "mine.m").write_text(text.replace(old, new))
    return tmp_path / "mine.m"


def outages(*rows):
    return pd.DataFrame(rows, columns=["element", "name", "mttf_h", "mttr_h"])


@pytest.mark.parametrize(
    ("name", "shed_mw", "lolp"),
    [
        ("mp-loads-in-kw", 0, 0.1009),
        ("mp-negative-schedule", 0, 0.1009),
        ("mp-spare-bus", 0, 0.1009),
        ("mp-data-for-idle-unit", 0, 0.1009),
        ("mp-two-islands", 0, 1 - 0.8991**2),
        ("mp-hvdc-dropped", 0, 1 - 0.9 * 0.999**2),
        ("mp-negative-load", 0, 1 - 0.9 * 0.999**2),
        ("mp-phase-shifter", 0, 0.1009),
        ("mp-tap-ignored-in-dc", 6, 1 - 0.9 * 0.999 * 0.001),  # it is better off without the transformer
    ],
)
def test_a_small_case_gives_the_answer_by_hand(name, shed_mw, lolp, tmp_path):
    system = adequacy.read_system(imported(name).write(tmp_path / "study"))
    for model in ("dc",) if shed_mw else ("dc", "transport"):
        result = adequacy.enumerate_states(system, model)
        assert (result.intact_shed_mw, result.system["lolp"]) == pytest.approx((shed_mw, lolp))
        sampled = adequacy.sample_states(system, model, precision=None, samples=1_000)
        assert sampled.system["lolp"] == pytest.approx(lolp, abs=4 * sampled.standard_error["lolp"] + 1e-9)
    assert any(isinstance(part, Doubt) and part.weight >= 1 for part in describe(result)) == bool(shed_mw)


def test_a_dc_link_keeps_to_its_direction_and_can_be_an_islands_only_supply(tmp_path):
    alone = adequacy.from_matpower(changed(tmp_path, "mp-hvdc-dropped", "0\t1\t-360", "0\t0\t-360"))
    backwards = adequacy.from_matpower(changed(tmp_path, "mp-hvdc-dropped", "-30\t30", "-30\t0"))
    for model in ("transport", "dc"):
        assert adequacy.enumerate_states(backwards, model).intact_shed_mw == pytest.approx(20)
        assert Grid(alone, model).curtail(np.array([False]), np.array([[100, 0], [10, 0.0]]), [0, 60]).sum(axis=1) == (
            pytest.approx([30, 50])
        )
    assert adequacy.dc_flow(alone)["from_mw"].tolist() == pytest.approx([60])
    assert adequacy.dc_flow(imported("mp-hvdc-dropped"))["from_mw"].tolist() == pytest.approx([35, 25])


def test_ac_flows_count_links_shifts_infeeds_and_islands():
    pytest.importorskip("pandapower")
    expected = {"mp-hvdc-dropped": [35, 25], "mp-negative-load": [35, -25], "mp-two-islands": [60, 10]}
    for name, delivered in expected.items():
        flows = adequacy.ac_flow(imported(name))
        assert -flows["to_mw"].to_numpy() == pytest.approx(delivered, abs=0.1)  # the rest is losses
    circling = 1000 * np.radians(3) / 2
    shifted = adequacy.ac_flow(imported("mp-phase-shifter"))["from_mw"]
    assert shifted.tolist() == pytest.approx([30 - circling, 30 + circling], abs=0.1)


def test_the_usual_statements_are_applied_as_matlab_would():
    fields, applied = read_case(
        "function grid = mine\ngrid.baseMVA = 50/5;\n%{\ngrid.baseMVA = 1;\n%}\n"
        "grid.bus = [ % it's in kW\n1 3 0 0 0 0 1 1 0 4/sqrt(4)\n2, 1, 500, 0, 0, 0, 1, 1, 0, 2;];\n"
        "grid.branch = [1 2 0.4 0.8];\ngrid.bus_name = {'a;%'; 'b]'};\n"
        "[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...\n VA, BASE_KV] = idx_bus;\n"
        "Vbase = grid.bus(end, BASE_KV) * 1e3; Sbase = grid.baseMVA * 1e6;\n"
        "grid.branch(:, 3:4) = grid.branch(:, [3 4]) / (Vbase^2 / Sbase);\npf = -2^2 / -5;\n"
        "grid.bus(:, QD) = grid.bus(:, PD) * sin(acos(pf)) ./ 1e3;\n"
        "fixed = 0;\nif fixed\n  k = find(grid.bus);\nend\n",
        "mine.m",
    )
    assert fields["branch"][0] == pytest.approx([1, 2, 1, 2])
    assert fields["bus"][:, 3] == pytest.approx([0, 0.3])
    assert len(applied) == 2


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc)",
        "mpc.bus(mpc.bus(:, 3) > 5, 3) = 0",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4)",
        "mpc.branch(1, :) = []",
        "mpc.bus(0, 3) = 1",
        "for k = 1:2",
        "load other_case",
    ],
)
def test_any_other_statement_is_refused_and_quoted(statement, tmp_path):
    with pytest.raises(InputError) as caught:
        adequacy.from_matpower(changed(tmp_path, "mp-loads-in-kw", "% the loads", f"{statement};\n% the loads"))
    assert str(caught.value).startswith(f'mine.m: line 14, "{statement}"')


def test_faults_name_the_users_files_and_only_what_is_used(tmp_path):
    with pytest.raises(InputError, match=r"^mine\.m: branch 1: its tap_ratio_pu"):
        adequacy.from_matpower(changed(tmp_path, "mp-tap-ignored-in-dc", "0.8", "-0.8"))
    case, data = CASES / "mp-data-for-idle-unit/case.m", tmp_path / "rates.csv"
    data.write_text("element,name,mttf_h,mttr_h\nunit,1,900,100\nunit,2,0,0\nunit,3,,")
    assert adequacy.from_matpower(case, data).generators["unit"].tolist() == ["1"]
    data.write_text("element,name,mttf_h,mttr_h\nunit,1,900,\nunit,4,900,100")
    with pytest.raises(InputError) as caught:
        adequacy.from_matpower(case, data)
    assert [(fault.file, fault.row) for fault in caught.value.faults] == [("rates.csv", 2), ("rates.csv", 3)]


def test_the_generic_data_are_those_of_the_rts():
    rts = adequacy.read_system("ieee-rts-79")
    for unit in rts.generators.itertuples():
        times = (8760 / unit.failure_rate_per_yr, 8760 / unit.repair_rate_per_yr)
        assert outage_data.GENERIC_UNITS[unit.capacity_mw] == pytest.approx(times)
    kinds = np.where(rts.branches["tap_ratio_pu"] == 1, "line", "transformer")
    for kind, (failure, repair) in (
        rts.branches.groupby(kinds)[["failure_rate_per_yr", "repair_rate_per_yr"]].median().iterrows()
    ):
        assert outage_data.GENERIC_BRANCHES[kind] == pytest.approx((failure, 8760 / repair))


@pytest.mark.parametrize("notebook", ["10_generation_reserve", "11_composite_adequacy"])
def test_a_case_with_no_outage_data_is_imported_and_studied(notebook, tmp_path):
    notes = import_model(CASES / "mp-hvdc-dropped/case.m", tmp_path / "study")
    (generic,) = (note for note in notes if "every unit" in note)
    assert generic in (tmp_path / "study/README.md").read_text() and doubt(generic).weight > 0.5
    headlines = run_inline(notebook, study=str(tmp_path / "study"), sampling_precision=0.5)[0]["book"].record.headlines
    assert headlines.get("eens_mwh", headlines.get("composite_eens_mwh")) == pytest.approx(0.04 * 60 * 8760, rel=0.01)


def test_an_awkward_pandapower_network_keeps_its_flows_and_its_failure_data():
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    a, b, c, d, off = pp.create_buses(net, 5, 110, index=[7, 3, 9, 4, 5])
    middle, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    net.bus.loc[off, "in_service"] = False
    pp.create_switch(net, c, d, "b")
    pp.create_ext_grid(net, a, in_service=False)
    pp.create_ext_grid(net, a, max_p_mw=100)
    pp.create_gen(net, b, -5, max_p_mw=30, name="North")
    pp.create_loads(net, [d, middle, low, b], [60, 8, 4, -3])
    pp.create_lines(net, [a, a, a, b, a, a], [c, b, c, c, off, b], 10, "149-AL1/24-ST1A 110.0")
    net.line.loc[0, "in_service"] = False
    net.line.loc[2, "parallel"] = 2
    pp.create_switch(net, b, 5, "l", closed=False)
    pp.create_transformer_from_parameters(net, b, d, 50, 115, 110, 0, 10, 0, 0, shift_degree=2)
    pp.create_transformer3w(net, c, middle, low, "63/25/38 MVA 110/20/10 kV")
    pp.create_dcline(net, a, c, 10, 0, 0, 1, 1, max_p_mw=20)
    data = outages(
        ("unit", "North", 876, 1), ("unit", "2", 438, 1), ("branch", "line 3", 876, 1), ("branch", "1", 1, 1)
    )
    system = adequacy.from_pandapower(net, data)
    assert system.generators.set_index("unit")["failure_rate_per_yr"].to_dict() == {"2": 20, "North": 10}
    failures = {"2": 0.38, "3 (1)": 0.38, "3 (2)": 0.38, "4": 10, "7": 0.02, "8": 0.02, "9": 0, "10": 0, "11": 0.38}
    assert system.branches.set_index("branch")["failure_rate_per_yr"].to_dict() == failures

    pp.rundcpp(net, numba=False)
    grid, buses = Grid(system, "dc"), system.buses
    injection = buses["generation_mw"] - grid.load_mw + grid.infeed_mw - grid.incidence.T @ (10.0 * grid.link)
    injection -= (buses["kind"] == "slack") * injection.sum()
    lines = net.res_line["p_from_mw"]
    expected = [lines[1], lines[2] / 2, lines[2] / 2, lines[3], net.res_trafo.at[0, "p_hv_mw"], 12, 8, 4, 0]
    assert grid.flows(injection.to_numpy()) == pytest.approx(expected)


def test_two_external_grids_share_the_load():
    pp = pytest.importorskip("pandapower")
    net = pp.create_empty_network()
    for bus, most_mw in zip(pp.create_buses(net, 2, 110), (100, 30), strict=True):
        pp.create_ext_grid(net, bus, max_p_mw=most_mw)
    pp.create_load(net, 1, 60)
    pp.create_line_from_parameters(net, 0, 1, 10, 0.1, 0.4, 0, 40 / 110 / np.sqrt(3))
    system = adequacy.from_pandapower(net, outages(("unit", "", 900, 100), ("branch", "", 9990, 10)))
    assert adequacy.enumerate_states(system, "dc").system["lolp"] == pytest.approx(1 - 0.9**2 * 0.999)
    assert adequacy.ac_flow(system)["from_mw"].tolist() == [0]
