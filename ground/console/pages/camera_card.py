"""A camera's picture with a caption."""

from nicegui import ui

from ground.console.pages.widgets import Badge, Card, text


class CameraCard(Card):
    def __init__(self, title: str, empty: str) -> None:
        super().__init__(title, grow=True, flush=True)
        with self.tools:
            self.age = Badge()
        with self:
            with ui.element().classes("fs-camera"):
                self._empty = text(empty, "fs-empty")
                self._picture = ui.element("img")
            self._caption = text(classes="fs-caption")
        self.show("", "")

    def show(self, address: str, caption: str) -> None:
        self._empty.set_visibility(not address)
        self._picture.set_visibility(bool(address))
        self._caption.set_text(caption)
        if address and self._picture.props.get("src") != address:
            self._picture.props.update(src=address, alt=caption)
