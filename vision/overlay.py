"""Draws an estimate over the image that it came from."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Self, TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Image
from vision.images import full_scale, grey, grey8, write_image
from vision.mesh import Mesh
from vision.pose import Pose

Colour: TypeAlias = tuple[int, int, int]
"""Blue, green, red."""
GREEN, AMBER, RED, BLUE = (80, 255, 80), (0, 190, 255), (70, 70, 255), (255, 150, 40)
WHITE, BLACK = (255, 255, 255), (0, 0, 0)

_FRACTION_BITS = 4
_MAX_GAIN = 16  # so that a dark frame looks dark
_FAR_PX = 1e6
_PIECES = 16  # of a straight line, which the lens bends
_CREASE_COSINE = np.cos(np.radians(30))
_DEPTH_STEP_PX = 4.0  # a bend in depth, in the size of a pixel there, that counts as an edge
_MARGIN = 1.2  # how far outside the field the lens model is still believed


class Overlay:
    """Each method returns the overlay, so that calls chain. `picture` is 8-bit colour."""

    def __init__(self, image: Image, camera: Camera) -> None:
        self.camera = camera
        if image.ndim == 3 and image.shape[2] == 3:
            picture = cv2.convertScaleAbs(image, alpha=255 / full_scale(image))
        else:
            brightest = cv2.convertScaleAbs(grey(image), alpha=255 * _MAX_GAIN)
            picture = cv2.cvtColor(np.minimum(grey8(image), brightest), cv2.COLOR_GRAY2BGR)
        self.picture: Image = picture
        self._scale = max(1.0, max(image.shape[:2]) / 1100)
        self._rows_written = 0
        corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]], float) * (camera.width, camera.height)
        self._field = _MARGIN * np.linalg.norm(camera.normalise(corners), axis=1).max()

    def mesh(self, mesh: Mesh, pose: Pose, colour: Colour = GREEN) -> Self:
        """Its outline and visible creases."""
        from vision.raster import rasterise  # here, since markers need no compiled code

        # Drawn through a pinhole on a wider canvas, which the lens then bends into the image.
        pad = round(0.15 * max(self.picture.shape)) if self.camera.distorts else 0
        matrix = self.camera.matrix + np.array([[0, 0, pad], [0, 0, pad], [0, 0, 0]])
        width, height = self.camera.width + 2 * pad, self.camera.height + 2 * pad
        depth, face = rasterise(mesh, pose, matrix, width, height)
        pixels = _edge_pixels(depth, face, mesh.normals, self.camera.focal_px)
        rays = np.column_stack([pixels, np.ones(len(pixels))]) @ np.linalg.inv(matrix).T
        x, y = np.rint(self.camera.project(rays[self._in_field(rays)])).astype(int).T
        inside = (x >= 0) & (x < self.camera.width) & (y >= 0) & (y < self.camera.height)
        self.picture[y[inside], x[inside]] = colour
        return self

    def axes(self, pose: Pose, length_m: float) -> Self:
        """The body's x, y and z, in red, green and blue."""
        ends_m = pose.apply(np.eye(3) * length_m)
        for end_m, name, colour in zip(ends_m, "xyz", (RED, GREEN, BLUE), strict=True):
            self.path(np.array([pose.t_m, end_m]), colour, 2)
            if self._in_field(end_m[None])[0]:
                x, y = self.camera.project(end_m[None])[0] + 4 * self._scale
                if abs(x) < _FAR_PX and abs(y) < _FAR_PX:
                    self._write(name, round(x), round(y), colour)
        return self

    def path(self, points_m: Floats, colour: Colour = GREEN, thickness: int = 1) -> Self:
        """Straight lines through points in the camera frame."""
        shares = np.linspace(0, 1, _PIECES + 1)[:, None, None]
        along_m = points_m[:-1] * (1 - shares) + points_m[1:] * shares
        starts_m, ends_m = along_m[:-1].reshape(-1, 3), along_m[1:].reshape(-1, 3)
        shown = self._in_field(starts_m) & self._in_field(ends_m)
        project = self.camera.project
        return self.lines(project(starts_m[shown]), project(ends_m[shown]), colour, thickness)

    def lines(
        self, starts_px: Floats, ends_px: Floats, colour: Colour = GREEN, thickness: int = 1
    ) -> Self:
        width = round(thickness * self._scale)
        pairs = _fixed_point(np.hstack([np.reshape(px, (-1, 2)) for px in (starts_px, ends_px)]))
        for x, y, u, v in pairs:
            cv2.line(self.picture, (x, y), (u, v), colour, width, cv2.LINE_AA, _FRACTION_BITS)
        return self

    def points(self, pixels: Floats, colour: Colour = AMBER, radius_px: float = 3.0) -> Self:
        radius, width = round(radius_px * self._scale * 2**_FRACTION_BITS), round(self._scale)
        for x, y in _fixed_point(np.reshape(pixels, (-1, 2))):
            cv2.circle(self.picture, (x, y), radius, colour, width, cv2.LINE_AA, _FRACTION_BITS)
        return self

    def words(self, lines: str | Iterable[str], colour: Colour = WHITE) -> Self:
        """At the top left, under any that are there already."""
        columns = max(10, int(self.camera.width / (8.5 * self._scale)))
        for line in [lines] if isinstance(lines, str) else lines:
            for row in textwrap.wrap(line, columns):
                self._rows_written += 1
                y = round(20 * self._scale * self._rows_written)
                self._write(row, round(6 * self._scale), y, colour, backed=True)
        return self

    def save(self, path: str | Path) -> None:
        write_image(path, self.picture)

    def _in_field(self, points_m: Floats) -> NDArray[np.bool_]:
        return np.asarray(np.linalg.norm(points_m[:, :2], axis=1) < self._field * points_m[:, 2])

    def _write(self, text: str, x: int, y: int, colour: Colour, backed: bool = False) -> None:
        text = text.encode(errors="replace").decode()
        font, size = cv2.FontFace("sans"), round(15 * self._scale)
        if backed:
            left, top, width, height = cv2.getTextSize((0, 0), text, (x, y), font, size)
            self.picture[max(top - 2, 0) : top + height + 2, max(left - 3, 0) : x + width + 3] //= 4
        cv2.putText(self.picture, text, (x, y), colour, font, size)


def _fixed_point(rows_px: Floats) -> list[list[int]]:
    near = rows_px[(np.abs(rows_px) < _FAR_PX).all(axis=1)]
    return list(np.rint(near * 2**_FRACTION_BITS).astype(int).tolist())


def _edge_pixels(
    depth: NDArray[np.float32], face: NDArray[np.int32], normals: Floats, focal_px: float
) -> Floats:
    """The places, halfway between two pixels, where the surface ends, folds or steps."""
    found = []
    for axis, (faces, nearness) in enumerate([(face, 1 / depth), (face.T, 1 / depth.T)]):
        row, at = np.nonzero(faces[:, :-1] != faces[:, 1:])
        one, other = faces[row, at], faces[row, at + 1]
        folds = np.abs((normals[one] * normals[other]).sum(axis=1)) < _CREASE_COSINE
        # Over a plane, nearness changes evenly from pixel to pixel.
        around = (at[:, None] + np.arange(-1, 3)).clip(0, faces.shape[1] - 1)
        near = nearness[row[:, None], around]
        bend = np.abs(np.diff(near, 2)).min(axis=1)
        steps = bend * focal_px > _DEPTH_STEP_PX * near[:, 1:3].max(axis=1)
        pixels = np.column_stack([at + 0.5, row])[(one < 0) | (other < 0) | folds | steps]
        found.append(pixels[:, ::-1] if axis else pixels)
    return np.vstack(found)
