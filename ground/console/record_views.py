"""The ground's records as views, whether they are live or from the archive."""

import math
from collections.abc import Mapping
from typing import Any

from ground.alarms import Alarm
from ground.command_record import CommandRecord
from ground.console import views
from ground.events import EventRecord
from ground.passes import Pass


def event_view(event: EventRecord) -> views.EventView:
    return views.EventView(event.t_s, event.received_s, event.name, event.severity, event.text)


def alarm_view(alarm: Alarm) -> views.AlarmView:
    return views.AlarmView(
        *(alarm.id, alarm.kind, alarm.source, alarm.severity, alarm.text, alarm.t_s),
        *(alarm.raised_s, alarm.count, alarm.cleared_s),
        *(alarm.acknowledged_s, alarm.acknowledged_by, alarm.comment),
    )


def command_view(record: CommandRecord) -> views.CommandView:
    return views.CommandView(
        *(record.id, record.name, record.text, record.sender, record.stage, dict(record.stages)),
        *(record.at_s, record.failure, record.automatic, to_json(record.answer)),
    )


def pass_view(found: Pass) -> views.PassView:
    times_s = found.aos_s, found.tca_s, found.los_s
    return views.PassView(found.station, *times_s, found.max_elevation_deg, found.booked)


def to_json(value: object) -> Any:
    """Octets become hexadecimal text, and a number that is not finite becomes None."""
    match value:
        case float() if not math.isfinite(value):
            return None
        case bytes():
            return value.hex()
        case Mapping():
            return {name: to_json(each) for name, each in value.items()}
        case list() | tuple():
            return [to_json(each) for each in value]
    return value
