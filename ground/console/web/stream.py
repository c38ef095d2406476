"""The WebSocket: topics as they change, and operations by request.

A client is sent the latest view when it has taken the one before, so nothing piles up for it.
"""

import asyncio
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import Field

from flatsat_core.errors import InputError, suggest
from ground.console.contract import Ask, Busy, Download, NotFound, Topic
from ground.console.hub import Hub, Seat
from ground.console.web.encoding import ask_of, decode, encode, status_of
from ground.console.web.guard import who_of

MAX_STREAMS = 100

_PERIOD_S = 0.1
_POLICY_VIOLATION = 1008


class _Call(Ask):
    id: Any = None
    call: str
    arguments: dict[str, Any] = Field(default_factory=dict)


class Streams:
    def __init__(self, hub: Hub) -> None:
        self.router = APIRouter()
        self.router.add_api_websocket_route("/api/stream", self._serve)
        self._hub = hub
        self._open = 0
        self._encoded: dict[str, tuple[int, str]] = {}

    async def _serve(self, socket: WebSocket) -> None:
        seat = Seat(self._hub, who_of(socket))
        await socket.accept()
        self._open += 1
        try:
            # RuntimeError is Starlette's word for a message to a client that has gone.
            with suppress(WebSocketDisconnect, RuntimeError):
                await self._converse(socket, seat)
        finally:
            self._open -= 1

    async def _converse(self, socket: WebSocket, seat: Seat) -> None:
        try:
            if self._open > MAX_STREAMS:
                raise Busy(f"{MAX_STREAMS} streams are open already")
            wanted = self._wanted(seat, socket.query_params.get("topics"))
        except InputError as error:
            await socket.send_text(encode(_problem(error)).decode())
            await socket.close(_POLICY_VIOLATION)
            return
        with self._hub.present(seat.who):
            pushing = asyncio.create_task(self._push(socket, seat, wanted))
            try:
                while (message := await socket.receive())["type"] == "websocket.receive":
                    answer = await self._answer(seat, message.get("text") or message.get("bytes"))
                    await socket.send_text(encode(answer).decode())
            finally:
                pushing.cancel()

    def _wanted(self, seat: Seat, names: str | None) -> list[Topic[Any]]:
        topics = self._hub.topics
        if names is None:
            return [topic for topic in topics.values() if seat.may(topic)]
        wanted = []
        for name in dict.fromkeys(filter(None, names.split(","))):
            if name not in topics:
                raise NotFound(f"topics: no such topic; {suggest(name[:80], topics)}")
            seat.require(topics[name])
            wanted.append(topics[name])
        return wanted

    async def _push(self, socket: WebSocket, seat: Seat, wanted: list[Topic[Any]]) -> None:
        sent = dict.fromkeys(wanted, 0)
        with suppress(WebSocketDisconnect, RuntimeError):
            while True:
                for topic in wanted:
                    revision, view = seat.latest(topic)
                    if revision != sent[topic]:
                        sent[topic] = revision
                        await socket.send_text(self._text(topic, revision, view))
                await asyncio.sleep(_PERIOD_S)

    def _text(self, topic: Topic[Any], revision: int, view: object) -> str:
        if self._encoded.get(topic.name, (0, ""))[0] != revision:
            message = {"topic": topic.name, "revision": revision, "data": view}
            self._encoded[topic.name] = revision, encode(message).decode()
        return self._encoded[topic.name][1]

    async def _answer(self, seat: Seat, text: str | bytes | None) -> dict[str, Any]:
        operations, number = self._hub.operations, None
        try:
            request = decode(text or "")
            number = request.get("id")
            path = (call := ask_of(_Call, request)).call
            if (operation := operations.get(path)) is None:
                raise NotFound(f"call: no such operation; {suggest(path[:80], operations)}")
            if operation.answer is Download:
                raise InputError(f"call: {path} gives a file, so ask for it over HTTP")
            ask = ask_of(operation.ask, call.arguments)
            return {"id": number, "result": await seat.call(operation, ask)}
        except InputError as error:
            return {"id": number, **_problem(error)}


def _problem(error: InputError) -> dict[str, Any]:
    return {"error": str(error), "status": status_of(error)}
