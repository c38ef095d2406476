"""The overview's figures: the contact, the mode, power and the link."""

from collections.abc import Callable
from urllib.parse import urlencode

from nicegui import ui

from ground.console import topics, views
from ground.console.hub import Seat
from ground.console.pages import formats, situation
from ground.console.pages.live import watch
from ground.console.pages.situation import State
from ground.console.pages.widgets import Badge, Card, epoch_of, now_s, set_tone, text

_HEALTH = "fdir.health."
_CHARGE = "power.charge"


class Figure:
    """A label and its value. One with an address is a link."""

    def __init__(self, label: str, address: str = "", big: bool = False) -> None:
        with ui.link(target=address) if address else ui.element() as line:
            line.classes("fs-figure")
            self.label = text(label, "fs-muted")
            self.value = text(classes="fs-big fs-cut" if big else "fs-cut")

    def show(self, state: State) -> None:
        self.value.set_text(state.words)
        set_tone(self.value, state.tone)
        if self.value.props.get("data-icon") != (state.icon or None):
            self.value.props.set_optional("data-icon", state.icon or None)


class _Readings(Card):
    """Shows those of its parameters that the mission has, and how old they are when stale."""

    def __init__(self, seat: Seat, title: str) -> None:
        super().__init__(title)
        self._seat = seat
        dictionary = seat.view(topics.DICTIONARY)
        self.fields = {it.name: it for it in (dictionary.parameters if dictionary else [])}
        self._figures: dict[str, tuple[Figure, Callable[[views.Scalar], str]]] = {}
        with self.tools:
            self._age = Badge()

    def add(
        self,
        label: str,
        name: str,
        words: Callable[[views.Scalar], str] | None = None,
        big: bool = False,
    ) -> None:
        if field := self.fields.get(name):
            with self:
                figure = Figure(label, f"/telemetry?{urlencode({'plot': name})}", big)
            self._figures[name] = figure, words or (lambda it: _plain(it, field.unit))

    def go_live(self) -> None:
        if self._figures:
            watch(self._seat, [topics.TELEMETRY, topics.CLOCK], self._show)
        elif not self.body.default_slot.children:
            with self:
                text("This mission reports none", "fs-muted")

    def _show(self) -> None:
        values, clock = _values(self._seat), self._seat.view(topics.CLOCK)
        for name, (figure, words) in self._figures.items():
            reading = values.get(name)
            stale = reading is not None and situation.is_stale(reading, clock)
            shown = words(reading.value) if reading else ""
            figure.show(situation.reading_state(reading, shown, stale))
        heard = [values[name] for name in self._figures if name in values]
        old_s = [it.t_s for it in heard if situation.is_stale(it, clock)]
        self._age.show(*situation.age(max(old_s, default=None), now_s(self._seat), bool(heard)))


def _values(seat: Seat) -> dict[str, views.Reading]:
    telemetry = seat.view(topics.TELEMETRY)
    return telemetry.values if telemetry else {}


def _plain(value: views.Scalar, unit: str) -> str:
    """With a fixed point, so that the figure does not jump about."""
    if isinstance(value, float):
        places = 1 if abs(value) >= 100 else 3 if unit.startswith("deg") else 2
        return f"{value:z.{places}f} {unit}".strip()
    return formats.value(value, unit)


def _percent(share: views.Scalar) -> str:
    return f"{100 * share:.1f} %" if isinstance(share, float | int) else formats.ABSENT


def mode(seat: Seat) -> None:
    card = _Readings(seat, "Spacecraft")
    card.add("Mode", "modes.current", big=True)
    card.add("Largest body rate", "sensors.max_rate_deg_s")
    card.add("Pointing error", "adcs.pointing_error_deg")
    card.go_live()
    if not (units := [name for name in card.fields if name.startswith(_HEALTH)]):
        return
    with card:
        figure = Figure("Units", f"/telemetry?q={_HEALTH}")

    def show() -> None:
        values, clock = _values(seat), seat.view(topics.CLOCK)
        heard = {name.removeprefix(_HEALTH): values[name] for name in units if name in values}
        unwell = [f"{unit} {it.value}" for unit, it in heard.items() if it.value != "healthy"]
        if not heard:
            figure.show(State(formats.ABSENT, "muted"))
            return
        words = unwell[0] if len(unwell) == 1 else f"{len(unwell)} not healthy"
        state = State(words, "warn", "warning") if unwell else State("all healthy")
        stale = any(situation.is_stale(it, clock) for it in heard.values())
        figure.show(state._replace(tone="stale") if stale else state)

    watch(seat, [topics.TELEMETRY, topics.CLOCK], show)


def power(seat: Seat) -> None:
    card = _Readings(seat, "Power")
    card.add("Charge", _CHARGE, _percent, big=True)
    card.add("Battery", "power.battery_v")
    card.add("Battery current", "power.battery_a")
    card.add("Arrays", "power.array_w")
    card.add("Load", "power.load_w")
    card.go_live()


def contact(seat: Seat) -> None:
    epoch = epoch_of(seat)
    with Card("Contact") as card:
        count = Figure("", "/passes", big=True)
        station, times, height = Figure("Station"), Figure("AOS – LOS"), Figure("Peak elevation")
    with card.tools:
        badge = Badge()

    def show() -> None:
        link, clock = seat.view(topics.LINK), seat.view(topics.CLOCK)
        if clock is None or clock.state == "ended":
            link = None
        under_way, heard = (link.current_pass, link.contact) if link else (None, None)
        shown = under_way or (link.next_pass if link and not heard else None)
        if heard:
            badge.show("In contact", "good", "sensors")
        else:
            silent = State("No signal", "warn") if under_way else State("No contact", "muted")
            badge.show(silent.words, silent.tone, "sensors_off")
        count.label.set_text("Ends in" if under_way or heard else "Next in")
        if shown is None:
            for figure in (count, times, height):
                figure.show(State(formats.ABSENT, "muted"))
            station.show(State(heard.station) if heard else State(formats.ABSENT, "muted"))
            return
        until_s = shown.los_s if under_way else shown.aos_s
        count.show(State(formats.countdown(now_s(seat), until_s)))
        station.show(State(shown.station))
        times.show(State(f"{formats.utc(epoch, shown.aos_s)} – {formats.utc(epoch, shown.los_s)}"))
        height.show(State(f"{shown.max_elevation_deg:.0f}°"))

    watch(seat, [topics.LINK, topics.CLOCK], show)


def link(seat: Seat) -> None:
    epoch = epoch_of(seat)
    card = _Readings(seat, "Link")
    card.add("Uplink Eb/N0", "radio.uplink_ebn0_db")
    with card:
        last, stored = Figure("Last packet"), Figure("Packets archived")
        dumped, queued = Figure("Stores dumped to"), Figure("Commands queued", "/commands")
        warnings = text(classes="fs-small fs-warnings").props("data-tone=warn data-icon=warning")
    card.go_live()

    def show() -> None:
        view = seat.view(topics.LINK)
        last_s = view.last_packet_s if view else None
        ago = "none" if last_s is None else f"{formats.duration(now_s(seat) - last_s)} ago"
        last.show(State(ago))
        stored.show(State(f"{view.packets_stored if view else 0:,}"))
        dumped.show(State(formats.utc(epoch, view.dumped_to_s if view else None)))
        warnings.set_text(formats.in_utc("\n".join(view.warnings), epoch) if view else "")
        warnings.set_visibility(bool(warnings.text))

    def show_queue() -> None:
        view = seat.view(topics.COMMANDS)
        queued.show(State(str(sum(it.stage == "queued" for it in view.commands) if view else 0)))

    watch(seat, [topics.LINK, topics.CLOCK], show)
    watch(seat, [topics.COMMANDS], show_queue)
