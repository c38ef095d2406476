"""The direction to a target that is too far away to show its pose."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.background import Cone, directions, find_background
from vision.camera import Camera
from vision.frame import Image
from vision.images import grey
from vision.spots import Spot, find_spots

BLUR_PX = 0.6
GATE_RAD = float(np.radians(1.0))

_LEAST_SIDE_PX = 16
_SATURATED, _SATURATED_SHARE = 0.98, 0.9
_OUTSHINES = 20.0  # More than Venus does Sirius.
_MOST_ALTERNATIVES = 10
_SUN_RAD = np.radians(2.0)
_FLOOR_PX = 0.03  # Pixel sampling, shot noise and clipped peaks.
# In sizes: how far a body's centre of mass is from the middle of its light. These are fitted to
# random spacecraft with seeds below 1000.
_ALONG, _ANY_WAY, _PHASE_SHIFT, _PHASE_SPREAD = 0.07, 0.04, 0.037, 0.1
_UNKNOWN_PHASE, _CLUTTER, _CUT_OFF = 0.05, 0.1, 0.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Bearing:
    """A direction from one frame, or the reason that there is none."""

    direction: Floats | None = None
    """A unit vector in the camera frame, to the target's centre."""
    covariance: Floats | None = None
    """3 × 3, in rad², and zero along `direction`. Errors of calibration are not in it."""
    pixel: Floats | None = None
    size_rad: float = 0.0
    """Along the longest side of what is lit; about zero for a point."""
    resolved: bool = False
    """It is plainly larger than a star."""
    on_clutter: bool = False
    """It is before the Earth, or in glare."""
    brightness: float = 0.0
    """Its summed contrast, in saturated pixels."""
    alternatives: tuple["Bearing", ...] = ()
    """Others that could be the target."""
    doubtful: bool = False
    """It may be a star, or a feature of the Earth."""
    reason: str = ""
    """Why the target was not found, or is ambiguous."""

    @property
    def found(self) -> bool:
        return self.direction is not None

    @property
    def ambiguous(self) -> bool:
        return self.found and (self.doubtful or bool(self.alternatives))

    @property
    def sigma_rad(self) -> float:
        """The standard deviation in the least certain direction."""
        if self.covariance is None:
            return np.inf
        return float(np.sqrt(np.linalg.eigvalsh(self.covariance)[-1]))


@dataclass(frozen=True, eq=False, kw_only=True)
class Expected:
    """What is known before looking. Directions are in the camera frame, and of any length."""

    direction: ArrayLike | None = None
    gate_rad: float = GATE_RAD
    """How far from `direction` the target can be."""
    size_rad: float = 0.0
    """The target's span over its range, which says how much of it may be unlit."""
    sun: ArrayLike | None = None
    earth: tuple[ArrayLike, float] | None = None
    """The direction to its centre, and its angular radius."""

    def __post_init__(self) -> None:
        if not (self.gate_rad > 0 and 0 <= self.size_rad < np.inf):
            raise InputError("gate_rad must be positive, and size_rad finite and not negative")
        for vector in (self.direction, self.sun, self.earth and self.earth[0]):
            if vector is not None:
                _unit(vector)

    def admits(self, bearing: Bearing) -> bool:
        if self.direction is None:
            return True
        return angle_rad(bearing.direction, self.direction) < self.gate_rad + bearing.size_rad / 2


def find_bearing(
    image: Image, camera: Camera, expected: Expected | None = None, *, blur_px: float = BLUR_PX
) -> Bearing:
    """The target in one frame: the only candidate, or one that far outshines the others.

    `blur_px` is the lens's Gaussian spot. Anything sharper is taken for a defect; 0 keeps it.
    """
    expected = expected or Expected()
    seen, reason = candidates(image, camera, expected, blur_px)
    best = chosen(seen, expected) if seen else Bearing(reason=reason)
    if not best.found or best.ambiguous or expected.direction is not None:
        return best
    if best.on_clutter:
        return replace(best, doubtful=True, reason="it may be a cloud, an island or the Sun")
    return best if best.resolved else replace(best, doubtful=True, reason="it may be a star")


def candidates(
    image: Image, camera: Camera, expected: Expected, blur_px: float
) -> tuple[list[Bearing], str]:
    """All that the image holds, the brightest first; or else why it holds nothing."""
    if image.shape[:2] != (camera.height, camera.width) or min(image.shape[:2]) < _LEAST_SIDE_PX:
        raise InputError(
            f"the image is {' × '.join(map(str, image.shape[1::-1]))}; it must be the camera's "
            f"{camera.width} × {camera.height}, and at least {_LEAST_SIDE_PX} pixels a side"
        )
    if not np.isfinite(plane := grey(image)).all():
        raise InputError("the image has pixels that are NaN or infinite")
    if (plane > _SATURATED).mean() > _SATURATED_SHARE:
        return [], "the image is saturated"
    if plane.min() == plane.max():
        return [], "the image is blank"
    earth: Cone | None = expected.earth and (_unit(expected.earth[0]), expected.earth[1])
    background = find_background(image, camera, earth)
    spots = find_spots(plane, background, blur_px)
    seen = [_bearing(spot, camera, expected) for spot in spots]
    if expected.sun is not None:
        seen = [each for each in seen if angle_rad(each.direction, expected.sun) > _SUN_RAD]
    behind = "the sky, the Earth or glare" if background.clutter.any() else "the sky"
    return seen, f"nothing stands out from {behind}"


def chosen(seen: list[Bearing], expected: Expected) -> Bearing:
    """From candidates in order of brightness."""
    if not (admitted := [each for each in seen if expected.admits(each)]):
        return Bearing(reason="nothing stands out within the gate")
    rivals = [each for each in admitted if each.brightness * _OUTSHINES > admitted[0].brightness]
    if len(rivals) == 1:
        return rivals[0]
    if expected.direction is not None:
        rivals.sort(key=lambda each: angle_rad(each.direction, expected.direction))
    return replace(
        rivals[0],
        alternatives=tuple(rivals[1 : 1 + _MOST_ALTERNATIVES]),
        reason=f"{len(rivals)} candidates could be the target",
    )


def angle_rad(a: ArrayLike | None, b: ArrayLike | None) -> float:
    return float(2 * np.arcsin(min(np.linalg.norm(_unit(a) - _unit(b)) / 2, 1)))


def _unit(vector: ArrayLike | None) -> Floats:
    values = np.asarray(vector, float)
    if values.shape != (3,) or not 0 < (length := np.linalg.norm(values)) < np.inf:
        raise InputError(f"a direction must be three finite numbers, not all zero; not {vector!s}")
    return np.asarray(values / length)


def _bearing(spot: Spot, camera: Camera, expected: Expected) -> Bearing:
    ray, right, below = directions(camera, spot.pixel + np.array([[0, 0], [1, 0], [0, 1]]))
    per_pixel = np.column_stack([right - ray, below - ray])
    spread = per_pixel @ spot.spread_px2 @ per_pixel.T
    lit_rad = float(np.sqrt(12 * max(np.linalg.eigvalsh(spread)[-1], 0)))
    size_rad = max(lit_rad, expected.size_rad)

    share2 = _ANY_WAY**2 + _CLUTTER**2 * spot.on_clutter + _CUT_OFF**2 * spot.cut_off
    if expected.sun is None:
        share2 += _UNKNOWN_PHASE**2
    else:
        # The light comes from the sunward side, and more so as the Sun moves behind the body.
        sun = _unit(expected.sun)
        dark = (1 + sun @ ray) / 2
        sunward = sun - (sun @ ray) * ray
        share2 += (_PHASE_SPREAD * dark**2) ** 2
        ray = _unit(ray - _PHASE_SHIFT * size_rad * sunward * (0.5 + dark) * (not spot.on_clutter))
    across = np.eye(3) - np.outer(ray, ray)
    covariance = (
        per_pixel @ (spot.noise_px2 + _FLOOR_PX**2 * np.eye(2)) @ per_pixel.T
        + 12 * _ALONG**2 * spread
        + share2 * size_rad**2 * across
    )
    return Bearing(
        direction=ray,
        covariance=across @ covariance @ across,
        pixel=camera.project(ray[None])[0] if expected.sun is not None else spot.pixel,
        size_rad=lit_rad,
        resolved=spot.resolved,
        on_clutter=spot.on_clutter,
        brightness=spot.flux,
    )
