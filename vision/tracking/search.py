"""Looks along each outline point's normal for the image edges that it might be."""

from dataclasses import dataclass

import cv2
import numpy as np

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.pose import Pose
from vision.tracking.outline import Flags, Outline
from vision.tracking.window import Window

_CANDIDATES = 4
_ALONG_EDGE = np.array([-2.4, -1.2, 0, 1.2, 2.4], np.float32)
"""Steps to each of the parallel lines that are averaged."""
_PAD = 3
# An edge must stand this far above the noise, and this share above the local brightness.
_NOISE_SIGMAS = 2.5
_LEAST_CONTRAST = 0.03
_NOT_AGAINST_SKY = 0.3


@dataclass(frozen=True, eq=False)
class Matches:
    """A row for each outline point. Distances are undistorted pixels along its normal."""

    outline: Outline
    origins: Floats
    """Where each search was centred, as (x/z, y/z)."""
    offsets_px: Floats
    weights: Floats
    """How like the wanted edge each candidate is, from 0 (no candidate) to 1."""
    rising: Floats
    """1 where the image brightens along the normal, -1 where it darkens, 0 for a line."""
    in_view: Flags
    lit: Flags
    """Something other than sky or black shadow is at the point."""
    reach_px: float


def search(
    window: Window, camera: Camera, outline: Outline, pose: Pose, halvings: int, steps: int
) -> Matches:
    """Searches `steps` pixels each way, in the image halved `halvings` times."""
    step_px = 2**halvings
    points = pose.apply(outline.points_m)
    rays = points / points[:, 2:]
    across = np.column_stack([outline.normals, np.zeros(len(rays))]) / camera.focal_px
    pixels, ahead = camera.project(np.concatenate([rays, rays + across])).reshape(2, -1, 2)
    across = (ahead - pixels).astype(np.float32)
    # The lens shears too little to matter over the few pixels along the edge.
    along = across[:, ::-1] * np.array([-1, 1], np.float32)
    centres = ((pixels - window.corner_px) / step_px).astype(np.float32)
    marks = np.arange(-steps - _PAD, steps + _PAD + 1, dtype=np.float32)
    x, y = (
        (
            (centres[:, i] + _ALONG_EDGE[:, None] * along[:, i])[:, None]
            + marks[:, None] * across[:, i]
        ).reshape(len(_ALONG_EDGE) * len(marks), -1)
        for i in range(2)
    )
    strips = cv2.remap(
        window.level(halvings), x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
    ).reshape(len(_ALONG_EDGE), len(marks), -1)
    profile = strips.mean(axis=0)

    responses = strips[:, 3:-1] - strips[:, 1:-3]
    lines = strips[:, :, outline.thin]
    responses[:, :, outline.thin] = lines[:, 2:-2] - (lines[:, :-4] + lines[:, 4:]) / 2
    signed = responses.mean(axis=0)
    strength = np.abs(signed)
    before, peak, after = strength[:-2], strength[1:-1], strength[2:]
    # Texture, and edges that cross at a slant, differ from one parallel line to the next.
    straight = peak**2 / ((responses[:, 1:-1] ** 2).mean(axis=0) + 1e-30)
    floor = _NOISE_SIGMAS * window.noise / step_px + window.faintest
    floor = floor + _LEAST_CONTRAST * np.abs(profile[_PAD:-_PAD] - window.sky)
    weights = ((peak > before) & (peak >= after)) * (1 - floor / (peak + 1e-30)).clip(0)
    weights *= straight**2 * np.sqrt(np.sqrt(peak / (peak.max(axis=0) + 1e-30)))
    # A line's two flanks answer at half its strength.
    wide = strength[:, outline.thin]
    flanked = cv2.dilate(wide, np.ones((7, 1), np.uint8)) if wide.size else wide
    weights[:, outline.thin] *= (wide >= flanked)[1:-1]

    # Where the sky shows beyond the silhouette, the outermost edge is the likely one.
    bright = profile > window.lit_above(halvings)
    beyond = bright[2 * _PAD :] & (profile[2 * _PAD :] - window.sky > peak / 4)
    weights[beyond & outline.silhouette & ~bright[-1]] *= _NOT_AGAINST_SKY

    best = np.argsort(-weights, axis=0)[:_CANDIDATES], np.arange(len(rays))
    curve = np.minimum(before[best] - 2 * peak[best] + after[best], -1e-30)
    between = ((before[best] - after[best]) / (2 * curve)).clip(-0.5, 0.5)
    in_view = window.holds(pixels, _PAD * step_px)
    middle = steps + _PAD
    return Matches(
        outline,
        origins=rays[:, :2],
        offsets_px=((best[0] - steps + between) * step_px).T,
        weights=(weights[best] * in_view).T.astype(float),
        rising=(np.sign(signed[1:-1][best]) * ~outline.thin).T.astype(float),
        in_view=in_view,
        lit=bright[middle - 2 : middle + 3].any(axis=0),
        reach_px=steps * step_px,
    )
