"""One image's result, as JSON and as a row of a table."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flatsat_core.kernel import Floats
from vision.navigator import Estimate, Status
from vision.pose import Pose, PoseFix

_NAME_WIDTH = 22


@dataclass(frozen=True, eq=False)
class Result:
    image: str
    fix: PoseFix
    t_s: float = 0.0
    estimate: Estimate | None = None
    """In a sequence."""
    error: bool = False
    """The input could not be used."""

    @property
    def verdict(self) -> str:
        if self.fix.found:
            return "ambiguous" if self.fix.ambiguous else "found"
        if self.error:
            return "error"
        return "coasting" if self.estimate and self.estimate.pose else "not found"

    @property
    def sigmas(self) -> tuple[Floats, Floats] | None:
        """Of attitude in degrees and position in metres, along the camera's axes."""
        if self.fix.covariance is None or not self.fix.found:
            return None
        sigmas = np.sqrt(self.fix.covariance.diagonal())
        return np.degrees(sigmas[:3]), sigmas[3:]

    def as_json(self) -> dict[str, Any]:
        fix, (sigma_deg, sigma_m) = self.fix, self.sigmas or (None, None)
        fields = {
            "image": self.image,
            "found": fix.found,
            "ambiguous": fix.ambiguous,
            **_pose(fix.pose),
            "reason": fix.reason,
            "error": self.error,
            "sigma_deg": _listed(sigma_deg),
            "sigma_m": _listed(sigma_m),
            "alternatives": [_pose(pose) for pose in fix.alternatives],
            "unobservable": [_listed(axis) for axis in fix.unobservable],
        }
        if not (estimate := self.estimate):
            return fields
        velocity, rate, covariance = estimate.velocity_m_s, estimate.rate_rad_s, estimate.covariance
        sigmas = np.full(12, np.nan) if covariance is None else np.sqrt(covariance.diagonal())
        return fields | {
            "t_s": self.t_s,
            "status": estimate.status.name.lower().replace("_", "-"),
            "predicted": _pose(estimate.pose) if estimate.pose and not fix.found else None,
            "velocity_m_s": _listed(velocity),
            "sigma_m_s": None if velocity is None else _listed(sigmas[6:9]),
            "omega_deg_s": None if rate is None else _listed(np.degrees(rate)),
            "sigma_deg_s": None if rate is None else _listed(np.degrees(sigmas[9:])),
            "rate_deg_s": None if rate is None else float(np.degrees(np.linalg.norm(rate))),
        }

    def row(self) -> str:
        name = Path(self.image).name
        name = name if len(name) <= _NAME_WIDTH else "..." + name[3 - _NAME_WIDTH :]
        name = "".join(letter if letter.isprintable() else "?" for letter in name)
        cells = [f"{name:{_NAME_WIDTH}}", f"{self.verdict:9}"]
        if pose := self.fix.pose:
            cells += [f"{x:8.4f}" if abs(x) < 100 else f"{x:8.1f}" for x in pose.t_m]
            cells += [f"{x:7.4f}" for x in pose.q_wxyz]
            sigmas = self.sigmas or (np.nan, np.nan)
            cells += [f"{_brief(float(np.linalg.norm(sigma))):>7}" for sigma in sigmas]
            if estimate := self.estimate:
                motion = ((estimate.velocity_m_s, 1.0), (estimate.rate_rad_s, np.degrees(1)))
                cells += [
                    f"{'-':>8}" if vector is None else f"{np.linalg.norm(vector) * unit:8.3f}"
                    for vector, unit in motion
                ]
        return " ".join([*cells, "" if self.error else self.fix.reason]).rstrip()


def heading(tracked: bool) -> str:
    cells = [f"{'image':{_NAME_WIDTH}}", f"{'result':9}"]
    cells += [f"{axis + ', m':>8}" for axis in "xyz"]
    cells += [f"{name:>7}" for name in ("qw", "qx", "qy", "qz", "sd, deg", "sd, m")]
    return " ".join(cells + [f"{name:>8}" for name in ("m/s", "deg/s")] * tracked)


def fix_of(estimate: Estimate) -> PoseFix:
    """A pose that is only predicted was not found in the image."""
    if estimate.status != Status.TRACKING or estimate.pose is None:
        return PoseFix(reason=estimate.reason or estimate.status.name.lower().replace("_", " "))
    return PoseFix(
        pose=estimate.pose,
        covariance=estimate.pose_covariance,
        alternatives=estimate.alternatives,
        unobservable=estimate.unobservable,
        doubtful=estimate.ambiguous,
        reason=estimate.reason,
    )


def _brief(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _pose(pose: Pose | None) -> dict[str, list[float | None] | None]:
    return {
        "q_wxyz": _listed(pose.q_wxyz) if pose else None,
        "t_m": _listed(pose.t_m) if pose else None,
    }


def _listed(values: Floats | None) -> list[float | None] | None:
    """JSON has no infinity."""
    return None if values is None else [float(x) if np.isfinite(x) else None for x in values]
