"""What the equations of motion need to know of each body, beyond its true state."""

import numpy as np

from flatsat_core.kernel import Floats, Record, Records
from flatsat_core.mission.schema.mission import Mission
from flatsat_core.mission.schema.vehicle import Structure
from hil.physics.atmosphere import AIR
from hil.physics.field import FIELD
from hil.physics.thrusters import THRUSTERS, describe_thrusters
from hil.physics.torquers import TORQUERS, describe_torquers
from hil.physics.wheels import WHEELS, describe_wheels

BODY = np.dtype(
    [
        ("in_stack", "i8"),  # 1 while it is joined to others, and so is moved with them
        ("dry_mass_kg", "f8"),
        # With the wheels locked, and with them free to spin.
        ("locked_kg_m2", "f8", (3, 3)),
        ("locked_inverse", "f8", (3, 3)),
        ("free_kg_m2", "f8", (3, 3)),
        ("free_inverse", "f8", (3, 3)),
        ("least_moment_kg_m2", "f8"),
        ("area_m2", "f8", 3),
        ("pressure_arm_m", "f8", 3),
        # Each of these is zero if its effect is left out.
        ("drag_coefficient", "f8"),
        ("drag_torque_coefficient", "f8"),
        ("solar_coefficient", "f8"),
        ("solar_torque_coefficient", "f8"),
        ("gradient_mu_m3_s2", "f8"),
        ("residual_dipole_a_m2", "f8", 3),
        ("wheels", WHEELS),
        ("torquers", TORQUERS),
        ("thrusters", THRUSTERS),
        ("air", AIR),
        ("field", FIELD),
    ],
    align=True,
)


def designs_by_row(mission: Mission) -> dict[int, Mission]:
    """The mission of each body that flies software."""
    further = enumerate(mission.vehicles.values(), 1 + len(mission.targets))
    return {0: mission} | {row: vehicle.design for row, vehicle in further}


def describe_bodies(mission: Mission) -> Records:
    """The flown vehicle, then the targets, then the further vehicles."""
    bodies = np.zeros(len(mission.body_names), BODY)
    for row, design in designs_by_row(mission).items():
        flown = bodies[row]
        describe_torquers(flown["torquers"], design)
        describe_thrusters(flown["thrusters"], design)
        _describe(flown, design, design.structure, describe_wheels(flown["wheels"], design))
    for body, target in zip(bodies[1:], mission.targets.values(), strict=False):
        _describe(body, mission, target.structure, np.array(target.structure.inertia_kg_m2))
    return bodies


def _describe(body: Record, mission: Mission, structure: Structure, free_kg_m2: Floats) -> None:
    body["dry_mass_kg"] = structure.dry_mass_kg
    body["locked_kg_m2"] = structure.inertia_kg_m2
    body["locked_inverse"] = np.linalg.inv(structure.inertia_kg_m2)
    body["free_kg_m2"] = free_kg_m2
    body["free_inverse"] = np.linalg.inv(free_kg_m2)
    body["least_moment_kg_m2"] = np.linalg.eigvalsh(free_kg_m2)[0]
    body["area_m2"] = structure.area_m2
    body["pressure_arm_m"] = np.subtract(structure.centre_of_pressure_m, structure.centre_of_mass_m)
    for effect, name, strength in (
        ("drag", "drag_coefficient", structure.drag_coefficient),
        ("aerodynamic_torque", "drag_torque_coefficient", structure.drag_coefficient),
        ("solar_pressure", "solar_coefficient", structure.solar_pressure_coefficient),
        ("solar_torque", "solar_torque_coefficient", structure.solar_pressure_coefficient),
        ("gravity_gradient", "gradient_mu_m3_s2", mission.body.mu_m3_s2),
        ("residual_dipole", "residual_dipole_a_m2", structure.residual_dipole_a_m2),
    ):
        if effect not in mission.environment.without:
            body[name] = strength
    feels_air = body["drag_coefficient"] > 0.0 or body["drag_torque_coefficient"] > 0.0
    body["air"]["in_use"] = mission.body.has_atmosphere and feels_air and any(structure.area_m2)
