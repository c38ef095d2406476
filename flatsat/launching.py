"""Runs a program as the other end of a wire, for no longer than the bench runs."""

import os
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from flatsat import reaper
from flatsat_core.errors import InputError
from flatsat_core.link.board.messages import printable

_KEPT_OCTETS = 2000
_QUOTED_LINES = 3


def own_command(*arguments: str) -> list[str]:
    """`flatsat ARGUMENTS`, from this installation whatever the current folder holds."""
    return [sys.executable, "-P", "-m", "flatsat", *arguments]


class Program:
    """Runs without a shell, in `folder`. Raises `InputError` if it cannot start.

    It has a session of its own, so that Ctrl-C reaches the bench alone, which then stops it in
    good order. `environment` is added to the bench's.
    """

    def __init__(
        self,
        argv: Sequence[str],
        folder: Path | None = None,
        environment: Mapping[str, str] | None = None,
        label: str = "",
    ) -> None:
        self.label = label or Path(argv[0]).name
        self._said = b""
        try:
            beside = folder / argv[0] if folder else None
            self._process = subprocess.Popen(
                [str(beside.absolute()) if beside and beside.is_file() else argv[0], *argv[1:]],
                cwd=folder,
                env={**os.environ, **(environment or {})},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                start_new_session=True,
            )
        except FileNotFoundError:
            cause = "there is no such program on the PATH or beside this file"
            if " " in argv[0]:
                cause += "; give each of its arguments as an item of the list"
            raise InputError(f"cannot run {argv[0]}: {cause}") from None
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            raise InputError(f"cannot run {argv[0]}: {cause}") from None
        self.pid = self._process.pid
        self._reaper = subprocess.Popen(
            [sys.executable, "-I", "-S", reaper.__file__, str(self.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._reader = threading.Thread(target=self._read, name=self.label, daemon=True)
        self._reader.start()
        self._ending = ""

    def ending(self) -> str:
        """How it ended, with its last words; empty while it runs."""
        if not self._ending and (status := self._process.poll()) is not None:
            self._reader.join(0.2)
            how = (
                f"exited with status {status}" if status >= 0 else f"was ended by signal {-status}"
            )
            lines = [line for line in map(printable, self._said.splitlines()) if line]
            words = " | ".join(lines[-_QUOTED_LINES:])
            self._ending = f"{self.label} {how}" + (f": {words}" if words else "")
        return self._ending

    def close(self) -> None:
        with suppress(OSError, subprocess.TimeoutExpired):
            reaper.signal_group(self.pid)
            self._process.wait(reaper.GRACE_S)
        with suppress(OSError):
            reaper.signal_group(self.pid, kill=True)
        self._process.wait()
        self._reaper.kill()
        self._reaper.communicate()
        self._reader.join(reaper.GRACE_S)

    def _read(self) -> None:
        assert self._process.stderr
        with self._process.stderr as stream:
            while data := os.read(stream.fileno(), _KEPT_OCTETS):
                self._said = (self._said + data)[-_KEPT_OCTETS:]
