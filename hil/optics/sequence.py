"""A body that tumbles freely before a still camera: its frames, each with the truth."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from flatsat_core.kernel import Floats
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.scene import Earth, Motion, Scene, unit
from hil.optics.sensor import Sensor
from vision.camera import Camera
from vision.frame import Frame
from vision.mesh import Mesh
from vision.pose import Pose

SUN = unit([0.5, -0.4, -0.77])  # over the camera's shoulder, 40° from its axis
_OFF_AXIS = 0.05
_FILL = 0.75  # of the image's shorter side
_MILD_DISTORTION = (-0.05, 0.02, 2e-4, -1e-4, 0.0)


def standard_camera(size_px: int = 1024, field_deg: float = 60.0) -> Camera:
    """Square, with mild barrel distortion."""
    pinhole = Camera.from_field_of_view(size_px, size_px, field_deg)
    return replace(pinhole, distortion=np.array(_MILD_DISTORTION))


def fitting_range_m(mesh: Mesh, camera: Camera) -> float:
    """From which it is well inside the image, however it turns."""
    return mesh.radius_m / float(np.sin(np.arctan(_FILL * _half_field(camera))))


def _half_field(camera: Camera) -> float:
    """As a tangent."""
    return min(camera.width, camera.height) / 2 / camera.focal_px


@dataclass(frozen=True, eq=False)
class Truth:
    """Vectors are in the camera frame."""

    t_s: float
    pose: Pose
    omega_rad_s: Floats
    velocity_m_s: Floats
    """Of the body's origin."""


@dataclass(frozen=True, eq=False)
class Tumbling:
    """Torque-free motion from a state at time 0. Vectors are in the camera frame."""

    pose: Pose
    omega_rad_s: Floats
    inertia: Floats | None = None
    """3 × 3 or three moments, in body axes, in any unit. Without it, the spin axis stays still."""
    velocity_m_s: Floats = field(default_factory=lambda: np.zeros(3))
    """Of the centre of mass."""
    centre_of_mass_m: Floats = field(default_factory=lambda: np.zeros(3))
    """In the body frame."""

    @classmethod
    def random(
        cls,
        seed: int,
        range_m: float = 20.0,
        rate_deg_s: float | None = None,
        inertia: Floats | None = None,
        centre_of_mass_m: ArrayLike = (0.0, 0.0, 0.0),
        camera: Camera | None = None,
    ) -> Self:
        """Any attitude and axis, near the middle of the image; at 0.5–6°/s unless told."""
        random = np.random.default_rng([seed, int.from_bytes(b"tumble")])
        attitude = Pose.from_quaternion(random.standard_normal(4), np.zeros(3)).rotation
        axis, drawn_deg_s = unit(random.standard_normal(3)), random.uniform(0.5, 6)
        slopes = random.uniform(-_OFF_AXIS, _OFF_AXIS, 2)
        if camera is not None:
            middle = (np.array([[camera.width, camera.height]]) - 1) / 2
            slopes = camera.normalise(middle)[0] + slopes * min(_half_field(camera), 1)
        place_m = unit([*slopes, 1]) * range_m
        omega = axis * np.radians(drawn_deg_s if rate_deg_s is None else rate_deg_s)
        centre_m = np.array(centre_of_mass_m, float)
        pose = Pose(attitude, place_m - attitude @ centre_m)
        return cls(pose, omega, inertia, centre_of_mass_m=centre_m)

    def truths(self, times_s: ArrayLike) -> list[Truth]:
        """At times that rise, from 0 or later."""
        times = np.atleast_1d(np.asarray(times_s, float))
        start_m = self.pose.apply(self.centre_of_mass_m)
        truths = []
        for t_s, (rotation, omega) in zip(times, self._turns(times), strict=True):
            arm_m = -rotation @ self.centre_of_mass_m
            pose = Pose(rotation, start_m + self.velocity_m_s * t_s + arm_m)
            truths.append(
                Truth(float(t_s), pose, omega, self.velocity_m_s + np.cross(omega, arm_m))
            )
        return truths

    def _turns(self, times_s: Floats) -> list[tuple[Floats, Floats]]:
        omega = np.asarray(self.omega_rad_s, float)
        if self.inertia is None or not times_s.any():
            turns = Rotation.from_rotvec(np.outer(times_s, omega)).as_matrix()
            return [(turn @ self.pose.rotation, omega) for turn in turns]
        inertia = np.diag(self.inertia) if np.ndim(self.inertia) == 1 else np.asarray(self.inertia)
        inverse = np.linalg.inv(inertia)
        momentum = self.pose.rotation @ inertia @ self.pose.rotation.T @ omega

        def spin(rotation: Floats) -> Floats:
            return np.asarray(rotation @ inverse @ rotation.T @ momentum)

        def rate(_: float, flat: Floats) -> Floats:
            x, y, z = spin(rotation := flat.reshape(3, 3))
            return np.ravel(np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) @ rotation)

        start = self.pose.rotation.ravel()
        path = solve_ivp(rate, (0, times_s[-1]), start, "DOP853", times_s, rtol=1e-11, atol=1e-12)
        rotations = Rotation.from_matrix(path.y.T.reshape(-1, 3, 3)).as_matrix()
        return [(rotation, spin(rotation)) for rotation in rotations]


def sequence(
    mesh: Mesh,
    tumbling: Tumbling,
    camera: Camera | None = None,
    *,
    duration_s: float = 30.0,
    rate_hz: float = 4.0,
    sensor: Sensor | None = None,
    lidar: Lidar | None = None,
    images: bool = True,
    sun: ArrayLike = SUN,
    earth: Earth | None = None,
    eclipse_s: tuple[float, float] | None = None,
    lamp: float = 0.0,
    seed: int = 0,
) -> Iterator[tuple[Frame, Truth]]:
    """Frames from time 0 to just before `duration_s`. The lidar sits at the camera."""
    renderer = Renderer(camera or standard_camera(), sensor or Sensor(), seed) if images else None
    for truth in tumbling.truths(np.arange(max(np.ceil(duration_s * rate_hz - 1e-9), 1)) / rate_hz):
        bodies = [(mesh, truth.pose)]
        dark = eclipse_s is not None and eclipse_s[0] <= truth.t_s < eclipse_s[1]
        motions = [Motion(truth.velocity_m_s, truth.omega_rad_s)]
        scene = Scene(bodies, unit(sun), float(not dark), earth, lamp=lamp, motions=motions)
        image = renderer.render(scene) if renderer else None
        points_m = lidar.scan(bodies, 1 / rate_hz) if lidar else None
        yield Frame(truth.t_s, image, points_m), truth
