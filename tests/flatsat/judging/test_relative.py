import numpy as np
from pytest import approx
from scipy.spatial.transform import Rotation

from flatsat.judging.signals import Block, Values, signals_of
from flatsat_core.mission.schema.devices import Lidar
from flatsat_core.mission.schema.vehicle import Target
from fsw import topics
from fsw.imaging.relative import write_relative
from hil.physics.state import TRUTH
from vision.filtering.estimate import Estimate, Status
from vision.pose import Pose


def test_errors_that_are_put_into_an_estimate_come_out_of_the_signals(horus):
    structure = horus.structure.model_copy(update={"centre_of_mass_m": (1.0, 0.0, 0.0)})
    target = Target(structure=structure, orbit=horus.orbit)
    devices = horus.devices | {"lidar": Lidar(kind="lidar", boresight=(0, 0, 1))}
    mission = horus.model_copy(update={"targets": {"it": target}, "devices": devices})
    own, its, mounted = Rotation.random(3, rng=1)
    bodies = np.zeros((3, 2), TRUTH)
    bodies["q_inertial_from_body"] = [each.as_quat(scalar_first=True) for each in (own, its)]
    bodies["r_m"][:, 1], bodies["v_m_s"][:, 1] = (5, 20, 3), (0.1, 0, 0)
    bodies["omega_body_rad_s"][:, 1] = 0, 0.1, 0

    seen, arm_m = (own * mounted).inv(), np.array([0.5, 0.0, 0.2])
    origin_m = seen.apply((5, 20, 3) - its.apply([1, 0, 0]) - own.apply(arm_m))
    pose = Pose((seen * its).as_matrix(), origin_m).moved(
        np.array([np.radians(2), 0, 0, 0, 0, 0.03])
    )
    sigmas = np.array([np.radians(1), 1, 1, *[0.1] * 3, *[0.01] * 3, *[1e-3] * 3])
    common = {
        "t_s": 0.0,
        "position_m": seen.apply([5, 20, 3.4]),
        "velocity_m_s": seen.apply([0.1, 0.02, 0]),
        "rate_rad_s": (seen * its).apply([0, 0.1, np.radians(0.05)]),
        "covariance": np.diag(sigmas**2),
    }
    covariance = np.diag([1, 1, 1, 1, 1, 0.01**2])
    estimates = (
        Estimate(status=Status.TRACKING, pose=pose, pose_covariance=covariance, **common),
        Estimate(status=Status.TUMBLE_ONLY, **common),
        Estimate(t_s=0.0, status=Status.LOST),
    )
    relative, none = np.zeros(3, topics.RELATIVE.layout), np.zeros(3, np.int64)
    for row, estimate in zip(relative, estimates, strict=True):
        write_relative(row, estimate, Pose(mounted.as_matrix(), arm_m))
    values = Values(Block(mission, bodies, none, none, none, none, relative), signals_of(mission))

    nan, root_3 = np.nan, np.sqrt(3)
    for name, expected in {
        "tracking": [1, 0, 0],
        "attitude_error_deg": [2, nan, nan],
        "attitude_error_sigmas": [2 / root_3, nan, nan],
        "position_error_m": [0.03, 0.4, nan],
        "position_error_sigmas": [3 / root_3, 4 / root_3, nan],
        "velocity_error_m_s": [0.02, 0.02, nan],
        "velocity_sigma_m_s": [0.01 * root_3, 0.01 * root_3, nan],
        "rate_error_deg_s": [0.05, 0.05, nan],
    }.items():
        assert values[f"vision_{name}"] == approx(expected, nan_ok=True), name
