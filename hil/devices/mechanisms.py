"""The electronics of a latch and of an arm."""

import math

import numpy as np

from flatsat_core.kernel import Record
from hil.faults.kinds import Values
from hil.mating.mechanisms import Jaws, Joints

MECHANICAL_FAULTS = ("stuck_open", "stuck_shut", "seized")


class LatchUnit:
    """A loss of power disarms it, and only a command opens it."""

    def __init__(self, jaws: Jaws, core: Record, report: Record, command: Record) -> None:
        self._jaws, self._core, self._report, self._command = jaws, core, report, command

    def sample(self) -> None:
        if self._core["reading"]:
            report, jaws = self._report, self._jaws
            report["armed"], report["latched"] = jaws.armed, jaws.holds is not None

    def actuate(self) -> None:
        if self._core["acting"]:
            obeying, close = bool(self._core["obeying"]), self._command["close"] != 0
            self._jaws.armed = obeying and bool(close) and self._jaws.holds is None
            self._jaws.opening = obeying and not close

    def set_fault(self, fault: str, values: Values | None) -> None:
        setattr(self._jaws, fault, values is not None)


class ArmUnit:
    """It keeps to each joint's limits of angle and rate, whatever it is told."""

    def __init__(self, joints: Joints, core: Record, report: Record, command: Record) -> None:
        self._joints, self._core, self._count = joints, core, len(joints.angles_rad)
        self._reported_rad = report["angle_rad"][: self._count]
        self._command, self._step_rad = command, math.radians(joints.sheet.resolution_deg)

    def sample(self) -> None:
        if self._core["reading"]:
            angles_rad, step_rad = self._joints.angles_rad, self._step_rad
            self._reported_rad[:] = (
                np.rint(angles_rad / step_rad) * step_rad if step_rad else angles_rad
            )

    def actuate(self) -> None:
        if not self._core["acting"]:
            return
        joints, chain = self._joints, self._joints.chain
        goals_rad, rates_rad_s = (
            self._command[key][: self._count].astype(float) for key in ("angle_rad", "rate_rad_s")
        )
        joints.driven = bool(self._core["obeying"] and np.isfinite([goals_rad, rates_rad_s]).all())
        if joints.driven:
            joints.goals_rad = np.clip(goals_rad, chain.low_rad, chain.high_rad)
            joints.rates_rad_s = np.minimum(np.abs(rates_rad_s), chain.max_rates_rad_s)

    def set_fault(self, _: str, values: Values | None) -> None:
        joint = round(values["joint"]) if values else 0
        self._joints.seized = np.arange(1, self._count + 1) == min(joint, self._count)


def mechanism_unit(
    moving: Jaws | Joints, core: Record, report: Record, command: Record
) -> LatchUnit | ArmUnit:
    if isinstance(moving, Jaws):
        return LatchUnit(moving, core, report, command)
    return ArmUnit(moving, core, report, command)
