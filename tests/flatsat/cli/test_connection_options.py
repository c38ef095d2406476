import pytest
import typer
from typer.testing import CliRunner

from flatsat.cli.connection_options import ConnectionOptions, child_arguments, with_connection
from flatsat_core.errors import InputError
from flatsat_core.mission.schema.broker import PASSWORD_VARIABLE, Broker
from flatsat_core.mission.schema.connections import Connection


def resolved(arguments, *defaults):
    app, found = typer.Typer(), []

    @app.command()
    @with_connection
    def command(where: ConnectionOptions) -> None:
        found.extend(where.resolve(*defaults))

    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return tuple(found)


@pytest.mark.parametrize(
    ("line", "connection", "broker"),
    [
        ("COM3", {"serial": "COM3"}, {}),
        ("--serial usb:0483:5740 --baud 9600", {"serial": "usb:0483:5740", "baud": 9600}, {}),
        ("--mqtt a/b", {"mqtt": "a/b"}, {}),
        ("--mqtt a --broker lab", {"mqtt": "a"}, {"host": "lab"}),
        ("--mqtt a --broker lab:18", {"mqtt": "a"}, {"host": "lab", "port": 18}),
        ("--mqtt a --broker [::1]:18", {"mqtt": "a"}, {"host": "::1", "port": 18}),
        ("--mqtt a --broker fe80::1", {"mqtt": "a"}, {"host": "fe80::1"}),
        ("mqtts://me@lab/a/b", {"mqtt": "a/b"}, {"host": "lab", "tls": True, "username": "me"}),
        ("mqtt://lab/a:b@c", {"mqtt": "a:b@c"}, {"host": "lab"}),
        ("mqtt://lab/a --ca-file ca", {"mqtt": "a"}, {"host": "lab", "tls": True, "ca_file": "ca"}),
    ],
)
def test_the_ways_to_name_a_board(line, connection, broker):
    assert resolved(line.split()) == (Connection(**connection), Broker(**broker))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "say where the board is"),
        ("COM3 --mqtt a", "only one of"),
        ("COM3 --broker lab", "need --mqtt"),
        ("COM3 --baud 0", "--baud: "),
        ("mqtt://lab", "topic is missing"),
        ("mqtt://me:hunter2@lab/a", "takes no password"),
        ("mqtt://me:hunter2/x@lab/a", "expected HOST"),
        ("--mqtt a --broker ws://lab", "expected HOST"),
        ("--mqtt a --broker lab:70000", "--broker: port should be less"),
        ("--mqtt a --password-file p", "--password-file: needs a username"),
        ("--mqtt a --tls", "--tls: the embedded broker has no TLS"),
    ],
)
def test_bad_options_are_named(line, words):
    with pytest.raises(InputError, match=words) as error:
        resolved(line.split())
    assert "hunter2" not in str(error.value)


def test_a_mission_fills_in_what_the_options_leave_open():
    mission = Connection(serial="COM3", baud=9600), Broker(port=0, username="me")
    assert resolved([], *mission) == mission
    assert resolved(["COM4"], *mission)[0] == Connection(serial="COM4", baud=9600)
    assert resolved([], Connection(mqtt="a"))[0] == Connection(mqtt="a")
    connection, broker = resolved(["--mqtt", "a", "--broker", "lab:18"], *mission)
    assert (connection.serial, broker) == (None, Broker(host="lab", port=18, username="me"))


def test_a_child_gets_the_same_connection_and_its_password_in_the_environment(monkeypatch):
    monkeypatch.setenv("MINE", "hunter2")
    table = {"host": "::1", "port": 18, "username": "-me", "tls": True, "cert_file": "my cert"}
    connection = Connection(mqtt="-a/b")
    arguments, environment = child_arguments(connection, Broker(**table, password_variable="MINE"))
    assert resolved(arguments) == (connection, Broker(**table))
    assert environment == {PASSWORD_VARIABLE: "hunter2"} and "hunter2" not in str(arguments)
    serial = Connection(serial="COM3", baud=9600)
    assert resolved(child_arguments(serial, Broker())[0]) == (serial, Broker())
