import pytest

from flatsat_core.link.cop1.farm import Farm, FarmEvent
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.tc import UNLOCK, FrameType, TcFrame, set_vr


def ad(sequence):
    return TcFrame(1, 0, FrameType.AD, sequence, b"x")


def bc(data):
    return TcFrame(1, 0, FrameType.BC, 0, data)


@pytest.mark.parametrize("vr", [0, 3, 253])
def test_the_window_edges(vr):
    for offset in range(-128, 128):
        farm = Farm(window=10, vr=vr)
        assert farm.receive(ad((vr + offset) % 256)) == (offset == 0)
        assert farm.clcw() == Clcw(
            0, vr + (offset == 0), lockout=not -5 <= offset <= 4, retransmit=1 <= offset <= 4
        )


def test_lockout_passes_only_expedited_frames_until_unlocked():
    farm = Farm(window=10)
    farm.receive(ad(100))
    assert not farm.receive(ad(0))
    assert not farm.receive(bc(set_vr(50)))
    assert farm.receive(TcFrame(1, 0, FrameType.BD, 0, b"x"))
    assert farm.clcw() == Clcw(0, 0, lockout=True, farm_b_count=2)
    farm.receive(bc(UNLOCK))
    farm.receive(bc(set_vr(50)))
    assert farm.receive(ad(50))
    assert farm.clcw() == Clcw(0, 51)


def test_wait_lasts_until_the_buffer_is_released():
    farm = Farm()
    assert not farm.receive(ad(0), buffer_free=False)
    assert farm.clcw() == Clcw(0, 0, wait=True, retransmit=True)
    farm.release_buffer()
    assert farm.clcw() == Clcw(0, 0, retransmit=True)


@pytest.mark.parametrize("data", [b"", b"\1", b"\0\0", b"\x82\0", b"\x82\1\5", b"\x82\0\5\5"])
def test_an_unknown_control_command_changes_nothing(data):
    farm = Farm()
    assert not farm.receive(bc(data))
    assert (farm.clcw(), farm.counts) == (Clcw(0, 0), {FarmEvent.INVALID: 1})
