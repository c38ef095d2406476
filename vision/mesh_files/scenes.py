"""Reads STL, PLY and glTF through trimesh, and refuses what it would read only in part."""

import io
import json
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.mesh import Material
from vision.mesh_files.folder import find, log, read_bytes, read_words, texels
from vision.mesh_files.parts import Part, check_count

_STL_HEADER_BYTES, _STL_FACE_BYTES = 84, 50
_STL_NAMES = re.compile(r"^[ \t]*((?:end)?solid).*", re.MULTILINE)
_NUMBER = r"[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf)"
_STL_FACETS = re.compile(
    rf"(?:\s*+(?:(?:end)?solid|facet(?:\s++normal(?:\s++\S++){{3}})?\s++outer\s++loop"
    rf"(?:\s++vertex(?:\s++{_NUMBER}){{3}}){{3}}\s++endloop\s++endfacet|color .*+))*+\s*+"
)
_GLB_JSON_START = 20
_GLTF_FAN = 6
_GLTF_COMPRESSION = re.compile("draco|meshopt|quantization|instancing")
_PLAIN, _WHITE = Material(), Material((1, 1, 1))


def read_stl(path: Path, raw: bytes) -> list[Part]:
    count = int.from_bytes(raw[_STL_HEADER_BYTES - 4 : _STL_HEADER_BYTES], "little")
    size = _STL_HEADER_BYTES + count * _STL_FACE_BYTES
    # A binary file's header may begin with "solid" too, and some writers pad the end.
    if 0 <= len(raw) - size < _STL_FACE_BYTES:
        check_count(count, path)
        return _parts(path, raw[:size], "stl") if count else []
    try:
        text = read_words(path).lower()
    except InputError:
        text = ""
    if not text.lstrip().startswith("solid"):
        raise InputError(
            f"{path}: is truncated, or is not an STL file: it is not STL text, and as binary STL "
            f"it would have {size:,} bytes, not {len(raw):,}"
        )
    check_count(text.count("endfacet"), path)
    text = _STL_NAMES.sub(r"\1", text)
    sound = _STL_FACETS.match(text)
    if (end := sound.end() if sound else 0) < len(text):
        line = text.count("\n", 0, end) + 1
        raise InputError(
            f"{path}:{line}: expected a facet with three vertices of three plain numbers; "
            "the file is truncated or damaged"
        )
    if not text.rstrip().endswith("endsolid"):
        raise InputError(f"{path}: does not end with endsolid; it is truncated")
    # trimesh wants each vertex on a line of its own, and three numbers in each normal.
    vertices = re.findall(r"vertex\s+\S+\s+\S+\s+\S+", text)
    tidy = "\n".join(["solid", *vertices, "endsolid\n"])
    return _parts(path, tidy.encode(), "stl") if vertices else []


def read_ply(path: Path, raw: bytes) -> list[Part]:
    header, found, body = raw.partition(b"end_header")
    if not (found and raw.removeprefix(b"\xef\xbb\xbf")[:3].lower() == b"ply"):
        raise InputError(f"{path}: has no PLY header; it is truncated, or is not a PLY file")
    counts = {name: int(n) for name, n in re.findall(rb"element\s+(\w+)\s+(\d{1,18})", header)}
    check_count(faces := counts.get(b"face", 0), path)
    if not faces:
        return []
    parts = _parts(path, raw, "ply") if len(body) > sum(counts.values()) else []
    if sum(len(part.triangles) for part in parts) < faces:
        raise InputError(f"{path}: has fewer than the {faces:,} faces declared; it is truncated")
    return parts


def read_gltf(path: Path, raw: bytes) -> list[Part]:
    text = read_words(path).encode()
    _check_gltf(path, text)
    return _parts(path, text, "gltf")


def read_glb(path: Path, raw: bytes) -> list[Part]:
    if raw[:4] != b"glTF":
        raise InputError(f"{path}: is not a GLB file")
    size, json_size = (int.from_bytes(raw[at : at + 4], "little") for at in (8, 12))
    if len(raw) < max(size, _GLB_JSON_START):
        raise InputError(f"{path}: has {len(raw):,} of its {size:,} bytes; it is truncated")
    _check_gltf(path, raw[_GLB_JSON_START : _GLB_JSON_START + json_size])
    return _parts(path, raw, "glb")


READERS: dict[str, Callable[[Path, bytes], list[Part]]] = {
    ".stl": read_stl,
    ".ply": read_ply,
    ".gltf": read_gltf,
    ".glb": read_glb,
}


def _check_gltf(path: Path, text: bytes) -> None:
    try:
        tree = json.loads(text)
        if not str(tree["asset"]["version"]).startswith("2"):
            raise InputError(f"{path}: is not glTF 2; export it again")
        for name in filter(_GLTF_COMPRESSION.search, tree.get("extensionsRequired", ())):
            raise InputError(f"{path}: needs {name}, which is not supported; export it without")
        for buffer in tree.get("buffers", ()):
            if not buffer.get("uri", "data:").startswith("data:"):
                find(path, buffer["uri"])
        for primitive in (each for mesh in tree.get("meshes", ()) for each in mesh["primitives"]):
            positions = tree["accessors"][primitive["attributes"]["POSITION"]]
            if primitive.get("mode") == _GLTF_FAN or "sparse" in positions:
                raise InputError(f"{path}: has triangle fans or sparse positions; export triangles")
        check_count(max((a["count"] // 3 for a in tree.get("accessors", ())), default=0), path)
        children = [child for node in tree.get("nodes", ()) for child in node.get("children", ())]
        roots = [root for scene in tree.get("scenes", ()) for root in scene.get("nodes", ())]
        if len(set(children)) < len(children) or set(roots) & set(children):
            raise InputError(f"{path}: its nodes do not form a tree")
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: is truncated, or is not JSON") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is not laid out as glTF") from None


class _Folder(dict[str, bytes]):
    """All that trimesh may open."""

    def __init__(self, model: Path) -> None:
        self._model = model

    def __getitem__(self, name: str) -> bytes:
        try:
            return read_bytes(find(self._model, name))
        except InputError as error:
            log.warning("%s", error)
            raise

    get = __getitem__  # type: ignore[assignment]


def _parts(path: Path, raw: bytes, kind: str) -> list[Part]:
    material = cache(lambda source: _material(path, source))
    try:
        with warnings.catch_warnings(action="ignore"):
            scene: Any = trimesh.load_scene(io.BytesIO(raw), kind, _Folder(path), process=False)
            nodes = [scene.graph[node] for node in scene.graph.nodes_geometry]
            placed = [(transform, scene.geometry[name]) for transform, name in nodes]
            placed = [pair for pair in placed if isinstance(pair[1], trimesh.Trimesh)]
            check_count(sum(len(shape.faces) for _, shape in placed), path)
            return [part for pair in placed for part in _placed(*pair, material)]
    except InputError:
        raise
    except Exception as error:  # trimesh raises whatever its parsing meets.
        cause = str(error)[:100] or type(error).__name__
        raise InputError(f"{path}: is truncated or damaged {kind.upper()} ({cause})") from None


def _placed(transform: Floats, shape: Any, material: Callable[[Any], Material]) -> list[Part]:
    # A mirror would turn the faces inside out.
    faces = np.asarray(shape.faces)[:, :: -1 if np.linalg.det(transform) < 0 else 1]
    if faces.min(initial=0) < 0 or faces.max(initial=0) >= len(shape.vertices):
        raise ValueError("a face names a vertex that does not exist")
    triangles = (np.asarray(shape.vertices) @ transform[:3, :3].T + transform[:3, 3])[faces]
    visual = shape.visual
    if visual.kind == "texture":
        uv = None if visual.uv is None else np.asarray(visual.uv, float)[faces]
        part = Part(triangles, material(visual.material), uv)
        colours = visual.vertex_attributes.get("color")
        return [part] if colours is None else part.tinted(_fractions(colours)[faces].mean(axis=1))
    if visual.kind == "vertex":
        return Part(triangles, _WHITE).tinted(_fractions(visual.vertex_colors)[faces].mean(axis=1))
    if visual.kind == "face":
        return Part(triangles, _WHITE).tinted(_fractions(visual.face_colors))
    return [Part(triangles, _PLAIN)]


def _material(path: Path, source: Any) -> Material:
    if not isinstance(source, trimesh.visual.material.PBRMaterial):
        # PLY's, which is only ever a texture.
        return Material((1, 1, 1), _texture(path, source.image))
    factor = source.baseColorFactor
    r, g, b = (1, 1, 1) if factor is None else _fractions(factor).tolist()
    roughness = np.clip(1.0 if source.roughnessFactor is None else source.roughnessFactor, 0.2, 1)
    # The Blinn-Phong lobe that is as wide as the microfacet one.
    shininess = float(max(2 / roughness**4 - 2, 1))
    texture = _texture(path, source.baseColorTexture)
    return Material((r, g, b), texture, float(1 - roughness) / 2, shininess)


def _texture(path: Path, image: Any) -> Any:
    try:
        return None if image is None else texels(image, path)
    except InputError as error:
        log.warning("%s; it is left out", error)
        return None


def _fractions(colours: Any) -> Floats:
    """Red, green and blue from 0 to 1, whether stored so or as integers."""
    colours = np.asarray(colours)[..., :3]
    return np.asarray(colours / (np.iinfo(colours.dtype).max if colours.dtype.kind == "u" else 1.0))
