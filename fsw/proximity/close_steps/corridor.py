"""Flight in the target's own frame, with the probe held on the port's axis."""

import math
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from flatsat_core.astro.rotations import (
    Quat,
    conjugate,
    from_axes,
    multiply,
    rotate,
    rotate_back,
    to_rotation_vector,
)
from flatsat_core.astro.vectors import ZERO, Vec3, add, add_scaled, cross, dot, norm, scale, sub
from flatsat_core.mission.schema.steps.close import Guided
from fsw.manoeuvres.step import Failed
from fsw.piloting.pointing import quadruple, triple
from fsw.proximity.close_steps.following import Following
from fsw.proximity.close_steps.frames import Frame, Z, across, heading, swing
from fsw.proximity.close_steps.paths import Slide, Turn

Spec = TypeVar("Spec", bound=Guided)

_FRAME_SHARE = 0.9  # of the thrusters' authority, that turning with the target may take
_OVERTAXED_S = 5.0  # so that one wild estimate of the rate does not end the step


class Errors(NamedTuple):
    """Of the probe against the port, as estimated."""

    gap_m: float
    beside_m: float
    angle_rad: float
    rate_rad_s: float


class InCorridor(Following[Spec]):
    overtaxed_s = 0.0

    @cached_property
    def port_m(self) -> Vec3:
        """From the target's centre of mass."""
        return sub(self.port.position_m, self.tumbler.centre_m)

    @property
    def reach_m(self) -> Vec3:
        """From the stack's centre of mass to the probe, in body axes."""
        return sub(triple(self.stack["probe_m"]), triple(self.stack["centre_m"]))

    def mated(self, frame: Frame, near: Quat) -> Quat:
        """q_target_from_body when mated. A port that leaves the roll free takes that of `near`."""
        q_body_from_probe = quadruple(self.stack["q_body_from_probe"])
        inward = scale(self.port.axis, -1.0)
        if self.port.up:
            up = heading(inward, self.port.up)
            return multiply(from_axes(up, cross(inward, up), inward), conjugate(q_body_from_probe))
        q = multiply(conjugate(frame.q_inertial_from_frame), near)
        return multiply(swing(rotate(q, rotate(q_body_from_probe, Z)), inward), q)

    def station_m(self, mated: Quat, gap_m: float) -> Vec3:
        """Where the stack's centre of mass belongs at this gap, in the target's frame."""
        return sub(add_scaled(self.port_m, self.port.axis, gap_m), rotate(mated, self.reach_m))

    def errors(self, frame: Frame) -> Errors:
        own = quadruple(self.attitude["q_inertial_from_body"])
        q = multiply(conjugate(frame.q_inertial_from_frame), own)
        probe_m = sub(add(frame.own_state()[0], rotate(q, self.reach_m)), self.port_m)
        return Errors(
            dot(probe_m, self.port.axis),
            norm(across(probe_m, self.port.axis)),
            norm(to_rotation_vector(multiply(q, conjugate(self.mated(frame, own))))),
            norm(sub(self.own_omega_rad_s, frame.omega_rad_s)),
        )

    def new_slide(self, frame: Frame) -> Slide:
        rate_m_s = dot(frame.own_state()[1], self.port.axis)
        return Slide(self.errors(frame).gap_m, rate_m_s, self.period_s)

    def run_along(self, frame: Frame, slide: Slide, turn: Turn) -> float:
        """One period along a slide that has been steered. Gives the distance from it."""
        mated, axis = self.mated(frame, turn.q), self.port.axis
        station_m = self.station_m(mated, slide.at_m)
        off_m = self.follow(
            frame, station_m, scale(axis, slide.rate_m_s), scale(axis, slide.push_m_s2)
        )
        slide.advance()
        goal = multiply(frame.q_inertial_from_frame, mated)
        turn.steer(goal, frame.omega_rad_s, frame.alpha_rad_s2)
        self.turn(turn)
        return off_m

    def is_within_authority(self, frame: Frame, mated: Quat, station_m: Vec3) -> bool:
        """Whether the thrusters can hold that station. Raises Failed if they cannot for long."""
        needed_m_s2 = frame.inertial(station_m, ZERO, ZERO)[2]
        size_m_s2, most_m_s2 = norm(needed_m_s2), self.authority_m_s2
        if size_m_s2 > _FRAME_SHARE * most_m_s2:
            in_body = rotate_back(multiply(frame.q_inertial_from_frame, mated), needed_m_s2)
            most_m_s2 = self.pilot.authority_m_s2(np.array(in_body) / size_m_s2)
        if size_m_s2 <= _FRAME_SHARE * most_m_s2:
            self.overtaxed_s = 0.0
            return True
        self.overtaxed_s += self.period_s
        if self.overtaxed_s >= _OVERTAXED_S:
            rate_deg_s = math.degrees(norm(frame.omega_rad_s))
            raise Failed(
                f"the tumble of {rate_deg_s:.1f} deg/s needs {size_m_s2:.2g} m/s2; "
                f"the thrusters give {most_m_s2:.2g}"
            )
        return False
