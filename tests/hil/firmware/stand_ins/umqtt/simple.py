"""umqtt.simple as of 1.3.4: it uses its socket in the same way, and hides the retain flag."""

import socket


class Stream(socket.socket):
    """A socket of MicroPython's."""

    write = socket.socket.sendall

    def read(self, size):
        data = b""
        try:
            while len(data) < size and (more := self.recv(size - len(data))):
                data += more
        except BlockingIOError:
            return data or None
        return data


def counted(data):
    return len(data).to_bytes(2) + data


class MQTTClient:
    sock = None

    def __init__(self, client_id, server, port=0, user=None, password=None):
        self._name, self._address = client_id.encode(), (server, port)

    def set_callback(self, callback):
        self._callback = callback

    def connect(self):
        self.sock = Stream()
        self.sock.connect(self._address)
        self._send(0x10, counted(b"MQTT") + b"\4\2\0\0" + counted(self._name))
        assert self.sock.read(4) == b"\x20\2\0\0"

    def subscribe(self, topic):
        self._send(0x82, b"\0\1" + counted(topic) + b"\0")
        while self._next_packet() != 0x90:
            pass

    def publish(self, topic, payload):
        self._send(0x30, counted(topic) + payload)

    def check_msg(self):
        self.sock.setblocking(False)
        self._next_packet()

    def _send(self, first_byte, body):
        high, low = divmod(len(body), 128)
        self.sock.write(bytes([first_byte, low | 128, high] if high else [first_byte, low]) + body)

    def _next_packet(self):
        first = self.sock.read(1)
        self.sock.setblocking(True)
        if first is None:
            return None
        if not first:
            raise OSError(-1)
        size = self.sock.read(1)[0]
        body = self.sock.read(size if size < 128 else size - 128 + 128 * self.sock.read(1)[0])
        if first[0] >> 4 == 3:
            end = 2 + int.from_bytes(body[:2])
            self._callback(body[2:end], body[end:])
        return first[0]
