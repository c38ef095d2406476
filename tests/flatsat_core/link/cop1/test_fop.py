import random
from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.coding.cltu import CltuReceiver, encode_cltu
from flatsat_core.link.cop1.farm import Farm
from flatsat_core.link.cop1.fop import Fop, FopSettings, Notice, Outcome
from flatsat_core.link.cop1.fop_table import Alert, FopState
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.tc import FrameType, TcFormat, TcFrame


def started(frames=3, **settings):
    notices = []
    fop = Fop(1, 0, FopSettings(**settings), notices.append)
    assert not fop.send(b"early")
    fop.initiate(0)
    for tag in range(frames):
        fop.send(b"x", tag)
    notices.clear()
    return fop, notices


def sequences(fop, now, **limit):
    return [frame.sequence for frame in fop.poll(now, **limit)]


@pytest.mark.parametrize("seed", range(6))
def test_a_thousand_commands_once_and_in_order_through_loss_and_an_outage(seed):
    rng, layout, notices, executed = random.Random(seed), TcFormat(), [], []
    fop = Fop(1, 0, FopSettings(window=10, t1_s=1.0), notices.append)
    farm, receiver = Farm(window=20, vr=77), CltuReceiver(randomised=True)
    up, down = deque([b""] * 2), deque([b""] * 2)  # 0.2 s each way
    commands = [number.to_bytes(2) for number in range(1000)]
    fop.initiate_with_set_vr(0, 250)
    for tick in range(20_000):
        now, in_contact = tick / 10, not 300 <= tick < 900
        if notices == [Notice(Outcome.INITIATED)] and not fop.pending:
            assert all(fop.send(command, command) for command in commands)
        if in_contact and fop.suspended_in:
            fop.resume(now)
        cltus = [encode_cltu(layout.pack(frame), True) for frame in fop.poll(now, max_frames=2)]
        up.append(b"".join(cltu for cltu in cltus if in_contact and rng.random() >= 0.2))
        busy = tick % 97 < 5
        if not busy:
            farm.release_buffer()
        for frame in map(layout.unpack, receiver.feed(up.popleft())):
            if farm.receive(frame, buffer_free=not busy):
                executed.append(frame.data)
        down.append(farm.clcw().pack() if in_contact and rng.random() >= 0.2 else b"")
        if ocf := down.popleft():
            fop.on_clcw(Clcw.unpack(ocf), now)
        if tick == 600:
            assert 0 < len(executed) < 1000
        if executed and not fop.pending:
            break
    assert executed == commands
    assert [tag for outcome, tag in notices if outcome == Outcome.ACKNOWLEDGED] == commands
    assert fop.retransmissions > 200


def test_the_window_slides_and_a_retransmit_flag_goes_back_once():
    fop, _ = started(9, window=4)
    assert sequences(fop, 0, max_frames=1) + sequences(fop, 0) == [0, 1, 2, 3]
    fop.on_clcw(Clcw(0, 2, retransmit=True), 1)
    assert sequences(fop, 1) == [2, 3, 4, 5]
    fop.on_clcw(Clcw(0, 2, retransmit=True), 2)
    fop.on_clcw(Clcw(5, 99, lockout=True), 2)
    assert (sequences(fop, 2), fop.state) == ([], FopState.RETRANSMIT_WITHOUT_WAIT)


def test_nothing_but_expedited_frames_is_sent_during_wait():
    fop, _ = started()
    fop.poll(0)
    fop.on_clcw(Clcw(0, 1, wait=True, retransmit=True), 1)
    fop.send_expedited(b"now")
    assert [frame.type for frame in fop.poll(60)] == [FrameType.BD]
    fop.on_clcw(Clcw(0, 1, retransmit=True), 61)
    assert sequences(fop, 61) == [1, 2]


def test_t1_repeats_up_to_the_limit_then_reports_each_frame():
    fop, notices = started(window=2, t1_s=5, transmission_limit=2, suspend_on_timeout=False)
    assert [sequences(fop, now) for now in (0, 4.9, 5, 10)] == [[0, 1], [], [0, 1], []]
    assert notices == [
        (Outcome.UNCONFIRMED, 0),
        (Outcome.UNCONFIRMED, 1),
        (Outcome.NOT_SENT, 2),
        (Outcome.ALERT, Alert.T1),
    ]


def test_a_resumed_service_repeats_what_the_outage_swallowed():
    fop, notices = started(transmission_limit=2)
    for now in (0, 5, 10):
        fop.poll(now)
    assert notices == [Notice(Outcome.SUSPENDED)]
    assert not fop.set_vs(9)
    assert fop.resume(100)
    assert not fop.resume(100)
    assert sequences(fop, 105) == [0, 1, 2]


def test_an_idle_service_stays_active_after_a_resume():
    fop, _ = started(0, transmission_limit=1)
    assert fop.suspend() and fop.resume(1)
    assert (fop.poll(100), fop.state) == ([], FopState.ACTIVE)


@pytest.mark.parametrize(
    ("clcw", "alert"),
    [
        (Clcw(0, 0, lockout=True), Alert.LOCKOUT),
        (Clcw(0, 4), Alert.NNR),
        (Clcw(0, 255), Alert.NNR),
        (Clcw(0, 3, retransmit=True), Alert.SYNCH),
        (Clcw(0, 1, wait=True), Alert.CLCW),
        (Clcw(0, 1, cop=2), Alert.CLCW),
        (Clcw(0, 1, retransmit=True), Alert.LIMIT),
    ],
)
def test_alerts(clcw, alert):
    fop, notices = started(transmission_limit=1)
    fop.poll(0)
    fop.on_clcw(clcw, 1)
    assert (notices[-1].subject, fop.state, fop.pending) == (alert, FopState.INITIAL, 0)


def test_unlock_is_repeated_until_the_lockout_clears():
    fop, farm = Fop(1), Farm(vr=7)
    farm.receive(TcFrame(1, 0, FrameType.AD, 130, b"x"))
    assert fop.set_vs(farm.clcw().report) and fop.initiate_with_unlock(0)
    lost = fop.poll(0)
    fop.on_clcw(farm.clcw(), 1)
    assert (fop.poll(5), fop.state) == (lost, FopState.INITIALISING_WITH_BC)
    farm.receive(*lost)
    fop.on_clcw(farm.clcw(), 6)
    assert fop.send(b"x") and farm.receive(*fop.poll(6))


def test_initiating_with_a_check_waits_for_a_matching_clcw():
    fop = Fop(1)
    assert fop.initiate(0, check_clcw=True) and not fop.send(b"x")
    fop.on_clcw(Clcw(0, 0), 1)
    assert (fop.state, fop.deadline) == (FopState.ACTIVE, None)


def test_the_queues_are_bounded():
    fop, _ = started(queue_limit=3)
    assert not fop.send(b"x")
    assert [fop.send_expedited(b"x") for _ in range(4)] == [True, True, True, False]


clcws = st.builds(Clcw, st.just(0), st.integers(0, 5), st.just(False), st.booleans(), st.booleans())
directives = st.sampled_from(["send", "initiate", "initiate_with_unlock", "resume", "suspend"])


@given(st.lists(clcws | directives, max_size=40))
def test_whatever_happens_each_accepted_frame_gets_one_outcome(inputs):
    (fop, notices), accepted = started(window=3, transmission_limit=2), [0, 1, 2]
    for now, step in enumerate(inputs, 3):
        if isinstance(step, Clcw):
            fop.on_clcw(step, now)
        elif step == "send":
            accepted += [now] * fop.send(b"x", now)
        elif step == "suspend":
            fop.suspend()
        else:
            getattr(fop, step)(now)
        fop.poll(now)
    fop.terminate()
    assert [tag for _, tag in notices if isinstance(tag, int)] == accepted
