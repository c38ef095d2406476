"""Turns the archive's samples into what is drawn: lanes, steps, limits and gaps."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from ground.console.pages import formats
from ground.console.views import FieldView, Scalar, Series

# A wait is a gap when it is this many times the usual one, both before it and after it. The rate
# differs between live and stored telemetry, so no one period will do.
_GAP_FACTOR = 3.5
_NEIGHBOURS = 3
# Thinning keeps two samples of each stretch, which may so be two stretches from the next.
_THINNED_POINTS_APART = 4


def gaps(t_s: Sequence[float], shortest_s: float = 0.0) -> set[int]:
    """The indices of the samples that follow a gap."""
    waits_s = [after - before for before, after in pairwise(t_s)]
    found = set()
    for index, wait_s in enumerate(waits_s):
        if wait_s <= shortest_s:
            continue
        sides = waits_s[max(0, index - _NEIGHBOURS) : index], waits_s[index + 1 :][:_NEIGHBOURS]
        if all(wait_s > _GAP_FACTOR * median(side) for side in sides if side):
            found.add(index + 1)
    return found


def lanes(
    fields: Sequence[FieldView], series: Mapping[str, Series], point_s: float
) -> list[dict[str, Any]]:
    """Parameters of one unit share a lane. `point_s` is the span over the points asked for."""
    made: dict[tuple[str, str], dict[str, Any]] = {}
    for colour, field in enumerate(fields):
        samples = series.get(field.name, Series(field.name, [], [], 0))
        states = _states(field, samples.values)
        if states is not None:
            key = "states", field.name
        else:
            # The components of a vector share a lane even when they have no unit.
            group, _, last = field.name.rpartition(".")
            key = field.unit, "" if field.unit else group if len(last) == 1 else field.name
        lane = made.setdefault(key, {"unit": field.unit, "states": states, "traces": []})
        thinned = samples.samples > len(samples.t_s)
        after_gap = gaps(samples.t_s, _THINNED_POINTS_APART * point_s if thinned else 0.0)
        points: list[tuple[float, float | None]] = []
        for index, (t_s, value) in enumerate(zip(samples.t_s, samples.values, strict=True)):
            if index in after_gap:
                # Right after the last sample, since a step is drawn as far as the break.
                points.append((points[-1][0] + 1e-3, None))
            points.append((round(t_s, 3), _height(value, states)))
        limits = {"low": field.low, "high": field.high}
        lane["traces"].append(
            {
                "name": field.name,
                "colour": colour,
                "points": points,
                "limits": {side: at for side, at in limits.items() if at is not None},
            }
        )
    return list(made.values())


def _states(field: FieldView, values: Sequence[Scalar]) -> list[str] | None:
    """Those that occur, in the dictionary's order; None for a number."""
    if field.kind == "bool":
        return ["false", "true"]
    if not field.choices and not any(isinstance(value, str) for value in values):
        return None
    seen = dict.fromkeys(formats.value(value) for value in values if value is not None)
    known = [choice for choice in field.choices if choice in seen]
    return known + [state for state in seen if state not in known]


def _height(value: Scalar, states: list[str] | None) -> float | None:
    if value is None:
        return None
    if states is None:
        return float(value) if math.isfinite(float(value)) else None
    words = formats.value(value)
    return states.index(words) if words in states else float(bool(value))
