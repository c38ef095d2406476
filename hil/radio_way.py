"""One direction of the radio channel: its bit rate, light time, noise and imposed losses."""

import math
from asyncio import get_running_loop
from collections import deque

import numpy as np

MAX_QUEUED_OCTETS = 1 << 24

# At 25 Mbit/s, less than one error a year.
_NEGLIGIBLE_BIT_ERROR_RATE = 1e-15


class Way:
    """A message that would overfill the queue is dropped, and counted.

    Bit errors are independent. `frame_loss` is the share of messages that vanish besides.
    """

    def __init__(self, bit_s: float, noise: np.random.Generator, fate: np.random.Generator) -> None:
        self.open = False
        self.light_time_s = 0.0
        self.frame_loss = 0.0
        self.sent = 0
        self.lost = 0
        self.overflows = 0
        self._noise, self._fate = noise, fate
        self._bit_error_rate = self._hazard_an_octet = 0.0
        # The next error comes when this is used up, so a clean message costs one subtraction.
        self._hazard_left = noise.exponential()
        self._octet_s = 8.0 / bit_s
        self._busy_until_s = 0.0
        self._octets = 0
        self._queue: deque[tuple[float, bytes]] = deque()

    def set_bit_error_rate(self, rate: float) -> None:
        self._bit_error_rate = rate
        self._hazard_an_octet = -8 * math.log1p(-rate) if rate > _NEGLIGIBLE_BIT_ERROR_RATE else 0.0

    def transmit(self, data: bytes) -> None:
        self.sent += 1
        if self._octets + len(data) > MAX_QUEUED_OCTETS:
            self.overflows += 1
            return
        start_s = max(self._busy_until_s, get_running_loop().time())
        self._busy_until_s = end_s = start_s + len(data) * self._octet_s
        if not self.open or (self.frame_loss and self._fate.random() < self.frame_loss):
            self.lost += 1
            return
        if self._hazard_an_octet:
            left = self._hazard_left - len(data) * self._hazard_an_octet
            if left < 0:
                data = self._damage(data)
            else:
                self._hazard_left = left
        self._octets += len(data)
        self._queue.append((end_s + self.light_time_s, data))

    def receive(self) -> list[bytes]:
        return [data for _, data in self.receive_timed()] if self._queue else []

    def receive_timed(self) -> list[tuple[float, bytes]]:
        """Each message that has arrived whole, after the time at which its first bit did."""
        queue = self._queue
        if not queue:
            return []
        now_s, arrived = get_running_loop().time(), []
        while queue and queue[0][0] <= now_s:
            end_s, data = queue.popleft()
            self._octets -= len(data)
            arrived.append((end_s - len(data) * self._octet_s, data))
        return arrived

    def backlog_s(self) -> float:
        return max(0.0, self._busy_until_s - get_running_loop().time())

    def set_open(self, is_open: bool, t_s: float) -> None:
        """Closing loses whatever has not arrived by `t_s`."""
        self.open = is_open
        while not is_open and self._queue and self._queue[-1][0] > t_s:
            self._octets -= len(self._queue.pop()[1])
            self.lost += 1

    def _damage(self, data: bytes) -> bytes:
        bits = 8 * len(data)
        first = min(int(8 * self._hazard_left / self._hazard_an_octet), bits - 1)
        rest = bits - first - 1
        later = self._noise.choice(rest, self._noise.binomial(rest, self._bit_error_rate), False)
        damaged = bytearray(data)
        for bit in (first, *(first + 1 + later).tolist()):
            damaged[bit >> 3] ^= 0x80 >> (bit & 7)
        self._hazard_left = self._noise.exponential()
        return bytes(damaged)
