"""One flight computer: a set of apps, with their own bus, clock and dictionary."""

import math
from collections.abc import Callable, Collection, Sequence
from datetime import datetime
from typing import Literal, TypeAlias, get_args

from flatsat_core.errors import InputError, suggest
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.link.time_code import LATEST_S, onboard_time
from flatsat_core.mission.equipment import computers
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.storage.medium import Medium, MemoryMedium
from fsw.app import App
from fsw.boot_loader import can_boot, choose_image, selected_image
from fsw.boot_record import ResetCause
from fsw.catalogue import Catalogue
from fsw.clock import Clock
from fsw.context import FlightContext
from fsw.cruise import GAP, Gap
from fsw.drivers.command_slot import CommandSlot
from fsw.executive import Executive
from fsw.fdir.messages import STATE
from fsw.hardware import BootImage, Hardware
from fsw.incidents import Incidents
from fsw.task_bus import TaskBus

ComputerState: TypeAlias = Literal["running", "hung", "off"]

_ACTUATORS = {"wheel": "motor_torque_n_m", "torquer": "dipole_a_m2", "thruster": "on_time_s"}


class FlightComputer:
    """Builds and starts the apps. Its owner calls `cycle` at the control rate, in any state.

    Only the `hardware` outlives a reset: `flight`, `bus` and `apps` are new ones, and whoever holds
    them follows through `on_reset`. A reset leads to `reset_mode`, for a flight that was joined in
    another mode than the one that the spacecraft boots in. `own` are those of the apps that the
    mission brings: their exceptions are contained, and the fallback image has none of them.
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
        own: Collection[type[App]] = (),
        unit: str | None = None,
        powered: bool = True,
    ) -> None:
        start_s = onboard_time(epoch) + mission.clock.offset_s
        if not 0 <= start_s < LATEST_S:
            raise InputError(
                f"epoch {epoch.isoformat()} with clock.offset_s {mission.clock.offset_s:g}: "
                "on-board time runs only from 2000 to 2136"
            )
        self.unit = unit or computers(mission)[0]
        self.clock = Clock(start_s, mission.clock.drift_ppm)
        self.medium = MemoryMedium() if medium is None else medium
        images = {
            "main": BootImage(app.name for app in app_classes),
            "fallback": BootImage(app.name for app in app_classes if app not in own),
        }
        self.hardware = Hardware(self.unit, self.clock, self.medium, images)
        self.state: ComputerState = "off"
        self.booted = False
        """Until it has, there is no `flight`, `bus`, `apps` or `executive`."""
        self.cycles = 0
        self.heartbeat = 0
        """The cycles that the software has run to their end."""
        self.incidents = Incidents()
        self.reset_mode = reset_mode or mission.boot_mode
        self.on_reset: list[Callable[[], None]] = []
        self._catalogue = Catalogue(mission, app_classes)
        self.dictionary = self._catalogue.dictionary
        self._mission, self._app_classes, self._own = mission, app_classes, own
        self._devices, self._radio, self._keys = devices, radio, keys
        if powered:
            self._boot(mission.boot_mode, "power_on", asked=False)

    def cycle(self, t_s: float) -> None:
        """Run one control cycle, at a loop time."""
        self.clock.monotonic_s = t_s
        if t_s >= self.hardware.watchdog.bites_at_s and self._guarded():
            self.reset("watchdog")
        elif self.state == "running" and (due := self.flight.reset_due) and t_s >= due[0]:
            self._restart(due[1], asked=True)
        if self.state == "running":
            self.executive.cycle()
            self.heartbeat += 1
        else:
            self._radio.receive()
        self.cycles += 1

    def next_work_s(self) -> float:
        """Until when its cycles can be left out."""
        if self.state != "running":
            return math.inf if self.state == "off" else -math.inf
        return -math.inf if self.flight.reset_due else self.executive.next_work_s()

    def resume(self, gap: Gap) -> None:
        """Before the first cycle after some that were left out."""
        self.clock.monotonic_s = gap.until_s
        self.hardware.watchdog.bites_at_s += gap.length_s
        if self.state == "running":
            self.bus.publish(GAP, gap)

    def reset(self, cause: ResetCause) -> None:
        """Start all apps anew, between two cycles and with no warning to the old ones."""
        if cause not in (causes := get_args(ResetCause)):
            raise InputError(f"unknown cause of a reset {cause!r}; {suggest(cause, causes)}")
        if self.state != "off":
            self._restart(cause, asked=False)

    def set_power(self, on: bool, cause: ResetCause = "power_on") -> None:
        if on and self.state == "off":
            self._restart(cause, asked=False)
        elif not on and self.state != "off":
            self._halt("off")
            self.hardware.scratch.clear()

    def _halt(self, state: ComputerState) -> None:
        self.state = state
        self.hardware.watchdog.stop()
        if self.booted:
            self.executive.end()

    def _guarded(self) -> bool:
        """Whether FDIR is on, as the software last set it."""
        if not self.booted:
            return self._mission.fdir.enabled
        return bool(self.bus.table(STATE)["enabled"].item(0))

    def _restart(self, cause: ResetCause, asked: bool) -> None:
        for kind, demand in _ACTUATORS.items():
            for unit in range(len(self._devices.commands[kind])):
                CommandSlot(self._devices, kind, demand, unit).send(0.0)
        self._halt("hung")
        hardware = self.hardware
        image = selected_image(self.flight.ledger("boot")) if self.booted else "main"
        if not can_boot(hardware.images, image, self._guarded()):
            hardware.watchdog.kick(
                self.clock.monotonic_s, self._mission.fdir.supervision.watchdog_s
            )
            return
        self._boot(self.reset_mode, cause, asked)
        for follow in self.on_reset:
            follow()

    def _boot(self, mode: str, cause: ResetCause, asked: bool) -> None:
        mission, hardware, guarded = self._mission, self.hardware, self._guarded()
        self.bus = bus = TaskBus(mission)
        self.flight = flight = FlightContext(
            mission, self._catalogue, self._devices, self._radio, bus, hardware, self._keys, cause
        )
        settings = mission.fdir.supervision
        if not self.booted and any(app.name == "fdir" for app in self._app_classes):
            # The ground may have switched it in an earlier run, or on another computer.
            guarded = flight.ledger("fdir").get("enabled", guarded)
        flight.boot_asked = asked
        flight.image, flight.image_reason = choose_image(
            hardware.images, flight.ledger("boot"), cause, settings.resets if guarded else None
        )
        if flight.image == "fallback":
            mode = settings.fallback_mode or mission.fdir.safe_mode or self.reset_mode
        if mode != mission.boot_mode:
            flight.mission = mission.model_copy(update={"boot_mode": mode})
        self.apps = flight.apps
        self.executive = flight.executive = Executive(flight, bus, self.incidents)
        self.state, self.booted = "running", True

        # Events raised at boot wait until the stores and the link are there to take them.
        flight.outbox.hold()
        self.executive.start(self._app_classes, self._own)
        for message in flight.outbox.release():
            flight.outbox.send(*message)
