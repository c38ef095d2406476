"""Sorts tracks into what stands still, what moves, and what is only the backdrop going by."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.tumble.motion import Stage
from vision.tumble.window import Tracks, unit_rays

LEAST_TRACKS = 12
MOVED_PX = 1.0
_WITH_BACKDROP = 0.15  # of its travel, a track may stray from the backdrop and be part of it
_YOUNG = 0.4  # of the length of the track that a typical sighting belongs to
_PLENTY = 60  # tracks; so many are kept, however short
_WIDER = 1.2
_WANDER, _MOST_WANDER_PX = 4.0, 4.0  # times its jitter from frame to frame, and at most


class Sorted(NamedTuple):
    moving: NDArray[np.bool_]
    still: NDArray[np.bool_]
    """Long-lived and steady, and neither a star nor a limb."""
    backdrop: NDArray[np.bool_]
    """Moving as one, and over more of the image than the rest."""


def sort_tracks(tracks: Tracks, attitudes: Floats, focal_px: float) -> Sorted:
    directions = _directions(tracks, attitudes)
    from_first = np.linalg.norm(directions - directions[tracks.starts[:-1]][tracks.owners], axis=1)
    travel_px = np.maximum.reduceat(from_first, tracks.starts[:-1]) * focal_px
    # A faint star wanders; a point on the target goes somewhere.
    bends = np.linalg.norm(np.diff(directions, 2, axis=0), axis=1) * focal_px
    bends = np.append(bends * (tracks.owners[2:] == tracks.owners[:-2]), [0, 0])
    wander_px = np.minimum(_WANDER * tracks.mean(bends), _MOST_WANDER_PX)
    moving = travel_px > MOVED_PX * (1 + tracks.plain) + wander_px
    still = ~moving & ~tracks.plain & (tracks.lengths > len(attitudes) / 2)

    ends = tracks.pixels[tracks.starts[1:] - 1] - tracks.pixels[tracks.starts[:-1]]
    crossed_px = np.linalg.norm(ends, axis=1)
    # The backdrop is measured every few frames, so only a track that outlasts that can be told.
    backdrop = moving & (tracks.apart_px < _WITH_BACKDROP * crossed_px)
    rest = (moving | still) & ~backdrop
    places = tracks.mean(tracks.pixels)
    if min(backdrop.sum(), rest.sum()) < LEAST_TRACKS or (
        _extent(places[backdrop], tracks.lengths[backdrop])
        < _WIDER * _extent(places[rest], tracks.lengths[rest])
    ):
        backdrop = np.zeros_like(moving)
    lasting = ~_died_young(tracks, moving & ~backdrop, len(attitudes))
    return Sorted(moving & lasting, still, backdrop & lasting)


def _died_young(tracks: Tracks, peers: NDArray[np.bool_], frames: int) -> NDArray[np.bool_]:
    """Lost far sooner than most: on a limb or a shadow's edge, which dragged it while it lived."""
    lengths = np.sort(tracks.lengths[peers])
    if len(lengths) < _PLENTY:
        return np.zeros_like(peers)
    usual = lengths[np.searchsorted(lengths.cumsum(), lengths.sum() / 2)]
    least = min(_YOUNG * usual, lengths[-_PLENTY])
    return np.asarray(
        (tracks.lengths < least) & (tracks.frames[tracks.starts[1:] - 1] < frames - 1)
    )


def set_stage(tracks: Tracks, times_s: Floats, attitudes: Floats, focal_px: float) -> Stage:
    """Looks at the middle of these tracks."""
    directions = _directions(tracks, attitudes)
    z = np.median(directions, axis=0)
    z /= np.linalg.norm(z)
    x = np.cross(np.eye(3)[np.abs(z).argmin()], z)
    x /= np.linalg.norm(x)
    # About each frame's own middle, since the target may cross the image.
    sums = np.zeros((len(times_s), 3))
    np.add.at(sums, tracks.frames, directions)
    middles = sums[tracks.frames] / np.bincount(tracks.frames)[tracks.frames, None]
    radius = float(np.quantile(np.linalg.norm(directions - middles, axis=1), 0.9))
    cameras = attitudes.transpose(0, 2, 1) @ np.column_stack([x, np.cross(z, x), z])
    return Stage(times_s, cameras, max(radius, 1 / focal_px), focal_px)


def _directions(tracks: Tracks, attitudes: Floats) -> Floats:
    return np.asarray(np.einsum("nij,nj->ni", attitudes[tracks.frames], unit_rays(tracks.rays)))


def _extent(places_px: Floats, weights: Floats) -> float:
    middle = np.average(places_px, axis=0, weights=weights)
    return float(np.average(np.linalg.norm(places_px - middle, axis=1), weights=weights))
