import pytest

from flatsat_core.link.device_bus import DeviceBus
from fsw import topics
from fsw.app import Rejected
from fsw.apps.modes import Modes
from fsw.computer import FlightComputer
from tests.fsw.computer_rig import BreadOven, Door, small_mission

OPEN_DOOR = {"command": "bread_oven.move", "arguments": {"to": "open"}}
BAD_BAND = {"command": "bread_oven.set_band", "arguments": {"zone": "top", "low_c": 99}}
TABLE = {
    "modes": {
        "safe": {},
        "warm": {"switch_on": ["radio"], "on_entry": [BAD_BAND, OPEN_DOOR]},
        "hot": {},
    },
    "transitions": [
        {"from": ["safe"], "to": "warm", "when": ["bread_oven.flux_w.x > 5"]},
        {
            "from": ["safe", "warm"],
            "to": "hot",
            "trigger": "automatic",
            "when": ["bread_oven.flux_w.y > 5", "bread_oven.door == shut"],
            "for_s": 3,
        },
    ],
}


class Vehicle:
    def __init__(self):
        mission = small_mission(**TABLE)
        apps = [Modes, BreadOven]
        self.computer = FlightComputer(mission, apps, DeviceBus(mission), None, mission.epoch)
        self.flight, self.oven = self.computer.flight, self.computer.apps["bread_oven"]
        self.heard = []
        self.flight.bus.subscribe(topics.MODE, lambda change: self.heard.append(change.name))
        self.flight.bus.subscribe(topics.SWITCH, self.heard.append)
        self.run(1)

    def run(self, seconds):
        for _ in range(10 * seconds):
            self.computer.cycle(self.computer.cycles / 10)
        return self.flight.reader("modes.current")()


def test_a_command_needs_a_transition_and_its_guard():
    vehicle = Vehicle()
    with pytest.raises(Rejected, match="no commanded way from safe to hot; allowed: warm"):
        vehicle.flight.execute("modes.set", mode="hot")
    with pytest.raises(Rejected, match=r"warm needs bread_oven\.flux_w\.x > 5"):
        vehicle.flight.execute("modes.set", mode="warm")
    assert vehicle.heard == ["safe"]


def test_entry_sets_switches_and_runs_every_action_though_one_is_refused():
    vehicle = Vehicle()
    vehicle.oven.flux[0] = 6
    vehicle.flight.execute("modes.set", mode="warm")
    assert vehicle.heard == ["safe", topics.SwitchRequest("radio", True), "warm"]
    assert vehicle.oven.position is Door.OPEN
    assert list(vehicle.flight.events.counts.values()) == [1, 0, 1, 0]


def test_an_automatic_transition_needs_all_its_guards_without_a_break():
    vehicle = Vehicle()
    vehicle.oven.flux[1] = 6
    assert vehicle.run(3) == "safe"
    vehicle.oven.position = Door.OPEN
    assert vehicle.run(10) == "safe"
    vehicle.oven.position = Door.SHUT
    assert vehicle.run(3) == "safe"
    assert vehicle.run(1) == "hot"
