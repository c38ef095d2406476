"""Draws a marker or a board at its true size, for printing."""

import io
import itertools
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flatsat_core.errors import InputError
from vision.images import MAX_PIXELS
from vision.markers.patterns import CharucoBoard, Chessboard, Marker

SUFFIXES = (".pdf", ".svg", ".png")

_INCH_M = 0.0254
_PNG_DPI = 254  # ten pixels to a millimetre, so that edges fall on pixels
_MARGIN_M = 0.005  # with the caption, what A4 leaves around the standard board
_CAPTION_M = 0.007
_CAPTION_POINTS_PER_M = 35  # of the sheet's width
_SIDES_M = (0.005, 5.0)  # PDF readers stop at 200 inches
_NO_DATE: dict[str, dict[str, None]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}

_Square = tuple[float, float, float]  # left, top and side, in metres


def save_print(
    pattern: Marker | CharucoBoard | Chessboard, path: str | Path
) -> tuple[float, float]:
    """The suffix chooses PDF, SVG or PNG. Gives the sheet's width and height in metres."""
    # Here, because matplotlib is slow to import.
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    path = Path(path)
    if (suffix := path.suffix.lower()) not in SUFFIXES:
        raise InputError(f"{path}: the name must end in .pdf, .svg or .png")
    if isinstance(pattern, Marker):
        size_m = np.full(2, pattern.size_m)
        margin_m = max(_MARGIN_M, pattern.size_m / len(pattern.cells()))
    else:
        size_m = np.array([pattern.columns, pattern.rows]) * pattern.square_m
        margin_m = _MARGIN_M if isinstance(pattern, CharucoBoard) else pattern.square_m / 2
    width_m, height_m = size_m + 2 * margin_m + (0, _CAPTION_M)
    if not _SIDES_M[0] <= size_m.max() <= _SIDES_M[1]:
        raise InputError(
            f"the pattern would be {size_m.max():g} m across, and prints are from "
            f"{_SIDES_M[0]:g} to {_SIDES_M[1]:g} m; lengths are in metres unless they say, as 40mm"
        )
    if suffix == ".png" and width_m * height_m * (_PNG_DPI / _INCH_M) ** 2 > MAX_PIXELS:
        raise InputError(f"{path}: the pattern is too large for a PNG; write a .pdf or an .svg")
    unit = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    # One outline for all the ink, so that no hairline shows between cells.
    ink = [Outline(unit * side + (x, y), closed=True) for x, y, side in _squares(pattern)]
    content = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "flatsat", "savefig.bbox": "standard"}):
        figure = Figure((width_m / _INCH_M + 1e-9, height_m / _INCH_M + 1e-9))
        figure.set_layout_engine("none")
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(-margin_m, width_m - margin_m), ylim=(height_m - margin_m, -margin_m))
        axes.set_axis_off()
        axes.add_artist(PathPatch(Outline.make_compound_path(*ink), fc="k", lw=0, snap=False))
        points = min(8.0, _CAPTION_POINTS_PER_M * width_m)
        axes.text(0, size_m[1] + margin_m, _caption(pattern), size=points, va="top", color="0.4")
        figure.savefig(
            content, format=suffix[1:], dpi=_PNG_DPI, facecolor="w", metadata=_NO_DATE.get(suffix)
        )
    try:
        path.write_bytes(content.getvalue())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return float(width_m), float(height_m)


def _caption(pattern: Marker | CharucoBoard | Chessboard) -> str:
    if isinstance(pattern, Marker):
        return f"{pattern.dictionary}, marker {pattern.id}, {pattern.size_m * 1000:g} mm"
    squares = f"{pattern.columns} × {pattern.rows} squares of {pattern.square_m * 1000:g} mm"
    if isinstance(pattern, Chessboard):
        return squares
    markers = f"{pattern.dictionary} from {pattern.first_id}, {pattern.marker_m * 1000:g} mm"
    return f"{squares}; markers {markers}{'; legacy layout' * pattern.legacy}"


def _squares(pattern: Marker | CharucoBoard | Chessboard) -> Iterator[_Square]:
    if isinstance(pattern, Marker):
        yield from _cells(pattern, 0, 0)
        return
    places = list(itertools.product(range(pattern.columns), range(pattern.rows)))
    white = {place for place in places if sum(place) % 2}
    if isinstance(pattern, CharucoBoard):
        white = set()
        for number, corners_m in zip(pattern.ids, pattern.opencv().getObjPoints(), strict=True):
            x_m, y_m = np.reshape(corners_m, (4, 3))[0, :2].tolist()
            white.add((int(x_m / pattern.square_m), int(y_m / pattern.square_m)))
            yield from _cells(Marker(number, pattern.marker_m, pattern.dictionary), x_m, y_m)
    for column, row in places:
        if (column, row) not in white:
            yield column * pattern.square_m, row * pattern.square_m, pattern.square_m


def _cells(marker: Marker, left_m: float, top_m: float) -> Iterator[_Square]:
    cell_m = marker.size_m / len(cells := marker.cells())
    for row, column in np.argwhere(cells == 0):
        yield left_m + column * cell_m, top_m + row * cell_m, cell_m
