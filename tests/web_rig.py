"""The console's web application over a hub that holds made-up views."""

from starlette.testclient import TestClient

from flatsat.rehearsal import operations as instructors
from flatsat.rehearsal.views import Faults
from flatsat_core.errors import InputError
from ground.console import operations, topics, views
from ground.console.contract import Done, Download, Role
from ground.console.hub import Hub
from ground.console.web.guard import Access
from ground.console.web.server import application
from ground.console.web.tokens import Grant, Tokens

HOME = "127.0.0.1:8350"
STREAM = f"ws://{HOME}/api/stream"
TOKENS = {role: f"{role.label}-0123456789abcdef" for role in Role}
ADAS_TOKEN = "ada-0123456789abcdef"


def bearer(role):
    return {"authorization": f"Bearer {TOKENS[role]}"}


class Web:
    """`calls` holds the path, arguments and caller of each operation that got through."""

    def __init__(self, tokens=False, hosts=()):
        self.calls = []
        self.hub = hub = Hub(instructors.TOPICS, instructors.OPERATIONS)
        hub.publish(topics.CLOCK, views.Clock(12.5, 1.0, float("nan"), "running"))
        hub.publish(instructors.FAULTS, Faults([]))
        for operation in hub.operations.values():
            hub.performers[operation] = self._performer(operation)
        grants = {token: Grant(role) for role, token in TOKENS.items()}
        grants[ADAS_TOKEN] = Grant(Role.OPERATOR, "Ada")
        access = Access(Tokens(grants) if tokens else None, frozenset(hosts))
        self.client = TestClient(application(hub, access), f"http://{HOME}", follow_redirects=False)

    def _performer(self, operation):
        async def perform(ask, who):
            if operation is operations.SEND_COMMAND and ask.name == "refused":
                raise InputError("refused: no such command")
            self.calls.append((operation.path, ask, who))
            if operation.answer is Download:
                return Download('é"\r\nset-cookie: a=b.html', "text/html", b"<script>")
            return Done()

        return perform
