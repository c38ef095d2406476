"""The bodies of the messages that carry a device's values: packed, little-endian, in SI units."""

from typing import Any

import numpy as np

from flatsat_core.link import device_messages
from flatsat_core.link.board.messages import Type
from flatsat_core.mission.schema.mission import MAX_SWITCHES


def _fields(slot: np.dtype[Any], widen: bool = False) -> list[tuple[Any, ...]]:
    """Those after `sequence` and `status`, which the header carries."""
    return [
        (
            name,
            "<f8" if widen and slot[name].base.kind == "f" else slot[name].base,
            slot[name].shape,
        )
        for name in (slot.names or ())[2:]
    ]


_SLOTS = {
    kind: slot
    for kind, slot in device_messages.REPORTS.items()
    if kind not in (*device_messages.IMAGERS, *device_messages.MECHANISMS, "feed")
}
REPORTS = {kind: np.dtype(_fields(slot)) for kind, slot in _SLOTS.items()}
COMMANDS = {
    kind: np.dtype(_fields(slot))
    for kind, slot in device_messages.COMMANDS.items()
    if kind in _SLOTS
}

# What a perfect unit would report, in full precision. A gyro is also told what its mean is over.
STIMULI = {
    kind: np.dtype(_fields(slot, widen=True) + ([("span_s", "<f8")] if kind == "gyro" else []))
    for kind, slot in _SLOTS.items()
    if kind != "radio"
}

# What an actuator does to the vehicle from now on.
OUTPUTS: dict[str, np.dtype[Any]] = {
    "wheel": np.dtype([("motor_torque_n_m", "<f8")]),
    "torquer": np.dtype([("dipole_a_m2", "<f8")]),
    "thruster": np.dtype([("on_time_s", "<f8"), ("thrust_n", "<f8")]),
    "power_unit": np.dtype([("switch_on", "u1", MAX_SWITCHES)]),
}

BODIES = {
    Type.STIMULUS: STIMULI,
    Type.REPORT: REPORTS,
    Type.COMMAND: COMMANDS,
    Type.OUTPUT: OUTPUTS,
}
