"""Comparisons such as `adcs.max_rate_deg_s < 0.3`: parsed, never evaluated as code."""

import operator
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

from pydantic import PlainSerializer, PlainValidator

from flatsat_core.errors import InputError, suggest

_OPERATORS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_FORM = re.compile(r"\s*([a-z][\w.]*)\s*(<=|>=|==|!=|<|>)\s*['\"]?([\w.+-]+)['\"]?\s*")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")


@dataclass(frozen=True)
class Comparison:
    """A named value against a number, true or false, or the name of a state."""

    name: str
    operator: str
    value: float | bool | str

    @classmethod
    def parse(cls, text: object) -> "Comparison":
        if isinstance(text, Comparison):
            return text
        if not isinstance(text, str) or not (match := _FORM.fullmatch(text.lower())):
            raise ValueError('must be a name, a comparison and a value, as in "power.charge > 0.5"')
        name, sign, word = match.groups()
        if _NUMBER.fullmatch(word):
            return cls(name, sign, float(word))
        if sign not in ("==", "!="):
            raise ValueError(f"{word} is not a number, so compare it with == or !=")
        return cls(name, sign, {"true": True, "false": False}.get(word, word))

    def check_against(self, states: Collection[str]) -> None:
        """Refuse a value that the named one can never have. A number has no `states`."""
        if states and self.value not in states:
            hint = suggest(str(self.value), states)
            raise InputError(f"{self.name} is never {self.value}; {hint}")
        if not states and isinstance(self.value, str):
            raise InputError(f"{self.name} is a number, so it cannot be {self.value}")

    def holds(self, value: Any) -> Any:
        """Whether `value` satisfies it; element by element for an array."""
        return _OPERATORS[self.operator](value, self.value)

    def __str__(self) -> str:
        value = f"{self.value:g}" if isinstance(self.value, float) else str(self.value).lower()
        return f"{self.name} {self.operator} {value}"


Condition: TypeAlias = Annotated[Comparison, PlainValidator(Comparison.parse), PlainSerializer(str)]
