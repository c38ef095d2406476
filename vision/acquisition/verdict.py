"""Decides what the compared poses allow us to claim: one pose, several, or none."""

import numpy as np

from flatsat_core.kernel import Floats
from vision.acquisition.evidence import Fit
from vision.acquisition.model import Model
from vision.acquisition.window import Window
from vision.mesh import Mesh
from vision.pose import Pose, PoseFix
from vision.symmetry import symmetries

_FOUND_MISFIT, _PROMISING_MISFIT, _SURE_MISFIT = 0.7, 0.52, 0.4
_MARGIN, _MARGIN_PER_MISFIT = 0.1, 0.4
_RIVAL_DEG, _RIVAL_RANGE = 7.0, 0.035
_IMAGE_WITH_LIDAR, _OFF_SURFACE = 0.4, 1.5
_MAX_RIVALS = 5
_LEAST_SURE_RADIUS_PX = 25.0
_MOST_SURE_UNSEEN = 0.72
_SOME_EARTH, _ALIGNED = 0.25, 0.85
_LEAST_SURE_ON_EARTH_PX = 140.0
_SURE_SIGMA_DEG, _SURE_SIGMA_RANGE = 3.3, 0.025
_UNOBSERVABLE_SIGMA_DEG = 30.0
_EDGE_SIGMA_PX = 1.15
_FATTENING_PX = 0.7  # blur and gamma move all of a bright body's edges outward together
_CLUTTER_PX = 1.2  # before the Earth, texture can be taken for the silhouette
_FLOOR_DEG = 0.3


def _misfit(fit: Fit) -> float:
    """Returns that lie on the surface outweigh an image confused by glare or cloud."""
    if not fit.ranged:
        return fit.misfit
    return _IMAGE_WITH_LIDAR * fit.misfit + _OFF_SURFACE * fit.evidence.off_surface


def promising(fit: Fit) -> bool:
    """Good enough, before it is polished, that no other region need be tried."""
    return plausible(fit) and fit.misfit < _PROMISING_MISFIT


def plausible(fit: Fit) -> bool:
    # Among clouds, some pose always finds edges; few find this many that run the right way.
    by_chance = fit.earth_share > _SOME_EARTH and fit.evidence.aligned < _ALIGNED * fit.earth_share
    return _misfit(fit) < _FOUND_MISFIT and (fit.ranged or not by_chance)


class Judge:
    def __init__(self, mesh: Mesh, model: Model) -> None:
        self._model = model
        self._symmetries = symmetries(mesh)

    def verdict(self, window: Window, fits: list[Fit]) -> PoseFix:
        best = fits[0]
        score = float(np.clip(1 - _misfit(best), 0, 1))
        if not plausible(best):
            return PoseFix(score=score, reason="no pose of the mesh explains what the image shows")
        pose = self._placed(window, best)
        twins = [pose @ turn for turn in self._symmetries.turns]
        rivals: list[Pose] = []
        for fit in fits[1:]:
            if fit.cost < best.cost + _MARGIN + _MARGIN_PER_MISFIT * best.misfit:
                rival = self._placed(window, fit)
                if not any(self._same(rival, known) for known in (pose, *twins, *rivals)):
                    rivals.append(rival)
        covariance, unobservable = self._uncertainty(window, best, pose)
        doubts = _doubts(window, best, covariance, unobservable, pose.range_m)
        remarks = {
            "the mesh is symmetric": twins,
            "another pose fits about as well": rivals,
            "a turn about an axis would not show": unobservable,
        }
        return PoseFix(
            pose=pose,
            covariance=self._about_origin(covariance, pose),
            alternatives=(*twins, *rivals[:_MAX_RIVALS]),
            unobservable=tuple(unobservable),
            doubtful=bool(doubts),
            score=score,
            reason="; ".join([*(text for text, cause in remarks.items() if cause), *doubts]),
        )

    def _placed(self, window: Window, fit: Fit) -> Pose:
        rotation, t = window.turn @ fit.pose[:, :3], window.turn @ fit.pose[:, 3]
        return Pose(rotation, t * self._model.radius_m - rotation @ self._model.centre_m)

    def _same(self, one: Pose, other: Pose) -> bool:
        point_m, angle_deg = np.zeros(3), one.angle_to_deg(other)
        if self._symmetries.axis:
            point_m, axis = self._symmetries.axis
            cosine = np.clip((one.rotation @ axis) @ (other.rotation @ axis), -1, 1)
            angle_deg = 0.0 if self._symmetries.spherical else float(np.degrees(np.arccos(cosine)))
        gap_m = np.linalg.norm(one.apply(point_m) - other.apply(point_m))
        return bool(angle_deg < _RIVAL_DEG and gap_m < _RIVAL_RANGE * one.range_m)

    def _uncertainty(self, window: Window, fit: Fit, pose: Pose) -> tuple[Floats, list[Floats]]:
        """The covariance of a turn about the mesh's middle and of its shift, and the free axes."""
        middle = fit.pose[:, 3]
        loosest = np.diag([np.pi**-2] * 3 + [1 / (middle @ middle)] * 3)
        covariance = np.linalg.inv(fit.information / _EDGE_SIGMA_PX**2 + loosest)
        covariance[:3, :3] += np.radians(_FLOOR_DEG) ** 2 * np.eye(3)
        covariance[3:, 3:] += (0.5 * middle[2] / window.focal_px) ** 2 * np.eye(3)
        if not fit.ranged:
            bias_px = _FATTENING_PX + _CLUTTER_PX * fit.earth_share
            covariance[3:, 3:] += np.outer(middle, middle) * (bias_px / window.radius_px) ** 2
        to_camera = np.kron(np.diag([1, self._model.radius_m]), window.turn)
        covariance = to_camera @ covariance @ to_camera.T
        free: list[Floats] = []
        if self._symmetries.axis:
            point_m, axis = self._symmetries.axis
            free = list(np.eye(3)) if self._symmetries.spherical else [pose.rotation @ axis]
            arm_m = pose.rotation @ (self._model.centre_m - point_m)
            for turn in free:
                step = np.pi * np.concatenate([turn, np.cross(turn, arm_m)])
                covariance += np.outer(step, step)
        else:
            variances, axes = np.linalg.eigh(covariance[:3, :3])
            free = list(axes.T[variances > np.radians(_UNOBSERVABLE_SIGMA_DEG) ** 2])
        return covariance, free

    def _about_origin(self, covariance: Floats, pose: Pose) -> Floats:
        lever = np.eye(6)
        lever[3:, :3] = np.cross(pose.rotation @ self._model.centre_m, np.eye(3)).T
        moved = lever @ covariance @ lever.T
        return np.asarray((moved + moved.T) / 2)


def _doubts(
    window: Window, fit: Fit, covariance: Floats, free: list[Floats], range_m: float
) -> list[str]:
    turn_variances = np.linalg.eigvalsh(covariance[:3, :3])[: 3 - len(free)]
    sight = window.turn[:, 2]
    depth_sigma = np.sqrt(sight @ covariance[3:, 3:] @ sight) / range_m
    radius_px = window.radius_px / window.magnification
    on_earth = fit.earth_share > _SOME_EARTH and not fit.ranged
    doubts = {
        "the best pose explains the image only in part": _misfit(fit) > _SURE_MISFIT,
        "the target is too small": radius_px < _LEAST_SURE_RADIUS_PX,
        "the Earth behind blurs the target's outline": on_earth
        and radius_px < _LEAST_SURE_ON_EARTH_PX,
        "too little of the target shows": fit.evidence.unseen > _MOST_SURE_UNSEEN,
        "the edges hardly fix the attitude": (
            turn_variances > np.radians(_SURE_SIGMA_DEG) ** 2
        ).any(),
        "the edges hardly fix the range": depth_sigma > _SURE_SIGMA_RANGE and not free,
    }
    return [text for text, applies in doubts.items() if applies]
