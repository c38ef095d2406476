"""Finds the Sun that best explains a surface's brightness, with the shadows that it casts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel
from vision.acquisition.edgels import Singles
from vision.acquisition.model import SHADOW_STEPS, Model, Shadows
from vision.acquisition.sightlines import looking_along

_COARSE_ROUNDS = ((90, 40), (700, 1))  # the patches tried, and the Suns kept
_LIT_TONE, _LIT_SHADE, _LIT_WEIGHT = 0.25, 0.35, 0.15
_FINE_PX = 176
_FINE_STEPS_RAD = (0.07, 0.04, 0.02)
_MOVES = np.array([[0, 0, 1], [1, 0, 1], [-1, 0, 1], [0, 1, 1], [0, -1, 1]])
_LIFT_PX = 1.3  # off the surface, so that it does not shadow itself


@dataclass(frozen=True, eq=False)
class Patches:
    """Pieces of surface in the body's frame, with normals on the side that is seen."""

    points: Floats
    normals: Floats
    albedo: Floats

    def every(self, step: int) -> "Patches":
        return Patches(*(part[::step].copy() for part in (self.points, self.normals, self.albedo)))


def shade(
    patches: Patches, rotations: Floats, shadows: Shadows, suns: NDArray[np.intp] | None = None
) -> Singles:
    """Each patch's tone if it were white, for each Sun."""
    suns = np.arange(len(rotations)) if suns is None else suns
    tones = np.empty((len(suns), len(patches.points)), np.float32)
    _shade(patches.points, patches.normals, rotations, shadows, suns, tones)
    return tones


def misfit(shades: Singles, albedo: Floats, tones: Floats) -> Floats:
    """For each Sun, the mean square error after the best gain and ambient light.

    A mesh's colours may not be the real ones, so they count only if they help.
    """
    errors = []
    for paint in [np.ones(len(albedo))] + ([np.sqrt(albedo)] if np.ptp(albedo) else []):
        x = shades * paint.astype(np.float32)
        xx = np.einsum("ij,ij->i", x, x)
        xa, xt = np.array([paint, tones], np.float32) @ x.T
        aa, at = paint @ paint, paint @ tones
        # Ambient light is weak, or it would explain any surface as lit.
        ambient = ((xx * at - xa * xt) / (xx * aa - xa**2 + 1e-6)).clip(0, 0.2 / paint.max())
        gain = ((xt - ambient * xa) / (xx + 1e-9)).clip(0)
        explained = gain * (2 * xt - gain * xx - 2 * ambient * xa) + ambient * (
            2 * at - ambient * aa
        )
        errors.append((tones @ tones - explained) / len(tones))
    return np.asarray(np.min(errors, axis=0))


def disagreement(shades: Singles, tones: Floats) -> Singles:
    """Above 0 where a patch should be lit and is black, and below 0 for the reverse.

    Unlike `misfit`, it counts dark paint in the Sun as lit.
    """
    seen = (tones / _LIT_TONE).clip(0, 1).astype(np.float32)
    return np.asarray(np.minimum(shades / np.float32(_LIT_SHADE), 1) - seen)


def _cost(shades: Singles, albedo: Floats, tones: Floats) -> Floats:
    wrong = disagreement(shades, tones)
    return np.asarray(
        misfit(shades, albedo, tones)
        + _LIT_WEIGHT * np.einsum("ij,ij->i", wrong, wrong) / len(tones)
    )


def fit_sun(
    model: Model, patches: Patches, tones: Floats, suggested: Floats | None
) -> tuple[Floats, Shadows]:
    """The rotation that looks along the light, and its shadow map, each in a stack of one.

    Given `suggested` directions for the light, it tries those too, and then searches finely.
    """
    suns = np.arange(len(model.rotations))
    for samples, kept in _COARSE_ROUNDS:
        step = len(tones) // samples + 1
        few = patches.every(step)
        shades = shade(few, model.rotations, model.shadows, suns)
        suns = suns[np.argsort(_cost(shades, few.albedo, tones[::step]), kind="stable")[:kept]]
    best = int(suns[0])
    rotations, shadows = model.rotations[best : best + 1], model.shadows[best : best + 1]
    if suggested is None:
        return rotations, shadows
    for step_rad in _FINE_STEPS_RAD:
        directions = np.vstack([(_MOVES * [step_rad, step_rad, 1]) @ rotations[0], suggested])
        rotations = looking_along(directions / np.linalg.norm(directions, axis=1, keepdims=True))
        suggested = suggested[:0]
        shadows = np.array([model.shadow_map(turn, _FINE_PX) for turn in rotations])
        best = int(_cost(shade(patches, rotations, shadows), patches.albedo, tones).argmin())
        rotations, shadows = rotations[best : best + 1], shadows[best : best + 1]
    return rotations, shadows


@kernel
def _shade(
    points: Floats,
    normals: Floats,
    rotations: Floats,
    shadows: Shadows,
    suns: NDArray[np.intp],
    tones: Singles,
) -> None:
    half = (shadows.shape[1] - 1) / 2
    lift = _LIFT_PX / half
    for row in range(len(suns)):
        s = suns[row]
        for i in range(len(points)):
            facing, u, v, depth = 0.0, 0.0, 0.0, 0.0
            for axis in range(3):
                facing -= normals[i, axis] * rotations[s, 2, axis]
                place = points[i, axis] + lift * normals[i, axis]
                u += place * rotations[s, 0, axis]
                v += place * rotations[s, 1, axis]
                depth += place * rotations[s, 2, axis]
            tones[row, i] = 0.0
            if facing > 0 and (
                not (abs(u) < 1 and abs(v) < 1)
                or shadows[s, int((v + 1) * half + 0.5), int((u + 1) * half + 0.5)]
                > (depth - 0.5 * lift) * SHADOW_STEPS
            ):
                # Near the power 0.4: between a linear sensor's tones and a gamma-encoded image's.
                tones[row, i] = facing * 1.15 / (facing + 0.15) * (0.6 + 0.4 * facing)
