import pytest

from flatsat_core.errors import InputError
from tests.fsw.piloting.piloted import load


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('engines.main = ["main_9"]', "unknown thruster main_9"),
        ("engines.main = []", "at least one thruster"),
        ('engines.main = ["main_0", "main_0"]', "each once"),
        ('engines.side = ["rcs_0x", "rcs_7x"]', "must push the same way"),
        ('engines.none = ["main_0"]', "keep this name"),
        ("longest_firing_s.mian = 5", "unknown engine mian; did you mean main"),
    ],
)
def test_a_wrong_engine_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load(more=f"[overrides.manoeuvres.piloting]\n{keys}")
