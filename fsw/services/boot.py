"""Reports each boot, and resets the computer on command."""

from fsw.app import U32, App, Event, FlightContext, Severity, command, telemetry
from fsw.boot_record import ResetCause

# Time for the command's acknowledgement to be radiated, before the link's queues are lost.
RESET_DELAY_S = 1.0


class Boot(App):
    """Tells the ground of resets, and of stored state that did not survive whole."""

    rate_hz = 1
    started = Event(Severity.INFO, "Boot {count}, at power-on", count=U32)
    restarted = Event(
        Severity.MEDIUM, "Boot {count}, after a reset ({cause})", count=U32, cause=ResetCause
    )
    state_damaged = Event(
        Severity.HIGH,
        "{records} records of {name} are damaged or gone; what they held is lost or out of date",
        records=U32,
    )

    def __init__(self, flight: FlightContext) -> None:
        super().__init__(flight)
        self._ledgers_checked = 0

    def start(self) -> None:
        flight = self.flight
        if flight.boot_cause == "power_on":
            self.started(count=flight.boot_count)
        else:
            self.restarted(count=flight.boot_count, cause=flight.boot_cause)

    @command(hazardous=True)
    def reset(self) -> None:
        """Reset the flight computer, a second from now."""
        self.flight.request_reset("command", RESET_DELAY_S)

    @telemetry
    def count(self) -> U32:
        """Boots so far, this one included."""
        return self.flight.boot_count

    @telemetry
    def cause(self) -> ResetCause:
        """Why the computer last started."""
        return self.flight.boot_cause

    @telemetry(unit="s")
    def uptime_s(self) -> float:
        """Time since the computer last started."""
        return self.flight.clock.monotonic_s - self.flight.booted_s

    def step(self) -> None:
        # An app may open a ledger at any time, and only then is damage found.
        ledgers = self.flight.ledgers.opened
        if len(ledgers) > self._ledgers_checked:
            for ledger in list(ledgers.values())[self._ledgers_checked :]:
                if ledger.damaged:
                    self.state_damaged(records=ledger.damaged, name=ledger.name)
            self._ledgers_checked = len(ledgers)
