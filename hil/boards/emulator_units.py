"""The units of an emulated board: a device's electronics, and a desk for them to stand on."""

import math

import numpy as np

from flatsat_core.link.board.bodies import COMMANDS, OUTPUTS, STIMULI
from flatsat_core.link.board.messages import Role, Unit
from flatsat_core.link.device_messages import Status
from flatsat_core.mission.schema.devices import Wheel
from flatsat_core.mission.schema.mission import Mission
from hil.devices.electronics import Electronics

# At middle northern latitudes, with x to the north and z down.
_FIELD_T = (20e-6, 0.0, 45e-6)
_ROOM_C = 22.0
_CHARGE = 0.8


class Desk:
    """What a real unit senses indoors, at rest: no Sun, stars or sky, and its own doings."""

    def __init__(self, mission: Mission, name: str) -> None:
        self._sheet = sheet = mission.devices[name]
        self._stimulus = stimulus = np.zeros((), STIMULI[sheet.kind])
        self._t_s: float | None = None
        self._seen_at_s: float | None = None
        self._left_s = 0.0
        self.status = Status.VALID
        if sheet.kind in ("sun_sensor", "star_tracker", "gnss"):
            self.status = Status.NO_SIGNAL
        elif sheet.kind == "magnetometer":
            stimulus["field_t"] = _FIELD_T
        elif sheet.kind == "power_unit":
            battery = mission.power.battery
            stimulus["battery_v"] = battery.empty_v + _CHARGE * (battery.full_v - battery.empty_v)
            stimulus["charge"], stimulus["temperature_c"] = _CHARGE, _ROOM_C
            stimulus["switch_on"][: len(mission.switches)] = list(mission.switches.values())

    def stimulus(self, t_s: float) -> bytes:
        self._advance(t_s)
        if self._sheet.kind == "gyro" and self._seen_at_s is not None:
            self._stimulus["span_s"] = t_s - self._seen_at_s
        self._seen_at_s = t_s
        return self._stimulus.tobytes()

    def is_firing(self, t_s: float) -> bool:
        self._advance(t_s)
        return self._left_s > 0.0

    def follow(self, t_s: float, output: bytes) -> None:
        self._advance(t_s)
        values = np.frombuffer(output, OUTPUTS[self._sheet.kind])[0]
        if self._sheet.kind == "thruster":
            self._left_s = float(values["on_time_s"])
        else:
            (field,) = values.dtype.names
            self._stimulus[field] = values[field]

    def _advance(self, t_s: float) -> None:
        span_s = 0.0 if self._t_s is None else max(0.0, t_s - self._t_s)
        self._t_s, sheet, stimulus = t_s, self._sheet, self._stimulus
        if isinstance(sheet, Wheel):
            momentum = float(stimulus["speed_rad_s"]) * sheet.inertia_kg_m2
            momentum += float(stimulus["motor_torque_n_m"]) * span_s
            size = min(abs(momentum), sheet.max_momentum_n_m_s)
            stimulus["speed_rad_s"] = math.copysign(size, momentum) / sheet.inertia_kg_m2
        elif self._left_s > 0.0:
            stimulus["total_on_time_s"] += min(span_s, self._left_s)
            self._left_s -= span_s


class EmulatedUnit:
    """Any kind but the radio, in either role. Each start is that of a new run."""

    def __init__(self, mission: Mission, name: str, seed: int) -> None:
        self._mission = mission
        self.description = Unit(mission.devices[name].kind, Role.REAL | Role.STIMULATED, name)
        self._electronics = Electronics(mission, name, seed)
        self._desk, self._real = Desk(mission, name), False

    def start(self, role: Role) -> None:
        self._electronics.restart()
        self._desk, self._real = Desk(self._mission, self.description.name), role == Role.REAL

    def answer(self, status: int, stimulus: bytes) -> tuple[int, bytes]:
        return self._electronics.read(status, stimulus)

    def observe(self, t_s: float) -> tuple[int, bytes]:
        return self._electronics.read(self._desk.status, self._desk.stimulus(t_s))

    def obey(self, t_s: float, status: int, command: bytes) -> bytes:
        if not self._real:
            return self._electronics.obey(command, firing=status == 1)
        output = self._electronics.obey(command, self._desk.is_firing(t_s))
        self._desk.follow(t_s, output)
        return output

    def go_safe(self, t_s: float) -> bytes | None:
        kind = self.description.kind
        return None if kind == "power_unit" else self.obey(t_s, 0, bytes(COMMANDS[kind].itemsize))
