"""Service 20: reads any on-board parameter, and sets those that are declared settable."""

from flatsat_core.mission.fields import Value
from fsw.app import App, Rejected
from fsw.declarations import standard_request


class Parameters(App):
    """Gives the ground access to the apps' parameters."""

    rate_hz = 0

    @standard_request
    def report(self, parameter: str) -> None:
        """Report the value of a settable or telemetry parameter."""
        value = self.flight.reader(parameter)()
        self.flight.answer("parameters.values", {"parameter": parameter, "value": value})

    @standard_request
    def set(self, parameter: str, value: Value) -> None:
        """Set a parameter."""
        source = self.flight.catalogue.sources[parameter]
        app = self.flight.apps[source.app]
        previous = getattr(app, source.attribute)
        setattr(app, source.attribute, source.typed.to_python(value))
        try:
            app.parameter_changed(source.attribute)
        except Rejected:
            setattr(app, source.attribute, previous)
            raise
