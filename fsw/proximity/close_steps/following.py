"""What the steps that follow a path have in common: the control law, and the cameras' aim."""

import math
from functools import cached_property
from typing import TypeVar

import numpy as np

from flatsat_core.astro.rotations import rotate
from flatsat_core.astro.vectors import ZERO, Vec3, add_scaled, cross, dot, norm, scale, sub, unit
from flatsat_core.mission.schema.ports import Port
from flatsat_core.mission.schema.steps.base import Source
from flatsat_core.mission.schema.steps.close import Guided
from fsw.manoeuvres.step import Failed, Step
from fsw.manoeuvres.topics import SOURCES
from fsw.piloting.pointing import quadruple, triple
from fsw.proximity.close_steps.frames import Frame, Tumbler, Z, free_fall_m_s2, orbital_frame
from fsw.proximity.close_steps.paths import Arc, Turn

Spec = TypeVar("Spec", bound=Guided)

_PATH_SHARE = 0.3  # of the thrusters' authority; the rest is for the frame, errors and torque
_DAMPING = 0.9


class Following(Step[Spec]):
    _stand: Arc | None = None

    @cached_property
    def period_s(self) -> float:
        return 1.0 / self.flight.mission.manoeuvres.rate_hz

    @cached_property
    def authority_m_s2(self) -> float:
        if (least_m_s2 := self.pilot.authority_m_s2()) <= 0.0:
            raise Failed("the thrusters cannot push in every direction")
        return least_m_s2

    @property
    def push_m_s2(self) -> float:
        """What a path may use."""
        return _PATH_SHARE * self.authority_m_s2

    @cached_property
    def tumbler(self) -> Tumbler:
        return Tumbler(self.target.structure)

    @cached_property
    def port(self) -> Port:
        if self.target.port is None:
            raise Failed(f"{self.target_name} has no port")
        return self.target.port

    @cached_property
    def boresight(self) -> Vec3:
        mission = self.flight.mission
        camera = mission.vision.camera or next(iter(mission.imagers), None)
        return mission.imagers[camera].boresight if camera else Z

    @property
    def located(self) -> bool:
        return bool(self.relative["valid"] and self.attitude["valid"])

    @property
    def own_omega_rad_s(self) -> Vec3:
        q = quadruple(self.attitude["q_inertial_from_body"])
        return rotate(q, triple(self.attitude["omega_body_rad_s"]))

    def rests_on(self, source: Source) -> bool:
        return self.located and int(self.relative["source"]) >= SOURCES.index(source)

    def new_turn(self) -> Turn:
        q = quadruple(self.attitude["q_inertial_from_body"])
        return Turn(q, self.own_omega_rad_s, math.radians(self.spec.spin_up_deg_s2), self.period_s)

    def follow(self, frame: Frame, p_m: Vec3, v_m_s: Vec3, a_m_s2: Vec3) -> float:
        """Thrust to follow a motion within the frame. Gives the distance from it."""
        r_m, v_m_s, a_m_s2 = frame.inertial(p_m, v_m_s, a_m_s2)
        error_m, response_s = sub(r_m, frame.r_m), self.spec.response_s
        off_m = norm(error_m)
        # A large error is closed no faster than the thrusters can stop.
        closing_m_s = min(off_m / (2 * _DAMPING * response_s), math.sqrt(self.push_m_s2 * off_m))
        wanted_m_s = add_scaled(v_m_s, unit(error_m), min(closing_m_s, self.spec.speed_m_s))
        # The thrust lasts a period, so it is that of the period's middle.
        a_m_s2 = add_scaled(a_m_s2, cross(frame.omega_rad_s, a_m_s2), self.period_s / 2)
        thrust_m_s2 = sub(a_m_s2, free_fall_m_s2(self.relative, frame.r_m))
        gain_hz = 2 * _DAMPING / response_s
        self.pilot.accelerate(
            np.array(add_scaled(thrust_m_s2, sub(wanted_m_s, frame.v_m_s), gain_hz))
        )
        return off_m

    def go_round(self, frame: Frame, arc: Arc, goal_m: Vec3, speed_m_s: float) -> float:
        """One period along the arc. Gives the distance from it."""
        arc.steer(goal_m, speed_m_s, self.push_m_s2)
        off_m = self.follow(frame, arc.p_m, arc.v_m_s, arc.a_m_s2)
        arc.advance()
        return off_m

    def turn(self, turn: Turn) -> None:
        """One period along a turn that has been steered."""
        self.pilot.point(np.array(turn.q), np.array(turn.omega_rad_s), np.array(turn.alpha_rad_s2))
        turn.advance()

    def look(self, frame: Frame, omega_rad_s: Vec3 | None = None) -> None:
        """Keep the cameras on the target."""
        r_m = frame.r_m
        omega_rad_s = omega_rad_s or scale(cross(r_m, frame.v_m_s), 1.0 / dot(r_m, r_m))
        self.pilot.aim(np.array(self.boresight), -np.array(unit(r_m)), np.array(omega_rad_s))

    def stand_by(self) -> None:
        """Stay put in the orbital frame and watch, for want of what the step needs."""
        if not self.located:
            self._stand = None
            return
        frame = orbital_frame(self.relative)
        self.look(frame)
        if not self.rests_on("position"):
            self._stand = None
            return
        self._stand = self._stand or Arc(frame.own_state()[0], ZERO, self.period_s)
        self.follow(frame, self._stand.p_m, ZERO, ZERO)
