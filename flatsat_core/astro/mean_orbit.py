"""An orbit without its wobbles: the osculating one, averaged over a revolution of zonal gravity.

It is held as vectors, so that neither a circle nor the equator is a special case. In low orbit the
osculating semi-major axis swings by 20 km, and this one by some tens of metres.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.astro.propagation import propagate
from flatsat_core.astro.transfers import frozen_eccentricity, node_rate_rad_s
from flatsat_core.kernel import Floats

_SAMPLES = 48
_EQUATORIAL = 1e-9


def cross(a: Floats, b: Floats) -> Floats:
    """Of two single vectors, in a tenth of NumPy's time."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return np.array([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def unit(vector: Floats) -> Floats:
    """Zero stays zero."""
    return vector / (math.hypot(*vector) or 1.0)


def turned(vector: Floats, axis: Floats, angle_rad: float) -> Floats:
    along = axis * (axis @ vector)
    across = vector - along
    return np.asarray(
        along + across * math.cos(angle_rad) + cross(axis, across) * math.sin(angle_rad)
    )


def angle_about(axis: Floats, start: Floats, end: Floats) -> float:
    """From one vector to another, as seen along `axis`: within ±π."""
    return math.atan2(axis @ cross(start, end), start @ end - (start @ axis) * (end @ axis))


def equinox(pole: Floats) -> Floats:
    """Where nodes are counted from: the inertial x axis, laid in the equator."""
    return unit(np.array([1.0, 0.0, 0.0]) - pole * pole[0])


@dataclass(frozen=True)
class MeanOrbit:
    """Vectors are inertial."""

    body: CentralBody
    pole: Floats
    axis_m: float
    normal: Floats
    eccentricity: Floats
    place: Floats
    """The direction in which the vehicle would be if it went round evenly."""

    @classmethod
    def of(cls, body: CentralBody, pole: Floats, r_m: Floats, v_m_s: Floats) -> Self | None:
        """None if the orbit is not closed. One that meets the surface is left as it is."""
        mu = body.mu_m3_s2
        energy = 2.0 / math.hypot(*r_m) - float(v_m_s @ v_m_s) / mu
        if not energy > 0.0:
            return None
        orbit = cls._averaged(body, pole, r_m[None], v_m_s[None], np.zeros(1))
        state = tuple(pole), tuple(r_m), tuple(v_m_s)
        for _ in range(2):  # the first pass finds the period
            offsets_s = ((np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5) * orbit.period_s
            positions_m, velocities_m_s = propagate(body, *state, offsets_s)
            if not np.isfinite(positions_m).all():
                break
            orbit = cls._averaged(body, pole, positions_m, velocities_m_s, offsets_s)
        return orbit

    @classmethod
    def _averaged(
        cls, body: CentralBody, pole: Floats, r_m: Floats, v_m_s: Floats, offsets_s: Floats
    ) -> Self:
        mu, radius_m = body.mu_m3_s2, np.linalg.norm(r_m, axis=1)
        squares, rising = (v_m_s * v_m_s).sum(axis=1), (r_m * v_m_s).sum(axis=1)
        axes_m = 1.0 / (2.0 / radius_m - squares / mu)
        normal = unit(np.cross(r_m, v_m_s).sum(axis=0))
        toward = ((squares - mu / radius_m) @ r_m - rising @ v_m_s) / (mu * len(r_m))
        eccentricity = toward - normal * (toward @ normal)
        e_cos, e_sin = 1.0 - radius_m / axes_m, rising / np.sqrt(mu * axes_m)
        root = np.sqrt(np.maximum(0.0, 1.0 - e_cos**2 - e_sin**2))
        true_less_mean = 2.0 * np.arctan2(e_sin, 1.0 + root - e_cos) + e_sin
        middle_m = r_m[len(r_m) // 2]
        x = unit(middle_m - normal * (middle_m @ normal))
        axis_m = float(axes_m.mean())
        angles = np.arctan2(r_m @ cross(normal, x), r_m @ x) - true_less_mean
        angles -= offsets_s * math.sqrt(mu / axis_m**3)
        place = turned(x, normal, float(np.angle(np.exp(1j * angles).sum())))
        return cls(body, pole, axis_m, normal, eccentricity, place)

    @classmethod
    def rounded(
        cls, body: CentralBody, pole: Floats, axis_m: float, inclination_rad: float, node: Floats
    ) -> Self:
        """As round as an orbit can stay, and at its node."""
        normal = turned(pole, node, inclination_rad)
        frozen = frozen_eccentricity(body, axis_m, inclination_rad)
        return cls(body, pole, axis_m, normal, frozen * cross(normal, node), node)

    @property
    def altitude_m(self) -> float:
        return self.axis_m - self.body.radius_m

    @property
    def speed_m_s(self) -> float:
        """Of a circle of its size."""
        return math.sqrt(self.body.mu_m3_s2 / self.axis_m)

    @property
    def inclination_rad(self) -> float:
        return math.atan2(math.hypot(*cross(self.pole, self.normal)), self.pole @ self.normal)

    @property
    def node(self) -> Floats:
        line = cross(self.pole, self.normal)
        return unit(line) if math.hypot(*line) > _EQUATORIAL else equinox(self.pole)

    @property
    def node_rate_rad_s(self) -> float:
        round_rad_s = node_rate_rad_s(self.body, self.axis_m, self.inclination_rad)
        return float(round_rad_s / (1.0 - self.eccentricity @ self.eccentricity) ** 2)

    @property
    def rate_rad_s(self) -> float:
        """At which `place` turns about the normal."""
        return self._along_rad_s + self.node_rate_rad_s * math.cos(self.inclination_rad)

    @property
    def _along_rad_s(self) -> float:
        """From the node: the rates of the mean anomaly and of the periapsis together."""
        body, roundness = self.body, 1.0 - float(self.eccentricity @ self.eccentricity)
        oblateness = body.zonals[0] * (body.radius_m / (self.axis_m * roundness)) ** 2
        lean = math.sin(self.inclination_rad) ** 2
        faster = 1.5 * oblateness * (math.sqrt(roundness) * (1.0 - 1.5 * lean) + 2.0 - 2.5 * lean)
        return self.speed_m_s / self.axis_m * (1.0 + faster)

    @property
    def period_s(self) -> float:
        return math.tau / self.rate_rad_s

    def turn_rad(self, other: "MeanOrbit") -> float:
        """Between their planes."""
        line = cross(self.normal, other.normal)
        return math.atan2(math.hypot(*line), self.normal @ other.normal)

    def laid_in(self, other: "MeanOrbit") -> Self:
        """Turned into the other's plane, about the line that they share."""
        line, turn_rad = unit(cross(self.normal, other.normal)), self.turn_rad(other)
        return self._turned(line, turn_rad)

    def regressed(self, angle_rad: float) -> Self:
        """With its node moved east."""
        return self._turned(self.pole, angle_rad)

    def later(self, time_s: float) -> Self:
        """For spans in which the periapsis moves little."""
        moved = replace(self, place=turned(self.place, self.normal, self._along_rad_s * time_s))
        return moved.regressed(self.node_rate_rad_s * time_s)

    def lead_rad(self, other: "MeanOrbit") -> float:
        """How far the other is ahead, within ±π."""
        return angle_about(self.normal, self.place, other.laid_in(self).place)

    def wait_s(self, direction: Floats) -> float:
        """Until the vehicle is next in this direction of its plane."""
        e_cos = float(self.eccentricity @ direction)
        e_sin = float(self.normal @ cross(self.eccentricity, direction))
        root = math.sqrt(1.0 - e_cos**2 - e_sin**2)
        true_less_mean = 2.0 * math.atan2(e_sin, 1.0 + root + e_cos) + e_sin * root / (1.0 + e_cos)
        angle_rad = angle_about(self.normal, self.place, direction) - true_less_mean
        return angle_rad % math.tau / self.rate_rad_s

    def _turned(self, axis: Floats, angle_rad: float) -> Self:
        normal, eccentricity, place = (
            turned(each, axis, angle_rad) for each in (self.normal, self.eccentricity, self.place)
        )
        return replace(self, normal=normal, eccentricity=eccentricity, place=place)
