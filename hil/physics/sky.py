"""What all bodies share: the central body, the Sun and the companion, sampled every few minutes."""

import numpy as np

from flatsat_core.astro.bodies import AU_M, SOLAR_FLUX_W_M2, SUN_MU_M3_S2, SUN_RADIUS_M, CentralBody
from flatsat_core.astro.ephemeris import companion, companion_state, sun_state
from flatsat_core.astro.frames import advance_spin, q_inertial_from_fixed
from flatsat_core.astro.magnetic import COEFFICIENTS_SHAPE, igrf_coefficients
from flatsat_core.astro.rotations import Quat, put_quat, quat, rotate
from flatsat_core.astro.shadow import sunlit_fraction
from flatsat_core.astro.timescales import Epoch
from flatsat_core.astro.vectors import Vec3, add_scaled, cross, dot, norm, put, sub, vec
from flatsat_core.kernel import Record, Records, kernel
from flatsat_core.mission.schema.mission import Mission

SAMPLE_SPAN_S = 300.0
# Safely above the Sun's apparent radius, at which a penumbra widens.
_PENUMBRA_SLOPE = 2.0 * SUN_RADIUS_M / AU_M

SKY = np.dtype(
    [
        ("mu_m3_s2", "f8"),
        ("radius_m", "f8"),
        ("flattening", "f8"),
        ("zonals", "f8", 5),
        ("rotation_rad_s", "f8"),
        ("has_field", "i8"),
        ("sun_mu_m3_s2", "f8"),
        ("companion_mu_m3_s2", "f8"),
        ("companion_radius_m", "f8"),
        # The latest sample.
        ("sampled_s", "f8"),
        ("q_inertial_from_fixed", "f8", 4),
        ("pole", "f8", 3),
        ("sun_m", "f8", 3),
        ("sun_m_s", "f8", 3),
        ("companion_m", "f8", 3),
        ("companion_m_s", "f8", 3),
        ("igrf", "f8", COEFFICIENTS_SHAPE),
    ],
    align=True,
)


def describe_sky(mission: Mission) -> Records:
    """An array of one SKY record, in which an effect that is left out has no strength."""
    body, without = mission.body, mission.environment.without
    skies = np.zeros(1, SKY)
    sky = skies[0]
    for name in ("mu_m3_s2", "radius_m", "flattening", "rotation_rad_s", "has_field"):
        sky[name] = getattr(body, name)
    sky["zonals"] = 0.0 if "zonal_gravity" in without else body.zonals
    sky["sun_mu_m3_s2"] = 0.0 if "sun" in without else SUN_MU_M3_S2
    sky["companion_mu_m3_s2"] = 0.0 if "companion" in without else companion(body).mu_m3_s2
    sky["companion_radius_m"] = companion(body).radius_m
    return skies


def sample_sky(sky: Record, body: CentralBody, epoch: Epoch, t_s: float) -> None:
    """Make the record good from `t_s` for SAMPLE_SPAN_S."""
    sky["sampled_s"] = t_s
    sky["q_inertial_from_fixed"] = orientation = q_inertial_from_fixed(body, epoch, t_s)
    sky["pole"] = rotate(orientation, (0.0, 0.0, 1.0))
    sky["sun_m"], sky["sun_m_s"] = sun_state(body, epoch, t_s)
    sky["companion_m"], sky["companion_m_s"] = companion_state(body, epoch, t_s)
    if body.has_field:
        sky["igrf"] = igrf_coefficients(epoch, t_s)


@kernel
def orientation_at(sky: Record, t_s: float) -> Quat:
    """The central body's q_inertial_from_fixed."""
    return advance_spin(quat(sky.q_inertial_from_fixed), sky.rotation_rad_s, t_s - sky.sampled_s)


@kernel
def update_sky(x: Record, sky: Record) -> None:
    """Fill in a body's view of the central body's orientation, the Sun and the companion."""
    age_s = x.t_s - sky.sampled_s
    sun_m = add_scaled(vec(sky.sun_m), vec(sky.sun_m_s), age_s)
    companion_m = add_scaled(vec(sky.companion_m), vec(sky.companion_m_s), age_s)
    put_quat(x.q_inertial_from_fixed, orientation_at(sky, x.t_s))
    put(x.sun_m, sun_m)
    put(x.companion_m, companion_m)
    r_m = vec(x.r_m)
    x.sunlit = sunlit_fraction(r_m, sun_m, sky.radius_m)
    offset_m, sun_offset_m = sub(r_m, companion_m), sub(sun_m, companion_m)
    off_axis_m = norm(cross(offset_m, sun_offset_m)) / norm(sun_offset_m)
    if off_axis_m < sky.companion_radius_m + _PENUMBRA_SLOPE * norm(offset_m):
        x.sunlit *= sunlit_fraction(offset_m, sun_offset_m, sky.companion_radius_m)


@kernel
def solar_flux_w_m2(to_sun_m: Vec3) -> float:
    """Outside any shadow."""
    return SOLAR_FLUX_W_M2 * AU_M * AU_M / dot(to_sun_m, to_sun_m)
