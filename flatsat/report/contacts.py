"""Gathers the spans of a link that comes and goes, as on a tumbling vehicle, into passes."""

from collections.abc import Iterable
from dataclasses import dataclass

from flatsat.results import Span

LONGEST_DROP_OUT_S = 300.0  # far less than any orbit, so two passes never merge


@dataclass
class Contact:
    station: str
    start_s: float
    end_s: float
    linked_s: float
    drop_outs: int = 0


def by_pass(links: Iterable[Span]) -> list[Contact]:
    contacts: list[Contact] = []
    for link in links:
        length_s = link.end_s - link.start_s
        last = contacts[-1] if contacts else None
        if last and last.station == link.label and link.start_s - last.end_s <= LONGEST_DROP_OUT_S:
            last.end_s = link.end_s
            last.linked_s += length_s
            last.drop_outs += 1
        else:
            contacts.append(Contact(link.label, link.start_s, link.end_s, length_s))
    return contacts
