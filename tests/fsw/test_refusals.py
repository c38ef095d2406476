from fsw.app import App, command
from fsw.services.files import Files
from tests.fsw.services.request_checks import DiaryRig


class Camera(App):
    @command
    def snap(self, path: str) -> None:
        self.flight.app(Files).store.write(path, b"picture")

    @command
    def relay(self) -> None:
        self.flight.execute("diary.note", number="one")


def test_an_apps_command_fails_with_the_code_that_the_services_give():
    rig = DiaryRig(Camera)
    outcomes = [rig.do("camera.snap", path=path) for path in ("a", "a/b", "..")]
    assert outcomes == ["done", "WRONG_STATE", "BAD_ARGUMENT"]
    assert rig.do("camera.relay") == "BAD_ARGUMENT"
