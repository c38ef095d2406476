"""A direct command, which takes the place of the driver's in a device's slot."""

from flatsat_core.link.device_bus import Slots
from flatsat_core.link.device_messages import LAST_SEQUENCE
from flatsat_core.link.device_registers import HEADER_OCTETS
from fsw.app import FailureCode, Rejected

# Cycle times are not exact in binary, and a hold is sent in 32 bits.
_TOLERANCE_S = 1e-4


class Override:
    """Making one writes the slot. It holds in the cycles that start before `until_s`."""

    def __init__(self, commands: Slots, device: str, data: bytes, until_s: float) -> None:
        self._body = commands.bytes[commands.spans[device]][HEADER_OCTETS:]
        if len(data) != len(self._body):
            cause = f"a command of {device} has {len(self._body)} octets, not {len(data)}"
            raise Rejected(cause, FailureCode.BAD_ARGUMENT)
        self._words, self._sequence = commands.words, commands.sequence_word(device)
        self._data, self._until_s = data, until_s - _TOLERANCE_S
        self._body[:] = data

    def announce(self) -> None:
        """Number it as a new message, for a device whose driver does not send in every cycle."""
        self._words[self._sequence] = self._words.item(self._sequence) % LAST_SEQUENCE + 1

    def hold(self, now_s: float) -> bool:
        """Write it over what the driver has sent in this cycle. False once its time is up."""
        if holding := now_s < self._until_s:
            self._body[:] = self._data
        return holding
