"""Work that is too much for the first booking, and so goes on in the next."""

from flatsat import Ground

TABLE = bytes(range(256)) * 6000  # over a minute of uplink
CAMERAS_ON_S = 1000


async def files_and_commands(ground: Ground) -> None:
    await ground.upload(TABLE, "table.bin", within_s=600)
    cameras_on = await ground.schedule(CAMERAS_ON_S, "power.switch", name="cameras", on=True)
    if await ground.download("table.bin", within_s=600) != TABLE:
        raise ValueError("the table came back changed")
    await ground.wait_completion(cameras_on)
