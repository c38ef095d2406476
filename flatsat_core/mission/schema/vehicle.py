"""A body's mass properties and its orbit."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from flatsat_core.astro.bodies import CentralBody
from flatsat_core.astro.elements import Elements, state_from_elements
from flatsat_core.mission.schema.base import (
    BadValue,
    NonNegative,
    Positive,
    Quaternion,
    Table,
    Vector,
)

Areas = tuple[NonNegative, NonNegative, NonNegative]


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


class Target(Table):
    """A further body that flies no software: it orbits and tumbles freely."""

    structure: Structure
    orbit: Orbit
    q_inertial_from_body: Quaternion = (1.0, 0.0, 0.0, 0.0)
    rate_deg_s: Vector = (0.0, 0.0, 0.0)
