"""Puts the estimate for an image's own instant into its file."""

import math
from copy import copy
from typing import NamedTuple

from fsw.clock import Clock
from fsw.imaging.imagers import Imager
from fsw.imaging.jobs import Job, Predictor
from fsw.imaging.own_motion import OwnMotion
from vision.filtering.chaser import ChaserState
from vision.image_notes import note_of, with_note

_KEPT = 64  # more than can be on their way through the pipeline


class _Exposure(NamedTuple):
    t_s: float
    chaser: ChaserState | None


class Noter:
    def __init__(self, clock: Clock, motion: OwnMotion) -> None:
        self._clock, self._motion = clock, motion
        self._exposures: dict[float, _Exposure] = {}

    def offered(self, job_s: float, eye: Imager) -> None:
        """A frame that may be the one to be saved goes with the job of that time."""
        t_s = float(eye.row["exposed_s"])
        if math.isfinite(t_s):
            self._exposures[job_s] = _Exposure(t_s, self._motion.at(t_s, eye.optics.mounting))
        if len(self._exposures) > _KEPT:
            del self._exposures[next(iter(self._exposures))]

    def noted(self, png: bytes, job: Job, eye: Imager, predictor: Predictor | None) -> bytes:
        """An old image, from a camera that has stopped, gets neither a time nor an estimate."""
        exposed_s, estimate = None, None
        if exposure := self._exposures.get(job.t_s):
            exposed_s = round(self._clock.now_s - self._clock.monotonic_s + exposure.t_s, 3)
            if predictor and exposure.chaser:
                estimate = copy(predictor).predict(*exposure)
        self._exposures.clear()
        return with_note(png, note_of(eye.name, eye.optics.lens, exposed_s, estimate))
