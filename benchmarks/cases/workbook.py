"""A whole run, beside the least that papermill could take. The answer is the number of notebooks executed."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks.case import Answer, Case, equal

NOTEBOOKS = 8
IMPORTS = "from relialib import cost, feeder, fitting, fuzzy, maintenance, planning, plots, records, workbook"


def write(feeders: int, folder: Path) -> None:
    from scripts import make_district

    make_district.write(folder / "district", feeders)
    shutil.copy(Path(make_district.__file__).parents[1] / "data" / "district" / "study.yaml", folder / "district")


def run(_: int, folder: Path) -> Callable[[], Answer]:
    study = folder / "district"

    def work() -> Answer:
        subprocess.run([sys.executable, "-m", "relialib", "run", study, "--out", folder / "report"], check=True)
        return [len(list((folder / "report" / study.name / "notebooks").glob("*.ipynb")))]

    return work


def bare_papermill(_: int, folder: Path) -> Callable[[], Answer]:
    import nbformat

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(IMPORTS)])
    nbformat.write(notebook, folder / "bare.ipynb")

    def work() -> Answer:
        import papermill

        for number in range(NOTEBOOKS):
            papermill.execute_notebook(
                folder / "bare.ipynb", folder / f"{number}.out", kernel_name="python3", language="python"
            )
        return [len(list(folder.glob("*.out")))]

    return work


CASES = [Case("workbook", {"12 feeders": 12, "120 feeders": 120}, run, bare_papermill, equal, 1 / 3, prepare=write)]
