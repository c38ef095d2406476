"""Finds the model that a user names: a mesh file, or a bundled target."""

from pathlib import Path

from flatsat_core.errors import InputError, suggest
from hil.optics import targets
from vision.mesh import Mesh


def load_model(name_or_path: str | Path, units: str = "m") -> Mesh:
    """`units` are those of a file. Bundled targets are in metres."""
    name, path = str(name_or_path), Path(name_or_path)
    if name.casefold() in targets.NAMES:
        if units != "m":
            raise InputError(f"{name}: bundled targets are in metres; leave out the units")
        return targets.target(name)
    if not path.suffix and path.name == name:
        raise InputError(
            f"{name}: is neither a mesh file nor a bundled target; {suggest(name, targets.NAMES)}"
        )
    # Here, because trimesh is slow to import and bundled targets do without it.
    from vision.mesh_files import load_mesh

    return load_mesh(path, units)
