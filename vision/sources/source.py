"""What every source of frames offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Self, TypeAlias

from flatsat_core.errors import InputError
from vision.frame import Frame

ASSUMED_FPS = 4.0
MIN_FPS, MAX_FPS = 0.001, 1e6

OnError: TypeAlias = Callable[[InputError], None]


class Source(ABC):
    """Frames in order of time. Close it, or use it in a `with`."""

    fps: float = ASSUMED_FPS
    fps_assumed: bool = False
    """Nothing gave the frames' times, so any rate that follows from them is a guess."""
    count: int | None = None
    """How many frames to expect, where that is known."""
    live: bool = False
    _on_error: OnError | None = None

    @abstractmethod
    def __iter__(self) -> Iterator[Frame]: ...

    def close(self) -> None:  # noqa: B027
        """Release the file or the device, if one is held."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _report(self, error: InputError) -> None:
        if self._on_error is None:
            raise error
        self._on_error(error)
