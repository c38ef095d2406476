import json
import subprocess
import sys


def flatsat(*arguments):
    command = [sys.executable, "-m", "flatsat", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


def test_list_as_json():
    listed = json.loads(flatsat("list", "--json").stdout)
    assert {"horus/leop", "horus/pointing"} <= {row["name"] for row in listed}
    assert all(row["summary"] for row in listed)


def test_help_imports_nothing_heavy():
    code = "import sys, flatsat.cli; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_pass_exits_with_0_and_json_stands_alone(tmp_path):
    done = flatsat("run", "horus/pointing", "--duration", 150, "--json", "--out", tmp_path)
    assert done.returncode == 0
    assert json.loads(done.stdout)["passed"]
    assert "real time" in done.stderr


def test_bad_input_exits_with_2_and_one_line():
    done = flatsat("run", "horus/leop", "--duration", "nan")
    assert done.returncode == 2
    assert done.stderr == "duration: must be above 0 s and at most ten years, not nan s\n"


def test_a_failure_exits_with_1_and_a_users_print_stays_out_of_the_json(tmp_path):
    (tmp_path / "steps.py").write_text("async def main(ground):\n    print('hello')\n    1 / 0\n")
    scenario = tmp_path / "mine.toml"
    scenario.write_text('mission = "horus"\nduration_s = 1\nprocedure = "steps.py:main"\n')
    done = flatsat("run", scenario, "--json", "--out", tmp_path / "out")
    assert done.returncode == 1
    assert json.loads(done.stdout)["checks"][0]["note"].startswith("steps.py:3: ZeroDivisionError")
    assert "hello" in done.stderr
