"""The navigator on sparse, rendered frames, along scripted approaches to each bundled target.

`python -m benchmarks.close_vision [--seeds N] [--case NAME] [--camera-only] [--trace]` runs it.
"""

import argparse
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.figures import Figure
from flatsat_core.kernel import Floats
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.scene import Earth, Scene, axes_about, unit
from hil.optics.sensor import Sensor
from hil.optics.targets import spacecraft
from vision.camera import Camera
from vision.filtering.chaser import ChaserState
from vision.filtering.estimate import Estimate, Status
from vision.frame import Frame
from vision.navigator import Navigator
from vision.pose import Pose

SEEDS, FIRST_SEED = 4, 1000
_SHORTEST_S, _SCANS_PER_IMAGE, _RETURNS = 1.0, 10, 1200
_JUDGED_SHARE = 0.15  # of an approach, at its end


class Case(NamedTuple):
    target: str
    point: str
    rate_deg_s: tuple[float, float, float]
    gaps_m: tuple[float, float]
    """From the camera to the point, along its axis: at the start and at the end."""
    duration_s: float
    period_s: float
    matched_from: float
    """The share of the approach after which the camera turns with the target."""
    aside_m: float
    limits: tuple[float, float, float]
    """m, m/s and degrees."""
    earth: bool = False


CASES = {
    "geo-satellite": Case(
        "geo-satellite", "throat", (0, 0, 6), (100, 4), 600, 6, 0.6, 0.5, (0.01, 0.002, 0.3)
    ),
    "space-rider": Case(
        "space-rider", "port", (0, 0.06, 0), (100, 0.15), 900, 9, 0, 0, (0.01, 0.002, 0.5), True
    ),
    "ariane-40": Case(
        "ariane-40", "nozzle", (1, 0, 0), (60, 1.5), 600, 6, 0, 0.3, (0.02, 0.003, 0.5), True
    ),
}


class Approach:
    """The target's centre of mass is at rest at the origin, and the camera's thrust is known."""

    def __init__(self, case: Case, seed: int, with_lidar: bool) -> None:
        self.case, self.craft = case, spacecraft(case.target)
        random = np.random.default_rng(seed)
        self._first, self._sun = Rotation.random(rng=random), unit(random.normal(size=3))
        self._facing = axes_about(-self.craft.directions[case.point]).T
        if seed % 4 == 0:  # from behind the target, just clear of the axis
            self._sun = self._first.apply(self._facing @ unit([0.2, 0.1, 1.0]))
        self._nadir = self._first.apply(self._facing[:, 2])
        self.camera = Camera.from_field_of_view(1024, 1024, 60)
        self._renderer = Renderer(self.camera, Sensor(bits=12), seed)
        self._lidar = Lidar(field_deg=(40, 40), seed=seed) if with_lidar else None
        self._beams, self._dark = 12_000, case.earth and seed % 2

    def target(self, t_s: float) -> Floats:
        spin = Rotation.from_rotvec(np.radians(self.case.rate_deg_s) * t_s)
        return np.asarray((self._first * spin).as_matrix())

    def eye(self, t_s: float) -> Pose:
        case = self.case
        (far_m, near_m), share = case.gaps_m, t_s / case.duration_s
        matched_s = max(t_s, case.matched_from * case.duration_s)
        place_m = self._facing @ [case.aside_m, 0, -far_m * (near_m / far_m) ** share]
        held = Pose(self._facing, self.craft.points_m[case.point] + place_m)
        return Pose(self.target(matched_s), np.zeros(3)) @ held

    def chaser(self, t_s: float) -> ChaserState:
        eye, later = self.eye(t_s), self.eye(t_s + 1e-4)
        return ChaserState(
            inertial_from_camera=eye.rotation,
            delta_v_m_s=(later.t_m - eye.t_m) / 1e-4,
            moved_m=eye.t_m,
            attitude_sigma_rad=1e-4,
        )

    def pose(self, t_s: float) -> Pose:
        return self.eye(t_s).inverse() @ Pose(self.target(t_s), np.zeros(3))

    def frame(self, t_s: float, with_image: bool) -> Frame:
        pose, turn, mesh = self.pose(t_s), self.eye(t_s).rotation.T, self.craft.mesh
        image = points_m = None
        if with_image or not self._lidar:
            earth = Earth.towards(turn @ self._nadir, 4e5) if self.case.earth else None
            lit = float(not (self._dark and t_s > 0.5 * self.case.duration_s))
            scene = Scene([(mesh, pose)], turn @ self._sun, lit, earth, lamp=1.0, stars=turn)
            image = self._renderer.render(scene)
        if self._lidar:
            half_deg = math.degrees(math.asin(min(1.1 * mesh.radius_m / pose.range_m, 1)))
            window = pose.apply(mesh.centre_m) if half_deg < 90 else np.eye(3)[2], half_deg
            points_m = self._lidar.scan([(mesh, pose)], self._beams / 120_000, window)
            self._beams = int(min(self._beams * _RETURNS / max(len(points_m), 300), 48_000))
        return Frame(t_s, image, points_m)

    def errors(self, estimate: Estimate) -> tuple[float, float, float]:
        """At the point. A turn that the estimate calls unobservable is left out."""
        if estimate.pose is None or estimate.rate_rad_s is None:
            return math.inf, math.inf, math.inf
        assert estimate.position_m is not None and estimate.velocity_m_s is not None
        true, point_m = self.pose(estimate.t_s), self.craft.points_m[self.case.point]
        place_m, chaser = estimate.pose.apply(point_m), self.chaser(estimate.t_s)
        arm_m = place_m - estimate.position_m
        speed_m_s = estimate.velocity_m_s + np.cross(estimate.rate_rad_s, arm_m)
        true_m_s = true.rotation @ np.cross(np.radians(self.case.rate_deg_s), point_m)
        true_m_s -= chaser.delta_v_m_s @ chaser.inertial_from_camera
        turn_deg = estimate.pose.angle_to_deg(true)
        for axis in estimate.unobservable:
            moved = true.rotation @ estimate.pose.rotation.T @ axis
            turn_deg = math.degrees(math.acos(min(float(axis @ moved), 1.0)))
        return math.dist(place_m, true.apply(point_m)), math.dist(speed_m_s, true_m_s), turn_deg


def fly(case: Case, seed: int, with_lidar: bool, trace: bool = False) -> list[float]:
    """The worst errors at the end, the frames that were sure and wrong, and CPU time a frame."""
    approach = Approach(case, seed, with_lidar)
    craft = approach.craft
    navigator = Navigator(approach.camera, craft.mesh, craft.markers)
    navigator.mass = np.zeros(3), 0.05, craft.inertia_kg_m2
    t_s, frames, scans, wrong, worst = 0.0, 0, 0, 0, np.zeros(3)
    began_s, wants_image = time.process_time(), False
    while t_s <= case.duration_s:
        scans = 0 if wants_image or scans + 1 == _SCANS_PER_IMAGE else scans + 1
        frame_s = time.process_time()
        estimate = navigator.process(approach.frame(t_s, not scans), approach.chaser(t_s))
        errors, tracking = approach.errors(estimate), estimate.status is Status.TRACKING
        wants_image = estimate.wants_image
        wrong += tracking and not estimate.ambiguous and errors[2] > 10
        if t_s > (1 - _JUDGED_SHARE) * case.duration_s:
            worst = np.maximum(worst, errors)
        if trace:
            print(
                f"{t_s:6.1f} s {approach.pose(t_s).range_m:6.2f} m {'S' if scans else 'I'} "
                f"{estimate.status.name:12} {np.round(errors, 4)} {estimate.tracks} tracks "
                f"{time.process_time() - frame_s:.3f} s {estimate.reason}"
            )
        t_s, frames = t_s + max(min(case.period_s, estimate.patience_s), _SHORTEST_S), frames + 1
    return [*worst, wrong, (time.process_time() - began_s) / frames]


def measure(
    seeds: int = SEEDS, only: str | None = None, with_lidar: bool = True, trace: bool = False
) -> Iterator[Figure]:
    for name in [only] if only else CASES:
        case = CASES[name]
        runs = np.array([fly(case, FIRST_SEED + i, with_lidar, trace) for i in range(seeds)])
        names = "position, m", "velocity, m/s", "attitude, deg", "sure and wrong", "CPU s a frame"
        for what, values, limit in zip(names, runs.T, (*case.limits, 0, None), strict=True):
            detail = f"worst of {np.array2string(values, precision=4, suppress_small=True)}"
            yield Figure(f"Approach to {name}, {what}", values.max(), None, limit, detail)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--case", choices=CASES)
    parser.add_argument("--camera-only", action="store_true")
    parser.add_argument("--trace", action="store_true")
    given = parser.parse_args()
    for figure in measure(given.seeds, given.case, not given.camera_only, given.trace):
        print(figure, flush=True)


if __name__ == "__main__":
    main()
