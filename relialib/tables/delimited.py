"""CSV and its relatives, with any usual separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np
import pandas as pd

from relialib.errors import Fault, InputError
from relialib.tables import limits, regular
from relialib.tables.grid import Cells, Grid

_SEPARATORS = ("\t", ";", "|", ",")


def read_delimited(text: str, source: str, name: str) -> Grid:
    if "\r" in text:
        text = re.sub(r"\r\r?\n?", "\n", text) if "\r\r\n" in text else text
        text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # Excel obeys this line and does not show it
    if declared:
        text = text[declared.end() :]
    text = text.rstrip("\n\x00\x1a")
    if not text.strip():
        return Grid(source, name, np.empty((0, 0), dtype=object))
    if "\x00" in text:
        raise InputError(Fault(source, "is not a table that can be read. Save it as CSV or as an Excel workbook."))
    head = text[:100_000]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda mark: _regularity(_fields(head, mark)))
    fields = _fields(head, separator)
    lines = text.count("\n") + 1
    data = text.encode()
    limits.check_shape(source, lines, max(fields))
    if found := regular.split(data, separator, lines, max(fields)):
        return Grid(source, name, found[0], separator, fields, body=found[1])
    cells = _parse(data, source, separator, lines, max(fields))
    if len(cells) < lines:
        _check_quotes(cells, source, separator, Counter(fields).most_common(1)[0][0])
    return Grid(source, name, cells, separator, fields)


def _fields(head: str, separator: str) -> tuple[int, ...]:
    rows = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    return tuple(map(len, islice(rows, 200)))


def _regularity(fields: tuple[int, ...]) -> tuple[int, int]:
    """The right separator splits most lines, the header included, into the same number of fields."""
    counts = Counter(count for count in fields if count > 1)
    return max(((lines, width) for width, lines in counts.items()), default=(0, 0))


def _parse(data: bytes, source: str, separator: str, lines: int, width: int) -> Cells:
    while True:
        try:
            return pd.read_csv(
                io.BytesIO(data),
                sep=separator,
                header=None,
                names=range(width),
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                # In chunks, pandas cuts off the extra fields of a row that starts a chunk instead of reporting them.
                low_memory=False,
            ).to_numpy()
        except pd.errors.ParserError as error:
            wider = re.search(r"saw (\d+)", str(error))
            if not wider:
                row = re.search(r"row (\d+)", str(error))
                message = 'a quotation mark (") is never closed. Close it or remove it.'
                raise InputError(Fault(source, message, int(row[1]) + 1 if row else None)) from None
            width = max(int(wider[1]), width + 1)
            limits.check_shape(source, lines, width)


def _check_quotes(cells: Cells, source: str, separator: str, width: int) -> None:
    """Two stray quotation marks make one cell of all the rows between them, which would lose those rows.

    Such a cell holds the rest of its own row and then the start of another, with numbers where other rows have them.
    """

    def numbered(texts: Iterable[str]) -> list[bool]:
        return [any(map(str.isdigit, text)) for text in texts]

    usual = (np.mean([numbered(row[:width]) for row in cells[1:200]] or [[False] * width], axis=0) >= 0.5).tolist()
    for place, column in enumerate(cells.T[:width]):
        for value in (value for value in pd.unique(column) if "\n" in value and separator in value):
            rest, *later = (line.split(separator) for line in value.split("\n"))
            whole_rows = len(later) > 1 and all(len(line) == width for line in later[:-1])
            begins_a_row = numbered(later[0][:-1]) == usual[: len(later[0]) - 1]
            alike = numbered(rest) == usual[place:] and begins_a_row and len(rest) + len(later[0]) > 3
            if len(rest) == width - place and (whole_rows or alike):
                message = 'a stray quotation mark (") joins this row to those below it. Close it or remove it.'
                raise InputError(Fault(source, message, int(np.argmax(column == value)) + 1))
