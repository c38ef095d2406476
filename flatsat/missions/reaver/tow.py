"""The ground's first hours with a tug that has been released."""

from flatsat import Ground


async def check_out(tug: Ground) -> None:
    """Lifts the inhibit of its propulsion, once it has shown that it is well."""
    await tug.send("test.ping")
    await tug.wait_until("umbilical.released == true")
    await tug.wait_until("power.arrays_stowed == 0", within_s=600)
    await tug.send("modes.set", mode="standby")
    await tug.send("umbilical.enable_propulsion", arm=True)


async def check_and_thrust(ground: Ground) -> None:
    await check_out(ground)
    await ground.wait_until("adcs.pointing_error_deg < 1")
    await ground.send("manoeuvres.run", plan="climb")


async def steady_and_burn(ground: Ground) -> None:
    await check_out(ground)
    for plan in "steady", "brake":
        await ground.send("manoeuvres.run", plan=plan)
        await ground.wait_event("manoeuvres.finished", plan=plan)
