"""The page on which a person gives a name, and a token or a role."""

from urllib.parse import parse_qsl

from fastapi import APIRouter, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response
from jinja2 import Environment, PackageLoader

from ground.console.contract import Role
from ground.console.web.guard import SIGN_IN, Access, Refused, cookie_of
from ground.console.web.tokens import MAX_NAME_CHARACTERS

_MAX_FORM_OCTETS = 4096


def routes(access: Access) -> APIRouter:
    router = APIRouter(include_in_schema=False)
    template = Environment(loader=PackageLoader(__package__), autoescape=True).get_template(
        "sign_in.html"
    )

    def form(given: dict[str, str], problem: str = "", status: int = 200) -> Response:
        page = template.render(
            needs_token=access.tokens is not None,
            roles=[role.label for role in Role],
            name=given.get("name", ""),
            role=given.get("role") or Role.OPERATOR.label,
            longest_name=MAX_NAME_CHARACTERS,
            problem=problem,
        )
        return HTMLResponse(page, status, {"cache-control": "no-store"})

    @router.get(SIGN_IN)
    async def show(request: Request) -> Response:
        return form(access.kept(request))

    @router.post(SIGN_IN)
    async def submit(request: Request) -> Response:
        if int(request.headers.get("content-length", 0)) > _MAX_FORM_OCTETS:
            return form({}, "The form is too long.", 413)
        given = dict(parse_qsl((await request.body()).decode(errors="replace")))
        token = given.get("token", "").strip() or access.kept(request).get("token", "")
        try:
            who = access.admit(token, given.get("name", ""), given.get("role", ""))
        except Refused as refused:
            return form(given, str(refused), refused.status)
        response = RedirectResponse("/", 303)
        response.set_cookie(
            access.cookie,
            cookie_of(token, who.name, who.role.label),
            httponly=True,
            samesite="lax",
            secure=request.url.scheme == "https",
        )
        return response

    return router
