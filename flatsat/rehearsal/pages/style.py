"""The look of the instructor's page and of the debrief."""

from pathlib import Path

from nicegui import ui

_SHEET = Path(__file__).with_name("rehearsal.css")


def apply() -> None:
    ui.add_css(_SHEET.read_text(encoding="utf-8"))
