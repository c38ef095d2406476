"""A container that is an entry of another, read as Yamcs reads it."""

from collections.abc import Sequence

from ground.decoding.xtce.criteria import Size, Test
from ground.decoding.xtce.cursor import Cursor, Step, TooShort


def included(name: str, steps: Sequence[Step], size: Size | None) -> Step:
    """The next entry starts after the container's stated size, or else its furthest entry."""

    def step(cursor: Cursor) -> None:
        outer_origin, outer_reached = cursor.origin, cursor.reached
        start = cursor.origin = cursor.reached = cursor.at
        for inner in steps:
            inner(cursor)
        end = start + size(cursor) if size else max(cursor.at, cursor.reached)
        if not start <= end <= cursor.end:
            raise TooShort(f"the end of {name}")
        cursor.move(end)
        cursor.origin, cursor.reached = outer_origin, max(outer_reached, cursor.reached)

    return step


def matching(heirs: Sequence[tuple[Test, Sequence[Step]]]) -> Step:
    """Each heir whose restriction holds, from the end of their base."""

    def step(cursor: Cursor) -> None:
        start = cursor.at
        for test, steps in heirs:
            if test(cursor):
                cursor.move(start)
                for inner in steps:
                    inner(cursor)

    return step
