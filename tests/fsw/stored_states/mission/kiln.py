"""An app with each kind of state that can be kept."""

import numpy as np

from flatsat import App, Event, MemoryTable, Parameter, Severity, command, telemetry


class Kiln(App):
    fired = Event(Severity.INFO, "Firing {number:d}, of {pot}")
    top_c = Parameter(900.0, unit="°C")
    curve_c = MemoryTable(np.array([20, 200, 900], np.float32), kept=True)

    @command(hazardous=True)
    def fire(self, pot: str) -> None:
        """Fire a pot."""
        kept = self.flight.ledger("kiln")
        kept["firings"] = self.firings() + 1
        self.fired(number=kept["firings"], pot=pot)

    @telemetry
    def firings(self) -> int:
        """Since the state was new."""
        return self.flight.ledger("kiln").get("firings", 0)
