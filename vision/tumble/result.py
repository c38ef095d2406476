"""What the tumble estimator says."""

from dataclasses import dataclass

import numpy as np

from flatsat_core.kernel import Floats
from vision.mesh import Mesh


@dataclass(frozen=True, eq=False, kw_only=True)
class Shape:
    """The surface that the lidar saw, in the camera frame at the estimate's instant."""

    centre_m: Floats
    """The point of the spin axis that is nearest the middle of the surface."""
    velocity_m_s: Floats
    size_m: Floats
    """The sides of the smallest box around it, longest first."""
    mesh: Mesh
    """Along the camera's axes, with its origin at `centre_m`."""

    @property
    def range_m(self) -> float:
        return float(np.linalg.norm(self.centre_m))


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """What the estimate rests on, frame by frame, for plots and overlays."""

    times_s: Floats
    omegas_rad_s: Floats
    """The fitted angular velocity, in each frame's own camera axes."""
    centres: Floats
    """A point on the spin axis in each frame's camera axes, at a range of about 1."""
    radius: float
    """The target's, in the unit of `centres`."""
    used_px: tuple[Floats, ...]
    rejected_px: tuple[Floats, ...]
    residuals_px: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Tumble:
    """A target's angular velocity at `t_s`, along the camera's axes then, or why there is none."""

    t_s: float = 0.0
    omega_rad_s: Floats | None = None
    """Right-handed. Inertial if the camera's attitude was given; otherwise relative to it."""
    covariance: Floats | None = None
    """3 × 3, of `omega_rad_s`. It does not cover `alternatives`."""
    still: bool = False
    """No turning was seen, so there is no axis."""
    alternatives: tuple[Floats, ...] = ()
    """Other angular velocities that fit about as well, best first."""
    doubtful: bool = False
    """The evidence is too thin to trust."""
    reason: str = ""
    """Why it was not found, or is ambiguous."""
    nutation_deg: float = 0.0
    """How far the axis strays, over the window, from where it is at `t_s`."""
    span_s: float = 0.0
    tracks: int = 0
    residual_px: float = 0.0
    shape: Shape | None = None
    evidence: Evidence | None = None

    @property
    def found(self) -> bool:
        return self.omega_rad_s is not None

    @property
    def ambiguous(self) -> bool:
        return self.found and bool(self.alternatives or self.doubtful)

    @property
    def rate_deg_s(self) -> float | None:
        if self.omega_rad_s is None:
            return None
        return float(np.degrees(np.linalg.norm(self.omega_rad_s)))

    @property
    def axis_camera(self) -> Floats | None:
        if self.omega_rad_s is None or self.still:
            return None
        return np.asarray(self.omega_rad_s / np.linalg.norm(self.omega_rad_s))

    @property
    def rate_sigma_deg_s(self) -> float | None:
        if self.covariance is None:
            return None
        axis = self.axis_camera
        variance = np.trace(self.covariance) if axis is None else axis @ self.covariance @ axis
        return float(np.degrees(np.sqrt(variance)))

    @property
    def axis_sigma_deg(self) -> float | None:
        """The root-mean-square angle to the true axis."""
        axis = self.axis_camera
        if axis is None or self.covariance is None or self.omega_rad_s is None:
            return None
        across = max(np.trace(self.covariance) - axis @ self.covariance @ axis, 0.0)
        return float(np.degrees(np.arctan2(np.sqrt(across), np.linalg.norm(self.omega_rad_s))))
