"""`flatsat render`."""

import json
import math
import os
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from flatsat.cli.options import Json
from flatsat.cli.output import say
from flatsat_core.errors import InputError

_MAX_FRAMES = 100_000
_MAX_TURNS = 1_000


def render(
    model: Annotated[
        str,
        typer.Argument(
            help="An OBJ, STL or glTF file, or geo-satellite, ariane-40 or space-rider."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new or empty folder.")],
    model_units: Annotated[str, typer.Option(metavar="UNIT", help="Of the model's file.")] = "m",
    camera: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A camera file. Without it, a square 60° camera."),
    ] = None,
    size: Annotated[
        int | None,
        typer.Option(metavar="PIXELS", help="That square camera's side.  [default: 1024]"),
    ] = None,
    range_m: Annotated[
        float | None,
        typer.Option(
            "--range",
            metavar="M",
            help="20 m for a bundled target; a file is placed to fit the image.",
        ),
    ] = None,
    rate: Annotated[float, typer.Option(metavar="DEG/S", help="Of the tumble.")] = 3.0,
    axis: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,Z", help="The spin axis in the camera frame; otherwise by the seed."
        ),
    ] = None,
    inertia: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,C", help="Moments about the model's axes, for a tumble that nutates."
        ),
    ] = None,
    drift: Annotated[
        str, typer.Option(metavar="X,Y,Z", help="In m/s, in the camera frame.")
    ] = "0,0,0",
    duration: Annotated[float, typer.Option(metavar="S", help="Of the sequence.")] = 30.0,
    fps: Annotated[float, typer.Option(metavar="N", help="Frames a second.")] = 4.0,
    sun: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,Z", help="Towards the Sun; otherwise over the camera's shoulder."
        ),
    ] = None,
    earth: Annotated[
        float | None, typer.Option(metavar="KM", help="Show the Earth behind, from this altitude.")
    ] = None,
    eclipse: Annotated[
        str | None, typer.Option(metavar="FROM,TO", help="The seconds without sunlight.")
    ] = None,
    lamp: Annotated[
        float, typer.Option(metavar="SUNS", help="A lamp's light 1 m from the camera.")
    ] = 0.0,
    exposure: Annotated[
        float | None, typer.Option(metavar="S", help="Otherwise automatic.")
    ] = None,
    bits: Annotated[int, typer.Option(metavar="N", help="From 8 to 16.")] = 12,
    colour: Annotated[bool, typer.Option("--colour", "--color", help="Not mono.")] = False,
    lidar: Annotated[bool, typer.Option("--lidar", help="Write points beside each image.")] = False,
    seed: Annotated[
        int, typer.Option(metavar="N", min=0, help="Of the attitude, the axis and the noise.")
    ] = 0,
    as_json: Json = False,
) -> None:
    """Write images of a tumbling model, with the camera's file and the truth."""
    import numpy as np

    from flatsat import sequence_folder
    from flatsat.models import load_model
    from flatsat_core.kernel import on_first_compile
    from hil.optics import targets
    from hil.optics.lidar import Lidar
    from hil.optics.scene import Earth, unit
    from hil.optics.sensor import Sensor
    from hil.optics.sequence import SUN, Tumbling, fitting_range_m, sequence, standard_camera
    from vision.camera_files import load_camera

    positive = {
        "--range": range_m,
        "--duration": duration,
        "--fps": fps,
        "--earth": earth,
        "--size": size,
    }
    for option, value in positive.items():
        if value is not None and not 0 < value < 1e9:
            raise InputError(f"{option} is {value:g}; it must be above 0 and below 1e9")
    if duration * fps > _MAX_FRAMES:
        raise InputError(f"--duration and --fps ask for more than {_MAX_FRAMES:,} frames")
    if not abs(rate) * duration <= 360 * _MAX_TURNS:
        raise InputError(f"--rate is {rate:g}; the sequence may hold {_MAX_TURNS:,} turns at most")
    if not 0 <= lamp < 1e9:
        raise InputError(f"--lamp is {lamp:g}; it must be 0 or more, and below 1e9")
    if camera and size:
        raise InputError("--size is for the built-in camera; leave it out with --camera")
    moments = _numbers("--inertia", inertia, 3) if inertia is not None else None
    if moments and not (min(moments) > 0 and 2 * max(moments) <= sum(moments) * (1 + 1e-9)):
        raise InputError(
            "--inertia: each moment must be above 0, and at most the other two together"
        )
    dark_s = _numbers("--eclipse", eclipse, 2) if eclipse is not None else None
    if dark_s and dark_s[0] >= dark_s[1]:
        raise InputError("--eclipse must begin before it ends")
    sensor = Sensor(bits=bits, colour=colour, exposure_s=exposure)
    out, camera = _at_home(out), camera and _at_home(camera)
    sequence_folder.check_free(out)

    mesh, bundled = load_model(model, model_units), model.casefold() in targets.NAMES
    lens = load_camera(camera) if camera else standard_camera(size or 1024)
    range_m = range_m or (20.0 if bundled else fitting_range_m(mesh, lens))
    centre_m = np.zeros(3) if bundled else mesh.centre_m
    drawn = Tumbling.random(seed, range_m, rate, centre_of_mass_m=centre_m, camera=lens)
    omega = drawn.omega_rad_s
    if axis is not None:
        omega = unit(_direction("--axis", axis)) * math.radians(rate)
    velocity = np.array(_numbers("--drift", drift, 3))
    tumbling = Tumbling(
        drawn.pose, omega, np.array(moments) if moments else None, velocity, centre_m
    )
    frames = sequence(
        mesh,
        tumbling,
        lens,
        duration_s=duration,
        rate_hz=fps,
        sensor=sensor,
        lidar=Lidar(seed=seed) if lidar else None,
        sun=SUN if sun is None else _direction("--sun", sun),
        earth=Earth.towards([0, 0.25, 1], earth * 1000) if earth else None,
        eclipse_s=(dark_s[0], dark_s[1]) if dark_s else None,
        lamp=lamp,
        seed=seed,
    )
    with on_first_compile(lambda: print("Compiling for this machine, once.", file=sys.stderr)):
        images = sequence_folder.write(out, lens, frames)

    camera_file, truth = out / sequence_folder.CAMERA, out / sequence_folder.TRUTH
    if as_json:
        files = {"folder": str(out), "camera": str(camera_file), "truth": str(truth)}
        say(json.dumps(files | {"frames": len(images), "range_m": range_m}))
        return
    count = f"{len(images)} frame{'s' * (len(images) > 1)}"
    say(f"Wrote {count} at {range_m:.3g} m to {out}; the truth is in {truth}. Try:")
    units = [] if model_units == "m" else ["--model-units", model_units]
    for command in (["pose", images[0], "--model", model, *units], ["tumble", out]):
        say("  " + shlex.join(map(str, ["flatsat", *command, "--camera", camera_file])))


def _at_home(path: Path) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111, which does not raise for an unknown user


def _numbers(option: str, text: str, count: int) -> list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(abs(number) < 1e12 for number in numbers):
        raise InputError(f"{option} is {text!r}; give {count} numbers with commas between them")
    return numbers


def _direction(option: str, text: str) -> list[float]:
    numbers = _numbers(option, text, 3)
    if math.hypot(*numbers) < 1e-12:
        raise InputError(f"{option} is {text!r}, which is no direction")
    return numbers
