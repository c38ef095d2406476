from fsw import topics
from tests.fsw.computer_rig import Rig


def test_on_a_slow_link_housekeeping_gives_way_to_verification():
    rig = Rig(bit_s=100)
    rig.run(60)
    assert rig.backlog_s() < 6
    assert rig.read("link.packets_dropped") + rig.read("link.packets_sent") == 60
    assert rig.subtypes(rig.send("test.ping")) == [1, 3, 7]


def test_the_last_word_of_a_silent_radio_is_not_taken_for_contact():
    rig = Rig()
    rig.computer.bus.table(topics.RADIO)["stale"] = True
    rig.run(2)
    assert rig.downlink == []
