"""The power that each switched unit draws, and the thermal node in which it ends as heat."""

import numpy as np

from flatsat_core.astro.bodies import STANDARD_GRAVITY_M_S2
from flatsat_core.kernel import Floats, Record, kernel
from flatsat_core.mission.schema.devices import PowerUnit, Radio, Thruster, Torquer, Wheel
from flatsat_core.mission.schema.mission import MAX_SWITCHES, Mission
from hil.physics.switches import switch_indices

_STEADY, _WHEEL, _TORQUER, _THRUSTER, _RADIO = range(5)

LOAD = np.dtype(
    [
        ("kind", "i8"),
        ("index", "i8"),  # among the devices of its kind
        ("node", "i8"),
        ("steady_w", "f8"),
        ("peak_w", "f8"),
        ("beamed_w", "f8"),  # the part of peak_w that leaves as radio waves or in a jet
        ("full_effort", "f8"),  # at which it draws peak_w: torque × speed, or dipole squared
        ("billed_s", "f8"),  # a thruster's firing time that has been paid for
        ("guard", "i8"),  # a switch in series with its own, or -1
        # Faults.
        ("latched", "?"),  # until its current is cut
        ("latched_w", "f8"),
        ("shorted", "?"),
        ("short_a", "f8"),
        ("stuck_on", "?"),  # its switch conducts whatever it is told
        ("stuck_off", "?"),
    ],
    align=True,
)
LOADS = np.dtype([("count", "i8"), ("units", LOAD, MAX_SWITCHES)], align=True)


def node_index(mission: Mission, node: str | None) -> int:
    return 0 if node is None else list(mission.thermal).index(node)


def describe_loads(loads: Record, mission: Mission) -> None:
    loads["count"] = len(mission.switches)
    loads["units"]["guard"] = -1
    units = dict(zip(mission.switches, loads["units"], strict=False))
    for name, spec in (mission.devices | mission.power.loads).items():
        if not isinstance(spec, PowerUnit):
            units[name]["steady_w"] = spec.power_w
            units[name]["node"] = node_index(mission, spec.node)
    for name, device in mission.devices.items():
        if isinstance(device, Wheel | Torquer | Thruster | Radio):
            unit = units[name]
            unit["kind"], unit["full_effort"], beamed_w = _peak_rule(device)
            unit["index"] = list(mission.devices_of(type(device))).index(name)
            unit["peak_w"] = device.peak_power_w
            unit["beamed_w"] = min(beamed_w, device.peak_power_w)
    for name, node in mission.thermal.items():
        if node.heater:
            unit = units[mission.heaters[name]]
            unit["steady_w"], unit["node"] = node.heater.power_w, node_index(mission, name)
            if node.heater.guard:
                (unit["guard"],) = switch_indices(mission, [node.heater.guard])


def _peak_rule(device: Wheel | Torquer | Thruster | Radio) -> tuple[int, float, float]:
    """Its kind, its full effort, and the power that it sends out of the vehicle."""
    match device:
        case Wheel():
            top_speed_rad_s = device.max_momentum_n_m_s / device.inertia_kg_m2
            return _WHEEL, device.max_torque_n_m * top_speed_rad_s, 0.0
        case Torquer():
            return _TORQUER, device.max_dipole_a_m2**2, 0.0
        case Thruster():
            return _THRUSTER, 1.0, 0.5 * device.thrust_n * device.isp_s * STANDARD_GRAVITY_M_S2
        case Radio():
            return _RADIO, 1.0, device.transmit_power_w


@kernel
def draw_loads(x: Record, loads: Record, heat_j: Floats, dt_s: float) -> float:
    """Set `switch_w` for the `dt_s` just flown, add its heat to the nodes', and return the sum."""
    total_w = 0.0
    for switch in range(loads.count):
        unit = loads.units[switch]
        i = unit.index
        effort = 0.0
        if unit.kind == _WHEEL:
            effort = abs(x.wheel_motor_n_m[i] * x.wheel_speed_rad_s[i]) / unit.full_effort
        elif unit.kind == _TORQUER:
            effort = x.torquer_coil_a_m2[i] * x.torquer_coil_a_m2[i] / unit.full_effort
        elif unit.kind == _THRUSTER and dt_s > 0.0:
            effort = (x.thruster_fired_s[i] - unit.billed_s) / dt_s
            unit.billed_s = x.thruster_fired_s[i]
        elif unit.kind == _RADIO and x.transmitting:
            effort = 1.0
        power_w = 0.0
        closed = (x.switch_on[switch] != 0 or unit.stuck_on) and not unit.stuck_off
        if not (closed and x.bus_live != 0 and (unit.guard < 0 or x.switch_on[unit.guard] != 0)):
            if unit.latched:
                unit.latched, x.crippled[switch] = False, unit.shorted
        elif unit.shorted or unit.latched:
            power_w = unit.latched_w if unit.latched else unit.steady_w
            power_w += unit.short_a * x.battery_v if unit.shorted else 0.0
            heat_j[unit.node] += power_w * dt_s
        else:
            power_w = unit.steady_w + effort * unit.peak_w
            heat_j[unit.node] += (power_w - effort * unit.beamed_w) * dt_s
        x.switch_w[switch] = power_w
        total_w += power_w
    return total_w
