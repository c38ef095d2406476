"""A target's orbit as a tracking service gives it to the ground."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from flatsat_core.mission.schema.base import Vector


class TargetOrbit(NamedTuple):
    """Inertial, at `t_s` from the mission's epoch. The sigmas are in the target's RIC axes."""

    t_s: float
    r_m: Vector
    v_m_s: Vector
    sigma_m: Vector
    sigma_m_s: Vector

    def arguments(self, epoch_s: float) -> dict[str, float]:
        """Those of `relative.set_target_orbit`, given the on-board time of the epoch."""
        names = [f"{axis}_m" for axis in "xyz"] + [f"v{axis}_m_s" for axis in "xyz"]
        names += [f"sigma_{axis}_{unit}" for unit in ("m", "m_s") for axis in "ric"]
        values = *self.r_m, *self.v_m_s, *self.sigma_m, *self.sigma_m_s
        return {"at": epoch_s + self.t_s, **dict(zip(names, values, strict=True))}


TrackingService: TypeAlias = Callable[[str], TargetOrbit]
