import numpy as np
from scipy import stats

from flatsat_core.kernel import kernel
from hil.random_streams import STREAM, normal, stream, uniform


@kernel
def fill(sources, uniforms, normals):
    for i in range(len(normals)):
        uniforms[i], normals[i] = uniform(sources[0]), normal(sources[1])


def draw(first, count):
    uniforms, normals = np.zeros((2, count))
    fill(np.array([first, first], STREAM), uniforms, normals)
    return uniforms, normals


def test_it_is_splitmix64():
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert draw((1234567, 0, False), 3)[0].tolist() == [(n >> 11) / 2**53 for n in published]


def test_normals_are_normal_white_and_independent_between_names_and_seeds():
    first, *others = (draw(stream(*key), 40_000)[1] for key in ((1, "a"), (1, "b"), (2, "a")))
    assert stats.kstest(first, "norm").pvalue > 1e-3
    for other in (*others, np.roll(first, 1)):
        assert abs(np.corrcoef(first, other)[0, 1]) < 4 / 40_000**0.5
