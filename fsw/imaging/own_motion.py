"""The vehicle's own estimated motion, kept for as long as a frame may be on its way."""

import math

import cv2
import numpy as np

from flatsat_core.astro.bodies import EARTH
from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Floats
from fsw import topics
from fsw.app import FlightContext
from fsw.cruise import Gap
from fsw.gnc.mekf import ATTITUDE_FILTER
from fsw.imaging.tally import SAMPLE, TALLY, take_sample
from fsw.manoeuvres.topics import STACK
from fsw.proximity.navigation.frames import matrix_of
from fsw.proximity.navigation.thrust import describe_pulses
from vision.filtering.chaser import ChaserState
from vision.pose import Pose

KEPT_S = 10.0
# A stack that is steered by what it sees needs the target in its own estimated axes. Their slow
# drift is then no error of a frame's.
_STEERED_SIGMA_RAD = 2e-4


class OwnMotion:
    def __init__(self, flight: FlightContext) -> None:
        mission, table = flight.mission, flight.bus.table
        self._at_rest, self._cycle_s = not mission.vision.own_motion, flight.cycle_s
        self._at_earth, self._sky = mission.body is EARTH, table(topics.SKY)[0]
        self._most_sigma_rad = _STEERED_SIGMA_RAD if mission.proximity.targets else math.inf
        stacks = table(STACK)
        if not mission.manoeuvres.plans:
            stacks = np.zeros_like(stacks)
            stacks["mass_kg"] = mission.structure.dry_mass_kg + mission.structure.propellant_kg
        self._pulses = describe_pulses(mission)
        self.tallies = np.zeros(1, TALLY)
        self.tallies["mass_kg"] = math.nan
        self._samples = np.zeros(math.ceil(KEPT_S / flight.cycle_s), SAMPLE)
        self._samples["t_s"] = -math.inf
        inputs = map(table, (topics.THRUSTERS, topics.ATTITUDE, ATTITUDE_FILTER, topics.ORBIT))
        own = self.tallies, self._samples, self._pulses
        self.sample = bind(take_sample, *own, *inputs, stacks, timed=True)
        """Call it with the time in every cycle, after the attitude's step."""

    @property
    def sun_inertial(self) -> Floats | None:
        """By the on-board model; None in eclipse, and for a camera on a desk."""
        return (
            self._sky["sun_inertial"].copy() if self._sky["sunlit"] and not self._at_rest else None
        )

    def skip(self, gap: Gap) -> None:
        self._pulses["total_s"], self._pulses["from_s"] = math.nan, gap.until_s - 1e-6

    def at(self, t_s: float, mounting: Pose) -> ChaserState | None:
        """For a unit that is mounted so. None if the attitude was not known then."""
        to_unit = mounting.rotation.T
        if self._at_rest:
            arm_m = to_unit @ mounting.t_m
            return ChaserState(inertial_from_camera=mounting.rotation, lever_arm_m=arm_m)
        # The first cycle from then on, whose gyros measured the turn up to it.
        times_s = self._samples["t_s"]
        found = np.flatnonzero((times_s >= t_s - 1e-6) & (times_s < t_s + self._cycle_s - 2e-6))
        if not len(found):
            return None
        sample = self._samples[found[0]].copy()
        back_s, omega_rad_s = t_s - sample["t_s"], sample["omega_body_rad_s"]
        turn = matrix_of(sample["q_inertial_from_body"]) @ cv2.Rodrigues(omega_rad_s * back_s)[0]
        known = sample["has_orbit"] and self._at_earth
        return ChaserState(
            inertial_from_camera=turn @ mounting.rotation,
            rate_rad_s=to_unit @ omega_rad_s,
            lever_arm_m=to_unit @ (mounting.t_m - sample["centre_m"]),
            delta_v_m_s=sample["delta_v_m_s"],
            moved_m=sample["moved_m"] + sample["delta_v_m_s"] * back_s,
            position_m=sample["r_m"] + sample["v_m_s"] * back_s if known else None,
            velocity_m_s=sample["v_m_s"] if known else None,
            attitude_sigma_rad=min(math.sqrt(abs(sample["variance_rad2"])), self._most_sigma_rad),
        )
