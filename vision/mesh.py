"""A body's surface, as triangles in its own frame."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats


@dataclass(frozen=True, eq=False)
class Material:
    colour: tuple[float, float, float] = (0.7, 0.7, 0.7)
    """Diffuse reflectance: red, green, blue."""
    texture: NDArray[np.uint8] | None = None
    """Rows × columns × (red, green, blue), which multiplies `colour`. It repeats."""
    specular: float = 0.0
    shininess: float = 50.0


@dataclass(frozen=True, eq=False)
class Mesh:
    """Faces have two sides, since files wind them either way."""

    vertices_m: Floats
    faces: NDArray[np.int32]
    materials: tuple[Material, ...] = (Material(),)
    face_materials: NDArray[np.int32] | None = None
    """Each face's place in `materials`; without it, the first."""
    uv: Floats | None = None
    """Faces × 3 × (u, v). (0, 0) is a texture's top left corner, and (1, 1) its bottom right."""

    @cached_property
    def centre_m(self) -> Floats:
        """Of its bounding box."""
        return np.asarray((self.vertices_m.min(axis=0) + self.vertices_m.max(axis=0)) / 2)

    @cached_property
    def radius_m(self) -> float:
        """Of the sphere about `centre_m` that holds it."""
        return float(np.linalg.norm(self.vertices_m - self.centre_m, axis=1).max())

    @cached_property
    def normals(self) -> Floats:
        """Of each face; zero for one without area."""
        a, b, c = self.vertices_m[self.faces].transpose(1, 0, 2)
        normals = np.cross(b - a, c - a)
        return np.asarray(normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300))
