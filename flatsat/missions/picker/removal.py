"""The ground's part in Picker's flights."""

from flatsat import Ground, ProcedureTimeout

TRACKING_PERIOD_S = 10 * 86400.0


async def climb(ground: Ground, target: str, plan: str = "climb") -> None:
    """Fly a plan of months toward the target, whose orbit is sent up afresh as it goes."""
    await ground.send_target_orbit(target)
    await ground.send("manoeuvres.run", plan=plan, target=target)
    await ground.wait_until("manoeuvres.state == running")
    while True:
        try:
            await ground.wait_until("manoeuvres.state != running", within_s=TRACKING_PERIOD_S)
        except ProcedureTimeout:
            await ground.send_target_orbit(target)
        else:
            return


async def capture(ground: Ground, target: str) -> None:
    await ground.send_target_orbit(target)
    await ground.send("manoeuvres.run", plan="rendezvous", target=target)
    await ground.wait_until("manoeuvres.gate == capture")
    await ground.send("manoeuvres.go", gate="capture")


async def remove(ground: Ground) -> None:
    await climb(ground, "ariane")
    await capture(ground, "ariane")
