"""Where the spacecraft and the ground keep what outlives a reset."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from flatsat.archiving import Archiving
from flatsat_core.errors import InputError
from flatsat_core.storage.medium import FolderMedium, Medium, MediumError, MemoryMedium
from flatsat_core.storage.mirror import gather_newest

_FURTHER = "flight-"


@dataclass(frozen=True)
class Media:
    flight: Medium = field(default_factory=MemoryMedium)
    """The first computer's."""
    ground: Medium = field(default_factory=MemoryMedium)
    further: Callable[[str], Medium] = field(default=lambda computer: MemoryMedium())
    """Opens another computer's."""
    archiving: Archiving = field(default_factory=Archiving)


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
        first, grounds = (
            stack.enter_context(FolderMedium(folder / name)) if wanted else MemoryMedium()
            for name, wanted in (("flight", flight), ("ground", ground))
        )
        if not flight:
            yield Media(first, grounds)
            return
        others: dict[str, Medium] = {}

        def further(computer: str) -> Medium:
            if computer not in others:
                others[computer] = stack.enter_context(FolderMedium(folder / (_FURTHER + computer)))
            return others[computer]

        for path in sorted(folder.glob(f"{_FURTHER}*/@format-*")):
            further(path.parent.name.removeprefix(_FURTHER))
        # A run that was killed may have left the newest state with another computer.
        gather_newest(first, others.values())
        try:
            yield Media(first, grounds, further)
        finally:
            with suppress(MediumError):
                gather_newest(first, others.values())
