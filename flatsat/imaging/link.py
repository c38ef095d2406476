"""The bench's side of the way from cameras and lidars to the vision processor."""

import weakref
from collections.abc import Mapping

import numpy as np

from flatsat.imaging.album import Album
from flatsat.imaging.chain import Answer, Chain, Setup, SourceError
from flatsat.imaging.files import load_shapes
from flatsat.loading import Plan
from flatsat.results import Series
from flatsat_core.mission.schema.devices import Camera
from fsw.imaging.jobs import Job, Outcome
from hil.devices import Devices
from hil.devices.imager import Exposure


class _Here:
    """Does a job at once, while simulated time stands still."""

    def __init__(self, setup: Setup) -> None:
        self._chain = Chain(setup)
        self._answer: Answer | None = None

    def start(self, exposures: Mapping[str, Exposure], job: Job) -> None:
        self._answer = self._chain.run(exposures, job)

    def poll(self) -> Answer | None:
        answer, self._answer = self._answer, None
        return answer

    def close(self) -> None:
        self._chain.close()


class ImageLink:
    """With `apart`, frames are made and processed in another process."""

    def __init__(self, plan: Plan, seed: int, devices: Devices, apart: bool) -> None:
        mission, document = plan.spacecraft.mission, plan.spacecraft.document
        self.setup = setup = Setup(mission, plan.shapes or load_shapes(document, mission), seed)
        if apart:
            from flatsat.imaging.worker import Worker
        try:
            self._engine = Worker(setup) if apart else _Here(setup)
        except SourceError as error:
            name, cause = error.args
            key = ("source",) if getattr(mission.devices[name], "source", None) else ()
            raise document.error(("devices", name, *key), cause) from None
        self.close = weakref.finalize(self, self._engine.close)
        self.album = Album(mission, setup.shapes)
        self._devices = devices
        self.jobs = 0
        self._busy = False
        self._next: tuple[dict[str, Exposure], Job] | None = None
        self._job: Job | None = None
        self.last: tuple[Job, Outcome] | None = None
        """The newest job that gave an estimate."""
        self._ended: set[str] = set()
        self._t_s = 0.0
        self.sources = [
            f"{name} was not emulated: its frames came from {sheet.source}. "
            "The truth that checks use is still the simulation's."
            for name, sheet in mission.devices_of(Camera).items()
            if sheet.source
        ]

    def submit(self, frames: Mapping[str, int], job: Job) -> None:
        """Only a computer that has been reset does this while a job is under way."""
        held = {name: self._devices.imagers[name].exposure(frame) for name, frame in frames.items()}
        self._next = {name: exposure for name, exposure in held.items() if exposure}, job
        if not self._busy:
            self._start_next()

    def collect(self) -> Outcome | None:
        if not (answer := self._engine.poll()):
            return None
        self._busy = False
        if self._job and answer.outcome.predictor:
            self.last = self._job, answer.outcome
        if answer.shot:
            self.album.add(answer.shot)
        for name in sorted(answer.ended.keys() - self._ended):
            self._ended.add(name)
            self._devices.silence(name)
            self.sources.append(f"{name} fell silent at {self._t_s:.1f} s: {answer.ended[name]}.")
        if self._next:
            self._start_next()
            return None
        return answer.outcome

    def notes(self, series: Series) -> list[str]:
        """What a reader of the verdict must know."""
        counts = np.nan_to_num(series.high["vision_late_results"])
        if not (late := np.diff(counts, prepend=0).clip(0).sum()):  # a reset clears the count
            return self.sources
        return [
            *self.sources,
            f"Vision did not keep up with the wall clock: {late:,.0f} of its results came late, "
            "so this run differs from one in virtual time.",
        ]

    def _start_next(self) -> None:
        assert self._next
        (exposures, job), self._next = self._next, None
        self._busy, self._t_s, self._job = True, job.t_s, job
        self.jobs += 1
        self._engine.start(exposures, job)
