"""The cameras and lidars as the flight software takes them to be."""

from typing import NamedTuple

from flatsat_core.mission.schema import devices
from flatsat_core.mission.schema.mission import Mission
from vision.camera import Camera
from vision.data_sheets import lens, mounting
from vision.pose import Pose


class Optics(NamedTuple):
    sheet: devices.Camera | devices.Lidar
    lens: Camera
    mounting: Pose


def believed(mission: Mission, name: str) -> Optics:
    sheet = mission.imagers[name]
    if belief := mission.vision.believed.get(name):
        size = lens(sheet)
        if isinstance(sheet, devices.Camera):
            sheet = sheet.model_copy(update={"size_px": (size.width, size.height)})
        sheet = belief.applied_to(sheet)
    return Optics(sheet, lens(sheet), mounting(sheet, mission.structure.centre_of_mass_m))
