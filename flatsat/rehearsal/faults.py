"""The instructor's faults: what can be injected, and who injected what."""

from collections.abc import Mapping
from contextlib import suppress

from flatsat.fault_list import Parameter, Vehicle, list_faults
from flatsat.injection import Injector
from flatsat.loading import Spacecraft
from flatsat.rehearsal import views
from flatsat_core.mission.equipment import equipment
from ground.console.contract import Conflict
from ground.console.views import FieldView
from hil.faults.kinds import MAX_SIZE


def catalogue_view(spacecraft: Spacecraft) -> views.FaultCatalogue:
    """By unit, in the mission's order."""
    mission = spacecraft.mission
    options = [
        views.FaultOption(unit, fault["name"], use["summary"], [*map(_field, use["parameters"])])
        for fault in list_faults(Vehicle(mission, [app.name for app in spacecraft.apps]))
        for use in fault["applies_to"]
        for unit in use["units"]
    ]
    order = list(equipment(mission))
    return views.FaultCatalogue(sorted(options, key=lambda option: order.index(option.unit)))


class FaultBook:
    def __init__(self, injector: Injector) -> None:
        self._injector = injector
        self._by: dict[int, str] = {}
        self._cleared_by: dict[int, str] = {}
        """Both by place among the injector's entries."""

    def inject(self, unit: str, fault: str, given: Mapping[str, float | str], by: str) -> None:
        place = len(self._injector.entries)
        self._injector.inject(unit, fault, **{name: _unquoted(v) for name, v in given.items()})
        self._by[place] = by

    def clear(self, unit: str, fault: str, by: str) -> None:
        entries = self._injector.entries
        on = [place for place, entry in enumerate(entries) if entry.end_s is None]
        if not self._injector.clear(unit, fault):
            raise Conflict(f"{unit} {fault}: is not on")
        self._cleared_by |= {place: by for place in on if entries[place].end_s is not None}

    def view(self) -> views.Faults:
        injector = self._injector
        begun = [
            views.FaultView(
                *(e.unit, e.fault, e.parameters, self._by.get(place, views.SCENARIO)),
                *(e.start_s, e.end_s),
                ended_by=self._cleared_by.get(place, ""),
            )
            for place, e in enumerate(injector.entries)
        ]
        to_come = [
            views.FaultView(e.unit, e.fault, e.parameters, views.SCENARIO, None, note=e.note)
            for e in injector.to_come()
        ]
        return views.Faults([*begun, *to_come])


def _field(parameter: Parameter) -> FieldView:
    name, default = parameter["name"], parameter["default"]
    if "choices" in parameter:
        return FieldView(name, "enum8", choices=parameter["choices"], default=default)
    limits = parameter["least"], parameter["most"]
    low, high = (None if abs(limit) == MAX_SIZE else limit for limit in limits)
    return FieldView(name, "float64", parameter["unit"], low=low, high=high, default=default)


def _unquoted(value: float | str) -> float | str:
    """No choice of any fault is spelt like a number."""
    with suppress(ValueError):
        return float(value)
    return value
