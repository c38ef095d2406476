"""The options that describe a marker or a board, which `pose`, `calibrate` and `marker` share."""

import re
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flatsat_core.errors import InputError

if TYPE_CHECKING:
    from vision.markers import CharucoBoard, Chessboard, Marker

_UNITS_M = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
_LARGEST_USUAL_M = 2.0
_STANDARD_BOARD = (5, 7, 0.04, 0.02)  # that of OpenCV's tutorials, which fills an A4 sheet


def valued(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


MarkerId = Annotated[int | None, valued("ID", "One ArUco marker, with --marker-size.", "--marker")]
Board = Annotated[
    str | None, valued("CxR", "A ChArUco board's squares, as 5x7, with --square and --marker-size.")
]
Chess = Annotated[str | None, valued("CxR", "A plain chessboard's squares, as 10x7.")]
Square = Annotated[str | None, valued("L", "A square's side: metres, or as 40mm.")]
MarkerSize = Annotated[str | None, valued("L", "A marker's black side: metres, or as 20mm.")]
Dictionary = Annotated[str | None, valued("NAME", "The markers' dictionary; 6X6_250 by default.")]
Legacy = Annotated[bool, typer.Option("--legacy", help="The board is from OpenCV before 4.6.")]
FirstId = Annotated[int | None, valued("ID", "The board's first marker; 0 by default.")]


@dataclass(frozen=True, kw_only=True)
class PatternOptions:
    marker: int | None = None
    board: str | None = None
    chessboard: str | None = None
    square: str | None = None
    marker_size: str | None = None
    dictionary: str | None = None
    legacy: bool = False
    first_id: int | None = None

    def refuse_all_but(self, chosen: str, *allowed: str) -> None:
        for name, value in vars(self).items():
            if value is not None and value is not False and name not in allowed:
                raise InputError(f"{_option(name)}: does not go with {chosen}")

    def single_marker(self) -> "Marker":
        from vision.markers import Marker

        self.refuse_all_but("--marker", "marker", "marker_size", "dictionary")
        return Marker(self.marker or 0, self._length_m("marker_size", "--marker"), self._codes())

    def charuco(self) -> "CharucoBoard":
        """Without `board`, the standard one, perhaps printed at another size."""
        from vision.markers import CharucoBoard

        columns, rows, square_m, marker_m = _STANDARD_BOARD
        if self.board is not None:
            columns, rows = _squares("--board", self.board)
        if (self.board, self.square, self.marker_size) != (None, None, None):
            square_m, marker_m = (self._length_m(n, "a board") for n in ("square", "marker_size"))
        first_id = self.first_id or 0
        return CharucoBoard(columns, rows, square_m, marker_m, self._codes(), self.legacy, first_id)

    def any_board(self) -> "CharucoBoard | Chessboard":
        from vision.markers import Chessboard

        if self.chessboard is None:
            return self.charuco()
        self.refuse_all_but("--chessboard", "chessboard", "square")
        square_m = 0.025 if self.square is None else self._length_m("square", "--chessboard")
        return Chessboard(*_squares("--chessboard", self.chessboard), square_m)

    def _codes(self) -> str:
        from vision.markers.patterns import DEFAULT_DICTIONARY

        return self.dictionary or DEFAULT_DICTIONARY

    def _length_m(self, name: str, needed_by: str) -> float:
        if (text := getattr(self, name)) is None:
            raise InputError(f"{_option(name)}: is needed for {needed_by}; measure the print")
        parts = re.fullmatch(r"\s*([-+\d.e]+)\s*([a-z]*)\s*", text.lower())
        try:
            if parts:
                if not parts[2] and float(parts[1]) > _LARGEST_USUAL_M:
                    hint = f"is read as {parts[1]} m; give its unit, as {parts[1]}mm"
                    print(f"warning: {_option(name)} {text}: {hint}", file=sys.stderr)
                return float(parts[1]) * _UNITS_M[parts[2]]
        except (KeyError, ValueError):
            pass
        raise InputError(f"{_option(name)} {text}: must be a length, as 0.04, 4cm or 40mm")


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def _squares(option: str, text: str) -> tuple[int, int]:
    if not (parts := re.fullmatch(r"\s*(\d{1,6})\s*[x×*,]\s*(\d{1,6})\s*", text.lower())):
        raise InputError(f"{option} {text}: must be the squares across and down, as 5x7")
    return int(parts[1]), int(parts[2])
