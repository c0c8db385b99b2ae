"""Names and numbers as a reader sees them: a column's label and unit, and only the digits that mean something."""

import math
import re
from functools import lru_cache
from typing import Any

_ACRONYM = re.compile(
    "[sc]aifi|[sc]aidi|asai|asui|maifi|ctaidi|cemi|asi[fd]i|[ae]?ens|acci|ecost|ier|cem|[bs]im|aic|ks|ad|ttf"
    "|lol[epfd]|edns|elc|edlc|elcc|bpii|bpeci|pso|[ad]c|ups"
)
_ENDINGS = {
    "mw_per_yr": "MW/yr",
    "h_per_yr": "h/yr",
    "min_per_yr": "min/yr",
    "d_per_yr": "days/yr",
    "yr_per_money": "yr/{money}",
    "per_kwh": "{money}/kWh",
    "per_kw": "{money}/kW",
    "per_yr": "/yr",
    **{
        unit.lower(): unit
        for unit in ("min", "h", "s", "yr", "km", "kW", "kWh", "MW", "MWh", "Mvar", "MVA", "kVA", "pu", "deg")
    },
    "d": "days",
}
_MONEY = re.compile(r"(^|_)(e?cost|budget|capital|revenue|saving|net_present_value)(_|$)")
_NOT_MONEY = re.compile(r"ratio|share|_min$|^least")
_PERCENT = re.compile(r"(^|_)(share|chance|change|difference|gap_to_optimum|loading|cemi|celid|margin)(_|$)|^error$")
_WORDS = {"ks_p_value": "KS p-value", "ad_p_value": "AD p-value", "p_value": "p-value", "ecdf": "Empirical CDF"}
_WORDS |= {"model_cdf": "Fitted CDF", "z": "z", "a": "a", "b": "b", "nonpreventable": "Not preventable"}
_WORDS |= {"maifi_e": "MAIFI_E", "celid_s": "CELID-s", "celid_t": "CELID-t"}
_WORDS |= {"fussell_vesely": "Fussell-Vesely", "growth_share": "Growth", "sigma_share": "Deviation"}


@lru_cache(1024)
def is_percent(name: str) -> bool:
    return bool(_PERCENT.search(name))


def label(name: object, currency: str = "") -> str:
    """`outage_h_per_yr` is `Outage (h/yr)`."""
    stem, unit = str(name), ""
    if not re.fullmatch(r"[a-z][a-z0-9_]*", stem):
        return stem
    if stem in _WORDS:
        return _WORDS[stem]
    stem, _, end = stem.rpartition("_") if stem.endswith(("_low", "_high")) else (stem, "", "")
    stem = stem.replace("customer_min_per_yr", "customer-minutes_per_yr")
    for ending, shown in _ENDINGS.items():
        if stem.endswith("_" + ending):
            stem, unit = stem.removesuffix("_" + ending), shown
            break
    if _MONEY.search(stem) and not _NOT_MONEY.search(str(name)) and "{money}" not in unit:
        unit = "{money}" + unit
    words = _WORDS.get(stem) or " ".join(word.upper() if _ACRONYM.fullmatch(word) else word for word in stem.split("_"))
    words = (words if stem in _WORDS else words[0].upper() + words[1:]) + (f", {end}" if end else "")
    unit = "" if unit == "{money}" and not currency else unit
    return f"{words} ({unit.replace('{money}', currency)})" if unit else words


def number(value: Any, error: float | None = None, digits: int = 4) -> str:
    """To `digits` significant digits, or with a standard error, as far as its first two digits reach."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if abs(value) < 1e-300:
        return "0"
    size = math.floor(math.log10(abs(value)))
    if error is not None and error > 1e-12 * abs(value):
        decimals = 1 - math.floor(math.log10(error))
        if size >= -4:
            return _minus(f"{round(value, decimals):,.{max(decimals, 0)}f}")
        digits = max(size + decimals + 1, 1)
    if size < -4 or size > 14:
        return _minus(f"{value:.{min(digits, 3)}g}")
    text = f"{value:,.{max(digits - 1 - size, 0)}f}"
    exact = "." in text and math.isclose(float(text.replace(",", "")), value, rel_tol=1e-12)
    return _minus(text.rstrip("0").rstrip(".") if exact else text)


def with_error(value: float, error: float) -> str:
    """An estimate and its standard error, to the digits that the error supports."""
    return f"{number(value, error)} ± {number(error, error)}"


def percent(share: Any) -> str:
    """A share as a percentage."""
    if share is None or math.isnan(share):
        return "–"
    return _minus(
        f"{100 * share:,.{1 if abs(share) >= 0.01 or abs(share) < 5e-6 else 2 if abs(share) >= 0.001 else 3}f} %"
    )


def rough(amount: float) -> str:
    """A large amount for a sentence: 22.6 million."""
    for size, word in ((1e9, " billion"), (1e6, " million")):
        if abs(amount) >= size:
            return number(amount / size, digits=3) + word
    return number(float(f"{amount:.3g}"), digits=3)


def count(amount: Any, thing: str, things: str | None = None) -> str:
    """An amount with its noun, in the singular or the plural."""
    return f"{int(amount):,} {thing if amount == 1 else things or thing + 's'}"


def _minus(text: str) -> str:
    return text.removeprefix("-") if not re.search("[1-9]", text) else re.sub("^-", "−", text)
