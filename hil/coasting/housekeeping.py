"""Power and heat in a coast: the loop's own models, with ideal thermostats in the flight's stead.

A step is too long for a heater to be simply on or off. So once its node is about to leave the
band, it gives the mean power that holds the middle of it, for as long as that takes any.
"""

import numpy as np

from flatsat_core.kernel import Record, kernel
from flatsat_core.mission.schema.mission import MAX_NODES
from hil.physics.power import update_power
from hil.physics.thermal import update_thermal

THERMOSTAT = np.dtype(
    [
        ("node", "i8"),
        ("switch", "i8"),
        ("power_w", "f8"),
        ("low_c", "f8"),
        ("high_c", "f8"),
        ("duty", "f8"),
        ("last_c", "f8"),
        ("warming_k_s", "f8"),
    ],
    align=True,
)
KEEPING = np.dtype(
    [
        ("least_charge", "f8"),
        ("most_charge", "f8"),
        ("count", "i8"),
        ("thermostats", THERMOSTAT, MAX_NODES),
    ],
    align=True,
)


@kernel
def keep_house(x: Record, systems: Record, keeping: Record, radius_m: float, dt_s: float) -> bool:
    """Account for the step just flown. False if the state of the power now needs the loop."""
    power, thermal = systems.power, systems.thermal
    if not systems.on:
        stored_j = power.supply_w * power.charge_efficiency * dt_s
        x.charge = min(1.0, x.charge + stored_j / power.capacity_j) if stored_j else x.charge
        return True
    for i in range(keeping.count):
        zone = keeping.thermostats[i]
        zone.last_c = x.temperature_c[zone.node]
        coming_c = zone.last_c + zone.warming_k_s * dt_s
        if zone.duty > 0.0 or coming_c < zone.low_c:
            short_k = 0.5 * (zone.low_c + zone.high_c) - coming_c
            more = short_k * thermal.nodes[zone.node].capacity_j_k / (zone.power_w * dt_s)
            zone.duty = min(1.0, max(0.0, zone.duty + more))
        x.switch_on[zone.switch] = zone.duty > 0.0
        power.loads.units[zone.switch].steady_w = zone.duty * zone.power_w
    was_live = x.bus_live
    update_power(x, power, thermal.heat_j, dt_s)
    update_thermal(x, thermal, radius_m)
    for i in range(keeping.count):
        zone = keeping.thermostats[i]
        zone.warming_k_s = (x.temperature_c[zone.node] - zone.last_c) / dt_s
        power.loads.units[zone.switch].steady_w = zone.power_w
    is_calm = keeping.least_charge <= x.charge <= keeping.most_charge
    return bool(x.bus_live == was_live and (is_calm or not was_live))
