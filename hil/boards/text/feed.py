"""One device's share of a board's lines: its latest samples, or why it has none."""

import math
from collections import deque
from collections.abc import Callable

from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.devices import Device
from hil.boards.text.diagnosis import Diagnosis, quoted
from hil.boards.text.reader import Line, Misfit, NotMine, Reader, Sample

# Of the wall's, and never less than so many of the device's periods.
OLDEST_S, OLDEST_PERIODS = 0.5, 1
SILENCE_S, SILENCE_PERIODS = 2.5, 3
_MOST_AVERAGED = 128


class Feed:
    def __init__(
        self, name: str, sheet: Device, reader: Reader, wire: Wire, warn: Callable[[str, str], None]
    ) -> None:
        """`warn` takes a topic, on which it speaks once, and a text."""
        self._warn = warn
        self.name, self.reader = name, reader
        self.diagnosis = Diagnosis(name, wire)
        self.oldest_s = max(OLDEST_S, OLDEST_PERIODS / sheet.rate_hz)
        self.silence_s = max(SILENCE_S, SILENCE_PERIODS / sheet.rate_hz)
        self.fed = False
        self.samples = self.late = 0
        self._fed_s = self._resumed_s = -math.inf
        # A gyro's report is the mean of its samples; of any other device, the latest will do.
        kept = _MOST_AVERAGED if sheet.kind == "gyro" else 1
        self._waiting: deque[tuple[float, Sample]] = deque(maxlen=kept)

    def offer(self, line: Line, wall_s: float) -> bool:
        """Whether it understood the line."""
        try:
            samples = self.reader.read(line, wall_s)
        except Misfit as misfit:
            self.diagnosis.note(line, misfit)
            if self.fed and not isinstance(misfit, NotMine):
                text = f"{self.name} drops some lines; the first, {quoted(line.text)}, {misfit}"
                self._warn(f"lines of {self.name}", text)
            return False
        if not samples:
            self.diagnosis.note(line, None)
            return True
        self.diagnosis.clear()
        self.samples += len(samples)
        self._waiting.extend((wall_s, sample) for sample in samples)
        if wall_s - self._fed_s > self.oldest_s:
            self._resumed_s = wall_s
        self._fed_s, self.fed = wall_s, True
        return True

    def take(self, wall_s: float) -> list[Sample]:
        """Those that are still fresh."""
        fresh = [(at_s, sample) for at_s, sample in self._waiting if wall_s - at_s <= self.oldest_s]
        self.late += len(self._waiting) - len(fresh)
        self._waiting.clear()
        # What comes in a rush after a gap was held up on its way, all but the last of it.
        if fresh and fresh[0][0] <= self._resumed_s:
            self.late += len(fresh) - 1
            del fresh[:-1]
        return [sample for _, sample in fresh]

    def watch(self, wall_s: float) -> None:
        if self.fed and wall_s - self._fed_s > self.silence_s:
            self.fed = False
            self.reader.forget()

    def lose(self) -> None:
        self.fed = False
        self._waiting.clear()
        self.reader.forget()
        self.diagnosis.clear()
