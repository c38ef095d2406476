"""The latest values, with their limits and whether they can still be trusted."""

import math
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

from flatsat_core.errors import InputError
from flatsat_core.mission.dictionary import Dictionary, TelemetryDef
from ground.console import views
from ground.console.record_views import to_json
from ground.telemetry import TelemetryTable

Samples: TypeAlias = Mapping[str, tuple[float, Any]]
"""Each parameter's latest time and value."""

# A periodic value is stale once it is this many periods old, and the time that its way down takes.
_MISSED_PERIODS = 3
_WAY_DOWN_S = 5.0


def latest_samples(dictionary: Dictionary, table: TelemetryTable) -> Samples:
    samples: dict[str, tuple[float, Any]] = {}
    for name in dictionary.telemetry:
        try:
            samples[name] = table.sample(name)
        except (LookupError, InputError):  # none has come, or its code has no label
            continue
    return samples


def telemetry_view(
    dictionary: Dictionary, samples: Samples, now_s: float, contact_from_s: float | None
) -> views.Telemetry:
    """`contact_from_s` is the start of the contact that is under way, if one is."""
    oldest_s: dict[str, float] = {}
    slowest_first = sorted(dictionary.structures.values(), key=lambda each: -each.period_s)
    for structure in slowest_first:
        if structure.enabled:
            due_s = now_s - _MISSED_PERIODS * structure.period_s - _WAY_DOWN_S
            oldest_s |= dict.fromkeys(structure.names, due_s)
    values = {}
    for name, (t_s, value) in samples.items():
        stale = contact_from_s is None or t_s < oldest_s.get(name, contact_from_s)
        limit = _limit(dictionary.telemetry[name], value)
        values[name] = views.Reading(to_json(value), t_s, stale, limit)
    return views.Telemetry(values)


def _limit(parameter: TelemetryDef, value: object) -> Literal["low", "high"] | None:
    if not isinstance(value, int | float) or parameter.within_limits(value):
        return None
    high = parameter.limits[1]
    return "high" if high is not None and (value > high or math.isnan(value)) else "low"
