"""The apps that every mission flies, in the order of their steps within a cycle."""

from collections.abc import Sequence

from fsw import redundancy
from fsw.app import App
from fsw.apps.heaters import Heaters
from fsw.apps.modes import Modes
from fsw.apps.power import Power
from fsw.apps.radio import Radio
from fsw.drivers.actuators import Actuators
from fsw.drivers.sensors import Sensors
from fsw.fdir import actuation, electrical, links, recovery, sensing, supervision
from fsw.gnc.apps import GNC_APPS
from fsw.gnc.attitude import Attitude
from fsw.services import SERVICES
from fsw.services.boot import Boot


def flight_apps(own: Sequence[type[App]] = (), vision: bool = False) -> tuple[type[App], ...]:
    """The mission's `own` apps step after control, so they see its demands and may change them."""
    checks = links.APPS + sensing.APPS + actuation.APPS + electrical.APPS + supervision.APPS
    fdir = checks + recovery.APPS + redundancy.APPS
    gnc: tuple[type[App], ...] = GNC_APPS
    if vision:
        from fsw.imaging.app import Vision

        # It needs this cycle's attitude, and guidance needs its estimate.
        at = gnc.index(Attitude) + 1
        gnc = (*gnc[:at], Vision, *gnc[at:])
    control: tuple[type[App], ...] = (Modes, *gnc, Heaters, *own)
    return (Sensors, *fdir, *control, Power, Radio, Actuators, Boot, *SERVICES)
