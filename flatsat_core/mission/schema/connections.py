"""How the bench reaches what is outside its process: a serial port, or an MQTT broker."""

import json
import shlex
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from flatsat_core.mission.schema.base import BadValue, NonNegative, Table
from flatsat_core.mission.schema.port_names import parse_port

PSEUDO_TERMINAL = "pty"
TO_BENCH, FROM_BENCH = "/to-bench", "/from-bench"
DEFAULT_BAUD = 115_200
# Keys that people expect here, and that no likeness of spelling would lead from.
_EXPECTED_KEYS = {
    "port": 'a serial port is given as serial = "...", and a broker\'s under [broker]',
    "device": 'a port is given as serial = "...", and a board\'s devices under real or stimulated',
    "devices": "list a board's devices under real or stimulated",
    "topic": 'a topic is given as mqtt = "..."',
    "broker": "the broker has a table of its own, [broker]",
    "host": "a broker's host is given under [broker]",
    "lockstep": "it is a key of the scenario, so put it above the file's first table",
    "speed": "a port has baud; the scenario's speed goes above the file's first table",
}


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

    @model_validator(mode="before")
    @classmethod
    def _has_no_key_of_another_place(cls, table: Any) -> Any:
        for key, advice in _EXPECTED_KEYS.items():
            if isinstance(table, dict) and key in table and key not in cls.model_fields:
                raise BadValue((key,), f"unknown key; {advice}")
        return table

    @field_validator("start", mode="before")
    @classmethod
    def _is_not_a_command_line(cls, start: Any) -> Any:
        if start in (None, "emulator") or (isinstance(start, list | tuple) and start):
            return start
        words = ["./board", "{port}"]
        if isinstance(start, str):
            with suppress(ValueError):
                words = shlex.split(start.replace("\\", "/")) or words
        example = json.dumps(words, ensure_ascii=False)
        raise ValueError(f'must be "emulator", or a program and its arguments, as in {example}')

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
