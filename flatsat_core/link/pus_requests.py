"""What a telecommand asks for, and which hazardous commands it holds, at any depth."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from flatsat_core.errors import InputError
from flatsat_core.link.pus import FailureCode, PacketError, Telecommand, unpack_tc
from flatsat_core.mission.dictionary import CommandDef, Dictionary
from flatsat_core.mission.fields import Field, Kind, LayoutError, Value

# How deep requests may lie in one another, as a time-tagged load of a sequence has them two deep.
MAX_NESTING = 4
# In the reason for FailureCode.NOT_ARMED.
NOT_ARMED = "is hazardous and not armed"


class Request(NamedTuple):
    """A telecommand with at least one valid instruction. `faults` has why each other is not."""

    header: Telecommand
    command: CommandDef
    instructions: list[dict[str, Value]]
    faults: list[str]


def read_request(dictionary: Dictionary, packet: bytes) -> Request:
    """Raises PacketError unless the packet can be accepted."""
    header = unpack_tc(packet)
    if header.apid != dictionary.apid:
        raise PacketError(
            FailureCode.ILLEGAL_APID, f"APID {header.apid} is not ours, {dictionary.apid}"
        )
    command = dictionary.identify_command(header.service, header.subtype, header.data)
    if command is None:
        raise PacketError(
            FailureCode.UNKNOWN_COMMAND,
            f"no command is TC[{header.service},{header.subtype}] {header.data[:2].hex()}".rstrip(),
        )
    try:
        rows = command.decode(header.data)
    except InputError as error:
        wrong = FailureCode.BAD_LENGTH if type(error) is LayoutError else FailureCode.BAD_ARGUMENT
        raise PacketError(wrong, f"{command.name}: {error}") from None
    faults = [str(row) for row in rows if isinstance(row, InputError)]
    instructions = [row for row in rows if not isinstance(row, InputError)]
    if not instructions:
        reason = faults[0] if faults else f"{command.name}: the count N is zero"
        raise PacketError(FailureCode.BAD_ARGUMENT, reason)
    return Request(header, command, instructions, faults)


def hazards_of(
    dictionary: Dictionary,
    command: CommandDef,
    instructions: Iterable[Mapping[str, Value]],
    depth: int = 0,
) -> Counter[str]:
    """The armings that a request uses up: its own, and one for each hazardous request inside."""
    packets = (packet for values in instructions for packet in _packets(command.arguments, values))
    found = hazards_among(dictionary, packets, depth + 1)
    if command.hazardous:
        found[command.name] += 1
    return found


def hazards_among(dictionary: Dictionary, packets: Iterable[bytes], depth: int = 1) -> Counter[str]:
    """The armings that it takes to keep these requests on board.

    One that cannot be accepted takes none. Raises PacketError if they are nested too deep.
    """
    found: Counter[str] = Counter()
    for packet in packets:
        if depth > MAX_NESTING:
            raise PacketError(
                FailureCode.BAD_ARGUMENT, f"requests are nested more than {MAX_NESTING} deep"
            )
        try:
            request = read_request(dictionary, packet)
        except PacketError:
            continue
        found += hazards_of(dictionary, request.command, request.instructions, depth)
    return found


def _packets(fields: Sequence[Field], values: Mapping[str, Any]) -> Iterator[bytes]:
    for item in fields:
        if item.kind is Kind.PACKET:
            yield values[item.name]
        elif item.kind is Kind.GROUP:
            for row in values[item.name]:
                yield from _packets(item.members, item.named(row))
