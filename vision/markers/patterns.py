"""What is printed: a marker, markers placed on a body, a ChArUco board, a chessboard.

The frames are OpenCV's. A marker's origin is its centre, with x right, y up and z out of its
face. A board's is its top left outer corner, with x right, y down and z into its face.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.errors import InputError, suggest
from flatsat_core.kernel import Floats
from vision.decoder_messages import decoder_messages
from vision.pose import Pose

DEFAULT_DICTIONARY = "6X6_250"
DICTIONARIES = {
    name.removeprefix("DICT_"): getattr(cv2.aruco, name)
    for name in dir(cv2.aruco)
    if name.startswith("DICT_") and name.isupper()
}
MAX_SQUARES = 100  # along a side

_LENGTHS_M = (1e-4, 100.0)
_UNIT_CORNERS = np.array([[-1, 1, 0], [1, 1, 0], [1, -1, 0], [-1, -1, 0]]) / 2


def dictionary_name(name: str) -> str:
    """One spelling for `DICT_6X6_250` and `6x6_250`."""
    plain = name.strip().upper().replace("-", "_").replace("×", "X").removeprefix("DICT_")
    if plain not in DICTIONARIES:
        raise InputError(f"no marker dictionary is named {name!r}; {suggest(plain, DICTIONARIES)}")
    return plain


@cache
def codes(name: str) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(DICTIONARIES[dictionary_name(name)])


def _at_origin() -> Pose:
    return Pose(np.eye(3), np.zeros(3))


def _check_length(what: str, length_m: float) -> None:
    least_m, most_m = _LENGTHS_M
    if not least_m <= length_m <= most_m:
        raise InputError(f"{what} must be from {least_m:g} to {most_m:g} m, not {length_m:g}")


def _check_squares(columns: int, rows: int, least: int) -> None:
    if not least <= min(columns, rows) <= max(columns, rows) <= MAX_SQUARES:
        raise InputError(
            f"a board has {least} to {MAX_SQUARES} squares a side, not {columns} × {rows}"
        )


def _inner_corners_m(columns: int, rows: int, square_m: float) -> Floats:
    y, x = np.mgrid[1:rows, 1:columns].reshape(2, -1)
    return np.column_stack([x * square_m, y * square_m, np.zeros(len(x))])


@dataclass(frozen=True, eq=False)
class Marker:
    id: int
    size_m: float
    """The side of the black square. It needs a light margin of a cell or more around it."""
    dictionary: str = DEFAULT_DICTIONARY
    placement: Pose = field(default_factory=_at_origin)
    """X_body = placement · X_marker."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "dictionary", dictionary_name(self.dictionary))
        _check_length("a marker's size", self.size_m)
        if not 0 <= self.id < (count := len(codes(self.dictionary).bytesList)):
            raise InputError(f"{self.dictionary} has markers 0 to {count - 1}, not {self.id}")

    @property
    def corners_m(self) -> Floats:
        """In the body's frame, clockwise from the top left."""
        return self.placement.apply(_UNIT_CORNERS * self.size_m)

    def cells(self) -> NDArray[np.uint8]:
        """Its picture, a pixel to a cell, 0 or 255, with the black border and no margin."""
        book = codes(self.dictionary)
        return np.asarray(book.generateImageMarker(self.id, book.markerSize + 2), np.uint8)


@dataclass(frozen=True, eq=False)
class MarkerSet:
    """Markers fixed to one body, of any sizes and on any of its faces."""

    markers: tuple[Marker, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "markers", tuple(self.markers))
        if not self.markers:
            raise InputError("a set of markers needs at least one")
        if len({marker.dictionary for marker in self.markers}) > 1:
            raise InputError("the markers of a set must be from one dictionary")
        [(number, count)] = Counter(marker.id for marker in self.markers).most_common(1)
        if count > 1:
            raise InputError(f"marker {number} is in the set twice; each needs its own id")

    @property
    def dictionary(self) -> str:
        return self.markers[0].dictionary


@dataclass(frozen=True, eq=False)
class CharucoBoard:
    columns: int
    """Of squares."""
    rows: int
    square_m: float
    marker_m: float
    dictionary: str = DEFAULT_DICTIONARY
    legacy: bool = False
    """The layout of OpenCV before 4.6, which differs when `rows` is even."""
    first_id: int = 0
    placement: Pose = field(default_factory=_at_origin)
    """X_body = placement · X_board."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "dictionary", dictionary_name(self.dictionary))
        _check_squares(self.columns, self.rows, 3)
        _check_length("a square's side", self.square_m)
        _check_length("a marker's side", self.marker_m)
        if self.marker_m >= self.square_m:
            raise InputError("a board's markers must be smaller than its squares")
        count = len(codes(self.dictionary).bytesList)
        if self.first_id < 0 or self.ids[-1] >= count:
            raise InputError(
                f"the board needs markers {self.first_id} to {self.ids[-1]}, "
                f"but {self.dictionary} has 0 to {count - 1}"
            )

    @property
    def ids(self) -> range:
        return range(self.first_id, self.first_id + self.columns * self.rows // 2)

    @property
    def corners_m(self) -> Floats:
        """Where four squares meet, row by row, in the body's frame."""
        return self.placement.apply(_inner_corners_m(self.columns, self.rows, self.square_m))

    def opencv(self) -> cv2.aruco.CharucoBoard:
        size, ids = (self.columns, self.rows), np.array(self.ids, np.int32)
        book = codes(self.dictionary)
        with decoder_messages():  # it would warn of narrow margins at every image
            board = cv2.aruco.CharucoBoard(size, self.square_m, self.marker_m, book, ids)
        board.setLegacyPattern(self.legacy)
        return board


@dataclass(frozen=True, eq=False)
class Chessboard:
    """For calibration only, since it looks the same from either end."""

    columns: int
    """Of squares: one more than the inner corners that OpenCV counts."""
    rows: int
    square_m: float

    def __post_init__(self) -> None:
        _check_squares(self.columns, self.rows, 4)
        _check_length("a square's side", self.square_m)

    @property
    def corners_m(self) -> Floats:
        """Where four squares meet, row by row."""
        return _inner_corners_m(self.columns, self.rows, self.square_m)


Markers: TypeAlias = Marker | MarkerSet | CharucoBoard
"""Whatever gives a pose."""
