"""Fits the answers to a request into packets of a bounded size."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from flatsat_core.link.pus import MAX_TC_OCTETS
from flatsat_core.mission.dictionary import ID_OCTETS, Dictionary
from flatsat_core.mission.fields import Field, encode_fields
from fsw.outbox import Message

# So that a lost frame costs little of a long answer. A row that is longer goes alone.
ROWS_OCTETS = MAX_TC_OCTETS


def in_parts(
    fields: Sequence[Field], rows: Iterable[Mapping[str, object]]
) -> Iterator[list[Mapping[str, object]]]:
    """The rows for each packet. With no rows, there is one packet of none."""
    part: list[Mapping[str, object]] = []
    octets = 0
    for row in rows:
        size = len(encode_fields(fields, row))
        if part and octets + size > ROWS_OCTETS:
            yield part
            part, octets = [], 0
        part.append(row)
        octets += size
    yield part


def as_answers(dictionary: Dictionary, messages: Iterable[Message], to: int) -> list[Message]:
    """Address one request's answers to its source, and join its instructions' rows in one."""
    sent: list[Message] = []
    for service, subtype, data, destination_id in messages:
        report = dictionary.reports_by_type.get((service, subtype))
        if report and report.counted and report.fields and sent:
            *last_type, last, _ = sent[-1]
            if last_type == [service, subtype] and len(last) + len(data) <= ROWS_OCTETS:
                count = int.from_bytes(last[:ID_OCTETS]) + int.from_bytes(data[:ID_OCTETS])
                data = count.to_bytes(ID_OCTETS) + last[ID_OCTETS:] + data[ID_OCTETS:]
                sent.pop()
        sent.append((service, subtype, data, to if report else destination_id))
    return sent
