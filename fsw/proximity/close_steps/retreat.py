"""Backs away from the target, sheds any spin, and stops.

Blind, it goes by dead reckoning and adds three sigmas to its range, so it recedes as fast as its
doubt grows. With no estimate at all it can only push back from where its probe points.
"""

import math

import numpy as np

from flatsat_core.astro.rotations import multiply, rotate
from flatsat_core.astro.vectors import ZERO, dot, norm, scale, unit
from flatsat_core.mission.schema.steps.close import Retreat
from fsw.piloting.pointing import quadruple
from fsw.proximity.close_steps.corridor import InCorridor
from fsw.proximity.close_steps.frames import Frame, Z, orbital_frame, swing
from fsw.proximity.close_steps.paths import Arc, Slide, Turn, stopping_distance

_FRAME_PERIOD_S = 5.0
_SIGMAS = 3.0
_USEFUL_SIGMA = 0.5  # of the range; with more, it is not known which way the target lies
_MATCHED_RAD = math.radians(10.0)
_MATCHED_RAD_S = math.radians(1.0)
_SPUN_DOWN_RAD_S = math.radians(0.3)
_AT_REST_RAD_S = math.radians(0.02)
_MARGIN = 1.01  # on the range, so that errors of navigation and control leave it outside
_SETTLED_SHARE = 0.1  # of the speed


class Retreating(InCorridor[Retreat]):
    leaves = True

    def begin(self) -> None:
        self.frame_period_s = _FRAME_PERIOD_S
        self._slide: Slide | None = None
        self._arc: Arc | None = None
        self._turn: Turn | None = None
        self._goal_m, self._speed_m_s = ZERO, self.spec.speed_m_s
        self._set_off = False
        near = self.stack["probe_ready"] or self.stack["latched"]
        self._owed_m_s = self.spec.speed_m_s if near else 0.0

    def step(self) -> bool:
        waits = self.stack["latched"] and norm(self.own_omega_rad_s) < _AT_REST_RAD_S
        self.quiet_until_s = math.inf if waits else -math.inf
        if self.stack["latched"] or not self.attitude["valid"]:
            self._turn = self._slide = self._arc = None
            self.pilot.damp()
            return False
        turn = self._turn = self._turn or self.new_turn()
        frame = orbital_frame(self.relative)
        sigma_m = math.sqrt(self.relative["covariance"][:3, :3].trace())
        if not (self.located and sigma_m < _USEFUL_SIGMA * norm(frame.r_m)):
            self._slide = self._arc = None
            self._push_back(turn)
            return False
        if self._backs_out(turn):
            return False
        seen = self.rests_on("position")
        stopped = self._recede(frame, self.spec.range_m * _MARGIN + _SIGMAS * sigma_m)
        inward = scale(unit(frame.r_m), -1.0)
        looking = multiply(swing(rotate(turn.q, self.boresight), inward), turn.q)
        turn.steer(looking, frame.omega_rad_s)
        self.turn(turn)
        outside = norm(frame.r_m) >= self.spec.range_m
        return seen and stopped and outside and norm(self.own_omega_rad_s) < _SPUN_DOWN_RAD_S

    def _backs_out(self, turn: Turn) -> bool:
        """Along the corridor, for as long as the target could swing into the probe."""
        first, self._set_off = not self._set_off, True
        usable = self.spec.along == "corridor" and self.target.port and self.rests_on("pose")
        if not (usable and self.relative["has_attitude"] and (first or self._slide)):
            self._slide = None
            return False
        frame = self.tumbler.frame(self.relative)
        gap_m, beside_m, angle_rad, rate_rad_s = self.errors(frame)
        reach_m = norm(self.reach_m)
        matched = angle_rad < _MATCHED_RAD and rate_rad_s < _MATCHED_RAD_S
        inside = gap_m > -reach_m and beside_m < _MATCHED_RAD * (gap_m + reach_m)
        clear_m = min(self.target.radius_m + reach_m, self.spec.range_m)
        if not (matched and inside and norm(frame.r_m) < clear_m):
            self._slide = None
            return False
        slide = self._slide = self._slide or self.new_slide(frame)
        slide.steer(max(self.spec.speed_m_s, slide.rate_m_s), self.push_m_s2)
        self.run_along(frame, slide, turn)
        self._owed_m_s = min(self._owed_m_s, self.spec.speed_m_s - slide.rate_m_s)
        return True

    def _recede(self, frame: Frame, range_m: float) -> bool:
        """Straight away, no slower than an avoidance burn left it. Gives whether it is at rest."""
        if self._arc is None:
            p_m, v_m_s = frame.own_state()
            self._arc = Arc(p_m, v_m_s, self.period_s)
            out_m_s = max(dot(v_m_s, unit(p_m)), 0.0)
            self._speed_m_s = max(self.spec.speed_m_s, out_m_s)
            # An avoidance burn's speed is kept until the range is reached.
            coast_m = max(norm(p_m), range_m) if out_m_s > 2 * self.spec.speed_m_s else norm(p_m)
            self._goal_m = scale(unit(p_m), coast_m + stopping_distance(out_m_s, self.push_m_s2))
        arc = self._arc
        self._goal_m = scale(unit(arc.p_m), max(norm(self._goal_m), range_m))
        self.go_round(frame, arc, self._goal_m, self._speed_m_s)
        self._owed_m_s = min(self._owed_m_s, self.spec.speed_m_s - dot(arc.v_m_s, unit(arc.p_m)))
        return norm(arc.v_m_s) < _SETTLED_SHARE * self.spec.speed_m_s

    def _push_back(self, turn: Turn) -> None:
        if self._owed_m_s > 0.0:
            push_m_s2 = min(self.push_m_s2, self._owed_m_s / self.period_s)
            self._owed_m_s -= push_m_s2 * self.period_s
            probe = rotate(turn.q, rotate(quadruple(self.stack["q_body_from_probe"]), Z))
            self.pilot.accelerate(-push_m_s2 * np.array(probe))
        turn.steer(turn.q, ZERO)
        self.turn(turn)
