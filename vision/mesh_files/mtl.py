"""Reads an OBJ file's materials. A fault in them costs colours, never the shape."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from flatsat_core.errors import InputError
from vision.mesh import Material
from vision.mesh_files.folder import find, log, read_texture, read_words

_TEXTURE_OPTIONS = re.compile(r"^(-[a-z]+( ([-+.\d]+|on|off|[rgbmlz])(?= ))+ )+")
_LIBRARY_ENDS = re.compile(r"(?<=\.mtl) ", re.IGNORECASE)


def read_materials(model: Path, libraries: list[str]) -> dict[str, Material]:
    materials: dict[str, Material] = {}
    texture = cache(read_texture)
    for name in dict.fromkeys(name for line in libraries for name in _LIBRARY_ENDS.split(line)):
        try:
            materials |= _read_library(model, find(model, name), texture)
        except InputError as error:
            log.warning("%s; its materials are drawn grey", error)
    return materials


def _read_library(
    model: Path, path: Path, texture: Callable[[Path], NDArray[np.uint8]]
) -> dict[str, Material]:
    materials: dict[str, Material] = {}
    name = None
    coloured = False
    for number, line in enumerate(read_words(path).split("\n"), 1):
        keyword, *words = line.partition("#")[0].split() or [""]
        keyword, rest = keyword.lower(), " ".join(words)
        if keyword == "newmtl":
            name, coloured = rest, False
            materials[name] = Material()
        if name is None:
            continue
        material = materials[name]
        try:
            if keyword == "kd":
                material, coloured = replace(material, colour=_colour(words)), True
            elif keyword == "ks":
                material = replace(material, specular=sum(_colour(words)) / 3)
            elif keyword == "ns":
                material = replace(material, shininess=_within(rest, 1, 1000))
            elif keyword == "map_kd":
                image = texture(find(model, _TEXTURE_OPTIONS.sub("", rest), path.parent))
                material = replace(material, texture=image)
        except ValueError:
            log.warning("%s:%d: %r is not understood, and is left out", path, number, line[:60])
        except InputError as error:
            log.warning("%s; that texture is left out", error)
        # Some writers give a textured material no colour, or black.
        if material.texture is not None and not (coloured and any(material.colour)):
            material = replace(material, colour=(1, 1, 1))
        materials[name] = material
    return materials


def _colour(words: list[str]) -> tuple[float, float, float]:
    r, g, b = (_within(word, 0, 1) for word in (words * 3 if len(words) == 1 else words[:3]))
    return r, g, b


def _within(word: str, low: float, high: float) -> float:
    if math.isnan(number := float(word)):
        raise ValueError(word)
    return min(max(number, low), high)
