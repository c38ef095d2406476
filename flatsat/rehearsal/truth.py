"""The true state, named for the instructor beside the telemetry that should match it."""

import math
from collections.abc import Iterator

from flatsat.judging.signals import Block, Values, signals_of
from flatsat.loading import Spacecraft
from flatsat.rehearsal import views
from flatsat_core.mission.schema.devices import Wheel
from ground.console.desk.whereabouts import posed
from ground.console.views import Scalar

# By a signal's name up to its first dot. What follows the dot is the same in both names.
_REPORTED_AS = {
    "mode": "modes.current",
    "max_rate_deg_s": "sensors.max_rate_deg_s",
    "rate_deg_s": "attitude.rate_deg_s",
    "pointing_error_deg": "adcs.pointing_error_deg",
    "knowledge_error_deg": "attitude.sigma_deg",
    "wheel_speed_rad_s": "sensors.wheel_speed_rad_s",
    "charge": "power.charge",
    "battery_v": "power.battery_v",
    "battery_a": "power.battery_a",
    "array_w": "power.array_w",
    "load_w": "power.load_w",
    "arrays_stowed": "power.arrays_stowed",
    "sunlit": "navigation.sunlit",
    "temperature_c": "heaters.temperature_c",
    "on": "power.on",
    "r_m": "navigation.r_m",
    "v_m_s": "navigation.v_m_s",
}
_AS_IN_TELEMETRY = {"°": "deg", "°/s": "deg/s"}
_FLAGS = ("in_contact", "on", "sunlit")


class TruthReader:
    def __init__(self, spacecraft: Spacecraft) -> None:
        self._mission, self._telemetry = spacecraft.mission, spacecraft.dictionary.telemetry
        signals = signals_of(spacecraft.mission).items()
        unshown = ("mode.", *(f"{vehicle}." for vehicle in spacecraft.vehicles))
        self._signals = {name: each for name, each in signals if not name.startswith(unshown)}

    def view(self, block: Block) -> views.Truth:
        """Of a block's last cycle."""
        state, values = block.bodies[-1, 0], []
        for name, value, unit in self._values(block):
            head, dot, rest = name.partition(".")
            if isinstance(value, float):
                value = bool(value) if head in _FLAGS else value if math.isfinite(value) else None
            reported = _REPORTED_AS.get(head, "") + dot + rest
            known = reported in self._telemetry
            values.append(views.TrueValue(name, value, unit, reported if known else ""))
        t_s, (w, x, y, z) = float(state["t_s"]), state["q_inertial_from_body"].tolist()
        orbit, deployed = (state["r_m"], state["v_m_s"]), not state["arrays_stowed"]
        attitude = posed(self._mission, t_s, (w, x, y, z), *orbit, deployed, stale=False)
        return views.Truth(t_s, values, attitude)

    def _values(self, block: Block) -> Iterator[tuple[str, Scalar, str]]:
        state, signals = block.bodies[-1, 0], Values(block, self._signals)
        yield "mode", list(self._mission.modes)[block.mode[-1]], ""
        for name, signal in self._signals.items():
            yield name, float(signals[name][-1]), _AS_IN_TELEMETRY.get(signal.unit, signal.unit)
        yield "battery_a", float(state["battery_a"]), "A"
        for index, name in enumerate(self._mission.devices_of(Wheel)):
            yield f"wheel_speed_rad_s.{name}", float(state["wheel_speed_rad_s"][index]), "rad/s"
        for vector, unit in (("r_m", "m"), ("v_m_s", "m/s")):
            for axis, value in zip("xyz", state[vector].tolist(), strict=True):
                yield f"{vector}.{axis}", value, unit
