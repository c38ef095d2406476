"""Camera calibration files: OpenCV's YAML, XML and JSON, ROS camera_info, and SPEED's JSON."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import cv2
import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Image
from vision.keyed_files import Entry, plain_key, read_tree

FORMAT_VERSION = 1
STYLES = ("opencv", "ros", "speed")
COVARIANCE_KEY = "intrinsics_covariance"

_MATRIX_KEYS = ("camera_matrix", "K", "intrinsic_matrix", "intrinsics", "camera_mat", "mtx")
_DISTORTION_KEYS = (
    *("distortion_coefficients", "dist_coeffs", "dist_coeff", "dist_coefs"),
    *("distortion_coeffs", "dist_coefficients"),
)
_SHORT_DISTORTION_KEYS = ("D", "distortion", "dist")  # away from the matrix, they may be anything
_LIKE_DISTORTION = re.compile("dist|coef|radial|^(d|kc)$")
_MODEL_KEYS = ("distortion_model", "camera_model", "model")
_FISHEYE_MODELS = ("fisheye", "equi", "kannala", "omni")
_PINHOLE_MODELS = ("", "plumbbob", "rationalpolynomial", "radtan", "brownconrady", "none")
_TERM_COUNTS = (4, 5, 8, 12, 14)
_MAX_SIDE_PX = 100_000
_MAX_VALUE = 1e9
_MAX_SKEW = 5e-4  # of the focal length: a quarter of a pixel, 500 pixels from the centre
# Of the image's side. A lens is within a few hundredths; an image of twice the size gives 0.25.
_MAX_OFF_CENTRE = 0.2
_MIDDLE = np.mgrid[0.25:0.75:5j, 0.25:0.75:5j].reshape(2, -1).T  # in shares of the image's sides
_MAX_MISS_PX = 1.0


@dataclass(frozen=True, eq=False)
class CameraFile:
    """A calibration as a file gives it, which may be without the image's size."""

    path: Path
    matrix: Floats
    distortion: Floats
    size: tuple[int, int] | None
    """Width and height."""
    covariance: Floats | None = None
    """Of fx, fy, cx, cy and the distortion's terms, where `flatsat calibrate` wrote the file."""

    @classmethod
    def read(cls, path: str | Path) -> Self:
        root = read_tree(Path(path))
        version = root.get("flatsat_format_version")
        if version and version.number() > FORMAT_VERSION:
            raise version.error("the file is from a newer flatsat; upgrade to read it")
        _check_model(root)
        table, matrix = _find_matrix(root)
        pinhole, distortion = _matrix(matrix), _distortion(root, table)
        size = _size(table) or _size(root)
        return cls(Path(path), pinhole, distortion, size, _covariance(table, distortion))

    def camera(self, image: Image | None = None, name: str = "the image") -> Camera:
        """The camera that took `image`, which must be of the calibration's size."""
        if image is None:
            if self.size is None:
                raise InputError(
                    f"{self.path}: gives no image size; add image_width and image_height"
                )
            return self._of_size(*self.size)
        height, width = image.shape[:2]
        if self.size is None:
            centre = self.matrix[:2, 2]
            if np.abs(centre / (width, height) - 0.5).max() > _MAX_OFF_CENTRE:
                raise InputError(
                    f"{name}: is {width} × {height}, but {self.path} has its principal point at "
                    f"({centre[0]:.0f}, {centre[1]:.0f}), as for another size; if it does belong "
                    "to this image, add image_width and image_height to it"
                )
        elif self.size != (width, height):
            turned = self.size == (height, width)
            raise InputError(
                f"{name}: is {width} × {height}, but {self.path} is for {self.size[0]} × "
                f"{self.size[1]}; "
                + ("turn the image back" if turned else "use a calibration made at this size")
            )
        return self._of_size(width, height)

    def _of_size(self, width: int, height: int) -> Camera:
        camera = Camera(width, height, self.matrix, self.distortion)
        # Sound calibrations may fold over in the corners, but not in the middle.
        pixels = _MIDDLE * (width, height)
        rays = np.column_stack([camera.normalise(pixels), np.ones(len(pixels))])
        if not np.median(np.linalg.norm(camera.project(rays) - pixels, axis=1)) < _MAX_MISS_PX:
            raise InputError(
                f"{self.path}: its distortion cannot be inverted over most of the image; "
                "check that the terms are OpenCV's, in the order k1, k2, p1, p2, k3"
            )
        return camera


def load_camera(path: str | Path, image: Image | None = None) -> Camera:
    """`image` gives the size where the file does not, and is checked against it where it does."""
    return CameraFile.read(path).camera(image)


def save_camera(
    camera: Camera,
    path: str | Path,
    style: str = "opencv",
    notes: Mapping[str, float | Floats] | None = None,
) -> None:
    """OpenCV's style is YAML, XML or JSON, as the suffix says, and only it keeps `notes`."""
    path = Path(path)
    if style not in STYLES:
        raise InputError(f"{path}: no style is named {style!r}; choose from {', '.join(STYLES)}")
    if style == "opencv":
        text = _opencv_text(camera, path.suffix.lower(), notes or {})
    else:
        text = _ros_text(camera, path) if style == "ros" else _speed_text(camera)
    try:
        path.write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _find_matrix(root: Entry) -> tuple[Entry, Entry]:
    """It may be nested, as under a ROS 2 node's name."""
    found = [(table, matrix) for table in root.tables() if (matrix := table.get(*_MATRIX_KEYS))]
    if not found:
        raise root.error(
            "has no camera_matrix, cameraMatrix or K; give an OpenCV, ROS or SPEED camera file"
        )
    # `intrinsics` may name a table that holds the matrix.
    found = [pair for pair in found if not pair[1].get(*_MATRIX_KEYS)]
    if len(found) > 1:
        raise found[1][1].error("is a second camera's; give a file with one camera")
    return found[0]


def _check_model(root: Entry) -> None:
    way_out = "calibrate with the rational model (flatsat calibrate --lens rational)"
    for table in root.tables():
        flag = table.get("fisheye_model", "fisheye")
        if flag and flag.text.casefold() not in ("0", "false", "no"):
            raise flag.error(f"the fisheye lens model is not supported; {way_out}")
        for model in filter(None, map(table.get, _MODEL_KEYS)):
            if any(word in model.text.casefold() for word in _FISHEYE_MODELS):
                raise model.error(f"{model.text[:30]} is a fisheye model, not supported; {way_out}")
        model_name = table.get("distortion_model")
        if model_name and plain_key(model_name.text) not in _PINHOLE_MODELS:
            raise model_name.error(
                f"{model_name.text[:30]!r} is not supported; use plumb_bob or rational_polynomial"
            )


def _values(entry: Entry) -> list[float]:
    if not entry.is_table:
        return entry.numbers()
    if not (data := entry.get("data")):
        raise entry.error("has no data")
    values = data.numbers()
    rows, columns = entry.get("rows"), entry.get("cols")
    if rows and columns and len(values) != rows.number() * columns.number():
        raise entry.error(f"has {len(values)} numbers for {rows.text} × {columns.text}")
    return values


def _matrix(entry: Entry) -> Floats:
    if len(values := _values(entry)) != 9:
        raise entry.error(f"must have 3 × 3 numbers, not {len(values)}")
    matrix = np.reshape(values, (3, 3))
    if not matrix.any():
        raise entry.error("is all zeros, which means that the camera is not calibrated")
    if matrix[2, :2].any() and not matrix[:2, 2].any():
        raise entry.error("is transposed, as MATLAB's was; write fx 0 cx, 0 fy cy, 0 0 1")
    if matrix[1, 0] or not np.allclose(matrix[2], (0, 0, 1)):
        raise entry.error("must be fx 0 cx, 0 fy cy, 0 0 1")
    if min(matrix[0, 0], matrix[1, 1]) <= 1 or np.abs(matrix).max() > _MAX_VALUE:
        raise entry.error("the focal lengths must be positive, and in pixels")
    if abs(matrix[0, 1]) > _MAX_SKEW * matrix[0, 0]:
        raise entry.error("has a skew, which OpenCV's lens model lacks; calibrate without one")
    matrix[0, 1] = 0
    return matrix


def _find_distortion(root: Entry, table: Entry) -> Entry | None:
    """Beside the matrix, which is in `table`, or else anywhere."""
    if entry := table.get(*_DISTORTION_KEYS, *_SHORT_DISTORTION_KEYS):
        return entry
    found = [entry for other in root.tables() if (entry := other.get(*_DISTORTION_KEYS))]
    if len(found) > 1:
        raise found[1].error("is a second camera's; give a file with one camera")
    if found:
        return found[0]
    # Terms under a name that is not read must not pass for a perfect lens.
    for entry in (entry for other in root.tables() for entry in other.entries):
        key = plain_key(entry.key)
        if key in ("k1", "d1") or (_LIKE_DISTORTION.search(key) and entry.entries):
            raise entry.error("is not read; give k1, k2, p1, p2, k3 as distortion_coefficients")
    if (model := table.get("distortion_model")) and plain_key(model.text) not in ("", "none"):
        raise model.error("the file names a model, but has no distortion_coefficients")
    return None


def _distortion(root: Entry, table: Entry) -> Floats:
    if not (entry := _find_distortion(root, table)) or entry.text.casefold() in ("null", "~"):
        return np.zeros(5)
    terms = _values(entry)
    if max(map(abs, terms), default=0) > _MAX_VALUE:
        raise entry.error("has a term too large for any lens")
    if any(terms) and len(terms) not in _TERM_COUNTS:
        raise entry.error(f"must have 4, 5, 8, 12 or 14 numbers, not {len(terms)}")
    return np.array([*terms, 0.0][: max(5, len(terms))]) if any(terms) else np.zeros(5)


def _covariance(table: Entry, distortion: Floats) -> Floats | None:
    if not (entry := table.get(COVARIANCE_KEY)):
        return None
    side = math.isqrt(len(values := _values(entry)))
    if side**2 != len(values) or not 4 <= side <= 4 + len(distortion):
        raise entry.error("must have a row and a column for each term of the lens; delete it")
    covariance = np.reshape(values, (side, side))
    if (strengths := np.linalg.eigvalsh(covariance))[0] < -1e-9 * strengths[-1]:
        raise entry.error("is not a covariance; delete it")
    return covariance


def _size(table: Entry) -> tuple[int, int] | None:
    width, height = (
        table.get("image_width", "Nu", "width"),
        table.get("image_height", "Nv", "height"),
    )
    if width and height:
        entry, sides = width, [width.number(), height.number()]
    elif lone := width or height:
        raise lone.error("the image's other side is missing; give both or neither")
    elif both := table.get("image_size", "camera_resolution", "resolution"):
        if both.get("width"):
            return _size(both)
        entry, sides = both, _values(both)
    else:
        return None
    if not any(sides):
        return None
    if len(sides) != 2 or not all(side.is_integer() and 0 < side <= _MAX_SIDE_PX for side in sides):
        raise entry.error(f"the width and height must be whole numbers from 1 to {_MAX_SIDE_PX:,}")
    return int(sides[0]), int(sides[1])


def _opencv_text(camera: Camera, suffix: str, notes: Mapping[str, float | Floats]) -> str:
    form = suffix if suffix in (".xml", ".json") else ".yml"
    storage = cv2.FileStorage(form, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    storage.write("flatsat_format_version", FORMAT_VERSION)
    storage.write("image_width", int(camera.width))
    storage.write("image_height", int(camera.height))
    storage.write("camera_matrix", np.asarray(camera.matrix, float))
    storage.write("distortion_coefficients", np.asarray(camera.distortion, float).reshape(1, -1))
    for key, value in notes.items():
        storage.write(key, np.atleast_2d(value) if isinstance(value, np.ndarray) else value)
    # OpenCV 5 writes `%YAML 1.2`, but scripts for older versions expect their own first line.
    text = storage.releaseAndGetString()
    return "%YAML:1.0\n" + text.partition("\n")[2] if form == ".yml" else text


def _ros_text(camera: Camera, path: Path) -> str:
    terms = np.trim_zeros(camera.distortion, "b")
    if len(terms) > 8:
        raise InputError(f"{path}: ROS has no lens model with more than 8 terms")
    model, count = ("plumb_bob", 5) if len(terms) <= 5 else ("rational_polynomial", 8)
    text = f"image_width: {camera.width}\nimage_height: {camera.height}\ncamera_name: camera\n"
    text += f"distortion_model: {model}\n"
    for key, matrix in {
        "camera_matrix": camera.matrix,
        "distortion_coefficients": np.pad(terms, (0, count - len(terms)))[None],
        "rectification_matrix": np.eye(3),
        "projection_matrix": np.column_stack([camera.matrix, np.zeros(3)]),
    }.items():
        # YAML 1.1 takes 1e-05 for a text.
        data = ", ".join(np.format_float_positional(float(x), trim="0") for x in matrix.flat)
        text += f"{key}:\n  rows: {len(matrix)}\n  cols: {matrix.shape[1]}\n  data: [{data}]\n"
    return text


def _speed_text(camera: Camera) -> str:
    fields = {
        "Nu": int(camera.width),
        "Nv": int(camera.height),
        "cameraMatrix": camera.matrix.tolist(),
        "distCoeffs": camera.distortion.tolist(),
    }
    return json.dumps(fields, indent=2) + "\n"
