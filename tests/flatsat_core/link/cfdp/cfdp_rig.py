"""Two entities, each with a file store, and a wire between them that loses and repeats packets."""

from contextlib import suppress
from random import Random

from flatsat_core.file_store import FileStore
from flatsat_core.link.cfdp import pdus
from flatsat_core.link.cfdp.checksums import CRC_32
from flatsat_core.link.cfdp.entity import Entity
from flatsat_core.link.cfdp.pdus import PduError
from flatsat_core.link.cfdp.settings import Settings
from flatsat_core.storage.ledger import Ledger
from flatsat_core.storage.medium import MemoryMedium

APID = 2045
TICK_S = 0.5
SETTINGS = {
    "apid": APID,
    "packet_octets": 960,
    "checksum_type": CRC_32,
    "retry_s": 5.0,
    "retry_limit": 30,
    "max_queued": 256,
    "max_open": 8,
}


def octets(size, seed=0):
    return Random(seed).randbytes(size)


def packet_of(header, pdu):
    return pdus.pack(header, pdu, APID, 0, True)


class End:
    def __init__(self, local_id, capacity=4_000_000, **settings):
        self.settings = Settings(local_id, 3 - local_id, local_id == 1, **(SETTINGS | settings))
        self.medium, self.capacity = MemoryMedium(), capacity
        self.outcomes = []
        self.reset()

    def reset(self):
        self.store = FileStore(self.medium, Ledger(self.medium, "catalogue"), self.capacity, 4096)
        self.entity = Entity(self.settings, self.store, Ledger(self.medium, "numbers"), self)

    def put(self, name, data, to=None, **options):
        self.store.write(f"out/{name}", data)
        source = self.store.open(f"out/{name}")
        self.store.delete(f"out/{name}")
        return self.entity.send(source, name, name if to is None else to, **options)

    def began(self, transaction):
        pass

    def ended(self, transaction):
        self.outcomes.append(transaction)

    @property
    def conditions(self):
        return [transaction.condition for transaction in self.outcomes]


class Wire:
    """Carries `per_tick` packets each way in a tick, and delivers them in the next."""

    def __init__(self, a=None, b=None, loss=0.0, repeats=0.0, shuffle=False, seed=0, per_tick=20):
        self.a, self.b = a or End(1), b or End(2)
        self.loss, self.repeats, self.shuffle, self.per_tick = loss, repeats, shuffle, per_tick
        self.drop = lambda pdu: False
        self.t_s = 0.0
        self.carried = []
        self._random = Random(seed)
        self._flying = []

    def tick(self, count=1):
        for _ in range(count):
            self.t_s += TICK_S
            flying, self._flying = self._flying, []
            if self.shuffle:
                self._random.shuffle(flying)
            for end, packet in flying:
                with suppress(PduError):
                    end.entity.receive(packet)
            for end, other in ((self.a, self.b), (self.b, self.a)):
                end.entity.step(self.t_s)
                for _ in range(self.per_tick):
                    if (packet := end.entity.next_packet()) is None:
                        break
                    self._carry(other, packet)

    def _carry(self, end, packet):
        self.carried.append(packet)
        if self._random.random() >= self.loss and not self.drop(packet):
            self._flying += [(end, packet)] * (1 + (self._random.random() < self.repeats))

    def lose_first(self, kind, count=1):
        left = [count]

        def drop(packet):
            lost = left[0] > 0 and isinstance(pdus.unpack(packet)[1], kind)
            left[0] -= lost
            return lost

        self.drop = drop

    def pdus(self, kind=object):
        every = (pdus.unpack(packet)[1] for packet in self.carried)
        return [pdu for pdu in every if isinstance(pdu, kind)]

    def gap(self, duration_s):
        """The contact ends, with packets in flight, and another begins."""
        self._flying = []
        self.a.entity.freeze()
        self.b.entity.freeze()
        self.t_s += duration_s

    def settle(self, within_s=2000):
        end_s = self.t_s + within_s
        while self.a.entity.busy or self.b.entity.busy or self._flying:
            assert self.t_s < end_s, "a transaction hangs"
            self.tick()
