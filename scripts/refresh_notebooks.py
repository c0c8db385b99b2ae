"""Rerun the notebooks on their examples and store the outputs, which nbval then compares.

python -m scripts.refresh_notebooks [NUMBER ...]
"""

import sys

import nbformat

from relialib.examples import shipped
from relialib.workbook.catalog import select
from relialib.workbook.execution import execute


def refresh(name: str) -> None:
    run = execute(name, {})
    if run.error:
        sys.exit(f"{name}: {run.error}")
    for cell in run.notebook.cells:
        cell.metadata = {"tags": cell.metadata["tags"]} if cell.metadata.get("tags") else {}
    run.notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    nbformat.write(run.notebook, shipped("notebooks") / f"{name}.ipynb")


if __name__ == "__main__":
    for notebook in select(sys.argv[1:]):
        refresh(notebook.name)
