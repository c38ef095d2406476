import cv2
import numpy as np
import pytest

from hil.optics.scene import unit
from tests.optics_rig import at, cast, plate, radiance, rays, soup


@pytest.mark.parametrize("wall_m", [8, 200], ids=["one map", "a close map of a vast wall"])
def test_shadows_fall_where_rays_to_the_sun_are_blocked(wall_m):
    sun, caster = unit([1, 0.2, -0.8]), (soup(3, 6), at(5, 1, 1))  # the caster is out of view
    image = radiance([(plate(wall_m), at(0, 0, 5)), caster], sun) / -sun[2]
    points = 5 * rays()
    lit = (cast(*caster, np.broadcast_to(sun, points.shape), points)[1] < 0).astype(np.uint8)
    assert 0.03 < 1 - lit.mean() < 0.5
    edges = cv2.morphologyEx(lit, cv2.MORPH_GRADIENT, np.ones((5, 5))) > 0
    assert (np.abs(image - lit)[~edges] > 0.01).mean() < 0.001
    assert (1 - image).sum() == pytest.approx((1 - lit).sum(), rel=0.03)
