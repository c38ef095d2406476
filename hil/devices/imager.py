"""A camera's or lidar's timing. It notes the true state at each exposure, and makes no picture.

All of them are triggered at whole multiples of their periods, as by one pulse from the computer's
clock. So those of one rate expose together, and between control cycles if need be.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from flatsat_core.kernel import Records
from hil.faults.kinds import Values

OPTICAL_FAULTS = ("covered", "saturated", "frozen", "misaligned")
# The flight software gives a frame up long before this many more have come.
_KEPT_FRAMES = 256
_SEEN = np.dtype(
    [
        ("t_s", "f8"),
        ("r_m", "f8", 3),
        ("v_m_s", "f8", 3),
        ("q_inertial_from_body", "f8", 4),
        ("omega_body_rad_s", "f8", 3),
        ("q_inertial_from_fixed", "f8", 4),
        ("sun_m", "f8", 3),
        ("sunlit", "f8"),
    ]
)


class Exposure(NamedTuple):
    """All that its picture can later be made from."""

    frame: int
    t_s: float
    bodies: Records
    """Their true state in the first control cycle from `t_s` on, the flown vehicle first."""
    faults: dict[str, Values]


class ImagerUnit:
    def __init__(self, core: Records, report: Records, truth: Records) -> None:
        self._core, self._report, self._truth = core[0], report, truth[list(_SEEN.names or ())]
        self._faults: dict[str, Values] = {}
        self._frames = 0
        self._turning_from_s: float | None = None
        self._exposures: deque[Exposure] = deque(maxlen=_KEPT_FRAMES)

    def sample(self) -> None:
        core = self._core
        if not core["measuring"]:
            return
        now_s, period_s = float(core["measured_at_s"]), float(core["period_s"])
        pulse = np.floor(now_s / period_s + 1e-6)
        # The first frame after power-on cannot be from a pulse before that.
        t_s = min(max(pulse * period_s, float(core["powered_at_s"])), now_s)
        core["due_s"] = (pulse + 1) * period_s
        self._frames += 1
        self._report["frame"], self._report["time_s"] = self._frames, t_s
        if "frozen" in self._faults and self._exposures:
            self._exposures.append(self._exposures[-1])
        else:
            bodies = self._truth.astype(_SEEN)
            self._exposures.append(Exposure(self._frames, t_s, bodies, self._faults_at(now_s)))

    def exposure(self, frame: int) -> Exposure | None:
        """None if it is no longer held. That of a frozen unit has an earlier frame's number."""
        back = self._frames - frame
        return self._exposures[-1 - back] if 0 <= back < len(self._exposures) else None

    def exposure_at(self, t_s: float) -> Exposure | None:
        return next((each for each in reversed(self._exposures) if each.t_s == t_s), None)

    def set_fault(self, fault: str, values: Values | None) -> None:
        others = {name: each for name, each in self._faults.items() if name != fault}
        self._faults = others if values is None else others | {fault: values}
        if fault == "misaligned":
            self._turning_from_s = None

    def _faults_at(self, t_s: float) -> dict[str, Values]:
        """A mounting that creeps has turned by only a part of its angle."""
        turn = self._faults.get("misaligned")
        if not (turn and turn.get("over_s")):
            return self._faults
        if self._turning_from_s is None:
            self._turning_from_s = t_s
        share = min((t_s - self._turning_from_s) / turn["over_s"], 1.0)
        return self._faults | {"misaligned": {**turn, "angle_deg": share * turn["angle_deg"]}}
