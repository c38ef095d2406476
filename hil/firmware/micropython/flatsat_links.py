"""Ways to the bench: a UART, the USB port of the REPL, or MQTT."""

import struct
import sys
import time

from flatsat_board import LONGEST_MESSAGE
from flatsat_frames import Deframer, frame


class UartLink:
    """`uart` is a machine.UART that the REPL does not use, with an `rxbuf` of 1,024 or more."""

    def __init__(self, uart):
        self._uart = uart
        self._deframer = Deframer(LONGEST_MESSAGE)

    def receive(self, board):
        waiting = self._uart.any()
        return self._deframer.feed(self._uart.read(waiting) or b"") if waiting else []

    def send(self, messages):
        for message in messages:
            data = frame(message)
            while data:  # a UART takes only what its buffer holds
                data = data[self._uart.write(data) or 0 :]

    def close(self):
        pass


class UsbLink:
    """The port of the REPL. Frames hold the byte 3, so MicroPython must not take it for Ctrl-C.

    A Ctrl-C still gives the REPL back if no unit is started and half a second's quiet follows.
    """

    _QUIET_MS = 500
    _KEYS = b"\r\n\x01\x02\x03\x04"  # what mpremote and Thonny send to take control

    def __init__(self):
        import select

        import micropython

        self._interrupt_on = micropython.kbd_intr
        self._interrupt_on(-1)
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)
        self._deframer = Deframer(LONGEST_MESSAGE)
        self._heard_ms = time.ticks_ms()

    def receive(self, board):
        data = bytearray()
        while len(data) < 256 and self._poller.poll(0):
            byte = sys.stdin.buffer.read(1)
            if not byte:
                raise EOFError
            data.extend(byte)
        if data:
            self._heard_ms = time.ticks_ms()
            return self._deframer.feed(bytes(data))
        typed = self._deframer.held
        quiet = time.ticks_diff(time.ticks_ms(), self._heard_ms) > self._QUIET_MS
        if quiet and b"\x03" in typed and not typed.strip(self._KEYS) and not board.started:
            raise KeyboardInterrupt
        return []

    def send(self, messages):
        for message in messages:
            sys.stdout.buffer.write(frame(message))

    def close(self):
        self._interrupt_on(3)


class _Socket:
    """Stands between umqtt and its socket.

    umqtt would wait for ever for the rest of a packet, with a motor running; and its old releases
    do not tell of the retain flag, which is in a packet's first byte.
    """

    _TIMEOUT_S = 1

    def __init__(self, sock):
        self._sock, self.write, self.close = sock, sock.write, sock.close
        self._between_packets, self.first_byte = False, 0

    def setblocking(self, blocking):
        """umqtt turns it off only to look for the start of a packet."""
        self._between_packets = not blocking
        if blocking and hasattr(self._sock, "settimeout"):  # not under TLS
            self._sock.settimeout(self._TIMEOUT_S)
        else:
            self._sock.setblocking(blocking)

    def read(self, size):
        data = self._sock.read(size)
        if self._between_packets:
            self.first_byte = data[0] if data else 0
        elif size and len(data or b"") < size:
            raise OSError("the connection broke within a packet")
        return data


class MqttLink:
    """`client` is an MQTTClient of umqtt.simple. It is connected here, and again after a loss."""

    _RETRY_MS = 1000
    _RETAINED = 1  # in a packet's first byte

    def __init__(self, client, topic):
        self._client, self._topic = client, topic.encode()
        self._payloads = []
        self._connected, self._tried_ms, self._problem = False, None, ""
        client.set_callback(lambda topic, payload: self._payloads.append(payload))

    def receive(self, board):
        if not self._connected:
            board.stop()  # no time-out is kept while we wait for a broker
            self._connect()
            return []
        self._payloads.clear()
        try:
            self._client.check_msg()
        except OSError as error:
            self._lose(error)
            return []
        if not self._payloads or self._client.sock.first_byte & self._RETAINED:
            return []
        payload, messages, at = self._payloads[0], [], 2
        while at < len(payload):
            end = at + struct.unpack_from("<H", payload, at - 2)[0]
            if end > len(payload):
                break
            messages.append(payload[at:end])
            at = end + 2
        return messages

    def send(self, messages):
        if not self._connected:
            return
        payload = b"".join(struct.pack("<H", len(message)) + message for message in messages)
        try:
            self._client.publish(self._topic + b"/to-bench", payload)
        except OSError as error:
            self._lose(error)

    def close(self):
        self._connected = False
        if self._client.sock:
            self._client.sock.close()

    def _connect(self):
        now_ms = time.ticks_ms()
        if self._tried_ms is not None and time.ticks_diff(now_ms, self._tried_ms) < self._RETRY_MS:
            return
        self._tried_ms = now_ms
        try:
            self._client.connect()
            self._send_without_delay()
            self._client.sock = _Socket(self._client.sock)
            self._client.sock.setblocking(True)
            self._client.subscribe(self._topic + b"/from-bench")
        except Exception as error:  # umqtt has several ways to say that it was refused
            self._lose(error)
        else:
            self._connected, self._tried_ms, self._problem = True, None, ""

    def _send_without_delay(self):
        """umqtt writes a packet in pieces, and TCP would hold the rest until the first is ACKed."""
        import socket

        try:
            level, option = getattr(socket, "IPPROTO_TCP", 6), getattr(socket, "TCP_NODELAY", 1)
            self._client.sock.setsockopt(level, option, 1)
        except (AttributeError, OSError):  # under TLS, or on a port without the option
            return

    def _lose(self, error):
        self.close()
        if repr(error) != self._problem:
            self._problem = repr(error)
            print("no broker:", self._problem)
