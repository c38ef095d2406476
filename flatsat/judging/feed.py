"""Signals of the flown vehicle's propellant feed."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from flatsat.judging.proximity import Signals
from flatsat_core.kernel import Floats
from flatsat_core.mission.schema.feed import Plumbing

if TYPE_CHECKING:
    from flatsat.judging.signals import Block


def _noted(field: str, index: int, block: "Block") -> Floats:
    if block.feed is None:
        return np.full(len(block.mode), np.nan)
    column = block.feed[field]
    return np.asarray(column >> index & 1 if field == "open" else column[:, index], float)


def _fired_s(block: "Block") -> Floats:
    return np.asarray(block.true("thruster_fired_s").sum(axis=0), float)


def feed_signals(sheet: Plumbing) -> Signals:
    signals: Signals = {"fired_s": ("s", _fired_s)}
    for prefix, unit, field, names in (
        ("pressure_bar", "bar", "bar", sheet.vessels),
        ("liquid_kg", "kg", "liquid_kg", sheet.tank_names),
        ("open", "", "open", sheet.valves),
    ):
        for i, name in enumerate(names):
            signals[f"{prefix}.{name}"] = unit, partial(_noted, field, i)
    return signals
