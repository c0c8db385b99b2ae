"""Bytes to text, for files that seldom say how they are encoded."""

import codecs
import re

from relialib.errors import Fault, InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = ["cp874", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
# Thai spelling forbids a vowel mark or tone with no consonant under it, and a leading vowel with none after it.
_NOT_THAI = re.compile("(?<![ก-ฮัิ-ฺ็-ํ])[ัิ-ฺ็-ํ]|[เ-ไ](?![ก-ฮเ])|[ฃฅฦ๏๚๛]|[ก-ฮ][๐-๙]+[ก-ฮ]")
# Bytes that are letters in Central Europe or under DOS, and that are symbols inside a word in Western Europe.
_CENTRAL = re.compile(rb"[A-Za-z][\xb3\xb9\xbf\x9c\x9f\xa3\xa5][a-z]")
_DOS = re.compile(rb"[A-Za-z][\x81\x82\x84\x87\x88\xa0-\xa4\xc6][a-z]{2}")


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if one had to be inferred. `encoding` is for files that are not Unicode."""
    chosen = _unicode_form(data)
    inferred = None
    if chosen is None:
        try:
            return data.decode("utf-8"), None
        except UnicodeDecodeError:
            inferred = None if encoding else _code_page(data)
            chosen = encoding or inferred or "utf-8"
    try:
        return data.decode(chosen), inferred
    except UnicodeDecodeError as error:
        message = f"holds bytes that are not {chosen} text. Save it as CSV UTF-8, or set encoding to its code page."
        raise InputError(Fault(source, message, data.count(b"\n", 0, error.start) + 1)) from None
    except LookupError:
        raise InputError(Fault(source, f"{chosen} is not a known text encoding.")) from None


def _unicode_form(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 20 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str | None:
    first = re.search(rb"[\x80-\xff]", data)
    sample = data[max(first.start() - 40, 0) if first else 0 :][:200_000]
    if len(re.findall("[ก-๛À-ÿ]", sample.decode("utf-8", "ignore"))) > sum(byte > 127 for byte in sample) / 4:
        return None  # mostly UTF-8 with some damage: a code page would garble all of it
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if re.search(rb"[\xa1-\xce]\.[\xa1-\xce]\.", sample):  # an abbreviated Thai month
        return "cp874"
    # Accented Latin letters come one or two at a time; other scripts fill whole words.
    if sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs)) / 2:
        if _CENTRAL.search(sample):
            return "cp1250"
        return "cp850" if len(_DOS.findall(sample)) > len(runs) / 4 else "cp1252"
    words = b" ".join(runs)
    thai = words.decode("cp874", "replace")
    if len(_NOT_THAI.findall(thai)) + thai.count("\ufffd") <= len(thai) / 200:
        return "cp874"
    from charset_normalizer import from_bytes

    best = from_bytes(sample[: sample.rfind(b"\n") + 1] or sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else None
