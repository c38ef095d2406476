"""The turning frames that paths are laid out in. Both start at the target's centre of mass."""

from typing import NamedTuple

import numpy as np

from flatsat_core.astro.rotations import Quat, from_rotation_vector, rotate, rotate_back
from flatsat_core.astro.vectors import (
    ZERO,
    Vec3,
    add,
    add_scaled,
    angle_between,
    cross,
    dot,
    norm,
    scale,
    sub,
    times,
    unit,
)
from flatsat_core.kernel import Record
from flatsat_core.mission.schema.vehicle import Structure
from fsw.piloting.pointing import quadruple, triple

Z: Vec3 = (0.0, 0.0, 1.0)
_PARALLEL = 1e-9


def across(v: Vec3, axis: Vec3) -> Vec3:
    """The part of `v` at right angles to a unit vector."""
    return add_scaled(v, axis, -dot(v, axis))


def heading(axis: Vec3, toward: Vec3) -> Vec3:
    """The unit vector at right angles to `axis` that leans `toward`; any, if they are in line."""
    side = across(toward, axis)
    if norm(side) < _PARALLEL:
        side = across((1.0, 0.0, 0.0) if abs(axis[0]) < 0.5 else (0.0, 1.0, 0.0), axis)
    return unit(side)


def swing(start: Vec3, end: Vec3) -> Quat:
    """The least turn that takes one unit vector to another."""
    return from_rotation_vector(scale(cross(start, heading(start, end)), angle_between(start, end)))


class Frame(NamedTuple):
    """A frame, and the vehicle's centre of mass from its origin. All vectors are inertial."""

    q_inertial_from_frame: Quat
    omega_rad_s: Vec3
    alpha_rad_s2: Vec3
    r_m: Vec3
    v_m_s: Vec3

    def own_state(self) -> tuple[Vec3, Vec3]:
        """The vehicle's position and velocity, as seen from the frame."""
        drift_m_s = sub(self.v_m_s, cross(self.omega_rad_s, self.r_m))
        q = self.q_inertial_from_frame
        return rotate_back(q, self.r_m), rotate_back(q, drift_m_s)

    def inertial(self, p_m: Vec3, v_m_s: Vec3, a_m_s2: Vec3) -> tuple[Vec3, Vec3, Vec3]:
        """A motion within the frame, with the Euler, centripetal and Coriolis terms added."""
        q, omega = self.q_inertial_from_frame, self.omega_rad_s
        r_m, drift_m_s = rotate(q, p_m), rotate(q, v_m_s)
        swept_m_s = cross(omega, r_m)
        turning_m_s2 = cross(omega, add_scaled(swept_m_s, drift_m_s, 2.0))
        own_m_s2 = add(rotate(q, a_m_s2), cross(self.alpha_rad_s2, r_m))
        return r_m, add(drift_m_s, swept_m_s), add(own_m_s2, turning_m_s2)


def orbital_frame(relative: Record) -> Frame:
    q = quadruple(relative["q_inertial_from_ric"])
    omega = rotate(q, (0.0, 0.0, float(relative["orbit_rate_rad_s"])))
    r_m, drift_m_s = (rotate(q, triple(relative[key])) for key in ("position_m", "velocity_m_s"))
    return Frame(q, omega, ZERO, r_m, add(drift_m_s, cross(omega, r_m)))


def free_fall_m_s2(relative: Record, r_m: Vec3) -> Vec3:
    """How the vehicle would move off from the target without thrust: the tide, drag and light."""
    q = quadruple(relative["q_inertial_from_ric"])
    radial = rotate(q, (1.0, 0.0, 0.0))
    tide_m = sub(scale(radial, 3.0 * dot(r_m, radial)), r_m)
    push_m_s2 = rotate(q, triple(relative["push_m_s2"]))
    return add_scaled(push_m_s2, tide_m, float(relative["orbit_rate_rad_s"]) ** 2)


class Tumbler:
    """The target as a free rigid body, by its data sheet."""

    def __init__(self, structure: Structure) -> None:
        self.centre_m = structure.centre_of_mass_m
        self._inertia = np.array(structure.inertia_kg_m2)
        self._inverse = np.linalg.inv(self._inertia)

    def frame(self, relative: Record) -> Frame:
        """From the pose, which is known far better than the centre of mass."""
        q, omega = self._turning(relative)
        own = rotate_back(q, omega)
        alpha = rotate(q, times(self._inverse, cross(times(self._inertia, own), own)))
        offset_m = rotate(q, self.centre_m)
        centre_m = add(triple(relative["target_origin_m"]), offset_m)
        centre_m_s = add(triple(relative["target_origin_m_s"]), cross(omega, offset_m))
        return Frame(q, omega, alpha, scale(centre_m, -1.0), scale(centre_m_s, -1.0))

    def spin_axis(self, relative: Record) -> Vec3:
        """Inertial: that of its angular momentum, which nutation does not move."""
        q, omega = self._turning(relative)
        return unit(rotate(q, times(self._inertia, rotate_back(q, omega))))

    @staticmethod
    def _turning(relative: Record) -> tuple[Quat, Vec3]:
        return quadruple(relative["q_inertial_from_target"]), triple(relative["target_rate_rad_s"])
