"""How the bench reaches what is outside its process: a serial port, or an MQTT broker."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from flatsat_core.mission.schema.base import BadValue, NonNegative, Table
from flatsat_core.mission.schema.port_names import parse_port

PSEUDO_TERMINAL = "pty"
TO_BENCH, FROM_BENCH = "/to-bench", "/from-bench"
DEFAULT_BAUD = 115_200


def _port(text: str) -> str:
    text = text.strip()
    parse_port(text)
    return PSEUDO_TERMINAL if text.lower() == PSEUDO_TERMINAL else text


def _topic(text: str) -> str:
    if "+" in text or "#" in text:
        raise ValueError(f"a topic names one board, so it has no wildcard (+ or #): {text!r}")
    if not text.isprintable() or text != text.strip():
        raise ValueError(f"a topic has no control character, and no space at an end: {text!r}")
    if "://" in text:
        raise ValueError('expected a topic, such as "flatsat/imu"; the broker is given apart')
    if text.startswith("$"):
        raise ValueError(f"topics that start with $ are the broker's own: {text!r}")
    return text


_Text = Annotated[str, Field(min_length=1, max_length=500)]


class Connection(Table):
    serial: Annotated[_Text, AfterValidator(_port)] | None = None
    """A port's name, "usb:VID:PID" with an optional ":SERIAL", a pyserial URL, or "pty"."""
    baud: Annotated[int, Field(ge=50, le=20_000_000)] = DEFAULT_BAUD
    mqtt: Annotated[_Text, AfterValidator(_topic)] | None = None
    """A topic on the mission's broker."""
    start: Literal["emulator"] | Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """A program for the bench to run as the other end, and to stop afterwards."""
    wait_s: Annotated[NonNegative, Field(le=3600)] | None = None
    """Of the wall's: how long the start of a run waits for the other end."""

    @property
    def transport(self) -> str:
        return "serial" if self.serial else "mqtt"

    @model_validator(mode="after")
    def _has_one_way(self) -> Self:
        if (self.serial is None) == (self.mqtt is None):
            raise BadValue(("serial",), "give either a serial port or an mqtt topic")
        # By value, since a table that is written out and read back has every key.
        if self.mqtt and self.baud != DEFAULT_BAUD:
            raise BadValue(("baud",), "only a serial port has a baud rate; remove it")
        if isinstance(self.start, tuple) and (not self.start[0] or "\0" in "".join(self.start)):
            raise BadValue(("start",), "expected a program and its arguments")
        return self
