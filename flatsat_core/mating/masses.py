"""The mass properties of bodies that are joined."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from flatsat_core.kernel import Floats
from flatsat_core.mating.frames import Frame
from flatsat_core.mission.schema.vehicle import Structure


class Mass(NamedTuple):
    mass_kg: float
    centre_m: Floats
    inertia_kg_m2: Floats
    """About that centre."""


def mass_of(structure: Structure, place: Frame, propellant_kg: float | None = None) -> Mass:
    """Propellant lies at the centre of mass, so its use leaves the inertia as it is."""
    left_kg = structure.propellant_kg if propellant_kg is None else propellant_kg
    inertia_kg_m2 = place.axes @ np.array(structure.inertia_kg_m2) @ place.axes.T
    centre_m = place.apply(structure.centre_of_mass_m)
    return Mass(structure.dry_mass_kg + left_kg, centre_m, inertia_kg_m2)


def combined(parts: Iterable[Mass]) -> Mass:
    masses_kg, centres_m, inertias_kg_m2 = map(np.array, zip(*parts, strict=True))
    mass_kg = float(masses_kg.sum())
    centre_m = masses_kg @ centres_m / mass_kg
    arms_m = centres_m - centre_m
    spread_kg_m2 = (arms_m.T * masses_kg) @ arms_m
    parallel_kg_m2 = np.trace(spread_kg_m2) * np.eye(3) - spread_kg_m2
    return Mass(mass_kg, centre_m, inertias_kg_m2.sum(axis=0) + parallel_kg_m2)
