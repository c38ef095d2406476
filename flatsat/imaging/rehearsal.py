"""Loads, or compiles, the code that a paced flight's frames will need, before the clock starts."""

import numpy as np

from flatsat.imaging.chain import Setup
from flatsat_core.link.image_link import POINT
from flatsat_core.mission.schema.devices import Camera
from fsw.imaging.beliefs import believed
from fsw.imaging.jobs import Job, Predictor
from fsw.imaging.processor import Processor
from hil.optics import targets
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer, Sensor
from hil.optics.scene import Earth, Motion, Scene, unit
from vision.filtering.chaser import ChaserState
from vision.pose import Pose

_FRAMES, _PERIOD_S = 8, 0.25
_FILL = 0.7  # of the field
_ALTITUDE_M = 5e5
CHASER = ChaserState(position_m=np.array([7e6, 0.0, 0.0]), velocity_m_s=np.array([0.0, 7.5e3, 0.0]))


def rehearse(setup: Setup, processor: Processor) -> Predictor | None:
    """Shows the processor a made-up scene, and has it forget that. Gives what it made of it."""
    mission, shapes, _ = setup
    eye = mission.vision.camera or next(iter(mission.imagers))
    sheet, lens, mounting = believed(mission, eye)
    mesh = shapes.model or targets.target(targets.NAMES[0])
    range_m = mesh.radius_m * lens.focal_px / (_FILL * min(lens.width, lens.height) / 2)
    renderer = Renderer(lens, Sensor(bits=sheet.bits)) if isinstance(sheet, Camera) else None
    lidar_name = next((n for n, each in mission.imagers.items() if each.kind == "lidar"), None)
    lidar, predictor = Lidar(), None
    for count in range(_FRAMES):
        # The first frame has no scan, since a search of the image alone has its own code.
        turned = Pose.from_rotation_vector([0.4, 0.5, 0.6 + 0.01 * count], np.zeros(3))
        bodies = [(mesh, Pose(turned.rotation, [0, 0, range_m] - turned.apply(mesh.centre_m)))]
        frames = {}
        if renderer:
            earth = Earth.towards([0, 1, 0], _ALTITUDE_M)
            scene = Scene(bodies, unit([0.3, -0.4, -1]), earth=earth, motions=[Motion()])
            frames[eye] = renderer.render(scene).tobytes()
        if lidar_name and count:
            into_lidar = believed(mission, lidar_name).mounting.inverse() @ mounting
            points_m = into_lidar.apply(lidar.scan(bodies, _PERIOD_S))
            frames[lidar_name] = points_m.astype(POINT.base).tobytes()
        job = Job(
            t_s=count * _PERIOD_S, eye=eye, used=tuple(frames), chaser=CHASER, forget=count == 1
        )
        predictor = processor.run(job, frames).predictor or predictor
    processor.restart()
    return predictor
