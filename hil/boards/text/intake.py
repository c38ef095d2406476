"""Takes what has arrived on a wire, and offers each line of it to each device's feed."""

from collections.abc import Callable, Sequence

from flatsat_core.link.board.messages import printable
from flatsat_core.link.transports.wire import Arrival, Wire
from hil.boards.text.feed import SILENCE_S, Feed
from hil.boards.text.reader import Line
from hil.boards.text.splitting import MAX_LINE, Gatherer, Splitter

# Of a larger backlog only the two ends are read, since a header may be in the first.
MOST_AT_ONCE = 4 * MAX_LINE
_HEAD_OCTETS = 4096
_MOST_SHOWN = 20


class Intake:
    def __init__(
        self, wire: Wire, feeds: Sequence[Feed], is_json: bool, show: Callable[[str], None]
    ) -> None:
        self.lines = self.unread = self.skipped_octets = 0
        self._wire, self._feeds, self._show = wire, feeds, show
        self.splitter = Splitter(wire.stream, max([SILENCE_S, *(f.oldest_s for f in feeds)]) / 2)
        self._gatherer = Gatherer() if is_json else None
        self.show_again()

    def show_again(self) -> None:
        """Boot text is worth showing, but not a stream that no device reads."""
        self._left_to_show = _MOST_SHOWN

    def lose_place(self) -> None:
        self.splitter.lose_place()
        if self._gatherer:
            self._gatherer.flush()

    def read(self, arrivals: list[Arrival]) -> None:
        excess = sum(len(data) for _, data in arrivals) - MOST_AT_ONCE
        position = 0
        for wall_s, data in arrivals:
            start = max(0, _HEAD_OCTETS - position)
            stop = min(len(data), _HEAD_OCTETS + excess - position)
            position += len(data)
            if start >= stop:
                self._read(wall_s, data)
            elif self._wire.stream:
                self._read(wall_s, data[:start])
                self.lose_place()
                self._read(wall_s, data[stop:])
                self.skipped_octets += stop - start
            else:
                self.skipped_octets += len(data)
                for feed in self._feeds:
                    feed.diagnosis.overlong |= len(data) > MOST_AT_ONCE

    def _read(self, wall_s: float, data: bytes) -> None:
        if not data:
            return
        overlong = self.splitter.overlong
        lines = self.splitter.feed(wall_s, data)
        for feed in self._feeds:
            feed.diagnosis.hear(data)
            feed.diagnosis.overlong |= self.splitter.overlong > overlong
        if gatherer := self._gatherer:
            lines = [whole for line in lines for whole in gatherer.feed(line)]
            lines += [] if self._wire.stream else gatherer.flush()
        for line in lines:
            self._offer(line, wall_s)

    def _offer(self, line: Line, wall_s: float) -> None:
        self.lines += 1
        if sum(feed.offer(line, wall_s) for feed in self._feeds):
            return
        self.unread += 1
        if self._left_to_show and line.whole:
            text = printable(line.text[:200].encode())
            if "\ufffd" not in text:
                self._left_to_show -= 1
                self._show(text)
