import numpy as np
import pytest
from scipy import stats

from flatsat_core.errors import InputError
from hil.optics.renderer import Renderer
from hil.optics.scene import Scene
from hil.optics.sensor import Readout, Sensor
from tests.optics_rig import BEHIND, CAMERA, at, plate

FULL_S = Sensor.full_well_e / Sensor.white_e_s


def flat(chip, level, planes=1):
    return chip.read(np.full((planes, 256, 256), level, np.float32), FULL_S)


def test_photon_transfer_recovers_the_gain_and_the_read_noise():
    chip = Readout(Sensor(bits=16, hot_pixels=0), 256, 256, 0)
    pairs = [(flat(chip, x) * 1.0, flat(chip, x) * 1.0) for x in np.linspace(0, 0.8, 9)]
    means = np.array([a.mean() for a, _ in pairs])
    variances = np.array([(a - b).var() / 2 for a, b in pairs])
    gain = np.polyfit(means - means[0], variances, 1)[0]
    assert (65535 - means[0]) / gain == pytest.approx(20_000, rel=0.02)
    assert np.sqrt(variances[0]) / gain == pytest.approx(12, rel=0.03)


def test_noise_is_gaussian_and_white_in_space_and_time():
    chip = Readout(Sensor(bits=16, hot_pixels=0), 256, 256, 0)
    first, second = (stats.zscore(flat(chip, 0.5), axis=None) for _ in range(2))
    assert abs(stats.kurtosis(first, axis=None)) < 0.1
    for other in (first, second):
        correlation = np.fft.irfft2(np.fft.rfft2(first) * np.fft.rfft2(other).conj()) / first.size
        assert np.abs(correlation.ravel()[other is first :]).max() < 0.03


@pytest.mark.parametrize(
    ("bits", "dtype", "top"), [(8, np.uint8, 255), (12, np.uint16, 65520), (16, np.uint16, 65535)]
)
def test_counts_fill_the_top_bits_and_saturate(bits, dtype, top):
    chip = Readout(Sensor(bits=bits, colour=True), 256, 256, 0)
    image = flat(chip, 1e9, 3)
    assert (image.dtype, image.shape) == (dtype, (256, 256, 3)) and (image == top).all()
    assert not (flat(chip, 0.3, 3) & ~dtype(top)).any()


def test_hot_pixels_stay_where_they_are():
    chip = Readout(Sensor(hot_pixels=1e-3), 256, 256, 0)
    first, second = (flat(chip, 0) > 800 for _ in range(2))
    assert first.sum() == 66 and (first == second).all()


def test_automatic_exposure_follows_the_light_up_to_its_limit():
    renderer, exposures = Renderer(CAMERA), []
    for sunlit in (1, 0.01):
        image = renderer.render(Scene([(plate(1), at(0, 0, 5))], BEHIND, sunlit))
        assert image[45:51, 60:68].mean() / 65535 == pytest.approx(0.75, abs=0.02)
        exposures.append(renderer.exposure_s)
    assert exposures[1] / exposures[0] == pytest.approx(100, rel=0.02)
    renderer.render(Scene([], BEHIND))
    assert renderer.exposure_s == Sensor.max_exposure_s


@pytest.mark.parametrize("bad", [{"bits": 7}, {"exposure_s": 0}, {"blur_px": np.nan}])
def test_an_impossible_sensor_is_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Sensor(**bad)
