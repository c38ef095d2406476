"""`flatsat pose`."""

import json
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flatsat.cli import pattern_options as patterns
from flatsat.cli.options import BAD_INPUT
from flatsat.cli.output import say
from flatsat.cli.pattern_options import PatternOptions, valued
from flatsat_core.errors import InputError

if TYPE_CHECKING:
    from flatsat.posing.inputs import Inputs
    from flatsat.posing.results import Result
    from flatsat.posing.target import Search
    from vision.frame import Frame
    from vision.markers import Markers

INTERRUPTED = 130


def pose(
    images: Annotated[
        list[str],
        typer.Argument(metavar="IMAGE...", help="Images, folders, a video, or a camera as usb:0."),
    ],
    camera: Annotated[Path, valued("F", "The camera file: OpenCV, ROS or SPEED.")],
    model: Annotated[
        str | None, valued("MESH", "An OBJ, STL or glTF file, or a bundled target.")
    ] = None,
    model_units: Annotated[str | None, valued("UNIT", "m, the default, cm, mm or in.")] = None,
    markers: Annotated[
        str | None, valued("F", "A file of markers on a body, or a bundled target.")
    ] = None,
    marker: patterns.MarkerId = None,
    board: patterns.Board = None,
    square: patterns.Square = None,
    marker_size: patterns.MarkerSize = None,
    dictionary: patterns.Dictionary = None,
    legacy: patterns.Legacy = False,
    first_id: patterns.FirstId = None,
    track: Annotated[
        bool, typer.Option("--track", help="Follow a sequence, and add velocity and rate.")
    ] = False,
    fps: Annotated[float | None, valued("N", "Frames a second, in place of the source's.")] = None,
    frames: Annotated[int | None, valued("N", "Stop after this many images.")] = None,
    overlays: Annotated[
        Path | None, valued("DIR", "Write each image here with its pose drawn on it.")
    ] = None,
    plot: Annotated[Path | None, valued("F", "Plot the poses, as PNG, SVG or PDF.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON line per image.")] = False,
) -> None:
    """Find a known mesh's or markers' pose in images."""
    from flatsat.models import load_model
    from flatsat.posing.inputs import Inputs, Outputs
    from flatsat.posing.results import heading
    from flatsat.posing.target import Search, units_hint
    from vision.camera_files import CameraFile

    if frames is not None and not 1 <= frames <= sys.maxsize:
        raise InputError(f"--frames {frames}: must be a count of 1 or more")
    if model_units and model is None:
        raise InputError("--model-units: goes only with --model")
    options = PatternOptions(
        marker=marker,
        board=board,
        square=square,
        marker_size=marker_size,
        dictionary=dictionary,
        legacy=legacy,
        first_id=first_id,
    )
    pattern = _pattern(options, markers, model is not None, track)
    calibration = CameraFile.read(camera)
    inputs = Inputs(images, fps)
    if not inputs.places:
        raise typer.Exit(BAD_INPUT)
    mesh = None if model is None else load_model(model, model_units or "m")
    if model and mesh and (hint := units_hint(model, mesh, model_units)):
        print(f"warning: {hint}", file=sys.stderr)
    outputs = Outputs([*inputs.places, camera])
    plot = plot and outputs.plot("--plot", plot, images)
    overlays = overlays and outputs.folder("--overlays", overlays, inputs.places)

    search = Search(calibration, mesh, pattern, track)
    kept: list[Result] = []
    verdicts: Counter[str] = Counter()
    status = 0
    try:
        with ExitStack() as stack:
            taken = islice(_frames(inputs, calibration.size, track, stack), frames)
            for frame, result in _results(taken, search, inputs):
                if not (as_json or verdicts):
                    say(heading(track))
                verdicts[result.verdict] += 1
                heard = say(json.dumps(result.as_json()) if as_json else result.row())
                if not (heard or overlays or plot):
                    break
                if plot:
                    kept.append(result)
                if overlays and frame.image is not None and not result.error:
                    search.overlay(frame.image, result).save(outputs.overlay(overlays, frame.name))
    except KeyboardInterrupt:  # how a camera's run ends, so the plot is still wanted
        status = INTERRUPTED
    if verdicts.total() > 1:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
        print(f"{verdicts.total()} images: {counts}", file=sys.stderr)
    if plot and kept:
        from flatsat.posing.plot import save_plot

        save_plot(kept, track, plot)
    raise typer.Exit(BAD_INPUT if inputs.errors else status)


def _pattern(
    options: PatternOptions, markers: str | None, with_model: bool, track: bool
) -> "Markers | None":
    from flatsat.posing.target import named_markers

    pattern: Markers
    if markers is not None:
        options.refuse_all_but("--markers")
        pattern = named_markers(markers)
    elif options.marker is not None:
        pattern = options.single_marker()
    elif options.board is not None:
        pattern = options.charuco()
    elif with_model:
        options.refuse_all_but("--model")
        return None
    else:
        raise InputError("say what to look for, with --model, --marker, --markers or --board")
    if with_model and not (track and markers):
        raise InputError("--model: give a model or markers; only --track --markers goes with both")
    return pattern


def _frames(
    inputs: "Inputs", size: tuple[int, int] | None, track: bool, stack: ExitStack
) -> "Iterable[Frame]":
    if not track:
        return stack.enter_context(closing(inputs.frames(size)))
    source = stack.enter_context(inputs.sequence(size))
    if source.fps_assumed:
        rate = f"{source.fps:g} frames a second"
        print(f"warning: velocity and rate assume {rate}; give --fps", file=sys.stderr)
    return source


def _results(
    frames: "Iterable[Frame]", search: "Search", inputs: "Inputs"
) -> "Iterator[tuple[Frame, Result]]":
    for frame in frames:
        try:
            if frame.image is not None:
                yield frame, search.result(frame, frame.image)
                continue
        except InputError as error:
            if len(inputs.places) == 1 and not inputs.all_images:  # so would every other frame
                raise
            inputs.report(error)
        yield frame, search.failure(frame, inputs.errors[-1])
