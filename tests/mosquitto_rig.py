"""A real Mosquitto on a free port of loopback, with certificates and peers for it.

with Mosquitto(tmp_path) as mosquitto:
    wire = MqttWire(mosquitto.broker, "in", "out")
    mosquitto.restart()
"""

import datetime
import getpass
import os
import queue
import shutil
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager

import paho.mqtt.client as paho
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from flatsat_core.mission.schema.broker import Broker

PATIENCE_S = 30.0
_PROGRAM = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))


def until(condition, what="the condition"):
    end_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < end_s, f"waited in vain for {what() if callable(what) else what}"
        time.sleep(0.005)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Authority:
    """A certificate authority, whose own certificate is `file`."""

    def __init__(self, folder, name="authority"):
        self._folder = folder
        self._key = ec.generate_private_key(ec.SECP256R1())
        self._name = _name(name)
        constraints = x509.BasicConstraints(ca=True, path_length=None)
        self.file = self._sign(name, self._key, constraints, days=1)

    def issue(self, name, days=1):
        """The files of a certificate for this host name, and of its key."""
        key = ec.generate_private_key(ec.SECP256R1())
        key_file = self._folder / f"{name}.key"
        key_file.write_bytes(
            key.private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.PKCS8,
                serialization.NoEncryption(),
            )
        )
        names = x509.SubjectAlternativeName([x509.DNSName(name)])
        return self._sign(name, key, names, days), str(key_file)

    def _sign(self, name, key, extension, days):
        now = datetime.datetime.now(datetime.UTC)
        certificate = (
            x509.CertificateBuilder(
                self._name,
                _name(name),
                key.public_key(),
                x509.random_serial_number(),
                now - datetime.timedelta(days=9),
                now + datetime.timedelta(days=days),
            )
            .add_extension(extension, critical=False)
            .sign(self._key, hashes.SHA256())
        )
        file = self._folder / f"{name}.crt"
        file.write_bytes(certificate.public_bytes(serialization.Encoding.PEM))
        return str(file)


def _name(text):
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])


class Mosquitto:
    """`broker` is the table that reaches it. `login` is a user name and a password.

    The test is skipped where Mosquitto is not installed.
    """

    def __init__(self, folder, login=None, tls=False, client_certificate=False, days=1):
        if not _PROGRAM:
            pytest.skip("needs Mosquitto")
        self.folder = folder / "mosquitto"
        self.folder.mkdir()
        self.port = free_port()
        self._process = None
        self._table = {"host": "localhost" if tls else "127.0.0.1"}
        self._lines = [f"user {getpass.getuser()}", f"allow_anonymous {str(not login).lower()}"]
        if login:
            users, secret = self.folder / "users", self.folder / "password"
            users.write_text(":".join(login) + "\n", "utf-8")
            subprocess.run(["mosquitto_passwd", "-U", users], check=True, capture_output=True)
            secret.write_text(login[1] + "\n", "utf-8")
            self._lines.append(f"password_file {users}")
            self._table |= {"username": login[0], "password_file": str(secret)}
        if tls:
            authority = Authority(self.folder)
            cert, key = authority.issue("localhost", days)
            self._lines += [f"cafile {authority.file}", f"certfile {cert}", f"keyfile {key}"]
            self._table |= {"tls": True, "ca_file": authority.file}
            if client_certificate:
                self._lines.append("require_certificate true")
                cert, key = authority.issue("bench")
                self._table |= {"cert_file": cert, "key_file": key}

    @property
    def broker(self):
        return Broker(port=self.port, **self._table)

    def start(self):
        settings, log = self.folder / "mosquitto.conf", self.folder / "log"
        settings.write_text("\n".join([f"listener {self.port} 127.0.0.1", *self._lines, ""]))
        with log.open("wb") as output:
            self._process = subprocess.Popen([_PROGRAM, "-c", settings], stderr=output)
        until(lambda: self._process.poll() is not None or b" running" in log.read_bytes())
        assert self._process.poll() is None, log.read_text()

    def stop(self):
        """As a crash would."""
        if self._process:
            self._process.kill()
            self._process.wait()

    def restart(self):
        self.stop()
        self.start()

    @contextmanager
    def frozen(self):
        self._process.send_signal(signal.SIGSTOP)
        os.waitpid(self._process.pid, os.WUNTRACED)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Peer:
    """A plain paho client of an open broker, which shares none of our code."""

    def __init__(self, broker, topic="unused"):
        self.heard = queue.Queue()
        subscribed = threading.Event()
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self._client.on_subscribe = lambda *_: subscribed.set()
        self._client.on_message = lambda client, data, message: self.heard.put(message)
        self._client.connect(broker.host, broker.port)
        self._client.loop_start()
        assert subscribed.wait(PATIENCE_S)

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has it."""
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(PATIENCE_S)

    def next(self):
        return self.heard.get(timeout=PATIENCE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
