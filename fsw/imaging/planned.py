"""Vision in a flight with plans, where frames are few and hours go by between results."""

import math
from dataclasses import replace

from fsw import topics
from fsw.app import FlightContext
from fsw.imaging.carrying import Carrier
from fsw.imaging.imagers import Imagers
from fsw.imaging.jobs import Job, Outcome
from fsw.imaging.own_motion import OwnMotion
from fsw.imaging.pacing import Pacing
from fsw.imaging.tasking import Tasking
from fsw.manoeuvres.topics import RELATIVE_ORBIT, STACK
from fsw.proximity.navigation.sightings import SIGHTING
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Estimate, Status
from vision.pose import Pose

_CARRIED_S = 20.0  # between full predictions
_LATE_S = 3.0
_STALE_PERIODS = 2  # of relative navigation
# After a release, no frame is taken until the target is so far off, or for so long.
_CLEAR_RADII, _BACKING_S = 2.0, 100.0
_REST_S = 5.0  # before it asks again whether any unit could see the target


class Planned:
    def __init__(self, flight: FlightContext, imagers: Imagers, motion: OwnMotion) -> None:
        self._bus, rows = flight.bus, flight.bus.table(topics.RELATIVE)
        self.tasking, self._pacing = Tasking(flight, imagers), Pacing()
        self._carrier, self._row = Carrier(motion.tallies, rows), rows[0]
        self._latched = flight.bus.table(STACK)["latched"]
        self._has_attitude = flight.bus.table(topics.ATTITUDE)["valid"]
        self._orbit, self._held_s = flight.bus.table(RELATIVE_ORBIT)[0], -math.inf
        self._stale_s = _STALE_PERIODS / flight.mission.manoeuvres.rate_hz + 2 * flight.cycle_s
        self._at_rest = not flight.mission.vision.own_motion
        self.forget()

    @property
    def latched(self) -> bool:
        return bool(self._latched.item(0))

    def forget(self) -> None:
        self.tasking.forget()
        self._pacing.forget()
        self._rest_until_s = -math.inf
        self._carried_until_s, self._status = -math.inf, Status.SEARCHING

    def due(self, now_s: float) -> bool:
        if self.latched:
            self._held_s = now_s
        if self._orbit["valid"] and now_s - self._orbit["at_s"] > self._stale_s:
            return False  # just after a coast, it would look where the target was before it
        if now_s - self._held_s < _BACKING_S:
            # From so near, a scan fits many poses, and the latch's own is worth more than any.
            range_m = math.hypot(*self._orbit["position_m"])
            if now_s - self._held_s < _REST_S or range_m < _CLEAR_RADII * self.tasking.radius_m:
                return False
        return now_s >= self._rest_until_s and self._pacing.due(now_s, self.tasking.period_s)

    def choose(self, now_s: float, commanded: bool) -> None:
        if not self.tasking.choose(commanded):
            self._rest_until_s = now_s + min(self.tasking.period_s, _REST_S) - 1e-6

    def task(self, job: Job) -> Job:
        self._pacing.took(job.t_s)
        return self.tasking.aimed(job) if job.used else job

    def learn(self, job: Job, outcome: Outcome) -> None:
        if not job.used:
            return
        self.tasking.learn(job, outcome)
        self._pacing.learn(outcome)
        self._carried_until_s, self._status = -math.inf, outcome.status
        if outcome.sighting:
            self._bus.publish(SIGHTING, outcome.sighting)

    def carry(self, now_s: float) -> bool:
        """False if a full prediction is due instead."""
        if now_s >= self._carried_until_s or not self._has_attitude.item(0):
            return False
        self._carrier.carry()
        return True

    def take(self, estimate: Estimate, chaser: ChaserState | None, mounting: Pose) -> Estimate:
        """A full prediction. It keeps the last frame's status until the next one is overdue."""
        now_s = estimate.t_s
        if chaser and not self._at_rest:
            self._carrier.take(estimate, chaser, mounting)
            self._carrier.carry()
            self._carried_until_s = now_s + _CARRIED_S
        waiting = not self._pacing.overdue(now_s, self.tasking.period_s, _LATE_S)
        if estimate.status is Status.COASTING and self._status is not Status.SEARCHING and waiting:
            self._row["tracking"] = self._status is Status.TRACKING
            return replace(estimate, status=self._status)
        return estimate
