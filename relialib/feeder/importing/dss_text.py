"""The words and files of OpenDSS's script language, read without running anything."""

import codecs
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

Word = tuple[str, str]  # a property's name, blank if it is given by position, and its value
_CLOSER = {'"': '"', "'": "'", "[": "]", "(": ")", "{": "}"}
_QUOTED = "|".join(f"{re.escape(start)}[^{re.escape(end)}]*{re.escape(end)}?" for start, end in _CLOSER.items())
_TOKEN = re.compile(rf"\s*({_QUOTED}|(?:(?!//)[^\s,=!])*)\s*([,=]?)")


def words(line: str, variables: Mapping[str, str]) -> list[Word]:
    """A line up to its comment, without quotes, and with each `@variable` replaced by its value."""
    found = []
    name = ""
    position = 0
    while (match := _TOKEN.match(line, position)) and any(match.groups()):
        position = match.end()
        token, delimiter = match.groups()
        if token[:1] in _CLOSER:
            token = token[1:].removesuffix(_CLOSER[token[0]])
        if delimiter == "=" and not name:
            name = token.lower()
            continue
        head, dot, tail = token.partition(".")
        if token.strip():
            found.append((name, variables.get(head.lower(), head) + dot + tail))
        name = ""
    return found


def quoted(value: str) -> str:
    """As one word, whatever it holds, so that OpenDSS cannot read part of it as another property."""
    for start, end in _CLOSER.items():
        if end not in value:
            return start + value + end
    raise ValueError(f"{value} has unbalanced quotes.")


def lines(path: Path) -> Iterator[tuple[int, str]]:
    """The numbered lines outside block comments."""
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    in_comment = False
    for number, line in enumerate(re.split(r"\r\n?|\n", text.replace("\x1a", "")), 1):
        if in_comment or line.lstrip().startswith("/*"):
            in_comment = "*/" not in line
        else:
            yield number, line.strip()


def locate(folder: Path, name: str) -> Path | None:
    """A file or folder as Windows would find it: with either slash, and in any letter case."""
    path = folder
    for part in Path(name.strip().replace("\\", "/")).parts:
        if not (path / part).exists() and path.is_dir():
            part = next((entry.name for entry in sorted(path.iterdir()) if entry.name.lower() == part.lower()), part)
        path = path / part
    return path.resolve() if path.exists() else None


def spelt_out(word: str, names: list[str]) -> str | None:
    """OpenDSS takes any start of a name for the first name that starts so."""
    return word if word in names else next((name for name in names if name.startswith(word)), None)
