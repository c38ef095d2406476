"""Our entity against an independent one, both ways and in both classes."""

from pathlib import Path

import pytest
from spacepackets import countdown

from flatsat_core.link.cfdp.checksums import CRC_32, MODULAR
from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.cfdp.pdus import Metadata
from tests.flatsat_core.link.cfdp.cfdp_py_peer import Peer
from tests.flatsat_core.link.cfdp.cfdp_rig import End, Wire, octets

FILE = octets(30_001)
CASES = [
    *[(reliable, 0.0, 0, size) for reliable in (True, False) for size in (0, len(FILE))],
    *[(True, 0.2, seed, len(FILE)) for seed in range(5)],
]


@pytest.fixture
def join(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)

    def wire_of(a, b, **options):
        wire = Wire(a, b, **options)
        monkeypatch.setattr(countdown, "time_ms", lambda: round(wire.t_s * 1000))
        return wire

    return wire_of


@pytest.mark.parametrize("checksum_type", [MODULAR, CRC_32])
@pytest.mark.parametrize(("reliable", "loss", "seed", "size"), CASES)
def test_it_receives_our_file(join, reliable, loss, seed, size, checksum_type):
    wire = join(End(1, checksum_type=checksum_type), Peer(2), loss=loss, seed=seed)
    wire.a.put("got.bin", FILE[:size], reliable=reliable, closure=True, tag=seed)
    wire.settle()
    assert Path("got.bin").read_bytes() == FILE[:size]
    assert wire.a.conditions == [outcome.condition_code for outcome in wire.b.outcomes] == [0]


@pytest.mark.parametrize(("checksum_type", "crc"), [(MODULAR, False), (CRC_32, True)])
@pytest.mark.parametrize(("reliable", "loss", "seed", "size"), CASES)
def test_we_receive_its_file(join, reliable, loss, seed, size, checksum_type, crc):
    wire = join(Peer(1, checksum_type, crc), End(2), loss=loss, seed=seed)
    Path("source.bin").write_bytes(FILE[:size])
    wire.a.put(Path("source.bin"), Path("/in/got.bin"), reliable)
    wire.settle()
    assert wire.b.store.read("in/got.bin") == FILE[:size]
    assert wire.b.conditions == [outcome.condition_code for outcome in wire.a.outcomes] == [0]
    assert wire.b.entity.counters.pdus_refused == 0


def test_it_sends_lost_metadata_when_we_ask(join):
    wire = join(Peer(1), End(2))
    wire.lose_first(Metadata, 2)
    Path("source.bin").write_bytes(FILE)
    wire.a.put(Path("source.bin"), Path("got.bin"), True)
    wire.settle()
    assert wire.b.store.read("got.bin") == FILE


@pytest.mark.parametrize("we_send", [True, False])
def test_we_understand_its_cancellation(join, we_send):
    ours, its = End(1), Peer(2)
    wire = join(ours, its, per_tick=2)
    if we_send:
        ours.put("got.bin", FILE)
    else:
        Path("source.bin").write_bytes(FILE)
        its.put(Path("source.bin"), Path("got.bin"), True)
    wire.tick(4)
    its.cancel()
    wire.settle()
    assert ours.conditions == [Condition.CANCELLED]


def test_it_understands_our_refusal(join):
    wire = join(Peer(1), End(2, capacity=1000), per_tick=50)
    Path("source.bin").write_bytes(FILE)
    wire.a.put(Path("source.bin"), Path("got.bin"), True)
    wire.settle()
    assert [outcome.condition_code for outcome in wire.a.outcomes] == [
        Condition.FILESTORE_REJECTION
    ]
