import shutil
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from relialib import feeder, planning
from tests.planning.small_studies import cover, lines
from tests.support import ROOT, copy_example, edit
from tests.workbook.helpers import COMMAND, digests, relialib, summary_of


def test_districts_are_ranked_and_a_bad_one_fails_alone(tmp_path):
    for name, rate in (("good", "0.05"), ("poor", "0.2"), ("broken", "-1")):
        study = shutil.copytree(ROOT / "data/rbts-bus2", tmp_path / "districts" / name)
        edit(study / "component_types.csv", "0.065", rate)
    done = relialib("run", tmp_path / "districts/*", "--only", "04", "--jobs", 2, "--out", tmp_path / "out")
    assert done.returncode == 2
    page = (tmp_path / "out/index.html").read_text("utf-8")
    assert (
        page.index("broken")
        < page.index("failure_rate_per_yr")
        < page.index("poor/report.html")
        < page.index("good/report.html")
    )
    assert not (tmp_path / "out/broken").exists()


def test_one_budget_is_split_across_districts(tmp_path):
    east = copy_example("bang-pakong", tmp_path)
    west = shutil.copytree(east, tmp_path / "west")
    assert (
        relialib("run", east, west, "--jobs", 2, "--shared-budget", 2 * 3_026_343, "--out", tmp_path / "out").returncode
        == 0
    )
    totals = pd.read_csv(tmp_path / "out/fleet_budget.csv").groupby("district")["cost_per_yr"].sum()
    assert totals.tolist() == pytest.approx([22_588_905.56] * 2)


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, on loopback."""
    distributed = pytest.importorskip("distributed")
    dask, contact = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
    common = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        contact,
    ]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [psutil.Popen([*dask, "scheduler", "--port", "0", *common], **quiet)]
    processes += [psutil.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *common], **quiet) for _ in range(2)]
    try:
        with distributed.Client(scheduler_file=str(contact), timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client, processes[1:]
    finally:
        for process in processes:
            if process.poll() is None:
                process.kill()
            process.wait()


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_cluster_gives_the_serial_results_when_a_worker_is_killed_and_stops_when_all_are(tmp_path, cluster, bus2):
    client, workers = cluster
    shared = feeder.simulate(bus2, 50_000, executor=client.get_executor(pure=False))
    assert shared.yearly.equals(feeder.simulate(bus2, 50_000).yearly)
    plan = planning.plan_spending("district", executor=client.get_executor(pure=False), upgrade_budget=400_000)
    assert plan.actions.equals(planning.plan_spending("district", upgrade_budget=400_000).actions)
    studies = [shutil.copytree(ROOT / "data/rbts-bus2", tmp_path / name) for name in "ab"]
    arguments = ["run", *studies, "--only", "05", "-p", "years", "30000"]
    assert relialib(*arguments, "--out", tmp_path / "serial").returncode == 0
    with subprocess.Popen(
        [*COMMAND, *arguments, "--out", tmp_path / "shared", "--scheduler", client.scheduler.address],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        deadline = time.monotonic() + 90
        while not (busy := [worker for worker in workers if worker.children()]) and time.monotonic() < deadline:
            time.sleep(0.1)
        busy[0].kill()  # it has a kernel, so it is part-way through a study
        errors = process.communicate(timeout=300)[1]
    assert process.returncode == 0, errors
    assert digests(tmp_path / "shared", "*.csv") == digests(tmp_path / "serial", "*.csv") != {}
    assert "a: 05_monte_carlo (1 of 1)" in errors

    with subprocess.Popen(
        [
            *COMMAND,
            *arguments,
            "--out",
            tmp_path / "lost",
            "--scheduler",
            client.scheduler.address,
            "--worker-timeout",
            "2",
        ],
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert "reading the input" in process.stderr.readline()
        next(worker for worker in workers if worker is not busy[0]).kill()
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert (
        "No Dask worker is left" in errors and "b: was not run to its end: there was no Dask worker for 2 s" in errors
    )


def test_shared_capital_goes_where_it_saves_most(tmp_path):
    """Covering a km saves 2,000 a year. Split evenly, the capital would buy nothing."""
    east = lines(tmp_path / "east", {"A": 1}, [cover("A", 6000)])
    west = lines(tmp_path / "west", {"A": 3}, [cover("A", 9000)])
    done = relialib("run", east, west, "--only", 12, "--jobs", 2, "--shared-capital", 10_000, "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    saved = [summary_of(tmp_path / "out" / name)["headlines"]["plan_cost_saved_per_yr"] for name in ("east", "west")]
    assert saved == pytest.approx([0, 6000])
    assert "One capital budget for all" in (tmp_path / "out/index.html").read_text("utf-8")
