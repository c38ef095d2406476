"""Writes rendered frames as a folder that `flatsat pose` and `flatsat tumble` read."""

import csv
import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from flatsat_core.errors import InputError
from hil.optics.sequence import Truth
from vision.camera import Camera
from vision.camera_files import save_camera
from vision.frame import Frame
from vision.images import write_image

CAMERA, TRUTH, TIMES = "camera.yaml", "truth.csv", "times.csv"

_FORMAT_VERSION = 1
_TRUTH_COLUMNS = (
    *("image", "t_s", "q_w", "q_x", "q_y", "q_z", "t_x_m", "t_y_m", "t_z_m"),
    *("v_x_m_s", "v_y_m_s", "v_z_m_s", "w_x_rad_s", "w_y_rad_s", "w_z_rad_s", "format_version"),
)


def check_free(folder: Path) -> None:
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file; name a new or empty folder")
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder}: already holds files; name a new or empty folder")
    except OSError as error:
        raise InputError(f"{folder}: cannot be used: {error.strerror or error}") from None


def write(folder: Path, camera: Camera, frames: Iterator[tuple[Frame, Truth]]) -> list[Path]:
    """Gives the images' paths. A folder that is cut short holds the truth of what it has."""
    first = next(frames)  # what cannot be rendered is refused before anything is written
    images: list[Path] = []
    check_free(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        save_camera(camera, folder / CAMERA)
        with (
            (folder / TIMES).open("x", 1, "utf-8", newline="") as times_file,
            (folder / TRUTH).open("x", 1, "utf-8", newline="") as truth_file,
        ):
            times, truths = csv.writer(times_file), csv.writer(truth_file)
            times.writerow(_TRUTH_COLUMNS[:2])
            truths.writerow(_TRUTH_COLUMNS)
            for frame, truth in itertools.chain([first], frames):
                path = folder / f"frame_{len(images):05}.png"
                state = truth.pose.q_wxyz, truth.pose.t_m, truth.velocity_m_s, truth.omega_rad_s
                if frame.image is not None:
                    write_image(path, frame.image)
                if frame.points_m is not None:
                    np.save(path.with_suffix(".npy"), frame.points_m.astype(np.float32))
                times.writerow([path.name, frame.t_s])
                numbers = np.concatenate(state).tolist()
                truths.writerow([path.name, frame.t_s, *numbers, _FORMAT_VERSION])
                images.append(path)
                if sys.stderr.isatty():
                    print(f"{path.name}\r", end="", file=sys.stderr)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None
    return images
