"""The little MATLAB that MATPOWER cases are written in: matrices, and arithmetic on their columns. Nothing is run."""

import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from relialib.errors import Fault, InputError, quote

_USED = ("mpc.baseMVA", "mpc.bus", "mpc.gen", "mpc.branch", "mpc.dcline")
# What MATPOWER's idx_ functions return, in their order: the bus types, and the numbers of the columns.
_INDICES = {
    "idx_bus": (
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
        (1, 2, 3, 4, *range(1, 18)),
    ),
    "idx_brch": (
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
        (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    ),
    "idx_gen": (
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
        (*range(1, 11), *range(22, 26), *range(11, 22)),
    ),
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "true": 1.0, "false": 0.0}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "abs", "sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
}
_LEVELS: tuple[dict[str, Callable[..., Any]], ...] = (
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, ".*": np.multiply, "/": np.divide, "./": np.divide},
)
_MOST_CELLS = 10_000_000
_TOKEN = re.compile(r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z]\w*(?:\.[A-Za-z]\w*)?|\.[*/^]|\S")
_MARK = re.compile(r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*'|"[^"\n]*"|\.\.\.[^\n]*\n|[%#][^\n]*|[\[\](){};,\n]""")
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?(?:^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE | re.DOTALL)
_OPENS_BLOCK = re.compile(r"(if|for|while|switch|try)\b")


def read_case(text: str, source: str) -> tuple[dict[str, np.ndarray], list[str]]:
    """The fields that a study uses, by name, and the statements that changed them after they were given."""
    values = {name: np.array([[value]]) for name, value in _CONSTANTS.items()}
    applied = []
    case = "mpc"
    skipping = 0
    for line, written in _statements(text):
        statement = re.sub(rf"\b{case}\.", "mpc.", written) if case != "mpc" else written
        try:
            with np.errstate(all="ignore"):
                if skipping:
                    if skipping == 1 and statement.startswith("else"):
                        raise ValueError
                    skipping += bool(_OPENS_BLOCK.match(statement)) - bool(re.fullmatch(r"end(if|for)?", statement))
                elif statement.startswith("function "):
                    case = found[1] if (found := re.match(r"function\s+\[?\s*(\w+)\s*\]?\s*=", statement)) else case
                elif re.match(r"if\b", statement):
                    skipping = int(not _Expression(statement[2:], values).whole().all())
                elif statement in ("end", "endif", "endfunction"):
                    continue
                elif statement == "return":
                    break
                elif _assign(statement, values):
                    applied.append(" ".join(written.split()))
        except (ValueError, KeyError, IndexError, OverflowError, RecursionError):
            advice = "In MATPOWER, load the case and write it out with savecase, which leaves only numbers."
            message = f"line {line}, {quote(' '.join(written.split()))}, cannot be applied. {advice}"
            raise InputError(Fault(source, message)) from None
    fields = {name: values.get(name, values.get(name[4:]) if "mpc.bus" not in values else None) for name in _USED}
    return {name[4:]: value for name, value in fields.items() if value is not None}, applied


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement without its comments, and the line on which it begins."""
    text = _BLOCK_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text) + "\n"
    parts: list[str] = []
    depth = done = 0
    line = first = 1
    for found in _MARK.finditer(text):
        mark = found[0]
        parts.append(text[done : found.start()])
        done = found.end()
        line += mark.endswith("\n")
        depth += (mark in "[({") - (mark in "])}")
        if mark in ";,\n" and depth <= 0:
            if statement := "".join(parts).strip():
                yield first, statement
            parts = []
            first = line
        else:
            parts.append(" " if mark[0] in "%#." else mark)
    if statement := "".join(parts).strip():
        yield first, statement


def _assign(statement: str, values: dict[str, np.ndarray]) -> bool:
    """Carry out an assignment, and say whether it changed a field that was already given."""
    if statement == "define_constants":
        for names, numbers in _INDICES.values():
            values |= {name: np.array([[n]], float) for name, n in zip(names.split(), numbers, strict=False)}
        return False
    target, right = (side.strip() for side in statement.split("=", 1))
    if target.startswith("["):
        pairs = zip(re.findall(r"[\w~]+", target), _INDICES[right][1], strict=False)
        values |= {name: np.array([[n]], float) for name, n in pairs}
        return False
    left = _Expression(target, values)
    name = left.take()
    if name.startswith("mpc.") and name not in _USED:
        return False
    if name == "mpc" or not name[0].isalpha():
        raise ValueError
    value = _matrix(right[1:-1], values) if re.fullmatch(r"\[[^\[\]]*\]", right) else _Expression(right, values).whole()
    changed = name in _USED and name in values
    if left.tokens:
        place = left.place(values[name])
        if left.tokens or (value.size != 1 and value.size != values[name][place].size):
            raise ValueError
        values[name] = values[name].copy()
        values[name][place] = value.reshape(values[name][place].shape) if 1 in value.shape and value.size > 1 else value
    else:
        values[name] = value
    return changed


def _matrix(text: str, values: dict[str, np.ndarray]) -> np.ndarray:
    def cell(written: str) -> float:
        try:
            return float(written)
        except ValueError:
            return float(_Expression(written, values).whole().item())

    rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", text)]
    if any(":" in row[0] for row in rows if len(row) == 1):
        return _Expression(f"[{text}]", values).whole()
    return np.array([[cell(written) for written in row] for row in rows if row], ndmin=2)


class _Expression:
    """Recursive descent, in which every value is a matrix. What it does not know raises ValueError or KeyError."""

    def __init__(self, text: str, values: dict[str, np.ndarray]) -> None:
        self.tokens = _TOKEN.findall(text)[::-1]
        self.values = values

    def take(self, expected: str = "") -> str:
        token = self.tokens.pop()
        if expected and token != expected:
            raise ValueError
        return token

    def next_is(self, *tokens: str) -> bool:
        return bool(self.tokens) and self.tokens[-1] in tokens

    def whole(self) -> np.ndarray:
        value = self.terms()
        if self.tokens:
            raise ValueError
        return value

    def terms(self, level: int = 0) -> np.ndarray:
        if level == len(_LEVELS):
            return self.signed(self.power)
        value = self.terms(level + 1)
        while self.next_is(*_LEVELS[level]):
            sign = self.take()
            other = self.terms(level + 1)
            algebra = other.size > 1 and (sign == "/" or (sign == "*" and value.size > 1))
            if algebra or (min(value.size, other.size) > 1 and value.shape != other.shape):
                raise ValueError
            value = _LEVELS[level][sign](value, other)
        return value

    def signed(self, read: Callable[[], np.ndarray]) -> np.ndarray:
        return (-1 if self.take() == "-" else 1) * self.signed(read) if self.next_is("+", "-") else read()

    def power(self) -> np.ndarray:
        value = self.atom()
        while self.next_is("^", ".^"):
            if self.take() == "^" and value.size > 1:
                raise ValueError
            value = value ** self.signed(self.atom).item()
        return value

    def atom(self) -> np.ndarray:
        token = self.take()
        if token == "(":
            value = self.terms()
            self.take(")")
            return value
        if token == "[":
            items = []
            while not self.next_is("]"):  # no arithmetic here, where spaces would decide what a sign means
                items += self.span(self.atom).ravel().tolist()
                if self.next_is(","):
                    self.take()
            self.take()
            return np.array([items])
        if token in _FUNCTIONS and self.next_is("("):
            return _FUNCTIONS[token](self.atom())
        if not token[0].isalpha():
            return np.array([[float(token)]])
        value = self.values[token]
        return value[self.place(value)] if self.next_is("(") else value

    def span(self, read: Callable[[], np.ndarray]) -> np.ndarray:
        """A value, or a range such as 3:4."""
        first = read()
        if not self.next_is(":"):
            return first
        self.take()
        last = read().item()
        if not last - first.item() < _MOST_CELLS:
            raise ValueError
        return np.arange(first.item(), last + 1)

    def place(self, matrix: np.ndarray) -> tuple[np.ndarray, ...]:
        """The cells that (rows, columns) stands for."""
        axes = []
        outer = self.values
        for opening, size in zip("(,", matrix.shape, strict=True):
            self.take(opening)
            self.values = outer | {"end": np.array([[size]], float)}
            numbers = np.arange(1, size + 1) if self.next_is(":") and self.take() else self.span(self.terms).ravel()
            if len(numbers) > size or not np.isin(numbers, np.arange(1, size + 1)).all():
                raise ValueError
            axes.append(numbers.astype(int) - 1)
        self.values = outer
        self.take(")")
        return np.ix_(*axes)
