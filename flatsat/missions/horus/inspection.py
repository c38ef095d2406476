"""The ground's part in horus/inspection."""

from flatsat import Ground


async def inspect(ground: Ground) -> None:
    await ground.wait_until("vision.status == tracking", within_s=40)
    await ground.send("vision.save_image", path="images/derelict.png")
    await ground.download("images/derelict.png")
