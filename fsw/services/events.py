"""Service 5: control and counts of event reports."""

from flatsat_core.mission.dictionary import Severity
from flatsat_core.mission.fields import label_of
from fsw.app import U32, App, telemetry
from fsw.declarations import standard_request


class Events(App):
    """Lets the ground silence an event."""

    rate_hz = 0

    @standard_request
    def enable(self, event: str) -> None:
        """Report an event again."""
        self.flight.events.disabled.discard(event)

    @standard_request
    def disable(self, event: str) -> None:
        """Stop reporting an event. It is still counted."""
        self.flight.events.disabled.add(event)

    @telemetry(each=tuple(map(label_of, Severity)))
    def raised(self) -> list[U32]:
        """Events raised since boot, by severity."""
        return list(self.flight.events.counts.values())
