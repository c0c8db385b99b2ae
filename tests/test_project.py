import ast
import doctest
import json
import re
import shlex
import shutil
import tomllib

import pytest
import typer
import yaml

from relialib import feeder, planning
from relialib.examples import example_names
from relialib.workbook import catalog, cli
from relialib.workbook.changes import changes_since
from relialib.workbook.output import read_summary
from scripts import make_district, plant_faults, write_reference
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
LAYERS = [
    "display errors extras examples labels settings study reuse tables batches progress",
    "fitting fuzzy cost indices",
    "records feeder plant adequacy maintenance",
    "planning",
    "plots",
    "findings",
    "workbook __main__",
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def test_the_conda_environment_keeps_step_with_pyproject():
    python, _, by_pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    assert python == "python" + PROJECT["requires-python"]
    assert by_pip["pip"] == [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["grid"], "-e ."]


def test_every_dependency_has_a_tested_version():
    def names(requirements):
        return {re.sub(r"[-_.]", "", re.split("[>=]", line)[0].lower()) for line in requirements}

    wanted = names(
        name for group in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()) for name in group
    )
    assert wanted <= names((ROOT / "constraints.txt").read_text("utf-8").splitlines())


def test_the_reference_pages_are_those_that_the_code_writes():
    for path, text in write_reference.pages().items():
        assert path.read_text("utf-8") == text, "run make docs"


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_the_python_examples_of_the_manual_give_what_they_show(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(examples)
    assert tried and not failed


def test_the_commands_of_the_manual_are_understood():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("relialib ")]
    assert len(commands) > 10
    for name, *arguments in commands:
        typer.main.get_command(cli.app).commands[name].make_context(name, cli._paired(arguments))


def test_the_study_that_the_manual_types_out_runs(tmp_path):
    text = (ROOT / "docs/your-data.md").read_text("utf-8")
    for name, table in re.findall(r"^`(\w+\.csv)`\n\n```csv\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        (tmp_path / name).write_text(table)
    assert catalog.check(tmp_path, {})[1] == ["04_feeder_indices", "05_monte_carlo"]
    assert feeder.evaluate(feeder.read_network(tmp_path)).system["saifi"] == pytest.approx(0.2 + 0.1 * 50 / 250)


def test_the_log_and_measures_of_the_readme_give_the_plan_that_it_shows(tmp_path):
    readme = ROOT / "README.md"
    shutil.copy(ROOT / "data/district/outages.csv", tmp_path)
    (tmp_path / "measures.csv").write_text(blocks(readme, "csv")[0])
    settings = dict(re.findall(r"-p (\w+) (\w+)", "".join(blocks(readme, "sh"))))
    plan = planning.plan_spending(tmp_path, **settings)
    saved = plan.benefit["expected"]
    told = f"{saved['cost_saved_per_yr'] / 1e6:.2f} million baht and {saved['saidi_saved_min']:.1f} min"
    assert len(plan.actions) == 10 and f"ten actions that save {told}" in readme.read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", example_names())
def test_an_example_says_where_it_comes_from(name):
    assert re.search("Source|Synthetic", (ROOT / "data" / name / "README.md").read_text("utf-8"))


def test_the_district_is_what_its_script_makes(tmp_path):
    make_district.write(tmp_path)
    made = {path.relative_to(tmp_path): path.read_text("utf-8") for path in tmp_path.rglob("*.csv")}
    assert len(made) > 10
    assert [name for name, text in made.items() if (ROOT / "data/district" / name).read_text("utf-8") != text] == []


def test_each_planted_fault_still_finds_the_code_that_it_changes():
    for file, faults in plant_faults.FAULTS.items():
        for _, text, replacement in faults:
            assert plant_faults.planted(file, text, replacement) != (ROOT / "relialib" / file).read_text("utf-8")


def test_imports_run_one_way():
    level = {name: index for index, names in enumerate(LAYERS) for name in names.split()}
    for path in (ROOT / "relialib").rglob("*.py"):
        own = path.relative_to(ROOT / "relialib").parts[0].removesuffix(".py")
        found = re.findall(r"from relialib(?:\.(\w+)| import ([\w, ]+))", path.read_text("utf-8"))
        for other in {name for pair in found for name in "".join(pair).split(", ")} & set(level) - {own}:
            assert level[other] <= level.get(own, 0) and not level[other] == level.get(own) == 2, (path, other)


@pytest.mark.parametrize("package", ["planning", "plots", "findings", "workbook"])
def test_the_upper_layers_read_no_private_name_of_another_object(package):
    of_named_tuples = {"_asdict", "_fields", "_make", "_replace"}
    reads = [
        f"{path.relative_to(ROOT)}:{node.lineno}: {ast.unparse(node)}"
        for path in (ROOT / "relialib" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("__")
        and node.attr not in of_named_tuples
        and ast.unparse(node.value) not in ("self", "cls")
    ]
    assert reads == []


def test_a_stored_study_and_its_results_of_format_1_still_open():
    stored = ROOT / "tests/reference/format-1"
    summary = read_summary(stored / "results")
    assert summary == json.loads((stored / "results/summary.json").read_bytes())
    study, notebooks, _ = catalog.check(stored / "study", {})
    assert notebooks == summary["notebooks"]
    system = feeder.evaluate(feeder.read_network(study)).system
    assert system["saidi_min"] == pytest.approx(summary["headlines"]["saidi_min"])
    now = summary | {"settings": study.settings.model_dump(mode="json")}
    assert changes_since(summary, now)["settings"] == {}
