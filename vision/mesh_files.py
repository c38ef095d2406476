"""Reads and writes mesh files."""

from pathlib import Path

import numpy as np
import trimesh

from vision.mesh import Mesh
from vision.welding import welded

UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048}


def load_mesh(path: Path | str, units: str = "m") -> Mesh:
    loaded = trimesh.load_mesh(path, process=False)
    vertices, place = welded(np.asarray(loaded.vertices) * UNITS_M[units])
    return Mesh(vertices, place[loaded.faces])


def save_mesh(mesh: Mesh, path: Path | str) -> None:
    trimesh.Trimesh(mesh.vertices_m, mesh.faces, process=False).export(path)
