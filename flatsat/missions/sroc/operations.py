"""The ground's part in SROC's scenarios. It speaks for both control centres."""

from contextlib import suppress

from flatsat import Ground, ProcedureTimeout

HOUR_S, DAY_S = 3600.0, 86400.0
HOLD_S, LONG_HOLD_S = 16_200.0, 48_600.0
APPROACH_S = {"approach": 5.76 * DAY_S, "long_approach": 11 * DAY_S}
CENTRES = "sroc", "space_rider"
ORBIT_PERIOD_S = 2 * DAY_S  # between uplinks of Space Rider's orbit


async def inspect(ground: Ground) -> None:
    """Observe Space Rider twice, and leave."""
    await _come_back(ground)
    await _observe(ground)
    await _fly(ground, "observe_again")
    await _dispose(ground)


async def dock(ground: Ground) -> None:
    """Observe Space Rider, and dock."""
    await _come_back(ground)
    await _observe(ground)
    await _retrieve(ground)


async def dock_after_long_holds(ground: Ground) -> None:
    """Dock, with every hold three times as long."""
    await _come_back(ground, hold_s=LONG_HOLD_S)
    await _observe(ground, LONG_HOLD_S)
    await _retrieve(ground, LONG_HOLD_S)


async def dock_after_long_commissioning(ground: Ground) -> None:
    """Dock, after ten days of commissioning."""
    await _come_back(ground, 10 * DAY_S, "long_approach")
    await _observe(ground)
    await _retrieve(ground)


async def fall_back(ground: Ground) -> None:
    """Come as far as HP3, where Space Rider's centre says no-go."""
    await _come_back(ground)
    await _observe(ground)
    await _reach_hp3(ground)
    await ground.send("manoeuvres.go", gate="docking", party="sroc")
    await ground.send("manoeuvres.no_go", gate="docking", party="space_rider")
    await ground.wait_event("manoeuvres.started", plan="dispose")
    await _see_off(ground)


async def miss_burn(ground: Ground) -> None:
    """Come back, and only watch when the burn for HP2 fails."""
    await _come_back(ground)
    await ground.wait_event("manoeuvres.aborted", step="hp2_insertion")


async def _come_back(
    ground: Ground,
    commissioning_s: float = 5 * DAY_S,
    approach: str = "approach",
    hold_s: float = HOLD_S,
) -> None:
    await ground.step("Commission")
    await _keep_orbit_fresh(ground, commissioning_s)

    await ground.step("Hold at HP1")
    await _fly(ground, "hp1")
    await ground.sleep(hold_s - HOLD_S)
    for _ in range(2):
        await ground.step("Rehearse the avoidance burn")
        await ground.send("manoeuvres.avoid")
        await ground.wait_event("safety.avoided")
        await _fly(ground, "regain_hp1")

    await ground.go("Start the approach?")
    await ground.send("manoeuvres.run", plan=approach)
    await _keep_orbit_fresh(ground, ground.now_s + APPROACH_S[approach] - 9 * HOUR_S)


async def _observe(ground: Ground, hold_s: float = HOLD_S) -> None:
    await ground.step("Hold at HP2")
    await _wait_at(ground, "hp2", hold_s)
    await _go(ground, "hp2")

    await ground.step("Observe")
    await ground.wait_event("manoeuvres.finished", plan="observe")


async def _reach_hp3(ground: Ground, hold_s: float = HOLD_S) -> None:
    await ground.step("Come to HP3")
    await ground.send("manoeuvres.run", plan="retrieve")
    await _wait_at(ground, "hp3")
    await _go(ground, "hp3")
    await _wait_at(ground, "docking", hold_s)


async def _retrieve(ground: Ground, hold_s: float = HOLD_S) -> None:
    await _reach_hp3(ground, hold_s)
    await _go(ground, "docking")
    await ground.wait_event("manoeuvres.finished", plan="retrieve")


async def _dispose(ground: Ground) -> None:
    await ground.step("Leave")
    await ground.send("manoeuvres.run", plan="dispose")
    await _see_off(ground)


async def _see_off(ground: Ground) -> None:
    while True:
        await ground.send_target_orbit("space_rider")
        with suppress(ProcedureTimeout):
            await ground.wait_event("manoeuvres.finished", plan="dispose", within_s=10 * DAY_S)
            return


async def _fly(ground: Ground, plan: str) -> None:
    await ground.send("manoeuvres.run", plan=plan)
    await ground.wait_event("manoeuvres.finished", plan=plan)


async def _keep_orbit_fresh(ground: Ground, until_s: float) -> None:
    await ground.send_target_orbit("space_rider")
    while ground.now_s < until_s:
        await ground.sleep(min(ORBIT_PERIOD_S, until_s - ground.now_s))
        await ground.send_target_orbit("space_rider")


async def _wait_at(ground: Ground, gate: str, hold_s: float = HOLD_S) -> None:
    await ground.wait_event("manoeuvres.gate_opened", gate=gate)
    await ground.sleep(hold_s - HOLD_S)


async def _go(ground: Ground, gate: str) -> None:
    await ground.wait_until("relative.position_sigma_m.i < 10")
    for centre in CENTRES:
        await ground.go(f"Is {centre} go at {gate}?")
        await ground.send("manoeuvres.go", gate=gate, party=centre)
