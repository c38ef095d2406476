"""Says why a device has no samples, from what has been heard in their place."""

from flatsat_core.link.board.messages import printable
from flatsat_core.link.transports.baud import looks_like_wrong_baud
from flatsat_core.link.transports.wire import Wire
from hil.boards.text.reader import Line, Misfit, NotMine
from hil.boards.text.splitting import MAX_LINE

_KEPT_OCTETS = 1024
_LONGEST_QUOTE = 100
_UBX_SYNC = b"\xb5\x62"
_REASONS_KEPT = 16
_SETTLED = 10


def quoted(text: str) -> str:
    shown = printable(text[: 2 * _LONGEST_QUOTE].encode())
    return f'"{shown[:_LONGEST_QUOTE]}{"..." * (len(shown) > _LONGEST_QUOTE)}"'


class Diagnosis:
    """Begins anew with each of the device's samples."""

    def __init__(self, device: str, wire: Wire) -> None:
        self._device, self._wire = device, wire
        self._refusals: dict[str, tuple[bool, int, str]] = {}
        self.clear()

    def clear(self) -> None:
        self._refusals.clear()
        self._stray, self._has_lines, self.overlong = b"", False, False

    def hear(self, data: bytes) -> None:
        self._stray = (self._stray + data[-_KEPT_OCTETS:])[-_KEPT_OCTETS:]

    def note(self, line: Line, misfit: Misfit | None) -> None:
        self._has_lines = True
        reason = str(misfit)
        if misfit and (reason in self._refusals or len(self._refusals) < _REASONS_KEPT):
            # The quotation settles, past any boot text, so that the cause does not keep changing.
            _, count, text = self._refusals.get(reason, (False, 0, line.text))
            text = line.text if count < _SETTLED else text
            self._refusals[reason] = (not isinstance(misfit, NotMine), count + 1, text)

    def cause(self) -> str:
        wire, place = self._wire, self._wire.place
        # One line that starts as the device's and is refused says more than any that do not.
        ranked = sorted(self._refusals.items(), key=lambda pair: (pair[1][1] > 1, *pair[1][:2]))
        if self._stray.count(_UBX_SYNC) > 1 and not (ranked and ranked[-1][1][0]):
            return f"only binary UBX is heard on {place}; turn on the receiver's NMEA output"
        if wire.stream and looks_like_wrong_baud(self._stray) and _UBX_SYNC not in self._stray:
            return (
                f"only noise is heard on {place}, so the baud rate is probably wrong; "
                "set baud to the board's"
            )
        if self.overlong:
            return f"a line on {place} is longer than the limit of {MAX_LINE:,} bytes"
        if ranked:
            reason, (_, _, text) = ranked[-1]
            return f"no line fits {self._device}: {quoted(text)} {reason}"
        if self._has_lines:
            return f"its lines have held no sample of {self._device}"
        if self._stray.strip():
            return f"text is heard on {place}, but no end of a line"
        check = "its power, wiring and baud rate" if wire.stream else "its broker and its topic"
        return f"nothing is heard on {place}; check that it runs, and {check}"
