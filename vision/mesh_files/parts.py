"""What every reader gives, and how it becomes one mesh."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.mesh import Material, Mesh
from vision.welding import welded

MAX_FACES = 3_000_000
MAX_COORDINATE_M = 1e6
MIN_EXTENT_M = 1e-6
_COLOUR_LEVELS = 8  # Of each primary, when vertex colours become materials.


@dataclass(frozen=True, eq=False)
class Part:
    triangles: Floats
    """Faces × 3 × (x, y, z), in the file's units."""
    material: Material
    uv: Floats | None = None
    """Faces × 3 × (u, v), with v rising, as in OBJ files."""

    def tinted(self, colours: Floats) -> list["Part"]:
        """Split by the colour of each face, which multiplies the material's."""
        colours = np.nan_to_num(colours).clip(0, 1)
        levels = np.rint(colours * (_COLOUR_LEVELS - 1)) @ _COLOUR_LEVELS ** np.arange(3)
        parts = []
        for level in np.unique(levels):
            chosen = levels == level
            r, g, b = (colours[chosen].mean(axis=0) * self.material.colour).tolist()
            uv = None if self.uv is None else self.uv[chosen]
            parts.append(Part(self.triangles[chosen], replace(self.material, colour=(r, g, b)), uv))
        return parts


def check_count(faces: int, path: Path) -> None:
    if faces > MAX_FACES:
        raise InputError(
            f"{path}: has more than the limit of {MAX_FACES:,} faces; export it more coarsely"
        )


def joined(parts: list[Part], unit_m: float, path: Path) -> Mesh:
    counts = [len(part.triangles) for part in parts]
    if not sum(counts):
        raise InputError(f"{path}: has no faces; points and lines alone do not make a surface")
    check_count(sum(counts), path)
    corners_m = np.concatenate([part.triangles for part in parts]).reshape(-1, 3) * unit_m
    _check_coordinates(corners_m, path)
    vertices_m, place = welded(corners_m)
    faces = place.reshape(-1, 3)
    a, b, c = vertices_m[faces].transpose(1, 0, 2)
    if not np.cross(b - a, c - a).any():
        raise InputError(f"{path}: none of its faces has any area")
    # Faces with three vertices in line stay, because their neighbours share their edges.
    kept = (faces != np.roll(faces, 1, axis=1)).all(axis=1)
    if not kept.all():
        used, renumbered = np.unique(faces[kept], return_inverse=True)
        vertices_m, faces = vertices_m[used], renumbered.reshape(-1, 3).astype(np.int32)

    materials = dict.fromkeys(part.material for part in parts)
    numbers = {material: number for number, material in enumerate(materials)}
    places = np.repeat(np.array([numbers[part.material] for part in parts], np.int32), counts)
    uv = None
    if any(material.texture is not None for material in materials):
        each = [np.zeros((len(p.triangles), 3, 2)) if p.uv is None else p.uv for p in parts]
        uv = np.nan_to_num(np.concatenate(each)[kept], posinf=0, neginf=0) * [1, -1] + [0, 1]
    return Mesh(vertices_m, faces, tuple(materials), places[kept] if len(numbers) > 1 else None, uv)


def _check_coordinates(corners_m: Floats, path: Path) -> None:
    if not (finite := np.isfinite(corners_m).all(axis=1)).all():
        face = finite.argmin() // 3 + 1
        raise InputError(f"{path}: triangle {face} has a coordinate that is NaN or infinite")
    if (farthest_m := np.abs(corners_m).max()) > MAX_COORDINATE_M:
        raise InputError(
            f"{path}: has a coordinate of {farthest_m:.3g} m, beyond the limit of "
            f"{MAX_COORDINATE_M:,.0f} m; check its units and origin"
        )
    if (extent_m := np.ptp(corners_m, axis=0).max()) < MIN_EXTENT_M:
        raise InputError(f"{path}: is only {extent_m:.3g} m across; check its units")
