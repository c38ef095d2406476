"""Holds the telemetry, events and commands that FDIR's tables name against the dictionary."""

from flatsat_core.link.pus_requests import hazards_among
from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.schema.base import BadValue, blaming, require, within
from flatsat_core.mission.schema.fdir.monitors import EventAction
from flatsat_core.mission.schema.mission import Mission
from fsw.services.actions import request_of
from fsw.services.monitor_definition import Definition


def check_fdir_names(mission: Mission, dictionary: Dictionary) -> None:
    """Raises BadValue, with a key relative to the table `fdir`."""
    for name, monitor in mission.fdir.monitors.items():
        with within("monitors", name):
            Definition.from_table(monitor, mission).fitted(mission, dictionary)
    for i, action in enumerate(mission.fdir.actions):
        with within("actions", i):
            _check_action(action, dictionary)
            if any(other.event == action.event for other in mission.fdir.actions[:i]):
                raise BadValue(("event",), "has an action already; an event can have only one")


def _check_action(action: EventAction, dictionary: Dictionary) -> None:
    require(("event",), action.event, dictionary.events, "event")
    require(("command",), action.command, dictionary.commands, "command")
    with blaming("arguments"):
        request = request_of(action, dictionary)
    if (hazards := hazards_among(dictionary, [request])) and not action.hazardous:
        cause = f"{min(hazards)} is hazardous; say hazardous = true to let it run once, unarmed"
        raise BadValue(("command",), cause)
