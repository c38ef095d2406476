"""What a user is told about a wrong mission or scenario, before anything flies."""

import pytest

from flatsat import InputError
from flatsat.bundled import missions, scenarios
from flatsat.loading import load_mission, load_scenario

HEAD = 'mission = "horus"\nduration_s = 100\n'


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def refusal(load, text):
        (tmp_path / "mine.toml").write_text(text, encoding="utf-8")
        with pytest.raises(InputError) as raised:
            load("mine.toml")
        return str(raised.value)

    return refusal


@pytest.mark.parametrize("name", scenarios())
def test_every_bundled_scenario_loads(name):
    assert load_scenario(name).scenario.checks


def test_a_typo_gets_its_file_line_key_and_nearest_name(refusal):
    lines = missions()["horus"].read_text(encoding="utf-8").splitlines()
    line = lines.index("max_torque_n_m = 0.05", lines.index("[devices.wheel_2]"))
    lines[line] = "max_torque_nm = 0.05"
    assert refusal(load_mission, "\n".join(lines)) == (
        f"mine.toml:{line + 1}: devices.wheel_2.max_torque_nm: "
        "unknown key; did you mean max_torque_n_m?"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("structure.dry_mass_kg = -1", "structure.dry_mass_kg: must be"),
        ("structure.inertia_kg_m2 = [[1,0,0],[0,1,0],[0,0,3]]", "sum of the other two"),
        ("structure.inertia_kg_m2 = [[1,2,0],[2,1,0],[0,0,1]]", "all must be above 0"),
        ("structure.inertia_kg_m2 = [[2,1,0],[0,2,0],[0,0,2]]", "must be symmetric"),
        ("orbit.altitude_km = -20", "altitude_km: puts the periapsis 20 km below the surface"),
        ("orbit.eccentricity = 0.2", "orbit.eccentricity: puts the periapsis"),
        ("devices.wheel_1.inertia_kg_m2 = 5", "less inertia than the vehicle"),
        ('modes.safe.switch_off = ["radio"]', "no command could turn it on again"),
        ('boot_mode = "saef"', "unknown mode saef; did you mean safe?"),
        ('modes.safe.switch_off = ["camera"]', "did you mean cameras?"),
        ('modes.safe.on_entry = [{command = "power.swich"}]', "did you mean power.switch?"),
        (
            'transitions = [{from=["safe"], to="standby", when=["power.chrage > 1"]}]',
            "power.charge?",
        ),
        ('transitions = [{from=["safe"], to="standby", when=["modes.current == sfe"]}]', "safe?"),
        ('apps = ["nowhere.py:Mine"]', "apps[0]: nowhere.py: no such file"),
        ("epoch = 1999-01-01", "epoch: on-board time runs only from 2000"),
        ('data_handling.reports.a.parameters = ["power.chrage"]', "did you mean power.charge?"),
        ('modes.safe.on_entry = [{command = "modes.set"}]', "cannot change mode"),
        ('apps = ["json:loads"]', "must name a subclass of flatsat.App"),
    ],
)
def test_a_mission_that_cannot_fly_is_refused(refusal, text, cause):
    message = refusal(load_mission, f'extends = "horus"\n{text}\n')
    assert message.startswith("mine.toml:2: ")
    assert cause in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('checks = [{id="a", measure="chrge", at_most=1}]', "did you mean charge?"),
        ('checks = [{id="a", measure="charge"}]', "either at_most or at_least"),
        ('checks = [{id="a", measure="charge", at_most=1, from_s=200}]', "before the end"),
        ('checks = [{id="a", measure="charge", at_most=1, when=["mode == saf"]}]', "mean safe?"),
        ('checks = [{id="a", measure="charge", at_most=1, when=["sunlit == yes"]}]', "is a number"),
        ('faults = [{unit="gyro1", fault="dead"}]', "did you mean gyro_1?"),
        ('initial.attitude = "pointed"', "detumble, points nowhere"),
        ("overrides.orbit.altitude = 400", "did you mean altitude_km?"),
        ('procedure = "json:loads"', "async def"),
        ('procedure = "asyncio:wait_for"', "one argument"),
        ('checks = [{id="flight", measure="charge", at_most=1}]', "built-in check"),
    ],
)
def test_a_scenario_that_cannot_be_judged_is_refused(refusal, text, cause):
    message = refusal(load_scenario, f"{HEAD}{text}\n")
    assert message.startswith("mine.toml:3: ")
    assert cause in message


def test_a_procedure_that_does_not_import_is_named_by_line(refusal, tmp_path):
    (tmp_path / "steps.py").write_text("import math\nx = math.tau / 0\n", encoding="utf-8")
    message = refusal(load_scenario, f'{HEAD}procedure = "steps.py:main"\n')
    assert "steps.py:2: ZeroDivisionError" in message


def test_a_mistyped_bundled_name_and_a_mission_in_place_of_a_scenario():
    with pytest.raises(InputError, match="did you mean horus/leop"):
        load_scenario("horus/loep")
    with pytest.raises(InputError, match="is a mission, not a scenario"):
        load_scenario("horus")


def test_a_scenario_in_place_of_a_mission(refusal):
    message = refusal(load_scenario, 'mission = "horus/leop"\nduration_s = 1\n')
    assert message.startswith("mine.toml:1: mission: horus/leop is a scenario, not a mission")


def test_a_wrong_declaration_is_named_by_app_and_member(refusal, tmp_path):
    code = "from flatsat import App, command\nclass A(App):\n    @command\n    def f(self, x): ..."
    (tmp_path / "a.py").write_text(code, encoding="utf-8")
    message = refusal(load_mission, 'extends = "horus"\napps = ["a.py:A"]\n')
    assert message.startswith("mine.toml:2: apps[0]: A.f: x: ")
