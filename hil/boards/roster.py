"""Which unit of a board stands for which device, and whether each has taken its `START`."""

from collections import Counter
from collections.abc import Sequence

from flatsat_core.link.board.messages import Hello, Type, Unit
from flatsat_core.mission.schema.mission import Mission
from hil.boards.board import Listener, Timing
from hil.boards.matching import match
from hil.boards.presence import Presence
from hil.boards.starts import report_period_s, starts_of

# After so many requests in a row, or periods of a real unit, its START is taken to be lost.
_MOST_MISSED = 5
# Of the wall's: a real unit may be silent this long, however short its period.
_LEAST_SILENCE_S = 2.0


class Roster:
    """Times are simulated."""

    def __init__(
        self, board: str, mission: Mission, presence: Presence, listener: Listener, timing: Timing
    ) -> None:
        self._board, self._mission, self._table = board, mission, mission.boards[board]
        self._presence, self._listener = presence, listener
        self.starts = starts_of(mission, self._table, timing)
        self.units: dict[str, int] = {}
        self.devices: dict[int, str] = {}
        least_s = _LEAST_SILENCE_S * (timing.speed or 1.0)
        self._silence_s = {
            device: max(_MOST_MISSED * report_period_s(mission, device), least_s)
            for device in self._table.real
        }
        self._missed: Counter[str] = Counter()
        self._reported_s: dict[str, float] = {}
        self._warned: set[str] = set()

    def enrol(self, hello: Hello, units: Sequence[Unit], t_s: float) -> None:
        """Queues a `START` for each device. Raises `Misfit`."""
        self.units = match(self._mission, self._table, hello, units)
        self.devices = {unit: device for device, unit in self.units.items()}
        for device in self.units:
            self._start(device, t_s)

    def answered(self, device: str) -> None:
        self._missed[device] = 0

    def missed(self, device: str, t_s: float) -> None:
        self._missed[device] += 1
        if self._missed[device] >= _MOST_MISSED:
            self._start_again(device, "does not answer", t_s)

    def reported(self, device: str, t_s: float) -> None:
        self._reported_s[device] = t_s

    def mind_real_units(self, vouched_s: float, t_s: float) -> None:
        """All that the board sent up to `vouched_s` has been heard."""
        for device, silence_s in self._silence_s.items():
            if vouched_s - self._reported_s[device] > silence_s:
                self._start_again(device, "sends no reports", t_s)

    def warn(self, device: str, text: str) -> None:
        """Once for each device."""
        if device not in self._warned:
            self._warned.add(device)
            self._listener.warned(self._board, f"{device} {text}")

    def _start(self, device: str, t_s: float) -> None:
        body = self.starts[device].pack()
        self._presence.channel.put(Type.START, self._presence.time_us, body, self.units[device])
        self._missed[device], self._reported_s[device] = 0, t_s

    def _start_again(self, device: str, fault: str, t_s: float) -> None:
        self.warn(device, f"{fault}, though its board answers; it is started again")
        self._start(device, t_s)
        self._presence.channel.flush()
