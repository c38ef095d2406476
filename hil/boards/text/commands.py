"""Commands actuators by lines of text, and leaves them at zero when the commands stop."""

import math
import threading
from collections.abc import Callable

from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.devices import Thruster, Torquer, Wheel
from flatsat_core.mission.schema.lines import PLACEHOLDER, WRITTEN, Lines, Writing
from flatsat_core.mission.units import size_in_si
from hil.boards.text.reader import Values

_WATCH_EVERY_S = 0.05
_DEFAULT_FORMAT = ".6f"


class Actuator:
    """One actuator's commands, and what follows from them if it obeys."""

    def __init__(self, sheet: Wheel | Torquer | Thruster, writing: Writing, lines: Lines) -> None:
        self.sheet = sheet
        self.setting = 0.0
        """In SI units, after the rounding of its line."""
        self.sent_wall_s = -math.inf
        self._writing, self._decimal = writing, lines.decimal or "."
        self._unit = size_in_si(writing.unit, WRITTEN[sheet.kind].quantity or "")
        self._at_s = self._integral = 0.0

    def line(self, value: float) -> str:
        """Takes `value` as its setting, within its rating."""
        sheet, writing = self.sheet, self._writing
        if isinstance(sheet, Thruster):
            least, most = 0.0, math.inf
        else:
            most = sheet.max_torque_n_m if isinstance(sheet, Wheel) else sheet.max_dipole_a_m2
            least = -most
        value = min(max(value, least), most) if math.isfinite(value) else 0.0
        number = (value / self._unit - writing.offset) / writing.scale + 0.0
        texts = [_written(number, spec) for spec in PLACEHOLDER.findall(writing.line)]
        self.setting = value and (float(texts[0]) * writing.scale + writing.offset) * self._unit
        each = iter(texts)
        return PLACEHOLDER.sub(lambda _: next(each).replace(".", self._decimal), writing.line)

    def advance(self, t_s: float) -> None:
        span_s, self._at_s = t_s - self._at_s, t_s
        if isinstance(self.sheet, Thruster):
            fired_s = min(span_s, self.setting)
            self._integral += fired_s
            self.setting -= fired_s
        elif isinstance(self.sheet, Wheel):
            most = self.sheet.max_momentum_n_m_s
            self._integral = min(max(self._integral + self.setting * span_s, -most), most)

    def presumed(self) -> Values:
        """Its report's fields, for those that its board does not give."""
        if isinstance(self.sheet, Wheel):
            speed_rad_s = self._integral / self.sheet.inertia_kg_m2
            return {"speed_rad_s": (speed_rad_s,), "motor_torque_n_m": (self.setting,)}
        if isinstance(self.sheet, Torquer):
            return {"dipole_a_m2": (self.setting,)}
        return {"total_on_time_s": (self._integral,)}


def _written(number: float, spec: str) -> str:
    if spec.endswith("d"):
        return format(round(number), spec)
    text = format(number, spec or _DEFAULT_FORMAT)
    return text if spec else text.rstrip("0").rstrip(".")


class Commander:
    """Such a board has no time-out of its own, so a thread stands in for one while the bench is
    paused or hung."""

    def __init__(
        self, actuators: dict[str, Actuator], wire: Wire, line_end: str, wall: Callable[[], float]
    ) -> None:
        self.actuators = actuators
        self.sent = 0
        self._wire, self._wall = wire, wall
        self._line_end = line_end if wire.stream else ""
        self._openings = 0
        self._lock = threading.Lock()
        self._closed = threading.Event()
        if actuators:
            threading.Thread(target=self._watch, name="command time-out", daemon=True).start()

    def advance(self, t_s: float) -> None:
        with self._lock:
            for actuator in self.actuators.values():
                actuator.advance(t_s)

    def command(self, name: str, value: float) -> float:
        """Returns the setting that its line stands for."""
        with self._lock:
            self._zero_if_reopened()
            self._send(self.actuators[name], value)
            return self.actuators[name].setting

    def close(self) -> None:
        with self._lock:
            for actuator in self.actuators.values():
                self._send(actuator, 0.0)
            self._closed.set()

    def _send(self, actuator: Actuator, value: float) -> None:
        if not self._closed.is_set():
            line = actuator.line(0.0 if self._wire.problem else value)
            self._wire.send((line + self._line_end).encode())
            actuator.sent_wall_s = self._wall()
            self.sent += 1

    def _zero_if_reopened(self) -> None:
        """The board may still obey what it was told before the break, or by an earlier run."""
        if self._openings != (openings := self._wire.openings):
            self._openings = openings
            for actuator in self.actuators.values():
                self._send(actuator, 0.0)

    def _watch(self) -> None:
        while not self._closed.wait(_WATCH_EVERY_S):
            with self._lock:
                self._zero_if_reopened()
                for actuator in self.actuators.values():
                    silent_s = self._wall() - actuator.sent_wall_s
                    if actuator.setting and silent_s > actuator.sheet.command_timeout_s:
                        self._send(actuator, 0.0)
