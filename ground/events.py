"""Events as the ground received them, and the search for one that a procedure awaits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal
from weakref import WeakSet

from flatsat_core.errors import InputError
from flatsat_core.link.pus_reports import EventReport
from flatsat_core.mission.dictionary import EventDef, Severity
from flatsat_core.mission.fields import Value, check_fields
from ground.log import Log

SeverityLabel = Literal["info", "low", "medium", "high"]
_LABELS: dict[Severity, SeverityLabel] = {
    Severity.INFO: "info",
    Severity.LOW: "low",
    Severity.MEDIUM: "medium",
    Severity.HIGH: "high",
}


@dataclass(frozen=True, eq=False)
class EventRecord:
    t_s: float
    """When it happened, by the on-board clock."""
    name: str
    severity: SeverityLabel
    text: str
    fields: Mapping[str, Value]
    received_s: float


class EventLog(Log[EventRecord]):
    def __init__(self) -> None:
        super().__init__()
        self.claimed: WeakSet[EventRecord] = WeakSet()

    def add(self, report: EventReport, t_s: float, now_s: float) -> EventRecord:
        severity = _LABELS[report.severity]
        record = EventRecord(t_s, report.name, severity, report.text, report.values, now_s)
        self.append(record)
        return record


class EventSearch:
    """Claims the first matching event that no other search has claimed."""

    def __init__(
        self,
        log: EventLog,
        event: EventDef,
        fields: Mapping[str, object],
        received_from_s: float,
        happened_from_s: float,
    ) -> None:
        known = [field for field in event.fields if field.name in fields]
        complete = len(known) == len(fields)
        try:
            values = check_fields(known if complete else event.fields, fields)
        except InputError as error:
            raise InputError(f"{event.name}: {error}") from None
        # Through the wire format, so that 0.1 equals a 32-bit 0.1.
        self.fields = {f.name: f.decode(f.encode(values[f.name]))[0] for f in known}
        self.found: EventRecord | None = None
        self._log = log
        self._name = event.name
        self._received_from_s = received_from_s
        self._happened_from_s = happened_from_s
        self._searched = 0

    def claim(self) -> bool:
        log = self._log
        for index in range(max(0, self._searched - log.dropped), len(log)):
            event = log[index]
            if event.name == self._name and not self._objection(event):
                log.claimed.add(event)
                self.found = event
                return True
        self._searched = log.dropped + len(log)
        return False

    def last_seen(self) -> str:
        namesakes = [event for event in self._log if event.name == self._name]
        if not namesakes:
            return "none has been received"
        last = max(reversed(namesakes), key=lambda event: event.t_s)
        return f'the last, "{last.text}" at t = {last.t_s:.1f} s, {self._objection(last)}'

    def _objection(self, event: EventRecord) -> str:
        if any(event.fields[name] != value for name, value in self.fields.items()):
            return "has other fields"
        if event in self._log.claimed:
            return "was matched by an earlier wait"
        if event.received_s < self._received_from_s or event.t_s < self._happened_from_s:
            return "is too old; since_s sets how far back to look"
        return ""
