"""Split a regular CSV file by array operations, making a string only for each distinct cell of a column.

A file is regular if every line has the same number of fields, no field starts with a space, and quotation marks only
enclose whole fields. Any other file gives None, and is left to the general parser, which finds the same cells in a
regular one, more slowly.
"""

import codecs

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from relialib.tables.grid import Cells, Distinct

Ints = NDArray[np.intp]
_NEWLINE, _QUOTE, _SPACE = b'\n" '
_NEWLINE_TO_NUL = bytes.maketrans(b"\n", b"\0")
_LONGEST_BYTES = 1_000
_FIRST_BYTES = np.array([256**count - 1 for count in range(9)], dtype=np.uint64)  # masks for a word of eight
_MIXER = np.uint64(0x9E3779B97F4A7C15)


def split(data: bytes, separator: str, lines: int, width: int) -> tuple[Cells, tuple[Distinct, ...]] | None:
    """The cells of UTF-8 text that has no NUL or carriage return, and their `Grid.body`."""
    if lines < 2 or not separator.isascii() or separator in '" ' or data.startswith(codecs.BOM_UTF8):
        return None
    text = np.frombuffer(data + b"\n".ljust(_LONGEST_BYTES + 9, b"\0"), np.uint8)
    if (fields := _fields(text, ord(separator), lines, width)) is None:
        return None
    start, length = fields
    # A column's cells are padded to its longest, which must not take much more memory than the file does.
    if length.max() > min(_LONGEST_BYTES, 4 * len(text) / lines):
        return None
    cells = np.empty((lines, width), dtype=object, order="F")
    body = []
    for place in range(width):
        under = slice(width + place, None, width)
        if (column := _distinct(text, start[under], length[under].copy())) is None:
            return None
        cells[0, place] = data[start[place] : start[place] + length[place]].decode()
        cells[1:, place] = column.texts()
        body.append(column.tidied())
    return cells, tuple(body)


def _fields(text: NDArray[np.uint8], separator: int, lines: int, width: int) -> tuple[Ints, Ints] | None:
    """Where each field starts and how long it is, row by row, without its quotation marks."""
    end = np.flatnonzero((text == separator) | (text == _NEWLINE))
    quotes = np.flatnonzero(text == _QUOTE)
    if len(quotes):
        end = end[np.searchsorted(quotes, end) % 2 == 0]
    if len(end) != lines * width or (text[end[width - 1 :: width]] != _NEWLINE).any():
        return None
    start = np.zeros_like(end)
    np.add(end[:-1], 1, out=start[1:])
    opening = text[start]
    quoted = np.flatnonzero(opening == _QUOTE)
    start[quoted] += 1
    end[quoted] -= 1
    if len(quotes) != 2 * len(quoted) or (text[end[quoted]] != _QUOTE).any() or (opening == _SPACE).any():
        return None
    return start, np.subtract(end, start, out=end)


def _distinct(text: NDArray[np.uint8], start: Ints, length: Ints) -> Distinct | None:
    """Some fields as a column that is not yet tidied, or None if two that differ share a hash."""
    size = 8 * (int(length.max()) // 8 + 1)
    words = sliding_window_view(text, size).view(f"V{size}")[:, 0][start].view("<u8").reshape(len(start), -1)
    hashes = np.zeros(len(start), dtype=np.uint64)
    for index, word in enumerate(words.T):
        word &= _FIRST_BYTES.take(length - 8 * index, mode="clip")
        hashes ^= word
        hashes *= _MIXER
        hashes ^= hashes >> np.uint64(32)
    codes, distinct = pd.factorize(hashes)
    kept = words
    if len(distinct) < len(codes):
        example = np.empty(len(distinct), dtype=np.intp)
        example[codes] = np.arange(len(codes))
        kept = words.take(example, axis=0)
        if not np.array_equal(kept.take(codes, axis=0), words):
            return None
    padded = kept.view(np.uint8)
    padded[:, -1] = _NEWLINE
    joined = "\0" + padded.tobytes().translate(_NEWLINE_TO_NUL, delete=b"\0").decode()
    values = joined.split("\0")
    del values[0], values[-1]
    return Distinct(codes, values, joined)
