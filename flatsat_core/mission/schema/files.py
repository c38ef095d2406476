"""The on-board file store, and CFDP at both ends of the link."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from flatsat_core.mission.schema.base import BadValue, Positive, Table

EntityId: TypeAlias = Annotated[int, Field(ge=0, le=65_535)]


class Files(Table):
    capacity_kib: Annotated[int, Field(ge=1, le=2_097_152)] = 262_144
    max_entries: Annotated[int, Field(ge=1, le=65_535)] = 4096
    """Files and directories together."""
    apid: Annotated[int, Field(ge=1, le=2046)] = 2045
    """Of the space packets that carry PDUs, both ways."""
    spacecraft_entity: EntityId = 2
    ground_entity: EntityId = 1
    packet_octets: Annotated[int, Field(ge=128, le=4096)] = 960
    """Of a packet of file data or of NAKs. By default one fits a secured TC frame."""
    checksum: Literal["crc32", "modular"] = "crc32"
    """For sending. Either is understood."""
    retry_s: Positive | None = None
    """The ACK, NAK and check timers. By default 5 s, and three packets' time on the slower way."""
    retry_limit: Annotated[int, Field(ge=1, le=10_000)] = 30
    max_queued: Annotated[int, Field(ge=1, le=4096)] = 256
    """Files that one end is sending, or has yet to send."""
    max_open: Annotated[int, Field(ge=1, le=64)] = 8
    """Those of them that are under way at once."""

    @model_validator(mode="after")
    def _entities_differ(self) -> Self:
        if self.ground_entity == self.spacecraft_entity:
            raise BadValue(("ground_entity",), "must differ from spacecraft_entity")
        return self
