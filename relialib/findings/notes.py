"""The readers' notes on the data as doubts: how much each matters, and how to put it to a manager."""

import re
from collections.abc import Iterable

from relialib.findings.parts import Doubt, Parts
from relialib.indices import FAR
from relialib.settings import Settings
from relialib.tables.catalog import SCHEMAS
from relialib.tables.catalog.imports import IMPORT_NOTES

_PLACE = re.compile(r"[^:]{1,120}?\.\w{2,4}\b[^:]{0,80}: |[a-z_]+(, [^:]*)?: ")
_OUR_NAMES = {
    *Settings.model_fields,
    *SCHEMAS,
    *(each.name for table in SCHEMAS.values() for each in table.all_columns),
}
_STAND_IN = r"\b(generic|defaults?)\b"
_DATA = r"\b(rates?|(failure|outage|reliability) data)\b"
_OWN_SHARE = -1.0  # the note gives the share that is at stake
_USUAL_WEIGHT = 0.03
_IMPORT_WEIGHT = 0.1  # the least, since an import notes only what changes the model
GRAVE = 2.0  # the answers may be off several times over
# A note's telling words, its weight, and its plain wording. With None, that is its own first sentence; with "", the
# note is bookkeeping, for the analyst alone.
_KINDS: tuple[tuple[str, float, str | None], ...] = (
    (re.escape(FAR), GRAVE, None),
    (
        r"([\d.]+ %) of its outages could not",
        _OWN_SHARE,
        r"\1 of the logged outages could not be used, so the figures are too low.",
    ),
    (
        r"over four weeks.* make ([\d.]+ %)",
        _OWN_SHARE,
        r"Outages logged as lasting over four weeks make \1 of the outage time. They may be typing errors.",
    ),
    (
        r"more customers are interrupted than",
        0.3,
        "Some outages are logged with more customers than the system serves.",
    ),
    (
        r"(.+) has (.+) against a median",
        0.2,
        r"\1 has far fewer records in some years than in others. If some were never filed, the figures are too low.",
    ),
    (r"(Records are missing .+?)\. Th(at|eir) time", 0.15, r"\1. That time is left out of the figures."),
    (
        r"no column holds the customers",
        0.3,
        "The log does not count customers, so it cannot show how long the average customer is without supply.",
    ),
    (
        r"no column marks planned work",
        0.1,
        "The log does not mark planned work, so any that it holds counts as faults.",
    ),
    (r"the ends are estimates", 0.2, "The log has estimated times of restoration, not actual ones."),
    (r"has no devices table", 0.5, "No breakers or fuses are given, so every fault is taken to interrupt everyone."),
    (r"overloaded at \w+ load before any fault: (.+?)\. This", 0.1, r"Some lines are overloaded before any fault: \1."),
    (
        r"has no row for (.+), so (\S+) events are left out",
        0.15,
        r"\2 faults on \1 are left out of the maintenance plan, because no budget is given for them.",
    ),
    (
        r"does not list (.+), which count as not",
        0.08,
        r"Maintenance is taken to do nothing about \1, because nobody has classed them.",
    ),
    (
        r"repair_h is zero for (.+), which",
        0.2,
        r"No repair time is given for \1, so their failures add no outage time.",
    ),
    (
        r"The model does not agree with the log on (.+?): on ",
        0.9,
        r"The network model does not agree with the log on \1. Costs there are unsure, and no upgrade is advised.",
    ),
    (
        r"Not observed in the log: (.+)\. Their",
        0.25,
        r"The log has nothing on \1, so their figures are inferred from the others.",
    ),
    (
        r"The storm of \S+ holds ([\d.]+ %)",
        _OWN_SHARE,
        r"One storm holds \1 of the outage time. If such storms are rare, costs and savings are too high.",
    ),
    (r"candidates are withheld|tiny events are left out|[Pp]lanned work is where", 0.0, ""),
    (r"The plan starts from next year's faults, ([\d.]+ %)", _OWN_SHARE, None),
    (r"has no feeder .+, so the plan changes nothing", 0.15, None),
    (r"The plan leaves out the network", 0.0, ""),
    (r"The network is not calibrated", 0.35, "Costs and savings rest on generic failure data, not on the log."),
    (r"The load covers .+ scaled to a year", 0.5, None),
    (r"The load has one value for every|The load has gaps", 0.2, None),
    (r"The load has no times, so its", 0.3, None),
    (r"loads are multiplied by (0\.0|\d\d|[\d.]+e)", 1.0, "The buses' loads and the system's differ tenfold or more."),
    (r"Generic failure data of the IEEE", 0.6, None),
    (r"Buses that no source reaches are left out, with|Equipment that is not modelled", 0.5, None),
    (r"Branches with no rating|Sources with no limit|output has no bus|Units with no stated capacity", 0.2, None),
    (r"Statements in the file are applied|numbered from 1|are not counted in DC links", 0.0, ""),
    (
        rf"(?i){_STAND_IN}[^.]*{_DATA}|{_DATA}[^.]*{_STAND_IN}",
        0.8,
        "Generic failure data stand in for the network's own, so the figures may be far from the true ones.",
    ),
    (r"The model has no breaker", 0.5, None),
    (r"counts as one customer", 0.3, None),
    (r"still (breaks|has a branch)", 1.0, None),
    (
        r"not used|not read|read as one log|is not run|period is taken as|are outside the period|is a hidden sheet",
        0.0,
        "",
    ),
    (r"is taken as the date|the date is|Loss of supply is the cause|differ only in case|numbered within", 0.0, ""),
    (r"is one section|no indices of their own|Names not in use|left out as|left out of the samples|MAIFI", 0.0, ""),
)


def doubt(text: str, weight: float | None = None) -> Doubt:
    """A note of an unknown kind counts as a small doubt, and is put in the words of its first sentence."""
    body = text[found.end() :] if (found := _PLACE.match(text)) else text
    imported = text.startswith(f"{IMPORT_NOTES.name}: ")
    body = text.partition(": ")[2] if imported else body
    for pattern, usual, plain in _KINDS:
        if (found := re.search(pattern, body)) and (usual or not imported):
            if usual == _OWN_SHARE:
                usual = float(found[1].removesuffix(" %")) / 100
            wording = _first_sentence(body) if plain is None else found.expand(plain)
            return Doubt(text, usual if weight is None else weight, wording)
    usual = _IMPORT_WEIGHT if imported else _USUAL_WEIGHT
    return Doubt(text, usual if weight is None else weight, _first_sentence(body))


def doubts(notes: Iterable[str]) -> Parts:
    yield from map(doubt, dict.fromkeys(notes))


def _first_sentence(text: str) -> str:
    """Those that follow are mostly advice on settings. The library's own names become words; a user's stay as typed."""
    sentence = re.split(r"(?<=[a-z0-9\")%]\.) (?=[A-Z])", text)[0]
    sentence = re.sub(r"\w+", lambda name: name[0].replace("_", " ") if name[0] in _OUR_NAMES else name[0], sentence)
    sentence = sentence.replace("published convention", "published method")
    if re.match(r"(has|is|does|needs) ", sentence):
        sentence = f"One of the input tables {sentence}"
    return sentence[:1].upper() + sentence[1:]
