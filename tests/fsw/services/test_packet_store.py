import random
import tracemalloc

from flatsat_core.link.pus import pack_tm
from fsw.services.packet_store import PacketStore


def packet(time_s, size=100):
    return pack_tm(1, 0, 3, 25, time_s, bytes(size))


def test_it_agrees_with_a_list_when_time_jumps_about():
    rng = random.Random(1)
    times = [n + rng.choice([0, 0, 0, 200]) for n in range(500)]
    held = [(time_s, packet(time_s, rng.randrange(200))) for time_s in times]
    store = PacketStore(100_000)
    for _, octets in held:
        store.append(octets)
    assert list(store.between(250, 400)) == [p for t, p in held if 250 <= t <= 400]
    store.delete_until(300)
    kept = [p for t, p in held if t > 300]
    assert list(store.between(0, 1000)) == kept
    assert store.used_octets == sum(map(len, kept))
    assert store.span_s() == (min(t for t in times if t > 300), max(times))


def test_a_retrieval_is_not_disturbed_by_overwriting():
    store = PacketStore(10_000)
    for time_s in range(9):
        store.append(packet(time_s))
    retrieval = store.between(0, 1e6)
    for time_s in range(9, 500):
        store.append(packet(time_s))
    assert list(retrieval) == [packet(time_s) for time_s in range(9)]


def test_memory_stays_near_the_capacity():
    tracemalloc.start()
    store = PacketStore(200_000)
    for time_s in range(4000):
        store.append(packet(time_s, 500))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.25 * store.capacity_octets
