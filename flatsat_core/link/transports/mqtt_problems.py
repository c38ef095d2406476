"""Why a broker cannot be used, in plain words and with the way out."""

import socket
import ssl

from aiomqtt import MqttCodeError, MqttError

from flatsat_core.mission.schema.broker import PASSWORD_VARIABLE, Broker

# X509_V_ERR_*, from OpenSSL's x509_vfy.h
_OUT_OF_DATE = (9, 10)
_WRONG_NAME = (62, 64)
# CONNACK's refusals, which paho gives in MQTT 5's numbers
_BAD_LOGIN, _NOT_AUTHORISED = 0x86, 0x87


class Trouble(Exception):
    """A problem that is already in plain words."""


def why_not_connected(error: BaseException, broker: Broker, has_password: bool) -> str:
    if isinstance(error, Trouble):
        return str(error)
    if isinstance(error, MqttCodeError):
        return _refusal(error, broker, has_password)
    if isinstance(error, MqttError):
        error = error.__context__ or TimeoutError()  # aiomqtt keeps only the text of the cause
    if isinstance(error, socket.gaierror | UnicodeError):
        return f"unknown host {broker.host!r}; check its spelling, and the network"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused: no broker listens there; start one, or check host and port"
    if isinstance(error, ssl.SSLCertVerificationError):
        return _distrust(error, broker)
    if isinstance(error, ssl.SSLError) and "ALERT" in (error.reason or ""):
        alert = error.reason.partition("ALERT_")[2].replace("_", " ").lower()
        return f"the broker ended TLS ({alert}); {_about_our_certificate(broker)}"
    if isinstance(error, ssl.SSLError | ConnectionError):
        if not broker.tls:
            return why_hung_up(broker)
        return "the port does not speak TLS; give the broker's TLS port, often 8883, or no TLS"
    if isinstance(error, TimeoutError):
        if "handshake" in str(error):
            return "no answer to TLS: the port does not speak TLS, or the broker is frozen"
        return "no answer: the broker is frozen or out of reach, or the port is not MQTT's"
    return f"cannot connect: {getattr(error, 'strerror', None) or error}"


def why_hung_up(broker: Broker) -> str:
    """For a connection that was made, and closed before the broker had said anything."""
    if broker.tls:
        return f"the broker hung up after the TLS handshake; {_about_our_certificate(broker)}"
    return "the broker hung up without a word; if that port expects TLS, turn TLS on"


def _about_our_certificate(broker: Broker) -> str:
    if broker.cert_file:
        return f"it may not trust the client certificate {broker.cert_file}"
    return "it may want a client certificate (cert_file and key_file)"


def _refusal(error: MqttCodeError, broker: Broker, has_password: bool) -> str:
    if getattr(error.rc, "value", None) not in (_BAD_LOGIN, _NOT_AUTHORISED):
        return f"the broker refuses the connection: {str(error.rc).lower()}"
    if not broker.username:
        return "not authorised: the broker wants a user name and password"
    if not has_password:
        return f"not authorised: {broker.username!r} has no password; set {PASSWORD_VARIABLE}"
    # Mosquitto and amqtt answer a wrong password with "not authorised" too.
    return f"not authorised: wrong password for {broker.username!r}, or no such user"


def _distrust(error: ssl.SSLCertVerificationError, broker: Broker) -> str:
    if error.verify_code in _WRONG_NAME:
        return (
            f"the broker's TLS certificate has the wrong name: it is not for {broker.host!r}; "
            "give as host the name that it bears"
        )
    if error.verify_code in _OUT_OF_DATE:
        advice = "renew it, or set this computer's clock"
    else:
        advice = "give as ca_file the authority that signed it"
    return f"the broker's TLS certificate is not trusted ({error.verify_message}); {advice}"
