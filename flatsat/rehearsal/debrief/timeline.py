"""All that happened in a session, on one line of time."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import islice

from flatsat.rehearsal.debrief.signs import decision_text
from flatsat.rehearsal.debrief.stories import operator_of, operators_commands
from flatsat.rehearsal.views import SCENARIO, FaultStory, FaultView, Moment
from flatsat.results import DecisionEntry
from ground.command_record import call_text
from ground.procedure import Ground
from ground.segment import GroundSegment
from ground.times_of_day import in_utc

MAX_OF_A_SOURCE = 500
MAX_TEXT = 400


def timeline_of(
    stories: Sequence[FaultStory],
    faults: Sequence[FaultView],
    decisions: Sequence[DecisionEntry],
    ground: GroundSegment,
    journal: Sequence[Moment],
    epoch: datetime,
) -> list[Moment]:
    """What came at one instant stands in the order of cause and effect."""
    api = ground.api
    changes = (event for event in api.events if event.name == "modes.changed")
    sources: list[Iterable[Moment]] = [
        _faults(faults),
        _contacts(api),
        _signs(stories),
        (Moment(a.raised_s, "alarm", f"{a.source}: {a.text}") for a in ground.alarms),
        _acknowledgements(ground),
        journal,
        _commands(api, epoch),
        (Moment(made.t_s, "on_board", f"FDIR: {decision_text(made)}") for made in decisions),
        (Moment(event.t_s, "on_board", event.text) for event in changes),
        _releases(api),
    ]
    moments = [moment for source in sources for moment in _bounded(source)]
    return sorted(moments, key=lambda moment: round(moment.t_s, 2))


def _bounded(source: Iterable[Moment]) -> list[Moment]:
    moments = iter(source)
    kept = list(islice(moments, MAX_OF_A_SOURCE))
    if rest := list(moments):
        text = f"From here on, {len(rest)} more like this are left out"
        kept.append(Moment(rest[0].t_s, rest[0].kind, text))
    return kept


def _faults(faults: Sequence[FaultView]) -> Iterator[Moment]:
    for fault in faults:
        if fault.start_s is None:
            continue
        name, who = f"{fault.unit} {fault.fault}", "" if fault.by == SCENARIO else fault.by
        sizes = ", ".join(f"{key} = {value}" for key, value in fault.parameters.items())
        yield Moment(fault.start_s, "fault", f"{name} began{f' ({sizes})' if sizes else ''}", who)
        if fault.end_s is not None and fault.ended_by:
            yield Moment(fault.end_s, "fault", f"{name} was cleared", fault.ended_by)
        elif fault.end_s is not None and fault.end_s > fault.start_s:
            yield Moment(fault.end_s, "fault", f"{name} ended")


def _contacts(ground: Ground) -> Iterator[Moment]:
    for contact in ground.contacts:
        yield Moment(contact.start_s, "contact", f"Signal acquired at {contact.station}")
        if contact.end_s is not None:
            yield Moment(contact.end_s, "contact", f"Signal lost at {contact.station}")


def _signs(stories: Sequence[FaultStory]) -> Iterator[Moment]:
    for story in stories:
        if story.visible_s is not None:
            text = f"First sign of {story.unit} {story.fault}. {story.sign}"
            yield Moment(story.visible_s, "seen", text)


def _acknowledgements(ground: GroundSegment) -> Iterator[Moment]:
    together: dict[tuple[float, str, str], list[str]] = {}
    for alarm in ground.alarms:
        if alarm.acknowledged_s is not None:
            key = alarm.acknowledged_s, alarm.acknowledged_by, alarm.comment
            together.setdefault(key, []).append(alarm.source)
    for (t_s, who, comment), sources in sorted(together.items()):
        text = f"Acknowledged {', '.join(dict.fromkeys(sources))}"
        yield Moment(t_s, "operator", f"{text}: “{comment}”" if comment else text, who)


def _commands(ground: Ground, epoch: datetime) -> Iterator[Moment]:
    for command in operators_commands(ground):
        who, procedure = operator_of(command)
        text = command.text if len(command.text) <= MAX_TEXT else f"{command.text[:MAX_TEXT]}…"
        verb = "Sent" if "radiated" in command.stages else "Queued"
        via = f" (in {procedure})" if procedure else ""
        why = f", {command.failure}" if command.failure else ""
        told = in_utc(f"{verb} {text}{via}: {command.stage}{why}", epoch)
        yield Moment(command.t_s, "operator", told, who)


def _releases(ground: Ground) -> Iterator[Moment]:
    for command in operators_commands(ground):
        if command.at_s is not None and (t_s := command.stages.get("completed")) is not None:
            text = call_text(command.name, command.arguments)
            yield Moment(t_s, "on_board", f"The schedule ran {text[:MAX_TEXT]}")
