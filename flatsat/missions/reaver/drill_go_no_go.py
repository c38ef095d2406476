"""The procedures of the go/no-go drill."""

import math

import cv2
import numpy as np

from flatsat import Ground, ProcedureError
from flatsat.missions.reaver.capture import poll, take_up
from flatsat.models import load_model
from vision.image_notes import note_in
from vision.raster import rasterise

TUG, MODEL = "tug_1", "geo-satellite"
BETWEEN_IMAGES_S, SHRINK = 10.0, 2
WIDEST_MISFIT_DEG = 1.0
LIT_COUNTS, STRAY_PERCENT = 6, 1.0


async def arm_tug(ground: Ground) -> None:
    """Arm the tug's latch.

    Powers tug 1 by its wire, and puts it in its capture mode.
    """
    await ground.step("Power the tug and arm its latch")
    await ground.wait_until("stack.closed.gripper == true")
    await take_up(ground, TUG)


async def poll_for_capture(ground: Ground) -> None:
    """Poll for the capture.

    Waits for the gate, brings down an image, arms the tug, watches the tumble for a minute, and
    asks you for the go. It says no-go by itself if telemetry breaks a flight rule.
    """
    if objections := await poll(ground, TUG, images=1):
        raise ProcedureError(f"no-go: {'; '.join(objections)}")


async def stream_images(ground: Ground) -> None:
    """Stream images.

    Brings one down every ten seconds, until you abort this procedure. It does not look at them.
    """
    await ground.step("Bring down images")
    while True:
        await ground.send("vision.save_image", path=_path(ground), downlink=True, shrink=SHRINK)
        await ground.sleep(BETWEEN_IMAGES_S)


async def retire_lidar_1(ground: Ground) -> None:
    """Retire lidar 1.

    Takes it out of use, until it is restored. The command is hazardous.
    """
    await ground.step("Mark the lidar as failed")
    await _retire(ground, "lidar_1")


async def retire_lidar_2(ground: Ground) -> None:
    """Retire lidar 2.

    Takes it out of use, until it is restored. The command is hazardous.
    """
    await ground.step("Mark the lidar as failed")
    await _retire(ground, "lidar_2")


async def model_answer(ground: Ground) -> None:
    await ground.wait_until("manoeuvres.gate == capture")
    if await _misfit_deg(ground) > WIDEST_MISFIT_DEG:
        await ground.send("manoeuvres.no_go", gate="capture")
        raise ProcedureError("no-go: the outline does not fit the image")
    await poll_for_capture(ground)
    while await _misfit_deg(ground) <= WIDEST_MISFIT_DEG:
        if ground.telemetry["stack.latched"]:
            return
        await ground.sleep(BETWEEN_IMAGES_S)
    await ground.send("manoeuvres.abort")
    await _retire(ground, "lidar_1")


async def _retire(ground: Ground, lidar: str) -> None:
    await ground.go(f"Is {lidar} the one at fault?")
    await ground.send("fdir.mark_failed", unit=lidar, arm=True)


async def _misfit_deg(ground: Ground) -> float:
    """In place of an eye: how far a new image's lit pixels lie outside the outline."""
    await ground.send("vision.save_image", path=(path := _path(ground)), shrink=SHRINK)
    png = await ground.download(path)
    note, image = note_in(png), cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_GRAYSCALE)
    if not (note and note.pose) or image is None:
        return math.inf
    matrix = note.lens.camera().matrix
    matrix[:2] /= SHRINK
    matrix[:2, 2] += (1 / SHRINK - 1) / 2
    _, faces = rasterise(load_model(MODEL), note.pose, matrix, image.shape[1], image.shape[0])
    outside_px = cv2.distanceTransform((faces < 0).astype(np.uint8), cv2.DIST_L2, 3)
    if not (lit := image > np.median(image) + LIT_COUNTS).any():
        return math.inf
    return math.degrees(np.percentile(outside_px[lit], 100 - STRAY_PERCENT) / matrix[0, 0])


def _path(ground: Ground) -> str:
    return f"images/check-{ground.now_s:04.0f}.png"
