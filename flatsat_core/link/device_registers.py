"""The fields of devices' messages, one by one, as service 2 addresses them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flatsat_core.link.device_messages import COMMANDS, REPORTS
from flatsat_core.mission.schema.devices import PowerUnit
from flatsat_core.mission.schema.mission import Mission

# The sequence number and the status.
HEADER_OCTETS = 4
_ELEMENTS = {3: "xyz", 4: "wxyz"}


class Register(NamedTuple):
    device: str
    loadable: bool
    """Whether it is in the device's command, and not in its report."""
    offset: int
    layout: np.dtype[Any]


def commandable(mission: Mission) -> list[str]:
    """The devices that take direct commands. The power unit has the on/off commands instead."""
    devices = mission.devices.items()
    return [name for name, d in devices if d.kind in COMMANDS and not isinstance(d, PowerUnit)]


def registers(mission: Mission) -> dict[str, Register]:
    """By name, such as "wheel_1.report.speed_rad_s" or "wheel_1.command.motor_torque_n_m"."""
    found, direct = {}, commandable(mission)
    for name, device in mission.devices.items():
        for field, offset, layout in _scalars(REPORTS[device.kind]):
            found[f"{name}.report.{field}"] = Register(name, False, offset, layout)
        for field, offset, layout in _scalars(COMMANDS[device.kind]) if name in direct else ():
            if offset >= HEADER_OCTETS:
                found[f"{name}.command.{field}"] = Register(name, True, offset, layout)
    return found


def _scalars(message: np.dtype[Any]) -> Iterator[tuple[str, int, np.dtype[Any]]]:
    """Vectors and quaternions go by element. The power unit's long arrays are left out."""
    for name, (layout, offset, *_) in (message.fields or {}).items():
        if not layout.shape:
            yield name, offset, layout
        else:
            for index, element in enumerate(_ELEMENTS.get(layout.shape[0], "")):
                yield f"{name}.{element}", offset + index * layout.base.itemsize, layout.base
