"""Makes the bytes of a frame, when they are asked for."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from flatsat_core.link.image_link import POINT, pixel_layout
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
    """That of one camera or lidar. Raises `InputError` for a source that cannot be read."""

    def __init__(self, mission: Mission, name: str, meshes: Mapping[str, Mesh], seed: int) -> None:
        self._sheet = sheet = mission.imagers[name]
        self._staging = Staging(mission, name, meshes)
        self._seed = int(generator(seed, name).integers(2**63))
        self._lens = lens(sheet)
        self._footage = None
        if isinstance(sheet, devices.Camera) and sheet.source:
            self._footage = Footage(sheet, self._lens)
        self._last = 0, b""

    def read(self, exposure: Exposure) -> bytes:
        if exposure.frame != self._last[0]:
            self._last = exposure.frame, self._made(exposure)
        return self._last[1]

    def close(self) -> None:
        if self._footage:
            self._footage.close()

    def _made(self, exposure: Exposure) -> bytes:
        sheet = self._sheet
        if isinstance(sheet, devices.Lidar):
            points_m = self._lidar.scan(self._staging.scene(exposure).bodies, 1 / sheet.rate_hz)
            return points_m.astype(POINT.base).tobytes()
        layout = pixel_layout(sheet.bits)
        spare_bits = 8 * layout.itemsize - sheet.bits
        shape = self._lens.height, self._lens.width
        image: Image
        if "saturated" in exposure.faults:
            image = np.full(shape, (2**sheet.bits - 1) << spare_bits, layout)
        elif not self._footage:
            image = self._renderer.render(self._staging.scene(exposure))
        elif "covered" in exposure.faults:
            image = np.zeros(shape, layout)
        else:
            counts = np.rint(self._footage.at(exposure.t_s) * (2**sheet.bits - 1))
            image = counts.astype(layout) << spare_bits
        return image.astype(layout, copy=False).tobytes()

    @cached_property
    def _renderer(self) -> Renderer:
        keys = self._sheet.model_dump(include=_SENSOR_KEYS, exclude_none=True)
        sensor = Sensor(max_exposure_s=min(Sensor.max_exposure_s, 1 / self._sheet.rate_hz), **keys)
        return Renderer(self._lens, sensor, self._seed)

    @cached_property
    def _lidar(self) -> Lidar:
        sheet = self._sheet
        assert isinstance(sheet, devices.Lidar)
        return Lidar(
            field_deg=(sheet.field_of_view_deg,) * 2,
            points_per_s=sheet.points_per_s,
            noise_m=sheet.range_noise_m,
            max_range_m=sheet.max_range_m,
            seed=self._seed,
        )
