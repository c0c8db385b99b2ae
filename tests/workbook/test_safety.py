"""A run appears whole or not at all."""

import errno
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
import psutil
import pytest

from relialib import InputError
from relialib.workbook import building, runner
from relialib.workbook.names import safe_name
from tests.support import ROOT
from tests.workbook.helpers import COMMAND, digests, summary_of


def run(out, *studies, **options):
    told = []
    status, _ = runner.run(runner.Request(studies or ["rbts-bus2"], out, **{"only": ["04"], **options}), told.append)
    return status, "\n".join(told)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return runner.build(runner.Job("rbts-bus2", "rbts-bus2", {}, ["04"]))


@pytest.fixture
def earlier(tmp_path, built, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(runner, "build", lambda job: built)
        assert run(tmp_path)[0] == 0
    return digests(tmp_path)


def test_a_failed_notebook_is_kept_and_named_and_the_report_stays(tmp_path, tmp_path_factory, earlier, monkeypatch):
    broken = tmp_path_factory.mktemp("notebooks")
    notebook = nbformat.read(ROOT / "notebooks/04_feeder_indices.ipynb", 4)
    notebook.cells.insert(3, nbformat.v4.new_code_cell("1 / 0"))
    nbformat.write(notebook, broken / "04_feeder_indices.ipynb")
    monkeypatch.setattr(building, "shipped", lambda _: broken)
    status, told = run(tmp_path)
    kept = tmp_path / "rbts-bus2.failed" / "04_feeder_indices.ipynb"
    assert (status, "04_feeder_indices failed: ZeroDivisionError" in told, str(kept) in told) == (1, True, True)
    assert "ZeroDivisionError" in kept.read_text("utf-8")
    assert digests(tmp_path).items() > earlier.items()


def test_a_full_disk_leaves_the_report(tmp_path, earlier, built, monkeypatch):
    write = Path.write_bytes

    def fills_up(path, content):
        if path.name == "report.html":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content + b"changed")

    monkeypatch.setattr(runner, "build", lambda job: built)
    monkeypatch.setattr(Path, "write_bytes", fills_up)
    with pytest.raises(OSError, match="No space"):
        run(tmp_path)
    assert digests(tmp_path) == earlier
    assert not (tmp_path / ".relialib/new").exists()


@pytest.fixture
def held(monkeypatch):
    """As on Windows, where nothing that is or holds an open file can be renamed or replaced."""
    paths = set()
    for name in ("rename", "replace"):

        def refusing(path, target, move=getattr(Path, name)):  # noqa: B008
            if any(each.is_relative_to(path) or each == target for each in paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return move(path, target)

        monkeypatch.setattr(Path, name, refusing)
    return paths


def test_a_study_whose_folder_is_held_fails_alone_and_its_limits_are_checked(
    tmp_path, earlier, built, held, monkeypatch
):
    newer = {"report.html": b"new"}
    monkeypatch.setattr(runner, "build", lambda job: runner.Built(job.name, built.files | newer, built.summary))
    held.add(tmp_path / "rbts-bus2/results.xlsx")
    for _ in range(2):
        status, told = run(tmp_path, "rbts-bus2", "district", fail_if=["saidi_min > 1"])
    assert status == 1
    assert "The new one is rbts-bus2.unpublished." in told and "rbts-bus2: limit crossed" in told
    now = digests(tmp_path)
    assert all(now[name] == digest for name, digest in earlier.items() if name != "index.html")
    assert [path.parent.name for path in sorted(tmp_path.glob("*/report.html")) if path.read_bytes() == b"new"] == [
        "district",
        "rbts-bus2.unpublished",
    ]
    assert "rbts-bus2.unpublished" in (tmp_path / "index.html").read_text("utf-8")

    held.clear()
    (tmp_path / "rbts-bus2.unpublished/notes.txt").write_text("mine")
    assert run(tmp_path)[0] == 0
    assert not (tmp_path / "rbts-bus2.unpublished").exists()
    assert (tmp_path / "rbts-bus2/notes.txt").read_text() == "mine"


def test_a_held_index_is_kept_beside_it(tmp_path, earlier, built, held, monkeypatch):
    monkeypatch.setattr(runner, "build", lambda job: built)
    held.add(tmp_path / "index.html")
    status, told = run(tmp_path)
    assert (status, "index.unpublished.html" in told, (tmp_path / "index.unpublished.html").exists()) == (1, True, True)


def test_a_kill_between_the_two_renames_is_undone_by_the_next_run(tmp_path, earlier, built, monkeypatch):
    (tmp_path / "rbts-bus2/notes.txt").write_text("mine")
    (tmp_path / "rbts-bus2").rename(tmp_path / ".relialib/old/rbts-bus2")
    monkeypatch.setattr(runner, "build", lambda job: built)
    run(tmp_path)
    assert digests(tmp_path).keys() - earlier.keys() == {"rbts-bus2/notes.txt"}


def test_a_kill_leaves_the_report_and_no_kernel(tmp_path, earlier):
    arguments = [
        "run",
        "rbts-bus2",
        "--only",
        "05",
        "-p",
        "years",
        "20000000",
        "-p",
        "precision",
        "0.00001",
        "--out",
        tmp_path,
    ]
    with psutil.Popen([*COMMAND, *arguments], stderr=subprocess.DEVNULL) as process:
        deadline = time.monotonic() + 90
        while (
            not any(sum(child.cpu_times()[:2]) > 3 for child in process.children(recursive=True))
            and time.monotonic() < deadline
        ):
            time.sleep(0.2)
        kernels = process.children(recursive=True)
        process.kill()
    assert kernels
    _, alive = psutil.wait_procs(kernels, 15)
    assert [kernel for kernel in alive if kernel.status() != psutil.STATUS_ZOMBIE] == []
    assert digests(tmp_path) == earlier


def test_two_runs_into_one_folder_do_not_mix(tmp_path, built, monkeypatch):
    def marked(job):
        mark = str(job.overrides["seed"]).encode()
        return runner.Built(
            built.name,
            {name: content if name == "summary.json" else mark for name, content in built.files.items()},
            built.summary,
        )

    monkeypatch.setattr(runner, "build", marked)
    with ThreadPoolExecutor(6) as pool:
        assert {status for status, _ in pool.map(lambda seed: run(tmp_path, overrides={"seed": seed}), range(12))} == {
            0
        }
    files = digests(tmp_path / "rbts-bus2")
    assert set(files) == set(summary_of(tmp_path / "rbts-bus2")["files"])
    assert len(set(files.values())) == 2


@pytest.mark.parametrize("theirs", ["index.html", "rbts-bus2/sections.csv"])
def test_what_relialib_did_not_write_is_not_overwritten(tmp_path, theirs):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).write_text("mine")
    with pytest.raises(InputError, match="not written by relialib"):
        run(tmp_path)
    assert (tmp_path / theirs).read_text() == "mine"


@pytest.mark.parametrize("name", ["..", "../x", "a/b", "a\\b", "CON", ".relialib", "index.html", ""])
def test_a_name_cannot_leave_the_output_folder(tmp_path, name):
    assert (tmp_path / safe_name(name)).resolve().parent == tmp_path.resolve()
    assert safe_name(name) != name
