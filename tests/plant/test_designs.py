import numpy as np
import pandas as pd
import pytest

from relialib import InputError, cost, plant
from tests.support import append, copy_example, edit, reference

POINT = {
    "failure_rate_per_yr": "failure_rate_per_yr",
    "outage_time_h": "duration_h",
    "unavailability_h_per_yr": "outage_h_per_yr",
    "availability_pu": "availability",
}
SYSTEM = {
    "SAIDI": ("saidi_min", 60),
    "CAIDI": ("caidi_min", 60),
    "ENS": ("ens_kwh", 1e3),
    "AENS": ("aens_kwh", 1e3),
    "ACCI": ("acci_kwh", 1e3),
}


@pytest.fixture(scope="module")
def works():
    return plant.read_plant("petrochemical-plant")


@pytest.fixture(scope="module")
def published(works):
    return {name: plant.evaluate(design, convention="published") for name, design in works.designs.items()}


@pytest.fixture(scope="module")
def corrected(works):
    return {name: plant.evaluate(design) for name, design in works.designs.items()}


def members(item):
    first, _, last = item.removeprefix("LP").partition("-")
    return [f"LP{number}" for number in range(int(first), int(last) + 1)] if last else [item]


def test_the_published_convention_reproduces_every_printed_value(works, published):
    food = plant.read_plant("food-plant")
    results = published | {"": plant.evaluate(food.design(), convention="published")}
    costs = {name: result.cost(works.damage_functions, "critical").system for name, result in published.items()}
    costs[""] = results[""].cost(food.damage_functions).system
    rows = reference("plants/published", dtype={"design": str}, keep_default_na=False)
    assert (~rows["quantity"].str.contains("minus")).sum() >= 531
    for _, design, item, quantity, printed, tolerance in rows.itertuples(index=False):
        stem = quantity.split("_")[0]
        if item in ("CEM", "BIM", "SIM"):
            column = {"ECOST": "ecost_per_yr", "EENS": "eens_kwh", "IER": "ier_per_kwh"}[stem]
            ours = costs[design].at[item, column] - ("minus" in quantity) * costs["6"].at[item, column]
        elif item:
            points = results[design].load_points.loc[members(item)]
            ours = (
                1 - points["availability"] if quantity == "unavailability_pu" else points[POINT[quantity]]
            ).to_numpy()
        else:
            name, scale = SYSTEM.get(stem, (stem.lower(), 1))
            ours = results[design].system[name] / scale
        assert ours == pytest.approx(printed, abs=tolerance), (design, item, quantity)


def test_design_5_wins_the_screening_under_both_conventions(works, published, corrected):
    for results in (published, corrected):
        table = plant.screen(works, results)
        assert table.index[table["passes"]].tolist() == ["5", "6"]
        assert table.at["5", "capital_saving"] == 19_808_123
    printed = (
        reference("plants/screening", dtype={"design": str})
        .groupby("design")["printed"]
        .agg(lambda verdicts: (verdicts == "pass").sum())
    )
    assert plant.screen(works, published)["tests_passed"][printed.index].tolist() == printed.tolist()


def test_the_corrected_values_are_the_first_order_formulas_less_their_double_count(corrected):
    """Those formulas give a standby that is already out the whole of the normal outage; it is back sooner."""
    for design, item, rate, _, outage_h in reference("plants/first_order_formulas", dtype={"design": str}).itertuples(
        index=False
    ):
        ours = corrected[design].load_points.loc[members(item)]
        assert ours["failure_rate_per_yr"].to_numpy() == pytest.approx(rate, abs=2e-7 if design == "1" else 3e-5)
        assert (outage_h - ours["outage_h_per_yr"]).between(-2e-7, 2e-7 if design == "1" else 3e-4).all()


@pytest.mark.parametrize("design", ["1", "3", "4", "6"])
def test_the_simulation_agrees_at_every_load_point(works, corrected, design):
    run = plant.simulate(works.design(design), 100_000)
    assert (
        (run.load_points - corrected[design].load_points[run.load_points.columns]).abs() < 4 * run.load_point_errors
    ).all(axis=None)
    assert (run.against(corrected[design])["standard_errors_apart"].abs() < 4).all()


def build(folder, components, types, causes=""):
    header = "type,kind,failure_rate_per_yr,repair_h,active_share,switching_h,stuck_probability,"
    header += "start_failure_probability,maintenance_per_yr,maintenance_h\n"
    (folder / "plant_types.csv").write_text(header + "perfect,load,0,1\nswitch,ats,0,1\n" + types.replace(" ", "\n"))
    (folder / "components.csv").write_text(
        "component,type,fed_from,standby_from,transfer_s,transfer_failure_probability,battery_min,needed\n"
        + components.replace(" ", "\n")
    )
    (folder / "plant_loads.csv").write_text("load_point,devices,average_kw\nL,1,1")
    (folder / "common_causes.csv").write_text("cause,components,failure_rate_per_yr,repair_h\n" + causes)
    return plant.read_plant(folder).design()


FEEDS, Q = "a,grid b,grid", 4 * 5 / 8760
GRID = "grid,utility,4,5"
CASES = {
    "a second feed": (f"{FEEDS} t,switch,a,b,0 L,perfect,t", GRID, "", 8760 * Q**2),
    "failure to transfer": (
        f"{FEEDS} t,switch,a,b,60,0.1 L,perfect,t",
        GRID,
        "",
        2 + 0.9 * (4 * (1 - Q) / 60 + 8760 * Q**2),
    ),
    "failure to start": ("a,grid g,set t,switch,a,g,0 L,perfect,t", f"{GRID} set,generator,0,1,,,,0.05", "", 1),
    "one of two sets starts": (
        "a,grid g,set h,set u,switch,g,h,0 t,switch,a,u,0 L,perfect,t",
        f"{GRID} set,generator,0,1,,,,0.3",
        "",
        20 * 0.09,
    ),
    "a common cause": (f"{FEEDS} t,switch,a,b,0 L,perfect,t", GRID, "storm,a;b,0.2,3", 0.6 + 8760 * Q**2),
    "two of three": (f"{FEEDS} c,grid L,perfect,a;b;c,,,,,2", GRID, "", 3 * 8760 * Q**2),
    "maintenance": ("a,kept b,grid L,perfect,a;b", f"{GRID} kept,utility,0,1,,,,,2,20", "", None),
    "a battery behind a generator": (
        "a,grid g,set t,switch,a,g,20,0.02 u,ups,t,,,,60 L,perfect,u",
        f"{GRID} set,generator,0,1 ups,ups,0,1",
        "",
        4 * 0.02 * 4,
    ),
    "an open bus tie": (f"{FEEDS} x,bus,a,y,1800 y,bus,b,x,1800 L,perfect,x", f"{GRID} bus,bus,0.1,2", "", None),
    "a closed ring": (
        f"{FEEDS} x,bus,a;z y,bus,b;z z,bus,x;y L,perfect,z",
        f"{GRID} bus,bus,0.1,2",
        "",
        0.2 + 8760 * (Q + 0.2 / 8760) ** 2,
    ),
    "active failures and stuck breakers": (
        "s,sure i,cb,s j,cb,s p,tr,i q,tr,j m,cb,p n,cb,q L,perfect,m;n",
        "sure,utility,0,1 cb,breaker,0,1,,,0.1 tr,transformer,0.5,10,1,2",
        "",
        2 * 0.5 * 0.19 * 2 + 8760 * (5 / 8760) ** 2,
    ),
}


@pytest.mark.parametrize("law", ["fixed", "exponential"])
@pytest.mark.parametrize("name", CASES)
def test_each_feature_agrees_with_hand_calculation_and_simulation(tmp_path, name, law):
    design, by_hand = build(tmp_path, *CASES[name][:3]), CASES[name][3]
    result, run = plant.evaluate(design, repair_law=law), plant.simulate(design, 150_000, repair_law=law)
    if by_hand and law == "fixed":
        assert result.load_points.at["L", "outage_h_per_yr"] == pytest.approx(by_hand, rel=0.01)
    # The formulas take a component as exposed to failure even while it is out, which is 0.2 to 1 % of the time here.
    table = run.against(result).loc[["saifi", "saidi_min"]]
    assert (
        (table["simulated"] - table["analytical"]).abs() < 4 * table["standard_error"] + 0.01 * table["analytical"]
    ).all()


def test_simulation_tells_the_overlap_with_a_standby_from_the_first_order_formula(tmp_path):
    run = plant.simulate(build(tmp_path, *CASES["a second feed"][:3]), 300_000)
    simulated, error = run.system["saidi_min"] / 60, run.standard_error["saidi_min"] / 60
    assert abs(simulated - 8760 * Q**2) < 4 * error
    assert 1.5 * 8760 * Q**2 - simulated > 20 * error


def test_a_plain_mesh_has_the_cuts_and_unavailability_of_its_block_diagram(tmp_path):
    design = build(
        tmp_path,
        "s,sure A,part,s B,part,s x,perfect,A;E y,perfect,B;E E,part,x;y C,part,x D,part,y L,perfect,C;D",
        "sure,utility,0,1 part,cable,1,0.876",
    )
    result = plant.evaluate(design)
    assert set(result.cuts().index) == {"A + B", "C + D", "A + D + E", "B + C + E"}
    links = pd.DataFrame(
        {"link": list("ABCDE"), "from_node": list("ssxyx"), "to_node": list("xyLLy"), "unavailability": 1e-4}
    )
    assert 1 - result.load_points.at["L", "availability"] == pytest.approx(
        plant.unavailability(links, "s", "L"), rel=1e-6
    )


def test_single_points_and_importance(corrected):
    result = corrected["2"]
    assert "UT1" not in result.single_points.index
    assert result.single_points.at["MDB1", "load_points"] == 33
    assert "UT1" in corrected["1"].single_points.index
    assert result.importance.index[0] == "ATS1"
    assert result.importance.at["LP9", "birnbaum"] == pytest.approx(result.load_points.at["LP9", "devices"] / 2387)


def test_designs_rank_by_cost_and_not_by_ier(works, corrected):
    table = plant.compare(works, corrected, discount_rate=0, life_yr=20)
    assert table.index[0] == "1"
    assert table["total_cost_per_yr"].to_numpy() == pytest.approx(
        (table["capital_cost"] / 20 + table["ecost_per_yr"]).to_numpy()
    )
    assert table.at["2", "payback_yr"] == pytest.approx(
        (71_858_276 - 41_972_087) / (table.at["1", "ecost_per_yr"] - table.at["2", "ecost_per_yr"])
    )
    ier = {name: corrected[name].cost(works.damage_functions).system.at["SIM", "ier_per_kwh"] for name in "17"}
    assert ier["7"] > ier["1"]


@pytest.mark.parametrize(("premium", "verdict"), [(30e6, "certain"), (1_060_000, "reverses"), (1_500_000, "holds")])
def test_whether_the_ranking_survives_fuzzy_data(tmp_path, premium, verdict):
    study = copy_example("petrochemical-plant", tmp_path)
    edit(study / "designs.csv", "71858276", f"{41_972_087 + premium:.0f}")
    works = plant.read_plant(study)
    results = {name: plant.evaluate(works.design(name)) for name in "12"}
    assert plant.fuzzy_ranking(works, results, rate_spread=0.3)["dearer_than_the_one_above"].tolist() == ["", verdict]


def test_a_variant_is_a_few_rows_on_its_base(tmp_path, corrected):
    study = copy_example("petrochemical-plant", tmp_path)
    designs = pd.read_csv(study / "designs.csv").assign(based_on="")
    pd.concat([designs, pd.DataFrame([{"design": "lean", "capital_cost": 1, "based_on": "2"}])]).to_csv(
        study / "designs.csv", index=False
    )
    parts = pd.read_csv(study / "components.csv", dtype=str)
    spare = (
        plant.read_plant("petrochemical-plant").design("2").components.keys() - corrected["1"].design.components.keys()
    )
    rows = [
        *({"component": name, "remove": "yes"} for name in spare),
        {"component": "MDB1_MCB", "type": "acb_large", "fed_from": "TR1_CBL", "board": "MDB1"},
    ]
    pd.concat([parts, pd.DataFrame(rows).assign(designs="lean")]).to_csv(study / "components.csv", index=False)
    assert plant.evaluate(plant.read_plant(study).design("lean")).system.tolist() == pytest.approx(
        corrected["1"].system.tolist()
    )


def test_faults_are_listed_and_doubtful_data_are_noted(tmp_path):
    study = copy_example("food-plant", tmp_path)
    assert "repair_h is zero" in plant.read_plant(study).notes[0]
    assert "falls" in plant.read_plant(study, survey_function="PEA 34").notes[0]
    edit(study / "components.csv", "TR_CBL,G_CBL", "TR_CBL,")
    append(study / "components.csv", "x,bus,,y,,,\ny,bus,,x,,,")
    append(study / "plant_loads.csv", "x,1,1,no")
    with pytest.raises(InputError, match=r"(?s)only one input.*\"x\" has no supply"):
        plant.read_plant(study)


def test_the_survey_functions():
    functions = cost.survey_functions()
    assert len(functions) == 18
    assert [name for name, f in functions.items() if (np.diff(f.cost_per_kw) < 0).any()] == [
        "MEA 35",
        "MEA 37",
        "PEA 34",
    ]
    assert functions["PEA 35"]([0.025, 45, 720]) == pytest.approx([1.69, 51.275, 515.81])
