"""The geometry that a mission file gives a camera or a lidar."""

from dataclasses import replace

import numpy as np

from flatsat_core.errors import InputError
from flatsat_core.link.device_messages import sensor_frame
from flatsat_core.mission.schema import devices
from flatsat_core.mission.schema.base import Vector
from vision.camera import Camera
from vision.camera_files import CameraFile
from vision.pose import Pose

_DEFAULT_SIZE_PX = (1024, 1024)


def mounting(sheet: devices.Camera | devices.Lidar, centre_of_mass_m: Vector) -> Pose:
    """From the unit's frame to the body's axes, about the vehicle's centre of mass."""
    arm_m = np.subtract(sheet.position_m, centre_of_mass_m)
    if sheet.up is None:
        return Pose.from_quaternion(sensor_frame(sheet.boresight), arm_m)
    right = np.cross(sheet.boresight, sheet.up)
    right /= np.linalg.norm(right)
    return Pose(np.column_stack([right, np.cross(sheet.boresight, right), sheet.boresight]), arm_m)


def lens(sheet: devices.Camera | devices.Lidar) -> Camera:
    """A lidar's is the pinhole camera that has its field."""
    if isinstance(sheet, devices.Lidar):
        return Camera.from_field_of_view(*_DEFAULT_SIZE_PX, sheet.field_of_view_deg)
    if not sheet.calibration:
        size_px = sheet.size_px or _DEFAULT_SIZE_PX
        pinhole = Camera.from_field_of_view(*size_px, sheet.field_of_view_deg)
        return replace(pinhole, distortion=np.array(sheet.distortion))
    file = CameraFile.read(sheet.calibration)
    if not sheet.size_px:
        camera = file.camera()
    else:
        blank = np.broadcast_to(np.uint8(0), sheet.size_px[::-1])
        camera = file.camera(blank, "the camera")
    if max(camera.width, camera.height) > devices.LONGEST_SIDE_PX:
        raise InputError(f"{file.path}: a side may have at most {devices.LONGEST_SIDE_PX} pixels")
    return camera
