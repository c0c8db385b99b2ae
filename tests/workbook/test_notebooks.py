import ast
import json
import re
import statistics
import subprocess
import sys

import nbformat
import pytest

from relialib.settings import Settings
from relialib.workbook import catalog
from tests.support import ROOT, copy_example, edit
from tests.workbook.helpers import code_cells, run_inline, run_once

NAMES = [notebook.name for notebook in catalog.NOTEBOOKS]
STORED = ROOT / "tests/reference/format-1"
RELEASED = json.loads((STORED / "names.json").read_text("utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pandapower", "ignore::ResourceWarning")

# For each notebook: the settings that keep the trial quick, and another value for every parameter.
TRIALS = {
    "01": (
        {},
        {
            "study": str(ROOT / "tests/reference/field-logs/brazil-aneel.csv"),
            "customers": 30_000,
            "columns": {"cause": None},
            "period_start": "2020-01-01",
            "period_end": "2023-12-31",
            "momentary_min": 30,
            "year_start_month": 4,
            "include_planned": True,
            "include_major_events": False,
            "include_loss_of_supply": False,
            "exclude_causes": ["Vehicle"],
        },
    ),
    "02": (
        {"bootstrap_samples": 49},
        {
            "study": "district",
            "section": "A02F09",
            "significance": 0.2,
            "bootstrap_samples": 99,
            "resolution_min": 5,
            "seed": 2,
        },
    ),
    "03": (
        {},
        {
            "study": "district",
            "convention": "published",
            "customers": 4000,
            "confidence": 0.8,
            "duration_interval": "cox",
            "pooling": True,
            "saifi_target": 9,
            "saidi_target_min": 400,
        },
    ),
    "04": (
        {},
        {
            "study": "district",
            "calibrate": ("district", False),
            "restoration": "repair",
            "capacity_load": "peak",
            "convention": "published",
            "rate_spread": 0.1,
            "time_spread": 0.1,
            "dependence": "independent",
            "varied_load_point": "LP1",
            "load_spread": 0.1,
        },
    ),
    "05": (
        {"years": 12_000, "repair_law": "gamma"},
        {
            "study": "district",
            "years": 900,
            "precision": 0.1,
            "seed": 2,
            "repair_law": "fixed",
            "repair_cv": 2,
            "switching_law": "fixed",
            "saifi_target": 1,
            "saidi_target_min": 60,
        },
    ),
    "06": (
        {"years": 500},
        {
            "study": "district",
            "interpolation": "linear",
            "composite_weights": "peak",
            "convention": "published",
            "seed": 2,
        },
    ),
    "07": (
        {},
        {
            "study": "district",
            "budget": 2e6,
            "objective": {"cost": 1, "saidi": 1},
            "method": "pso",
            "min_share": 0.5,
            "max_share": 2,
            "saturation": 0.9,
            "curve_spread": 0.1,
            "seed": 2,
        },
    ),
    "08": (
        {"upgrade_budget": 400_000, "calibrate": False},
        {
            "study": None,
            "upgrade_budget": 200_000,
            "upgrade_objective": "saidi",
            "all_positions": False,
            "discount_rate": 0.03,
            "life_yr": 10,
        },
    ),
    "09": (
        {"years": 200, "max_order": 2, "rate_spread": 0, "time_spread": 0},
        {
            "study": "food-plant",
            "design": "2",
            "convention": "published",
            "max_order": 1,
            "plant_repair_law": "exponential",
            "priced_load": "plant",
            "tolerance": 0.01,
            "discount_rate": 0.03,
            "life_yr": 10,
            "years": 300,
            "seed": 2,
        },
    ),
    "10": (
        {"years": 100},
        {
            "study": "five-bus",
            "convention": ("five-bus", "published"),
            "peak_mw": 2700,
            "lole_limit_d": 0.1,
            "growth": 0.05,
            "horizon_yr": 3,
            "forecast_sigma": 0.03,
            "uncertainty_steps": 9,
            "reserve_share": 0.15,
            "years": 200,
            "seed": 2,
        },
    ),
    "11": (
        {"study": "five-bus", "sampling_precision": 0.2},
        {
            "study": "fourteen-bus",
            "network_model": "dc",
            "convention": "published",
            "max_units_out": 1,
            "max_branches_out": 1,
            "probability_cutoff": 1e-6,
            "sampling_precision": 0.05,
            "max_samples": 500,
            "growth": 0.05,
            "horizon_yr": 2,
            "loading_limit": 0.5,
            "seed": 2,
        },
    ),
    "12": (
        {"study": str(ROOT / "tests/reference/two-lines")},
        {
            "study": "district",
            "plan_budget": [5000, 8000],
            "budget": 300,
            "force": ["cover A"],
            "forbid": ["less *"],
            "saidi_target_min": 400,
            "target_chance": 0.99,
            "price_per_customer_h": 20,
            "discount_rate": 0.05,
        },
    ),
}


def assigned(source):
    return [
        node.id
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_keeps_the_rules(name):
    first, *rest = code_cells(name)
    assert "parameters" in first.metadata["tags"]
    assert assigned(first.source)[0] == "study"
    assert set(assigned(first.source)[1:]) <= set(Settings.model_fields)
    # A variable with a setting's name would be taken as that setting when the notebook is run again.
    assert not {variable for cell in rest for variable in assigned(cell.source)} & {"study", *Settings.model_fields}
    assert (ROOT / "notebooks" / f"{name}.ipynb").stat().st_size < 500_000
    outputs = [output for cell in rest for output in cell.outputs]
    assert {output.output_type for output in outputs} == {"display_data"}
    ignored = [cell.source for cell in rest if any("nbval" in tag for tag in cell.metadata.get("tags", ()))]
    assert all(re.search(r"book\.upload|progress=", source) for source in ignored)


@pytest.mark.parametrize("name", NAMES)
def test_cells_are_short_steps_and_the_last_has_things_to_try(name):
    sources = [cell.source for cell in code_cells(name)[1:]]
    lengths = [len(source.splitlines()) for source in sources]
    assert statistics.median(lengths) <= 5 and max(lengths) <= 9
    assert not re.search(r"book\.(finding|card|action|say)\(|^def ", "\n".join(sources), re.MULTILINE)
    last = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells[-1].source
    assert last.startswith("## Things to try") and last.count("\n- ") in (2, 3)


@pytest.mark.parametrize("name", NAMES)
def test_every_parameter_changes_something(name, tmp_path):
    quick, changes = TRIALS[name[:2]]
    assert list(changes) == assigned(code_cells(name)[0].source)

    def before(study):
        return run_once(name, **quick | ({"study": study} if study else {}))[1]

    for parameter, value in changes.items():
        study, value = value if isinstance(value, tuple) else (None, value)
        if value is None:
            value = copy_example("district", tmp_path)
            edit(value / "upgrade_prices.csv", "60000", "70000")
        given = (
            quick
            | ({"study": study} if study else {})
            | {parameter: value}
            | ({"customers": 33_000} if "brazil" in str(value) else {})
        )
        shown = run_inline(name, until=before(study), **given)[1]
        assert shown != before(study)[: len(shown)], parameter


@pytest.mark.parametrize("name", NAMES)
def test_each_control_of_the_explorer_redraws_its_figure(name):
    (explorer,) = run_once(name, **TRIALS[name[:2]][0])[2]
    *controls, answer = explorer.widget("").children
    for control in controls:
        first, answers = control.value, set()
        for value in (
            (not first, first)
            if isinstance(first, bool)
            else (
                (*control.options[:3], control.options[-1], first)
                if hasattr(control, "options")
                else (control.min, control.max, first)
            )
        ):
            control.value = value
            answers.add(answer.value)
        assert len({html for html in answers if "<img" in html}) > 1, control.description


def test_the_bases_side_by_side_are_those_of_their_years():
    tables = run_once("01_outage_records")[0]["book"].record.tables
    wide, storms = (tables[name][1].set_index("year") for name in ("recorded_side_by_side", "major_events_by_year"))
    assert wide["All events"].to_dict() == pytest.approx(storms["saidi_min"].to_dict())
    assert wide["Without major event days"].to_dict() == pytest.approx(storms["normal_saidi_min"].to_dict())


@pytest.mark.parametrize("copied", [True, False], ids=["as users copied them", "bundled"])
@pytest.mark.parametrize("name", RELEASED)
def test_the_released_headlines_tables_and_columns_are_still_written(name, copied):
    for run in RELEASED[name]:
        given = run["parameters"] | ({"folder": STORED / "notebooks"} if copied else {})
        record = run_once(name, **given)[0]["book"].record
        assert set(run["headlines"]) <= set(record.headlines)
        missing = {table: set(columns) - set(record.tables[table][1]) for table, columns in run["tables"].items()}
        assert {table: columns for table, columns in missing.items() if columns} == {}


def test_nbval_fails_when_a_failure_rate_changes(tmp_path):
    study = copy_example("rbts-bus2", tmp_path)
    edit(study / "component_types.csv", "0.065", "0.066")
    notebook = nbformat.read(ROOT / "notebooks/04_feeder_indices.ipynb", 4)
    nbformat.write(notebook, tmp_path / "changed.ipynb")  # beside it, the edited folder goes before the example
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "changed.ipynb", "-vv"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "caused an exception" not in done.stdout
    assert re.search(r"\+ .*Expected yearly indices.*>0\.2482<", done.stdout)


DEGENERATE = {
    "one row": ({"outages": "Start,Minutes,Customers\n2024-03-05 10:00,60,5"}, {"customers": 10}, "01 02 03 12"),
    "load lost and no customers": ({"outages": "Start,Minutes,MW lost\n2024-03-05 10:00,60,5"}, {}, "01 02"),
    "only planned work": (
        {"outages": "Start,Minutes,Customers,Type,Cause,Feeder\n2024-03-05 10:00,60,5,Planned,Pole,A"},
        {"customers": 10},
        "01",
    ),
    "nothing fails": (
        {
            "sources": "node\nS",
            "sections": "section,from_node,to_node,type\nA,S,N,t",
            "component_types": "type,failure_rate_per_yr,per,repair_h,switching_h\nt,0,unit,1,1",
            "load_points": "load_point,node,customers,average_kw\nL,N,1,1",
            "damage_functions": "duration_min,cost_per_kw\n60,5",
            "upgrade_prices": "kind,cost\ndisconnector,5",
        },
        {"upgrade_budget": 10, "years": 100, "rate_spread": 0.1},
        "04 05 06 08 12",
    ),
    "one feeder with no costs": (
        {
            "feeders": "feeder,a_per_yr,b_yr_per_money,nonpreventable_per_yr,customers,customers_per_event,"
            "restoration_min\nF,2,0.01,1,10,5,30"
        },
        {"budget": 0, "objective": "saifi"},
        "07",
    ),
    "a plant of two parts": (
        {
            "plant_types": "type,kind,failure_rate_per_yr,repair_h\ng,utility,0,1",
            "components": "component,type\nG,g",
            "plant_loads": "load_point,devices,average_kw\nG,1,1",
        },
        {"years": 100},
        "09",
    ),
    "a system that never fails": (
        {
            "generators": "unit,bus,capacity_mw,failure_rate_per_yr\nG,a,100,0",
            "buses": "bus,load_mw\na,0\nb,50",
            "branches": "branch,from_bus,to_bus,rating_mw,failure_rate_per_yr\nX,a,b,80,0",
            "hourly_load": "load_mw,wind_mw\n50,1\n40,3",
            "storage": "store,power_mw,energy_mwh\nS,1,1",
        },
        {"years": 10},
        "10 11",
    ),
}


@pytest.mark.parametrize("case", DEGENERATE)
def test_the_notebooks_make_sense_of_the_smallest_studies(tmp_path, case):
    tables, settings, numbers = DEGENERATE[case]
    for table, text in tables.items():
        (tmp_path / f"{table}.csv").write_text(text)
    names = catalog.check(tmp_path, settings)[1]
    assert [name[:2] for name in names] == numbers.split()
    for name in names:
        namespace, shown = run_inline(name, figures=True, study=tmp_path, **settings)
        assert not re.search(r"\bnan\b|\bNone\b", " ".join(bundle["text/plain"] for bundle in shown))
        assert namespace["book"].record.tables
