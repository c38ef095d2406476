"""A wire through an MQTT broker: QoS 0, a clean session, and nothing retained either way."""

import asyncio
import logging
import secrets
import threading
from collections import deque
from contextlib import suppress

from aiomqtt import MqttError, Topic

from flatsat_core.errors import InputError
from flatsat_core.link.transports.addresses import LOOPBACK
from flatsat_core.link.transports.broker_credentials import read_password, tls_context
from flatsat_core.link.transports.mqtt_client import Client, HungUp
from flatsat_core.link.transports.mqtt_problems import Trouble, why_hung_up, why_not_connected
from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.broker import Broker

MAX_UNSENT_OCTETS = 1 << 20

_FIRST_RETRY_S, _LAST_RETRY_S = 0.05, 1.0
_PARTING_S = 1.0
_KEEPALIVE_S = 15  # paho also gives the TLS handshake this long
# Silence is counted in ticks, so that a pause of this process is not blamed on the broker.
_SILENT_TICKS = 8
_IDLE_TICKS = 2

_QUIET = logging.Logger("flatsat.mqtt", logging.CRITICAL)


class MqttWire(Wire):
    """It hears the topic or filter `listen`, and sends to `publish`.

    A broker with no host is the embedded one of a bench on this computer. A bad topic, or a
    password or certificate that cannot be read, is an `InputError` here. The wire is down once the
    broker has not answered for `patience_s`.
    """

    transport = "mqtt"
    stream = False

    def __init__(
        self, broker: Broker, listen: str, publish: str | None, *, patience_s: float = 4.0
    ) -> None:
        _check_topic(listen, wildcards=True)
        if publish is not None:
            _check_topic(publish, wildcards=False)
        self._host = (broker.host or LOOPBACK).strip("[]")
        host = f"[{self._host}]" if ":" in self._host else self._host
        topic = listen.rpartition("/")[0] if publish and "/" in listen else listen
        super().__init__(f"mqtt{'s' * broker.tls}://{host}:{broker.port_or_default}/{topic}")
        self.retained = 0
        """Messages that the broker had stored, which were dropped since their age is unknown."""
        self._broker, self._listen, self._publish = broker, listen, publish
        self._password, self._tls = read_password(broker), tls_context(broker)
        self._patience_s = patience_s
        self._unsent: deque[bytes] = deque()
        self._unsent_octets = 0
        self._sending = threading.Lock()
        self._silent_ticks = 0
        self._closed = False
        # Windows' default loop cannot watch paho's socket.
        self._loop = asyncio.SelectorEventLoop()
        # aiomqtt's callbacks may meet a socket that has just closed; `problem` tells of that.
        self._loop.set_exception_handler(lambda loop, context: None)
        self._wanted = asyncio.Event()
        self._task = self._loop.create_task(self._keep_connected())
        self._thread = threading.Thread(target=self._run, name="flatsat-mqtt", daemon=True)
        self._thread.start()

    def send(self, data: bytes) -> None:
        with self._sending:
            full = self._unsent_octets + len(data) > MAX_UNSENT_OCTETS
            if self.problem or self._closed or full or self._publish is None:
                self.dropped += 1
            elif data:
                self._unsent.append(data)
                self._unsent_octets += len(data)
                self._loop.call_soon_threadsafe(self._wanted.set)

    def close(self) -> None:
        with self._sending:
            if self._closed:
                return
            self._closed = True
            if self.problem:
                self._loop.call_soon_threadsafe(self._task.cancel)
            else:
                self._loop.call_soon_threadsafe(self._wanted.set)
                self._loop.call_soon_threadsafe(
                    lambda: self._loop.call_later(_PARTING_S, self._task.cancel)
                )
        self._thread.join(5 * _PARTING_S)
        if not self._thread.is_alive():
            self._loop.close()
        self._set_problem("closed")

    def _run(self) -> None:
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._task)
        if others := asyncio.all_tasks(self._loop):
            for task in others:
                task.cancel()
            self._loop.run_until_complete(asyncio.wait(others))

    async def _keep_connected(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._closed:
            client = self._new_client()
            try:
                await self._connect(client)
                retry_s = _FIRST_RETRY_S
                self._set_problem("")
                self._go_down(await self._carry(client))
            except HungUp:
                self._go_down(why_hung_up(self._broker))
            except Exception as error:
                self._go_down(why_not_connected(error, self._broker, bool(self._password)))
            finally:
                client.abort()
            if not self._closed:
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, _LAST_RETRY_S)

    def _new_client(self) -> Client:
        client = Client(
            self._host,
            self._broker.port_or_default,
            username=self._broker.username,
            password=self._password,
            identifier=f"flatsat{secrets.token_hex(8)}",  # every broker takes 23 characters
            clean_session=True,
            keepalive=_KEEPALIVE_S,
            timeout=self._patience_s,
            tls_context=self._tls,
            logger=_QUIET,
        )
        client.deliver = self._deliver
        return client

    async def _connect(self, client: Client) -> None:
        await client.open()
        try:
            (granted,) = await client.subscribe(self._listen)
        except MqttError:
            raise Trouble("the broker did not answer our subscription") from None
        if getattr(granted, "is_failure", False):
            raise Trouble(f"not authorised to subscribe to {self._listen}; see the broker's ACL")

    async def _carry(self, client: Client) -> str:
        """Until the connection ends; gives the reason."""
        watching = asyncio.create_task(self._until_silent(client))
        tasks = (
            watching,
            asyncio.create_task(self._write(client)),
            asyncio.create_task(client.lost()),
        )
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
        if watching in done:
            return f"the broker has not answered for {self._patience_s:g} s; connecting again"
        return "the connection to the broker was lost; connecting again"

    async def _write(self, client: Client) -> None:
        while self._unsent or not self._closed:
            self._wanted.clear()
            if not self._unsent:
                await self._wanted.wait()
                continue
            with self._sending:
                data = self._unsent.popleft()
                self._unsent_octets -= len(data)
            await client.publish(self._publish or "", data, timeout=float("inf"))
        await self._ask(client)  # so the broker has read all, and may be left
        await client.__aexit__(None, None, None)

    async def _until_silent(self, client: Client) -> None:
        """MQTT's own keep-alive would be as quick only if the broker were as strict with us."""
        asking: asyncio.Task[None] | None = None
        self._silent_ticks = 0
        try:
            while self._silent_ticks < _IDLE_TICKS + _SILENT_TICKS:
                if self._silent_ticks >= _IDLE_TICKS and (asking is None or asking.done()):
                    asking = asyncio.create_task(self._ask(client))
                await asyncio.sleep(self._patience_s / _SILENT_TICKS)
                self._silent_ticks += 1
        finally:
            if asking:
                asking.cancel()

    async def _ask(self, client: Client) -> None:
        """A broker must answer this, and it changes nothing (MQTT 3.1.1, 3.10.4)."""
        await client.unsubscribe("flatsat/ping", timeout=float("inf"))
        self._silent_ticks = 0

    def _deliver(self, topic: str, payload: bytes, retained: bool) -> None:
        self._silent_ticks = 0
        if not retained:
            self._arrive(payload)
        # amqtt greets a new client with what is retained for the subscriptions of others.
        elif Topic(topic).matches(self._listen):
            self.retained += 1

    def _go_down(self, problem: str) -> None:
        with self._sending:
            self._set_problem(problem)
            self.dropped += len(self._unsent)
            self._unsent.clear()
            self._unsent_octets = 0


def _check_topic(topic: str, *, wildcards: bool) -> None:
    *levels, last = topic.split("/")
    if not topic or not topic.isprintable():
        raise InputError(f"the MQTT topic {topic!r} is empty, or has a character that cannot print")
    if not wildcards and ("+" in topic or "#" in topic or topic.startswith("$")):
        raise InputError(
            f"the MQTT topic {topic!r} is sent to, so it has no + or #, nor $ in front"
        )
    for level in levels if last == "#" else (*levels, last):
        if "#" in level or ("+" in level and level != "+"):
            raise InputError(
                f"in the MQTT topic {topic!r}, + must be a whole level, and # the whole last level"
            )
