"""Reads the password and the certificates that a `[broker]` table points to."""

import os
import ssl
from pathlib import Path
from typing import NoReturn

from flatsat_core.errors import InputError
from flatsat_core.mission.schema.broker import PASSWORD_VARIABLE, Broker
from flatsat_core.text_files import read_text

# MQTT 3.1.1, 3.1.3.5
_MAX_PASSWORD_OCTETS = 65_535


def read_password(broker: Broker) -> str | None:
    """None if there is no user name, or if it is to go alone."""
    if not broker.username:
        return None
    password: str | None
    if broker.password_file:
        place = broker.password_file
        password = read_text(Path(place)).strip()
        if not password or "\n" in password:
            raise InputError(f"{place}: must hold the broker's password alone, on one line")
    else:
        place = broker.password_variable or PASSWORD_VARIABLE
        password = os.environ.get(place) or None
        if broker.password_variable and not password:
            # Its name is not shown, in case the password itself was written in its place.
            raise InputError(
                "broker.password_variable: the environment has no such variable, or it is empty"
            )
    try:
        if password and len(password.encode()) > _MAX_PASSWORD_OCTETS:
            raise InputError(f"{place}: a password has at most {_MAX_PASSWORD_OCTETS:,} bytes")
    except UnicodeEncodeError:
        raise InputError(f"{place}: the password is not UTF-8") from None
    return password


def tls_context(broker: Broker) -> ssl.SSLContext | None:
    """It checks the broker's certificate and name; there is no way to turn that off."""
    if not broker.tls:
        return None
    try:
        context = ssl.create_default_context(
            cadata=_authorities(Path(broker.ca_file)) if broker.ca_file else None
        )
    except (ssl.SSLError, ValueError):
        raise InputError(f"{broker.ca_file}: holds no certificate in PEM or DER form") from None
    # Python 3.13 turns this on, and it refuses the authorities that Mosquitto's manual makes.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if broker.cert_file:
        _add_our_certificate(context, broker.cert_file, broker.key_file or broker.cert_file)
    return context


def _authorities(path: Path) -> str | bytes:
    try:
        text = read_text(path)
    except InputError:
        if os.access(path, os.R_OK) and path.is_file():
            return path.read_bytes() or b"\0"
        raise
    # Empty data would mean the system's authorities. Bundles have comments in any script.
    return text.encode("ascii", "ignore").decode() or "\n"


def _add_our_certificate(context: ssl.SSLContext, cert_file: str, key_file: str) -> None:
    def refuse_to_ask() -> NoReturn:
        raise InputError(f"{key_file}: the key has a passphrase; give a copy without one")

    for name in cert_file, key_file:
        read_text(Path(name))  # OpenSSL does not say which file it cannot read
    try:
        context.load_cert_chain(cert_file, key_file, refuse_to_ask)
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH"):
            raise InputError(f"{key_file}: is not the key of {cert_file}") from None
        files = " and ".join(dict.fromkeys((cert_file, key_file)))
        raise InputError(
            f"{files}: expected a certificate and its key, in PEM form and saved as ASCII"
        ) from None
