"""The ground's part in the flights of Picker, the Shuttle and the Mothership."""

import asyncio
from contextlib import suppress

from flatsat import Ground, ProcedureError, ProcedureTimeout

# Tracking's errors grow along the track by 3 km a day, so it is sent more often toward the end.
LEAST_PERIOD_S, MOST_PERIOD_S = 6 * 3600.0, 45 * 86400.0
FITTED = {"ariane": "fish_1", "ariane_2": "fish_2", "ariane_3": "fish_3"}


async def remove(ground: Ground) -> None:
    await fly(ground, "climb", "ariane")
    await rendezvous(ground, "ariane")
    await ground.send("manoeuvres.go", gate="capture")
    await await_descent(ground)


async def shuttle(ground: Ground) -> None:
    await rendezvous(ground, "ariane")
    await capture(ground)
    await run(ground, "drop", "ariane")
    await ground.wait_until("manoeuvres.current == escape")
    await ground.wait_until("manoeuvres.state != running")
    await fly(ground, "climb", "ariane_2")
    await rendezvous(ground, "ariane_2")
    await capture(ground)
    await run(ground, "deorbit", "ariane_2")
    await await_descent(ground)


async def mothership(ground: Ground) -> None:
    for target in (*FITTED, "ariane_4"):
        if target != "ariane":
            await fly(ground, "climb", target)
        await rendezvous(ground, target)
        if fish := FITTED.get(target):
            await take_up(ground, fish)
        await capture(ground)
        if fish:
            await let_go(ground, fish, target)
    await run(ground, "deorbit", "ariane_4")
    await await_descent(ground)


async def run(ground: Ground, plan: str, target: str) -> None:
    await ground.send("manoeuvres.run", plan=plan, target=target)
    await ground.wait_until(f"manoeuvres.plan == {plan}")


async def fly(ground: Ground, plan: str, target: str, ends: str = "holding") -> None:
    """Fly a plan toward the target, whose orbit is sent up afresh for as long as it takes."""
    await ground.send_target_orbit(target)
    await run(ground, plan, target)
    while ground.telemetry["manoeuvres.state"] == "running":
        told_s, left_s = ground.history("manoeuvres.step_left_s")[-1]  # it may be a stored sample
        if (left_s := left_s - (ground.now_s - told_s)) > 2 * LEAST_PERIOD_S:
            await ground.sleep(min(left_s / 2, MOST_PERIOD_S))
        else:
            with suppress(ProcedureTimeout):
                await ground.wait_until("manoeuvres.state != running", within_s=LEAST_PERIOD_S)
                break
        await ground.send_target_orbit(target)
        await ground.wait_until("manoeuvres.aborts == 0", within_s=LEAST_PERIOD_S)
    if ground.telemetry["manoeuvres.state"] != ends or ground.telemetry["manoeuvres.aborts"]:
        raise ProcedureError(f"the plan {plan} was aborted")


async def rendezvous(ground: Ground, target: str) -> None:
    """Ends at the gate, which opens only once the stage's pose is tracked."""
    await fly(ground, "rendezvous", target, ends="at_gate")


async def capture(ground: Ground) -> None:
    await ground.send("manoeuvres.go", gate="capture")
    await ground.wait_until("manoeuvres.current == hold_on", within_s=86400)


async def await_descent(ground: Ground) -> None:
    """Waits on events, since those cost a coast nothing until one is raised."""
    finished = asyncio.create_task(ground.wait_event("manoeuvres.finished", plan="deorbit"))
    aborted = asyncio.create_task(ground.wait_event("manoeuvres.aborted"))
    try:
        await asyncio.wait((finished, aborted), return_when=asyncio.FIRST_COMPLETED)
    finally:
        finished.cancel()
        aborted.cancel()
    if aborted.done():
        raise ProcedureError(aborted.result().text)


async def take_up(ground: Ground, fish: str) -> None:
    """Leaves it on the arm, with its latch armed. It takes longer than a pass."""
    await ground.send("stack.arm")
    await ground.send("arm.fetch", vehicle=fish)
    await ground.send("wire.power", vehicle=fish, on=True)
    await ground.send("wire.set_mode", vehicle=fish, mode="capture")
    await ground.wait_until("stack.closed.gripper == true")


async def let_go(ground: Ground, name: str, target: str) -> None:
    """The unit answers by its own radio first, and starts down once the Mothership is clear."""
    fish = ground.vehicle(name)
    await fish.send("test.ping")
    await run(ground, "let_go", target)
    await ground.wait_until("manoeuvres.current == leave")
    await fish.send("umbilical.enable_propulsion", arm=True)
    await fish.send("manoeuvres.run", plan="deorbit")
    await ground.wait_until("manoeuvres.state == holding", within_s=86400)
