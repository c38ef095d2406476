"""What shading needs of a set of meshes, worked out once: normals, materials and mip maps."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from hil.optics.topology import topology
from vision.mesh import Mesh
from vision.raster import Indices, Singles

GREY = np.array([0.114, 0.587, 0.299])  # a mono pixel's response to blue, green and red
# A material's row: its first mip level and their number, then these, then each plane's colour.
FIRST_LEVEL, LEVELS, SPECULAR, SHININESS, COLOUR = range(5)

_MAX_TEXTURE_PX = 4096
_MAX_REPEATS = 1e6


@dataclass(frozen=True, eq=False)
class Surfaces:
    """The meshes' faces, with those of each smooth patch together."""

    order: NDArray[np.int64]
    """Each face's place among the meshes' faces, end to end."""
    patch: Indices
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
    patch: list[Indices] = []
    rows: list[list[float]] = []
    levels, texels = [(0, 1, 1)], [np.ones((len(response), 9), np.float32)]
    vertex_count, texel_count = 0, 9
    for mesh in meshes:
        faces.append(mesh.faces + vertex_count)
        patch.append(topology(mesh).patch + sum(map(len, patch)))
        vertex_count += len(mesh.vertices_m)
        own = np.zeros(len(mesh.faces)) if mesh.face_materials is None else mesh.face_materials
        if not 0 <= own.min() <= own.max() < len(mesh.materials):
            raise InputError("mesh: a face names a material that it does not have")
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
    body = np.repeat(np.arange(len(meshes)), [len(mesh.faces) for mesh in meshes])
    order = np.argsort(np.concatenate(patch), kind="stable")
    return Surfaces(
        order,
        np.concatenate(patch)[order].astype(np.int32),
        np.concatenate(faces)[order].astype(np.int32),
        body[order].astype(np.int32),
        np.concatenate(material)[order].astype(np.int32),
        np.concatenate([_corners(mesh) for mesh in meshes])[order],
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


def _corners(mesh: Mesh) -> Singles:
    uv = np.zeros((len(mesh.faces), 3, 2)) if mesh.uv is None else mesh.uv
    finite = np.nan_to_num(uv, posinf=0, neginf=0).clip(-_MAX_REPEATS, _MAX_REPEATS)
    return np.concatenate([finite, topology(mesh).corner_normals], axis=2, dtype=np.float32)
