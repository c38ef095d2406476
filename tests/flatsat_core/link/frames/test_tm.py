from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.ccsds.tm_frame import TmFramePrimaryHeader

from flatsat_core.errors import InputError
from flatsat_core.link.frames.aos import AosFormat
from flatsat_core.link.frames.clcw import Clcw
from flatsat_core.link.frames.downlink import DownlinkFrame
from flatsat_core.link.frames.integrity import FrameError, with_fecf
from flatsat_core.link.frames.tm import TmFormat


def test_spacepackets_reads_our_header():
    layout = TmFormat(64)
    frame = DownlinkFrame(0x2A5, 5, 200, 17, bytes(48), b"\1\2\3\4", 99, b"abc")
    raw = layout.pack(frame)
    theirs = TmFramePrimaryHeader.unpack(raw)
    assert (theirs.master_channel_id.spacecraft_id, theirs.vc_id) == (0x2A5, 5)
    assert (theirs.master_ch_frame_count, theirs.vc_frame_count) == (99, 200)
    assert theirs.ocf_flag and theirs.frame_datafield_status.secondary_header_flag
    assert theirs.frame_datafield_status.first_header_pointer == 17
    assert raw[6:10] == b"\x03abc"
    assert layout.unpack(raw) == frame


def test_any_wrong_bit_is_refused():
    layout = TmFormat(16)
    raw = int.from_bytes(layout.pack(DownlinkFrame(1, 0, 0, 0, bytes(8))))
    for bit in range(128):
        with pytest.raises(FrameError, match="checksum"):
            layout.unpack((raw ^ 1 << bit).to_bytes(16))


def test_aos_optional_fields():
    raw = with_fecf(bytes.fromhex("4c45 010203 00 eeee 1122 0001 aabbcc 01000007"))
    layout = AosFormat(len(raw), ocf=True, insert_zone_length=2, header_error_control=True)
    expected = (49, 5, 0x010203, 1, b"\xaa\xbb\xcc", b"\1\0\0\7", None, b"\x11\x22", True)
    assert layout.unpack(raw) == expected


@pytest.mark.parametrize("kind", [TmFormat, AosFormat])
@pytest.mark.parametrize("length", [-1, 8, 2049])
def test_impossible_lengths_are_refused(kind, length):
    with pytest.raises(InputError, match="frame length"):
        kind(length)


@pytest.mark.parametrize(
    ("field", "value", "word"),
    [
        ("status", 7, 0x1C000000),
        ("channel", 63, 0x00FC0000),
        ("no_rf", True, 0x8000),
        ("no_bit_lock", True, 0x4000),
        ("lockout", True, 0x2000),
        ("wait", True, 0x1000),
        ("retransmit", True, 0x0800),
        ("farm_b_count", 3, 0x0600),
        ("report", 255, 0x00FF),
    ],
)
def test_clcw_fields_lie_where_the_standard_puts_them(field, value, word):
    clcw = Clcw(0, 0)._replace(**{field: value})
    assert clcw.pack() == (0x01000000 | word).to_bytes(4)
    assert Clcw.unpack(clcw.pack()) == clcw


@given(st.binary(max_size=12))
def test_arbitrary_bytes_raise_only_frame_error(raw):
    with suppress(FrameError):
        assert Clcw.unpack(raw[:4]).report == raw[3]
    for kind in (TmFormat, AosFormat):
        for length in (max(len(raw), 9), 20):
            with suppress(FrameError):
                assert kind(length, fecf=False).unpack(raw).data in raw
