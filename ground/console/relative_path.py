"""The way about the target that navigation has reported, from the archive."""

import numpy as np

from flatsat_core.kernel import Floats
from ground.archive import Archive
from ground.console import approach_views

MOST_POINTS = 1500

_LEAST_SHARE = 0.004  # of the range, flown from one point to the next
# Reports are missing where the wait is this many times the usual one, and the place has changed
# by this share of the range.
_GAP_FACTOR, _GAP_SHARE = 5.0, 0.05


def reported_path(archive: Archive, by_s: float | None) -> approach_views.RelativePath:
    if "relative.position_m.r" not in archive.dictionary.telemetry:
        return approach_views.RelativePath([])
    targets = archive.series("manoeuvres.target", by=by_s)
    changes = np.flatnonzero(targets.values[1:] != targets.values[:-1])
    from_s = float(targets.t_s[changes[-1] + 1]) if len(changes) else None
    axes = [archive.series(f"relative.position_m.{axis}", from_s, by=by_s) for axis in "ric"]
    t_s = np.intersect1d(np.intersect1d(axes[0].t_s, axes[1].t_s), axes[2].t_s)
    rows = np.column_stack([t_s, *(each.values[np.searchsorted(each.t_s, t_s)] for each in axes)])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 3:
        return thinned_path(rows, np.zeros(len(rows), bool))
    waits_s = np.diff(rows[:, 0])
    missing = (waits_s > _GAP_FACTOR * np.median(waits_s)) & (_shares(rows) > _GAP_SHARE)
    return thinned_path(rows, np.append(False, missing))


def thinned_path(rows: Floats, starts: np.typing.NDArray[np.bool_]) -> approach_views.RelativePath:
    """Rows are time and place. `starts` marks each that is not joined to the one before."""
    if not len(rows):
        return approach_views.RelativePath([])
    flown = np.cumsum(np.append(0.0, np.minimum(_shares(rows), 1.0)))
    step = max(_LEAST_SHARE, flown[-1] / MOST_POINTS)
    keep = np.append(True, np.diff(flown // step) != 0) | starts | np.append(starts[1:], True)
    parts = np.split(rows[keep].round(4), np.flatnonzero(starts[keep]))
    return approach_views.RelativePath(
        [[*map(tuple, part.tolist())] for part in parts if len(part)]
    )


def _shares(rows: Floats) -> Floats:
    moves_m = np.linalg.norm(np.diff(rows[:, 1:], axis=0), axis=1)
    return np.asarray(moves_m / np.maximum(np.linalg.norm(rows[1:, 1:], axis=1), 1e-3))
