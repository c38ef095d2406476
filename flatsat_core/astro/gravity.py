"""Gravitational accelerations, in m/s², at a position relative to the central body."""

from flatsat_core.astro.bodies import Zonals
from flatsat_core.astro.vectors import Vec3, add_scaled, dot, norm, scale, sub
from flatsat_core.kernel import Floats, kernel


@kernel
def zonal_gravity(
    r_m: Vec3, pole: Vec3, mu_m3_s2: float, radius_m: float, zonals: Zonals | Floats
) -> Vec3:
    """The point mass plus J2, J3, … about the unit vector `pole`, in the frame of both vectors."""
    inverse = 1.0 / norm(r_m)
    sine = dot(r_m, pole) * inverse
    ratio = radius_m * inverse
    power = ratio
    radial, polar = -1.0, 0.0
    # Legendre polynomials P(n-2) and P(n-1) of the sine of latitude, and the slope of P(n-1).
    older, legendre, slope = 1.0, sine, 1.0
    for index in range(len(zonals)):
        n = index + 2.0
        slope = n * legendre + sine * slope
        older, legendre = legendre, ((2.0 * n - 1.0) * sine * legendre - (n - 1.0) * older) / n
        power *= ratio
        radial += zonals[index] * power * ((n + 1.0) * legendre + sine * slope)
        polar -= zonals[index] * power * slope
    strength = mu_m3_s2 * inverse * inverse
    return add_scaled(scale(r_m, strength * radial * inverse), pole, strength * polar)


@kernel
def third_body_gravity(r_m: Vec3, r_body_m: Vec3, mu_m3_s2: float) -> Vec3:
    """A distant body's pull at `r_m`, less its pull on the central body."""
    offset_m = sub(r_body_m, r_m)
    near, far = norm(offset_m), norm(r_body_m)
    direct = scale(offset_m, mu_m3_s2 / (near * near * near))
    return add_scaled(direct, r_body_m, -mu_m3_s2 / (far * far * far))
