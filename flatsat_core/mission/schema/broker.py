"""The MQTT broker of a mission's boards."""

from typing import Annotated

from pydantic import Field

from flatsat_core.mission.schema.base import Table


class Broker(Table):
    host: str | None = None
    """The user's own; without it, the bench starts one."""
    port: Annotated[int, Field(ge=0, le=65535)] | None = None
