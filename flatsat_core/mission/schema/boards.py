"""Boards, and the devices that they stand for."""

import re
from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from flatsat_core.errors import suggest
from flatsat_core.mission.schema.base import BadValue, Key, Name
from flatsat_core.mission.schema.connections import PSEUDO_TERMINAL, Connection
from flatsat_core.mission.schema.devices import Arm, Camera, Device, Feed, Latch, Lidar, Radio
from flatsat_core.mission.schema.lines import Lines

# In the arguments of `start`. A shell's ${name} is left for the shell.
PLACEHOLDER = re.compile(r"(?<!\$)\{([a-z_]+)\}")
_PLACEHOLDERS = {"serial": ("port",), "mqtt": ("broker_host", "broker_port", "topic")}


class Board(Connection, Lines):
    real: tuple[Name, ...] = ()
    """Devices that measure, and act on, the desk that they stand on."""
    stimulated: tuple[Name, ...] = ()
    """Devices that are told the simulated truth."""

    @property
    def devices(self) -> tuple[str, ...]:
        return self.real + self.stimulated

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        if not self.devices:
            raise BadValue((), "has no devices; list them under real or stimulated")
        if self.start == "emulator" and self.format != "flatsat":
            cause = f"the emulator speaks the board protocol, not {self.format}; name a program"
            raise BadValue(("start",), cause)
        return self


def check_devices(boards: Mapping[str, Board], devices: Mapping[str, Device]) -> None:
    """Each device that a board lists exists, and is listed once."""
    listed: dict[str, str] = {}
    for name, board in boards.items():
        for role in "real", "stimulated":
            for i, device in enumerate(getattr(board, role)):
                key = ("boards", name, role, i)
                if device not in devices:
                    raise BadValue(key, f"unknown device {device}; {suggest(device, devices)}")
                if isinstance(devices[device], Radio):
                    cause = "the radio cannot be on a board, since frames do not travel by its wire"
                    raise BadValue(key, cause)
                if isinstance(devices[device], Camera | Lidar):
                    cause = "a camera or lidar cannot be on a board; a camera can have a `source`"
                    raise BadValue(key, cause)
                if isinstance(devices[device], Latch | Arm):
                    raise BadValue(key, "a latch or an arm cannot be on a board")
                if isinstance(devices[device], Feed):
                    raise BadValue(key, "a propellant feed cannot be on a board")
                if device in listed:
                    raise BadValue(key, f"{device} is already in {listed[device]}; list it once")
                listed[device] = f"boards.{name}.{role}"


def check_connections(connections: Mapping[Key, Connection]) -> None:
    """No two share a port or a topic, and each `start` can reach the other end."""
    taken: dict[tuple[str, str | None], Key] = {}
    for key, connection in connections.items():
        way, place = connection.transport, connection.serial or connection.mqtt
        if connection.serial != PSEUDO_TERMINAL and taken.setdefault((way, place), key) != key:
            owner = ".".join(map(str, taken[way, place]))
            cause = f"{place} is taken by {owner}; one table must list all that is on it"
            raise BadValue((*key, way), cause)
        if connection.start == "emulator":
            if connection.serial not in (None, PSEUDO_TERMINAL):
                cause = 'the emulator cannot share the bench\'s port; use serial = "pty", or mqtt'
                raise BadValue((*key, "start"), cause)
            continue
        known = _PLACEHOLDERS[way]
        for i, argument in enumerate(connection.start or ()):
            for name in PLACEHOLDER.findall(argument):
                if name not in known:
                    choices = ", ".join(f"{{{each}}}" for each in known)
                    cause = f"{{{name}}} has no value here; with {way} there is {choices}"
                    raise BadValue((*key, "start", i), cause)
