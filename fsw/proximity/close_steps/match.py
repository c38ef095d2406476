"""Takes up the target's rotation, and comes on to the port's axis."""

import math
from typing import TypeVar

from flatsat_core.astro.rotations import multiply, rotate, rotate_back
from flatsat_core.astro.vectors import Vec3, add, angle_between, dot, norm, scale, unit
from flatsat_core.mission.schema.steps.close import Aligned
from fsw.manoeuvres.step import Failed
from fsw.proximity.close_steps.corridor import Errors, InCorridor
from fsw.proximity.close_steps.frames import Frame, across, heading, swing
from fsw.proximity.close_steps.paths import Arc, Turn, stopping_distance

Spec = TypeVar("Spec", bound=Aligned)

_FRAME_PERIOD_S = 2.0
_SETTLED_S = 3.0
_STRAY_SHARE = 0.2  # of the range. Farther from its path, the pose has jumped or control is lost
_WINDOW_PERIODS = 3.0  # in which to set off after a port that comes round


class Matching(InCorridor[Spec]):
    def begin(self) -> None:
        self.frame_period_s = _FRAME_PERIOD_S
        self._arc: Arc | None = None
        self._turn: Turn | None = None
        self._radius_m = 0.0
        self._aligned_s = 0.0

    @property
    def sees_clearly(self) -> bool:
        doubt = self.spec.unambiguous and self.relative["ambiguous"]
        return self.rests_on("pose") and not doubt

    def step(self) -> bool:
        frame = self.target_frame()
        if frame is None or not (self._arc or self._sets_off(frame)):
            self.stand_by()
            return False
        assert self._arc and self._turn
        arc, turn = self._arc, self._turn
        mated = self.mated(frame, turn.q)
        goal_m = self._at_radius(self.station_m(mated, 0.0), self._radius_m)
        self.is_within_authority(frame, mated, goal_m)
        # Until it is on the axis, it faces the target as it will there.
        facing = multiply(swing(unit(goal_m), unit(arc.p_m)), mated)
        q = frame.q_inertial_from_frame
        omega_rad_s = add(frame.omega_rad_s, rotate(q, arc.omega_rad_s))
        turn.steer(multiply(q, facing), omega_rad_s, frame.alpha_rad_s2)
        self.turn(turn)
        self.keep_near(frame, self.go_round(frame, arc, goal_m, self.spec.speed_m_s))
        return self.stays_aligned(self.errors(frame))

    def target_frame(self) -> Frame | None:
        """None while it waits for a pose. One that is lost after it has set off ends the step."""
        if self.located and self.relative["has_attitude"]:
            return self.tumbler.frame(self.relative)
        if self._turn:
            raise Failed("the target's pose is lost")
        return None

    def keep_near(self, frame: Frame, off_m: float) -> None:
        if off_m > _STRAY_SHARE * norm(frame.r_m):
            raise Failed(f"it is {off_m:.1f} m from its path")

    def stays_aligned(self, errors: Errors) -> bool:
        spec = self.spec
        aligned = (
            errors.gap_m > -norm(self.reach_m)
            and errors.beside_m < spec.within_m
            and errors.angle_rad < math.radians(spec.within_deg)
            and errors.rate_rad_s < math.radians(spec.within_deg_s)
            and self.sees_clearly
        )
        self._aligned_s = self._aligned_s + self.period_s if aligned else 0.0
        return self._aligned_s >= _SETTLED_S

    def _sets_off(self, frame: Frame) -> bool:
        if not self.sees_clearly:
            return False
        turn, (p_m, v_m_s) = self.new_turn(), frame.own_state()
        mated = self.mated(frame, turn.q)
        goal_m = self._at_radius(self.station_m(mated, 0.0), norm(p_m))
        if not self.is_within_authority(frame, mated, goal_m):
            return False
        if self._port_is_coming(frame, p_m, v_m_s, goal_m):
            return False
        self._arc, self._turn, self._radius_m = Arc(p_m, v_m_s, self.period_s), turn, norm(p_m)
        return True

    def _port_is_coming(self, frame: Frame, p_m: Vec3, v_m_s: Vec3, goal_m: Vec3) -> bool:
        """Whether to wait for a port that sweeps by, which costs less than to chase it."""
        out = unit(p_m)
        swept_m_s = across(v_m_s, out)
        speed_m_s = norm(swept_m_s)
        if speed_m_s < 2 * self.spec.speed_m_s:
            return False
        spin = unit(rotate_back(frame.q_inertial_from_frame, frame.omega_rad_s))
        here_m = across(p_m, spin)
        there = heading(spin, goal_m)
        ahead_m = angle_between(here_m, there) * norm(here_m)
        lead_m = stopping_distance(speed_m_s, self.push_m_s2)
        lead_m = min(lead_m + _WINDOW_PERIODS * self.period_s * speed_m_s, math.pi * norm(here_m))
        return dot(there, swept_m_s) < 0.0 or not lead_m / 2 < ahead_m <= lead_m

    def _at_radius(self, station_m: Vec3, radius_m: float) -> Vec3:
        """The place on the corridor's line through a station that has this range."""
        beside_m = across(station_m, self.port.axis)
        out_m = math.sqrt(max(radius_m**2 - dot(beside_m, beside_m), 0.0))
        return add(beside_m, scale(self.port.axis, out_m))
