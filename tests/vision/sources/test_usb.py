"""With a mock in place of OpenCV's capture: no real camera has been tried."""

import queue

import cv2
import numpy as np
import pytest

from flatsat_core.errors import InputError
from vision.sources import open_source, usb


class Device:
    def __init__(self):
        self.shades, self.settings = queue.Queue(), {}
        self.present, self.released, self.busy = True, False, False

    def isOpened(self):
        return self.present

    def set(self, key, value):
        self.settings[key] = value

    def get(self, key):
        return self.settings.get(key, 30.0)

    def read(self):
        if not self.present:
            return False, None
        if self.busy:
            self.shades.task_done()  # the thread has come back, so it has stored the last frame
        shade, self.busy = self.shades.get(), True
        self.present = shade is not None
        return self.present, np.full((2, 2), shade or 0, np.uint8)

    def release(self):
        self.released = True

    def give(self, *shades):
        for shade in shades:
            self.shades.put(shade)
        self.shades.join()


@pytest.fixture
def device(monkeypatch):
    device = Device()
    monkeypatch.setattr(cv2, "VideoCapture", lambda index: device)
    monkeypatch.setattr(usb, "_RETRY_S", 0)
    return device


def test_the_reader_gets_the_newest_frame_and_never_waits(device):
    with open_source("usb:0", size=(640, 480)) as camera:
        assert camera.newest() is None
        device.give(1, 2, 3)
        assert camera.newest().image[0, 0] == 3
        assert (camera.newest(), camera.dropped) == (None, 2)
        device.shades.put(None)
    assert device.released
    assert device.settings[cv2.CAP_PROP_FRAME_WIDTH] == 640


def test_an_unplugged_camera_is_an_error(device):
    with open_source("USB:1") as camera:
        device.give(7)
        device.shades.put(None)
        frames = iter(camera)
        assert next(frames).image[0, 0] == 7
        with pytest.raises(InputError, match="usb:1: the camera gives no frames"):
            next(frames)


def test_a_hung_camera_holds_up_neither_reading_nor_closing(device, monkeypatch):
    monkeypatch.setattr(usb, "_SILENCE_S", 0)
    monkeypatch.setattr(usb, "_CLOSING_S", 0)
    with open_source("usb:0") as camera, pytest.raises(InputError, match="no frames"):
        next(iter(camera))
    device.shades.put(None)


def test_a_missing_camera(device):
    device.present = False
    with pytest.raises(InputError, match="usb:3: no such camera"):
        open_source("usb:3")
