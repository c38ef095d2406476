"""Sends a device's occasional commands from plain Python."""

from numpy.typing import ArrayLike

from flatsat_core.link.device_bus import DeviceBus
from flatsat_core.link.device_messages import LAST_SEQUENCE


class CommandSlot:
    """The slot of one unit of a kind whose command holds the single `field`."""

    def __init__(self, devices: DeviceBus, kind: str, field: str, unit: int = 0) -> None:
        slot = devices.commands[kind][unit : unit + 1]
        self._sequence, self._value = slot["sequence"], slot[field]

    def send(self, value: ArrayLike) -> None:
        self._value[0] = value
        self._sequence[0] = self._sequence.item(0) % LAST_SEQUENCE + 1
