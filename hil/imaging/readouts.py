"""Makes the bytes of a frame, when they are asked for."""

from collections.abc import Mapping

import numpy as np

from flatsat_core.link.image_link import POINT, Window, pixel_layout
from flatsat_core.mission.schema import devices
from flatsat_core.mission.schema.mission import Mission
from hil.devices.imager import Exposure
from hil.imaging.footage import Footage
from hil.imaging.staging import Staging
from hil.optics.lidar import Lidar
from hil.optics.renderer import Renderer
from hil.optics.sensor import Sensor
from hil.random_streams import generator
from vision.data_sheets import lens
from vision.frame import Image
from vision.mesh import Mesh

_SENSOR_KEYS = {"bits", "exposure_s", "blur_px", "read_noise_e", "full_well_e"}


class Readout:
    """That of one camera or lidar. Raises `InputError` for a lens or a source that is unusable."""

    def __init__(self, mission: Mission, name: str, meshes: Mapping[str, Mesh], seed: int) -> None:
        self._sheet = sheet = mission.imagers[name]
        self._staging, self._lens = Staging(mission, name, meshes), lens(sheet)
        self._last = 0, b""
        self._maker: Lidar | Footage | Renderer
        seed = int(generator(seed, name).integers(2**63))
        if isinstance(sheet, devices.Lidar):
            self._maker = Lidar(
                field_deg=(sheet.field_of_view_deg, sheet.field_of_view_deg),
                points_per_s=sheet.points_per_s,
                noise_m=sheet.range_noise_m,
                max_range_m=sheet.max_range_m,
                seed=seed,
            )
        elif sheet.source:
            self._maker = Footage(sheet, self._lens)
        else:
            keys = sheet.model_dump(include=_SENSOR_KEYS, exclude_none=True)
            longest_s = min(Sensor.max_exposure_s, 1 / sheet.rate_hz)
            self._maker = Renderer(self._lens, Sensor(max_exposure_s=longest_s, **keys), seed)

    def read(self, exposure: Exposure, window: Window | None = None) -> bytes:
        if exposure.frame != self._last[0]:
            self._last = exposure.frame, self._made(exposure, window).tobytes()
        return self._last[1]

    def close(self) -> None:
        if isinstance(self._maker, Footage):
            self._maker.close()

    def _made(self, exposure: Exposure, window: Window | None) -> Image:
        sheet, maker = self._sheet, self._maker
        if isinstance(maker, Lidar):
            bodies, span_s = self._staging.scene(exposure).bodies, 1 / sheet.rate_hz
            if window is None:
                return maker.scan(bodies, span_s).astype(POINT.base)
            span_s = min(span_s, window.beams / maker.points_per_s)
            return maker.scan(bodies, span_s, window[:2]).astype(POINT.base)
        assert isinstance(sheet, devices.Camera)
        layout, shape = pixel_layout(sheet.bits), (self._lens.height, self._lens.width)
        if "saturated" in exposure.faults:
            brightness = np.ones(shape, np.float32)
        elif isinstance(maker, Renderer):
            return maker.render(self._staging.scene(exposure)).astype(layout, copy=False)
        elif "covered" in exposure.faults:
            brightness = np.zeros(shape, np.float32)
        else:
            brightness = maker.at(exposure.t_s)
        counts: Image = np.rint(brightness * (2**sheet.bits - 1)).astype(layout)
        return counts << (8 * layout.itemsize - sheet.bits)
