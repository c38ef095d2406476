"""Short ways to ask a `Rig` what came of a request."""

from flatsat_core.link.pus_reports import Answer, EventReport
from fsw.app import App, command
from tests.fsw.computer_rig import Rig


class Diary(App):
    """Notes when each number came, over resets too."""

    rate_hz = 0

    @command
    def note(self, number: int) -> None:
        entries = vars(self.flight.devices).setdefault("diary", [])
        entries.append((round(self.flight.clock.monotonic_s, 3), number))


class DiaryRig(Rig):
    def __init__(self, *apps, **options):
        super().__init__(*apps, Diary, **options)

    @property
    def notes(self):
        return vars(self.flight.devices).get("diary", [])

    def note(self, number):
        return self.packet("diary.note", number=number)

    def outcome(self, packet):
        """Of its last report: "done", or the failure code's name."""
        last = self.verifications(packet)[-1]
        return last.code.name if last.code is not None else {7: "done"}.get(last.subtype)

    def do(self, name, /, **arguments):
        return self.outcome(self.send(name, **arguments))

    def ask(self, name, /, **arguments):
        """The rows of each packet of the answer."""
        self.downlink.clear()
        self.send(name, **arguments)
        return [answer.rows for _, answer in self.reports(Answer)]

    def events(self, app=""):
        return [event.text for _, event in self.reports(EventReport) if event.name.startswith(app)]

    def stored_events(self, app):
        self.downlink.clear()
        self.send("storage.retrieve", store="events")
        self.run(0.5)
        return self.events(app)
