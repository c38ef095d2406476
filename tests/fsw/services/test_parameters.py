import struct

from flatsat_core.link.pus import Telecommand, pack_tc
from flatsat_core.link.pus_reports import Answer
from tests.fsw.computer_rig import Door, Rig


def test_parameters_are_set_and_reported_in_their_own_types():
    rig = Rig()
    assert (rig.oven.gain, rig.oven.zones, rig.oven.rest) == (2.0, 2, Door.SHUT)
    rig.send("parameters.set", parameter="bread_oven.gain", value=0.1)
    rig.send("parameters.set", parameter="bread_oven.rest", value="open")
    assert (rig.oven.gain, rig.oven.rest) == (0.1, Door.OPEN)
    for name in ("gain", "rest", "flux_w.z"):
        rig.send("parameters.report", parameter=f"bread_oven.{name}")
    assert [answer.rows[0]["value"] for _, answer in rig.reports(Answer)] == [0.1, "open", 3]
    assert Rig().oven.gain == 2.0


def test_of_two_instructions_the_one_that_the_app_refuses_is_undone():
    rig = Rig()
    zones, gain = (rig.dictionary.parameters[f"bread_oven.{n}"].id for n in ("zones", "gain"))
    data = struct.pack(">HHiHd", 2, zones, 0, gain, 7.0)
    packet = rig.deliver(pack_tc(Telecommand(1, 0, 20, 3, data)))
    assert (rig.oven.zones, rig.oven.gain) == (2, 7.0)
    assert rig.subtypes(packet) == [1, 3, 8]
    assert rig.verifications(packet)[-1].reason == "needs a zone"
