"""What the filter takes for granted before it has seen anything."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.filtering.inertia import spread_of
from vision.mesh import Mesh

# Wings have much of a spacecraft's area and little of its mass, so its shell overstates its spread.
_SHELL_TRUST = 0.6
_SHELL_SIGMA = 0.6
_LOOSE = 0.02
_TOLD_SIGMA = 0.15
_CENTRE_SIGMA_RADII = 0.1


@dataclass(frozen=True, kw_only=True)
class Disturbances:
    """What moves the target, unknown to the filter. The defaults suit a dead satellite."""

    velocity_walk_m_s: float = 2e-5
    """The random change of its velocity in one second; it grows with the root of time."""
    rate_walk_rad_s: float = 3e-6
    """The same, of its angular velocity."""
    thrust_error: float = 0.02
    """Of the chaser's Δv, as a share of it."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < math.inf:
                raise InputError(f"{name}: {value} is not a finite number of zero or more")


@dataclass(frozen=True, eq=False, kw_only=True)
class Body:
    """A first guess at the target's mass, in the frame whose pose is measured."""

    radius_m: float
    centre_m: Floats = field(default_factory=lambda: np.zeros(3))
    centre_sigma_m: float
    spread: Floats = field(default_factory=lambda: np.zeros(5))
    spread_covariance: Floats = field(default_factory=lambda: 0.8**2 * np.eye(5))
    axis: Floats | None = None
    """Of a body of revolution, through `centre_m`. Its roll is left out of the filter."""

    def loosened(self) -> Self:
        """For a new filter to start from, after whatever made the old one lose the target."""
        return replace(
            self,
            centre_sigma_m=self.centre_sigma_m + _LOOSE * self.radius_m,
            spread_covariance=self.spread_covariance + _LOOSE**2 * np.eye(5),
        )

    def told(self, centre_m: Floats, sigma_m: float, inertia: Floats) -> Self:
        """With a data sheet's centre of mass and inertia, in place of the guess from its shape."""
        if self.axis is not None:
            along_m = (centre_m - self.centre_m) @ self.axis
            return replace(
                self, centre_m=self.centre_m + along_m * self.axis, centre_sigma_m=sigma_m
            )
        return replace(
            self,
            centre_m=centre_m,
            centre_sigma_m=sigma_m,
            spread=spread_of(inertia.trace() / 2 * np.eye(3) - inertia),
            spread_covariance=_TOLD_SIGMA**2 * np.eye(5),
        )

    def round_about(self, axis: Floats) -> Self:
        """A body of revolution's axis sweeps a cone, as a line drawn on a spinning sphere does."""
        return replace(self, spread=np.zeros(5), spread_covariance=np.zeros((5, 5)), axis=axis)

    @classmethod
    def from_mesh(cls, mesh: Mesh, axis: tuple[Floats, Floats] | None = None) -> Self:
        """`axis` is a point and a unit direction, as `vision.symmetry` gives them."""
        corners = mesh.vertices_m[mesh.faces]
        sides = corners[:, 1:] - corners[:, :1]
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        centre = np.average(corners.mean(axis=1), axis=0, weights=areas)
        arms = corners - centre
        arms = np.concatenate([arms, arms.sum(axis=1, keepdims=True)], axis=1)
        second_moment = np.einsum("f,fki,fkj->ij", areas, arms, arms)
        body = cls(
            radius_m=mesh.radius_m,
            centre_m=centre,
            centre_sigma_m=_CENTRE_SIGMA_RADII * mesh.radius_m,
            spread=_SHELL_TRUST * spread_of(second_moment),
            spread_covariance=_SHELL_SIGMA**2 * np.eye(5),
        )
        if axis is None:
            return body
        point, direction = axis
        on_axis = point + direction * ((centre - point) @ direction)
        return replace(body, centre_m=on_axis).round_about(direction)
