"""Puts shapes together into a body with a surface and a mass."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from flatsat_core.kernel import Floats
from hil.optics.targets.finishes import Finish
from hil.optics.targets.shapes import Shape, rim, sheet
from vision.markers.patterns import Marker, MarkerSet
from vision.mesh import Material, Mesh
from vision.pose import Pose
from vision.welding import welded

_PLATE_M = 0.005  # The thickness of a marker's plate.
_TEXELS_PER_CELL = 48
_INK = 12  # Of 255.


@dataclass(frozen=True, eq=False)
class Spacecraft:
    """Everything is in the body frame, whose origin is the centre of mass."""

    mesh: Mesh
    mass_kg: float
    inertia_kg_m2: Floats
    """3 × 3."""
    points_m: Mapping[str, Floats]
    """Places to capture or dock at, by name."""
    directions: Mapping[str, Floats]
    """The unit vector out of the body at each of those places."""
    markers: MarkerSet | None = None


class Assembly:
    """Each part's mass is spread evenly over its surface."""

    def __init__(self) -> None:
        self._parts: list[tuple[Shape, Finish]] = []
        self._points_m: dict[str, Floats] = {}
        self._directions: dict[str, Floats] = {}
        self._markers: list[Marker] = []
        self.mass_kg = 0.0
        self._first_moment = np.zeros(3)
        self._second_moment = np.zeros((3, 3))

    def add(self, shape: Shape, finish: Finish, mass_kg: float = 0.0) -> None:
        self._parts.append((shape, finish))
        if mass_kg:
            self.stow(shape, mass_kg)

    def stow(self, shape: Shape, mass_kg: float) -> None:
        """Add a mass that cannot be seen."""
        corners = shape.triangles_m
        a, b, c = corners.transpose(1, 0, 2)
        areas = np.linalg.norm(np.cross(b - a, c - a), axis=1)
        masses = mass_kg * areas / areas.sum()
        # The middles of a triangle's sides integrate any quadratic over it exactly.
        middles = (corners + np.roll(corners, 1, axis=1)) / 2
        self.mass_kg += mass_kg
        self._first_moment += masses @ middles.mean(axis=1)
        self._second_moment += np.einsum("f,fki,fkj->ij", masses / 3, middles, middles)

    def name(self, name: str, point_m: ArrayLike, outward: ArrayLike) -> None:
        self._points_m[name] = np.array(point_m, float)
        self._directions[name] = np.array(outward, float)

    def mark(self, number: int, side_m: float, point_m: tuple[float, float, float]) -> None:
        """Lay an ArUco marker, with a white margin of one cell, on a surface that faces +z."""
        face_m = np.add(point_m, (0, 0, _PLATE_M))
        marker = Marker(number, side_m, placement=Pose(np.eye(3), face_m))
        cells = np.pad(marker.cells(), 1, constant_values=255).clip(_INK)
        plate_m = side_m * len(cells) / (len(cells) - 2)
        picture = cells.repeat(_TEXELS_PER_CELL, axis=0).repeat(_TEXELS_PER_CELL, axis=1)
        finish = Finish(Material((0.8, 0.8, 0.8), np.dstack([picture] * 3)), plate_m)
        self.add(sheet(plate_m, plate_m).at(*face_m), finish)
        self.add(rim(plate_m, plate_m, _PLATE_M).at(*(face_m + point_m) / 2), finish)
        self._markers.append(marker)

    @property
    def centre_of_mass_m(self) -> Floats:
        return self._first_moment / self.mass_kg

    def finished(self, scale: float = 1.0) -> Spacecraft:
        """`scale` multiplies every length, at the same density."""
        centre = self.centre_of_mass_m
        spread = (self._second_moment - self.mass_kg * np.outer(centre, centre)) * scale**5
        finishes = list(dict.fromkeys(finish for _, finish in self._parts))
        corners = np.concatenate([shape.triangles_m for shape, _ in self._parts])
        vertices, index = welded((corners.reshape(-1, 3) - centre) * scale)
        places = [np.full(len(s.triangles_m), finishes.index(f), np.int32) for s, f in self._parts]
        mesh = Mesh(
            vertices,
            index.reshape(-1, 3),
            tuple(finish.material for finish in finishes),
            np.concatenate(places),
            np.concatenate([shape.unrolled_m / finish.repeat_m for shape, finish in self._parts]),
        )
        markers = tuple(
            replace(
                marker,
                size_m=marker.size_m * scale,
                placement=Pose(np.eye(3), (marker.placement.t_m - centre) * scale),
            )
            for marker in self._markers
        )
        return Spacecraft(
            mesh,
            self.mass_kg * scale**3,
            np.trace(spread) * np.eye(3) - spread,
            {name: (point - centre) * scale for name, point in self._points_m.items()},
            self._directions,
            MarkerSet(markers) if markers else None,
        )

    @property
    def span_m(self) -> float:
        """The longest side of its bounding box."""
        corners = np.concatenate([shape.triangles_m for shape, _ in self._parts])
        return float(np.ptp(corners, axis=(0, 1)).max())
