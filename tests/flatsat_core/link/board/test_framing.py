import tracemalloc
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flatsat_core.link.board.framing import Deframer, Stray, frame, payload, split_payload
from flatsat_core.link.board.messages import MAX_MESSAGE, Malformed, Message, OtherVersion, Type

SYNC = Message(Type.SYNC, sequence=0x0102, time_us=1_000_000)

messages = st.builds(
    Message,
    *[st.integers(0, 255)] * 3,
    *[st.integers(0, 0xFFFF)] * 2,
    st.integers(0, 2**64 - 1),
    st.binary(max_size=40) | st.integers(225, 520).map(lambda n: b"\n" * n),
)
lines = st.text(st.characters(min_codepoint=32, codec="utf-8"), min_size=1, max_size=30)


def crc32(data):
    """Bit by bit, from the polynomial."""
    crc = 0xFFFFFFFF
    for octet in data:
        crc ^= octet
        for _ in range(8):
            crc = crc >> 1 ^ 0xEDB88320 * (crc & 1)
    return (crc ^ 0xFFFFFFFF).to_bytes(4, "little")


def stuffed(data):
    """COBS, after Cheshire and Baker."""
    out = b""
    *blocks, last = data.split(b"\0")
    for block, final in [*((block, False) for block in blocks), (last, True)]:
        while len(block) >= 254 + final:
            out, block = out + b"\xff" + block[:254], block[254:]
        out += bytes([len(block) + 1]) + block
    return out


def fed(data, cuts=()):
    deframer = Deframer()
    edges = [0, *sorted(cut % (len(data) + 1) for cut in cuts), len(data)]
    return [piece for start, end in pairwise(edges) for piece in deframer.feed(data[start:end])]


def run(first, last):
    return bytes(range(first, last + 1)).hex()


# The encoding examples of Wikipedia's "Consistent Overhead Byte Stuffing".
@pytest.mark.parametrize(
    ("plain", "encoded"),
    [
        ("00", "01 01"),
        ("00 00", "01 01 01"),
        ("00 11 00", "01 02 11 01"),
        ("11 22 00 33", "03 11 22 02 33"),
        ("11 22 33 44", "05 11 22 33 44"),
        ("11 00 00 00", "02 11 01 01 01"),
        (run(1, 254), "ff" + run(1, 254)),
        (run(0, 254), "01 ff" + run(1, 254)),
        (run(1, 255), "ff" + run(1, 254) + "02 ff"),
        (run(2, 255) + "00", "ff" + run(2, 255) + "01 01"),
        (run(3, 255) + "00 01", "fe" + run(3, 255) + "02 01"),
    ],
    ids=range(1, 12),
)
def test_the_published_cobs_examples(plain, encoded):
    plain = bytes.fromhex(plain)
    assert stuffed(plain) == bytes.fromhex(encoded)
    assert frame(plain) == b"\0" + stuffed(plain + crc32(plain)) + b"\0"


def test_the_crc_has_its_check_value():
    assert frame(b"123456789") == b"\0\x0e123456789" + bytes.fromhex("26 39 f4 cb 00")


@given(messages)
def test_a_frame_is_what_the_specification_says(message):
    data = message.pack()
    expected = b"\0" + stuffed(data + crc32(data)) + b"\0"
    assert frame(data) == expected
    assert fed(expected) == [message]


@given(
    st.lists(messages | st.tuples(lines, st.sampled_from(["\n", "\r\n", "\r"])), max_size=8),
    st.lists(st.integers(0, 5000), max_size=30),
)
def test_any_split_and_any_text_between_frames(items, cuts):
    data = b"".join(
        frame(item.pack()) if isinstance(item, Message) else "".join(item).encode()
        for item in items
    )
    expected = [item if isinstance(item, Message) else Stray(item[0].encode()) for item in items]
    assert fed(data, cuts) == expected
    assert fed(data, range(len(data))) == expected


@given(st.lists(st.tuples(st.binary(max_size=60), messages)), st.lists(st.integers(0, 5000)))
def test_no_noise_costs_a_frame(pairs, cuts):
    data = b"".join(noise + frame(message.pack()) for noise, message in pairs)
    heard = [piece for piece in fed(data, cuts) if isinstance(piece, Message)]
    assert heard == [message for _, message in pairs]


def test_no_flipped_bit_gives_a_message_or_harms_the_next():
    good = frame(SYNC.pack())
    for bit in range(8, 8 * len(good) - 8):
        bad = bytearray(good)
        bad[bit // 8] ^= 1 << bit % 8
        *before, last = fed(bytes(bad) + good)
        assert last == SYNC
        assert before
        assert not any(isinstance(piece, Message) for piece in before)


def test_a_crash_in_the_middle_of_a_frame_keeps_its_report():
    good = frame(SYNC.pack())
    damaged, *rest = fed(good[:12] + b"\r\nHardFault at 0x08001234\r\n" + good)
    assert isinstance(damaged, Malformed)
    assert rest == [Stray(b"HardFault at 0x08001234"), SYNC]


def test_the_longest_message_passes_and_a_longer_one_does_not():
    longest = SYNC._replace(body=b"x" * (MAX_MESSAGE - 16))
    assert fed(frame(longest.pack()), range(0, 4200, 7)) == [longest]
    assert isinstance(fed(frame(longest.pack() + b"x"))[0], Malformed)


def test_another_version_is_named():
    (piece,) = fed(frame(b"\2" + SYNC.pack()[1:]))
    assert isinstance(piece, OtherVersion)
    assert "version 2" in str(piece)


@pytest.mark.parametrize("octet", [b"\1", b"x", b"\0"])
def test_an_endless_run_takes_little_memory(octet):
    deframer = Deframer()
    tracemalloc.start()
    for _ in range(500):
        list(deframer.feed(octet * 1000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100_000
    assert list(deframer.feed(frame(SYNC.pack())))[-1] == SYNC


def test_a_payload_has_each_length_in_front():
    assert payload([SYNC.pack()] * 2) == (b"\x10\x00" + SYNC.pack()) * 2


@given(st.lists(messages))
def test_a_payload_splits_into_its_messages(sent):
    assert list(split_payload(payload(each.pack() for each in sent))) == sent


@pytest.mark.parametrize("text", [b"x", b"online", b'{"x": 1}', b"{ " * 10_000], ids=len)
def test_text_in_a_payload_stays_text(text):
    assert list(split_payload(text)) == [Stray(text)]


def test_a_cut_payload_keeps_its_whole_messages():
    first, *rest = split_payload(payload([SYNC.pack()] * 2)[:-1])
    assert first == SYNC
    assert {type(piece) for piece in rest} == {Stray}
