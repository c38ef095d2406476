"""Thrusters as square pulses from one shared tank. A substep ends wherever a pulse does.

Each has a latch valve upstream of its own, which is open only while the unit has power.
"""

import math

import numpy as np

from flatsat_core.astro.bodies import STANDARD_GRAVITY_M_S2
from flatsat_core.astro.rotations import quat, rotate
from flatsat_core.astro.vectors import ZERO, Vec3, add_scaled, norm, put, vec
from flatsat_core.gimbals import trimmed_directions
from flatsat_core.kernel import Floats, Record, kernel
from flatsat_core.mission.schema.devices import Thruster
from flatsat_core.mission.schema.mission import MAX_THRUSTERS, Mission
from hil.physics.switches import is_powered, switch_indices

# Less of a pulse than this is left over from rounding.
_NEGLIGIBLE_S = 1e-12
# Its sensor of chamber pressure, or of discharge current, trips at this share of full thrust.
_SENSED_SHARE = 0.7

THRUSTER = np.dtype(
    [
        ("switch", "i8"),
        ("direction", "f8", 3),
        ("lever_m", "f8", 3),
        ("exhaust_m_s", "f8"),
        ("rated_n", "f8"),
        # Faults. `gain` is the share of its thrust that it gives open, and `leak` shut.
        ("gain", "f8"),
        ("leak", "f8"),
        ("stuck_open", "?"),
        ("stuck_shut", "?"),
    ],
    align=True,
)
THRUSTERS = np.dtype([("count", "i8"), ("units", THRUSTER, MAX_THRUSTERS)], align=True)


def describe_thrusters(thrusters: Record, mission: Mission) -> None:
    specs = mission.devices_of(Thruster)
    thrusters["count"] = len(specs)
    switches = switch_indices(mission, specs)
    for unit, spec, switch in zip(thrusters["units"], specs.values(), switches, strict=False):
        unit["switch"], unit["rated_n"], unit["gain"] = switch, spec.thrust_n, 1.0
        unit["exhaust_m_s"] = spec.isp_s * STANDARD_GRAVITY_M_S2
    aim_thrusters(thrusters, mission, np.zeros(3))


def aim_thrusters(thrusters: Record, mission: Mission, centre_m: Floats) -> None:
    """Trim any gimbals, for a centre of mass that lies here from the vehicle's own."""
    specs = mission.devices_of(Thruster).values()
    positions_m = np.reshape([spec.position_m for spec in specs], (-1, 3))
    units = thrusters["units"][: len(specs)]
    units["direction"] = directions = trimmed_directions(mission, centre_m)
    units["lever_m"] = np.cross(positions_m - mission.structure.centre_of_mass_m, directions)


@kernel
def thrust(x: Record, thrusters: Record) -> tuple[Vec3, Vec3, float, float]:
    """Force and torque in body axes, mass flow, and the seconds for which all three will hold."""
    force_n, torque_n_m, flow_kg_s, steady_s = ZERO, ZERO, 0.0, math.inf
    for i in range(thrusters.count):
        unit = thrusters.units[i]
        if not (x.propellant_kg > 0.0 and is_powered(x, unit.switch)):
            continue
        thrust_n = unit.leak * unit.rated_n
        if unit.stuck_open:
            thrust_n = unit.gain * unit.rated_n
        elif _is_open(x, unit, i):
            thrust_n = unit.gain * x.thruster_n[i]
            steady_s = min(steady_s, x.thruster_left_s[i])
        force_n = add_scaled(force_n, vec(unit.direction), thrust_n)
        torque_n_m = add_scaled(torque_n_m, vec(unit.lever_m), thrust_n)
        flow_kg_s += thrust_n / unit.exhaust_m_s
    if flow_kg_s > 0.0:
        steady_s = min(steady_s, x.propellant_kg / flow_kg_s)
    return force_n, torque_n_m, flow_kg_s, steady_s


@kernel
def burn(x: Record, thrusters: Record, flow_kg_s: float, dt_s: float) -> None:
    """End the substep. A pulse runs out on time even without power or propellant."""
    for i in range(thrusters.count):
        unit = thrusters.units[i]
        if _is_open(x, unit, i) and x.propellant_kg > 0.0 and is_powered(x, unit.switch):
            x.thruster_fired_s[i] += dt_s
            if unit.gain < _SENSED_SHARE:
                x.thruster_feeble_s[i] += dt_s
        left_s = x.thruster_left_s[i] - dt_s
        x.thruster_left_s[i] = left_s if left_s > _NEGLIGIBLE_S else 0.0
    left_kg = x.propellant_kg - flow_kg_s * dt_s
    x.propellant_kg = left_kg if left_kg > flow_kg_s * _NEGLIGIBLE_S else 0.0


@kernel
def count_push(x: Record, push_body: Vec3, factor: float) -> None:
    """Add to the velocity that the thrusters have given, along the body's axes as they lie now."""
    x.delta_v_m_s += norm(push_body) * factor
    push = rotate(quat(x.q_inertial_from_body), push_body)
    put(x.pushed_m_s, add_scaled(vec(x.pushed_m_s), push, factor))


@kernel
def _is_open(x: Record, unit: Record, i: int) -> bool:
    return bool(unit.stuck_open or (x.thruster_left_s[i] > 0.0 and not unit.stuck_shut))
