"""The ground's part in the pass."""

from flatsat import Ground

TARGETS = b"name,latitude_deg,longitude_deg\nsvalbard,78.23,15.40\n"


async def work_the_pass(ground: Ground) -> None:
    await ground.wait_contact(within_s=60)
    await ground.send("test.ping", within_s=30)

    await ground.send("power.switch", name="cameras", on=True, within_s=10)
    await ground.wait_until("power.current_a.cameras > 1", within_s=30)
    await ground.send("power.switch", name="cameras", on=False, within_s=10)

    await ground.upload(TARGETS, "targets.csv", within_s=20)
    assert await ground.download("targets.csv", within_s=20) == TARGETS
