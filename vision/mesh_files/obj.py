"""Reads Wavefront OBJ.

trimesh 5.2 reads three common forms wrongly and says nothing: it counts negative indices from the
end of the file, fills in concave polygons and skips indented lines.
"""

import math
import re
from array import array
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from flatsat_core.errors import InputError
from vision.mesh import Material
from vision.mesh_files.folder import log, read_words
from vision.mesh_files.mtl import read_materials
from vision.mesh_files.parts import MAX_FACES, Part, check_count
from vision.mesh_files.polygons import triangulated

MAX_POLYGON_CORNERS = 5000

_COMMENT = re.compile(r"#.*")
# Statements that do not shape the surface. Any other is refused, since it may be a damaged face.
_IGNORED = re.compile(
    "vn|vp|vc|o|g|s|l|p|mg|lod|bevel|usemap|maplib|(shadow|trace)_obj|[cd]_interp|[cs]tech"
    "|cstype|deg|bmat|step|curv2?|parm|trim|hole|scrv|sp|end|con"
)
_PLAIN = Material()


def read_obj(path: Path) -> list[Part]:
    model = _Model()
    held = ""
    for number, line in enumerate(_COMMENT.sub("", read_words(path)).split("\n"), 1):
        if line.endswith("\\") and not line.startswith(("g ", "o ")):
            held += line[:-1] + " "
            continue
        words, held = (held + line).split(), ""
        try:
            if words:
                model.take(words[0].lower(), words[1:])
        except _Fault as fault:
            raise InputError(f"{path}:{number}: {fault}") from None
        except (ValueError, OverflowError):
            raise InputError(
                f"{path}:{number}: expected plain numbers, such as -1.5 or 2e-3, "
                f"in {line.strip()[:60]!r}"
            ) from None
        if model.triangles > MAX_FACES:
            check_count(model.triangles, path)
    if held:
        raise InputError(f"{path}: ends in the middle of a line; it is truncated")
    return model.parts(path)


class _Fault(Exception):
    pass


class _Model:
    def __init__(self) -> None:
        self.triangles = 0
        self._points, self._colours, self._uv = array("d"), array("d"), array("d", [0, 0])
        self._libraries: list[str] = []
        self._material = ""
        # By material and number of corners: each corner's point and texture point, from 1.
        self._polygons: defaultdict[tuple[str, int], array[int]] = defaultdict(lambda: array("q"))

    def take(self, keyword: str, words: list[str]) -> None:
        if keyword == "v":
            self._vertex([float(word) for word in words])
        elif keyword == "f":
            self._face(words)
        elif keyword == "vt":
            u, v, *_ = (*words, "0")
            self._uv.extend((float(u), float(v)))
        elif keyword == "usemtl":
            self._material = " ".join(words)
        elif keyword == "mtllib":
            self._libraries.append(" ".join(words))
        elif keyword == "surf":
            raise _Fault("has a free-form surface; export it as polygons")
        elif not _IGNORED.fullmatch(keyword):
            raise _Fault(f"{keyword[:30]!r} is not an OBJ statement")

    def _vertex(self, numbers: list[float]) -> None:
        if len(numbers) < 3:
            raise _Fault("a vertex needs x, y and z; is the file truncated?")
        if not math.isfinite(sum(numbers)):
            raise _Fault("a coordinate is NaN or infinite")
        self._points.extend(numbers[:3])
        if len(numbers) >= 6:
            self._colours.extend(numbers[3:6])

    def _face(self, words: list[str]) -> None:
        if len(words) < 3:
            raise _Fault("a face needs three corners or more; is the file truncated?")
        if len(words) > MAX_POLYGON_CORNERS:
            raise _Fault(f"a face has more than the limit of {MAX_POLYGON_CORNERS:,} corners")
        corners = self._polygons[self._material, len(words)]
        points = len(self._points) // 3
        for word in words:
            first, second, *_ = (word + "/").split("/")
            point, texel = int(first), int(second or 0)
            if not point or point < -points:
                raise _Fault(f"a face names vertex {point}, which does not exist")
            corners.append(point if point > 0 else point + points + 1)
            corners.append(texel if texel >= 0 else texel + len(self._uv) // 2)
        self.triangles += len(words) - 2

    def parts(self, path: Path) -> list[Part]:
        points, uv = np.reshape(self._points, (-1, 3)), np.reshape(self._uv, (-1, 2))
        colours = np.reshape(self._colours, (-1, 3))
        colours = colours / (255 if colours.max(initial=0) > 2 else 1)
        materials = read_materials(path, self._libraries)
        if materials and (lost := {name for name, _ in self._polygons} - {"", *materials}):
            log.warning("%s: material %r is not defined, so it is drawn grey", path, min(lost))
        parts = []
        for (name, sides), flat in self._polygons.items():
            polygons = np.reshape(flat, (-1, sides, 2))
            if (last := polygons[..., 0].max()) > len(points):
                raise InputError(
                    f"{path}: a face names vertex {last}, but there are only {len(points)}"
                )
            picks = triangulated(points[polygons[..., 0] - 1])
            corners = polygons[np.arange(len(polygons))[:, None, None], picks].reshape(-1, 3, 2)
            vertices, texels = corners[..., 0] - 1, corners[..., 1]
            texels = np.where((texels > 0) & (texels < len(uv)), texels, 0)
            part = Part(points[vertices], materials.get(name, _PLAIN), uv[texels])
            if len(colours) == len(points) and part.material.texture is None:
                white = replace(part, material=replace(part.material, colour=(1, 1, 1)))
                parts += white.tinted(colours[vertices].mean(axis=1))
            else:
                parts.append(part)
        return parts
