"""An OpenDSS script, cut down to the commands that define a circuit.

No line is passed on as written. Each command is built anew from the classes and properties listed here, none of which
opens a library or writes a file. So an abbreviation, or a feature of a later OpenDSS, cannot slip through.
"""

import re
from collections import defaultdict
from contextlib import chdir, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from relialib.errors import Fault, InputError
from relialib.extras import need
from relialib.feeder.importing.dss_text import Word, lines, locate, quoted, spelt_out, words

UNSTATED = -1  # what a new element starts with, to tell a value that the model gives from OpenDSS's default
_RATES = "faultrate pctperm repair"
_WINDINGS = "phases windings wdg conn conns kv kvs kva kvas"
_SWITCHING = "monitoredobj monitoredterm switchedobj switchedterm action normal state"
_KEPT = {
    "vsource": "bus1 bus2 phases",
    "linecode": f"nphases units linetype kron neutral rmatrix xmatrix cmatrix {_RATES}",
    "linegeometry": "nconds nphases reduce linetype",
    "linespacing": "nconds nphases",
    "line": f"bus1 bus2 phases linecode geometry spacing length units switch linetype {_RATES}",
    "xfmrcode": _WINDINGS,
    "transformer": f"bus buses xfmrcode {_WINDINGS} {_RATES}",
    "autotrans": f"bus buses {_WINDINGS} {_RATES}",
    "reactor": f"bus1 bus2 phases conn {_RATES}",
    "capacitor": f"bus1 bus2 phases conn {_RATES}",
    "load": "bus1 phases conn kv kw pf kvar kva xfkva allocationfactor kwh kwhdays cfactor numcust",
    "regcontrol": "transformer",
    "energymeter": "element terminal int_rate int_duration",
    "fuse": _SWITCHING,
    "relay": f"{_SWITCHING} shots",
    "recloser": f"{_SWITCHING} shots numfast",
    "swtcontrol": f"{_SWITCHING} lock",
}
_ALLOWED = {kind: {*names.split(), "enabled", "like"} for kind, names in _KEPT.items()}
_NEWER_CLASSES = ("windgen", "generic5", "fmonitor")
_OPTIONS = ("allocationfactors", "cfactors")
# OpenDSS's `like` does not copy these, and cannot copy a geometry at all once its wires are dropped.
_LOST_BY_LIKE = {
    "line": ("linecode", "geometry", "units", "linetype", "switch"),
    "linecode": ("units", "linetype"),
    "linegeometry": tuple(_KEPT["linegeometry"].split()),
}
_HARMLESS = ("calcvoltagebases", "makebuslist", "reprocessbuses", "setkvbase", "buildy")
_RESHAPING = ("remove", "reduce", "rephase", "reconductor", "makeposseq", "allocateloads", "distribute")
_UNKNOWN = "These words are not known to this OpenDSS, and were ignored. Check their spelling"
_SIDE_EFFECTS = re.compile("usermodel|shaftmodel|dynadll|debugtrace")


class Vocabulary(NamedTuple):
    commands: list[str]
    options: list[str]
    properties: dict[str, list[str]]  # by class, in the order that values given by position take


@cache
def _vocabulary() -> Vocabulary:
    library = need("dss", "grid")
    with chdir(Path.cwd()):  # a new engine moves the process to where the library was imported
        engine = library.DSS.NewContext()
    engine.Text.Command = "new circuit.blank"
    properties: dict[str, list[str]] = {kind: [] for kind in _NEWER_CLASSES}
    for kind in engine.Classes:
        with suppress(library.DSSException):  # a control with nothing to control is made all the same
            engine.Text.Command = f"new {kind}.blank"
        properties[kind.lower()] = [name.lower() for name in engine.ActiveCircuit.ActiveDSSElement.AllPropertyNames]
    executive = engine.Executive
    commands = [executive.Command(i + 1).lower() for i in range(executive.NumCommands)]
    return Vocabulary(commands, [executive.Option(i + 1).lower() for i in range(executive.NumOptions)], properties)


class Script:
    """A master file and those that it calls, as `commands` that are safe to run, each with its file and line."""

    def __init__(self, master: Path) -> None:
        self.commands: list[tuple[str, str]] = []
        self.coordinates: dict[str, tuple[float, float]] = {}
        self.remarks: dict[str, dict[str, None]] = defaultdict(dict)  # a sentence, and the names that it is about
        self.defined: dict[str, dict[str, str]] = {}  # each object, and what `like` would not copy from it
        self._vocabulary = _vocabulary()
        self._variables: dict[str, str] = {}
        self._reading: list[Path] = []
        self._folder = master.parent
        self._where = master.name
        self._kind = self._name = ""
        if not master.is_file():
            raise InputError(Fault(str(master), "is not a file."))
        self._read(master.resolve())
        if "vsource.source" not in self.defined:
            raise InputError(Fault(master.name, "defines no circuit. Give the master file, which has New Circuit."))

    def _read(self, path: Path) -> None:
        if path in self._reading:
            raise ValueError(f"{path.name} calls itself.")
        self._reading.append(path)
        self._folder = path.parent
        for number, line in lines(path):
            self._where = f"{path.name}, line {number}"
            try:
                if found := words(re.sub("^~", "~ ", line), self._variables):
                    self._statement(found)
            except InputError:
                raise
            except (ValueError, OSError) as error:
                raise InputError(Fault(self._where, f"OpenDSS cannot compile it: {error}")) from None
        self._reading.pop()

    def _statement(self, found: list[Word]) -> None:
        (name, word), *rest = found
        if name:
            target, _, name = name.rpartition(".")
            self._edit("edit", target, [(name, word), *rest])
            return
        command = spelt_out(word.lower(), self._vocabulary.commands)
        values = [value for _, value in rest]
        match command, values:
            case (("new" | "edit" | "batchedit") as verb, [target, *_]):
                self._edit(verb, target, rest[1:])
            case (("more" | "m" | "~"), _):
                self._edit("more", "", rest)
            case ("select", [target, *_]):
                self._select(target)
            case (("open" | "close" | "enable" | "disable"), [target, *numbers]):
                if self._select(target) in _KEPT:
                    self._emit(f"{command} {' '.join(map(quoted, [f'{self._kind}.{self._name}', *numbers]))}")
            case (("redirect" | "compile"), [file, *_]):
                self._call(file, returns=command == "redirect")
            case (("buscoords" | "latlongcoords"), [file, *_]):
                self._read_coordinates(file, latitude_first=command == "latlongcoords")
            case ("setbusxy", [bus, x, y]):
                self.coordinates[bus.lower()] = float(x), float(y)
            case ("cd", [folder, *_]):
                self._folder = locate(self._folder, folder) or self._folder
            case (("clear" | "clearall"), _):
                self.commands.clear()
                self.defined.clear()
            case ("var", _):
                self._variables |= {name: value for name, value in rest if name.startswith("@")}
            case (("set" | "solve"), _):
                self._set(rest)
                if command == "solve":
                    self._emit("solve")
            case (None, _):
                self._remark(_UNKNOWN, word)
            case _ if command in _RESHAPING:
                advice = "Run them in OpenDSS, and import what Save Circuit writes"
                self._remark(f"These commands change the circuit or its loads, but were not run. {advice}", command)
            case _ if command not in _HARMLESS:
                self._remark("These commands do not define the circuit, and were not run", command)

    def _select(self, target: str) -> str:
        """Make an object the one that later lines edit, and give its class. A bare name is of the last class."""
        kind, dot, name = target.lower().partition(".")
        if dot:
            if kind != "circuit" and kind not in self._vocabulary.properties:
                raise ValueError(f'"{kind}" is not a class of element.')
            self._kind, self._name = kind, name
        elif target:
            self._name = kind
        return self._kind

    def _edit(self, verb: str, target: str, given: list[Word]) -> None:
        if self._select(target) == "circuit" and verb == "new":
            self._emit("new circuit.imported")
            self.defined["vsource.source"] = {}
            self._edit("edit", "vsource.source", [("bus1", "sourcebus"), *given])
            return
        kind = self._kind
        element = f"{kind}.{self._name}"
        settings = self._kept(kind, given)
        if verb == "new" and element in self.defined:
            verb = "edit"
        elif verb == "new":
            self.defined[element] = {}
            blanks = [name for name in (*_RATES.split(), "numcust") if name in _ALLOWED.get(kind, ())]
            settings = [(name, str(UNSTATED)) for name in blanks] + settings
        if kind not in _KEPT or not (settings or verb == "new"):
            return
        self.defined.get(element, {}).update(word for word in settings if word[0] in _LOST_BY_LIKE.get(kind, ()))
        text = "".join(f" {name}={quoted(value)}" for name, value in settings)
        if verb == "more" and self.commands and self.commands[-1][1].startswith(f"new {quoted(element)}"):
            where, start = self.commands.pop()
            self.commands.append((where, start + text))
        else:
            self._emit(f"{'edit' if verb == 'more' else verb} {quoted(element)}{text}")

    def _kept(self, kind: str, given: list[Word]) -> list[Word]:
        """The properties that the import needs, each under its full name."""
        names = self._vocabulary.properties.get(kind, [])
        kept: list[Word] = []
        position = -1
        for word, value in given:
            name = spelt_out(word, names) if word else next(iter(names[position + 1 :]), None)
            if name is None:
                if kind in _KEPT:
                    self._remark(_UNKNOWN, f"{word or value} ({kind})")
                continue
            position = names.index(name)
            if name in _ALLOWED.get(kind, ()):
                if (kind, name) != ("linegeometry", "like"):
                    kept.append((name, value))
                if name == "like":
                    kept += self.defined.get(f"{kind}.{value.lower()}", {}).items()
            elif name.startswith(("cncable", "tscable")):
                kept.append(("linetype", "ug"))
            elif _SIDE_EFFECTS.match(name):
                self._remark("These properties load a library or write a file, and were ignored", f"{kind} {name}")
        return kept

    def _set(self, given: list[Word]) -> None:
        for word, value in given:
            option = spelt_out(word, self._vocabulary.options) if word else value
            if option in _OPTIONS:
                self._emit(f"set {option}={quoted(value)}")
            elif option in ("object", "element"):
                self._select(value)
            elif option in ("class", "type"):
                self._select(f"{value}.")
            elif option not in ("voltagebases", "defaultbasefrequency"):
                self._remark("These options were not set", option or word)
                if option == "datapath":
                    self._folder = locate(self._folder, value) or self._folder

    def _find(self, name: str) -> Path | None:
        folders = (self._folder, self._reading[-1].parent, self._reading[0].parent)
        paths = (locate(folder, name + ending) for folder in folders for ending in ("", ".dss"))
        return next((path for path in paths if path and path.is_file()), None)

    def _call(self, name: str, returns: bool) -> None:
        if not (path := self._find(name)):
            raise ValueError(f'"{name}" is not there. Keep all the files of a model in their folders.')
        before = self._folder
        self._read(path)
        self._folder = before if returns else path.parent

    def _read_coordinates(self, name: str, latitude_first: bool) -> None:
        if not (path := self._find(name)):
            self._remark("These files of coordinates are not there, so the map lacks their buses", name)
            return
        for _, line in lines(path):
            with suppress(ValueError):  # a heading or a comment
                bus, first, second = (value for _, value in words(line, {})[:3])
                x, y = (second, first) if latitude_first else (first, second)
                self.coordinates[bus.lower()] = float(x), float(y)

    def _emit(self, command: str) -> None:
        self.commands.append((self._where, command))

    def _remark(self, sentence: str, name: object) -> None:
        self.remarks[sentence][str(name)] = None
