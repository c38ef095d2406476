"""Time to load and simplify a large mesh, and to find symmetries: `python -m benchmarks.meshes`."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import trimesh

from benchmarks.figures import Figure
from hil.optics.targets import target
from vision.mesh import Mesh
from vision.mesh_files import load_mesh, save_mesh
from vision.simplify import simplified
from vision.surface_distance import Surface
from vision.symmetry import symmetries

_SPLITS, _KEPT_FACES = 4, 2000


def measure() -> Iterator[Figure]:
    craft = target("space-rider")
    vertices_m, faces = craft.vertices_m, craft.faces
    for _ in range(_SPLITS):
        vertices_m, faces = trimesh.remesh.subdivide(vertices_m, faces)
    large = Mesh(vertices_m, faces.astype(np.int32))
    with tempfile.TemporaryDirectory() as folder:
        save_mesh(large, path := Path(folder, "large.stl"))
        peer_s, load_s = _timed(lambda: trimesh.load_mesh(path)), _timed(lambda: load_mesh(path))
    simplified(craft, _KEPT_FACES // 2)  # Compiles.
    small: list[Mesh] = []
    times_s = {
        f"load {len(faces):,} faces": load_s,
        f"simplify them to {_KEPT_FACES:,}": _timed(
            lambda: small.append(simplified(large, _KEPT_FACES))
        ),
        f"symmetries of {len(craft.faces):,} faces": _timed(lambda: symmetries(craft)),
        f"symmetries of {len(faces):,} faces": _timed(lambda: symmetries(large)),
    }
    for name, time_s in times_s.items():
        detail = f"{time_s:.2f} s against {peer_s:.2f} s"
        yield Figure(f"{name} / trimesh's load", time_s / peer_s, detail=detail)
    worst_m = Surface(small[0]).distances_m(craft.vertices_m).max()
    yield Figure("simplified: farthest corner, % of radius", 100 * worst_m / craft.radius_m)


def _timed(work: Callable[[], object]) -> float:
    start_s = time.process_time()
    work()
    return time.process_time() - start_s


if __name__ == "__main__":
    for figure in measure():
        print(figure, flush=True)
