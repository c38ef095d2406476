"""The forces and torques of air, sunlight, the gravity gradient and the magnetic field.

Air and light push straight along their flow, at one centre of pressure, on the area that a box
shows to them.
"""

from flatsat_core.astro.bodies import SPEED_OF_LIGHT_M_S
from flatsat_core.astro.rotations import Quat, rotate_back
from flatsat_core.astro.vectors import (
    Vec3,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    scale,
    sub,
    times,
    vec,
)
from flatsat_core.kernel import Record, kernel
from hil.physics.sky import solar_flux_w_m2


@kernel
def light_pressure_pa(x: Record) -> Vec3:
    """Inertial, and pointing away from the Sun."""
    to_sun_m = sub(vec(x.sun_m), vec(x.r_m))
    pressure_pa = x.sunlit * solar_flux_w_m2(to_sun_m) / SPEED_OF_LIGHT_M_S
    return scale(to_sun_m, -pressure_pa / norm(to_sun_m))


@kernel
def air_pressure_pa(x: Record, sky: Record, r_m: Vec3, v_m_s: Vec3) -> Vec3:
    """The dynamic pressure of air that turns with the planet: inertial, and pointing downwind."""
    wind_m_s = sub(scale(cross(vec(sky.pole), r_m), sky.rotation_rad_s), v_m_s)
    return scale(wind_m_s, 0.5 * x.density_kg_m3 * norm(wind_m_s))


@kernel
def disturbances(
    body: Record,
    r_m: Vec3,
    q_inertial_from_body: Quat,
    air_pa: Vec3,
    light_pa: Vec3,
    field_t: Vec3,
    dipole_body_a_m2: Vec3,
) -> tuple[Vec3, Vec3]:
    """Force and torque in body axes, from inertial position, pressures and field."""
    air_n = _push_n(body, rotate_back(q_inertial_from_body, air_pa))
    light_n = _push_n(body, rotate_back(q_inertial_from_body, light_pa))
    force_n = add_scaled(scale(air_n, body.drag_coefficient), light_n, body.solar_coefficient)
    turning_n = add_scaled(
        scale(air_n, body.drag_torque_coefficient), light_n, body.solar_torque_coefficient
    )
    torque_n_m = add(
        cross(vec(body.pressure_arm_m), turning_n),
        cross(dipole_body_a_m2, rotate_back(q_inertial_from_body, field_t)),
    )
    r_body_m = rotate_back(q_inertial_from_body, r_m)
    square_m2 = dot(r_m, r_m)
    gradient = 3.0 * body.gradient_mu_m3_s2 / (square_m2 * square_m2 * norm(r_m))
    imbalance = cross(r_body_m, times(body.locked_kg_m2, r_body_m))
    return force_n, add_scaled(torque_n_m, imbalance, gradient)


@kernel
def _push_n(body: Record, pressure_body_pa: Vec3) -> Vec3:
    x, y, z = pressure_body_pa
    force_n = dot(vec(body.area_m2), (abs(x), abs(y), abs(z)))
    return scale(pressure_body_pa, force_n / norm(pressure_body_pa) if force_n > 0.0 else 0.0)
