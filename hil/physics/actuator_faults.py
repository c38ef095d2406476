"""Brings about the faults of wheels, torquers and thrusters. A unit can have several at once."""

from collections.abc import Iterable, Mapping

from flatsat_core.kernel import Record
from flatsat_core.mission.schema.devices import Thruster, Torquer, Wheel
from flatsat_core.mission.schema.mission import Mission
from hil.faults.kinds import Values
from hil.physics.world import World

_Faults = Mapping[str, Values]


class ActuatorFaults:
    def __init__(self, mission: Mission, world: World) -> None:
        self._mission, self._world = mission, world
        self._standing: dict[str, dict[str, Values]] = {}
        self._supplied: dict[str, float] = {}
        self._thrusters = {name: i for i, name in enumerate(mission.devices_of(Thruster))}

    def supply(self, thrusters: Iterable[str], share: float) -> None:
        """Their feed gives them this share of their rated pressure."""
        units = self._world.bodies[0]["thrusters"]["units"]
        for name in thrusters:
            self._supplied[name] = share
            _set_thruster(units[self._thrusters[name]], self._standing.get(name, {}), share)

    def set(self, unit: str, fault: str, values: Values | None) -> None:
        faults = self._standing.setdefault(unit, {})
        if values is None:
            faults.pop(fault, None)
        else:
            faults[fault] = values
        sheet = self._mission.devices[unit]
        index = list(self._mission.devices_of(type(sheet))).index(unit)
        record = self._world.bodies[0][f"{sheet.kind}s"]["units"][index]
        match sheet:
            case Wheel():
                _set_wheel(record, sheet, faults)
            case Torquer():
                record["gain"] = 0.0 if "stuck_on" in faults else _gain(faults)
                record["forced_a_m2"] = _share(faults, "stuck_on") * sheet.max_dipole_a_m2
            case Thruster():
                _set_thruster(record, faults, self._supplied.get(unit, 1.0))


def _share(faults: _Faults, fault: str, otherwise: float = 0.0) -> float:
    return float(faults[fault]["share"]) if fault in faults else otherwise


def _gain(faults: _Faults) -> float:
    return _share(faults, "weak", 1.0) * (-1.0 if "reversed" in faults else 1.0)


def _set_thruster(record: Record, faults: _Faults, supplied: float) -> None:
    record["gain"], record["leak"] = supplied * _gain(faults), supplied * _share(faults, "leaking")
    record["stuck_open"] = "stuck_open" in faults
    record["stuck_shut"] = "stuck_shut" in faults


def _set_wheel(record: Record, sheet: Wheel, faults: _Faults) -> None:
    record["gain"] = 0.0 if "runaway" in faults else _gain(faults)
    record["forced_n_m"] = _share(faults, "runaway") * sheet.max_torque_n_m
    friction_n_m = sheet.coulomb_friction_n_m + _share(faults, "dragging") * sheet.max_torque_n_m
    if "seized" in faults:
        # Enough to stop it from full speed in that time, against its motor.
        friction_n_m += sheet.max_momentum_n_m_s / faults["seized"]["stop_s"] + sheet.max_torque_n_m
    record["coulomb_n_m"] = friction_n_m
