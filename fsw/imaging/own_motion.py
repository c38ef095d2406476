"""The vehicle's own estimated motion, kept for as long as a frame may be on its way."""

import math
from collections import deque
from typing import NamedTuple

import cv2
import numpy as np

from flatsat_core.astro.bodies import EARTH
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.devices import Thruster
from fsw import topics
from fsw.app import FlightContext
from fsw.gnc.mekf import ATTITUDE_FILTER
from vision.filtering.chaser import ChaserState
from vision.pose import Pose

KEPT_S = 10.0


class _Sample(NamedTuple):
    t_s: float
    inertial_from_body: Floats
    omega_body_rad_s: Floats
    sigma_rad: float
    orbit: tuple[Floats, Floats] | None
    delta_v_m_s: Floats


class OwnMotion:
    def __init__(self, flight: FlightContext) -> None:
        mission, table = flight.mission, flight.bus.table
        self._at_rest, self._cycle_s = not mission.vision.own_motion, flight.cycle_s
        self._at_earth = mission.body is EARTH
        self._attitude, self._orbit = table(topics.ATTITUDE)[0], table(topics.ORBIT)[0]
        self._sky = table(topics.SKY)[0]
        self._variances_rad2 = table(ATTITUDE_FILTER)["p"][0].diagonal()[:3]
        self._thrusters = table(topics.THRUSTERS)
        mass_kg = mission.structure.dry_mass_kg + mission.structure.propellant_kg
        thrusters = mission.devices_of(Thruster).values()
        forces_n = [np.multiply(each.direction, each.thrust_n) for each in thrusters]
        self._pushes_m_s2 = np.reshape(forces_n, (-1, 3)) / mass_kg
        self._fired_s = np.full(len(thrusters), np.nan)
        self._delta_v_m_s = np.zeros(3)
        self._samples: deque[_Sample] = deque(maxlen=math.ceil(KEPT_S / flight.cycle_s))

    @property
    def sun_inertial(self) -> Floats | None:
        """By the on-board model; None in eclipse, and for a camera on a desk."""
        return (
            self._sky["sun_inertial"].copy() if self._sky["sunlit"] and not self._at_rest else None
        )

    def sample(self, now_s: float) -> None:
        """Call it in every cycle, after the attitude's step."""
        attitude, orbit, thrusters = self._attitude, self._orbit, self._thrusters
        fired_s = np.where(thrusters["sound"], thrusters["total_on_time_s"], self._fired_s)
        burns_s, self._fired_s = np.fmax(fired_s - self._fired_s, 0.0), fired_s
        if self._at_rest or not attitude["valid"]:
            return
        turn = Pose.from_quaternion(attitude["q_inertial_from_body"], np.zeros(3)).rotation
        self._delta_v_m_s = self._delta_v_m_s + turn @ (burns_s @ self._pushes_m_s2)
        known = orbit["valid"] and self._at_earth
        self._samples.append(
            _Sample(
                now_s,
                turn,
                attitude["omega_body_rad_s"].copy(),
                math.sqrt(abs(self._variances_rad2.mean())),
                (orbit["r_inertial_m"].copy(), orbit["v_inertial_m_s"].copy()) if known else None,
                self._delta_v_m_s,
            )
        )

    def at(self, t_s: float, mounting: Pose) -> ChaserState | None:
        """For a unit that is mounted so. None if the attitude was not known then."""
        arm_m = mounting.rotation.T @ mounting.t_m
        if self._at_rest:
            return ChaserState(inertial_from_camera=mounting.rotation, lever_arm_m=arm_m)
        # The first cycle from then on, whose gyros measured the turn up to it.
        until_s = t_s + self._cycle_s * (1 - 1e-6)
        sample = next((each for each in reversed(self._samples) if each.t_s < until_s), None)
        if sample is None or sample.t_s < t_s - 1e-6:
            return None
        back_s = t_s - sample.t_s
        turned, _ = cv2.Rodrigues(sample.omega_body_rad_s * back_s)
        r_m, v_m_s = sample.orbit or (None, None)
        return ChaserState(
            inertial_from_camera=sample.inertial_from_body @ turned @ mounting.rotation,
            rate_rad_s=mounting.rotation.T @ sample.omega_body_rad_s,
            lever_arm_m=arm_m,
            delta_v_m_s=sample.delta_v_m_s,
            position_m=None if r_m is None or v_m_s is None else r_m + v_m_s * back_s,
            velocity_m_s=v_m_s,
            attitude_sigma_rad=sample.sigma_rad,
        )
