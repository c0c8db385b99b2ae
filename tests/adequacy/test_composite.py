import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from relialib import InputError, adequacy
from relialib.adequacy.curtailment import Grid
from relialib.study import open_study
from tests.support import append, copy_example, reference

COLUMNS = {
    "probability": "probability",
    "state_frequency_per_yr": "frequency_per_yr",
    "elc_mw_per_yr": "elc_mw_per_yr",
    "eens_mwh_per_yr": "eens_mwh",
    "edlc_h_per_yr": "edlc_h",
}
quiet = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning", "ignore::ResourceWarning")


def case(name):
    system = adequacy.read_system("five-bus" if name.startswith("year") else "fourteen-bus")
    changes = {
        "year 2": lambda: system.grown(1.13),
        "with unit 15": lambda: system.with_unit("15", copy_of="14"),
        "with branch 21": lambda: system.with_line("21", "1"),
    }
    return changes.get(name, lambda: system)()


@pytest.mark.parametrize("model", ["transport", "dc"])
@pytest.mark.parametrize("name", ["year 1", "year 2", "base", "with unit 15", "with branch 21"])
def test_enumeration_matches_the_reference(name, model):
    system = case(name)
    untapped = replace(system, branches=system.branches.assign(tap_ratio_pu=1.0))  # as the reference was computed
    result = adequacy.enumerate_states(
        untapped, model, max_branches_out=6 if "year" in name else 4, probability_cutoff=0
    )
    expected = reference("bulk-systems/composite").query("case == @name and network_model == @model").set_index("bus")
    ours = pd.concat([result.buses, result.system.rename({"lolp": "probability"}).to_frame("system").T]).loc[
        expected.index
    ]
    assert result.unexamined < 1e-10
    for theirs, column in COLUMNS.items():
        if expected[theirs].notna().all():
            assert ours[column].tolist() == pytest.approx(
                expected[theirs].tolist(), rel=1e-6 if model == "transport" else 1e-4, abs=1e-10
            ), column
    if model == "transport":
        assert result.system["net_frequency_per_yr"] == pytest.approx(
            expected.at["system", "boundary_frequency_per_yr"], rel=1e-4
        )


def test_the_printed_values_that_can_be_reproduced():
    for name, rows in reference("bulk-systems/bus_indices", dtype={"bus": str}).groupby("case"):
        result = adequacy.enumerate_states(case(name), convention="published")
        for row in rows.itertuples():
            assert result.buses.at[row.bus, COLUMNS[row.quantity]] == pytest.approx(row.printed, abs=row.abs_tolerance)
        for row in reference("bulk-systems/system_indices").query("case == @name").itertuples():
            column = "bpii" if row.quantity == "interruption_index" else "curtailed_per_disturbance_mw"
            assert result.system[column] == pytest.approx(row.printed, abs=row.abs_tolerance)


def test_low_orders_say_how_much_they_leave_unexamined():
    system = case("year 1")
    whole, part = adequacy.enumerate_states(system, max_branches_out=6), adequacy.enumerate_states(system, max_out=1)
    singles = [
        *({"units": [name]} for name in system.generators["unit"]),
        *({"branches": [name]} for name in system.branches["branch"]),
        {},
    ]
    assert 1 - part.unexamined == pytest.approx(sum(adequacy.contingency(system, **out)[0] for out in singles))
    assert part.system["lolp"] < whole.system["lolp"] < part.system["lolp"] + part.unexamined


def test_the_blackout_event():
    chance, lost = adequacy.contingency(case("base"), ["14"], ["1", "4"])
    assert (chance, lost.sum()) == pytest.approx((7.513e-8, 259), rel=1e-4)


def test_both_models_equal_a_fresh_linear_programme_on_random_rts_states():
    system, rng = adequacy.read_system("ieee-rts-79"), np.random.default_rng(0)
    grids = {model: Grid(system, model) for model in ("transport", "dc")}
    grid = grids["dc"]
    for _ in range(25):
        out = rng.random(38) < 0.15
        generation = np.array(
            [
                np.bincount(grid.unit_bus, system.generators["capacity_mw"] * (rng.random(32) > 0.15), 24)
                for _ in range(3)
            ]
        )
        a, rating = grid.incidence.toarray()[~out], grid.rating_mw[~out]
        for model, solver in grids.items():
            for available, ours in zip(
                generation, solver.curtail(out, generation, grid.load_mw).sum(axis=1), strict=True
            ):
                flows = grid.susceptance[~out, None] * a if model == "dc" else np.eye(len(a))
                limits = np.hstack([np.zeros((len(a), 48)), flows])
                bounds = [*((0, x) for x in (*available, *grid.load_mw)), *[(None, None)] * flows.shape[1]]
                cost = np.r_[np.zeros(24), np.ones(24), np.zeros(flows.shape[1])]
                best = optimize.linprog(
                    cost,
                    np.vstack([limits, -limits]),
                    np.tile(rating, 2),
                    np.hstack([np.eye(24), np.eye(24), -a.T @ flows]),
                    grid.load_mw,
                    bounds,
                )
                assert ours == pytest.approx(best.fun, abs=1e-4)


@pytest.mark.parametrize(
    ("load", "expected"),
    [
        ("peak", {"lolp": (0.08465, 2e-5), "edns_mw": (14.702, 0.002)}),
        ("year", {"lole_h": (10.51, 0.03), "eens_mwh": (1299, 3)}),
    ],
)
def test_rts_sampling_agrees_within_its_standard_errors(load, expected):
    result = adequacy.sample_states(adequacy.read_system("ieee-rts-79"), load=load, precision=None, samples=30_000)
    for name, (value, doubt) in expected.items():
        assert result.system[name] == pytest.approx(value, abs=3 * np.hypot(result.standard_error[name], doubt))
    assert result.buses["eens_mwh"].sum() == pytest.approx(result.system["eens_mwh"], rel=0.04)


def test_sampling_is_unbiased_and_its_errors_match_the_scatter():
    runs = [
        adequacy.sample_states(case("year 1"), "transport", precision=None, samples=1_000, seed=seed)
        for seed in range(80)
    ]
    values = np.array([run.system["eens_mwh"] for run in runs])
    assert values.mean() == pytest.approx(151.498176, abs=4 * values.std() / np.sqrt(80))
    assert np.mean([run.standard_error["eens_mwh"] for run in runs]) == pytest.approx(values.std(ddof=1), rel=0.25)


@pytest.mark.parametrize("sites", ["PPPP", "PQRS"])
def test_sampling_finds_a_rare_shortage_in_a_pocket_of_small_units(tmp_path, sites):
    """100 MW of load has a 60 MW tie and four 30 MW units. It lacks 10 MW with three out, and 40 MW with four."""
    units = [f"A{n},500,A,0.04" for n in range(12)] + [f"P{n},30,{bus},0.02" for n, bus in enumerate(sites)]
    lines = ["tie,A,P,60,0.1,0", *(f"{bus},P,{bus},100,0.1,0" for bus in "QRS")]
    tables = {
        "generators": ["unit,capacity_mw,bus,forced_outage_rate", *units],
        "buses": ["bus,load_mw", "P,100", "Q,0", "R,0", "S,0", "A,2000"],
        "branches": ["branch,from_bus,to_bus,rating_mw,x_pu,forced_outage_rate", *lines],
    }
    for name, rows in tables.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(rows))
    result = adequacy.sample_states(adequacy.read_system(tmp_path), precision=0.05)
    assert result.converged
    assert result.system["edns_mw"] == pytest.approx(10 * 4 * 0.98 * 0.02**3 + 40 * 0.02**4, rel=0.15)


def test_sampling_counts_a_reliable_bus_of_a_weak_system_in_full(tmp_path):
    """20 MW of load has three 15 MW circuits, so it lacks 5 MW with two out."""
    tables = {
        "generators": ["unit,capacity_mw,bus,forced_outage_rate", *(f"{n},100,A,0.05" for n in range(30))],
        "buses": ["bus,load_mw", "H,20", "A,2750"],
        "branches": ["branch,from_bus,to_bus,rating_mw,forced_outage_rate", *(f"{n},A,H,15,0.0002" for n in "xyz")],
    }
    for name, rows in tables.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(rows))
    result = adequacy.sample_states(adequacy.read_system(tmp_path), "transport", precision=None, samples=10_000)
    assert result.buses.at["H", "eens_mwh"] == pytest.approx(8760 * 5 * 3 * 0.0002**2, rel=0.15)


def test_the_line_beats_the_unit():
    assert adequacy.compare_additions(case("base"))["eens_mwh"].tolist() == pytest.approx(
        [1538.63, 353.44, 23.57], abs=0.02
    )


@pytest.mark.parametrize(
    ("convention", "step", "lole"),
    [
        ("published", "add 5 MW", [0.000861, 0.0432, 1.765, 0.764]),
        ("corrected", "add 10 MW", [0.003143, 0.1578, 6.443]),
    ],
)
def test_the_five_bus_plan(convention, step, lole):
    study = open_study("five-bus", convention=convention)
    years = adequacy.expansion_plan(adequacy.read_system(study), study.settings).years
    assert years["lole_d"].iloc[: len(lole)].tolist() == pytest.approx(lole, rel=3e-3)
    assert years.index[3][1].startswith(step)
    assert years["meets_limit"].iloc[-1]


def test_a_plan_follows_decisions_or_says_what_it_cannot_do(tmp_path):
    folder = copy_example("five-bus", tmp_path)
    study = open_study(folder, growth=0.6, horizon_yr=2, loading_limit=0.7)
    plan = adequacy.expansion_plan(adequacy.read_system(study), study.settings)
    assert "no single unit" in plan.unmet[0]
    assert plan.years["meets_limit"].iloc[-1]
    assert any(step.startswith("double") for _, step in plan.years.index)
    (folder / "additions.csv").write_text("addition,kind,year,copy_of,bus,capacity_mw\nG,unit,3,,4,5\nX,line,2,5,,")
    plan = adequacy.expansion_plan(adequacy.read_system(folder), open_study(folder).settings)
    assert [key for key in plan.years.index if key[1] != "as it stands"] == [(2, "add line X"), (3, "add unit G")]
    assert plan.years["lole_d"].iloc[-1] == pytest.approx(2.790, rel=3e-3)
    assert "Year 3 still breaks the LOLE limit." in plan.unmet


@quiet
@pytest.mark.parametrize("study", ["five-bus", "fourteen-bus"])
def test_ac_flows_match_the_reference(study):
    pytest.importorskip("pandapower")
    system = adequacy.read_system(study)
    if study == "five-bus":  # year 3, in which bus 2 sits at its Mvar limit
        system = system.grown(1.13**2)
    flows = adequacy.ac_flow(system)
    for row in reference("bulk-systems/load_flow", dtype={"branch": str}).query("study == @study").itertuples():
        assert flows.at[row.branch, row.quantity[2:]] == pytest.approx(row.recomputed, abs=1e-3)
    with pytest.raises(adequacy.LoadFlowError, match="does not converge"):
        adequacy.ac_flow(system.grown(9))


def test_without_the_extra_the_load_flow_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(ImportError, match=r"pip install \".\[grid\]\""):
        adequacy.ac_flow(case("base"))


OUTAGES = pd.DataFrame(
    {"element": ["unit", "branch", "unit"], "name": ["", "", "2"], "mttf_h": [1000, 9000, 500], "mttr_h": [50, 10, 50]}
)


@quiet
def test_a_pandapower_case_keeps_its_flows_and_capacity(tmp_path):
    pp, networks = pytest.importorskip("pandapower"), pytest.importorskip("pandapower.networks")
    net = networks.case9()
    system = adequacy.read_system(adequacy.from_pandapower(net, OUTAGES).write(tmp_path / "nine"))
    pp.runpp(net, numba=False)
    assert adequacy.ac_flow(system)["from_mw"].tolist() == pytest.approx(net.res_line["p_from_mw"].tolist(), abs=1e-4)
    rts = adequacy.from_pandapower(networks.case24_ieee_rts(), OUTAGES)
    assert (
        len(rts.generators),
        rts.generators["capacity_mw"].sum(),
        rts.buses["load_mw"].sum(),
        len(rts.branches),
    ) == pytest.approx((32, 3405, 2850, 38))
    assert sorted(rts.branches["rating_mw"]) == pytest.approx(
        sorted(adequacy.read_system("ieee-rts-79").branches["rating_mw"])
    )


@quiet
def test_a_matpower_case(tmp_path):
    (tmp_path / "two.m").write_text(
        "function mpc = two\nmpc.version = '2';\nmpc.baseMVA = 200;\n"
        "mpc.bus = [\n1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;\n7 1 80 10 0 0 1 1 0 230 1 1.1 0.9;\n];\n"
        "mpc.gen = [\n1 0 0 99 -99 1.02 100 1 60 0;\n1 0 0 99 -99 1.02 100 1 60 0;\n7 0 0 9 -9 1 100 0 5 0;\n];\n"
        "mpc.branch = [\n1 7 0.02 0.2 0.04 70 0 0 0 0 1 -360 360;\n];\n"
    )
    system = adequacy.from_matpower(tmp_path / "two.m", OUTAGES)
    assert system.branches.loc[0, ["x_pu", "half_b_pu", "to_bus"]].tolist() == [0.1, 0.04, "7"]
    assert system.generators["failure_rate_per_yr"].tolist() == [8.76, 17.52]
    assert adequacy.contingency(system)[1].sum() == pytest.approx(10)
    assert "Units out of service, left out: 3." in system.notes
    lacking = adequacy.from_matpower(tmp_path / "two.m", OUTAGES[::2])
    assert lacking.branches["failure_rate_per_yr"].tolist() == [0.38]
    assert any("stand in for every branch" in note for note in lacking.notes)


def test_what_the_method_rejects(tmp_path):
    study = copy_example("five-bus", tmp_path)
    append(study / "generators.csv", "17,9,-5,1,0")
    append(study / "branches.csv", "7,1,2,10,-1,876,0,0,0,1")
    with pytest.raises(InputError) as caught:
        adequacy.read_system(study)
    assert {fault.column for fault in caught.value.faults} == {
        "bus",
        "capacity_mw",
        "repair_rate_per_yr",
        "failure_rate_per_yr",
    }
    for settings in ({"base_mw": 200}, {"uncertainty_steps": 6}):
        with pytest.raises(InputError):
            adequacy.read_system("five-bus", **settings)
