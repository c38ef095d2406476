import pytest

from flatsat_core.errors import InputError
from flatsat_core.link.pus_reports import HousekeepingReport
from tests.flatsat_core.storage.failing_medium import flip
from tests.fsw.computer_rig import Rig
from tests.fsw.event_log import stored_events_of


def test_a_commanded_reset_is_acknowledged_and_makes_all_anew_but_the_clock():
    rig = Rig(boot=True)
    rig.send("bread_oven.set_band", zone="top", low_c=1)
    rig.flight.clock.now_s += 1000
    rig.run(10)
    assert rig.subtypes(rig.send("boot.reset"))[-1] != 7
    rig.send("arming.arm", command="boot.reset")
    assert rig.subtypes(rig.send("boot.reset")) == [1, 3, 7]
    rig.run(6)
    assert (rig.read("boot.count"), rig.read("boot.cause"), rig.oven.bands) == (2, "command", {})
    assert rig.read("boot.uptime_s") == pytest.approx(5, abs=0.11)
    assert rig.flight.clock.now_s == pytest.approx(rig.start_s + 1016.3)
    assert len(rig.reports(HousekeepingReport)) in (17, 18)
    assert stored_events_of(rig, "boot") == [
        "Boot 1, at power-on",
        "Boot 2, after a reset (command)",
    ]


def test_a_time_tagged_reset_happens_once():
    rig = Rig(boot=True)
    rig.send("arming.arm", command="boot.reset")
    rig.send("schedule.insert", time=rig.start_s + 5, request=rig.packet("boot.reset"))
    rig.run(30)
    assert (rig.read("boot.count"), rig.read("schedule.pending")) == (2, 0)


def test_damage_is_reported_and_does_not_take_the_boot_count_back():
    rig = Rig(boot=True)
    rig.reset()
    medium = rig.computer.medium
    flip(medium, "ledgers/boot", medium.size("ledgers/boot") - 5)
    rig.reset("undervoltage")
    assert stored_events_of(rig, "boot")[-2:] == [
        "Boot 3, after a reset (undervoltage)",
        "1 records of ledgers/boot are damaged or gone; what they held is lost or out of date",
    ]
    with pytest.raises(InputError, match="did you mean watchdog"):
        rig.reset("watchdg")
