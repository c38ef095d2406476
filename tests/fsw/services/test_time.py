import pytest
from pytest import approx

from flatsat_core.errors import InputError
from flatsat_core.link.pus import unpack_tm
from flatsat_core.link.pus_reports import EventReport
from flatsat_core.link.time_packet import unpack_time_report
from flatsat_core.storage.medium import MemoryMedium
from tests.fsw.computer_rig import Rig


def armed(rig, name, **arguments):
    rig.send("arming.arm", command=name)
    return rig.verifications(rig.send(name, **arguments))[-1]


def reports_of_frames(rig, counts):
    """Radiates a frame of virtual channel 0 in each cycle."""
    sent = len(rig.downlink)
    for count in counts:
        rig.run(0.1)
        rig.computer.apps["time"]._frame_radiated(count % 256, rig.flight.clock.now_s)
    return [unpack_time_report(packet) for packet in rig.downlink[sent:] if packet[0] == 0]


def test_the_rate_has_the_standards_layout_and_range():
    rig = Rig()
    command = rig.dictionary.commands["time.set_report_rate"]
    assert (command.service, command.subtype, command.encode({"exponent": 8})) == (9, 1, b"\x08")
    with pytest.raises(InputError, match="at most 8"):
        command.encode({"exponent": 9})


@pytest.mark.parametrize("exponent", [0, 3, 8])
def test_every_2_to_the_nth_frame_is_sampled_and_the_rate_outlives_a_reset(exponent):
    rig = Rig()
    rig.send("time.set_report_rate", exponent=exponent)
    rig.reset()
    reports_of_frames(rig, range(100))
    reports = reports_of_frames(rig, range(100, 612))
    assert [r.frame_count for r in reports] == [
        n % 256 for n in range(100, 612) if n % 2**exponent == 0
    ]
    assert {r.rate_exponent for r in reports} == {exponent}
    assert reports[1].time_s - reports[0].time_s == approx(0.1 * 2**exponent, abs=2**-15)


def test_a_contact_starts_with_a_report_a_second():
    reports = reports_of_frames(Rig(clock={"report_exponent": 8}), range(1, 200))
    assert [r.rate_exponent for r in reports] == [0] * 8


@pytest.mark.parametrize("by_s", [3600.25, -3600.25])
def test_a_step_is_an_event_and_shows_in_every_later_packet(by_s):
    medium = MemoryMedium()
    rig = Rig(medium=medium)
    assert not rig.verifications(rig.send("time.adjust", by_s=by_s))[-1].ok
    assert armed(rig, "time.adjust", by_s=by_s).ok
    clock = rig.flight.clock
    assert clock.now_s == approx(rig.start_s + clock.monotonic_s + by_s, abs=1e-6)
    assert {"by_s": by_s} in [event.values for _, event in rig.reports(EventReport)]
    statuses = [unpack_tm(packet).time_status for packet in rig.downlink]
    assert statuses == sorted(statuses) and set(statuses) == {0, 1}
    assert armed(rig, "time.set", to="2031-01-01T00:00:00Z").ok
    assert clock.now_s == approx(rig.start_s + 365 * 86_400, abs=1e-6)
    assert Rig(medium=medium).read("time.steps") == 2


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("time.adjust", {"by_s": -1e9}),
        ("time.adjust", {"by_s": 1e300}),
        ("time.set", {"to": 2**32 - 1}),
    ],
)
def test_a_time_that_the_code_cannot_hold_for_long_is_refused(name, arguments):
    rig = Rig()
    assert "only from 2000 to 2135" in armed(rig, name, **arguments).reason
    assert rig.read("time.steps") == 0


@pytest.mark.parametrize(
    ("by_s", "shift_schedule", "released_s"),
    [(100, True, 10), (-100, True, 10), (20, False, 0.2), (-5, False, 15)],
)
def test_the_schedule_follows_a_step_unless_told_not_to(by_s, shift_schedule, released_s):
    rig = Rig()
    band = rig.packet("bread_oven.set_band", zone="top", low_c=1)
    rig.send("schedule.insert", time=rig.start_s + 9.95, request=band)
    assert armed(rig, "time.adjust", by_s=by_s, shift_schedule=shift_schedule).ok
    while not rig.oven.bands and rig.flight.clock.monotonic_s < 20:
        rig.run(0.1)
    assert rig.flight.clock.monotonic_s == approx(released_s)


def test_a_command_that_a_step_leaves_far_behind_is_not_released():
    rig = Rig()
    band = rig.packet("bread_oven.set_band", zone="top", low_c=1)
    rig.send("schedule.insert", time=rig.start_s + 10, request=band)
    armed(rig, "time.adjust", by_s=3600, shift_schedule=False)
    rig.run(1)
    assert "schedule.missed" in [event.name for _, event in rig.reports(EventReport)]
    assert not rig.oven.bands
