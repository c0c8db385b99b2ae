"""The length and failure data of an OpenDSS branch: its own, else its line code's, else the generic ones."""

from collections import Counter
from collections.abc import Mapping
from statistics import median
from typing import Any

from relialib.feeder.importing.draft import Draft
from relialib.feeder.importing.dss_phases import WOUND, Element
from relialib.feeder.importing.dss_script import UNSTATED
from relialib.feeder.importing.generic import GENERIC, LINK, OPENDSS_LINE

KM = {"mi": 1.609344, "kft": 0.3048, "km": 1.0, "m": 1e-3, "ft": 3.048e-4, "in": 2.54e-5, "cm": 1e-5, "mm": 1e-6}
_DEFAULT_LINE_RATE = 0.1  # OpenDSS's, per any unit of length. Programs that write models often spell it out.
_DEFAULT_LINE_PERCENT = 20.0
_DEFAULT_LINE_REPAIR_H = 3.0
_DEFAULT_TRANSFORMER = (0.007, 0.0)  # its rate, and the percentage that is permanent


class Rates:
    def __init__(
        self, draft: Draft, circuit: Mapping[str, Any], switching_h: float, length_unit: str | None, temporary: bool
    ) -> None:
        self._draft = draft
        self._codes = circuit["codes"]
        self._switching_h = switching_h
        self._temporary = temporary
        elements = circuit["elements"].values()
        self._regulators = {f"transformer.{row['transformer']}" for row in elements if row["kind"] == "regcontrol"}
        lines = [row for row in elements if row["kind"] == "line" and row["switch"] == "no"]
        self._usual_unit = length_unit or self._likely_unit(lines)

    def _unit(self, line: Element) -> str | None:
        units = (line["units"], self._codes.get(line["linecode"], {}).get("units"))
        return next((unit for unit in units if unit in KM), None)

    def _likely_unit(self, lines: list[Element]) -> str:
        """For lines with none: that of most other lines or line codes, unless it would make them absurdly long."""
        lengths = [float(line["length"]) for line in lines if not self._unit(line)]
        counts = Counter(map(self._unit, lines)), Counter(code["units"] for code in self._codes.values())
        common = [unit for count in counts for unit, _ in count.most_common() if unit and unit in KM]
        typical = median(lengths or [0.0])
        return next((unit for unit in [*common, "km"] if typical * KM[unit] <= 20), "ft")

    def columns(self, name: str, branch: Element) -> dict[str, Any]:
        """The branch's `type` and `length_km`."""
        if branch["kind"] != "line":
            return {"type": self._unit_type(name, branch)}
        unit = self._unit(branch)
        if branch["switch"] == "yes":
            unit = unit or "km"
        elif not unit:
            unit = self._usual_unit
            sentence = f"These lines give no unit of length, and {unit} was assumed. If that is wrong, add units="
            self._draft.remark(f"{sentence} to them or their line codes", name)
        return {"type": self._line_type(name, branch, unit), "length_km": float(branch["length"]) * KM[unit]}

    def _line_type(self, name: str, line: Element, unit: str) -> str:
        code = self._codes.get(line["linecode"], {})
        rate, percent, repair_h = (_stated(key, line, code) for key in ("faultrate", "pctperm", "repair"))
        from_code = _stated("faultrate", line) is None
        if from_code and code.get("units") in KM:
            unit = code["units"]
        spelt_out = (rate, percent, repair_h) == (_DEFAULT_LINE_RATE, _DEFAULT_LINE_PERCENT, _DEFAULT_LINE_REPAIR_H)
        if rate == _DEFAULT_LINE_RATE and (KM[unit] <= KM["m"] or (spelt_out and from_code)):
            sentence = "These lines only repeat OpenDSS's default of 0.1 faults per unit of length, so count as unrated"
            self._draft.remark(sentence, name)
            rate, repair_h = None, None if spelt_out else repair_h
        if rate is None and line["switch"] == "yes":
            return self._generic(LINK, None)
        if rate is None and percent not in (None, _DEFAULT_LINE_PERCENT):
            sentence = "These lines give pctperm but no fault rate, so OpenDSS's default rate of 0.1 was taken per km"
            self._draft.remark(sentence, name)
            return self._own("line", _DEFAULT_LINE_RATE, percent or 0.0, repair_h or _DEFAULT_LINE_REPAIR_H)
        if rate is None:
            kind = "cable" if line["linetype"].startswith("ug") else OPENDSS_LINE
            return self._generic(kind, repair_h)
        if from_code:
            self._draft.remark("These lines take their fault rate from their line code, which RelCalc does not", name)
        if rate and None in (percent, repair_h):
            sentence = "These lines give a fault rate but lack pctperm or repair, so OpenDSS's 20 % or 3 h was used"
            self._draft.remark(sentence, name)
        percent = _DEFAULT_LINE_PERCENT if percent is None else percent
        return self._own("line", rate / KM[unit], percent, _DEFAULT_LINE_REPAIR_H if repair_h is None else repair_h)

    def _unit_type(self, name: str, branch: Element) -> str:
        rate, percent, repair_h = (_stated(key, branch) for key in ("faultrate", "pctperm", "repair"))
        wound = branch["kind"] in WOUND
        if rate is None or (rate, percent) == _DEFAULT_TRANSFORMER:
            return self._generic("transformer" if wound and name not in self._regulators else LINK, repair_h or None)
        usual_h = GENERIC["transformer"]["replacement_h"] if wound else _DEFAULT_LINE_REPAIR_H
        if rate and None in (percent, repair_h):
            sentence = f"These give a fault rate but lack pctperm or repair, so 100 % or {usual_h:g} h was used"
            self._draft.remark(sentence, name)
        percent = 100.0 if percent is None else percent
        return self._own(branch["kind"], rate, percent, usual_h if repair_h is None else repair_h)

    def _generic(self, kind: str, repair_h: float | None) -> str:
        own = {} if repair_h is None or kind == LINK else {"repair_h": repair_h, "replacement_h": None}
        return self._draft.generic_type(kind, **own)

    def _own(self, kind: str, rate: float, percent: float, repair_h: float) -> str:
        temporary = rate * (1 - percent / 100)
        if temporary > 0 and not self._temporary:
            self._draft.say(
                "As in RelCalc, only the permanent share (pctperm) of each fault rate is counted. For the rest, fill"
                " in temporary_rate_per_yr in component_types, or import with temporary_faults=True."
            )
        return self._draft.own_type(
            f"{kind}_from_model",
            failure_rate_per_yr=float(f"{rate * percent / 100:.12g}"),
            temporary_rate_per_yr=float(f"{temporary:.12g}") if self._temporary else None,
            per="km" if kind == "line" else "unit",
            repair_h=repair_h,
            switching_h=self._switching_h,
        )


def _stated(key: str, *holders: Mapping[str, Any]) -> float | None:
    values = (float(holder.get(key, UNSTATED)) for holder in holders)
    return next((value for value in values if value != UNSTATED), None)
