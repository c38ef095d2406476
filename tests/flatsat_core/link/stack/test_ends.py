"""Both whole stacks, from coded octets to packets."""

from hypothesis import given, settings
from hypothesis import strategies as st

from flatsat_core.link.coding.cltu import CltuReceiver
from flatsat_core.link.coding.synchroniser import CaduSynchroniser
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.integrity import with_fecf
from flatsat_core.link.frames.tc import UNLOCK, FrameType, TcFormat, TcFrame, set_vr
from flatsat_core.link.stack.channels import Stream
from flatsat_core.link.stack.coders import FlightCoder, GroundCoder
from flatsat_core.link.stack.formats import cadu_codec
from tests.flatsat_core.link.ends import Ends
from tests.flatsat_core.link.streams import cuts, packet, run

quick = settings(max_examples=60, derandomize=True, deadline=None)
junk = st.lists(st.binary(max_size=300), max_size=4)
security = st.sampled_from([{}, {"encrypt": False}, {"enabled": False}])


@quick
@given(junk, st.integers(0, 300), st.integers(7, 200), security)
def test_units_that_are_arbitrary_or_cut_short_cost_only_themselves(junk, cut, length, security):
    ends = Ends(security=security)
    flight, ground = FlightCoder(ends.link), GroundCoder(ends.link)
    cltus = [ground.encode(frame) for frame in ends.tc_frames(packet(length))]
    cadus = [flight.encode(frame) for frame in ends.tm_frames(packet(length))]
    up = [*junk, cltus[0][: cut % (len(cltus[0]) - 8)], *cltus]
    down = [*junk, cadus[0][: cut % len(cadus[0])], *cadus]
    assert ends.deliver(*map(flight.decode, up)) == [packet(length)]
    assert ends.hear(*filter(None, map(ground.decode, down))) == [packet(length)]
    assert ends.flight.counts.damaged == ground.uncorrectable == len(junk) + 1


@quick
@given(st.binary(max_size=300), cuts, st.integers(7, 200))
def test_a_stream_may_begin_with_anything_and_be_split_anywhere(noise, places, length):
    ends = Ends()
    up = b"".join(map(GroundCoder(ends.link).encode, ends.tc_frames(packet(length))))
    down = b"".join(map(FlightCoder(ends.link).encode, ends.tm_frames(packet(length))))
    assert ends.deliver(*run(CltuReceiver(True), noise + up, places)) == [packet(length)]
    frames = run(CaduSynchroniser(cadu_codec(ends.link)), noise + down, places)
    assert ends.hear(*frames) == [packet(length)]


@quick
@given(st.sampled_from(FrameType), st.integers(0, 2), st.binary(min_size=1, max_size=70), security)
def test_a_valid_tc_frame_may_hold_anything(kind, channel, data, security):
    ends = Ends(security=security)
    packets = ends.deliver(TcFormat().pack(TcFrame(42, channel, kind, 0, data)))
    assert not packets or security == {"enabled": False}
    assert ends.deliver(*ends.tc_frames(packet(30), expedited=True)) == [packet(30)]


@quick
@given(st.integers(0, 15), st.binary(min_size=116, max_size=116), security)
def test_a_valid_tm_frame_may_hold_anything(flags, rest, security):
    ends = Ends(security=security)
    packets = ends.hear(with_fecf((42 << 4 | flags).to_bytes(2) + rest))
    assert not packets or security == {"enabled": False}
    assert ends.hear(*ends.tm_frames(packet(300))) == [packet(300)]


def test_an_outside_fop_can_open_with_unlock_and_set_vr():
    ends = Ends(security={"enabled": False}, segment_header=False)

    def answer(kind, sequence, data):
        packets = ends.deliver(TcFormat().pack(TcFrame(42, 0, kind, sequence, data)))
        return Clcw.unpack(ends.flight.idle_frame()[-6:-2]), packets

    assert answer(FrameType.AD, 128, packet(9))[0].lockout
    assert answer(FrameType.BC, 0, UNLOCK)[0] == Clcw(0, 0, farm_b_count=1)
    assert answer(FrameType.BC, 0, set_vr(200))[0].report == 200
    ends.reset_flight()
    assert answer(FrameType.AD, 200, packet(9)) == (Clcw(0, 201), [packet(9)])


def test_a_packet_survives_a_reset_between_its_segments():
    ends = Ends()
    first, *rest = ends.tc_frames(packet(150))
    ends.deliver(first)
    ends.reset_flight()
    assert ends.deliver(*rest) == [packet(150)]


def test_the_uplink_is_held_while_the_clcw_shows_no_lock():
    ends = Ends()
    ends.flight.set_locked(False)
    ends.hear(ends.flight.idle_frame())
    assert ends.tc_frames(packet(20)) == []
    ends.flight.set_locked(True)
    ends.hear(ends.flight.idle_frame())
    assert ends.deliver(ends.ground.next_frame(0.0)) == [packet(20)]


def test_a_trickle_of_live_packets_neither_starves_playback_nor_waits_for_it():
    flight = Ends().flight
    flight.queues[Stream.PLAYBACK].push(packet(9000))
    channels = []
    for _ in range(12):
        flight.queues[Stream.LIVE].push(packet(10))
        channels.append(flight.next_frame()[1] >> 1 & 7)
    assert channels == [1, 1, 1, 0] * 3


def test_when_all_streams_are_busy_none_is_starved():
    flight = Ends().flight
    for queue in flight.queues.values():
        queue.push(packet(9000))
    channels = [flight.next_frame()[1] >> 1 & 7 for _ in range(41)]
    assert channels == [0, *[0, 0, 1, 2] * 10]


def test_a_reset_is_not_counted_as_a_gap_but_its_lost_first_frame_is():
    ends = Ends()
    for lost in (0, 1):
        ends.hear(*ends.tm_frames(packet(900)))
        ends.reset_flight()
        frames = [ends.flight.frame_of(Stream.LIVE) for _ in range(2)][lost:]
        assert ends.ground.receive((0.0, frame) for frame in frames)[0].after_loss
        assert (ends.ground.gaps, ends.ground.lost_frames) == (lost, lost)
