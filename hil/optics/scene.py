"""What stands before the camera at one instant. Every vector is in the camera frame.

Light is measured against the Sun's: a radiance of 1 is a white, matt surface that faces it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.mesh import Mesh
from vision.pose import Pose

Body: TypeAlias = tuple[Mesh, Pose]

EARTH_RADIUS_M = 6_371_000.0


def unit(vector: ArrayLike) -> Floats:
    vector = np.asarray(vector, float)
    return np.asarray(vector / np.linalg.norm(vector))


def axes_about(direction: ArrayLike) -> Floats:
    """A rotation whose last row is `direction`."""
    z = unit(direction)
    x = unit(np.cross(np.eye(3)[np.argmin(np.abs(z))], z))
    return np.array([x, np.cross(z, x), z])


@dataclass(frozen=True, eq=False)
class Earth:
    centre_m: Floats
    rotation: Floats = field(default_factory=lambda: np.eye(3))
    """From Earth-fixed axes to the camera's."""
    cloud_cover: float = 0.5
    radius_m: float = EARTH_RADIUS_M
    airless: bool = False
    """Grey ground with no sea, cloud or haze, which stands in for the Moon."""

    @classmethod
    def towards(cls, nadir: ArrayLike, altitude_m: float, cloud_cover: float = 0.5) -> Self:
        """Seen from above the middle latitudes."""
        rotation = axes_about(nadir).T @ axes_about([-0.6, -0.6, -0.5])
        return cls(unit(nadir) * (EARTH_RADIUS_M + altitude_m), rotation, cloud_cover)


@dataclass(frozen=True, eq=False)
class Motion:
    """A body's motion as the camera sees it, which blurs it during the exposure."""

    velocity_m_s: Floats = field(default_factory=lambda: np.zeros(3))
    """Of its origin."""
    omega_rad_s: Floats = field(default_factory=lambda: np.zeros(3))


@dataclass(frozen=True, eq=False)
class Scene:
    bodies: Sequence[Body]
    sun: Floats
    """Towards the Sun."""
    sunlit: float = 1.0
    """The share of the Sun's light that reaches the bodies and the camera: 0 in eclipse."""
    earth: Earth | None = None
    lamp: float = 0.0
    """The light of a lamp at the camera, 1 m from it, in Suns."""
    ambient: float = 0.01
    """The share of sunlight that the bodies scatter into their own shadows."""
    stars: Floats | None = field(default_factory=lambda: np.eye(3))
    """The rotation from inertial axes to the camera's; None for a sky without stars."""
    motions: Sequence[Motion] = ()
    """One for each body, or none."""
    camera_omega_rad_s: Floats = field(default_factory=lambda: np.zeros(3))
    """Trails the stars and the Earth. The bodies' `motions` already include it."""

    def checked(self) -> "Scene":
        """Fit to draw: with a unit Sun, and without the bodies that have no extent."""
        if not 0 < np.linalg.norm(self.sun) < np.inf:
            raise InputError(f"scene: sun must be a direction, not {self.sun}")
        if not all(0 <= light < np.inf for light in (self.sunlit, self.lamp, self.ambient)):
            raise InputError("scene: sunlit, lamp and ambient must be finite and not negative")
        if self.motions and len(self.motions) != len(self.bodies):
            raise InputError("scene: give one motion for each body, or none")
        rates = [rate for each in self.motions for rate in (each.velocity_m_s, each.omega_rad_s)]
        if not np.isfinite([self.camera_omega_rad_s, *rates]).all():
            raise InputError("scene: a motion is not finite")
        if self.earth and not self.earth.radius_m < np.linalg.norm(self.earth.centre_m) < np.inf:
            raise InputError("scene: the camera must be outside the Earth; its centre is in metres")
        kept = [i for i, (mesh, _) in enumerate(self.bodies) if len(mesh.faces) and mesh.radius_m]
        for i in kept:
            mesh, pose = self.bodies[i]
            if not np.isfinite([mesh.radius_m, *pose.t_m, *pose.rotation.flat]).all():
                raise InputError(f"scene: the pose or a vertex of body {i} is not finite")
        return replace(
            self,
            sun=unit(self.sun),
            bodies=[self.bodies[i] for i in kept],
            motions=[self.motions[i] for i in kept] if self.motions else (),
        )

    def velocities_m_s(self, number: int, points_m: Floats) -> Floats:
        """Of points on one of the bodies."""
        motion = self.motions[number] if self.motions else Motion()
        arms_m = points_m - self.bodies[number][1].t_m
        return np.asarray(motion.velocity_m_s + np.cross(motion.omega_rad_s, arms_m))

    def after(self, delay_s: float) -> "Scene":
        """A moment later. The Earth's own drift in that time is left out."""
        turn = Pose.from_rotation_vector(
            np.multiply(self.camera_omega_rad_s, -delay_s), np.zeros(3)
        )
        earth, bodies = self.earth, list(self.bodies)
        if earth is not None:
            earth = replace(
                earth, centre_m=turn.apply(earth.centre_m), rotation=turn.rotation @ earth.rotation
            )
        for i, motion in enumerate(self.motions):
            step = np.concatenate([motion.omega_rad_s, motion.velocity_m_s]) * delay_s
            bodies[i] = bodies[i][0], bodies[i][1].moved(step)
        return replace(self, bodies=bodies, sun=turn.apply(self.sun), earth=earth)
