"""A command that has been issued, as every page words it."""

import re
from dataclasses import replace
from datetime import datetime

from ground.console.pages.formats import utc
from ground.console.pages.table import Cell, badge_cell
from ground.console.pages.widgets import Tone
from ground.console.views import CommandView

STAGE_TONES: dict[str, Tone] = {
    "queued": "muted",
    "completed": "good",
    "failed": "bad",
    "lost": "warn",
    "cancelled": "muted",
}
_TAG = re.compile(r" at t = [\d.]+ s$")


def untagged(command: CommandView) -> str:
    return command.text if command.at_s is None else _TAG.sub("", command.text)


def tagged(command: CommandView, epoch: datetime) -> str:
    """With its time tag in UTC."""
    tag = "" if command.at_s is None else f" at {utc(epoch, command.at_s)}"
    return untagged(command) + tag


def stage_cell(command: CommandView) -> Cell:
    if command.stage in STAGE_TONES:
        return replace(badge_cell(command.stage, STAGE_TONES[command.stage]), hint=command.failure)
    icon = "schedule" if command.stage == "scheduled" else "more_horiz"
    return Cell(command.stage, "info", icon, badge=True)
