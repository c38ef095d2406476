import pytest

from flatsat_core.file_store import FileError
from flatsat_core.link.cfdp import pdus
from flatsat_core.link.cfdp.checksums import CRC_32, MODULAR
from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.cfdp.pdus import Ack, Data, Eof, Finished, KeepAlive, Metadata, Nak, Prompt
from flatsat_core.storage.medium import MediumError
from tests.flatsat_core.link.cfdp.cfdp_rig import End, Wire, octets, packet_of

OK = Condition.NO_ERROR
FILE = octets(100_000)


@pytest.mark.parametrize("seed", range(4))
def test_a_megabyte_crosses_each_way_with_a_fifth_lost_and_a_break_in_contact(seed):
    wire, up, down = Wire(loss=0.2, seed=seed), octets(1 << 20, 1), octets(1 << 20, 2)
    sender = wire.a.put("up.bin", up)
    wire.b.put("down.bin", down)
    wire.tick(25)
    assert 0.3 < sender.progress / len(up) < 0.7
    assert wire.a.store.find() == wire.b.store.find() == []
    wire.gap(86_400)
    wire.settle()
    assert (wire.b.store.read("up.bin"), wire.a.store.read("down.bin")) == (up, down)
    assert wire.a.conditions == wire.b.conditions == [OK, OK]
    # A fifth lost costs a quarter more; the rest is what was in flight at the break.
    assert 0.15 < wire.a.entity.counters.octets_resent / len(up) < 0.4


@pytest.mark.parametrize("checksum_type", [MODULAR, CRC_32])
@pytest.mark.parametrize("reliable", [True, False])
@pytest.mark.parametrize("size", [0, 1, 937, 938, 939, 5000])
def test_any_size_arrives_with_nothing_sent_twice(size, reliable, checksum_type):
    wire = Wire(End(1, checksum_type=checksum_type))
    wire.a.put("a/b.bin", octets(size), reliable=reliable)
    wire.settle(within_s=4)
    assert wire.b.store.read("a/b.bin") == octets(size)
    assert wire.a.conditions == wire.b.conditions == [OK]
    assert sum(len(pdu.octets) for pdu in wire.pdus(Data)) == size
    assert reliable or not wire.pdus(Finished | Ack | Nak)
    assert (wire.a.store.used_octets, wire.b.store.used_octets) == (0, size)


@pytest.mark.parametrize("seed", range(5))
def test_many_files_at_once_survive_loss_repeats_and_disorder(seed):
    wire = Wire(loss=0.3, repeats=0.2, shuffle=True, seed=seed)
    files = {f"{n}.bin": octets(n * 300, n) for n in range(40)}
    for n, (name, data) in enumerate(files.items()):
        wire.a.put(name, data, priority=n % 3)
    wire.settle()
    assert {name: wire.b.store.read(name) for name in wire.b.store.find()} == files
    assert wire.a.conditions == wire.b.conditions == [OK] * 40


@pytest.mark.parametrize("size", [0, 3000])
@pytest.mark.parametrize("kind", [Metadata, Data, Eof, Ack, Finished, Metadata | Nak])
def test_class_2_survives_the_loss_of_any_kind_of_pdu(kind, size):
    wire = Wire()
    wire.lose_first(kind, 3)
    wire.a.put("f", octets(size))
    wire.settle(within_s=60)
    assert wire.b.store.read("f") == octets(size)
    assert wire.a.conditions == wire.b.conditions == [OK]


@pytest.mark.parametrize("seed", range(20))
def test_class_1_under_loss_gives_the_right_file_or_fails_at_both_ends(seed):
    wire = Wire(loss=0.2, seed=seed)
    wire.b.store.write("f", b"old")
    wire.a.put("f", octets(3000), reliable=False, closure=True)
    wire.settle()
    delivered = wire.b.conditions == [OK]
    assert wire.b.store.read("f") == (octets(3000) if delivered else b"old")
    assert (wire.a.conditions == [OK]) == delivered
    assert wire.b.store.used_octets == (3000 if delivered else 3)


def test_class_1_says_how_much_was_lost():
    wire = Wire()
    wire.lose_first(Data, 2)
    wire.a.put("f", FILE, reliable=False)
    wire.settle()
    assert wire.b.conditions == [Condition.CHECK_LIMIT]
    assert wire.b.outcomes[0].reason.startswith("1876 of 100000 octets did not arrive")


def test_naks_fit_a_packet_and_their_scopes_list_every_gap():
    wire = Wire(End(1, packet_octets=128), End(2, packet_octets=128), loss=0.3, per_tick=500)
    wire.a.put("f", FILE)
    wire.settle()
    assert wire.b.store.read("f") == FILE
    assert max(map(len, wire.carried)) == 128
    naks = wire.pdus(Nak)
    assert max(len(nak.gaps) for nak in naks) == 12
    assert all(nak.scope[0] <= a <= b <= nak.scope[1] for nak in naks for a, b in nak.gaps)


def test_an_urgent_file_overtakes_and_the_other_waits_beyond_any_time_limit():
    wire = Wire(per_tick=2)
    wire.a.put("routine", FILE[:20_000])
    wire.a.put("later", FILE[:20_000])
    wire.tick(3)
    wire.a.put("urgent", FILE * 8, priority=9)
    wire.settle()
    assert wire.t_s > 5 * 30
    assert [t.metadata.name for t in wire.b.outcomes] == ["urgent", "routine", "later"]
    assert wire.b.conditions == [OK] * 3


def test_no_timer_runs_between_passes():
    wire = Wire(End(1, retry_limit=2), End(2, retry_limit=2))
    wire.a.put("f", FILE)
    for _ in range(4):
        wire.tick()
        wire.gap(6000)
    wire.settle()
    assert wire.b.store.read("f") == FILE


def test_a_suspended_transaction_is_silent_and_keeps_its_place():
    wire = Wire()
    sender = wire.a.put("f", FILE)
    wire.tick(3)
    (receiver,) = wire.b.entity.transactions
    sender.suspended = receiver.suspended = True
    carried = len(wire.carried)
    wire.tick(2000)
    assert len(wire.carried) == carried
    sender.suspended = receiver.suspended = False
    wire.settle()
    assert wire.b.store.read("f") == FILE
    assert wire.a.entity.counters.octets_resent == 0


def test_a_suspended_receiver_delivers_only_when_resumed():
    wire = Wire()
    wire.a.put("f", FILE)
    wire.tick(2)
    (receiver,) = wire.b.entity.transactions
    receiver.suspended = True
    wire.tick(2000)
    assert not wire.b.store.exists("f")
    receiver.suspended = False
    wire.settle()
    assert wire.a.conditions == wire.b.conditions == [OK]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("end", ["a", "b"])
def test_either_end_cancels_both_and_the_old_file_stays(end, seed):
    wire = Wire(loss=0.2, seed=seed, per_tick=3)
    wire.b.store.write("f", b"old")
    wire.a.put("f", FILE)
    wire.tick(5)
    getattr(wire, end).entity.transactions[0].cancel()
    wire.settle()
    assert wire.a.conditions == wire.b.conditions == [Condition.CANCELLED]
    assert (wire.b.store.read("f"), wire.b.store.used_octets) == (b"old", 3)


def test_a_file_cancelled_in_the_queue_sends_nothing():
    wire = Wire()
    wire.a.put("f", FILE).cancel()
    wire.settle()
    assert (wire.carried, wire.a.store.used_octets) == ([], 0)


@pytest.mark.parametrize(
    ("lost", "at_sender", "at_receiver"),
    [
        (Eof, Condition.ACK_LIMIT, Condition.INACTIVITY),
        (Data, Condition.NAK_LIMIT, Condition.NAK_LIMIT),
        (Finished, Condition.INACTIVITY, OK),
    ],
)
def test_what_never_gets_through_ends_in_a_fault(lost, at_sender, at_receiver):
    wire = Wire(End(1, retry_limit=3), End(2, retry_limit=3))
    wire.lose_first(lost, 10**6)
    if lost is Eof:
        wire.lose_first(Eof | Finished, 10**6)
    wire.a.put("f", FILE[:2000])
    wire.settle()
    assert (wire.a.conditions, wire.b.conditions) == ([at_sender], [at_receiver])


@pytest.mark.parametrize("ticks", range(1, 11))
def test_a_file_arrives_whenever_its_receiver_is_reset(ticks):
    wire = Wire(loss=0.1)
    wire.a.put("f", FILE)
    wire.tick(ticks)
    wire.b.reset()
    assert not wire.b.store.exists("f") or wire.b.store.read("f") == FILE
    wire.settle()
    assert (wire.b.store.read("f"), wire.b.store.used_octets) == (FILE, len(FILE))
    assert wire.a.conditions == [OK]


@pytest.mark.parametrize("ticks", [2, 6])
def test_a_sender_that_forgets_leaves_nothing_and_repeats_no_number(ticks):
    wire = Wire(loss=0.2)
    first = wire.a.put("f", FILE)
    wire.tick(ticks)
    wire.a.reset()
    wire.settle()
    assert wire.b.conditions in ([Condition.INACTIVITY], [Condition.CANCELLED])
    assert wire.b.store.used_octets == 0
    assert wire.a.put("f", b"").number == first.number + 1


def test_late_pdus_do_not_bring_back_a_deleted_file():
    wire = Wire()
    wire.a.put("f", FILE[:3000])
    wire.settle()
    wire.b.store.delete("f")
    for packet in [p for p in wire.carried if not pdus.toward_sender(pdus.unpack(p)[1])]:
        wire.b.entity.receive(packet)
    wire.settle()
    assert (wire.b.store.find(), wire.b.conditions) == ([], [OK])


@pytest.mark.parametrize("metadata_lost", [0, 1])
def test_a_number_that_is_used_again_is_not_answered_with_the_old_success(metadata_lost):
    wire = Wire()
    first = wire.a.put("f", b"old")
    wire.settle()
    wire.lose_first(Metadata, metadata_lost)
    wire.a.put("f", b"new", number=first.number)
    wire.settle()
    assert (wire.b.store.read("f"), wire.a.conditions) == (b"new", [OK, OK])


def test_the_queue_and_the_open_transactions_are_bounded():
    wire = Wire(End(1, max_queued=5, max_open=2))
    for n in range(5):
        wire.a.put(str(n), b"x")
    with pytest.raises(FileError, match="5 files are waiting already"):
        wire.a.put("5", b"x")
    wire.tick()
    assert len(wire.pdus(Metadata)) == 2
    wire.settle()
    assert (wire.b.conditions, wire.a.store.used_octets) == ([OK] * 5, 0)


@pytest.mark.parametrize("end", ["a", "b"])
def test_a_medium_that_fails_is_a_filestore_rejection(end):
    def fail(*_):
        raise MediumError("the disk is gone")

    wire = Wire()
    wire.a.put("f", FILE)
    wire.tick(2)
    medium = getattr(wire, end).medium
    medium.read = medium.write = fail
    wire.settle()
    assert wire.a.conditions == wire.b.conditions == [Condition.FILESTORE_REJECTION]
    assert getattr(wire, end).outcomes[0].reason == "the disk is gone"


def test_a_prompt_is_answered():
    wire = Wire()
    wire.lose_first(Data)
    sender = wire.a.put("f", FILE)
    wire.tick(2)
    for for_nak in (True, False):
        wire.b.entity.receive(packet_of(sender.header, Prompt(for_nak)))
    wire.tick()
    assert wire.pdus(KeepAlive) == [KeepAlive(19 * 938)]
    assert [nak.gaps for nak in wire.pdus(Nak)] == [((0, 938),)]
