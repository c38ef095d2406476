"""What an actuator on a board may ask of the physics. Nothing that a board sends is trusted."""

import math
import struct
from abc import ABC, abstractmethod

import numpy as np

from flatsat_core.kernel import Floats, Records
from flatsat_core.mission.schema.devices import PowerUnit, Thruster, Torquer, Wheel
from flatsat_core.mission.schema.mission import Mission

_F32, _F64, _TWO_F64 = struct.Struct("<f"), struct.Struct("<d"), struct.Struct("<dd")
# A unit may be this many of its data sheet's deviations above its rating.
_DEVIATIONS = 8.0


def _within(value: float, least: float, most: float) -> float:
    return min(max(value, least), most) if math.isfinite(value) else 0.0


class Demand(ABC):
    """One actuator's entries in the true state."""

    @abstractmethod
    def follow_output(self, body: bytes) -> None: ...

    @abstractmethod
    def stop(self) -> None: ...

    def follow_report(self, body: bytes) -> None:  # noqa: B027
        """For the kinds whose report says what they do."""

    def command_status(self) -> int:
        return 0


class _Level(Demand):
    """A wheel's torque or a torquer's dipole, which is the last field of its report too."""

    def __init__(self, entry: Floats, most: float) -> None:
        self._entry, self._most = entry, most

    def follow_output(self, body: bytes) -> None:
        self._entry[0] = _within(_F64.unpack(body)[0], -self._most, self._most)

    def follow_report(self, body: bytes) -> None:
        self._entry[0] = _within(_F32.unpack(body[-_F32.size :])[0], -self._most, self._most)

    def stop(self) -> None:
        self._entry[0] = 0.0


class _Pulse(Demand):
    def __init__(self, left_s: Floats, thrust_n: Floats, most_n: float) -> None:
        self._left_s, self._thrust_n, self._most_n = left_s, thrust_n, most_n

    def follow_output(self, body: bytes) -> None:
        on_s, thrust_n = _TWO_F64.unpack(body)
        self._left_s[0] = on_s = _within(on_s, 0.0, math.inf)
        if on_s > 0.0:
            self._thrust_n[0] = _within(thrust_n, 0.0, self._most_n)

    def stop(self) -> None:
        self._left_s[0] = 0.0

    def command_status(self) -> int:
        """Only the physics knows, to the last bit, whether a command retimes a pulse."""
        return int(self._left_s.item(0) > 0.0)


class _Switches(Demand):
    def __init__(self, switch_on: Records) -> None:
        self._switch_on = switch_on

    def follow_output(self, body: bytes) -> None:
        self._switch_on[:] = np.frombuffer(body, np.uint8, len(self._switch_on)) != 0

    def stop(self) -> None:
        """They latch."""


def demand_of(mission: Mission, name: str, truth: Records) -> Demand | None:
    """None for a device that does nothing to the physics."""
    sheet = mission.devices[name]
    i = list(mission.devices_of(type(sheet))).index(name)

    def entry(field: str) -> Floats:
        return truth[field][0, i : i + 1]

    match sheet:
        case Wheel():
            return _Level(entry("wheel_demand_n_m"), sheet.max_torque_n_m)
        case Torquer():
            most = sheet.max_dipole_a_m2 * (1 + _DEVIATIONS * sheet.scale_error)
            return _Level(entry("torquer_a_m2"), most)
        case Thruster():
            most = sheet.thrust_n * (1 + _DEVIATIONS * sheet.scale_error)
            most *= 1 + _DEVIATIONS * sheet.thrust_noise
            return _Pulse(entry("thruster_left_s"), entry("thruster_n"), most)
        case PowerUnit():
            return _Switches(truth["switch_on"][0, : len(mission.switches)])
    return None
