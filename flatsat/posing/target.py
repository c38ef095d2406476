"""What `flatsat pose` looks for, and how it looks in each frame."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from flatsat.posing.results import Result, fix_of
from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from hil.optics import targets
from vision.acquisition import Acquirer
from vision.camera import Camera
from vision.camera_files import CameraFile
from vision.frame import Frame, Image
from vision.markers import CharucoBoard, Marker, MarkerFinder, Markers, MarkerSet, load_markers
from vision.markers.finder import PAPER_SIGMA_PX
from vision.mesh import Mesh
from vision.mesh_files import UNITS_M
from vision.navigator import Estimate, Navigator
from vision.overlay import AMBER, GREEN, RED, Colour, Overlay
from vision.pose import Pose, PoseFix

# The sizes of most spacecraft, and of all but the station.
_USUAL_M, _POSSIBLE_M = (0.05, 30.0), (0.02, 120.0)
_MAX_HINTS = 3
_COLOURS = {"found": GREEN, "ambiguous": AMBER, "coasting": AMBER}


def named_markers(name_or_path: str) -> MarkerSet:
    if name_or_path.casefold() not in targets.NAMES:
        return load_markers(name_or_path)
    if not (markers := targets.spacecraft(name_or_path).markers):
        raise InputError(f"--markers {name_or_path}: that target carries none; use --model")
    return markers


def units_hint(name: str, mesh: Mesh, units: str | None) -> str:
    """A wrong unit scales every range, and nothing in an image can show it."""
    size_m = float(np.ptp(mesh.vertices_m, axis=0).max())
    low_m, high_m = _POSSIBLE_M if units else _USUAL_M
    if low_m <= size_m <= high_m or name.casefold() in targets.NAMES:
        return ""
    hint = f"{name} is {size_m:.4g} m long, read in {units or 'm'}; check --model-units"
    drawn = size_m / UNITS_M.get(units or "m", np.nan)
    sizes_m = {unit: drawn * UNITS_M[unit] for unit in ("m", "cm", "mm", "in")}
    likely = [f"{u}: {m:.3g} m" for u, m in sizes_m.items() if _USUAL_M[0] <= m <= _USUAL_M[1]]
    return f"{hint} ({', '.join(likely)})" if likely else hint


class Search:
    """Finds a mesh or markers in frames: each on its own, or as a sequence if `tracked`."""

    def __init__(
        self, calibration: CameraFile, mesh: Mesh | None, markers: Markers | None, tracked: bool
    ) -> None:
        self._calibration, self._mesh, self._markers = calibration, mesh, markers
        self._tracked = tracked
        self._camera: Camera | None = None
        self._acquirer: Acquirer | None = None
        self._navigator: Navigator | None = None
        self._hints_left = _MAX_HINTS

    def result(self, frame: Frame, image: Image) -> Result:
        """Raises `InputError` if the image is not of the camera's size."""
        camera = self._calibration.camera(image, frame.name)
        if self._camera is None or image.shape[:2] != (self._camera.height, self._camera.width):
            if self._navigator:
                raise InputError(f"{frame.name}: is not of the same size as the frames before it")
            self._camera, self._acquirer = camera, None
        if self._tracked:
            self._navigator = self._navigator or Navigator(camera, self._mesh, self._markers)
            estimate = self._navigator.process(frame)
            return Result(frame.name, fix_of(estimate), frame.t_s, estimate)
        if self._mesh:
            self._acquirer = self._acquirer or Acquirer(self._mesh, camera)
            return Result(frame.name, self._acquirer.acquire(image, frame.points_m))
        assert self._markers
        finder = MarkerFinder(self._markers, camera, PAPER_SIGMA_PX, self._calibration.covariance)
        fix = finder.find(image)
        if not fix.found and self._hints_left:
            self._hints_left -= 1
            fix = replace(fix, reason=fix.reason + finder.hint(image))
        return Result(frame.name, fix)

    def failure(self, frame: Frame, reason: str) -> Result:
        """For a frame that could not be used."""
        estimate = None
        if self._tracked:
            estimate = (
                self._navigator.predict(frame.t_s) if self._navigator else Estimate(t_s=frame.t_s)
            )
        return Result(frame.name, PoseFix(reason=reason), frame.t_s, estimate, error=True)

    def overlay(self, image: Image, result: Result) -> Overlay:
        overlay = Overlay(image, self._calibration.camera(image))
        colour, words = (
            _COLOURS.get(result.verdict, RED),
            f"{Path(result.image).name}: {result.verdict}",
        )
        if pose := result.fix.pose or (result.estimate.pose if result.estimate else None):
            for other in result.fix.alternatives[:1]:
                self._draw(overlay, other, RED)
            length_m = self._draw(overlay, pose, colour)
            # CAD files may have their origin far from the part, and so out of the picture.
            place_m = pose.t_m
            if self._mesh and np.linalg.norm(self._mesh.centre_m) > self._mesh.radius_m:
                place_m = pose.apply(self._mesh.centre_m)
            overlay.axes(Pose(pose.rotation, place_m), length_m)
            words += f", {pose.range_m:.4g} m"
        if result.estimate and (rate := result.estimate.rate_rad_s) is not None:
            words += f", {np.degrees(np.linalg.norm(rate)):.2f}°/s"
        return overlay.words(words, colour).words(result.fix.reason)

    def _draw(self, overlay: Overlay, pose: Pose, colour: Colour) -> float:
        """Gives a length that suits the axes."""
        if self._mesh:
            overlay.mesh(self._mesh, pose, colour)
            return self._mesh.radius_m / 2
        outlines_m: list[Floats] = []
        if isinstance(board := self._markers, CharucoBoard):
            corners = np.array([[0, 0, 0], [board.columns, 0, 0], [board.columns, board.rows, 0]])
            corners = np.vstack([corners, [0, board.rows, 0]])
            outlines_m.append(board.placement.apply(corners * board.square_m))
            seen_m = pose.apply(board.corners_m)
            overlay.points(overlay.camera.project(seen_m[seen_m[:, 2] > 0]), colour)
        elif isinstance(self._markers, Marker | MarkerSet):
            markers = (
                [self._markers] if isinstance(self._markers, Marker) else self._markers.markers
            )
            for marker in markers:
                placed = pose @ marker.placement
                if placed.rotation[:, 2] @ placed.t_m < 0:
                    outlines_m.append(marker.corners_m)
        for outline_m in outlines_m:
            overlay.path(pose.apply(outline_m[[0, 1, 2, 3, 0]]), colour)
        return max((float(np.linalg.norm(o[1] - o[0])) for o in outlines_m), default=0.0) * 0.75
