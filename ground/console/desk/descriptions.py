"""The views that do not change in a session: the mission and its dictionary."""

from dataclasses import replace
from typing import Any

from flatsat_core.mission.dictionary import Dictionary
from flatsat_core.mission.fields import INTEGER_RANGES, Field, Kind
from flatsat_core.mission.schema.mission import Mission
from ground.console import views
from ground.console.record_views import to_json


def session_view(mission: Mission, scenario: str, duration_s: float, **more: Any) -> views.Session:
    """`more` holds the view's optional fields."""
    stations = [
        views.StationView(name, site.latitude_deg, site.longitude_deg, site.mask_deg)
        for name, site in mission.stations.items()
    ]
    body = mission.environment.central_body
    more |= {"plans": [*mission.manoeuvres.plans], "targets": [*mission.proximity.targets]}
    return views.Session(scenario, mission.name, mission.epoch, duration_s, body, stations, **more)


def dictionary_view(dictionary: Dictionary) -> views.DictionaryView:
    parameters = [
        replace(_field_view(each.field), low=each.limits[0], high=each.limits[1])
        for each in dictionary.telemetry.values()
    ]
    commands = [
        views.CommandSpec(
            each.name,
            each.description,
            each.hazardous,
            [_field_view(argument) for argument in each.arguments],
            each.counted,
        )
        for each in dictionary.commands.values()
    ]
    return views.DictionaryView(f"{dictionary.hash:08x}", parameters, commands)


def _field_view(field: Field) -> views.FieldView:
    low, high = field.low, field.high
    if span := field.calibration.span if field.calibration else INTEGER_RANGES.get(field.kind):
        low = span[0] if low is None else max(low, span[0])
        high = span[1] if high is None else min(high, span[1])
    condition = field.present_when
    return views.FieldView(
        name=field.name,
        kind=(Kind.F64 if field.calibration else field.kind).value,
        unit=field.unit,
        description=field.description,
        low=low,
        high=high,
        choices=list(field.choices),
        default=to_json(field.default),
        members=[_field_view(member) for member in field.members],
        variants={label: _field_view(variant) for label, variant in field.variants.items()},
        present_when=(condition[0], list(condition[1])) if condition else None,
    )
