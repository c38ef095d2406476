"""The apps that every mission flies, in the order of their steps within a cycle."""

from collections.abc import Sequence

from flatsat_core.mission.schema.mission import Mission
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


def flight_apps(
    own: Sequence[type[App]] = (), mission: Mission | None = None
) -> tuple[type[App], ...]:
    """The mission's `own` apps step after control, so they see its demands and may change them."""
    checks = links.APPS + sensing.APPS + actuation.APPS + electrical.APPS + supervision.APPS
    fdir = checks + recovery.APPS + redundancy.APPS
    at = GNC_APPS.index(Attitude) + 1
    gnc = (*GNC_APPS[:at], *(_after_attitude(mission) if mission else ()), *GNC_APPS[at:])
    if mission and mission.manoeuvres.plans:
        from fsw.piloting.apps import IN_PLACE_OF

        gnc = tuple(IN_PLACE_OF.get(app, app) for app in gnc)
    control: tuple[type[App], ...] = (Modes, *_fed(mission), *gnc, Heaters, *_wired(mission), *own)
    return (Sensors, *fdir, *control, Power, Radio, Actuators, Boot, *SERVICES)


def _fed(mission: Mission | None) -> tuple[type[App], ...]:
    if not (mission and mission.feed):
        return ()
    from fsw.feed.app import Feed

    return (Feed,)


def _wired(mission: Mission | None) -> tuple[type[App], ...]:
    found: tuple[type[App], ...] = ()
    if mission and mission.carried:
        from fsw.wire.carrier import Wire

        found = (Wire,)
    if mission and mission.umbilical:
        from fsw.wire.umbilical import Umbilical

        found = (*found, Umbilical)
    return found


def _after_attitude(mission: Mission) -> tuple[type[App], ...]:
    """Those that only some missions have, and that the others need not import."""
    found: tuple[type[App], ...] = ()
    if mission.imagers:
        from fsw.imaging.app import Vision

        found = (Vision,)
    if mission.manoeuvres.plans:
        from fsw.manoeuvres import apps

        found = (*apps.before_vision(mission), *found, *apps.after_vision(mission))
    elif mission.mechanisms:
        from fsw.manoeuvres import apps

        found = (*apps.before_vision(mission), *found)
    return found
