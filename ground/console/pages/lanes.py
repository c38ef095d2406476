"""A timeline of lanes, with spans and moments marked on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from nicegui import ui

from ground.console.pages.formats import utc
from ground.console.pages.widgets import row, text

_DAY_S = 86_400
_STEPS_S = (10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, _DAY_S)
_MOST_TICKS = 12


@dataclass(frozen=True)
class Mark:
    """`kind` picks its look in static/controls.css. A moment ends as it starts."""

    kind: str
    start_s: float
    end_s: float
    hint: str


class Lanes(ui.element, component="static/lanes.js"):
    def __init__(self, name: str, epoch: datetime) -> None:
        super().__init__()
        self._epoch = epoch
        self.props.update(name=name, lanes=(), ticks=(), now=None)

    def show(
        self,
        lanes: Mapping[str, Sequence[Mark]],
        start_s: float,
        end_s: float,
        now_s: float | None = None,
    ) -> None:
        def percent(t_s: float) -> float:
            return round(100 * (min(max(t_s, start_s), end_s) - start_s) / (end_s - start_s), 2)

        def placed(mark: Mark) -> dict[str, object]:
            at = percent(mark.start_s)
            width = round(percent(mark.end_s) - at, 2)
            return {"kind": mark.kind, "hint": mark.hint, "at": at, "width": width}

        shown = {
            "lanes": tuple(
                {
                    "name": name,
                    "marks": [placed(mark) for mark in marks],
                }
                for name, marks in lanes.items()
            ),
            "ticks": tuple(
                {"at": percent(t_s), "label": label}
                for t_s, label in ticks(self._epoch, start_s, end_s)
            ),
            "now": percent(now_s) if now_s is not None and start_s <= now_s <= end_s else None,
        }
        if any(self.props[name] != value for name, value in shown.items()):
            self.props.update(shown)


def ticks(epoch: datetime, start_s: float, end_s: float) -> list[tuple[float, str]]:
    """At round times of UTC. Midnight is labelled with its date."""
    least_s = (end_s - start_s) / _MOST_TICKS
    step_s = next((s for s in _STEPS_S if s >= least_s), math.ceil(least_s / _DAY_S) * _DAY_S)
    offset_s = epoch.timestamp()
    first, last = math.ceil((start_s + offset_s) / step_s), math.floor((end_s + offset_s) / step_s)
    found = []
    for number in range(first, last + 1):
        t_s = number * step_s - offset_s
        # Half a second on, so that rounding never shows the second before.
        date, _, clock = utc(epoch, t_s + 0.5, date=True).partition(" ")
        found.append((t_s, date if clock == "00:00:00" else clock if step_s < 60 else clock[:5]))
    return found


def legend(kinds: Mapping[str, str]) -> None:
    for kind, meaning in kinds.items():
        with row().classes("fs-key fs-wide-only"):
            ui.element().classes("fs-mark").props["data-kind"] = kind
            text(meaning, "fs-muted fs-small")
