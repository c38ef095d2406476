"""`flatsat tumble`."""

import json
import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flatsat.cli.options import Json
from flatsat.cli.output import say
from flatsat.cli.pattern_options import valued
from flatsat_core.errors import InputError

if TYPE_CHECKING:
    from vision.frame import Frame
    from vision.tumble import Tumble

_LIVE_S = 30.0


def tumble(
    source: Annotated[
        str, typer.Argument(metavar="FOLDER|VIDEO", help="Images in order, a video, or usb:0.")
    ],
    camera_file: Annotated[Path, valued("F", "OpenCV, ROS or SPEED calibration.", "--camera")],
    fps: Annotated[
        float | None, valued("N", "Frames a second, in place of the video's or times.csv.")
    ] = None,
    start: Annotated[float, valued("S", "Skip so many seconds first.")] = 0.0,
    duration: Annotated[
        float | None, valued("S", "Use so many seconds; by default all, or 30 from a camera.")
    ] = None,
    lidar: Annotated[
        bool, typer.Option("--lidar/--no-lidar", help="Use the points in NAME.npy by each image.")
    ] = True,
    overlays: Annotated[
        Path | None, valued("DIR", "Draw the tracks and axis on each frame.")
    ] = None,
    plot: Annotated[Path | None, valued("F", "Plot the fit, as PNG, SVG or PDF.")] = None,
    shape: Annotated[Path | None, valued("F", "Write the lidar's shape: OBJ, STL or GLB.")] = None,
    as_json: Json = False,
) -> None:
    """Measure the spin of a target of unknown shape."""
    from flatsat import tumble_files
    from vision.camera_files import CameraFile
    from vision.sources import open_source
    from vision.tumble import TumbleEstimator

    if not 0 <= start < math.inf:
        raise InputError(f"--start {start:g}: must be 0 or more seconds")
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration {duration:g}: must be more than 0 seconds")
    if shape and not lidar:
        raise InputError("--shape: needs lidar points, so it cannot go with --no-lidar")
    calibration = CameraFile.read(camera_file)
    tumble_files.check_places(Path(source), overlays, plot, shape)
    estimator = None
    with open_source(source, fps, size=calibration.size, on_error=_warn) as frames:
        if frames.live and overlays:
            raise InputError("--overlays: needs the frames twice; record them first")
        if frames.fps_assumed:
            _warn(f"{source}: has no frame times; taking {frames.fps:g} a second (see --fps)")
        span_s = duration or (_LIVE_S if frames.live else math.inf)
        if frames.live:
            print(f"Watching {source} for {start + span_s:g} s", file=sys.stderr)
        for frame in _part(frames, start, span_s):
            if estimator is None:
                camera = calibration.camera(frame.image, frame.name)
                estimator = (
                    TumbleEstimator(camera, duration) if duration else TumbleEstimator(camera)
                )
                first_s = frame.t_s
            estimator.add(frame if lidar else replace(frame, points_m=None))
    if estimator is None:
        raise InputError(f"{source}: has no readable image" + f" after {start:g} s" * (start > 0))
    result = estimator.estimate()
    if result.span_s and result.t_s - result.span_s / 2 > first_s + 1:
        _warn(f"only the last {result.span_s:.0f} s were used; choose with --start and --duration")
    say(json.dumps(_as_json(result)) if as_json else "\n".join(_lines(result)))

    if plot:
        tumble_files.write_plot(result, _lines(result)[0], plot)
    if shape and result.shape:
        tumble_files.write_shape(result.shape, shape)
    elif shape:
        _warn(f"{shape}: not written; a shape needs a tumble, and lidar points on the target")
    if overlays:
        with open_source(source, fps, on_error=lambda _: None) as frames:
            again = _part(frames, start, span_s)
            tumble_files.write_overlays(result, _lines(result)[0], again, camera, overlays)


def _warn(message: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _part(frames: Iterable["Frame"], start_s: float, span_s: float) -> Iterator["Frame"]:
    zero_s = None
    for frame in frames:
        zero_s = frame.t_s if zero_s is None else zero_s
        if frame.t_s - zero_s >= start_s + span_s:
            return
        if frame.t_s - zero_s >= start_s and frame.image is not None:
            yield frame


def _as_json(result: "Tumble") -> dict[str, Any]:
    def listed(vector: Any, factor: float = 1.0) -> Any:
        return None if vector is None else (vector * factor).tolist()

    shape = result.shape
    return {
        "rate_deg_s": result.rate_deg_s,
        "axis_camera": listed(result.axis_camera),
        "found": result.found,
        "ambiguous": result.ambiguous,
        "still": result.still,
        "reason": result.reason,
        "t_s": result.t_s,
        "span_s": result.span_s,
        "rate_sigma_deg_s": result.rate_sigma_deg_s,
        "axis_sigma_deg": result.axis_sigma_deg,
        "omega_deg_s": listed(result.omega_rad_s, math.degrees(1)),
        "alternatives_deg_s": [listed(omega, math.degrees(1)) for omega in result.alternatives],
        "nutation_deg": result.nutation_deg if result.found else None,
        "tracks": result.tracks,
        "residual_px": result.residual_px if result.found else None,
        "range_m": shape and shape.range_m,
        "centre_m": shape and listed(shape.centre_m),
        "velocity_m_s": shape and listed(shape.velocity_m_s),
        "size_m": shape and listed(shape.size_m),
    }


def _lines(result: "Tumble") -> list[str]:
    def vector(numbers: Any) -> str:
        return "(" + ", ".join(f"{number:z.4f}" for number in numbers) + ")"

    if not result.found:
        return [f"Not found: {result.reason}"]
    rate = f"{result.rate_deg_s:.3f} ± {max(result.rate_sigma_deg_s or 0, 0.001):.3f}°/s"
    if result.still:
        lines = [f"Still: {rate}, so no axis"]
    else:
        lines = [f"{rate} about {vector(result.axis_camera)} ± {result.axis_sigma_deg:.2f}°"]
        lines.append(f"Right-handed, at {result.t_s:.2f} s; camera x right, y down, z forward")
    if result.ambiguous:
        lines[0] += ", ambiguous"
        lines.append(f"Ambiguous: {result.reason}")
    for omega in result.alternatives:
        size = math.hypot(*omega)
        lines.append(f"Or {math.degrees(size):.3f}°/s about {vector(omega / size)}")
    if result.nutation_deg:
        lines.append(f"Nutating: the axis strays up to {result.nutation_deg:.1f}° from there")
    if result.shape:
        size_m = " × ".join(f"{side:.2f}" for side in result.shape.size_m)
        lines.append(f"Range {result.shape.range_m:.2f} m; what the lidar saw measures {size_m} m")
    lines.append(
        f"{result.tracks} tracks over {result.span_s:.1f} s fit to {result.residual_px:.2f} px"
    )
    return lines
