"""The true state of a body: one record, which physics advances and the devices read.

The fields marked as demands are the only ones that devices write. Entries past a vehicle's own
count of wheels, switches and so on stay zero.
"""

import numpy as np

from flatsat_core.mission.schema.mission import (
    MAX_NODES,
    MAX_SWITCHES,
    MAX_THRUSTERS,
    MAX_TORQUERS,
    MAX_WHEELS,
)

TRUTH = np.dtype(
    [
        ("t_s", "f8"),
        ("r_m", "f8", 3),
        ("v_m_s", "f8", 3),
        ("q_inertial_from_body", "f8", 4),
        ("omega_body_rad_s", "f8", 3),
        ("turned_body_rad", "f8", 3),  # the integral of omega since the start, for gyros
        ("propellant_kg", "f8"),
        ("crashed", "i8"),  # 1 once it has hit the surface; only t_s changes after that
        ("coasted", "i8"),  # 1 if it got here under an ideal attitude, without the loop
        ("delta_v_m_s", "f8"),  # the integral of its thrusters' net force over the mass they move
        ("pushed_m_s", "f8", 3),  # the same, as an inertial vector
        # Bodies that are joined move as one. r_m stays that of this body's own centre of mass.
        ("held_by", "i8"),  # 1 + the index of the body that holds it, or 0
        ("stack_centre_m", "f8", 3),  # of all that moves with it: body axes, from r_m
        # The surroundings, at t_s.
        ("q_inertial_from_fixed", "f8", 4),  # of the central body
        ("sun_m", "f8", 3),  # inertial, from the central body
        ("companion_m", "f8", 3),  # the Moon, or at the Moon the Earth
        ("sunlit", "f8"),  # the fraction of the Sun's disc in view
        ("field_body_t", "f8", 3),
        ("density_kg_m3", "f8"),
        ("altitude_m", "f8"),
        # Actuators, in the order of Mission.devices_of.
        ("wheel_speed_rad_s", "f8", MAX_WHEELS),  # relative to the body
        ("wheel_demand_n_m", "f8", MAX_WHEELS),  # demand: motor torque on the wheel
        ("wheel_motor_n_m", "f8", MAX_WHEELS),  # what the motor gave, after its limits
        ("torquer_a_m2", "f8", MAX_TORQUERS),  # demand
        ("torquer_coil_a_m2", "f8", MAX_TORQUERS),  # what the coil gave
        ("thruster_left_s", "f8", MAX_THRUSTERS),  # demand: physics counts it down
        ("thruster_n", "f8", MAX_THRUSTERS),  # demand: the thrust while it fires
        ("thruster_fired_s", "f8", MAX_THRUSTERS),  # since the start
        ("thruster_feeble_s", "f8", MAX_THRUSTERS),  # of that, too weakly for its sensor to tell
        # Power, in the order of Mission.switches, and heat, in the order of Mission.thermal.
        ("switch_on", "u1", MAX_SWITCHES),  # demand
        ("crippled", "u1", MAX_SWITCHES),  # latched up or shorted: it draws current, and is dead
        ("transmitting", "i8"),  # demand
        ("switch_w", "f8", MAX_SWITCHES),
        ("bus_live", "i8"),  # 0 once the battery is flat and the arrays cannot carry the load
        ("charge", "f8"),
        ("battery_v", "f8"),
        ("battery_a", "f8"),  # positive while charging
        ("array_w", "f8"),  # on offer at the bus, even while a full battery sheds it
        ("load_w", "f8"),
        ("arrays_stowed", "i8"),  # how many
        ("temperature_c", "f8", MAX_NODES),
    ],
    align=True,
)
