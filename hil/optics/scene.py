"""What stands before the camera at one instant. Every vector is in the camera frame.

Light is measured against the Sun's: a radiance of 1 is a white, matt surface that faces it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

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
