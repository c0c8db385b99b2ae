"""Shared by the tests: reference tables, and editable copies of the examples."""

import shutil
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parent.parent


def reference(name, **options):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv", **options)


def copy_example(name, folder):
    return Path(shutil.copytree(ROOT / "data" / name, folder / name))


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def append(path, line):
    path.write_text(path.read_text("utf-8") + line + "\n", "utf-8")
