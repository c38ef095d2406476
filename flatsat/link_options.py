"""What the command line may change of a mission's link, to suit an outside ground system."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from flatsat_core.errors import InputError
from flatsat_core.link.sdls.keys import load_keys
from flatsat_core.mission.schema.base import Table
from flatsat_core.mission.schema.mission import Mission
from ground.front_end import Layers

_Table = TypeVar("_Table", bound=Table)


def changed(table: _Table, **values: Any) -> _Table:
    return table.model_copy(update=values)


@dataclass(frozen=True)
class LinkOptions:
    layers: Layers = field(default_factory=Layers)
    keys: Path | None = None
    no_security: bool = False
    clear_control: bool = False
    modular_checksum: bool = False

    def apply(self, mission: Mission) -> Mission:
        """Raises InputError if the outside system would need keys that nobody has named."""
        security = mission.link.security
        if self.keys and self.no_security:
            raise InputError("--keys and --no-security contradict each other; give one")
        if self.keys:
            path = str(self.keys.expanduser().absolute())
            security = changed(security, enabled=True, key_file=path, key_variable=None)
        if self.no_security:
            security = changed(security, enabled=False)
        if self.clear_control:
            security = changed(security, secure_control=False)
        if self.layers.framed and security.enabled:
            if not (security.key_file or security.key_variable):
                raise InputError(
                    f"{mission.name} protects its frames with SDLS, and names no keys that an "
                    "outside system could share. Give --keys FILE, with a line "
                    "`1 = <64 hexadecimal digits>`, or --no-security for frames in clear."
                )
            load_keys(security)
        files = changed(mission.files, checksum="modular") if self.modular_checksum else None
        link = changed(mission.link, security=security)
        return changed(mission, link=link, files=files or mission.files)
