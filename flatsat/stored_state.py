"""Where the spacecraft and the ground keep what outlives a reset."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from flatsat_core.errors import InputError
from flatsat_core.storage.medium import FolderMedium, Medium, MemoryMedium


@dataclass(frozen=True)
class Media:
    flight: Medium = field(default_factory=MemoryMedium)
    ground: Medium = field(default_factory=MemoryMedium)


@contextmanager
def open_media(folder: Path | None, *, flight: bool = True, ground: bool = True) -> Iterator[Media]:
    """In a folder, which no other run can use meanwhile; without one, in memory.

    A half that is not asked for is left to another process.
    """
    if folder is None:
        yield Media()
        return
    if folder.is_file():
        raise InputError(f"{folder}: is a file; stored state needs a folder")
    if any(folder.glob("@format-*")):
        raise InputError(f"{folder}: is one half of a stored state; give the folder that holds it")
    with ExitStack() as stack:
        halves = [name for name, wanted in (("flight", flight), ("ground", ground)) if wanted]
        yield Media(**{name: stack.enter_context(FolderMedium(folder / name)) for name in halves})
