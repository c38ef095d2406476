"""What the flight's process is told at its start, and its line to the console's server."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ground.console.contract import Handlers, Publish


@dataclass(frozen=True)
class Setup:
    scenario: str
    seed: int | None = None
    duration_s: float | None = None
    speed: float | None = None
    paused: bool = False
    out: Path | None = None
    overwrite: bool = False
    state: Path | None = None
    archive: Path | None = None


class Line(Protocol):
    """Nothing here waits for the server."""

    @property
    def publish(self) -> Publish: ...

    def ready(self, folder: Path, archive: Path) -> None:
        """The archive can be read, and each topic but the debrief has been published."""

    def serve(self, handlers: Handlers, on_hangup: Callable[[], None]) -> None:
        """From now on the running loop calls the handlers. `on_hangup` asks for an orderly end."""

    def stop_serving(self) -> None:
        """Before the loop closes. Later requests are refused."""
