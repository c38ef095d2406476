"""The memories that service 6 loads, dumps and checks."""

from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field

from flatsat_core.mission.schema.base import BadValue, Name, Table

# A load rewrites the whole of a kept memory, which is what makes it atomic.
MAX_MEMORY_KIB = 4096
MAX_MEMORIES = 32
# The device bus's message RAM, which every vehicle has.
BUS_MEMORIES = ("device_reports", "device_commands")


class Memory(Table):
    size_kib: Annotated[int, Field(ge=1, le=MAX_MEMORY_KIB)]
    word_octets: Literal[1, 2, 4, 8] = 1
    """Addresses count octets; they and all lengths must be multiples of this."""
    kept: bool = False
    """Whether what is loaded outlives a reset."""
    protected: bool = False
    """Whether it is write-protected after each boot."""


def _not_built_in(memories: dict[str, Memory]) -> dict[str, Memory]:
    for name in BUS_MEMORIES:
        if name in memories:
            raise BadValue((name,), "is the name of a memory that every vehicle has")
    return memories


Memories: TypeAlias = Annotated[
    dict[Name, Memory], Field(max_length=MAX_MEMORIES), AfterValidator(_not_built_in)
]
DEFAULT_MEMORIES = {
    "ram": Memory(size_kib=64),
    "eeprom": Memory(size_kib=64, word_octets=4, kept=True, protected=True),
}
