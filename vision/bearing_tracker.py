"""Tells a distant target from the stars, by its motion across them.

Everything in view is followed in inertial axes. A star stays where it was first seen, and a
particle hit does not come back. What keeps to a smooth path and has left its first place is not a
star.
"""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.bearing import BLUR_PX, Bearing, Expected, candidates, chosen
from vision.camera import Camera
from vision.frame import Frame
from vision.spots import MAX_SPOTS

_RECENT = 8
_LEAST_SIGHTINGS, _MOST_MISSES = 5, 4
_GATE_SIGMAS, _MOVED_SIGMAS = 5.0, 8.0
_LEAST_MOVE_PX = 3.0  # Two close stars can take turns at being seen.
_LENS_ERROR = 0.005  # Of the distance that a star crosses the image.
_MOST_TRACKS = 3 * MAX_SPOTS
_FORBIDDEN = 1e6


class BearingTracker:
    def __init__(
        self,
        camera: Camera,
        *,
        attitude_sigma_rad: float = 3e-4,
        max_rate_rad_s: float = 0.02,
        blur_px: float = BLUR_PX,
    ) -> None:
        """`max_rate_rad_s` is the fastest that the target can cross the stars."""
        self._camera, self._blur_px = camera, blur_px
        self._attitude_sigma_rad, self._max_rate_rad_s = attitude_sigma_rad, max_rate_rad_s
        self.reset()

    def reset(self) -> None:
        self._tracks: list[_Track] = []
        self._t_s = -np.inf

    def add(self, frame: Frame, attitude: Floats, expected: Expected | None = None) -> Bearing:
        """`attitude` turns the camera's axes into inertial ones. The result is in the camera's."""
        if frame.image is None:
            return Bearing(reason="the frame has no image")
        if not frame.t_s > self._t_s:
            raise InputError(f"a frame at {frame.t_s} s follows one at {self._t_s} s")
        if np.shape(attitude) != (3, 3) or not np.allclose(
            attitude @ attitude.T, np.eye(3), 0, 1e-4
        ):
            raise InputError("the camera's attitude must be a 3 × 3 rotation matrix")
        expected = expected or Expected()
        seen, reason = candidates(frame.image, self._camera, expected, self._blur_px)
        self._t_s = frame.t_s
        tracks = self._follow(seen, attitude)
        if not seen:
            return Bearing(reason=reason)
        best = chosen(seen, expected)
        if not best.found or (best.resolved and not best.ambiguous and not best.on_clutter):
            return best
        least_rad = _LEAST_MOVE_PX / self._camera.focal_px
        # The Earth's features move too.
        movers = [
            each
            for each, track in zip(seen, tracks, strict=True)
            if not each.on_clutter and track.has_moved(least_rad) and expected.admits(each)
        ]
        if movers:
            return chosen(movers, expected)
        if best.ambiguous or expected.direction is not None:
            return best
        return replace(best, doubtful=True, reason="it has not been seen to cross the stars")

    def _follow(self, seen: list[Bearing], attitude: Floats) -> list["_Track"]:
        """The track of each candidate."""
        rays = np.reshape([each.direction for each in seen], (-1, 3))
        inertial = rays @ attitude.T
        sigmas = np.hypot([each.sigma_rad for each in seen], self._attitude_sigma_rad)
        fluxes = np.array([each.brightness for each in seen])
        owners: dict[int, _Track] = {}
        left = self._tracks
        # Whatever is where it should be is claimed first. Only then may a new track jump.
        for rate_rad_s in (0.0, self._max_rate_rad_s):
            free = [place for place in range(len(seen)) if place not in owners]
            if not (left and free):
                break
            guesses = np.array([track.predicted(self._t_s) for track in left])
            slack = np.array([track.slack_rad(self._t_s, rate_rad_s) for track in left])
            gaps = np.linalg.norm(guesses[:, None] - inertial[free], axis=2)
            gaps /= _GATE_SIGMAS * sigmas[free] + slack[:, None]
            unlike = np.abs(np.log(np.outer([track.flux for track in left], 1 / fluxes[free])))
            costs = np.where(gaps < 1, gaps + unlike, _FORBIDDEN)
            pairs = [p for p in zip(*linear_sum_assignment(costs), strict=True) if gaps[p] < 1]
            owners |= {free[column]: left[row] for row, column in pairs}
            claimed = set(owners.values())
            left = [track for track in left if track not in claimed and len(track.recent) == 1]
        for track in self._tracks:
            track.misses += 1
        for place in range(len(seen)):
            if place not in owners:
                owners[place] = _Track(inertial[place], rays[place], sigmas[place])
                self._tracks.append(owners[place])
            owners[place].see(self._t_s, inertial[place], rays[place], sigmas[place], fluxes[place])
        alive = [t for t in self._tracks if t.misses <= min(_MOST_MISSES, len(t.recent) - 1)]
        self._tracks = sorted(alive, key=lambda track: track.misses)[:_MOST_TRACKS]
        return [owners[place] for place in range(len(seen))]


class _Track:
    def __init__(self, inertial: Floats, ray: Floats, sigma_rad: float) -> None:
        self._first, self._first_ray, self._first_sigma_rad = inertial, ray, sigma_rad
        self.recent: deque[tuple[float, Floats]] = deque(maxlen=_RECENT)
        self.misses = 0

    def see(self, t_s: float, inertial: Floats, ray: Floats, sigma_rad: float, flux: float) -> None:
        self.recent.append((t_s, inertial))
        self._ray, self._sigma_rad, self.flux, self.misses = ray, sigma_rad, flux, 0
        times, places = (np.array(column) for column in zip(*self.recent, strict=True))
        self._mean_s, self._mean = times.mean(), places.mean(axis=0)
        times = times - self._mean_s
        self._rate = times @ places / (times @ times or 1)
        # A rate that noise could explain would only throw a star's track off after a gap.
        self._moment_s2 = float(times @ times)
        if np.linalg.norm(self._rate) * np.sqrt(self._moment_s2) < 3 * sigma_rad:
            self._rate, self._moment_s2 = np.zeros(3), np.inf

    def predicted(self, t_s: float) -> Floats:
        return np.asarray(self._mean + self._rate * (t_s - self._mean_s))

    def slack_rad(self, t_s: float, rate_rad_s: float) -> float:
        """How far off `predicted` may be."""
        ahead_s = t_s - self._mean_s
        leverage = np.sqrt(1 / len(self.recent) + ahead_s**2 / self._moment_s2)
        return float(2 * self._sigma_rad * min(leverage, 3) + rate_rad_s * ahead_s)

    def has_moved(self, least_rad: float) -> bool:
        if len(self.recent) < _LEAST_SIGHTINGS:
            return False
        moves = [np.linalg.norm(place - self._first) for _, place in list(self.recent)[-2:]]
        noise_rad = _MOVED_SIGMAS * max(self._sigma_rad, self._first_sigma_rad)
        lens_rad = _LENS_ERROR * np.linalg.norm(self._ray - self._first_ray)
        return bool(min(moves) > max(noise_rad, least_rad) + lens_rad)
