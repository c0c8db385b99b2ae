"""Work that several notebooks of one run need, such as reading the log, is done once and kept in the run's folder.

Nothing is kept unless a run asks for it. It asks only for notebooks that are as bundled, which alter no result before
passing it on, and it checks that the study's files have not changed by its end.
"""

import hashlib
import inspect
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any, BinaryIO, ParamSpec, TypeVar
from uuid import uuid4

from relialib.study import Study

FOLDER_VARIABLE = "RELIALIB_REUSE"
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@dataclass
class _Store:
    folder: Path | None
    held: dict[str, Any] = field(default_factory=dict)
    keys: dict[int, str] = field(default_factory=dict)  # of the results held, by their identity

    def key_of(self, value: Any) -> str | None:
        """A study is known by its path and settings, and a kept result by how it was made. Little else is known."""
        if isinstance(value, Study):
            return f"{value.path} {sorted(value.places)} {value.settings!r} {sorted(value.settings.model_fields_set)}"
        if value is None or isinstance(value, bool | int | float | str) or (isinstance(value, dict) and not value):
            return repr(value)
        return self.keys.get(id(value))

    def __contains__(self, key: str) -> bool:
        return key in self.held or bool(self.folder and (self.folder / key).exists())

    def recall(self, key: str) -> Any:
        if self.folder and key not in self.held:
            self._hold(key, pickle.loads((self.folder / key).read_bytes()))
        return self.held[key]

    def keep(self, key: str, result: Any) -> None:
        with suppress(OSError):  # then the next notebook makes its own
            if self.folder:
                with (draft := self.folder / uuid4().hex).open("wb") as file:
                    _Pickler(file, self.keys).dump(result)
                draft.replace(self.folder / key)
            self._hold(key, result)

    def _hold(self, key: str, result: Any) -> None:
        self.held.setdefault(key, result)
        self.keys.setdefault(id(self.held[key]), key)


class _Pickler(pickle.Pickler):
    """A result that holds another, as a calibration holds the log, only refers to it."""

    def __init__(self, file: BinaryIO, keys: dict[int, str]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._keys = keys

    def reducer_override(self, value: Any) -> Any:
        return (_recall, (self._keys[id(value)],)) if id(value) in self._keys else NotImplemented


def _recall(key: str) -> Any:
    store = _store()
    assert store
    return store.recall(key)


_here: ContextVar[_Store | None] = ContextVar("store", default=None)
_of_kernel: dict[str, _Store] = {}


@contextmanager
def reusing(folder: Path | None = None) -> Iterator[None]:
    """In this thread. With no folder, it is that of any enclosing block, or else results are held in memory only."""
    token = _here.set((None if folder else _here.get()) or _Store(folder))
    try:
        yield
    finally:
        _here.reset(token)


def _store() -> _Store | None:
    folder = os.environ.get(FOLDER_VARIABLE)
    return _here.get() or (_of_kernel.setdefault(folder, _Store(Path(folder))) if folder else None)


def reused(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a function whose result depends on its arguments alone."""
    signature = inspect.signature(function)

    @wraps(function)
    def once(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        if (store := _store()) is not None:
            bound = signature.bind(*arguments, **options)
            bound.apply_defaults()
            keys = [store.key_of(value) for value in bound.arguments.values()]
            if None not in keys:
                key = hashlib.sha256(repr([function.__module__, function.__name__, keys]).encode()).hexdigest()
                if key in store:
                    return store.recall(key)
                store.keep(key, result := function(*arguments, **options))
                return result
        return function(*arguments, **options)

    return once
