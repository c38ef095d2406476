"""How a kind of device is described to the rack."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from flatsat_core.kernel import Records
from flatsat_core.mission.schema.mission import Mission

Figures: TypeAlias = Mapping[str, ArrayLike]
# The kind's cores, its units, their stimuli, their reports, and the true state.
Sample: TypeAlias = Callable[[Records, Records, Records, Records, Records], None]
# The kind's cores, its units, their commands, and the true state, whose demands it writes.
Actuate: TypeAlias = Callable[[Records, Records, Records, Records], None]


@dataclass(frozen=True)
class Model:
    """`figures` gives a unit's constants and first state, in SI units, from its data sheet."""

    figures: Callable[[Any, Mission, np.random.Generator], Figures]
    sample: Sample
    actuate: Actuate | None = None


def unit_records(units: Sequence[Figures]) -> Records:
    """A row for each unit of a kind, with a field for each figure."""
    first = {key: np.asarray(value) for key, value in units[0].items()}
    layout = np.dtype([(key, value.dtype, value.shape) for key, value in first.items()], align=True)
    return np.array([tuple(figures.values()) for figures in units], layout)
