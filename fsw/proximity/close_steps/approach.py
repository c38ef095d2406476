"""Closes the gap from the probe to the port, along a corridor that is fixed in the target.

    match ─aligned─► run in, with any stops ─aligned, probe ready─► creep ─latched─► ride along

It brakes to a stop whenever the pose is overdue or in doubt.
"""

import math

import numpy as np

from flatsat_core.mission.schema.steps.close import Approach
from fsw.manoeuvres.step import Failed
from fsw.mating.stack import Stack
from fsw.proximity.close_steps.match import Matching
from fsw.proximity.close_steps.paths import Slide

_CREEP_FRAME_PERIOD_S = 1.0
_AT_STOP_M = 0.01


class Approaching(Matching[Approach]):
    def begin(self) -> None:
        super().begin()
        if (
            self.stack["latched"]
            and self.target_name not in self.flight.app(Stack).manifest.targets
        ):
            raise Failed("another target is latched")
        self._slide: Slide | None = None
        self._stops = list(self.spec.stops)
        self._stopped_s = 0.0

    def step(self) -> bool:
        if self.stack["latched"]:
            self._ride_along()
            return True
        if self._slide is None:
            if super().step() and (frame := self.target_frame()):
                self._enter(self.new_slide(frame))
            return False
        frame, slide, spec = self.target_frame(), self._slide, self.spec
        assert frame and self._turn
        errors = self.errors(frame)
        if errors.gap_m < -spec.overshoot_m:
            raise Failed(f"the probe is {-errors.gap_m:.2f} m past the port, and not latched")
        aligned = self.stays_aligned(errors)
        mated = self.mated(frame, self._turn.q)
        able = self.is_within_authority(frame, mated, self.station_m(mated, slide.at_m))
        rate_m_s = self._rate_m_s(slide, aligned) if able and self.sees_clearly else 0.0
        slide.steer(rate_m_s, self.push_m_s2)
        self.keep_near(frame, self.run_along(frame, slide, self._turn))
        return spec.to_m is not None and aligned and abs(errors.gap_m - spec.to_m) < spec.within_m

    def _enter(self, slide: Slide) -> None:
        self._slide, self.in_corridor = slide, True
        self._stops = [stop for stop in self._stops if stop.gap_m < slide.at_m + _AT_STOP_M]
        slide.advance()  # the match has flown this period

    def _rate_m_s(self, slide: Slide, aligned: bool) -> float:
        spec = self.spec
        if self._stops:
            goal_m = self._stops[0].gap_m
            if abs(slide.at_m - goal_m) < _AT_STOP_M:
                self._stopped_s += self.period_s
                if aligned and self._stopped_s >= self._stops[0].duration_s:
                    self._stops, self._stopped_s = self._stops[1:], 0.0
        else:
            goal_m = spec.to_m or -math.inf
        cleared = aligned and self.stack["probe_ready"]
        if slide.at_m < 2 * spec.creep_m:
            self.frame_period_s = _CREEP_FRAME_PERIOD_S
        if goal_m >= spec.creep_m:
            return slide.rate_toward(goal_m, spec.speed_m_s, self.push_m_s2)
        outside_m_s = slide.rate_toward(spec.creep_m, spec.speed_m_s, self.push_m_s2)
        outside_m_s = min(outside_m_s, 0.0)
        if not cleared:
            return outside_m_s
        return min(outside_m_s, slide.rate_toward(goal_m, spec.creep_m_s, self.push_m_s2))

    def _ride_along(self) -> None:
        """Ask for no torque, until the plan has its confirmation and goes on."""
        self.in_corridor, self.frame_period_s = False, math.inf
        if self.attitude["valid"]:
            q = self.attitude["q_inertial_from_body"].copy()
            self.pilot.point(q, np.array(self.own_omega_rad_s))
