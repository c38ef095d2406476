"""An image that has come down, with the estimate that came inside it drawn over it."""

import io
from collections.abc import Callable
from functools import cache
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from flatsat_core.errors import InputError
from ground.console import operations, received
from ground.console.contract import Download, Handlers, Who

if TYPE_CHECKING:
    from vision.mesh import Mesh

SIDE_PX = 640


def handlers(folder: Path, model: Callable[[], "Mesh | None"]) -> Handlers:
    """`folder` is the run folder, and `model` gives the shape of the target as known on board."""
    model = cache(model)

    def drawn(ask: operations.ByPath, who: Who) -> Download:
        import cv2
        import numpy as np
        from PIL import Image

        from vision.close_up import close_up
        from vision.image_notes import note_in

        files = received.handlers(folder)
        if not (note := note_in(files[operations.FILE](ask, who).data)):
            raise InputError(f"{ask.path}: was not saved by vision, so it holds no estimate")
        with Image.open(io.BytesIO(files[operations.IMAGE](ask, who).data)) as image:
            pixels = np.asarray(image.convert("L"))
        try:
            jpeg = close_up(pixels, note, model(), SIDE_PX)
        except (cv2.error, ValueError, ArithmeticError):
            raise InputError(f"{ask.path}: its lens or its estimate cannot be drawn") from None
        return Download(f"{PurePosixPath(ask.path).stem}.jpg", "image/jpeg", jpeg)

    return {operations.CAMERA_IMAGE: drawn}
