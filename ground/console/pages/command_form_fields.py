"""The controls of a command's arguments, one for each kind."""

from collections.abc import Callable
from typing import Any

from nicegui import ui
from nicegui.elements.mixins.value_element import ValueElement

from flatsat_core.mission.kinds import Kind
from ground.console.pages.command_form_draft import Draft, Entry, Row
from ground.console.pages.command_form_values import default_text, hint
from ground.console.pages.keyed import Keyed
from ground.console.pages.widgets import button, named, row, set_tone, stack, text

Changed = Callable[[], object]

_SEARCH_BEYOND_CHOICES = 8


def draft_fields(draft: Draft, changed: Changed) -> ui.element:
    with stack() as made:
        if draft.repeatable:
            _rows(draft.instructions, "instruction", 1, draft.add_instruction, changed)
        elif draft.spec.arguments:
            row_fields(draft.instructions[0], changed)
        else:
            text("It takes no arguments.", "fs-muted")
    return made


def row_fields(arguments: Row, changed: Changed) -> ui.element:
    """A choice may bring other fields with it, or take them away."""

    def sync() -> None:
        fields.show({id(entry): entry for entry in arguments.entries()})

    def edited() -> object:
        sync()
        return changed()

    fields: Keyed[Entry] = Keyed(lambda entry: _field(entry, edited))
    sync()
    return fields.classes("fs-stack fs-fields")


def _rows(rows: list[Row], noun: str, least: int, add: Changed, changed: Changed) -> None:
    def draw(each: Row) -> ui.element:
        with ui.element().classes("fs-repeat") as made:
            row_fields(each, changed)
            remove = button(f"Remove this {noun}", lambda: drop(each), icon="close", kind="icon")
            remove.classes("fs-remove")
        return made

    def sync() -> None:
        listed.show({id(each): each for each in rows})
        listed.props["data-sole"] = len(rows) <= least

    def drop(each: Row) -> object:
        if each in rows and len(rows) > least:
            rows.remove(each)
        sync()
        return changed()

    def more() -> object:
        add()
        sync()
        return changed()

    listed: Keyed[Row] = Keyed(draw).classes("fs-stack")
    button(f"Add {noun}", more, icon="add").classes("fs-quiet")
    sync()


def _field(entry: Entry, changed: Changed) -> ui.element:
    field = entry.field
    unit = "" if field.kind == Kind.TIME else field.unit

    def entered(typed: str | bool | None) -> object:
        entry.enter(typed)
        problem = entry.problem
        note.set_text(problem or field.description)
        set_tone(note, "bad" if problem else "muted")
        made.props["data-invalid"] = bool(problem)
        carried.show({id(entry.carries): entry.carries} if entry.carries else {})
        return changed()

    with ui.element().classes("fs-field") as made:
        with row():
            text(field.name, "fs-mono")
            text(unit and f"({unit})", "fs-muted fs-small whitespace-nowrap")
            text(hint(field), "fs-muted fs-small fs-cut ml-auto")
        if field.kind == Kind.GROUP:
            made.props("role=group")
            named(made, field.name)
            _rows(entry.rows, "row", 0, entry.add_row, changed)
        else:
            named(_control(entry).on_value_change(lambda event: entered(event.value)), field.name)
        # Apart from the control, since an update of that could undo what was typed meanwhile.
        note = text(field.description, "fs-small fs-note").props("aria-live=polite")
        set_tone(note, "muted")
        carried: Keyed[Draft] = Keyed(lambda it: draft_fields(it, changed).classes("fs-carried"))
    return made


def _control(entry: Entry) -> ValueElement[Any]:
    field = entry.field
    if field.kind == Kind.BOOL:
        return ui.toggle({True: "true", False: "false"}, value=entry.typed).props("role=group")
    choices = sorted(entry.specs) if field.kind == Kind.PACKET else field.choices
    if choices:
        searchable = len(choices) > _SEARCH_BEYOND_CHOICES
        select = ui.select(list(choices), value=entry.typed, with_input=searchable)
        return select.props("placeholder=Search") if searchable else select
    typed = ui.input(placeholder=default_text(field), value=str(entry.typed or ""))
    return typed.props("autocomplete=off spellcheck=false")
