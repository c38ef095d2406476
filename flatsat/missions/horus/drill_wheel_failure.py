"""The procedures of the wheel-failure drill."""

from collections import Counter

from flatsat import Ground
from flatsat.missions.horus.drill_common import check_health

SLOT = "2026-01-01T15:21:00Z", "2026-01-01T15:23:00Z"
IMAGE = "images/strip-1.png"


async def retire_wheel_1(ground: Ground) -> None:
    """Retire wheel 1.

    Takes it out of use and holds it off, until it is restored. The command is hazardous.
    """
    await ground.step("Mark the wheel as failed")
    await _retire(ground, "wheel_1")


async def retire_wheel_2(ground: Ground) -> None:
    """Retire wheel 2.

    Takes it out of use and holds it off, until it is restored. The command is hazardous.
    """
    await ground.step("Mark the wheel as failed")
    await _retire(ground, "wheel_2")


async def retire_wheel_3(ground: Ground) -> None:
    """Retire wheel 3.

    Takes it out of use and holds it off, until it is restored. The command is hazardous.
    """
    await ground.step("Mark the wheel as failed")
    await _retire(ground, "wheel_3")


async def retire_wheel_4(ground: Ground) -> None:
    """Retire wheel 4.

    Takes it out of use and holds it off, until it is restored. The command is hazardous.
    """
    await ground.step("Mark the wheel as failed")
    await _retire(ground, "wheel_4")


async def schedule_image(ground: Ground) -> None:
    """Schedule the image.

    Time-tags the cameras on at 15:21:00 and off at 15:23:00.
    """
    await ground.step("Time-tag the cameras")
    await ground.go("Will HORUS hold 0.1° throughout the slot?")
    await ground.schedule(SLOT[0], "power.switch", name="cameras", on=True)
    await ground.schedule(SLOT[1], "power.switch", name="cameras", on=False)


async def fetch_image(ground: Ground) -> None:
    """Download the image.

    Waits for word that it has been taken, and brings it down.
    """
    await ground.step("Wait for the image")
    await ground.wait_until("imager.strips > 0")

    await ground.step("Download it")
    await ground.download(IMAGE)


async def model_answer(ground: Ground) -> None:
    await check_health(ground)
    await ground.wait_dump(within_s=60)
    blamed = Counter(e.fields["unit"] for e in ground.events if e.name == "fdir.unit_isolated")
    await _retire(ground, str(blamed.most_common(1)[0][0]))
    await schedule_image(ground)
    await fetch_image(ground)


async def _retire(ground: Ground, wheel: str) -> None:
    await ground.go(f"Is {wheel} the one at fault, and are the other three sound?")
    await ground.send("fdir.mark_failed", unit=wheel, arm=True)
    await ground.wait_until(f"fdir.health.{wheel} == failed")
