import struct

from flatsat_core.link.pus import Telecommand, pack_tc
from flatsat_core.link.pus_reports import Answer
from flatsat_core.storage.medium import MemoryMedium
from fsw.app import App, Parameter, Rejected
from tests.flatsat_core.storage.failing_medium import FillingMedium
from tests.fsw.computer_rig import Door, Rig
from tests.fsw.event_log import stored_events_of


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
    assert rig.subtypes(packet) == [1, 3, 4, 8]
    assert rig.verifications(packet)[-1].reason == "needs a zone"


class Band(App):
    low = Parameter(0.0, unit="K")
    high = Parameter(1.0, unit="K")
    spare = Parameter(1)
    limit = Parameter(1)
    width = 1.0

    def parameter_changed(self, attribute):
        if self.low >= self.high:
            raise Rejected("low must be below high")
        self.width = self.high - self.low


def with_band(medium=None):
    rig = Rig(Band, medium=medium)
    for name, value in [("low", -1), ("high", 9), ("low", 5), ("spare", 2), ("limit", 7)]:
        rig.send("parameters.set", parameter=f"band.{name}", value=value)
    rig.send("parameters.set", parameter="bread_oven.rest", value="open")
    return rig


def test_what_was_set_outlives_a_reset_until_it_is_restored():
    rig = with_band()
    rig.send("parameters.set", parameter="band.high", value=2)
    rig.reset()
    assert (rig.computer.apps["band"].width, rig.oven.rest) == (4, Door.OPEN)
    rig.send("parameters.restore", parameter="bread_oven.rest")
    rig.reset()
    assert (rig.oven.rest, rig.read("parameters.stored")) == (Door.SHUT, 4)
    rig.send("parameters.restore_all")
    assert rig.computer.apps["band"].width == 1
    rig.reset()
    assert (rig.read("band.high"), rig.read("parameters.stored")) == (1, 0)


def test_under_another_dictionary_what_no_longer_fits_is_dropped_with_an_event():
    class Later(Band):
        name = "band"
        first = Parameter(3.0)
        high = Parameter(1.0, unit="°C")
        limit = Parameter(1, high=5)

    medium = MemoryMedium()
    with_band(medium)
    rig = Rig(Later, medium=medium)
    assert [rig.read(f"band.{n}") for n in ("low", "high", "spare", "limit")] == [0, 1, 2, 1]
    texts = "\n".join(stored_events_of(rig, "parameters"))
    for cause in ("its unit was 'K'", "at most 5", "low must be below", "2 parameters have"):
        assert cause in texts
    rig = Rig(medium=medium)
    assert "band.spare is dropped: unknown" in stored_events_of(rig, "parameters")[0]
    assert rig.oven.rest == Door.OPEN


def test_a_value_that_cannot_be_stored_is_not_set():
    rig = with_band(FillingMedium())
    rig.computer.medium.full = True
    packet = rig.send("parameters.set", parameter="band.high", value=20)
    assert "No space" in rig.verifications(packet)[-1].reason
    assert (rig.read("band.high"), rig.computer.apps["band"].width) == (9, 4)
