"""The bodies that a mission can orbit, and the constants of the Sun."""

from dataclasses import dataclass
from typing import TypeAlias

AU_M = 149_597_870_700.0
SPEED_OF_LIGHT_M_S = 299_792_458.0
STANDARD_GRAVITY_M_S2 = 9.80665  # in which a specific impulse is given
SUN_MU_M3_S2 = 1.32712440041e20
SUN_RADIUS_M = 6.957e8
SOLAR_FLUX_W_M2 = 1361.0  # at 1 au

Zonals: TypeAlias = tuple[float, float, float, float, float]


@dataclass(frozen=True)
class CentralBody:
    """`radius_m` is equatorial; the zonals are J2 to J6, unnormalised and referred to it."""

    name: str
    mu_m3_s2: float
    radius_m: float
    flattening: float
    zonals: Zonals
    rotation_rad_s: float
    has_atmosphere: bool
    has_field: bool


# The WGS 84 ellipsoid, EGM96 zonals, and the rate of the Earth rotation angle.
EARTH = CentralBody(
    name="earth",
    mu_m3_s2=3.986004418e14,
    radius_m=6_378_137.0,
    flattening=1.0 / 298.257223563,
    zonals=(1.08262668e-3, -2.53265649e-6, -1.61962159e-6, -2.27296083e-7, 5.40681239e-7),
    rotation_rad_s=7.292115146706979e-5,
    has_atmosphere=True,
    has_field=True,
)

# The IAU mean sphere, with DE430's zonals rescaled to it from their 1738 km reference radius.
MOON = CentralBody(
    name="moon",
    mu_m3_s2=4.9028001e12,
    radius_m=1_737_400.0,
    flattening=0.0,
    zonals=(2.0336e-4, 8.468e-6, -9.718e-6, 7.43e-7, -1.3796e-5),
    rotation_rad_s=2.6616995e-6,
    has_atmosphere=False,
    has_field=False,
)

BODIES: dict[str, CentralBody] = {body.name: body for body in (EARTH, MOON)}
