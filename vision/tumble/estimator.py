"""Takes frames one by one, in bounded memory and time."""

from collections.abc import Iterable

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Frame
from vision.images import grey
from vision.tumble.result import Tumble
from vision.tumble.shape import MOST_POINTS, ranges_at, usable_points
from vision.tumble.solution import solve
from vision.tumble.tracker import PatchTracker
from vision.tumble.window import View, Window

WINDOW_S = 60.0
_LEAST_SIDE_PX = 32


class TumbleEstimator:
    """The spin of an unknown, textured target, from the last `window_s` of frames."""

    def __init__(self, camera: Camera, window_s: float = WINDOW_S) -> None:
        if not window_s > 0:
            raise InputError(f"the window must be longer than 0 s, not {window_s:g}")
        self._camera, self._window_s = camera, window_s
        self.reset()

    def reset(self) -> None:
        self._tracker, self._window = PatchTracker(), Window(self._window_s)
        self._last_s: float | None = None
        self._inertial = False

    def add(self, frame: Frame, attitude: Floats | None = None) -> None:
        """`attitude` is the camera's, 3 × 3, inertial from camera: for every frame or for none.

        A frame without an image is passed over.
        """
        if frame.image is None:
            return
        self._check(frame, frame.image.shape, attitude is not None)
        elapsed_s = 1.0 if self._last_s is None else frame.t_s - self._last_s
        self._last_s, self._inertial = frame.t_s, attitude is not None
        sightings = self._tracker.follow(grey(frame.image), elapsed_s)
        if self._window.wants(frame.t_s):
            points_m = usable_points(frame.points_m)
            kept = np.random.default_rng(0).permutation(len(points_m))[:MOST_POINTS]
            self._window.add(
                View(
                    frame.t_s,
                    np.eye(3) if attitude is None else np.array(attitude, float),
                    sightings,
                    ranges_at(sightings.pixels, points_m, self._camera),
                    points_m[kept].astype(np.float32),
                )
            )

    def estimate(self, t_s: float | None = None) -> Tumble:
        """The tumble at `t_s`; by default at the middle of the window, where it is best known."""
        return solve(self._window.views, self._camera, t_s)

    def _check(self, frame: Frame, shape: tuple[int, ...], inertial: bool) -> None:
        place, camera = frame.name or f"the frame at {frame.t_s:g} s", self._camera
        if shape[:2] != (camera.height, camera.width):
            raise InputError(
                f"{place}: is {shape[1]} × {shape[0]} pixels, "
                f"but the camera is {camera.width} × {camera.height}"
            )
        if min(shape[:2]) < _LEAST_SIDE_PX:
            raise InputError(f"{place}: is too small; each side needs {_LEAST_SIDE_PX} pixels")
        if not np.isfinite(frame.t_s) or (self._last_s is not None and frame.t_s <= self._last_s):
            raise InputError(f"{place}: its time must be later than that of the frame before")
        if self._last_s is not None and inertial != self._inertial:
            raise InputError(f"{place}: give the camera's attitude for every frame or for none")


def estimate_tumble(
    frames: Iterable[Frame],
    camera: Camera,
    attitudes: Iterable[Floats] | None = None,
    window_s: float = WINDOW_S,
) -> Tumble:
    """The tumble at the middle of a sequence, or of its last `window_s` if it is longer."""
    estimator = TumbleEstimator(camera, window_s)
    if attitudes is None:
        for frame in frames:
            estimator.add(frame)
    else:
        for frame, attitude in zip(frames, attitudes, strict=True):
            estimator.add(frame, attitude)
    return estimator.estimate()
