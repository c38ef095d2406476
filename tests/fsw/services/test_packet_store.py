import random
import tracemalloc
from itertools import count, takewhile
from zlib import crc32

import pytest

from flatsat_core.link.pus import pack_tm
from flatsat_core.storage.medium import MediumError, MemoryMedium
from fsw.services.packet_store import PacketStore
from tests.flatsat_core.storage.failing_medium import CutMedium, Killed, flip


def packet(time_s, size=100):
    return pack_tm(1, 0, 3, 25, time_s, bytes(size))


def open_store(capacity, medium=None, dictionary_hash=7):
    return PacketStore(medium or MemoryMedium(), "s", capacity, dictionary_hash)


def content(store):
    return list(store.between(0, 1e6))


def test_it_agrees_with_a_list_when_time_jumps_about_and_it_is_opened_again():
    rng, medium = random.Random(1), MemoryMedium()
    times = [n + rng.choice([0, 0, 0, 200]) for n in range(500)]
    held = [(time_s, packet(time_s, rng.randrange(200))) for time_s in times]
    for n, (_, octets) in enumerate(held):
        if n % 70 == 0:
            store = open_store(100_000, medium)
        store.append(octets)
    assert list(store.between(250, 400)) == [p for t, p in held if 250 <= t <= 400]
    assert store.octets_from(250) == sum(len(p) for t, p in held if t >= 250)
    store.delete_until(300)
    kept = [p for t, p in held if t > 300]
    for each in (store, open_store(100_000, medium)):
        assert content(each) == kept
        assert each.used_octets == sum(map(len, kept))
        assert each.span_s() == (min(t for t in times if t > 300), max(times))


def test_a_retrieval_leaves_out_what_is_overwritten_before_its_turn():
    store = open_store(10_000)
    for time_s in range(80):
        store.append(packet(time_s))
    retrieval = store.between(0, 1e6)
    for time_s in range(80, 100):
        store.append(packet(time_s))
    assert store.overwritten
    assert list(retrieval) == [packet(time_s) for time_s in range(store.overwritten, 80)]


def test_following_gives_each_packet_once_as_it_is_stored():
    rng, store, got = random.Random(2), open_store(20_000), []
    for time_s in range(15):
        store.append(packet(time_s))
    follower = store.following(10)
    for time_s in range(400):  # the clock has been set back
        store.append(packet(time_s))
        got += filter(None, [next(follower) for _ in range(rng.choice([0, 0, 0, 5]))])
    assert got + list(takewhile(bool, follower)) == [
        packet(t) for t in (*range(10, 15), *range(400))
    ]


def test_a_cut_at_any_octet_leaves_whole_packets_and_all_that_were_stored():
    packets = [packet(time_s, 2) for time_s in range(12)]
    for budget in count():
        medium, stored = CutMedium(budget), 0
        store = open_store(2600, medium)
        try:
            for stored, octets in enumerate(packets):  # noqa: B007
                store.append(octets)
        except Killed:
            store = open_store(2600, medium.kept)
            assert (content(store), store.damaged) == (packets[:stored], 0)
            store.append(packets[stored])
            assert content(open_store(2600, medium.kept)) == packets[: stored + 1]
        else:
            break
    assert budget > 400


@pytest.mark.parametrize("block", [0, -1])
def test_damage_to_any_octet_of_a_packet_costs_that_packet_alone(block):
    packets = [packet(time_s, 2) for time_s in range(6)]
    for offset in range(len(packets[0])):
        medium = MemoryMedium()
        store = open_store(2600, medium)
        for octets in packets:
            store.append(octets)
        name = medium.names()[block]
        flip(medium, name, medium.size(name) - 2 * len(packets[0]) + offset)
        store = open_store(2600, medium)
        assert content(store) == [p for p in packets if p != packets[4 if block else 1]]
        assert store.damaged == 1


def test_packets_under_a_damaged_label_are_set_aside_and_a_newer_one_is_refused():
    medium = MemoryMedium()
    open_store(2600, medium).append(packet(1))
    (name,) = medium.names()
    flip(medium, name, 0)
    store = open_store(2600, medium)
    assert (content(store), list(store.earlier()), store.damaged) == ([], [(0, packet(1))], 1)
    label = b"\2\0\0\0\7"
    medium.write(name, 0, label + crc32(label).to_bytes(4))
    with pytest.raises(MediumError, match="format 2"):
        open_store(2600, medium)


def test_memory_stays_near_the_capacity():
    tracemalloc.start()
    store = open_store(200_000)
    for time_s in range(4000):
        store.append(packet(time_s, 500))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.25 * store.capacity_octets
