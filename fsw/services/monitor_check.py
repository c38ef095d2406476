"""One running monitor: its samples, and the status that enough of them agree on."""

from collections import deque
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

from flatsat_core.mission.schema.fdir.monitors import NONE, OWN, WHOLE_MASK
from fsw.app import FlightContext
from fsw.services.monitor_definition import Definition

Status: TypeAlias = Literal["within", "unchecked", "invalid", "below", "above", "unexpected"]
VIOLATIONS: tuple[Status, ...] = ("below", "above", "unexpected")


def _numeric_reader(flight: FlightContext, parameter: str) -> Callable[[], Any]:
    read, codes = flight.reader(parameter), flight.dictionary.telemetry[parameter].field.choices
    return (lambda: codes[read()]) if codes else read


class Check:
    """It is invalid at once while its condition fails or its value is NaN, and then starts anew."""

    def __init__(self, name: str, definition: Definition, flight: FlightContext) -> None:
        self.name, self.definition = name, definition
        self.enabled = False
        self.due_cycle = 0
        self.transition: dict[str, object] = {}
        """The latest, as a row of a report."""
        self._clock = flight.clock
        self._field = flight.dictionary.telemetry[definition.parameter].field
        codes = definition.in_codes(flight.dictionary)
        self._expected = int(codes["expected"])
        self._valid_at = int(codes["validity_expected"]) & WHOLE_MASK
        self._read = _numeric_reader(flight, definition.parameter)
        condition = definition.validity_parameter
        self._read_validity = None if condition == NONE else _numeric_reader(flight, condition)
        self._history: deque[float] = deque(maxlen=definition.deltas + 1)
        self._value = self._checked = 0.0
        self.restart()

    def restart(self) -> None:
        self.status: Status = "unchecked"
        self._candidate: Status = "unchecked"
        self._agreeing = 0
        self._history.clear()

    def break_off(self) -> None:
        """The next sample does not follow on from the last."""
        self._history.clear()

    def sample(self) -> bool:
        """Whether the status has changed."""
        found = self._judge()
        if found is None:
            return False
        if found != self._candidate:
            self._candidate, self._agreeing = found, 0
        self._agreeing += 1
        if found == self.status:
            return False
        if found != "invalid" and self._agreeing < self.definition.repetitions:
            return False
        self._change(found)
        return True

    def event(self) -> str | None:
        """The event that the present status raises."""
        rule = self.definition
        events = {"below": rule.low_event, "above": rule.high_event, "unexpected": rule.event}
        event = events.get(self.status, NONE)
        return None if event == NONE else self.name if event == OWN else event

    def seen(self) -> str:
        rule, unit = self.definition, f" {self._field.unit}".rstrip()
        if self.status == "unexpected":
            labels = self._field.labels
            found, wanted = (labels.get(n, n) for n in (int(self._value), self._expected))
            return f"{rule.parameter} is {found}, not {wanted}"
        if rule.check == "delta":
            found = f"changes by {self._checked:.4g}{unit} a sample"
        else:
            found = f"is {self._value:.6g}{unit}"
        limit = f", {self.status} {self._limit(self.status):g}" if self.status in VIOLATIONS else ""
        return f"{rule.parameter} {found}{limit}"

    def _judge(self) -> Status | None:
        rule, validity = self.definition, self._read_validity
        self._value = self._checked = value = self._read()
        if value != value or (validity and int(validity()) & rule.validity_mask != self._valid_at):
            self._history.clear()
            return "invalid"
        if rule.check == "expected":
            return (
                "within" if int(value) & rule.mask == self._expected & rule.mask else "unexpected"
            )
        if rule.check == "delta":
            self._history.append(value)
            if len(self._history) <= rule.deltas:
                return None
            self._checked = value = (value - self._history[0]) / rule.deltas
        return (
            "within" if rule.low <= value <= rule.high else "below" if value < rule.low else "above"
        )

    def _limit(self, status: Status) -> float:
        if self.definition.check == "expected":
            return self._expected
        return {"below": self.definition.low, "above": self.definition.high}.get(status, 0.0)

    def _change(self, status: Status) -> None:
        previous, self.status = self.status, status
        self.transition = {
            "monitor": self.name,
            "parameter": self.definition.parameter,
            "check": self.definition.check,
            "mask": self.definition.mask,
            "value": float(self._value),
            "limit": self._limit(status if status in VIOLATIONS else previous),
            "previous": _on_the_wire(previous),
            "status": _on_the_wire(status),
            "time": self._clock.now_s,
        }


def _on_the_wire(status: Status) -> Status:
    """The standard gives both the code 3."""
    return "below" if status == "unexpected" else status
