"""What the vehicle that carries the camera knows of its own motion."""

from dataclasses import dataclass, field

import numpy as np

from flatsat_core.kernel import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class ChaserState:
    """At one instant. The defaults are a camera at rest, as on a bench.

    Any inertial frame will do, so long as it is the same one throughout.
    """

    inertial_from_camera: Floats = field(default_factory=lambda: np.eye(3))
    """Rotation matrix."""
    rate_rad_s: Floats = field(default_factory=lambda: np.zeros(3))
    """Against inertial space, along the camera's axes."""
    lever_arm_m: Floats = field(default_factory=lambda: np.zeros(3))
    """From the chaser's centre of mass to the camera, along the camera's axes."""
    delta_v_m_s: Floats = field(default_factory=lambda: np.zeros(3))
    """The running sum of thrust's Δv, inertial, from any starting value."""
    position_m: Floats | None = None
    """From the Earth's centre, inertial. With the velocity, it brings in differential gravity and
    the gravity-gradient torque on the target."""
    velocity_m_s: Floats | None = None
    attitude_sigma_rad: float = 0.0
    """Of `inertial_from_camera`, about each axis."""
