"""Packets, housekeeping, stores and the on-board clock."""

from typing import Annotated, Literal

from pydantic import Field

from flatsat_core.mission.schema.base import Name, Positive, Table
from flatsat_core.mission.schema.memory import DEFAULT_MEMORIES, Memories


class Report(Table):
    """A housekeeping report."""

    period_s: Positive = 1.0
    parameters: tuple[str, ...] = Field(min_length=1)
    """Telemetry names; "adcs" or "adcs.rate_deg_s" stands for everything under it."""
    enabled: bool = True


class Store(Table):
    """A packet store."""

    capacity_kib: Annotated[int, Field(ge=1, le=262_144)]
    holds: tuple[Literal["housekeeping", "events", "verification", "other"], ...]
    type: Literal["circular", "bounded"] = "circular"
    """When it is full, a circular store loses its oldest packets and a bounded one the new."""
    priority: Annotated[int, Field(ge=1, le=255)] = 10
    """On the downlink, where the lowest number goes first."""
    enabled: bool = True


class DataHandling(Table):
    apid: Annotated[int, Field(ge=1, le=2046)] = 1
    reports: dict[Name, Report] = {}
    """With none, one report holds all telemetry at 1 Hz."""
    stores: dict[Name, Store] = {
        "events": Store(capacity_kib=256, holds=("events", "verification", "other"), priority=5),
        "housekeeping": Store(capacity_kib=8192, holds=("housekeeping",)),
    }
    schedule_capacity: Annotated[int, Field(ge=1, le=65_535)] = 1024
    memories: Memories = DEFAULT_MEMORIES


class Clock(Table):
    drift_ppm: Annotated[float, Field(ge=-1e4, le=1e4)] = 0.0
    offset_s: float = 0.0
    """Its error at the epoch."""
    report_exponent: Annotated[int, Field(ge=0, le=8)] = 4
    """A time report goes with every 2^n-th frame of virtual channel 0."""
