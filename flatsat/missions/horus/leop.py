"""The ground's part in HORUS's first hours."""

from flatsat import Ground

HOUR_S = 3600
HOLD_S = 400  # of housekeeping at 1 Hz
SLEW_S = 900  # half a turn at imaging mode's rate limit, and time to settle
SLOT_S = 180
MARGIN_S = 45  # between the slot and a predicted pass


async def first_image(ground: Ground) -> None:
    await ground.wait_contact(within_s=2 * HOUR_S)
    await ground.send("test.ping", within_s=2 * HOUR_S)

    # The spacecraft detumbles, opens its wings and finds the Sun by itself.
    await ground.wait_until("modes.current == safe", within_s=3.5 * HOUR_S)
    while not holds_the_sun(ground):
        await ground.sleep(60)
    await ground.wait_until("power.charge > 0.75", within_s=1.5 * HOUR_S)
    await ground.send("modes.set", mode="standby", within_s=HOUR_S)

    await ground.sleep(600)
    await ground.wait_until("adcs.pointing_error_deg < 2", within_s=HOUR_S)
    start_s = slot_between_passes(ground, ground.now_s + SLEW_S + 600)
    await ground.schedule(start_s - SLEW_S, "modes.set", mode="imaging")
    await ground.schedule(start_s, "power.switch", name="cameras", on=True)
    await ground.schedule(start_s + SLOT_S, "power.switch", name="cameras", on=False)
    last = await ground.schedule(start_s + SLOT_S + 10, "modes.set", mode="standby")

    await ground.wait_completion(last, within_s=2 * HOUR_S)
    await ground.wait_dump(start_s + SLOT_S + 10, within_s=HOUR_S)


def holds_the_sun(ground: Ground) -> bool:
    """One look is not enough: the wings may only be swinging past the Sun."""
    samples = ground.history("adcs.sun_angle_deg")
    angles_deg = [angle for t_s, angle in samples if t_s > samples[-1].t_s - HOLD_S]
    _, in_mode_s = ground.telemetry.sample("modes.time_in_mode_s")
    whole = in_mode_s > HOLD_S and len(angles_deg) > 0.95 * HOLD_S
    return whole and all(angle < 45 for angle in angles_deg)


def slot_between_passes(ground: Ground, earliest_s: float) -> float:
    """The first start from which no station can see the slot."""
    start_s = earliest_s
    for coming in ground.passes:
        if coming.aos_s - MARGIN_S > start_s + SLOT_S:
            break
        start_s = max(start_s, coming.los_s + MARGIN_S)
    return start_s
