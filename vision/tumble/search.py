"""Finds the motions that could explain a set of tracks, and the simplest model that does."""

import numpy as np

from flatsat_core.kernel import Floats
from vision.tumble.adjustment import Fit, adjust, advantage
from vision.tumble.motion import OMEGA, PARAMETERS, Model, Stage, mirrored
from vision.tumble.window import Tracks, unit_rays

# Tracks, and sightings of each.
_COARSE, _MEDIUM = (80, 5), (240, 9)
_DIRECTIONS = 6
_KEPT = 3
_DISTINCT = 0.03  # of the rate
_DRIFTING, _NUTATING = Model(degree=1), Model(nutates=True)
# Simplest first, each with the one that it starts from.
_LADDER = (
    (Model(), _DRIFTING),
    (_DRIFTING, _DRIFTING),
    (_NUTATING, Model()),
    (Model(degree=1, nutates=True), _DRIFTING),
    (Model(degree=3), _DRIFTING),
    (Model(degree=3, nutates=True), Model(degree=1, nutates=True)),
)
# More parameters also soak up the tracker's own bias, so they must earn more than significance.
_WORTHWHILE, _SIGNIFICANT = 0.055, 3.0
_LEANING = 1.0  # Vuong's z
_HOPELESS = 0.7


def search(stage: Stage, tracks: Tracks) -> tuple[list[Fit], list[Fit]]:
    """Distinct fits of the chosen model, best first; and the best one's fits by other models."""
    coarse, medium = tracks.sample(*_COARSE), tracks.sample(*_MEDIUM)
    found = [
        adjust(stage, coarse, model, start, steps=15)
        for start in _starts(stage, coarse)
        for model in (Model(), _DRIFTING)
    ]
    found = distinct(found)[:_KEPT]
    twins = [adjust(stage, coarse, fit.model, mirrored(fit.motion), steps=15) for fit in found]
    seeds = [fit.motion for fit in distinct(found + twins)[: _KEPT + 1]]

    rungs = {_DRIFTING: distinct([adjust(stage, medium, _DRIFTING, seed) for seed in seeds])}
    for model, below in _LADDER:
        if model not in rungs:
            starts = [fit.motion for fit in rungs[below][: 2 if model.degree > 1 else None]]
            if model == Model():
                starts += [fit.motion for fit in found if fit.model == model]
            rungs[model] = distinct([adjust(stage, medium, model, start) for start in starts])
    chosen = next(
        model
        for place, (model, _) in enumerate(_LADDER)
        if not any(beats(rungs[richer][0], rungs[model][0]) for richer, _ in _LADDER[place + 1 :])
    )
    # Over a short arc, drift can pass for nutation. Neither is the simpler, so the fit decides.
    if chosen == _DRIFTING and advantage(rungs[_NUTATING][0], rungs[chosen][0])[1] > _LEANING:
        chosen = _NUTATING
    best = rungs[chosen][0]
    fits = distinct([*rungs[chosen], adjust(stage, medium, chosen, mirrored(best.motion))])
    rivals = [fit for fit in fits[1:] if advantage(fits[0], fit)[0] < _HOPELESS]
    return [fits[0], *rivals], [rungs[model][0] for model in rungs if model != chosen]


def beats(richer: Fit, simpler: Fit) -> bool:
    saved, z = advantage(richer, simpler)
    return saved > _WORTHWHILE and z > _SIGNIFICANT


def distinct(fits: list[Fit]) -> list[Fit]:
    """Best first, without those that turn much as a better one does."""
    typical = min(fit.typical for fit in fits)
    kept: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: fit.cost(typical)):
        if all(differ(fit, other) for other in kept):
            kept.append(fit)
    return kept


def differ(fit: Fit, other: Fit) -> bool:
    gap = np.linalg.norm(fit.motion[OMEGA] - other.motion[OMEGA])
    return bool(gap > _DISTINCT * np.linalg.norm(other.motion[OMEGA]))


def _starts(stage: Stage, tracks: Tracks) -> list[Floats]:
    """The flow's curl gives the roll. Its size hints at the rest, whose direction is open."""
    rays = np.einsum("nji,nj->ni", stage.cameras[tracks.frames], unit_rays(tracks.rays))
    places = (rays[:, 0] + 1j * rays[:, 1]) / rays[:, 2]
    times = stage.scaled(stage.times_s)[tracks.frames]
    steps = np.flatnonzero(np.diff(tracks.owners) == 0)
    flow = np.diff(places)[steps] / np.diff(times)[steps]
    middles = (places[steps] + places[steps + 1]) / 2
    design, weights = np.column_stack([np.ones_like(middles), middles]), np.ones(len(steps))
    for _ in range(5):
        similarity = np.linalg.lstsq(design * weights[:, None], flow * weights)[0]
        left = np.abs(flow - design @ similarity)
        weights = 1 / np.sqrt(left + np.median(left) + 1e-12)
    roll = similarity[1].imag
    across = np.median(np.abs(flow - 1j * roll * middles)) / stage.radius
    starts = []
    for size, count in ((0.15, 2), (1.0, _DIRECTIONS), (3.0, _DIRECTIONS // 2)):
        for angle in np.arange(count) * np.pi / count + size:
            start = np.zeros(PARAMETERS)
            start[OMEGA] = size * across * np.cos(angle), size * across * np.sin(angle), roll
            starts.append(start)
    return starts
