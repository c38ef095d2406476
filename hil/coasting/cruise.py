"""What a vehicle's software would do in a coast, and how the steps are told of it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flatsat_core.astro import steering
from flatsat_core.astro.rotations import IDENTITY, Quat, quat, rotate, rotate_back
from flatsat_core.astro.vectors import ZERO, Vec3, cross, unit, vec
from flatsat_core.kernel import Floats, Record
from flatsat_core.mission.schema.modes import Pointing
from hil.coasting import pointing

_TOWARD = {
    None: pointing.NOTHING,
    "sun": pointing.SUN,
    "nadir": pointing.NADIR,
    "velocity": pointing.VELOCITY,
    "orbit_normal": pointing.ORBIT_NORMAL,
    "target": pointing.PLACE,
}
_X, _Y = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0)


class Band(NamedTuple):
    """Of a thermostat."""

    node: int
    switch: int
    low_c: float
    high_c: float


@dataclass
class Cruise:
    """As it stands, that of a vehicle whose computer is off."""

    programme: Record = field(default_factory=lambda: np.zeros(1, steering.PROGRAMME)[0])
    pointing: Pointing | None = None
    """The mode's. With none, the body turns freely unless the programme points it."""
    spins: bool = False
    """It keeps its rate about a lone axis."""
    q_goal: Quat = IDENTITY
    place_fixed_m: Vec3 = ZERO
    target_row: int = 0
    bands: list[Band] = field(default_factory=list)
    least_charge: float = 0.0
    most_charge: float = 1.0
    """Beyond these, the software would act."""
    thrusts_n: Floats = field(default_factory=lambda: np.zeros(0))
    """What each thruster truly gives before any fault; 0 for one that is dead."""


def set_rule(rule: Record, cruise: Cruise, x: Record) -> None:
    programme, wanted = cruise.programme, cruise.pointing
    kind, q = programme["pointing"], quat(x["q_inertial_from_body"])
    if kind == steering.ORBITAL:
        keep_in_orbit(rule, x)
    elif kind in (steering.STEERED, steering.AT_TARGET):
        toward = pointing.THRUST if kind == steering.STEERED else pointing.BODY
        is_fixed = np.abs(np.cross(programme["axis"], programme["sun_axis"])).max() > 1e-6
        rule["toward"] = toward, pointing.SUN if is_fixed else pointing.NOTHING
        rule["axes"], rule["body"] = (programme["axis"], programme["sun_axis"]), cruise.target_row
    elif kind == steering.INERTIAL or (wanted and wanted.toward == "inertial"):
        q = q if kind == steering.INERTIAL else cruise.q_goal
        rule["toward"], rule["axes"] = pointing.FIXED, (_X, _Y)
        rule["fixed"] = rotate(q, _X), rotate(q, _Y)
    elif wanted:
        rule["toward"] = _TOWARD[wanted.toward], _TOWARD[wanted.second_toward]
        rule["axes"], rule["fixed"] = (wanted.axis, wanted.second_axis), cruise.place_fixed_m
        if cruise.spins and not wanted.second_toward:
            rule["spin_rad_s"] = x["omega_body_rad_s"] @ wanted.axis


def keep_in_orbit(rule: Record, x: Record) -> None:
    """As it now stands in its orbit's turning axes."""
    q, normal = quat(x["q_inertial_from_body"]), cross(vec(x["r_m"]), vec(x["v_m_s"]))
    rule["toward"] = pointing.NADIR, pointing.ORBIT_NORMAL
    rule["axes"] = rotate_back(q, unit(vec(-x["r_m"]))), rotate_back(q, unit(normal))


def set_thrust(part: Record, cruise: Cruise, x: Record, body: Record) -> None:
    """Thrusters that are off, dead, shut or weak give what they would in the loop."""
    part["programme"] = cruise.programme
    if not cruise.programme["duty"].any():
        return
    count = len(cruise.thrusts_n)
    units = body["thrusters"]["units"][:count]
    opens = _is_powered(x, units) & ~units["stuck_shut"] & (cruise.thrusts_n > 0)
    part["firing"][:count] = firing = cruise.programme["duty"][:count] * opens
    thrusts_n = firing * cruise.thrusts_n * units["gain"]
    part["thrust_n"] = thrusts_n @ units["direction"]
    part["flow_kg_s"] = (thrusts_n / units["exhaust_m_s"]).sum()


def is_pushed(x: Record, body: Record, programme: Record) -> bool:
    """Whether a thruster leaks, is stuck open, or is in a pulse that the programme lacks."""
    count = body["thrusters"]["count"]
    units = body["thrusters"]["units"][:count]
    pulsing = (x["thruster_left_s"][:count] > 0) & (programme["duty"][:count] == 0)
    pushing = pulsing | units["stuck_open"] | (units["leak"] > 0)
    return bool(x["propellant_kg"] > 0 and (pushing & _is_powered(x, units)).any())


def _is_powered(x: Record, units: Record) -> Record:
    return (x["switch_on"][units["switch"]] > x["crippled"][units["switch"]]) & (x["bus_live"] > 0)
