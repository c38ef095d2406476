"""The frames that an estimate rests on, bounded in number, and the tracks through them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.tumble.tracker import Sightings

MOST_FRAMES = 256
LEAST_SIGHTINGS = 5
_LEAST_SIGMA_PX = 0.02
_FRAMES_ALIKE = 7

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class View:
    t_s: float
    attitude: Floats
    """Inertial from camera."""
    sightings: Sightings
    ranges_m: Floats
    """The lidar's, for each sighting; NaN without one."""
    points_m: NDArray[np.float32]


class Window:
    """Keeps the last `span_s`. When that is too many frames, it keeps every other one."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._gap_s = 0.0
        self.views: list[View] = []

    def wants(self, t_s: float) -> bool:
        return not self.views or t_s - self.views[-1].t_s >= self._gap_s

    def add(self, view: View) -> None:
        self.views = [*(v for v in self.views if view.t_s - v.t_s <= self._span_s), view]
        if len(self.views) > MOST_FRAMES:
            self.views = self.views[::2]
            mean_gap_s = (view.t_s - self.views[0].t_s) / (len(self.views) - 1)
            self._gap_s = 0.9 * mean_gap_s  # short of it, since time stamps jitter


@dataclass(frozen=True, eq=False)
class Tracks:
    """Sightings, sorted by track and then by time. Track i has rows starts[i]:starts[i + 1]."""

    starts: Rows
    lengths: Floats
    """How many frames each was seen in, before any thinning."""
    apart_px: Floats
    plain: NDArray[np.bool_]
    frames: Rows
    pixels: Floats
    rays: Floats
    """(x/z, y/z), without the lens's distortion."""
    whitening: Floats
    """2 × 2 each: turns an error in a ray into standard deviations."""
    ranges_m: Floats

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def counts(self) -> Rows:
        return np.diff(self.starts)

    @cached_property
    def owners(self) -> Rows:
        return np.repeat(np.arange(len(self)), self.counts)

    @cached_property
    def worth(self) -> Floats:
        """How many independent sightings each counts for. A track's errors change slowly."""
        return self.lengths / _FRAMES_ALIKE

    def mean(self, values: Floats) -> Floats:
        """For each track, of a value that each sighting has."""
        return np.asarray((np.add.reduceat(values, self.starts[:-1]).T / self.counts).T)

    def pick(self, which: NDArray[np.bool_], most_sightings: int = MOST_FRAMES) -> "Tracks":
        """Those tracks, each thinned evenly between its ends."""
        had = self.counts[which]
        counts = np.minimum(had, most_sightings)
        starts = np.concatenate([[0], np.cumsum(counts)])
        owners = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(starts[-1]) - starts[owners]) * ((had - 1) / (counts - 1))[owners]
        rows = self.starts[:-1][which][owners] + np.rint(along).astype(np.intp)
        return replace(
            self,
            starts=starts,
            **{n: getattr(self, n)[which] for n in ("lengths", "apart_px", "plain")},
            **{
                n: getattr(self, n)[rows]
                for n in ("frames", "pixels", "rays", "whitening", "ranges_m")
            },
        )

    def sample(self, most: int, most_sightings: int) -> "Tracks":
        """At most so many tracks, from every part of the window, favouring long ones."""
        luck = np.random.default_rng(0).random(len(self))
        which = np.zeros(len(self), bool)
        which[np.argsort(luck / self.lengths**1.5, kind="stable")[:most]] = True
        return self.pick(which, most_sightings)


def gather(views: list[View], camera: Camera) -> Tracks:
    """The tracks that are long enough to say something."""
    ids, pixels, covariances, apart_px, plain = (
        np.concatenate(column) for column in zip(*(v.sightings for v in views), strict=True)
    )
    frames = np.repeat(np.arange(len(views)), [len(v.ranges_m) for v in views])
    _, owners, counts = np.unique(ids, return_inverse=True, return_counts=True)
    rows = np.argsort(ids, kind="stable")
    rows = rows[counts[owners[rows]] >= LEAST_SIGHTINGS]
    counts = counts[counts >= LEAST_SIGHTINGS]
    starts = np.concatenate([[0], np.cumsum(counts)])
    information = np.linalg.inv(covariances[rows] + _LEAST_SIGMA_PX**2 * np.eye(2))
    return Tracks(
        starts=starts,
        lengths=counts.astype(float),
        apart_px=np.maximum.reduceat(apart_px[rows], starts[:-1]),
        plain=plain[rows[starts[:-1]]],
        frames=frames[rows],
        pixels=pixels[rows],
        rays=camera.normalise(pixels[rows]),
        whitening=np.ascontiguousarray(
            np.linalg.cholesky(information).transpose(0, 2, 1) * camera.matrix.diagonal()[:2]
        ),
        ranges_m=np.concatenate([v.ranges_m for v in views])[rows],
    )


def unit_rays(rays: Floats) -> Floats:
    whole = np.column_stack([rays, np.ones(len(rays))])
    return np.asarray(whole / np.linalg.norm(whole, axis=1, keepdims=True))
