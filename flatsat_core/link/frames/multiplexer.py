"""Packets into TM frames: a queue for each virtual channel, and the master channel over them."""

from collections import deque
from collections.abc import Iterable

from flatsat_core.errors import InputError
from flatsat_core.link.coding.randomiser import TM_RANDOMISER
from flatsat_core.link.frames.downlink import NO_PACKET_START, ONLY_IDLE_DATA, DownlinkFrame
from flatsat_core.link.frames.packets import MIN_LENGTH, idle_packet, require_packet
from flatsat_core.link.frames.tm import TmFormat


class ChannelQueue:
    """One virtual channel's packets, end to end. When full, it refuses the newest."""

    def __init__(self, limit_bytes: int) -> None:
        self.limit_bytes = limit_bytes
        self.refused = 0
        self._stream = bytearray()
        self._taken = 0
        self._starts: deque[int] = deque()  # counted, like `_taken`, from the first byte ever
        self._fill = 0  # the end of an idle packet that did not fit in the last frame

    @property
    def queued_bytes(self) -> int:
        return len(self._stream) - self._fill

    def push(self, packet: bytes) -> bool:
        require_packet(packet)
        if self.queued_bytes + len(packet) > self.limit_bytes:
            self.refused += 1
            return False
        self._append(packet)
        return True

    def take(self, size: int) -> tuple[int, bytes]:
        """A first header pointer and a data field, completed by an idle packet if need be."""
        self._fill = max(self._fill - size, 0)
        if (room := size - len(self._stream)) > 0:
            self._append(idle_packet(max(room, MIN_LENGTH)))
            self._fill = len(self._stream) - size
        starts, end = self._starts, self._taken + size
        first_header = starts[0] - self._taken if starts and starts[0] < end else NO_PACKET_START
        while starts and starts[0] < end:
            starts.popleft()
        data = bytes(self._stream[:size])
        del self._stream[:size]
        self._taken = end
        return first_header, data

    def _append(self, packet: bytes) -> None:
        self._starts.append(self._taken + len(self._stream))
        self._stream += packet


class Multiplexer:
    """Makes one spacecraft's frames. `channels` are in order of priority, highest first."""

    def __init__(
        self,
        layout: TmFormat,
        spacecraft: int,
        channels: Iterable[int] = (0,),
        queue_bytes: int = 1 << 20,
        idle_channel: int = 7,
    ) -> None:
        self.queues = {channel: ChannelQueue(queue_bytes) for channel in channels}
        if not 0 <= spacecraft < 1024:
            raise InputError(f"spacecraft identifier {spacecraft}: must be 0 to 1023")
        for channel in (*self.queues, idle_channel):
            if not 0 <= channel < 8:
                raise InputError(f"TM virtual channel {channel}: must be 0 to 7")
        self.frames = 0
        self._layout = layout
        self._spacecraft = spacecraft
        self._idle_channel = idle_channel
        self._counts = [0] * 8
        # Were the channel's own sequence used in phase, the randomiser would turn it into zeros.
        self._idle_data = TM_RANDOMISER.sequence(layout.length)[::-1]

    def push(self, channel: int, packet: bytes) -> bool:
        """Queue a packet; false, and counted, if the channel's queue is full."""
        return self.queues[channel].push(packet)

    def next_frame(
        self, ocf: bytes = b"", flush: bool = True, secondary_header: bytes = b""
    ) -> bytes | None:
        """A frame of the first channel with data, or None. Without `flush`, only a full one."""
        size = self._layout.capacity(bool(ocf), len(secondary_header))
        if size < 1:
            raise InputError(f"TM frame length {self._layout.length}: leaves no room for data")
        for channel, queue in self.queues.items():
            if queue.queued_bytes >= (1 if flush else size):
                return self._frame(channel, *queue.take(size), ocf, secondary_header)
        return None

    def frame_of(self, channel: int, ocf: bytes = b"") -> bytes:
        """A frame of one channel, for a caller that chooses; it may hold only an idle packet."""
        size = self._layout.capacity(bool(ocf))
        return self._frame(channel, *self.queues[channel].take(size), ocf, b"")

    def idle_frame(self, ocf: bytes = b"", secondary_header: bytes = b"") -> bytes:
        """A frame of only idle data, which keeps the link up and carries the CLCW."""
        data = self._idle_data[: self._layout.capacity(bool(ocf), len(secondary_header), idle=True)]
        return self._frame(self._idle_channel, ONLY_IDLE_DATA, data, ocf, secondary_header)

    def _frame(self, channel: int, pointer: int, data: bytes, ocf: bytes, extra: bytes) -> bytes:
        count, master_count = self._counts[channel], self.frames % 256
        self._counts[channel] = (count + 1) % 256
        self.frames += 1
        return self._layout.pack(
            DownlinkFrame(self._spacecraft, channel, count, pointer, data, ocf, master_count, extra)
        )
