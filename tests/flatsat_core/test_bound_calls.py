import numpy as np

from flatsat_core.bound_calls import CallsByMask, bind
from flatsat_core.kernel import kernel


@kernel
def accumulate(total, t_s):
    total[0] += t_s
    return total[0]


def test_a_bound_kernel_works_on_its_arrays_in_place():
    total = np.zeros(1)
    call = bind(accumulate, total, timed=True)
    assert (call(1.5), call(2), total[0]) == (1.5, 3.5, 3.5)


def test_a_mask_picks_groups_lowest_bit_first_and_ignores_bits_beyond_them():
    calls = CallsByMask([[min, max], [abs], [sum]])
    assert (calls[0], calls[0b101 | 1 << 32]) == ((), (min, max, sum))
