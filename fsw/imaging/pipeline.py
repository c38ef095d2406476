"""When frames reach the vision processor, and when their results may be used.

A frame takes `readout_s` to reach the processor, and is dropped if that is then still busy. Its
result is released a latency after the exposure, and the processor is busy until then. The latency
depends on the work that the frame called for, and on no clock but the flight's.

The real work may be done at once or in another process. A job is started as soon as it is certain
to be taken, so that it has the whole latency to run in. Nothing here waits: an outcome that comes
after its time is counted as late. Until one does, both ways give the same flight.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

from flatsat_core.link.image_link import VisionPort
from flatsat_core.mission.schema.vision import Latency
from fsw.imaging.jobs import Job, Outcome
from vision.filtering.estimate import Work

# Cycle times are not exact in binary.
_TOLERANCE_S = 1e-6


class _Entry(NamedTuple):
    frames: dict[str, int]
    job: Job
    start_s: float
    """Of its exposure; later if its report was held up for longer than the readout."""


class Pipeline:
    def __init__(self, port: VisionPort, latency: Latency, cycle_s: float) -> None:
        self.dropped = self.late = 0
        self._port, self._readout_s, self._cycle_s = port, latency.readout_s, cycle_s
        self._latencies_s = {
            Work.NONE: latency.search_s,
            Work.SEARCH: latency.search_s,
            Work.TRACK: latency.track_s,
            Work.ACQUIRE: latency.acquire_s,
        }
        self._waiting: deque[_Entry] = deque()
        self._running: _Entry | None = None
        self._done: deque[tuple[float, Job, Outcome]] = deque()
        self._free_s = -math.inf
        self._fresh, self._shrink = True, 1
        self._valid_from_s, self._save_from_s = -math.inf, math.inf

    @property
    def idle(self) -> bool:
        return not (self._waiting or self._running or self._done)

    def offer(self, frames: dict[str, int], job: Job, now_s: float) -> None:
        self._waiting.append(_Entry(frames, job, max(job.t_s, now_s - self._readout_s)))

    def forget(self, now_s: float) -> None:
        """The first frame from now starts from nothing, and what is under way gives no estimate."""
        self._fresh, self._valid_from_s = True, now_s

    def ask_for_image(self, now_s: float, shrink: int = 1) -> None:
        """The first job from now hands one back."""
        self._save_from_s, self._shrink = now_s, shrink

    def step(self, now_s: float) -> list[tuple[Job, Outcome]]:
        """The results that are released in this cycle."""
        self._collect(now_s)
        while self._waiting:
            entry = self._waiting[0]
            arrival_s = entry.start_s + self._readout_s
            if not self._running and arrival_s + _TOLERANCE_S >= self._free_s:
                self._start(entry)
                self._collect(now_s)
            elif now_s + _TOLERANCE_S >= arrival_s:
                self.dropped += 1
            elif self._running or not self._start_behind():
                break
            else:
                self._collect(now_s)
                continue
            self._waiting.popleft()
        released = []
        while self._done and self._done[0][0] <= now_s + _TOLERANCE_S:
            _, job, outcome = self._done.popleft()
            stale = job.t_s < self._valid_from_s
            if stale:
                outcome = replace(outcome, predictor=None, sighting=None)
            released.append((job, outcome))
        return released

    def _start_behind(self) -> bool:
        """A frame that will be taken need not wait for those before it to be dropped."""
        for entry in self._waiting:
            if entry.start_s + self._readout_s + _TOLERANCE_S >= self._free_s:
                self._waiting.remove(entry)
                self._start(entry)
                return True
        return False

    def _start(self, entry: _Entry) -> None:
        job = entry.job
        if self._fresh and job.t_s >= self._valid_from_s:
            job, self._fresh = replace(job, forget=True), False
        if job.t_s >= self._save_from_s:
            job, self._save_from_s = replace(job, save=True, shrink=self._shrink), math.inf
        self._running = entry._replace(job=job)
        self._port.submit(entry.frames, job)

    def _collect(self, now_s: float) -> None:
        if self._running and (outcome := self._port.collect()):
            due_s = self._running.start_s + self._latencies_s[outcome.work]
            self._done.append((due_s, self._running.job, outcome))
            self._running, self._free_s = None, due_s
            if now_s - self._cycle_s + _TOLERANCE_S >= due_s:
                self.late += 1
