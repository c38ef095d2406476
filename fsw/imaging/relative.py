"""Writes an estimate into the bus's table, turned from a camera's frame to the body's."""

import numpy as np

from flatsat_core.kernel import Floats, Record
from vision.filtering.estimate import Estimate, Status
from vision.pose import Pose


def write_relative(row: Record, estimate: Estimate, mounting: Pose) -> None:
    turn = mounting.rotation

    def put(flag: str, name: str, vector: Floats | None) -> None:
        row[flag], row[name] = vector is not None, np.nan if vector is None else turn @ vector

    put("has_bearing", "bearing", estimate.bearing)
    put("has_position", "position_m", estimate.position_m)
    put("has_velocity", "velocity_m_s", estimate.velocity_m_s)
    put("has_rate", "rate_rad_s", estimate.rate_rad_s)
    row["tracking"] = estimate.status is Status.TRACKING
    row["ambiguous"], row["age_s"] = estimate.ambiguous, estimate.age_s
    row["has_attitude"] = estimate.pose is not None
    row["origin_m"] = row["q_body_from_target"] = np.nan
    row["covariance"] = row["origin_covariance_m2"] = np.nan
    if estimate.pose:
        pose = mounting @ estimate.pose
        row["origin_m"], row["q_body_from_target"] = pose.t_m, pose.q_wxyz
    if estimate.pose_covariance is not None:
        row["origin_covariance_m2"] = turn @ estimate.pose_covariance[3:, 3:] @ turn.T
    if estimate.covariance is not None:
        blocks = estimate.covariance.reshape(4, 3, 4, 3).transpose(0, 2, 1, 3)
        row["covariance"] = (turn @ blocks @ turn.T).transpose(0, 2, 1, 3).reshape(12, 12)
