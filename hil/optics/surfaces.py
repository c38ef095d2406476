"""What shading needs of a set of meshes, worked out once: normals, materials and mip maps."""

import math
from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats, kernel
from vision.mesh import Mesh
from vision.raster import Indices, Singles

GREY = np.array([0.114, 0.587, 0.299])  # a mono pixel's response to blue, green and red
# A material's row: its first mip level and their number, then these, then each plane's colour.
FIRST_LEVEL, LEVELS, SPECULAR, SHININESS, COLOUR = range(5)

_MAX_TEXTURE_PX = 4096
_CREASE_COS = math.cos(math.radians(25))  # faces that meet more gently are one curved surface
_MAX_FAN = 512  # a vertex with more faces is not smoothed, since that takes their number squared
_WELD = 1e-6  # of the mesh's radius


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The meshes' faces, end to end."""

    faces: Indices
    body: Indices
    material: Indices
    corners: Singles
    """Faces × 3 × (u, v, and the unit normal in the body's frame)."""
    materials: Floats
    levels: NDArray[np.int64]
    """Each mip level's first texel, width and height. A border of one texel repeats it."""
    texels: Singles
    """Planes × all the levels' texels."""


@lru_cache(maxsize=4)
def surfaces(meshes: tuple[Mesh, ...], colour: bool) -> Surfaces:
    response = np.eye(3) if colour else GREY[None]
    faces, material = [], []
    rows: list[list[float]] = []
    levels, texels = [(0, 1, 1)], [np.ones((len(response), 9), np.float32)]
    vertex_count, texel_count = 0, 9
    for mesh in meshes:
        faces.append(mesh.faces + vertex_count)
        vertex_count += len(mesh.vertices_m)
        own = np.zeros(len(mesh.faces)) if mesh.face_materials is None else mesh.face_materials
        material.append(own + len(rows))
        for each in mesh.materials:
            tint = response * each.colour[::-1]
            first, plain = len(levels), tint.sum(axis=1)
            if each.texture is not None and mesh.uv is None:
                plain = tint @ each.texture.mean(axis=(0, 1))[::-1] / 255
            elif each.texture is not None:
                plain = np.ones(len(response))
                for level in _mip_levels(each.texture, tint):
                    padded = np.pad(level, ((1, 1), (1, 1), (0, 0)), "wrap")
                    levels.append((texel_count, level.shape[1], level.shape[0]))
                    texels.append(padded.reshape(-1, len(response)).T)
                    texel_count += texels[-1].shape[1]
            rows.append([first, len(levels) - first, each.specular, each.shininess, *plain])
    return Surfaces(
        np.concatenate(faces).astype(np.int32),
        np.repeat(np.arange(len(meshes), dtype=np.int32), [len(mesh.faces) for mesh in meshes]),
        np.concatenate(material).astype(np.int32),
        np.concatenate([_corners(mesh) for mesh in meshes]),
        np.array(rows, float),
        np.array(levels, np.int64),
        np.ascontiguousarray(np.concatenate(texels, axis=1)),
    )


def _mip_levels(texture: NDArray[np.uint8], tint: Floats) -> list[Singles]:
    height, width = (min(side, _MAX_TEXTURE_PX) for side in texture.shape[:2])
    fitted = cv2.resize(np.ascontiguousarray(texture), (width, height), None, 0, 0, cv2.INTER_AREA)
    levels = [np.atleast_3d(cv2.transform(fitted.astype(np.float32), tint[:, ::-1] / 255))]
    while max(width, height) > 1:
        width, height = (width + 1) // 2, (height + 1) // 2
        half = cv2.resize(levels[-1], (width, height), interpolation=cv2.INTER_AREA)
        levels.append(np.atleast_3d(half))
    return [np.asarray(level, np.float32) for level in levels]


@lru_cache(maxsize=8)
def _corners(mesh: Mesh) -> Singles:
    corners = np.zeros((len(mesh.faces), 3, 5), np.float32)
    if not len(mesh.faces):
        return corners
    if mesh.uv is not None:
        corners[..., :2] = np.nan_to_num(mesh.uv, posinf=0, neginf=0)
    cells = np.rint((mesh.vertices_m - mesh.centre_m) / (_WELD * (mesh.radius_m or 1)) + 2**20)
    keys = cells.astype(np.int64) @ [1, 2**21, 2**42]
    vertex = np.unique(keys, return_inverse=True)[1][mesh.faces].ravel()
    points = mesh.vertices_m[mesh.faces]
    ahead, behind = np.roll(points, -1, axis=1) - points, np.roll(points, 1, axis=1) - points
    area = np.linalg.norm(np.cross(ahead[:, :1], behind[:, :1]), axis=2)
    # By area, so that a bevel does not bend a panel; by angle, so that diagonals do not matter.
    weights = area * np.arctan2(area, np.einsum("ijk,ijk->ij", ahead, behind))
    order = np.argsort(vertex, kind="stable")
    starts = np.concatenate([[0], np.bincount(vertex).cumsum()])
    normals = np.zeros((len(vertex), 3))
    _smooth(np.ascontiguousarray(mesh.normals, float), weights.ravel(), order, starts, normals)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
    corners[..., 2:] = normals.reshape(-1, 3, 3)
    return corners


@kernel
def _smooth(
    flat: Floats,
    weights: Floats,
    order: NDArray[np.int64],
    starts: NDArray[np.int64],
    normals: Floats,
) -> None:
    for vertex in range(len(starts) - 1):
        first, last = starts[vertex], starts[vertex + 1]
        for i in range(first, last):
            f = order[i] // 3
            low, high = (first, last) if last - first <= _MAX_FAN else (i, i + 1)
            for j in range(low, high):
                g = order[j] // 3
                cos = flat[f, 0] * flat[g, 0] + flat[f, 1] * flat[g, 1] + flat[f, 2] * flat[g, 2]
                if abs(cos) > _CREASE_COS:  # either way round, since files wind faces either way
                    for k in range(3):
                        normals[order[i], k] += math.copysign(weights[order[j]], cos) * flat[g, k]
