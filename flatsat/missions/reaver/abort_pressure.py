"""The ground's part when REAVER's propellant feed isolates a fault."""

from flatsat import Ground, ProcedureError

WATCH_S = 20.0
LEAKING_BAR = 0.3  # lost in that time, by a tank that is shut off
TANKS = "tank_1", "tank_2", "tank_3", "tank_4"


async def lose_regulator_and_tank(ground: Ground) -> None:
    """Lose the regulator on the way in, and then a tank. Then get back to the hold."""
    await ground.send("manoeuvres.run", plan="inspect")
    await ground.wait_event("manoeuvres.gate_opened", gate="capture", within_s=600)
    await ground.send("manoeuvres.go", gate="capture")
    await recover(ground)
    await recover(ground)
    await ground.wait_event("manoeuvres.finished", plan="stand_off", within_s=1800)
    await ground.sleep(60)


async def recover(ground: Ground) -> None:
    """Once all is shut off, a tank that leaks goes on falling, and a failed regulator vents."""
    await ground.wait_event("feed.fault", within_s=1800)
    await ground.step("Find the fault")
    await ground.wait_until("feed.open.tank_1_inlet == false", within_s=60)
    before = pressures_bar(ground)
    await ground.sleep(WATCH_S)
    leaking = [t for t, bar in pressures_bar(ground).items() if before[t] - bar > LEAKING_BAR]
    if len(leaking) > 1:
        raise ProcedureError(f"{' and '.join(leaking)} all leak")
    await ground.step("Recover onto the sound tanks")
    await ground.send(
        "feed.recover",
        without=leaking[0] if leaking else "none",
        blowdown=not ground.telemetry["feed.open.supply"],
        arm=True,
    )
    await ground.wait_until("feed.ready.rcs == true", within_s=1800)


def pressures_bar(ground: Ground) -> dict[str, float]:
    return {tank: ground.telemetry[f"feed.pressure_bar.{tank}"] for tank in TANKS}
