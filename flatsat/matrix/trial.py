"""Flies one case of the matrix, until it is clear whether the vehicle survives."""

import asyncio
import math
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

from flatsat.computer import starting_apps
from flatsat.flight import Flight, fly_to_the_end
from flatsat.loading import Plan, Spacecraft
from flatsat.matrix.cases import Case, flights_of
from flatsat.matrix.start import joined
from flatsat.matrix.survival import Finding, Survival, orbit_s
from flatsat.results import DecisionEntry
from flatsat_core.loop import interruptible, run_in_virtual_time
from flatsat_core.mission.schema.faults import Fault
from flatsat_core.mission.schema.fdir.matrix import TimedAction
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.scenario import Initial, Scenario
from fsw.app import App, FlightContext, Rejected
from fsw.standard_apps import flight_apps
from ground.errors import ProcedureError
from ground.procedure import Ground

_PINGS_AN_ORBIT = 40
_KEPT_DECISIONS = 30
_REPORT_EVERY_S = 30


@dataclass(frozen=True)
class Outcome:
    case: Case
    """Without a unit and a fault, for the flight that shows what the mode does unharmed."""
    failed: dict[str, str]
    service: str
    decisions: tuple[DecisionEntry, ...]
    """The first ones, timed from the fault."""
    orbits: int
    least_charge: float
    powered: tuple[str, ...]
    temperatures_c: dict[str, float]
    """At the end."""


def fly_case(
    spacecraft: Spacecraft, seed: int, case: Case, start_c: Mapping[str, float]
) -> Outcome:
    """The thermal nodes in `start_c` start at those temperatures."""
    return run_in_virtual_time(_Trial(spacecraft, case, start_c).fly(seed))


def _fewer_reports(spacecraft: Spacecraft) -> list[TimedAction]:
    """Nobody reads the housekeeping, which would take a quarter of a flight's processor time."""
    cycles = _REPORT_EVERY_S * spacecraft.mission.control_rate_hz
    return [
        TimedAction(
            at_s=0,
            command="housekeeping.set_interval",
            arguments={"report": name, "interval_cycles": cycles},
        )
        for name, structure in spacecraft.dictionary.structures.items()
        if structure.period_s < _REPORT_EVERY_S
    ]


def _vision_window(mission: Mission, case: Case) -> list[TimedAction]:
    """Whole orbits of frames would take hours, so vision runs only around an imager's fault."""
    if not mission.imagers:
        return []
    matrix, actions = mission.fdir.matrix, [TimedAction(at_s=0, command="vision.stop_tracking")]
    if case.unit in ("", *mission.imagers):
        start_s = max(0.0, matrix.inject_at_s - matrix.vision_s / 3)
        actions += [
            TimedAction(at_s=start_s, command="vision.start_tracking"),
            TimedAction(at_s=matrix.inject_at_s + matrix.vision_s, command="vision.stop_tracking"),
        ]
    return actions


def _script(commands: Iterable[TimedAction]) -> type[App]:
    actions = sorted(commands, key=lambda action: action.at_s)

    class MatrixScript(App):
        """Runs the flight's commands. One that falls due while the computer is down is lost."""

        rate_hz = 1

        def __init__(self, context: FlightContext) -> None:
            super().__init__(context)
            self._coming = deque(a for a in actions if a.at_s >= context.booted_s)

        def step(self) -> None:
            while self._coming and self._coming[0].at_s <= self.flight.clock.monotonic_s:
                action = self._coming.popleft()
                with suppress(Rejected):  # as it should be, if FDIR has given the unit up
                    self.flight.execute(action.command, **action.arguments)

    return MatrixScript


class _Trial:
    def __init__(self, spacecraft: Spacecraft, case: Case, start_c: Mapping[str, float]) -> None:
        mission = joined(spacecraft.mission, case.mode, start_c)
        matrix, flight = mission.fdir.matrix, flights_of(mission)[case.mode]
        self._case, self._matrix, self._orbit_s = case, matrix, orbit_s(mission)
        self._survival = Survival(mission, case.mode, flight, settle=not case.unit)
        self._answered_s = 0.0
        self._finding = Finding()
        fault = (
            [Fault(unit=case.unit, fault=case.fault, at_s=matrix.inject_at_s)] if case.unit else []
        )
        scenario = Scenario(
            mission=mission.name,
            duration_s=math.ceil(matrix.inject_at_s + matrix.most_orbits * self._orbit_s) + 1,
            initial=Initial(
                attitude="pointed" if mission.modes[case.mode].pointing else "random",
                rate_deg_s=(flight.rate_deg_s,) * 3,
            ),
            faults=tuple(fault),
        )
        commands = _fewer_reports(spacecraft), _vision_window(mission, case), flight.commands
        script = _script(chain(*commands))
        apps = flight_apps((*spacecraft.own_apps, script), mission)
        scripted = replace(spacecraft, mission=mission, apps=apps)
        boot_mode = spacecraft.mission.boot_mode  # after a reset
        self._plan = Plan(mission.name, scenario, scripted, self._ping, boot_mode)

    async def fly(self, seed: int) -> Outcome:
        plan, survival = self._plan, self._survival
        with interruptible(), starting_apps(plan):
            flight = Flight(plan, seed, survival.add, lambda packet: None)
        flying = asyncio.create_task(fly_to_the_end(flight, plan, plan.scenario.duration_s))
        judging = asyncio.create_task(self._judge(flight))
        done, pending = await asyncio.wait((flying, judging), return_when=asyncio.FIRST_COMPLETED)
        for task in pending:
            task.cancel()
        await asyncio.wait((flying, judging))
        if judging in done:
            judging.result()
        else:
            self._finding.failed["flight"] = flying.result()
        for raised in flight.computers.exceptions:
            if not raised.expected:
                self._finding.failed.setdefault("apps", f"{raised.heading}: {raised.error}")
        from_s = self._matrix.inject_at_s
        decisions = flight.recorder.decisions[:_KEPT_DECISIONS]
        return Outcome(
            self._case,
            self._finding.failed,
            survival.service,
            tuple(replace(made, t_s=round(made.t_s - from_s, 3)) for made in decisions),
            survival.orbits,
            survival.least_charge,
            tuple(survival.powered),
            survival.temperatures_c,
        )

    async def _judge(self, flight: Flight) -> None:
        await asyncio.sleep(self._matrix.inject_at_s)
        for _ in range(self._matrix.most_orbits):
            await asyncio.sleep(self._orbit_s)
            flight.recorder.flush()
            self._finding = finding = self._survival.conclude(self._answered_s)
            if finding.final or not (finding.failed or finding.doubts):
                return

    async def _ping(self, ground: Ground) -> None:
        period_s = self._orbit_s / _PINGS_AN_ORBIT
        while True:
            await ground.sleep(period_s)
            with suppress(ProcedureError):
                record = await ground.send("test.ping", within_s=4 * period_s)
                self._answered_s = record.stages["radiated"]
