"""What a spacecraft has that requests can name, and the pieces that the layouts share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flatsat_core.mission.dictionary import CommandDef, EventDef, StructureDef, TelemetryDef
from flatsat_core.mission.fields import Field, Kind
from flatsat_core.mission.schema.mission import Mission


@dataclass(frozen=True)
class Names:
    mission: Mission
    telemetry: Sequence[TelemetryDef]
    parameters: Sequence[TelemetryDef]
    events: Sequence[EventDef]
    structures: Sequence[StructureDef]
    memories: Sequence[str] = ()

    @property
    def readable(self) -> list[TelemetryDef]:
        return [*self.telemetry, *self.parameters]


def one_of(name: str, entries: Iterable[TelemetryDef | EventDef | StructureDef]) -> Field:
    """The identifier of one of these entries."""
    return Field(name, Kind.ENUM16, choices={entry.name: entry.id for entry in entries})


def numbered(name: str, labels: Iterable[str]) -> Field:
    """An identifier that counts these labels from 1."""
    return Field(name, Kind.ENUM16, choices={label: n for n, label in enumerate(labels, 1)})


def counted(name: str, service: int, subtype: int, *arguments: Field) -> CommandDef:
    """A request whose arguments the standard lets repeat."""
    return CommandDef(name, service, subtype, arguments, counted=True)
