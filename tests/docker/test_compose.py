"""The deployment, without a container engine."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import flatsat
from flatsat.loading import load_scenario
from tests.flatsat.apart.apart_rig import assert_same_flight
from tests.process_rig import Processes, held_port

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "docker"
SERVICES = yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]
DOCKERFILE = (DOCKER / "Dockerfile").read_text()


def filled(words, **variables):
    """As Compose fills in ${NAME:-default}."""
    pattern = re.compile(r"\$\{(\w+):-([^}]*)\}")
    return [pattern.sub(lambda found: str(variables.get(found[1], found[2])), w) for w in words]


def test_the_defaults_fit_the_image_and_each_other():
    assert 'ENTRYPOINT ["flatsat"]' in DOCKERFILE
    assert "COPY --chown=flatsat:flatsat docker/scenario /scenario" in DOCKERFILE
    commands = {name: filled(service["command"]) for name, service in SERVICES.items()}
    (scenario,) = {commands[name][1] for name in ("bench", "flight", "ground")}
    broker = load_scenario(DOCKER / scenario.lstrip("/")).spacecraft.mission.broker
    assert commands[broker.host][-2:] == ["--port", str(broker.port_or_default)]
    (volume,) = SERVICES["bench"]["volumes"]
    folder = volume.partition(":")[2]
    assert commands["bench"][3].startswith(folder + "/")
    assert re.search(rf"--owner flatsat .* {folder}\b", DOCKERFILE)


def test_nothing_runs_as_root_or_is_published():
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE) == ["10001"]
    for service in SERVICES.values():
        assert not {"ports", "user", "privileged", "network_mode"} & set(service)
        assert service["healthcheck"]["test"]


def test_it_has_no_key_that_compose_1_refuses():
    top = yaml.safe_load((DOCKER / "compose.yaml").read_text())
    assert {key for key in top if not key.startswith("x-")} == {"services", "volumes"}


def test_the_build_is_given_all_that_it_installs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {
        *project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"],
        *project["project"]["license-files"],
        project["project"]["readme"],
        *("pyproject.toml", "constraints.txt", "docker/scenario"),
    }
    assert needed == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))


@pytest.mark.slow
def test_the_services_pass_twice_as_plain_processes_and_only_the_bench_exits(tmp_path):
    with Processes(tmp_path) as processes, held_port() as held:
        port, scenario, out = held.getsockname()[1], tmp_path / "here.toml", tmp_path / "out"
        scenario.write_text(
            f"format_version = 1\nextends = {json.dumps(str(DOCKER / 'scenario' / 'apart.toml'))}\n"
            f'[overrides.broker]\nhost = "127.0.0.1"\nport = {port}\n'
        )
        variables = {"FLATSAT_SCENARIO": scenario, "FLATSAT_OUT": out}
        variables |= {"FLATSAT_LISTEN": "127.0.0.1", "FLATSAT_PORT": port}

        def start(name):
            return processes.start(*filled(SERVICES[name]["command"], **variables))

        def broker_is_healthy():
            _, _, *words = filled(SERVICES["broker"]["healthcheck"]["test"], **variables)
            return not subprocess.run([sys.executable, *words], capture_output=True).returncode

        ground, bench = start("ground"), start("bench")
        for process in ground, bench:
            processes.wait_for(process, "connection refused")
        assert not broker_is_healthy()
        held.close()
        broker = start("broker")
        processes.wait_for(bench, "ground_segment is there")
        assert broker_is_healthy()
        flight = start("flight")
        processes.assert_ends(bench)
        first = shutil.copytree(out, tmp_path / "first")
        processes.assert_ends(bench := start("bench"))
        assert "PASSED" in processes.said(bench)
        for process in flight, ground, broker:
            # With --exit-code-from, Compose would have stopped the bench at this one's exit.
            assert process.poll() is None
            process.terminate()
            processes.assert_ends(process)

    result = json.loads((out / "result.json").read_text())
    assert result["passed"] and result["timing"]["deterministic"]
    assert [use["emulator"] for use in result["boards"]] == [True, True]
    assert result["received_files"] == ["targets.csv"]
    assert "power.switch name=cameras on=True" in (out / "report.html").read_text()
    assert_same_flight(first, out)
    assert_same_flight(flatsat.run(DOCKER / "scenario/pass.toml", out=tmp_path / "one").folder, out)
