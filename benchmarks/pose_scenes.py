"""The scenes of `pose_accuracy`, and how an estimate is judged against their truth."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.scene import Earth, Motion, Scene, unit
from hil.optics.sensor import Sensor
from hil.optics.sequence import Truth, Tumbling, standard_camera
from hil.optics.targets import spacecraft
from vision.frame import Frame
from vision.mesh_files import load_mesh
from vision.navigator import Estimate
from vision.pose import Pose
from vision.symmetry import symmetries

_DRIFT_M_S = 0.01
_ORIGIN_SIGMA_M = 0.5
_MOST_PHASE_DEG = 90.0
_EARTH_EVERY = 3
_ALTITUDE_M = 7e5
_FILE_RADIUS_M = 5.0


class Flight:
    """A random spacecraft at 20 m, whose mesh has neither principal axes nor a central origin.

    It tumbles at 0.5–6°/s about any axis and, unless `holding`, drifts. The Sun is anywhere within
    90° of the camera's back. Every third seed has the Earth behind it.
    """

    def __init__(self, seed: int, file: Path | None = None, holding: bool = False) -> None:
        random, craft = np.random.default_rng(seed), spacecraft(seed)
        mesh, inertia = craft.mesh, craft.inertia_kg_m2
        if file is not None:
            mesh = load_mesh(file)
            scale = _FILE_RADIUS_M / mesh.radius_m
            mesh = replace(mesh, vertices_m=(mesh.vertices_m - mesh.centre_m) * scale)
            inertia = np.diag(mesh.vertices_m.var(axis=0).sum() - mesh.vertices_m.var(axis=0))
        frame = Pose.from_quaternion(random.normal(size=4), random.normal(0, _ORIGIN_SIGMA_M, 3))
        self.seed, self.camera = seed, standard_camera()
        self.mesh = replace(mesh, vertices_m=frame.apply(mesh.vertices_m))
        self.symmetries = symmetries(self.mesh)
        inertia = frame.rotation @ inertia @ frame.rotation.T
        self.tumbling = replace(
            Tumbling.random(seed, inertia=inertia, centre_of_mass_m=frame.t_m),
            velocity_m_s=random.normal(0, _DRIFT_M_S, 3) * (not holding),
        )
        back = random.uniform(np.cos(np.radians(_MOST_PHASE_DEG)), 1)
        self.sun = np.array([*unit([*random.normal(size=2), 0])[:2] * np.sqrt(1 - back**2), -back])
        self.earth = None
        if seed % _EARTH_EVERY == 0 and not holding:
            self.earth = Earth.towards([*random.normal(0, 0.6, 2), 1], _ALTITUDE_M)
        self._renderer, self._lidar = Renderer(self.camera, Sensor(), seed), Lidar(seed=seed)
        self.name = (
            f"{file.name if file else ''} seed {seed}, radius {self.mesh.radius_m:.1f} m, "
            f"{np.degrees(np.linalg.norm(self.tumbling.omega_rad_s)):.1f}°/s, "
            f"phase {np.degrees(np.arccos(back)):.0f}°{', Earth' * bool(self.earth)},"
        ).strip()

    def frames(
        self,
        start_s: float,
        end_s: float,
        period_s: float = 0.25,
        lit: bool = True,
        lidar: bool = False,
    ) -> Iterator[tuple[Frame, Truth]]:
        image = None
        for truth in self.tumbling.truths(np.arange(start_s, end_s, period_s)):
            bodies, motion = (
                [(self.mesh, truth.pose)],
                Motion(truth.velocity_m_s, truth.omega_rad_s),
            )
            # One dark frame is as good as another.
            if lit or image is None:
                scene = Scene(bodies, self.sun, float(lit), self.earth, motions=[motion])
                image = self._renderer.render(scene)
            yield (
                Frame(truth.t_s, image, self._lidar.scan(bodies, period_s) if lidar else None),
                truth,
            )


class Judged(NamedTuple):
    """Errors are infinite where nothing was given.

    A body of revolution's roll, and its rate of roll, are left out if the estimate says that they
    cannot be seen.
    """

    t_s: float
    estimate: Estimate
    symmetric: bool
    nees: np.ndarray
    """Of attitude, position, velocity and rate, for one degree of freedom."""
    strict_deg: float = np.inf
    attitude_deg: float = np.inf
    """From the nearest pose that the mesh's exact symmetry makes the same as the true one."""
    position_m: float = np.inf
    """Of the mesh's origin."""
    range_share: float = np.inf
    centre_m: float = np.inf
    velocity_m_s: float = np.inf
    rate_deg_s: float = np.inf
    ratio_error: float = np.inf
    ratio_sigmas: float = np.inf
    cpu_s: float = 0.0


def judged(estimate: Estimate, truth: Truth, flight: Flight) -> Judged:
    tumbling, symmetry = flight.tumbling, flight.symmetries
    found, nees = {}, np.full(4, np.nan)
    rolls_unseen = symmetry.axis is not None and bool(estimate.unobservable)

    def weigh(part: int, error: np.ndarray, covariance: np.ndarray) -> float:
        nees[part] = error @ np.linalg.solve(covariance, error) / 3
        return float(np.linalg.norm(error))

    if (covariance := estimate.covariance) is not None and estimate.position_m is not None:
        centre_m = truth.pose.apply(tumbling.centre_of_mass_m)
        found["centre_m"] = weigh(1, centre_m - estimate.position_m, covariance[3:6, 3:6])
        error = tumbling.velocity_m_s - estimate.velocity_m_s
        found["velocity_m_s"] = weigh(2, error, covariance[6:9, 6:9])
    if estimate.rate_rad_s is not None:
        error = truth.omega_rad_s - estimate.rate_rad_s
        if rolls_unseen:
            axis = truth.pose.rotation @ symmetry.axis[1]
            error -= axis * (axis @ error)
        found["rate_deg_s"] = np.degrees(weigh(3, error, covariance[9:, 9:]))
    if (pose := estimate.pose) is not None:
        twins = [truth.pose, *(truth.pose @ turn for turn in symmetry.turns)]
        if rolls_unseen:
            twins = [_rolled(twin, pose, *symmetry.axis) for twin in twins]
        step = pose.step_to(min(twins, key=pose.angle_to_deg))
        found["strict_deg"] = pose.angle_to_deg(truth.pose)
        found["attitude_deg"] = np.degrees(weigh(0, step[:3], estimate.pose_covariance[:3, :3]))
        found["position_m"] = weigh(1, step[3:], estimate.pose_covariance[3:, 3:])
        found["range_share"] = found["position_m"] / truth.pose.range_m
    if estimate.inertia_ratios is not None:
        moments = np.linalg.eigvalsh(tumbling.inertia)
        error = abs(estimate.inertia_ratios - moments[:2] / moments[2])
        found["ratio_error"] = error.max()
        found["ratio_sigmas"] = (error / estimate.inertia_ratios_sigma).max()
    return Judged(truth.t_s, estimate, bool(symmetry.turns or symmetry.axis), nees, **found)


def _rolled(pose: Pose, wanted: Pose, point_m: np.ndarray, axis: np.ndarray) -> Pose:
    w, *xyz = (pose.inverse() @ wanted).q_wxyz
    roll = Pose.from_rotation_vector(2 * np.arctan2(axis @ xyz, w) * axis, np.zeros(3))
    return pose @ Pose(roll.rotation, point_m - roll.apply(point_m))
