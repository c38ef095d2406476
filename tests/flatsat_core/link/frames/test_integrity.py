"""The place where link security attaches, tried with a checksum that covers the header."""

from hashlib import sha256

import pytest

from flatsat_core.link.frames.extractor import Demultiplexer
from flatsat_core.link.frames.integrity import SecurityError
from flatsat_core.link.frames.multiplexer import Multiplexer
from flatsat_core.link.frames.tc import UNLOCK, FrameType, TcFormat, TcFrame
from flatsat_core.link.frames.tm import TmFormat
from tests.flatsat_core.link.streams import packet


class Digest:
    overhead = 6

    def protect(self, header, data):
        return b"SH" + data + sha256(header + data).digest()[:4]

    def unprotect(self, header, protected):
        if self.protect(header, protected[2:-4]) != protected:
            raise SecurityError("altered")
        return protected[2:-4]


def test_tm_security_lies_between_the_headers_and_the_ocf():
    layout = TmFormat(64, fecf=False, security=Digest())
    sender, receiver = Multiplexer(layout, 5), Demultiplexer(layout)
    sender.push(0, packet(20))
    raw = sender.next_frame(b"CLCW", secondary_header=b"x")
    assert (raw[6:10], raw[-4:]) == (b"\1xSH", b"CLCW")
    assert receiver.receive(raw[:3] + b"\7" + raw[4:]) == (None, [])
    assert receiver.receive(raw)[1] == [packet(20)]
    assert receiver.receive(sender.idle_frame(b"CLCW"))[0].ocf == b"CLCW"
    assert receiver.counts.refused == 1


def test_tc_security_follows_and_covers_the_segment_header():
    layout = TcFormat(fecf=False, max_length=40, security=Digest())
    frame = TcFrame(5, 1, FrameType.AD, 9, b"\xc0" + bytes(layout.capacity - 1))
    raw = layout.pack(frame)
    assert (len(raw), raw[5:8]) == (40, b"\xc0SH")
    assert layout.unprotect(layout.unpack(raw)) == frame
    with pytest.raises(SecurityError):
        layout.unprotect(layout.unpack(raw[:5] + b"\xc1" + raw[6:]))


@pytest.mark.parametrize("secured", [False, True])
def test_control_commands_are_secured_only_on_request(secured):
    layout = TcFormat(security=Digest(), secure_control=secured)
    frame = TcFrame(5, 1, FrameType.BC, 0, UNLOCK)
    assert len(layout.pack(frame)) == 8 + 6 * secured
    assert layout.unprotect(layout.unpack(layout.pack(frame))) == frame
