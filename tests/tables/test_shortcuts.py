"""Each shortcut for a whole file or column gives what a look at every cell does."""

import csv
import io

import numpy as np
import pytest

from relialib.tables import regular
from relialib.tables.delimited import read_delimited
from relialib.tables.grid import Distinct, is_error, tidy
from relialib.tables.numbers import parse_numbers

PIECES = ["a", "B7", "12345678", "é", "e\u0301", "สาย", "\u0e48\u0e38", " ", "\t", "\xa0", "\u2003", "\u200b", "\x1a"]
PIECES += ["'", "=", "-", '"', ",", "#REF!", "Err:502"]


def words(rng, pieces, count):
    return ["".join(rng.choice(pieces, rng.integers(0, 4)).tolist()) for _ in range(count)]


def test_a_file_has_the_same_cells_by_either_parser(monkeypatch):
    rng = np.random.default_rng(0)
    texts = []
    for _ in range(400):
        pieces = ["x", "long name", *rng.choice([*PIECES, "\n"], 2)]
        rows = np.reshape(words(rng, pieces, 12), (-1, rng.integers(1, 5))).tolist()
        out = io.StringIO()
        csv.writer(out, quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]).item()).writerows(rows)
        texts += [out.getvalue(), "\n".join(map(",".join, rows))]

    def read(text):
        try:
            return read_delimited(text, "file", "file")
        except ValueError as error:
            return str(error)

    quick = list(map(read, texts))
    monkeypatch.setattr(regular, "split", lambda *_: None)
    assert sum(bool(getattr(grid, "body", ())) for grid in quick) > 300
    for grid, general in zip(quick, map(read, texts), strict=True):
        if isinstance(general, str):
            assert grid == general
            continue
        assert grid.cells.tolist() == general.cells.tolist()
        for column, cells in zip(grid.body, general.cells[1:].T, strict=False):
            expected = Distinct.of(cells)
            assert (column.values, column.codes.tolist()) == (expected.values, expected.codes.tolist())


def test_names_that_share_a_hash_are_not_merged(monkeypatch):
    monkeypatch.setattr(regular, "_MIXER", np.uint64(0))
    assert read_delimited("a,b\nx,1\ny,2", "file", "file").cells.tolist() == [["a", "b"], ["x", "1"], ["y", "2"]]


def test_a_column_is_tidied_and_searched_as_its_cells_are():
    rng = np.random.default_rng(0)
    for _ in range(2_000):
        cells = words(rng, ["x", *rng.choice(PIECES, 2)], 3)
        column = Distinct.of(np.array(cells, dtype=object))
        tidied = list(map(tidy, cells))
        assert column.texts().tolist() == tidied
        assert column.errors().tolist() == list(map(is_error, tidied))
        assert column.blank.tolist() == [text == "" for text in tidied]


@pytest.mark.parametrize("decimal", ".,")
def test_plain_numbers_are_read_as_any_others(decimal):
    rng = np.random.default_rng(0)
    for _ in range(2_000):
        column = Distinct.of(np.array(words(rng, ["1", "250", "0", decimal, rng.choice(list(".,eE+-_"))], 2), object))
        quick, slow = (parse_numbers(each, decimal=decimal) for each in (column, Distinct(column.codes, column.values)))
        assert np.array_equal(quick.values, slow.values, equal_nan=True)
        assert (quick.unreadable.tolist(), quick.ambiguous) == (slow.unreadable.tolist(), slow.ambiguous)
