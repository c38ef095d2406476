"""The instructor's end in the flight's process: the pace, the faults and the truth."""

import asyncio
from collections.abc import Callable
from datetime import timedelta

from flatsat.flight import SpaceSegment
from flatsat.loading import Spacecraft
from flatsat.rehearsal import operations, views
from flatsat.rehearsal.approach import ApproachWatch
from flatsat.rehearsal.faults import FaultBook, catalogue_view
from flatsat.rehearsal.pace import Throttle
from flatsat.rehearsal.truth import TruthReader
from flatsat_core.errors import InputError
from ground.console.contract import Conflict, Done, Handlers, Publish, Who
from ground.console.desk.changes import Changes
from ground.console.views import PassView
from ground.log import Log
from ground.waiting import now_s

# A skip ends this long before a pass.
LEAD_S = 20.0


class Instructor:
    """`fixed` says why the pace cannot be changed, if it cannot."""

    def __init__(
        self,
        spacecraft: Spacecraft,
        flight: SpaceSegment,
        throttle: Throttle,
        fixed: str,
        duration_s: float,
        next_pass: Callable[[], PassView | None],
        publish: Publish,
    ) -> None:
        self.journal: Log[views.Moment] = Log()
        """It is kept from the archive, which operators can read."""
        self.faults = FaultBook(flight.faults)
        self.ending: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        """Gives the reason once the session is to end."""
        self.handlers: Handlers = {
            operations.PACE: self._set_pace,
            operations.SKIP: self._skip,
            operations.INJECT: self._inject,
            operations.CLEAR: self._clear,
            operations.END: self._end,
        }
        self._epoch, self._recorder = spacecraft.mission.epoch, flight.recorder
        self._throttle, self._fixed, self._duration_s = throttle, fixed, duration_s
        self._next_pass, self._changes = next_pass, Changes(publish)
        self._truth = TruthReader(spacecraft)
        targets = spacecraft.mission.proximity.targets
        self._approach = ApproachWatch(flight, self._changes) if targets else None
        self._viewfinder = None
        if flight.images:
            from flatsat.rehearsal.viewfinder import Viewfinder

            self._viewfinder = Viewfinder(flight.images, flight.bench.devices, renders=not fixed)
        publish(operations.CATALOGUE, catalogue_view(spacecraft))

    def refresh(self) -> None:
        if self._changes.moved(operations.TRUTH, now_s()) and (block := self._recorder.latest()):
            self._changes.offer(operations.TRUTH, self._truth.view(block))
            if self._approach:
                self._approach.refresh(block)
        if self._viewfinder and (frame := self._viewfinder.fresh()):
            self._changes.offer(operations.FRAME, frame)
        self._changes.offer(operations.FAULTS, self.faults.view())

    def end(self, reason: str) -> None:
        if not self.ending.done():
            self.ending.set_result(f"{reason} at {now_s():.1f} s.")

    def _set_pace(self, ask: operations.SetPace, who: Who) -> Done:
        throttle = self._throttle
        if ask.speed not in (None, throttle.speed) or ask.paused:
            self._require_free("be paused" if ask.paused else "change its speed")
        if ask.speed is not None and ask.speed != throttle.speed:
            throttle.set_speed(ask.speed, now_s())
            self._note(who, f"Set the speed to {ask.speed:g}×")
        if ask.paused is not None and throttle.state != ("paused" if ask.paused else "running"):
            running = "Stopped the skip" if throttle.state == "skipping" else "Resumed the flight"
            throttle.set_paused(ask.paused, now_s())
            self._note(who, "Paused the flight" if ask.paused else running)
        return Done()

    def _skip(self, ask: operations.Skip, who: Who) -> Done:
        self._require_free("skip")
        if (to_s := ask.to_s) is None:
            coming = self._next_pass()
            if coming is None or coming.aos_s >= self._duration_s:
                raise Conflict("no further pass is predicted before the session's end")
            if (left_s := coming.aos_s - now_s()) <= LEAD_S + 1:
                raise Conflict(f"the pass over {coming.station} begins in {left_s:.0f} s")
            to_s, goal = coming.aos_s - LEAD_S, f"the pass over {coming.station}"
        elif now_s() < to_s <= self._duration_s:
            goal = f"{self._epoch + timedelta(seconds=to_s):%H:%M:%S} UTC"
        else:
            span = f"after now, {now_s():.1f} s, and by the session's end, {self._duration_s:g} s"
            raise InputError(f"to_s: must be {span}, not {to_s:g} s")
        self._throttle.skip(to_s, now_s())
        self._note(who, f"Skipped to {goal}")
        return Done()

    def _inject(self, ask: operations.Inject, who: Who) -> Done:
        self.faults.inject(ask.unit, ask.fault, ask.parameters, who.name)
        return Done()

    def _clear(self, ask: operations.OfFault, who: Who) -> Done:
        self.faults.clear(ask.unit, ask.fault, who.name)
        return Done()

    def _end(self, ask: object, who: Who) -> Done:
        self._note(who, "Ended the session")
        self.end(f"{who.name} ended the session")
        return Done()

    def _require_free(self, wish: str) -> None:
        if self._fixed:
            raise Conflict(f"the flight cannot {wish}: {self._fixed}")

    def _note(self, who: Who, text: str) -> None:
        self.journal.append(views.Moment(now_s(), "instructor", text, who.name))
