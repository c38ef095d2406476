"""Loads and reads of any size, as the service 6 requests that fit in a packet."""

from collections.abc import Awaitable, Callable, Iterator, Mapping
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.link.pus_layouts.memory import PROMPT_DUMP_OCTETS, checksum
from ground.command_record import CommandRecord
from ground.errors import CommandFailed

# A multiple of every word, that leaves room in a telecommand for a time tag around it.
LOAD_OCTETS = 3840
_READ_ATTEMPTS = 8


class MemoryAccess:
    """`ground.memory`. Each method waits for contact, and raises CommandFailed if it fails."""

    def __init__(self, send: Callable[[str, Mapping[str, object]], Awaitable[CommandRecord]]):
        self._send = send

    async def load(self, memory: str, address: int, data: Any) -> None:
        """Load bytes or an array, then check all of it. Each `LOAD_OCTETS` are one atomic load."""
        try:
            with memoryview(data) as view:
                octets, word = view.tobytes(), view.itemsize
        except TypeError:
            raise InputError(f"data: must be bytes or an array, not {data!r}") from None
        for start, length in _pieces(len(octets), max(word, LOAD_OCTETS // word * word)):
            piece = octets[start : start + length]
            area = {"address": address + start, "data": piece, "checksum": checksum(piece)}
            await self._send("memory.load", {"memory": memory, "areas": [area]})
        if (found := await self.check(memory, address, len(octets))) != checksum(octets):
            cause = f"{memory} has the checksum {found:04x} after it, not {checksum(octets):04x}"
            raise CommandFailed("memory.load", cause)

    async def read(self, memory: str, address: int, length: int) -> bytes:
        """What a memory holds."""
        octets = bytearray()
        for start, size in _pieces(length, PROMPT_DUMP_OCTETS):
            area = await self._ask("memory.dump", memory, address + start, size)
            if checksum(area["data"]) != area["checksum"]:
                raise CommandFailed("memory.dump", "the dump does not match its checksum")
            octets += area["data"]
        return bytes(octets)

    async def check(self, memory: str, address: int, length: int) -> int:
        """The CRC-16 that the spacecraft finds for part of a memory."""
        return int((await self._ask("memory.check", memory, address, length))["checksum"])

    async def _ask(self, name: str, memory: str, address: int, length: int) -> Any:
        """The one area of a request's answer. An answer lost on the way is asked for again."""
        for _ in range(_READ_ATTEMPTS):
            areas = [{"address": address, "length": length}]
            command = await self._send(name, {"memory": memory, "areas": areas})
            rows: list[Any] = command.answer
            for row in rows:
                for area in row["areas"] if row.get("memory") == memory else ():
                    if (area["address"], area.get("length") or len(area["data"])) == (
                        address,
                        length,
                    ):
                        return area
        raise CommandFailed(name, f"it completed {_READ_ATTEMPTS} times, but no answer was heard")


def _pieces(length: int, most: int) -> Iterator[tuple[int, int]]:
    if not isinstance(length, int) or length < 1:
        raise InputError(f"there must be at least one octet, not {length!r}")
    return ((start, min(most, length - start)) for start in range(0, length, most))
