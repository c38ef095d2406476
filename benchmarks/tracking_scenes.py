"""Short clips of tumbling targets under any light, and the errors of fixes made from them."""

from typing import NamedTuple

import numpy as np

from hil.optics.lidar import Lidar
from hil.optics.scene import Earth, unit
from hil.optics.sequence import Tumbling, sequence, standard_camera
from vision.frame import Frame
from vision.mesh import Mesh
from vision.pose import Pose

CAMERA = standard_camera()
LIDAR_BIAS_M = 0.005


class Shot(NamedTuple):
    frame: Frame
    truth: Pose


def clip(mesh: Mesh, seed: int, frames: int = 1, range_m: float = 20.0) -> list[Shot]:
    """The Sun is up to 100° from the camera's back; every third seed has the Earth behind."""
    random = np.random.default_rng([seed, 1])
    phase, clock = (
        np.arccos(random.uniform(np.cos(np.radians(100)), 1)),
        random.uniform(0, 2 * np.pi),
    )
    sun = [np.sin(phase) * np.cos(clock), np.sin(phase) * np.sin(clock), -np.cos(phase)]
    earth = Earth.towards([*random.normal(0, 0.8, 2), 1], 700e3) if seed % 3 == 0 else None
    lidar = Lidar(bias_m=random.normal(0, LIDAR_BIAS_M), seed=seed)
    shots = sequence(
        mesh,
        Tumbling.random(seed, range_m),
        CAMERA,
        duration_s=frames / 4,
        lidar=lidar,
        sun=sun,
        earth=earth,
        seed=seed,
    )
    return [Shot(frame, truth.pose) for frame, truth in shots]


def first_guess(truth: Pose, seed: int) -> Pose:
    """Out by 5°, by 5% of the range along the line of sight, and by 1% across it."""
    random = np.random.default_rng([seed, 2])
    across = unit(np.cross(truth.t_m, random.normal(size=3))) * 0.01 * truth.range_m
    shift = truth.t_m * random.choice([-0.05, 0.05]) + across
    return truth.moved(np.concatenate([unit(random.normal(size=3)) * np.radians(5), shift]))
