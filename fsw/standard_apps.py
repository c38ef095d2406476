"""The apps that every mission flies, in the order of their steps within a cycle."""

from collections.abc import Sequence

from fsw.app import App
from fsw.apps.heaters import Heaters
from fsw.apps.modes import Modes
from fsw.apps.power import Power
from fsw.apps.radio import Radio
from fsw.drivers.actuators import Actuators
from fsw.drivers.sensors import Sensors
from fsw.gnc.apps import GNC_APPS
from fsw.services import SERVICES
from fsw.services.boot import Boot


def flight_apps(own: Sequence[type[App]] = ()) -> tuple[type[App], ...]:
    """The mission's `own` apps step after control, so they see its demands and may change them."""
    return (Sensors, Modes, *GNC_APPS, Heaters, *own, Power, Radio, Actuators, Boot, *SERVICES)
