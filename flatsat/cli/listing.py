"""`flatsat list`."""

import json
from collections.abc import Mapping

from flatsat import bundled
from flatsat.cli.options import Json


def scenarios(as_json: Json = False) -> None:
    """List the bundled scenarios."""
    _print({name: bundled.summary_of(path) for name, path in bundled.scenarios().items()}, as_json)


def _print(summaries: Mapping[str, str], as_json: bool) -> None:
    if as_json:
        print(json.dumps([{"name": name, "summary": text} for name, text in summaries.items()]))
        return
    width = max(map(len, summaries))
    for name, text in summaries.items():
        print(f"{name:{width}}  {text}")
