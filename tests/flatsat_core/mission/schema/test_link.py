import pytest

from flatsat.loading import load_scenario
from flatsat_core.errors import InputError


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rs_depth = 1", "link.rs_depth: .*multiple of 1, up to 223, not 1115"),
        ("rs_depth = 6", "link.rs_depth: must be 0 to 5, or 8"),
        ("frame_length = 1001", "link.frame_length: .*multiple of 5"),
        ("cop1.window = 100", "link.cop1.window: must be at most half"),
        ('security.key_file = "absent"', "link.security.key_file: .*absent: no such file"),
        ('security.key_variable = "FLATSAT_UNSET"', "link.security.key_variable: .*is not set"),
        (f'security.key_file = "{"ab" * 32}"', "link.security.key_file: .*not a key$"),
        (f'security.key = "{"ab" * 32}"', "link.security.key: unknown key"),
        (f'security = "{"ab" * 32}"', "link.security: "),
    ],
    ids=range(9),
)
def test_a_bad_link_is_refused_at_its_line(tmp_path, line, message):
    path = tmp_path / "scenario.toml"
    path.write_text(f'extends = "horus/pointing"\n[overrides.link]\n{line}\n')
    with pytest.raises(InputError, match=f"scenario.toml:3: {message}") as refusal:
        load_scenario(path)
    assert "ab" * 32 not in str(refusal.value)
