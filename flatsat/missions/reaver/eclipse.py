"""The ground's part in REAVER's test of its battery."""

from flatsat import Ground

PEAK_FROM_S, PEAK_S = 3780.0, 605.0  # the umbra ends a minute or two after this


async def draw_peak_load(ground: Ground) -> None:
    on, off = (("power.switch", {"name": "peak", "on": state}) for state in (True, False))
    await ground.load_sequence("peak", [on, PEAK_S, off])
    await ground.schedule(PEAK_FROM_S, "sequences.activate", sequence="peak")
    await ground.wait_event("sequences.finished", sequence="peak")
