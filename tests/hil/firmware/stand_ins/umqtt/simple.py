"""The calls of umqtt.simple, on paho."""

import paho.mqtt.client as paho


class MQTTClient:
    sock = None

    def __init__(self, client_id, server, port=0, user=None, password=None):
        self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, client_id)
        self._client.username_pw_set(user, password)
        self._client.on_message = lambda client, data, message: self._heard.append(message)
        self._address, self._heard = (server, port), []

    def set_callback(self, callback):
        self._callback = callback

    def connect(self):
        self._client.connect(*self._address)
        while not self._client.is_connected():
            _raise_unless_zero(self._client.loop(1))

    def subscribe(self, topic):
        _raise_unless_zero(self._client.subscribe(topic.decode())[0])

    def publish(self, topic, payload):
        _raise_unless_zero(self._client.publish(topic.decode(), payload).rc)

    def check_msg(self):
        """Gives the first byte of the packet."""
        _raise_unless_zero(self._client.loop(0))
        if not self._heard:
            return None
        message = self._heard.pop(0)
        self._callback(message.topic.encode(), message.payload)
        return 0x30 | message.retain


def _raise_unless_zero(code):
    if code:
        raise OSError(-1)
