"""Draws a scene's bodies through a pinhole."""

from collections.abc import Sequence

import numpy as np

from flatsat_core.kernel import Floats
from hil.optics import shading
from hil.optics.coverage import BAND_ROWS, Coverage
from hil.optics.earth import earthshine
from hil.optics.scene import Body, Scene
from hil.optics.shadows import ShadowMaps, is_coarse, whole_region
from hil.optics.surfaces import surfaces
from vision.raster import BOTTOM, NEAR_M, Singles, rasterise, triangles

_PROBE_PX = 48


def points_in_view(body: Body, matrix: Floats, width: int, height: int) -> Floats:
    """A coarse sample of the surface that a pinhole sees, in the camera frame."""
    probe = np.diag([(_PROBE_PX - 1) / width, (_PROBE_PX - 1) / height, 1]) @ matrix
    depth_m, face = rasterise(*body, probe, _PROBE_PX, _PROBE_PX)
    y, x = np.nonzero(face >= 0)
    rays = np.column_stack([x, y, np.ones(len(x))]) @ np.linalg.inv(probe).T
    return np.asarray(rays * depth_m[y, x, None])


class BodyPainter:
    def __init__(self, max_width: int, colour: bool) -> None:
        self._colour = colour
        self._coverage = Coverage(max_width)
        self._shadows = ShadowMaps()
        self._scratch = np.empty((3, shading.MAX_PIECE), np.float32)

    def paint(
        self,
        scene: Scene,
        shown: Sequence[int],
        hiding: Sequence[int],
        matrix: Floats,
        light: Singles,
        clear: Singles,
    ) -> None:
        """Add the `shown` bodies to `light`, and take what they cover from `clear`.

        The `hiding` ones can stand in front of them, but are not drawn. All cast shadows.
        """
        height, width = clear.shape
        parts = surfaces(tuple(mesh for mesh, _ in scene.bodies), self._colour)
        placed = [pose.apply(mesh.vertices_m) for mesh, pose in scene.bodies]
        vertices_m = np.concatenate(placed)
        pixels = vertices_m @ matrix.T
        seen = pixels
        if all(placed[i][:, 2].min() > NEAR_M for i in shown):
            seen = np.concatenate([placed[i] for i in shown]) @ matrix.T
            spread = np.array([seen[:, 0] / seen[:, 2], seen[:, 1] / seen[:, 2]])
            left, top = (spread.min(axis=1) - 1).clip(0, (width, height)).astype(int).tolist()
            right, bottom = (spread.max(axis=1) + 2).clip(0, (width, height)).astype(int).tolist()
        else:
            left, top, right, bottom = 0, 0, width, height
        if left >= right or top >= bottom:
            return
        window = matrix - [[0, 0, left], [0, 0, top], [0, 0, 0]]
        width, height = right - left, bottom - top
        pixels = vertices_m @ window.T
        # Nearness is 1/z less that of the bodies, so that 32 bits resolve them at any range.
        nearness = 1 - pixels[:, 2] / max(float(seen[:, 2].max()), NEAR_M)
        table = triangles(pixels, nearness, parts.faces, width, height)
        numbers = np.arange(len(placed))
        table[~np.isin(numbers, [*shown, *hiding])[parts.body], BOTTOM] = 0

        regions = [
            _shadow_regions(body, placed[i], window, width, height)
            if i in shown and scene.sunlit > 0
            else []
            for i, body in enumerate(scene.bodies)
        ]
        maps = self._shadows.cast(vertices_m, parts.faces, scene.sun, regions)
        lights = _lights(scene)
        rotations = np.array([pose.rotation for _, pose in scene.bodies], float)
        rows = np.zeros((len(table), shading.COLUMNS))
        shading.prepare(
            table, pixels, parts.faces, parts.body, parts.corners, rotations, window, lights, rows
        )
        drawn = np.isin(numbers, shown)
        for band in range(0, height, BAND_ROWS):
            shading.shade(
                self._coverage.runs(table, band, min(BAND_ROWS, height - band), width),
                rows,
                parts.body,
                parts.material,
                drawn,
                parts.materials,
                parts.levels,
                parts.texels,
                maps,
                self._shadows.heights,
                window,
                lights,
                (left, top),
                self._scratch,
                light,
                clear,
            )


def _shadow_regions(
    body: Body, vertices_m: Floats, matrix: Floats, width: int, height: int
) -> list[tuple[Floats, float]]:
    focal_px, radius_m = matrix[0, 0], body[0].radius_m
    regions = [whole_region(vertices_m, focal_px)]
    if is_coarse(radius_m, vertices_m[:, 2].min(), focal_px):
        points_m = points_in_view(body, matrix, width, height)
        close_m = points_m[is_coarse(radius_m, points_m[:, 2], focal_px)]
        if len(close_m) and np.ptp(close_m, axis=0).max() < radius_m:
            regions.append(whole_region(close_m, focal_px))
    return regions


def _lights(scene: Scene) -> Floats:
    lights = np.zeros(shading.LIGHTS)
    lights[shading.SUN : shading.SUN + 3] = scene.sun
    lights[shading.SUNLIT] = scene.sunlit
    lights[shading.AMBIENT] = scene.ambient * scene.sunlit
    lights[shading.LAMP] = scene.lamp
    if scene.earth is not None:
        distance_m = np.linalg.norm(scene.earth.centre_m)
        lights[shading.NADIR : shading.NADIR + 3] = scene.earth.centre_m / distance_m
        lights[shading.EARTH_SINE] = scene.earth.radius_m / distance_m
        lights[shading.EARTHSHINE] = earthshine(scene.earth, scene.sun)
    return lights
