"""Turns a list of commands and delays into the steps of an on-board sequence."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from numbers import Real
from typing import TypeAlias

from flatsat_core.errors import InputError
from flatsat_core.link.pus import Ack, command_packet
from flatsat_core.link.pus_layouts.sequences import STEPS
from flatsat_core.link.sequence_file import Step
from flatsat_core.mission.dictionary import Dictionary

# The requests of a sequence are numbered from 1, and run more than once. With a source of their
# own, their reports are not taken for those of the ground's commands.
SEQUENCE_SOURCE_ID = 1

SequenceItem: TypeAlias = str | tuple[str, Mapping[str, object]] | float | timedelta

_DELAY = STEPS.members[1]


def build_steps(dictionary: Dictionary, items: Iterable[SequenceItem]) -> list[Step]:
    """An item is a command's name, a pair of name and arguments, or seconds to wait."""
    if isinstance(items, str | Mapping) or not isinstance(items, Iterable):
        raise InputError(f"steps: must be a list of commands and delays, not {items!r}")
    steps: list[Step] = []

    def add(name: str, arguments: Mapping[str, object]) -> None:
        count, ack = len(steps) + 1, Ack.COMPLETION
        steps.append(
            Step(command_packet(dictionary, name, arguments, count, ack, SEQUENCE_SOURCE_ID), 0.0)
        )

    for position, item in enumerate(items):
        try:
            match item:
                case str(name):
                    add(name, {})
                case [str(name), Mapping() as arguments]:
                    add(name, arguments)
                case Real() | timedelta():
                    if not steps:
                        add("test.ping", {})  # a delay can only follow a request
                    delay_s = steps[-1].delay_s + float(_DELAY.check(item))  # type: ignore[arg-type]
                    steps[-1] = steps[-1]._replace(delay_s=delay_s)
                case _:
                    raise InputError(
                        f"must be a command's name, (name, arguments) or seconds, not {item!r}"
                    )
        except InputError as error:
            raise InputError(f"steps[{position}]: {error}") from None
    if not steps:
        raise InputError("steps: is empty")
    return steps
