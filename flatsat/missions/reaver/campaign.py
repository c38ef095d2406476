"""The ground's part in REAVER's campaign: five captures, five tows, and the way home."""

from contextlib import suppress

from flatsat import Ground, ProcedureError, ProcedureTimeout
from flatsat.missions.reaver.capture import capture
from flatsat.missions.reaver.tow import check_out

DAY_S = 86400.0
# The target, its tug, and the day on which the mothership sets out for it. The targets' places
# along their orbits are chosen for these days.
LEGS = (
    ("comsatbw_1", "tug_1", 0.0),
    ("meteosat_10", "tug_2", 28.5),
    ("galaxy_14", "tug_3", 55.0),
    ("amc_3", "tug_4", 80.0),
    ("echostar_1", "tug_5", 105.5),
)
HOMEWARD_DAY = 131.0
TRIES = 3  # at each capture; the study leaves the number open
# Tracking's error along the track grows by about a kilometre a day, which matters only at the end.
UNTRACKED_S, TRACKED_EVERY_S = 16.5 * DAY_S, DAY_S


async def campaign(ground: Ground) -> None:
    for target, tug, day in LEGS:
        await transfer(ground, target, day)
        await fit(ground, target, tug)
    await transfer(ground, "hub", HOMEWARD_DAY)
    await ground.send("manoeuvres.run", plan="park")
    await ground.step("Wait for the tugs")
    for _, tug, _ in LEGS:
        await ground.vehicle(tug).wait_event("manoeuvres.finished", plan="tow", since_s=0.0)


async def transfer(ground: Ground, target: str, day: float) -> None:
    """From wherever it is, to rest 6 km behind the target."""
    await ground.sleep(max(day * DAY_S - ground.now_s, 0.0))
    await ground.step(f"Transfer to {target}")
    await ground.send_target_orbit(target)
    await ground.send("manoeuvres.run", plan="leg", target=target)
    await reach(ground, target, "phasing", UNTRACKED_S)
    await ground.sleep(UNTRACKED_S)
    await ground.send_target_orbit(target)
    await reach(ground, target, "arrived", TRACKED_EVERY_S)


async def fit(ground: Ground, target: str, tug: str) -> None:
    """From 6 km behind the target, until its tug is under way."""
    await ground.step(f"Close in on {target}")
    await ground.send_target_orbit(target)
    await ground.send("manoeuvres.run", plan="rendezvous", target=target)
    await reach(ground, target, "acquire", 2 * DAY_S)
    await capture(ground, tug, images=0, tries=TRIES)
    await ground.step(f"Leave, and send {tug} on its way")
    await ground.send("manoeuvres.run", plan="leave")
    await check_out(ground.vehicle(tug))
    await tow(ground.vehicle(tug), target)


async def tow(tug: Ground, target: str) -> None:
    """The first turn is made on gas, since the wheels would take up to two hours."""
    await tug.send("manoeuvres.run", plan="tow", target=target)
    await tug.wait_until(lambda: tug.telemetry["pilot.phase"] == "firing", within_s=3600)
    await tug.wait_until("adcs.pointing_error_deg < 0.3", within_s=3600)
    await tug.send("modes.set", mode="long_range")


async def reach(ground: Ground, target: str, step: str, tracked_every_s: float) -> None:
    """Wait for a step to begin, and keep the target's orbit fresh meanwhile."""
    since_s = ground.now_s
    await ground.wait_until("manoeuvres.aborts >= 0", fresh=False)  # until a count has come down
    aborts = ground.telemetry["manoeuvres.aborts"]
    while True:
        with suppress(ProcedureTimeout):
            await ground.wait_event(
                "manoeuvres.step_began", step=step, since_s=since_s, within_s=tracked_every_s
            )
            return
        await ground.send_target_orbit(target)
        if ground.telemetry["manoeuvres.aborts"] > aborts:
            raise ProcedureError(f"the way to {target} was aborted before the step {step}")
