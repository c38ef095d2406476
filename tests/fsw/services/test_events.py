import struct

import pytest
from puslib.packet import PusTmPacket

from flatsat_core.link.pus_reports import Answer, EventReport
from tests.fsw.computer_rig import Rig


def test_an_event_sends_its_fields_and_the_ground_makes_the_text():
    rig = Rig()
    rig.oven.stuck_on(zone="bottom", amps=1.26, note="{hot}")
    packet = PusTmPacket.deserialize(rig.downlink[0])
    assert (packet.service, packet.subservice) == (5, 3)
    assert packet.source_data == struct.pack(">HBdB5s", 1, 1, 1.26, 5, b"{hot}")
    assert rig.reports(EventReport)[0][1].text == "Heater bottom draws 1.3 A: {hot}"


def test_a_disabled_event_is_counted_but_not_sent():
    rig = Rig()
    for switch in ("disable", "enable"):
        rig.send(f"events.{switch}", event="bread_oven.stuck_on")
        rig.oven.stuck_on(zone="top", amps=1, note=switch)
    assert [event.values["note"] for _, event in rig.reports(EventReport)] == ["enable"]
    assert rig.read("events.raised.medium") == 2


def test_an_event_needs_all_of_its_fields():
    with pytest.raises(TypeError, match="stuck_on takes"):
        Rig().oven.stuck_on(zone="top")


def test_disabled_events_are_listed_and_stay_disabled_over_a_reset():
    rig = Rig()
    rig.send("events.disable", event=["schedule.late", "schedule.missed", "bread_oven.stuck_on"])
    rig.send("events.enable", event="schedule.missed")
    rig.reset()
    rig.oven.stuck_on(zone="top", amps=1, note="")
    rig.send("events.report_disabled")
    ((_, answer),) = rig.reports(Answer)
    assert answer.rows == [{"event": "bread_oven.stuck_on"}, {"event": "schedule.late"}]
    assert not rig.reports(EventReport)
