"""The console's flight: a scenario flown by the runner, with people in place of its procedure."""

import asyncio
from collections.abc import Callable, Coroutine
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from flatsat import run_folder
from flatsat.flight import Flight, check_options
from flatsat.loading import Plan, load_scenario
from flatsat.rehearsal import debrief, operations, views
from flatsat.rehearsal.debrief_files import write_debrief
from flatsat.rehearsal.heartbeat import heartbeat
from flatsat.rehearsal.instructor import Instructor
from flatsat.rehearsal.line import Line, Setup
from flatsat.rehearsal.pace import Throttle, ThrottledLoop
from flatsat.results import RunResult
from flatsat.runner import fly_session
from flatsat.timing.session import Options, Session
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.devices import Camera
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.pacing import TOLERATED_LATE_S, Pace
from ground.console import topics
from ground.console.contract import Conflict, Who
from ground.console.desk.descriptions import dictionary_view, session_view
from ground.console.desk.desk import Desk
from ground.console.views import Clock
from ground.segment import GroundSegment
from ground.waiting import now_s


def fly(setup: Setup, line: Line) -> RunResult:
    """Raises `InputError` for bad input."""
    check_options(setup.seed, setup.duration_s)
    plan = load_scenario(setup.scenario)
    mission = plan.spacecraft.mission
    if mission.ground_segment:
        cause = "the console works flatsat's own ground, in this process; remove this table"
        raise plan.spacecraft.document.error(("ground_segment",), cause)
    speed = (plan.scenario.speed or 1.0) if setup.speed is None else setup.speed
    options = Options(
        setup.seed, setup.duration_s, out=setup.out, state=setup.state, archive=setup.archive
    )
    if fixed := _why_fixed(mission):
        if setup.paused:
            raise InputError(f"the flight cannot be paused: {fixed}")
        options = replace(options, speed=speed, lockstep=plan.scenario.lockstep or None)
    else:
        # All else can wait for the flight: stimulated boards, a computer apart, and vision.
        options = replace(options, lockstep=True)
    session = Session(replace(plan, procedure=None), options)
    throttle = Throttle(session.pace or Pace(speed, catch_up_s=TOLERATED_LATE_S), setup.paused)
    if not fixed:
        session.new_loop = partial(ThrottledLoop, throttle)
    rehearsal = _Rehearsal(plan, session.duration_s, throttle, fixed, line)
    result = fly_session(session, options, setup.overwrite, conductor=rehearsal)
    view = rehearsal.debrief(result)
    line.publish(operations.DEBRIEF, view)
    with run_folder.writing(result.folder):
        write_debrief(view, mission.epoch, result.folder)
    return result


def _why_fixed(mission: Mission) -> str:
    """Empty unless something outside the process keeps its own time."""
    real = [name for board in mission.boards.values() for name in board.real]
    real += [name for name, camera in mission.devices_of(Camera).items() if camera.live]
    return f"real devices keep their own time ({', '.join(real)})" if real else ""


class _Rehearsal:
    """The runner's conductor."""

    _ground: GroundSegment
    _desk: Desk
    _instructor: Instructor

    def __init__(
        self, plan: Plan, duration_s: float, throttle: Throttle, fixed: str, line: Line
    ) -> None:
        self.stopped = ""
        self._plan, self._duration_s, self._line = plan, duration_s, line
        self._throttle, self._fixed = throttle, fixed

    async def conduct(
        self, flight: Flight, folder: Path, fly: Callable[[], Coroutine[Any, Any, str]]
    ) -> str:
        self._take_seats(flight)
        note = "The flight's process failed."
        first_cycle = asyncio.create_task(flight.recorder.until_state(lambda truth: True))
        flying = asyncio.create_task(fly())
        try:
            await asyncio.wait([first_cycle, flying], return_when=asyncio.FIRST_COMPLETED)
            await self._serve(flying, folder)
            if not flying.done():
                self.stopped = self._instructor.ending.result()
            problem = "" if self.stopped else flying.result()
            note = problem or self.stopped or "The session has run its time."
            return problem
        finally:
            for task in (first_cycle, flying):
                task.cancel()
            await asyncio.wait([first_cycle, flying])
            self._desk.close()
            self._refresh(note)

    def debrief(self, result: RunResult) -> views.DebriefView:
        deeds = (views.Moment(t_s, "operator", text, who) for t_s, who, text in self._desk.deeds)
        journal = sorted([*deeds, *self._instructor.journal], key=lambda moment: moment.t_s)
        faults = self._instructor.faults.view().faults
        return debrief.build(self._plan, result, self._ground, journal, faults)

    def _take_seats(self, flight: Flight) -> None:
        plan, publish, duration_s = self._plan, self._line.publish, self._duration_s
        spacecraft, drill = plan.spacecraft, plan.scenario.drill
        assert isinstance(flight.ground, GroundSegment)
        self._ground = flight.ground
        # A scenario's summary is not shown, since it may tell of its faults.
        session = session_view(spacecraft.mission, plan.name, duration_s)
        if drill:
            objectives = [objective.text for objective in drill.objectives]
            session = replace(session, title=drill.title, brief=drill.brief, objectives=objectives)
        publish(topics.SESSION, session)
        publish(topics.DICTIONARY, dictionary_view(spacecraft.dictionary))
        self._desk = desk = Desk(spacecraft.mission, flight.ground, plan.offered, publish)
        self._instructor = Instructor(
            spacecraft, flight, self._throttle, self._fixed, duration_s, desk.next_pass, publish
        )

    async def _serve(self, flying: asyncio.Task[str], folder: Path) -> None:
        """Until the flight ends, or is to. The first cycle has loaded the last compiled code."""
        line, instructor, archive = self._line, self._instructor, self._ground.archive
        assert archive
        self._refresh()
        handlers = (self._desk.handlers | instructor.handlers).items()
        line.serve(
            {operation: partial(self._perform, handler) for operation, handler in handlers},
            partial(instructor.end, "The console was closed"),
        )
        try:
            line.ready(folder, archive.path)
            self._throttle.release(now_s())
            with heartbeat(self._refresh):
                await asyncio.wait([flying, instructor.ending], return_when=asyncio.FIRST_COMPLETED)
        finally:
            line.stop_serving()

    def _perform(self, handler: Callable[[Any, Who], object], ask: object, who: Who) -> object:
        if self._instructor.ending.done():
            raise Conflict("the flight has ended")
        answer = handler(ask, who)
        if handler in self._instructor.handlers.values():  # the desk shows its own changes
            self._refresh()
        return answer

    def _refresh(self, why_ended: str = "") -> None:
        throttle, t_s, ending = self._throttle, now_s(), self._instructor.ending
        self._desk.refresh()
        self._instructor.refresh()
        if why_ended or ending.done():
            clock = Clock(t_s, throttle.speed, 0.0, "ended", why_ended or ending.result())
        else:
            clock = Clock(t_s, throttle.speed, throttle.achieved_speed(t_s), throttle.state)
        self._line.publish(topics.CLOCK, clock)
