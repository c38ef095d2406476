"""One device's electronics without the bench: the same kernels, as an emulated board runs them."""

import struct

import numpy as np

from flatsat_core.bound_calls import bind
from flatsat_core.link.board.bodies import STIMULI
from flatsat_core.link.device_messages import COMMANDS, REPORTS
from flatsat_core.mission.schema.mission import Mission
from hil.devices.core import CORE
from hil.devices.kinds import MODELS
from hil.devices.model import unit_records
from hil.physics.state import TRUTH
from hil.random_streams import generator, stream

_SLOT_HEADER = struct.Struct("<HH")
# The demands that make up each kind's output.
_OUTPUTS = {
    "wheel": ("wheel_demand_n_m",),
    "torquer": ("torquer_a_m2",),
    "thruster": ("thruster_left_s", "thruster_n"),
}


class Electronics:
    """It takes and gives the bodies of the board protocol's messages."""

    def __init__(self, mission: Mission, name: str, seed: int) -> None:
        sheet = mission.devices[name]
        kind, model = sheet.kind, MODELS[sheet.kind]
        core = np.zeros(1, CORE)
        core["random"] = stream(seed, name)
        core["period_s"] = 1.0 / min(sheet.rate_hz, mission.control_rate_hz)
        core["reading"] = core["acting"] = core["obeying"] = True
        unit = unit_records([model.figures(sheet, mission, generator(seed, name))])
        stimulus, report = np.zeros(1, STIMULI[kind]), np.zeros(1, REPORTS[kind])
        # It is only written to: the model leaves its output where it would leave a demand.
        demands = np.zeros(1, TRUTH)
        self._status, self._left_s = core["status"], demands["thruster_left_s"][0]
        self._stimulus, self._report = stimulus.view(np.uint8).data, report.view(np.uint8).data
        self._read = bind(model.sample, core, unit, stimulus, report, demands)
        if model.actuate:
            command = np.zeros(1, COMMANDS[kind])
            self._command = command.view(np.uint8).data[_SLOT_HEADER.size :]
            self._act = bind(model.actuate, core, unit, command, demands)
            fields = [demands[field][0, :1] for field in _OUTPUTS.get(kind, ())]
            self._output = fields or [demands["switch_on"][0]]
        memory = (array.view(np.uint8) for array in (core, unit, report, demands))
        self._at_start = [(octets, octets.copy()) for octets in memory]

    def restart(self) -> None:
        """As at the start of a run."""
        for octets, first in self._at_start:
            octets[:] = first

    def read(self, status: int, stimulus: bytes) -> tuple[int, bytes]:
        """The status and the body of its report."""
        self._status[0] = status
        self._stimulus[:] = stimulus
        self._read()
        return _SLOT_HEADER.unpack_from(self._report)[1], bytes(self._report[_SLOT_HEADER.size :])

    def obey(self, command: bytes, firing: bool = False) -> bytes:
        """The body of its output. `firing` is whether a thruster's valve is still open."""
        self._command[:] = command
        self._left_s[0] = firing
        self._act()
        return b"".join(field.tobytes() for field in self._output)
