"""The flight computer as the bench sees it, and its form in the bench's own process."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from flatsat.computer_faults import ComputerFaults
from flatsat.loading import Plan
from flatsat.results import AppException
from flatsat.user_code import describe, files_of, last_place
from flatsat_core.errors import InputError, suggest
from flatsat_core.kernel import Records
from flatsat_core.link.device_bus import DeviceBus, RadioPort
from flatsat_core.link.sdls.keys import Keys
from flatsat_core.storage.medium import Medium, MediumError
from fsw import topics
from fsw.boot_record import ResetCause
from fsw.bus import Bus
from fsw.clock import Clock
from fsw.computer import FlightComputer
from fsw.fdir.messages import DECISION, Decision
from hil.faults.kinds import Values


class Ending(Exception):
    """What ends a flight early, and fails it."""


class Misfit(InputError):
    """A computer or a ground that is apart was given other files than the bench."""


class Beliefs(Protocol):
    """Takes what the checks need to know of the flight software."""

    def follow(self, estimate: Records, goal: Records) -> None: ...

    def follow_bus(self, bus: Bus) -> None: ...

    def set_mode(self, name: str) -> None: ...

    def decided(self, t_s: float, decision: Decision) -> None: ...


class Computer(Protocol):
    """It works on the flight end of the device bus and of the radio."""

    clock: Clock
    cycles: int

    @property
    def boot_count(self) -> int: ...

    @property
    def notes(self) -> list[str]:
        """What a reader of the verdict must know."""

    @property
    def exceptions(self) -> list[AppException]: ...

    def report_to(self, beliefs: Beliefs) -> None: ...

    def cycle(self, t_s: float) -> None: ...

    def set_fault(self, unit: str, fault: str, values: Values | None) -> None: ...


class LocalComputer(FlightComputer):
    def __init__(
        self,
        plan: Plan,
        devices: DeviceBus,
        radio: RadioPort,
        medium: Medium,
        keys: Keys,
        unit: str | None = None,
        powered: bool = True,
    ) -> None:
        spacecraft = plan.spacecraft
        mission, apps, own = spacecraft.mission, spacecraft.apps, spacecraft.own_apps
        names = [app.name for app in apps]
        for i, name in enumerate(mission.fdir.supervision.essential):
            if name not in names:
                cause = f"unknown app {name}; {suggest(name, names)}"
                raise spacecraft.document.error(("fdir", "supervision", "essential", i), cause)
        if mission.imagers:  # the vehicle can live without vision, so it is contained like these
            own = (*own, apps[names.index("vision")])
        wires = devices, radio, mission.epoch, medium, keys
        super().__init__(mission, apps, *wires, plan.reset_mode, own, unit, powered)
        self.faults = ComputerFaults(self)
        self._powered = powered

    @property
    def boot_count(self) -> int:
        return self.flight.boot_count if self.booted else 0

    @property
    def notes(self) -> list[str]:
        return []

    @property
    def exceptions(self) -> list[AppException]:
        """Only an injected fault makes the processor trap."""
        return [
            AppException(i.t_s, self.unit, i.app, i.where, i.error, i.traceback, i.count, i.trap)
            for i in self.incidents.entries.values()
        ]

    def report_to(self, beliefs: Beliefs) -> None:
        def follow() -> None:
            beliefs.follow(self.bus.table(topics.ATTITUDE), self.bus.table(topics.GOAL))
            beliefs.follow_bus(self.bus)
            self.bus.subscribe(topics.MODE, lambda change: beliefs.set_mode(change.name))
            self.bus.subscribe(DECISION, lambda made: beliefs.decided(self.clock.monotonic_s, made))

        if self.booted:
            follow()
        self.on_reset.append(follow)

    def set_power(self, on: bool, cause: ResetCause = "power_on") -> None:
        self._powered = on
        super().set_power(on and not self.faults.dead, cause)

    def set_fault(self, unit: str, fault: str, values: Values | None) -> None:
        self.faults.set(fault, values)
        if fault == "dead":
            self.set_power(self._powered)


@contextmanager
def starting_apps(plan: Plan) -> Iterator[None]:
    """A declaration of a user's that fails, such as a table's default, is bad input."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if last_place(error, app_files := files_of(plan.spacecraft.user_apps)):
            raise InputError(f"an app cannot start: {describe(error, app_files)}") from error
        raise


def explain_failure(error: BaseException, plan: Plan, t_s: float) -> str:
    """Raises `error` again unless it is a user's app or the stored state that has failed."""
    if isinstance(error, MediumError):
        return f"Stored state failed at {t_s:.1f} s: {error}"
    app_files = files_of(plan.spacecraft.user_apps)
    # Anything else is a defect of ours, or a full disk, and must not pass for a verdict.
    if not (isinstance(error, InputError) or last_place(error, app_files)):
        raise error
    if not last_place(error, app_files):
        return f"The flight could not go on at {t_s:.1f} s: {error}"
    return f"An app failed at {t_s:.1f} s: {describe(error, app_files)}"
