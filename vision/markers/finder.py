"""A cooperative target's pose from one image."""

from collections import Counter
from dataclasses import replace

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.frame import Image
from vision.images import full_scale, grey, grey8
from vision.markers import detection
from vision.markers.alignment import Aligned, align
from vision.markers.patterns import CharucoBoard, Marker, Markers, MarkerSet
from vision.markers.solving import Sightings, Solution, covariance, from_calibration, solve
from vision.pose import Pose, PoseFix

CORNER_SIGMA_PX = 0.1
PAPER_SIGMA_PX = 0.15  # what small markers on a loose sheet show in JPEG photographs

_PRIOR_FREEDOM = 2  # the weight of the expected error, against the one that the fit leaves
_RIVAL_CHI_SQUARED = 14.0  # odds of 1,000 to 1
_STRAY_MEDIANS, _STRAY_PX = 4.0, 0.5
# A pattern is not the one described if it misses by this many pixels and this share of its size.
_MISFIT_PX, _MISFIT_SHARE = 1.0, 0.04
_SATURATED_SHARE = 0.99
_SUSPECTS = 4
_MAX_COPIES = 8
_SURE_CORNERS = 6


class MarkerFinder:
    """`corner_sigma_px` is the error that no image shows, as of the print.

    With `lens_covariance`, from a calibration, each pose's covariance includes the camera's error.
    That is the same in every image, so a filter must not be given it.
    """

    def __init__(
        self,
        markers: Markers,
        camera: Camera,
        corner_sigma_px: float = CORNER_SIGMA_PX,
        lens_covariance: Floats | None = None,
    ) -> None:
        self.markers = MarkerSet((markers,)) if isinstance(markers, Marker) else markers
        self.camera, self._lens_covariance = camera, lens_covariance
        self._sigma = corner_sigma_px / camera.focal_px

    def find(self, image: Image, *, quick: bool = False) -> PoseFix:
        """The body's pose. `score` is the share of the markers or corners that gave it.

        If `quick`, markers are measured on a sixth of the pixels.
        """
        if image.shape[:2] != (self.camera.height, self.camera.width):
            raise InputError(
                f"the image is {image.shape[1]} × {image.shape[0]}, "
                f"but the camera is {self.camera.width} × {self.camera.height}"
            )
        if image.min() == image.max():
            white = image.max() > _SATURATED_SHARE * full_scale(image)
            return PoseFix(reason=f"the image is {'saturated' if white else 'blank'}")
        fixes = []
        for picture in detection.renditions(image):
            fixes.append(self._find(image, picture, quick))
            if fixes[-1].found and not fixes[-1].doubtful:
                return fixes[-1]
        return max(fixes, key=lambda fix: fix.score)

    def hint(self, image: Image) -> str:
        """The end of a message, if the image shows another pattern. It takes ten searches."""
        picture = grey8(image)
        if not detection.find_markers(picture, self.markers.dictionary):
            return detection.other_dictionary(picture)
        if isinstance(self.markers, CharucoBoard):
            return detection.other_layout(picture, self.markers)
        return ""

    def _find(self, image: Image, picture: detection.Grey8, quick: bool) -> PoseFix:
        if isinstance(self.markers, CharucoBoard):
            return self._find_board(picture, self.markers)
        return self._find_set(image, picture, self.markers, quick)

    def _find_set(
        self, image: Image, picture: detection.Grey8, body: MarkerSet, quick: bool
    ) -> PoseFix:
        described = {marker.id: marker for marker in body.markers}
        detected = detection.find_markers(picture, body.dictionary)
        ours = [(described[number], rough) for number, rough in detected if number in described]
        brightness = grey(image) if ours else np.empty((0, 0), np.float32)
        seen = [
            (marker, aligned)
            for marker, rough_px in ours
            if (aligned := align(brightness, self.camera, marker.cells(), rough_px, quick))
        ]
        if not seen:
            if ours:
                return PoseFix(reason=f"marker {ours[0][0].id} is too blurred or hidden to measure")
            others = sorted({number for number, _ in detected})
            only = f", only {detection.listed(others)}" if others else ""
            return PoseFix(reason=f"no {body.dictionary} marker of the target is seen{only}")
        counts = Counter(marker.id for marker, _ in seen)
        if single := [pair for pair in seen if counts[pair[0].id] == 1]:
            return self._fix_set(single, len(described))
        fixes = [self._fix_set([pair], len(described)) for pair in seen[:_MAX_COPIES]]
        fixes.sort(key=lambda fix: fix.pose.range_m if fix.pose else np.inf)
        if not fixes[0].found:
            return fixes[0]
        copies = tuple(fix.pose for fix in fixes[1:] if fix.pose)
        return replace(
            fixes[0],
            alternatives=copies + fixes[0].alternatives,
            doubtful=True,
            reason=f"marker {seen[0][0].id} is seen {counts[seen[0][0].id]} times",
        )

    def _fix_set(self, seen: list[tuple[Marker, Aligned]], described: int) -> PoseFix:
        covariances = np.array([aligned.covariance for _, aligned in seen])
        roots = np.linalg.cholesky(covariances + self._sigma**2 * np.eye(8))
        sightings = Sightings(
            np.array([marker.corners_m for marker, _ in seen]),
            np.array([aligned.corners for _, aligned in seen]),
            np.asarray(np.linalg.inv(roots), float),
        )
        sizes = np.linalg.norm(np.diff(sightings.seen, axis=1), axis=2).max(axis=1)
        limits = np.maximum(_MISFIT_PX / self.camera.focal_px, _MISFIT_SHARE * sizes)
        kept = np.ones(len(seen), bool)
        while 2 * kept.sum() > len(seen):
            solutions = solve(sightings.only(kept))
            misses = sightings.misses(solutions[0].pose) / limits if solutions else kept * np.inf
            if misses[kept].max() < 1:
                fix = self._fix(sightings.only(kept), solutions, kept.sum() / described)
                return replace(fix, reason=fix.reason or _left_out(seen, kept.tolist()))
            if kept.sum() <= 2:
                break
            # One stray marker drags the fit, so the one that misses most may not be the culprit.
            suspects = np.flatnonzero(kept)[np.argsort(-misses[kept])[:_SUSPECTS]]
            trials = [kept & (np.arange(len(seen)) != suspect) for suspect in suspects]
            kept = min(trials, key=lambda trial: _least_cost(sightings.only(trial)))
        names = detection.listed([marker.id for marker, _ in seen])
        return PoseFix(reason=f"no pose fits {names}; check sizes, places and the camera file")

    def _find_board(self, picture: detection.Grey8, board: CharucoBoard) -> PoseFix:
        corners = detection.find_corners(picture, board)
        count = len(corners.indices)
        sightings = Sightings(
            board.corners_m[corners.indices, None],
            self.camera.normalise(corners.pixels)[:, None],
            np.tile(np.eye(2) / self._sigma, (count, 1, 1)),
        )
        kept = np.ones(count, bool)
        while True:
            left = detection.Corners(corners.indices[kept], corners.pixels[kept])
            if not detection.spans_a_plane(board, left):
                some = f"only {kept.sum()} corners of the board are seen, too few or in one line"
                return PoseFix(reason=some if count else "the board is not seen")
            if not (solutions := solve(sightings.only(kept))):
                return PoseFix(reason="no pose fits the board's corners")
            pose = solutions[0].pose
            misses_px = sightings.misses(pose) * self.camera.focal_px * kept
            typical_px = float(np.median(misses_px[kept]))
            stray_px = max(_STRAY_PX, _STRAY_MEDIANS * typical_px)
            if misses_px.max() <= stray_px:
                break
            kept &= misses_px < max(stray_px, misses_px.max() / 2)  # as beside a finger
        range_m = float(np.linalg.norm(pose.apply(board.corners_m.mean(axis=0))))
        square_px = board.square_m / range_m * self.camera.focal_px
        if typical_px > max(_MISFIT_PX, _MISFIT_SHARE * square_px):
            return PoseFix(
                reason=f"the board's corners miss by {typical_px:.1f} px; "
                "check its description and the camera file"
            )
        fix = self._fix(sightings.only(kept), solutions, kept.sum() / len(board.corners_m))
        if kept.sum() < min(_SURE_CORNERS, len(board.corners_m)):
            return replace(fix, doubtful=True, reason=f"only {kept.sum()} corners are seen")
        return fix

    def _fix(self, sightings: Sightings, solutions: list[Solution], score: float) -> PoseFix:
        best, freedom = solutions[0], sightings.seen.size - 6
        variance = max(1.0, (best.chi_squared + _PRIOR_FREEDOM) / (freedom + _PRIOR_FREEDOM))
        rivals: tuple[Pose, ...] = tuple(
            other.pose
            for other in solutions[1:]
            if other.chi_squared - best.chi_squared < _RIVAL_CHI_SQUARED * variance
        )
        spread = covariance(sightings, best.pose, variance)
        if self._lens_covariance is not None:
            spread += from_calibration(sightings, best.pose, self.camera, self._lens_covariance)
        return PoseFix(
            pose=best.pose,
            covariance=(spread + spread.T) / 2,
            alternatives=rivals,
            score=float(score),
            reason="the flat pattern fits about as well tilted the other way" if rivals else "",
        )


def _least_cost(sightings: Sightings) -> float:
    return min((solution.chi_squared for solution in solve(sightings)), default=np.inf)


def _left_out(seen: list[tuple[Marker, Aligned]], kept: list[bool]) -> str:
    ids = [marker.id for (marker, _), used in zip(seen, kept, strict=True) if not used]
    return f"left out {detection.listed(ids)}, as out of place" if ids else ""
