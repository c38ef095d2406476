"""One flight computer: a set of apps, with their own bus, clock and dictionary."""

from collections.abc import Sequence
from datetime import datetime

from flatsat_core.errors import InputError
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.time_code import LATEST_S, onboard_time
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.medium import Medium, MemoryMedium
from fsw.app import App
from fsw.catalogue import Catalogue
from fsw.clock import Clock
from fsw.context import FlightContext
from fsw.executive import schedule


class FlightComputer:
    """Builds and starts the apps. Its owner calls `cycle` at the mission's control rate."""

    def __init__(
        self,
        mission: Mission,
        app_classes: Sequence[type[App]],
        devices: DeviceBus,
        radio: RadioPort,
        epoch: datetime,
        medium: Medium | None = None,
    ) -> None:
        start_s = onboard_time(epoch) + mission.clock.offset_s
        if not 0 <= start_s < LATEST_S:
            raise InputError(
                f"epoch {epoch.isoformat()} with clock.offset_s {mission.clock.offset_s:g}: "
                "on-board time runs only from 2000 to 2136"
            )
        self.clock = Clock(start_s, mission.clock.drift_ppm)
        catalogue = Catalogue(mission, app_classes)
        self.medium = MemoryMedium() if medium is None else medium
        self.flight = FlightContext(mission, catalogue, devices, radio, self.clock, self.medium)
        self.dictionary = self.flight.dictionary
        self.bus = self.flight.bus
        self.apps = self.flight.apps
        self.cycles = 0

        # Events raised at boot wait until the stores and the link are there to take them.
        outbox = self.flight.outbox
        outbox.hold()
        for app_class in app_classes:
            self.apps[app_class.name] = app_class(self.flight)
        for app in self.apps.values():
            app.start()
        for message in outbox.release():
            outbox.send(*message)
        self._schedule = schedule(self.apps.values(), mission.control_rate_hz)

    def cycle(self, t_s: float) -> None:
        """Run one control cycle, at a loop time."""
        self.clock.monotonic_s = t_s
        for step in next(self._schedule):
            step()
        self.cycles += 1
