import copy

import pytest

from flatsat_core.link.frames.integrity import with_fecf
from flatsat_core.link.frames.tc import FrameType, TcFormat, TcFrame, set_vr
from flatsat_core.link.sdls import counters
from flatsat_core.link.sdls.counters import Direction, SendCounter
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import MemoryMedium
from tests.flatsat_core.link.ends import Ends, causes, some_keys
from tests.flatsat_core.link.streams import packet


def flipped(frame, bit):
    """As by someone who can work out the checksum."""
    return with_fecf((int.from_bytes(frame[:-2]) ^ 1 << bit).to_bytes(len(frame) - 2))


@pytest.mark.parametrize("encrypt", [True, False])
def test_no_altered_bit_of_a_tc_frame_gets_through(encrypt):
    ends = Ends(security={"encrypt": encrypt})
    (frame,) = ends.tc_frames(packet(20))
    assert (packet(20) in frame) != encrypt
    bits = 8 * (len(frame) - 2)
    assert ends.deliver(*(flipped(frame, bit) for bit in range(bits))) == []
    counts = ends.flight.counts
    assert sum(causes(ends.flight).values()) + counts.damaged + counts.foreign == bits
    assert causes(ends.flight)["altered"] >= 8 * (12 + 20 + 16)
    assert ends.deliver(frame) == [packet(20)]


@pytest.mark.parametrize("encrypt", [True, False])
def test_no_altered_bit_of_a_tm_frame_gets_through_but_those_left_out(encrypt):
    ends = Ends(security={"encrypt": encrypt})
    (frame,) = ends.tm_frames(packet(20))
    bits = 8 * (len(frame) - 2)
    left_out = {*range(32), *range(bits - 24, bits - 16)}  # the CLCW and the master count
    assert ends.hear(*(flipped(frame, bit) for bit in range(bits) if bit not in left_out)) == []
    assert ends.ground.frames == 1
    assert ends.hear(frame) == [packet(20)]


def test_replays_are_refused_after_a_reset_too():
    ends = Ends()
    up = ends.tc_frames(packet(20)) + ends.tc_frames(packet(21), expedited=True)
    down = ends.tm_frames(packet(22))
    assert len(ends.deliver(*up, *up) + ends.hear(*down, *down)) == 3
    for _ in range(2):
        ends.reset_flight()
        ends.restart_ground()
        assert ends.deliver(*up) == ends.hear(*down) == []
        assert (causes(ends.flight), causes(ends.ground)) == ({"replayed": 2}, {"replayed": 1})
    assert ends.deliver(*ends.tc_frames(packet(23))) == [packet(23)]
    assert ends.hear(*ends.tm_frames(packet(24))) == [packet(24)]


def test_frames_in_clear_are_refused_and_move_nothing():
    ends, plain = Ends(), Ends(security={"enabled": False})
    forged = [
        *plain.tc_frames(packet(60)),
        TcFormat().pack(TcFrame(42, 0, FrameType.BC, 0, set_vr(77))),
        TcFormat().pack(TcFrame(42, 0, FrameType.AD, 128, b"would lock the FARM out")),
    ]
    before = ends.flight.clcw()
    assert ends.deliver(*forged) == ends.hear(*plain.tm_frames(packet(20))) == []
    assert ends.flight.clcw() == before
    (frame,) = ends.tm_frames(packet(20))
    assert ends.hear(with_fecf(frame[:4] + b"\x1f\xfe" + frame[6:-2])) == []  # made to look idle
    assert causes(ends.flight) == {"unauthenticated": 3}
    assert causes(ends.ground) == {"unauthenticated": 2}


def test_control_commands_in_clear_are_taken_if_the_mission_says_so():
    ends = Ends(security={"secure_control": False})
    ends.deliver(TcFormat().pack(TcFrame(42, 0, FrameType.BC, 0, set_vr(77))))
    assert ends.flight.clcw().report == 77


def test_a_fop_may_repeat_the_very_same_octets_after_later_frames_were_seen():
    ends = Ends()
    first, second, third = (ends.tc_frames(packet(20, n))[0] for n in range(3))
    assert len(ends.deliver(second, third, *ends.tc_frames(packet(9), expedited=True))) == 1
    assert ends.deliver(first, second, third) == [packet(20, n) for n in range(3)]
    assert causes(ends.flight) == {}


def test_a_count_beyond_the_window_is_refused():
    ends = Ends(security={"replay_window": 4096})
    ends.hear(*ends.tm_frames(packet(20)))
    frames = [ends.flight.frame_of(0) for _ in range(4097)]
    ends.hear(frames[-1], frames[-2])
    assert (causes(ends.ground), ends.ground.frames) == ({"outside_window": 1}, 3)


def test_no_count_is_used_twice_wherever_a_kill_falls(monkeypatch):
    monkeypatch.setattr(counters, "RESERVED_AT_ONCE", 4)
    medium, used = MemoryMedium(), []
    for frames in range(12):
        counter = SendCounter(Ledger(medium, "link"), Direction.DOWN, "one run")
        used += [counter.take() for _ in range(frames)]
    assert used == sorted(set(used))
    assert used[-1] - used[0] < 2 * len(used)


def test_runs_with_the_same_keys_share_no_count_even_with_a_stopped_clock(monkeypatch):
    monkeypatch.setattr(counters.time, "time_ns", lambda: 0)
    kept = MemoryMedium()
    earlier = SendCounter(Ledger(kept, "link"), Direction.UP, some_keys().run).take()
    media = [*(copy.deepcopy(kept) for _ in range(20)), *(MemoryMedium() for _ in range(20))]
    firsts = [SendCounter(Ledger(m, "link"), Direction.UP, some_keys().run).take() for m in media]
    assert min(firsts[:20]) > earlier
    assert len({count >> 20 for count in (earlier, *firsts)}) == 41


def test_a_damaged_ledger_does_not_bring_old_counts_back():
    medium = MemoryMedium()
    counter = SendCounter(Ledger(medium, "link"), Direction.UP, "run")
    last = [counter.take() for _ in range(2000)][-1]
    medium.write("link", medium.size("link") - 5, b"?")
    assert SendCounter(Ledger(medium, "link"), Direction.UP, "run").take() > last
