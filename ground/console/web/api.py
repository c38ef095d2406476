"""A route for each topic and each operation, and their OpenAPI description."""

import re
from http import HTTPMethod
from typing import Any, get_origin
from urllib.parse import quote

from fastapi import APIRouter, Request, Response

from flatsat_core.errors import InputError, suggest
from ground.console import views
from ground.console.contract import Download, NotFound, Operation, Topic
from ground.console.hub import Hub, Seat
from ground.console.web.encoding import ask_of, decode, encode, status_of
from ground.console.web.guard import who_of

MAX_REQUEST_OCTETS = 2**20
"""Of any but an upload."""

_UNCACHED = {"cache-control": "no-store"}


def routes(hub: Hub) -> APIRouter:
    router = APIRouter(prefix="/api")
    for topic in hub.topics.values():
        _add_topic(router, hub, topic)
    for operation in hub.operations.values():
        _add_operation(router, hub, operation)

    @router.get("/me", response_model=views.Person, summary="Your name and role")
    async def me(request: Request) -> Response:
        who = who_of(request)
        return _json(views.Person(who.name, who.role.label))

    @router.api_route("/{path:path}", methods=[*HTTPMethod], include_in_schema=False)
    async def unknown(path: str) -> Response:
        methods = dict.fromkeys([*hub.topics, "me"], "GET") | {
            each.path: each.method for each in hub.operations.values()
        }
        if method := methods.get(path):
            response = _json({"error": f"{path}: takes {method}"}, 405)
            response.headers["allow"] = method
            return response
        raise NotFound(f"no such route; {suggest(path[:80], methods)}")

    return router


async def refusal(request: Request, error: Exception) -> Response:
    assert isinstance(error, InputError)
    return _json({"error": str(error)}, status_of(error))


def _add_topic(router: APIRouter, hub: Hub, topic: Topic[Any]) -> None:
    async def read(request: Request) -> Response:
        if (view := Seat(hub, who_of(request)).view(topic)) is None:
            raise NotFound(f"{topic.name}: there is none yet")
        return _json(view)

    router.add_api_route(
        f"/{topic.name}",
        read,
        response_model=topic.view,
        operation_id=topic.name.replace("/", "_"),
        summary=topic.summary,
        description=f"Needs the {topic.role.label} role.",
    )


def _add_operation(router: APIRouter, hub: Hub, operation: Operation[Any, Any]) -> None:
    async def perform(request: Request) -> Response:
        seat = Seat(hub, who_of(request))
        seat.require(operation)  # before a body is read
        ask = ask_of(operation.ask, await _arguments(operation, request))
        answer = await seat.call(operation, ask)
        return _file(answer) if isinstance(answer, Download) else _json(answer)

    router.add_api_route(
        f"/{operation.path}",
        perform,
        methods=[operation.method],
        response_model=None if operation.answer is Download else operation.answer,
        operation_id=operation.path.replace("/", "_"),
        summary=operation.summary,
        description=f"Needs the {operation.role.label} role.",
        openapi_extra=_described_arguments(operation),
    )


async def _arguments(operation: Operation[Any, Any], request: Request) -> dict[str, Any]:
    fields, query = operation.ask.model_fields, request.query_params
    if operation.method == "GET":
        lists = {name for name, field in fields.items() if get_origin(field.annotation) is list}
        return {key: query.getlist(key) if key in lists else query[key] for key in query}
    if query:
        raise InputError(f"{operation.path}: takes its arguments as JSON, in the body")
    octets = int(request.headers.get("content-length", 0))
    if octets > MAX_REQUEST_OCTETS and "content" not in fields:
        raise InputError(f"the request is longer than {MAX_REQUEST_OCTETS // 2**20} MiB")
    return decode(await request.body())


def _described_arguments(operation: Operation[Any, Any]) -> dict[str, Any]:
    schema = operation.ask.model_json_schema()
    if operation.method == "POST":
        return {"requestBody": {"content": {"application/json": {"schema": schema}}}}
    required = schema.get("required", ())
    return {
        "parameters": [
            {"name": name, "in": "query", "required": name in required, "schema": of_one}
            for name, of_one in schema["properties"].items()
        ]
    }


def _json(answer: object, status: int = 200) -> Response:
    return Response(encode(answer), status, _UNCACHED, "application/json")


def _file(file: Download) -> Response:
    """Always an attachment: a file from the spacecraft must not run as a page of the console."""
    plain, whole = re.sub(r"[^A-Za-z0-9._-]", "_", file.name), quote(file.name, safe="")
    disposition = f"attachment; filename=\"{plain}\"; filename*=UTF-8''{whole}"
    headers = _UNCACHED | {"content-disposition": disposition}
    return Response(file.data, headers=headers, media_type=file.media_type)
