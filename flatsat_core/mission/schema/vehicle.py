"""A body's mass properties and its orbit."""

import math
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.astro.elements import Elements, state_from_elements
from flatsat_core.mission.schema.base import (
    BadValue,
    Direction,
    NonNegative,
    Positive,
    Quaternion,
    Table,
    Vector,
)
from flatsat_core.mission.schema.ports import Box, Port, check_apart

Areas = tuple[NonNegative, NonNegative, NonNegative]
FileName: TypeAlias = Annotated[str, Field(min_length=1, max_length=4096)]
Units: TypeAlias = Literal["m", "cm", "mm", "in", "ft"]


class Structure(Table):
    """A rigid body. Positions are in the body frame, from any origin the mission likes."""

    dry_mass_kg: Positive
    propellant_kg: NonNegative = 0.0
    inertia_kg_m2: tuple[Vector, Vector, Vector]
    """About the centre of mass, with the wheels counted as if locked."""
    centre_of_mass_m: Vector = (0.0, 0.0, 0.0)
    centre_of_pressure_m: Vector = (0.0, 0.0, 0.0)
    area_m2: Areas = (0.0, 0.0, 0.0)
    """As seen along body x, y and z; for drag and solar pressure."""
    drag_coefficient: NonNegative = 2.2
    solar_pressure_coefficient: Annotated[float, Field(ge=0, le=2)] = 1.3
    residual_dipole_a_m2: Vector = (0.0, 0.0, 0.0)
    hull: tuple[Box, ...] = Field(default=(), max_length=16)
    """What can collide, where there is no mesh. By default, the solid box of this inertia."""

    @property
    def least_moment_kg_m2(self) -> float:
        return float(np.linalg.eigvalsh(np.array(self.inertia_kg_m2))[0])

    @model_validator(mode="after")
    def _inertia_is_physical(self) -> Self:
        key = ("inertia_kg_m2",)
        tensor = np.array(self.inertia_kg_m2)
        if np.abs(tensor - tensor.T).max() > 1e-9 * np.abs(tensor).max():
            raise BadValue(key, "must be symmetric")
        least, middle, most = np.linalg.eigvalsh(tensor)
        moments = f"the principal moments are {least:.4g}, {middle:.4g} and {most:.4g}"
        if least <= 0:
            raise BadValue(key, f"{moments}; all must be above 0")
        if most > (least + middle) * (1 + 1e-9):
            raise BadValue(key, f"{moments}; no body has one above the sum of the other two")
        return self


class Orbit(Table):
    """Osculating elements at the epoch, on ICRF axes. Give the size in one of the two ways."""

    semi_major_axis_km: Positive | None = None
    altitude_km: float | None = None
    """The semi-major axis less the equatorial radius."""
    eccentricity: Annotated[float, Field(ge=0, lt=1)] = 0.0
    inclination_deg: Annotated[float, Field(ge=0, le=180)] = 0.0
    raan_deg: float = 0.0
    argument_of_periapsis_deg: float = 0.0
    true_anomaly_deg: float = 0.0

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.semi_major_axis_km is None) == (self.altitude_km is None):
            raise BadValue(("altitude_km",), "give either altitude_km or semi_major_axis_km")
        return self

    def semi_major_axis_m(self, body_radius_m: float) -> float:
        if self.semi_major_axis_km is not None:
            return self.semi_major_axis_km * 1e3
        return body_radius_m + (self.altitude_km or 0.0) * 1e3

    def state(self, body: CentralBody) -> tuple[Vector, Vector]:
        """Inertial position in metres and velocity in metres a second, at the epoch."""
        elements = Elements(
            self.semi_major_axis_m(body.radius_m),
            self.eccentricity,
            math.radians(self.inclination_deg),
            math.radians(self.raan_deg),
            math.radians(self.argument_of_periapsis_deg),
            math.radians(self.true_anomaly_deg),
        )
        return state_from_elements(elements, body.mu_m3_s2)


class Relative(Table):
    """From the flown vehicle at the epoch: radial, along the track and along the orbit's normal."""

    position_m: Vector
    velocity_m_s: Vector = (0.0, 0.0, 0.0)
    """As seen from those axes, which turn with the orbit."""

    def state(self, r_m: Vector, v_m_s: Vector) -> tuple[Vector, Vector]:
        """Inertial, given the flown vehicle's."""
        momentum, radius_m = np.cross(r_m, v_m_s), math.hypot(*r_m)
        radial, normal = np.divide(r_m, radius_m), momentum / np.linalg.norm(momentum)
        axes = np.column_stack([radial, np.cross(normal, radial), normal])
        offset_m = axes @ self.position_m
        drift_m_s = axes @ self.velocity_m_s + np.cross(momentum / radius_m**2, offset_m)
        return tuple((offset_m + r_m).tolist()), tuple((drift_m_s + v_m_s).tolist())


class Spin(Table):
    """A turn about a body axis. What is not given follows from the seed."""

    axis: Direction
    rate_deg_s: Annotated[float, Field(gt=0, le=720)]
    nutation_deg: Annotated[float, Field(ge=0, le=90)] = 0.0
    """The most by which its angular velocity starts off that axis."""
    direction: Direction | None = None
    """Of its angular momentum, on inertial axes."""


class Hold(Table):
    """The body axes that an ideal controller keeps along those of its own orbit."""

    radial: Direction = (1.0, 0.0, 0.0)
    in_track: Direction = (0.0, 1.0, 0.0)

    @model_validator(mode="after")
    def _axes_fix_an_attitude(self) -> Self:
        check_apart("in_track", self.in_track, self.radial, "radial")
        return self


class Target(Table):
    """A further body that flies no software: it tumbles freely, or holds an attitude."""

    structure: Structure
    orbit: Orbit | None = None
    relative: Relative | None = None
    q_inertial_from_body: Quaternion = (1.0, 0.0, 0.0, 0.0)
    rate_deg_s: Vector = (0.0, 0.0, 0.0)
    burns_up_km: Positive | None = None
    """Below this, in a flight that coasts, it is gone, unless the flown vehicle holds it."""
    tumble_deg_s: Annotated[float, Field(ge=0, le=720)] | None = None
    """A rate about a random axis, from a random attitude unless one is given."""
    spin: Spin | None = None
    hold: Hold | None = None
    mesh: FileName | None = None
    """What cameras and lidars see, in the body frame: a bundled target or a file."""
    mesh_units: Units = "m"
    port: Port | None = None

    def state(self, flown: Orbit, body: CentralBody) -> tuple[Vector, Vector]:
        """Inertial position and velocity at the epoch."""
        state = (self.orbit or flown).state(body)
        return self.relative.state(*state) if self.relative else state

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if (self.orbit is None) == (self.relative is None):
            raise BadValue(("orbit",), "give either orbit or relative")
        if self.tumble_deg_s is not None and any(self.rate_deg_s):
            raise BadValue(("tumble_deg_s",), "give either tumble_deg_s or rate_deg_s")
        for key in "hold", "spin":
            for other in "spin", "tumble_deg_s", "rate_deg_s", "q_inertial_from_body":
                if key != other and getattr(self, key) and other in self.model_fields_set:
                    raise BadValue((key,), f"give either {key} or {other}")
        return self
