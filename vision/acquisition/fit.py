"""Settles one pose on the image, then draws it, lit by the best Sun, and compares the two."""

import math

import cv2
import numpy as np
from numpy.typing import NDArray

from flatsat_core.kernel import Floats
from vision.acquisition import edgels as edges
from vision.acquisition.contours import SILHOUETTE, projected
from vision.acquisition.edgels import INNER, INWARD, NORMAL, OUTWARD, Indices, Singles
from vision.acquisition.evidence import Evidence, Fit
from vision.acquisition.model import Model
from vision.acquisition.refine import refine
from vision.acquisition.shading import Patches, disagreement, fit_sun, misfit, shade
from vision.acquisition.window import Window, at
from vision.pose import Pose
from vision.raster import rasterise

NO_PLANES = np.empty((0, 10))
_SPACING_PX = 2.5
_TOLERANCE_PX = 2.6
_REACHES_PX = np.array([4.0, 3.0, 3.0, _TOLERANCE_PX, _TOLERANCE_PX])
_INSET_PX = 1.3
_SLACK = 0.3  # of a match's worth: blur moves the two sides of a thin line this far apart
_CHANCE, _CHANCE_SIGMA = 0.25, 0.5  # of the eighth power of a cosine, with neighbours alike
_SPECK_TONE = 0.14
_GOLDEN = 0.6180339887
_AREA_SAMPLES = 1000
_LEAST_PIXELS = 30
_LIDAR_SIGMA_M = 0.05


class Fitter:
    def __init__(self, model: Model, window: Window, returns: Floats) -> None:
        """`returns` are the lidar's, in the window's axes and the mesh's radii."""
        self._model, self._window, self._returns = model, window, returns
        self._matrix = window.matrix
        self._lit = np.flatnonzero(window.lit)
        self._lit_tones = window.tone.ravel()[self._lit]
        rims = window.lit > cv2.erode(window.lit, np.ones((3, 3)))
        self._rims = np.flatnonzero(rims & (window.tone > _SPECK_TONE))
        self._lidar_sigma = max(_LIDAR_SIGMA_M / model.radius_m, 0.004)

    def pull(self, pose: Floats, reaches_px: Floats, sparse: bool) -> float:
        """Refine `pose` in place on a stored view's contour, which is quick. Returns its score."""
        scale = self._window.focal_px / max(pose[2, 3], 1.0)
        return self._refine(
            pose, self._model.contour_for(pose, sparse), NO_PLANES, reaches_px, scale
        )[0]

    def fit(self, start: Floats, lights: Floats | None = None) -> Fit | None:
        """Given the `lights` that other fits found, it takes more care."""
        pose = start.copy()
        for _ in range(2 if lights is not None or len(self._returns) else 1):
            depth, face, contour = self._draw(pose)
            planes = self._planes(pose, depth, face)
            information = self._refine(pose, contour, planes, _REACHES_PX, 1.0)[1]
            if not (np.isfinite(pose).all() and pose[2, 3] > 0.5):
                return None
        depth, face, contour = self._draw(pose)
        if len(contour) < 6 or np.count_nonzero((face >= 0) & self._window.inside) < _LEAST_PIXELS:
            return None
        evidence, earth_share, light = self._compare(pose, depth, face, contour, lights)
        return Fit(pose, evidence, information, earth_share, light, bool(len(self._returns)))

    def _refine(
        self, pose: Floats, contour: Floats, planes: Floats, reaches_px: Floats, scale: float
    ) -> tuple[float, Floats]:
        w = self._window
        return refine(
            pose, contour, scale, planes, w.edgels, w.index, w.lit, w.focal_px, reaches_px
        )

    def _draw(self, pose: Floats) -> tuple[Singles, Indices, Floats]:
        size, placed = self._window.size_px, Pose(pose[:, :3], pose[:, 3])
        depth, face = rasterise(self._model.mesh, placed, self._matrix, size, size)
        return (
            depth,
            face,
            self._model.contours.seen(placed, self._matrix, depth, face, _SPACING_PX),
        )

    def _patches(self, pose: Floats, depth: Singles, face: Indices, pixels: Floats) -> Patches:
        """What the pixels see; those that see nothing get no normal, and so no light."""
        x, y = np.rint(pixels).astype(int).clip(0, len(face) - 1).T
        seen = face[y, x]
        centre, focal = self._matrix[0, 2], self._window.focal_px
        rays = np.column_stack([(x - centre) / focal, (y - centre) / focal, np.ones(len(x))])
        points = (rays * np.where(seen < 0, 0, depth[y, x])[:, None] - pose[:, 3]) @ pose[:, :3]
        normals = self._model.mesh.normals[seen]
        away = np.einsum("ij,ij->i", normals, rays @ pose[:, :3])
        return Patches(
            points, normals * (-np.sign(away) * (seen >= 0))[:, None], self._model.albedo[seen]
        )

    def _planes(self, pose: Floats, depth: Singles, face: Indices) -> Floats:
        """For each lidar return that falls on the mesh, the plane there."""
        if not len(self._returns):
            return NO_PLANES
        pixels = self._returns[:, :2] / self._returns[:, 2:] * self._window.focal_px
        patches = self._patches(pose, depth, face, pixels + self._matrix[:2, 2])
        sigmas = np.full(len(pixels), 2 * self._lidar_sigma)
        planes = np.column_stack([patches.points, patches.normals, self._returns, sigmas])
        return np.ascontiguousarray(planes[patches.normals.any(axis=1)])

    def _off_surface(self, pose: Floats, depth: Singles, face: Indices) -> float:
        if not len(self._returns):
            return 0.0
        planes = self._planes(pose, depth, face)
        gaps = (((planes[:, 6:9] - pose[:, 3]) @ pose[:, :3] - planes[:, :3]) * planes[:, 3:6]).sum(
            1
        )
        return 1 - float((1 / (1 + (gaps / (2 * self._lidar_sigma)) ** 2)).sum()) / len(
            self._returns
        )

    def _compare(
        self, pose: Floats, depth: Singles, face: Indices, contour: Floats, lights: Floats | None
    ) -> tuple[Evidence, float, Floats]:
        window = self._window
        covered = face >= 0
        spots = np.flatnonzero(covered & window.inside)
        area = len(spots)
        spots = spots[(np.arange(min(area, _AREA_SAMPLES)) * _GOLDEN % 1 * area).astype(int)]
        ideal, normals = projected(contour, pose[:, :3], pose[:, 3])
        places = ideal * window.focal_px + self._matrix[:2, 2]
        silhouette = contour[:, SILHOUETTE] > 0
        framed = at(window.inside, places + 4 * normals) * at(window.inside, places - 4 * normals)
        # Thin parts have little area, so the silhouette's inside is sampled too.
        rim = (places - _INSET_PX * normals)[silhouette & (framed > 0)]
        pixels = np.vstack(
            [np.column_stack([spots % len(face), spots // len(face)]), rim[at(covered, rim) > 0]]
        )
        tones = at(window.tone, pixels)
        surface = self._patches(pose, depth, face, pixels)
        sun = fit_sun(self._model, surface, tones, None if lights is None else lights @ pose[:, :3])

        def predicted(*places: Floats) -> Singles:
            shades = shade(self._patches(pose, depth, face, np.vstack(places)), *sun)
            return np.asarray(shades.reshape(len(places), len(places[0])))

        shades = shade(surface, *sun)
        stray = float(np.square(self._lit_tones[~covered.ravel()[self._lit]]).sum())
        error = float(misfit(shades, surface.albedo, tones)[0]) * area + stray
        shading = error / (float(np.mean(tones**2)) * area + stray + 1e-9)
        wrong = disagreement(shades, tones)[0]
        lit = max(float(np.mean(tones > 0.1)), 0.1)

        # From the mesh to the image.
        worth = _matches(places, normals, silhouette, window.edgels, window.index)
        on_earth = at(window.earth, places + 2 * normals) * silhouette * framed
        probes = normals * np.where(silhouette, _INSET_PX, 2.2)[:, None]
        near, far = predicted(places - probes, places + probes)
        contrast = (np.abs(near - far * ~silhouette) * 2).clip(0, 1) * framed
        absent = contrast * (1 - worth / np.where(silhouette, 0.7, 0.4)).clip(0)
        follows = (at(window.gradient, places) * normals).sum(axis=1) ** 8
        behind = (
            at(window.earth, places + 2 * normals)
            * framed
            * np.where(silhouette, 1, 0.5 * contrast)
        )
        on_sky = silhouette * (1 - on_earth)

        # From the image to the mesh.
        drawn = np.ones((len(places), edges.COLUMNS))
        drawn[:, :OUTWARD] = np.hstack([places, normals])
        drawn[:, INWARD] = np.maximum(np.maximum(on_earth, ~silhouette), 0.5)
        drawn[:, INNER] = 1
        along = normals[:, ::-1] * [0.8, -0.8]
        drawn = np.vstack([drawn, drawn])
        drawn[:, :2] += np.vstack([along, -along])
        seen = np.vstack([window.outline, window.straight])
        outline = np.arange(len(seen)) < len(window.outline)
        spots_px, across = seen[:, :2], seen[:, NORMAL:OUTWARD]
        index = edges.indexed(drawn, face.shape)
        unmatched = 1 - _matches(spots_px, across, np.ones(len(seen), bool), drawn, index)
        beside = [cv2.dilate(covered.view(np.uint8), np.ones((k, k))) for k in (3, 7)]
        loose = unmatched
        unmatched = ((loose - _SLACK) / (1 - _SLACK)).clip(0)
        outside = unmatched * (1 - (at(beside[0], spots_px) + at(beside[1], spots_px)) / 2)
        step = predicted(spots_px - 4 * across, spots_px + 4 * across)
        shadow = (
            (step[0] > 0) & (step[1] < 0.3 * step[0]) & (at(covered, spots_px + 4 * across) > 0)
        )
        total = max(len(seen), window.radius_px)
        per_point = _SPACING_PX / total
        evidence = Evidence(
            outside=float(outside.sum()) / total,
            unexplained=float(unmatched @ (outline & ~shadow)) / total,
            unmatched=float(loose.sum()) / total,
            missing=float(absent @ on_sky) * per_point,
            missing_inner=float(absent @ ~silhouette) * per_point,
            found_inner=float(worth @ ~silhouette) * per_point,
            found_on_earth=float(worth @ on_earth) * per_point,
            missing_on_earth=float((1 - 2 * worth).clip(0) @ on_earth) * per_point,
            shading=shading,
            dark=float(np.mean(wrong.clip(0) ** 2)) / lit,
            bright=float(np.mean(wrong.clip(None, 0) ** 2)) / lit,
            specks=math.sqrt(np.count_nonzero(beside[1].ravel()[self._rims] == 0) / total),
            aligned=float((follows - _CHANCE) @ behind)
            / math.sqrt(behind.sum() + 20)
            / (10 * _CHANCE_SIGMA),
            astray=float((1 - follows) @ on_earth) / max(int(silhouette.sum()), 1),
            unseen=float((1 - worth) @ on_sky) / max(int(silhouette.sum()), 1),
            off_surface=self._off_surface(pose, depth, face),
        )
        return (
            evidence,
            float(on_earth.sum()) / max(int(silhouette.sum()), 1),
            pose[:, :3] @ sun[0][0, 2],
        )


def _matches(
    places: Floats, normals: Floats, silhouette: NDArray[np.bool_], edgels: Floats, index: Indices
) -> Floats:
    worth = np.empty(len(places))
    edges.matches(
        np.column_stack([places, normals, silhouette]), edgels, index, _TOLERANCE_PX + 0.4, worth
    )
    return worth
