"""How the bench reaches what is outside its process: a serial port, or an MQTT broker."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, NonNegative, Table

PSEUDO_TERMINAL = "pty"


class Connection(Table):
    serial: Annotated[str, Field(min_length=1, max_length=500)] | None = None
    """A port's name, "usb:VID:PID" with an optional ":SERIAL", a pyserial URL, or "pty"."""
    baud: Annotated[int, Field(ge=50, le=20_000_000)] = 115_200
    mqtt: Annotated[str, Field(min_length=1, max_length=500)] | None = None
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
        return self
