"""What a plan may choose from: the windows, and in a replan what has happened and what stood."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ground.scheduling.plan import Booking
from ground.scheduling.problem import ANY_BAND, Problem
from ground.scheduling.windows import Window, best_link, downtime, windows_of, without

# A pass predicted afresh may have moved a little; that alone should not undo its booking.
_DRIFT_S = 2


@dataclass(frozen=True)
class Choices:
    """A window is known by its index, which is called its source."""

    windows: list[Window]
    now_s: int | None = None
    begun: Mapping[int, int] = field(default_factory=dict)
    """Windows that hold one contact, from their start until at least this time."""
    standing: Mapping[Window, int] = field(default_factory=dict)
    """Bookings of the plan before that could stay as they are, each with its source."""

    @property
    def history(self) -> dict[Window, int]:
        """The contacts that have been had so far."""
        return {
            self.windows[source].cut(self.windows[source].start_s, end_s): source
            for source, end_s in self.begun.items()
        }


def choices_at(problem: Problem, now_s: int, bookings: Iterable[Booking]) -> Choices:
    rooms: dict[tuple[str, str, int], list[Window]] = defaultdict(list)
    for window in windows_of(problem):
        rooms[window[:3]].append(window)
    windows: list[Window] = []
    begun, standing = {}, {}
    ahead = defaultdict(list)
    for booking in bookings:
        contact = contact_of(problem, booking)
        room = max(rooms[contact[:3]], key=lambda room: _overlap_s(room, contact), default=None)
        if room is not None and _overlap_s(room, contact) > 0:
            contact = room.cut(contact.start_s, contact.end_s)
        else:
            room = None
        whole = [(contact.start_s, contact.end_s)]
        served = _served(problem, contact)
        fits = room and served == whole and _overlap_s(room, contact) + _DRIFT_S >= contact.length_s
        if contact.start_s >= now_s:
            if room and fits:
                ahead[room].append(contact)
            continue
        for start_s, end_s in served:
            if start_s < now_s:
                begun[len(windows)] = until_s = min(end_s, now_s)
                if end_s > now_s and room and room.start_s - _DRIFT_S <= now_s:
                    until_s = max(now_s, room.end_s, end_s if fits else 0)
                if (start_s, end_s) == whole[0] and end_s <= until_s:
                    standing[contact] = len(windows)
                windows.append(contact.cut(start_s, until_s))
    for room in (room for own in rooms.values() for room in own):
        # Only an antenna that is already turning to a booking can start within a set-up of now.
        ready_s = max(room.start_s, now_s + problem.stations[room.station].setup_s)
        start_s = min([ready_s, *(contact.start_s for contact in ahead[room])])
        end_s = max([room.end_s, *(contact.end_s for contact in ahead[room])])
        if ahead[room] or end_s - start_s >= problem.spacecraft[room.spacecraft].shortest_s:
            standing |= dict.fromkeys(ahead[room], len(windows))
            windows.append(room.cut(start_s, end_s))
    return Choices(windows, now_s, begun, standing)


def contact_of(problem: Problem, booking: Booking) -> Window:
    craft, site = problem.spacecraft[booking.spacecraft], problem.stations[booking.station]
    start_s = math.floor(problem.seconds(booking.start))
    end_s = math.ceil(problem.seconds(booking.end))
    passes_s = (v.aos_s for v in craft.views if v.station == booking.station and v.aos_s <= start_s)
    aos_s = start_s if craft.slots else max(passes_s, default=start_s)
    link = best_link(craft, site) or (ANY_BAND, 0.0)
    place = booking.spacecraft, booking.station, booking.antenna
    return Window(*place, start_s, end_s, aos_s, *link, booking.group)


def _served(problem: Problem, contact: Window) -> list[tuple[int, int]]:
    """The parts of a booking that no outage took."""
    spans = [(contact.start_s, contact.end_s)]
    for down_s, up_s in downtime(problem, *contact.dish).values():
        spans = without(spans, down_s, up_s + problem.stations[contact.station].setup_s)
    return spans


def _overlap_s(one: Window, other: Window) -> int:
    return min(one.end_s, other.end_s) - max(one.start_s, other.start_s)
