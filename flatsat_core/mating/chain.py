"""Forward and inverse kinematics of an arm, in the body frame of its vehicle."""

import math

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from flatsat_core.mating.frames import SAME, Frame, hinged, port_frame
from flatsat_core.mission.schema.devices import Arm
from flatsat_core.mission.schema.ports import Port

_SOLVED = 1e-7  # metres and radians together
_STARTS = 24
_ITERATIONS = 60
_LONGEST_STEP_RAD = 0.5
_DAMPING = 0.03
# A start is given up when this many iterations have taken less than a tenth off its error.
_PATIENCE = 8


class Chain:
    def __init__(self, sheet: Arm) -> None:
        self._sheet, self._tip = sheet, port_frame(sheet.tip)
        self._axes = np.array([joint.axis for joint in sheet.joints])
        self.low_rad, self.high_rad = np.radians([joint.limits_deg for joint in sheet.joints]).T
        self.max_rates_rad_s = np.radians([joint.max_rate_deg_s for joint in sheet.joints])
        self.zero_rad: Floats = np.clip(0.0, self.low_rad, self.high_rad)
        offsets_m = [joint.offset_m for joint in sheet.joints[1:]] + [sheet.tip.position_m]
        self.length_m = sum(math.hypot(*offset_m) for offset_m in offsets_m)

    def frames(self, angles_rad: Floats) -> list[Frame]:
        """Of each link, at its joint, and then of the tip."""
        frames = [SAME]
        for joint, angle_rad in zip(self._sheet.joints, angles_rad.tolist(), strict=True):
            frames.append(frames[-1] @ hinged(joint.axis, angle_rad, joint.offset_m))
        return [*frames[1:], frames[-1] @ self._tip]

    def tip(self, angles_rad: Floats) -> Frame:
        return self.frames(angles_rad)[-1]

    def start_rad(self) -> Floats:
        start = self._sheet.start
        return self.pose_rad(start, self.zero_rad) if start else self.zero_rad.copy()

    def pose_rad(self, name: str, near_rad: Floats) -> Floats:
        pose = self._sheet.poses[name]
        return self.solve(pose.tip, near_rad) if pose.tip else np.radians(pose.angles_deg or ())

    def solve(self, goal: Port, near_rad: Floats) -> Floats:
        """Angles within the limits that put the tip at `goal`; raises InputError if none is found.

        Damped least squares, from `near_rad` and then from fixed starts spread over the limits.
        """
        distance_m = math.dist(goal.position_m, self._sheet.joints[0].offset_m)
        if distance_m > self.length_m + _SOLVED:
            raise InputError(
                f"out of reach: {distance_m:.3f} m from an arm of {self.length_m:.3f} m"
            )
        shares = np.random.default_rng(0).uniform(0.1, 0.9, (_STARTS, len(near_rad)))
        for start_rad in near_rad, *(self.low_rad + shares * (self.high_rad - self.low_rad)):
            if (angles_rad := self._descend(goal, start_rad)) is not None:
                return angles_rad
        raise InputError("out of reach: no angles within the joints' limits were found for it")

    def _descend(self, goal: Port, angles_rad: Floats) -> Floats | None:
        wanted, sizes = port_frame(goal), list[float]()
        for _ in range(_ITERATIONS):
            *links, tip = self.frames(angles_rad)
            axes = np.einsum("nij,nj->ni", [link.axes for link in links], self._axes)
            levers_m = tip.origin_m - [link.origin_m for link in links]
            moves = np.cross(axes, levers_m)
            if goal.up:
                turn = (wanted @ tip.inverse()).turn_rad
            else:
                turn, axes = wanted.axes[:, 2] - tip.axes[:, 2], np.cross(axes, tip.axes[:, 2])
            error = np.concatenate([wanted.origin_m - tip.origin_m, turn])
            sizes.append(size := math.hypot(*error))
            if size < _SOLVED:
                return angles_rad
            if len(sizes) > _PATIENCE and size > 0.9 * sizes[-_PATIENCE]:
                break
            slopes = np.hstack([moves, axes])
            step_rad = _damped(slopes, error, size)
            # A joint that presses on its limit leaves the work to the others.
            stopped = np.where(
                step_rad > 0, angles_rad >= self.high_rad, angles_rad <= self.low_rad
            )
            if stopped.any():
                step_rad = _damped(slopes * ~stopped[:, None], error, size)
            step_rad *= _LONGEST_STEP_RAD / max(_LONGEST_STEP_RAD, np.abs(step_rad).max())
            angles_rad = np.clip(angles_rad + step_rad, self.low_rad, self.high_rad)
        return None


def _damped(slopes: Floats, error: Floats, size: float) -> Floats:
    damping = _DAMPING * size * np.eye(len(error))
    return np.asarray(slopes @ np.linalg.solve(slopes.T @ slopes + damping, error))
