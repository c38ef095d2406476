"""Draws a scene's bodies through a pinhole."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from hil.optics import lighting, pieces
from hil.optics.coverage import Coverage
from hil.optics.earth import earthshine
from hil.optics.lens import Box
from hil.optics.scene import Body, Scene
from hil.optics.shadows import ShadowMaps, darken, is_coarse, texel_m
from hil.optics.surfaces import surfaces
from hil.optics.texturing import colour_in, work_arrays
from hil.optics.topology import topology
from vision.raster import BOTTOM, NEAR_M, Singles, rasterise, triangles

_PROBE_PX = 48
_FALLBACK_TEXELS = 384  # across a whole body, for what the probe missed
# The close shadow map holds what is in view out to this many times the depth of its nearer part.
_CLOSE_DEPTHS, _CLOSE_PERCENTILE = 2.0, 30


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
        self._work = work_arrays()
        # No piece holds less than a sample. The pages that are never reached take no memory.
        self._pieces = np.empty((self._coverage.samples, pieces.COLUMNS))
        self._lit = np.zeros(self._coverage.samples + pieces.LANES, np.float32)

    def paint(
        self,
        scene: Scene,
        shown: Sequence[int],
        hiding: Sequence[int],
        matrix: Floats,
        light: Singles,
        clear: Singles,
    ) -> Box | None:
        """Add the `shown` bodies to `light`, and take what they cover from `clear`.

        The `hiding` ones can stand in front of them, but are not drawn. All cast shadows.
        Gives the part of the canvas that may have changed.
        """
        height, width = clear.shape
        parts = surfaces(tuple(mesh for mesh, _ in scene.bodies), self._colour)
        placed = [pose.apply(mesh.vertices_m) for mesh, pose in scene.bodies]
        vertices_m = np.concatenate(placed)
        seen = np.concatenate([placed[i] for i in shown]) @ matrix.T
        if seen[:, 2].min() > NEAR_M:
            spread = np.array([seen[:, 0] / seen[:, 2], seen[:, 1] / seen[:, 2]])
            left, top = (spread.min(axis=1) - 1).clip(0, (width, height)).astype(int).tolist()
            right, bottom = (spread.max(axis=1) + 2).clip(0, (width, height)).astype(int).tolist()
        else:
            left, top, right, bottom = 0, 0, width, height
        if left >= right or top >= bottom:
            return None
        window = matrix - [[0, 0, left], [0, 0, top], [0, 0, 0]]
        width, height = right - left, bottom - top
        pixels = vertices_m @ window.T
        # Nearness is 1/z less that of the bodies, so that 32 bits resolve them at any range.
        nearness = 1 - pixels[:, 2] / max(float(seen[:, 2].max()), NEAR_M)
        table = triangles(pixels, nearness, parts.faces, width, height)
        numbers = np.arange(len(placed))
        unseen, unlit = (away[parts.order] for away in _turned_away(scene))
        table[unseen | ~np.isin(numbers, [*shown, *hiding])[parts.body], BOTTOM] = 0

        regions = [
            _shadow_regions(body, placed[i], window, width, height)
            if i in shown and scene.sunlit > 0
            else []
            for i, body in enumerate(scene.bodies)
        ]
        maps = self._shadows.cast(vertices_m, parts.faces[~unlit], scene.sun, regions)
        lights = _lights(scene)
        rotations = np.array([pose.rotation for _, pose in scene.bodies], float)
        rows = np.zeros((len(table), lighting.COLUMNS))
        lighting.prepare(
            table, pixels, parts.faces, parts.body, parts.corners, rotations, window, lights, rows
        )
        drawn = np.isin(numbers, shown)[parts.body]
        lit, paints = self._lit, (parts.material, parts.materials)
        for runs in self._coverage.runs(table, parts.patch, width, height):
            count = lighting.light_runs(runs, rows, drawn, *paints, window, lights, self._pieces)
            cut = self._pieces[:count]
            darken(cut, rows, parts.body, maps, self._shadows.heights, window, *self._work, lit)
            textures = parts.levels, parts.texels
            colour_in(cut, lit, rows, *paints, *textures, (left, top), *self._work, light, clear)
        return left, top, right, bottom


def _turned_away(scene: Scene) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The faces that their own solids hide from the camera, and those hidden from the Sun."""
    bodies = [(topology(mesh), pose.inverse()) for mesh, pose in scene.bodies]
    return (
        np.concatenate([shape.hidden_from(back.t_m) for shape, back in bodies]),
        np.concatenate([shape.hidden_along(back.rotation @ scene.sun) for shape, back in bodies]),
    )


def _shadow_regions(
    body: Body, vertices_m: Floats, matrix: Floats, width: int, height: int
) -> list[tuple[Floats, float]]:
    focal_px, radius_m = matrix[0, 0], body[0].radius_m
    whole = [(vertices_m, texel_m(vertices_m, focal_px))]
    if not is_coarse(radius_m, vertices_m[:, 2].min(), focal_px):
        return whole
    points_m = points_in_view(body, matrix, width, height)
    if not len(points_m):
        return whole
    close = points_m[:, 2] <= _CLOSE_DEPTHS * np.percentile(points_m[:, 2], _CLOSE_PERCENTILE)
    if not is_coarse(radius_m, np.median(points_m[close, 2]), focal_px):
        return whole
    rest_m = min(texel_m(points_m[~close], focal_px), 2 * radius_m / _FALLBACK_TEXELS)
    return [(vertices_m, rest_m), (points_m[close], texel_m(points_m[close], focal_px))]


def _lights(scene: Scene) -> tuple[float, ...]:
    lights = np.zeros(lighting.LIGHTS)
    lights[lighting.SUN : lighting.SUN + 3] = scene.sun
    lights[lighting.SUNLIT] = scene.sunlit
    lights[lighting.AMBIENT] = scene.ambient * scene.sunlit
    lights[lighting.LAMP] = scene.lamp
    if scene.earth is not None:
        distance_m = np.linalg.norm(scene.earth.centre_m)
        lights[lighting.NADIR : lighting.NADIR + 3] = scene.earth.centre_m / distance_m
        lights[lighting.EARTH_SINE] = scene.earth.radius_m / distance_m
        lights[lighting.EARTHSHINE] = earthshine(scene.earth, scene.sun)
    return tuple(lights.tolist())
