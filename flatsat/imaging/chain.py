"""From an exposure to the vision processor's outcome, in whichever process holds this.

Truth goes only to the bench's readouts. The processor gets their bytes.
"""

import traceback
from collections.abc import Mapping
from typing import NamedTuple

from flatsat.imaging.album import Picker, Shot
from flatsat.imaging.files import Shapes
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.mission import Mission
from fsw.imaging.jobs import Job, Outcome
from fsw.imaging.processor import Processor
from hil.devices.imager import Exposure
from hil.imaging.footage import NoFrame
from hil.imaging.readouts import Readout


class Setup(NamedTuple):
    mission: Mission
    shapes: Shapes
    seed: int


class Answer(NamedTuple):
    outcome: Outcome
    ended: dict[str, str]
    """The cameras whose source gave no frame, with the cause."""
    shot: Shot | None = None


class SourceError(InputError):
    """Its arguments are the camera and the cause."""


class Chain:
    def __init__(self, setup: Setup) -> None:
        mission, shapes, seed = setup
        self.processor = Processor(mission, shapes.model, shapes.markers)
        self._picker = Picker(mission)
        self._readouts: dict[str, Readout] = {}
        for name in mission.imagers:
            try:
                self._readouts[name] = Readout(mission, name, shapes.true, seed)
            except InputError as error:
                self.close()
                raise SourceError(name, str(error)) from None

    def run(self, exposures: Mapping[str, Exposure], job: Job) -> Answer:
        frames, ended = {}, {}
        try:
            for name, exposure in exposures.items():
                try:
                    frames[name] = self._readouts[name].read(exposure, job.window)
                except NoFrame as error:
                    ended[name] = str(error)
            outcome = self.processor.run(job, frames)
        except Exception as error:
            summary = f"{type(error).__name__}: {error}"
            outcome = Outcome(error=summary, traceback=traceback.format_exc())
        return Answer(outcome, ended, self._picker.pick(exposures, frames, job, outcome))

    def close(self) -> None:
        for readout in self._readouts.values():
            readout.close()
