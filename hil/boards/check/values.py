"""The stimuli and commands that the checker sends, and how it reads what comes back."""

from typing import Any

import numpy as np

from flatsat_core.link.board.bodies import BODIES, COMMANDS, OUTPUTS, REPORTS, STIMULI
from flatsat_core.link.board.messages import Message, Role, Type
from flatsat_core.link.device_messages import Status
from hil.boards.check.probe import Part, Probe
from hil.boards.check.verdicts import Breach

# For each kind, the field that a report must follow, and two values within any unit's range.
# Torquers and thrusters report what they were commanded.
FOLLOWED: dict[str, tuple[str, tuple[Any, Any]]] = {
    "gyro": ("rate_rad_s", ((0.1, -0.2, 0.3), (-0.3, 0.1, -0.2))),
    "magnetometer": ("field_t", ((1e-5, -2e-5, 4e-5), (-4e-5, 1e-5, -2e-5))),
    "sun_sensor": ("direction", ((0.36, -0.48, 0.8), (-0.48, 0.36, 0.8))),
    "star_tracker": ("q_inertial_from_sensor", ((0.8, 0.2, -0.4, 0.4), (0.4, -0.8, 0.4, 0.2))),
    "gnss": ("position_m", ((2e6, -3e6, 6e6), (-6e6, 2e6, -3e6))),
    "wheel": ("speed_rad_s", (100.0, -50.0)),
    "power_unit": ("battery_v", (8.0, 4.0)),
}
# The field of a command, and the values to try until one is above the unit's resolution.
DEMANDS: dict[str, tuple[str, tuple[float, ...]]] = {
    "wheel": ("motor_torque_n_m", (0.001, 0.01)),
    "torquer": ("dipole_a_m2", (0.1, 1.0)),
    "thruster": ("on_time_s", (5.0,)),  # long enough to be cut by a time-out
}
_FRAME_OCTETS = 23
_OTHERS = {"span_s": 0.1, "time_s": 8e8, "velocity_m_s": (6e3, 4e3, 0), "charge": 0.8}


def stimulated(probe: Probe) -> list[Part]:
    return [part for part in probe.able(Role.STIMULATED) if part.kind in STIMULI]


def commanded(probe: Probe, role: Role) -> list[Part]:
    """Zero would open every switch of a power unit, which is no less an act than moving."""
    return [
        part
        for part in probe.able(role)
        if part.kind in DEMANDS or (part.kind in OUTPUTS and probe.options.move)
    ]


def shortest_period_s(probe: Probe) -> float:
    """At which the reports of all real units surely fill no more than half the wire."""
    octets = sum(_FRAME_OCTETS + REPORTS[part.kind].itemsize for part in probe.able(Role.REAL))
    return min(2 * octets * probe.octet_s, 2.0)


def stimulus(probe: Probe, part: Part, which: int = 0, status: int = Status.VALID) -> Message:
    body = np.zeros((), STIMULI[part.kind])
    for name in _OTHERS.keys() & set(body.dtype.names or ()):
        body[name] = _OTHERS[name]
    if part.kind in FOLLOWED:
        name, values = FOLLOWED[part.kind]
        body[name] = values[which]
    return probe.message(Type.STIMULUS, part, body.tobytes(), status)


def command(probe: Probe, part: Part, value: float = 0.0) -> Message:
    """Of a power unit, the value is that of its first switch."""
    assert probe.options.move or (not value and part.kind in DEMANDS)
    body = np.zeros(1, COMMANDS[part.kind])
    body[(body.dtype.names or ())[0]].flat[0] = value
    return probe.message(Type.COMMAND, part, body.tobytes())


def read(part: Part, message: Message) -> Any:
    """The body of a report or an output, if it is whole and could be true."""
    kind = Type(message.type)
    layout, what = BODIES[kind][part.kind], f"the {kind.name} of {part}"
    if len(message.body) < layout.itemsize:
        raise Breach(
            f"{what} has a body of {len(message.body)} bytes, not {layout.itemsize}",
            f"Send {_described(layout)}, little-endian and packed.",
        )
    if message.status > max(Status):
        raise Breach(f"{what} has status {message.status}", f"Use 0 to {max(Status):d}.")
    body = np.frombuffer(message.body, layout, 1)[0]
    if message.status != Status.VALID:
        return body
    for name in layout.names or ():
        if not np.isfinite(body[name]).all():
            raise Breach(
                f"{what} has {name} = {shown(body[name])}",
                "Send finite numbers, or a status other than 0 when there is no reading.",
            )
        is_unit_vector = name in ("direction", "q_inertial_from_sensor")
        if is_unit_vector and abs(np.linalg.norm(body[name].astype(float)) - 1) > 0.01:
            raise Breach(f"{what} has {name} = {shown(body[name])}", "Give it unit length.")
    return body


def effort(part: Part, output: Message) -> float:
    """What an output says of the field that was commanded; 0 is safe."""
    body = read(part, output)
    if part.kind == "thruster" and not body["thrust_n"]:
        return 0.0
    return float(np.ravel(body[0])[0])


def shown(value: Any) -> str:
    numbers = ", ".join(f"{number:.3g}" for number in np.ravel(value)[:4])
    return f"({numbers})" if np.size(value) > 1 else numbers


def _described(layout: np.dtype[Any]) -> str:
    return ", ".join(
        f"{layout[name].base.kind}{8 * layout[name].base.itemsize} {name}"
        + "".join(f"[{size}]" for size in layout[name].shape)
        for name in layout.names or ()
    )
