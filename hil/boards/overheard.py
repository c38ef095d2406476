"""What has been heard on a wire in place of a greeting, and what that suggests."""

from flatsat_core.link.board.channel import Channel
from flatsat_core.link.board.messages import printable

_LONGEST_QUOTE = 80


class Overheard:
    def __init__(self, channel: Channel) -> None:
        self.hellos = self.answers = self.messages = 0
        """Hellos that came unasked, those that answered ours, and messages of other types."""
        self._channel = channel
        self._damaged_before = channel.counts.damaged
        self._strays = 0
        self._quote = ""

    def add(self, stray: bytes) -> str:
        """Gives the line to show, unless it is noise."""
        self._strays += 1
        line = printable(stray)
        if 4 * line.count("\ufffd") > len(line) or self._channel.wrong_baud:
            return ""
        # The first, so that the diagnosis does not change with every line.
        self._quote = self._quote or line[:_LONGEST_QUOTE]
        return line

    def diagnosis(self) -> str:
        wire = self._channel.wire
        if self.answers:
            return "its HELLO is not followed by all the UNIT messages that it announces"
        if self.hellos or self.messages:
            way = "the line to its RX pin" if wire.stream else "its subscription to /from-bench"
            return f"it sends but does not answer WHO; check {way}, and that it sets reply_to"
        if self._channel.wrong_baud:
            return (
                f"only noise is heard on {wire.place}, so the baud rate is probably wrong; "
                "set baud to the board's"
            )
        if self._quote:
            return (
                f'only text is heard on {wire.place}, such as "{self._quote}"; '
                "flash firmware that speaks the board protocol, or set format"
            )
        if self._channel.counts.damaged > self._damaged_before or self._strays:
            check = "the baud rate, the wiring and the CRC" if wire.stream else "their layout"
            return f"only damaged messages are heard on {wire.place}; check {check}"
        check = "its power, wiring and baud rate" if wire.stream else "its broker and its topic"
        return f"nothing is heard on {wire.place}; check that it runs, and {check}"
