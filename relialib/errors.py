"""Faults in a user's input, gathered so that one message lists them all."""

from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

__all__ = ["Fault", "InputError"]


@dataclass(frozen=True)
class Fault:
    """One thing wrong, and where. Rows are numbered as a spreadsheet shows them."""

    file: str
    message: str
    row: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column is not None:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.message}"


class InputError(ValueError):
    """Input that cannot be used. `faults` holds every fault found."""

    def __init__(self, faults: Fault | Iterable[Fault]) -> None:
        self.faults = (faults,) if isinstance(faults, Fault) else tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class Findings:
    """What checking has found so far: faults, which stop a run, and notes, which are shown with its results."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.notes: list[str] = []

    def fault(self, file: str, message: str, row: int | None = None, column: str | None = None) -> None:
        self.faults.append(Fault(file, message, row, column))

    def note(self, file: str, message: str, row: int | None = None, column: str | None = None) -> None:
        self.notes.append(str(Fault(file, message, row, column)))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the faults of a step that raises, and go on to the next step."""
        try:
            yield
        except InputError as error:
            self.faults.extend(error.faults)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(self.faults)


def require(condition: object, argument: str, message: str) -> None:
    """Refuse a function's argument."""
    if not condition:
        raise InputError(Fault(argument, message))


def require_choice(value: object, argument: str, choices: Iterable[str]) -> None:
    choices = list(choices)
    require(value in choices, argument, f"{quote(value)} is not one of {', '.join(choices)}.")


def quote(value: object) -> str:
    """A user's value for a message: on one line, and not too long."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(value)[:81])
    return f'"{text}"' if len(text) <= 80 else f'"{text[:77]}..."'


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` may be a misspelling of."""
    # The cap keeps a table with thousands of wrong names from taking minutes to refuse.
    folded = {other.casefold(): other for other in islice(known, 500)}
    matches = get_close_matches(name.casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    # Callers word their refusal before they know whether it is needed, and a search takes milliseconds.
    match = None if isinstance(known, Container) and name in known else nearest(name, known)
    return f" Did you mean {quote(match)}?" if match else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """`a, b and c`, cut short after `most` items."""
    names = [str(item) for item in items]
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
