"""`flatsat calibrate`."""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flatsat.cli import pattern_options as patterns
from flatsat.cli.options import BAD_INPUT, Json
from flatsat.cli.output import say
from flatsat.cli.pattern_options import PatternOptions, valued
from flatsat_core.errors import InputError, suggest

if TYPE_CHECKING:
    from flatsat.posing.inputs import Inputs
    from vision.frame import Image
    from vision.markers import Calibration, CharucoBoard, Chessboard
    from vision.markers.calibration import View

_SUFFIXES = {
    "opencv": (".yml", ".yaml", ".xml", ".json"),
    "ros": (".yml", ".yaml"),
    "speed": (".json",),
}
_VIEWS_OF_A_VIDEO = 40
_TRIAL_IMAGES = 4
_ERROR_GAIN = 20  # in overlays


def calibrate(
    images: Annotated[
        list[str], typer.Argument(metavar="IMAGE...", help="Images, folders or videos of a board.")
    ],
    out: Annotated[Path | None, valued("F", "The camera file to write.")] = None,
    board: patterns.Board = None,
    chessboard: patterns.Chess = None,
    square: patterns.Square = None,
    marker_size: patterns.MarkerSize = None,
    dictionary: patterns.Dictionary = None,
    legacy: patterns.Legacy = False,
    first_id: patterns.FirstId = None,
    lens: Annotated[
        str, valued("MODEL", "pinhole, radial, standard (the default) or rational.")
    ] = "standard",
    style: Annotated[
        str, valued("S", "The file's: opencv (the default), ros or speed.")
    ] = "opencv",
    overlays: Annotated[
        Path | None, valued("DIR", "Write each image here with its corners and their errors.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Calibrate a camera from images of a board.

    Unless another is described, the board is the one that `flatsat marker` prints.
    """
    from flatsat.posing.inputs import Inputs, Outputs
    from vision import markers
    from vision.camera_files import save_camera

    if (style := style.lower()) not in _SUFFIXES:
        raise InputError(f"--style {style}: is not known; {suggest(style, _SUFFIXES)}")
    pattern = PatternOptions(
        board=board,
        chessboard=chessboard,
        square=square,
        marker_size=marker_size,
        dictionary=dictionary,
        legacy=legacy,
        first_id=first_id,
    ).any_board()
    inputs = Inputs(images)
    if not inputs.places:
        raise typer.Exit(BAD_INPUT)
    outputs = Outputs(inputs.places)
    out = out and outputs.file("--out", out, _SUFFIXES[style])
    overlays = overlays and outputs.folder("--overlays", overlays, inputs.places)

    named = _images(inputs)
    first = list(islice(named, _TRIAL_IMAGES))
    if isinstance(pattern, markers.Chessboard):
        pattern = _as_counted(pattern, [image for _, image in first])
    result = markers.calibrate(chain(first, named), pattern, lens.lower())
    if out:
        save_camera(result.camera, out, style, _notes(result))
    say(json.dumps(_as_json(result)) if as_json else _report(result, out))
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if overlays:
        views = {view.name: view for view in reversed(result.views)}
        for name, image in _images(inputs):
            if name in views:
                _draw(image, views[name], result, pattern, outputs.overlay(overlays, name))
    raise typer.Exit(BAD_INPUT if inputs.errors else 0)


def _images(inputs: "Inputs") -> "Iterator[tuple[str, Image]]":
    """Of a video, some frames spread over its length."""
    from vision.images import read_image
    from vision.sources import open_source

    for place in inputs.places:
        try:
            if isinstance(place, Path):
                yield str(place), read_image(place)
                continue
            with open_source(place) as source:
                if source.live:
                    raise InputError(f"{place}: record images or a video, and calibrate from that")
                step = -(-source.count // _VIEWS_OF_A_VIDEO) if source.count else round(source.fps)
                for frame in islice(source, 0, None, max(step, 1)):
                    if frame.image is not None:
                        yield frame.name, frame.image
        except InputError as error:
            if str(error) not in inputs.errors:
                inputs.report(error)


def _as_counted(board: "Chessboard", images: "Sequence[Image]") -> "Chessboard":
    """OpenCV and ROS count a chessboard's inner corners, so the user may have too."""
    from vision.images import grey8
    from vision.markers.detection import find_corners

    larger = replace(board, columns=board.columns + 1, rows=board.rows + 1)
    if not any(len(find_corners(grey8(image), larger).indices) for image in images):
        return board
    print(f"The board has {larger.columns} × {larger.rows} squares.", file=sys.stderr)
    return larger


def _notes(result: "Calibration") -> dict[str, Any]:
    import numpy as np

    from vision.camera_files import COVARIANCE_KEY

    return {
        "avg_reprojection_error": result.rms_px,
        "per_view_reprojection_errors": np.array([v.rms_px for v in result.views if v.pose]),
        COVARIANCE_KEY: result.covariance,
    }


def _as_json(result: "Calibration") -> dict[str, Any]:
    return {
        "rms_px": result.rms_px,
        "image_width": result.camera.width,
        "image_height": result.camera.height,
        "camera_matrix": result.camera.matrix.tolist(),
        "distortion_coefficients": result.camera.distortion.tolist(),
        "sigmas": result.sigmas,
        "coverage": result.coverage,
        "images": [
            {
                "image": view.name,
                "used": not view.reason,
                "corners": len(view.corners.indices),
                "rms_px": view.rms_px,
                "reason": view.reason,
            }
            for view in result.views
        ],
        "warnings": result.warnings,
    }


def _report(result: "Calibration", out: Path | None) -> str:
    camera = result.camera
    width = max(len("image"), *(len(Path(view.name).name) for view in result.views))
    lines = [f"{'image':{width}}  corners  RMS, px"]
    for view in result.views:
        outcome = f"left out: {view.reason}" if view.reason else f"{view.rms_px:7.3f}"
        lines.append(f"{Path(view.name).name:{width}}  {len(view.corners.indices):7}  {outcome}")
    lines += ["", f"term {'value':>11} {'sd':>10}"]
    values = [*camera.matrix.diagonal()[:2], *camera.matrix[:2, 2], *camera.distortion]
    for (term, sigma), value in zip(result.sigmas.items(), values, strict=False):
        places = 2 if term[0] in "fc" else 5
        lines.append(f"{term:4} {value:11.{places}f} {sigma:10.{places}f}")
    used = sum(not view.reason for view in result.views)
    lines += [
        "",
        f"RMS {result.rms_px:.3f} px over {used} views of {camera.width} × {camera.height}.",
    ]
    return "\n".join([*lines, f"Wrote {out}" if out else "Give --out to write a camera file."])


def _draw(
    image: "Image",
    view: "View",
    result: "Calibration",
    board: "CharucoBoard | Chessboard",
    path: Path,
) -> None:
    from vision.overlay import GREEN, RED, Overlay

    seen_px = view.corners.pixels
    overlay = Overlay(image, result.camera).points(seen_px, GREEN)
    if view.pose:
        fitted_px = result.camera.project(view.pose.apply(board.corners_m[view.corners.indices]))
        overlay.lines(seen_px, seen_px + _ERROR_GAIN * (fitted_px - seen_px), RED)
        overlay.words(f"RMS {view.rms_px:.3f} px; errors drawn {_ERROR_GAIN} times as long")
    overlay.words(view.reason, RED).save(path)
