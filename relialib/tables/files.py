"""Open a file by what it holds, whatever its name ends in."""

import re
from dataclasses import replace
from pathlib import Path

from relialib.errors import Fault, InputError
from relialib.tables import limits
from relialib.tables.delimited import read_delimited
from relialib.tables.encoding import decode
from relialib.tables.grid import Grid
from relialib.tables.spreadsheets import read_html, read_workbook

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".html", ".htm")


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """Every sheet of a file. A text file has one, named after the file."""
    source = path.name
    try:
        limits.check_size(source, "bytes", path.stat().st_size, limits.FILE_BYTES)
        data = path.read_bytes()
    except OSError as error:
        raise InputError(Fault(str(path), f"cannot be read: {error.strerror}.")) from None
    if data[4:19] in (b"Standard Jet DB", b"Standard ACE DB"):
        advice = "In Access, select the table, choose External Data > Export > Excel, and use that file."
        raise InputError(Fault(source, f"is a Microsoft Access database. {advice}"))
    if data.startswith(b"%PDF"):
        raise InputError(Fault(source, "is a PDF. Export the table from its source as CSV or as an Excel workbook."))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(data, source)
    markup = data[:200].lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")
    declared = re.search(rb"<meta[^>]+charset=[\"']?([\w-]+)", data[:4096], re.IGNORECASE) if markup else None
    if declared and not encoding:
        encoding = declared[1].decode().lower().replace("windows-", "cp")
    text, inferred = decode(data, source, encoding)
    del data
    text = text.lstrip("\ufeff")
    if re.match(r"\s*<(!doctype|html|table|meta|head|body|div|style|\?xml|!--)", text, re.IGNORECASE):
        grids = read_html(text, source)
    else:
        grids = [read_delimited(text, source, path.stem)]
    if inferred:
        note = f"read as code page {inferred}. If names look wrong, set encoding."
        grids = [replace(grid, notes=(note,)) for grid in grids]
    return grids
