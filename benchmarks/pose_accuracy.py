"""The navigator's errors, from rendered pixels and lidar points, with no prior pose.

    python -m benchmarks.pose_accuracy [--scenes N] [--eclipses N] [--first-seed N] [--mesh FILE]...

Every scene is shown to a navigator twice, without the lidar and with it, and every run counts:
one that gives no pose has infinite errors, and an ambiguous one is judged on the pose it gives.
"""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from benchmarks.figures import Figure
from benchmarks.pose_scenes import Flight, Judged, judged
from benchmarks.tracking import lucas_kanade_s
from hil.optics.sequence import Truth
from vision.frame import Frame
from vision.navigator import ChaserState, Navigator, Status, Work

FIRST_SEED, SCENES, ECLIPSES = 3000, 20, 2
CAMERA_S, LIDAR_S = 40.0, 10.0
LEARNING_S, SHADOW_S, ECLIPSE_S, RETURN_S = 90.0, 60.0, 4320.0, 5.0
_DARK_PERIOD_S = 30.0
_ECLIPSE_SEEDS = 500
_WRONG_DEG, _WRONG_SHARE = 10.0, 0.05
_SLOW_FRAME_S = 0.2
_PARTS = ("attitude", "position", "velocity", "rate")


def _shown(navigator: Navigator, frame: Frame, truth: Truth, flight: Flight) -> Judged:
    start_s = time.process_time()
    estimate = navigator.process(frame)
    cpu_s = time.process_time() - start_s
    return judged(estimate, truth, flight)._replace(cpu_s=cpu_s)


def follow(flight: Flight) -> tuple[list[Judged], list[Judged]]:
    """Without the lidar, and with it."""
    navigator, plain, scans = Navigator(flight.camera, flight.mesh), [], []
    for start_s, end_s, lidar in ((0, LIDAR_S, True), (LIDAR_S, CAMERA_S, False)):
        for frame, truth in flight.frames(start_s, end_s, lidar=lidar):
            plain.append(_shown(navigator, replace(frame, points_m=None), truth, flight))
            scans += [(frame, truth)] * lidar
    navigator.reset()
    return plain, [_shown(navigator, frame, truth, flight) for frame, truth in scans]


def eclipse(flight: Flight) -> dict[str, list[Judged]]:
    """Without the lidar, through a short shadow and then the longest eclipse at GEO."""
    navigator, start_s, spans = Navigator(flight.camera, flight.mesh), 0.0, {}
    for name, span_s, lit in (
        ("learning", LEARNING_S, True),
        ("shadow", SHADOW_S, False),
        ("after shadow", RETURN_S, True),
        ("eclipse", ECLIPSE_S, False),
        ("after eclipse", RETURN_S, True),
    ):
        period_s = 0.25 if lit else _DARK_PERIOD_S
        # In the dark, the last frame comes just before the light does.
        first_s = start_s if lit else start_s + period_s - 0.25
        frames = flight.frames(first_s, start_s + span_s, period_s, lit=lit)
        spans[name] = [judged(navigator.process(frame), truth, flight) for frame, truth in frames]
        start_s += span_s
    return spans


def settled(run: list[Judged], name: str) -> float:
    """The root mean square of an error, over the last quarter of a run."""
    return float(np.sqrt(np.mean([getattr(at, name) ** 2 for at in run[-len(run) // 4 :]])))


def found_after_s(run: list[Judged]) -> float:
    times_s = [at.t_s for at in run if at.estimate.status is Status.TRACKING]
    return times_s[0] - run[0].t_s if times_s else np.inf


def confidently_wrong(run: list[Judged]) -> bool:
    return any(
        at.estimate.status is Status.TRACKING
        and not at.estimate.ambiguous
        and (at.strict_deg > _WRONG_DEG or at.range_share > _WRONG_SHARE)
        for at in run
    )


def _spread(name: str, values: Sequence[float], at_most: float | None = None) -> Figure:
    """The 95th percentile is a run's own value, never one between two."""
    median, high = np.percentile(values, [50, 95], method="inverted_cdf")
    detail = f"median {median:.2g}, worst {max(values):.2g}"
    if at_most is not None:
        detail += f"; {sum(value <= at_most for value in values)} of {len(values)} within"
    return Figure(f"{name}, 95%", float(high), at_most=at_most, detail=detail)


def _consistency(label: str, moments: list[Judged]) -> Iterator[Figure]:
    for part, name in enumerate(_PARTS):
        nees = np.array([at.nees[part] for at in moments if np.isfinite(at.nees[part])])
        if len(nees):
            inside = f"{np.mean(nees < 11.34 / 3):.1%} inside the 99% bound"
            yield Figure(f"{label}: {name} NEES", nees.mean(), at_most=2.0, detail=inside)


def _accuracy(label: str, runs: list[list[Judged]], lidar: bool) -> Iterator[Figure]:
    for name, field, scale, limit in (
        ("attitude, °", "attitude_deg", 1, 1.0),
        ("position, m", "position_m", 1, 0.05 if lidar else None),
        ("position, % of range", "range_share", 100, 1.0),
        ("rate, °/s", "rate_deg_s", 1, 0.05),
        ("velocity, m/s", "velocity_m_s", 1, 0.01 if lidar else None),
    ):
        yield _spread(f"{label}: {name}", [scale * settled(run, field) for run in runs], limit)
    yield _spread(f"{label}: first pose, s", [found_after_s(run) for run in runs])
    ends = [run[-1] for run in runs]
    posed = [end for end in ends if end.estimate.status is Status.TRACKING]
    doubts = [end for end in posed if end.estimate.ambiguous]
    detail = (
        f"of {len(runs)}; {len(runs) - len(posed)} not tracking, {len(doubts)} ambiguous "
        f"({sum(end.symmetric for end in doubts)} of symmetric meshes)"
    )
    yield Figure(f"{label}: runs that end unambiguous", len(posed) - len(doubts), detail=detail)
    rolling = sum(bool(end.estimate.unobservable) for end in posed)
    yield Figure(f"{label}: runs that end with an unseen roll", rolling)
    wrong = sum(map(confidently_wrong, runs))
    yield Figure(f"{label}: runs ever confidently wrong", wrong, at_most=0)
    yield from _consistency(label, [at for run in runs for at in run if at.estimate.pose])


def _speed(label: str, runs: list[list[Judged]], peer_s: float) -> Iterator[Figure]:
    """Of every tracked frame that follows another, unless it ran an acquisition."""
    took_s = [
        at.cpu_s
        for run in runs
        for last, at in pairwise(run)
        if last.estimate.status is at.estimate.status is Status.TRACKING
        and at.estimate.work is Work.TRACK
    ]
    if took_s:
        mean_s = float(np.mean(took_s))
        detail = f"{mean_s / peer_s:.1f} × OpenCV Lucas-Kanade's {peer_s * 1e3:.1f} ms"
        yield Figure(f"{label}: tracked frames/s", 1 / mean_s, at_least=20, detail=detail)
        slow = sum(each_s > _SLOW_FRAME_S for each_s in took_s)
        detail = (
            f"99% within {np.percentile(took_s, 99):.2f}; "
            f"{slow} of {len(took_s)} over {_SLOW_FRAME_S}"
        )
        yield Figure(f"{label}: slowest tracked frame, s", max(took_s), detail=detail)


def _coasting(flights: list[dict[str, list[Judged]]]) -> Iterator[Figure]:
    def worst(name: str, values: list[float], at_most: float | None = None) -> Figure:
        return Figure(
            name, max(values), at_most=at_most, detail=" ".join(f"{v:.2g}" for v in values)
        )

    learned = [spans["learning"][-1] for spans in flights]
    yield worst("learning: inertia ratios' error", [at.ratio_error for at in learned])
    yield worst("learning: the same, in sigmas", [at.ratio_sigmas for at in learned], 4.0)
    yield from _consistency("learning", [at for spans in flights for at in spans["learning"]])
    for dark in ("shadow", "eclipse"):
        ends = [spans[dark][-1] for spans in flights]
        yield worst(f"{dark}: attitude at its end, °", [at.attitude_deg for at in ends])
        yield worst(f"{dark}: centre of mass at its end, m", [at.centre_m for at in ends])
        yield worst(f"{dark}: rate at its end, °/s", [at.rate_deg_s for at in ends])
        yield from _consistency(dark, [at for spans in flights for at in spans[dark]])
        searches = [sum(at.estimate.work is Work.ACQUIRE for at in s[dark]) for s in flights]
        yield worst(f"{dark}: acquisitions in the dark", searches, 0)
        returns = [spans[f"after {dark}"] for spans in flights]
        yield worst(f"{dark}: tracking again after, s", [found_after_s(run) for run in returns])
        yield worst(f"{dark}: attitude 5 s later, °", [r[-1].attitude_deg for r in returns], 1.0)
    wrong = sum(any(map(confidently_wrong, spans.values())) for spans in flights)
    yield Figure("eclipses: runs ever confidently wrong", wrong, at_most=0)


def prediction(flight: Flight) -> Iterator[Figure]:
    """The cost of a control cycle's call, in orbit, soon after a frame and in a long coast."""
    navigator = Navigator(flight.camera, flight.mesh)
    chaser = ChaserState(position_m=np.array([7e6, 0, 0]), velocity_m_s=np.array([0, 7.5e3, 0]))
    for frame, _ in flight.frames(0, 2, lidar=True):
        start_s = time.process_time()
        navigator.process(frame, chaser)
        frame_s = time.process_time() - start_s
    predictor = navigator.predictor()
    for name, from_s in (("tracking", 2.0), ("coasting", 30.0)):
        predictor.predict(from_s, chaser)
        start_s = time.process_time()
        for count in range(1, 201):
            predictor.predict(from_s + count / 100, chaser)
        call_s = (time.process_time() - start_s) / 200
        detail = f"{call_s * 1e3:.2f} ms; a frame {frame_s * 1e3:.0f} ms"
        yield Figure(f"predictions in a frame's time, {name}", frame_s / call_s, detail=detail)


def _tell(flight: Flight, label: str, run: list[Judged]) -> None:
    end = run[-1]
    print(
        f"{flight.name} {label}: {end.estimate.status.name} from {found_after_s(run):g} s,",
        f"{end.attitude_deg:.2f}° {end.position_m:.3f} m {end.rate_deg_s:.3f}°/s,",
        f"last quarter {settled(run, 'attitude_deg'):.2f}° {settled(run, 'rate_deg_s'):.3f}°/s,",
        f"NEES {np.round(end.nees, 1)}",
        "CONFIDENTLY WRONG" * confidently_wrong(run) or end.estimate.reason,
        file=sys.stderr,
    )


def measure(
    first_seed: int = FIRST_SEED,
    scenes: int = SCENES,
    eclipses: int = ECLIPSES,
    meshes: Sequence[Path] = (),
) -> Iterator[Figure]:
    cv2.setNumThreads(1)
    plain, ranged, coasts = [], [], []
    for count in range(scenes):
        flight = Flight(first_seed + count, meshes[count] if count < len(meshes) else None)
        for runs, label, run in zip(
            (plain, ranged), ("camera", "lidar"), follow(flight), strict=True
        ):
            _tell(flight, label, run)
            runs.append(run)
    if scenes:
        yield from _accuracy("camera", plain, lidar=False)
        yield from _accuracy("with lidar", ranged, lidar=True)
        peer_s = lucas_kanade_s(list(Flight(first_seed).frames(0, 4)))
        yield from _speed("camera", plain, peer_s)
        yield from _speed("with lidar", ranged, peer_s)
    for count in range(eclipses):
        flight = Flight(first_seed + _ECLIPSE_SEEDS + count, holding=True)
        coasts.append(eclipse(flight))
        for label, run in coasts[-1].items():
            _tell(flight, label, run)
    if eclipses:
        yield from _coasting(coasts)
    yield from prediction(Flight(first_seed))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--scenes", type=int, default=SCENES)
    parser.add_argument("--eclipses", type=int, default=ECLIPSES)
    parser.add_argument("--mesh", type=Path, action="append", default=[], help="takes one scene")
    given, missed = parser.parse_args(), False
    for figure in measure(given.first_seed, given.scenes, given.eclipses, given.mesh):
        print(figure, flush=True)
        missed |= not figure.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
