"""The vision app's telemetry of the target."""

import math
from collections.abc import Iterable
from typing import Literal, TypeAlias, cast

import numpy as np

from flatsat_core.kernel import Floats, Record
from fsw.app import WXYZ, XYZ, App, telemetry
from vision.filtering.estimate import Estimate

StatusName: TypeAlias = Literal[
    "searching",
    "bearing_only",
    "confirming",
    "tracking",
    "coasting",
    "lost",
    "tumble_only",
    "stopped",
]
_RATIOS = ("least", "middle")


def _floats(values: Iterable[float] | None, count: int) -> list[float]:
    return [math.nan] * count if values is None else [float(value) for value in values]


class Readings(App):
    """All is predicted to the present, along the body's axes, and NaN while it is not known."""

    _running: bool
    _estimate: Estimate
    _row: Record

    @telemetry
    def status(self) -> StatusName:
        """What is known of the target."""
        return cast(StatusName, self._estimate.status.name.lower() if self._running else "stopped")

    @telemetry
    def is_ambiguous(self) -> bool:
        """The attitude is one of several, is partly unobservable, or rests on thin evidence."""
        return bool(self._row["ambiguous"])

    @telemetry(unit="s")
    def age_s(self) -> float:
        """Since the newest frame that showed the target."""
        age_s = float(self._row["age_s"])
        return age_s if math.isfinite(age_s) else math.nan

    @telemetry(each=XYZ)
    def bearing(self) -> list[float]:
        """The target's direction from the camera."""
        return _floats(self._row["bearing"], 3)

    @telemetry(unit="m", each=XYZ)
    def position_m(self) -> list[float]:
        """The target's centre of mass, from this vehicle's."""
        return _floats(self._row["position_m"], 3)

    @telemetry(unit="m")
    def range_m(self) -> float:
        """Between the centres of mass."""
        return math.hypot(*self._row["position_m"])

    @telemetry(unit="m/s", each=XYZ)
    def velocity_m_s(self) -> list[float]:
        """The target's inertial velocity less this vehicle's."""
        return _floats(self._row["velocity_m_s"], 3)

    @telemetry(each=WXYZ)
    def attitude(self) -> list[float]:
        """The quaternion from the target's model to this vehicle's body."""
        return _floats(self._row["q_body_from_target"], 4)

    @telemetry(unit="deg/s", each=XYZ)
    def rate_deg_s(self) -> list[float]:
        """The target's rate against inertial space."""
        return _floats(np.degrees(self._row["rate_rad_s"]), 3)

    @telemetry(each=_RATIOS)
    def inertia_ratio(self) -> list[float]:
        """A principal moment of the target's, over its greatest."""
        return _floats(self._estimate.inertia_ratios, 2)

    @telemetry(unit="m", each=("longest", "middle", "shortest"))
    def size_m(self) -> list[float]:
        """The extent of a target that has no model, from lidar."""
        return _floats(self._estimate.size_m, 3)

    @telemetry(unit="deg")
    def attitude_sigma_deg(self) -> float:
        """The root sum square of the three axes' standard deviations."""
        return math.degrees(self._sigma("has_attitude", 0))

    @telemetry(unit="m")
    def position_sigma_m(self) -> float:
        """The root sum square of the three axes' standard deviations."""
        return self._sigma("has_position", 3)

    @telemetry(unit="m/s")
    def velocity_sigma_m_s(self) -> float:
        """The root sum square of the three axes' standard deviations."""
        return self._sigma("has_velocity", 6)

    @telemetry(unit="deg/s")
    def rate_sigma_deg_s(self) -> float:
        """The root sum square of the three axes' standard deviations."""
        return math.degrees(self._sigma("has_rate", 9))

    @telemetry(each=_RATIOS)
    def inertia_ratio_sigma(self) -> list[float]:
        """The standard deviation of an inertia ratio."""
        return _floats(self._estimate.inertia_ratios_sigma, 2)

    def _sigma(self, flag: str, first: int) -> float:
        variances: Floats = self._row["covariance"].diagonal()[first : first + 3]
        return math.sqrt(abs(variances.sum())) if self._row[flag] else math.nan
