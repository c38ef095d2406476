"""Whatever a PDU holds, it touches nothing outside the store, and the next good transfer works."""

from contextlib import suppress
from zlib import crc32

import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacepackets.cfdp import CfdpLv, FilestoreActionCode, FileStoreRequestTlv
from spacepackets.cfdp.pdu import MetadataPdu

from flatsat_core.link.cfdp import pdus
from flatsat_core.link.cfdp.checksums import CRC_32
from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.cfdp.pdus import Data, Eof, Header, Metadata, PduError
from tests.flatsat_core.link.cfdp.cfdp_rig import End, Wire, octets, packet_of

HEADER = Header(source=1, number=77, destination=2, reliable=True)
LARGE = HEADER._replace(large=True)
REJECTED = Condition.FILESTORE_REJECTION


def wrapped(pdu):
    return b"\x17\xfd\xc0\x00" + max(0, len(pdu) - 1).to_bytes(2) + pdu


def recorded():
    wire = Wire(loss=0.25, seed=1)
    for end in (wire.a, wire.b):
        end.put("f", octets(4000), tag=7)
        end.put("g", octets(100), reliable=False, closure=True)
    wire.settle()
    return wire.carried


GOOD = recorded()


@st.composite
def damaged(draw):
    pdu = bytearray(draw(st.sampled_from(GOOD))[6:])
    for _ in range(draw(st.integers(0, 3))):
        pdu[draw(st.integers(0, min(len(pdu), 32) - 1))] = draw(st.integers(0, 255))
    if draw(st.booleans()):
        pdu = pdu[: draw(st.integers(4, min(len(pdu), 40)))] + draw(st.binary(max_size=8))
        if draw(st.booleans()):
            pdu[1:3] = max(0, len(pdu) - 12).to_bytes(2)
    return wrapped(bytes(pdu))


offsets = st.integers(0, 5000) | st.integers(0, 2**32 - 1)
conditions = st.sampled_from(Condition)
well_formed = st.builds(
    packet_of,
    st.builds(
        lambda source, number, reliable, large: Header(
            source, number, 3 - source, reliable, large=large
        ),
        st.integers(1, 2),
        st.integers(1, 3),
        st.booleans(),
        st.booleans(),
    ),
    st.one_of(
        st.builds(Data, offsets, st.binary(max_size=50)),
        st.builds(Metadata, st.just(""), st.text(max_size=9), offsets, st.sampled_from([0, 3, 15])),
        st.builds(Eof, conditions, offsets, offsets),
        st.builds(pdus.Finished, conditions, st.booleans()),
        st.builds(pdus.Ack, st.booleans(), conditions, st.booleans()),
        st.builds(pdus.Nak, st.just((0, 0)), st.lists(st.tuples(offsets, offsets), max_size=4)),
        st.builds(pdus.Prompt, st.booleans()),
        st.builds(pdus.KeepAlive, offsets),
    ),
)
arbitrary = st.binary(max_size=40) | st.binary(max_size=40).map(wrapped)


@given(st.lists(st.tuples(damaged() | well_formed | arbitrary, st.booleans()), max_size=30))
def test_an_entity_recovers_from_any_packets(packets):
    wire = Wire(End(1, 100_000, retry_limit=4), End(2, 100_000, retry_limit=4), per_tick=2)
    wire.b.medium.replace("keys", b"secret")
    for end in (wire.a, wire.b):
        end.put("f", octets(4000), tag=7)
    for packet, pause in packets:
        for end in (wire.a, wire.b):
            with suppress(PduError):
                end.entity.receive(packet)
        wire.tick(pause)
    wire.settle()
    for end in (wire.a, wire.b):
        files = {name: end.store.read(name) for name in end.store.find()}
        assert files.get("f", octets(4000)) == octets(4000)
        assert end.store.used_octets == sum(map(len, files.values()))
    # Far from the numbers that the packets above can have taken.
    wire.a.put("next/file", b"good", number=0xABCDEF01)
    wire.settle()
    assert wire.b.store.read("next/file") == b"good"
    assert wire.b.medium.read("keys") == b"secret"


def test_a_truncated_packet_is_refused_and_counted():
    end, cuts = End(2), 0
    for packet in {len(packet): packet for packet in GOOD if len(packet) < 200}.values():
        for length in range(len(packet)):
            for cut in (packet[:length], wrapped(packet[6:length])):
                cuts += 1
                with pytest.raises(PduError):
                    end.entity.receive(cut)
    assert (end.entity.counters.pdus_refused, end.entity.busy) == (cuts, False)


def test_a_pdu_for_another_entity_is_refused():
    with pytest.raises(PduError, match="from entity 1 to 9 is not for entity 2"):
        End(2).entity.receive(packet_of(HEADER._replace(destination=9), Data(0, b"x")))


@pytest.mark.parametrize("width", [1, 2, 4, 8])
def test_answers_take_the_form_of_the_sender_s_header(width):
    end, header = End(2), LARGE._replace(id_octets=width, number_octets=width, crc=True)
    for pdu in (Metadata("", "f", 1, CRC_32), Data(0, b"x"), Eof(Condition(0), crc32(b"x"), 1)):
        end.entity.receive(packet_of(header, pdu))
    answers = [pdus.unpack(packet)[0] for packet in iter(end.entity.next_packet, None)]
    assert (end.store.read("f"), answers) == (b"x", [header, header])


def outcome(*packets):
    end = End(2)
    end.store.write("kept", b"kept")
    before = {name: end.medium.read(name) for name in end.medium.names()}
    for packet in packets:
        end.entity.receive(packet)
    assert {name: end.medium.read(name) for name in end.medium.names()} == before
    assert end.store.used_octets == 4
    return end.conditions


def whole(name, checksum_type=CRC_32, checksum=None):
    eof = Eof(Condition.NO_ERROR, crc32(b"data") if checksum is None else checksum, 4)
    parts = Metadata("", name, 4, checksum_type), Data(0, b"data"), eof
    return [packet_of(HEADER, part) for part in parts]


@pytest.mark.parametrize(
    "name", ["", "..", "../numbers", "a/../../b", "//b", "..\\b", "C:/b", "C:b", "a\0b", "kept/b"]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_name_that_leads_elsewhere_is_rejected(name, order):
    assert outcome(*whole(name)[::order]) == [REJECTED]


@pytest.mark.parametrize(
    "pdu",
    [Data(2**64 - 1, b"x"), Metadata("", "f", 2**64 - 1, CRC_32), Eof(Condition(0), 0, 2**63)],
)
def test_huge_offsets_and_sizes_take_no_room(pdu):
    assert outcome(packet_of(LARGE, pdu)) == [REJECTED]


def test_a_file_that_cannot_be_verified_does_not_replace_the_old():
    assert outcome(*whole("kept", checksum=1)) == [Condition.CHECKSUM_FAILURE]
    assert outcome(*whole("kept", checksum_type=15)) == [Condition.UNSUPPORTED_CHECKSUM]
    metadata, data, eof = whole("kept")
    beyond, short = packet_of(HEADER, Data(3, b"xx")), packet_of(HEADER, Eof(Condition(0), 0, 3))
    for packets in ((metadata, beyond), (beyond, eof), (beyond, metadata), (metadata, short, data)):
        assert outcome(*packets) == [Condition.FILE_SIZE_ERROR]


def test_filestore_requests_are_not_carried_out():
    metadata, *rest = whole("f")
    pdu = MetadataPdu.unpack(metadata[6:])
    pdu.options = [FileStoreRequestTlv(FilestoreActionCode.DELETE_FILE_SNN, "kept")]
    assert CfdpLv.from_str("kept").pack() in pdu.pack()
    assert outcome(wrapped(bytes(pdu.pack())), *rest) == [REJECTED]


def test_a_flood_of_transactions_is_bounded_and_blocks_no_other():
    wire = Wire()
    for number in range(1000, 1200):
        wire.b.entity.receive(packet_of(HEADER._replace(number=number), Data(0, b"x")))
    assert len(wire.b.entity.receivers) == wire.b.store.used_octets == 32
    wire.a.put("f", b"good", reliable=False)
    wire.tick(3)
    assert wire.b.store.read("f") == b"good"
