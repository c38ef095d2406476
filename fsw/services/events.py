"""Service 5: control and counts of event reports."""

from flatsat_core.mission.dictionary import Severity
from flatsat_core.mission.fields import label_of
from fsw.app import U32, App, FlightContext, telemetry
from fsw.declarations import standard_request


class Events(App):
    """Lets the ground silence an event, which then stays silent over a reset."""

    rate_hz = 0

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._kept = flight.ledger("disabled_events")
        flight.events.disabled.update(self._kept)

    @standard_request
    def enable(self, event: str) -> None:
        """Report an event again."""
        self._kept.pop(event, None)
        self.flight.events.disabled.discard(event)

    @standard_request
    def disable(self, event: str) -> None:
        """Stop reporting an event. It is still counted."""
        self._kept[event] = True
        self.flight.events.disabled.add(event)

    @standard_request
    def report_disabled(self) -> None:
        """List the events that are not reported."""
        disabled = self.flight.events.disabled
        rows = [{"event": name} for name in self.flight.dictionary.events if name in disabled]
        self.flight.answer("events.disabled", *rows)

    @telemetry(each=tuple(map(label_of, Severity)))
    def raised(self) -> list[U32]:
        """Events raised since boot, by severity."""
        return list(self.flight.events.counts.values())
