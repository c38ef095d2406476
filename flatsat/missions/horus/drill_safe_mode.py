"""The procedures of the safe-mode drill."""

from flatsat import Ground
from flatsat.missions.horus.drill_common import check_health

TRIAL_S = 10


async def restore_tracker_x(ground: Ground) -> None:
    """Restore star tracker X.

    Clears FDIR's record of it, switches it on, and sees whether it stays healthy.
    """
    await ground.step("Restore and try the tracker")
    await _restore(ground, "star_tracker_x")


async def restore_tracker_z(ground: Ground) -> None:
    """Restore star tracker Z.

    Clears FDIR's record of it, switches it on, and sees whether it stays healthy.
    """
    await ground.step("Restore and try the tracker")
    await _restore(ground, "star_tracker_z")


async def resume_imaging(ground: Ground) -> None:
    """Return to imaging.

    From safe mode, through standby. The spacecraft refuses a mode whose units have failed.
    """
    await ground.step("Check the battery")
    await ground.wait_until("power.charge > 0.7")

    await ground.step("Go to standby")
    await ground.send("modes.set", mode="standby")

    await ground.step("Go to imaging")
    await ground.go("Is the cause of safe mode understood, and dealt with?")
    await ground.send("modes.set", mode="imaging")
    await ground.wait_until("modes.current == imaging")


async def model_answer(ground: Ground) -> None:
    await check_health(ground)
    await ground.wait_until("fdir.health.star_tracker_z == failed", within_s=60)
    await restore_tracker_z(ground)
    await resume_imaging(ground)


async def _restore(ground: Ground, unit: str) -> None:
    await ground.go(f"Do FDIR's reasons for giving up {unit} show that it is safe to power?")
    await ground.send("fdir.restore", unit=unit)
    await ground.send("power.switch", name=unit, on=True)
    await ground.sleep(TRIAL_S)
    await ground.wait_contact()
    await ground.wait_until(f"sensors.stale.{unit} == false", within_s=TRIAL_S)
    await ground.wait_until(f"fdir.health.{unit} == healthy", within_s=TRIAL_S)
