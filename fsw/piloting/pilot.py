"""The app through which guidance turns and moves the vehicle. All vectors are inertial."""

from dataclasses import dataclass

from flatsat_core.kernel import Floats
from fsw.app import App


@dataclass
class Burn:
    done: bool = False
    failure: str = ""
    """With it, `done` is true as well."""
    left_m_s: float = 0.0


class Pilot(App):
    """Carries out what the step of a plan asks for."""

    def rest(self) -> None:
        """Stop all thrust that was asked for here, and leave the attitude to the mode."""

    def point(
        self, q_inertial_from_body: Floats, omega_rad_s: Floats, alpha_rad_s2: Floats | None = None
    ) -> None:
        """Follow this attitude from now, turning on at this rate, on the mode's actuators."""

    def aim(self, axis_body: Floats, toward: Floats, omega_rad_s: Floats | None = None) -> None:
        """As `point`, with the turn about that axis chosen for the arrays."""

    def damp(self) -> None:
        """Take out the rate, at whatever attitude."""

    def accelerate(self, acceleration_m_s2: Floats) -> None:
        """Of the centre of mass, by reaction control, until the next step of the plan's rate."""

    def burn(self, delta_v_m_s: Floats, engine: str | None = None, at_s: float = 0.0) -> Burn:
        """A finite burn centred on `at_s`, or as soon as may be. For an engine it turns first."""
        raise NotImplementedError

    def lead_s(self, delta_v_m_s: Floats, engine: str | None = None) -> float:
        """How long before `at_s` that burn must be asked for."""
        raise NotImplementedError

    def authority_m_s2(
        self, direction_body: Floats | None = None, engine: str | None = None
    ) -> float:
        """With the thrusters that work. Without a direction, the least in any."""
        raise NotImplementedError
