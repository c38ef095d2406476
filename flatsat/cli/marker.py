"""`flatsat marker`."""

from pathlib import Path
from typing import Annotated

from flatsat.cli import pattern_options as patterns
from flatsat.cli.output import say
from flatsat.cli.pattern_options import PatternOptions, valued


def marker(
    out: Annotated[Path, valued("F", "The PDF, SVG or PNG to write.")],
    marker: patterns.MarkerId = None,
    board: patterns.Board = None,
    chessboard: patterns.Chess = None,
    square: patterns.Square = None,
    marker_size: patterns.MarkerSize = None,
    dictionary: patterns.Dictionary = None,
    legacy: patterns.Legacy = False,
    first_id: patterns.FirstId = None,
) -> None:
    """Draw a marker or a board to print.

    Unless another is described, it is a ChArUco board for A4: 5x7 squares of 40 mm.
    """
    from flatsat.posing.inputs import Outputs
    from vision.markers.printing import SUFFIXES, save_print

    options = PatternOptions(
        marker=marker,
        board=board,
        chessboard=chessboard,
        square=square,
        marker_size=marker_size,
        dictionary=dictionary,
        legacy=legacy,
        first_id=first_id,
    )
    pattern = options.any_board() if marker is None else options.single_marker()
    width_m, height_m = save_print(pattern, Outputs([]).file("--out", out, SUFFIXES))
    say(
        f"Wrote {out}, {width_m * 1000:.0f} × {height_m * 1000:.0f} mm. "
        "Print it at actual size, mount it flat, and measure it."
    )
