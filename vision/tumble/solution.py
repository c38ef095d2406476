"""From a window of tracks to an answer, with its uncertainty or the reason that there is none."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation, Slerp

from flatsat_core.kernel import Floats
from vision.camera import Camera
from vision.tumble.adjustment import Fit, adjust, advantage, evaluate
from vision.tumble.motion import PARAMETERS, Model, Stage, centres, mirrored, spin
from vision.tumble.relief import temper
from vision.tumble.result import Evidence, Shape, Tumble
from vision.tumble.search import beats, differ, distinct, search
from vision.tumble.shape import build_shape, lidar_match
from vision.tumble.sorting import LEAST_TRACKS, MOVED_PX, set_stage, sort_tracks
from vision.tumble.twins import pool, settle
from vision.tumble.window import Tracks, View, gather

LEAST_FRAMES = 8
_FINE = (900, 60)  # tracks, and sightings of each
_FINE_STEPS = 8
_LEAST_RADIUS_PX = 10.0
_MOST_RESIDUAL_PX = 0.7
_FEW_TRACKS = 25
_POOR_MISFIT = 30.0
_LEAST_RELATIVE_SIGMA = 3e-4
_DOUBTFUL_SIGMA, _USELESS_SIGMA = 0.05, 0.33  # of the rate
_DOUBTFUL_TURN_DEG, _USELESS_TURN_DEG = 6.0, 2.0
_STILL_DEG_S = 0.05
_FILLS_IMAGE = 0.8
_NUDGE = 1e-6


def solve(views: list[View], camera: Camera, t_s: float | None) -> Tumble:
    if len(views) < LEAST_FRAMES:
        reason = f"too short: {len(views)} images, and at least {LEAST_FRAMES} are needed"
        return Tumble(t_s=t_s or 0.0, reason=reason)
    times_s, attitudes = np.array([v.t_s for v in views]), np.array([v.attitude for v in views])
    t_s = float(times_s[0] + times_s[-1]) / 2 if t_s is None else t_s
    blank = Tumble(t_s=t_s, span_s=float(times_s[-1] - times_s[0]))
    tracks = gather(views, camera)
    if len(tracks) < LEAST_TRACKS:
        return replace(blank, reason=_too_few(len(tracks)))
    moving, still, backdrop = sort_tracks(tracks, attitudes, camera.focal_px)
    seeds = tracks.pick(moving & ~backdrop)
    answer = replace(blank, reason=_too_few(len(seeds)))
    if len(seeds) >= LEAST_TRACKS:
        stage = set_stage(seeds, times_s, attitudes, camera.focal_px)
        answer = _moving(stage, seeds, moving, views, tracks, blank)
    if not answer.found and still.sum() >= LEAST_TRACKS and still.sum() > 2 * len(seeds):
        steady = tracks.pick(still)
        stage = set_stage(steady, times_s, attitudes, camera.focal_px)
        answer = _still(evaluate(stage, steady, Model(turns=False), np.zeros(PARAMETERS)), blank)
        extent = np.ptp(steady.pixels, axis=0) / (camera.width, camera.height)
        if extent.max() > _FILLS_IMAGE:
            reason = "nothing moves, but what was followed may be the background"
            answer = replace(answer, doubtful=True, reason=reason)
    return answer


def _too_few(count: int) -> str:
    return (
        f"no textured target: {count} moving features could be followed, "
        f"and at least {LEAST_TRACKS} are needed"
    )


def _moving(
    stage: Stage,
    seeds: Tracks,
    moves: NDArray[np.bool_],
    views: list[View],
    every: Tracks,
    blank: Tumble,
) -> Tumble:
    if (radius_px := stage.radius * stage.focal_px) < _LEAST_RADIUS_PX:
        return replace(blank, reason=f"too small: the target is {2 * radius_px:.0f} pixels across")
    rough, other_models = search(stage, seeds)
    best = rough[0]
    moving = every.pick(moves)
    # What seemed to be backdrop may be the target's own largest face.
    fine = moving.sample(*_FINE) if len(moving) == len(seeds) else _agreeing(best, moving)
    fits = distinct([adjust(stage, fine, f.model, f.motion, _FINE_STEPS) for f in rough])
    if differ(fits[0], best):  # the search had not settled, so its twin was not this one's
        fits = distinct([*fits, adjust(stage, fine, best.model, mirrored(fits[0].motion))])
    (fit, *rivals), chances = settle(fits)
    residual_px = float(np.median(fit.errors_px))
    used = int(fit.inliers.sum())
    if used < LEAST_TRACKS or not residual_px < _MOST_RESIDUAL_PX:
        reason = (
            f"the features do not move as one rigid body: they miss by {residual_px:.1f} pixels"
        )
        return replace(blank, reason=reason)
    sliding = adjust(stage, best.tracks, Model(max(best.model.degree, 1), turns=False), best.motion)
    if not beats(best, sliding):
        return _still(adjust(stage, fine, sliding.model, sliding.motion), blank)

    fit, spread = temper(fit)
    own = _omega_at(stage, fit.motion[None], blank.t_s)[0]
    covariance = _covariance(fit, spread, blank.t_s)
    covariance += _LEAST_RELATIVE_SIGMA**2 * (own @ own) * np.eye(3)
    others = [_omega_at(stage, temper(rival)[0].motion[None], blank.t_s)[0] for rival in rivals]
    omega, covariance, alternatives = pool(np.array([own, *others]), chances, covariance)
    rate = float(np.linalg.norm(omega))
    # Models that fit as well, though not enough better to be chosen, widen the uncertainty.
    peers = [o for o in other_models if advantage(o, best)[0] > 0]
    covariance += _disagreement(best, [o for o in peers if not differ(o, best)], blank.t_s)
    sigma = float(np.sqrt(np.trace(covariance))) / rate
    turned_deg = np.degrees(rate) * blank.span_s
    if not sigma < _USELESS_SIGMA or turned_deg < _USELESS_TURN_DEG:
        reason = "unobservable: the target turns too little to tell its rate from its depth"
        return replace(blank, reason=reason)
    covariance += _unseen_nutation(fit, best.tracks, blank.t_s)
    reason = ""
    if sigma > _DOUBTFUL_SIGMA or turned_deg < _DOUBTFUL_TURN_DEG:
        reason = "the target turns too little to fix its rate and axis well"
    elif used < _FEW_TRACKS:
        reason = f"only {used} features agree"
    elif fit.typical > _POOR_MISFIT:
        reason = "the features fit one rigid body poorly; check the camera file and the frame times"
    if reason:  # on thin evidence, a model that answers quite differently may be the right one
        covariance += _disagreement(best, [o for o in peers if differ(o, best)], blank.t_s)
    path = stage.omegas_rad_s(fit.motion[None], stage.times_s)[0] @ _camera_at(stage, blank.t_s).T
    cosines = path @ own / (np.linalg.norm(path, axis=1) * np.linalg.norm(own))
    return replace(
        blank,
        omega_rad_s=omega,
        covariance=covariance,
        alternatives=tuple(alternatives),
        doubtful=bool(reason),
        reason=reason or ("a mirror image fits as well" if alternatives else ""),
        nutation_deg=float(np.degrees(np.arccos(min(cosines.min(), 1)))) * fit.model.nutates,
        tracks=used,
        residual_px=residual_px,
        shape=_shape(fit, views, blank.t_s, None if fit.model.nutates else omega / rate),
        evidence=_evidence(fit, every, moves),
    )


def _agreeing(fit: Fit, tracks: Tracks) -> Tracks:
    thinned = tracks.sample(4 * _FINE[0], _FINE[1])
    misfits = evaluate(fit.stage, thinned, fit.model, fit.motion).misfits
    return thinned.pick(misfits <= 20 * fit.typical).sample(*_FINE)


def _still(fit: Fit, blank: Tumble) -> Tumble:
    """A turn that moved the rim by less than a pixel would have gone unseen."""
    radius_px = fit.stage.radius * fit.stage.focal_px
    sigma_rad_s = MOVED_PX / radius_px / blank.span_s / 2
    if np.degrees(sigma_rad_s) > 4 * _STILL_DEG_S:
        reason = "unobservable: no turn shows, but the target is too small or the time too short"
        return replace(blank, reason=reason)
    return replace(
        blank,
        omega_rad_s=np.zeros(3),
        covariance=sigma_rad_s**2 * np.eye(3),
        still=True,
        tracks=len(fit.tracks),
        residual_px=float(np.median(fit.errors_px)),
    )


def _steps_to(stage: Stage, t_s: float) -> Floats:
    """Rising times between the window's middle and `t_s`, at which to integrate."""
    return np.sort(np.linspace(stage.times_s[0] + stage.half_span_s, t_s, len(stage.times_s)))


def _camera_at(stage: Stage, t_s: float) -> Floats:
    turn = Slerp(stage.times_s, Rotation.from_matrix(stage.cameras))
    return np.asarray(turn(np.clip(t_s, stage.times_s[0], stage.times_s[-1])).as_matrix())


def _omega_at(stage: Stage, motions: Floats, t_s: float) -> Floats:
    times_s = _steps_to(stage, t_s)
    omegas = stage.omegas_rad_s(motions, times_s)[:, np.abs(times_s - t_s).argmin()]
    return omegas @ _camera_at(stage, t_s).T


def _covariance(fit: Fit, spread: Floats, t_s: float) -> Floats:
    nudges = np.vstack([np.zeros(PARAMETERS), _NUDGE * np.eye(PARAMETERS)[fit.model.free]])
    omegas = _omega_at(fit.stage, fit.motion + nudges, t_s)
    slopes = (omegas[1:] - omegas[0]) / _NUDGE
    return np.asarray(slopes.T @ spread @ slopes)


def _disagreement(fit: Fit, peers: list[Fit], t_s: float) -> Floats:
    """As a covariance."""
    if not peers:
        return np.zeros((3, 3))
    omegas = _omega_at(fit.stage, np.array([f.motion for f in (fit, *peers)]), t_s)
    gaps = omegas[1:] - omegas[0]
    return np.asarray(gaps.T @ gaps / len(gaps))


def _unseen_nutation(fit: Fit, tracks: Tracks, t_s: float) -> Floats:
    """The covariance of the change since the window's middle, which a steady spin leaves out.

    Nutation that is too slight to be chosen leaves the middle right, but not the ends.
    """
    stage = fit.stage
    middle_s = stage.times_s[0] + stage.half_span_s
    if fit.model.nutates or np.isclose(t_s - middle_s, 0, atol=1e-3):
        return np.zeros((3, 3))
    freer = adjust(stage, tracks, fit.model._replace(nutates=True), fit.motion)
    nudges = np.vstack([np.zeros(PARAMETERS), _NUDGE * np.eye(PARAMETERS)[freer.model.free]])
    path = stage.omegas_rad_s(freer.motion + nudges, _steps_to(stage, t_s))
    changes = (path[:, -1] - path[:, 0]) @ _camera_at(stage, t_s).T
    slopes = (changes[1:] - changes[0]) / _NUDGE
    return np.asarray(np.outer(changes[0], changes[0]) + slopes.T @ freer.covariance() @ slopes)


def _shape(fit: Fit, views: list[View], t_s: float, steady_axis: Floats | None) -> Shape | None:
    if (lidar := lidar_match(fit)) is None:
        return None
    stage, scale_m = fit.stage, lidar.scale_m
    times_s = _steps_to(stage, t_s)
    turn = spin(fit.motion[None], stage.scaled(times_s))[0][0, np.abs(times_s - t_s).argmin()]
    here, later = centres(fit.motion[None], stage.scaled(t_s + np.array([0, _NUDGE])))[0] * scale_m
    camera = _camera_at(stage, t_s)
    return build_shape(
        [view.points_m for view in views],
        fit.poses * (1, 1, 1, scale_m),
        camera @ np.column_stack([turn, here]),
        camera @ (later - here) / _NUDGE,
        stage.radius * scale_m,
        steady_axis,
    )


def _evidence(fit: Fit, every: Tracks, moving: NDArray[np.bool_]) -> Evidence:
    stage = fit.stage
    judged = evaluate(stage, every, fit.model, fit.motion)
    used = (moving & (judged.misfits <= fit.misfits[fit.inliers].max()))[every.owners]
    order = np.argsort(every.frames, kind="stable")
    by_frame = np.split(order, np.searchsorted(every.frames[order], range(1, len(stage.times_s))))
    kept = [rows[used[rows]] for rows in by_frame]
    omegas = stage.omegas_rad_s(fit.motion[None], stage.times_s)[0]
    return Evidence(
        times_s=stage.times_s,
        omegas_rad_s=np.einsum("kij,kj->ki", stage.cameras, omegas),
        centres=fit.poses[:, :, 3],
        radius=stage.radius,
        used_px=tuple(every.pixels[rows] for rows in kept),
        rejected_px=tuple(every.pixels[rows[~used[rows]]] for rows in by_frame),
        residuals_px=np.array([np.median(judged.errors_px[r]) if len(r) else np.nan for r in kept]),
    )
