"""Solar arrays and a battery on one bus, which dies when they cannot carry the load."""

import math

import numpy as np

from flatsat_core.astro.rotations import quat, rotate_back
from flatsat_core.astro.vectors import dot, sub, unit, vec
from flatsat_core.kernel import Floats, Record, kernel
from flatsat_core.mission.schema.devices import PowerUnit
from flatsat_core.mission.schema.mission import MAX_ARRAYS, Mission
from hil.physics.loads import LOADS, describe_loads, draw_loads, node_index
from hil.physics.sky import solar_flux_w_m2
from hil.physics.switches import is_powered, switch_indices

# A dead bus comes back once it has this much charge and has rested this long.
RESTART_CHARGE = 0.05
RESTART_DELAY_S = 10.0
# Lets a sum of steps reach a duration that rounding leaves it just short of.
_ROUNDING_S = 1e-6

ARRAY = np.dtype(
    [
        ("normal", "f8", 3),
        ("effective_m2", "f8"),  # area × the efficiency of the cells and of the path to the bus
        ("stowed", "i8"),
        ("release_switch", "i8"),
        ("release_s", "f8"),
        ("heated_s", "f8"),
        # Faults.
        ("lost_share", "f8"),
        ("jammed", "?"),
    ],
    align=True,
)
POWER = np.dtype(
    [
        ("capacity_j", "f8"),
        ("empty_v", "f8"),
        ("full_v", "f8"),
        ("resistance_ohm", "f8"),
        ("charge_efficiency", "f8"),
        ("unit_w", "f8"),
        ("unit_node", "i8"),
        ("died_s", "f8"),
        ("supply_w", "f8"),  # from a carrier; it comes in with the arrays, and is metered so
        ("array_count", "i8"),
        ("arrays", ARRAY, MAX_ARRAYS),
        ("loads", LOADS),
    ],
    align=True,
)


def describe_power(power: Record, mission: Mission, arrays_deployed: bool) -> None:
    battery = mission.power.battery
    power["capacity_j"] = battery.capacity_w_h * 3600.0
    for name in ("empty_v", "full_v", "resistance_ohm", "charge_efficiency"):
        power[name] = getattr(battery, name)
    (power_unit,) = mission.devices_of(PowerUnit).values()
    power["unit_w"], power["unit_node"] = power_unit.power_w, node_index(mission, power_unit.node)
    power["array_count"] = len(mission.power.arrays)
    for array, spec in zip(power["arrays"], mission.power.arrays.values(), strict=False):
        array["normal"] = spec.normal
        array["effective_m2"] = spec.area_m2 * spec.efficiency * mission.power.path_efficiency
        if spec.released_by is not None and not arrays_deployed:
            array["stowed"], array["release_s"] = 1, spec.release_s
            (array["release_switch"],) = switch_indices(mission, [spec.released_by])
    describe_loads(power["loads"], mission)


@kernel
def update_power(x: Record, power: Record, heat_j: Floats, dt_s: float) -> None:
    """Account for the energy of the `dt_s` just flown, adding what became heat to `heat_j`."""
    x.array_w = _array_output_w(x, power, dt_s) + power.supply_w
    x.load_w = power.unit_w + draw_loads(x, power.loads, heat_j, dt_s)
    open_v = power.empty_v + x.charge * (power.full_v - power.empty_v)

    # The power at the terminals is (open_v + R I) I, which has a least value.
    surplus_w = x.array_w - x.load_w
    discriminant = open_v * open_v + 4.0 * power.resistance_ohm * surplus_w
    collapsed = discriminant < 0.0 or (x.charge <= 0.0 and surplus_w < 0.0)
    current_a = 0.0
    if collapsed:
        x.load_w = min(power.unit_w, x.array_w)
    elif x.charge < 1.0 or surplus_w < 0.0:
        current_a = 2.0 * surplus_w / (open_v + math.sqrt(discriminant))
    stored_w = open_v * current_a * (power.charge_efficiency if current_a > 0.0 else 1.0)
    x.battery_a = current_a
    x.battery_v = open_v + power.resistance_ohm * current_a
    x.charge = min(1.0, max(0.0, x.charge + stored_w * dt_s / power.capacity_j))
    battery_loss_w = x.battery_v * current_a - stored_w
    heat_j[power.unit_node] += (min(power.unit_w, x.load_w) + battery_loss_w) * dt_s

    if collapsed:
        x.bus_live, power.died_s = 0, x.t_s
        for switch in range(power.loads.count):
            x.switch_w[switch] = 0.0
    elif x.charge >= RESTART_CHARGE and x.t_s - power.died_s >= RESTART_DELAY_S:
        x.bus_live = 1


@kernel
def _array_output_w(x: Record, power: Record, dt_s: float) -> float:
    to_sun_m = sub(vec(x.sun_m), vec(x.r_m))
    sun_body = rotate_back(quat(x.q_inertial_from_body), unit(to_sun_m))
    facing_m2 = 0.0
    x.arrays_stowed = 0
    for i in range(power.array_count):
        array = power.arrays[i]
        if array.stowed and not array.jammed and is_powered(x, array.release_switch):
            array.heated_s += dt_s
            array.stowed = array.heated_s < array.release_s - _ROUNDING_S
        else:
            array.heated_s = 0.0
        if array.stowed:
            x.arrays_stowed += 1
        else:
            working_m2 = array.effective_m2 * (1.0 - array.lost_share)
            facing_m2 += working_m2 * max(0.0, dot(vec(array.normal), sun_body))
    output_w: float = facing_m2 * x.sunlit * solar_flux_w_m2(to_sun_m)
    return output_w
