import pytest

from flatsat import InputError
from flatsat.loading import load_mission, load_scenario
from flatsat_core.mission.schema.broker import Broker


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('password = "hunter2"', "broker.password: a password is not kept in this file"),
        ('host = "mqtt://me:hunter2@lab"', "broker.host: must be a name or an address alone"),
        ('host = "lab:1883"', "broker.host: must be a name or an address alone"),
        ('listen = "0.0.0.0"\nhost = "lab"', "broker.listen: is for the embedded broker"),
        ('port = 0\nhost = "lab"', "broker.port: only the embedded broker"),
        ('password_file = "p"', "broker.password_file: needs a username"),
        ('ca_file = "ca"\nhost = "lab"', "broker.ca_file: needs tls = true"),
        ('key_file = "k"\nhost = "lab"\ntls = true', "broker.key_file: needs the certificate"),
        ("tls = true", "broker.tls: the embedded broker has no TLS"),
    ],
)
def test_a_wrong_table_gets_its_line_and_shows_no_password(tmp_path, lines, words):
    (file := tmp_path / "mine.toml").write_text(f'extends = "horus"\n[broker]\n{lines}\n')
    with pytest.raises(InputError) as error:
        load_mission(file)
    assert f"mine.toml:3: {words}" in str(error.value)
    assert "hunter2" not in str(error.value)


def test_each_file_lies_beside_the_file_that_names_it(tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/mission.toml").write_text(
        'extends = "horus"\n[broker]\nhost = "lab"\ntls = true\nca_file = \'certs\\ca.crt\'\n'
    )
    (tmp_path / "run.toml").write_text(
        'mission = "lab/mission.toml"\nduration_s = 1\n'
        '[overrides.broker]\nusername = "me"\npassword_file = "secret"\n'
    )
    broker = load_scenario(tmp_path / "run.toml").spacecraft.mission.broker
    assert broker.ca_file == str(tmp_path / "lab/certs/ca.crt")
    assert broker.password_file == str(tmp_path / "secret")


def test_the_default_port_follows_tls():
    assert Broker().port_or_default == 1883
    assert Broker(host="lab", tls=True).port_or_default == 8883
    assert Broker(port=0).port_or_default == 0
