"""The ground's part in REAVER's aborts, and in the flights that end without a capture."""

from flatsat import Ground, ProcedureError
from flatsat.missions.reaver.capture import await_gate, poll, release, take_up

TUG = "tug_1"
CALL_OFF_AT_M = 8.6  # of range, with the probe 0.6 m from the nozzle


async def abort_thrice_and_capture(ground: Ground) -> None:
    """Sit out an outage, be driven off three times, and capture at the fourth try."""
    await ground.send("manoeuvres.run", plan="inspect")
    await expect(ground, "manoeuvres.gate_closed", "timed out")

    await approach(ground)
    await ground.wait_until(f"relative.range_m < {CALL_OFF_AT_M}", within_s=600)
    await ground.send("manoeuvres.abort")
    await recover(ground, "commanded")

    await approach(ground)
    await recover(ground, "the step needs pose")

    await approach(ground)
    await recover(ground, "outside the corridor")

    await approach(ground)
    await release(ground, TUG)


async def refuse_and_overrule(ground: Ground) -> None:
    """The flight rules refuse the tumble. A go against them is then refused on board."""
    await ground.send("manoeuvres.run", plan="inspect")
    if not any("to follow its nozzle" in each for each in await poll(ground, TUG, images=0)):
        raise ProcedureError("the flight rules did not object to the tumble")
    await expect(ground, "manoeuvres.gate_closed", "no-go")
    await ground.send("manoeuvres.run", plan="inspect")
    await ground.wait_until("manoeuvres.state == running")
    await await_gate(ground, "capture")
    await ground.send("manoeuvres.go", gate="capture")
    await recover(ground, "the tumble of")


async def go_blind(ground: Ground) -> None:
    """With nothing seen, give the best orbit that tracking has and order a capture all the same."""
    await ground.send_target_orbit("comsatbw_1")
    await ground.wait_until("relative.valid == true", within_s=300)
    await take_up(ground, TUG)
    await ground.send("manoeuvres.run", plan="capture")
    await expect(ground, "manoeuvres.aborted", "the step needs pose")


async def approach(ground: Ground) -> None:
    await ground.send("manoeuvres.run", plan="inspect")
    if objections := await poll(ground, TUG, images=0):
        raise ProcedureError(f"no-go: {'; '.join(objections)}")
    await ground.wait_event("manoeuvres.step_began", step="approach", within_s=3000)


async def recover(ground: Ground, reason: str) -> None:
    await expect(ground, "manoeuvres.aborted", reason)
    await ground.wait_event("manoeuvres.finished", plan="stand_off", within_s=3600)


async def expect(ground: Ground, name: str, words: str) -> None:
    if words not in (event := await ground.wait_event(name)).text:
        raise ProcedureError(f'expected "{words}", but: {event.text}')
