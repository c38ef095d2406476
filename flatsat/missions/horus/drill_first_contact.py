"""The procedures of the first-contact drill."""

from flatsat import Ground
from flatsat.missions.horus.drill_common import check_health

RELEASE_S = 60  # it should take 10 s


async def command_safe_mode(ground: Ground) -> None:
    """Command safe mode.

    Points the wings at the Sun, and switches off all that is not needed for that.
    """
    await ground.step("Go to safe mode")
    await ground.go("Has the present mode done its work?")
    await ground.send("modes.set", mode="safe")
    await ground.wait_until("modes.current == safe")


async def repeat_release(ground: Ground) -> None:
    """Repeat the wings' release.

    Switches the release on. It draws 20 W until the next entry into safe mode switches it off.
    """
    await ground.step("Switch the release on")
    await ground.go("Is power.arrays_stowed above 0, and the mode still activation?")
    await ground.send("power.switch", name="wing_release", on=True)

    await ground.step("Watch the wings open")
    await ground.wait_contact()
    await ground.wait_until("power.arrays_stowed == 0", within_s=RELEASE_S)


async def reset_computer(ground: Ground) -> None:
    """Reset the computer.

    Starts the flight software afresh. The command is hazardous.
    """
    await ground.step("Arm and send the reset")
    await ground.go("Is the software at fault, and is there no gentler way?")
    await ground.send("boot.reset", arm=True)
    await ground.wait_event("boot.restarted")


async def model_answer(ground: Ground) -> None:
    await check_health(ground)
    await ground.wait_until("power.arrays_stowed > 0", within_s=60)
    await repeat_release(ground)
    await ground.wait_until("modes.current == safe", within_s=60)
