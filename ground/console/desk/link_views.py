"""The link and the passes, as the console shows them."""

import math

from ground.console import views
from ground.console.record_views import pass_view
from ground.control import Contact, Control
from ground.segment import GroundSegment

RECENT_CONTACTS = 200

# A prediction that has run out is renewed by whoever asks first. This leaves that to the ground's
# own routine, so that being watched does not move a pass.
_BEHIND_S = 1.0


class PassList:
    """Keeps the passes that are over, which the ground's plan forgets."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._past: list[views.PassView] = []
        self.ahead: list[views.PassView] = []
        """Under way or to come, by AOS."""

    def view(self, now_s: float) -> views.Passes:
        predicted = map(pass_view, self._control.plan.passes(max(0.0, now_s - _BEHIND_S)))
        ahead = [each for each in predicted if each.los_s > now_s]
        over = (p for p in self.ahead if p.los_s <= now_s and not _is_among(p, ahead))
        self._past, self.ahead = [*self._past, *over][-RECENT_CONTACTS:], ahead
        contacts = [_contact(each) for each in list(self._control.contacts)[-RECENT_CONTACTS:]]
        return views.Passes(sorted([*self._past, *ahead], key=lambda p: p.aos_s), contacts)

    def next_pass(self, now_s: float) -> views.PassView | None:
        return next((each for each in self.ahead if each.booked and each.aos_s > now_s), None)

    def current_pass(self, now_s: float) -> views.PassView | None:
        """Of several, the one that is being worked."""
        in_view = [each for each in self.ahead if each.booked and each.aos_s <= now_s]
        station = self._control.contact.station if self._control.contact else None
        return max(in_view, key=lambda each: (each.station == station, each.los_s), default=None)


def link_view(segment: GroundSegment, passes: PassList, now_s: float) -> views.Link:
    control = segment.control
    stamp = control.dumper.down_to_s
    dumped_to_s = control.clock.time_of(stamp) if 0 < stamp < math.inf else None
    return views.Link(
        contact=_contact(control.contact) if control.contact else None,
        current_pass=passes.current_pass(now_s),
        next_pass=passes.next_pass(now_s),
        last_packet_s=control.reception.last_packet_s,
        packets_stored=segment.archive.packets_stored if segment.archive else 0,
        dumped_to_s=dumped_to_s,
        counters=segment.counters,
        warnings=[*segment.warnings, *control.plan_notes],
    )


def _contact(contact: Contact) -> views.ContactView:
    return views.ContactView(contact.station, contact.start_s, contact.end_s, contact.packets)


def _is_among(old: views.PassView, passes: list[views.PassView]) -> bool:
    """Whether a newer prediction has the same pass."""
    return any(each.station == old.station and each.aos_s < old.los_s for each in passes)
