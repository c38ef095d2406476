"""Reads the YAML or JSON file that says where markers sit on a body."""

from pathlib import Path

import numpy as np

from flatsat_core.errors import InputError, suggest
from flatsat_core.kernel import Floats
from vision.keyed_files import Entry, plain_key, read_tree
from vision.markers.patterns import DEFAULT_DICTIONARY, Marker, MarkerSet, dictionary_name
from vision.pose import Pose

FORMAT_VERSION = 1

_FILE_KEYS = ("format_version", "dictionary", "markers")
_MARKER_KEYS = ("id", "size_m", "centre_m", "normal", "up")
_SQUARENESS = 0.02  # the cosine between `normal` and `up` that rounding may leave


def load_markers(path: str | Path) -> MarkerSet:
    root = read_tree(Path(path))
    if (version := root.get("format_version")) and version.number() > FORMAT_VERSION:
        raise version.error("the file is from a newer flatsat; upgrade to read it")
    listed = root.get("markers")
    if not listed or listed.is_table or not listed.entries:
        raise (listed or root).error("needs a list of markers, each with an id and a size_m")
    _check_keys(root, _FILE_KEYS)
    named = root.get("dictionary")
    try:
        dictionary = dictionary_name(named.text if named else DEFAULT_DICTIONARY)
    except InputError as error:
        raise (named or root).error(str(error)) from None
    markers = tuple(_marker(entry, dictionary) for entry in listed.entries)
    try:
        return MarkerSet(markers)
    except InputError as error:
        raise listed.error(str(error)) from None


def _marker(entry: Entry, dictionary: str) -> Marker:
    _check_keys(entry, _MARKER_KEYS)
    number, size = entry.get("id"), entry.get("size_m")
    if not (number and size):
        raise entry.error("each marker needs an id and a size_m")
    normal, up = _vector(entry, "normal", (0, 0, 1)), _vector(entry, "up", (0, 1, 0))
    lengths = np.linalg.norm(normal) * np.linalg.norm(up)
    if not abs(normal @ up) < _SQUARENESS * lengths:
        raise entry.error("normal and up must be directions at right angles")
    right = np.cross(up, normal)
    axes = np.column_stack([right, np.cross(normal, right), normal])
    placement = Pose(axes / np.linalg.norm(axes, axis=0), _vector(entry, "centre_m", (0, 0, 0)))
    marker_id, size_m = number.whole_number(), size.number()
    try:
        return Marker(marker_id, size_m, dictionary, placement)
    except InputError as error:
        raise entry.error(str(error)) from None


def _vector(table: Entry, key: str, default: tuple[float, float, float]) -> Floats:
    if not (entry := table.get(key)):
        return np.array(default, float)
    if len(numbers := entry.numbers()) != 3:
        raise entry.error(f"must have 3 numbers, not {len(numbers)}")
    return np.array(numbers)


def _check_keys(table: Entry, known: tuple[str, ...]) -> None:
    for entry in table.entries if table.is_table else ():
        if plain_key(entry.key) not in map(plain_key, known):
            raise entry.error(f"unknown key; {suggest(entry.key, known)}")
