"""The vehicle's own estimated motion, kept for as long as a frame may be on its way."""

import math

import cv2
import numpy as np

from flatsat_core.astro.bodies import EARTH
from flatsat_core.astro.rotations import put_quat, quat, rotate
from flatsat_core.astro.vectors import add, add_scaled, put, sub, vec
from flatsat_core.bound_calls import bind
from flatsat_core.kernel import Floats, Records, kernel
from fsw import topics
from fsw.app import FlightContext
from fsw.cruise import Gap
from fsw.gnc.mekf import ATTITUDE_FILTER
from fsw.manoeuvres.topics import STACK
from fsw.proximity.navigation.frames import matrix_of
from fsw.proximity.navigation.thrust import JOINED, describe_pulses, reckon
from vision.filtering.chaser import ChaserState
from vision.pose import Pose

KEPT_S = 10.0
# A stack that is steered by what it sees needs the target in its own estimated axes. Their slow
# drift is then no error of a frame's.
_STEERED_SIGMA_RAD = 2e-4

_SAMPLE = np.dtype(
    [
        ("t_s", "f8"),
        ("q_inertial_from_body", "f8", 4),
        ("omega_body_rad_s", "f8", 3),
        ("variance_rad2", "f8"),
        ("has_orbit", "?"),
        ("r_m", "f8", 3),
        ("v_m_s", "f8", 3),
        ("centre_m", "f8", 3),  # of mass of the stack, from the origin
        ("delta_v_m_s", "f8", 3),  # since the boot, and inertial
        ("moved_m", "f8", 3),  # the integral of that
    ],
    align=True,
)
_TALLY = np.dtype([("count", "i8"), ("mass_kg", "f8"), ("now", _SAMPLE)], align=True)


@kernel
def _sample(
    tallies: Records,
    samples: Records,
    pulses: Records,
    reports: Records,
    attitudes: Records,
    filters: Records,
    orbits: Records,
    stacks: Records,
    t_s: float,
) -> None:
    tally, attitude, orbit, stack = tallies[0], attitudes[0], orbits[0], stacks[0]
    now = tally.now
    q, span_s = quat(attitude.q_inertial_from_body), t_s - now.t_s
    delta_v_m_s = vec(now.delta_v_m_s)
    moved_m = add_scaled(vec(now.moved_m), delta_v_m_s, span_s)
    for i in range(len(pulses)):
        if reckon(pulses[i], reports[i], attitude, stack.mass_kg, span_s) and attitude.valid:
            delta_v_m_s = add(delta_v_m_s, vec(pulses[i].delta_v_m_s))
            moved_m = add(moved_m, vec(pulses[i].moved_m))
    if attitude.valid and abs(stack.mass_kg - tally.mass_kg) > JOINED * stack.mass_kg:
        moved_m = add(moved_m, rotate(q, sub(vec(stack.centre_m), vec(now.centre_m))))
    now.t_s, tally.mass_kg = t_s, stack.mass_kg
    put(now.delta_v_m_s, delta_v_m_s)
    put(now.moved_m, moved_m)
    put(now.centre_m, vec(stack.centre_m))
    if attitude.valid:
        p = filters[0].p
        now.variance_rad2, now.has_orbit = (p[0, 0] + p[1, 1] + p[2, 2]) / 3.0, orbit.valid
        put_quat(now.q_inertial_from_body, q)
        put(now.omega_body_rad_s, vec(attitude.omega_body_rad_s))
        put(now.r_m, vec(orbit.r_inertial_m))
        put(now.v_m_s, vec(orbit.v_inertial_m_s))
        samples[tally.count % len(samples)] = now
        tally.count += 1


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
        self.tallies = np.zeros(1, _TALLY)
        self.tallies["mass_kg"] = math.nan
        self._samples = np.zeros(math.ceil(KEPT_S / flight.cycle_s), _SAMPLE)
        self._samples["t_s"] = -math.inf
        inputs = map(table, (topics.THRUSTERS, topics.ATTITUDE, ATTITUDE_FILTER, topics.ORBIT))
        own = self.tallies, self._samples, self._pulses
        self.sample = bind(_sample, *own, *inputs, stacks, timed=True)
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
