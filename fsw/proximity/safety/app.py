"""The app that keeps the vehicle clear of its target."""

import math
from typing import Any

from flatsat_core.kernel import Floats
from fsw.app import App


class _Zones:
    def open(self, gate: str) -> None: ...


class Safety(App):
    zones = _Zones()

    def objection(
        self, delta_v_m_s: Floats, in_s: float = 0.0, horizon_s: float | None = None
    ) -> str:
        return ""

    def violation(self, step: Any) -> str:
        return ""

    def avoidance_ready(self) -> bool:
        return False

    def break_off(self, at_any_range: bool) -> bool:
        return False

    def avoid(self) -> bool:
        return True

    def frame_period_s(self) -> float:
        return math.inf

    def quiet_until_s(self, wanted_s: float) -> float:
        return wanted_s
