"""Reads and writes mesh files: OBJ, STL, PLY, glTF and GLB."""

import os
from pathlib import Path

from flatsat_core.errors import InputError, suggest
from vision.mesh import Mesh
from vision.mesh_files.folder import read_bytes
from vision.mesh_files.obj import read_obj
from vision.mesh_files.parts import joined

__all__ = ["SUFFIXES", "UNITS_M", "load_mesh", "save_mesh"]

SUFFIXES = (".obj", ".stl", ".ply", ".gltf", ".glb")
UNITS_M = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "um": 1e-6, "in": 0.0254, "ft": 0.3048}
_UNIT_NAMES = {"inch": "in", "inches": "in", "foot": "ft", "feet": "ft"} | {
    prefix + stem: symbol
    for prefix, symbol in (("", "m"), ("deci", "dm"), ("centi", "cm"), ("milli", "mm"))
    for stem in ("metre", "metres", "meter", "meters")
}


def load_mesh(path: Path | str, units: str = "m") -> Mesh:
    """The file's triangles in metres, about its own origin and axes, with vertices welded.

    A material or texture that cannot be had is logged as a warning, and left out.
    """
    path, unit_m = Path(path), _unit_m(units)
    if os.path.isdir(path):  # noqa: PTH112, which does not raise for an impossible name
        raise InputError(f"{path}: is a folder, not a mesh file")
    if (suffix := _suffix(path)) == ".obj":
        return joined(read_obj(path), unit_m, path)
    raw = read_bytes(path)
    # Here and below, because trimesh is slow to import.
    from vision.mesh_files.scenes import READERS

    return joined(READERS[suffix](path, raw), unit_m, path)


def save_mesh(mesh: Mesh, path: Path | str) -> None:
    """In metres. An OBJ file's materials and textures are written beside it."""
    from vision.mesh_files.writing import files_for

    path = Path(path)
    for name, content in files_for(mesh, path.name, _suffix(path)).items():
        try:
            path.with_name(name).write_bytes(content)
        except OSError as error:
            raise InputError(
                f"{path.with_name(name)}: cannot be written: {error.strerror}"
            ) from None


def _unit_m(units: str) -> float:
    name = units.strip().lower()
    if (symbol := _UNIT_NAMES.get(name, name)) not in UNITS_M:
        raise InputError(f"{units!r} is not a unit of length; {suggest('', UNITS_M)}")
    return UNITS_M[symbol]


def _suffix(path: Path) -> str:
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: a mesh file's name must end in one of {', '.join(SUFFIXES)}")
    return suffix
