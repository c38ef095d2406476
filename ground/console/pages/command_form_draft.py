"""A command while it is being filled in. It knows nothing of the page that shows it."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flatsat_core.errors import InputError
from flatsat_core.mission.kinds import Kind
from ground.console.pages.command_form_values import read_value
from ground.console.views import CommandSpec, FieldView

Specs = Mapping[str, CommandSpec]


class Unfinished(InputError):
    """An argument is missing or wrong, so there is no command yet."""


@dataclass(eq=False)
class Entry:
    """One argument. A group has `rows`, and a packet the command that it `carries`."""

    field: FieldView
    specs: Specs
    typed: str | bool | None = None
    """For a packet, the name of its command."""
    rows: list["Row"] = dataclasses.field(default_factory=list)
    carries: "Draft | None" = None

    def __post_init__(self) -> None:
        if self.field.kind == Kind.GROUP and self.field.default is None:
            self.add_row()
        elif self.field.choices or self.field.kind == Kind.BOOL:
            self.typed = self.field.default

    @property
    def empty(self) -> bool:
        return self.field.kind != Kind.GROUP and self.typed in (None, "")

    @property
    def problem(self) -> str:
        """What is wrong with what has been typed. A field that is still empty is not wrong."""
        if self.typed is None or self.empty or self.field.kind == Kind.PACKET:
            return ""
        try:
            read_value(self.field, self.typed)
        except InputError as error:
            return str(error)
        return ""

    def enter(self, typed: str | bool | None) -> None:
        if self.field.kind == Kind.PACKET and typed != self.typed:
            self.carries = Draft(self.specs[str(typed)], self.specs) if typed else None
        self.typed = typed

    def add_row(self) -> None:
        self.rows.append(Row(self.field.members, self.specs))

    def value(self) -> Any:
        if self.field.kind == Kind.GROUP:
            return [row.values() for row in self.rows]
        if self.carries:
            return {"name": self.carries.spec.name, "arguments": self.carries.arguments()}
        if self.typed is None or self.empty:
            raise Unfinished(f"{self.field.name}: needs a value")
        try:
            return read_value(self.field, self.typed)
        except InputError as error:
            raise Unfinished(f"{self.field.name}: {error}") from None


class Row:
    """One set of arguments: a command's instruction, a group's row or a fault's parameters."""

    def __init__(self, fields: Sequence[FieldView], specs: Specs | None = None) -> None:
        self._fields, self._specs = fields, specs or {}
        # By name and variant, so that a value meant for one register never goes to another.
        self._entries: dict[tuple[str, str], Entry] = {}

    def entries(self) -> Iterator[Entry]:
        """Those that apply, given what has been chosen so far."""
        chosen: dict[str, object] = {}
        for each in self._fields:
            layout, variant = each, ""
            if each.kind == Kind.DEDUCED:
                variant = str(next(reversed(chosen.values()), ""))
                if variant not in each.variants:
                    continue
                layout = replace(each.variants[variant], name=each.name, default=each.default)
            elif each.present_when and chosen.get(each.present_when[0]) not in each.present_when[1]:
                continue
            if (each.name, variant) not in self._entries:
                self._entries[each.name, variant] = Entry(layout, self._specs)
            entry = self._entries[each.name, variant]
            yield entry
            chosen[each.name] = entry.typed

    def values(self) -> dict[str, Any]:
        """Without those that were left to their defaults. Raises Unfinished."""
        return {
            entry.field.name: entry.value()
            for entry in self.entries()
            if not (entry.empty and entry.field.default is not None)
        }


class Draft:
    """A counted command may hold several instructions; any other holds one."""

    def __init__(self, spec: CommandSpec, specs: Specs) -> None:
        self.spec, self._specs = spec, specs
        self.instructions = [Row(spec.arguments, specs)]

    @property
    def repeatable(self) -> bool:
        """A group is given once for all instructions, so a form of rows cannot repeat it."""
        return self.spec.counted and all(each.kind != Kind.GROUP for each in self.spec.arguments)

    def add_instruction(self) -> None:
        self.instructions.append(Row(self.spec.arguments, self._specs))

    def arguments(self) -> dict[str, Any]:
        """Raises Unfinished."""
        rows = [row.values() for row in self.instructions]
        if len(rows) == 1:
            return rows[0]
        defaults = [
            {entry.field.name: entry.field.default for entry in row.entries()}
            for row in self.instructions
        ]
        if any(each.keys() != defaults[0].keys() for each in defaults):
            raise Unfinished("these instructions take different arguments; send them one by one")
        return {
            name: [row.get(name, usual[name]) for row, usual in zip(rows, defaults, strict=True)]
            for name in defaults[0]
            if any(name in row for row in rows)
        }


def search(specs: Specs, query: str) -> list[CommandSpec]:
    """Commands with every word of the query, those that have them in their names first."""
    words = query.casefold().split()

    def has_all(text: str) -> bool:
        return all(word in text.casefold() for word in words)

    found = [spec for spec in specs.values() if has_all(f"{spec.name} {spec.description}")]
    return sorted(found, key=lambda spec: ([spec.name] != words, not has_all(spec.name), spec.name))
