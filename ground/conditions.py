"""What `wait_until` waits for: a comparison on telemetry, or a procedure's own function."""

from collections.abc import Callable

from flatsat_core.errors import InputError, suggest
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import ENUMERATIONS, Field, Kind
from flatsat_core.mission.schema.conditions import Comparison
from ground.errors import NoTelemetry
from ground.telemetry import TelemetryTable


class TelemetryCondition:
    """If `fresh`, only a value that arrives from now on can satisfy it."""

    def __init__(
        self, text: str, dictionary: Dictionary, telemetry: TelemetryTable, fresh: bool
    ) -> None:
        try:
            self.comparison = comparison = Comparison.parse(text)
            _check_type(comparison, dictionary.telemetry[comparison.name].field)
        except (ValueError, InputError) as error:
            raise InputError(f"condition {text!r}: {error}") from None
        self.text = str(comparison)
        self._telemetry = telemetry
        self._old_updates = telemetry.updates(comparison.name) if fresh else 0

    def holds(self) -> bool:
        return self._updated() and self.comparison.holds(self._telemetry[self.comparison.name])

    def last_seen(self) -> str:
        name = self.comparison.name
        if name not in self._telemetry:
            return f"no value of {name} has been received"
        t_s, value = self._telemetry.sample(name)
        shown = f"{value:.6g}" if isinstance(value, float) else value
        stale = "" if self._updated() else ", before the wait began"
        return f"it was last {shown}, at t = {t_s:.1f} s{stale}"

    def _updated(self) -> bool:
        return self._telemetry.updates(self.comparison.name) > self._old_updates


class FunctionCondition:
    """It does not hold while it reads a parameter that has not been received."""

    def __init__(self, function: Callable[[], object]) -> None:
        self.text = f"{getattr(function, '__qualname__', 'a function')} to be true"
        self._function = function
        self._last = ""

    def holds(self) -> bool:
        try:
            result = self._function()
        except NoTelemetry as error:
            self._last = str(error)
            return False
        if hasattr(result, "__await__"):
            raise InputError("a condition must be a plain function, not an async one")
        self._last = f"it last gave {result!r}"
        return bool(result)

    def last_seen(self) -> str:
        return self._last


def _check_type(comparison: Comparison, field: Field) -> None:
    value = comparison.value
    if field.kind in ENUMERATIONS:
        if value not in field.choices:
            raise InputError(f"{field.name} is never {value}; {suggest(str(value), field.choices)}")
    elif isinstance(value, str) and field.kind is not Kind.STRING:
        kind = "true or false" if field.kind is Kind.BOOL else "a number"
        raise InputError(f"{field.name} is {kind}, not {value}")
