import pytest

from flatsat_core.errors import InputError
from tests.mating_rig import ARM, plan

HULK, DEVICES = "overrides.targets.hulk", "overrides.devices"


@pytest.mark.parametrize(
    ("head", "tables", "said"),
    [
        (f'{DEVICES}.latch.holds = "hulc"', "", "latch.holds: unknown target or carried vehicle"),
        (f'{DEVICES}.latch.holds = "hulk"', ARM + 'holds = "hulk"', "latch holds hulk already"),
        (f'{DEVICES}.latch.arm = "arm"', "", "give either probe or arm"),
        ("", ARM.replace('arm = "arm"', 'arm = "jet"'), "gripper.arm: unknown arm jet"),
        ("", ARM.replace("[0, 0, 4]", "[0, 0, 6]"), "poses.out.tip: out of reach: 5.500 m from"),
        ("", ARM.replace("[10, 20,", "[10, 121,"), "beyond the joint's limits, -120 to 120"),
        (f"{HULK}.port.up = [0, 0, 1]", "", "port.up: must not be parallel to axis"),
        (f"{HULK}.hold = {{}}\n{HULK}.tumble_deg_s = 1", "", "give either hold or tumble_deg_s"),
        (
            'overrides.boards.b = { serial = "COM3", stimulated = ["latch"] }',
            "",
            "cannot be on a board",
        ),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, head, tables, said):
    with pytest.raises(InputError, match=r"\.toml:\d+: ") as caught:
        plan(tmp_path, head, tables)
    assert said in str(caught.value)
