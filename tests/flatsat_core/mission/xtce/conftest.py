import pytest

from flatsat_core.mission.schema.data_handling import Report
from fsw.app import build_dictionary
from fsw.standard_apps import flight_apps
from tests.flatsat_core.mission.xtce.samples import Kiln


@pytest.fixture(scope="session")
def mission(horus):
    reports = {**horus.data_handling.reports, "kiln": Report(parameters=("kiln",))}
    handling = horus.data_handling.model_copy(update={"reports": reports})
    return horus.model_copy(update={"data_handling": handling})


@pytest.fixture(scope="session")
def dictionary(mission):
    return build_dictionary(mission, flight_apps([Kiln]))
