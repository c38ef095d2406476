"""docs/pus.md says what the dictionary holds."""

import re
from pathlib import Path

from flatsat_core.link.pus import FailureCode
from fsw.app import build_dictionary
from fsw.standard_apps import flight_apps

PAGE = (Path(__file__).parents[3] / "docs/pus.md").read_text(encoding="utf-8")


def test_the_matrix_has_every_request_and_answer_and_no_other(horus):
    dictionary = build_dictionary(horus, flight_apps())
    requests, answers = set(), set()
    for service, subtype, request, answer in re.findall(
        r"^\| (\d+) \| (\d+) \| (.+?) \|(.*)\|$", PAGE, re.MULTILINE
    ):
        for name, mark in re.findall(r"`([\w.]+)`( †)?", request):
            requests.add((int(service), int(subtype), name, bool(mark)))
        for number, name in re.findall(r"(\d+) `([\w.]+)`", answer):
            answers.add((int(service), int(number), name))
    assert requests == {
        (c.service, c.subtype, c.name, c.hazardous)
        for c in dictionary.commands.values()
        if c.function_id is None or c.hazardous
    }
    assert answers == {(r.service, r.subtype, r.name) for r in dictionary.reports.values()}


def test_every_failure_code_is_listed():
    listed = re.findall(r"^\| (\d+) \| `([A-Z_]+)` \|", PAGE, re.MULTILINE)
    assert listed == [(str(code.value), code.name) for code in FailureCode]
