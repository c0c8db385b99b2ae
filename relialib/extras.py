"""Optional dependencies."""

from importlib import import_module
from types import ModuleType


class MissingExtra(ImportError):
    """A package of an optional extra is not installed. The message says how to get it."""


def need(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        advice = f'In the relialib folder, run: python -m pip install ".[{extra}]"'
        raise MissingExtra(f"This needs {module.partition('.')[0]}, which is not installed. {advice}") from error
