"""Numbers and flags as boards print them, in a column or in JSON."""

import math
import re

from hil.boards.text.reader import Misfit

NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", re.ASCII)
WITH_UNIT = re.compile(rf"((?>{NUMBER.pattern})) ?((?:[^\W\d]|°).{{0,15}})")
# Arduino's print gives ovf for a float beyond 32 bits of integer.
_WORDS = {"nan": math.nan, "inf": math.inf, "infinity": math.inf, "ovf": math.inf}
_TRUE = {"true", "yes", "ok", "valid", "a"}
_LONGEST_NUMBER = 64


def decimal_commas() -> Misfit:
    return Misfit('may have decimal commas; set decimal = "," if it has, and "." if not')


def number(value: object, decimal: str | None) -> float | None:
    """None for what is no number. JSON's null is NaN, which is how most encoders write that."""
    if isinstance(value, float):
        return value
    if value is None:
        return math.nan
    if not isinstance(value, str) or len(value) > _LONGEST_NUMBER:
        return None
    text = value.strip().replace("\u2212", "-")
    if decimal == ",":
        # Beside decimal commas, a point may part the thousands.
        text = "" if "." in text else text.replace(",", ".")
    if NUMBER.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lstrip("+-").lower())


def required_number(value: object, decimal: str | None, place: str) -> float:
    if (result := number(value, decimal)) is not None:
        return result
    if decimal is None and isinstance(value, str) and DECIMAL_COMMA.fullmatch(value.strip()):
        raise decimal_commas()
    if isinstance(value, str) and (pair := WITH_UNIT.fullmatch(value)):
        raise Misfit(f"has no number in {place}, or one in {pair[2]}, which is not its unit")
    raise Misfit(f"has no number in {place}")


def is_true(value: object, decimal: str | None) -> bool:
    if isinstance(value, bool):
        return value
    if (flag := number(value, decimal)) is not None:
        return math.isfinite(flag) and flag != 0
    return isinstance(value, str) and value.strip().lower() in _TRUE


def equals(value: object, wanted: bool | float | str, decimal: str | None) -> bool:
    if isinstance(wanted, bool):
        return is_true(value, decimal) == wanted
    if (wanted_number := number(wanted, None)) is not None:
        return number(value, decimal) == wanted_number
    return str(value).strip().casefold() == str(wanted).casefold()
