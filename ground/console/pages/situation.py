"""How the clock, the contact and the alarms stand, in the words that every page uses."""

from typing import NamedTuple

from ground.console import views
from ground.console.pages import formats
from ground.console.pages.widgets import SEVERITY_TONES, Tone

# Below this share of the speed that was asked for, the bar gives both.
_KEEPING_UP = 0.8
_SEVERITIES = list(SEVERITY_TONES)


class State(NamedTuple):
    words: str
    tone: Tone = ""
    icon: str | None = None


def pace(clock: views.Clock, replay: bool) -> State:
    if clock.state == "ended":
        return State("Ended", "muted", "stop")
    if clock.state == "paused":
        return State("Paused", "warn", "pause")
    if clock.state == "skipping":
        return State("Skipping ahead", "info", "fast_forward")
    if 0 < clock.achieved_speed < _KEEPING_UP * clock.speed:
        achieved = formats.value(clock.achieved_speed, digits=2)
        return State(f"{achieved}× of {clock.speed:g}×", "info", "fast_forward")
    if clock.speed == 1 and not replay:
        return State("Real time", "muted", "play_arrow")
    return State(f"{clock.speed:g}×", "info", "fast_forward" if clock.speed > 1 else "play_arrow")


def contact(link: views.Link | None, clock: views.Clock) -> State:
    if link is None or clock.state == "ended":
        return State("No contact", "muted", "sensors_off")
    if link.contact:
        words = f"In contact · {link.contact.station}"
        if link.current_pass:
            words += f" · LOS in {formats.countdown(clock.t_s, link.current_pass.los_s)}"
        return State(words, "good", "sensors")
    if link.current_pass:
        return State(f"No signal · {link.current_pass.station}", "warn", "sensors_off")
    if link.next_pass:
        wait = formats.countdown(clock.t_s, link.next_pass.aos_s)
        return State(f"No contact · {link.next_pass.station} in {wait}", "", "sensors_off")
    return State("No contact · no pass predicted", "muted", "sensors_off")


def open_alarms(alarms: views.Alarms | None) -> list[views.AlarmView]:
    """Unacknowledged ones first, the gravest and then the newest; then limits still exceeded."""
    still_open = [
        alarm
        for alarm in (alarms.alarms if alarms else [])
        if alarm.acknowledged_s is None or (alarm.kind == "limit" and alarm.cleared_s is None)
    ]
    return sorted(
        still_open,
        key=lambda it: (it.acknowledged_s is not None, -_SEVERITIES.index(it.severity), -it.id),
    )


def alarm_words(alarm: views.AlarmView) -> str:
    return alarm.text if alarm.count == 1 else f"{alarm.text} ({alarm.count} times)"


def alarm_count(alarms: views.Alarms | None) -> State:
    standing = open_alarms(alarms)
    waiting = [alarm for alarm in standing if alarm.acknowledged_s is None]
    if waiting:
        words = f"{len(waiting)} new alarm{'s' * (len(waiting) > 1)}"
        grave = waiting[0].severity == "high"
        return State(words, "bad" if grave else "warn", "report" if grave else "warning")
    if standing:
        return State(f"{len(standing)} acknowledged", "", "notifications")
    return State("No alarms", "muted", "notifications_none")


def waiting_prompt(procedures: views.Procedures | None) -> State:
    prompts = [run.prompt for run in (procedures.runs if procedures else []) if run.prompt]
    if any(prompt.kind == "go" for prompt in prompts):
        return State("Go/no-go waiting", "warn", "front_hand")
    return State("Procedure held" if prompts else "", "info", "front_hand")


def is_stale(reading: views.Reading, clock: views.Clock | None) -> bool:
    return reading.stale or clock is None or clock.state == "ended"


def reading_state(reading: views.Reading | None, words: str, stale: bool) -> State:
    """A value beyond its limit keeps its arrow when it is stale."""
    if reading is None:
        return State(formats.ABSENT, "muted", "")
    arrow = {"low": "south", "high": "north", None: ""}[reading.limit]
    if stale:
        return State(words, "stale", arrow)
    return State(words, "bad" if arrow else "", arrow)


def age(stale_since_s: float | None, now_s: float, heard: bool) -> State:
    """For the head of a panel. It has no words while the panel is live."""
    if not heard:
        return State("No data", "muted", "")
    if stale_since_s is None:
        return State("")
    return State(f"Stale · {formats.duration(now_s - stale_since_s)}", "stale")
