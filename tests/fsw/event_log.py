"""The events that a rig has sent down."""

from flatsat_core.link.pus import unpack_tm
from flatsat_core.link.pus_reports import EVENT_SERVICE


def events_of(rig, app):
    """The text of each event of one app."""
    reports = [unpack_tm(packet) for packet in rig.downlink]
    data = [r.data for r in reports if r.service == EVENT_SERVICE and r.subtype <= 4]
    events = [(rig.dictionary.events_by_id[int.from_bytes(d[:2])], d) for d in data]
    return [event.text(event.decode(d)) for event, d in events if event.name.startswith(f"{app}.")]


def stored_events_of(rig, app):
    """Those in the store, which has what was raised at boot, before there was a carrier."""
    rig.run(0.1)
    rig.downlink.clear()
    rig.send("storage.retrieve", store="events")
    rig.run(1)
    return events_of(rig, app)
