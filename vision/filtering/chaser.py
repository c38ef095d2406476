"""What the vehicle that carries the camera knows of its own motion."""

from dataclasses import dataclass, field

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats

_OPTIONAL = ("moved_m", "position_m", "velocity_m_s")
_LEAST_RADIUS_M = 6.3e6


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
    moved_m: Floats | None = None
    """The running integral of `delta_v_m_s`. With it, a burn's timing between frames is known."""
    position_m: Floats | None = None
    """From the Earth's centre, inertial. With the velocity, it brings in differential gravity and
    the gravity-gradient torque on the target."""
    velocity_m_s: Floats | None = None
    attitude_sigma_rad: float = 0.0
    """Of `inertial_from_camera`, about each axis."""

    def checked(self) -> "ChaserState":
        """A copy that is safe to keep, or an `InputError`."""
        arrays = {}
        for name, value in vars(self).items():
            if name != "attitude_sigma_rad" and not (value is None and name in _OPTIONAL):
                shape = (3, 3) if name == "inertial_from_camera" else (3,)
                arrays[name] = array = np.array(value, float)
                if array.shape != shape or not np.isfinite(array).all():
                    size = " × ".join(map(str, shape))
                    raise InputError(f"the chaser's {name} must be {size} finite numbers")
        rotation = arrays["inertial_from_camera"]
        if abs(rotation @ rotation.T - np.eye(3)).max() > 1e-4 or np.linalg.det(rotation) < 0:
            raise InputError("the chaser's inertial_from_camera is not a rotation matrix")
        if (self.position_m is None) != (self.velocity_m_s is None):
            raise InputError("the chaser's orbit needs both position_m and velocity_m_s")
        if "position_m" in arrays and np.linalg.norm(arrays["position_m"]) < _LEAST_RADIUS_M:
            raise InputError("the chaser's position_m is inside the Earth; is it in metres?")
        if not 0 <= self.attitude_sigma_rad < np.inf:
            raise InputError("the chaser's attitude_sigma_rad must be finite and not negative")
        return ChaserState(**arrays, attitude_sigma_rad=self.attitude_sigma_rad)
