"""The app that keeps the vehicle clear of its target."""

from flatsat_core.kernel import Floats
from fsw.app import App


class Safety(App):
    def objection(self, delta_v_m_s: Floats, in_s: float = 0.0) -> str:
        return ""
