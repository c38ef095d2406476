"""Moves the link to another key, in steps of which any may be the last.

Each end takes frames under every key that it holds, and the ground sends under whichever key it
last heard. So the ground holds a key before the spacecraft does, never sends under one that the
spacecraft lacks, and erases one only after the spacecraft has.
"""

from collections.abc import Awaitable, Callable

from flatsat_core.errors import InputError
from ground.control import Control
from ground.waiting import countdown


async def change_key(
    control: Control,
    send: Callable[..., Awaitable[object]],
    number: int | None = None,
    within_s: float | None = None,
) -> int:
    """Move to a preloaded key, or else to a new one, and erase the old. Gives the key's number."""
    left_s = countdown(within_s)
    if (security := control.link.end.security) is None:
        raise InputError("change_key: link security is off")
    ring = security.ring

    async def command(name: str, **arguments: object) -> None:
        await send(name, arguments, within_s=left_s())

    if number is None:
        number, wrapped = ring.generate()
        await command("link.load_key", number=number, wrapped=wrapped)
    elif number not in ring.held:
        raise InputError(f"change_key: there is no key {number!r}; there are {sorted(ring.held)}")
    # Only now has the spacecraft surely been heard, which a run from kept state may need.
    await control.waiters.until(
        lambda: security.heard_key, left_s(), "a frame from the spacecraft", lambda: "none came"
    )
    old = ring.active
    await command("link.use_key", number=number)
    if old != number:
        await command("link.erase_key", number=old)
        ring.erase(old)
    return number
