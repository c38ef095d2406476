"""What calls for an operator's attention, and who has acknowledged it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from flatsat_core.errors import InputError
from ground.events import EventRecord, SeverityLabel

# Beyond it the oldest leaves the book, a closed one first. The archive keeps them all.
MAX_ALARMS = 1000

AlarmKind = Literal["limit", "event", "ground"]


@dataclass(eq=False)
class Alarm:
    """It is open until it has both cleared and been acknowledged."""

    id: int
    kind: AlarmKind
    source: str
    """The parameter, the event, or the part of the ground."""
    severity: SeverityLabel
    text: str
    t_s: float
    """When its cause first happened."""
    raised_s: float
    """When the ground learned of it."""
    count: int = 1
    cleared_s: float | None = None
    """When its cause ended. One that does not last, such as an event, clears when acknowledged."""
    acknowledged_s: float | None = None
    acknowledged_by: str = ""
    comment: str = ""
    subject: str = ""
    """Alarms of one source fold only if this is the same too."""
    lasting: bool = False
    """Whether it waits for its cause to end."""

    @property
    def open(self) -> bool:
        return self.cleared_s is None or self.acknowledged_s is None


class AlarmBook:
    """Oldest first. A repeat is counted in the alarm that nobody has yet acknowledged."""

    def __init__(self, now_s: Callable[[], float]) -> None:
        self.revision = 0
        """It rises with every change."""
        self.dropped = 0
        self.next_id = 1
        self.on_change: Callable[[Alarm], None] = lambda alarm: None
        self._now_s = now_s
        self._alarms: dict[int, Alarm] = {}
        self._latest: dict[tuple[str, str, str], Alarm] = {}

    def __iter__(self) -> Iterator[Alarm]:
        return iter(tuple(self._alarms.values()))

    def __len__(self) -> int:
        return len(self._alarms)

    def report(
        self,
        source: str,
        text: str,
        severity: SeverityLabel = "medium",
        *,
        kind: AlarmKind = "ground",
        t_s: float | None = None,
        subject: str = "",
        lasting: bool = False,
    ) -> Alarm:
        """Raise an alarm, or count a repeat. A `lasting` one stays open until `clear`."""
        now_s = self._now_s()
        t_s = now_s if t_s is None else t_s
        alarm = self._latest.get((kind, source, subject))
        if alarm and (alarm.acknowledged_s is None or alarm.cleared_s is None):
            alarm.count += 1
            alarm.t_s, alarm.cleared_s = min(alarm.t_s, t_s), None
        else:
            alarm = Alarm(self.next_id, kind, source, severity, text, t_s, now_s)
            alarm.subject, alarm.lasting = subject, lasting
            self.next_id += 1
            self.restore(alarm)
        self.changed(alarm)
        return alarm

    def take_event(self, event: EventRecord) -> None:
        if event.severity in ("medium", "high"):
            # Its names tell one unit's failure from another's, and its numbers differ each time.
            values = event.fields.values()
            names = " ".join(v for v in values if isinstance(v, str) and " " not in v)
            self.report(
                event.name, event.text, event.severity, kind="event", t_s=event.t_s, subject=names
            )

    def clear(self, source: str, subject: str = "") -> None:
        """The cause of one of the ground's own alarms has ended, if there is such an alarm."""
        alarm = self._latest.get(("ground", source, subject))
        if alarm and alarm.cleared_s is None:
            alarm.cleared_s = self._now_s()
            self.changed(alarm)

    def acknowledge(self, ids: Iterable[int], who: str, comment: str = "") -> list[Alarm]:
        """Gives those that nobody had acknowledged before. An unknown id changes nothing."""
        wanted = list(dict.fromkeys(ids))
        if unknown := [number for number in wanted if number not in self._alarms]:
            raise InputError(f"there is no alarm {unknown[0]}")
        fresh = [alarm for n in wanted if (alarm := self._alarms[n]).acknowledged_s is None]
        for alarm in fresh:
            alarm.acknowledged_s, alarm.acknowledged_by, alarm.comment = self._now_s(), who, comment
            if not alarm.lasting:
                alarm.cleared_s = alarm.acknowledged_s
            self.changed(alarm)
        return fresh

    def restore(self, alarm: Alarm) -> None:
        """Put an alarm in the book as it is."""
        self._alarms[alarm.id] = self._latest[alarm.kind, alarm.source, alarm.subject] = alarm
        if len(self._alarms) > MAX_ALARMS:
            gone = min(self._alarms.values(), key=_worth)
            del self._alarms[gone.id]
            self.dropped += 1
            if self._latest.get(key := (gone.kind, gone.source, gone.subject)) is gone:
                del self._latest[key]

    def changed(self, alarm: Alarm) -> None:
        self.revision += 1
        self.on_change(alarm)


def _worth(alarm: Alarm) -> tuple[bool, bool]:
    return alarm.open, alarm.lasting and alarm.cleared_s is None
