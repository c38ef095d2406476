"""The ground's knowledge of the orbit, the passes that follow from it, and which one to work."""

import math
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from flatsat_core.astro.bodies import SPEED_OF_LIGHT_M_S
from flatsat_core.astro.frames import pole_inertial
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.timescales import DAY_S, Epoch
from flatsat_core.astro.vectors import Vec3
from flatsat_core.mission.schema.mission import Mission
from ground.booking_book import BookedContact
from ground.passes import (
    Pass,
    pass_between,
    passes_along,
    predict_passes,
    predict_track,
    slant_range_m,
)
from ground.station_spans import StationSpan, without
from ground.telemetry import TelemetryTable
from ground.track import Track

HORIZON_S = DAY_S
# A station listens for this long on either side of a pass, since the prediction is not exact.
MARGIN_S = 30.0
# Stations are chosen from a look this far ahead, since a whole day's would make a paced cycle late.
_GLANCE_S = 7200.0

_VALID = "navigation.valid"
_STATE = [f"navigation.{vector}.{axis}" for vector in ("r_m", "v_m_s") for axis in "xyz"]

_State: TypeAlias = tuple[float, Vec3, Vec3]


class PassPlan:
    """Always looks between half of HORIZON_S and all of it ahead."""

    def __init__(self, mission: Mission, telemetry: TelemetryTable) -> None:
        self._mission = mission
        self._telemetry = telemetry
        self._epoch = Epoch(mission.epoch)
        believed = mission.contacts.orbit_error.added_to(mission.orbit)
        self._state = (0.0, *believed.state(mission.body))
        self._followed = self._state
        self._fix_s = -math.inf
        self._track: Track | None = None
        self._day: list[Pass] | None = None
        self._soon: list[Pass] = []
        self._glanced = self._state
        self._renew_s = self._glance_again_s = -math.inf
        self._announced: list[StationSpan] = []
        self._unheard = sorted(
            (o.announced_s, StationSpan(o.station, o.from_s, o.until_s or math.inf))
            for o in mission.contacts.outages
            if o.announced_s is not None
        )

    def passes(self, now_s: float) -> list[Pass]:
        """Those that are under way or to come, by AOS."""
        self._keep_ahead(now_s)
        passes = self._as_announced(self._whole_day())
        return [found for found in passes if found.los_s > now_s]

    def outlook(self, now_s: float) -> str:
        """What to expect, in words, while out of contact."""
        if not (coming := next((p for p in self.passes(now_s) if p.booked), None)):
            return "out of contact, and no pass is predicted"
        if coming.aos_s <= now_s:
            return f"out of contact, though {coming.station} should have it in view"
        return f"out of contact; the next pass is over {coming.station} at t = {coming.aos_s:.0f} s"

    def track(self, now_s: float) -> Track:
        """The prediction that the passes come from: the same object until that changes."""
        self._keep_ahead(now_s)
        return self._day_track()

    def bookings(self) -> list[BookedContact]:
        """Those of a contact plan, with what became of them."""
        return []

    def hear(self, now_s: float, station: str | None) -> None:
        """From now on this station hears the spacecraft, or none does."""

    def refresh(self, now_s: float) -> None:
        """Predict again if the spacecraft has reported a newer state."""
        if self._adopt_fix():
            self._start_from(now_s)

    def share_orbit(self, other: "PassPlan") -> None:
        """Start from what is known of another vehicle's orbit, such as the one that carries it."""
        other._adopt_fix()
        self._state = self._followed = other._state
        self._renew_s = -math.inf

    def take_tracking(self, now_s: float, r_m: Vec3, v_m_s: Vec3) -> None:
        """Predict again, from an inertial state that the stations have measured."""
        self._fix_s = now_s
        self._state = self._followed = now_s, r_m, v_m_s
        self._start_from(now_s)

    def light_time_s(self, station: str | None, received_s: float) -> float:
        """How long a signal that a station receives at a time has been on its way."""
        if station is None:
            return 0.0
        state = self._moved(self._followed, received_s)
        body, r_m, site = self._mission.body, state[1], self._mission.stations[station]
        if not math.isfinite(r_m[0]):
            return 0.0
        self._followed = state
        return slant_range_m(body, self._epoch, received_s, r_m, site) / SPEED_OF_LIGHT_M_S

    def choose(self, now_s: float, current: str | None, heard: bool) -> tuple[str | None, float]:
        """The station to point now, and when to ask again unless `heard` changes first.

        A station keeps its pass to the end; the next is the one that stays in view longest.
        """
        self._hear_announcements(now_s)
        passes = self._near_or_ahead(now_s)
        near = [p for p in passes if p.aos_s - MARGIN_S <= now_s]
        in_view = [p for p in near if p.aos_s <= now_s < p.los_s]
        station = None
        if any(p.station == current for p in in_view) or (heard and not in_view):
            station = current
        elif in_view:
            station = max(in_view, key=lambda p: p.los_s).station
        elif near:
            station = next((p for p in near if p.aos_s > now_s), near[-1]).station
        edges_s = (
            t for p in passes for t in (p.aos_s - MARGIN_S, p.aos_s, p.los_s, p.los_s + MARGIN_S)
        )
        again_s = min(self._glance_again_s, self._next_announcement_s())
        return station, min([again_s, *(t_s for t_s in edges_s if t_s > now_s)])

    def relief(self, now_s: float, current: str, quiet_since_s: float, patience_s: float) -> str:
        """The next station in view, in turn, if this one has heard nothing of its pass for long."""
        in_view = {p.station: p for p in self._near_or_ahead(now_s) if p.aos_s <= now_s < p.los_s}
        if current not in in_view:
            return current
        if now_s - max(quiet_since_s, in_view[current].aos_s) < patience_s:
            return current
        names = list(in_view)
        return names[(names.index(current) + 1) % len(names)]

    def _near_or_ahead(self, now_s: float) -> list[Pass]:
        self._keep_ahead(now_s)
        if now_s >= self._glance_again_s:
            self._glance(now_s)
        passes = self._as_announced(self._soon)
        return [found for found in passes if found.booked and found.los_s + MARGIN_S > now_s]

    def _hear_announcements(self, now_s: float) -> list[StationSpan]:
        news = []
        while self._next_announcement_s() <= now_s:
            news.append(self._unheard.pop(0)[1])
        self._announced += news
        return news

    def _next_announcement_s(self) -> float:
        return self._unheard[0][0] if self._unheard else math.inf

    def _as_announced(self, passes: list[Pass]) -> list[Pass]:
        """Each cut to the times at which its station works. One with none left is not booked."""
        if not self._announced:
            return passes
        cut = []
        for found in passes:
            left = without([found.span], self._announced)
            if left in ([], [found.span]):
                cut.append(replace(found, booked=bool(left)))
            else:
                station = self._mission.stations[found.station]
                cut += [pass_between(self._day_track(), station, *span) for span in left]
        return sorted(cut, key=lambda found: (found.aos_s, found.station))

    def _keep_ahead(self, now_s: float) -> None:
        if now_s >= self._renew_s:
            self._adopt_fix()
            self._start_from(now_s)

    def _adopt_fix(self) -> bool:
        telemetry = self._telemetry
        if not all(name in telemetry for name in (_VALID, *_STATE)):
            return False
        t_s, valid = telemetry.sample(_VALID)
        times_s, (x, y, z, vx, vy, vz) = zip(*map(telemetry.sample, _STATE), strict=True)
        aloft = self._mission.body.radius_m < math.hypot(x, y, z) < math.inf
        usable = valid and aloft and math.isfinite(vx + vy + vz) and set(times_s) == {t_s}
        if not usable or t_s <= self._fix_s:
            return False
        self._fix_s = t_s
        self._state = self._followed = t_s, (x, y, z), (vx, vy, vz)
        return True

    def _start_from(self, now_s: float) -> None:
        self._state = self._glanced = self._moved(self._state, now_s)
        self._track, self._day, self._glance_again_s = None, None, -math.inf
        self._renew_s = now_s + 0.5 * HORIZON_S

    def _glance(self, now_s: float) -> None:
        self._glanced = self._moved(self._glanced, max(self._state[0], now_s - MARGIN_S))
        self._soon = self._predict(self._glanced, _GLANCE_S)
        again_s, end_s = now_s + 0.5 * _GLANCE_S, self._glanced[0] + _GLANCE_S
        # A pass that outlasts the glance, as from the Moon, has no end to be chosen by.
        if any(p.aos_s - MARGIN_S <= again_s and p.los_s > end_s - 1 for p in self._soon):
            self._soon, again_s = self._whole_day(), math.inf
        self._glance_again_s = min(again_s, self._renew_s)

    def _whole_day(self) -> list[Pass]:
        if self._day is None:
            self._day = passes_along(self._day_track(), self._mission.stations)
        return self._day

    def _day_track(self) -> Track:
        if self._track is None:
            end_s = self._state[0] + HORIZON_S
            self._track = predict_track(self._mission.body, self._epoch, *self._state, end_s)
        return self._track

    def _track_over(self, start_s: float, end_s: float) -> Track:
        state = self._moved(self._state, start_s)
        return predict_track(self._mission.body, self._epoch, *state, end_s)

    def _predict(self, state: _State, span_s: float) -> list[Pass]:
        body, stations = self._mission.body, self._mission.stations
        return predict_passes(body, self._epoch, *state, stations, state[0] + span_s)

    def _moved(self, state: _State, to_s: float) -> _State:
        body, (t_s, r_m, v_m_s) = self._mission.body, state
        pole = pole_inertial(body, self._epoch, t_s)
        r_table_m, v_table_m_s = propagate(body, pole, r_m, v_m_s, np.array([to_s - t_s]))
        return to_s, _first_row(r_table_m), _first_row(v_table_m_s)


def _first_row(table: np.typing.NDArray[np.float64]) -> Vec3:
    x, y, z = table[0].tolist()
    return x, y, z
