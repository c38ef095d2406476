"""Keeps the avoidance burn ready, for as long as its direction can be trusted."""

import math

import numpy as np

from flatsat_core.astro.rotations import quat, rotate, rotate_back
from flatsat_core.astro.vectors import vec
from flatsat_core.kernel import Floats
from fsw import topics
from fsw.app import FlightContext
from fsw.manoeuvres.notes import Notes
from fsw.manoeuvres.topics import RELATIVE_ORBIT

# Of the orbit, after which a burn that navigation has not renewed may no longer point away.
_LIFE_RAD = math.tau / 8
# Likewise for the copy in body axes, while the attitude is not known.
_BLIND_LIFE_S = 300.0
# The copy is stored anew when it has changed by this share of the burn's set speed, or is this old.
_STALE_SHARE = 0.2
_STALE_S = 60.0


class ReadyBurn:
    """Near the target, a copy along the body's axes outlives a reset."""

    def __init__(self, flight: FlightContext, notes: Notes) -> None:
        self._clock, self._notes = flight.clock, notes
        self._settings = flight.mission.proximity.avoidance
        self._relative = flight.bus.table(RELATIVE_ORBIT)[0]
        self._attitude = flight.bus.table(topics.ATTITUDE)[0]
        self.inertial_m_s: Floats | None = None
        self._until_s = -math.inf
        self._body_m_s: list[float] | None = notes.found("body_m_s")
        self._stored_s: float = notes.found("at_s") or 0.0
        self._target: str = notes.found("target") or next(iter(flight.mission.proximity.targets))
        self.near = self._body_m_s is not None
        """As last known."""

    @property
    def body_m_s(self) -> Floats | None:
        fresh = 0 <= self._clock.monotonic_s - self._stored_s <= _BLIND_LIFE_S
        return np.array(self._body_m_s) if self._body_m_s and fresh else None

    def renew(self, ric_m_s: Floats, range_m: float) -> None:
        relative = self._relative
        self.inertial_m_s = np.array(rotate(quat(relative["q_inertial_from_ric"]), vec(ric_m_s)))
        self._until_s = self._clock.monotonic_s + _LIFE_RAD / float(relative["orbit_rate_rad_s"])
        self.near = range_m <= self._settings.within_m
        self.follow()

    def follow(self) -> None:
        """Lets the burn lapse, and turns its copy with the vehicle."""
        if self.inertial_m_s is None:
            return
        if self._clock.monotonic_s > self._until_s:
            self.inertial_m_s = None
        if self.inertial_m_s is None or not self.near:
            self._store(None)
        elif self._attitude["valid"]:
            q = quat(self._attitude["q_inertial_from_body"])
            self._store(list(rotate_back(q, vec(self.inertial_m_s))))

    def aim_at(self, target: str) -> None:
        if target != self._target:
            self._target = target
            self.drop()

    def drop(self) -> None:
        self.inertial_m_s, self.near = None, False
        self._store(None)

    def _store(self, body_m_s: list[float] | None) -> None:
        kept, now_s = self._body_m_s, self._clock.monotonic_s
        if kept and body_m_s:
            same = math.dist(kept, body_m_s) < _STALE_SHARE * self._settings.delta_v_m_s
            if same and 0 <= now_s - self._stored_s < _STALE_S:
                return
        elif kept is body_m_s:
            return
        self._body_m_s, self._stored_s = body_m_s, now_s
        self._notes.keep(body_m_s=body_m_s, at_s=now_s, target=self._target)
