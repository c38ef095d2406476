"""Puts the console's look on a page. The colours themselves are in static/console.css."""

from pathlib import Path

from nicegui import app, ui

STATIC = Path(__file__).parent / "static"
ADDRESS = "/static"
FAVICON = STATIC / "icon.svg"


def install() -> None:
    # Checked at each load, so that an upgrade never meets an old style sheet.
    app.add_static_files(ADDRESS, STATIC, max_cache_age=0)
    app.colors(
        primary="#5aa9f0",
        positive="#1f7a4d",
        negative="#b3362f",
        dark="#151b24",
        dark_page="#0c1016",
    )
    for field in (ui.input, ui.number, ui.textarea):
        field.default_props("dense outlined")
    ui.select.default_props("dense outlined options-dense")
    ui.checkbox.default_props("dense")
    ui.switch.default_props("dense")
    ui.toggle.default_props("dense no-caps unelevated")


def apply() -> None:
    for sheet in ("console", "shell", "displays", "controls", "proximity"):
        ui.add_head_html(f'<link rel="stylesheet" href="{ADDRESS}/{sheet}.css">')
