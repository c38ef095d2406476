"""Cuts what a wire brings into lines."""

import codecs
import re

from hil.boards.text.reader import Line

MAX_LINE = 16_384
_ENDS = re.compile(rb"[\r\n]+")
_PADDING = "\ufeff\0\x1a \t\xa0"
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


def _decoded(data: bytes) -> str:
    return _COLOURS.sub("", data.decode("utf-8", "replace")).rstrip(_PADDING)


class Splitter:
    """A stream is joined mid-line, and a line that pauses for `patience_s` was cut by a reset."""

    def __init__(self, stream: bool, patience_s: float) -> None:
        self.overlong = 0
        self._stream, self._patience_s = stream, patience_s
        self._heard_s = 0.0
        self.lose_place()

    def lose_place(self) -> None:
        """Bytes have been lost, so what comes next may be the end of a line."""
        self.unfinished, self._whole = b"", not self._stream

    def feed(self, wall_s: float, data: bytes) -> list[Line]:
        if not self._stream:
            if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                data = data.decode("utf-16", "replace").encode()
            data += b"\n"
        elif self.unfinished and wall_s - self._heard_s > self._patience_s:
            self.lose_place()
        self._heard_s = wall_s
        *ended, self.unfinished = _ENDS.split(self.unfinished + data)
        lines = []
        for raw in ended:
            if len(raw) > MAX_LINE:
                self.overlong += 1
            elif text := _decoded(raw).lstrip("\ufeff\0"):
                lines.append(Line(text, self._whole))
            self._whole = True
        if len(self.unfinished) > MAX_LINE:
            self.overlong += 1
            self.lose_place()
        return lines


class Gatherer:
    """Joins the lines of pretty-printed JSON, and passes any other line on as it is."""

    def __init__(self) -> None:
        self._parts: list[str] = []
        self._length = self._depth = 0

    def feed(self, line: Line) -> list[Line]:
        text = line.text
        depth = sum(1 if mark in "{[" else -1 for mark in brackets(text))
        # A line that opens at the margin starts a new document: the one before was cut short.
        goes_on = self._parts and text[0] not in "{["
        if goes_on and self._length + len(text) <= MAX_LINE and line.whole:
            self._parts.append(text)
            self._length += len(text)
            self._depth += depth
            return self.flush() if self._depth <= 0 else []
        abandoned = self.flush()
        if depth > 0 and line.whole and text.strip()[0] in "{[" and text[-1] in "{[,":
            self._parts, self._length, self._depth = [text], len(text), depth
            return abandoned
        return [*abandoned, line]

    def flush(self) -> list[Line]:
        parts, self._parts = self._parts, []
        return [Line(" ".join(parts))] if parts else []


STRING = r'"(?:[^"\\]|\\.)*+"?'
_BRACKETS = re.compile(rf"{STRING}|([\[\]{{}}])")


def brackets(text: str) -> str:
    """Those of JSON text that are outside its strings."""
    return "".join(_BRACKETS.findall(text))
