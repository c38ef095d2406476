"""One flight computer: a set of apps, with their own bus, clock and dictionary."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import get_args

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.time_code import LATEST_S, onboard_time
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.medium import Medium, MemoryMedium
from fsw.app import App
from fsw.boot_record import ResetCause
from fsw.catalogue import Catalogue
from fsw.clock import Clock
from fsw.context import FlightContext
from fsw.drivers.command_slot import CommandSlot
from fsw.executive import schedule

_ACTUATORS = {"wheel": "motor_torque_n_m", "torquer": "dipole_a_m2", "thruster": "on_time_s"}


class FlightComputer:
    """Builds and starts the apps. Its owner calls `cycle` at the mission's control rate.

    Only the clock and the medium outlive a reset: `flight`, `bus` and `apps` are new ones, and
    whoever holds them follows through `on_reset`. A reset leads to `reset_mode`, for a flight that
    was joined in another mode than the one that the spacecraft boots in.
    """

    def __init__(
        self,
        mission: Mission,
        app_classes: Sequence[type[App]],
        devices: DeviceBus,
        radio: RadioPort,
        epoch: datetime,
        medium: Medium | None = None,
        keys: Keys | None = None,
        reset_mode: str | None = None,
    ) -> None:
        start_s = onboard_time(epoch) + mission.clock.offset_s
        if not 0 <= start_s < LATEST_S:
            raise InputError(
                f"epoch {epoch.isoformat()} with clock.offset_s {mission.clock.offset_s:g}: "
                "on-board time runs only from 2000 to 2136"
            )
        self.clock = Clock(start_s, mission.clock.drift_ppm)
        self.medium = MemoryMedium() if medium is None else medium
        self.cycles = 0
        self.on_reset: list[Callable[[], None]] = []
        self._catalogue = Catalogue(mission, app_classes)
        self.dictionary = self._catalogue.dictionary
        self._app_classes = app_classes
        self._devices = devices
        self._radio = radio
        self._keys = keys
        self._after_reset = mission.model_copy(
            update={"boot_mode": reset_mode or mission.boot_mode}
        )
        self._boot(mission, "power_on")

    def cycle(self, t_s: float) -> None:
        """Run one control cycle, at a loop time."""
        self.clock.monotonic_s = t_s
        if (due := self.flight.reset_due) and t_s >= due[0]:
            self.reset(due[1])
        for step in next(self._schedule):
            step()
        self.cycles += 1

    def reset(self, cause: ResetCause) -> None:
        """Start all apps anew, between two cycles and with no warning to the old ones."""
        if cause not in (causes := get_args(ResetCause)):
            raise InputError(f"unknown cause of a reset {cause!r}; {suggest(cause, causes)}")
        for kind, demand in _ACTUATORS.items():
            for unit in range(len(self._devices.commands[kind])):
                CommandSlot(self._devices, kind, demand, unit).send(0.0)
        self._boot(self._after_reset, cause)
        for follow in self.on_reset:
            follow()

    def _boot(self, mission: Mission, cause: ResetCause) -> None:
        self.flight = flight = FlightContext(
            mission,
            self._catalogue,
            self._devices,
            self._radio,
            self.clock,
            self.medium,
            self._keys,
            cause,
        )
        self.bus = flight.bus
        self.apps = flight.apps

        # Events raised at boot wait until the stores and the link are there to take them.
        flight.outbox.hold()
        for app_class in self._app_classes:
            self.apps[app_class.name] = app_class(flight)
        for app in self.apps.values():
            app.start()
        for call in flight.on_started:
            call()
        for message in flight.outbox.release():
            flight.outbox.send(*message)
        self._schedule = schedule(self.apps.values(), mission.control_rate_hz)
