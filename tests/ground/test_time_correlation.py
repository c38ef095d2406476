"""Against a clock in closed form. tests/ground/test_clock_in_flight.py has the whole link."""

import pytest
from pytest import approx

from flatsat_core.link.pus import Telemetry
from flatsat_core.link.time_code import LATEST_S, onboard_time
from flatsat_core.link.time_packet import TimeReport, pack_time_report
from fsw.app import build_dictionary
from fsw.services.time import Time
from ground.time_correlation import TimeCorrelation
from tests.fsw.computer_rig import small_mission

MISSION = small_mission()
DICTIONARY = build_dictionary(MISSION, [Time])
EPOCH_S = onboard_time(MISSION.epoch)
TICK_S = 2**-16


def light_time_s(t_s):
    return 1.3 + 2e-5 * (t_s % 600)


class Desk:
    def __init__(self, offset_s=30.0, drift=50e-6):
        self.offset_s, self.drift, self.steps = offset_s, drift, 0
        self.now_s, self.frame, self._light_s = 0.0, 0, 0.0
        self.clock = TimeCorrelation(
            MISSION, DICTIONARY, lambda _: self._light_s, lambda: self.now_s
        )

    def shows(self, t_s):
        return EPOCH_S + self.offset_s + t_s * (1 + self.drift)

    def report(self, t_s, frame_heard=True):
        """That of a frame radiated at a time. The frame after it carries it."""
        self.frame = (self.frame + 16) % 256
        self._light_s = light_time_s(t_s)
        self.now_s = t_s + self._light_s + 0.5
        if frame_heard:
            self.clock.take_frame(self.frame, t_s + self._light_s)
        self.clock.take_frame(self.frame + 1, self.now_s)
        report = TimeReport(0, 4, self.shows(t_s), self.steps, self.frame)
        self.clock.take_report(pack_time_report(report), self.now_s)

    def contact(self, start_s, duration_s=400):
        for t_s in range(start_s, start_s + duration_s, 13):
            self.report(t_s)

    def packet(self, t_s, service=3, data=b""):
        return Telemetry(1, 0, service, 2, self.shows(t_s), data, time_status=self.steps % 16)

    def step(self, t_s, by_s):
        """Gives the step's event."""
        self.offset_s += by_s
        self.steps += 1
        return self.packet(t_s, 5, DICTIONARY.events["time.stepped"].encode({"by_s": by_s}))

    def stored(self, packet):
        return self.clock.read(packet, self.now_s, stored=True)


@pytest.mark.parametrize("drift", [50e-6, -1e-2, 0])
def test_one_pass_gives_offset_and_drift(drift):
    desk = Desk(drift=drift)
    clock = desk.clock
    assert not clock.correlated and clock.to_onboard(5) == EPOCH_S + 5
    desk.contact(100)
    assert clock.correlated and (clock.samples, clock.unused, clock.jumps) == (31, 0, 0)
    assert clock.drift_ppm == approx(drift * 1e6, abs=0.02)
    assert clock.offset_s == approx(30 + drift * desk.now_s, abs=TICK_S)
    assert clock.to_onboard(6000) == approx(desk.shows(6000), abs=2e-4)
    assert clock.to_ground(desk.shows(6000)) == approx(6000, abs=2e-4)
    desk.contact(40_000)
    assert clock.jumps == 0


@pytest.mark.parametrize(("offset_s", "error_s"), [(0, 0), (30, 0.4), (-30, 0.4), (1e6, 0.4)])
def test_before_any_report_a_wrong_clock_is_judged_by_when_packets_come(offset_s, error_s):
    desk = Desk(offset_s, drift=0)
    assert desk.clock.read(desk.packet(100), 100.4).t_s == approx(100 + error_s, abs=1e-6)


def test_a_report_is_never_paired_with_an_older_frame_of_the_same_count():
    desk = Desk()
    desk.clock.take_frame(32, 99.0)
    desk.clock.take_frame(255, 99.5)
    desk.report(100)
    desk.report(101, frame_heard=False)
    desk.clock.take_report(b"noise", 102)
    assert (desk.clock.samples, desk.clock.unused) == (1, 2)


@pytest.mark.parametrize("by_s", [500.0, -500.0, 0.001])
def test_stored_packets_are_timed_by_the_clock_that_stamped_them(by_s):
    desk = Desk()
    desk.contact(100)
    before = desk.packet(2800)
    desk.step(3000, by_s)
    after = desk.packet(3300)
    desk.contact(6000)
    early, late = desk.stored(before), desk.stored(after)
    assert (early.t_s, late.t_s) == approx((2800, 3300), abs=1e-4)
    assert early.stamp < late.stamp
    start_s, end_s = desk.clock.onboard_span(early.stamp, late.stamp)
    assert desk.shows(2800) - abs(by_s) - 2 < start_s <= min(before.time_s, desk.shows(3000))
    assert late.stamp % 2**32 <= end_s < desk.shows(3300) + abs(by_s) + 2
    assert end_s >= before.time_s + 200


def test_an_era_that_no_station_heard_is_timed_by_its_step():
    desk = Desk()
    desk.contact(100)
    mark = desk.clock.read(desk.packet(490), 491).stamp
    event = desk.step(2000, -77)
    between = desk.packet(2500)
    desk.step(3000, 1000)
    desk.contact(6000)
    now = desk.clock.read(desk.packet(6380), desk.now_s).stamp
    assert desk.clock.onboard_span(mark, now) == (0, LATEST_S)
    assert desk.stored(event).t_s == approx(2000, abs=1e-4)
    assert desk.stored(between).t_s == approx(2500, abs=1e-4)


def test_the_event_of_a_step_corrects_time_tags_before_any_new_report():
    desk = Desk()
    desk.contact(100)
    desk.clock.read(desk.step(495, -30), 496.5)
    assert not desk.clock.correlated
    assert desk.clock.to_onboard(900) == approx(desk.shows(900), abs=1e-4)


def test_the_first_packet_after_a_step_of_decades_is_timed_by_its_arrival():
    desk = Desk()
    desk.contact(100)
    desk.step(495, -7e8)
    assert desk.clock.read(desk.packet(495), 496.31).t_s == approx(495, abs=0.01)


def test_eras_stay_in_order_when_their_count_wraps():
    desk, packets, stamps = Desk(), [], []
    for n in range(100):
        desk.step(100 * n, -1.0)
        packets.append(desk.packet(100 * n + 1))
        desk.now_s = 100 * n + 3
        stamps.append(desk.clock.read(packets[-1], desk.now_s).stamp)
        desk.contact(100 * n + 5, 40)
    assert stamps == sorted(stamps)
    for n in range(40, 100):
        assert desk.stored(packets[n]) == approx((stamps[n], 100 * n + 1), abs=1e-4, rel=0)
    start_s, end_s = desk.clock.onboard_span(stamps[-1], stamps[-1])
    assert start_s <= packets[-1].time_s <= end_s < start_s + 1e-3


def test_one_stray_report_is_dropped_and_a_jump_starts_a_new_fit():
    desk = Desk()
    desk.contact(100)
    desk.offset_s += 2
    desk.report(510)
    desk.offset_s -= 2
    desk.contact(520, 50)
    assert (desk.clock.unused, desk.clock.jumps) == (1, 0)
    before = desk.packet(600)
    desk.offset_s += 2
    after = desk.packet(5900)
    desk.contact(6000)
    assert (desk.clock.unused, desk.clock.jumps) == (1, 1)
    assert [desk.stored(p).t_s for p in (before, after)] == approx([600, 5900], abs=1e-4)
