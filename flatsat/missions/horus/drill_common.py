"""What HORUS's drills share."""

from flatsat import Ground


async def check_health(ground: Ground) -> None:
    """Check the spacecraft's health.

    Proves the uplink, then has FDIR list each unit that is not well, and its latest decisions. The
    answers come as events. It changes nothing on board.
    """
    await ground.step("Prove the link")
    await ground.wait_contact()
    await ground.send("test.ping")

    await ground.step("Ask FDIR for its findings")
    await ground.send("fdir.report_health")
    await ground.send("fdir.dump_log", latest=10)
